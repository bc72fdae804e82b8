//! Measuring plans on the true costs. Every figure of a solution comes from here.

use super::own_scale;
use crate::dual::flows::Flows;
use crate::dual::potentials::Potentials;
use crate::dual::precision;
use crate::dual::rules::{Position, Rules};
use crate::engine::Engine;
use crate::problem::Role;
use crate::solution::Form;
use crate::{Node, Plan, Problem, Solution, SparseMatrix, Status, StopReason, sum};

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

/// The sums of a plan's rows and columns, and its cost.
struct Totals {
    rows: Vec<f64>,
    columns: Vec<f64>,
    cost: f64,
}

/// The sums of a Gibbs plan are shares of its mass, which may underflow.
fn totals<'a>(engine: &Engine<'a, '_>, number: usize, plan: &Plan<'a>) -> Totals {
    let leg = &engine.problem.legs()[number];
    let (mut rows, mut columns) = (vec![0.0; leg.from.len()], vec![0.0; leg.to.len()]);
    let cost = match &plan.0 {
        Form::Arcs(flows) => {
            flows.entries().for_each(|(j, k, flow)| {
                rows[j] += flow;
                columns[k] += flow;
            });
            sum::weighted(&flows.values, &leg.cost().at_entries(flows))
        }
        Form::Gibbs { mass, terms, bounded } => {
            let of_terms = sum::compensated(terms.iter().map(|term| {
                let sums = engine.measure(term);
                rows.iter_mut().zip(sums.rows).for_each(|(total, sum)| *total += sum);
                columns.iter_mut().zip(sums.columns).for_each(|(total, sum)| *total += sum);
                mass * sums.cost
            }));
            let flows = bounded.iter().flat_map(SparseMatrix::entries);
            let arcs = flows.zip(engine.problem.bounded_arcs(number));
            let of_bounded =
                arcs.filter(|((.., flow), _)| *flow > 0.0).map(|((j, k, flow), link)| {
                    rows[j] += flow / mass;
                    columns[k] += flow / mass;
                    flow * link.cost
                });
            sum::compensated(of_bounded.chain([of_terms]))
        }
    };
    Totals { rows, columns, cost }
}

/// The figures of `plans` but for the residual, and their flows as shares of `unit`. The status is
/// `Stalled` until the caller knows better.
fn summarise<'a>(
    engine: &Engine<'a, '_>,
    plans: Vec<Plan<'a>>,
    potentials: &Potentials,
    unit: f64,
) -> (Solution<'a>, Flows) {
    let problem = &engine.problem;
    let totals = engine.map_legs(|number, _| totals(engine, number, &plans[number]));
    let mut flows = Flows::zeros(problem.nodes());
    let leg_costs: Vec<f64> = totals.iter().map(|totals| totals.cost).collect();
    for (leg, totals) in problem.legs().iter().zip(totals) {
        flows.outflow[leg.from.clone()].iter_mut().zip(&totals.rows).for_each(|(x, sum)| *x += sum);
        flows.inflow[leg.to.clone()].iter_mut().zip(&totals.columns).for_each(|(x, sum)| *x += sum);
    }
    // Sparse flows are divided only afterwards, so that whole numbers stay whole.
    let sparse = plans[0].is_sparse();
    let in_full =
        |flows: &[f64]| flows.iter().map(|flow| if sparse { *flow } else { unit * flow }).collect();
    let layers = || problem.parts().layers.iter();
    let inflow: Vec<Vec<f64>> =
        layers().map(|layer| in_full(&flows.inflow[layer.entries.clone()])).collect();
    let outflow: Vec<Vec<f64>> =
        layers().map(|layer| in_full(&flows.outflow[layer.exits.clone()])).collect();
    if sparse && unit != 1.0 {
        flows.inflow.iter_mut().chain(&mut flows.outflow).for_each(|flow| *flow /= unit);
    }
    let solution = Solution {
        plans,
        potentials: potentials.by_layer(problem),
        tolls: potentials.tolls(problem),
        throughput: throughput(problem, &inflow, &outflow),
        inflow,
        outflow,
        cost: sum::compensated(leg_costs.iter().copied()),
        leg_costs,
        ..Solution::empty(problem, Status::Stopped(StopReason::Stalled))
    };
    (solution, flows)
}

fn throughput(problem: &Problem<'_>, inflow: &[Vec<f64>], outflow: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let layers = problem.parts().layers.iter().zip(inflow.iter().zip(outflow));
    let of_layers = layers.map(|(layer, (inflow, outflow))| {
        let flows = inflow.iter().zip(outflow);
        let (Some(supply), Some(demand)) = (&layer.supply, &layer.demand) else {
            return flows.map(|(inflow, outflow)| inflow.max(*outflow)).collect();
        };
        // What a node supplies to itself is on no arc.
        let own =
            supply.iter().zip(demand).map(|(&own, &taken)| if own > 0.0 { taken } else { 0.0 });
        flows.zip(own).map(|((inflow, outflow), own)| inflow.max(outflow + own)).collect()
    });
    of_layers.collect()
}

/// The figures of `plans`, which are all sparse or all shares of the mass.
pub fn unregularised<'a>(
    engine: &Engine<'a, '_>,
    plans: Vec<Plan<'a>>,
    potentials: &Potentials,
) -> Solution<'a> {
    let (solution, flows) = summarise(engine, plans, potentials, engine.problem.mass());
    Solution { residual: flows.least_residual(&engine.problem), ..solution }
}

/// The plans of Definition 7 at `potentials`, with the objective and its dual.
pub fn regularised<'a>(
    engine: &Engine<'a, '_>,
    potentials: &Potentials,
    epsilon: f64,
) -> Measured<'a> {
    let problem = &engine.problem;
    let unit = potentials.unit(problem);
    let (mut solution, flows) =
        summarise(engine, potentials.plans(problem, epsilon), potentials, unit);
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
        tie_error: tie_error(&rules, potentials, &flows) / epsilon,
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

/// The sum over tied links of their distance from the kink, times the flow at their ends.
fn tie_error(rules: &Rules<'_>, potentials: &Potentials, flows: &Flows) -> f64 {
    let errors = rules.ties().map(|link| {
        let at_head = if link.role == Role::Spare { 0.0 } else { flows.through(link.head) };
        // A link's cost is rounded where it has been reduced.
        let distance = potentials.reduced_cost(link).abs() + f64::EPSILON * link.cost.abs();
        distance * flows.through(link.tail).max(at_head)
    });
    errors.filter(|error| error.is_finite()).sum()
}

/// A tie must stay exact once each potential is a single number.
fn state_ties_exactly(solution: &mut Solution<'_>, rules: &Rules<'_>) {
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
