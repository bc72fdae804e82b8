//! The network simplex on a few promising arcs, with the rest priced by a vector pass.
//!
//! A round solves the problem on the listed arcs, with artificial arcs to a root at a penalty.
//! While those carry flow, the penalty rises. Once they are empty they stay so, and rounds go on
//! until no reduced cost is below zero by more than the tolerance.

mod basis;
pub mod forest;
mod penalty;
mod pricing;
mod primal;
mod tree;

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use basis::{Basis, Pivots};
use forest::Forest;
use penalty::Penalty;

use crate::certify::certificate::{self, Certificate};
use crate::certify::optimality;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::amounts::{Amount, Unit, with_amount};
use crate::presolve::feasibility::{self, Feasible, Question};
use crate::presolve::inspect::Inspection;
use crate::settings::Goal;
use crate::solution::WidePotentials;
use crate::{Problem, Solution, StopReason};

/// The arcs a node that a pass after the first may add.
const MORE: usize = 4;
/// The listed arcs a node at which half are forgotten.
const CROWDED: usize = 32;
/// Rounds with the same artificial flow before a maximum flow is asked whether it can ever end.
const SUSPICIOUS: u32 = 3;
/// While artificial arcs carry flow, pricing must see reduced costs of this share of the penalty.
const SIGHT: f64 = 1e-3;
/// Afterwards a round may move potentials by this many times the worst violation. That leaves it
/// at least eight digits to gain.
const REACH: f64 = 4096.0;
/// Rounds in a row without a new arc, at eight digits each, pass the whole range of `f64` in fewer.
const MOST_REFINEMENTS: u32 = 200;

/// What the simplex is asked for.
#[derive(Clone, Copy)]
pub struct Task<'t> {
    pub found: &'t Inspection,
    pub goal: Goal,
    /// A violation beyond this is never tolerated.
    pub resolution: f64,
}

/// Where the simplex begins.
pub struct Start {
    pub potentials: Potentials,
    /// The first arcs of the only leg, as row, column and cost. If there are none, they are those that
    /// the potentials favour.
    pub arcs: Vec<(usize, usize, f64)>,
    /// Whether those should be able to carry all of the mass.
    pub arcs_suffice: bool,
    /// A nearly optimal basis, in place of those arcs.
    pub forest: Option<Forest>,
}

impl From<Potentials> for Start {
    fn from(potentials: Potentials) -> Self {
        Self { potentials, arcs: Vec::new(), arcs_suffice: false, forest: None }
    }
}

impl From<Forest> for Start {
    fn from(forest: Forest) -> Self {
        let start = Self::from(forest.potentials.clone());
        Self { forest: Some(forest), ..start }
    }
}

pub struct Answer<'a> {
    pub solution: Solution<'a>,
    /// The potentials, if they are optimal.
    pub optimum: Option<Arc<WidePotentials>>,
}

impl<'a> From<Solution<'a>> for Answer<'a> {
    fn from(solution: Solution<'a>) -> Self {
        Self { solution, optimum: None }
    }
}

/// Why the rounds end.
pub enum End<'a> {
    Answered(Box<Answer<'a>>),
    /// Only this problem, with slightly other masses, is feasible.
    Mended(Problem<'a>),
}

impl<'a> From<Solution<'a>> for End<'a> {
    fn from(solution: Solution<'a>) -> Self {
        Self::Answered(Box::new(solution.into()))
    }
}

type Phase<'a> = ControlFlow<End<'a>>;

fn answered<'a>(answer: impl Into<Answer<'a>>) -> Phase<'a> {
    Break(End::Answered(Box::new(answer.into())))
}

pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    task: Task<'_>,
    start: &Start,
    monitor: &mut Monitor<'_>,
) -> End<'a> {
    let unit = Unit::of(&engine.problem);
    with_amount!(unit, A => Simplex::<A>::begin(engine, task, unit, start).run(monitor))
}

