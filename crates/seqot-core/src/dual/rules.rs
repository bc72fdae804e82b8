//! The rules of nodes beyond a fixed mass: capacities, spare supply and soft ends.
//!
//! Each adds a concave term to the dual. A link's is linear on either side of a kink, where its
//! two ends have one potential: it is *tied*, and may carry any amount within its bounds.
//! Moves `x` are in units of epsilon, from the potentials that the rules were set up at.

use std::hint::select_unpredictable;
use std::ops::Range;

use seqot_simd::Isa;

use super::bounded::BoundedArcs;
use super::flows::Flows;
use super::mass_correction::EndMass;
use super::node_link::{self, NodeLink, TIED};
use super::node_update::{LinkState, NodeState};
use super::piecewise::Side;
use super::potentials::Potentials;
use crate::problem::{Link, Role};
use crate::{Problem, sum};

/// The moves of all nodes, and what the mass correction adds to those of the first and last layer.
#[derive(Clone, Copy)]
pub struct Position<'x> {
    pub x: &'x [f64],
    pub end_shifts: [f64; 2],
    /// The arcs with bounds as they are there, unless they are left aside.
    pub bounded: Option<&'x BoundedArcs>,
}

impl<'x> Position<'x> {
    pub fn at(x: &'x [f64]) -> Self {
        Self { x, end_shifts: [0.0; 2], bounded: None }
    }
}

struct SoftEnd {
    nodes: Range<usize>,
    /// That of the net supply.
    sign: f64,
    /// Epsilon over the weight: how fast a move changes the logarithm of a mass.
    rate: f64,
    /// The logarithm of each mass before any move.
    log_masses: Vec<f64>,
}

impl SoftEnd {
    fn at(
        problem: &Problem<'_>,
        potentials: &Potentials,
        epsilon: f64,
        end: usize,
    ) -> Option<Self> {
        let weight = problem.parts().softness[end]?;
        let (layer, sign) = [(0, 1.0), (problem.layers().len() - 1, -1.0)][end];
        let log_unit = problem.mass().ln() + potentials.log_unit;
        let log_masses = problem.layer(layer).map(|node| {
            let price =
                sign * (potentials.values[node] + (potentials.levels[layer] + potentials.height));
            let given = problem.parts().amounts[node].abs();
            if price.is_finite() {
                given.ln() - log_unit - price / weight
            } else {
                f64::NEG_INFINITY
            }
        });
        Some(Self {
            nodes: problem.layer(layer),
            sign,
            rate: epsilon / weight,
            log_masses: log_masses.collect(),
        })
    }

    /// The logarithm of the factor that a move puts on a mass.
    fn growth(&self, moved: f64) -> f64 {
        -self.sign * self.rate * moved
    }

    fn log_mass(&self, node: usize, moved: f64) -> f64 {
        self.log_masses[node - self.nodes.start] + self.growth(moved)
    }
}

/// `mass - exp(log_before)`, where `mass` is `exp(log_before + growth)`, in a form that neither cancels nor overflows.
fn change_of_mass(log_before: f64, growth: f64, mass: f64) -> f64 {
    /// Up to this growth, eight terms of the series of `1 - exp(-growth)` give every digit.
    const SLIGHT: f64 = 0.04;
    const FACTORIALS: [f64; 8] = [1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0, 40320.0];
    if growth.abs() <= SLIGHT {
        let from_highest = FACTORIALS.iter().rev();
        mass * from_highest.fold(0.0, |rest, factorial| growth * (factorial.recip() - rest))
    } else if growth > 0.0 {
        -mass * (-growth).exp_m1()
    } else {
        log_before.exp() * growth.exp_m1()
    }
}

pub struct Rules<'a> {
    problem: Problem<'a>,
    links: Vec<NodeLink>,
    /// The logarithm of each link's capacity.
    log_capacities: Vec<f64>,
    /// The supply and the demand, where they are soft.
    soft: [Option<SoftEnd>; 2],
    /// Which links the last [`balance`](Self::balance) would tie; before one, those that are tied.
    pub tied: Vec<bool>,
}

impl<'a> Rules<'a> {
    pub fn at(problem: &Problem<'a>, potentials: &Potentials, epsilon: f64) -> Self {
        let reduced_cost = |link: &Link| {
            let reduced_cost = potentials.reduced_cost(link);
            let size = potentials.values[link.tail].abs();
            match () {
                // A dead end sends nothing on, and leaves all of its supply unused.
                _ if potentials.values[link.tail] == f64::INFINITY && link.role == Role::Spare => {
                    0.0
                }
                _ if !reduced_cost.is_finite() => f64::INFINITY,
                _ if reduced_cost.abs() <= TIED * epsilon + 16.0 * f64::EPSILON * size => 0.0,
                _ => reduced_cost / epsilon,
            }
        };
        let links = NodeLink::all(problem, potentials.unit(problem), reduced_cost);
        let mut log_capacities = Vec::from_iter(links.iter().map(|link| link.capacity));
        Isa::best().ln(&mut log_capacities);
        Self {
            problem: problem.clone(),
            log_capacities,
            soft: [0, 1].map(|end| SoftEnd::at(problem, potentials, epsilon, end)),
            tied: links.iter().map(|link| link.reduced_cost == 0.0).collect(),
            links,
        }
    }

