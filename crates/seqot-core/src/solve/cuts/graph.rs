//! Arcs, links and soft masses as edges of one kind, whose flow falls smoothly with the reduced cost.

use crate::Problem;
use crate::presolve::amounts::{Unit, with_amount};
use crate::wide::Wide;

/// The width of a link's kink, in units of epsilon. Its flow is at a bound, to the range of `f64`,
/// before it is far enough from the kink to count as untied.
const KINK: f64 = 1e-15;
/// A move that frees a held arc goes this many epsilon past its kink, which is clear of rounding.
const PAST_KINK: f64 = 1e-9;
/// The logarithm of a flow beyond the range of `f64`.
const LOG_OVERFLOW: f64 = 750.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Arc,
    BoundedArc,
    Link,
    SoftMass,
}

/// A link just off its kink resists a move one way, and not the other. So it has two stiffnesses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slope {
    /// That of its flow where it stands, which is none.
    Tangent,
    /// That of the line to its kink, fading with the distance as an arc's flow does.
    Secant,
}

/// At the reduced cost `r` it carries `lower + exp(log_scale - r / softness)`. With a capacity, that
/// holds for `r >= 0`, and its mirror image nears the capacity on the other side.
/// A bounded arc carries the exponential alone, clamped to its bounds.
pub struct Edge {
    pub tail: usize,
    pub head: usize,
    pub cost: f64,
    pub softness: f64,
    pub log_scale: f64,
    lower: f64,
    pub capacity: f64,
    kind: Kind,
}

/// A flow as a bound and a rest, so that sums of bounds stay exact and no rest underflows.
pub struct Flow {
    pub bound: f64,
    pub log_rest: f64,
    /// Whether the rest is what the flow lacks of the bound.
    pub is_short: bool,
}

impl Edge {
    fn unbounded(
        kind: Kind,
        [tail, head]: [usize; 2],
        cost: f64,
        softness: f64,
        scale: f64,
    ) -> Self {
        let log_scale = scale.ln();
        Self { tail, head, cost, softness, log_scale, lower: 0.0, capacity: f64::INFINITY, kind }
    }

    pub fn reduced_cost(&self, potentials: &[Wide]) -> Wide {
        let mut reduced_cost = potentials[self.head].clone();
        reduced_cost -= &potentials[self.tail];
        reduced_cost += self.cost;
        reduced_cost
    }

    pub fn flow(&self, reduced_cost: f64) -> Flow {
        let exponent = reduced_cost / self.softness;
        if self.kind == Kind::BoundedArc {
            let (bound, log_rest) = match self.held(reduced_cost) {
                Some((bound, _)) => (bound, f64::NEG_INFINITY),
                None => (0.0, self.log_scale - exponent),
            };
            Flow { bound, log_rest, is_short: false }
        } else if exponent < 0.0 && self.capacity.is_finite() {
            Flow { bound: self.capacity, log_rest: self.log_scale + exponent, is_short: true }
        } else {
            Flow { bound: self.lower, log_rest: self.log_scale - exponent, is_short: false }
        }
    }

    /// The bound that a bounded arc is held at, and the change of its reduced cost that frees it.
    pub fn held(&self, reduced_cost: f64) -> Option<(f64, f64)> {
        if self.kind != Kind::BoundedArc {
            return None;
        }
        if self.lower == self.capacity {
            return Some((self.lower, f64::INFINITY));
        }
        let to_kink = |bound: f64| self.softness * (self.log_scale - bound.ln()) - reduced_cost;
        let margin = PAST_KINK * self.softness;
        match [self.lower, self.capacity].map(to_kink) {
            [change, _] if change < 0.0 => Some((self.lower, change - margin)),
            [_, change] if change > 0.0 => Some((self.capacity, change + margin)),
            _ => None,
        }
    }

    /// The logarithm of the rest beyond which it is past a kink.
    pub fn log_limit(&self) -> f64 {
        match self.kind {
            Kind::Link if self.capacity.is_finite() => self.log_scale,
            _ => self.capacity.ln(),
        }
    }

