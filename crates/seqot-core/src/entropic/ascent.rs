//! Climbing the dual on fixed kernels.

use super::anderson::Anderson;
use super::iterate::Iterate;
use super::newton::{Corrector, sampled};
use super::reach::Reach;
use super::schedule::Goal;
use super::step::Step;
use crate::dual::bounded::BoundedArcs;
use crate::dual::leg_kernel::Accuracy;
use crate::dual::rules::{Position, Rules};
use crate::dual::scaling::{Fit, Scaling};
use crate::monitor::Monitor;
use crate::{Error, StopReason};

/// How far a potential may move on one set of kernels, in units of epsilon.
pub const RADIUS: f64 = 36.0;
/// How far the logarithm of what two soft ends move may stray from that of the kernels' unit, which
/// their floors are set for.
pub const UNIT_DRIFT: f64 = 3.0;
/// Iterations that may pass without the residual falling to this share of its best.
const PATIENCE: u32 = 2_000;
const PROGRESS: f64 = 0.99;
/// The iterates that Anderson's method remembers.
const DEPTH: usize = 16;
/// Nodes at the radius hold the others back once they carry this share of the residual.
const PINNED_SHARE: f64 = 0.1;
/// The error is larger than the residual shows if a correction would still move a node by this many
/// epsilon, or an iteration lowers the residual's logarithm by less than the following rate. The next
/// stage would have five times as far to go, so a warm one aims lower, down to the share below.
const SETTLED: f64 = 4.0;
const BRISK_RATE: f64 = 0.2;
const LEAST_GOAL_SHARE: f64 = 0.1;
/// The ratio of one trial step to the last, and the trials: down to a hundredth of the step.
pub const BACKTRACK: f64 = 0.4;
pub const BACKTRACKS: usize = 6;
/// Once floor arcs carry this share of the goal, the kernels must be built again some time. That is done
/// when they carry the second share of the residual, and begin to block the steps.
const FLOOR_SHARES: (f64, f64) = (0.3, 0.02);
/// After this many iterations without progress, a smaller share there or at the radius is to blame:
/// in a long network, what those nodes lack spreads over many layers.
const PLATEAU: u32 = 4;
const PLATEAU_SHARE: f64 = 0.01;
/// A residual below this much a leg is rounding, and there is little to wait for.
const ROUNDING: f64 = 1e-13;
const PATIENCE_AT_ROUNDING: u32 = 20;
/// A step that leaves this share of the least residual so far is taken even if the dual falls, as it
/// does where light nodes overshoot. That cannot go in circles, since the least only falls.
const DECISIVE: f64 = 0.25;
/// After a long step the kernels may have lost what would count against it, if the residual has
/// grown by this factor.
const SUSPECT_GROWTH: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Converged,
    /// The potentials have moved too far for the kernels.
    Drifted,
    /// Newton's step is too long for the kernels, and worth a [`Ascent::long_step`].
    TooFar,
    Stalled,
    Stopped(StopReason),
}

pub struct Ascent {
    here: Iterate,
    trial: Iterate,
    /// The weight of each node's floor arcs, in and out.
    floors: Vec<[f64; 2]>,
    step: Step,
    reach: Reach,
    /// Whether a leg has so many points that some are always far from their places.
    has_outliers: bool,
    furthest_wanted: f64,
    /// The least residual on these kernels.
    least_residual: f64,
    /// How far the last corrected step at this epsilon wanted to move a node.
    last_correction: f64,
    anderson: Anderson,
    corrector: Corrector,
}

impl Ascent {
    pub fn new(scaling: &Scaling<'_, '_>) -> Self {
        let nodes = scaling.x.len();
        let free = scaling.free().len();
        Self {
            here: Iterate::zeros(nodes),
            trial: Iterate::zeros(nodes),
            floors: vec![[0.0; 2]; nodes],
            step: Step::new(nodes),
            reach: Reach::default(),
            has_outliers: scaling.engine.problem.legs().iter().any(sampled::suits),
            furthest_wanted: 0.0,
            least_residual: f64::INFINITY,
            last_correction: 0.0,
            anderson: Anderson::new(free, DEPTH.min(free)),
            corrector: Corrector::default(),
        }
    }

    pub fn residual(&self) -> f64 {
        self.here.residual
    }

    /// The longest move that a step has wanted at this epsilon, in units of it.
    pub fn furthest_wanted(&self) -> f64 {
        self.furthest_wanted
    }

    pub fn here(&self) -> &Iterate {
        &self.here
    }

    /// Drops what was learnt of the plans, because epsilon has changed.
    pub fn forget(&mut self) {
        self.corrector.forget();
        self.furthest_wanted = 0.0;
        self.last_correction = 0.0;
    }

