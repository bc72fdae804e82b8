//! The flows at each node, and what the links between nodes then carry.

use crate::Problem;
use crate::problem::Role;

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
        route_links(problem, problem.mass(), self, &mut supply, |_| 0.0, |_, _| ());
        // Round a cycle, far more than the mass may move.
        let moved =
            self.inflow.iter().filter(|_| !problem.is_layered()).copied().fold(1.0, f64::max);
        self.residual(&supply) / moved
    }
}

/// Adds what the links of nodes carry to `supply`, in shares of `unit`.
/// `state` says whether a link's reduced cost makes it empty (positive),
/// full (negative) or free to carry what best balances its nodes. `carried` is told each.
pub fn route_links(
    problem: &Problem<'_>,
    unit: f64,
    flows: &Flows,
    supply: &mut [f64],
    state: impl Fn(usize) -> f64,
    mut carried: impl FnMut(usize, f64),
) {
    // Backward, so that what passes through a node is known before what it leaves unused.
    for (number, link) in problem.node_links().iter().enumerate().rev() {
        let excess = |node: usize| supply[node] + flows.inflow[node] - flows.outflow[node];
        let wanted = if link.role == Role::Spare { excess(link.tail) } else { -excess(link.head) };
        let most = link.capacity / unit;
        let state = state(number);
        let flow = match () {
            _ if state > 0.0 => 0.0,
            _ if state < 0.0 && most.is_finite() => most,
            _ => wanted.min(most).max(0.0),
        };
        supply[link.tail] -= flow;
        supply.get_mut(link.head).into_iter().for_each(|supply| *supply += flow);
        carried(number, flow);
    }
}
