//! A problem without the arcs that no feasible flow can use.
//!
//! With an epsilon such arcs have no finite optimal potentials, and an iteration would chase them
//! for ever. Without them the components are separate problems. Each is free to shift, and the
//! shifts that close those arcs on the true costs follow in one sweep.

use std::sync::Arc;

use super::components::Components;
use super::inspect::Inspection;
use crate::dual::potentials::Potentials;
use crate::problem::{Link, Role};
use crate::{Leg, Problem};

/// An arc that is taken out carries at most `exp` of minus this times the least mass, which no sum
/// of them can show.
const CLOSED: f64 = 50.0;
/// `exp` of minus this is zero.
const UNDERFLOW: f64 = 750.0;
/// Any mass times `exp` of minus this is zero.
const VANISHED: f64 = 1500.0;

pub struct Restriction<'a> {
    pub problem: Problem<'a>,
    original: Problem<'a>,
    components: Arc<Components>,
    /// Whether each leg has an open arc between two components.
    crossing: Vec<bool>,
    /// Which nodes need a finite potential.
    live: Vec<bool>,
    ceiling: f64,
}

/// The potential of `later` must be at least that of `earlier` plus `rise`.
struct Order {
    earlier: usize,
    later: usize,
    rise: f64,
}

impl<'a> Restriction<'a> {
    /// `None` if there is nothing to take out. Arcs that cost `ceiling` count as forbidden.
    pub fn new(
        problem: &Problem<'a>,
        found: &Inspection,
        components: Components,
        ceiling: f64,
    ) -> Option<Self> {
        let of = &components.of;
        let reached: Vec<bool> =
            found.start.values.iter().map(|f| f.is_finite()).chain([true]).collect();
        let crossings = |live: &[bool]| -> Vec<bool> {
            let legs = problem.legs().iter().enumerate();
            legs.map(|(number, leg)| {
                has_crossing(leg, of, live, ceiling, found.has_every_arc(number, leg, ceiling))
            })
            .collect()
        };
        let masked = crossings(&reached);
        let fixed_flow = |number: usize, link: &Link| {
            let is_apart = of[link.tail] != of[link.head];
            link.forced_flow(ceiling).or(is_apart.then(|| components.link_flows[number]))
        };
        let live = to_be_priced(problem, found);
        let changes_nothing = !masked.contains(&true)
            && !problem
                .links()
                .iter()
                .enumerate()
                .any(|(number, link)| live[link.tail] && fixed_flow(number, link).is_some())
            && !(0..problem.nodes()).any(|node| live[node] && components.alone[node]);
        if changes_nothing {
            return None;
        }
        let crossing = if live == reached { masked.clone() } else { crossings(&live) };
        let fixed = problem.with_links_fixed(fixed_flow);
        let pinned = fixed.links().iter().filter(|link| link.is_arc() && link.lower > 0.0);
        let mut is_pinned = vec![false; problem.nodes()];
        pinned.flat_map(|link| [link.tail, link.head]).for_each(|node| is_pinned[node] = true);
        let components = Arc::new(components);
        let restricted = fixed.changed(|network| {
            for (number, leg) in network.legs.iter_mut().enumerate() {
                if masked[number]
                    || (ceiling.is_finite() && !found.has_every_arc(number, leg, ceiling))
                {
                    let components = components.clone();
                    let (first_tail, first_head) = (leg.from.start, leg.to.start);
                    leg.set_cost(leg.cost.mapped(move |j, k, cost| {
                        let within = components.of[first_tail + j] == components.of[first_head + k];
                        if within && cost < ceiling { cost } else { f64::INFINITY }
                    }));
                }
            }
            // All that a node on its own can have left is negligible, unless a fixed arc has stayed.
            let is_alone = |&node: &usize| {
                components.alone[node] && problem.softness(node).is_none() && !is_pinned[node]
            };
            (0..problem.nodes()).filter(is_alone).for_each(|node| network.amounts[node] = 0.0);
            network.exact_amounts = None;
        });
        Some(Self {
            problem: restricted,
            original: problem.clone(),
            components,
            crossing,
            live,
            ceiling,
        })
    }

