//! The ways to read costs in bulk: by row, by part of a row, and by block.

use std::ops::Range;

use seqot_simd::Floats;

use super::{Cost, Source};
use crate::SparseMatrix;

/// One row of a dense or sparse matrix.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'r> {
    /// The column of each value; `None` if there is a value for every column.
    pub columns: Option<&'r [u32]>,
    pub values: &'r [f64],
}

impl<'r> Row<'r> {
    pub fn sparse((columns, values): (&'r [u32], &'r [f64])) -> Self {
        Self { columns: Some(columns), values }
    }

    pub fn column(&self, position: usize) -> usize {
        self.columns.map_or(position, |columns| columns[position] as usize)
    }

    /// The value at a column that the row has.
    pub fn get(&self, column: usize) -> f64 {
        let listed = |columns: &[u32]| columns.partition_point(|&k| (k as usize) < column);
        self.values[self.columns.map_or(column, listed)]
    }

    pub fn iter(self) -> impl Iterator<Item = (usize, f64)> + 'r {
        self.values.iter().enumerate().map(move |(position, &value)| (self.column(position), value))
    }

    /// The entries of `by_column` that belong to this row's values.
    pub fn gather<'s>(&self, by_column: &'s [f64], scratch: &'s mut Vec<f64>) -> &'s [f64] {
        let Some(columns) = self.columns else { return by_column };
        scratch.clear();
        scratch.extend(columns.iter().map(|&k| by_column[k as usize]));
        scratch
    }
}

/// A buffer for reading the rows of one cost. Where several rows are quicker to compute at once
/// than one by one, it holds the next ones for a reader that goes in order.
#[derive(Default)]
pub(crate) struct ReadAhead {
    values: Vec<f64>,
    /// The rows that `values` holds.
    held: Range<usize>,
    /// The row at which the reader will stop, if that is known.
    end: Option<usize>,
}

impl ReadAhead {
    /// For a reader of these `rows`, in order.
    pub fn over(rows: Range<usize>) -> Self {
        Self { values: Vec::new(), held: rows.start..rows.start, end: Some(rows.end) }
    }

    pub fn row<'s>(&'s mut self, cost: &'s Cost<'_>, j: usize) -> Row<'s> {
        match cost.rows_together() {
            1 => cost.row(j, &mut self.values),
            together => Row { columns: None, values: self.held_row(cost, j, together) },
        }
    }

    /// A row with a value for every column, in the precision that it is stored in.
    pub fn floats<'s>(&'s mut self, cost: &'s Cost<'_>, j: usize) -> Floats<'s> {
        match cost.rows_together() {
            1 => cost.floats(j, 0..cost.shape().1, &mut self.values),
            together => Floats::Double(self.held_row(cost, j, together)),
        }
    }

    fn held_row(&mut self, cost: &Cost<'_>, j: usize, together: usize) -> &[f64] {
        let (rows, columns) = cost.shape();
        if !self.held.contains(&j) {
            // A reader that samples rows would waste the next ones.
            let in_order = self.end.is_some() || (j == self.held.end && j > 0);
            let ahead = if in_order { together } else { 1 };
            self.held = j..self.end.unwrap_or(rows).min(j + ahead);
            cost.block(self.held.clone(), 0..columns, &mut self.values);
        }
        &self.values[(j - self.held.start) * columns..][..columns]
    }
}

