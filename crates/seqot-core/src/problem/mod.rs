//! A problem is nodes and legs.
//!
//! Inside the engine, nodes are numbered across all layers. A layer that limits the flow through
//! its nodes is numbered twice: arcs arrive at a node's *entry* and leave from its *exit*, and a
//! [`Link`] joins the two. Supply that stays unused goes by a link to the *ground*, which is
//! numbered after every node and has a potential of zero.

mod bounds;
mod builder;
mod derived;
mod diagram;
mod graph;
mod masses;
mod merged;
mod node_rules;
mod shape;
mod shortage;
mod slack;

use std::ops::Range;
use std::sync::Arc;

use seqot_simd::{Floats, Isa};

pub use builder::ProblemBuilder;
pub use diagram::Diagram;
pub use graph::{Graph, Lane, Site};
pub(crate) use shape::NODE_BYTES;
pub(crate) use slack::{DOUBLE_ROUNDING, Slack};

use crate::wide::Wide;
use crate::{Cost, Node};

/// A block of costs from one run of nodes to another.
#[derive(Clone, Debug)]
pub struct Leg<'a> {
    given: Cost<'a>,
    /// Without the arcs that have bounds, which are links.
    pub(crate) cost: Cost<'a>,
    /// The exits of the rows and the entries of the columns.
    pub(crate) from: Range<usize>,
    pub(crate) to: Range<usize>,
    first: (Node, Node),
}

impl<'a> Leg<'a> {
    /// The costs. Of a problem that [maximises](ProblemBuilder::maximize), the negated profits.
    #[expect(clippy::misnamed_getters, reason = "callers see the bounded arcs too")]
    pub fn cost(&self) -> &Cost<'a> {
        &self.given
    }

    /// The node of a row.
    pub fn tail(&self, row: usize) -> Node {
        Node { index: self.first.0.index + row, ..self.first.0 }
    }

    /// The node of a column.
    pub fn head(&self, column: usize) -> Node {
        Node { index: self.first.1.index + column, ..self.first.1 }
    }

    pub(crate) fn set_cost(&mut self, cost: Cost<'a>) {
        self.given = cost.clone();
        self.cost = cost;
    }

    pub(crate) fn layers(&self) -> (usize, usize) {
        (self.first.0.layer, self.first.1.layer)
    }
}

/// What a link stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Supply that stays unused.
    Spare,
    /// The way through a node.
    Through,
    /// An arc of this leg.
    Bounded(usize),
}

/// A single arc with bounds on its flow, in the caller's units of mass. Only that of a leg has entropy.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub role: Role,
    pub tail: usize,
    pub head: usize,
    pub layers: (usize, usize),
    pub cost: f64,
    pub lower: f64,
    pub capacity: f64,
}

/// One layer, with its masses in the caller's units.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layer {
    /// The same range, unless the layer has a capacity, a marginal or charges.
    pub entries: Range<usize>,
    pub exits: Range<usize>,
    pub leaving: Vec<usize>,
    pub arriving: Vec<usize>,
    pub supply: Option<Vec<f64>>,
    pub demand: Option<Vec<f64>>,
    pub marginal: Option<Vec<f64>>,
    /// The cost of the way through each node.
    pub charges: Option<Vec<f64>>,
}

impl Layer {
    pub fn charge(&self, index: usize) -> f64 {
        self.charges.as_ref().map_or(0.0, |charges| charges[index])
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Network<'a> {
    pub layers: Vec<Layer>,
    pub legs: Vec<Leg<'a>>,
    /// How many costs one read of every leg visits.
    pub entries: usize,
    /// In order of tail; a node's spare link comes before its way through, and its arcs come last.
    pub links: Vec<Link>,
    /// The same without the arcs of legs, if there are any of those.
    pub node_links: Option<Vec<Link>>,
    /// The entry and exit of each node with a capacity of zero.
    pub closed: Vec<(usize, usize)>,
    /// Supply less demand at each node, in the caller's units and as shares of the unit.
    pub amounts: Vec<f64>,
    pub net_supply: Vec<f64>,
    /// The amounts with all of their digits, if mending or rounding has left more than one term.
    pub exact_amounts: Option<Vec<Wide>>,
    /// The sum of the masses that each amount is the difference of.
    pub gross: Vec<f64>,
    pub mass: f64,
    pub unit: f64,
    pub slack: Slack,
    pub rescaling: f64,
    /// The weights of the penalties on the supply and on the demand, where those are soft.
    pub softness: [Option<f64>; 2],
    /// The totals of the supply and the demand as given, if they were normalised.
    pub scaled_from: Option<[f64; 2]>,
    pub surplus: bool,
    /// If demand may stay unmet, the problem as it was given.
    pub shortage: Option<Arc<ProblemBuilder<'a>>>,
    /// Whether the costs are negated profits.
    pub maximize: bool,
    /// Whether every leg leads to a later layer, so that there is no cycle.
    pub is_layered: bool,
    pub is_chain: bool,
    pub has_only_ends: bool,
}

impl Network<'_> {
    /// The node that gives up an `excess` of the supply over the demand; `None` for the ground.
    /// Totals that were made equal still differ in their last digit, which the largest mass can lose.
    pub fn taker_of(&self, excess: f64) -> Option<usize> {
        let lacks_a_digit =
            (-self.slack.evident.min(DOUBLE_ROUNDING) * self.mass..0.0).contains(&excess);
        let has_spare = self.links.iter().any(|link| link.role == Role::Spare);
        if self.softness != [None; 2] || (has_spare && !lacks_a_digit) {
            return None;
        }
        let largest = Isa::best().magnitude(Floats::Double(&self.gross));
        self.gross.iter().rposition(|&gross| gross == largest)
    }

