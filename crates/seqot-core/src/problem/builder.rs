//! From shapes, masses and rules to a checked problem.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::bounds::{self, Bound};
use super::masses::Masses;
use super::node_rules::{NodeRules, node_rules};
use super::{Diagram, Leg, Network, Node, Problem, Role, Slack, shape};
use crate::wide::{Wide, is_whole};
use crate::{Cost, Error, Mass};

/// Among more bounds than this, a capacity of exactly the mass is taken for a way to write "no limit",
/// as many files do. Among a few it costs no time, and holds a regularised plan to its last digit.
const FEW_BOUNDS: usize = 1000;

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
    pub(super) shape: Diagram<'a>,
    /// The first leg of a chain that does not meet the one before.
    fault: Option<Error>,
    pub(super) masses: Masses,
    bounds: BTreeMap<usize, Vec<Bound>>,
    /// The costs at nodes, by layer.
    charges: BTreeMap<usize, Vec<f64>>,
    maximize: bool,
}

impl<'a> ProblemBuilder<'a> {
    pub(super) fn new(shape: Diagram<'a>) -> Self {
        Self {
            shape,
            fault: None,
            masses: Masses::default(),
            bounds: BTreeMap::new(),
            charges: BTreeMap::new(),
            maximize: false,
        }
    }

    pub(super) fn chain(costs: impl IntoIterator<Item = Cost<'a>>) -> Self {
        let mut legs = costs.into_iter().map(Diagram::leg);
        let first = legs.next().ok_or(Error::NoLegs);
        match first.and_then(|first| legs.try_fold(first, Diagram::then)) {
            Ok(shape) => Self::new(shape),
            Err(fault) => Self { fault: Some(fault), ..Problem::network([]) },
        }
    }

    /// Adds a leg whose first row is the node `from`, and whose first column is the node `to`.
    /// Without an epsilon it may also stay within a layer, or lead back.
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

    /// A cost on each unit that passes through each node of a layer, as its
    /// [`capacity`](Self::capacity) counts them. It cannot be solved with an epsilon.
    pub fn node_cost(mut self, layer: usize, costs: impl Into<Vec<f64>>) -> Self {
        self.charges.insert(layer, costs.into());
        self
    }

    /// Takes all costs as profits, and finds the largest total. Either infinity forbids an arc.
    ///
    /// The solution states its costs and its objective as they were given, and has an
    /// [`upper_bound`](crate::Solution::upper_bound). Its potentials are those of the negated profits.
    pub fn maximize(mut self, maximize: bool) -> Self {
        self.maximize = maximize;
        self
    }

    /// Bounds the flow on arcs of a leg, each as `(row, column, lower, capacity)`. With an
    /// epsilon, such an arc carries what the potentials give any other, clamped to its bounds.
    pub fn arc_bounds(
        mut self,
        leg: usize,
        bounds: impl IntoIterator<Item = (usize, usize, f64, f64)>,
    ) -> Self {
        let binding = |bound: &Bound| (bound.2, bound.3) != (0.0, f64::INFINITY);
        let given = bounds.into_iter();
        let kept = self.bounds.entry(leg).or_default();
        kept.reserve(given.size_hint().0);
        kept.extend(given.filter(binding));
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

    /// Delivers as much of the demand as can be, and that at the least cost. Supply may stay unused
    /// too. It cannot be solved with an epsilon.
    pub fn shortage(mut self, shortage: bool) -> Self {
        self.masses.shortage = shortage;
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
        let shortage = self.masses.shortage.then(|| Arc::new(self.clone()));
        let Self { mut shape, fault, mut masses, bounds, mut charges, maximize } = self;
        fault.map_or_else(|| shape::check(&shape), Err)?;
        shape::check_charges(&mut charges, &shape.sizes, &masses)?;
        if maximize {
            let negated =
                |_, _, profit: f64| if profit.is_infinite() { f64::INFINITY } else { -profit };
            shape.legs.iter_mut().for_each(|(.., cost)| *cost = cost.mapped(negated));
            charges.values_mut().flatten().for_each(|charge| *charge = -*charge);
        }
        let is_layered = shape.legs.iter().all(|(from, to, _)| from.layer < to.layer);
        let mass = masses.settle(&shape.sizes, is_layered)?;
        let most_flow = match is_layered {
            true => masses.most_flow(mass),
            false => masses.most_circulation(mass, bounds.values().flatten()),
        };
        for (_, limits) in masses.given.iter_mut().filter(|(key, _)| key.0 == Mass::Capacity) {
            limits
                .iter_mut()
                .filter(|limit| **limit >= most_flow)
                .for_each(|limit| *limit = f64::INFINITY);
        }
        let mut layers = shape::number(&shape.sizes, &masses, charges);
        let mut legs = shape::join(shape.legs, &mut layers);
        let NodeRules { amounts, lost, gross, mut links, closed } =
            node_rules(&layers, &masses, mass);
        let bound_count = bounds.values().map(Vec::len).sum();
        // Whole masses have an exact total, which an arc's capacity need only reach to set no limit.
        let is_exact = is_layered && masses.slack == Slack::NONE && is_whole(most_flow.next_down());
        let most_on_arc =
            if is_exact && bound_count > FEW_BOUNDS { most_flow.next_down() } else { most_flow };
        links.reserve(bound_count);
        for (number, bounds) in bounds {
            let missing = || Error::Malformed(format!("there is no leg {number} to bound"));
            let leg = legs.get_mut(number).ok_or_else(missing)?;
            bounds::split(leg, number, bounds, most_on_arc, &mut links)?;
        }
        if masses.normalize
            && links.iter().any(|link| link.lower > 0.0 || link.capacity.is_finite())
        {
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
            entries: 0,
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
            shortage,
            maximize,
            is_layered,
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
