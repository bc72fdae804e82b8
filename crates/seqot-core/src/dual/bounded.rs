//! The arcs with bounds, as a list beside the kernels, which leave them out.
//!
//! With `t` the exponent that the potentials give it, such an arc carries `exp(t)` clamped to its
//! bounds. Its term of the dual is minus the integral of that: exponential while it is *free*, and
//! linear while it is *held* at a bound.

use std::ops::Range;
use std::sync::Arc;

use seqot_simd::Isa;

use super::balance;
use super::flows::Flows;
use super::piecewise::{self, Bounds, Clamped, Side, net_supply_beside};
use super::potentials::Potentials;
use crate::{Problem, SparseMatrix};

/// A move of at most this many epsilon may pass kinks unseen, if the held flow that it can free is
/// at most the following share of the free flow. It is then too long by no more than that share.
const SHORT_MOVE: f64 = 0.25;
const FREED_SHARE: f64 = 0.5;

/// What stays while the kernels do.
#[derive(Default)]
struct List {
    /// The tail and the head of each arc.
    ends: Vec<[u32; 2]>,
    /// Each arc before any move, with its bounds as shares of the unit.
    arcs: Vec<Clamped>,
    of_legs: Vec<Range<usize>>,
    /// Each node from the first has two rows, whose columns are the arcs into it and those out of it.
    of_nodes: Option<SparseMatrix>,
    first_node: usize,
}

/// The sums over the arcs into one node, or over those out of it.
#[derive(Clone, Copy)]
struct Sums {
    /// The flows that are free, held within a short move of their kinks, and held further off.
    flows: [f64; 3],
    /// The distance to the nearest kink.
    nearest: f64,
}

impl Sums {
    const NONE: Self = Self { flows: [0.0; 3], nearest: f64::INFINITY };

    fn held(&self) -> f64 {
        self.flows[1] + self.flows[2]
    }
}

/// An arc with its weight in the Laplacian.
pub struct Weighted {
    /// The tail and the head.
    pub ends: [usize; 2],
    pub flow: f64,
    pub weight: f64,
    /// How far its exponent is beyond a bound, and whether that is its capacity.
    pub beyond: f64,
    pub is_full: bool,
}

/// The arcs at one iterate.
#[derive(Default)]
pub struct BoundedArcs {
    list: Arc<List>,
    exponents: Vec<f64>,
    flows: Vec<f64>,
    /// For each node, what arrives and what leaves.
    sums: Vec<[Sums; 2]>,
    /// The work of the held flows: what the dual has lost beside the change of the flows, since
    /// there was no move.
    pub held_work: f64,
}

impl BoundedArcs {
    /// Those of `problem`, before any move from `potentials`.
    pub fn at(problem: &Problem<'_>, potentials: &Potentials, epsilon: f64) -> Self {
        Self::of_legs(problem, potentials, epsilon, 0..problem.legs().len(), 0..problem.nodes())
    }

    /// Only those that meet `layer`, to balance its nodes.
    pub fn around(
        problem: &Problem<'_>,
        potentials: &Potentials,
        epsilon: f64,
        layer: usize,
    ) -> Self {
        let legs = &problem.parts().layers[layer];
        let legs = legs.arriving.iter().chain(&legs.leaving).copied();
        Self::of_legs(problem, potentials, epsilon, legs, problem.layer(layer))
    }

