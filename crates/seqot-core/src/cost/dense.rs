//! Sources of dense costs: the caller's own, a slice, and windows on others.

use std::ops::Range;
use std::sync::Arc;

use seqot_simd::Floats;

use super::buffer::Buffer;
use super::distances::Distances;
use crate::{Error, SparseMatrix};

/// Dense costs in a layout of the caller's own, read a row at a time.
pub trait CostRows: Send + Sync {
    /// The numbers of rows and columns.
    fn shape(&self) -> (usize, usize);

    /// The costs from `row` to `columns`: borrowed where they lie together, otherwise put in `scratch`.
    fn row<'s>(&'s self, row: usize, columns: Range<usize>, scratch: &'s mut Vec<f64>)
    -> &'s [f64];

    /// The same costs, if they lie together as `f32`. They are then read from here, without `scratch`.
    fn row_f32(&self, _row: usize, _columns: Range<usize>) -> Option<&[f32]> {
        None
    }
}

/// Dense costs as the engine reads them.
pub(super) trait Dense: Send + Sync {
    fn shape(&self) -> (usize, usize);

    /// Part of a row, in the precision that it is stored in.
    fn row<'s>(
        &'s self,
        row: usize,
        columns: Range<usize>,
        scratch: &'s mut Vec<f64>,
    ) -> Floats<'s>;

    /// As [`row`](Self::row), widened.
    fn doubles<'s>(&'s self, row: usize, columns: Range<usize>, out: &'s mut Vec<f64>)
    -> &'s [f64];

    /// Every cost, one row after another, if they are stored so.
    fn stored(&self) -> Option<Floats<'_>> {
        None
    }

    /// Whether these are the distances between points, kept for one solve.
    fn is_kept(&self) -> bool {
        false
    }

    /// The distances that these are, and the arcs that they mask.
    fn masked_points(&self) -> Option<(&Distances, &SparseMatrix)> {
        None
    }

    /// How many rows are best computed at once.
    fn rows_together(&self) -> usize {
        1
    }

    /// Puts a block of the costs in `out`, row by row.
    fn block(&self, rows: Range<usize>, columns: Range<usize>, out: &mut Vec<f64>) {
        let mut scratch = Vec::new();
        out.clear();
        rows.for_each(|j| out.extend_from_slice(self.doubles(j, columns.clone(), &mut scratch)));
    }
}

pub(super) struct Given<R>(pub R);

impl<R: CostRows> Dense for Given<R> {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn row<'s>(&'s self, j: usize, columns: Range<usize>, scratch: &'s mut Vec<f64>) -> Floats<'s> {
        match self.0.row_f32(j, columns.clone()) {
            Some(costs) => Floats::Single(costs),
            None => Floats::Double(self.0.row(j, columns, scratch)),
        }
    }

    fn doubles<'s>(&'s self, j: usize, columns: Range<usize>, out: &'s mut Vec<f64>) -> &'s [f64] {
        match self.0.row_f32(j, columns.clone()) {
            Some(costs) => Floats::Single(costs).widened(out),
            None => self.0.row(j, columns, out),
        }
    }
}

pub(super) struct RowMajor<'a> {
    rows: usize,
    columns: usize,
    values: Buffer<'a>,
    pub is_kept: bool,
}

impl<'a> RowMajor<'a> {
    pub fn new(rows: usize, columns: usize, values: Buffer<'a>) -> Result<Self, Error> {
        let len = values.floats().len();
        if rows.checked_mul(columns) != Some(len) {
            let message = format!("{len} costs do not fill {rows} lines of {columns}");
            return Err(Error::Malformed(message));
        }
        Ok(Self { rows, columns, values, is_kept: false })
    }

    fn part(&self, row: usize, columns: Range<usize>) -> Floats<'_> {
        let first = row * self.columns;
        self.values.floats().part(first + columns.start..first + columns.end)
    }
}

impl Dense for RowMajor<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    fn row<'s>(&'s self, j: usize, columns: Range<usize>, _: &'s mut Vec<f64>) -> Floats<'s> {
        self.part(j, columns)
    }

    fn doubles<'s>(&'s self, j: usize, columns: Range<usize>, out: &'s mut Vec<f64>) -> &'s [f64] {
        self.part(j, columns).widened(out)
    }

    fn stored(&self) -> Option<Floats<'_>> {
        Some(self.values.floats())
    }

    fn is_kept(&self) -> bool {
        self.is_kept
    }
}

pub(super) struct Window<'a> {
    pub whole: Arc<dyn Dense + 'a>,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

/// A `part` of a `window`, counted in the whole.
fn within(window: &Range<usize>, part: Range<usize>) -> Range<usize> {
    window.start + part.start..window.start + part.end
}

impl Dense for Window<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    fn row<'s>(&'s self, j: usize, columns: Range<usize>, scratch: &'s mut Vec<f64>) -> Floats<'s> {
        self.whole.row(self.rows.start + j, within(&self.columns, columns), scratch)
    }

    fn doubles<'s>(&'s self, j: usize, columns: Range<usize>, out: &'s mut Vec<f64>) -> &'s [f64] {
        self.whole.doubles(self.rows.start + j, within(&self.columns, columns), out)
    }

    fn rows_together(&self) -> usize {
        self.whole.rows_together()
    }

    fn block(&self, rows: Range<usize>, columns: Range<usize>, out: &mut Vec<f64>) {
        self.whole.block(within(&self.rows, rows), within(&self.columns, columns), out);
    }
}
