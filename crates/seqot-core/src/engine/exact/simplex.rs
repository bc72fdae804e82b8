//! Rounds of the simplex on a few promising arcs, with the rest priced by a vector pass.

use super::basis::Basis;
use super::penalty::{LOWEST, Penalty};
use super::{Certificate, FEASIBLE};
use crate::engine::Engine;
use crate::engine::inspect::Inspection;
use crate::engine::potentials::Potentials;
use crate::progress::Monitor;
use crate::settings::Goal;
use crate::{Solution, Status, StopReason};

/// The arcs a node that are listed at first, and that a later pass may add.
const FIRST: usize = 8;
const MORE: usize = 4;
/// The listed arcs a node at which half are forgotten.
const CROWDED: usize = 32;
/// Pivots between two reports.
const PIVOTS: u64 = 2048;
/// Rounds with the same trade before a maximum flow is asked whether it can ever end.
const SUSPICIOUS: u32 = 3;
/// The gap worth a finer rounding of the costs, as a share of the sum of `|cost| * flow`.
const POLISHED: f64 = 1e-12;
const MOST_POLISHINGS: u32 = 8;

struct Simplex<'e, 'a, 'b> {
    engine: &'e Engine<'a, 'b>,
    basis: Basis<'a>,
    /// It grows at each pruning, so that no arcs can be forgotten and listed for ever.
    most_listed: usize,
}

pub(super) fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: &Inspection,
    start: Potentials,
    goal: Goal,
    monitor: &mut Monitor<'_>,
) -> Solution<'a> {
    let (problem, basis) = (&engine.problem, Basis::new(&engine.problem, start));
    let mut simplex = Simplex { engine, basis, most_listed: CROWDED * problem.nodes() };
    let mut penalty = Penalty::new(&simplex.price(f64::MIN, FIRST));
    let (mut polishings, mut cleared, mut traded) = (0, false, 1.0);
    let (certificate, reason) = loop {
        if let Err(reason) = simplex.round(penalty.value, traded, monitor) {
            break (simplex.certify(), reason);
        }
        traded = simplex.basis.traded();
        let leftover = simplex.basis.leftover();
        // The first rounds move too little for any other arc to gain.
        let early = traded > 0.0 && penalty.value < 2.0 * penalty.scale;
        let added =
            if early { 0 } else { simplex.price(leftover.max(simplex.basis.quantum), MORE).len() };
        // Masses that balance only to rounding leave a trade that no penalty removes.
        if traded > 0.0 && !(cleared && penalty.stuck >= SUSPICIOUS && traded < 0.1 * FEASIBLE) {
            let crowded = added > problem.nodes() / 4;
            if !crowded && !penalty.raise(traded, added > 0) {
                break (simplex.certify(), StopReason::Stalled);
            }
            if penalty.stuck >= SUSPICIOUS
                && !std::mem::replace(&mut cleared, true)
                && let Some(proof) = engine.infeasibility(found, 0.0)
            {
                return Solution::empty(problem, Status::Infeasible(proof));
            }
        } else if added == 0 || goal != Goal::Exact {
            let certificate = simplex.certify();
            monitor.gap = Some(certificate.gap);
            let rounding = POLISHED * certificate.size + simplex.noise(&certificate, &penalty);
            if certificate.meets(goal, rounding) || polishings == MOST_POLISHINGS {
                break (certificate, StopReason::Stalled);
            }
            if traded > 0.0 && certificate.undercuts(rounding) && penalty.raise(traded, added > 0) {
                continue;
            }
            if added == 0 {
                polishings += 1;
                penalty.lower(leftover);
                // A layer may have left the level that it began at, and its values then lack digits.
                // Only once: a new level rounds too, and later rounds must mend that.
                if polishings == 2 {
                    simplex.basis.centre.level(problem);
                }
            }
        }
    };
    // Where the plans cost nothing, even the finest rounding leaves a gap of a few quanta.
    let finest = polishings == MOST_POLISHINGS && penalty.value > LOWEST;
    let quanta = if finest { 2.0 * problem.layers().len() as f64 } else { 0.0 };
    let noise =
        simplex.noise(&certificate, &penalty) + quanta * simplex.basis.quantum * problem.mass();
    certificate.judged(goal, noise, reason)
}

impl<'a> Simplex<'_, 'a, '_> {
    /// Lists arcs that gain more than `floor`, and returns the gain and cost of each.
    fn price(&mut self, floor: f64, per_node: usize) -> Vec<(f64, f64)> {
        let (engine, centre) = (self.engine, &self.basis.centre);
        engine.count_reads(engine.problem.legs().len());
        let arcs = engine
            .map_legs(|_, leg| engine.backend.price(&centre.gibbs(leg, 1.0), floor, per_node));
        self.basis.offer(arcs, floor)
    }

    /// Solves on the listed arcs at this `penalty`.
    fn round(
        &mut self,
        penalty: f64,
        traded: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), StopReason> {
        let passes = self.engine.passes();
        monitor.proceed(passes, traded, None)?;
        self.basis.begin(penalty);
        while !self.basis.improve(PIVOTS) {
            monitor.report(passes, traded, None)?;
        }
        if self.basis.listed() > self.most_listed {
            self.basis.prune(self.most_listed / 2);
            self.most_listed += self.most_listed / 8;
        }
        self.basis.recentre();
        Ok(())
    }

    fn certify(&self) -> Certificate<'a> {
        self.engine.certify_flows(self.basis.flows(), self.basis.centre.clone())
    }

    /// What the last digits of the potentials add to the bound, unless those are huge beside the costs.
    fn noise(&self, certificate: &Certificate<'_>, penalty: &Penalty) -> f64 {
        let problem = &self.engine.problem;
        certificate
            .blur
            .min(problem.mass() * POLISHED * penalty.scale * problem.layers().len() as f64)
    }
}
