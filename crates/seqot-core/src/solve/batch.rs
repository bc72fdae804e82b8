//! Many problems in one call, side by side.

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::kept::Kept;
use super::route;
use crate::engine::{Engine, MemoryShare};
use crate::entropic::shared_kernel::SharedKernel;
use crate::monitor::Monitor;
use crate::{Error, LinearBackend, Observer, Problem, Progress, Settings, Solution};

/// The problems whose vectors make one matrix: enough for a product to run at full speed.
const GROUP: usize = 32;
/// A solve reads each cost at least about this often, which says how many threads are worth it.
const READS: usize = 8;
/// However small it is, it takes as long as reading this many costs.
const FIXED_READS: usize = 10_000;

/// Solves each of `problems`, in order. To share work, give them clones of the same [`Cost`](crate::Cost).
///
/// The time limit and `observer` cover the whole batch, and the limit on iterations each problem.
///
/// # Errors
///
/// The first that [`solve`](crate::solve) would give.
pub fn solve_batch<'a>(
    problems: &[Problem<'a>],
    settings: &Settings,
    backend: &dyn LinearBackend,
    observer: &mut dyn Observer,
) -> Result<Vec<Solution<'a>>, Error> {
    solve_many(problems, settings, backend, observer)?.into_iter().collect()
}

/// As [`solve_batch`], with an outcome for each problem, so that a bad one does not discard the others.
///
/// # Errors
///
/// For bad settings.
pub fn solve_many<'a>(
    problems: &[Problem<'a>],
    settings: &Settings,
    backend: &dyn LinearBackend,
    observer: &mut dyn Observer,
) -> Result<Vec<Result<Solution<'a>, Error>>, Error> {
    settings.check()?;
    let workers = backend.workers();
    let work = problems.iter().map(|problem| problem.entries().saturating_mul(READS));
    let work = work.fold(FIXED_READS.saturating_mul(problems.len()), usize::saturating_add);
    let threads = workers.share(work).min(problems.len()).max(1);
    let started = Instant::now();
    let mut memory = MemoryShare::of(backend, settings.memory_limit).among(threads);
    let kept = problems.split_first().map_or_else(Kept::default, |(first, others)| {
        Kept::for_batch(&Engine::sharing(first, backend, memory), others, settings)
    });
    memory.bytes -= kept.bytes.div_ceil(threads);
    let problems = &Vec::from_iter(problems.iter().map(|problem| kept.problem(problem)));
    let batch = Batch {
        settings,
        backend,
        memory,
        started,
        observer: Mutex::new((observer, ControlFlow::Continue(()))),
    };
    let mut solved = Vec::new();
    workers.enter(&mut || {
        let shared = batch.monitored(|monitor| {
            SharedKernel::new(problems, settings, backend, Some(batch.memory.bytes), monitor)
        });
        let size = if shared.is_some() { GROUP.min(problems.len().div_ceil(threads)) } else { 1 };
        let groups: Vec<_> = problems.chunks(size).collect();
        solved = workers
            .map(threads, groups.len(), |group| batch.solve_group(groups[group], shared.as_ref()));
    });
    Ok(solved.into_iter().flatten().map(|solution| Ok(kept.release(solution?))).collect())
}

struct Batch<'b> {
    settings: &'b Settings,
    backend: &'b dyn LinearBackend,
    /// Each thread's share of the memory limit.
    memory: MemoryShare,
    started: Instant,
    /// The caller's observer, and whether it has asked to stop.
    observer: Mutex<(&'b mut dyn Observer, ControlFlow<()>)>,
}

impl Batch<'_> {
    /// Those that do not converge on the `shared` kernel go on alone.
    fn solve_group<'a>(
        &self,
        problems: &[Problem<'a>],
        shared: Option<&SharedKernel<'a, '_>>,
    ) -> Vec<Result<Solution<'a>, Error>> {
        let converged = match shared {
            Some(shared) => self.monitored(|monitor| shared.solve(problems, monitor)),
            None => vec![None; problems.len()],
        };
        let solutions = problems.iter().zip(converged).map(|(problem, solution)| match solution {
            Some(solution) => Ok(solution),
            None => self.solve_alone(problem),
        });
        solutions.collect()
    }

    fn solve_alone<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>, Error> {
        let engine = Engine::sharing(problem, self.backend, self.memory);
        self.monitored(|monitor| {
            monitor.leave_time_to_finish(&engine);
            route::solve(&engine, self.settings, monitor, None)
        })
    }

    /// Runs `work` with a count of iterations of its own, and the batch's clock and observer.
    fn monitored<T>(&self, work: impl FnOnce(&mut Monitor<'_>) -> T) -> T {
        let mut observer = |progress: &Progress| {
            let mut shared = self.observer.lock().unwrap_or_else(PoisonError::into_inner);
            let (observer, verdict) = &mut *shared;
            if verdict.is_continue() {
                *verdict = observer.observe(progress);
            }
            *verdict
        };
        let mut monitor = Monitor::new(self.settings, self.backend, &mut observer);
        monitor.started = self.started;
        work(&mut monitor)
    }
}
