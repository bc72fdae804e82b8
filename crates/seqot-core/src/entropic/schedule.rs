//! Which epsilon to work at, to what residual, and with how exact a kernel.

use crate::Problem;
use crate::backend::Precision;
use crate::dual::leg_kernel::Accuracy;
use crate::presolve::inspect::Inspection;
use crate::presolve::magnitudes::typical_reduced_cost;

/// Stages that may pass without halving the residual before epsilon is raised.
const PATIENCE: u32 = 6;
/// After this many such stages and long steps together, the optimum is thousands of epsilon away.
/// On sparse legs one is enough, since their exact solve costs no more than a few Newton steps.
const FAR: u32 = 4;
/// Long steps that may pass without halving it. Each that lands doubles the reach of the next.
const MOST_LONG_STEPS: u32 = 200;
/// These limits only end runs that go nowhere; no run that converges comes near them.
const MOST_HEATINGS: u32 = 24;
const MOST_REFINEMENTS: u32 = 6;
/// The usual ratio of one epsilon to the next. Time is flat from 3 to 8.
const COOLING: f64 = 5.0;
/// The first ratio by which epsilon is raised: more than undoes one cooling. Later ones are its powers.
const HEATING: f64 = 8.0;
/// Potentials of this size still have room in `f64`.
const HOTTEST: f64 = 1e300;
/// A residual below this much a leg is rounding.
const NOISE: f64 = 1e-11;
/// The residual that ends a warm stage on one leg: near enough to predict the next stage from.
const LOOSE: f64 = 0.04;
/// The residual is a sum over layers, and so grows with the legs. The goal grows more slowly,
/// because the errors of a long chain add up along it.
const LOOSE_GROWTH: f64 = 0.75;
/// An imbalance that is left has further to travel at each later stage. So once epsilon has fallen by
/// this factor the goal falls with it, down to the share below.
const DEEP: f64 = 6.0;
const DEEPEST_GOAL: f64 = 3e-3;
/// The share of the tolerance that iterations aim for. The rest is for the error of the kernels.
pub const AIM: f64 = 0.9;
/// The least and the most that one refinement multiplies the last goal by.
const STRONGEST_TIGHTENING: f64 = 1e-3;
const TIGHTENING: f64 = 0.7;
/// Rounding kernels to `f32` moves the residual by at most about this much a leg.
const SINGLE_ERROR: f64 = 2e-8;
/// What truncation leaves out may grow by this factor before it shows in the residual.
const TRUNCATION_MARGIN: f64 = 1e3;
/// Kernels are never cut for a looser goal than this, or they would lose routes that the stage needs.
const ROUGHEST_TRUNCATION: f64 = 1e-4;
/// At the first epsilon a typical arc weighs `exp(-13)` of its row's best. Each row then still
/// has many arcs that count, so a few passes converge, and little annealing is left.
const TYPICAL_EXPONENT: f64 = 13.0;

/// What ends a stage.
#[derive(Clone, Copy)]
pub struct Goal {
    pub residual: f64,
    /// Whether the stage is only a start for a colder one.
    pub is_warm: bool,
}

pub struct Schedule {
    epsilon: f64,
    first: f64,
    target: f64,
    tolerance: f64,
    /// The residual that ends a stage above the target.
    loose: f64,
    legs: f64,
    nodes: f64,
    is_sparse: bool,
    /// How often the kernels proved too rough for the tolerance.
    refinements: u32,
    /// The factor that this has put on the last goal.
    tightening: f64,
    heatings: u32,
    /// The best residual at this epsilon, and the stages and long steps since it last halved.
    best: f64,
    waited: u32,
    long_steps: u32,
    /// Whether the start was known to be near the optimum.
    began_near: bool,
}

impl Schedule {
    pub fn new(problem: &Problem<'_>, first: f64, target: f64, tolerance: f64) -> Self {
        let legs = problem.legs().len() as f64;
        let nodes = problem.nodes() as f64;
        let epsilon = first.max(target);
        let loose = LOOSE * looseness(problem);
        Self {
            epsilon,
            first: epsilon,
            target,
            tolerance,
            loose,
            legs,
            nodes,
            is_sparse: problem.legs().iter().all(|leg| leg.cost.is_sparse()),
            refinements: 0,
            tightening: 1.0,
            heatings: 0,
            best: f64::INFINITY,
            waited: 0,
            long_steps: 0,
            began_near: false,
        }
    }

