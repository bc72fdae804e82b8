//! One problem's way through presolve to a method.

use std::time::Instant;

use super::kept::Kept;
use super::solver::Reusable;
use super::{regularised, shortage};
use crate::engine::Engine;
use crate::entropic::symmetric;
use crate::monitor::Monitor;
use crate::presolve::feasibility::{self, Question};
use crate::presolve::inspect::{Inspection, inspect};
use crate::presolve::{self, warm_start};
use crate::settings::Goal;
use crate::{Error, Method, Settings, Solution, Status, StopReason, exact, paper};

/// Solves the engine's problem among the backend's threads, and adds the counts of work.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    mut reusable: Option<&mut Reusable<'a>>,
) -> Result<Solution<'a>, Error> {
    let started = Instant::now();
    let solution = engine.enter(|| {
        let kept = match &mut reusable {
            Some(reusable) => reusable.distances(engine, settings),
            None => Kept::for_solve(engine, settings, &Kept::default()),
        };
        let on_kept = &kept.engine(engine);
        // A reusable solver has a start already, and its kernels hold the memory.
        if reusable.is_none()
            // Only the points show the symmetry, and not their kept distances.
            && let Some(epsilon) = symmetric::epsilon_for(&engine.problem, settings)
            && let Some(solution) = symmetric::solve(on_kept, epsilon, settings.tolerance, monitor)?
        {
            return Ok(kept.release(solution));
        }
        let solution = warm_or_cold(on_kept, settings, monitor, reusable);
        solution.map(|solution| kept.release(solution))
    })?;
    Ok(Solution {
        iterations: monitor.iterations,
        passes: engine.passes(),
        elapsed: started.elapsed(),
        ..solution
    })
}

/// Runs from the warm start of `settings` if it has one that serves, and otherwise cold.
fn warm_or_cold<'a>(
    engine: &Engine<'a, '_>,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    mut reusable: Option<&mut Reusable<'a>>,
) -> Result<Solution<'a>, Error> {
    presolve::check_rules(&engine.problem, settings)?;
    if engine.problem.has_shortage()
        && let Some(solution) = shortage::solve(engine, settings, monitor)?
    {
        return Ok(solution);
    }
    // Before the inspection, which reads every pair.
    if let Some(solution) = exact::line::solve(engine, settings, monitor)? {
        return Ok(solution);
    }
    if let Some(start) = &settings.warm_start {
        let found = inspect(engine, Some(start))?;
        if warm_start::in_scale(&engine.problem, &found, settings.goal) {
            let solution = run_method(engine, found, settings, monitor, reusable.as_deref_mut())?;
            let stalled = solution.status == Status::Stopped(StopReason::Stalled);
            if !stalled || settings.method == Method::Paper {
                return Ok(solution);
            }
        }
    }
    let cold = Settings { warm_start: None, ..*settings };
    let found = match &mut reusable {
        Some(reusable) => reusable.inspect(engine, settings.goal)?,
        None => inspect(engine, None)?,
    };
    run_method(engine, found, &cold, monitor, reusable)
}

fn run_method<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    reusable: Option<&mut Reusable<'a>>,
) -> Result<Solution<'a>, Error> {
    match (settings.goal, settings.method) {
        (_, Method::Paper) => by_paper(engine, found, settings, monitor),
        (Goal::Regularised { epsilon }, _) => {
            let reusable = reusable.map(|all| &mut all.regularised);
            regularised::solve(engine, found, epsilon, settings, monitor, reusable)
        }
        _ => exact::solve(engine, found, settings, monitor, reusable.map(|all| &mut all.exact)),
    }
}

/// The paper's iterates are those of the problem as it stands, so presolve only checks it.
fn by_paper<'a>(
    engine: &Engine<'a, '_>,
    mut found: Inspection,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Result<Solution<'a>, Error> {
    let engine = &mut engine.clone();
    match feasibility::check(engine, &found, Question::PLAIN) {
        Ok(feasible) => feasibility::adopt(feasible.mended, engine, &mut found, None)?,
        Err(proof) => return Ok(Solution::infeasible(&engine.problem, *proof)),
    }
    match settings.goal {
        Goal::Regularised { epsilon } => {
            paper::sinkhorn::solve(engine, found, epsilon, settings, monitor)
        }
        Goal::Within { delta } => paper::theorem_23::solve(engine, found, delta, monitor),
        Goal::Gap { .. } | Goal::Exact => unreachable!("`Settings::check` refuses these"),
    }
}
