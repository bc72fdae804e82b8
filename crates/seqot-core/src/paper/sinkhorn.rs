//! The paper's iteration (Definitions 4 and 6), stabilised without changing its iterates.

use std::ops::Range;

use super::definition_4::{self, End};
use crate::certify::summary;
use crate::dual::ends::FittedEnd;
use crate::dual::leg_kernel::Accuracy;
use crate::dual::log_domain;
use crate::dual::potentials::Potentials;
use crate::dual::scaling::{Fit, Scaling};
use crate::dual::{balance, precision};
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::feasibility::{self, Question};
use crate::presolve::inspect::{Inspection, inspect};
use crate::{Error, LinearBackend, Problem, Settings, Solution, Status, StopReason, WarmStart};

/// Kernels are rebuilt once a scaling passes `exp` of this.
const DRIFT: f64 = 100.0;
/// Within that drift, a flow in this range owes nothing to flushed or capped kernel entries.
/// Nodes outside it are updated in the log domain, from the costs.
const TRUSTED: Range<f64> = 1e-150..1e80;
/// An error counts as better once it is this share of the best so far.
const PROGRESS: f64 = 0.999;
/// Steps without a better error that end a run. The iteration has long plateaus, but at the level
/// of rounding nothing more can come.
const LONGEST_PLATEAU: u64 = 1_000_000;
const PLATEAU_AT_ROUNDING: u64 = 1_000;
/// The residual that the sums of one leg leave, whatever the potentials.
const SUMS_ERROR: f64 = 1e3 * f64::EPSILON;
/// If a running residual this far below the tolerance is no true one within it, rounding rules.
const MOST_TIGHTENING: f64 = 64.0;

/// The paper's iteration, one step at a time.
///
/// A step moves every middle node at once by `epsilon / 2 * log(in / out)`, then fits both ends
/// to their masses. With one leg it is ordinary Sinkhorn: sources, then sinks. It reads each
/// kernel once and allocates nothing, unless the scalings must be absorbed into new kernels.
pub struct Sinkhorn<'a, 'b> {
    scaling: Scaling<'a, 'b>,
    /// Infinite at the nodes that can carry nothing. They keep their start until the first step.
    idle: Potentials,
    /// The potentials of this iterate and of the one before.
    current: Potentials,
    previous: Potentials,
    iterations: u64,
    residual: f64,
}

impl<'a, 'b> Sinkhorn<'a, 'b> {
    /// Iterate 0: `start`, or else that of the paper's Section 4, in which the middle potentials
    /// are zero and the first and last plans have mass 1.
    ///
    /// # Errors
    ///
    /// As [`solve`](crate::solve), and for an infeasible problem.
    pub fn new(
        problem: &Problem<'a>,
        epsilon: f64,
        start: Option<&WarmStart>,
        backend: &'b dyn LinearBackend,
    ) -> Result<Self, Error> {
        Error::unless_positive("epsilon", epsilon)?;
        let engine = Engine::new(problem, backend, None);
        let found = inspect(&engine, None)?;
        if let Err(proof) = feasibility::check(&engine, &found, Question::PLAIN) {
            return Err(Error::Unsupported(format!(
                "the problem is infeasible, by a mass of {}",
                proof.shortfall
            )));
        }
        Self::on(&engine, found, epsilon, start)
    }

    pub(super) fn on(
        engine: &Engine<'a, 'b>,
        found: Inspection,
        epsilon: f64,
        start: Option<&WarmStart>,
    ) -> Result<Self, Error> {
        let problem = &engine.problem;
        if !problem.is_chain() {
            return Err(Error::Unsupported(
                "the paper's iteration is for a plain chain; use the auto method".into(),
            ));
        }
        let mut current = start.map_or_else(
            || Ok(section_4_start(engine, epsilon)),
            |s| Potentials::warm(problem, s),
        )?;
        if start.is_some() {
            silence(&mut current, &found.start);
        }
        let mut scaling = Scaling::fitting(FittedEnd::Sources, engine, current.clone(), epsilon);
        scaling.build(Accuracy::FULL)?;
        scaling.pass(Fit::Nothing);
        let residual = scaling.flows.residual(problem.net_supply());
        Ok(Self {
            scaling,
            idle: found.start,
            previous: current.clone(),
            current,
            iterations: 0,
            residual,
        })
    }

