//! When to factorise the Laplacian, and which one.
//!
//! Relaxation leaves the smooth errors and those of weakly linked clusters. A solve with the
//! plan-weighted Laplacian removes them: over groups of nodes it is cheap and rough, and over
//! single nodes it is Newton's step. The choice follows counted work, never the clock, so that
//! runs repeat. Work is counted in the time that a pass takes over one dense entry.

use super::grouping::Grouping;
use super::laplacian::{Factor, Laplacian};
use super::point::Point;
use crate::engine::scaling::Scaling;

/// The work of one iteration on each node's vectors.
const NODE_WORK: f64 = 80.0;
/// The work of extracting, ordering and analysing one entry of the Laplacian.
const ENTRY_WORK: f64 = 700.0;
/// Residuals that the rate of convergence is read from.
const WINDOW: usize = 4;

#[derive(Default)]
pub(super) struct Corrector {
    factor: Option<Factor>,
    /// Made on first use.
    grouping: Option<Grouping>,
    /// Whether a grouped factor was made at this epsilon.
    grouped: bool,
    /// The work of iterations since Newton was last tried, and what a step is expected to take.
    spent: f64,
    price: f64,
    /// Whether a Newton step has been worth its price.
    stiff: bool,
    /// The logarithm of a factor on the ridge, raised by steps that overshoot.
    damping: f64,
    /// Steps taken with the current factor, and the last residuals.
    age: usize,
    recent: [f64; WINDOW],
}

fn iteration_work(scaling: &Scaling<'_, '_>) -> f64 {
    (scaling.work / scaling.engine.backend.workers().share(scaling.work)) as f64
        + NODE_WORK * scaling.x.len() as f64
}

impl Corrector {
    pub fn forget(&mut self) {
        (self.factor, self.grouped, self.age) = (None, false, 0);
    }

    pub fn spend(&mut self, scaling: &Scaling<'_, '_>) {
        self.spent += iteration_work(scaling);
    }

    /// Whether the next step is the first with a Newton factor.
    pub fn is_fresh(&self) -> bool {
        self.age == 1 && self.stiff && self.factor.is_some()
    }

    /// Records a step of this `length`, which multiplied the residual by `ratio`.
    pub fn stepped(&mut self, length: f64, ratio: f64) {
        if self.is_fresh() {
            self.damping =
                (self.damping + if length < 1.0 { 1.0 } else { -1.0 }).clamp(-14.0, 12.0);
        }
        // Newton's factor fits only the plans that it was made from.
        if length < 1.0 || (self.stiff && ratio > 0.7) {
            self.discard();
        }
    }

    /// Drops the factor; `false` if there was none.
    pub fn discard(&mut self) -> bool {
        let had = self.factor.take().is_some();
        if had {
            self.age = 0;
        }
        had
    }

    pub fn is_empty(&self) -> bool {
        self.factor.is_none()
    }

    /// Adds the correction to `step`; `false` if there is no factor.
    pub fn correct(&mut self, here: &Point, step: &mut [f64]) -> bool {
        self.factor.as_mut().map(|factor| factor.correct(here, step)).is_some()
    }

    /// Called before each iteration. Makes a new factor if that should save work, and says so.
    pub fn review(
        &mut self,
        scaling: &Scaling<'_, '_>,
        here: &Point,
        tied: &[bool],
        goal: f64,
    ) -> bool {
        let lag = self.age.min(WINDOW - 1);
        self.recent.rotate_right(1);
        self.recent[0] = here.residual;
        self.age += 1;
        // The first steps with a new factor or new kernels say little of the rate.
        let settled = match (self.stiff, self.grouped) {
            (true, _) => 2,
            (false, true) => WINDOW - 1,
            (false, false) => 1,
        };
        if lag < settled {
            return false;
        }
        let progress = ((self.recent[lag] / here.residual).ln() / lag as f64).max(1e-3);
        let remaining = (here.residual / goal).ln() / progress;
        let ridge = (3e-3 * here.residual * self.damping.exp() / scaling.legs.len() as f64)
            .clamp(1e-13, 1.0);
        let made = if !self.grouped && !self.stiff && remaining > 5.0 {
            self.grouped = true;
            self.group(scaling, here, ridge)
        } else {
            self.newton(scaling, (here, tied), ridge, remaining * iteration_work(scaling))
        };
        if made {
            self.age = 1;
        }
        made
    }

    fn group(&mut self, scaling: &Scaling<'_, '_>, here: &Point, ridge: f64) -> bool {
        if !Grouping::suits(scaling) {
            return false;
        }
        let grouping = self.grouping.get_or_insert_with(|| Grouping::new(scaling, &here.degree));
        self.factor = Laplacian::grouped(scaling, &here.degree, grouping)
            .plan(scaling, ridge)
            .and_then(Factor::make);
        self.factor.is_some()
    }

    /// Rents before it buys: a factor is made once iterating has cost a fair part of its price,
    /// and only if iterating on looks dearer still.
    fn newton(
        &mut self,
        scaling: &Scaling<'_, '_>,
        (here, tied): (&Point, &[bool]),
        ridge: f64,
        remaining_work: f64,
    ) -> bool {
        let budget = (self.spent * if self.stiff { 4.0 } else { 1.0 }).min(remaining_work);
        if budget < self.price || (!self.stiff && budget < 8.0 * iteration_work(scaling)) {
            return false;
        }
        // Lighter arcs cannot carry what is still out of balance.
        let share = (1e-2 * here.residual / scaling.legs.len() as f64).clamp(1e-12, 1e-3);
        let room = scaling.spare_memory();
        let analysis = ENTRY_WORK
            * Laplacian::estimate(scaling, &here.degree, share)
            * if self.stiff { 1.0 } else { 2.0 };
        if analysis > budget {
            self.price = analysis.min(2.0 * budget);
            return false;
        }
        let most = ((4.0 * budget / ENTRY_WORK) as usize).min(room / Laplacian::ENTRY_BYTES);
        let Some(laplacian) = Laplacian::heavy(scaling, &here.degree, tied, share, most) else {
            self.price = 2.0 * budget;
            return false;
        };
        let entries = laplacian.entries();
        self.factor = None;
        let planned = laplacian.plan(scaling, ridge);
        let size = planned
            .as_ref()
            .map(Factor::size)
            .filter(|size| size.entries <= room / size_of::<f64>());
        self.price = size.map_or(4.0 * budget, |size| ENTRY_WORK * entries as f64 + size.work);
        if size.is_some_and(|size| size.work <= 2.0 * budget) {
            self.factor = planned.and_then(Factor::make);
            (self.spent, self.stiff) = (0.0, true);
        } else {
            self.grouped = false;
        }
        true
    }
}
