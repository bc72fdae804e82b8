//! The unregularised problem: exact, or within a certified gap.
//!
//! There are two routes. One anneals the regularised problem for rough potentials ([`start`]) and
//! finishes with the network simplex on the layered graph ([`simplex`]). The other shortens the
//! network to one leg by min-plus products ([`min_plus`]), and solves that.
//!
//! Two kinds of single leg have quicker ways: assignments and small problems by shortest augmenting
//! [`paths`], and points on a [`line`](mod@line) by sorting.

mod annealing;
mod coarse;
mod cost_scaling;
mod drawn;
pub mod line;
mod min_plus;
mod paths;
mod primal_dual;
mod residue;
mod reuse;
mod rivals;
mod simplex;
mod start;

use std::ops::ControlFlow::{Break, Continue};

use min_plus::Reduction;
pub use reuse::Reusable;
pub use simplex::Answer;
use simplex::{End, Task};
use start::Starts;

use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::feasibility::{self, Question};
use crate::presolve::inspect::Inspection;
use crate::settings::Goal;
use crate::{Error, Method, Settings, Solution};

/// On a leg with fewer arcs, looking for groups would take a good part of the time that paths do.
const LARGE: usize = 300_000;

/// What a caller within the engine needs of an answer, beyond its goal.
#[derive(Clone, Copy)]
struct Needs {
    /// A violation beyond this is never tolerated.
    resolution: f64,
    sparse_plans: bool,
}

impl Needs {
    const NONE: Self = Self { resolution: f64::INFINITY, sparse_plans: false };
}

pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    reusable: Option<&mut Reusable<'a>>,
) -> Result<Solution<'a>, Error> {
    Ok(when_feasible(engine, found, settings, Needs::NONE, monitor, reusable)?.solution)
}

/// As [`solve`]. The simplex tolerates no violation beyond `resolution`, and yields its potentials.
pub fn answer<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    settings: &Settings,
    resolution: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Answer<'a>, Error> {
    when_feasible(engine, found, settings, Needs { resolution, ..Needs::NONE }, monitor, None)
}

fn when_feasible<'a>(
    engine: &Engine<'a, '_>,
    mut found: Inspection,
    settings: &Settings,
    needs: Needs,
    monitor: &mut Monitor<'_>,
    mut reusable: Option<&mut Reusable<'a>>,
) -> Result<Answer<'a>, Error> {
    let mut engine = engine.clone();
    let warm = settings.warm_start.as_ref();
    // Any other infeasibility the simplex finds by itself, at no cost to feasible problems.
    if feasibility::has_stranded_mass(&engine.problem, &found) {
        match feasibility::check(&engine, &found, Question::PLAIN) {
            Err(proof) => return Ok(Solution::infeasible(&engine.problem, *proof).into()),
            Ok(feasible) => feasibility::adopt(feasible.mended, &mut engine, &mut found, warm)?,
        }
    }
    // The rounding of the masses must not open a prohibitive arc.
    if found.ceiling.is_finite() && engine.problem.parts().slack.evident > 0.0 {
        let question = Question { ceiling: found.ceiling, components: None };
        let mended =
            feasibility::check(&engine, &found, question).ok().and_then(|feasible| feasible.mended);
        feasibility::adopt(mended, &mut engine, &mut found, warm)?;
    }
    // A start ends in dense plans if its settings allow a gap, so then only the task has that goal.
    let goal = settings.goal;
    let exact = needs.sparse_plans.then(|| Settings { goal: Goal::Exact, ..settings.clone() });
    let settings = exact.as_ref().unwrap_or(settings);
    loop {
        let task = Task { found: &found, goal, resolution: needs.resolution };
        match by_quickest_route(&engine, task, settings, monitor, reusable.as_deref_mut())? {
            End::Answered(answer) => return Ok(*answer),
            // That one is exactly feasible, so this happens only once.
            End::Mended(problem) => {
                feasibility::adopt(Some(problem), &mut engine, &mut found, warm)?
            }
        }
    }
}

fn by_quickest_route<'a>(
    engine: &Engine<'a, '_>,
    task: Task<'_>,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    reusable: Option<&mut Reusable<'a>>,
) -> Result<End<'a>, Error> {
    let found = task.found;
    let starts = Starts::new(engine, found, settings);
    // A basis to carry on from is quicker than paths, and so is a start from groups on a large leg.
    let has_basis = reusable.as_ref().is_some_and(|reusable| reusable.has_basis());
    if settings.method == Method::Auto
        && !has_basis
        && (engine.problem.entries() < LARGE || !starts.has_groups())
        && let Some(solution) = paths::solve(engine, found, monitor)
    {
        return Ok(solution.into());
    }
    let reduction = match settings.method {
        Method::MinPlus => Some(Reduction::new(engine)?),
        Method::Auto => Reduction::new(engine).ok().filter(Reduction::is_quicker),
        _ => None,
    };
    match reduction.map(|reduction| reduction.solve(found, settings, monitor)).transpose()? {
        Some(Break(solution)) => return Ok(solution.into()),
        Some(Continue(Some(start))) => return Ok(simplex::solve(engine, task, &start, monitor)),
        Some(Continue(None)) | None => {}
    }
    match reusable {
        Some(reusable) => reusable.solve(engine, task, &starts, monitor),
        None => Ok(match starts.best(monitor)? {
            Break(solution) => solution.into(),
            Continue(start) => simplex::solve(engine, task, &start, monitor),
        }),
    }
}
