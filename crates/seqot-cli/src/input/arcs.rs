//! The arcs of one leg, as a table with the columns `from`, `to` and `cost`.

use anyhow::{Context, Result, bail};
use seqot::{Cost, SparseMatrix};

use super::names::Index;
use super::table::Table;
use crate::model::Layer;

pub(super) fn read(table: &Table, ends: [&mut Layer; 2]) -> Result<Cost<'static>> {
    let [from, to, cost] = ["from", "to", "cost"].map(|heading| table.required_column(&[heading]));
    let (columns, cost) = ([from?, to?], cost?);
    for limit in ["lower", "capacity"] {
        if table.column(&[limit])?.is_some() {
            bail!(
                "{}: the column {limit:?} would change the problem, and cannot be honoured",
                table.place(0)
            );
        }
    }
    let [tails, heads] = ends.map(|layer| {
        let names = layer.names.as_ref();
        names.with_context(|| {
            format!("{}: layer {:?} must list its nodes", table.path().display(), layer.name)
        })
    });
    let (tails, heads) = (tails?, heads?);
    let (shape, tails, heads) =
        ((tails.value.len(), heads.value.len()), Index::new(tails), Index::new(heads));
    let arcs = (1..table.height()).map(|row| {
        Ok((
            tails.find(table, (row, columns[0]))?,
            heads.find(table, (row, columns[1]))?,
            table.number(row, cost)?,
        ))
    });
    let arcs = arcs.collect::<Result<Vec<_>>>()?;
    SparseMatrix::from_entries(shape.0, shape.1, arcs.iter().copied()).map(Cost::sparse).or_else(
        |error| {
            let mut seen = std::collections::HashSet::new();
            let row = 1 + arcs.iter().position(|arc| !seen.insert((arc.0, arc.1))).ok_or(error)?;
            let [tail, head] = columns.map(|column| table.cell(row, column));
            bail!("{}: the arc from {tail:?} to {head:?} is given twice", table.place(row))
        },
    )
}
