//! From a list of arcs to layers and legs, and back.

use std::collections::BTreeMap;

use super::{Node, Problem, ProblemBuilder};
use crate::{Cost, Error, MAX_NODES, SparseMatrix};

/// A node of a [`Graph`]. The default has no mass, no limit and no cost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Site {
    /// What it sends.
    pub supply: f64,
    /// What it takes.
    pub demand: f64,
    /// As [`ProblemBuilder::capacity`].
    pub capacity: f64,
    /// As [`ProblemBuilder::node_cost`].
    pub cost: f64,
}

impl Site {
    /// A node with these masses.
    pub const fn new(supply: f64, demand: f64) -> Self {
        Self { supply, demand, capacity: f64::INFINITY, cost: 0.0 }
    }
}

impl Default for Site {
    fn default() -> Self {
        Self::new(0.0, 0.0)
    }
}

/// An arc of a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lane {
    /// The number of the site that it leaves.
    pub tail: usize,
    /// The number of the site that it enters.
    pub head: usize,
    /// The cost of a unit of flow.
    pub cost: f64,
    /// The least that it must carry.
    pub lower: f64,
    /// The most that it may carry.
    pub capacity: f64,
}

impl Lane {
    /// An arc without bounds.
    pub const fn new(tail: usize, head: usize, cost: f64) -> Self {
        Self { tail, head, cost, lower: 0.0, capacity: f64::INFINITY }
    }

    /// The same with bounds on its flow.
    #[must_use]
    pub const fn bounded(self, lower: f64, capacity: f64) -> Self {
        Self { lower, capacity, ..self }
    }
}

/// Any network, given as numbered sites and a list of lanes. It may have cycles, loops and parallel lanes.
///
/// It arranges the sites in layers and the lanes in legs, and says where each has gone.
///
/// ```
/// use seqot_core::{Graph, Lane, Site};
///
/// // Road and rail from a mill to a shop, and a way back.
/// let sites = [Site::new(10.0, 0.0), Site::new(0.0, 10.0)];
/// let lanes = [Lane::new(0, 1, 5.0), Lane::new(0, 1, 2.0).bounded(0.0, 6.0), Lane::new(1, 0, 1.0)];
/// let problem = Graph::new(sites, lanes)?.problem().build()?;
/// assert_eq!(problem.mass(), 10.0);
/// # Ok::<(), seqot_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Graph {
    sites: Vec<Site>,
    lanes: Vec<Lane>,
    /// The node of each site, and the sites of each layer.
    nodes: Vec<Node>,
    layers: Vec<Vec<usize>>,
    legs: Vec<(Node, Node, Cost<'static>)>,
    /// The lanes of each leg, row by row.
    members: Vec<Vec<Member>>,
}

/// A lane of a leg, and the places of its tail and its head in their layers.
#[derive(Clone, Copy, Debug)]
struct Member {
    lane: u32,
    ends: [u32; 2],
}

impl Graph {
    /// # Errors
    ///
    /// For a lane or a site that no problem can have, by its number.
    pub fn new(sites: impl Into<Vec<Site>>, lanes: impl Into<Vec<Lane>>) -> Result<Self, Error> {
        let (sites, lanes) = (sites.into(), lanes.into());
        check(&sites, &lanes)?;
        let leaving = leaving(sites.len(), &lanes);
        let depths = depths(&sites, &lanes, &leaving);
        let mut layers = vec![Vec::new(); depths.iter().max().map_or(0, |last| last + 1)];
        let place = |(site, &layer): (usize, &usize)| {
            layers[layer].push(site);
            Node::new(layer, layers[layer].len() - 1)
        };
        let nodes = depths.iter().enumerate().map(place).collect();
        let mut graph = Self { sites, lanes, nodes, layers, legs: Vec::new(), members: Vec::new() };
        for (key, members) in graph.group(&leaving) {
            graph.legs.push(graph.leg(key, &members)?);
            graph.members.push(members);
        }
        Ok(graph)
    }