    /// The logarithm of how fast its flow changes with the reduced cost.
    pub fn log_stiffness(&self, potentials: &[Wide], slope: Slope) -> f64 {
        let reduced_cost = self.reduced_cost(potentials).to_f64();
        if let Some((bound, change)) = self.held(reduced_cost).filter(|_| slope == Slope::Secant) {
            return bound.ln() - self.softness.ln() - change.abs() / self.softness;
        }
        if self.kind != Kind::Link || slope == Slope::Tangent {
            // Far from the optimum, the logarithm of a flow may be so large that it hides the softness.
            return self.flow(reduced_cost).log_rest.min(LOG_OVERFLOW) - self.softness.ln();
        }
        let distance = reduced_cost.abs().max(self.softness);
        let log_room = (self.capacity - self.lower).ln().min(LOG_OVERFLOW);
        let epsilon = self.softness / KINK;
        log_room - distance.ln() - distance / epsilon
    }
}

/// Its nodes are the problem's and then the ground. Masses are in the caller's units.
pub struct Graph {
    pub edges: Vec<Edge>,
    /// The fixed net supplies, whose sum is exactly zero.
    pub supplies: Vec<Wide>,
}

impl Graph {
    pub fn new(problem: &Problem<'_>, epsilon: f64) -> Self {
        let mut edges = arcs(problem, epsilon);
        edges.extend(links(problem, epsilon));
        edges.extend(soft_masses(problem));
        let unit = Unit::of(problem);
        let supplies = with_amount!(unit, A => {
            unit.net_supplies::<A>(problem).into_iter().map(|net| unit.exact_mass(net)).collect()
        });
        Self { edges, supplies }
    }

    pub fn nodes(&self) -> usize {
        self.supplies.len()
    }

    /// The logarithm of the largest flow on an arc.
    pub fn log_heaviest_arc(&self, potentials: &[Wide]) -> f64 {
        let arcs =
            self.edges.iter().filter(|edge| matches!(edge.kind, Kind::Arc | Kind::BoundedArc));
        let flows = arcs.map(|arc| arc.flow(arc.reduced_cost(potentials).to_f64()));
        flows.map(|flow| flow.log_rest.max(flow.bound.ln())).fold(f64::NEG_INFINITY, f64::max)
    }
}

fn arcs(problem: &Problem<'_>, epsilon: f64) -> Vec<Edge> {
    let mut edges = Vec::new();
    let mut scratch = Vec::new();
    for leg in problem.legs() {
        for (j, tail) in leg.from.clone().enumerate() {
            let open = leg.cost.row(j, &mut scratch).iter().filter(|(_, cost)| cost.is_finite());
            edges.extend(open.map(|(k, cost)| {
                Edge::unbounded(Kind::Arc, [tail, leg.to.start + k], cost, epsilon, problem.mass())
            }));
        }
    }
    edges
}

fn links(problem: &Problem<'_>, epsilon: f64) -> impl Iterator<Item = Edge> {
    problem.links().iter().filter(|link| link.capacity > 0.0).map(move |link| {
        let ends = [link.tail, link.head];
        let room = link.capacity - link.lower;
        let at_kink = if room.is_finite() { 0.5 * room } else { problem.unit() };
        let edge = match link.is_arc() {
            true => Edge::unbounded(Kind::BoundedArc, ends, link.cost, epsilon, problem.mass()),
            false => Edge::unbounded(Kind::Link, ends, link.cost, KINK * epsilon, at_kink),
        };
        Edge { lower: link.lower, capacity: link.capacity, ..edge }
    })
}

/// A soft source draws its mass from the ground, and a soft sink hands its own to it.
fn soft_masses(problem: &Problem<'_>) -> impl Iterator<Item = Edge> {
    let ground = problem.nodes();
    (0..ground).filter_map(move |node| {
        let weight = problem.softness(node)?;
        let amount = problem.parts().amounts[node];
        let ends = if amount > 0.0 { [ground, node] } else { [node, ground] };
        Some(Edge::unbounded(Kind::SoftMass, ends, 0.0, weight, amount.abs()))
    })
}
