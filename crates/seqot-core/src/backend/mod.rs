//! What a backend provides: everything that touches each entry of a leg.
//!
//! A backend needs only a name, a way to store a kernel, and the kernel's two products. The rest
//! has provided methods, which a backend overrides where it can do better. Check a new backend
//! with [`conformance_tests!`](crate::conformance_tests).

mod cholesky;
mod cpu;
mod gibbs;
mod kernel;
mod reductions;
mod scaled_kernel;
mod workers;

pub use cholesky::{Cholesky, FactorSize};
pub use cpu::Envelope;
pub(crate) use cpu::{
    GridKernel, Near, Tiles, best_columns, log_sums, share_above, side_threads, survey,
};
pub use gibbs::Gibbs;
pub(crate) use gibbs::Scratch;
pub use kernel::{Kernel, Precision, Product};
pub use reductions::{Sums, Survey};
pub use scaled_kernel::{Groups, ScaledKernel};
pub use seqot_simd::{Entry, Pass, Tile};
pub use workers::{Serial, Workers};

use crate::{Cost, Error, SparseMatrix, StopReason};

/// The linear algebra behind the engine.
pub trait LinearBackend: Sync {
    /// A short name for summaries.
    fn name(&self) -> &str;

    /// The kernel with the entries of `gibbs`.
    fn kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        precision: Precision,
    ) -> Result<Box<dyn Kernel + 'a>, Error>;

    /// The threads that the engine and the provided methods use.
    fn workers(&self) -> &dyn Workers {
        &Serial
    }

    /// The threads for long work that calls no other method, as forming the distances between
    /// points does. A backend that keeps the engine on one thread can still offer these.
    fn local_workers(&self) -> &dyn Workers {
        self.workers()
    }

    /// A kernel without the entries below `floor`, or `None` where a dense one would be quicker or
    /// more than `most` are left. It is asked for first whenever the costs are sparse or the method
    /// allows truncation.
    fn sparse_kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        floor: f64,
        most: usize,
    ) -> Option<Box<dyn Kernel + 'a>> {
        Some(Box::new(cpu::SparseKernel::new(gibbs, floor, most, self.workers())?))
    }

    /// A kernel of dense costs that holds only vectors as long as the nodes, for when memory is
    /// short. It may leave out entries below `floor`.
    fn recomputed_kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        precision: Precision,
        floor: f64,
    ) -> Box<dyn Kernel + 'a> {
        Box::new(cpu::Recomputed::new(gibbs, precision, floor, self.workers()))
    }

    /// A kernel that takes one axis of a [grid](Cost::grid) after another, and may leave out entries
    /// below `floor`. `None` for other costs, or if it would take more than `most` bytes.
    fn grid_kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        floor: f64,
        most: usize,
    ) -> Option<Box<dyn Kernel + 'a>> {
        Some(Box::new(cpu::GridKernel::new(gibbs, floor, most, self.workers())?))
    }

    /// Whether every kernel of this backend takes [limits](Pass::targets) among its targets, as one
    /// does that leaves the fit to [`Pass::finish_row`]. Without that a surplus takes more passes.
    fn takes_limits(&self) -> bool {
        false
    }

    /// A fast matrix product, for batches.
    fn product(&self) -> Option<Product> {
        None
    }

    /// The memory that kernels have in all, given the limit of this process. It is asked once a solve.
    fn pooled_memory(&self, bytes: usize) -> usize {
        bytes
    }

    /// The memory that each process has, given the limit of this one. What every process repeats must
    /// fit in it. Where there are several, all must get one answer. It is asked once a solve.
    fn process_memory(&self, bytes: usize) -> usize {
        bytes
    }

    /// Whether to stop, given what this process wants. Where there are several, all must get one answer.
    fn agree_to_stop(&self, reason: Option<StopReason>) -> Option<StopReason> {
        reason
    }

    /// Checks the costs and finds the best arc of each row and column, in one read.
    fn survey(&self, gibbs: &Gibbs<'_>) -> Survey {
        cpu::survey(gibbs, self.workers())
    }

    /// The sums of the true entries, in `f64` and from the costs. `solved` rests on these, so what a
    /// sum leaves out must be below its last digit.
    fn measure(&self, gibbs: &Gibbs<'_>) -> Sums {
        cpu::measure(gibbs, self.workers())
    }

    /// Arcs whose exponent in `gibbs` is above the finite `floor`, each once, as row, column and
    /// cost: the best of every row and of every column, and about `per_node` a node in all.
    fn price(&self, gibbs: &Gibbs<'_>, floor: f64, per_node: usize) -> Vec<(usize, usize, f64)> {
        cpu::price(gibbs, floor, per_node, self.workers())
    }

    /// `out[j, t] = min(out[j, t], cost[j, k] + right[k, t])` over all `k`, on the calling thread.
    /// Both matrices are stored by rows of `width`, which is a multiple of 16.
    fn min_plus(&self, cost: &Cost<'_>, right: &[f64], out: &mut [f64], width: usize) {
        cpu::min_plus(cost, right, out, width);
    }

    /// The entries of `plan` that are at least the smaller of their row's and their column's
    /// floor, or `None` if there are more than `most`.
    fn heavy_entries(
        &self,
        plan: &ScaledKernel<'_>,
        floors: (&[f64], &[f64]),
        most: usize,
    ) -> Option<SparseMatrix> {
        cpu::heavy_entries(plan, floors, most, self.workers())
    }

    /// The sum of `plan` over each group of rows and group of columns, row by row.
    fn lump(&self, plan: &ScaledKernel<'_>, rows: Groups<'_>, columns: Groups<'_>) -> Vec<f64> {
        cpu::group_sums(plan, rows, columns, self.workers())
    }

    /// Plans the factorisation of a positive definite matrix, given by the rows of its lower
    /// triangle with every diagonal entry present. `None` if that cannot be done.
    fn cholesky(&self, lower: SparseMatrix) -> Option<Box<dyn Cholesky>> {
        Some(Box::new(Envelope::new(lower)))
    }
}