    /// The lanes by their two layers, and by how many parallel ones come before them.
    fn group(&self, leaving: &SparseMatrix) -> BTreeMap<[usize; 3], Vec<Member>> {
        let mut groups = BTreeMap::<_, Vec<Member>>::new();
        for (site, tail) in self.nodes.iter().enumerate() {
            let (heads, numbers) = leaving.row(site);
            let mut numbers = numbers.iter();
            for parallel in heads.chunk_by(|x, y| x == y) {
                let head = self.nodes[parallel[0] as usize];
                for (rank, &lane) in numbers.by_ref().take(parallel.len()).enumerate() {
                    let member =
                        Member { lane: lane as u32, ends: [tail.index as u32, head.index as u32] };
                    groups.entry([tail.layer, head.layer, rank]).or_default().push(member);
                }
            }
        }
        groups
    }

    fn leg(
        &self,
        [from, to, rank]: [usize; 3],
        members: &[Member],
    ) -> Result<(Node, Node, Cost<'static>), Error> {
        // A layer may have many other legs, so those cover only the nodes that they need.
        let is_main = to == from + 1 && rank == 0;
        let [rows, columns] = [(0, from), (1, to)].map(|(end, layer)| {
            let places = members.iter().map(|member| member.ends[end] as usize);
            match is_main {
                true => 0..self.layers[layer].len(),
                false => places.clone().min().unwrap_or(0)..places.max().map_or(0, |last| last + 1),
            }
        });
        let costs: Vec<f64> =
            members.iter().map(|member| self.lanes[member.lane as usize].cost).collect();
        // With every arc there, the vector kernels apply.
        let cost = if members.len() == rows.len().saturating_mul(columns.len()) {
            Cost::row_major(rows.len(), columns.len(), costs)?
        } else {
            let entries = members.iter().zip(&costs).map(|(Member { ends, .. }, &cost)| {
                (ends[0] as usize - rows.start, ends[1] as usize - columns.start, cost)
            });
            Cost::sparse(SparseMatrix::bucketed(rows.len(), columns.len(), entries))
        };
        Ok((Node::new(from, rows.start), Node::new(to, columns.start), cost))
    }

    /// The problem, which can take further rules.
    pub fn problem(&self) -> ProblemBuilder<'static> {
        let mut builder = Problem::network(Vec::from_iter(self.layers.iter().map(Vec::len)));
        for (number, (from, to, cost)) in self.legs().enumerate() {
            let lanes = self.lanes_of(number).map(|(lane, row, column)| {
                (row, column, self.lanes[lane].lower, self.lanes[lane].capacity)
            });
            builder = builder.leg(from, to, cost.clone()).arc_bounds(number, lanes);
        }
        for (layer, members) in self.layers.iter().enumerate() {
            let given = |of: fn(&Site) -> f64| {
                let values: Vec<f64> = members.iter().map(|&site| of(&self.sites[site])).collect();
                values.iter().any(|&value| value != of(&Site::default())).then_some(values)
            };
            // Without any, the builder would take the masses to be uniform.
            let none = |of: fn(&Site) -> f64| {
                let lacks = layer == 0 && self.sites.iter().all(|site| of(site) == 0.0);
                lacks.then(|| vec![0.0; members.len()])
            };
            if let Some(supply) = given(|site| site.supply).or_else(|| none(|site| site.supply)) {
                builder = builder.supply_at(layer, supply);
            }
            if let Some(demand) = given(|site| site.demand).or_else(|| none(|site| site.demand)) {
                builder = builder.demand_at(layer, demand);
            }
            if let Some(limits) = given(|site| site.capacity) {
                builder = builder.capacity(layer, limits);
            }
            if let Some(costs) = given(|site| site.cost) {
                builder = builder.node_cost(layer, costs);
            }
        }
        builder
    }

    /// The node of each site.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The site of each node, layer by layer.
    pub fn layers(&self) -> &[Vec<usize>] {
        &self.layers
    }

    /// The nodes of the first row and the first column of each leg, and its costs.
    pub fn legs(&self) -> impl ExactSizeIterator<Item = (Node, Node, &Cost<'static>)> {
        self.legs.iter().map(|(from, to, cost)| (*from, *to, cost))
    }

    /// The number, row and column of each lane of a leg, row by row.
    ///
    /// # Panics
    ///
    /// If there is no such leg.
    pub fn lanes_of(&self, leg: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        let (from, to, _) = &self.legs[leg];
        self.members[leg].iter().map(|&Member { lane, ends }| {
            (lane as usize, ends[0] as usize - from.index, ends[1] as usize - to.index)
        })
    }

    pub(crate) fn lane_count(&self) -> usize {
        self.lanes.len()
    }
}

