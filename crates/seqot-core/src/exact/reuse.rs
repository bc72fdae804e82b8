//! Carrying an exact solve on to the next problem.
//!
//! From potentials that are far off, the simplex takes ten times as long as from annealed ones. So
//! the last basis is used only after a change that is small beside the error of those.

use std::ops::ControlFlow::{Break, Continue};

use super::annealing;
use super::simplex::forest::{self, Forest};
use super::simplex::{End, Task};
use super::start::Starts;
use crate::engine::Engine;
use crate::entropic::likeness::Earlier;
use crate::entropic::schedule;
use crate::monitor::Monitor;
use crate::presolve::inspect::Inspection;
use crate::{Error, Status, StopReason};

/// The change of the costs, in units of the last epsilon of annealing, at which the two starts
/// take about as long.
const COST_CHANGE: f64 = 1.5;
/// The share of the costs that may change by more. Their rows are then like mass that has moved.
const OUTLIERS: f64 = 0.01;
/// The same for the share of the mass that has moved, if it all goes one way, times the factor by
/// which annealing cools.
const MASS_CHANGE: f64 = 0.3;

/// What one exact solve leaves to the next.
#[derive(Default)]
pub struct Reusable<'a> {
    /// The last problem that the simplex solved.
    last: Option<(Earlier<'a>, Forest)>,
}

impl<'a> Reusable<'a> {
    pub(super) fn has_basis(&self) -> bool {
        self.last.is_some()
    }

    /// Runs the simplex from the last basis if that is near, and otherwise from annealed potentials.
    pub(super) fn solve(
        &mut self,
        engine: &Engine<'a, '_>,
        task: Task<'_>,
        starts: &Starts<'_, 'a, '_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<End<'a>, Error> {
        let now = Earlier::of(&engine.problem);
        let last = self.last.as_ref().filter(|_| starts.is_cold());
        let near = last.filter(|(earlier, forest)| is_near(earlier, forest, &now, task.found));
        let warm =
            near.map(|(_, forest)| forest::solve(engine, task, &forest.clone().into(), monitor));
        let stalled = Status::Stopped(StopReason::Stalled);
        let (end, forest) = match warm.filter(|(end, _)| status(end) != Some(&stalled)) {
            Some(warm) => warm,
            None => match starts.best(monitor)? {
                Break(solution) => return Ok(solution.into()),
                Continue(start) => forest::solve(engine, task, &start, monitor),
            },
        };
        if status(&end) == Some(&Status::Solved) {
            self.last = Some((now, forest));
        }
        Ok(end)
    }
}

fn status<'e>(end: &'e End<'_>) -> Option<&'e Status> {
    if let End::Answered(answer) = end { Some(answer.solution.status()) } else { None }
}

fn is_near(earlier: &Earlier<'_>, forest: &Forest, now: &Earlier<'_>, found: &Inspection) -> bool {
    let problem = &now.problem;
    // The simplex gives no arcs to a node with an infinite potential.
    let mut values = forest.potentials.values.iter().zip(&found.start.values);
    let agree = |(last, cold): (&f64, &f64)| last == cold || (last.is_finite() && cold.is_finite());
    if !earlier.has_form_of(problem) || !values.all(agree) {
        return false;
    }
    let cooling = annealing::cooling(problem);
    let epsilon = schedule::typical_epsilon(problem, found).unwrap_or(0.0) / cooling;
    earlier.mass_change(problem) * cooling <= MASS_CHANGE
        && earlier.cost_change(now, OUTLIERS) <= COST_CHANGE * epsilon
}
