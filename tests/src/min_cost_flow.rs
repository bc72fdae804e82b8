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

    /// Adds an arc, and returns its number.
    pub fn arc(&mut self, tail: usize, head: usize, cost: f64, capacity: f64) -> usize {
        self.arcs.push(Arc { tail, head, cost, room: capacity });
        self.arcs.push(Arc { tail: head, head: tail, cost: -cost, room: 0.0 });
        self.arcs.len() - 2
    }

    /// The flow on an arc.
    pub fn carried(&self, arc: usize) -> f64 {
        self.arcs[arc + 1].room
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
    pub fn solve(&mut self) -> Option<f64> {
        let (source, sink, rounding) = (self.nodes, self.nodes + 1, ROUNDING * self.wanted);
        // Whole numbers, so that rounding cannot make a cycle negative.
        let largest = self.arcs.iter().fold(1e-100, |top, arc| arc.cost.max(top));
        let whole = |arc: &Arc| (arc.cost / largest * 1e30) as i128;
        let costs: Vec<i128> = self.arcs.iter().map(whole).collect();
        let mut total = 0.0;
        while self.wanted > 100.0 * rounding {
            let (mut distance, mut via) = (vec![None; sink + 1], vec![None; sink + 1]);
            distance[source] = Some(0);
            for sweep in 0.. {
                let mut changed = false;
                for (number, arc) in self.arcs.iter().enumerate().filter(|(_, arc)| arc.room > 0.0)
                {
                    let reached = distance[arc.tail].map(|before| before + costs[number]);
                    if reached.is_some()
                        && (distance[arc.head].is_none() || reached < distance[arc.head])
                    {
                        (distance[arc.head], via[arc.head], changed) =
                            (reached, Some(number), true);
                    }
                }
                assert!(sweep <= sink + 1, "a negative cycle");
                if !changed {
                    break;
                }
            }
            let path: Vec<usize> =
                std::iter::successors(Some(via[sink]?), |&arc| via[self.arcs[arc].tail]).collect();
            let sent = path.iter().map(|&arc| self.arcs[arc].room).fold(f64::INFINITY, f64::min);
            for arc in path {
                self.arcs[arc].room -= sent;
                self.arcs[arc ^ 1].room += sent;
                total += sent * self.arcs[arc].cost;
            }
            self.wanted -= sent;
        }
        Some(total)
    }
}
