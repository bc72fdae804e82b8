//! The dual at one iterate.
//!
//! What a kernel leaves out is stood in for by an arc to and from each node, as heavy as the
//! kernel's floor and scaled like the node's real arcs. That keeps the dual bounded where
//! truncation has cut a route, and the flow on these *phantom* arcs tells when to build again.

use seqot_simd::Isa;

use crate::engine::rules::Rules;
use crate::engine::scaling::Scaling;
use crate::engine::summary::Flows;

/// The dual and its derivatives at one point.
pub(super) struct Point {
    pub x: Vec<f64>,
    /// With the phantom arcs.
    pub flows: Flows,
    /// `supply + in - out - demand`.
    pub gradient: Vec<f64>,
    /// `in + out`: the diagonal of the Laplacian. Zero at nodes that carry nothing.
    pub degree: Vec<f64>,
    pub dual: f64,
    pub residual: f64,
    pub phantom: f64,
}

impl Point {
    pub fn zeros(nodes: usize) -> Self {
        let [x, gradient, degree] = [nodes; 3].map(|nodes| vec![0.0; nodes]);
        Self {
            x,
            flows: Flows::zeros(nodes),
            gradient,
            degree,
            dual: 0.0,
            residual: f64::INFINITY,
            phantom: 0.0,
        }
    }

    /// Reads the flows of the last pass.
    pub fn read(
        &mut self,
        scaling: &Scaling<'_, '_>,
        floors: &[[f64; 2]],
        rules: Option<&Rules<'_>>,
    ) {
        let (isa, net_supply, free) =
            (Isa::best(), scaling.engine.problem.net_supply(), scaling.free());
        self.x.copy_from_slice(&scaling.x);
        self.degree.copy_from_slice(&scaling.x);
        isa.exp(&mut self.degree);
        let (mut residual, mut phantom, mut anchored) = (0.0, 0.0, 0.0);
        for (node, (gradient, degree)) in self.gradient.iter_mut().zip(&mut self.degree).enumerate()
        {
            let (mut inflow, mut outflow) =
                (scaling.flows.inflow[node], scaling.flows.outflow[node]);
            let (arriving, leaving) = (floors[node][0] / *degree, floors[node][1] * *degree);
            if free.contains(&node) {
                (inflow, outflow) = (inflow + arriving, outflow + leaving);
                anchored += arriving + leaving;
            } else {
                phantom += if net_supply[node] > 0.0 { leaving } else { arriving };
            }
            (self.flows.inflow[node], self.flows.outflow[node]) = (inflow, outflow);
            (*gradient, *degree) = (net_supply[node] + inflow - outflow, inflow + outflow);
            residual += gradient.abs();
        }
        (self.residual, self.phantom) = (residual, phantom + anchored);
        if let Some(rules) = rules {
            let carried = scaling.flows.outflow.iter().sum::<f64>() + anchored;
            self.dual = rules.supply(&self.x, &self.flows, &mut self.gradient) - carried;
            rules.stiffen(&self.gradient, &mut self.degree);
            self.residual = self.flows.residual(&self.gradient);
            let flows = self.flows.inflow.iter().zip(&self.flows.outflow);
            self.gradient.iter_mut().zip(flows).for_each(|(net, (x, y))| *net += x - y);
            return;
        }
        // Every plan has mass 1, so of the plans only the gains remain.
        self.dual = isa.dot(net_supply, &self.x)
            + scaling.legs.iter().map(|leg| leg.gain.ln()).sum::<f64>()
            - anchored;
    }

    /// Whether this is a better point than `from`.
    pub fn improves_on(&self, from: &Self) -> bool {
        let mut gain = self.dual - from.dual;
        if gain.abs() < 1e-9 {
            // That difference has lost its digits, and this close the trapezoid rule is exact.
            let moves = self.x.iter().zip(&from.x).map(|(x, from)| x - from);
            gain = moves
                .zip(self.gradient.iter().zip(&from.gradient))
                .map(|(moved, (g, h))| moved * (g + h))
                .sum();
        }
        self.residual.is_finite() && gain > 0.0
    }

    /// The move of one node that balances it while all others stay: the paper's update.
    pub fn relaxation(&self, node: usize, net_supply: f64) -> f64 {
        let (inflow, outflow) = (self.flows.inflow[node], self.flows.outflow[node]);
        if inflow == 0.0 || outflow == 0.0 {
            0.0
        } else if net_supply == 0.0 {
            // Half the logarithm of in over out, by its series where that is short.
            let z = self.gradient[node] / self.degree[node];
            if z.abs() < 0.1 { z * (1.0 + z * z / 3.0) } else { 0.5 * (inflow / outflow).ln() }
        } else {
            // The root `t` of `out * t - in / t = net_supply`, in the form that does not cancel.
            let mean = inflow.sqrt() * outflow.sqrt();
            let half = 0.5 * net_supply.abs();
            let flow = half + if mean < 1e-8 * half { half } else { half.hypot(mean) };
            (if net_supply > 0.0 { flow / outflow } else { inflow / flow }).ln()
        }
    }
}
