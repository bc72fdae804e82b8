//! Annealing, for potentials that favour the right arcs. For a wide enough gap it is all the work.

use super::{drawn, rivals};
use crate::certify::certificate::{self, Certificate};
use crate::certify::{bound, rounding};
use crate::dual::potentials::Potentials;
use crate::dual::storage;
use crate::engine::Engine;
use crate::entropic::{self, coarse, schedule};
use crate::monitor::Monitor;
use crate::presolve::inspect::Inspection;
use crate::settings::Goal;
use crate::{Error, Leg, Plan, Problem, Solution, StopReason, WarmStart};

/// With fewer arcs a node than this, the simplex lists most of them anyway.
const FEW_ARCS: usize = 12;
/// Time is flat from a fifth to five times the epsilon that this width of a layer gives.
const WIDTH: f64 = 400.0;
/// The residual that annealing stops at on one leg, and the iterations that it may take to an epsilon.
const ROUGH: f64 = 1e-2;
const MOST_ITERATIONS: u64 = 60;

/// Annealing goes on to this share of the gap between a row's best arcs, if that is lower by the
/// following factor at least.
const SHARP: f64 = 0.2;
const WORTH_A_STAGE: f64 = 2.5;
/// The most that one such stage divides epsilon by, and the most stages.
const LONGEST_STEP: f64 = 6.0;
const MOST_EXTRA_STAGES: u32 = 6;

/// The factor by which annealing lowers epsilon. Wider layers have closer rivals for each best arc.
pub fn cooling(problem: &Problem<'_>) -> f64 {
    let width = problem.entries() as f64 / problem.nodes() as f64;
    (1.5 * width / WIDTH).max(1.0)
}

pub struct Annealing<'a, 'b> {
    engine: Engine<'a, 'b>,
    pub potentials: Potentials,
    epsilon: f64,
    /// The epsilon from which the simplex takes over.
    last: f64,
    /// Whether it ended among arcs that tie, over which each row of the plan still spreads.
    has_ties: bool,
}

impl<'a, 'b> Annealing<'a, 'b> {
    /// `None` if the network is sparse or has cycles, its arcs all seem to tie, or the `warm` start is exact.
    pub fn new(
        engine: &Engine<'a, 'b>,
        found: &Inspection,
        warm: Option<&WarmStart>,
    ) -> Option<Self> {
        let problem = &engine.problem;
        let is_lopsided =
            |leg: &Leg<'_>| !leg.cost.is_sparse() && rivals::are_rare(leg.cost.shape());
        let is_sparse = problem.entries() < FEW_ARCS * problem.nodes()
            && !problem.legs().iter().any(is_lopsided);
        if is_sparse || !problem.is_layered() {
            return None;
        }
        let typical = schedule::typical_epsilon(problem, found);
        let first = warm.map_or(typical, |start| start.epsilon)?;
        Some(Self {
            engine: engine.within_memory(storage::linear_limit(problem)),
            potentials: found.start.clone(),
            epsilon: first,
            last: first.min(typical.unwrap_or(first) / cooling(problem)),
            has_ties: false,
        })
    }

