//! When a grouped factor is worth making, and when its groups are found anew.

use super::factor::Factor;
use super::grouping::{Grouping, Strays};
use super::work::iteration_work;
use crate::dual::scaling::Scaling;
use crate::entropic::iterate::Iterate;

/// A grouped factor takes a few passes' work, so it needs more iterations than this to save.
const ITERATIONS_TO_GROUP: f64 = 5.0;
/// The work of one pair of groups, on its way into a factor.
const PAIR_WORK: f64 = 100.0;
/// Groups whose factor takes more iterations' work than this are too many to help.
const DEAREST: f64 = 8.0;
/// Their factor takes a few rounds and slows each iteration. So it is made only where iterating has
/// cost this many times its work, and would do so again.
const DEAR_WAIT: f64 = 4.0;
/// A factor is stale once the residual has fallen by this factor. On a plateau that may never be, so
/// it is also stale once iterating with it has cost the second number times its price.
const STALE_FALL: f64 = 10.0;
const STALE_AGE: f64 = 3.0;
/// No factor is made anew before iterating has cost this share of its price, so that failures cannot take over.
const LEAST_AGE: f64 = 0.5;
/// How much an iteration with a fresh factor lowers the residual's logarithm. A stale factor
/// that comes near this is not worth renewing.
const FRESH_RATE: f64 = 1.0;
/// Groups that suit the plans end a stage within this many passes. Each later grouping gets twice as many.
const PASSES_TO_REGROUP: u64 = 25;

/// A factor, if it could be made, and the work that it took or would take.
pub struct Attempt {
    pub factor: Option<Factor>,
    pub work: f64,
}

/// The account of the grouped factors at one epsilon.
#[derive(Default)]
pub struct Renewal {
    /// The residual at which the last one was tried.
    pub tried_at: Option<f64>,
    /// Its work, which strays can make far larger than was foreseen.
    work: f64,
    /// The work of iterations since one was paid for.
    spent: f64,
    /// Made on first use.
    grouping: Option<Grouping>,
    /// The passes since its first factor, and how often finer groups have been tried.
    passes: Option<u64>,
    regroupings: u32,
}

impl Renewal {
    /// Counts one pass, in an iteration of this much `work`.
    pub fn spend(&mut self, work: f64) {
        self.spent += work;
        self.passes = self.passes.map(|passes| passes + 1);
    }

    /// Whether a factor should save work on the `remaining` iterations: the first at this epsilon, or
    /// one in place of a factor that was dropped or is stale, and has this `rate`.
    pub fn is_wanted(
        &self,
        scaling: &Scaling<'_, '_>,
        residual: f64,
        remaining: f64,
        rate: Option<f64>,
        has_factor: bool,
    ) -> bool {
        let iteration = iteration_work(scaling);
        let of_pairs = PAIR_WORK * Grouping::pairs(&scaling.engine.problem) as f64;
        let price = ITERATIONS_TO_GROUP + (of_pairs + self.work) / iteration;
        let is_due = self.tried_at.is_none_or(|tried_at| {
            let age = self.spent / (price * iteration);
            let saving = rate.map_or(0.0, |rate| remaining * (1.0 - rate / FRESH_RATE));
            let is_stale = residual * STALE_FALL < tried_at || age > STALE_AGE;
            age >= LEAST_AGE && (!has_factor || (is_stale && saving > price))
        });
        let is_affordable =
            self.work <= self.affordable(scaling, remaining) && of_pairs < DEAREST * iteration;
        is_due && is_affordable && remaining > price
    }

    /// The most work that a factor may take by now, with so many iterations `remaining`.
    fn affordable(&self, scaling: &Scaling<'_, '_>, remaining: f64) -> f64 {
        let iteration = iteration_work(scaling);
        let at_stake = self.spent.min(remaining * iteration);
        (DEAREST.min(remaining) * iteration).max(at_stake / DEAR_WAIT)
    }

    /// Tries to `make` a factor over groups, which is told the most work that it may take.
    pub fn renew(
        &mut self,
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        remaining: f64,
        make: impl Fn(&Grouping, f64) -> Attempt,
    ) -> Option<Factor> {
        let affordable = self.affordable(scaling, remaining);
        self.tried_at = Some(here.residual);
        let mut finer = None;
        if self.passes.is_some_and(|passes| passes >> self.regroupings > PASSES_TO_REGROUP) {
            self.regroupings += 1;
            self.passes = None;
            let grouping = Grouping::new(scaling, &here.degree, Strays::Peaked);
            finer = Some(make(&grouping, affordable)).filter(|attempt| attempt.factor.is_some());
            if finer.is_some() {
                self.grouping = Some(grouping);
            }
        }
        let first = || Grouping::new(scaling, &here.degree, Strays::Unreached);
        let grouping = self.grouping.get_or_insert_with(first);
        let Attempt { factor, work } = finer.unwrap_or_else(|| make(grouping, affordable));
        if factor.is_some() {
            self.passes.get_or_insert(0);
        }
        self.work = work;
        // What was spent still counts towards a factor that is too dear for now.
        if factor.is_some() || work <= affordable {
            self.spent = 0.0;
        }
        factor
    }
}
