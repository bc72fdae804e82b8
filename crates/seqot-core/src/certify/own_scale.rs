//! The residual of all nodes hides a fixed supply, demand, marginal or capacity with a small total.
//! So each is also measured as a share of itself.

use crate::Problem;
use crate::dual::flows::Flows;
use crate::problem::{Layer, Role};

/// What rounding leaves of the balance of a node, as a share of all that passes through it.
const ROUNDING: f64 = 1e-12;

/// The worst such share in each layer. `supply` is what the rules give each node, and like the
/// flows it is in shares of `unit`.
pub fn errors(problem: &Problem<'_>, flows: &Flows, supply: &[f64], unit: f64) -> Vec<f64> {
    let network = problem.parts();
    let most = all_the_mass(problem);
    let imbalance = |node: usize| {
        let (inflow, outflow) = (flows.inflow[node], flows.outflow[node]);
        let passing = inflow.max(outflow).max(network.gross[node] / unit);
        let off = (supply[node] + inflow - outflow).abs() - ROUNDING * passing;
        off.max(overfill(problem, flows, node, unit)).max(flows.through(node) - most)
    };
    let of_masses = |layer: &Layer, masses: &[f64]| {
        let nodes = layer.entries.clone().zip(layer.exits.clone()).zip(masses);
        share(nodes.filter(|(_, mass)| **mass > 0.0).map(|((entry, exit), mass)| {
            (imbalance(entry) + if exit == entry { 0.0 } else { imbalance(exit) }, mass / unit)
        }))
    };
    let of_capacities = |layer: &Layer| {
        let links = problem.node_links_from(layer.entries.clone()).iter();
        let limits = links.filter(|link| link.role == Role::Through && link.capacity.is_finite());
        share(limits.map(|link| {
            let passed_on = flows.outflow[link.head] - problem.net_supply()[link.head];
            let capacity = link.capacity / unit;
            ((flows.inflow[link.tail].max(passed_on) - capacity).max(0.0), capacity)
        }))
    };
    let layers = network.layers.iter().map(|layer| {
        let fixed = [
            layer.supply.as_ref().filter(|_| network.softness[0].is_none() && !network.surplus),
            layer.demand.as_ref().filter(|_| network.softness[1].is_none()),
            layer.marginal.as_ref(),
        ];
        fixed
            .into_iter()
            .flatten()
            .map(|masses| of_masses(layer, masses))
            .fold(of_capacities(layer), f64::max)
    });
    layers.collect()
}

/// The flow through nodes beyond all the mass that there is, as a share of it. A capacity of that much
/// was dropped as never binding, but flows that do not yet balance can exceed it.
pub fn beyond_the_mass(problem: &Problem<'_>, flows: &Flows) -> f64 {
    let most = all_the_mass(problem);
    (0..problem.nodes()).map(|node| (flows.through(node) - most).max(0.0)).sum()
}

/// The largest share of the fixed mass that can pass a node, with its rounding and mending.
fn all_the_mass(problem: &Problem<'_>) -> f64 {
    if problem.fixed_mass() == 0.0 {
        return f64::INFINITY;
    }
    let gross: f64 = problem.parts().gross.iter().sum();
    1.0 + ROUNDING + problem.rescaling() * gross / problem.fixed_mass()
}

/// How much more `node` takes than it could with all of its own supply unused. The rounding of that
/// supply is no excuse for this, however large it is.
fn overfill(problem: &Problem<'_>, flows: &Flows, node: usize, unit: f64) -> f64 {
    match problem.node_links_from(node..node + 1) {
        [link] if link.role == Role::Spare => {
            let taken = (1.0 - ROUNDING) * flows.inflow[node] - flows.outflow[node];
            (taken - problem.most_taken(node) / unit).max(0.0)
        }
        _ => 0.0,
    }
}

/// The sum of the errors over the sum of the masses.
fn share(errors_and_masses: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (error, mass) =
        errors_and_masses.fold((0.0, 0.0), |sums, terms| (sums.0 + terms.0, sums.1 + terms.1));
    if mass > 0.0 { error / mass } else { 0.0 }
}