    /// Anneals to the last epsilon, and on while each row still spreads over many arcs, as it does
    /// within a tight cluster. There is a solution only if the run must stop.
    pub fn finish(&mut self, monitor: &mut Monitor<'_>) -> Result<Option<Solution<'a>>, Error> {
        let rough = ROUGH * schedule::looseness(&self.engine.problem);
        let mut last_gap = 0.0;
        let mut target = self.last;
        for _ in 0..=MOST_EXTRA_STAGES {
            let begun = monitor.iterations;
            if let Some(stopped) = self.cool(target, rough, monitor)? {
                return Ok(Some(stopped));
            }
            let gap = rivals::gap(&self.engine.problem, &self.potentials);
            let wanted = SHARP * gap;
            let has_converged =
                self.epsilon == target && monitor.iterations - begun < MOST_ITERATIONS;
            // A gap that falls with epsilon is one between ties.
            let are_ties = WORTH_A_STAGE * gap <= last_gap;
            if !has_converged || WORTH_A_STAGE * wanted > target || are_ties {
                self.has_ties = are_ties && gap < self.epsilon;
                break;
            }
            last_gap = gap;
            target = wanted.max(target / LONGEST_STEP);
            self.epsilon = target;
        }
        Ok(None)
    }

    /// The first arcs for the simplex, if annealing ended among ties.
    pub fn arcs_among_ties(&self) -> Vec<(usize, usize, f64)> {
        if self.has_ties && drawn::suit(&self.engine.problem) {
            drawn::arcs(&self.engine, &self.potentials, self.epsilon)
        } else {
            Vec::new()
        }
    }

    /// Moves toward the last epsilon on a coarser problem, if there is one.
    pub fn start_coarse(&mut self, monitor: &mut Monitor<'_>) -> Result<(), Error> {
        let epsilons = [self.epsilon, self.last];
        if let Some(start) =
            coarse::coarse_start(&self.engine, &self.potentials, epsilons, monitor)?
        {
            (self.potentials, self.epsilon) = start;
        }
        Ok(())
    }

    /// Anneals to `epsilon`. There is a solution only if the run must stop.
    fn cool(
        &mut self,
        epsilon: f64,
        tolerance: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Option<Solution<'a>>, Error> {
        let engine = &self.engine;
        let start = self.potentials.clone();
        let reached = monitor.pausing_after(MOST_ITERATIONS, |monitor| {
            entropic::approach(engine, start, [self.epsilon, epsilon], tolerance, monitor)
        });
        let reason;
        (self.potentials, self.epsilon, reason) = reached?;
        let Some(reason) = reason.filter(|&reason| reason != StopReason::Stalled) else {
            return Ok(None);
        };
        Ok(Some(self.certify(self.potentials.plans(&engine.problem, self.epsilon)).stopped(reason)))
    }

    fn certify(&self, plans: Vec<Plan<'a>>) -> Certificate<'a> {
        let engine = &self.engine;
        let mut potentials = self.potentials.clone();
        let bound = match engine.problem.is_chain() {
            true => bound::tight_bound(engine, &mut potentials),
            false => bound::lower_bound(engine, &mut potentials),
        };
        certificate::of_plans(engine, plans, &potentials, bound).found_at(self.epsilon)
    }

    /// Rounds the regularised plans, if the goal allows at least the last epsilon. Only on a
    /// chain with every arc, where Lemma 21's repair cannot land on a forbidden one; and not between
    /// points, where the plans must be sparse to be of any use.
    pub fn try_rounding(
        &mut self,
        goal: Goal,
        found: &Inspection,
        monitor: &mut Monitor<'_>,
    ) -> Result<Option<Solution<'a>>, Error> {
        let problem = self.engine.problem.clone();
        let has_points = problem.legs().iter().any(|leg| leg.cost.is_between_points());
        if goal == Goal::Exact
            || has_points
            || !found.is_complete(&problem, found.ceiling)
            || !problem.is_chain()
        {
            return Ok(None);
        }
        let mut optimum = 0.0;
        if matches!(goal, Goal::Gap { .. }) {
            if let Some(stopped) = self.cool(self.epsilon, ROUGH, monitor)? {
                return Ok(Some(stopped));
            }
            optimum = problem.mass() * self.potentials.weighted(&problem, problem.net_supply());
        }
        // The gap comes to about one epsilon a leg, and a repair crosses arcs of typical cost.
        let epsilon =
            goal.allowance(optimum, optimum) / (2.0 * problem.mass() * problem.legs().len() as f64);
        if epsilon < self.last {
            return Ok(None);
        }
        let tolerance = ROUGH * (epsilon / self.epsilon).min(1.0);
        if let Some(stopped) = self.cool(epsilon.min(self.epsilon), tolerance, monitor)? {
            return Ok(Some(stopped));
        }
        let certificate =
            self.certify(rounding::round_chain(&self.engine, &self.potentials, self.epsilon));
        monitor.gap = Some(certificate.gap());
        Ok(certificate.meets(goal).then(|| certificate.solved()))
    }
}
