//! The flows at each node.

use super::node_link::{self, NodeLink};
use crate::Problem;

/// What enters and leaves each node by the arcs of legs, as shares of a unit of mass.
#[derive(Clone, Debug)]
pub struct Flows {
    pub inflow: Vec<f64>,
    pub outflow: Vec<f64>,
}

impl Flows {
    /// What passes `node`: the larger of what arrives and what leaves.
    pub fn through(&self, node: usize) -> f64 {
        self.inflow[node].max(self.outflow[node])
    }

    pub fn zeros(nodes: usize) -> Self {
        Self { inflow: vec![0.0; nodes], outflow: vec![0.0; nodes] }
    }

    /// Becomes `other`, in the memory that it has.
    pub fn copy_from(&mut self, other: &Self) {
        self.inflow.clone_from(&other.inflow);
        self.outflow.clone_from(&other.outflow);
    }

    /// The residual as a share of what moves: `unit`, or with two soft ends what the first layer sends.
    pub fn relative_residual(&self, problem: &Problem<'_>, net_supply: &[f64], unit: f64) -> f64 {
        let residual = self.residual(net_supply);
        if problem.fixed_mass() > 0.0 {
            return residual;
        }
        let sent: f64 = self.outflow[problem.layer(0)].iter().sum();
        // The optimum may be too small for `f64`, and plans of zeros are then right.
        let vanishes = unit * (sent + residual) < f64::MIN_POSITIVE;
        if vanishes { 0.0 } else { residual / sent.max(f64::MIN_POSITIVE) }
    }

    pub fn residual(&self, net_supply: &[f64]) -> f64 {
        let flows = net_supply.iter().zip(&self.inflow).zip(&self.outflow);
        flows.map(|((net, inflow), outflow)| (net + inflow - outflow).abs()).sum()
    }

    /// The residual when each link carries what suits these flows best. No end may be soft.
    pub fn least_residual(&self, problem: &Problem<'_>) -> f64 {
        let mut supply = problem.net_supply().to_vec();
        let links = NodeLink::all(problem, problem.mass(), |_| 0.0);
        node_link::route(&links, self, &mut supply, |_| 0.0, |_, _| ());
        // Round a cycle, far more than the mass may move.
        let moved =
            self.inflow.iter().filter(|_| !problem.is_layered()).copied().fold(1.0, f64::max);
        self.residual(&supply) / moved
    }
}
