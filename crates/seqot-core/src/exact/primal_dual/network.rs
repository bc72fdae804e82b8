//! Listed arcs without bounds, a flow on the tight ones, and the step of the potentials.

use super::queue::Queue;
use super::tight::Tight;
use crate::SparseMatrix;

/// An arc as tail, head and cost.
pub type Arc = (u32, u32, f64);

/// No listed arc has a reduced cost below `-slack`, and only those within it of zero carry flow.
pub struct Network {
    /// Where the arcs of each tail begin.
    starts: Vec<u32>,
    heads: Vec<u32>,
    costs: Vec<f64>,
    flows: Vec<i128>,
    /// What each node has yet to send; negative where it has yet to receive.
    pub excess: Vec<i128>,
    pub potentials: Vec<f64>,
    pub slack: f64,
    tight: Tight,
}

impl Network {
    pub fn new(excess: Vec<i128>, potentials: Vec<f64>, slack: f64) -> Self {
        Self {
            starts: vec![0; excess.len() + 1],
            heads: Vec::new(),
            costs: Vec::new(),
            flows: Vec::new(),
            excess,
            potentials,
            slack,
            tight: Tight::default(),
        }
    }

    fn arcs_of(&self, tail: usize) -> std::ops::Range<usize> {
        self.starts[tail] as usize..self.starts[tail + 1] as usize
    }

    fn reduced_cost(&self, tail: usize, arc: usize) -> f64 {
        self.costs[arc] - (self.potentials[tail] - self.potentials[self.heads[arc] as usize])
    }

    /// Whether an arc that may not be listed yet has a reduced cost below `-slack`.
    pub fn gains(&self, (tail, head, cost): Arc) -> bool {
        cost + self.potentials[head as usize] < self.potentials[tail as usize] - self.slack
    }

    /// Each arc that carries anything, as tail, head and flow.
    pub fn flows(&self) -> impl Iterator<Item = (usize, usize, i128)> + Clone + '_ {
        (0..self.excess.len()).flat_map(move |tail| {
            let carrying = self.arcs_of(tail).filter(|&arc| self.flows[arc] > 0);
            carrying.map(move |arc| (tail, self.heads[arc] as usize, self.flows[arc]))
        })
    }

    /// Lists more arcs. The tail of one that gains is lowered, and takes back what it has sent. So no
    /// arc may lead to such a tail.
    pub fn list(&mut self, arcs: &[Arc]) {
        let nodes = self.excess.len();
        let by_tail = arcs.iter().map(|&(tail, head, cost)| (tail as usize, head as usize, cost));
        let new = SparseMatrix::bucketed(nodes, nodes, by_tail);
        let most = self.heads.len() + arcs.len();
        let mut starts = Vec::with_capacity(nodes + 1);
        let mut heads = Vec::with_capacity(most);
        let mut costs = Vec::with_capacity(most);
        let mut flows = Vec::with_capacity(most);
        for tail in 0..nodes {
            let first = heads.len();
            starts.push(first as u32);
            heads.extend_from_slice(&self.heads[self.arcs_of(tail)]);
            costs.extend_from_slice(&self.costs[self.arcs_of(tail)]);
            flows.extend_from_slice(&self.flows[self.arcs_of(tail)]);
            let mut highest = f64::INFINITY;
            for (&head, &cost) in new.row(tail).0.iter().zip(new.row(tail).1) {
                if !heads[first..].contains(&head) {
                    heads.push(head);
                    costs.push(cost);
                    flows.push(0);
                    highest = highest.min(cost + self.potentials[head as usize]);
                }
            }
            if highest < self.potentials[tail] - self.slack {
                self.potentials[tail] = highest;
                for (&head, flow) in heads[first..].iter().zip(&mut flows[first..]) {
                    self.excess[tail] += *flow;
                    self.excess[head as usize] -= std::mem::take(flow);
                }
            }
        }
        starts.push(heads.len() as u32);
        (self.starts, self.heads, self.costs, self.flows) = (starts, heads, costs, flows);
    }

    /// Sends all that the tight arcs can carry toward the deficits.
    pub fn send(&mut self) {
        let mut tight = std::mem::take(&mut self.tight);
        tight.clear(self.excess.len(), self.heads.len());
        for (tail, &potential) in self.potentials.iter().enumerate() {
            let arcs = self.arcs_of(tail);
            let listed = self.heads[arcs.clone()].iter().zip(&self.costs[arcs.clone()]);
            for ((&head, cost), arc) in listed.zip(arcs) {
                let reduced_cost = cost - (potential - self.potentials[head as usize]);
                tight.offer([tail as u32, head, arc as u32], reduced_cost <= self.slack);
            }
        }
        tight.send(&mut self.flows, &mut self.excess);
        self.tight = tight;
    }

    /// After [`send`](Self::send), raises the potentials by Dijkstra's method, until a tight path leads
    /// to every deficit from some excess. `false` if there is one that no path leads to.
    pub fn raise(&mut self) -> bool {
        let nodes = self.excess.len();
        let mut distances = vec![f64::INFINITY; nodes];
        let mut queue = Queue::default();
        for node in (0..nodes).filter(|&node| self.excess[node] > 0) {
            distances[node] = 0.0;
            queue.push(0.0, node as u32);
        }
        let mut deficits = self.excess.iter().filter(|&&excess| excess < 0).count();
        let mut furthest = 0.0;
        let mut level = Vec::new();
        while deficits > 0 {
            let Some(distance) = queue.pop_least(&mut level) else { return false };
            level.retain(|&node| distances[node as usize] == distance);
            if level.is_empty() {
                continue;
            }
            // All that is at this distance comes first, so that few arcs lead to a node that is further.
            self.tight.spread(&mut level, distance, &mut distances);
            furthest = distance;
            deficits -= level.iter().filter(|&&node| self.excess[node as usize] < 0).count();
            for tail in level.iter().map(|&node| node as usize).take_while(|_| deficits > 0) {
                for arc in self.arcs_of(tail) {
                    let head = self.heads[arc];
                    let beyond = distance + self.reduced_cost(tail, arc).max(0.0);
                    if beyond < distances[head as usize] {
                        distances[head as usize] = beyond;
                        queue.push(beyond, head);
                    }
                }
            }
        }
        for (potential, distance) in self.potentials.iter_mut().zip(distances) {
            *potential += (furthest - distance).max(0.0);
        }
        true
    }
}