    /// Numbers whose exact sum is the amount of `node`.
    pub fn amount_terms(&self, node: usize) -> &[f64] {
        match &self.exact_amounts {
            Some(amounts) => amounts[node].terms(),
            None => &self.amounts[node..=node],
        }
    }
}

/// Layers of nodes, the legs between them, and the masses to move. A clone is cheap.
///
/// Shapes and masses are checked here. Costs are checked by the first pass of a solve, which
/// reads them anyway.
///
/// ```
/// use seqot_core::{Cost, Problem};
///
/// let to_hubs = Cost::row_major(1, 2, vec![4.0, 1.0])?;
/// let to_shops = Cost::row_major(2, 2, vec![1.0, 1.0, 2.0, 6.0])?;
/// let problem = Problem::chain([to_hubs, to_shops]).supply([30.0]).demand([10.0, 20.0]).build()?;
/// assert_eq!(problem.layer_sizes().collect::<Vec<_>>(), [1, 2, 2]);
/// # Ok::<(), seqot_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem<'a>(Arc<Network<'a>>);

impl<'a> Problem<'a> {
    /// Starts a chain: leg `i` leads from layer `i` to layer `i + 1`.
    pub fn chain(costs: impl IntoIterator<Item = Cost<'a>>) -> ProblemBuilder<'a> {
        ProblemBuilder::chain(costs)
    }

    /// Starts from legs composed in sequence and in parallel.
    pub fn diagram(diagram: Diagram<'a>) -> ProblemBuilder<'a> {
        ProblemBuilder::new(diagram)
    }

    /// Starts from layers of these sizes. [`ProblemBuilder::leg`] then joins any two of them.
    pub fn network(layer_sizes: impl Into<Vec<usize>>) -> ProblemBuilder<'a> {
        ProblemBuilder::new(Diagram { sizes: layer_sizes.into(), legs: Vec::new() })
    }

    /// The legs, in the order that they were given.
    pub fn legs(&self) -> &[Leg<'a>] {
        &self.0.legs
    }

    /// The number of nodes in each layer.
    pub fn layer_sizes(&self) -> impl ExactSizeIterator<Item = usize> + '_ {
        self.0.layers.iter().map(|layer| layer.entries.len())
    }

    /// The total that moves, in the caller's units: the supply, or with a surplus or a shortage
    /// the demand. If flow only goes round cycles, it is 1.
    pub fn mass(&self) -> f64 {
        self.0.mass
    }

    /// The largest share of itself by which a mass was changed because rounding had left the
    /// problem infeasible; zero if none was. Whole numbers are changed only with
    /// [`rounded_masses`](ProblemBuilder::rounded_masses).
    ///
    /// [`build`](ProblemBuilder::build) brings the totals into line, and a solve the masses on
    /// either side of forbidden arcs. So ask [`Solution::problem`](crate::Solution::problem).
    pub fn rescaling(&self) -> f64 {
        self.0.rescaling
    }

    /// What `node` has to send, in the caller's units; zero if there is no such node.
    pub fn supply(&self, node: Node) -> f64 {
        self.mass_at(node, |layer| layer.supply.as_deref())
    }

    /// What `node` takes, as [`supply`](Self::supply).
    pub fn demand(&self, node: Node) -> f64 {
        self.mass_at(node, |layer| layer.demand.as_deref())
    }

    fn mass_at(&self, node: Node, of: fn(&Layer) -> Option<&[f64]>) -> f64 {
        let masses = self.0.layers.get(node.layer).and_then(of);
        masses.and_then(|masses| masses.get(node.index)).copied().unwrap_or(0.0)
    }

