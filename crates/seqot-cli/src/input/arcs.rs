//! A table of arcs: `from`, `to`, `cost`, and perhaps `lower` and `capacity`.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use seqot::{Cost, Lane, Node, SparseMatrix};

use super::data::read_table;
use super::headings::{Headings, Role};
use super::names::Index;
use super::number::Decimal;
use super::table::Table;
use super::vocabulary::is_no_arc;
use super::{columns, masses};
use crate::model::{Layer, Leg};

/// A table of arcs, and which of its columns holds what.
pub(super) struct ArcTable {
    pub table: Table,
    /// The columns of the tails and of the heads.
    pub ends: [usize; 2],
    cost: usize,
    lower: Option<usize>,
    capacity: Option<usize>,
}

pub(super) fn table(
    path: &Path,
    decimal: Option<Decimal>,
    headings: &Headings,
    notes: &mut Vec<String>,
) -> Result<ArcTable> {
    let table = headings.below_titles(read_table(path, "arcs", decimal)?, [Role::From, Role::To]);
    let from = headings.require(&table, Role::From, notes)?;
    let to = headings.require(&table, Role::To, notes)?;
    let cost = headings.require(&table, Role::Cost, notes)?;
    let lower = headings.find(&table, Role::Lower, notes)?;
    let capacity = headings.find(&table, Role::Capacity, notes)?;
    let used = [Some(from), Some(to), Some(cost), lower, capacity];
    notes.extend(columns::unused(&table, &used, "from, to, cost, lower and capacity")?);
    ensure!(table.height() > 1, "{}: there are headings but no arcs", table.path().display());
    Ok(ArcTable { table, ends: [from, to], cost, lower, capacity })
}

/// The arcs, with their ends as places among `tails` and `heads`.
pub(super) fn read(given: &ArcTable, [tails, heads]: [&Index<'_>; 2]) -> Result<Vec<Lane>> {
    let &ArcTable { ref table, ends: [from, to], cost, lower, capacity } = given;
    let arcs = (1..table.height()).map(|row| {
        let optional = |column: Option<usize>| {
            column.map_or(Ok(None), |column| masses::optional(table, row, column))
        };
        let (tail, head) = (tails.find(table, (row, from))?, heads.find(table, (row, to))?);
        let lower = optional(lower)?.unwrap_or(0.0);
        let capacity = optional(capacity)?.unwrap_or(f64::INFINITY);
        let cost = match is_no_arc(table.cell(row, cost)) {
            true => f64::INFINITY,
            false => table.number(row, cost)?,
        };
        ensure!(
            cost != f64::NEG_INFINITY,
            "{}: the cost is -inf; a cost is a number, or inf for no arc",
            table.place(row)
        );
        ensure!(
            lower.is_finite() && (0.0..=capacity).contains(&lower),
            "{}: lower is {lower} and capacity is {capacity}; they need 0 <= lower <= capacity",
            table.place(row)
        );
        ensure!(
            cost.is_finite() || lower == 0.0,
            "{}: lower is {lower} on an arc that cost inf forbids",
            table.place(row)
        );
        Ok(Lane::new(tail, head, cost).bounded(lower, capacity))
    });
    arcs.collect()
}

/// The leg of `arcs`, whose ends count from its `first` row and column.
fn leg(
    ArcTable { table, ends, .. }: &ArcTable,
    arcs: &[Lane],
    first: [Node; 2],
    (rows, columns): (usize, usize),
) -> Result<Leg> {
    let entries = arcs.iter().map(|arc| (arc.tail, arc.head, arc.cost));
    let matrix = SparseMatrix::from_entries(rows, columns, entries).or_else(|error| {
        let mut seen = HashSet::new();
        let row = 1 + arcs.iter().position(|arc| !seen.insert((arc.tail, arc.head))).ok_or(error)?;
        let [tail, head] = ends.map(|column| table.cell(row, column));
        bail!(
            "{}: the arc from {tail:?} to {head:?} is given twice; give each of parallel arcs a leg of its own",
            table.place(row)
        )
    })?;
    let bounded = arcs.iter().filter(|arc| arc.lower > 0.0 || arc.capacity.is_finite());
    let mut bounds: Vec<_> =
        bounded.map(|arc| (arc.tail, arc.head, arc.lower, arc.capacity)).collect();
    bounds.sort_unstable_by_key(|bound| (bound.0, bound.1));
    // With every arc there, the vector kernels apply.
    let cost = match arcs.len() == rows.saturating_mul(columns) {
        true => Cost::row_major(rows, columns, matrix.parts().2.to_vec())?,
        false => Cost::sparse(matrix),
    };
    Ok(Leg { first, cost, bounds, is_matrix: false, source: table.path().display().to_string() })
}

/// The leg of a table whose arcs all lead from one layer to another.
pub(super) fn between(given: &ArcTable, ends: [&Layer; 2], first: [Node; 2]) -> Result<Leg> {
    let table = &given.table;
    let [tails, heads] = ends.map(|layer| {
        let unnamed =
            || format!("{}: layer {:?} must list its nodes", table.path().display(), layer.name);
        layer.names.as_ref().with_context(unnamed)
    });
    let (tails, heads) = (tails?, heads?);
    let arcs = read(given, [&Index::new(tails), &Index::new(heads)])?;
    leg(given, &arcs, first, (tails.value.len(), heads.value.len()))
}
