//! The default method: the paper's optimum, in far fewer passes.
//!
//! Epsilon is annealed in stages ([`schedule`]). Each stage builds kernels around a predicted
//! optimum ([`predict`]) and climbs the dual ([`ascent`]) by the paper's relaxation, accelerated
//! ([`anderson`]) and, where counted work says it pays, corrected on the plan's Laplacian
//! ([`correction`]). Kernels may be `f32` or truncated; `solved` is measured on the true costs.

mod anderson;
mod ascent;
mod correction;
mod grouping;
mod laplacian;
mod point;
mod predict;
mod schedule;

use ascent::{Ascent, Outcome, RADIUS};
use predict::Predictor;
use schedule::Schedule;

use super::Engine;
use super::inspect::Inspection;
use super::log_domain::End;
use super::potentials::Potentials;
use super::scaling::{Fit, Scaling};
use crate::progress::Monitor;
use crate::{Error, Settings, Solution, StopReason};

/// A mass within this factor of a kernel's floor is not fitted accurately by passes.
const NEAR_FLOOR: f64 = 1e4;

pub(super) fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    epsilon: f64,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Result<Solution<'a>, Error> {
    let first = match &settings.warm_start {
        Some(start) => start.epsilon.unwrap_or(epsilon),
        None => schedule::first_epsilon(&engine.problem, &found.start, epsilon),
    };
    let mut schedule = Schedule::new(&engine.problem, first, epsilon, settings.tolerance);
    let mut scaling = Scaling::new(engine, found.start, schedule.epsilon());
    let (mut ascent, mut predictor) = (Ascent::new(&scaling), Predictor::default());
    predict::normalise(&mut scaling);
    let mut ready = false;
    loop {
        if !std::mem::take(&mut ready) {
            begin_stage(&mut scaling, &schedule, predictor.cautious.take())?;
        }
        let outcome = ascent.run(&mut scaling, schedule.goal(), monitor);
        let judge = |scaling: &Scaling<'a, '_>, otherwise| {
            let on_target = scaling.epsilon == epsilon;
            summarise(scaling)
                .judged(|solution| on_target && solution.residual <= settings.tolerance, otherwise)
        };
        let carries_on = match outcome {
            Outcome::Converged if scaling.epsilon == epsilon => {
                let solution = judge(&scaling, StopReason::Stalled);
                if solution.is_solved() || !schedule.sharpen() {
                    return Ok(solution);
                }
                true
            }
            Outcome::Converged => {
                schedule.cool();
                true
            }
            Outcome::Drifted => schedule.drifted(ascent.residual()),
            Outcome::TooFar => {
                ready = ascent.leap(&mut scaling, schedule.accuracy())?;
                ready || schedule.drifted(ascent.residual())
            }
            Outcome::Stalled => schedule.stalled(ascent.residual()),
            Outcome::Stopped(reason) => return Ok(judge(&scaling, reason)),
        };
        if !carries_on {
            return Ok(judge(&scaling, StopReason::Stalled));
        }
        if schedule.epsilon() != scaling.epsilon {
            predictor.move_to(&mut scaling, schedule.epsilon());
            ascent.forget();
        }
    }
}

/// Builds the kernels and makes a first pass, at potentials that the kernels can represent.
fn begin_stage(
    scaling: &mut Scaling<'_, '_>,
    schedule: &Schedule,
    cautious: Option<Potentials>,
) -> Result<(), Error> {
    let in_range = |scaling: &mut Scaling<'_, '_>| {
        scaling.build(schedule.accuracy())?;
        scaling.pass(Fit::EndsAndMasses);
        let (problem, flows) = (&scaling.engine.problem, &scaling.flows);
        let ends_reached = End::BOTH.into_iter().all(|end| {
            let least = NEAR_FLOOR * scaling.floor(end);
            let mut nodes =
                end.nodes(problem).filter(|&node| problem.net_supply()[node].abs() > least);
            nodes.all(|node| {
                flows.inflow[node] + flows.outflow[node] > 0.0 && scaling.x[node].abs() <= RADIUS
            })
        });
        Ok::<_, Error>(ends_reached && scaling.legs.iter().all(|leg| leg.gain.ln().abs() <= RADIUS))
    };
    if !schedule.is_crawling() && in_range(scaling)? {
        return Ok(());
    }
    let mut potentials = match cautious {
        Some(cautious) => cautious,
        None if schedule.is_crawling() => scaling.potentials(),
        // A pass out of range has left nothing worth keeping in the scalings.
        None => scaling.base.clone(),
    };
    scaling.engine.sweep(&mut potentials, scaling.epsilon);
    scaling.restart(potentials);
    in_range(scaling).map(drop)
}

/// The iterate on the true costs, with masses too small for the kernels fitted first.
fn summarise<'a>(scaling: &Scaling<'a, '_>) -> Solution<'a> {
    let (engine, mut potentials) = (&scaling.engine, scaling.potentials());
    for end in End::BOTH {
        let least = NEAR_FLOOR * scaling.floor(end);
        engine.settle(&mut potentials, scaling.epsilon, end, |node| {
            engine.problem.net_supply()[node].abs() <= least
        });
    }
    engine.regularised(&potentials, scaling.epsilon)
}
