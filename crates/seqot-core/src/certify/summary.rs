//! Measuring plans on the true costs. Every figure of a solution comes from here.

use super::carried::Carried;
use super::own_scale;
use crate::backend::Entry;
use crate::dual::flows::Flows;
use crate::dual::potentials::Potentials;
use crate::dual::precision;
use crate::dual::rules::{Position, Rules};
use crate::engine::Engine;
use crate::problem::Role;
use crate::{Node, Plan, Problem, Solution, sum};

/// A regularised solution, not yet judged.
pub struct Measured<'a> {
    pub solution: Solution<'a>,
    /// For each layer, how far its fixed masses are missed, as a share of their total.
    pub own_errors: Vec<f64>,
    /// The share of the flow that moves if each tie is made exact, as the solution states it.
    tie_error: f64,
    /// The share of the mass by which nodes exceed any capacity that was too loose to keep.
    overflow: f64,
    /// The residual that the last digits of the potentials could cause.
    pub rounding: f64,
}

impl Measured<'_> {
    /// What must be within the tolerance.
    pub fn error(&self) -> f64 {
        let overall = (self.solution.residual + self.overflow).max(self.tie_error);
        self.own_errors.iter().copied().fold(overall, f64::max)
    }
}

/// `solution` with these `potentials`.
pub fn priced<'a>(solution: Solution<'a>, potentials: &Potentials) -> Solution<'a> {
    let tolls = potentials.tolls(&solution.problem);
    Solution { potentials: potentials.by_layer(&solution.problem), tolls, ..solution }
}

/// The figures of `plans`, which are all sparse or all shares of the mass, without potentials.
pub fn unregularised<'a>(engine: &Engine<'a, '_>, plans: Vec<Plan<'a>>) -> Solution<'a> {
    let problem = &engine.problem;
    let carried = Carried::of(engine, &plans);
    let mass = problem.mass();
    let [to_shares, to_units] = if plans[0].is_sparse() { [mass, 1.0] } else { [1.0, mass] };
    let residual = carried.residual(problem, to_shares);
    Solution { residual, ..carried.into_solution(problem, plans, to_units) }
}

/// The plans of Definition 7 at `potentials`, with the objective and its dual.
pub fn regularised<'a>(
    engine: &Engine<'a, '_>,
    potentials: &Potentials,
    epsilon: f64,
) -> Measured<'a> {
    let problem = &engine.problem;
    let unit = potentials.unit(problem);
    let plans = potentials.plans(problem, epsilon);
    let carried = Carried::of(engine, &plans);
    let flows = carried.shares(problem, 1.0);
    let mut solution = priced(carried.into_solution(problem, plans, unit), potentials);
    // The potentials say which limits bind, and the plans must agree with them.
    let rules = Rules::at(problem, potentials, epsilon);
    let mut supply = vec![0.0; problem.nodes()];
    rules.supply(Position::at(&vec![0.0; problem.nodes()]), &flows, &mut supply);
    state_ties_exactly(&mut solution, &rules);

    // `C + epsilon log P` is a difference of potentials, so the entropy needs no pass.
    let sent: Vec<f64> = flows.outflow.iter().zip(&flows.inflow).map(|(x, y)| x - y).collect();
    let carried = epsilon * sum::compensated(flows.outflow.iter().copied());
    let of_bounds = prices_of_bounds(problem, potentials, epsilon);
    let value = |masses: &[f64]| {
        Some(
            unit * (potentials.weighted(problem, masses) - carried)
                + of_bounds
                + penalties(problem, masses, unit),
        )
    };
    let solution = Solution {
        residual: flows.relative_residual(problem, &supply, unit),
        epsilon: Some(epsilon),
        objective: value(&sent),
        dual_value: value(&supply),
        ..solution
    };
    Measured {
        solution,
        own_errors: own_scale::errors(problem, &flows, &supply, unit),
        tie_error: tie_error(&rules, potentials, &flows, epsilon),
        overflow: own_scale::beyond_the_mass(problem, &flows),
        rounding: precision::residual_error(potentials, &flows, epsilon),
    }
}

/// On an arc at a bound, `C + epsilon log P` is that difference plus the price of the bound. This is
/// the sum of those prices times the flows.
fn prices_of_bounds(problem: &Problem<'_>, potentials: &Potentials, epsilon: f64) -> f64 {
    let arcs = problem.links().iter().filter(|link| link.is_arc());
    sum::compensated(arcs.filter_map(|link| {
        let flow = potentials.bounded_flow(problem, link, epsilon);
        let is_held = flow > 0.0 && (flow == link.lower || flow == link.capacity);
        let entropy = || epsilon * (flow.ln() - problem.mass().ln());
        is_held.then(|| flow * (potentials.reduced_cost(link) + entropy()))
    }))
}

/// The flow that changes if each tied link is moved onto its kink.
fn tie_error(rules: &Rules<'_>, potentials: &Potentials, flows: &Flows, epsilon: f64) -> f64 {
    let errors = rules.ties().map(|link| {
        let is_spare = link.role == Role::Spare;
        let at_head = if is_spare { 0.0 } else { flows.through(link.head) };
        let flow = flows.through(link.tail).max(at_head);
        let reduced_cost = potentials.reduced_cost(link);
        // A link's cost is rounded where it has been reduced.
        let distance = (reduced_cost.abs() + f64::EPSILON * link.cost.abs()) / epsilon;
        // Raising a source or lowering an entry opens arcs, and a long move opens even those that show no flow.
        let opening = if is_spare { reduced_cost } else { -reduced_cost } / epsilon;
        let opened = if opening.is_finite() { (f64::LOWEST + opening).min(0.0).exp() } else { 0.0 };
        (distance * flow).max(opened)
    });
    errors.filter(|error| error.is_finite()).sum()
}

/// A tie must stay exact once each potential is a single number, and no toll may be negative.
fn state_ties_exactly(solution: &mut Solution<'_>, rules: &Rules<'_>) {
    // An entry that is below its exit passes nothing on, and raising it only closes its arcs further.
    for link in solution.problem.node_links().iter().filter(|link| link.role == Role::Through) {
        let Node { layer, index } = solution.problem.node(link.tail);
        let toll = &mut solution.tolls[layer][index];
        *toll = toll.max(link.cost);
    }
    for link in rules.ties().rev() {
        let Node { layer, index } = solution.problem.node(link.tail);
        let potential = &mut solution.potentials[layer][index];
        let toll = &mut solution.tolls[layer][index];
        match link.role {
            Role::Spare if potential.is_finite() => *potential = link.cost - *toll,
            Role::Through => *toll = link.cost,
            _ => {}
        }
    }
}

/// What soft ends add to the objective if they move these shares of `unit`.
fn penalties(problem: &Problem<'_>, shares: &[f64], unit: f64) -> f64 {
    sum::compensated(shares.iter().enumerate().filter_map(|(node, share)| {
        let weight = problem.softness(node)?;
        let moved = unit * share.abs();
        let given = problem.parts().amounts[node].abs();
        let log_ratio = if moved > 0.0 { moved.ln() - given.ln() } else { 0.0 };
        // Near the given mass, the terms of the divergence would cancel.
        let excess = moved / given - 1.0;
        Some(
            weight
                * match excess.abs() < 0.5 {
                    true => moved * excess.ln_1p() - given * excess,
                    false => moved * log_ratio - moved + given,
                },
        )
    }))
}
