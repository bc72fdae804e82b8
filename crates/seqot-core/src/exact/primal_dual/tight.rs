//! A maximum flow on the tight arcs, by pushing and relabelling.
//!
//! A *wave* labels each node with its distance from a deficit, in arcs. Then the excess that is furthest
//! away moves first, so that it gathers all that lies on its way.

use seqot_simd::prefetch_all;

/// The label of a node from which no deficit can be reached, or which waits for the next wave.
const FAR: u32 = u32::MAX;
/// Excess that is thrown back by this many labels waits for the next wave, whose labels are true.
const SETBACK: u32 = 10;
/// The edges of a node are prefetched this many nodes before their turn.
const AHEAD: usize = 8;

/// The bits of an edge beside its other end: whether it is against its arc, and whether that carries flow.
const BACKWARD: u32 = 1 << 31;
const CARRIES: u32 = 1 << 30;
const OTHER: u32 = CARRIES - 1;

/// An arc as one of its ends sees it.
#[derive(Clone, Copy, Default)]
struct Edge(u32);

impl Edge {
    fn other(self) -> usize {
        (self.0 & OTHER) as usize
    }

    fn can_go(self) -> bool {
        self.0 & (BACKWARD | CARRIES) != BACKWARD
    }

    fn can_come(self) -> bool {
        self.0 > OTHER
    }
}

/// What a push needs beside.
#[derive(Clone, Copy, Default)]
struct Pipe {
    twin: u32,
    arc: u32,
}

#[derive(Default)]
pub struct Tight {
    /// As tail, head and number. Only the first `count` are tight.
    arcs: Vec<[u32; 3]>,
    count: usize,
    starts: Vec<u32>,
    edges: Vec<Edge>,
    pipes: Vec<Pipe>,
    labels: Vec<u32>,
    /// The nodes in the order in which the last search `reached` them, and room for the rest.
    order: Vec<u32>,
    reached: usize,
    /// The nodes with an excess, by label.
    active: Vec<Vec<u32>>,
}

impl Tight {
    /// Makes room for the offer of this many `arcs`.
    pub fn clear(&mut self, nodes: usize, arcs: usize) {
        self.arcs.resize(arcs, [0; 3]);
        self.count = 0;
        self.starts.clear();
        self.starts.resize(nodes + 2, 0);
    }

    /// Keeps `arc` if it `is_tight`, without a branch, since none could be predicted.
    #[inline]
    pub fn offer(&mut self, arc: [u32; 3], is_tight: bool) {
        self.arcs[self.count] = arc;
        self.count += usize::from(is_tight);
    }

    fn edges_of(&self, node: usize) -> std::ops::Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    /// Adds to the `nodes` at some `distance` all that they reach by tight arcs and that was further.
    pub fn spread(&mut self, nodes: &mut Vec<u32>, distance: f64, distances: &mut [f64]) {
        // Distances are not negative, and so are in the order of their bits.
        let keys = bytemuck::cast_slice_mut(distances);
        self.search(
            nodes,
            keys,
            |_, edge| if edge.can_go() { distance.to_bits() } else { u64::MAX },
        );
        nodes.extend_from_slice(&self.order[nodes.len()..self.reached]);
    }

    /// Moves `excess` until none of it can reach a deficit. `flows` are by the numbers of the arcs.
    pub fn send(&mut self, flows: &mut [i128], excess: &mut [i128]) {
        self.connect(flows);
        let mut deficits: Vec<u32> = (0..excess.len() as u32).collect();
        loop {
            deficits.retain(|&node| excess[node as usize] < 0);
            self.label(&deficits, excess.len());
            if !self.wave(flows, excess) {
                return;
            }
        }
    }