    /// Whether no node of `layer` has a rule.
    pub fn is_plain(&self, layer: usize) -> bool {
        let nodes = self.problem.layer(layer);
        self.problem.node_links_from(nodes.clone()).is_empty()
            && self.soft_end(nodes.start).is_none()
    }

    /// Whether the soft end with this sign of net supply keeps its masses more nearly than its
    /// potentials when the other nodes move.
    pub fn is_firm(&self, sign: f64) -> bool {
        self.soft.iter().flatten().any(|end| end.sign == sign && end.rate < 1.0)
    }

    fn soft_end(&self, node: usize) -> Option<(usize, &SoftEnd)> {
        let mut ends =
            self.soft.iter().enumerate().filter_map(|(number, end)| Some((number, end.as_ref()?)));
        ends.find(|(_, end)| end.nodes.contains(&node))
    }

    /// Writes the masses that `nodes` of a soft end have at `x`.
    pub fn soft_masses(&self, nodes: Range<usize>, x: &[f64], masses: &mut [f64]) {
        if let Some((_, end)) = self.soft_end(nodes.start) {
            masses
                .iter_mut()
                .zip(nodes)
                .for_each(|(mass, node)| *mass = end.log_mass(node, x[node]));
            Isa::best().exp(masses);
        }
    }

    /// Moves `nodes`, which have links to the ground alone, onto it.
    pub fn ground(&self, nodes: Range<usize>, x: &mut [f64]) {
        /// A longer move is beyond the range of any kernel, and its exponential might overflow.
        const LONGEST: f64 = 100.0;
        let first = self.links.partition_point(|link| link.tail() < nodes.start);
        let links = self.links[first..].iter().take_while(|link| link.tail() < nodes.end);
        for link in links.filter(|link| link.reduced_cost.is_finite()) {
            x[link.tail()] = link.reduced_cost.min(LONGEST);
        }
    }

    /// What the supply and the demand want to move at `x`.
    pub fn end_masses(&self, x: &[f64]) -> [EndMass; 2] {
        self.soft.each_ref().map(|end| {
            end.as_ref().map_or_else(EndMass::default, |end| {
                let log_masses = end.nodes.clone().map(|node| end.log_mass(node, x[node]));
                EndMass { log_total: sum::log_sum_exp(log_masses, 1.0), rate: end.rate }
            })
        })
    }

    /// The links that are at their kinks before any move, or are past them with no capacity to stop at.
    pub fn ties(&self) -> impl DoubleEndedIterator<Item = &Link> {
        let is_tied = |(link, NodeLink { reduced_cost, .. }): &(&Link, &NodeLink)| {
            *reduced_cost == 0.0 || (*reduced_cost < 0.0 && link.capacity.is_infinite())
        };
        let links = self.problem.node_links().iter().zip(&self.links);
        links.filter(is_tied).map(|(link, _)| link)
    }

    /// The links that the last [`balance`](Self::balance) would tie.
    pub fn to_be_tied(&self) -> impl Iterator<Item = &Link> {
        let links = self.problem.node_links().iter().zip(&self.tied);
        links.filter(|(_, tied)| **tied).map(|(link, _)| link)
    }

