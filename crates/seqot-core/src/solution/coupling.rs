//! Which source serves which sink.

use crate::{Node, Solution};

/// The flows from end to end, if each node mixes what reaches it in proportion.
///
/// It is a matrix with a row for each of [`sources`](Self::sources) and a column for each of
/// [`sinks`](Self::sinks), and is applied without being formed. For a chain those are the first
/// layer and the last. Flow that only goes round a cycle is left out.
#[derive(Clone, Debug)]
pub struct Coupling<'s, 'a> {
    solution: &'s Solution<'a>,
    sources: Vec<Node>,
    sinks: Vec<Node>,
}

impl<'a> Solution<'a> {
    /// The end-to-end coupling of sources with sinks. That of an infeasible problem is empty.
    pub fn coupling(&self) -> Coupling<'_, 'a> {
        let layers =
            self.problem.parts().layers.iter().enumerate().filter(|_| !self.plans.is_empty());
        let nodes = |layer: usize, masses: &Option<Vec<f64>>| {
            (0..masses.as_ref().map_or(0, Vec::len)).map(move |index| Node::new(layer, index))
        };
        let sources =
            layers.clone().flat_map(|(number, layer)| nodes(number, &layer.supply)).collect();
        let sinks = layers.flat_map(|(number, layer)| nodes(number, &layer.demand)).collect();
        Coupling { solution: self, sources, sinks }
    }

    /// What ends at a node.
    pub(crate) fn taken(&self, node: Node) -> f64 {
        let (inflow, outflow) =
            (self.inflow[node.layer][node.index], self.outflow[node.layer][node.index]);
        match (self.problem.demand(node), self.problem.supply(node)) {
            (0.0, _) => 0.0,
            _ if self.problem.has_shortage() => {
                (self.throughput[node.layer][node.index] - outflow).max(0.0)
            }
            (_, 0.0) => (inflow - outflow).max(0.0),
            (demand, _) => demand,
        }
    }

    /// What a node uses of its supply.
    pub(crate) fn sent(&self, node: Node) -> f64 {
        let excess = self.passed(node) - self.inflow[node.layer][node.index];
        if self.problem.supply(node) > 0.0 { excess.max(0.0) } else { 0.0 }
    }

    fn passed(&self, node: Node) -> f64 {
        self.outflow[node.layer][node.index] + self.taken(node)
    }
}

impl Coupling<'_, '_> {
    /// The nodes of every layer that has a supply.
    pub fn sources(&self) -> &[Node] {
        &self.sources
    }

    /// The nodes of every layer that has a demand.
    pub fn sinks(&self) -> &[Node] {
        &self.sinks
    }

    /// For each source, the sum of what it sends to each sink times that sink's value in `v`.
    ///
    /// # Panics
    ///
    /// Unless `v` has a value for each sink.
    pub fn apply(&self, v: &[f64]) -> Vec<f64> {
        assert_eq!(v.len(), self.sinks.len(), "one value a sink");
        self.carry(v, false)
    }

    /// The same with sources and sinks swapped.
    ///
    /// # Panics
    ///
    /// Unless `u` has a value for each source.
    pub fn apply_transposed(&self, u: &[f64]) -> Vec<f64> {
        assert_eq!(u.len(), self.sources.len(), "one value a source");
        self.carry(u, true)
    }

    /// Carries values `forward` with the flow, or back against it.
    fn carry(&self, given: &[f64], forward: bool) -> Vec<f64> {
        let solution = self.solution;
        let problem = &self.solution.problem;
        let (starts, ends) =
            if forward { (&self.sources, &self.sinks) } else { (&self.sinks, &self.sources) };
        let own = |node: Node, source: bool| {
            if source { solution.sent(node) } else { solution.taken(node) }
        };
        let mut values: Vec<Vec<f64>> =
            solution.inflow.iter().map(|layer| vec![0.0; layer.len()]).collect();
        starts
            .iter()
            .zip(given)
            .for_each(|(&node, x)| values[node.layer][node.index] = own(node, forward) * x);
        match problem.is_layered() {
            true => self.mix_by_layers(&mut values, forward),
            false => self.mix_by_arcs(&mut values, forward),
        }
        ends.iter().map(|&node| own(node, !forward) * values[node.layer][node.index]).collect()
    }

    /// From what starts at each node to the mean value of all that passes it, arc by arc.
    fn mix_by_arcs(&self, values: &mut [Vec<f64>], forward: bool) {
        let solution = self.solution;
        let nodes: Vec<Node> = solution.numbers().nodes().collect();
        let mut arcs = solution.onward_arcs(|plan| plan.to_sparse(0.0).entries().collect());
        let mut passed: Vec<f64> = nodes.iter().map(|&node| solution.taken(node)).collect();
        arcs.iter().for_each(|arc| passed[arc.tail] += arc.flow);
        if !forward {
            arcs.reverse();
        }
        let mut sums = values.concat();
        let mean =
            |sum: f64, node: usize| if passed[node] > 0.0 { sum / passed[node] } else { 0.0 };
        for arc in arcs {
            let (from, to) = if forward { (arc.tail, arc.head) } else { (arc.head, arc.tail) };
            sums[to] += arc.flow * mean(sums[from], from);
        }
        values
            .iter_mut()
            .flatten()
            .enumerate()
            .for_each(|(node, value)| *value = mean(sums[node], node));
    }

    /// The same without listing the arcs, which dense plans have too many of.
    fn mix_by_layers(&self, values: &mut [Vec<f64>], forward: bool) {
        let solution = self.solution;
        let problem = &solution.problem;
        for step in 0..values.len() {
            let number = if forward { step } else { values.len() - 1 - step };
            for (index, value) in values[number].iter_mut().enumerate() {
                let passed = solution.passed(Node::new(number, index));
                *value = if passed > 0.0 { *value / passed } else { 0.0 };
            }
            let layer = &problem.parts().layers[number];
            for &leg in if forward { &layer.leaving } else { &layer.arriving } {
                let plan = &solution.plans[leg];
                let leg = &problem.legs()[leg];
                let tail = leg.tail(0);
                let head = leg.head(0);
                let (rows, columns) = plan.shape();
                let (next, product) = match forward {
                    true => (head, plan.apply_transposed(&values[number][tail.index..][..rows])),
                    false => (tail, plan.apply(&values[number][head.index..][..columns])),
                };
                values[next.layer][next.index..]
                    .iter_mut()
                    .zip(product)
                    .for_each(|(sum, x)| *sum += x);
            }
        }
    }
}
