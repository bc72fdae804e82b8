//! The command line.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand};
use seqot::Metric;

use crate::input::Decimal;
use crate::options::{Options, choices};
use crate::output::Format;

const EXAMPLES: &str = "\
Examples:
  seqot solve examples/freight/problem.toml --report plan.html
  seqot check examples/depots/problem.toml
  seqot solve --arcs arcs.csv --nodes nodes.csv --surplus --out result
  seqot solve --cost first.csv --cost second.npy --supply a.csv --demand b.csv --epsilon 0.01
  seqot solve --points day0.csv --points day1.csv --points day2.csv --epsilon 0.05 --out result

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

    /// Write the flows and potentials to this folder
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,

    /// The files of --out
    #[arg(long, value_enum, default_value_t, requires = "out", help_heading = "Output")]
    pub format: Format,

    /// Write a self-contained page about the result
    #[arg(long, value_name = "FILE.html", help_heading = "Output")]
    pub report: Option<PathBuf>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Input", group = ArgGroup::new("source").required(true))]
pub struct InputArgs {
    /// A problem file; flags override its settings
    #[arg(value_name = "PROBLEM.toml", group = "source")]
    pub problem: Option<PathBuf>,

    /// The costs of one leg, as .npy or a table; once for each leg, in order
    #[arg(long, value_name = "FILE", group = "source")]
    pub cost: Vec<PathBuf>,

    /// The points of one layer, as .npy or a table; once for each layer, in order
    #[arg(long, value_name = "FILE", group = "source")]
    pub points: Vec<PathBuf>,

    /// A table of arcs: from, to, cost, and perhaps lower and capacity
    #[arg(long, value_name = "FILE", group = "source", requires = "nodes", conflicts_with_all = ["supply", "demand", "metric"])]
    pub arcs: Option<PathBuf>,

    /// A table of the nodes of --arcs: name, supply, demand, and perhaps capacity
    #[arg(long, value_name = "FILE", requires = "arcs", conflicts_with_all = ["problem", "cost", "points"])]
    pub nodes: Option<PathBuf>,

    /// The distance between points [default: sqeuclidean]; haversine is in km
    #[arg(long, value_parser = choices(Metric::ALL, Metric::name), conflicts_with = "cost")]
    pub metric: Option<Metric>,

    /// What the first layer sends [default: uniform, with total 1]
    #[arg(long, value_name = "FILE")]
    pub supply: Option<PathBuf>,

    /// What the last layer takes [default: uniform, with total 1]
    #[arg(long, value_name = "FILE")]
    pub demand: Option<PathBuf>,

    /// The decimal mark, for tables in which a number like 1,234 leaves it open
    #[arg(long, value_enum, value_name = "MARK")]
    pub decimal: Option<Decimal>,
}
