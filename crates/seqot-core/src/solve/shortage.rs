//! Delivering as much as can be, and that at the least cost.
//!
//! A maximum flow says how much must stay unmet. A stand-in then supplies just that.

use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::feasibility::{self, Question};
use crate::presolve::inspect::inspect;
use crate::{Error, Infeasibility, Problem, Settings, Solution, Status, exact};

/// `None` if all of the demand can be met.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Result<Option<Solution<'a>>, Error> {
    let problem = &engine.problem;
    let found = inspect(engine, settings.warm_start.as_ref())?;
    if feasibility::check(engine, &found, Question::PLAIN).is_ok() {
        return Ok(None);
    }
    let unmet = feasibility::undeliverable(engine, &found);
    let helped = engine.with_problem(problem.with_stand_in(unmet)?);
    let cold = Settings { warm_start: None, ..*settings };
    let solution = exact::solve(&helped, inspect(&helped, None)?, &cold, monitor, None)?;
    let Status::Infeasible(proof) = solution.status else {
        return Ok(Some(without_stand_in(problem, solution)));
    };
    // Lower bounds or marginals are to blame, which shows best if no demand need be met.
    let excused = engine.with_problem(problem.with_stand_in(problem.mass())?);
    let checked = feasibility::check(&excused, &inspect(&excused, None)?, Question::PLAIN);
    let proof = checked.err().map_or(proof, |proof| *proof);
    Ok(Some(Solution::infeasible(problem, among_own_nodes(problem, proof))))
}

fn without_stand_in<'a>(problem: &Problem<'a>, mut solution: Solution<'a>) -> Solution<'a> {
    let layers = problem.layers().len();
    let legs = problem.legs().len();
    for (leg, plan) in solution.problem.legs().iter().zip(&solution.plans).skip(legs) {
        plan.for_each(|row, _, delivered| {
            let sink = leg.tail(row);
            solution.outflow[sink.layer][sink.index] -= delivered;
        });
    }
    let Solution { potentials, tolls, inflow, outflow, throughput, .. } = &mut solution;
    [potentials, tolls, inflow, outflow, throughput]
        .into_iter()
        .for_each(|all| all.truncate(layers));
    solution.plans.truncate(legs);
    solution.leg_costs.truncate(legs);
    Solution { problem: problem.clone(), ..solution }
}

/// `proof` with each sink in place of its till, and without the stand-in.
fn among_own_nodes(problem: &Problem<'_>, mut proof: Infeasibility) -> Infeasibility {
    let layers = problem.layers().len();
    let sinks = problem.sinks();
    proof.sources.retain(|source| source.layer < layers);
    let tills = proof.sinks.iter_mut().filter(|sink| sink.layer >= layers);
    tills.for_each(|till| *till = sinks[till.index]);
    proof
}
