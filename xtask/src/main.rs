//! The project's chores: `cargo xtask --help`.

mod bench;
mod browser;
mod ci;
mod cliffs;
mod compat;
mod peers;
mod plot;
mod pot;
mod python;
mod report;

use anyhow::Result;
use clap::Parser;
use xshell::{Shell, cmd};

#[derive(Parser)]
#[command(name = "cargo xtask")]
enum Task {
    /// Formatting, lints, documentation and every test: BLAS, MPI, Python and the report included
    Ci,
    /// Checks that the programs, calls and files of release 0.1.0 still work
    Compat,
    /// Runs POT's own tests with seqot under them, in a virtual environment of its own
    Pot {
        /// Arguments for pytest, such as `test/test_ot.py`
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Solves random networks in every way, and rechecks each answer
    Stress {
        /// How many networks of each family
        #[arg(default_value = "20000")]
        count: String,
        /// The seed of the first
        #[arg(long, default_value = "0")]
        seed: String,
        /// Tame networks have masses of one scale; wild ones have numbers from 1e-20 to 1e20; tangled ones have cycles
        #[arg(long, default_value = "all", value_parser = ["tame", "wild", "tangled", "all"])]
        family: String,
        /// Runs the first seed alone, and prints its trial as a regression is stored
        #[arg(long)]
        show: bool,
    },
    /// Crosses families of data with shapes, rules and goals, and lists the slowest cells
    Cliffs {
        /// Only the cells whose names contain all of these, such as `towns` or `exact`
        words: Vec<String>,
        /// The size: at 10 a dense network has about a million arcs, and at 20 four million
        #[arg(long, default_value = "10")]
        scale: String,
        /// The seed of the data
        #[arg(long, default_value = "0")]
        seed: String,
    },
    /// Compares the backends, and writes a table, JSON and a plot to target/bench
    Bench {
        /// Compare with other solvers instead, in a virtual environment of its own
        #[arg(long)]
        peers: bool,
        /// With --peers, only the instances and plots whose suite or name contains this; `|` parts several
        #[arg(long, value_name = "TEXT", requires = "peers")]
        only: Option<String>,
        /// Small sizes only, to see that it all runs
        #[arg(long)]
        quick: bool,
    },
}

fn main() -> Result<()> {
    let shell = Shell::new()?;
    shell.change_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    match Task::parse() {
        Task::Ci => ci::run(&shell),
        Task::Compat => compat::run(&shell),
        Task::Pot { arguments } => pot::run(&shell, &arguments),
        Task::Stress { count, seed, family, show } => {
            let count = if show { "show" } else { &count };
            let stress = cmd!(shell, "cargo run --release -p seqot-tests --example stress");
            Ok(stress.args(["--", count, &seed, &family]).run()?)
        }
        Task::Cliffs { words, scale, seed } => cliffs::run(&shell, &scale, &seed, &words),
        Task::Bench { peers: false, quick, .. } => bench::run(&shell, quick),
        Task::Bench { peers: true, quick, only } => peers::run(&shell, quick, only.as_deref()),
    }
}
