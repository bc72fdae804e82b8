//! Transport from a set of points to itself, as in the self terms of a Sinkhorn divergence.
//!
//! The plan is symmetric, `P = diag(w) K diag(w)`, so one vector is all there is to find. A pass makes
//! Sinkhorn's two updates, `u = a / K w` and `v = a / K u`, and the step is to `w = sqrt(u v)`. A mode
//! of the error with the eigenvalue `l` in the plan then shrinks by `l (1 - l) / 2`, and not by `l^2`.
//! Where the kernel is positive definite that is at most 1/8, whatever epsilon is.
//!
//! With `K[j, k] = sqrt(a[j] a[k]) exp(-C[j, k] / epsilon)`, the free arc from each point to itself
//! keeps `w[j]` between `sqrt(a[j] / n)` and 1. So one kernel serves, and there is no annealing.

use super::anderson::Anderson;
use super::judge::{Candidate, Judge};
use super::schedule::Schedule;
use crate::certify::summary;
use crate::dual::potentials::Potentials;
use crate::dual::scaling::{Fit, Scaling};
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::settings::Goal;
use crate::{Error, Method, Problem, Settings, Solution, StopReason};

/// Twice the steps in which a rate of 1/8 reaches the last digit of `f64`. A run that needs more is
/// left to the general method.
const MOST_STEPS: usize = 36;
/// The rates of the modes lie close together, so a short history covers them.
const HISTORY: usize = 4;

/// The epsilon of `settings`, if they leave the method and the start open and `problem` is symmetric.
pub fn epsilon_for(problem: &Problem<'_>, settings: &Settings) -> Option<f64> {
    let Goal::Regularised { epsilon } = settings.goal else { return None };
    let is_open = settings.method == Method::Auto && settings.warm_start.is_none();
    (is_open && is_symmetric(problem)).then_some(epsilon)
}

/// Whether it is one plain leg, with the same points and the same masses at both ends.
fn is_symmetric(problem: &Problem<'_>) -> bool {
    let [leg] = problem.legs() else { return false };
    let Some(points) = leg.cost().points() else { return false };
    let count = points.from.len();
    if !problem.is_chain() || points.to.len() != count {
        return false;
    }
    let (supply, demand) = problem.net_supply().split_at(count);
    let coincides = |point| {
        let mut axes = 0..points.dimensions();
        axes.all(|axis| points.from.coordinate(point, axis) == points.to.coordinate(point, axis))
    };
    (0..count).all(|point| supply[point] == -demand[point] && coincides(point))
}

/// The solution of a symmetric problem, or its last iterate if a budget ran out. `None` if the
/// iteration cannot reach the tolerance.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    epsilon: f64,
    tolerance: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Option<Solution<'a>>, Error> {
    let problem = &engine.problem;
    let schedule = Schedule::new(problem, epsilon, epsilon, tolerance);
    let mut scaling = Scaling::new(engine, staying_put(problem, epsilon), epsilon);
    scaling.build(schedule.accuracy())?;
    let stopped = match iterate(&mut scaling, schedule.goal(), monitor) {
        Ok(()) => None,
        Err(StopReason::Stalled) => return Ok(None),
        Err(reason) => Some(reason),
    };
    let measure =
        |potentials: &Potentials, epsilon| summary::regularised(engine, potentials, epsilon);
    let judge = Judge { epsilon, tolerance, measure: &measure };
    let (_, solution) = judge.judge(Candidate::of(&scaling), stopped);
    Ok((solution.is_solved() || stopped.is_some()).then_some(solution))
}

/// The potentials at which each point's arc to itself carries all of its mass.
fn staying_put(problem: &Problem<'_>, epsilon: f64) -> Potentials {
    let masses = &problem.net_supply()[problem.layer(0)];
    let of_sources = masses.iter().map(|mass| 0.5 * epsilon * mass.ln());
    let of_sinks = of_sources.clone().map(|potential| -potential);
    Potentials { values: of_sources.chain(of_sinks).collect(), ..Potentials::zeros(problem) }
}

/// Takes accelerated steps on `log w` until the residual is at most `goal`.
fn iterate(
    scaling: &mut Scaling<'_, '_>,
    goal: f64,
    monitor: &mut Monitor<'_>,
) -> Result<(), StopReason> {
    let problem = scaling.engine.problem.clone();
    let masses = &problem.net_supply()[problem.layer(0)];
    let count = masses.len();
    let mut anderson = Anderson::new(count, HISTORY);
    let mut log_w = vec![0.0; count];
    let mut step = vec![0.0; count];
    let mut next = vec![0.0; count];
    for _ in 0..MOST_STEPS {
        scaling.pass(Fit::Ends);
        let residual = scaling.flows.residual(problem.net_supply());
        if residual <= goal {
            return Ok(());
        }
        monitor.proceed(scaling.engine.passes(), residual, Some(scaling.epsilon))?;
        // The sources have moved to `log u`, and the sinks stand at `-log w`.
        let (log_u, of_sinks) = scaling.x.split_at_mut(count);
        let taken = &scaling.flows.inflow[count..];
        for point in 0..count {
            let log_v = log_w[point] + (masses[point] / taken[point]).ln();
            // A mass below the kernel's floor takes nothing, and the judge fits it afterwards.
            let mean = if log_v.is_finite() { 0.5 * (log_u[point] + log_v) } else { log_w[point] };
            step[point] = mean - log_w[point];
        }
        anderson.mix(&log_w, &step, masses, &mut next);
        for ((log_w, sink), next) in log_w.iter_mut().zip(of_sinks).zip(&next) {
            *log_w = next.min(0.0);
            *sink = -*log_w;
        }
    }
    Err(StopReason::Stalled)
}
