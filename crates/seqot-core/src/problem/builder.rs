//! From shapes, masses and rules to a checked problem.

use std::collections::BTreeMap;

use super::bounds::{self, Bound};
use super::masses::Masses;
use super::{Diagram, Layer, Leg, Link, Network, Node, Problem, Role, Slack};
use crate::wide::{Wide, two_sum};
use crate::{Cost, Error, MAX_NODES, Mass};

/// About what the vectors of a regularised solve take for each node.
pub(crate) const NODE_BYTES: usize = 600;
/// With fewer nodes, those vectors are too small to be worth a check.
const MANY_NODES: usize = 100_000;

/// A [`Problem`] that still takes its masses and rules.
///
/// ```
/// use seqot_core::{Cost, Node, Problem};
///
/// // A mill reaches a shop through a small depot, or directly at a higher cost.
/// let arc = |cost| Cost::row_major(1, 1, vec![cost]);
/// let [mill, depot, shop] = [0, 1, 2].map(|layer| Node::new(layer, 0));
/// let problem = Problem::network([1, 1, 1])
///     .leg(mill, depot, arc(1.0)?)
///     .leg(depot, shop, arc(1.0)?)
///     .leg(mill, shop, arc(5.0)?)
///     .supply([12.0])
///     .capacity(1, [6.0])
///     .demand([10.0])
///     .surplus(true)
///     .build()?;
/// assert_eq!(problem.mass(), 10.0);
/// # Ok::<(), seqot_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ProblemBuilder<'a> {
    shape: Diagram<'a>,
    /// The first leg of a chain that does not meet the one before.
    fault: Option<Error>,
    masses: Masses,
    bounds: BTreeMap<usize, Vec<Bound>>,
}

impl<'a> ProblemBuilder<'a> {
    pub(super) fn new(shape: Diagram<'a>) -> Self {
        Self { shape, fault: None, masses: Masses::default(), bounds: BTreeMap::new() }
    }

    pub(super) fn chain(costs: impl IntoIterator<Item = Cost<'a>>) -> Self {
        let mut legs = costs.into_iter().map(Diagram::leg);
        let first = legs.next().ok_or(Error::NoLegs);
        match first.and_then(|first| legs.try_fold(first, Diagram::then)) {
            Ok(shape) => Self::new(shape),
            Err(fault) => Self { fault: Some(fault), ..Problem::network([]) },
        }
    }

    /// Adds a leg whose first row is the node `from`, and whose first column is the node `to`, in
    /// any later layer.
    pub fn leg(mut self, from: Node, to: Node, cost: Cost<'a>) -> Self {
        self.shape.legs.push((from, to, cost));
        self
    }

    fn with(mut self, mass: Mass, layer: usize, values: impl Into<Vec<f64>>) -> Self {
        self.masses.given.insert((mass, layer), values.into());
        self
    }

    /// What each node of the first layer sends. With no supply anywhere, it is uniform with total 1.
    pub fn supply(self, masses: impl Into<Vec<f64>>) -> Self {
        self.supply_at(0, masses)
    }

    /// What each node of the last layer takes. With no demand anywhere, it is uniform with total 1.
    pub fn demand(self, masses: impl Into<Vec<f64>>) -> Self {
        let last = self.shape.sizes.len().saturating_sub(1);
        self.demand_at(last, masses)
    }

    /// What each node of any layer sends.
    pub fn supply_at(self, layer: usize, masses: impl Into<Vec<f64>>) -> Self {
        self.with(Mass::Supply, layer, masses)
    }

    /// What each node of any layer takes.
    pub fn demand_at(self, layer: usize, masses: impl Into<Vec<f64>>) -> Self {
        self.with(Mass::Demand, layer, masses)
    }

    /// The most that may pass through each node of a layer: what arrives, and what it uses of its
    /// own supply. `+inf` sets no limit, and neither does any number above the mass.
    pub fn capacity(self, layer: usize, limits: impl Into<Vec<f64>>) -> Self {
        self.with(Mass::Capacity, layer, limits)
    }

