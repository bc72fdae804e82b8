//! Whether the optimum between two soft ends is too small or too large for `f64`.

use super::exact::exact;
use super::graph::{GROUND, Graph, Node, entry, exit};

/// A flow below which it, or its share of the mass, is about to lose its digits.
pub fn smallest_flow(graph: &Graph<'_>) -> f64 {
    1e-290 * graph.mass().rounded().max(1.0)
}

pub fn underflows(graph: &Graph<'_>, epsilon: f64) -> bool {
    graph.arcs.iter().all(|arc| arc.lower == 0.0)
        && wants_more(graph, epsilon, smallest_flow(graph), |node| !node.is_closed()) == Some(false)
}

pub fn overflows(graph: &Graph<'_>, epsilon: f64) -> bool {
    // The objective is this flow, or its share of the mass, times costs of up to 1e36.
    let largest_flow = 1e270 * graph.mass().rounded().min(1.0);
    wants_more(graph, epsilon, largest_flow, |node| node.capacity.is_infinite()) == Some(true)
}

/// Whether the objective still falls along some route of `usable` nodes that alone carries `flow`.
/// It is `None` unless both ends are soft.
fn wants_more(
    graph: &Graph<'_>,
    epsilon: f64,
    flow: f64,
    usable: impl Fn(&Node) -> bool,
) -> Option<bool> {
    let (supply_weight, demand_weight) =
        graph.network.soft_supply.zip(graph.network.soft_demand)?;
    let slope = |weight: f64, mass: f64| exact(weight * (flow.ln() - mass.ln()));
    let mut routes = graph.empty_residual();
    for (number, node) in graph.nodes.iter().enumerate().filter(|(_, node)| usable(node)) {
        routes.one_way(entry(number), exit(number), exact(0.0));
        if node.supply > 0.0 {
            routes.one_way(GROUND, entry(number), slope(supply_weight, node.supply));
        }
        if node.demand > 0.0 {
            routes.one_way(exit(number), GROUND, slope(demand_weight, node.demand));
        }
    }
    let entropy = slope(epsilon, graph.mass().rounded());
    for arc in graph.arcs.iter().filter(|arc| arc.capacity > flow) {
        routes.one_way(exit(arc.tail), entry(arc.head), &exact(arc.cost) + &entropy);
    }
    Some(routes.negative_cycle_cost().is_some())
}
