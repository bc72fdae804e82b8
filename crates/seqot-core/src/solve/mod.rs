//! The entry points, and the choice of method.

mod assignment;
mod batch;
mod cuts;
mod divergence;
mod footprint;
mod kept;
mod recentred;
mod regularised;
mod route;
mod shortage;
mod soft_range;
mod solver;

use std::ops::ControlFlow;

pub use assignment::Assignment;
pub use batch::{solve_batch, solve_many};
pub use divergence::Divergence;
pub use footprint::{Footprint, check};
pub use solver::Solver;

use crate::engine::{Engine, MemoryShare};
use crate::monitor::Monitor;
use crate::{Error, LinearBackend, Observer, Problem, Progress, Settings, Solution};

/// Solves `problem` on `backend`.
///
/// # Errors
///
/// For bad costs or settings, and for want of memory. A run that stops early, or proves that no
/// plans exist, is `Ok` with that [`Status`](crate::Status).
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
    let memory = MemoryShare::of(backend, settings.memory_limit);
    let engine = Engine::sharing(problem, backend, memory);
    let mut monitor = Monitor::new(settings, backend, observer);
    monitor.leave_time_to_finish(&engine);
    route::solve(&engine, settings, &mut monitor, None)
}