    /// Exactly what passes through each node of a layer.
    pub fn marginal(self, layer: usize, masses: impl Into<Vec<f64>>) -> Self {
        self.with(Mass::Marginal, layer, masses)
    }

    /// Bounds the flow on arcs of a leg, each as `(row, column, lower, capacity)`. With an
    /// epsilon, such an arc carries what the potentials give any other, clamped to its bounds.
    pub fn arc_bounds(
        mut self,
        leg: usize,
        bounds: impl IntoIterator<Item = (usize, usize, f64, f64)>,
    ) -> Self {
        let binding = |bound: &Bound| (bound.2, bound.3) != (0.0, f64::INFINITY);
        self.bounds.entry(leg).or_default().extend(bounds.into_iter().filter(binding));
        self
    }

    /// Scales the supply, the demand and each marginal to total 1, where totals that differ would
    /// be an error. Capacities and bounds would lose their unit, and are then refused.
    pub fn normalize(mut self, normalize: bool) -> Self {
        self.masses.normalize = normalize;
        self
    }

    /// Treats whole masses as rounded, like any others, so that totals within one part in a million
    /// are brought into line. Release 0.1.0 always did: set this to rebuild a problem whose
    /// solution it saved.
    pub fn rounded_masses(mut self, rounded: bool) -> Self {
        self.masses.rounded = rounded;
        self
    }

    /// Lets supply stay unused, at no cost. Every demand is still met.
    pub fn surplus(mut self, surplus: bool) -> Self {
        self.masses.surplus = surplus;
        self
    }

    /// For the regularised solve: adds `weight * KL(sent | supply)` to the objective, in place of
    /// fixing what the first layer sends. `KL(p | q) = sum p log(p / q) - p + q`.
    pub fn soft_supply(mut self, weight: impl Into<Option<f64>>) -> Self {
        self.masses.softness[0] = weight.into();
        self
    }

    /// As [`soft_supply`](Self::soft_supply), for what the last layer takes.
    pub fn soft_demand(mut self, weight: impl Into<Option<f64>>) -> Self {
        self.masses.softness[1] = weight.into();
        self
    }

