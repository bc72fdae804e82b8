//! From a problem to a solution, on any backend. The engine holds only vectors as long as the nodes.

mod auto;
mod batch;
mod bound;
mod exact;
mod feasibility;
mod inspect;
mod log_domain;
mod max_flow;
mod potentials;
mod rounding;
mod rules;
mod scale;
mod scaling;
mod sinkhorn;
mod storage;
mod summary;
mod theorem_23;
mod verify;
mod warm;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

pub use batch::solve_batch;
pub use sinkhorn::Sinkhorn;
pub use storage::{Footprint, check};
pub use verify::{Verification, verify};

use self::inspect::Inspection;
use crate::backend::{Gibbs, Sums, Survey};
use crate::problem::Role;
use crate::progress::Monitor;
use crate::settings::Goal;
use crate::{
    Error, Leg, LinearBackend, Method, Observer, Problem, Progress, Settings, Solution, Status,
    StopReason,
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
    let memory_limit = settings.memory_limit.map(|bytes| backend.pooled_memory(bytes));
    Engine::new(problem, backend, memory_limit)
        .solve(settings, &mut Monitor::new(settings, backend, observer))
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

    fn solve(&self, settings: &Settings, monitor: &mut Monitor<'_>) -> Result<Solution<'a>, Error> {
        let started = Instant::now();
        let solution = self.enter(|| self.run(settings, monitor))?;
        Ok(Solution {
            iterations: monitor.iterations,
            passes: self.passes(),
            elapsed: started.elapsed(),
            ..solution
        })
    }

    /// Runs from the warm start of `settings` if it has one that serves, and otherwise cold.
    fn run(&self, settings: &Settings, monitor: &mut Monitor<'_>) -> Result<Solution<'a>, Error> {
        check_rules(&self.problem, settings.goal)?;
        if let Some(start) = &settings.warm_start {
            let found = self.inspect(Some(start))?;
            if warm::in_scale(&self.problem, &found, settings.goal) {
                let solution = self.run_from(found, settings, monitor)?;
                let stalled = solution.status == Status::Stopped(StopReason::Stalled);
                if !stalled || settings.method == Method::Paper {
                    return Ok(solution);
                }
            }
        }
        let cold = Settings { warm_start: None, ..*settings };
        self.run_from(self.inspect(None)?, &cold, monitor)
    }

    fn run_from(
        &self,
        found: Inspection,
        settings: &Settings,
        monitor: &mut Monitor<'_>,
    ) -> Result<Solution<'a>, Error> {
        let proof = match (settings.goal, settings.method) {
            // Undelivered mass counts twice in the residual; half of the tolerance may go to that.
            (Goal::Regularised { .. }, _) => self.infeasibility(&found, settings.tolerance / 4.0),
            (_, Method::Paper) => self.infeasibility(&found, 0.0),
            // The simplex finds out by itself, at no cost to feasible problems.
            _ => self.stranded(&found).and_then(|_| self.infeasibility(&found, 0.0)),
        };
        if let Some(proof) = proof {
            return Ok(Solution::empty(&self.problem, Status::Infeasible(proof)));
        }
        match (settings.goal, settings.method) {
            (Goal::Regularised { epsilon }, Method::Paper) => {
                sinkhorn::solve(self, found, epsilon, settings, monitor)
            }
            (Goal::Regularised { epsilon }, _) => {
                auto::solve(self, found, epsilon, settings, monitor)
            }
            (Goal::Within { delta }, Method::Paper) => {
                theorem_23::solve(self, found, delta, monitor)
            }
            _ => exact::solve(self, found, settings, monitor),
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

    /// How many threads may take these `legs` side by side, for work of this many entries.
    fn leg_threads(&self, legs: usize, entries: usize) -> usize {
        // Large legs go one by one, each on all threads, which shares unequal work more evenly.
        const LARGE: usize = 400_000;
        if legs < 2 || entries / legs >= LARGE {
            return 1;
        }
        self.backend.workers().share(entries).min(legs)
    }

    /// The results of `work` on each leg and its number.
    pub fn map_legs<T: Send>(&self, work: impl Fn(usize, &Leg<'a>) -> T + Sync) -> Vec<T> {
        let legs = self.problem.legs();
        let threads = self.leg_threads(legs.len(), self.problem.entries());
        self.backend.workers().map(threads, legs.len(), |i| work(i, &legs[i]))
    }

    /// The results of `work` on the legs with these `numbers`.
    fn map_some_legs<T: Send>(
        &self,
        numbers: &[usize],
        work: impl Fn(&Leg<'a>) -> T + Sync,
    ) -> Vec<T> {
        let leg = |i: usize| &self.problem.legs()[numbers[i]];
        let entries = (0..numbers.len()).map(|i| leg(i).cost.entries()).sum();
        let threads = self.leg_threads(numbers.len(), entries);
        self.backend.workers().map(threads, numbers.len(), |i| work(leg(i)))
    }
}

/// Refuses a rule that the goal cannot honour.
fn check_rules(problem: &Problem<'_>, goal: Goal) -> Result<(), Error> {
    let regularised = matches!(goal, Goal::Regularised { .. });
    let mut links = problem.links().iter();
    let message = match links.find(|link| matches!(link.role, Role::Bounded(_))) {
        Some(link) if regularised => format!(
            "the regularised solve cannot honour `{}` on arcs; leave out epsilon",
            if link.lower > 0.0 { "lower" } else { "capacity" }
        ),
        _ if problem.is_soft() && !regularised => "soft ends need an epsilon".to_owned(),
        _ => return Ok(()),
    };
    Err(Error::Unsupported(message))
}