    /// Potentials of the original problem with the same plans as these of the restricted one.
    /// `found` is the inspection of the original.
    pub fn restore(
        &self,
        mut potentials: Potentials,
        found: &Inspection,
        epsilon: f64,
    ) -> Potentials {
        let problem = &self.original;
        for (node, value) in potentials.values.iter_mut().enumerate() {
            if !self.live[node] {
                *value = found.start.values[node];
            } else if !value.is_finite() {
                *value = 0.0;
            }
        }
        let shifts = self.shifts(&potentials, epsilon);
        let of = &self.components.of;
        let zero = shifts[of[problem.nodes()] as usize];
        for (node, value) in potentials.values.iter_mut().enumerate() {
            *value += shifts[of[node] as usize] - if problem.is_grounded() { zero } else { 0.0 };
        }
        // The entry of a node that carries nothing may be below its exit, and a toll is never negative.
        let through = problem.links().iter().filter(|link| link.role == Role::Through);
        let closed = problem.parts().closed.iter().map(|&(entry, exit)| (entry, exit, 0.0));
        for (entry, exit, cost) in
            through.map(|link| (link.tail, link.head, link.cost)).chain(closed)
        {
            if self.live[entry] && self.live[exit] {
                potentials.values[entry] =
                    potentials.values[entry].max(potentials.values[exit] + cost);
            }
        }
        potentials
    }

    /// The least shift of each component that keeps what was taken out as it was fixed.
    fn shifts(&self, potentials: &Potentials, epsilon: f64) -> Vec<f64> {
        let problem = &self.original;
        let of = &self.components.of;
        let absolute: Vec<f64> = potentials.to_wide(problem).iter().map(|f| f.to_f64()).collect();
        // Between two soft ends, all that moves may be far less.
        let depth =
            if problem.fixed_mass() > 0.0 { CLOSED - least_share(problem).ln() } else { VANISHED };
        let closed = epsilon * (depth - potentials.log_unit.min(0.0));
        let mut orders = self.orders_of_rules(epsilon, closed);
        orders.sort_by_key(|order| of[order.earlier]);
        let mut orders = orders.into_iter().peekable();
        let mut nodes: Vec<usize> = (0..=problem.nodes()).filter(|&node| self.live[node]).collect();
        nodes.sort_by_key(|&node| of[node]);

        let count = of.iter().max().map_or(0, |&last| last as usize + 1);
        let mut shifts = vec![f64::NEG_INFINITY; count];
        // A full node's toll is the least that will do. Other components rise only if they must.
        let mut has_toll = vec![false; count];
        let through = problem
            .links()
            .iter()
            .filter(|link| link.role == Role::Through && link.forced_flow(self.ceiling).is_none());
        through
            .filter(|link| of[link.head] < of[link.tail])
            .for_each(|link| has_toll[of[link.tail] as usize] = true);
        let mut scratch = Vec::new();
        for members in nodes.chunk_by(|&x, &y| of[x] == of[y]) {
            let component = of[members[0]];
            let shift = &mut shifts[component as usize];
            if !has_toll[component as usize] || shift.is_infinite() {
                *shift = shift.max(0.0);
            }
            let own = shifts[component as usize];
            let mut require = |Order { earlier, later, rise }| {
                if self.live[earlier] && self.live[later] && of[later] > component {
                    let least = absolute[earlier] + own + rise;
                    // A link must end clear of its kink, and within 16 last digits it counts as tied.
                    let margin =
                        64.0 * f64::EPSILON * (least.abs() + own.abs() + absolute[later].abs());
                    let shift = &mut shifts[of[later] as usize];
                    *shift = shift.max(least + margin - absolute[later]);
                }
            };
            while let Some(order) = orders.next_if(|order| of[order.earlier] <= component) {
                require(order);
            }

            for &earlier in members.iter().filter(|&&node| node < problem.nodes()) {
                let leaving = &problem.parts().layers[problem.node(earlier).layer].leaving;
                let legs = leaving
                    .iter()
                    .filter(|&&leg| self.crossing[leg])
                    .map(|&leg| &problem.legs()[leg]);
                for leg in legs.filter(|leg| leg.from.contains(&earlier)) {
                    let arcs = leg.cost.row(earlier - leg.from.start, &mut scratch).iter();
                    for (k, cost) in arcs.filter(|&(_, cost)| cost < self.ceiling) {
                        let later = leg.to.start + k;
                        let rise = self.closing([earlier, later], epsilon, closed) - cost;
                        require(Order { earlier, later, rise });
                    }
                }
            }
        }
        shifts.into_iter().map(|shift| if shift.is_finite() { shift } else { 0.0 }).collect()
    }

