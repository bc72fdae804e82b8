//! The formula for a leg's entries.

use std::ops::Range;

use seqot_simd::{Entry, FloatRow, Floats, GibbsRow, Isa};

use crate::Cost;
use crate::cost::{Distances, ReadAhead, Row};

/// Source rows that are transposed together: enough to write a whole cache line of `f32`.
const TURNED_ROWS: usize = 16;

/// The matrix `exp((rows[j] + columns[k] - (cost[j, k] - offset)) / epsilon)`, not yet computed.
///
/// With the current potentials absorbed as `rows` and `columns`, the entries are those of the
/// plan itself, which is what keeps kernels in range at any epsilon.
#[derive(Clone, Debug)]
pub struct Gibbs<'a> {
    pub(crate) cost: Cost<'a>,
    /// `-inf` empties a row or column.
    pub(crate) rows: Vec<f64>,
    pub(crate) columns: Vec<f64>,
    pub(crate) offset: f64,
    pub(crate) epsilon: f64,
}

/// Buffers for reading the rows of one matrix.
#[derive(Default)]
pub(crate) struct Scratch {
    pub costs: ReadAhead,
    columns: Vec<f64>,
}

impl Scratch {
    /// For a reader of these `rows`, in order.
    pub fn over(rows: Range<usize>) -> Self {
        Self { costs: ReadAhead::over(rows), columns: Vec::new() }
    }
}

impl<'a> Gibbs<'a> {
    /// The plain kernel `exp(-cost / epsilon)`.
    pub fn new(cost: &Cost<'a>, epsilon: f64) -> Self {
        let (rows, columns) = cost.shape();
        Self {
            cost: cost.clone(),
            rows: vec![0.0; rows],
            columns: vec![0.0; columns],
            offset: 0.0,
            epsilon,
        }
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    /// The costs.
    pub fn cost(&self) -> &Cost<'a> {
        &self.cost
    }

    /// The terms of the rows and of the columns, each finite or `-inf`.
    pub fn potentials(&self) -> (&[f64], &[f64]) {
        (&self.rows, &self.columns)
    }

    /// The constant taken from every cost, which keeps the digits of costs far from zero.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// The weight of the entropy.
    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    /// The transpose.
    #[must_use]
    pub fn transposed(&self) -> Self {
        Self {
            cost: self.cost.transposed(),
            rows: self.columns.clone(),
            columns: self.rows.clone(),
            ..*self
        }
    }

    /// Some of the rows.
    ///
    /// # Panics
    ///
    /// If they are none, or outside the matrix.
    #[must_use]
    pub fn band(&self, rows: Range<usize>) -> Self {
        assert!(!rows.is_empty(), "a band needs a row");
        Self {
            rows: self.rows[rows.clone()].to_vec(),
            cost: self.cost.band(rows),
            columns: self.columns.clone(),
            ..*self
        }
    }

    /// The same rows of `points` against only the `chosen` columns, which have these `terms`. A grid
    /// stays whole, and its other columns are idle.
    pub(crate) fn against(&self, points: &Distances, chosen: &[u32], terms: Vec<f64>) -> Self {
        let rows = self.rows.clone();
        if points.grid.is_none() {
            let cost = Cost::of_points(points.select(None, Some(chosen)));
            return Self { cost, rows, columns: terms, ..*self };
        }
        let mut columns = vec![f64::NEG_INFINITY; points.to.len()];
        chosen.iter().zip(terms).for_each(|(&k, term)| columns[k as usize] = term);
        Self { cost: Cost::of_points(points.clone()), rows, columns, ..*self }
    }

    /// One entry, in scalar code, flushed and capped at the limits of [`Entry`] for `f64`.
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        let cost = self.cost.get(row, column) - self.offset;
        let exponent = (self.rows[row] + self.columns[column] - cost) / self.epsilon;
        if exponent >= f64::LOWEST { exponent.min(f64::HIGHEST).exp() } else { 0.0 }
    }

    /// Computes rows from `first` on, in vector code, each at the start of `stride` entries of `out`.
    pub fn write_rows<T: Entry>(&self, first: usize, out: &mut [T], stride: usize) {
        let isa = Isa::best();
        if self.cost.is_transposed() {
            return self.write_from_columns(first, out, stride);
        }
        let mut ahead = ReadAhead::over(first..first + out.len().div_ceil(stride));
        for (j, entries) in (first..).zip(out.chunks_mut(stride)) {
            let costs = ahead.floats(&self.cost, j);
            isa.gibbs(self.float_line(costs, self.rows[j], &self.columns), entries);
        }
    }

    /// As `write_rows`, where the source holds columns.
    fn write_from_columns<T: Entry>(&self, first: usize, out: &mut [T], stride: usize) {
        let source = self.cost.transposed();
        let rows = first..first + out.len().div_ceil(stride);
        let mut scratches = [const { Vec::new() }; TURNED_ROWS];
        for (start, columns) in (0..).step_by(TURNED_ROWS).zip(self.columns.chunks(TURNED_ROWS)) {
            let lines =
                (start..).zip(columns).zip(&mut scratches).map(|((k, &column), scratch)| {
                    let costs = source.floats(k, rows.clone(), scratch);
                    self.float_line(costs, column, &self.rows[rows.clone()])
                });
            Isa::best().gibbs_columns(&Vec::from_iter(lines), &mut out[start..], stride);
        }
    }

    pub(super) fn line<'s>(&self, costs: &'s [f64], row: f64, columns: &'s [f64]) -> GibbsRow<'s> {
        GibbsRow { costs, columns, row, offset: self.offset, sharpness: 1.0 / self.epsilon }
    }

    #[inline]
    pub(super) fn float_line<'s>(
        &self,
        costs: Floats<'s>,
        row: f64,
        columns: &'s [f64],
    ) -> FloatRow<'s> {
        self.line(&[], row, columns).with_costs(costs)
    }

    /// As [`row`](Self::row), for vector kernels, which read dense `f32` costs as they are.
    /// The columns are there if the costs are sparse.
    pub(crate) fn float_row<'s>(
        &'s self,
        j: usize,
        scratch: &'s mut Scratch,
    ) -> (Option<&'s [u32]>, FloatRow<'s>) {
        if self.cost.is_sparse() {
            let (costs, exponents) = self.row(j, scratch);
            return (costs.columns, exponents.into());
        }
        (None, self.float_line(scratch.costs.floats(&self.cost, j), self.rows[j], &self.columns))
    }

    /// A row of costs, and the exponents that belong to its values.
    pub(crate) fn row<'s>(&'s self, j: usize, scratch: &'s mut Scratch) -> (Row<'s>, GibbsRow<'s>) {
        let costs = scratch.costs.row(&self.cost, j);
        (
            costs,
            self.line(
                costs.values,
                self.rows[j],
                costs.gather(&self.columns, &mut scratch.columns),
            ),
        )
    }
}
