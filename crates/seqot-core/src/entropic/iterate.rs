//! The dual at one iterate.
//!
//! What a kernel leaves out is stood in for by an arc to and from each node, as heavy as the
//! kernel's floor and scaled like the node's real arcs. That keeps the dual bounded where
//! truncation has cut a route, and the flow on these *floor arcs* tells when to build again.

use seqot_simd::{Floats, Isa};

use crate::dual::bounded::{BoundedArcs, Weighted};
use crate::dual::flows::Flows;
use crate::dual::rules::Position;
use crate::dual::scaling::Scaling;
use crate::sum::quantile;

/// A difference of two dual values below this has too few digits to compare them by.
const LOST_DIGITS: f64 = 1e-9;
/// The same for each unit of the terms that cancel in a dual value.
const CANCELLATION: f64 = 1e-13;
/// The dual rises by the square of the residual, so below this residual by less than any sum shows.
const FLAT: f64 = 1e-9;
/// A held arc keeps its whole weight within this many epsilon of its kink, for each unit of a leg's
/// residual. With a tenth of it, Newton steps overshoot and a solve takes up to twice as many.
const NEAR_KINK: f64 = 10.0;

/// The dual and its derivatives at one point.
pub struct Iterate {
    pub x: Vec<f64>,
    /// What the mass correction adds to `x` at the two ends.
    end_shifts: [f64; 2],
    /// With the floor arcs.
    pub flows: Flows,
    pub bounded: BoundedArcs,
    /// The flows without those arcs, if there are any.
    open_flows: Flows,
    /// Within this distance of its kink, a held arc weighs as much as a free one.
    near_kink: f64,
    /// `supply + in - out - demand`.
    pub gradient: Vec<f64>,
    /// `in + out`, with each bounded arc at its weight: the diagonal of the Laplacian. Zero at nodes
    /// that carry nothing.
    pub degree: Vec<f64>,
    pub dual: f64,
    dual_error: f64,
    /// These three are shares of the mass that moves. The first is the total on all arcs.
    pub carried: f64,
    pub residual: f64,
    pub floor_flow: f64,
}

impl Iterate {
    pub fn zeros(nodes: usize) -> Self {
        let [x, gradient, degree] = [nodes; 3].map(|nodes| vec![0.0; nodes]);
        Self {
            x,
            end_shifts: [0.0; 2],
            flows: Flows::zeros(nodes),
            bounded: BoundedArcs::default(),
            open_flows: Flows::zeros(0),
            near_kink: 0.0,
            gradient,
            degree,
            dual: 0.0,
            dual_error: 0.0,
            carried: 0.0,
            residual: f64::INFINITY,
            floor_flow: 0.0,
        }
    }

