//! Rechecking a solution in plain scalar code, with no backend.

use super::optimality;
use crate::cost::ReadAhead;
use crate::dual::flows::Flows;
use crate::dual::potentials::Potentials;
use crate::dual::rules::{Position, Rules};
use crate::problem::Role;
use crate::solution::{Centred, charged};
use crate::{Error, Leg, Problem, Solution, sum};

/// What [`verify`] measured, in the caller's units of mass.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// The cost of the plans; infinite if they use a forbidden arc.
    pub cost: f64,
    /// As [`Solution::residual`], with any flow beyond an arc's bounds added.
    pub residual: f64,
    /// What the potentials prove of the unregularised optimum, if the solution claims a bound.
    pub lower_bound: Option<f64>,
    /// The same for a problem that maximises.
    pub upper_bound: Option<f64>,
}

/// Measures `solution` against `problem`, reading each cost once and trusting none of its figures.
///
/// Regularised plans are rebuilt from the potentials, so a small residual proves them optimal
/// (Lemma 10). Otherwise the optimum lies between the bound and the cost of feasible plans.
/// With a shortage, the bound is for plans that deliver as much in all as the solution says that it does.
///
/// # Errors
///
/// If the solution is infeasible, or of another shape.
pub fn verify(problem: &Problem<'_>, solution: &Solution<'_>) -> Result<Verification, Error> {
    let shapes = problem.legs().iter().map(|leg| leg.cost.shape());
    if !shapes.eq(solution.plans.iter().map(|plan| plan.shape()))
        || !problem.layer_sizes().eq(solution.potentials.iter().map(Vec::len))
    {
        return Err(Error::Malformed("the solution has no plans of the problem's shape".into()));
    }
    let found = measure(problem, solution);
    if !problem.parts().maximize {
        return Ok(found);
    }
    let upper_bound = found.lower_bound.map(|bound| -bound);
    Ok(Verification { cost: -found.cost, lower_bound: None, upper_bound, ..found })
}

/// The figures, with the engine's sign.
fn measure(problem: &Problem<'_>, solution: &Solution<'_>) -> Verification {
    let Some(epsilon) = solution.epsilon.filter(|_| solution.lower_bound.is_none()) else {
        return unregularised(problem, solution);
    };
    match &solution.centred {
        Some(Centred { centre, potentials, tolls })
            if centre.exact().len() == problem.nodes() + 1 =>
        {
            let reduced = centre.reduced_problem(problem);
            let found = regularised(&reduced, &stated(&reduced, potentials, tolls), epsilon);
            Verification { cost: sum::compensated(solution.true_leg_costs(problem)), ..found }
        }
        _ => regularised(problem, &stated(problem, &solution.potentials, &solution.tolls), epsilon),
    }
}

/// The potentials that a regularised solution states.
fn stated(problem: &Problem<'_>, by_layer: &[Vec<f64>], tolls: &[Vec<f64>]) -> Potentials {
    let mut potentials = Potentials::from_layers(problem, by_layer, tolls);
    // A closed node states the `-inf` of its exit, which nothing reaches. Its entry is a dead end,
    // and so leaves its supply unused.
    for &(entry, _) in &problem.parts().closed {
        if potentials.values[entry] == f64::NEG_INFINITY {
            potentials.values[entry] = f64::INFINITY;
        }
    }
    potentials
}

/// Calls `visit` with the row, column, cost and reduced cost of each arc of `leg`.
fn for_each_arc(
    leg: &Leg<'_>,
    potentials: &Potentials,
    mut visit: impl FnMut(usize, usize, f64, f64),
) {
    let mut ahead = ReadAhead::over(0..leg.from.len());
    for (j, tail) in potentials.values[leg.from.clone()].iter().enumerate() {
        for (k, cost) in ahead.row(&leg.cost, j).iter().filter(|(_, cost)| *cost != f64::INFINITY) {
            visit(j, k, cost, cost - (tail - potentials.values[leg.to.start + k]));
        }
    }
}

