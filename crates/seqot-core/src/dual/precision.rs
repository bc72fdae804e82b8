//! What the last digits of the potentials can do to a result.

use super::flows::Flows;
use super::potentials::Potentials;
use crate::Problem;
use crate::wide::larger;

/// The roundings that a potential takes on in a c-transform and a sum, and those of its mass.
const ROUNDINGS: f64 = 8.0;

/// How far they may move the bound, for a mass of 1. An end counts by its mass, and any other
/// layer by its largest potential, since all the mass may pass there.
pub fn bound_error(problem: &Problem<'_>, potentials: &Potentials) -> f64 {
    let layers = problem.parts().layers.iter().zip(problem.layers()).zip(&potentials.levels);
    let sizes = layers.map(|((layer, nodes), level)| {
        let mut own = 0.0;
        let mut largest = 0.0;
        for (net, f) in problem.net_supply()[nodes.clone()].iter().zip(&potentials.values[nodes]) {
            let size = if f.is_finite() { f.abs() + level.abs() } else { 0.0 };
            own += net.abs() * size;
            largest = larger(largest, size);
        }
        let is_end =
            layer.entries == layer.exits && (layer.arriving.is_empty() || layer.leaving.is_empty());
        if is_end { own } else { own + largest }
    });
    ROUNDINGS * f64::EPSILON * sizes.sum::<f64>()
}

/// The residual that they may cause at `epsilon`. At worst a node loses all of its flow.
pub fn residual_error(potentials: &Potentials, flows: &Flows, epsilon: f64) -> f64 {
    let nodes = potentials.values.iter().zip(flows.inflow.iter().zip(&flows.outflow));
    let live = nodes.filter(|(f, _)| f.is_finite());
    live.map(|(f, (x, y))| x.max(*y).min(1.0) * (f64::EPSILON * f.abs() / epsilon).min(1.0)).sum()
}