    /// For a start that is known to be near the optimum at `target`.
    pub fn from_near(problem: &Problem<'_>, target: f64, tolerance: f64) -> Self {
        Self { began_near: true, ..Self::new(problem, target, target, tolerance) }
    }

    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    pub fn is_warm(&self) -> bool {
        self.epsilon != self.target
    }

    /// The residual that ends this stage.
    pub fn goal(&self) -> f64 {
        let strict = AIM * self.tolerance * self.tightening;
        let loose = self.loose * (DEEP * self.epsilon / self.first).clamp(DEEPEST_GOAL, 1.0);
        if self.is_warm() { loose.max(strict) } else { strict }
    }

    pub fn accuracy(&self) -> Accuracy {
        let precision = match self.refinements {
            0 => precision_for(self.goal(), self.legs),
            _ => Precision::Double,
        };
        let margin = TRUNCATION_MARGIN * 100_f64.powi(self.refinements as i32);
        let floor = self.goal().min(ROUGHEST_TRUNCATION) / (margin * self.nodes);
        Accuracy { precision, floor: Some(floor) }
    }

    /// Lowers epsilon, in equal ratios down to the target.
    pub fn cool(&mut self) {
        let remaining = self.epsilon.ln() - self.target.ln();
        // From the smooth first stage, one longer step is cheaper than a stage between.
        let direct = self.epsilon == self.first && remaining < 1.5 * COOLING.ln();
        let stages = if direct { 1.0 } else { (remaining / COOLING.ln()).ceil() };
        self.move_to(if stages > 1.0 {
            self.epsilon / (remaining / stages).exp()
        } else {
            self.target
        });
    }

    fn move_to(&mut self, epsilon: f64) {
        self.epsilon = epsilon;
        self.best = f64::INFINITY;
        self.waited = 0;
        self.long_steps = 0;
    }

    /// Makes the kernels more exact; `false` once that has been tried often enough.
    /// The residual that was wanted was missed by this `factor`.
    pub fn refine_kernels(&mut self, factor: f64) -> bool {
        self.tightening *= (AIM / factor).clamp(STRONGEST_TIGHTENING, TIGHTENING);
        self.refinements += 1;
        self.refinements <= MOST_REFINEMENTS
    }

    /// Counts a long step, and says whether those still seem to lead anywhere.
    pub fn may_step_far(&mut self, residual: f64) -> bool {
        self.note(residual);
        self.long_steps += 1;
        self.long_steps <= MOST_LONG_STEPS
    }

    fn note(&mut self, residual: f64) {
        if residual < 0.5 * self.best {
            self.best = residual;
            self.waited = 0;
            self.long_steps = 0;
        }
    }

    /// A stage ended with its potentials out of the kernels' reach. If that keeps happening, they
    /// have far to go in units of epsilon, and a larger one gets them there. `false` gives up.
    pub fn drifted(&mut self, residual: f64, rounding: f64) -> bool {
        self.note(residual);
        self.waited += 1;
        self.waited <= PATIENCE << self.heatings.min(5) || self.stalled(residual, rounding)
    }

    /// Whether the potentials must move by so many epsilon that annealing is a slow way there.
    pub fn has_far_to_go(&self) -> bool {
        self.heatings > 0 || self.waited + self.long_steps >= if self.is_sparse { 1 } else { FAR }
    }

    /// Whether the first stage has drifted twice and got nowhere. The first epsilon was then chosen
    /// for typical nodes, and some are far from typical.
    pub fn began_too_cold(&self) -> bool {
        self.epsilon == self.first && self.heatings == 0 && self.waited == 2 && !self.began_near
    }

    /// Begins again at `epsilon`, if that is much warmer.
    pub fn begin_warmer(&mut self, epsilon: f64, residual: f64) {
        if epsilon > HEATING * self.epsilon && self.heat(residual) {
            self.epsilon = epsilon.min(HOTTEST);
        }
    }

    /// Whether stages keep drifting. Single nodes may then be far from their place, which an update
    /// in the log domain mends at once.
    pub fn is_crawling(&self) -> bool {
        self.waited % 4 == 3
    }

