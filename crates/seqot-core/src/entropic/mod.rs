//! The default method: the paper's optimum, in far fewer passes.
//!
//! Epsilon is annealed in stages ([`schedule`]). Each stage builds kernels around a predicted
//! optimum ([`predict`]) and climbs the dual ([`ascent`]) by the paper's relaxation, accelerated
//! ([`anderson`]) and, where counted work says it pays, corrected on the plan's Laplacian
//! ([`newton`]). Kernels may be `f32` or truncated; `solved` is measured on the true costs.

mod anderson;
mod ascent;
mod clusters;
pub mod coarse;
mod iterate;
mod judge;
pub mod likeness;
mod member;
mod newton;
mod predict;
mod reach;
mod reuse;
pub mod schedule;
pub mod shared_kernel;
mod stage;
mod step;
pub mod symmetric;

use ascent::{Ascent, Outcome, RADIUS};
use judge::{Candidate, Judge};
use predict::Predictor;
pub use reuse::Reusable;
use schedule::{Goal, Schedule};

use crate::certify::summary::Measured;
use crate::dual::potentials::Potentials;
use crate::dual::precision;
use crate::dual::relevel::relevelled;
use crate::dual::scaling::Scaling;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::inspect::Inspection;
use crate::{Error, Settings, Solution, StopReason};

/// The logarithm of a mass that is zero in `f64`, even if it is off by half.
const VANISHED: f64 = -2000.0;
/// A share of a price that is thousands of times its last digit, and changes no mass.
const SEPARATION: f64 = 1e-12;
/// Where rounding alone could move this share of the flow, a small residual proves nothing: the
/// last digits of the costs have chosen the plan.
const UNSURE: f64 = 1e-3;
/// New levels cost a stage, so they must cut the rounding by this factor. Each time gains two
/// digits, and `f64` spans about 600.
const DIGITS_WORTH_A_STAGE: f64 = 100.0;
const MOST_RELEVELLINGS: u32 = 300;
/// Annealing ends above an epsilon at which rounding alone would leave this residual.
const HOPELESS: f64 = 0.1;

/// Measures potentials at an epsilon on the problem that was asked, which presolve may have changed.
pub type Measure<'m, 'a> = &'m dyn Fn(&Potentials, f64) -> Measured<'a>;

/// Finds potentials near the optimum in another way, if it can.
pub type Shortcut<'s> = &'s dyn Fn(&mut Monitor<'_>) -> Result<Option<Potentials>, Error>;

/// What a solve asks of its caller.
pub struct Services<'s, 'a> {
    pub measure: Measure<'s, 'a>,
    /// For a run whose potentials prove to have far to go.
    pub shortcut: Option<Shortcut<'s>>,
}

pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    epsilon: f64,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
    Services { measure, shortcut }: Services<'_, 'a>,
    mut reusable: Option<&mut Reusable<'a>>,
) -> Result<Solution<'a>, Error> {
    let tolerance = settings.tolerance;
    let judge = Judge { epsilon, tolerance, measure };
    let is_warm = settings.warm_start.is_some();
    if let Some(reusable) = reusable.as_mut().filter(|_| !is_warm)
        && let Some(solution) = reusable.resume(engine, &found.start, &judge, monitor)?
    {
        return Ok(solution);
    }
    let begun = [monitor.iterations, engine.passes()];
    let (start, first) = match &settings.warm_start {
        Some(start) => (found.start, start.epsilon.unwrap_or(epsilon)),
        None => cold_start(engine, found, epsilon, monitor)?,
    };
    let mut run = Run::new(Scaling::new(engine, start, first.max(epsilon)));
    if let Some(reusable) = &mut reusable {
        reusable.lend_memory(&mut run.scaling);
    }
    if !is_warm {
        predict::normalise_cold(&mut run.scaling);
    }
    let solution = anneal(&mut run, epsilon, tolerance, shortcut, monitor, |at, stopped| {
        judge.judge(Candidate::of(at), stopped)
    })?;
    if let Some(reusable) = reusable {
        let work = [monitor.iterations - begun[0], engine.passes() - begun[1]];
        reusable.keep_cold(run, &solution, tolerance, work);
    }
    Ok(solution)
}

