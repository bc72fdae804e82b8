//! The test of optimality for flows on one leg, with potentials in `f64` that make them tight.

use super::certificate::FEASIBLE;
use super::optimality;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::wide::{WHOLE_LIMIT, is_whole, larger};
use crate::{Problem, Solution, SparseMatrix};

/// A reduced cost near zero takes two roundings, each of up to twice the largest potential.
const ROUNDINGS: f64 = 2.0;

/// `flows` as the optimum, if they use only tight arcs and no other arc gains, both to within the
/// tolerance. It reads every cost once. `potentials` must have no levels.
pub fn solution<'a>(
    engine: &Engine<'a, '_>,
    flows: SparseMatrix,
    potentials: Potentials,
    ceiling: f64,
) -> Option<Solution<'a>> {
    let problem = &engine.problem;
    let leg = &problem.legs()[0];
    let values = &potentials.values;
    let mut slack = slack_of_spare_supply(problem, &flows, values);
    let mut whole_costs = true;
    for ((j, k, _), cost) in flows.entries().zip(leg.cost.at_entries(&flows)) {
        let reduced_cost = cost - (values[j] - values[leg.to.start + k]);
        if !reduced_cost.is_finite() {
            return None;
        }
        slack = larger(slack, reduced_cost.abs());
        whole_costs = whole_costs && is_whole(cost);
    }
    let finite = || values.iter().copied().filter(|f| f.is_finite());
    let largest = finite().map(f64::abs).fold(0.0, larger);
    let flows = vec![flows];
    let violation = if whole_costs {
        // These must be proved exactly. With whole potentials, pricing has the exact sign.
        let is_exact = slack == 0.0 && 2.0 * largest < WHOLE_LIMIT && finite().all(is_whole);
        (is_exact && !some_arc_gains(engine, &potentials)).then_some(0.0)?
    } else {
        let error = ROUNDINGS * f64::EPSILON * largest;
        let violation = worst_violation(engine, &potentials) + slack + 2.0 * error;
        optimality::tolerates(problem, &flows, &potentials, ceiling, violation)
            .then_some(violation)?
    };
    Some(optimality::solution(engine, flows, potentials, violation)).filter(Solution::is_solved)
}

fn some_arc_gains(engine: &Engine<'_, '_>, potentials: &Potentials) -> bool {
    engine.count_reads(1);
    let reduced_costs = potentials.reduced_costs(&engine.problem.legs()[0]);
    !engine.backend.price(&reduced_costs, 0.0, 1).is_empty()
}

/// How far the least reduced cost is below zero, as `f64` has it.
fn worst_violation(engine: &Engine<'_, '_>, potentials: &Potentials) -> f64 {
    let survey = engine.survey(&potentials.reduced_costs(&engine.problem.legs()[0]));
    let sources = potentials.values.iter().zip(survey.row_peaks).filter(|(f, _)| f.is_finite());
    sources.map(|(f, peak)| f + peak).fold(0.0, larger)
}

/// How far a source is above the ground, or off it if it keeps some of its supply.
fn slack_of_spare_supply(problem: &Problem<'_>, flows: &SparseMatrix, values: &[f64]) -> f64 {
    let slacks = problem.links().iter().map(|link| {
        let sent: f64 = flows.row(link.tail).1.iter().sum();
        let keeps_some = sent < (1.0 - FEASIBLE) * link.capacity;
        if keeps_some { values[link.tail].abs() } else { values[link.tail] }
    });
    slacks.fold(0.0, f64::max)
}
