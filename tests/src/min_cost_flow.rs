//! Successive shortest paths by Bellman and Ford: slow, short, and unlike anything in seqot.

const ROUNDING: f64 = 1e-13;

struct Arc {
    tail: usize,
    head: usize,
    cost: f64,
    room: f64,
}

/// A network in which every demand must be met from the supplies.
pub struct MinCostFlow {
    nodes: usize,
    /// Each arc is followed by its reverse.
    arcs: Vec<Arc>,
    wanted: f64,
}

impl MinCostFlow {
    /// A network of `nodes`, with no arcs.
    pub fn new(nodes: usize) -> Self {
        Self { nodes, arcs: Vec::new(), wanted: 0.0 }
    }

    /// Adds an arc.
    pub fn arc(&mut self, tail: usize, head: usize, cost: f64, capacity: f64) {
        self.arcs.push(Arc { tail, head, cost, room: capacity });
        self.arcs.push(Arc { tail: head, head: tail, cost: -cost, room: 0.0 });
    }

    /// Lets `node` send up to `mass`.
    pub fn supply(&mut self, node: usize, mass: f64) {
        self.arc(self.nodes, node, 0.0, mass);
    }

    /// Makes `node` take `mass`.
    pub fn demand(&mut self, node: usize, mass: f64) {
        self.arc(node, self.nodes + 1, 0.0, mass);
        self.wanted += mass;
    }

    /// The least cost, or `None` if some demand cannot be met.
    pub fn solve(mut self) -> Option<f64> {
        let (source, sink, rounding) = (self.nodes, self.nodes + 1, ROUNDING * self.wanted);
        let mut total = 0.0;
        while self.wanted > 100.0 * rounding {
            let (mut distance, mut via) = (vec![f64::INFINITY; sink + 1], vec![None; sink + 1]);
            distance[source] = 0.0;
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for (number, arc) in
                    self.arcs.iter().enumerate().filter(|(_, arc)| arc.room > 1e-2 * rounding)
                {
                    let reached = distance[arc.tail] + arc.cost;
                    if reached + ROUNDING * (reached.abs() + arc.cost.abs()) < distance[arc.head] {
                        (distance[arc.head], via[arc.head], changed) =
                            (reached, Some(number), true);
                    }
                }
            }
            let path: Vec<usize> =
                std::iter::successors(Some(via[sink]?), |&arc| via[self.arcs[arc].tail]).collect();
            let sent = path.iter().map(|&arc| self.arcs[arc].room).fold(f64::INFINITY, f64::min);
            for arc in path {
                self.arcs[arc].room -= sent;
                self.arcs[arc ^ 1].room += sent;
            }
            total += sent * distance[sink];
            self.wanted -= sent;
        }
        Some(total)
    }
}