    /// The reduced cost that empties an arc between these `ends`, where `closed` does so for most.
    fn closing(&self, ends: [usize; 2], epsilon: f64, closed: f64) -> f64 {
        // A node that carries nothing must show no flow at all, since its limit may be zero.
        let is_idle = ends.iter().any(|&node| self.components.alone[node]);
        if is_idle { closed.max(epsilon * UNDERFLOW) } else { closed }
    }

    /// A link between components stays at its bound, and a soft mass cut off from the ground stays unused.
    fn orders_of_rules(&self, epsilon: f64, closed: f64) -> Vec<Order> {
        let problem = &self.original;
        let of = &self.components.of;
        let ground = problem.nodes();
        // The reduced cost at which a link reaches a bound.
        let kink = |link: &Link, bound: f64| match bound {
            _ if !link.is_arc() => 0.0,
            0.0 => self.closing([link.tail, link.head], epsilon, closed),
            _ => epsilon * (problem.mass().ln() - bound.ln()),
        };
        let is_open =
            |link: &&Link| link.lower < link.capacity && link.forced_flow(self.ceiling).is_none();
        let links = problem.links().iter().filter(is_open).map(|link| {
            let Link { tail, head, cost, .. } = *link;
            match of[tail] < of[head] {
                true => Order { earlier: tail, later: head, rise: kink(link, link.lower) - cost },
                false => {
                    Order { earlier: head, later: tail, rise: cost - kink(link, link.capacity) }
                }
            }
        });
        let soft = (0..ground).filter_map(|node| {
            let rise = VANISHED * problem.softness(node)?;
            let (earlier, later) =
                if problem.net_supply()[node] > 0.0 { (ground, node) } else { (node, ground) };
            Some(Order { earlier, later, rise })
        });
        links.chain(soft).filter(|order| of[order.earlier] < of[order.later]).collect()
    }
}

/// The least mass or capacity that is not zero, as a share of the mass.
fn least_share(problem: &Problem<'_>) -> f64 {
    let masses = problem.net_supply().iter().map(|net| net.abs());
    let capacities = problem.links().iter().map(|link| link.capacity / problem.mass());
    let gross = problem.parts().gross.iter().map(|gross| gross / problem.mass());
    masses.chain(gross).chain(capacities).filter(|&share| share > 0.0).fold(1.0, f64::min)
}

/// The nodes that need a finite potential, and then the ground: those on a path from supply to
/// demand. One potential and a toll cannot say that the halves of a node are idle in different ways,
/// so beside such a node only the idle ends may stay infinite.
fn to_be_priced(problem: &Problem<'_>, found: &Inspection) -> Vec<bool> {
    let values = &found.start.values;
    let layers = &problem.parts().layers;
    let halves = layers.iter().flat_map(|layer| layer.entries.clone().zip(layer.exits.clone()));
    let mut halves = halves.filter(|halves| problem.parts().closed.binary_search(halves).is_err());
    let price_all = halves.any(|(entry, exit)| {
        values[entry] != values[exit] && !(values[entry].is_finite() && values[exit].is_finite())
    });
    let nodes = layers.iter().zip(problem.layers()).flat_map(|(layer, nodes)| {
        nodes.map(move |node| {
            let far_side = if values[node] < 0.0 { &layer.arriving } else { &layer.leaving };
            let is_end = layer.entries == layer.exits && far_side.is_empty();
            values[node].is_finite() || (price_all && !is_end)
        })
    });
    nodes.chain([true]).collect()
}

/// Whether an arc of `leg` below `ceiling` joins two live nodes of different components.
fn has_crossing(
    leg: &Leg<'_>,
    of: &[u32],
    live: &[bool],
    ceiling: f64,
    has_every_arc: bool,
) -> bool {
    let mut nodes = leg.from.clone().chain(leg.to.clone()).filter(|&node| live[node]);
    let first = nodes.next();
    if nodes.all(|node| first.is_some_and(|first| of[node] == of[first])) {
        return false;
    }
    let turned = leg.cost.is_transposed();
    let cost = if turned { leg.cost.transposed() } else { leg.cost.clone() };
    let (lines, along) = if turned { (&leg.to, &leg.from) } else { (&leg.from, &leg.to) };
    let mut scratch = Vec::new();
    has_every_arc
        || lines.clone().filter(|&node| live[node]).any(|node| {
            let arcs = cost.row(node - lines.start, &mut scratch).iter();
            let mut others = arcs.filter(|&(_, cost)| cost < ceiling).map(|(k, _)| along.start + k);
            others.any(|other| of[other] != of[node] && live[other])
        })
}
