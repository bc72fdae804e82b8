//! When to factorise the Laplacian, and which one.

use seqot_simd::Isa;

use super::factor::Factor;
use super::forecast::{self, Forecast};
use super::grouping::Grouping;
use super::laplacian::Laplacian;
use super::model::{Model, OpenLink};
use super::renewal::{Attempt, Renewal};
use super::unknowns::NONE;
use super::work::{ENTRY_WORK, iteration_work};
use crate::dual::scaling::Scaling;
use crate::entropic::iterate::Iterate;
use crate::problem::Role;

/// The iterations to try before the first Newton step: most stages end sooner.
const ITERATIONS_TO_NEWTON: f64 = 8.0;
/// A Newton step that leaves more than this share of the residual has a stale factor.
const STALE: f64 = 0.7;
/// The Laplacian is at most twice its diagonal, so a true one leaves a step at least half the slope of
/// the relaxation. A factor that leaves less than this share is of other plans, and holds the iterate back.
const LEAST_SLOPE: f64 = 0.25;
/// Near the optimum each Newton factor at least halves the residual. After more than this many that together
/// have not, the iterate is so far away that a warmer epsilon gets there sooner.
const MOST_FUTILE: u32 = 6;
/// The ridge for each unit of a leg's residual. It fades near the optimum, as in Levenberg and
/// Marquardt's method, and stays where the factor is still definite.
const RIDGE: f64 = 3e-4;
const LEAST_RIDGE: f64 = 1e-13;
/// The limits of the damping, between which the ridge spans its whole range.
const DAMPING: (f64, f64) = (-14.0, 12.0);
/// What a failed factorisation adds to it. The rounding of kernels has then outweighed the ridge,
/// which this makes twenty times larger.
const INDEFINITE: f64 = 3.0;
/// Arcs lighter than this share of a leg's residual cannot carry what is out of balance.
const LIGHT_ARCS: f64 = 1e-2;
/// The limits of that share of a node's flow: the digits of a factor, and the error of a step.
const LIGHT_SHARES: (f64, f64) = (1e-12, 1e-3);
/// Weights between groups below this share of both degrees stay out of the factor.
const LIGHT_GROUPS: f64 = 1e-5;
/// Among this many legs, some side by side, the first iterations do not show how slowly the shares
/// of the legs will settle. The forecast is then at least the following number of iterations.
const LONG_NETWORK: usize = 16;
const ITERATIONS_IF_LONG: f64 = 20.0;
/// The most rounds of a [`Model`]. Those over groups cost less.
const GROUP_ROUNDS: usize = 10;
const NODE_ROUNDS: usize = 6;
/// A factor of this much work takes long enough that the run is asked whether it may make another.
const LONG_FACTOR: f64 = 1e8;
/// The weight of an open link, for each unit of a leg's residual over its distance from the kink.
/// A grouped factor serves many steps, and too much weight would hold back all of them.
const NODE_LINK_WEIGHT: f64 = 10.0;
const GROUP_LINK_WEIGHT: f64 = 1.0;

#[derive(Default)]
pub struct Corrector {
    factor: Option<Factor>,
    groups: Renewal,
    /// The residual when it last halved, and the Newton factors since.
    halved_to: f64,
    futile: u32,
    /// How often those have been too many.
    surrenders: u32,
    /// The work of iterations since Newton was last tried, and what a step is expected to take.
    spent: f64,
    newton_work: f64,
    /// Whether a Newton step has been worth its work.
    stiff: bool,
    /// Whether the last correction undid most of the relaxation.
    hinders: bool,
    /// The logarithm of a factor on the ridge, raised by steps that overshoot.
    damping: f64,
    /// Steps taken with the current factor.
    age: usize,
    forecast: Forecast,
}

impl Corrector {
    /// Drops what was learnt of the plans, because epsilon has changed.
    pub fn forget(&mut self) {
        self.factor = None;
        self.groups = Renewal::default();
        self.halved_to = f64::INFINITY;
        self.futile = 0;
        self.age = 0;
        self.forecast.clear();
    }

    /// Drops the residuals and the work of an earlier run, and keeps its factor.
    pub fn restart(&mut self) {
        self.groups.tried_at = self.has_factor().then_some(0.0);
        self.age = 0;
        self.spent = 0.0;
        self.forecast.clear();
    }

    /// Counts the work of one iteration.
    pub fn spend(&mut self, scaling: &Scaling<'_, '_>) {
        let work = iteration_work(scaling);
        self.spent += work;
        self.groups.spend(work);
    }

    /// Whether the next step is the first with a factor.
    pub fn is_fresh(&self) -> bool {
        self.age == 1 && self.has_factor()
    }

