//! What a planner asks of a solution: what is left over or short, and what a unit more is worth.

use crate::problem::Role;
use crate::{Graph, Node, Problem, Solution, sum};

/// A difference below this share of its terms is their rounding.
const ROUNDING: f64 = 1e-13;

fn beyond_rounding(difference: f64, size: f64) -> f64 {
    let is_whole = difference.fract() == 0.0;
    if difference > ROUNDING * size || (is_whole && difference > 0.0) { difference } else { 0.0 }
}

/// What the nodes charge for this `throughput`, with the engine's sign.
pub(crate) fn charged(problem: &Problem<'_>, throughput: &[Vec<f64>]) -> f64 {
    let layers = problem.parts().layers.iter().zip(throughput);
    sum::compensated(
        layers.filter_map(|(layer, flows)| Some(sum::weighted(flows, layer.charges.as_ref()?))),
    )
}

impl Solution<'_> {
    /// The part of the [`cost`](Self::cost) that is paid at nodes.
    pub fn node_cost(&self) -> f64 {
        self.problem.stated(charged(&self.problem, &self.throughput))
    }

    /// The demand that is not delivered, if the problem allows a [shortage](crate::ProblemBuilder::shortage).
    pub fn unmet(&self) -> Option<f64> {
        let of_sinks = || self.problem.sinks().into_iter().map(|sink| self.unmet_at(sink));
        (self.problem.has_shortage() && !self.plans.is_empty())
            .then(|| sum::compensated(of_sinks()))
    }

    /// What `node` lacks of its demand. It is zero unless the problem allows a shortage.
    pub fn unmet_at(&self, node: Node) -> f64 {
        let demand = self.problem.demand(node);
        if demand == 0.0 || !self.problem.has_shortage() || self.plans.is_empty() {
            return 0.0;
        }
        beyond_rounding(
            demand - self.taken(node),
            self.throughput[node.layer][node.index].max(demand),
        )
    }

    /// What `node` keeps of its supply. It is zero unless the problem allows a surplus.
    pub fn unused_at(&self, node: Node) -> f64 {
        let supply = self.problem.supply(node);
        if supply == 0.0 || !self.problem.parts().surplus || self.plans.is_empty() {
            return 0.0;
        }
        beyond_rounding(supply - self.sent(node), self.throughput[node.layer][node.index])
    }

    /// The most that one more unit of supply at each node would save, layer by layer, if it let another
    /// stay unused. With a soft end the [gradient](Self::supply_gradient) says more.
    pub fn supply_prices(&self) -> Vec<Vec<f64>> {
        let of_layer =
            |layer: usize| (0..self.potentials[layer].len()).map(move |at| Node::new(layer, at));
        let layers = (0..self.potentials.len()).map(of_layer);
        let sources = layers.clone().flatten().filter(|&node| self.problem.supply(node) > 0.0);
        // Where none may stay unused yet, the unit that is dearest to send would.
        let dearest = match self.problem.is_grounded() {
            true => 0.0,
            false => sources.map(|node| self.entry_potential(node)).fold(f64::MIN, f64::max),
        };
        let price =
            |node: Node| beyond_rounding(dearest - self.entry_potential(node), dearest.abs());
        layers.map(|nodes| nodes.map(price).collect()).collect()
    }

    /// The most that one more unit of capacity on an arc would save. It is zero unless the arc is full.
    ///
    /// # Panics
    ///
    /// If there is no such leg.
    pub fn shadow_price(&self, leg: usize, row: usize, column: usize) -> f64 {
        let ends = &self.problem.legs()[leg];
        let (tail, head) = (ends.from.start + row, ends.to.start + column);
        let mut links = self.problem.links_from(tail..tail + 1).iter();
        let link = links.find(|link| link.role == Role::Bounded(leg) && link.head == head);
        let Some(link) = link.filter(|link| link.capacity.is_finite() && !self.plans.is_empty())
        else {
            return 0.0;
        };
        let above = self.potentials[ends.tail(row).layer][ends.tail(row).index];
        let below = self.entry_potential(ends.head(column));
        let entropy = self
            .objective
            .and(self.epsilon)
            .map_or(0.0, |epsilon| epsilon * (link.capacity / self.problem.mass()).ln());
        let gain = (above - below) - link.cost - entropy;
        if gain.is_finite() { beyond_rounding(gain, above.abs() + below.abs()) } else { 0.0 }
    }

    /// The potential at which arcs arrive, and the node's own supply sets out.
    pub(super) fn entry_potential(&self, Node { layer, index }: Node) -> f64 {
        let charge = self.problem.parts().layers[layer].charge(index);
        self.potentials[layer][index] + self.tolls[layer][index] + charge
    }

    /// The flow on each lane of the `graph` that this is a solution of. They are all zero if it is infeasible.
    pub fn lane_flows(&self, graph: &Graph) -> Vec<f64> {
        let mut flows = vec![0.0; graph.lane_count()];
        for (leg, plan) in (0..graph.legs().len()).zip(&self.plans) {
            let mut lanes = graph.lanes_of(leg);
            plan.for_each(|row, column, flow| {
                if let Some((lane, ..)) = lanes.find(|lane| (lane.1, lane.2) == (row, column)) {
                    flows[lane] = flow;
                }
            });
        }
        flows
    }
}