    /// Checks shapes, masses and rules.
    pub fn build(self) -> Result<Problem<'a>, Error> {
        let Self { shape, fault, mut masses, bounds } = self;
        fault.map_or_else(|| check(&shape), Err)?;
        let mass = masses.settle(&shape.sizes)?;
        let most_flow = masses.most_flow(mass);
        for (_, limits) in masses.given.iter_mut().filter(|(key, _)| key.0 == Mass::Capacity) {
            limits
                .iter_mut()
                .filter(|limit| **limit >= most_flow)
                .for_each(|limit| *limit = f64::INFINITY);
        }
        let mut layers = number(&shape.sizes, &masses);
        let mut legs = join(shape.legs, &mut layers);
        let NodeRules { amounts, lost, gross, mut links, closed } =
            node_rules(&layers, &masses, mass);
        for (number, bounds) in bounds {
            let missing = || Error::Malformed(format!("there is no leg {number} to bound"));
            let leg = legs.get_mut(number).ok_or_else(missing)?;
            links.extend(bounds::split(leg, number, bounds, most_flow)?);
        }
        if masses.normalize && !links.is_empty() {
            return Err(Error::Unsupported(
                "normalising would leave a capacity or a lower bound without its unit".into(),
            ));
        }
        links.sort_by_key(|link| link.tail);
        let limits = links.iter().filter(|link| link.role != Role::Spare);
        let limits: Vec<f64> = limits.flat_map(|link| [link.lower, link.capacity]).collect();
        let whole = |(i, leg): (usize, &Leg<'_>)| {
            leg.from == layers[i].entries && leg.to == layers[i + 1].exits
        };
        let masses_at_ends = (masses.given.keys().filter(|key| key.0 != Mass::Capacity))
            .eq(&[(Mass::Supply, 0), (Mass::Demand, legs.len())]);
        let has_only_ends = legs.len() + 1 == layers.len()
            && legs.iter().enumerate().all(whole)
            && masses_at_ends
            && limits.is_empty()
            && masses.enough_supply;
        let mut network = Network {
            is_chain: has_only_ends && masses.softness == [None; 2] && links.is_empty(),
            has_only_ends,
            layers,
            legs,
            links,
            node_links: None,
            closed,
            amounts,
            net_supply: Vec::new(),
            exact_amounts: None,
            gross,
            mass,
            unit: masses.fixed_total(mass).unwrap_or(mass),
            slack: masses.slack.or(Slack::of(&limits)),
            rescaling: masses.rescaling,
            softness: masses.softness,
            scaled_from: masses.scaled_from,
            surplus: masses.surplus,
        };
        for ((kind, layer), values) in masses.given {
            let layer = &mut network.layers[layer];
            match kind {
                Mass::Supply => layer.supply = Some(values),
                Mass::Demand => layer.demand = Some(values),
                Mass::Marginal => layer.marginal = Some(values),
                Mass::Capacity => {}
            }
        }
        // Now, because it may turn a node that meets its own demand into a source or a sink.
        let mut excess = Wide::of_slice(&network.amounts);
        excess += &Wide::of_slice(&lost);
        if excess.to_f64() != 0.0
            && let Some(node) = network.taker_of(excess.to_f64())
        {
            let mut amount = Wide::from(network.amounts[node]);
            amount -= &excess;
            network.amounts[node] = amount.to_f64();
        }
        if lost.iter().any(|&lost| lost != 0.0) {
            let terms = network.amounts.iter().zip(lost);
            network.exact_amounts =
                Some(terms.map(|(&kept, lost)| Wide::sum([kept, lost])).collect());
        }
        Ok(network.finish())
    }
}

fn check(shape: &Diagram<'_>) -> Result<(), Error> {
    for (leg, (from, to, cost)) in shape.legs.iter().enumerate() {
        let (rows, columns) = cost.shape();
        if rows == 0 || columns == 0 {
            return Err(Error::EmptyLayer { leg, rows, columns });
        }
        for (Node { layer, index }, len) in [(*from, rows), (*to, columns)] {
            let nodes = shape.sizes.get(layer).unwrap_or(&0);
            let end = index.saturating_add(len);
            if end > *nodes {
                return Err(Error::Malformed(format!(
                    "leg {leg} covers nodes {index}..{end} of layer {layer}, which has {nodes}"
                )));
            }
        }
        if from.layer >= to.layer {
            return Err(Error::Malformed(format!(
                "leg {leg} leads from layer {} to layer {}; it must lead to a later one",
                from.layer, to.layer
            )));
        }
    }
    let nodes = shape.sizes.iter().fold(0, |sum: usize, &size| sum.saturating_add(size));
    if nodes > MAX_NODES {
        return Err(Error::Unsupported(format!("a problem may have at most {MAX_NODES} nodes")));
    }
    // The vectors of a solve are many and small, and failing to get one would abort.
    let bytes = nodes.saturating_mul(NODE_BYTES);
    let mut probe = Vec::<u8>::new();
    if nodes > MANY_NODES && probe.try_reserve_exact(bytes).is_err() {
        return Err(Error::OutOfMemory { bytes: bytes as u128 });
    }
    std::hint::black_box(probe);
    match shape.sizes.iter().position(|&size| size == 0) {
        _ if shape.legs.is_empty() => Err(Error::NoLegs),
        Some(layer) => Err(Error::Malformed(format!("layer {layer} has no nodes"))),
        None => Ok(()),
    }
}

