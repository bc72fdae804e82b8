//! The unregularised problem: exact, or within a certified gap.
//!
//! There are two routes. One anneals the regularised problem for rough potentials ([`start`]) and
//! finishes with the network simplex on the layered graph ([`simplex`]). The other shortens the
//! network to one leg by min-plus products ([`reduction`]), and solves that by the first.

mod basis;
mod distances;
mod penalty;
mod reduction;
mod simplex;
mod start;
mod tree;

use super::Engine;
use super::inspect::Inspection;
use super::potentials::Potentials;
use crate::progress::Monitor;
use crate::settings::Goal;
use crate::{Error, Method, Plan, Settings, Solution, SparseMatrix, StopReason, sum};

/// The largest residual of plans that are feasible to rounding.
pub(super) const FEASIBLE: f64 = 1e-11;
/// The gap that counts as none, as a share of the sum of `|cost| * flow`.
const EXACT: f64 = 1e-9;

pub(super) fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Result<Solution<'a>, Error> {
    let reduction = match settings.method {
        Method::MinPlus => Some(reduction::Reduction::new(engine)?),
        Method::Auto => reduction::Reduction::new(engine).ok().filter(|way| way.is_quicker()),
        _ => None,
    };
    match reduction {
        Some(reduction) => reduction.solve(found, settings.goal, monitor),
        None => start::solve(engine, found, settings, monitor),
    }
}

/// Plans with the bound that some potentials prove.
struct Certificate<'a> {
    solution: Solution<'a>,
    gap: f64,
    /// The sum of `|cost| * flow`, which sets the size of rounding errors.
    size: f64,
    /// How far the last digits of the potentials may have moved the bound.
    blur: f64,
}

impl<'a> Engine<'a, '_> {
    /// `potentials` must prove `bound`, which is for a mass of 1.
    fn certify(
        &self,
        plans: Vec<Plan<'a>>,
        potentials: &Potentials,
        bound: f64,
    ) -> Certificate<'a> {
        let (solution, bound) = (self.summarise(plans, potentials).0, self.problem.mass() * bound);
        let sizes = self.problem.legs().iter().zip(&solution.plans).zip(&solution.leg_costs);
        let size = sum::compensated(sizes.map(|((leg, plan), cost)| {
            let mut size = 0.0;
            if plan.is_sparse() {
                plan.for_each(|j, k, flow| size += flow * leg.cost().get(j, k).abs());
            }
            cost.abs().max(size)
        }));
        let (gap, blur) =
            (solution.cost - bound, self.problem.mass() * potentials.noise(&self.problem));
        Certificate { solution: Solution { lower_bound: Some(bound), ..solution }, gap, size, blur }
    }

    fn certify_flows(
        &self,
        flows: Vec<SparseMatrix>,
        mut potentials: Potentials,
    ) -> Certificate<'a> {
        let bound = self.lower_bound(&mut potentials);
        self.certify(flows.into_iter().map(Plan::arcs).collect(), &potentials, bound)
    }
}

impl<'a> Certificate<'a> {
    /// Whether the plans are feasible, with a gap that `goal` allows or that is within `rounding`.
    fn meets(&self, goal: Goal, rounding: f64) -> bool {
        let cost = self.solution.cost;
        let allowed = goal.allowance(cost, cost - self.gap).max(rounding);
        self.solution.residual <= FEASIBLE && self.gap <= allowed && !self.undercuts(allowed)
    }

    /// Whether the plans cost less than any can. They then leave out a tiny mass with a dear route.
    fn undercuts(&self, rounding: f64) -> bool {
        -self.gap > rounding.max(EXACT * self.size) + self.blur
    }

    /// `noise` is a gap too small to tell from zero even where the plans cost nothing.
    fn judged(self, goal: Goal, noise: f64, otherwise: StopReason) -> Solution<'a> {
        let met = self.meets(goal, EXACT * self.size + noise);
        // Rounding may leave the bound a hair above the cost, and any lower number is a bound too.
        let ceiling = if met { self.solution.cost } else { f64::INFINITY };
        let lower_bound =
            self.solution.lower_bound.map(|bound| if bound > ceiling { ceiling } else { bound });
        Solution { lower_bound, ..self.solution }.judged(|_| met, otherwise)
    }
}
