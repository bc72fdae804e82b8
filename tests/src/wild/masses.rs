//! The masses and limits of a wild network. They are read off a drawn flow, so most can be met.

use rand::Rng;
use rand::rngs::StdRng;
use seqot::Node;

use super::{Scale, log_uniform, pick};
use crate::Network;

/// Gives the network its masses and limits. Its ends are already soft or fixed.
pub(super) fn draw(rng: &mut StdRng, network: &mut Network, whole: bool) {
    let scale = match rng.random_range(0..8) {
        // The largest keeps a sum of a few dozen below 2^53.
        _ if whole => Scale::Whole(pick(rng, &[3.0, 100.0, 1e7, 2e14])),
        0..3 => Scale::Any,
        3 => Scale::Tenths(pick(rng, &[1.0, 1.0, 1e-9, 1e9])),
        4 => Scale::Few(vec![1.0]),
        choice => Scale::few(rng, choice - 4),
    };
    let flow = Flow::draw(rng, network, &scale);
    draw_layer_rules(rng, network, &scale, &flow);
    if rng.random_bool(0.15) {
        draw_bounds(rng, network, &scale, &flow);
    }
    if rng.random_bool(0.12) {
        redraw_ends(rng, network, &scale);
    }
    loosen_ends(rng, network, &scale);
    if rng.random_bool(0.1) {
        disturb(rng, network, whole);
    }
    if !whole && rng.random_bool(0.25) {
        for masses in [&mut network.supply, &mut network.demand, &mut network.marginal] {
            masses.iter_mut().flatten().for_each(|mass| *mass = f64::from(*mass as f32));
        }
    }
}

/// A sum of routes, each with a mass of its own.
struct Flow {
    /// By leg, row by row.
    arcs: Vec<Vec<f64>>,
    /// By layer.
    throughput: Vec<Vec<f64>>,
}

/// An arc out of a node.
#[derive(Clone, Copy)]
struct Step {
    leg: usize,
    at: usize,
    head: Node,
}

impl Flow {
    /// Draws the routes, and makes their ends the supply and the demand.
    fn draw(rng: &mut StdRng, network: &mut Network, scale: &Scale) -> Self {
        let last = network.supply.len() - 1;
        let steps = steps(network);
        let mut flow = Self {
            arcs: network.blocks.iter().map(|block| vec![0.0; block.costs.len()]).collect(),
            throughput: network.supply.clone(),
        };
        let anywhere = !network.is_soft() && rng.random_bool(0.2);
        // On a staircase or a triangle, a flow on the diagonal leaves every other arc unusable.
        let diagonal = rng.random_bool(0.3);
        let sources = network.supply[0].len();
        for number in 0..rng.random_range(sources..=2 * sources + 2) {
            let layer =
                if anywhere && rng.random_bool(0.3) { rng.random_range(0..=last) } else { 0 };
            let end = if anywhere && rng.random_bool(0.3) {
                rng.random_range(layer..=last)
            } else {
                last
            };
            let source = Node::new(layer, number % network.supply[layer].len());
            let mut sink = source;
            let mut route = Vec::new();
            while sink.layer < end && !steps[sink.layer][sink.index].is_empty() {
                let choices = &steps[sink.layer][sink.index];
                let step = if diagonal { choices[0] } else { pick(rng, choices) };
                route.push(step);
                sink = step.head;
            }
            // The first route counts even at a dead end, because a total must be positive.
            if number > 0 && (sink.layer < end || rng.random_bool(0.05)) {
                continue;
            }
            if sink.layer < end {
                sink = Node::new(last, 0);
            }
            let mass = scale.draw(rng);
            network.supply[source.layer][source.index] += mass;
            network.demand[sink.layer][sink.index] += mass;
            flow.throughput[source.layer][source.index] += mass;
            for Step { leg, at, head } in route {
                flow.arcs[leg][at] += mass;
                flow.throughput[head.layer][head.index] += mass;
            }
        }
        flow
    }
}

/// The open arcs out of each node, layer by layer.
fn steps(network: &Network) -> Vec<Vec<Vec<Step>>> {
    let mut steps: Vec<_> =
        network.supply.iter().map(|layer| vec![Vec::new(); layer.len()]).collect();
    for (leg, block) in network.blocks.iter().enumerate() {
        for (j, k, _) in block.arcs() {
            let head = Node::new(block.to.layer, block.to.index + k);
            steps[block.from.layer][block.from.index + j].push(Step {
                leg,
                at: j * block.columns + k,
                head,
            });
        }
    }
    steps
}

