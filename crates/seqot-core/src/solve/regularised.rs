//! The regularised solve, from presolve to a solution of the problem as it was given.

use super::recentred;
use crate::certify::summary;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::feasibility::{self, Question};
use crate::presolve::inspect::{Inspection, inspect};
use crate::presolve::restriction::Restriction;
use crate::{Error, Infeasibility, Problem, Settings, Solution, Status, entropic};

/// A cost is prohibitive here only at this many times epsilon and the weights of soft ends.
const OUT_OF_REACH: f64 = 1e4;
/// Flow below this share of the tolerance, at both of its ends, is no reason to keep an arc.
const NEGLIGIBLE: f64 = 1e-3;

/// The largest cost that the objective weighs against the transport costs.
pub fn softest(problem: &Problem<'_>, epsilon: f64) -> f64 {
    problem.parts().softness.into_iter().flatten().fold(epsilon, f64::max)
}

pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    mut found: Inspection,
    epsilon: f64,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    reusable: Option<&mut entropic::Reusable<'a>>,
) -> Result<Solution<'a>, Error> {
    let problem = &engine.problem;
    if found.ceiling < OUT_OF_REACH * softest(problem, epsilon) {
        found.ceiling = f64::INFINITY;
    }
    let has_ceiling = found.ceiling.is_finite();
    let stalled = match restricted(engine, found, epsilon, settings, monitor, reusable)? {
        Err(proof) if !has_ceiling => {
            return Ok(Solution::infeasible(problem, *proof));
        }
        // A prohibitive cost must be paid.
        Err(_) => None,
        Ok(solution) if recentred::may_help(&solution, settings) => Some(solution),
        Ok(solution) => return Ok(solution),
    };
    let solution = recentred::solve(engine, epsilon, settings, monitor, below_ceiling)?;
    let Status::Stopped(reason) = solution.status else { return Ok(solution) };
    let is_better = |first: &Solution<'_>| {
        solution.epsilon != Some(epsilon) || first.residual < solution.residual
    };
    Ok(stalled.filter(is_better).map_or(solution, |first| first.judged(false, reason)))
}

/// Solves with only the arcs below the ceiling that a feasible flow can use, and judges the result
/// on all arcs. The inner error proves that those arcs are not enough.
fn below_ceiling<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    epsilon: f64,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Result<Result<Solution<'a>, Box<Infeasibility>>, Error> {
    restricted(engine, found, epsilon, settings, monitor, None)
}

/// As [`below_ceiling`], from what an earlier solve has left.
fn restricted<'a>(
    engine: &Engine<'a, '_>,
    mut found: Inspection,
    epsilon: f64,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    reusable: Option<&mut entropic::Reusable<'a>>,
) -> Result<Result<Solution<'a>, Box<Infeasibility>>, Error> {
    let ceiling = found.ceiling;
    let components =
        Some(NEGLIGIBLE * settings.tolerance.min(1.0) / engine.problem.layers().len() as f64);
    let feasible = match feasibility::check(engine, &found, Question { ceiling, components }) {
        Ok(feasible) => feasible,
        Err(proof) => return Ok(Err(proof)),
    };
    let engine = &mut engine.clone();
    feasibility::adopt(feasible.mended, engine, &mut found, settings.warm_start.as_ref())?;
    let restrict = |components| Restriction::new(&engine.problem, &found, components, ceiling);
    let Some(restriction) = feasible.components.and_then(restrict) else {
        let measure =
            |potentials: &Potentials, epsilon| summary::regularised(engine, potentials, epsilon);
        return entropic::solve(engine, found, epsilon, settings, monitor, &measure, reusable)
            .map(Ok);
    };
    let restricted = engine.with_problem(restriction.problem.clone());
    let start = Inspection { ceiling, ..inspect(&restricted, settings.warm_start.as_ref())? };
    let measure = |potentials: &Potentials, epsilon| {
        summary::regularised(
            engine,
            &restriction.restore(potentials.clone(), &found, epsilon),
            epsilon,
        )
    };
    entropic::solve(&restricted, start, epsilon, settings, monitor, &measure, reusable).map(Ok)
}
