//! A seqot backend that spreads another over the ranks of MPI.
//!
//! Every rank builds the same problem and calls the same solve, from the thread that made the
//! backend, and gets the same solution. Each holds or recomputes only its own rows of each kernel;
//! vectors as long as the nodes are shared by all-reduce.
//!
//! The feature `mpi` links the system's MPI (Debian: `libopenmpi-dev` and `libclang-dev`). Without
//! it the crate is empty, so that a workspace builds with only Rust.

#![cfg(feature = "mpi")]

mod kernel;
mod world;

use std::ops::Range;
use std::sync::Arc;

use kernel::Sharded;
use mpi::environment::Universe;
use mpi::traits::Communicator;
use seqot_core::backend::{
    Cholesky, Gibbs, Groups, Kernel, Precision, ScaledKernel, Sums, Survey, Workers,
};
use seqot_core::{Cost, Error, LinearBackend, SparseMatrix, StopReason};

/// The MPI backend. A memory limit is for each machine, whose ranks share it.
pub struct Mpi {
    local: Arc<dyn LinearBackend + Send>,
    /// Ends MPI on drop, if this began it.
    universe: Option<Universe>,
}

impl Mpi {
    /// Spreads `local` over all ranks. Unless the program has begun MPI, this does, and ends it on drop.
    ///
    /// # Errors
    ///
    /// If MPI has been ended, or the ranks have different vector instructions: their sums would
    /// differ in the last digit, and they would take different decisions.
    pub fn new(local: Box<dyn LinearBackend + Send>) -> Result<Self, Error> {
        if mpi::environment::is_finalized() {
            return Err(Error::Backend("MPI has been ended, and cannot begin again".into()));
        }
        let universe =
            mpi::initialize_with_threading(mpi::Threading::Funneled).map(|begun| begun.0);
        let names = world::gather(seqot_simd::Isa::best().name().as_bytes());
        match names.iter().position(|name| *name != names[0]) {
            Some(rank) => Err(Error::Backend(format!(
                "rank {rank} has other vector instructions than rank 0"
            ))),
            None => Ok(Self { local: local.into(), universe }),
        }
    }

    /// The number of this process, from 0.
    pub fn rank(&self) -> usize {
        world::rank()
    }

    /// The message of the first rank that has one, on every rank. Call it on all of them after any
    /// step that may fail on some, so that none is left waiting.
    pub fn first_fault(&self, ours: Option<String>) -> Option<String> {
        world::first_fault(ours)
    }

    /// The result of `work` on this rank's rows, if it has any.
    fn on_band<'a, T>(
        gibbs: &Gibbs<'a>,
        work: impl FnOnce(&Gibbs<'a>, Range<usize>) -> T,
    ) -> Option<T> {
        world::own(gibbs.shape().0).map(|rows| work(&gibbs.band(rows.clone()), rows))
    }

    fn on_shard<T>(
        plan: &ScaledKernel<'_>,
        work: impl FnOnce(&ScaledKernel<'_>, Range<usize>) -> T,
    ) -> Option<T> {
        let shard = plan.kernel.shard()?;
        Self::on_band(plan.gibbs, |band, rows| {
            work(&ScaledKernel::new(shard, band, &plan.u[rows.clone()], plan.v), rows)
        })
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // Ending MPI waits for the other ranks, which are waiting for this one.
        if let Some(universe) = self.universe.as_ref().filter(|_| std::thread::panicking()) {
            universe.world().abort(101);
        }
    }
}

// The engine gets no threads, so that all ranks reach the collectives in one order. The local
// backend uses its own within each.
impl LinearBackend for Mpi {
    fn name(&self) -> &str {
        "mpi"
    }

    fn takes_limits(&self) -> bool {
        self.local.takes_limits()
    }

    fn local_workers(&self) -> &dyn Workers {
        self.local.local_workers()
    }

