//! What bad input gets.

use std::fmt;

use crate::Node;

/// Which of a node's masses is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Mass {
    /// What a node sends.
    Supply,
    /// What a node takes.
    Demand,
    /// The most that may pass through a node.
    Capacity,
    /// Exactly what passes through a node.
    Marginal,
}

impl fmt::Display for Mass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Supply => "supply",
            Self::Demand => "demand",
            Self::Capacity => "capacity",
            Self::Marginal => "marginal",
        })
    }
}

/// Input that cannot be solved as it stands. Legs, layers, rows and columns count from 0.
///
/// A run that stops early or proves a problem infeasible is no error: see [`Status`](crate::Status).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum Error {
    #[error("a problem needs at least one leg")]
    NoLegs,
    #[error("leg {leg} is {rows} x {columns}, but a layer needs at least one node")]
    #[non_exhaustive]
    EmptyLayer { leg: usize, rows: usize, columns: usize },
    #[error("leg {leg} has {rows} rows, but the leg before it has {columns} columns")]
    #[non_exhaustive]
    LegsDoNotMeet { leg: usize, rows: usize, columns: usize },
    #[error(
        "the cost at row {row}, column {column} of leg {leg} is {value}; a cost is a number, or +inf for no arc"
    )]
    #[non_exhaustive]
    InvalidCost { leg: usize, row: usize, column: usize, value: f64 },
    #[error("the {mass} of layer {layer} has {given} values for {nodes} nodes")]
    #[non_exhaustive]
    MassCount { mass: Mass, layer: usize, given: usize, nodes: usize },
    #[error(
        "the {mass} at index {index} of layer {layer} is {value}; a mass must be finite and not negative"
    )]
    #[non_exhaustive]
    InvalidMass { mass: Mass, layer: usize, index: usize, value: f64 },
    #[error("the bounds at row {row}, column {column} of leg {leg} {cause}")]
    #[non_exhaustive]
    InvalidBounds { leg: usize, row: usize, column: usize, cause: String },
    #[error("the {mass} totals {total:?}; it must be positive and finite")]
    #[non_exhaustive]
    InvalidTotal { mass: Mass, total: f64 },
    #[error(
        "the supply totals {supply} but the demand totals {demand}; use `normalize` to scale both to 1, or {}",
        if supply > demand { "`surplus` to let supply stay unused" } else { "`shortage` to let demand stay unmet" }
    )]
    #[non_exhaustive]
    TotalsDiffer { supply: f64, demand: f64 },
    /// Flow gains on each turn round these nodes, and nothing limits it.
    #[error("the problem is unbounded: flow gains without limit round the cycle {}", listed(cycle))]
    #[non_exhaustive]
    Unbounded { cycle: Vec<Node> },
    /// The arcs lead round these nodes, which the goal cannot honour.
    #[error("an epsilon needs flow to lead one way, but the arcs form the cycle {}", listed(cycle))]
    #[non_exhaustive]
    Cycle { cycle: Vec<Node> },
    #[error("{name} is {value}, but it must be {wanted}")]
    #[non_exhaustive]
    InvalidSetting { name: &'static str, value: f64, wanted: &'static str },
    /// A matrix, point set or warm start whose parts do not fit together.
    #[error("{0}")]
    Malformed(String),
    /// A combination of problem, goal and method that has no meaning.
    #[error("{0}")]
    Unsupported(String),
    #[error("the problem needs {} of memory, which is more than is available", megabytes(*bytes))]
    #[non_exhaustive]
    OutOfMemory { bytes: u128 },
    /// A failure inside a backend.
    #[error("{0}")]
    Backend(String),
}

fn listed(cycle: &[Node]) -> String {
    const SHOWN: usize = 12;
    let nodes = cycle.iter().take(SHOWN).map(|node| format!("({}, {})", node.layer, node.index));
    let more = (cycle.len() > SHOWN).then(|| format!(" and on, {} nodes in all", cycle.len()));
    format!("{}{}, as (layer, index)", Vec::from_iter(nodes).join(" -> "), more.unwrap_or_default())
}

fn megabytes(bytes: u128) -> String {
    format!("{} MB", bytes.div_ceil(1_000_000))
}

impl Error {
    /// The error for a `rows` by `columns` matrix of `T` that could not be allocated.
    pub fn out_of_memory<T>(rows: usize, columns: usize) -> Self {
        Self::OutOfMemory {
            bytes: (rows as u128 * columns as u128).saturating_mul(size_of::<T>() as u128),
        }
    }

    /// Passes a positive, finite setting.
    pub(crate) fn unless_positive(name: &'static str, value: f64) -> Result<(), Self> {
        // The reciprocal of a subnormal number overflows.
        if value.is_normal() && value > 0.0 {
            return Ok(());
        }
        Err(Self::InvalidSetting { name, value, wanted: "positive and finite" })
    }
}

/// Zeros for a `rows` by `columns` matrix, or an error where `vec!` would abort.
pub fn zeroed_matrix(rows: usize, columns: usize) -> Result<Vec<f64>, Error> {
    let mut values = Vec::new();
    let len = rows.checked_mul(columns).filter(|&len| values.try_reserve_exact(len).is_ok());
    values.resize(len.ok_or(Error::out_of_memory::<f64>(rows, columns))?, 0.0);
    Ok(values)
}

/// The one of `all` that has this name, or an error that lists them.
pub(crate) fn by_name<T: Copy>(
    kind: &str,
    name: &str,
    all: &[T],
    name_of: fn(T) -> &'static str,
) -> Result<T, Error> {
    all.iter().copied().find(|&choice| name_of(choice).eq_ignore_ascii_case(name)).ok_or_else(
        || {
            let names: Vec<_> = all.iter().map(|&choice| name_of(choice)).collect();
            Error::Malformed(format!(
                "unknown {kind} {name:?}; the choices are {}",
                names.join(", ")
            ))
        },
    )
}
