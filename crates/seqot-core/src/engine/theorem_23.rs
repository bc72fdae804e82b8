//! The paper's recipe for feasible plans within `delta` of the optimum, for two legs.

use super::exact::FEASIBLE;
use super::inspect::Inspection;
use super::{Engine, Sinkhorn};
use crate::progress::Monitor;
use crate::{Error, Solution, StopReason, theory};

pub(super) fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    delta: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Solution<'a>, Error> {
    let (problem, mass) = (&engine.problem, engine.problem.mass());
    let recipe = theory::Recipe::new(problem, delta)?;
    let mut sinkhorn = Sinkhorn::on(engine, found, recipe.epsilon, None)?;
    // The first half step still moves mass from sources that have none, so it never counts.
    let error = |sinkhorn: &Sinkhorn<'_, '_>| {
        sinkhorn.half_step_error().filter(|_| sinkhorn.iterations() > 1).unwrap_or(f64::INFINITY)
    };
    let stopped = sinkhorn.run(error, recipe.threshold, monitor)?;

    let mut potentials = sinkhorn.halfway();
    let plans = engine.round_chain(&potentials, recipe.epsilon);
    let lower_bound = Some(mass * engine.tight_bound(&mut potentials));
    let solution = Solution {
        lower_bound,
        epsilon: Some(recipe.epsilon),
        ..engine.summarise(plans, &potentials).0
    };
    // The theorem is the proof here, even where the bound is looser than `delta`.
    Ok(solution.judged(
        |solution| stopped.is_none() && solution.residual <= FEASIBLE,
        stopped.unwrap_or(StopReason::Stalled),
    ))
}
