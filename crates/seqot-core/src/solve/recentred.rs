//! The regularised solve where potentials are too large beside epsilon for `f64`.
//!
//! Subtracting any potentials from the costs changes no plan. The exact optimum's take out all
//! that a flow must pay, and leave potentials of the size of epsilon.

use std::sync::Arc;

use super::regularised::softest;
use crate::certify::summary;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::exact;
use crate::monitor::Monitor;
use crate::presolve::feasibility;
use crate::presolve::inspect::{Inspection, inspect};
use crate::solution::WidePotentials;
use crate::wide::Wide;
use crate::{Error, Infeasibility, Method, Problem, Settings, Solution, StopReason};

/// Each node can move the potentials beyond it by epsilon times the logarithm of a ratio of masses.
/// Arcs that are further from tight than this much a node stay closed.
const REACH: f64 = 100.0;

/// How the problem with reduced costs is solved.
pub type Solver<'a> = fn(
    &Engine<'a, '_>,
    Inspection,
    f64,
    &Settings,
    &mut Monitor<'_>,
) -> Result<Result<Solution<'a>, Box<Infeasibility>>, Error>;

/// With two soft ends nothing must be paid.
pub fn may_help(problem: &Problem<'_>) -> bool {
    problem.fixed_mass() > 0.0
}

pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    epsilon: f64,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    solver: Solver<'a>,
) -> Result<Solution<'a>, Error> {
    let found = inspect(engine, None)?;
    let engine = &match feasibility::mended(engine, &found) {
        Ok(mended) => engine.with_problem(mended),
        Err(proof) => return Ok(Solution::infeasible(&engine.problem, *proof)),
    };
    let problem = &engine.problem;
    let centre = match exact_potentials(engine, epsilon, monitor)? {
        Ok(centre) => centre,
        Err(reason) => {
            return Ok(summary::regularised(engine, &found.start, epsilon)
                .solution
                .judged(false, reason));
        }
    };
    let reduced = engine.with_problem(centre.reduced_problem(problem));
    let ceiling = REACH * problem.nodes() as f64 * softest(problem, epsilon);
    let cold = Settings { warm_start: None, ..*settings };
    let start = Inspection { ceiling, ..inspect(&reduced, None)? };
    let inner = match solver(&reduced, start, epsilon, &cold, monitor)? {
        Ok(found) => found,
        Err(_) => {
            let stalled = summary::regularised(engine, &found.start, epsilon).solution;
            return Ok(stalled.judged(false, StopReason::Stalled));
        }
    };
    let solved = inner.is_solved();
    let reason = inner.stop_reason();
    Ok(inner.around(problem, centre).judged(solved, reason))
}

/// Optimal potentials of the unregularised problem, in which a soft end is free and at the ground.
pub fn exact_potentials(
    engine: &Engine<'_, '_>,
    epsilon: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Result<Arc<WidePotentials>, StopReason>, Error> {
    let problem = &engine.problem;
    let free = engine.with_problem(if problem.is_soft() {
        problem.with_free_end()
    } else {
        problem.clone()
    });
    let settings = Settings::exact().method(Method::Simplex);
    let answer = exact::answer(&free, inspect(&free, None)?, &settings, epsilon, monitor)?;
    let reason = answer.solution.stop_reason();
    Ok(answer.optimum.map(|optimum| normalised(problem, &optimum, &answer.solution)).ok_or(reason))
}

/// The same `optimum` as the regularised one has it: with soft nodes at the ground, and no negative
/// toll. Nodes that the simplex left out take their potentials from its `solution`.
fn normalised(
    problem: &Problem<'_>,
    optimum: &WidePotentials,
    solution: &Solution<'_>,
) -> Arc<WidePotentials> {
    let mut centre = optimum.exact().to_vec();
    let stated = Potentials::from_layers(problem, &solution.potentials, &solution.tolls);
    for (node, centre) in centre.iter_mut().enumerate().take(problem.nodes()) {
        if problem.softness(node).is_some() {
            *centre = Wide::default();
        } else if !optimum.rounded()[node].is_finite() {
            *centre = Wide::from(stated.values[node]);
        }
    }
    WidePotentials::without_negative_tolls(problem, centre)
}
