//! Costs with some arcs forbidden, which are still read from where the caller has them.

use std::ops::Range;
use std::sync::Arc;

use seqot_simd::Floats;

use super::arcs::{Arcs, Lines};
use super::{Cost, Dense, Distances, ReadAhead, Source};
use crate::SparseMatrix;

struct MaskedDense<'a> {
    source: Cost<'a>,
    /// Only the places of its entries count.
    mask: SparseMatrix,
}

impl MaskedDense<'_> {
    /// Those of `columns` that are masked in row `j`.
    fn masked(&self, j: usize, columns: &Range<usize>) -> &[u32] {
        let all = self.mask.row(j).0;
        let before = |end: usize| all.partition_point(|&k| (k as usize) < end);
        &all[before(columns.start)..before(columns.end)]
    }
}

impl Dense for MaskedDense<'_> {
    fn shape(&self) -> (usize, usize) {
        self.source.shape()
    }

    fn row<'s>(&'s self, j: usize, columns: Range<usize>, scratch: &'s mut Vec<f64>) -> Floats<'s> {
        if self.masked(j, &columns).is_empty() {
            return self.source.floats(j, columns, scratch);
        }
        self.block(j..j + 1, columns, scratch);
        Floats::Double(scratch)
    }

    fn doubles<'s>(&'s self, j: usize, columns: Range<usize>, out: &'s mut Vec<f64>) -> &'s [f64] {
        if self.masked(j, &columns).is_empty() {
            return self.source.segment(j, columns, out);
        }
        self.block(j..j + 1, columns, out);
        out
    }

    fn masked_points(&self) -> Option<(&Distances, &SparseMatrix)> {
        Some((self.source.points()?, &self.mask))
    }

    fn rows_together(&self) -> usize {
        self.source.rows_together()
    }

    fn block(&self, rows: Range<usize>, columns: Range<usize>, out: &mut Vec<f64>) {
        self.source.block(rows.clone(), columns.clone(), out);
        for (j, costs) in rows.zip(out.chunks_mut(columns.len().max(1))) {
            for &k in self.masked(j, &columns) {
                costs[k as usize - columns.start] = f64::INFINITY;
            }
        }
    }
}

/// A sparse row is lent whole, so those that lose an arc are stored again.
struct MaskedSparse<'a> {
    source: Arc<Arcs<'a>>,
    is_shortened: Vec<bool>,
    /// The other rows are empty here.
    shortened: SparseMatrix,
}

impl<'a> MaskedSparse<'a> {
    fn cost(source: Arc<Arcs<'a>>, mask: &SparseMatrix) -> Cost<'a> {
        let Arcs { shape, mut count, .. } = *source;
        let is_shortened: Vec<bool> = (0..shape.0).map(|j| !mask.row(j).0.is_empty()).collect();
        let mut shortened = SparseMatrix::with_columns(shape.1);
        for (j, &loses_an_arc) in is_shortened.iter().enumerate() {
            let (columns, costs) = source.row(j);
            for (at, k) in columns.iter().enumerate().take_while(|_| loses_an_arc) {
                match mask.row(j).0.binary_search(k) {
                    Ok(_) => count -= 1,
                    Err(_) => shortened.push(*k as usize, costs.get(at)),
                }
            }
            shortened.end_row();
        }
        Cost::of_lines(shape, count, Box::new(Self { source, is_shortened, shortened }))
    }
}

impl Lines for MaskedSparse<'_> {
    fn line(&self, row: usize) -> (&[u32], Floats<'_>) {
        if self.is_shortened[row] { self.shortened.line(row) } else { self.source.row(row) }
    }
}

impl Cost<'_> {
    /// The same costs without the arcs at which `mask` has an entry. If fewer are left than that,
    /// they are listed.
    pub(crate) fn masked(&self, mask: SparseMatrix) -> Self {
        match &self.source {
            _ if self.transposed => self.transposed().masked(mask.transposed()).transposed(),
            Source::Sparse(arcs) => MaskedSparse::cost(arcs.clone(), &mask),
            _ => {
                let left = self.entries() - mask.values.len();
                let lists_the_rest = left < mask.values.len();
                let view = Self::of_dense(MaskedDense { source: self.clone(), mask });
                if lists_the_rest { view.listed() } else { view }
            }
        }
    }

    /// The distances that these are, if any, and the mask over them.
    pub(crate) fn unmasked_points(&self) -> Option<(Distances, Option<SparseMatrix>)> {
        let Source::Dense(dense) = &self.source else {
            return Some((self.points()?.clone(), None));
        };
        let (points, mask) = dense.masked_points()?;
        Some(match self.transposed {
            true => (points.transposed(), Some(mask.transposed())),
            false => (points.clone(), Some(mask.clone())),
        })
    }

    /// The same as sparse costs.
    fn listed(&self) -> Self {
        let (rows, columns) = self.shape();
        let mut arcs = SparseMatrix::with_columns(columns);
        let mut ahead = ReadAhead::over(0..rows);
        for j in 0..rows {
            let open = ahead.row(self, j).iter().filter(|&(_, cost)| cost != f64::INFINITY);
            open.for_each(|(k, cost)| arcs.push(k, cost));
            arcs.end_row();
        }
        Self::sparse(arcs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Metric, Points};

    #[test]
    fn every_layout_loses_just_the_masked_arcs() {
        let [from, to] = [vec![0.0, 1.0, 5.0], vec![2.0, 3.0, 7.0, 8.0]];
        let [from, to] = [from, to].map(|places| Points::new(1, places).unwrap());
        let points = Cost::between(&from, &to, Metric::Cityblock).unwrap();
        let by_rows = points.to_dense().unwrap();
        let by_columns = points.transposed().to_dense().unwrap();
        let listed = by_rows.iter().enumerate().map(|(at, &cost)| (at / 4, at % 4, cost));
        let sparse = SparseMatrix::from_entries(3, 4, listed).unwrap();
        let layouts = [
            points,
            Cost::row_major(3, 4, by_rows.clone()).unwrap(),
            Cost::in_place(3, 4, Vec::from_iter(by_rows.iter().map(|&cost| cost as f32))).unwrap(),
            Cost::column_major(3, 4, by_columns).unwrap(),
            Cost::sparse(sparse.transposed()).transposed(),
            Cost::sparse(sparse),
        ];
        let mask =
            SparseMatrix::from_entries(3, 4, [(0, 3, 0.0), (2, 0, 0.0), (2, 2, 0.0)]).unwrap();
        let mut wanted = by_rows;
        mask.entries().for_each(|(j, k, _)| wanted[4 * j + k] = f64::INFINITY);
        for cost in layouts {
            let masked = cost.masked(mask.clone());
            assert_eq!(masked.to_dense().unwrap(), wanted);
            assert!((0..12).all(|at| masked.get(at / 4, at % 4) == wanted[at]));
            assert_eq!(masked.segment(2, 1..4, &mut Vec::new()), &wanted[9..]);
            assert_eq!(masked.entries(), if cost.is_sparse() { 9 } else { 12 });
        }
    }
}