    fn kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        precision: Precision,
    ) -> Result<Box<dyn Kernel + 'a>, Error> {
        let part = Self::on_band(gibbs, |band, _| self.local.kernel(band, precision)).transpose();
        match world::first_fault(part.as_ref().err().map(Error::to_string)) {
            Some(fault) => Err(Error::Backend(fault)),
            None => Ok(Sharded::boxed(&self.local, gibbs, part?)),
        }
    }

    fn sparse_kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        floor: f64,
        most: usize,
    ) -> Option<Box<dyn Kernel + 'a>> {
        let part = Self::on_band(gibbs, |band, _| {
            self.local.sparse_kernel(band, floor, most / world::ranks())
        });
        (!world::any(matches!(part, Some(None))))
            .then(|| Sharded::boxed(&self.local, gibbs, part.flatten()))
    }

    fn recomputed_kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        precision: Precision,
        floor: f64,
    ) -> Box<dyn Kernel + 'a> {
        Sharded::boxed(
            &self.local,
            gibbs,
            Self::on_band(gibbs, |band, _| self.local.recomputed_kernel(band, precision, floor)),
        )
    }

    fn pooled_memory(&self, bytes: usize) -> usize {
        self.process_memory(bytes).saturating_mul(world::ranks())
    }

    fn process_memory(&self, bytes: usize) -> usize {
        let ours = bytes / world::neighbours();
        let least = -world::largest(&[-(ours as f64)])[0];
        least as usize
    }

    fn agree_to_stop(&self, reason: Option<StopReason>) -> Option<StopReason> {
        let reasons = [StopReason::Cancelled, StopReason::TimeLimit];
        let wanted = world::largest(&reasons.map(|each| (reason == Some(each)).into()));
        reasons.into_iter().zip(wanted).find(|(_, wanted)| *wanted > 0.0).map(|(reason, _)| reason)
    }

    fn survey(&self, gibbs: &Gibbs<'_>) -> Survey {
        let (rows, columns) = gibbs.shape();
        let mut ours = vec![f64::NEG_INFINITY; rows + columns + 2];
        Self::on_band(gibbs, |band, own| {
            let found = self.local.survey(band);
            ours[own].copy_from_slice(&found.row_peaks);
            ours[rows..].copy_from_slice(
                &[&found.column_peaks[..], &[found.invalid.into(), found.highest]].concat(),
            );
        });
        let all = world::largest(&ours);
        let mut survey = Survey::default();
        survey.row_peaks = all[..rows].to_vec();
        survey.column_peaks = all[rows..][..columns].to_vec();
        survey.invalid = all[rows + columns] > 0.0;
        survey.highest = all[rows + columns + 1];
        survey
    }

    fn measure(&self, gibbs: &Gibbs<'_>) -> Sums {
        let (rows, columns) = gibbs.shape();
        let mut ours = vec![0.0; rows + columns + 1];
        let mut all = vec![0.0; rows + columns + 1];
        let mut sums = Sums::default();
        Self::on_band(gibbs, |band, own| {
            let found = self.local.measure(band);
            ours[own].copy_from_slice(&found.rows);
            ours[rows..].copy_from_slice(&[&found.columns[..], &[found.cost]].concat());
        });
        world::sum(&ours, &mut all);
        sums.rows = all[..rows].to_vec();
        sums.columns = all[rows..][..columns].to_vec();
        sums.cost = all[rows + columns];
        sums
    }

    fn price(&self, gibbs: &Gibbs<'_>, floor: f64, per_node: usize) -> Vec<(usize, usize, f64)> {
        let (first, arcs) =
            Self::on_band(gibbs, |band, own| (own.start, self.local.price(band, floor, per_node)))
                .unwrap_or_default();
        world::gather_entries(first, arcs.into_iter())
    }

    fn min_plus(&self, cost: &Cost<'_>, right: &[f64], out: &mut [f64], width: usize) {
        self.local.min_plus(cost, right, out, width);
    }

    fn heavy_entries(
        &self,
        plan: &ScaledKernel<'_>,
        floors: (&[f64], &[f64]),
        most: usize,
    ) -> Option<SparseMatrix> {
        let part = Self::on_shard(plan, |shard, own| {
            (own.start, self.local.heavy_entries(shard, (&floors.0[own], floors.1), most))
        });
        if world::any(matches!(part, Some((_, None)))) {
            return None;
        }
        let (first, heavy) = part.unwrap_or_default();
        let entries = world::gather_entries(first, heavy.iter().flat_map(SparseMatrix::entries));
        let (rows, columns) = plan.gibbs.shape();
        (entries.len() <= most).then(|| SparseMatrix::from_entries(rows, columns, entries).ok())?
    }

    fn lump(&self, plan: &ScaledKernel<'_>, rows: Groups<'_>, columns: Groups<'_>) -> Vec<f64> {
        let mut all = vec![0.0; rows.count * columns.count];
        let ours =
            Self::on_shard(plan, |shard, own| self.local.lump(shard, rows.part(own), columns));
        world::sum(&ours.unwrap_or_else(|| all.clone()), &mut all);
        all
    }

    fn cholesky(&self, lower: SparseMatrix) -> Option<Box<dyn Cholesky>> {
        let planned = self.local.cholesky(lower);
        let failed = world::any(planned.is_none());
        Some(Box::new(Agreed(planned.filter(|_| !failed)?)))
    }
}

/// A factor that every rank makes for itself, and that fails on all if memory is short on one.
struct Agreed(Box<dyn Cholesky>);

impl Cholesky for Agreed {
    fn size(&self) -> seqot_core::backend::FactorSize {
        self.0.size()
    }

    fn factorize(&mut self) -> bool {
        !world::any(!self.0.factorize())
    }

    fn solve(&mut self, rhs: &mut [f64]) {
        self.0.solve(rhs);
    }
}
