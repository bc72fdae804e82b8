//! Factorisation, for Newton steps.

use crate::SparseMatrix;

/// What a factor will take, known before it is made.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FactorSize {
    /// The number of `f64` that it holds.
    pub entries: usize,
    /// The time to make it, in the time that a pass takes over one dense entry.
    pub work: f64,
}

/// The Cholesky factorisation of one matrix.
pub trait Cholesky: Send + Sync {
    /// What the factor will take.
    fn size(&self) -> FactorSize;

    /// Makes the factor; `false` if the matrix is not positive definite or memory is short.
    fn factorize(&mut self) -> bool;

    /// Replaces a right-hand side by the solution. Only after `factorize` succeeded.
    fn solve(&mut self, rhs: &mut [f64]);

    /// Takes a matrix with other values in the same places, to be factorised next. `false` declines,
    /// and the engine then asks for a new plan.
    fn refill(&mut self, _lower: &SparseMatrix) -> bool {
        false
    }
}