    /// How much a recent iteration has lowered the logarithm of the residual.
    pub fn rate(&self) -> Option<f64> {
        (self.age > forecast::RECENT).then(|| self.forecast.rate(forecast::RECENT))
    }

    pub fn has_factor(&self) -> bool {
        self.factor.is_some()
    }

    /// Whether so many Newton factors have achieved nothing that a warmer epsilon should be tried.
    /// It waits twice as long before it says so again.
    pub fn surrenders(&mut self) -> bool {
        let is_stuck = self.futile.unbounded_shr(self.surrenders) > MOST_FUTILE;
        self.surrenders += u32::from(is_stuck);
        is_stuck
    }

    /// Records a step of this `length`, which multiplied the residual by `ratio`.
    pub fn stepped(&mut self, length: f64, ratio: f64) {
        let overshot = length < 1.0;
        self.factor.iter_mut().for_each(Factor::leave_start);
        if self.is_fresh() {
            let change = if overshot { 1.0 } else { -1.0 };
            self.damping = (self.damping + change).clamp(DAMPING.0, DAMPING.1);
        }
        if self.has_factor() && (overshot || self.hinders || (self.stiff && ratio > STALE)) {
            self.factor = None;
            self.age = 0;
        }
    }

    /// Adds the correction to `step`; `false` if there is no factor.
    pub fn correct(&mut self, here: &Iterate, step: &mut [f64]) -> bool {
        let Some(factor) = &mut self.factor else { return false };
        let slope = |step: &[f64]| Isa::best().dot(step, &here.gradient);
        let of_relaxation = slope(step);
        factor.correct(here, step);
        self.hinders = !self.is_fresh() && slope(step) < LEAST_SLOPE * of_relaxation;
        true
    }

    /// Called before each iteration. Makes a new factor if that should save work, and says whether
    /// the correction has changed.
    pub fn review(
        &mut self,
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        goal: f64,
        may_go_on: impl FnMut() -> bool,
    ) -> bool {
        let Some(remaining) = self.remaining(scaling, here.residual, goal) else { return false };
        let is_long = scaling.legs.len() >= LONG_NETWORK.max(scaling.engine.problem.layers().len());
        let is_misleading = is_long && self.groups.tried_at.is_none();
        let remaining = if is_misleading { remaining.max(ITERATIONS_IF_LONG) } else { remaining };
        let wants_groups = !self.stiff
            && self.groups.is_wanted(
                scaling,
                here.residual,
                remaining,
                self.rate(),
                self.has_factor(),
            );
        let changed = if wants_groups {
            self.factorize_groups(scaling, here, remaining)
        } else {
            self.newton_budget(scaling, remaining)
                .is_some_and(|budget| self.factorize_nodes(scaling, here, budget, may_go_on))
        };
        if changed {
            self.age = 1;
        }
        changed
    }

    /// Records `residual`, and returns the iterations that it should still take to `goal`. `None` during
    /// the first steps with a new factor or at a new epsilon, which say little of the rate.
    fn remaining(&mut self, scaling: &Scaling<'_, '_>, residual: f64, goal: f64) -> Option<f64> {
        let lag = self.age.min(forecast::RECENT);
        self.forecast.record(residual);
        self.age += 1;
        // The unknowns of a factor depend on which nodes are full, and the first steps change that most.
        let links = scaling.engine.problem.node_links();
        let has_capacities = || links.iter().any(|link| link.role == Role::Through);
        let settled = match () {
            _ if self.stiff => 2,
            _ if self.groups.tried_at.is_some() || has_capacities() => forecast::RECENT,
            _ => 1,
        };
        let most = if self.stiff { f64::INFINITY } else { self.forecast.most_to(goal) };
        (lag >= settled).then(|| self.forecast.iterations_to(goal, lag).min(most))
    }

    fn ridge(&self, scaling: &Scaling<'_, '_>, here: &Iterate) -> f64 {
        let legs = scaling.legs.len() as f64;
        (RIDGE * here.residual * self.damping.exp() / legs).clamp(LEAST_RIDGE, 1.0)
    }

    fn factorize_groups(
        &mut self,
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        remaining: f64,
    ) -> bool {
        let mut groups = std::mem::take(&mut self.groups);
        self.factor = groups.renew(scaling, here, remaining, |grouping, most_work| {
            self.attempt(scaling, here, grouping, most_work)
        });
        self.groups = groups;
        self.has_factor()
    }