    /// Advances from iterate `n` to `n + 1`.
    pub fn step(&mut self) -> Result<(), Error> {
        let engine = self.scaling.engine.clone();
        engine.enter(|| self.advance())
    }

    fn advance(&mut self) -> Result<(), Error> {
        let first = self.iterations == 0;
        let sources = self.scaling.legs[0].rows.clone();
        self.previous.values.copy_from_slice(&self.current.values);
        self.iterations += 1;
        if self.scaling.legs.len() > 1 {
            self.relax_middle();
            self.fit_ends(first)?;
            self.record(0..self.scaling.x.len());
            self.residual = self.scaling.flows.residual(self.scaling.engine.problem.net_supply());
            return Ok(());
        }
        // The pass that measures an iterate's sources also fits them, so they run one step ahead.
        if first {
            self.fit_ends(true)?;
        }
        self.record(sources.clone());
        self.fit_sinks();
        self.record(self.scaling.free());
        self.fit_ends(false)?;
        let Scaling { base, x, epsilon, .. } = &self.scaling;
        self.residual = self.mismatch(sources, |node| {
            (self.current.values[node] - base.values[node]) / epsilon - x[node]
        });
        Ok(())
    }

    fn record(&mut self, nodes: Range<usize>) {
        let Scaling { base, x, epsilon, .. } = &self.scaling;
        nodes.for_each(|node| self.current.values[node] = base.values[node] + epsilon * x[node]);
    }

    /// How far from their masses `nodes` would be, were each flow multiplied by `exp(log_ratio)`.
    fn mismatch(&self, nodes: Range<usize>, log_ratio: impl Fn(usize) -> f64) -> f64 {
        let net_supply = self.scaling.engine.problem.net_supply();
        nodes
            .filter(|&node| net_supply[node] != 0.0)
            .map(|node| (net_supply[node] * log_ratio(node).exp_m1()).abs())
            .sum()
    }

    fn relax_middle(&mut self) {
        let scaling = &mut self.scaling;
        let problem = scaling.engine.problem.clone();
        for layer in 1..problem.legs().len() {
            let mut untrusted = false;
            for node in problem.layer(layer).filter(|&node| self.idle.values[node].is_finite()) {
                let (inflow, outflow) = (scaling.flows.inflow[node], scaling.flows.outflow[node]);
                untrusted |= !(TRUSTED.contains(&inflow) && TRUSTED.contains(&outflow));
                scaling.x[node] += balance::passing(inflow, outflow);
            }
            if untrusted {
                for (node, balanced) in problem.layer(layer).zip(definition_4::balanced(
                    &scaling.engine,
                    &self.previous,
                    scaling.epsilon,
                    layer,
                )) {
                    let moved = (balanced - scaling.base.values[node]) / scaling.epsilon;
                    scaling.x[node] = if self.idle.values[node].is_finite() { moved } else { 0.0 };
                }
            }
        }
    }

    /// The second half of a step with one leg.
    fn fit_sinks(&mut self) {
        let scaling = &mut self.scaling;
        let sinks = self.previous.values.len();
        let problem = scaling.engine.problem.clone();
        let sinks = scaling.free().start..sinks;
        let live = sinks.filter(|&node| problem.net_supply()[node] != 0.0);
        if live.clone().all(|node| TRUSTED.contains(&scaling.flows.inflow[node])) {
            live.for_each(|node| {
                scaling.x[node] += (scaling.flows.inflow[node] / -problem.net_supply()[node]).ln()
            });
        } else {
            let mut fitted = scaling.potentials();
            definition_4::fit_end(&scaling.engine, &mut fitted, scaling.epsilon, End::Sinks);
            live.for_each(|node| {
                scaling.x[node] =
                    (fitted.values[node] - scaling.base.values[node]) / scaling.epsilon
            });
        }
    }

