//! A lower bound on the unregularised optimum, from any potentials.

use crate::dual::potentials::Potentials;
use crate::dual::{c_transform, cycles};
use crate::engine::Engine;
use crate::problem::{Link, Role};

/// The bound of a chain, for a mass of 1, from the potentials of its sinks alone. Going backward
/// raises the sources as far as the sinks allow; going forward then lowers the sinks as far as
/// the sources allow.
pub fn tight_bound(engine: &Engine<'_, '_>, potentials: &mut Potentials) -> f64 {
    let problem = &engine.problem;
    let net_supply = engine.problem.net_supply();
    for (layer, nodes) in problem.layers().enumerate().rev().skip(1) {
        let onward = c_transform::of_heads(engine, potentials, layer).0;
        potentials.values[nodes].copy_from_slice(&onward);
    }
    let idle = problem.layer(0).filter(|&node| net_supply[node] == 0.0);
    idle.for_each(|node| potentials.values[node] = f64::NEG_INFINITY);
    for (layer, nodes) in problem.layers().enumerate().skip(1) {
        let dearest = c_transform::of_tails(engine, potentials, layer);
        potentials.values[nodes].copy_from_slice(&dearest);
    }
    match potentials.values.iter().all(|value| value.is_finite()) {
        true => potentials.weighted(problem, net_supply),
        false => lower_bound(engine, potentials),
    }
}

/// Makes every potential finite and `f[j] - f[k] <= C[j, k]` on every arc without a capacity,
/// changing as little as it can. Returns the bound that this proves, for a mass of 1.
pub fn lower_bound(engine: &Engine<'_, '_>, potentials: &mut Potentials) -> f64 {
    let problem = &engine.problem;
    if problem.is_layered() {
        sweep_back(engine, potentials);
    } else if cycles::make_feasible(problem, &mut potentials.values).is_err() {
        return f64::NEG_INFINITY;
    }
    if !potentials.values.iter().all(|value| value.is_finite()) {
        price_dead_ends(engine, potentials);
    }
    // The entry of a node that carries nothing may be below its exit, and a toll is never negative.
    for link in problem.node_links().iter().filter(|link| link.role == Role::Through) {
        potentials.values[link.tail] = potentials.values[link.tail].max(potentials.onward(link));
    }
    // No link does that for a node with no capacity.
    for &(entry, exit) in &problem.parts().closed {
        let node = problem.node(entry);
        let highest =
            potentials.values[entry] - problem.parts().layers[node.layer].charge(node.index);
        potentials.values[exit] = potentials.values[exit].min(highest);
    }
    potentials.bound(problem)
}

/// The c-transform, from the last layer to the first.
fn sweep_back(engine: &Engine<'_, '_>, potentials: &mut Potentials) {
    let problem = &engine.problem;
    for (layer, nodes) in problem.layers().enumerate().rev() {
        for (node, onward) in nodes.zip(c_transform::of_heads(engine, potentials, layer).0).rev() {
            let mut value = potentials.values[node];
            let placed = value.is_finite();
            // If nothing reaches it, any supply of its own goes to its own demand, and none is unused.
            let is_unreached = value == f64::NEG_INFINITY;
            value = if placed { value.min(onward) } else { onward };
            for link in problem.links_from(node..node + 1) {
                let onward = potentials.onward(link);
                // Above the ground, a pure source adds only rounding to the bound.
                let is_pure = problem.parts().layers[layer].arriving.is_empty();
                let idle = link.role == Role::Spare && (is_pure || is_unreached);
                if idle || (link.leads_on() && (!placed || link.capacity.is_infinite())) {
                    value = value.min(onward);
                }
                if link.role == Role::Through {
                    value = value.max(onward);
                }
            }
            potentials.values[node] = value;
        }
    }
}

/// Gives each node that reaches no demand the lowest potential that the arcs into it allow.
fn price_dead_ends(engine: &Engine<'_, '_>, potentials: &mut Potentials) {
    let problem = &engine.problem;
    let mut arriving: Vec<&Link> = problem.links().iter().collect();
    arriving.sort_by_key(|link| link.head);
    let mut arriving = arriving.into_iter().peekable();
    for (layer, nodes) in problem.layers().enumerate() {
        if potentials.values[nodes.clone()].iter().all(|value| value.is_finite()) {
            continue;
        }
        let dearest = c_transform::of_tails(engine, potentials, layer);
        let ground = -potentials.levels[layer];
        for (node, mut least) in nodes.zip(dearest) {
            while let Some(link) = arriving.next_if(|link| link.head <= node) {
                if link.head == node {
                    least = least.max(potentials.values[link.tail] - potentials.offset_cost(link));
                }
            }
            let spare = |link: &Link| link.role == Role::Spare;
            if least.is_infinite() || problem.links_from(node..node + 1).iter().any(spare) {
                least = least.max(ground);
            }
            if !potentials.values[node].is_finite() {
                potentials.values[node] = least;
            }
        }
    }
}
