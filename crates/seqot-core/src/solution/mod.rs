//! A solution is potentials and a summary.

mod accounts;
mod centred;
mod coupling;
mod mass_gradients;
mod onward;
mod plan;
mod point_gradients;
mod routes;
#[cfg(feature = "serde")]
mod snapshot;
mod status;
mod wide_potentials;

use std::time::Duration;

pub(crate) use accounts::charged;
pub(crate) use centred::Centred;
pub use coupling::Coupling;
pub(crate) use plan::Form;
pub use plan::Plan;
pub(crate) use point_gradients::Side;
pub use routes::Route;
#[cfg(feature = "serde")]
pub use snapshot::Snapshot;
pub use status::{Infeasibility, Status};
pub(crate) use wide_potentials::WidePotentials;

use crate::{Problem, StopReason, WarmStart};

/// The outcome of a solve. Look at its [`status`](Self::status) first.
///
/// Flows, costs and bounds are in the caller's units of mass. An infeasible problem has no plans
/// or potentials, and an infinite cost and residual.
#[derive(Clone, Debug)]
#[must_use]
pub struct Solution<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) status: Status,
    pub(crate) plans: Vec<Plan<'a>>,
    pub(crate) potentials: Vec<Vec<f64>>,
    pub(crate) tolls: Vec<Vec<f64>>,
    pub(crate) inflow: Vec<Vec<f64>>,
    pub(crate) outflow: Vec<Vec<f64>>,
    pub(crate) throughput: Vec<Vec<f64>>,
    /// These have the caller's sign, and all other figures the engine's.
    pub(crate) leg_costs: Vec<f64>,
    pub(crate) cost: f64,
    pub(crate) residual: f64,
    pub(crate) epsilon: Option<f64>,
    pub(crate) objective: Option<f64>,
    pub(crate) dual_value: Option<f64>,
    pub(crate) lower_bound: Option<f64>,
    pub(crate) iterations: u64,
    pub(crate) passes: u64,
    pub(crate) elapsed: Duration,
    pub(crate) centred: Option<Centred>,
}

impl<'a> Solution<'a> {
    /// A solution with no plans.
    pub(crate) fn empty(problem: &Problem<'a>, status: Status) -> Self {
        Self {
            problem: problem.clone(),
            status,
            plans: Vec::new(),
            potentials: Vec::new(),
            tolls: Vec::new(),
            inflow: Vec::new(),
            outflow: Vec::new(),
            throughput: Vec::new(),
            leg_costs: Vec::new(),
            cost: f64::INFINITY,
            residual: f64::INFINITY,
            epsilon: None,
            objective: None,
            dual_value: None,
            lower_bound: None,
            iterations: 0,
            passes: 0,
            elapsed: Duration::ZERO,
            centred: None,
        }
    }

    pub(crate) fn infeasible(problem: &Problem<'a>, proof: Infeasibility) -> Self {
        Self::empty(problem, Status::Infeasible(proof))
    }

    /// Declares the solution solved if it is finite and `meets_goal`, and otherwise stopped.
    pub(crate) fn judged(self, meets_goal: bool, otherwise: StopReason) -> Self {
        let solved = meets_goal && self.is_finite();
        Self { status: if solved { Status::Solved } else { Status::Stopped(otherwise) }, ..self }
    }

    /// Why it stopped. If it did not, whatever is then found wanting in it is a stall.
    pub(crate) fn stop_reason(&self) -> StopReason {
        if let Status::Stopped(reason) = self.status { reason } else { StopReason::Stalled }
    }

    fn is_finite(&self) -> bool {
        let figures = [
            Some(self.cost),
            Some(self.residual),
            self.objective,
            self.dual_value,
            self.lower_bound,
        ];
        figures.into_iter().flatten().all(f64::is_finite)
    }

    /// The problem that was solved.
    pub fn problem(&self) -> &Problem<'a> {
        &self.problem
    }

    /// How the run ended.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Whether the status is [`Status::Solved`].
    pub fn is_solved(&self) -> bool {
        self.status == Status::Solved
    }

    /// The transport cost, `sum <C, P>`, and any costs at nodes.
    pub fn cost(&self) -> f64 {
        self.problem.stated(self.cost)
    }

    /// The transport cost of each leg.
    pub fn leg_costs(&self) -> &[f64] {
        &self.leg_costs
    }

    /// The regularised objective of Definition 2: the cost less `epsilon * mass * sum H(P / mass)`,
    /// with `H(P) = -sum P (log P - 1)`, plus the penalties of soft ends.
    pub fn objective(&self) -> Option<f64> {
        self.objective.map(|value| self.problem.stated(value))
    }

    /// The dual of the regularised problem (Proposition 3). It is never above the optimal
    /// [`objective`](Self::objective), and meets it at the optimum. With profits it is never below.
    pub fn dual_value(&self) -> Option<f64> {
        self.dual_value.map(|value| self.problem.stated(value))
    }

    /// A number that the unregularised optimum is provably not below, however the run ended.
    pub fn lower_bound(&self) -> Option<f64> {
        self.lower_bound.filter(|_| !self.problem.parts().maximize)
    }

    /// What a problem that [maximises](crate::ProblemBuilder::maximize) has in place of the
    /// [`lower_bound`](Self::lower_bound).
    pub fn upper_bound(&self) -> Option<f64> {
        self.lower_bound
            .filter(|_| self.problem.parts().maximize)
            .map(|bound| self.problem.stated(bound))
    }

    /// The sum over all nodes of `|supply + in - out - demand|`, over the mass that moves:
    /// with soft ends the total of the fixed end, or with two of them what is sent. Where a
    /// node has a rule, it counts how far the flows are from keeping that.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The epsilon of the potentials. A run stopped while annealing has one above that asked for.
    pub fn epsilon(&self) -> Option<f64> {
        self.epsilon
    }

    /// The plan of each leg.
    pub fn plans(&self) -> &[Plan<'a>] {
        &self.plans
    }

    /// The potential `f` of each node, layer by layer.
    ///
    /// A regularised plan is `P[j, k] = mass * exp((f[j] - f[k] - C[j, k]) / epsilon)`, clamped to
    /// any bounds of the arc. A node that can carry nothing may have an infinite potential. Where there is a
    /// [`lower_bound`](Self::lower_bound), these prove it: `f[j] - f[k] <= C[j, k]` on every arc.
    /// Both count the [toll](Self::tolls) at an arc's head, and any cost at that node, as part of its cost.
    ///
    /// Where costs are so far apart that `f64` cannot hold the potentials, the solve keeps wider
    /// ones, and these are only their leading digits.
    pub fn potentials(&self) -> &[Vec<f64>] {
        &self.potentials
    }

    /// What each node adds to the cost of the arcs into it, layer by layer. It is zero but for a
    /// node with a marginal, or one that is full, where it is the most that a unit more of capacity
    /// would save.
    pub fn tolls(&self) -> &[Vec<f64>] {
        &self.tolls
    }

    /// The flow through each node, layer by layer: what arrives, and what it uses of its own supply.
    pub fn throughput(&self) -> &[Vec<f64>] {
        &self.throughput
    }

    /// The potentials as a start for another run.
    pub fn warm_start(&self) -> WarmStart {
        WarmStart {
            potentials: self.potentials.clone(),
            tolls: self.tolls.clone(),
            epsilon: self.epsilon,
        }
    }

    /// The number of iterations.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// How often the average leg was read, as a kernel or as costs.
    pub fn passes(&self) -> u64 {
        self.passes
    }

    /// The time that the solve took.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}
