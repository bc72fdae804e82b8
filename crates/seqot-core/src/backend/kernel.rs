//! Products with the Gibbs kernel of one leg.

use seqot_simd::{Entry, Pass, Tile};

use super::{Gibbs, Workers};
use crate::SparseMatrix;

/// How exactly a kernel's entries must be stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// To `f64`.
    Double,
    /// To `f32` at least. Products are still summed in `f64`.
    Single,
}

/// Writes the product of two matrices, row by row, on the calling thread. One stride of each is 1.
pub type Product = fn(Tile<'_>, Tile<'_>, &mut [f64]);

/// Products with the Gibbs kernel `K` of one leg.
pub trait Kernel: Send + Sync {
    /// `kv = K v`.
    fn apply(&mut self, v: &[f64], kv: &mut [f64]);

    /// `ktu = K' u`.
    fn apply_transposed(&mut self, u: &[f64], ktu: &mut [f64]);

    /// Both products, with the rows fitted to their targets in between. The engine's iterations
    /// call nothing else, so override this to read the kernel once. It should not allocate.
    ///
    /// No target is a limit, unless the backend [takes those](super::LinearBackend::takes_limits).
    fn pass(&mut self, mut pass: Pass<'_>, _workers: &dyn Workers) {
        self.apply(pass.v, pass.kv);
        for j in 0..pass.kv.len() {
            pass.finish_row(j, pass.kv[j]);
        }
        self.apply_transposed(pass.u, pass.ktu);
    }

    /// Takes new entries of the same shape in the memory that it has. `false` declines, and the
    /// engine then drops this kernel and asks for another.
    fn refill(
        &mut self,
        _gibbs: &Gibbs<'_>,
        _precision: Precision,
        _workers: &dyn Workers,
    ) -> bool {
        false
    }

    /// The size below which entries were taken as zero.
    fn floor(&self) -> f64 {
        f64::LOWEST.exp()
    }

    /// Adds `weight` times a row to `sums`. `false` declines, and the row is then computed from
    /// the costs.
    fn add_row(&self, _row: usize, _weight: f64, _sums: &mut [f64]) -> bool {
        false
    }

    /// The time of a pass, in stored dense entries, if that is not their number.
    fn work(&self) -> Option<usize> {
        None
    }

    /// The part that this process holds, if the kernel is spread over several.
    fn shard(&self) -> Option<&dyn Kernel> {
        None
    }

    /// The entries, if they are held as sparse rows.
    fn as_sparse(&self) -> Option<&SparseMatrix> {
        None
    }
}
