//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::input::InputArgs;
use crate::options::Options;
use crate::output::Format;

const EXAMPLES: &str = "\
Examples:
  seqot solve examples/freight/problem.toml --report plan.html
  seqot check examples/depots/problem.toml
  seqot solve --arcs arcs.csv --nodes nodes.csv --surplus --out plan.xlsx
  seqot solve --cost first.csv --cost second.npy --supply a.csv --demand b.csv --epsilon 0.01
  seqot solve --points day0.csv --points day1.csv --points day2.csv --epsilon 0.05 --out result
  seqot solve --grid before.png --grid after.png --normalize

Exit status: 0 solved, 1 bad input or a failed write, 2 wrong usage, 3 stopped early, 4 infeasible.";

/// Optimal transport through a chain of cost matrices.
#[derive(Debug, Parser)]
#[command(name = "seqot", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Solve a problem
    #[command(after_help = EXAMPLES)]
    Solve(Box<SolveArgs>),
    /// Check the input, and print its shape and the memory that a solve will need
    Check(Box<CheckArgs>),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  seqot completions bash > ~/.local/share/bash-completion/completions/seqot"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Debug, Args)]
pub struct CheckArgs {
    #[command(flatten)]
    pub input: InputArgs,

    #[command(flatten)]
    pub options: Options,

    /// Print one JSON object in place of the text
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Debug, Args)]
pub struct SolveArgs {
    #[command(flatten)]
    pub input: InputArgs,

    #[command(flatten)]
    pub options: Options,

    /// Begin from the result that an earlier --out wrote
    #[arg(long, value_name = "DIR", help_heading = "Input")]
    pub resume: Option<PathBuf>,

    /// Print one JSON object in place of the summary
    #[arg(long, help_heading = "Output")]
    pub json: bool,

    /// Write the flows and potentials to this folder, or to a workbook if the name ends in .xlsx
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,

    /// The files of --out
    #[arg(long, value_enum, default_value_t, requires = "out", help_heading = "Output")]
    pub format: Format,

    /// Write a self-contained page about the result
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    pub report: Option<PathBuf>,
}