    /// Takes over the factor of an `earlier` ascent, on a problem with the same nodes and links.
    pub fn inherit(&mut self, earlier: Self) {
        self.corrector = earlier.corrector;
        self.corrector.restart();
    }

    /// Iterates until the residual is at most `goal`. `scaling` comes with new kernels and one
    /// pass made, and is left at the best point found.
    pub fn run(
        &mut self,
        scaling: &mut Scaling<'_, '_>,
        goal: Goal,
        monitor: &mut Monitor<'_>,
    ) -> Outcome {
        self.set_floors(scaling);
        self.step.find_movable(scaling);
        self.here.read(scaling, &self.floors);
        self.least_residual = self.here.residual;
        self.anderson.clear();
        let mut best = f64::INFINITY;
        let mut waited = 0;
        for iteration in 0.. {
            let Iterate { residual, floor_flow, .. } = self.here;
            let goal = self.residual_wanted(goal);
            if residual + floor_flow <= goal {
                return Outcome::Converged;
            }
            if let Err(reason) =
                monitor.proceed(scaling.engine.passes(), residual, Some(scaling.epsilon))
            {
                return Outcome::Stopped(reason);
            }
            if floor_flow > (FLOOR_SHARES.0 * goal).max(FLOOR_SHARES.1 * residual)
                || !residual.is_finite()
                || (iteration > 0 && self.here.flow_beyond(RADIUS) > PINNED_SHARE * residual)
                || scaling.correction.log_total.abs() > UNIT_DRIFT
            {
                return Outcome::Drifted;
            }
            waited += 1;
            if residual < PROGRESS * best {
                best = residual;
                waited = 0;
            }
            if waited >= PLATEAU && self.out_of_reach() > goal.max(PLATEAU_SHARE * residual) {
                return Outcome::Drifted;
            }
            let at_rounding = best < ROUNDING * scaling.legs.len() as f64;
            let patience = if at_rounding { PATIENCE_AT_ROUNDING } else { PATIENCE };
            if waited > patience || self.corrector.surrenders() {
                break;
            }
            self.step.relax(scaling, &self.here);

            let may_go_on =
                || monitor.report(scaling.engine.passes(), residual, Some(scaling.epsilon)).is_ok();
            if self.corrector.review(scaling, &self.here, goal, may_go_on) {
                self.anderson.clear();
            }
            let corrected = self.find_step(scaling);
            if self.corrector.is_fresh() && self.reach.exceeds(RADIUS) {
                return Outcome::TooFar;
            }
            // Cut off at the radius, the step of a new factor would fail, and so would the next.
            let is_cut = || self.step.flow_beyond(&self.here, RADIUS) > PINNED_SHARE * residual;
            if iteration > 0 && self.corrector.is_fresh() && is_cut() {
                return Outcome::Drifted;
            }
            if !self.iterate(scaling, corrected) {
                scaling.x.copy_from_slice(&self.here.x);
                scaling.pass(Fit::EndsAndMasses);
                return if scaling.drift() > 1.0 { Outcome::Drifted } else { Outcome::Stalled };
            }
        }
        Outcome::Stalled
    }

    /// The flow on floor arcs and at the radius, which only new kernels can set right.
    fn out_of_reach(&self) -> f64 {
        self.here.floor_flow + self.here.flow_beyond(RADIUS)
    }

    fn residual_wanted(&self, goal: Goal) -> f64 {
        if goal.is_warm && self.last_correction > SETTLED {
            return goal.residual * LEAST_GOAL_SHARE;
        }
        let rate = self.corrector.rate().filter(|_| goal.is_warm);
        goal.residual * rate.map_or(1.0, |rate| (rate / BRISK_RATE).clamp(LEAST_GOAL_SHARE, 1.0))
    }

    /// Takes a Newton step that is too long for the kernels, by building them where it lands.
    /// Arcs that can carry almost nothing close only so, as potentials move apart by thousands of epsilon.
    /// `false` if the step did harm: the iterate is then back where it was, without kernels.
    pub fn long_step(
        &mut self,
        scaling: &mut Scaling<'_, '_>,
        accuracy: Accuracy,
    ) -> Result<bool, Error> {
        let home = scaling.potentials();
        let epsilon = scaling.epsilon;
        let problem = scaling.engine.problem.clone();
        self.step.relax(scaling, &self.here);
        self.corrector.correct(&self.here, &mut self.step.moves);
        self.step.limit_within_layers(scaling, &self.here, &self.reach);
        let moves = &mut self.step.moves;
        let mut rules = Rules::at(&problem, &home, epsilon);
        rules.tied.copy_from_slice(&scaling.rules.tied);
        rules.confine(&vec![0.0; moves.len()], moves, true);
        // The dual counts from the kernels' potentials, so the way there is added to that at the end.
        let on_the_way =
            rules.supply(Position::at(moves), &self.here.flows, &mut self.trial.gradient);
        let mut bounded = BoundedArcs::at(&problem, &home, epsilon);
        bounded.settle(moves, |_| 0.0);
        let on_the_way = on_the_way - bounded.held_work;
        let mut there = home.clone();
        there.values.iter_mut().zip(&*moves).for_each(|(value, step)| *value += epsilon * step);
        scaling.restart(there);
        scaling.build(accuracy)?;
        scaling.pass(Fit::EndsAndMasses);
        self.set_floors(scaling);
        self.trial.read(scaling, &self.floors);
        let rise = self.trial.dual + on_the_way + self.here.carried;
        let landed = rise > 0.0 && self.trial.residual < SUSPECT_GROWTH * self.here.residual;
        self.reach.adjust(landed);
        self.corrector.stepped(if landed { 1.0 } else { 0.0 }, 1.0);
        if !landed {
            scaling.restart(home);
        }
        Ok(landed)
    }