fn check(sites: &[Site], lanes: &[Lane]) -> Result<(), Error> {
    let malformed = |message: String| Err(Error::Malformed(message));
    if lanes.is_empty() || u32::try_from(lanes.len()).is_err() {
        return malformed(format!("a network needs from 1 to {} arcs", u32::MAX));
    }
    if sites.len() > MAX_NODES {
        return malformed(format!("a problem may have at most {MAX_NODES} nodes"));
    }
    for (number, &Site { supply, demand, capacity, cost }) in sites.iter().enumerate() {
        let valid = [
            ("supply", supply, supply.is_finite() && supply >= 0.0),
            ("demand", demand, demand.is_finite() && demand >= 0.0),
            ("capacity", capacity, capacity >= 0.0),
            ("cost", cost, cost.is_finite()),
        ];
        if let Some((name, value, _)) = valid.into_iter().find(|&(.., is_valid)| !is_valid) {
            return malformed(format!("the {name} of node {number} cannot be {value}"));
        }
    }
    for (number, &Lane { tail, head, cost, lower, capacity }) in lanes.iter().enumerate() {
        let fault = match () {
            _ if tail.max(head) >= sites.len() => {
                format!(
                    "leads from node {tail} to node {head}, but there are {} nodes",
                    sites.len()
                )
            }
            _ if cost.is_nan() || cost == f64::NEG_INFINITY => {
                format!("costs {cost}; a cost is a number, or +inf for no arc")
            }
            _ if !(lower.is_finite() && (0.0..=capacity).contains(&lower)) => {
                format!("has the bounds {lower} and {capacity}; they need 0 <= lower <= capacity")
            }
            _ if cost.is_infinite() && lower > 0.0 => {
                format!("is forbidden, but must carry at least {lower}")
            }
            _ => continue,
        };
        return malformed(format!("arc {number} {fault}"));
    }
    Ok(())
}

/// A row for each site, with the head and the number of each lane that leaves it, in order.
fn leaving(sites: usize, lanes: &[Lane]) -> SparseMatrix {
    let entries =
        lanes.iter().enumerate().map(|(number, lane)| (lane.tail, lane.head, number as f64));
    SparseMatrix::sorted((sites, sites), entries)
}

/// The layer of each site: the length of the longest path to it, so that every lane leads to a later
/// one. With a cycle there are at most three: sites that no lane enters, the rest, and those that none leaves.
fn depths(sites: &[Site], lanes: &[Lane], leaving: &SparseMatrix) -> Vec<usize> {
    let mut entering = vec![0_usize; sites.len()];
    lanes.iter().for_each(|lane| entering[lane.head] += 1);
    let mut waiting = entering.clone();
    let mut ready: Vec<usize> = (0..sites.len()).filter(|&site| waiting[site] == 0).collect();
    let middle = usize::from(!ready.is_empty());
    let mut depths = vec![0; sites.len()];
    while let Some(tail) = ready.pop() {
        for head in leaving.row(tail).0.iter().map(|&head| head as usize) {
            depths[head] = depths[head].max(depths[tail] + 1);
            waiting[head] -= 1;
            ready.extend((waiting[head] == 0).then_some(head));
        }
    }
    let is_end = |site: usize| leaving.row(site).0.is_empty();
    if waiting.iter().any(|&lanes| lanes > 0) {
        let depth = |site| if entering[site] == 0 { 0 } else { middle + usize::from(is_end(site)) };
        return (0..sites.len()).map(depth).collect();
    }
    // Sinks all go last, so that a network which is a chain is seen as one.
    let last = depths.iter().copied().max().unwrap_or(0);
    let sinks = (0..sites.len()).filter(|&site| is_end(site) && sites[site].demand > 0.0);
    sinks.for_each(|site| depths[site] = last);
    depths
}