    /// Fits the ends that are rows of a kernel, and measures the flows that result.
    fn fit_ends(&mut self, first: bool) -> Result<(), Error> {
        let scaling = &mut self.scaling;
        let problem = scaling.engine.problem.clone();
        let free = scaling.free();
        let waking = first && self.idle.values.iter().any(|value| value.is_infinite());
        if !waking && scaling.drift() <= DRIFT {
            scaling.pass(Fit::Ends);
            let flows = &scaling.flows;
            let trusted = |node: usize| {
                problem.net_supply()[node] == 0.0
                    || TRUSTED.contains(&(flows.inflow[node] + flows.outflow[node]))
            };
            if (0..free.start).chain(free.end..problem.nodes()).all(trusted)
                && scaling.drift() <= DRIFT
            {
                return Ok(());
            }
            scaling.x[..free.start].fill(0.0);
            scaling.x[free.end..].fill(0.0);
        }
        let mut fitted = scaling.potentials();
        let one_leg = scaling.legs.len() == 1;
        let settle = |fitted: &mut Potentials, end| {
            definition_4::fit_end(&scaling.engine, fitted, scaling.epsilon, end)
        };
        if one_leg {
            // Sinks without demand still count in the first fit of the sources.
            settle(&mut fitted, End::Sources);
            silence(&mut fitted, &self.idle);
        } else {
            silence(&mut fitted, &self.idle);
            End::BOTH.into_iter().for_each(|end| settle(&mut fitted, end));
        }
        scaling.restart(fitted);
        scaling.build(Accuracy::FULL)?;
        scaling.pass(if one_leg && first { Fit::Nothing } else { Fit::Ends });
        Ok(())
    }

    /// The number `n` of the iterate.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// The sum over all nodes of `|supply + in - out - demand|`, over the mass. From iterate 1 on,
    /// with two legs, this is the stopping criterion of Lemmas 24 and 25.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The stopping criterion of Lemma 20 and Theorem 23 for the iterate before this one: how far
    /// the ends were from their masses halfway through the last step. `None` before the first
    /// step, and with one leg.
    pub fn half_step_error(&self) -> Option<f64> {
        let free = self.scaling.free();
        let epsilon = self.scaling.epsilon;
        let moved =
            |node: usize| (self.previous.values[node] - self.current.values[node]) / epsilon;
        let error = self.mismatch(0..free.start, moved)
            + self.mismatch(free.end..self.scaling.x.len(), |k| -moved(k));
        (self.iterations > 0 && self.scaling.legs.len() > 1).then_some(error)
    }

    /// The potentials `epsilon * log(u)`, layer by layer. The last is the negative of the paper's.
    pub fn potentials(&self) -> Vec<Vec<f64>> {
        self.current.by_layer(&self.scaling.engine.problem)
    }

