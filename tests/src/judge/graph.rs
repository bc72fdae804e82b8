//! A network as lists of nodes and arcs, and whether it is feasible.

use super::exact::{Exact, exact, limit};
use super::residual::Residual;
use crate::Network;

/// From here on, `f64` cannot hold every whole number.
pub const WHOLE_LIMIT: f64 = (1_u64 << 53) as f64;

/// The share of itself by which a mass that is not whole may be off. The solver may rescale totals
/// by one part in a million, and mend a shortfall by as much again.
const MASS_SLACK: f64 = 2.5e-6;

pub struct Node {
    pub place: seqot::Node,
    pub supply: f64,
    pub demand: f64,
    pub capacity: f64,
    pub marginal: Option<f64>,
}

impl Node {
    pub fn is_closed(&self) -> bool {
        self.capacity == 0.0 || self.marginal == Some(0.0)
    }
}

pub struct Arc {
    pub tail: usize,
    pub head: usize,
    pub cost: f64,
    pub lower: f64,
    pub capacity: f64,
}

/// The amounts from `least` to `most`, where `None` is unlimited.
#[derive(Clone)]
pub struct Range {
    pub least: Exact,
    pub most: Option<Exact>,
}

impl Range {
    pub fn new(least: f64, most: f64) -> Self {
        Self { least: exact(least), most: limit(most) }
    }

    /// The amounts within `slack` of `mass`, as a share of it.
    pub fn around(mass: f64, slack: f64) -> Self {
        let error = exact(mass * slack);
        Self { least: &exact(mass) - &error, most: Some(&exact(mass) + &error) }
    }

    pub fn plus(&self, amount: &Exact) -> Self {
        Self { least: &self.least + amount, most: self.most.as_ref().map(|most| most + amount) }
    }
}

/// What a node may use of its supply, pass on, and take.
pub struct Rules {
    pub used: Range,
    pub through: Range,
    pub taken: Range,
}

/// In a residual network, the node where supplies begin and demands end.
pub const GROUND: usize = 0;

/// In a residual network, where a node's arcs and its supply arrive.
pub fn entry(node: usize) -> usize {
    2 * node + 1
}

/// In a residual network, where a node's arcs and its demand leave.
pub fn exit(node: usize) -> usize {
    2 * node + 2
}

pub struct Graph<'n> {
    pub network: &'n Network,
    /// Layer by layer.
    pub nodes: Vec<Node>,
    /// The open arcs, leg by leg and row by row.
    pub arcs: Vec<Arc>,
    pub total_supply: Exact,
    pub total_demand: Exact,
    /// Whether every mass, and every limit that can bind, is a whole number below 2^53.
    pub whole: bool,
}

impl<'n> Graph<'n> {
    pub fn new(network: &'n Network) -> Self {
        let mut nodes = Vec::new();
        for (layer, supplies) in network.supply.iter().enumerate() {
            nodes.extend(supplies.iter().enumerate().map(|(index, &supply)| Node {
                place: seqot::Node::new(layer, index),
                supply,
                demand: network.demand[layer][index],
                capacity: network.capacity[layer][index],
                marginal: network.marginal.get(layer).and_then(|masses| masses.get(index)).copied(),
            }));
        }
        let mut arcs = Vec::new();
        for block in &network.blocks {
            let (from, to) = (network.number(block.from), network.number(block.to));
            arcs.extend(block.arcs().map(|(j, k, cost)| {
                let (lower, capacity) = block.bounds_of(j, k);
                Arc { tail: from + j, head: to + k, cost, lower, capacity }
            }));
        }
        let total_supply = nodes.iter().map(|node| exact(node.supply)).sum();
        let total_demand = nodes.iter().map(|node| exact(node.demand)).sum();
        let mut graph = Self { network, nodes, arcs, total_supply, total_demand, whole: false };
        graph.whole = graph.is_whole();
        graph
    }

    fn is_whole(&self) -> bool {
        let whole = |mass: f64| mass.fract() == 0.0 && mass < WHOLE_LIMIT;
        let is_loose = |most: Exact| self.fixed_mass().is_some_and(|mass| most > *mass);
        let whole_or_loose = |most: f64| whole(most) || limit(most).is_none_or(is_loose);
        let node_is_whole = |node: &Node| {
            let supply =
                if self.network.surplus { whole_or_loose(node.supply) } else { whole(node.supply) };
            supply
                && whole(node.demand)
                && whole_or_loose(node.capacity)
                && node.marginal.is_none_or(whole)
        };
        self.nodes.iter().all(node_is_whole)
            && self.arcs.iter().all(|arc| whole(arc.lower) && whole_or_loose(arc.capacity))
    }

    /// The total supply, or with surplus the total demand.
    pub fn mass(&self) -> &Exact {
        if self.network.surplus { &self.total_demand } else { &self.total_supply }
    }

    /// The mass that must move, which no arc or node can exceed; `None` between two soft ends.
    pub fn fixed_mass(&self) -> Option<&Exact> {
        match (self.network.soft_supply, self.network.soft_demand) {
            (Some(_), Some(_)) => None,
            (Some(_), None) => Some(&self.total_demand),
            (None, _) => Some(self.mass()),
        }
    }

    /// The share of itself by which a mass may be off in a plan.
    pub fn slack(&self) -> f64 {
        if self.whole { 0.0 } else { MASS_SLACK }
    }

    /// The rules of a node whose masses may move by `slack` of themselves. Limits never move.
    pub fn rules(&self, node: &Node, slack: f64) -> Rules {
        let range = |mass: f64, softness: Option<f64>| match softness {
            Some(_) if mass > 0.0 => Range::new(0.0, f64::INFINITY),
            _ => Range::around(mass, slack),
        };
        let mut used = range(node.supply, self.network.soft_supply);
        if self.network.surplus {
            used.least = Exact::default();
        }
        let through = match node.marginal {
            Some(mass) => Range::around(mass, slack),
            None => Range::new(0.0, node.capacity),
        };
        Rules { used, through, taken: range(node.demand, self.network.soft_demand) }
    }

    /// A residual network with the ground and each node's entry and exit, and no arcs.
    pub fn empty_residual(&self) -> Residual {
        Residual::new(entry(self.nodes.len()))
    }

    /// Whether some flow keeps every rule, if each mass may move by `slack` of itself.
    pub fn is_feasible(&self, slack: f64) -> bool {
        // Each arc is given its least flow, and a maximum flow must even out what that leaves.
        let source = entry(self.nodes.len());
        let sink = source + 1;
        let zero = Exact::default;
        let mut residual = Residual::new(sink + 1);
        let mut excess = vec![zero(); source];
        let mut add = |tail: usize, head: usize, Range { least, most }| {
            excess[tail] -= &least;
            excess[head] += &least;
            residual.arc(tail, head, zero(), most.map(|most| &most - &least), zero());
        };
        for (number, node) in self.nodes.iter().enumerate() {
            let Rules { used, through, taken } = self.rules(node, slack);
            add(GROUND, entry(number), used);
            add(entry(number), exit(number), through);
            add(exit(number), GROUND, taken);
        }
        for arc in &self.arcs {
            add(exit(arc.tail), entry(arc.head), Range::new(arc.lower, arc.capacity));
        }
        let mut wanted = zero();
        for (node, excess) in excess.into_iter().enumerate() {
            if excess.is_positive() {
                wanted += &excess;
                residual.arc(source, node, zero(), Some(excess), zero());
            } else {
                residual.arc(node, sink, zero(), Some(-&excess), zero());
            }
        }
        residual.max_flow(source, sink) == wanted
    }
}
