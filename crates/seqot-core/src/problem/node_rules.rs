//! The masses, limits and costs of nodes, as amounts and links.

use super::masses::Masses;
use super::{Layer, Link, Role};
use crate::Mass;
use crate::wide::two_sum;

/// The fields of a [`Network`](super::Network) that the masses and limits of nodes make.
pub(super) struct NodeRules {
    pub amounts: Vec<f64>,
    /// What rounding took from the amount of a node whose supply may stay unused. That may be all
    /// of its demand. It is empty without a surplus.
    pub lost: Vec<f64>,
    pub gross: Vec<f64>,
    pub links: Vec<Link>,
    pub closed: Vec<(usize, usize)>,
}

impl NodeRules {
    /// Gives the nodes from `first` on these `masses` to send, or with a negative `sign` to take.
    fn add(&mut self, first: usize, sign: f64, masses: impl Iterator<Item = f64>) {
        let nodes = self.amounts[first..].iter_mut().zip(&mut self.gross[first..]);
        for ((amount, gross), mass) in nodes.zip(masses) {
            *amount += sign * mass;
            *gross += mass;
        }
    }
}

pub(super) fn node_rules(layers: &[Layer], masses: &Masses, mass: f64) -> NodeRules {
    let ground = layers[layers.len() - 1].exits.end;
    let mut rules = NodeRules {
        amounts: vec![0.0; ground],
        lost: vec![0.0; if masses.surplus { ground } else { 0 }],
        gross: vec![0.0; ground],
        links: Vec::new(),
        closed: Vec::new(),
    };
    for (number, layer) in layers.iter().enumerate() {
        let kinds = [Mass::Supply, Mass::Demand, Mass::Capacity, Mass::Marginal];
        let given = kinds.map(|kind| masses.get(kind, number));
        let [supply, demand, _, marginal] = given.map(|values| values.map_or(&[][..], |v| v));
        rules.add(layer.entries.start, 1.0, supply.iter().map(|&own| masses.usable(own, mass)));
        rules.add(layer.entries.start, -1.0, marginal.iter().copied());
        rules.add(layer.exits.start, 1.0, marginal.iter().copied());
        rules.add(layer.exits.start, -1.0, demand.iter().copied());
        let limited = layer.entries != layer.exits && masses.get(Mass::Marginal, number).is_none();
        if !limited && (!masses.surplus || supply.is_empty()) {
            continue;
        }
        let limits = masses.get(Mass::Capacity, number);
        for (index, (entry, exit)) in layer.entries.clone().zip(layer.exits.clone()).enumerate() {
            let [supply, demand, _, marginal] =
                given.map(|values| values.map_or(0.0, |values| values[index]));
            let capacity = limits.map_or(f64::INFINITY, |limits| limits[index]);
            let supply = masses.usable(supply, mass);
            if masses.surplus && supply > 0.0 {
                let taken = if entry == exit { demand } else { marginal };
                rules.lost[entry] = two_sum(supply, -taken).1;
                let to_ground = (number, layers.len());
                rules.links.push(Link::free(Role::Spare, (entry, ground), to_ground, supply));
            }
            if limited && capacity > 0.0 {
                let link = Link::free(Role::Through, (entry, exit), (number, number), capacity);
                rules.links.push(Link { cost: layer.charge(index), ..link });
            } else if limited {
                rules.closed.push((entry, exit));
            }
        }
    }
    rules
}
