//! The problem in which clusters of nodes have become single nodes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Layer, Leg, Link, Node, Problem, Role, Slack};
use crate::Cost;

impl<'a> Problem<'a> {
    /// The problem on clusters, and the number there of each node here.
    ///
    /// `clusters` gives the cluster of each node, layer by layer, and those of a leg's side must be a
    /// run. `costs` are those of each leg between its clusters. Masses, capacities and marginals are
    /// summed, and bounds on arcs are dropped.
    pub(crate) fn merged(&self, clusters: &[&[u32]], costs: Vec<Cost<'a>>) -> (Self, Vec<usize>) {
        let (layers, numbers) = self.merged_layers(clusters);
        let ground = layers[layers.len() - 1].exits.end;
        let summed = |values: &[f64]| {
            let mut sums = vec![0.0; ground];
            numbers.iter().zip(values).for_each(|(&number, value)| sums[number] += value);
            sums
        };
        let legs = self.legs().iter().zip(costs).map(|(leg, cost)| {
            let run = |nodes: &Range<usize>, len: usize| {
                let first = numbers[nodes.clone()].iter().copied().min().unwrap_or(0);
                first..first + len
            };
            let from = run(&leg.from, cost.shape().0);
            let to = run(&leg.to, cost.shape().1);
            let (above, below) = leg.layers();
            let tail = Node::new(above, from.start - layers[above].exits.start);
            let head = Node::new(below, to.start - layers[below].entries.start);
            Leg { given: cost.clone(), cost, from, to, first: (tail, head) }
        });
        let legs = legs.collect();
        let merged = self.changed(|network| {
            network.layers = layers;
            network.legs = legs;
            network.links = self.merged_links(&numbers, ground);
            network.closed.clear();
            network.amounts = summed(&network.amounts);
            network.gross = summed(&network.gross);
            network.exact_amounts = None;
            // The sums are rounded.
            network.slack = network.slack.or(Slack::DOUBLE);
        });
        (merged, numbers)
    }

    /// The layers, without the masses as they were given, and the number of each node.
    fn merged_layers(&self, clusters: &[&[u32]]) -> (Vec<Layer>, Vec<usize>) {
        let mut numbers = Vec::with_capacity(self.nodes());
        let mut next = 0;
        let layers = self.parts().layers.iter().zip(clusters).map(|(layer, clusters)| {
            let size = clusters.iter().max().map_or(0, |&last| last as usize + 1);
            let entries = next..next + size;
            let halves = if layer.entries == layer.exits { 1 } else { 2 };
            for _ in 0..halves {
                numbers.extend(clusters.iter().map(|&cluster| next + cluster as usize));
                next += size;
            }
            Layer {
                entries,
                exits: next - size..next,
                leaving: layer.leaving.clone(),
                arriving: layer.arriving.clone(),
                ..Layer::default()
            }
        });
        (layers.collect(), numbers)
    }

    fn merged_links(&self, numbers: &[usize], ground: usize) -> Vec<Link> {
        // In this order a node's spare link comes before its way through.
        let mut links = BTreeMap::<(usize, bool), Link>::new();
        for link in self.node_links() {
            let tail = numbers[link.tail];
            let head = numbers.get(link.head).copied().unwrap_or(ground);
            let empty = Link { tail, head, capacity: 0.0, ..*link };
            links.entry((tail, link.role == Role::Through)).or_insert(empty).capacity +=
                link.capacity;
        }
        links.into_values().collect()
    }
}