    pub fn position(&self) -> Position<'_> {
        let bounded = Some(&self.bounded).filter(|bounded| !bounded.is_empty());
        Position { x: &self.x, end_shifts: self.end_shifts, bounded }
    }

    /// The flows on arcs without bounds.
    pub fn open_flows(&self) -> &Flows {
        if self.bounded.is_empty() { &self.flows } else { &self.open_flows }
    }

    /// The arcs with bounds, as `degree` counts them.
    pub fn bounded_arcs(&self) -> impl Iterator<Item = Weighted> {
        self.bounded.weighted(self.near_kink)
    }

    /// Reads the flows of the last pass. `floors` are the weights of each node's floor arcs.
    pub fn read(&mut self, scaling: &Scaling<'_, '_>, floors: &[[f64; 2]]) {
        self.x.copy_from_slice(&scaling.x);
        self.end_shifts = scaling.correction.end_shifts();
        let [of_free, of_fitted] = self.read_flows(scaling, floors);
        self.bounded.copy_from(&scaling.bounded);
        if !self.bounded.is_empty() {
            self.open_flows.copy_from(&self.flows);
            self.bounded.add_flows(&mut self.flows);
        }

        let position = Position { end_shifts: self.end_shifts, ..Position::at(&self.x) };
        let of_rules = scaling.rules.supply(position, &self.flows, &mut self.gradient);
        scaling.rules.stiffen(&self.gradient, &mut self.degree);
        let flows = self.flows.inflow.iter().zip(&self.flows.outflow);
        self.gradient.iter_mut().zip(flows).for_each(|(net, (x, y))| *net += x - y);

        let carried = scaling.carried + of_free;
        let of_shifts = scaling.correction.dual();
        let of_held = self.bounded.held_work;
        self.dual = of_rules + of_shifts - of_held - carried;
        self.dual_error =
            LOST_DIGITS + CANCELLATION * (of_rules.abs() + of_shifts.abs() + of_held.abs());
        let moved = scaling.correction.log_total.exp();
        self.carried = carried / moved;
        self.residual = self.gradient.iter().map(|g| g.abs()).sum::<f64>() / moved;
        self.floor_flow = (of_free + of_fitted) / moved;

        let of_a_leg = self.residual / scaling.legs.len() as f64;
        self.near_kink = (NEAR_KINK * of_a_leg).clamp(f64::EPSILON, 1.0);
        for Weighted { ends, weight, .. } in self.bounded.weighted(self.near_kink) {
            ends.into_iter().for_each(|node| self.degree[node] += weight);
        }
    }

    /// Sets the flows and degrees. Returns the flow on floor arcs at the free nodes, where it counts
    /// in the dual, and at the fitted ones.
    fn read_flows(&mut self, scaling: &Scaling<'_, '_>, floors: &[[f64; 2]]) -> [f64; 2] {
        let net_supply = scaling.engine.problem.net_supply();
        self.degree.copy_from_slice(&scaling.x);
        Isa::best().exp(&mut self.degree);
        let open = scaling.open_flows();
        let [mut of_free, mut of_fitted] = [0.0; 2];
        let known = open.inflow.iter().zip(&open.outflow).zip(floors).zip(&scaling.fitted);
        let flows = self.flows.inflow.iter_mut().zip(&mut self.flows.outflow);
        let written = flows.zip(&mut self.degree).zip(net_supply);
        for ((((open_in, open_out), floors), &is_fitted), (((inflow, outflow), degree), &net)) in
            known.zip(written)
        {
            let mut on_floor = [floors[0] / *degree, floors[1] * *degree];
            if is_fitted {
                of_fitted += on_floor[usize::from(net > 0.0)];
                on_floor = [0.0; 2];
            }
            of_free += on_floor[0] + on_floor[1];
            *inflow = open_in + on_floor[0];
            *outflow = open_out + on_floor[1];
            *degree = *inflow + *outflow;
        }
        [of_free, of_fitted]
    }

    /// The flow through the nodes that have moved by `radius` or more. Of the flow that is held there,
    /// only what is out of balance counts.
    pub fn flow_beyond(&self, radius: f64) -> f64 {
        if Isa::best().magnitude(Floats::Double(&self.x)) < radius {
            return 0.0;
        }
        let nodes = (0..self.x.len()).filter(|&node| self.x[node].abs() >= radius);
        let held =
            |node: usize| if self.bounded.is_empty() { 0.0 } else { self.gradient[node].abs() };
        nodes.map(|node| self.degree[node].max(held(node))).sum()
    }

    /// How far the potentials of the nodes that are out of balance lie from the others of their
    /// layers, in units of cost. Three quarters of the residual are at nearer nodes.
    pub fn remoteness(&self, scaling: &Scaling<'_, '_>) -> f64 {
        let values = &scaling.base.values;
        let mut distances = Vec::new();
        for layer in scaling.engine.problem.layers() {
            let live = layer.filter(|&node| values[node].is_finite());
            let median = quantile(live.clone().map(|node| (self.degree[node], values[node])), 0.5);
            distances.extend(
                live.map(|node| (self.gradient[node].abs(), (values[node] - median).abs())),
            );
        }
        quantile(distances.into_iter(), 0.75)
    }

    /// Sets the dual, for a caller that has flows but no scaling.
    pub fn set_dual(&mut self, dual: f64) {
        self.dual = dual;
        self.dual_error = LOST_DIGITS + CANCELLATION * dual.abs();
    }

    /// Whether this is a better point than `from`.
    pub fn improves_on(&self, from: &Self) -> bool {
        if from.residual < FLAT && self.residual < from.residual {
            return true;
        }
        let mut rise = self.dual - from.dual;
        if rise.abs() < self.dual_error.max(from.dual_error) {
            // This close, the trapezoid rule is exact.
            let moves = self.x.iter().zip(&from.x).map(|(x, from)| x - from);
            rise = moves
                .zip(self.gradient.iter().zip(&from.gradient))
                .map(|(moved, (g, h))| moved * (g + h))
                .sum();
        }
        self.residual.is_finite() && rise > 0.0
    }
}
