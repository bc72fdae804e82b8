//! The plain factorisation that any backend can fall back on.

use seqot_simd::Isa;

use crate::SparseMatrix;
use crate::backend::{Cholesky, FactorSize};

/// Cholesky within the envelope: each row is stored from its first entry to the diagonal.
/// With nodes in order of layer, that is the block tridiagonal factor of a chain.
#[derive(Debug)]
pub struct Envelope {
    lower: SparseMatrix,
    /// Where each row of the factor starts.
    starts: Vec<usize>,
    factor: Vec<f64>,
}

impl Envelope {
    /// Plans the factor of `lower`; see [`LinearBackend::cholesky`](crate::LinearBackend::cholesky).
    pub fn new(lower: SparseMatrix) -> Self {
        let mut starts = vec![0];
        for i in 0..lower.shape().0 {
            starts.push(
                starts[i] + i + 1 - lower.row(i).0.first().map_or(i, |&first| first as usize),
            );
        }
        Self { lower, starts, factor: Vec::new() }
    }

    /// Gives the matrix back, for a caller that has seen the size and chooses another way.
    pub fn into_matrix(self) -> SparseMatrix {
        self.lower
    }

    /// The column of the first stored entry of row `i`.
    fn first(&self, i: usize) -> usize {
        i + 1 - (self.starts[i + 1] - self.starts[i])
    }
}

impl Cholesky for Envelope {
    fn size(&self) -> FactorSize {
        // One inner product an entry, each with a start-up worth some thirty dense entries.
        let work = self
            .starts
            .windows(2)
            .map(|row| (row[1] - row[0]) as f64)
            .map(|len| len * (0.15 * len + 30.0))
            .sum();
        FactorSize { entries: self.starts[self.starts.len() - 1], work }
    }

    fn factorize(&mut self) -> bool {
        let Ok(mut factor) = crate::zeroed_matrix(1, self.size().entries) else { return false };
        let isa = Isa::best();
        for i in 0..self.lower.shape().0 {
            let (done, rest) = factor.split_at_mut(self.starts[i]);
            let first = self.first(i);
            let (columns, values) = self.lower.row(i);
            let row = &mut rest[..=i - first];
            columns.iter().zip(values).for_each(|(&k, &value)| row[k as usize - first] = value);
            for k in first..i {
                let above = &done[self.starts[k]..self.starts[k + 1]];
                let shared = k - first.max(self.first(k));
                let (before, pivot) = above[above.len() - 1 - shared..].split_at(shared);
                row[k - first] =
                    (row[k - first] - isa.dot(before, &row[k - first - shared..])) / pivot[0];
            }
            let (before, pivot) = row.split_at_mut(i - first);
            pivot[0] = (pivot[0] - isa.dot(before, before)).sqrt();
            if !pivot[0].is_normal() {
                return false;
            }
        }
        self.factor = factor;
        true
    }

    fn refill(&mut self, lower: &SparseMatrix) -> bool {
        self.lower.clone_from(lower);
        true
    }

    fn solve(&mut self, rhs: &mut [f64]) {
        let isa = Isa::best();
        let row = |i: usize| {
            (
                &self.factor[self.starts[i]..self.starts[i + 1] - 1],
                self.factor[self.starts[i + 1] - 1],
            )
        };
        for i in 0..rhs.len() {
            let (before, pivot) = row(i);
            rhs[i] = (rhs[i] - isa.dot(before, &rhs[self.first(i)..])) / pivot;
        }
        for i in (0..rhs.len()).rev() {
            let (before, pivot) = row(i);
            rhs[i] /= pivot;
            isa.axpy(-rhs[i], before, &mut rhs[self.first(i)..]);
        }
    }
}