fn number(sizes: &[usize], masses: &Masses) -> Vec<Layer> {
    let mut next = 0;
    let layers = sizes.iter().enumerate().map(|(layer, size)| {
        let limits = masses.get(Mass::Capacity, layer).into_iter().flatten();
        let split =
            masses.get(Mass::Marginal, layer).is_some() || limits.copied().any(f64::is_finite);
        let entries = next..next + size;
        next += if split { 2 * size } else { *size };
        Layer { entries, exits: next - size..next, ..Layer::default() }
    });
    layers.collect()
}

fn join<'a>(legs: Vec<(Node, Node, Cost<'a>)>, layers: &mut [Layer]) -> Vec<Leg<'a>> {
    let legs = legs.into_iter().enumerate().map(|(number, (tail, head, cost))| {
        layers[tail.layer].leaving.push(number);
        layers[head.layer].arriving.push(number);
        let from = layers[tail.layer].exits.start + tail.index;
        let to = layers[head.layer].entries.start + head.index;
        let (from, to) = (from..from + cost.shape().0, to..to + cost.shape().1);
        Leg { given: cost.clone(), cost, from, to, first: (tail, head) }
    });
    legs.collect()
}

/// The fields of a [`Network`] that the masses and limits of nodes make.
struct NodeRules {
    amounts: Vec<f64>,
    /// What rounding took from the amount of a node whose supply may stay unused. That may be all
    /// of its demand. It is empty without a surplus.
    lost: Vec<f64>,
    gross: Vec<f64>,
    links: Vec<Link>,
    closed: Vec<(usize, usize)>,
}

impl NodeRules {
    /// Gives the nodes from `first` on these `masses` to send, or with a negative `sign` to take.
    fn add(&mut self, first: usize, sign: f64, masses: impl Iterator<Item = f64>) {
        let nodes = self.amounts[first..].iter_mut().zip(&mut self.gross[first..]);
        for ((amount, gross), mass) in nodes.zip(masses) {
            *amount += sign * mass;
            *gross += mass;
        }
    }
}

fn node_rules(layers: &[Layer], masses: &Masses, mass: f64) -> NodeRules {
    let ground = layers[layers.len() - 1].exits.end;
    let mut rules = NodeRules {
        amounts: vec![0.0; ground],
        lost: vec![0.0; if masses.surplus { ground } else { 0 }],
        gross: vec![0.0; ground],
        links: Vec::new(),
        closed: Vec::new(),
    };
    for (number, layer) in layers.iter().enumerate() {
        let kinds = [Mass::Supply, Mass::Demand, Mass::Capacity, Mass::Marginal];
        let given = kinds.map(|kind| masses.get(kind, number));
        let [supply, demand, _, marginal] = given.map(|values| values.map_or(&[][..], |v| v));
        rules.add(layer.entries.start, 1.0, supply.iter().map(|&own| masses.usable(own, mass)));
        rules.add(layer.entries.start, -1.0, marginal.iter().copied());
        rules.add(layer.exits.start, 1.0, marginal.iter().copied());
        rules.add(layer.exits.start, -1.0, demand.iter().copied());
        let limited = layer.entries != layer.exits && masses.get(Mass::Capacity, number).is_some();
        if !limited && (!masses.surplus || supply.is_empty()) {
            continue;
        }
        for (index, (entry, exit)) in layer.entries.clone().zip(layer.exits.clone()).enumerate() {
            let [supply, demand, capacity, marginal] =
                given.map(|values| values.map_or(0.0, |values| values[index]));
            let supply = masses.usable(supply, mass);
            if masses.surplus && supply > 0.0 {
                let taken = if entry == exit { demand } else { marginal };
                rules.lost[entry] = two_sum(supply, -taken).1;
                let to_ground = (number, layers.len());
                rules.links.push(Link::free(Role::Spare, (entry, ground), to_ground, supply));
            }
            if limited && capacity > 0.0 {
                rules.links.push(Link::free(
                    Role::Through,
                    (entry, exit),
                    (number, number),
                    capacity,
                ));
            } else if limited {
                rules.closed.push((entry, exit));
            }
        }
    }
    rules
}