struct Simplex<'e, 'a, 'b, A> {
    engine: &'e Engine<'a, 'b>,
    task: Task<'e>,
    basis: Basis<'a, A>,
    penalty: Penalty,
    /// The share of the mass on artificial arcs; `None` once they are empty.
    artificial_flow: Option<f64>,
    /// Whether a maximum flow has shown the problem to be feasible.
    known_feasible: bool,
    refinements: u32,
    /// It grows at each pruning, so that no arcs can be forgotten and listed for ever.
    most_listed: usize,
}

impl<'e, 'a, 'b, A: Amount> Simplex<'e, 'a, 'b, A> {
    /// With the first flow in place.
    fn begin(engine: &'e Engine<'a, 'b>, task: Task<'e>, unit: Unit, start: &Start) -> Self {
        let mut simplex = Self::new(engine, task, unit, start);
        match &start.forest {
            Some(forest) => forest.plant(&mut simplex),
            None => simplex.basis.fill_gaining_links(),
        }
        simplex
    }

    fn new(engine: &'e Engine<'a, 'b>, task: Task<'e>, unit: Unit, start: &Start) -> Self {
        let mut basis = Basis::new(&engine.problem, unit, &start.potentials);
        if let Some(listed) = start.forest.as_ref().and_then(|forest| forest.list(&mut basis)) {
            return Self::with_arcs(engine, task, basis, &listed);
        }
        if start.arcs.is_empty() {
            let listed = pricing::first(engine, &mut basis);
            return Self::with_arcs(engine, task, basis, &listed);
        }
        let listed = pricing::list(&mut basis, [&start.arcs], f64::MIN);
        let mut simplex = Self::with_arcs(engine, task, basis, &listed);
        if start.arcs_suffice {
            simplex.penalty.expect_flow_on(&listed);
        }
        simplex
    }

    fn with_arcs(
        engine: &'e Engine<'a, 'b>,
        task: Task<'e>,
        basis: Basis<'a, A>,
        listed: &[pricing::Listed],
    ) -> Self {
        let mut penalty = Penalty::new(listed, task.found.ceiling);
        penalty.weigh_nodes(listed, engine.problem.nodes(), task.found.ceiling);
        Self {
            engine,
            task,
            basis,
            penalty,
            artificial_flow: Some(1.0),
            known_feasible: false,
            refinements: 0,
            most_listed: CROWDED * engine.problem.nodes(),
        }
    }

    fn run(&mut self, monitor: &mut Monitor<'_>) -> End<'a> {
        loop {
            let phase = match (self.solve_listed(monitor), self.artificial_flow) {
                (Err(reason), _) => self.stop(reason),
                (Ok(()), Some(flow)) => self.seek_feasibility(flow),
                (Ok(()), None) => self.seek_optimality(monitor),
            };
            if let Break(end) = phase {
                return end;
            }
        }
    }

    /// Pivots to the optimum on the listed arcs.
    fn solve_listed(&mut self, monitor: &mut Monitor<'_>) -> Result<(), StopReason> {
        let passes = self.engine.passes();
        let residual = self.artificial_flow.unwrap_or(0.0);
        monitor.proceed(passes, residual, None)?;
        match self.artificial_flow {
            Some(_) => self.basis.round_costs(self.penalty.value, &self.penalty.weights),
            None => {
                self.basis.round_costs((REACH * self.basis.worst_violation()).min(f64::MAX), &[])
            }
        }
        if self.basis.optimise(|| monitor.report(passes, residual, None))? == Pivots::Unbounded {
            self.penalty.exceed(self.basis.worst_violation());
        }
        if self.basis.arcs.len() > self.most_listed {
            self.basis.prune(self.most_listed / 2);
            self.most_listed += self.most_listed / 8;
        }
        self.artificial_flow = primal::settle_artificial_flow(&mut self.basis);
        self.basis.recentre(self.artificial_flow.is_none() && self.basis.whole_costs);
        let mut starts = self.task.found.start.values.iter().zip(self.basis.centre.rounded());
        let overflowed = starts.any(|(start, now)| start.is_finite() && !now.is_finite());
        if overflowed { Err(StopReason::Stalled) } else { Ok(()) }
    }

    /// Lists more arcs and raises the penalty, and asks for a proof of infeasibility if that does not help.
    fn seek_feasibility(&mut self, artificial_flow: f64) -> Phase<'a> {
        let problem = &self.engine.problem;
        if !self.penalty.wants_arcs() {
            self.penalty.grow();
            return Continue(());
        }
        let violation = self.basis.worst_violation();
        let error = pricing::rounding_error(&self.basis);
        let added = match () {
            _ if error > SIGHT * self.penalty.value => {
                pricing::exact(self.engine, &mut self.basis, violation, MORE).len()
            }
            _ => pricing::rounded(self.engine, &mut self.basis, violation + error, MORE).len(),
        };
        // Many new arcs are likely to lower the artificial flow by themselves.
        let waits = added > problem.nodes() / 4 && !self.penalty.expects_flow();
        let can_go_on = waits || self.penalty.raise(artificial_flow, added > 0);
        if !self.known_feasible && (self.penalty.stuck >= SUSPICIOUS || !can_go_on) {
            match feasibility::check(self.engine, self.task.found, Question::PLAIN) {
                Err(proof) => return answered(Solution::infeasible(problem, *proof)),
                Ok(Feasible { mended: Some(problem), .. }) => return Break(End::Mended(problem)),
                Ok(_) => self.known_feasible = true,
            }
        }
        if can_go_on { Continue(()) } else { self.stop(StopReason::Stalled) }
    }