    /// Those of some `legs`, which can then be found from their ends among `nodes`.
    fn of_legs(
        problem: &Problem<'_>,
        potentials: &Potentials,
        epsilon: f64,
        legs: impl Iterator<Item = usize>,
        nodes: Range<usize>,
    ) -> Self {
        if !problem.has_bounded_arcs() {
            return Self::default();
        }
        let unit = potentials.unit(problem);
        let log_unit = problem.mass().ln() + potentials.log_unit;
        let mut list = List::default();
        for leg in legs {
            let first = list.arcs.len();
            for link in problem.bounded_arcs(leg) {
                let exponent = potentials.exponent(link, epsilon) - potentials.log_unit;
                // At a node that carries nothing, the arc stays at its lower bound.
                let (exponent, capacity) = if exponent.is_finite() {
                    (exponent, link.capacity)
                } else {
                    (0.0, link.lower)
                };
                let given = [link.lower, capacity];
                let logs = given.map(|bound| bound.ln() - log_unit);
                let flows = if unit.is_normal() {
                    given.map(|bound| bound / unit)
                } else {
                    logs.map(f64::exp)
                };
                list.ends.push([link.tail, link.head].map(|node| node as u32));
                list.arcs.push(Clamped { exponent, bounds: Bounds { flows, logs } });
            }
            list.of_legs.push(first..list.arcs.len());
        }
        let meetings =
            list.ends.iter().enumerate().flat_map(|(arc, &[tail, head])| {
                [(head as usize, 0, arc), (tail as usize, 1, arc)]
            });
        let meetings = meetings.filter(|(node, ..)| nodes.contains(node));
        let entries = meetings.map(|(node, side, arc)| (2 * (node - nodes.start) + side, arc, 0.0));
        list.of_nodes = Some(SparseMatrix::bucketed(2 * nodes.len(), list.arcs.len(), entries));
        list.first_node = nodes.start;
        let exponents: Vec<f64> = list.arcs.iter().map(|arc| arc.exponent).collect();
        Self { list: Arc::new(list), exponents, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.exponents.is_empty()
    }

    pub fn len(&self) -> usize {
        self.exponents.len()
    }

    /// Becomes `other`, in the memory that it has.
    pub fn copy_from(&mut self, other: &Self) {
        self.list = other.list.clone();
        self.exponents.clone_from(&other.exponents);
        self.flows.clone_from(&other.flows);
        self.sums.clone_from(&other.sums);
        self.held_work = other.held_work;
    }

    /// Sets the exponents for the moves `x`. The flows are stale until they [settle](Self::settle).
    pub fn move_to(&mut self, x: &[f64]) {
        let arcs = self.list.arcs.iter().zip(&self.list.ends);
        for (exponent, (arc, &[tail, head])) in self.exponents.iter_mut().zip(arcs) {
            *exponent = arc.exponent + (x[tail as usize] - x[head as usize]);
        }
    }

    /// Finds the flows at the moves `x`, with `log_factor` added to the exponents of each leg.
    pub fn settle(&mut self, x: &[f64], log_factor: impl Fn(usize) -> f64) {
        let list = &*self.list;
        let mut work = 0.0;
        for (leg, arcs) in list.of_legs.iter().enumerate() {
            let shift = log_factor(leg);
            for arc in arcs.clone() {
                let [tail, head] = list.ends[arc];
                let growth = x[tail as usize] - x[head as usize] + shift;
                work += held_work(&list.arcs[arc], growth);
                self.exponents[arc] = list.arcs[arc].exponent + growth;
            }
        }
        self.held_work = work;
        self.flows.clone_from(&self.exponents);
        Isa::best().exp(&mut self.flows);
        self.sums.clear();
        self.sums.resize(x.len(), [Sums::NONE; 2]);
        let states = self.exponents.iter().zip(&mut self.flows);
        for ((arc, &[tail, head]), (&exponent, flow)) in
            list.arcs.iter().zip(&list.ends).zip(states)
        {
            *flow = flow.max(arc.bounds.flows[0]).min(arc.bounds.flows[1]);
            let leeway = leeway(exponent, &arc.bounds);
            let kind = usize::from(leeway < 0.0) + usize::from(leeway < -SHORT_MOVE);
            for (node, side) in [(head, 0), (tail, 1)] {
                let sums = &mut self.sums[node as usize][side];
                sums.flows[kind] += *flow;
                sums.nearest = sums.nearest.min(leeway.abs());
            }
        }
    }

    pub fn total(&self) -> f64 {
        self.sums.iter().map(|[_, leaving]| leaving.flows[0] + leaving.held()).sum()
    }

    pub fn add_flows(&self, Flows { inflow, outflow }: &mut Flows) {
        for ([arriving, leaving], (inflow, outflow)) in
            self.sums.iter().zip(inflow.iter_mut().zip(outflow))
        {
            *inflow += arriving.flows[0] + arriving.held();
            *outflow += leaving.flows[0] + leaving.held();
        }
    }

    /// Each arc as the Laplacian sees it. The weight of a free one is its flow. A held one has no
    /// curvature, but must not be carried far past its kink. So it keeps that weight within the positive
    /// distance `near`, and loses it in proportion beyond.
    pub fn weighted(&self, near: f64) -> impl Iterator<Item = Weighted> {
        let arcs = self.list.arcs.iter().zip(&self.list.ends);
        arcs.zip(self.exponents.iter().zip(&self.flows)).map(
            move |((arc, ends), (&exponent, &flow))| {
                let beyond = -leeway(exponent, &arc.bounds);
                Weighted {
                    ends: ends.map(|node| node as usize),
                    flow,
                    weight: flow * (near / near.max(beyond)),
                    beyond,
                    is_full: exponent > arc.bounds.logs[1],
                }
            },
        )
    }

    fn clamped(&self, arc: usize) -> Clamped {
        Clamped { exponent: self.exponents[arc], bounds: self.list.arcs[arc].bounds }
    }

    /// The arcs of the leg with this `number`.
    pub fn of_leg(&self, number: usize) -> impl Iterator<Item = Clamped> {
        let arcs = self.list.of_legs.get(number).cloned().unwrap_or_default();
        arcs.map(|arc| self.clamped(arc))
    }

    /// The numbers of the arcs that leave `node`, or else of those that arrive.
    fn numbers_at(&self, node: usize, leaving: bool) -> impl Iterator<Item = usize> {
        let of_nodes = self.list.of_nodes.as_ref();
        let row = 2 * (node - self.list.first_node) + usize::from(leaving);
        let arcs = of_nodes.map_or(&[][..], |of_nodes| of_nodes.row(row).0);
        arcs.iter().map(|&arc| arc as usize)
    }

    /// Puts the arcs that arrive at `entry` and those that leave `exit` in `sides`.
    pub fn gather(&self, [entry, exit]: [usize; 2], sides: &mut [Vec<Clamped>; 2]) {
        for (side, (node, leaving)) in sides.iter_mut().zip([(entry, false), (exit, true)]) {
            side.clear();
            side.extend(self.numbers_at(node, leaving).map(|arc| self.clamped(arc)));
        }
    }

    /// The move that balances a `node` without a rule, whose other arcs have the flows `open`.
    /// `sides` is scratch.
    pub fn balance(
        &self,
        node: usize,
        open: &Flows,
        net_supply: f64,
        sides: &mut [Vec<Clamped>; 2],
    ) -> f64 {
        self.move_between_kinks(node, open, net_supply).unwrap_or_else(|| {
            self.gather([node; 2], sides);
            let arriving = Side::new(open.inflow[node].ln(), &sides[0]);
            let leaving = Side::new(open.outflow[node].ln(), &sides[1]);
            let moved = piecewise::root(arriving, leaving, net_supply);
            if moved.is_finite() { moved } else { 0.0 }
        })
    }

    /// The same without a search; `None` if a kink is in the way, or the free flows cannot do it.
    fn move_between_kinks(&self, node: usize, open: &Flows, net_supply: f64) -> Option<f64> {
        let [arriving, leaving] = &self.sums[node];
        let inflow = open.inflow[node] + arriving.flows[0];
        let outflow = open.outflow[node] + leaving.flows[0];
        let net_supply = net_supply_beside(net_supply, arriving.held(), leaving.held());
        let moved = balance::from_flows(inflow, outflow, net_supply);
        let frees_little = arriving.flows[1] + leaving.flows[1] <= FREED_SHARE * (inflow + outflow);
        let nearest = arriving.nearest.min(leaving.nearest);
        let reach = if frees_little { nearest.max(SHORT_MOVE) } else { nearest };
        (nearest == f64::INFINITY || (moved != 0.0 && moved.abs() <= reach)).then_some(moved)
    }
}

/// How far within its `bounds` an `exponent` is: negative if its arc is held.
fn leeway(exponent: f64, bounds: &Bounds) -> f64 {
    if bounds.is_fixed() {
        return f64::NEG_INFINITY;
    }
    (exponent - bounds.logs[0]).min(bounds.logs[1] - exponent)
}

/// The sum of each bound of `arc` times the part of `growth` over which the arc is held there.
/// Its exponent may be far too large to take differences of.
fn held_work(Clamped { exponent, bounds }: &Clamped, growth: f64) -> f64 {
    let [at_lower, at_capacity] = bounds.logs.map(|log| log - exponent);
    let mut work = 0.0;
    if at_lower.is_finite() {
        work += bounds.flows[0] * (growth.min(at_lower) - at_lower.min(0.0));
    }
    if at_capacity.is_finite() && bounds.flows[1].is_finite() {
        work += bounds.flows[1] * (growth.max(at_capacity) - at_capacity.max(0.0));
    }
    work
}