    /// Few weights may still fill a large factor, so this gives up once that is seen to take over `most_work`.
    fn attempt(
        &self,
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        grouping: &Grouping,
        most_work: f64,
    ) -> Attempt {
        let most = Factor::room(scaling) / Laplacian::ENTRY_BYTES;
        let model = self.model(scaling, here, grouping, LIGHT_GROUPS, GROUP_LINK_WEIGHT, most);
        let mut work = 0.0;
        let factor = model.and_then(|model| {
            // Groups lie in order of layer, but strays must be ordered as single nodes are.
            work = ENTRY_WORK * grouping.share_of_strays() * model.entries() as f64;
            if work > most_work {
                return None;
            }
            let factor = model.plan(scaling)?;
            work = factor.size().work;
            if work > most_work {
                return None;
            }
            let factor =
                model.solve(scaling, here, factor, GROUP_ROUNDS, |work| work <= most_work)?;
            work = factor.size().work;
            Some(factor)
        });
        Attempt { factor, work }
    }

    /// The model over the groups of `grouping`. Each open link has a weight that keeps it from being
    /// carried far past its kink. Like the ridge, that fades with the residual.
    fn model(
        &self,
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        grouping: &Grouping,
        share: f64,
        link_weight: f64,
        most: usize,
    ) -> Option<Model> {
        let laplacian = Laplacian::new(scaling, here, grouping, share, most)?;
        let imbalance =
            link_weight * here.residual * self.damping.exp() / scaling.legs.len() as f64;
        let links = scaling.rules.open(&here.x).map(|(link, reduced_cost)| {
            let ends =
                if reduced_cost > 0.0 { [link.head, link.tail] } else { [link.tail, link.head] };
            let flow = here.degree[link.tail];
            let distance = reduced_cost.abs();
            OpenLink {
                ends: ends.map(|node| laplacian.unknowns.of.get(node).copied().unwrap_or(NONE)),
                distance,
                flow,
                weight: flow * (imbalance / distance).min(1.0),
                is_held: false,
            }
        });
        let links = links.filter(OpenLink::moves).collect();
        Some(Model::new(laplacian, links, share, self.ridge(scaling, here)))
    }

    /// The work that a Newton factor may take, if that may be enough. It rents before it buys: no
    /// more than iterating has cost so far, or would still cost. Once Newton has paid, it is
    /// trusted with four times the first.
    fn newton_budget(&self, scaling: &Scaling<'_, '_>, remaining: f64) -> Option<f64> {
        let iteration = iteration_work(scaling);
        let trust = if self.stiff { 4.0 } else { 1.0 };
        let budget = (self.spent * trust).min(remaining * iteration);
        let too_early = !self.stiff && budget < ITERATIONS_TO_NEWTON * iteration;
        if budget < self.newton_work || too_early { None } else { Some(budget) }
    }

    /// Estimates, extracts, plans and factorises, giving up at the first of these that shows the
    /// work to be well over `budget`. Each refusal raises `newton_work`, which puts off the next try.
    fn factorize_nodes(
        &mut self,
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        budget: f64,
        mut may_go_on: impl FnMut() -> bool,
    ) -> bool {
        let legs = scaling.legs.len() as f64;
        let light = (LIGHT_ARCS * here.residual / legs).clamp(LIGHT_SHARES.0, LIGHT_SHARES.1);
        let room = Factor::room(scaling);

        // Until Newton has paid once, the analysis may take only half of the budget.
        let caution = if self.stiff { 1.0 } else { 2.0 };
        let analysis = ENTRY_WORK * Laplacian::estimate(scaling, here, light) * caution;
        if analysis > budget {
            self.newton_work = analysis.min(2.0 * budget);
            return false;
        }

        // The estimate is from a sample, and may be a few times too low.
        let most = ((4.0 * budget / ENTRY_WORK) as usize).min(room / Laplacian::ENTRY_BYTES);
        let singles = Grouping::singles(&scaling.engine.problem);
        let Some(model) = self.model(scaling, here, &singles, light, NODE_LINK_WEIGHT, most) else {
            self.newton_work = 2.0 * budget;
            return false;
        };

        // The old factor goes first, to leave its memory to the new one.
        self.factor = None;
        let analysis = ENTRY_WORK * model.entries() as f64;
        let planned = model.plan(scaling);
        let work = planned.as_ref().map(|factor| factor.size().work);
        self.newton_work = work.map_or(4.0 * budget, |work| analysis + work);

        // The analysis is paid for by now, so the factor alone may go over the budget.
        if work.is_some_and(|work| work <= 2.0 * budget) {
            let can_afford = |work| work < LONG_FACTOR || may_go_on();
            self.factor = planned
                .and_then(|factor| model.solve(scaling, here, factor, NODE_ROUNDS, can_afford));
            if !self.has_factor() {
                self.damping = (self.damping + INDEFINITE).min(DAMPING.1);
            }
            self.spent = 0.0;
            self.stiff = true;
            if here.residual < 0.5 * self.halved_to {
                self.halved_to = here.residual;
                self.futile = 0;
            }
            self.futile += 1;
        } else {
            self.groups.tried_at = None;
        }
        true
    }
}
