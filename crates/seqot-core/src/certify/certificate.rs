//! Any unregularised plans beside a lower bound, and whether the gap between them meets a goal.

use super::{bound, summary};
use crate::dual::potentials::Potentials;
use crate::dual::precision;
use crate::engine::Engine;
use crate::settings::Goal;
use crate::{Plan, Solution, SparseMatrix, StopReason};

/// The largest residual of plans that are feasible to rounding.
pub const FEASIBLE: f64 = 1e-11;

/// Plans with the bound that some potentials prove.
pub struct Certificate<'a> {
    solution: Solution<'a>,
    bound: f64,
}

/// `potentials` must prove `bound`, which is for a mass of 1, but for their last digits.
pub fn of_plans<'a>(
    engine: &Engine<'a, '_>,
    plans: Vec<Plan<'a>>,
    potentials: &Potentials,
    bound: f64,
) -> Certificate<'a> {
    let problem = &engine.problem;
    let bound = problem.mass() * (bound - precision::bound_error(problem, potentials));
    // Potentials that overflow prove nothing.
    let bound = if bound < f64::INFINITY { bound } else { f64::NEG_INFINITY };
    Certificate {
        solution: summary::priced(summary::unregularised(engine, plans), potentials),
        bound,
    }
}

/// Sparse `flows`, with the bound of any `potentials`.
pub fn of_flows<'a>(
    engine: &Engine<'a, '_>,
    flows: Vec<SparseMatrix>,
    mut potentials: Potentials,
) -> Certificate<'a> {
    let bound = bound::lower_bound(engine, &mut potentials);
    of_plans(engine, flows.into_iter().map(Plan::arcs).collect(), &potentials, bound)
}

impl<'a> Certificate<'a> {
    pub fn gap(&self) -> f64 {
        self.solution.cost - self.bound
    }

    /// Whether the plans are feasible, with a gap that `goal` allows. Plans that cost less than any
    /// can have left out a tiny mass with a dear route.
    pub fn meets(&self, goal: Goal) -> bool {
        let allowed = goal.allowance(self.solution.cost, self.bound);
        goal != Goal::Exact
            && self.solution.residual <= FEASIBLE
            && (0.0..=allowed).contains(&self.gap())
    }

    /// Solved if it meets `goal`, and otherwise stopped for this `reason`.
    pub fn judged(self, goal: Goal, reason: StopReason) -> Solution<'a> {
        let met = self.meets(goal);
        self.into_solution().judged(met, reason)
    }

    /// For a caller that has its own proof.
    pub fn solved(self) -> Solution<'a> {
        let feasible = self.solution.residual <= FEASIBLE;
        self.into_solution().judged(feasible, StopReason::Stalled)
    }

    pub fn stopped(self, reason: StopReason) -> Solution<'a> {
        self.into_solution().judged(false, reason)
    }

    /// The same for potentials that annealing found at `epsilon`.
    pub fn found_at(mut self, epsilon: f64) -> Self {
        self.solution.epsilon = Some(epsilon);
        self
    }

    fn into_solution(self) -> Solution<'a> {
        Solution { lower_bound: Some(self.bound), ..self.solution }
    }
}
