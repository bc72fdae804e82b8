//! The regularised solve, from presolve to a solution of the problem as it was given.

use super::{cuts, recentred, soft_range};
use crate::certify::summary;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::feasibility::{self, Question};
use crate::presolve::inspect::{Inspection, inspect};
use crate::presolve::restriction::Restriction;
use crate::{
    Error, Infeasibility, Problem, Settings, Solution, Status, StopReason, entropic, exact,
};

/// A cost is prohibitive here only at this many times epsilon and the weights of soft ends.
const OUT_OF_REACH: f64 = 1e4;
/// A residual below this much a leg is the rounding of sums, which no potentials cure.
const SUMS_ERROR: f64 = 1e-13;
/// Ordinary problems take tens or hundreds of iterations. A run that takes this many may never end.
const CRAWLING: u64 = 5000;
/// Along more layers than this, entropy takes the optimum too far from the unregularised one.
const FEW_LAYERS: usize = 16;
/// Flow below this share of the tolerance, at both of its ends, is no reason to keep an arc.
const NEGLIGIBLE: f64 = 1e-3;

/// The largest cost that the objective weighs against the transport costs.
pub fn softest(problem: &Problem<'_>, epsilon: f64) -> f64 {
    problem.parts().softness.into_iter().flatten().fold(epsilon, f64::max)
}

/// The iteration, and where that stalls or crawls on a small problem, the last resort.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    epsilon: f64,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    reusable: Option<&mut entropic::Reusable<'a>>,
) -> Result<Solution<'a>, Error> {
    if !cuts::can_afford(&engine.problem) {
        let only = iterate(engine, found, epsilon, settings, monitor, reusable)?;
        return Ok(soft_range::explained(engine, only, epsilon));
    }
    let (mut first, was_paused) = monitor.pausing_after(CRAWLING, |monitor| {
        let first = iterate(engine, found.clone(), epsilon, settings, monitor, reusable);
        first.map(|first| (first, monitor.is_paused()))
    })?;
    if was_paused && may_be_cured(&first, settings) && recentred::may_help(&engine.problem) {
        // A crawl is often on its way to routes that the unregularised optimum has open already.
        let centred = monitor.pausing_after(CRAWLING, |monitor| {
            recentred::solve(engine, epsilon, settings, monitor, below_ceiling)
        })?;
        first = better(first, centred, epsilon);
    }
    if !may_be_cured(&first, settings) {
        return Ok(first);
    }
    let second = cuts::solve(engine, &first, epsilon, settings.tolerance, monitor)?;
    let second = soft_range::explained(engine, second, epsilon);
    if was_paused && may_be_cured(&second, settings) {
        // The crawl may yet arrive.
        return iterate(engine, found, epsilon, settings, monitor, None);
    }
    Ok(better(first, second, epsilon))
}

/// The iteration on the costs as they are, and if its potentials lack digits, on reduced costs.
fn iterate<'a>(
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
    let first = match restricted(engine, found, epsilon, settings, monitor, reusable)? {
        Ok(solution) => soft_range::checked(engine, solution, epsilon),
        Err(proof) if !has_ceiling => return Ok(Solution::infeasible(problem, *proof)),
        // A prohibitive cost must be paid.
        Err(_) => return recentred::solve(engine, epsilon, settings, monitor, below_ceiling),
    };
    if monitor.is_paused() || !may_be_cured(&first, settings) || !recentred::may_help(problem) {
        return Ok(first);
    }
    let second = recentred::solve(engine, epsilon, settings, monitor, below_ceiling)?;
    Ok(better(first, second, epsilon))
}

/// Whether the run stalled, at more than the rounding of its sums.
fn may_be_cured(solution: &Solution<'_>, settings: &Settings) -> bool {
    let rounding = SUMS_ERROR * solution.problem.legs().len() as f64;
    let at_rounding = settings.tolerance < solution.residual && solution.residual <= rounding;
    solution.status == Status::Stopped(StopReason::Stalled) && !at_rounding
}

/// The `second` attempt, unless that stopped too and the `first` came nearer.
pub fn better<'a>(first: Solution<'a>, second: Solution<'a>, epsilon: f64) -> Solution<'a> {
    let Status::Stopped(reason) = second.status else { return second };
    let keeps_first = second.epsilon != Some(epsilon) || first.residual < second.residual;
    if keeps_first { first.judged(false, reason) } else { second }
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
        return anneal(engine, found, epsilon, settings, monitor, &measure, reusable).map(Ok);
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
    anneal(&restricted, start, epsilon, settings, monitor, &measure, reusable).map(Ok)
}

/// The iteration, which may take a shortcut through the unregularised optimum.
fn anneal<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    epsilon: f64,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    measure: entropic::Measure<'_, 'a>,
    reusable: Option<&mut entropic::Reusable<'a>>,
) -> Result<Solution<'a>, Error> {
    let shortcut: entropic::Shortcut<'_> = &|monitor| unregularised(engine, monitor);
    let problem = &engine.problem;
    let is_near = !problem.is_soft() && problem.layers().len() <= FEW_LAYERS;
    let services = entropic::Services { measure, shortcut: is_near.then_some(shortcut) };
    entropic::solve(engine, found, epsilon, settings, monitor, services, reusable)
}

/// The optimal potentials without an epsilon. Unlike annealing, the simplex takes no longer to move
/// a potential far than to move it a little.
fn unregularised(
    engine: &Engine<'_, '_>,
    monitor: &mut Monitor<'_>,
) -> Result<Option<Potentials>, Error> {
    let optimum = exact::solve(engine, inspect(engine, None)?, &Settings::exact(), monitor, None)?;
    monitor.gap = None;
    let start = || Ok(inspect(engine, Some(&optimum.warm_start()))?.start);
    optimum.is_solved().then(start).transpose()
}
