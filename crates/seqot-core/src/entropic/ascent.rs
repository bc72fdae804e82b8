//! Climbing the dual on fixed kernels.

use super::anderson::Anderson;
use super::iterate::Iterate;
use super::newton::Corrector;
use super::predict::weighted_mean;
use crate::dual::balance;
use crate::dual::flows::Flows;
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
/// A corrected step may always move a node this far.
const LEAST_REACH: f64 = 8.0;
/// The ratio of one trial step to the last, and the trials: down to a hundredth of the step.
pub const BACKTRACK: f64 = 0.4;
pub const BACKTRACKS: usize = 6;
/// Once floor arcs carry this share of the residual, the kernels hide too much of it.
const FLOOR_SHARE: f64 = 0.3;
/// A residual below this much a leg is rounding, and there is little to wait for.
const ROUNDING: f64 = 1e-13;
const PATIENCE_AT_ROUNDING: u32 = 20;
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
    step: Vec<f64>,
    /// How far a corrected step may move a node, and how far the last one wanted to.
    reach: f64,
    longest: f64,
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
            step: vec![0.0; nodes],
            reach: 2.0 * LEAST_REACH,
            longest: 0.0,
            anderson: Anderson::new(free, DEPTH.min(free)),
            corrector: Corrector::default(),
        }
    }

    pub fn residual(&self) -> f64 {
        self.here.residual
    }

    /// Drops what was learnt of the plans, because epsilon has changed.
    pub fn forget(&mut self) {
        self.corrector.forget();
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
        goal: f64,
        monitor: &mut Monitor<'_>,
    ) -> Outcome {
        self.set_floors(scaling);
        self.here.read(scaling, &self.floors);
        self.anderson.clear();
        let mut best = f64::INFINITY;
        let mut waited = 0;
        for iteration in 0.. {
            let Iterate { residual, floor_flow, .. } = self.here;
            if residual + floor_flow <= goal {
                return Outcome::Converged;
            }
            if let Err(reason) =
                monitor.proceed(scaling.engine.passes(), residual, Some(scaling.epsilon))
            {
                return Outcome::Stopped(reason);
            }
            if floor_flow > FLOOR_SHARE * residual.max(goal)
                || !residual.is_finite()
                || (iteration > 0 && scaling.drift() >= RADIUS)
                || scaling.correction.log_total.abs() > UNIT_DRIFT
            {
                return Outcome::Drifted;
            }
            waited += 1;
            if residual < PROGRESS * best {
                best = residual;
                waited = 0;
            }
            let at_rounding = best < ROUNDING * scaling.legs.len() as f64;
            let patience = if at_rounding { PATIENCE_AT_ROUNDING } else { PATIENCE };
            if waited > patience {
                break;
            }
            self.relax(scaling);

            if self.corrector.review(scaling, &self.here, &scaling.rules.tied, goal) {
                self.anderson.clear();
            }
            let corrected = self.find_step(scaling);
            if self.corrector.is_fresh() && self.reach > RADIUS && self.longest > RADIUS {
                return Outcome::TooFar;
            }
            if !self.iterate(scaling, corrected) {
                scaling.x.copy_from_slice(&self.here.x);
                scaling.pass(Fit::EndsAndMasses);
                return if scaling.drift() > 1.0 { Outcome::Drifted } else { Outcome::Stalled };
            }
        }
        Outcome::Stalled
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
        self.relax(scaling);
        self.corrector.correct(&self.here, &mut self.step);
        self.step.iter_mut().for_each(|step| *step = step.clamp(-self.reach, self.reach));
        let mut rules = Rules::at(&problem, &home, epsilon);
        rules.tied.copy_from_slice(&scaling.rules.tied);
        rules.confine(&vec![0.0; self.step.len()], &mut self.step, true);
        // The dual counts from the kernels' potentials, so the way there is added to that at the end.
        let on_the_way =
            rules.supply(Position::at(&self.step), &self.here.flows, &mut self.trial.gradient);
        let mut there = home.clone();
        there.values.iter_mut().zip(&self.step).for_each(|(value, step)| *value += epsilon * step);
        scaling.restart(there);
        scaling.build(accuracy)?;
        scaling.pass(Fit::EndsAndMasses);
        self.set_floors(scaling);
        self.trial.read(scaling, &self.floors);
        let rise = self.trial.dual + on_the_way + self.here.carried;
        let landed = rise > 0.0 && self.trial.residual < SUSPECT_GROWTH * self.here.residual;
        self.adjust_reach(landed);
        self.corrector.stepped(if landed { 1.0 } else { 0.0 }, 1.0);
        if !landed {
            scaling.restart(home);
        }
        Ok(landed)
    }

    fn adjust_reach(&mut self, landed: bool) {
        if !landed {
            self.reach = (self.reach.min(self.longest) / 2.0).max(LEAST_REACH);
        } else if self.longest > self.reach {
            self.reach *= 2.0;
        }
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
            [&self.here.x, &self.step, &self.here.degree].map(|all| &all[free.clone()]);
        let mixed = self.anderson.mix(x, step, weights, &mut scaling.x[free]);
        let length = if self.accepts(scaling, true) {
            Some(1.0)
        } else {
            self.anderson.clear();
            self.backtrack(scaling, if mixed { 1.0 } else { BACKTRACK })
        };
        if self.corrector.is_fresh() {
            self.adjust_reach(length == Some(1.0));
        }
        self.corrector.stepped(length.unwrap_or(0.0), self.here.residual / before);
        if corrected && !self.corrector.has_factor() {
            self.anderson.clear();
        }
        // A correction that failed is gone by now, and the paper's step cannot lower the dual.
        length.is_some() || corrected
    }

    /// Sets the step to that of the paper, in which each node balances itself.
    fn relax(&mut self, scaling: &mut Scaling<'_, '_>) {
        let problem = &scaling.engine.problem;
        let Flows { inflow, outflow } = &self.here.flows;
        for (layer, nodes) in problem.layers().enumerate() {
            if !scaling.rules.is_plain(layer) {
                let logs = |entry: usize, exit: usize| (inflow[entry].ln(), outflow[exit].ln());
                scaling.rules.balance(layer, self.here.position(), logs, &mut self.step);
                continue;
            }
            for node in nodes {
                self.step[node] = match scaling.fitted[node] {
                    true => 0.0,
                    false => {
                        balance::from_flows(inflow[node], outflow[node], problem.net_supply()[node])
                    }
                };
            }
        }
        self.step.iter_mut().for_each(|step| *step = step.clamp(-RADIUS, RADIUS));
    }

    /// Adds the correction to the step, and limits it. `false` if there was none.
    fn find_step(&mut self, scaling: &Scaling<'_, '_>) -> bool {
        let corrected = self.corrector.correct(&self.here, &mut self.step);
        let moves = |node: usize| !scaling.fitted[node] && scaling.base.values[node].is_finite();
        // Shifts of a whole layer belong to the mass correction, and would only use up the radius.
        for group in scaling.correction.groups.iter().filter(|group| group.absorbs_shifts) {
            let nodes = || group.nodes.iter().cloned().flatten();
            let free = nodes().filter(|&node| !scaling.fitted[node]);
            let mean = weighted_mean(free.map(|node| (self.here.degree[node], self.step[node])));
            nodes().for_each(|node| self.step[node] -= mean);
        }
        let limit = if corrected { self.reach.min(RADIUS) } else { RADIUS };
        self.longest = 0.0;
        for (node, step) in self.step.iter_mut().enumerate() {
            let wanted = if moves(node) { *step } else { 0.0 };
            self.longest = self.longest.max(wanted.abs());
            *step = wanted.clamp(-limit, limit);
        }
        corrected
    }

    fn backtrack(&mut self, scaling: &mut Scaling<'_, '_>, longest: f64) -> Option<f64> {
        std::iter::successors(Some(longest), |length| Some(BACKTRACK * length))
            .take(BACKTRACKS)
            .find(|length| {
                scaling.free().for_each(|node| {
                    scaling.x[node] = self.here.x[node] + length * self.step[node]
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
        let better = self.trial.improves_on(&self.here);
        if better {
            std::mem::swap(&mut self.here, &mut self.trial);
        }
        better
    }
}
