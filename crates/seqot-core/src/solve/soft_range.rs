//! Two soft ends may move too little or too much for `f64`.
//!
//! The potentials then prove nothing, so the slope of the objective along single routes does.

use crate::dual::c_transform;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::problem::Link;
use crate::{Solution, Status, StopReason};

/// A flow that is still clear of underflow.
const VISIBLE: f64 = 1e-300;

/// The same `solution`, but stalled if it is solved with empty plans while some flow would pay.
/// Such plans balance at any potentials that have lost their digits.
pub fn checked<'a>(engine: &Engine<'a, '_>, solution: Solution<'a>, epsilon: f64) -> Solution<'a> {
    let is_empty = || solution.outflow.iter().flatten().all(|&flow| flow < f64::MIN_POSITIVE);
    if solution.is_solved()
        && is_empty()
        && some_route_pays(engine, epsilon, VISIBLE, Link::leads_on)
    {
        // All that should move is missing.
        return Solution { residual: 1.0, ..solution }.judged(false, StopReason::Stalled);
    }
    solution
}

/// The same `solution`, but with overflow as the reason for a stall if that can be proved.
pub fn explained<'a>(
    engine: &Engine<'a, '_>,
    solution: Solution<'a>,
    epsilon: f64,
) -> Solution<'a> {
    let is_unlimited = |link: &Link| link.leads_on() && link.capacity.is_infinite();
    let has_stalled = solution.status == Status::Stopped(StopReason::Stalled);
    if has_stalled && some_route_pays(engine, epsilon, f64::MAX, is_unlimited) {
        return solution.judged(false, StopReason::Overflow);
    }
    solution
}

/// Whether the objective still falls along some route between two soft ends that carries `flow`,
/// over arcs and `usable` links.
fn some_route_pays(
    engine: &Engine<'_, '_>,
    epsilon: f64,
    flow: f64,
    usable: fn(&Link) -> bool,
) -> bool {
    let problem = &engine.problem;
    let [Some(of_supply), Some(of_demand)] = problem.parts().softness else { return false };
    let amounts = &problem.parts().amounts;
    let slope = |weight: f64, mass: f64| weight * (flow.ln() - mass.ln());
    let of_entropy = slope(epsilon, problem.mass());
    // The least slope of a route from each node on.
    let mut onward = Potentials::zeros(problem);
    for layer in (0..problem.layers().len()).rev() {
        let (by_arcs, _) = c_transform::of_heads(engine, &onward, layer);
        for (node, by_arcs) in problem.layer(layer).zip(by_arcs).rev() {
            let links = problem.links_from(node..node + 1).iter().filter(|link| usable(link));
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