impl Cost<'_> {
    pub(crate) fn row<'s>(&'s self, row: usize, scratch: &'s mut Vec<f64>) -> Row<'s> {
        match self.sparse_row(row) {
            Some((columns, costs)) => Row::sparse((columns, costs.widened(scratch))),
            None => Row { columns: None, values: self.segment(row, 0..self.shape().1, scratch) },
        }
    }

    /// The columns and costs of a row, if the costs are sparse.
    pub(crate) fn sparse_row(&self, row: usize) -> Option<(&[u32], Floats<'_>)> {
        let Source::Sparse(arcs) = &self.source else { return None };
        Some(if self.transposed { arcs.column(row) } else { arcs.row(row) })
    }

    /// Part of a row, with a value for every column.
    pub(crate) fn segment<'s>(
        &'s self,
        row: usize,
        columns: Range<usize>,
        scratch: &'s mut Vec<f64>,
    ) -> &'s [f64] {
        match &self.source {
            Source::Points(distances) => return distances.block(row..row + 1, columns, scratch),
            Source::Dense(dense) if !self.transposed => {
                return dense.doubles(row, columns, scratch);
            }
            Source::Dense(dense) if dense.rows_together() > 1 => {
                dense.block(columns, row..row + 1, scratch)
            }
            Source::Dense(dense) if dense.stored().is_some() => {
                let cost_at = self.lookup();
                scratch.clear();
                scratch.extend(columns.map(|k| cost_at(row, k)));
            }
            Source::Dense(dense) => {
                let mut one = Vec::new();
                scratch.clear();
                scratch.extend(columns.map(|k| dense.row(k, row..row + 1, &mut one).get(0)));
            }
            Source::Sparse(_) => {
                scratch.clear();
                scratch.extend(columns.map(|k| self.get(row, k)));
            }
        }
        scratch
    }

    /// As [`segment`](Self::segment), in the precision that the costs are stored in.
    pub(crate) fn floats<'s>(
        &'s self,
        row: usize,
        columns: Range<usize>,
        scratch: &'s mut Vec<f64>,
    ) -> Floats<'s> {
        match &self.source {
            Source::Dense(dense) if !self.transposed => dense.row(row, columns, scratch),
            _ => Floats::Double(self.segment(row, columns, scratch)),
        }
    }

    /// Every cost, one row after another, if they are stored so.
    pub(crate) fn stored(&self) -> Option<Floats<'_>> {
        let Source::Dense(dense) = &self.source else { return None };
        dense.stored().filter(|_| !self.transposed)
    }

    /// As [`get`](Self::get), for many scattered costs. Stored ones are read without a call, so that
    /// their misses of the cache overlap.
    pub(crate) fn lookup(&self) -> impl Fn(usize, usize) -> f64 + Copy + '_ {
        let stored = if let Source::Dense(dense) = &self.source { dense.stored() } else { None };
        let (rows, columns) = self.shape();
        let strides = if self.transposed { [1, rows] } else { [columns, 1] };
        move |row, column| match stored {
            Some(costs) => costs.get(row * strides[0] + column * strides[1]),
            None => self.get(row, column),
        }
    }

    /// The cost at each entry of `flows`, in order.
    pub(crate) fn at_entries(&self, flows: &SparseMatrix) -> Vec<f64> {
        let line = self.points().filter(|distances| distances.dimensions() == 1);
        let Some(distances) = line else { return flows.map_places(self.lookup()) };
        let [from, to] = [distances.from.line(), distances.to.line()];
        // The heads are far apart in memory. In a loop of their own, their reads overlap.
        let mut costs: Vec<f64> = flows.indices.iter().map(|&k| to[k as usize]).collect();
        for (&tail, span) in from.iter().zip(flows.parts().0.windows(2)) {
            costs[span[0]..span[1]].iter_mut().for_each(|x| *x = distances.on_line(tail, *x));
        }
        costs
    }

    /// How many rows are best computed at once, by [`block`](Self::block).
    pub(crate) fn rows_together(&self) -> usize {
        match &self.source {
            Source::Points(distances) => distances.rows_together(),
            Source::Dense(dense) if !self.transposed => dense.rows_together(),
            _ => 1,
        }
    }

    /// Puts a block of the costs in `out`, row by row.
    pub(crate) fn block(&self, rows: Range<usize>, columns: Range<usize>, out: &mut Vec<f64>) {
        match &self.source {
            Source::Points(distances) => _ = distances.block(rows, columns, out),
            Source::Dense(dense) if !self.transposed => dense.block(rows, columns, out),
            _ => {
                let mut scratch = Vec::new();
                out.clear();
                for j in rows {
                    out.extend_from_slice(self.segment(j, columns.clone(), &mut scratch));
                }
            }
        }
    }
}
