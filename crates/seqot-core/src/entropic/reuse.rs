//! Carrying a regularised run on to the next problem.
//!
//! A run first tries the last kernels, if the costs seem the same. It then tries the last
//! potentials on kernels that are filled anew. Both share a budget, after which it begins cold.

use super::ascent::Ascent;
use super::judge::{Candidate, Judge};
use super::likeness::{Backoff, Earlier};
use super::schedule::Schedule;
use super::stage::is_in_range;
use super::{Run, anneal, predict};
use crate::dual::leg_kernel::LegKernel;
use crate::dual::log_domain;
use crate::dual::potentials::Potentials;
use crate::dual::scaling::{Fit, Scaling};
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::{Error, Solution, Status, StopReason};

/// The iterations that a warm run may take beyond those of the last cold one. Without them, a short
/// run would be given up a step before its end.
const SPARE_ITERATIONS: u64 = 10;
/// The stages that it may take beyond those that cool. Potentials that leave the range of their
/// kernels more often have further to go than annealing takes them in that time.
const SPARE_STAGES: u32 = 3;

/// What one regularised solve leaves to the next.
#[derive(Default)]
pub struct Reusable<'a> {
    last: Option<LastRun<'a>>,
    /// Those of the last run, or only memory to fill.
    kernels: Vec<LegKernel<'a>>,
    /// The counts of the last run that began cold.
    cold_iterations: u64,
    cold_passes: u64,
    backoff: Backoff,
}

/// A run that was solved, or stopped by a budget.
struct LastRun<'a> {
    earlier: Earlier<'a>,
    potentials: Potentials,
    /// The potentials inside the kernels, and the moves since.
    base: Potentials,
    x: Vec<f64>,
    epsilon: f64,
    tolerance: f64,
    ascent: Ascent,
}

/// How an attempt ended: with a solution, or else where it got to.
type Attempt<'a> = Result<Solution<'a>, Potentials>;

impl<'a> Reusable<'a> {
    /// The solution, if the last run leads to it. `cold` is the start that inspection gave, which
    /// says what nodes can carry flow.
    pub(super) fn resume(
        &mut self,
        engine: &Engine<'a, '_>,
        cold: &Potentials,
        judge: &Judge<'_, 'a>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Option<Solution<'a>>, Error> {
        let last = self.last.take().filter(|last| last.earlier.has_shape_of(&engine.problem));
        let Some(last) = last.filter(|_| self.backoff.allows()) else { return Ok(None) };
        let passes = engine.passes();
        let solution = monitor
            .pausing_after(self.cold_iterations + SPARE_ITERATIONS, |monitor| {
                self.try_each_start(engine, last, cold, judge, monitor)
            })?;
        self.backoff.record(solution.is_some() && engine.passes() - passes <= self.cold_passes);
        Ok(solution)
    }

    fn try_each_start(
        &mut self,
        engine: &Engine<'a, '_>,
        last: LastRun<'a>,
        cold: &Potentials,
        judge: &Judge<'_, 'a>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Option<Solution<'a>>, Error> {
        let LastRun { earlier, mut potentials, base, x, epsilon, tolerance, ascent } = last;
        let problem = &engine.problem;
        let is_alike =
            earlier.has_form_of(problem) && base.is_finite_like(cold) && epsilon >= judge.epsilon;
        let mut ascent = is_alike.then_some(ascent);
        if is_alike && tolerance == judge.tolerance && earlier.has_sample_of(&Earlier::of(problem))
        {
            let mut scaling =
                Scaling::new(engine, in_unit_of(engine, base, cold, epsilon), epsilon);
            scaling.x = x;
            if scaling.inherit(std::mem::take(&mut self.kernels)) {
                let run = Run { most_stages: 1, ..Run::inheriting(scaling, ascent.take()) };
                match self.attempt(run, judge, monitor)? {
                    Ok(solution) => return Ok(Some(solution)),
                    Err(reached) => potentials = reached,
                }
            } else {
                self.kernels = scaling.legs;
            }
        }
        if monitor.is_paused() {
            return Ok(None);
        }
        let first = epsilon.max(judge.epsilon);
        let potentials = in_unit_of(engine, potentials, cold, first);
        let mut scaling = Scaling::new(engine, revived(engine, potentials, cold, first), first);
        self.lend_memory(&mut scaling);
        // Costs that have all risen alike would otherwise empty the kernels.
        predict::normalise(&mut scaling);
        let schedule = Schedule::new(problem, first, judge.epsilon, judge.tolerance);
        scaling.build(schedule.accuracy())?;
        // Each stage at least halves epsilon.
        let coolings = (first / judge.epsilon).log2().ceil() as u32;
        let most_stages = coolings.saturating_add(SPARE_STAGES);
        let run = Run { most_stages, ..Run::inheriting(scaling, ascent) };
        Ok(self.attempt(run, judge, monitor)?.ok())
    }