    pub(crate) fn parts(&self) -> &Network<'a> {
        &self.0
    }

    /// A cost of the engine's, with the sign that the caller gave it.
    pub(crate) fn stated(&self, cost: f64) -> f64 {
        if self.0.maximize { 0.0 - cost } else { cost }
    }

    pub(crate) fn is_layered(&self) -> bool {
        self.0.is_layered
    }

    /// Whether whole legs follow one another, with fixed masses at the two ends and no other rule.
    pub(crate) fn is_chain(&self) -> bool {
        self.0.is_chain
    }

    /// Whether whole legs follow one another, with no masses or rules but at the two ends, and
    /// totals that allow a flow. With every arc there, such a problem is feasible.
    pub(crate) fn has_only_ends(&self) -> bool {
        self.0.has_only_ends
    }

    /// Whether every node sends or takes the same mass, as in an assignment.
    pub(crate) fn has_equal_masses(&self) -> bool {
        let amounts = &self.0.amounts;
        amounts.iter().all(|amount| amount.abs() == amounts[0])
    }

    /// The mass that must move: as [`mass`](Self::mass), but never that of a soft end.
    pub(crate) fn fixed_mass(&self) -> f64 {
        if self.0.softness.contains(&None) { self.unit() } else { 0.0 }
    }

    /// What the engine counts as a mass of 1: the fixed mass, or with two soft ends the supply.
    pub(crate) fn unit(&self) -> f64 {
        self.0.unit
    }

    pub(crate) fn layers(
        &self,
    ) -> impl ExactSizeIterator<Item = Range<usize>> + DoubleEndedIterator + '_ {
        self.0.layers.iter().map(|layer| layer.entries.start..layer.exits.end)
    }

    pub(crate) fn layer(&self, layer: usize) -> Range<usize> {
        self.0.layers[layer].entries.start..self.0.layers[layer].exits.end
    }

    pub(crate) fn links(&self) -> &[Link] {
        &self.0.links
    }

    pub(crate) fn links_from(&self, nodes: Range<usize>) -> &[Link] {
        with_tails_in(self.links(), nodes)
    }

    /// The links that stand for rules of nodes.
    pub(crate) fn node_links(&self) -> &[Link] {
        self.0.node_links.as_deref().unwrap_or(self.links())
    }

    pub(crate) fn node_links_from(&self, nodes: Range<usize>) -> &[Link] {
        with_tails_in(self.node_links(), nodes)
    }

    /// Whether `node` may leave supply unused, or is either half of a node with a capacity.
    pub(crate) fn is_linked(&self, node: usize) -> bool {
        let layer = &self.0.layers[self.node(node).layer];
        let entry = layer.entries.start + self.node(node).index;
        let links = self.node_links_from(entry..entry + 1);
        links.iter().any(|link| link.tail == node || link.head == node)
    }

    /// What `node` may leave unused of its supply, in the caller's units.
    pub(crate) fn spare(&self, node: usize) -> f64 {
        let first = self.node_links_from(node..node + 1).first();
        first.filter(|link| link.role == Role::Spare).map_or(0.0, |link| link.capacity)
    }

    /// What `node` takes from its arcs if it leaves unused all the supply that it may.
    pub(crate) fn most_taken(&self, node: usize) -> f64 {
        if self.0.exact_amounts.is_none() {
            return (self.spare(node) - self.0.amounts[node]).max(0.0);
        }
        let amount = self.0.amount_terms(node).iter().map(|term| -term);
        Wide::sum(amount.chain([self.spare(node)])).to_f64().max(0.0)
    }

    /// Whether potentials are measured from the ground, and not only from each other.
    pub(crate) fn is_grounded(&self) -> bool {
        self.is_soft() || self.node_links().iter().any(|link| link.role == Role::Spare)
    }

    pub(crate) fn is_soft(&self) -> bool {
        self.0.softness != [None; 2]
    }

    /// The weight of the penalty on the mass of `node`, if that is soft.
    pub(crate) fn softness(&self, node: usize) -> Option<f64> {
        let net = self.net_supply()[node];
        // A node between the ends has a mass only where presolve has fixed a link's flow.
        let end = if net < 0.0 { self.0.layers.len() - 1 } else { 0 };
        self.0.softness[usize::from(net < 0.0)]
            .filter(|_| net != 0.0 && self.layer(end).contains(&node))
    }

    /// The number of nodes, which is also the number of the ground.
    pub(crate) fn nodes(&self) -> usize {
        self.0.net_supply.len()
    }

    pub(crate) fn node(&self, number: usize) -> Node {
        let layer = self.0.layers.partition_point(|layer| layer.exits.end <= number);
        let entries = &self.0.layers[layer].entries;
        Node { layer, index: (number - entries.start) % entries.len() }
    }

    pub(crate) fn net_supply(&self) -> &[f64] {
        &self.0.net_supply
    }

    /// How many costs one read of every leg visits.
    pub(crate) fn entries(&self) -> usize {
        self.0.entries
    }
}

fn with_tails_in(links: &[Link], nodes: Range<usize>) -> &[Link] {
    let before = |node| links.partition_point(|link| link.tail < node);
    &links[before(nodes.start)..before(nodes.end)]
}

impl Link {
    /// Whether flow can take it to another node.
    pub fn leads_on(&self) -> bool {
        self.role != Role::Spare && self.capacity > 0.0
    }

    /// The bound that it stays at, if its cost is beyond `ceiling` either way.
    pub fn forced_flow(&self, ceiling: f64) -> Option<f64> {
        let bound = if self.cost < 0.0 { self.capacity } else { self.lower };
        (self.cost.abs() >= ceiling && bound.is_finite()).then_some(bound)
    }

    fn free(role: Role, (tail, head): (usize, usize), layers: (usize, usize), most: f64) -> Self {
        Self { role, tail, head, layers, cost: 0.0, lower: 0.0, capacity: most }
    }
}
