//! The flags that name the input.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use seqot::Metric;

use super::headings::{Role, parse_choice};
use super::number::Decimal;
use crate::options::choices;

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

    /// The masses of an image or an array, as PNG, .npy or a table; once for the supply and once for the demand
    #[arg(long, value_name = "FILE", group = "source", conflicts_with_all = ["supply", "demand"])]
    pub grid: Vec<PathBuf>,

    /// The distance between neighbouring cells of --grid: one number, or one for each axis, such as 2,0.5 [default: 1]
    #[arg(
        long,
        value_name = "STEP",
        value_delimiter = ',',
        allow_negative_numbers = true,
        requires = "grid",
        conflicts_with_all = ["problem", "cost", "points", "arcs"]
    )]
    pub spacing: Vec<f64>,

    /// A table of arcs: from, to, cost, and perhaps lower and capacity; with --nodes, or with
    /// --supply and --demand. Or alone, a DIMACS minimum-cost flow file
    #[arg(long, value_name = "FILE", group = "source", conflicts_with = "metric")]
    pub arcs: Option<PathBuf>,

    /// A table of the nodes of --arcs: name, supply, demand, and perhaps capacity and cost
    #[arg(long, value_name = "FILE", requires = "arcs", conflicts_with_all = ["problem", "cost", "points", "grid", "supply", "demand"])]
    pub nodes: Option<PathBuf>,

    /// The distance between points or cells [default: sqeuclidean]; haversine is in km
    #[arg(long, value_parser = choices(Metric::ALL, Metric::name), conflicts_with = "cost")]
    pub metric: Option<Metric>,

    /// What the first layer sends [default: uniform, with total 1]
    #[arg(long, value_name = "FILE")]
    pub supply: Option<PathBuf>,

    /// What the last layer takes [default: uniform, with total 1]
    #[arg(long, value_name = "FILE")]
    pub demand: Option<PathBuf>,

    /// The heading of a column, or of a matrix's margin, such as from=Plant. The roles are from,
    /// to, cost, lower, capacity, name, supply, demand and node-cost
    #[arg(long, value_name = "ROLE=HEADING", value_parser = parse_choice)]
    pub column: Vec<(Role, String)>,

    /// Take every label of a matrix for a node, but those that --column names
    #[arg(long)]
    pub no_margins: bool,

    /// The decimal mark, for tables in which a number like 1,234 leaves it open
    #[arg(long, value_enum, value_name = "MARK")]
    pub decimal: Option<Decimal>,
}

impl InputArgs {
    /// The files that the flags name.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        let sources = self.problem.iter().chain(&self.cost).chain(&self.points).chain(&self.arcs);
        sources.chain(&self.grid).chain(&self.nodes).chain(&self.supply).chain(&self.demand)
    }
}