    /// Lists more arcs, and ends the solve if there are none or the gap already meets the goal.
    fn seek_optimality(&mut self, monitor: &mut Monitor<'_>) -> Phase<'a> {
        if self.task.goal != Goal::Exact {
            let certificate = self.certificate();
            monitor.gap = Some(certificate.gap());
            if certificate.meets(self.task.goal) {
                return answered(certificate.solved());
            }
        }
        let violation = self.basis.worst_violation();
        let error = pricing::rounding_error(&self.basis);
        if !pricing::rounded(self.engine, &mut self.basis, violation + error, MORE).is_empty() {
            self.refinements = 0;
            return Continue(());
        }
        self.refine(violation, error)
    }

    /// No arc is further below zero than the listed `violation`, as far as pricing with this
    /// `error` can tell. Ends the solve if that is near enough.
    fn refine(&mut self, violation: f64, error: f64) -> Phase<'a> {
        let problem = &self.engine.problem;
        let flows = primal::flows(&self.basis);
        let potentials = self.potentials();
        let tolerance = match self.basis.whole_costs {
            true => 0.0,
            false => optimality::tolerance(problem, &flows, &potentials, self.task.found.ceiling),
        };
        // No potentials can take away what the rounding of its costs gains on a cycle.
        let least = if self.basis.has_false_gain { 4.0 * error } else { 0.0 };
        let tolerance = tolerance.min(self.task.resolution).max(least);
        let mut worst = violation + 2.0 * error;
        if violation <= tolerance && worst > tolerance {
            // Below that, ties that rounding has broken would be listed by the thousand.
            let floor = violation.max(tolerance / 2.0);
            let none = pricing::exact(self.engine, &mut self.basis, floor, MORE).is_empty();
            if !none {
                self.refinements = 0;
                return Continue(());
            }
            worst = floor;
        }
        if worst <= tolerance {
            let solution = optimality::solution(self.engine, flows, potentials, worst);
            return answered(Answer { solution, optimum: Some(self.basis.centre.clone()) });
        }
        self.refinements += 1;
        if self.refinements > MOST_REFINEMENTS {
            self.stop(StopReason::Stalled)
        } else {
            Continue(())
        }
    }

    fn certificate(&self) -> Certificate<'a> {
        certificate::of_flows(self.engine, primal::flows(&self.basis), self.potentials())
    }

    /// The centre. That of a source which reaches no demand is arbitrary, so it is left to be priced.
    fn potentials(&self) -> Potentials {
        let mut potentials = Potentials::from_wide(&self.engine.problem, &self.basis.centre);
        for (value, &start) in potentials.values.iter_mut().zip(&self.task.found.start.values) {
            if start == f64::INFINITY {
                *value = start;
            }
        }
        potentials
    }

    fn stop(&self, reason: StopReason) -> Phase<'a> {
        answered(self.certificate().judged(self.task.goal, reason))
    }
}
