//! Costs that are a function of others.

use std::ops::Range;

use seqot_simd::Floats;

use super::{Cost, Dense};
use crate::SparseMatrix;

struct Mapped<'a, F> {
    source: Cost<'a>,
    change: F,
}

impl<F: Fn(usize, usize, f64) -> f64 + Send + Sync> Dense for Mapped<'_, F> {
    fn shape(&self) -> (usize, usize) {
        self.source.shape()
    }

    fn row<'s>(&'s self, j: usize, columns: Range<usize>, scratch: &'s mut Vec<f64>) -> Floats<'s> {
        Floats::Double(self.doubles(j, columns, scratch))
    }

    fn doubles<'s>(&'s self, j: usize, columns: Range<usize>, out: &'s mut Vec<f64>) -> &'s [f64] {
        let mut computed = Vec::new();
        let costs = self.source.segment(j, columns.clone(), &mut computed);
        out.clear();
        out.extend(columns.zip(costs).map(|(k, &cost)| (self.change)(j, k, cost)));
        out
    }

    fn rows_together(&self) -> usize {
        self.source.rows_together()
    }

    fn block(&self, rows: Range<usize>, columns: Range<usize>, out: &mut Vec<f64>) {
        self.source.block(rows.clone(), columns.clone(), out);
        for (j, costs) in rows.zip(out.chunks_mut(columns.len().max(1))) {
            columns.clone().zip(costs).for_each(|(k, cost)| *cost = (self.change)(j, k, *cost));
        }
    }
}

impl<'a> Cost<'a> {
    /// Each cost as `change(row, column, cost)`. Dense costs are changed whenever they are read.
    pub(crate) fn mapped(
        &self,
        change: impl Fn(usize, usize, f64) -> f64 + Send + Sync + 'a,
    ) -> Self {
        let (rows, columns) = self.shape();
        if self.is_sparse() {
            let mut arcs = SparseMatrix::with_columns(columns);
            for j in 0..rows {
                let mut unused = Vec::new();
                self.row(j, &mut unused)
                    .iter()
                    .for_each(|(k, cost)| arcs.push(k, change(j, k, cost)));
                arcs.end_row();
            }
            Self::sparse(arcs)
        } else if self.is_transposed() {
            let change = move |k, j, cost| change(j, k, cost);
            Self::of_dense(Mapped { source: self.transposed(), change }).transposed()
        } else {
            Self::of_dense(Mapped { source: self.clone(), change })
        }
    }
}