    /// This iterate with its plans (Definition 7) and figures; solved if it meets `tolerance`.
    pub fn solution(&self, tolerance: f64) -> Solution<'a> {
        self.judge(&self.current, tolerance)
    }

    /// The plans halfway through the last step, scaled to mass 1 (Definition 22): balanced in the
    /// middle, and not yet fitted at the ends. `None` before the first step, or without two legs.
    pub fn half_step(&self, tolerance: f64) -> Option<Solution<'a>> {
        (self.iterations > 0 && self.scaling.legs.len() == 2)
            .then(|| self.judge(&self.halfway(), tolerance))
    }

    pub(super) fn halfway(&self) -> Potentials {
        let Scaling { engine, epsilon, .. } = &self.scaling;
        let middle = self.scaling.free();
        let mut halfway = self.previous.clone();
        halfway.values[middle.clone()].copy_from_slice(&self.current.values[middle.clone()]);
        let shift = log_domain::log_mass(engine, &halfway, 0, *epsilon);
        halfway.values[..middle.start].iter_mut().for_each(|value| *value -= shift);
        halfway.values[middle.end..].iter_mut().for_each(|value| *value += shift);
        halfway
    }

    fn judge(&self, potentials: &Potentials, tolerance: f64) -> Solution<'a> {
        let Scaling { engine, epsilon, .. } = &self.scaling;
        let solution = summary::regularised(engine, potentials, *epsilon).solution;
        let met = solution.residual <= tolerance;
        let solution = solution.judged(met, StopReason::IterationLimit);
        Solution { iterations: self.iterations, passes: engine.passes(), ..solution }
    }

    /// A residual that rounding alone can explain.
    fn rounding_residual(&self) -> f64 {
        let Scaling { flows, epsilon, legs, .. } = &self.scaling;
        let of_potentials = precision::residual_error(&self.current, flows, *epsilon);
        legs.len() as f64 * (SUMS_ERROR + of_potentials)
    }

    /// Steps until `error` is at most `goal`.
    pub(super) fn run(
        &mut self,
        error: impl Fn(&Self) -> f64,
        goal: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Option<StopReason>, Error> {
        let mut best = f64::INFINITY;
        let mut best_at = self.iterations;
        loop {
            let error = error(self);
            if error <= goal {
                return Ok(None);
            }
            if error < PROGRESS * best {
                best = error;
                best_at = self.iterations;
            }
            let waited = self.iterations - best_at;
            if waited > best_at.max(LONGEST_PLATEAU)
                || (waited > PLATEAU_AT_ROUNDING && best < self.rounding_residual())
            {
                return Ok(Some(StopReason::Stalled));
            }
            if let Err(reason) = monitor.proceed(
                self.scaling.engine.passes(),
                self.residual,
                Some(self.scaling.epsilon),
            ) {
                return Ok(Some(reason));
            }
            self.advance()?;
        }
    }
}

/// Gives the nodes that can carry nothing their infinite potentials.
fn silence(potentials: &mut Potentials, idle: &Potentials) {
    potentials
        .values
        .iter_mut()
        .zip(&idle.values)
        .filter(|(_, idle)| idle.is_infinite())
        .for_each(|(f, idle)| *f = *idle);
}

fn section_4_start(engine: &Engine<'_, '_>, epsilon: f64) -> Potentials {
    let legs = engine.problem.legs();
    let mut start = Potentials::zeros(&engine.problem);
    let last = legs.len() - 1;
    let of_first = log_domain::log_mass(engine, &start, 0, epsilon);
    let of_last =
        if last == 0 { of_first } else { log_domain::log_mass(engine, &start, last, epsilon) };
    start.values[legs[0].from.clone()].fill(-of_first);
    start.values[legs[last].to.clone()].fill(of_last);
    start
}

pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: Inspection,
    epsilon: f64,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Result<Solution<'a>, Error> {
    let mut sinkhorn = Sinkhorn::on(engine, found, epsilon, settings.warm_start.as_ref())?;
    let mut goal = settings.tolerance;
    loop {
        let stopped = sinkhorn.run(Sinkhorn::residual, goal, monitor)?;
        let solution = sinkhorn.solution(settings.tolerance);
        // The true residual differs from the running one by the rounding of the potentials.
        goal /= 2.0;
        if solution.is_solved() {
            return Ok(solution);
        } else if stopped.is_some() || goal < settings.tolerance / MOST_TIGHTENING {
            return Ok(Solution {
                status: Status::Stopped(stopped.unwrap_or(StopReason::Stalled)),
                ..solution
            });
        }
    }
}
