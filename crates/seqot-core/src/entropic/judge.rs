//! Whether an iterate is solved, which only the true costs can say.

use super::stage::least_masses;
use super::{Measure, UNSURE};
use crate::certify::summary::Measured;
use crate::dual::flows::Flows;
use crate::dual::potentials::Potentials;
use crate::dual::scaling::Scaling;
use crate::dual::{log_domain, precision};
use crate::engine::Engine;
use crate::{Solution, StopReason};

/// How often small masses are fitted on their own scale. Once will do, unless they share arcs.
const MOST_FITS: usize = 20;
/// The last digits of the potentials can move flow around a cycle, where no residual shows it. They may
/// move as much as the tolerance, or this share, which is not worth the exact solve of a recentring.
const HARMLESS: f64 = 1e-9;

/// An iterate, with the flows that its kernels gave.
pub struct Candidate<'c, 'a, 'b> {
    pub engine: &'c Engine<'a, 'b>,
    pub potentials: Potentials,
    pub epsilon: f64,
    pub flows: &'c Flows,
    /// The least mass of each node that the kernels could fit.
    pub least_masses: Vec<f64>,
}

impl<'c, 'a, 'b> Candidate<'c, 'a, 'b> {
    pub fn of(scaling: &'c Scaling<'a, 'b>) -> Self {
        Self {
            engine: &scaling.engine,
            potentials: scaling.potentials(),
            epsilon: scaling.epsilon,
            flows: &scaling.flows,
            least_masses: least_masses(scaling),
        }
    }
}

/// What an iterate must meet to be solved.
pub struct Judge<'m, 'a> {
    pub epsilon: f64,
    pub tolerance: f64,
    pub measure: Measure<'m, 'a>,
}

impl<'a> Judge<'_, 'a> {
    /// The solution at `candidate`, and the factor by which it misses the tolerance if better kernels
    /// could mend that.
    pub fn judge(
        &self,
        candidate: Candidate<'_, 'a, '_>,
        stopped: Option<StopReason>,
    ) -> (Option<f64>, Solution<'a>) {
        let is_cool = candidate.epsilon == self.epsilon;
        let rounding =
            precision::residual_error(&candidate.potentials, candidate.flows, self.epsilon);
        let measured = fit_and_measure(candidate, self.tolerance, self.measure);
        let miss = measured.error() / self.tolerance;
        let is_empty = measured.solution.outflow.iter().flatten().all(|&flow| flow == 0.0);
        let harmless = self.tolerance.clamp(HARMLESS, UNSURE);
        // Undoing presolve may have cost the potentials more digits.
        let is_sure = is_empty || rounding.max(measured.rounding) <= harmless;
        let met = is_cool && miss <= 1.0 && is_sure;
        let solution = measured.solution.judged(met, stopped.unwrap_or(StopReason::Stalled));
        ((!met && is_sure).then_some(miss), solution)
    }
}

/// The iterate on the true costs. Masses too small for the kernels are fitted first, and so are
/// those that the residual is too coarse for.
fn fit_and_measure<'a>(
    candidate: Candidate<'_, 'a, '_>,
    tolerance: f64,
    measure: Measure<'_, 'a>,
) -> Measured<'a> {
    let Candidate { engine, mut potentials, epsilon, flows, least_masses: least } = candidate;
    let problem = &engine.problem;
    let has_mass = |node: usize| problem.net_supply()[node] != 0.0 && !problem.is_linked(node);
    let mass = |node: usize| match problem.softness(node) {
        // No pass fits a limp end, and the log domain has too few digits for its tiny prices.
        Some(weight) if weight <= epsilon => f64::INFINITY,
        Some(_) => flows.inflow[node] + flows.outflow[node],
        None => problem.net_supply()[node].abs(),
    };
    let is_tiny = |node: usize| mass(node) <= least[node] && has_mass(node);
    let layers = 0..problem.layers().len();
    log_domain::balance_layers(engine, &mut potentials, epsilon, layers.clone(), is_tiny);
    let mut measured = measure(&potentials, epsilon);
    for _ in 0..MOST_FITS {
        if measured.solution.residual > tolerance || measured.error() <= tolerance {
            break;
        }
        let missed = layers.clone().filter(|&layer| measured.own_errors[layer] > tolerance);
        log_domain::balance_layers(engine, &mut potentials, epsilon, missed, |_| true);
        measured = measure(&potentials, epsilon);
    }
    measured
}