    /// Goes on from `run`, whose kernels are built.
    fn attempt(
        &mut self,
        mut run: Run<'a, '_>,
        judge: &Judge<'_, 'a>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Attempt<'a>, Error> {
        let before = run.scaling.potentials();
        run.scaling.pass(Fit::EndsAndMasses);
        if !is_in_range(&run.scaling) {
            self.kernels = run.scaling.legs;
            return Ok(Err(before));
        }
        run.ready = true;
        let solution =
            anneal(&mut run, judge.epsilon, judge.tolerance, None, monitor, |at, stopped| {
                if stopped == Some(StopReason::Stalled) {
                    return (None, None);
                }
                let (miss, solution) = judge.judge(Candidate::of(at), stopped);
                (miss, Some(solution))
            })?;
        match solution.filter(|solution| !has_stalled(solution)) {
            Some(solution) => {
                self.keep(run, judge.tolerance);
                Ok(Ok(solution))
            }
            None => {
                let reached = run.scaling.potentials();
                self.kernels = run.scaling.legs;
                Ok(Err(reached))
            }
        }
    }

    /// Lets `scaling` build its kernels in the memory of the last ones.
    pub(super) fn lend_memory(&mut self, scaling: &mut Scaling<'a, '_>) {
        scaling.inherit(std::mem::take(&mut self.kernels));
    }

    /// Keeps a `run` that began cold, and took these iterations and passes to its `solution`.
    pub(super) fn keep_cold(
        &mut self,
        run: Run<'a, '_>,
        solution: &Solution<'_>,
        tolerance: f64,
        [iterations, passes]: [u64; 2],
    ) {
        // A run that was cut short says only that a whole one takes longer.
        let whole = solution.is_solved();
        self.cold_iterations = iterations.max(if whole { 0 } else { self.cold_iterations });
        self.cold_passes = if whole { passes } else { u64::MAX };
        self.last = None;
        if !has_stalled(solution) {
            self.keep(run, tolerance);
        }
    }

    fn keep(&mut self, Run { scaling, ascent, ready, .. }: Run<'a, '_>, tolerance: f64) {
        self.last = ready.then(|| LastRun {
            earlier: Earlier::of(&scaling.engine.problem),
            potentials: scaling.potentials(),
            base: scaling.base.clone(),
            x: scaling.x.clone(),
            epsilon: scaling.epsilon,
            tolerance,
            ascent,
        });
        self.kernels = scaling.legs;
    }
}

fn has_stalled(solution: &Solution<'_>) -> bool {
    solution.status == Status::Stopped(StopReason::Stalled)
}

/// `potentials` in the unit of mass of `cold`, with the same plans between neighbouring layers. Two
/// soft ends find their own unit.
fn in_unit_of(
    engine: &Engine<'_, '_>,
    mut potentials: Potentials,
    cold: &Potentials,
    epsilon: f64,
) -> Potentials {
    if engine.problem.fixed_mass() > 0.0 {
        let fall = epsilon * (cold.log_unit - potentials.log_unit);
        potentials.log_unit = cold.log_unit;
        for (layer, level) in potentials.levels.iter_mut().enumerate() {
            *level -= fall * layer as f64;
        }
    }
    potentials
}

/// `potentials`, infinite just where `cold` is. A node that carried nothing is balanced against the rest.
fn revived(
    engine: &Engine<'_, '_>,
    mut potentials: Potentials,
    cold: &Potentials,
    epsilon: f64,
) -> Potentials {
    let values = potentials.values.iter_mut().zip(&cold.values);
    values.filter(|(_, cold)| !cold.is_finite()).for_each(|(value, cold)| *value = *cold);
    let is_new = |(value, cold): (&f64, &f64)| cold.is_finite() && !value.is_finite();
    let new: Vec<bool> = potentials.values.iter().zip(&cold.values).map(is_new).collect();
    // One layer at a time, so that no node is balanced against a value that means nothing.
    for (layer, nodes) in engine.problem.layers().enumerate() {
        if new[nodes.clone()].contains(&true) {
            nodes.filter(|&node| new[node]).for_each(|node| potentials.values[node] = 0.0);
            log_domain::balance_layers(engine, &mut potentials, epsilon, [layer], |node| new[node]);
        }
    }
    potentials
}