/// A limit that is tight, roomy, loose or absent, and rarely one with no regard to the flow.
fn limit(rng: &mut StdRng, scale: &Scale, flow: f64) -> f64 {
    match rng.random_range(0..20) {
        0..5 => flow,
        5..11 => flow + scale.draw(rng),
        11..16 => flow.max(loose(rng)),
        16..19 => f64::INFINITY,
        _ => scale.draw(rng),
    }
}

/// What people write for "no limit".
fn loose(rng: &mut StdRng) -> f64 {
    10_f64.powi(rng.random_range(6..=20))
}

fn draw_layer_rules(rng: &mut StdRng, network: &mut Network, scale: &Scale, flow: &Flow) {
    let last = network.supply.len() - 1;
    let limited = pick(rng, &[0.0, 0.0, 0.7]);
    let prescribed = if network.is_soft() { 0.0 } else { pick(rng, &[0.0, 0.0, 0.0, 0.6]) };
    for (layer, throughput) in flow.throughput.iter().enumerate() {
        let weight = match layer {
            0 if network.soft_supply.is_some() => 0.0,
            _ if layer == last && network.soft_demand.is_some() => 0.0,
            _ if layer == 0 || layer == last => 0.2,
            _ => 1.0,
        };
        if rng.random_bool(weight * prescribed) {
            network.marginal[layer] = throughput.clone();
        } else if rng.random_bool(weight * limited) {
            network.capacity[layer] =
                throughput.iter().map(|&flow| limit(rng, scale, flow)).collect();
        }
    }
}

fn draw_bounds(rng: &mut StdRng, network: &mut Network, scale: &Scale, flow: &Flow) {
    for (block, flows) in network.blocks.iter_mut().zip(&flow.arcs) {
        let bounded: Vec<_> = block.arcs().filter(|_| rng.random_bool(0.4)).collect();
        for (j, k, _) in bounded {
            let flow = flows[j * block.columns + k];
            let capacity = limit(rng, scale, flow);
            let lower = if rng.random_bool(0.3) { scale.draw(rng).min(flow) } else { 0.0 };
            block.bounds.push((j, k, lower.min(capacity), capacity));
        }
    }
}

/// Draws each mass of both ends by itself. One node then makes up any difference of the totals.
fn redraw_ends(rng: &mut StdRng, network: &mut Network, scale: &Scale) {
    let last = network.supply.len() - 1;
    for mass in network.supply[0].iter_mut().chain(&mut network.demand[last]) {
        *mass = scale.draw(rng);
    }
    let total = |masses: &[Vec<f64>]| masses.iter().flatten().sum::<f64>();
    let excess = total(&network.supply) - total(&network.demand);
    if excess < 0.0 && !network.is_soft() {
        network.supply[0][0] -= excess;
    } else if !network.surplus && !network.is_soft() {
        network.demand[last][0] += excess;
    }
}

/// Moves the masses that need not be met: supplies under surplus, and soft ends.
fn loosen_ends(rng: &mut StdRng, network: &mut Network, scale: &Scale) {
    if network.surplus {
        let share = pick(rng, &[0.0, 0.5, 1.0]);
        for supply in &mut network.supply[0] {
            if rng.random_bool(share) {
                *supply = if rng.random_bool(0.5) {
                    supply.max(loose(rng))
                } else {
                    *supply + scale.draw(rng)
                };
            }
        }
    }
    let ends =
        [(network.soft_supply, &mut network.supply), (network.soft_demand, &mut network.demand)];
    for (weight, masses) in ends {
        if weight.is_some() && rng.random_bool(0.5) {
            let factor = log_uniform(rng, 1e-8, 1e8);
            masses.iter_mut().flatten().for_each(|mass| *mass *= factor);
        }
    }
}

/// Raises one demand by a little or a lot, and often one supply by as much.
fn disturb(rng: &mut StdRng, network: &mut Network, whole: bool) {
    let last = network.supply.len() - 1;
    let sink = rng.random_range(0..network.demand[last].len());
    // The shares lie on both sides of the one part in a million by which a mass may be mended.
    let share = pick(rng, &[1e-12, 5e-8, 5e-7, 1e-5, 1e-2, 1.0]);
    let more = if whole { 1.0 } else { share * network.demand[last][sink] };
    network.demand[last][sink] += more;
    if rng.random_bool(0.7) {
        let source = rng.random_range(0..network.supply[0].len());
        network.supply[0][source] += more;
    }
}