fn regularised(problem: &Problem<'_>, potentials: &Potentials, epsilon: f64) -> Verification {
    let unit = potentials.unit(problem);
    let mut flows = Flows::zeros(problem.nodes());
    let mut paid = vec![0.0; problem.nodes()];
    for leg in problem.legs() {
        for_each_arc(leg, potentials, |j, k, cost, reduced_cost| {
            if reduced_cost.is_finite() {
                let share = (-reduced_cost / epsilon - potentials.log_unit).exp();
                flows.outflow[leg.from.start + j] += share;
                flows.inflow[leg.to.start + k] += share;
                paid[leg.from.start + j] += unit * share * cost;
            }
        });
    }
    for link in problem.links().iter().filter(|link| link.is_arc()) {
        let flow = potentials.bounded_flow(problem, link, epsilon);
        flows.outflow[link.tail] += flow / unit;
        flows.inflow[link.head] += flow / unit;
        paid[link.tail] += flow * link.cost;
    }
    let mut supply = vec![0.0; problem.nodes()];
    let unmoved = vec![0.0; problem.nodes()];
    Rules::at(problem, potentials, epsilon).supply(Position::at(&unmoved), &flows, &mut supply);
    let residual = flows.relative_residual(problem, &supply, unit);
    Verification { cost: sum::compensated(paid), residual, lower_bound: None, upper_bound: None }
}

fn unregularised(problem: &Problem<'_>, solution: &Solution<'_>) -> Verification {
    let potentials = Potentials::from_layers(problem, &solution.potentials, &solution.tolls);
    let mass = problem.mass();
    let mut flows = Flows::zeros(problem.nodes());
    let mut violation = 0.0;
    for (leg, plan) in problem.legs().iter().zip(&solution.plans) {
        let mut worst = 0.0_f64;
        for_each_arc(leg, &potentials, |_, _, _, reduced_cost| {
            worst = if reduced_cost.is_nan() { f64::INFINITY } else { worst.max(-reduced_cost) };
        });
        violation += worst;
        plan.for_each(|j, k, flow| {
            flows.outflow[leg.from.start + j] += flow / mass;
            flows.inflow[leg.to.start + k] += flow / mass;
        });
    }
    let unlimited = problem.links().iter().filter(|link| link.capacity.is_infinite());
    let worst = unlimited.fold(0.0_f64, |worst, link| worst.max(-potentials.reduced_cost(link)));
    violation += worst * 2.0 * problem.layers().len() as f64;
    // No leg can carry more than all that there is to send.
    let most: f64 = match problem.is_layered() {
        true => problem.net_supply().iter().map(|net| net.max(0.0)).sum(),
        false => optimality::total_flow(problem) / mass,
    };
    let mut bound = mass * (potentials.bound(problem) - violation * most);
    let mut unmet = 0.0;
    let mut sinks = Vec::new();
    for sink in problem.sinks().into_iter().filter(|_| problem.has_shortage()) {
        let exit = problem.parts().layers[sink.layer].exits.start + sink.index;
        flows.outflow[exit] -= solution.unmet_at(sink) / mass;
        unmet += solution.unmet_at(sink);
        sinks.push((potentials.values[exit], problem.demand(sink)));
    }
    bound -= most_saved(sinks, unmet);
    Verification {
        cost: sum::compensated(solution.true_leg_costs(problem)) + at_nodes(problem, &flows),
        residual: flows.least_residual(problem) + beyond_bounds(problem, solution) / mass,
        lower_bound: Some(bound),
        upper_bound: None,
    }
}

/// The most that the bound falls if any of the `sinks`, each a potential and a demand, go short by `unmet` in all.
fn most_saved(mut sinks: Vec<(f64, f64)>, mut unmet: f64) -> f64 {
    sinks.sort_unstable_by(|x, y| x.0.total_cmp(&y.0));
    let savings = sinks.into_iter().map(|(potential, demand)| {
        let short = demand.min(unmet);
        unmet -= short;
        -potential * short
    });
    savings.sum()
}

/// What the nodes charge for `flows`. All that passes a node leaves its exit or ends there.
fn at_nodes(problem: &Problem<'_>, flows: &Flows) -> f64 {
    let passed = |exit: usize| problem.mass() * (flows.outflow[exit] - problem.net_supply()[exit]);
    let layers = problem.parts().layers.iter();
    charged(problem, &Vec::from_iter(layers.map(|layer| layer.exits.clone().map(passed).collect())))
}

fn beyond_bounds(problem: &Problem<'_>, solution: &Solution<'_>) -> f64 {
    let mut flows = vec![None; solution.plans.len()];
    let beyond = problem.links().iter().map(|link| {
        let Role::Bounded(number) = link.role else { return 0.0 };
        let leg = &problem.legs()[number];
        let plan = flows[number].get_or_insert_with(|| solution.plans[number].to_sparse(0.0));
        let (columns, values) = plan.row(link.tail - leg.from.start);
        let flow = columns
            .binary_search(&((link.head - leg.to.start) as u32))
            .map_or(0.0, |at| values[at]);
        (link.lower - flow).max(flow - link.capacity).max(0.0)
    });
    beyond.sum()
}