    /// A stage could not improve, where rounding of the potentials explains a residual of `rounding`.
    /// `false` gives up.
    pub fn stalled(&mut self, residual: f64, rounding: f64) -> bool {
        if residual > NOISE * self.legs + rounding {
            return self.heat(residual);
        }
        // That is rounding, which no epsilon cures. The target is still the place to stop at.
        self.loose = self.loose.max(10.0 * residual);
        let warm = self.is_warm();
        self.cool();
        warm
    }

    fn heat(&mut self, residual: f64) -> bool {
        self.heatings += 1;
        // The warmer stages must now see the mass that was stuck.
        self.loose = self.loose.min(0.1 * residual).max(NOISE * self.legs);
        self.move_to((self.epsilon * HEATING.powi(self.heatings.min(4) as i32)).min(HOTTEST));
        self.heatings <= MOST_HEATINGS
    }
}

/// How many times the residual of one leg a rough solution of `problem` may have.
pub fn looseness(problem: &Problem<'_>) -> f64 {
    (problem.legs().len() as f64).powf(LOOSE_GROWTH)
}

fn precision_for(goal: f64, legs: f64) -> Precision {
    if goal > SINGLE_ERROR * legs { Precision::Single } else { Precision::Double }
}

/// The precision of the last stage's kernels.
pub fn final_precision(problem: &Problem<'_>, tolerance: f64) -> Precision {
    precision_for(AIM * tolerance, problem.legs().len() as f64)
}

/// An epsilon at which a cold start converges in a few passes: a fraction of how much worse a
/// typical arc is than the best from the same node.
pub fn first_epsilon(problem: &Problem<'_>, found: &Inspection, target: f64) -> f64 {
    // Each row's best arc is tight, and in narrow layers those are most arcs.
    let typical = typical_reduced_cost(problem, &found.start, [target, found.ceiling]);
    // Two soft ends pay no cost that is far above their weights.
    let warmest = match problem.parts().softness {
        [Some(of_supply), Some(of_demand)] => of_supply.max(of_demand),
        _ => f64::INFINITY,
    };
    // A stage this close to the target saves less than its kernels cost.
    typical
        .map(|cost| warmest.min(cost / TYPICAL_EXPONENT))
        .filter(|&first| first >= 2.0 * target)
        .unwrap_or(target)
}

/// As [`first_epsilon`] with no target; `None` where the arcs all seem to tie.
pub fn typical_epsilon(problem: &Problem<'_>, found: &Inspection) -> Option<f64> {
    let typical = typical_reduced_cost(problem, &found.start, [0.0, found.ceiling]);
    typical.map(|cost| cost / TYPICAL_EXPONENT).filter(|first| first.is_normal())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cost;

    fn problem(cost: impl Fn(usize) -> f64) -> Problem<'static> {
        Problem::chain([Cost::row_major(20, 20, (0..400).map(cost).collect::<Vec<_>>()).unwrap()])
            .build()
            .unwrap()
    }

    #[test]
    fn cooling_lands_on_the_target_and_only_there_asks_for_the_tolerance() {
        let mut schedule = Schedule::new(&problem(|_| 0.0), 1.0, 1e-3, 1e-9);
        let mut stages = 0;
        while schedule.epsilon() != 1e-3 {
            assert!(schedule.goal() > 1e-5 && schedule.accuracy().precision == Precision::Single);
            schedule.cool();
            stages += 1;
        }
        assert_eq!(stages, 5);
        assert!(schedule.goal() < 1e-9 && schedule.accuracy().precision == Precision::Double);
    }

    #[test]
    fn drifting_without_progress_raises_epsilon_and_at_last_gives_up() {
        let mut schedule = Schedule::new(&problem(|_| 0.0), 1e-3, 1e-3, 1e-9);
        assert!((0..=PATIENCE).all(|_| schedule.drifted(1e-4, 0.0)));
        assert!(schedule.epsilon() > 1e-3 && schedule.goal() < 1e-4);
        assert!((0..MOST_HEATINGS * (PATIENCE << 6)).any(|_| !schedule.drifted(1e-4, 0.0)));
    }
}