/// The potentials and the epsilon that annealing to `target` begins at.
pub fn cold_start(
    engine: &Engine<'_, '_>,
    found: Inspection,
    target: f64,
    monitor: &mut Monitor<'_>,
) -> Result<(Potentials, f64), Error> {
    let first = schedule::first_epsilon(&engine.problem, &found, target);
    let coarse = coarse::coarse_start(engine, &found.start, [first, target], monitor)?;
    Ok(coarse.unwrap_or((found.start, first)))
}

/// Potentials that the kernels vouch for, unchecked on the true costs; their epsilon; and why the
/// run ended early, if it did.
pub fn approach(
    engine: &Engine<'_, '_>,
    start: Potentials,
    [first, epsilon]: [f64; 2],
    tolerance: f64,
    monitor: &mut Monitor<'_>,
) -> Result<(Potentials, f64, Option<StopReason>), Error> {
    let mut run = Run::new(Scaling::new(engine, start, first.max(epsilon)));
    predict::normalise_cold(&mut run.scaling);
    anneal(&mut run, epsilon, tolerance, None, monitor, |scaling, stopped| {
        (None, (scaling.potentials(), scaling.epsilon, stopped))
    })
}

/// The state of an annealing run.
struct Run<'a, 'b> {
    scaling: Scaling<'a, 'b>,
    ascent: Ascent,
    /// Whether the kernels are those of the scaling, and a pass has been made.
    ready: bool,
    /// After this many stages, the run has stalled.
    most_stages: u32,
}

impl<'a, 'b> Run<'a, 'b> {
    fn new(scaling: Scaling<'a, 'b>) -> Self {
        Self { ascent: Ascent::new(&scaling), scaling, ready: false, most_stages: u32::MAX }
    }

    /// With the factor of an `earlier` ascent, on a problem of the same form.
    fn inheriting(scaling: Scaling<'a, 'b>, earlier: Option<Ascent>) -> Self {
        let mut run = Self::new(scaling);
        earlier.into_iter().for_each(|earlier| run.ascent.inherit(earlier));
        run
    }
}

