//! A solver for loops, which keeps what one solve leaves for the next.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::kept::Kept;
use super::route;
use crate::engine::{Engine, MemoryShare};
use crate::entropic::likeness::Earlier;
use crate::monitor::Monitor;
use crate::presolve::inspect::{Inspection, inspect};
use crate::settings::Goal;
use crate::{Error, Leg, LinearBackend, Method, Observer, Problem, Progress, Settings, Solution};
use crate::{entropic, exact};

/// The kernels, the last regularised run and the last basis may each hold the distances of an
/// earlier problem.
const STALE_MATRICES: usize = 3;

/// Solves one problem after another, each from where the last one ended.
///
/// It takes any problems and settings, and its answers pass the same tests as those of
/// [`solve`](crate::solve). It saves time where only the masses differ, or the costs a little.
///
/// It holds the kernels, distances and costs of the last problem until it is dropped. So costs that change
/// in a loop must be owned by their [`Cost`](crate::Cost), or outlive the solver. A clone of a cost
/// that it has checked may not be searched for NaN again.
pub struct Solver<'a> {
    backend: Arc<dyn LinearBackend + Send + 'a>,
    /// The limit that the kernels were sized for.
    memory_limit: Option<usize>,
    reusable: Reusable<'a>,
}

/// What the solves so far have left.
#[derive(Default)]
pub struct Reusable<'a> {
    /// The last first read, if it found every arc there at an ordinary cost.
    inspected: Option<(Earlier<'a>, Inspection)>,
    kept: Kept<'a>,
    pub regularised: entropic::Reusable<'a>,
    pub exact: exact::Reusable<'a>,
}

impl<'a> Solver<'a> {
    /// A solver on `backend` that has solved nothing yet.
    pub fn on(backend: Arc<dyn LinearBackend + Send + 'a>) -> Self {
        Self { backend, memory_limit: None, reusable: Reusable::default() }
    }

    /// As [`solve`](crate::solve). A warm start in `settings` takes the place of the last solve.
    ///
    /// # Errors
    ///
    /// Those of [`solve`](crate::solve). The solver can still be used afterwards.
    pub fn solve(
        &mut self,
        problem: &Problem<'a>,
        settings: &Settings,
    ) -> Result<Solution<'a>, Error> {
        self.solve_observed(problem, settings, &mut |_: &Progress| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), telling `observer` of each iteration.
    pub fn solve_observed(
        &mut self,
        problem: &Problem<'a>,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Solution<'a>, Error> {
        settings.check()?;
        self.make_room(settings);
        let backend = self.backend.as_ref();
        let memory = MemoryShare::of(backend, settings.memory_limit);
        let engine = Engine::sharing(problem, backend, memory);
        let mut monitor = Monitor::new(settings, backend, observer);
        monitor.leave_time_to_finish(&engine);
        route::solve(&engine, settings, &mut monitor, Some(&mut self.reusable))
    }

    /// Frees the kernels, unless this solve will count them against its memory.
    fn make_room(&mut self, settings: &Settings) {
        let limit = std::mem::replace(&mut self.memory_limit, settings.memory_limit);
        let is_regularised = matches!(settings.goal, Goal::Regularised { .. });
        if limit != settings.memory_limit || !is_regularised || settings.method == Method::Paper {
            self.reusable.regularised = entropic::Reusable::default();
        }
    }
}

impl fmt::Debug for Solver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").field("backend", &self.backend.name()).finish_non_exhaustive()
    }
}

impl<'a> Reusable<'a> {
    /// The distances to keep for this solve. If those of other points leave them no room, all that
    /// holds on to those is forgotten.
    pub fn distances(&mut self, engine: &Engine<'a, '_>, settings: &Settings) -> Kept<'a> {
        if !self.kept.fits_beside(engine, settings, STALE_MATRICES) {
            *self = Self::default();
        }
        self.kept = Kept::for_solve(engine, settings, &self.kept);
        self.kept.clone()
    }

    /// The first read of the costs, or the last one if it would find the same. An exact answer
    /// takes its tolerance from that read, and so always makes it.
    pub fn inspect(&mut self, engine: &Engine<'a, '_>, goal: Goal) -> Result<Inspection, Error> {
        let problem = &engine.problem;
        let last = self.inspected.take();
        if !matches!(goal, Goal::Regularised { .. }) {
            return inspect(engine, None);
        }
        let now = Earlier::of(problem);
        let found = match last.filter(|(earlier, _)| reads_alike(earlier, &now)) {
            Some((_, mut found)) => {
                found.start.log_unit = problem.unit().ln() - problem.mass().ln();
                found
            }
            None => inspect(engine, None)?,
        };
        // With every arc there, which nodes can carry flow does not depend on the costs.
        let is_plain = found.ceiling.is_infinite() && found.is_complete(problem, f64::INFINITY);
        self.inspected = is_plain.then(|| (now, found.clone()));
        Ok(found)
    }
}

/// Whether `now` needs no check of its costs, and has the same nodes that can carry flow. Distances
/// need none in any case. An address cannot have been reused, since `earlier` holds its costs.
fn reads_alike(earlier: &Earlier<'_>, now: &Earlier<'_>) -> bool {
    let is_checked =
        |(x, y): (&Leg<'_>, &Leg<'_>)| x.cost.is(&y.cost) || y.cost.is_between_points();
    let may_idle = |problem: &Problem<'_>, node: usize| problem.most_taken(node) > 0.0;
    let (before, problem) = (&earlier.problem, &now.problem);
    earlier.has_form_of(problem)
        && earlier.has_sample_of(now)
        && before.legs().iter().zip(problem.legs()).all(is_checked)
        && (problem.links().iter())
            .all(|link| may_idle(before, link.tail) == may_idle(problem, link.tail))
}
