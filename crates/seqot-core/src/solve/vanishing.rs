//! Two soft ends may move too little for `f64`, and plans of zeros are then right.
//!
//! Such plans balance at any potentials that have lost their digits too, so they need a proof of their own.

use crate::dual::c_transform;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::problem::Link;
use crate::{Solution, StopReason};

/// A flow that is still clear of underflow.
const VISIBLE: f64 = 1e-300;

/// The same `solution`, but stalled if it is solved with empty plans while some flow would pay.
pub fn checked<'a>(engine: &Engine<'a, '_>, solution: Solution<'a>, epsilon: f64) -> Solution<'a> {
    let is_empty = || solution.outflow.iter().flatten().all(|&flow| flow < f64::MIN_POSITIVE);
    if solution.is_solved() && is_empty() && some_route_pays(engine, epsilon) {
        // All that should move is missing.
        return Solution { residual: 1.0, ..solution }.judged(false, StopReason::Stalled);
    }
    solution
}

/// Whether the objective still falls along some route between two soft ends that carries `VISIBLE`.
fn some_route_pays(engine: &Engine<'_, '_>, epsilon: f64) -> bool {
    let problem = &engine.problem;
    let [Some(of_supply), Some(of_demand)] = problem.parts().softness else { return false };
    let amounts = &problem.parts().amounts;
    let slope = |weight: f64, mass: f64| weight * (VISIBLE.ln() - mass.ln());
    let of_entropy = slope(epsilon, problem.mass());
    // The least slope of a route from each node on.
    let mut onward = Potentials::zeros(problem);
    for layer in (0..problem.layers().len()).rev() {
        let (by_arcs, _) = c_transform::of_heads(engine, &onward, layer);
        for (node, by_arcs) in problem.layer(layer).zip(by_arcs).rev() {
            let links = problem.links_from(node..node + 1).iter().filter(|link| link.leads_on());
            let along =
                |link: &Link| onward.onward(link) + if link.is_arc() { of_entropy } else { 0.0 };
            let least = links.map(along).fold(by_arcs + of_entropy, f64::min);
            let is_sink = amounts[node] < 0.0;
            onward.values[node] = if is_sink { slope(of_demand, -amounts[node]) } else { least };
        }
    }
    let mut sources = problem.layer(0).filter(|&node| amounts[node] > 0.0);
    sources.any(|node| slope(of_supply, amounts[node]) + onward.values[node] < 0.0)
}