/// Anneals from the epsilon of the `run` to `epsilon`. `finish` makes the result, and says by what
/// factor that misses the tolerance, if it does.
fn anneal<'a, T>(
    run: &mut Run<'a, '_>,
    epsilon: f64,
    tolerance: f64,
    mut shortcut: Option<Shortcut<'_>>,
    monitor: &mut Monitor<'_>,
    finish: impl Fn(&Scaling<'a, '_>, Option<StopReason>) -> (Option<f64>, T),
) -> Result<T, Error> {
    let Run { scaling, ascent, ready, most_stages } = run;
    let mut schedule = Schedule::new(&scaling.engine.problem, scaling.epsilon, epsilon, tolerance);
    let mut predictor = Predictor::default();
    // A run that was stopped in its coarse start has no time to build kernels.
    if monitor.stopped.is_some() {
        return Ok(finish(scaling, monitor.stopped).1);
    }
    let mut relevellings = 0;
    loop {
        if *most_stages == 0 {
            return Ok(finish(scaling, Some(StopReason::Stalled)).1);
        }
        *most_stages -= 1;
        if !std::mem::take(ready) {
            stage::begin(scaling, &schedule, predictor.cautious.take())?;
        }
        let outcome = ascent.run(
            scaling,
            Goal { residual: schedule.goal(), is_warm: schedule.is_warm() },
            monitor,
        );
        let residual = ascent.residual();
        let rounding = rounding_at(scaling, scaling.epsilon);
        if let Some(potentials) = vanished(scaling) {
            scaling.restart(potentials);
            scaling.epsilon = epsilon;
            return Ok(finish(scaling, None).1);
        }
        let has_time = !matches!(outcome, Outcome::Stopped(_));
        if has_time && relevellings < MOST_RELEVELLINGS && regain_digits(scaling, schedule.goal()) {
            relevellings += 1;
            continue;
        }
        let carries_on = match outcome {
            Outcome::Converged if scaling.epsilon == epsilon => match finish(scaling, None) {
                (Some(miss), _) if schedule.refine_kernels(miss) => true,
                (_, result) => {
                    *ready = true;
                    return Ok(result);
                }
            },
            Outcome::Converged => {
                schedule.cool();
                true
            }
            Outcome::Drifted => schedule.drifted(residual, rounding),
            Outcome::TooFar => {
                *ready = schedule.may_step_far(residual)
                    && ascent.long_step(scaling, schedule.accuracy())?;
                *ready || schedule.drifted(residual, rounding)
            }
            Outcome::Stalled => schedule.stalled(residual, rounding),
            Outcome::Stopped(reason) => {
                *ready = true;
                return Ok(finish(scaling, Some(reason)).1);
            }
        };
        if schedule.began_too_cold() {
            let furthest =
                ascent.here().remoteness(scaling).max(ascent.furthest_wanted() * scaling.epsilon);
            schedule.begin_warmer(furthest / RADIUS, residual);
        }
        if schedule.has_far_to_go()
            && let Some(shortcut) = shortcut.take()
            && let Some(potentials) = shortcut(monitor)?
        {
            schedule = Schedule::from_near(&scaling.engine.problem, epsilon, tolerance);
            predictor = Predictor::default();
            *ascent = Ascent::new(scaling);
            *ready = false;
            scaling.epsilon = schedule.epsilon();
            scaling.restart(potentials);
            predict::normalise_cold(scaling);
            continue;
        }
        let hopeless = schedule.epsilon() < scaling.epsilon
            && rounding_at(scaling, schedule.epsilon()) > HOPELESS;
        if !carries_on || hopeless {
            return Ok(finish(scaling, Some(StopReason::Stalled)).1);
        }
        if schedule.epsilon() != scaling.epsilon {
            predictor.move_to(scaling, schedule.epsilon());
            ascent.forget();
        }
    }
}

/// The residual that the last digits of the potentials could cause at `epsilon`.
fn rounding_at(scaling: &Scaling<'_, '_>, epsilon: f64) -> f64 {
    precision::residual_error(&scaling.base, &scaling.flows, epsilon)
}

/// Restarts from other levels, if rounding nears `goal` and they have far less of it.
fn regain_digits(scaling: &mut Scaling<'_, '_>, goal: f64) -> bool {
    let epsilon = scaling.epsilon;
    let rounding = rounding_at(scaling, epsilon);
    if rounding * DIGITS_WORTH_A_STAGE < goal.min(UNSURE) {
        return false;
    }
    let potentials =
        relevelled(&scaling.engine.problem, &scaling.potentials(), &scaling.flows, epsilon);
    let left = precision::residual_error(&potentials, &scaling.flows, epsilon);
    let gains = left * DIGITS_WORTH_A_STAGE < rounding;
    if gains {
        scaling.restart(potentials);
    }
    gains
}

/// Potentials at which nothing moves, if what two soft ends move is already far too small for `f64`.
/// A lower epsilon only makes it smaller.
fn vanished(scaling: &Scaling<'_, '_>) -> Option<Potentials> {
    let problem = &scaling.engine.problem;
    let log_unit = scaling.base.log_unit + scaling.correction.log_total;
    let [Some(of_supply), Some(of_demand)] = problem.parts().softness else { return None };
    (problem.mass().ln() + log_unit < VANISHED).then(|| {
        let mut potentials = Potentials { log_unit: 0.0, ..scaling.potentials() };
        // Each layer rises by far less than the ends' prices, and far more than their rounding.
        let rise = -SEPARATION * log_unit * of_supply.max(of_demand);
        let falls = of_supply > of_demand;
        let last = problem.layers().len() - 1;
        for (layer, level) in potentials.levels.iter_mut().enumerate() {
            *level += rise * (layer as f64 - if falls { last as f64 } else { 0.0 });
        }
        potentials
    })
}
