//! The arcs of the plans, in an order that follows the flow.

use crate::circulation::{self, Carrier};
use crate::{Node, Plan, Solution};

/// An arc by its leg, row and column, between nodes that count on from layer to layer.
pub(super) type Onward = Carrier<[usize; 3]>;

/// Numbers the nodes from layer to layer.
pub(super) struct Numbers(Vec<usize>);

impl Numbers {
    pub fn of(&self, node: Node) -> usize {
        self.0[node.layer] + node.index
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        let sizes = self.0.windows(2).map(|span| span[1] - span[0]).enumerate();
        sizes.flat_map(|(layer, size)| (0..size).map(move |index| Node::new(layer, index)))
    }

    pub fn count(&self) -> usize {
        self.0[self.0.len() - 1]
    }
}

impl Solution<'_> {
    pub(super) fn numbers(&self) -> Numbers {
        let mut starts = vec![0];
        self.inflow.iter().for_each(|layer| starts.push(starts[starts.len() - 1] + layer.len()));
        Numbers(starts)
    }

    /// The arcs that `listed` gives of each plan, each after all those into its tail. Flow that only
    /// goes round a cycle is left out.
    pub(super) fn onward_arcs(
        &self,
        listed: impl Fn(&Plan<'_>) -> Vec<(usize, usize, f64)>,
    ) -> Vec<Onward> {
        let numbers = self.numbers();
        let mut arcs = Vec::new();
        let legs = self.problem.parts().layers.iter().flat_map(|layer| &layer.leaving);
        for &number in legs.filter(|_| !self.plans.is_empty()) {
            let leg = &self.problem.legs()[number];
            arcs.extend(listed(&self.plans[number]).into_iter().map(|(j, k, flow)| Carrier {
                tail: numbers.of(leg.tail(j)),
                head: numbers.of(leg.head(k)),
                flow,
                label: [number, j, k],
            }));
        }
        if !self.problem.is_layered() {
            circulation::cancel(numbers.count(), &mut arcs);
            arcs.retain(|arc| arc.flow > 0.0);
        }
        arcs
    }
}
