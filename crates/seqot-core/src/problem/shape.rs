//! Checking the layers and legs, and numbering their nodes.

use std::collections::BTreeMap;

use super::masses::Masses;
use super::{Diagram, Layer, Leg, Node};
use crate::{Cost, Error, MAX_NODES, Mass};

/// About what the vectors of a regularised solve take for each node.
pub(crate) const NODE_BYTES: usize = 600;
/// With fewer nodes, those vectors are too small to be worth a check.
const MANY_NODES: usize = 100_000;

pub(super) fn check(shape: &Diagram<'_>) -> Result<(), Error> {
    for (leg, (from, to, cost)) in shape.legs.iter().enumerate() {
        let (rows, columns) = cost.shape();
        if rows == 0 || columns == 0 {
            return Err(Error::EmptyLayer { leg, rows, columns });
        }
        for (Node { layer, index }, len) in [(*from, rows), (*to, columns)] {
            let nodes = shape.sizes.get(layer).unwrap_or(&0);
            let end = index.saturating_add(len);
            if end > *nodes {
                return Err(Error::Malformed(format!(
                    "leg {leg} covers nodes {index}..{end} of layer {layer}, which has {nodes}"
                )));
            }
        }
    }
    let nodes = shape.sizes.iter().fold(0, |sum: usize, &size| sum.saturating_add(size));
    if nodes > MAX_NODES {
        return Err(Error::Unsupported(format!("a problem may have at most {MAX_NODES} nodes")));
    }
    // The vectors of a solve are many and small, and failing to get one would abort.
    let bytes = nodes.saturating_mul(NODE_BYTES);
    let mut probe = Vec::<u8>::new();
    if nodes > MANY_NODES && probe.try_reserve_exact(bytes).is_err() {
        return Err(Error::OutOfMemory { bytes: bytes as u128 });
    }
    std::hint::black_box(probe);
    match shape.sizes.iter().position(|&size| size == 0) {
        _ if shape.legs.is_empty() => Err(Error::NoLegs),
        Some(layer) => Err(Error::Malformed(format!("layer {layer} has no nodes"))),
        None => Ok(()),
    }
}

/// Numbers the nodes. A layer with a limit, a marginal or `charges` is numbered twice.
pub(super) fn number(
    sizes: &[usize],
    masses: &Masses,
    mut charges: BTreeMap<usize, Vec<f64>>,
) -> Vec<Layer> {
    let mut next = 0;
    let layers = sizes.iter().enumerate().map(|(layer, size)| {
        let limits = masses.get(Mass::Capacity, layer).into_iter().flatten();
        let charges = charges.remove(&layer);
        let split = masses.get(Mass::Marginal, layer).is_some()
            || limits.copied().any(f64::is_finite)
            || charges.is_some();
        let entries = next..next + size;
        next += if split { 2 * size } else { *size };
        Layer { entries, exits: next - size..next, charges, ..Layer::default() }
    });
    layers.collect()
}

pub(super) fn join<'a>(legs: Vec<(Node, Node, Cost<'a>)>, layers: &mut [Layer]) -> Vec<Leg<'a>> {
    let legs = legs.into_iter().enumerate().map(|(number, (tail, head, cost))| {
        layers[tail.layer].leaving.push(number);
        layers[head.layer].arriving.push(number);
        let from = layers[tail.layer].exits.start + tail.index;
        let to = layers[head.layer].entries.start + head.index;
        let (from, to) = (from..from + cost.shape().0, to..to + cost.shape().1);
        Leg { given: cost.clone(), cost, from, to, first: (tail, head) }
    });
    legs.collect()
}

/// Checks the costs at nodes, and drops the layers at which they are all zero.
pub(super) fn check_charges(
    charges: &mut BTreeMap<usize, Vec<f64>>,
    sizes: &[usize],
    masses: &Masses,
) -> Result<(), Error> {
    for (&layer, costs) in charges.iter() {
        let nodes = sizes.get(layer).copied().unwrap_or(0);
        if costs.len() != nodes {
            let given = costs.len();
            let message = format!("there are {given} costs for the {nodes} nodes of layer {layer}");
            return Err(Error::Malformed(message));
        }
        if let Some(index) = costs.iter().position(|cost| !cost.is_finite()) {
            return Err(Error::Malformed(format!(
                "the cost at index {index} of layer {layer} is {}; at a node it must be finite",
                costs[index]
            )));
        }
        if masses.get(Mass::Marginal, layer).is_some() {
            let message = format!("layer {layer} has both a marginal and costs at its nodes");
            return Err(Error::Unsupported(message));
        }
    }
    charges.retain(|_, costs| costs.iter().any(|&cost| cost != 0.0));
    Ok(())
}
