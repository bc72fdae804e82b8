//! From a problem to a solution, on any backend. The engine holds only vectors as long as the nodes.

mod auto;
mod bound;
mod feasibility;
mod inspect;
mod log_domain;
mod potentials;
mod rounding;
mod scaling;
mod sinkhorn;
mod summary;
mod theorem_23;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

pub use sinkhorn::Sinkhorn;

use crate::backend::{Gibbs, Sums, Survey};
use crate::progress::Monitor;
use crate::settings::Goal;
use crate::{
    Error, Leg, LinearBackend, Method, Observer, Problem, Progress, Settings, Solution, Status,
};

/// Solves `problem` on `backend`.
///
/// # Errors
///
/// For bad costs or settings, and for want of memory. A run that stops early, or proves that no
/// plans exist, is `Ok` with that [`Status`].
pub fn solve<'a>(
    problem: &Problem<'a>,
    settings: &Settings,
    backend: &dyn LinearBackend,
) -> Result<Solution<'a>, Error> {
    solve_observed(problem, settings, backend, &mut |_: &Progress| ControlFlow::Continue(()))
}

/// As [`solve`], telling `observer` of each iteration.
pub fn solve_observed<'a>(
    problem: &Problem<'a>,
    settings: &Settings,
    backend: &dyn LinearBackend,
    observer: &mut dyn Observer,
) -> Result<Solution<'a>, Error> {
    settings.check()?;
    let started = Instant::now();
    let mut monitor = Monitor::new(settings, observer);
    let engine = Engine::new(problem, backend, settings.memory_limit);
    let solution = engine.enter(|| engine.run(settings, &mut monitor))?;
    Ok(Solution {
        iterations: monitor.iterations,
        passes: engine.passes(),
        elapsed: started.elapsed(),
        ..solution
    })
}

/// A problem on a backend, with a count of the reads of its legs.
#[derive(Clone)]
pub(crate) struct Engine<'a, 'b> {
    pub problem: Problem<'a>,
    pub backend: &'b dyn LinearBackend,
    memory_limit: usize,
    reads: Arc<AtomicU64>,
}

impl<'a, 'b> Engine<'a, 'b> {
    pub fn new(
        problem: &Problem<'a>,
        backend: &'b dyn LinearBackend,
        memory_limit: Option<usize>,
    ) -> Self {
        let memory_limit = memory_limit.unwrap_or(usize::MAX);
        Self { problem: problem.clone(), backend, memory_limit, reads: Arc::default() }
    }

    fn run(&self, settings: &Settings, monitor: &mut Monitor<'_>) -> Result<Solution<'a>, Error> {
        let slack = match settings.goal {
            // Undelivered mass counts twice in the residual; half of the tolerance may go to that.
            Goal::Regularised { .. } => settings.tolerance / 4.0,
            Goal::Within { .. } => 0.0,
        };
        let found = self.inspect(settings.warm_start.as_ref())?;
        if let Some(proof) = self.infeasibility(&found, slack) {
            return Ok(Solution::empty(&self.problem, Status::Infeasible(proof)));
        }
        match (settings.goal, settings.method) {
            (Goal::Regularised { epsilon }, Method::Auto) => {
                auto::solve(self, found, epsilon, settings, monitor)
            }
            (Goal::Regularised { epsilon }, Method::Paper) => {
                sinkhorn::solve(self, found, epsilon, settings, monitor)
            }
            (Goal::Within { delta }, _) => theorem_23::solve(self, found, delta, monitor),
        }
    }

    /// Runs `work` among the backend's threads, unless the problem is too small to use them.
    pub fn enter<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let workers = self.backend.workers();
        if workers.share(self.problem.entries()) == 1 {
            return work();
        }
        let (mut work, mut result) = (Some(work), None);
        workers.enter(&mut || result = work.take().map(|work| work()));
        result.expect("`Workers::enter` runs its work")
    }

    pub fn count_reads(&self, legs: usize) {
        self.reads.fetch_add(legs as u64, Ordering::Relaxed);
    }

    pub fn passes(&self) -> u64 {
        self.reads.load(Ordering::Relaxed).div_ceil(self.problem.legs().len() as u64)
    }

    pub fn survey(&self, gibbs: &Gibbs<'_>) -> Survey {
        self.count_reads(1);
        self.backend.survey(gibbs)
    }

    pub fn measure(&self, gibbs: &Gibbs<'_>) -> Sums {
        self.count_reads(1);
        self.backend.measure(gibbs)
    }

    /// How many threads may take legs side by side, for work of this many entries.
    fn leg_threads(&self, entries: usize) -> usize {
        // Large legs go one by one, each on all threads, which shares unequal work more evenly.
        const LARGE: usize = 400_000;
        let legs = self.problem.legs().len();
        if entries / legs >= LARGE { 1 } else { self.backend.workers().share(entries).min(legs) }
    }

    /// The results of `work` on each leg and its number.
    pub fn map_legs<T: Send>(&self, work: impl Fn(usize, &Leg<'a>) -> T + Sync) -> Vec<T> {
        let legs = self.problem.legs();
        self.backend
            .workers()
            .map(self.leg_threads(self.problem.entries()), legs.len(), |i| work(i, &legs[i]))
    }
}