    fn set_floors(&mut self, scaling: &Scaling<'_, '_>) {
        self.floors.fill([0.0; 2]);
        for leg in &scaling.legs {
            let floor = leg.floor() * leg.mass_factor.max(1.0);
            for node in leg
                .rows
                .clone()
                .chain(leg.columns.clone())
                .filter(|&node| scaling.base.values[node].is_finite())
            {
                self.floors[node] = [self.floors[node][0].max(floor); 2];
            }
        }
        let problem = &scaling.engine.problem;
        for layer in problem.parts().layers.iter().filter(|layer| layer.entries != layer.exits) {
            layer.entries.clone().for_each(|entry| self.floors[entry][1] = 0.0);
            layer.exits.clone().for_each(|exit| self.floors[exit][0] = 0.0);
        }
    }

    /// Moves to a better point: the accelerated one, or failing that a part of the plain step.
    fn iterate(&mut self, scaling: &mut Scaling<'_, '_>, corrected: bool) -> bool {
        let free = scaling.free();
        let before = self.here.residual;
        let [x, step, weights] =
            [&self.here.x, &self.step.moves, &self.here.degree].map(|all| &all[free.clone()]);
        let mixed = self.anderson.mix(x, step, weights, &mut scaling.x[free]);
        let length = if self.accepts(scaling, true) {
            Some(1.0)
        } else {
            self.anderson.clear();
            self.backtrack(scaling, if mixed { 1.0 } else { BACKTRACK })
        };
        if self.corrector.is_fresh() {
            self.reach.adjust(length == Some(1.0));
        }
        self.corrector.stepped(length.unwrap_or(0.0), self.here.residual / before);
        if corrected && !self.corrector.has_factor() {
            self.anderson.clear();
        }
        // A correction that failed is gone by now, and the paper's step cannot lower the dual.
        length.is_some() || corrected
    }

    /// Adds the correction to the step, and limits it. `false` if there was none.
    fn find_step(&mut self, scaling: &Scaling<'_, '_>) -> bool {
        let Self { here, step, reach, .. } = self;
        step.keep_relaxation();
        let corrected = self.corrector.correct(here, &mut step.moves);
        step.centre(scaling, here);
        if corrected && self.has_outliers {
            step.clip_outliers(here);
        }
        reach.wanted = step.longest(here);
        if self.corrector.is_fresh() {
            self.furthest_wanted = self.furthest_wanted.max(reach.wanted);
        }
        if corrected {
            self.last_correction = reach.wanted;
        }
        step.shorten(if corrected { reach.share(RADIUS) } else { 1.0 });
        corrected
    }

    fn backtrack(&mut self, scaling: &mut Scaling<'_, '_>, longest: f64) -> Option<f64> {
        std::iter::successors(Some(longest), |length| Some(BACKTRACK * length))
            .take(BACKTRACKS)
            .find(|length| {
                scaling.free().for_each(|node| {
                    scaling.x[node] = self.here.x[node] + length * self.step.moves[node]
                });
                self.accepts(scaling, *length == 1.0)
            })
    }

    /// Makes a pass at `scaling.x`, and moves there if it is better. A `whole` step ties links.
    fn accepts(&mut self, scaling: &mut Scaling<'_, '_>, whole: bool) -> bool {
        let free = scaling.free();
        scaling.x[free].iter_mut().for_each(|x| *x = x.clamp(-RADIUS, RADIUS));
        scaling.rules.confine(&self.here.x, &mut scaling.x, whole);
        scaling.pass(Fit::EndsAndMasses);
        self.corrector.spend(scaling);
        self.trial.read(scaling, &self.floors);
        let is_decisive = self.trial.residual < DECISIVE * self.least_residual;
        let better = is_decisive || self.trial.improves_on(&self.here);
        if better {
            self.least_residual = self.least_residual.min(self.trial.residual);
            std::mem::swap(&mut self.here, &mut self.trial);
        }
        better
    }
}