    fn connect(&mut self, flows: &[i128]) {
        let Self { arcs, count, starts, edges, pipes, .. } = self;
        let arcs = &arcs[..*count];
        arcs.iter().flat_map(|arc| &arc[..2]).for_each(|&end| starts[end as usize + 2] += 1);
        (2..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        edges.resize(2 * arcs.len(), Edge::default());
        pipes.resize(2 * arcs.len(), Pipe::default());
        for &[tail, head, arc] in arcs.iter() {
            let [forward, backward] = [tail, head].map(|end| {
                starts[end as usize + 1] += 1;
                starts[end as usize + 1] - 1
            });
            let carries = if flows[arc as usize] > 0 { CARRIES } else { 0 };
            edges[forward as usize] = Edge(head | carries);
            edges[backward as usize] = Edge(tail | carries | BACKWARD);
            pipes[forward as usize] = Pipe { twin: backward, arc };
            pipes[backward as usize] = Pipe { twin: forward, arc };
        }
    }

    /// Labels each node with the number of arcs from it to the nearest of the `deficits`.
    fn label(&mut self, deficits: &[u32], nodes: usize) {
        let mut labels = std::mem::take(&mut self.labels);
        labels.clear();
        labels.resize(nodes, FAR);
        deficits.iter().for_each(|&node| labels[node as usize] = 0);
        self.search(deficits, &mut labels, |own, edge| if edge.can_come() { own + 1 } else { FAR });
        self.labels = labels;
    }

    /// A breadth-first search from the `first` nodes. Each edge `offers` its other end a key, given that
    /// of its own end, and the search goes on from a node whose key that lowers.
    fn search<K: Copy + Ord>(
        &mut self,
        first: &[u32],
        keys: &mut [K],
        offers: impl Fn(K, Edge) -> K,
    ) {
        let Self { starts, edges, order, .. } = self;
        order.resize(keys.len() + AHEAD + 1, 0);
        order[..first.len()].copy_from_slice(first);
        let (starts, edges, queue) = (&starts[..], &edges[..], &mut order[..]);
        let mut len = first.len();
        let mut next = 0;
        while next < len {
            let soon = starts[queue[next + AHEAD] as usize] as usize;
            prefetch_all(edges.get(soon..=soon).unwrap_or_default());
            let node = queue[next] as usize;
            let own = keys[node];
            // Without a branch, since none could be predicted.
            for &edge in &edges[starts[node] as usize..starts[node + 1] as usize] {
                let old = keys[edge.other()];
                let new = old.min(offers(own, edge));
                keys[edge.other()] = new;
                queue[len] = edge.other() as u32;
                len += usize::from(new != old);
            }
            next += 1;
        }
        self.reached = len;
    }

    /// `false` if no excess has a label.
    fn wave(&mut self, flows: &mut [i128], excess: &mut [i128]) -> bool {
        let Some(&furthest) = self.order[..self.reached].last() else { return false };
        let mut label = self.labels[furthest as usize] as usize;
        self.active.resize_with(self.active.len().max(label + SETBACK as usize + 2), Vec::new);
        let mut has_any = false;
        for (node, (&label, _)) in
            (0..).zip(self.labels.iter().zip(&*excess)).filter(|(_, (l, x))| **l != FAR && **x > 0)
        {
            self.active[label as usize].push(node);
            has_any = true;
        }
        let mut lowest = label;
        loop {
            match self.active[label].pop() {
                Some(node) => {
                    lowest = lowest.min(label);
                    let limit = lowest as u32 + SETBACK;
                    label = label.max(self.discharge(node as usize, limit, flows, excess));
                }
                None if label == 0 => return has_any,
                None => label -= 1,
            }
        }
    }

    /// Pushes all the excess of `node` to lower labels, raising its own as far as `limit` if it must.
    /// Returns the highest label that it has made active.
    fn discharge(
        &mut self,
        node: usize,
        limit: u32,
        flows: &mut [i128],
        excess: &mut [i128],
    ) -> usize {
        let mut highest = 0;
        loop {
            let own = self.labels[node];
            let mut least = FAR;
            for at in self.edges_of(node) {
                let edge = self.edges[at];
                let label = if edge.can_go() { self.labels[edge.other()] } else { FAR };
                if label >= own {
                    least = least.min(label);
                    continue;
                }
                let sent = self.push(at, excess[node], flows);
                excess[node] -= sent;
                excess[edge.other()] += sent;
                if (1..=sent).contains(&excess[edge.other()]) {
                    self.active[label as usize].push(edge.other() as u32);
                    highest = highest.max(label as usize);
                }
                if excess[node] == 0 {
                    return highest;
                }
            }
            if least >= limit {
                self.labels[node] = FAR;
                return highest;
            }
            self.labels[node] = least + 1;
        }
    }

    /// Sends as much of `amount` along the edge `at` this place as it takes, and returns that.
    fn push(&mut self, at: usize, amount: i128, flows: &mut [i128]) -> i128 {
        let Pipe { twin, arc } = self.pipes[at];
        let flow = &mut flows[arc as usize];
        let is_backward = self.edges[at].0 & BACKWARD != 0;
        let sent = if is_backward { amount.min(*flow) } else { amount };
        *flow += if is_backward { -sent } else { sent };
        let carries = if *flow > 0 { CARRIES } else { 0 };
        for edge in [at, twin as usize] {
            self.edges[edge].0 = self.edges[edge].0 & !CARRIES | carries;
        }
        sent
    }
}
