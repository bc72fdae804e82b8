//! Problems that a method makes from the one that it was given.

use std::ops::Range;
use std::sync::Arc;

use super::{Layer, Leg, Link, Network, Node, Problem, Role, Slack};
use crate::Cost;
use crate::wide::Wide;

impl<'a> Problem<'a> {
    /// A copy with this `change`, and all that follows from it brought up to date.
    pub(crate) fn changed(&self, change: impl FnOnce(&mut Network<'a>)) -> Self {
        let mut network = self.parts().clone();
        change(&mut network);
        network.finish()
    }

    /// The same with each cost for which `other` has one of equal values replaced by that.
    pub(crate) fn with_costs(&self, other: impl Fn(&Cost<'a>) -> Option<Cost<'a>>) -> Self {
        self.changed(|network| {
            for (number, leg) in network.legs.iter_mut().enumerate() {
                if let Some(other) = other(&leg.given) {
                    leg.given = other;
                    leg.mask(self.bounded_arcs(number));
                }
            }
        })
    }

    /// A chain whose masses are all equal, with masses of 1.
    pub(crate) fn scaled_to_units(&self) -> Self {
        self.changed(|network| {
            network.amounts.iter_mut().for_each(|amount| *amount = amount.signum());
            network.gross.fill(1.0);
            network.exact_amounts = None;
            network.mass = network.layers[0].exits.len() as f64;
            network.unit = network.mass;
        })
    }

    /// The same with these exact net supplies, which rounding alone parts from its own.
    pub(crate) fn mended(&self, amounts: Vec<Wide>) -> Self {
        self.changed(|network| {
            let nodes = network.amounts.iter_mut().zip(&amounts).zip(&network.gross);
            for ((amount, mended), &gross) in nodes {
                let before = std::mem::replace(amount, mended.to_f64());
                if gross > 0.0 {
                    network.rescaling = network.rescaling.max((*amount - before).abs() / gross);
                }
            }
            network.exact_amounts = Some(amounts);
        })
    }

    /// The same without each link for which `fixed`, given its number, has a flow. A soft mass cannot
    /// take that in, so beside a soft end an arc stays, with the flow as both of its bounds.
    pub(crate) fn with_links_fixed(&self, fixed: impl Fn(usize, &Link) -> Option<f64>) -> Self {
        let terms = |node| self.parts().amount_terms(node).iter().copied();
        let mut amounts: Vec<Wide> = (0..self.nodes()).map(|node| Wide::sum(terms(node))).collect();
        self.changed(|network| {
            network.links.clear();
            for (number, link) in self.links().iter().enumerate() {
                let Some(flow) = fixed(number, link) else {
                    network.links.push(*link);
                    continue;
                };
                if link.is_arc() && self.is_soft() && flow > 0.0 {
                    network.links.push(Link { lower: flow, capacity: flow, ..*link });
                    continue;
                }
                for (node, change) in [(link.tail, -flow), (link.head, flow)] {
                    if node < amounts.len() {
                        amounts[node] += change;
                        network.gross[node] += flow;
                    }
                }
                network.has_only_ends = false;
            }
            network.amounts = amounts.iter().map(Wide::to_f64).collect();
            network.exact_amounts = Some(amounts);
        })
    }

    /// The same with its one soft end free to move any mass at no cost.
    pub(crate) fn with_free_end(&self) -> Self {
        let ground = self.nodes();
        let ground_layer = self.layers().len();
        // No source can use this much, so each stays at the ground.
        let ample = 2.0 * self.fixed_mass();
        self.changed(|network| {
            for node in (0..ground).filter(|&node| self.softness(node).is_some()) {
                let supply = if network.amounts[node] > 0.0 { ample } else { 0.0 };
                let most = if supply > 0.0 { supply } else { f64::INFINITY };
                network.amounts[node] = supply;
                network.gross[node] = supply;
                let layers = (self.node(node).layer, ground_layer);
                network.links.push(Link::free(Role::Spare, (node, ground), layers, most));
            }
            network.links.sort_by_key(|link| (link.tail, link.role != Role::Spare));
            network.exact_amounts = None;
            network.mass = self.fixed_mass();
            network.softness = [None; 2];
            network.slack = network.slack.or(Slack::DOUBLE);
        })
    }

    /// One leg with this net supply, of which each source may leave its `spare` unused.
    pub(crate) fn bipartite<'c>(
        &self,
        cost: Cost<'c>,
        amounts: Vec<f64>,
        spare: &[f64],
    ) -> Problem<'c> {
        let (from, to) = (0..spare.len(), spare.len()..amounts.len());
        let side = |nodes: &Range<usize>, leaving, arriving| Layer {
            entries: nodes.clone(),
            exits: nodes.clone(),
            leaving,
            arriving,
            ..Layer::default()
        };
        let links: Vec<Link> = (spare.iter().enumerate())
            .filter(|(_, spare)| **spare > 0.0)
            .map(|(node, &spare)| Link::free(Role::Spare, (node, to.end), (0, 2), spare))
            .collect();
        let layers = vec![side(&from, vec![0], vec![]), side(&to, vec![], vec![0])];
        let first = (Node::new(0, 0), Node::new(1, 0));
        let network = Network {
            layers,
            legs: vec![Leg { given: cost.clone(), cost, from, to, first }],
            entries: 0,
            surplus: !links.is_empty(),
            is_chain: links.is_empty(),
            has_only_ends: links.is_empty(),
            links,
            node_links: None,
            closed: Vec::new(),
            gross: amounts.iter().map(|amount| amount.abs()).collect(),
            amounts,
            exact_amounts: None,
            net_supply: Vec::new(),
            mass: self.mass(),
            unit: self.mass(),
            slack: self.parts().slack,
            rescaling: 0.0,
            softness: [None; 2],
            scaled_from: None,
            shortage: None,
            maximize: false,
            is_layered: true,
        };
        network.finish()
    }
}

impl<'a> Network<'a> {
    /// Derives the shares from the amounts, the entries from the legs, and the links of nodes from all links.
    pub(super) fn finish(mut self) -> Problem<'a> {
        self.entries =
            self.legs.iter().map(|leg| leg.cost.entries()).fold(0, usize::saturating_add);
        self.net_supply = self.amounts.iter().map(|amount| amount / self.unit).collect();
        let of_nodes = self.links.iter().filter(|link| !link.is_arc()).copied();
        self.node_links = self.links.iter().any(Link::is_arc).then(|| of_nodes.collect());
        Problem(Arc::new(self))
    }
}