    /// The other links, each with its reduced cost at `x`.
    pub fn open<'s>(&'s self, x: &'s [f64]) -> impl Iterator<Item = (&'s Link, f64)> {
        let links = self.problem.node_links().iter().enumerate();
        let open = links.filter(|&(number, _)| !self.tied[number]);
        open.map(|(number, link)| (link, self.links[number].at(x)))
    }

    /// Writes the net supply that the rules give each node at `position`, and returns their part of
    /// the dual, in units of epsilon and up to a constant.
    pub fn supply(&self, position: Position<'_>, flows: &Flows, supply: &mut [f64]) -> f64 {
        let Position { x, end_shifts, .. } = position;
        supply.copy_from_slice(self.problem.net_supply());
        let mut dual = 0.0;
        let count = |link: &NodeLink, flow: f64| {
            let before = link.reduced_cost;
            let was = select_unpredictable(before < 0.0, link.capacity, 0.0);
            if was.is_finite() && before.is_finite() {
                dual += (flow - was) * before;
            }
        };
        node_link::route(&self.links, flows, supply, |link| link.at(x), count);
        self.soft.iter().flatten().for_each(|end| supply[end.nodes.clone()].fill(0.0));
        dual += Isa::best().dot(supply, x);
        for (end, shift) in self.soft.iter().zip(end_shifts) {
            let Some(end) = end else { continue };
            for (node, log_mass) in end.nodes.clone().zip(&end.log_masses) {
                let growth = end.growth(x[node] + shift);
                let mass = (log_mass + growth).exp();
                supply[node] = end.sign * mass;
                dual -= change_of_mass(*log_mass, growth, mass) / end.rate;
            }
        }
        dual
    }

    /// Adds the curvature of the soft masses to the diagonal of the Laplacian.
    pub fn stiffen(&self, supply: &[f64], degree: &mut [f64]) {
        for end in self.soft.iter().flatten() {
            end.nodes.clone().for_each(|node| degree[node] += end.rate * supply[node].abs());
        }
    }

    /// Writes the step that balances each node of `layer` while all others stay. `logs`
    /// gives the logarithms of what arrives at an entry and what leaves its exit, by arcs without bounds.
    pub fn balance(
        &mut self,
        layer: usize,
        Position { x, end_shifts, bounded }: Position<'_>,
        logs: impl Fn(usize, usize) -> (f64, f64),
        step: &mut [f64],
    ) {
        let problem = self.problem.clone();
        let net = problem.net_supply();
        let layer = &problem.parts().layers[layer];
        let links = &self.links;
        let mut next = links.partition_point(|link| link.tail() < layer.entries.start);
        let mut arcs = [Vec::new(), Vec::new()];
        for (entry, exit) in layer.entries.clone().zip(layer.exits.clone()) {
            let mut take_link = |head: usize| {
                links.get(next).filter(|link| (link.tail(), link.head()) == (entry, head))?;
                next += 1;
                Some(next - 1)
            };
            let spare = take_link(net.len());
            let through = take_link(exit);
            let state = |number: usize| LinkState {
                reduced_cost: links[number].at(x),
                capacity: links[number].capacity,
                log_capacity: self.log_capacities[number],
            };
            let (arriving, leaving) = logs(entry, exit);
            bounded.into_iter().for_each(|bounded| bounded.gather([entry, exit], &mut arcs));
            let arriving = Side::new(arriving, &arcs[0]);
            let leaving = Side::new(leaving, &arcs[1]);
            let node = NodeState { arriving, leaving, spare: spare.map(state) };
            let update = match self.soft_end(entry) {
                Some((number, end)) => node.soft(
                    end.sign,
                    end.log_mass(entry, x[entry] + end_shifts[number]),
                    end.rate,
                ),
                _ if entry == exit => node.plain(net[entry]),
                _ => node.split([net[entry], net[exit]], through.map(state)),
            };
            [step[entry], step[exit]] = [update.entry, update.exit]
                .map(|moved| if moved.is_finite() { moved } else { 0.0 });
            if let Some(number) = spare {
                self.tied[number] = update.grounded;
            }
            if let Some(number) = through {
                self.tied[number] = update.tied;
            }
        }
    }

    /// Stops each link that goes from `before` to `x` at its kink, and if `settle` also ties those
    /// that the last balance would.
    pub fn confine(&self, before: &[f64], x: &mut [f64], settle: bool) {
        // The last entry that was left at the ground, where it must stay.
        let mut pinned = None;
        let links = self.links.iter().zip(&self.tied);
        for (link, &tied) in links.filter(|(link, _)| link.reduced_cost.is_finite()) {
            let reduced_cost = link.at(x);
            let is_spare = link.head() == x.len();
            let crossed =
                if is_spare { reduced_cost * link.at(before) < 0.0 } else { reduced_cost > 0.0 };
            let stops = crossed | (settle & tied) | link.capacity.is_infinite();
            let excess = select_unpredictable(stops, reduced_cost, 0.0);
            if is_spare {
                x[link.tail()] += excess;
                pinned = (link.at(x) == 0.0).then_some(link.tail());
            } else {
                let share = if pinned == Some(link.tail()) { 0.0 } else { 0.5 };
                x[link.tail()] += share * excess;
                x[link.head()] -= (1.0 - share) * excess;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_change_of_a_mass_keeps_its_digits() {
        for growth in [1e-300, 1e-9, 0.01, 0.04, 0.05, 3.0_f64].into_iter().flat_map(|g| [g, -g]) {
            let change = super::change_of_mass(0.0, growth, growth.exp());
            assert!((change / growth.exp_m1() - 1.0).abs() < 1e-15, "{change} at {growth}");
        }
    }
}
