//! The default backend of seqot: faer, rayon and fused vector kernels.
//!
//! ```
//! use seqot_core::{Cost, Problem, Settings, solve};
//! use seqot_faer::Faer;
//!
//! let problem = Problem::chain([Cost::row_major(2, 2, vec![0.0, 1.0, 1.0, 0.0])?]).build()?;
//! let solution = solve(&problem, &Settings::regularised(0.05), &Faer::with_threads(2)?)?;
//! assert!(solution.is_solved() && solution.cost() < 1e-6);
//! # Ok::<(), seqot_core::Error>(())
//! ```

mod cholesky;
mod kernel;
mod pools;
mod processor;
mod product;
mod threads;

use seqot_core::backend::{Cholesky, Gibbs, Kernel, Precision, Product, Workers};
use seqot_core::{Error, LinearBackend, SparseMatrix};

/// The default backend. It gives the same bits for the same number of threads.
///
/// Solves that run at once do not wait for one another: up to four get a pool each, and the rest
/// work on their callers' threads.
#[derive(Debug, Default)]
pub struct Faer {
    threads: threads::Threads,
}

impl Faer {
    /// Works in the rayon pool of the caller, or else the global one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Works in a pool of its own, which starts when a problem is large enough to use it and has at
    /// most two threads a core. With one thread there is no pool.
    pub fn with_threads(threads: usize) -> Result<Self, Error> {
        Ok(Self { threads: threads::Threads::new(threads)? })
    }
}

impl LinearBackend for Faer {
    fn name(&self) -> &str {
        "faer"
    }

    fn takes_limits(&self) -> bool {
        true
    }

    fn kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        precision: Precision,
    ) -> Result<Box<dyn Kernel + 'a>, Error> {
        Ok(Box::new(kernel::DenseKernel::new(gibbs, precision, &self.threads)?))
    }

    fn workers(&self) -> &dyn Workers {
        &self.threads
    }

    fn product(&self) -> Option<Product> {
        processor::runs_faer_products().then_some(product::product)
    }

    fn cholesky(&self, lower: SparseMatrix) -> Option<Box<dyn Cholesky>> {
        cholesky::plan(lower)
    }
}
