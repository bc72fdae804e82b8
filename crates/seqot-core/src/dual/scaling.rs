//! The iterate that every method moves: kernels with the potentials absorbed, and small scalings on top.

use std::ops::Range;

use super::bounded::BoundedArcs;
use super::ends::{EndKind, Ends, FittedEnd};
use super::flows::Flows;
use super::leg_kernel::{Accuracy, LegKernel};
use super::mass_correction::MassCorrection;
use super::potentials::Potentials;
use super::rules::Rules;
use super::storage;
use crate::engine::Engine;
use crate::wide::larger;
use crate::{Error, Leg};

/// A node's exponentials and sums take as long as this many dense entries.
const NODE_ENTRIES: usize = 8;

/// What a pass does beside measuring the flows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    Nothing,
    /// Scales the ends that are rows of a kernel to their masses.
    Ends,
    /// Also makes the mass correction.
    EndsAndMasses,
}

pub struct Scaling<'a, 'b> {
    pub engine: Engine<'a, 'b>,
    /// The potentials inside the kernels, and the rules of the nodes there.
    pub base: Potentials,
    pub rules: Rules<'a>,
    pub epsilon: f64,
    /// How far each potential has moved since, in units of epsilon, before the mass correction.
    pub x: Vec<f64>,
    pub correction: MassCorrection,
    pub legs: Vec<LegKernel<'a>>,
    pub bounded: BoundedArcs,
    /// Whether each node is at an end that a pass fits, and is not soft.
    pub fitted: Vec<bool>,
    /// The flows at the last pass, and their total if it made the mass correction.
    pub flows: Flows,
    pub carried: f64,
    /// The part of them that is in the kernels, if there are bounded arcs too.
    open_flows: Flows,
    /// The time of a pass, in dense entries.
    pub work: usize,
    free: Range<usize>,
    /// The memory of the kernels.
    bytes: usize,
}

impl<'a, 'b> Scaling<'a, 'b> {
    /// An iterate with no kernels yet.
    pub fn new(engine: &Engine<'a, 'b>, base: Potentials, epsilon: f64) -> Self {
        Self::fitting(FittedEnd::quickest(engine), engine, base, epsilon)
    }

    /// The same, with this `choice` of the end that a pass fits.
    pub fn fitting(
        choice: FittedEnd,
        engine: &Engine<'a, 'b>,
        base: Potentials,
        epsilon: f64,
    ) -> Self {
        let problem = &engine.problem;
        let mut correction = MassCorrection::new(problem).only_exact();
        let ends = Ends::new(engine);
        let kernel = |leg| LegKernel::new(problem, leg, ends.rows(leg, choice));
        let mut legs = Vec::from_iter(problem.legs().iter().map(kernel));
        let sides: Vec<_> =
            legs.iter().map(|leg| leg.end.map(|_| usize::from(leg.flipped))).collect();
        for (leg, kept) in legs.iter_mut().zip(correction.keeps_fits(&sides)) {
            leg.end = leg.end.filter(|_| kept);
        }
        // Sources on the ground cannot follow a shift, so it would undo their fit.
        let spare = legs.iter().enumerate().filter(|(_, leg)| leg.end == Some(EndKind::Spare));
        spare.for_each(|(number, _)| correction.leave_alone(number));
        let mut fitted = vec![false; problem.nodes()];
        let hard_ends = legs.iter().filter(|leg| leg.end.is_some_and(|end| end != EndKind::Soft));
        hard_ends.for_each(|leg| fitted[leg.rows.clone()].fill(true));
        let first_free = fitted.iter().position(|fitted| !fitted).unwrap_or(0);
        let last_free = fitted.iter().rposition(|fitted| !fitted).unwrap_or(0);
        Self {
            engine: engine.clone(),
            rules: Rules::at(problem, &base, epsilon),
            bounded: BoundedArcs::at(problem, &base, epsilon),
            base,
            epsilon,
            x: vec![0.0; problem.nodes()],
            correction,
            legs,
            fitted,
            flows: Flows::zeros(problem.nodes()),
            carried: 0.0,
            open_flows: Flows::zeros(if problem.has_bounded_arcs() { problem.nodes() } else { 0 }),
            work: problem.entries(),
            free: first_free..last_free + 1,
            bytes: 0,
        }
    }

    /// The nodes from the first that is not `fitted` to the last.
    pub fn free(&self) -> Range<usize> {
        self.free.clone()
    }

    /// The flows at the last pass on arcs without bounds.
    pub fn open_flows(&self) -> &Flows {
        if self.bounded.is_empty() { &self.flows } else { &self.open_flows }
    }

    pub fn potentials(&self) -> Potentials {
        let mut potentials = self.base.clone();
        potentials.values.iter_mut().zip(&self.x).for_each(|(value, x)| *value += self.epsilon * x);
        self.correction.apply(&self.engine.problem, &mut potentials, self.epsilon);
        potentials
    }

    /// Moves to `potentials`. The kernels and the rules are stale until they are built again.
    pub fn restart(&mut self, potentials: Potentials) {
        self.base = potentials;
        self.x.fill(0.0);
        self.correction.clear();
        self.legs.iter_mut().for_each(|leg| leg.mass_factor = 1.0);
    }

    /// The largest scaling, as an exponent.
    pub fn drift(&self) -> f64 {
        self.x.iter().map(|x| x.abs()).fold(0.0, larger)
    }

    /// Absorbs the scalings and builds every kernel.
    pub fn build(&mut self, accuracy: Accuracy) -> Result<(), Error> {
        self.restart(self.potentials());
        let engine = &self.engine;
        let base = &self.base;
        let epsilon = self.epsilon;
        self.rules = Rules::at(&engine.problem, base, epsilon);
        self.bounded = BoundedArcs::at(&engine.problem, base, epsilon);
        let rooms = storage::allot(&engine.problem, accuracy.precision, engine.memory_limit);
        self.legs.iter_mut().zip(rooms).for_each(|(leg, room)| leg.room = room);
        let failure = std::sync::OnceLock::new();
        side_by_side(engine, &mut self.legs, engine.problem.entries(), |kernel, leg| {
            if let Err(error) = kernel.build(engine, base.gibbs(leg, epsilon), accuracy) {
                failure.get_or_init(|| error);
            }
        });
        failure.into_inner().map_or(Ok(()), Err)?;
        self.work = self.legs.iter().map(|leg| leg.plan().work()).sum();
        self.bytes = self.legs.iter().map(LegKernel::bytes).sum();
        Ok(())
    }

    /// Takes the kernels of an earlier iterate, as they are or to be filled again. `false` unless
    /// every leg gets one.
    pub fn inherit(&mut self, old: Vec<LegKernel<'a>>) -> bool {
        let taken = self.legs.iter_mut().zip(old).map(|(leg, old)| usize::from(leg.inherit(old)));
        let all = taken.sum::<usize>() == self.legs.len();
        if all {
            self.work = self.legs.iter().map(|leg| leg.plan().work()).sum();
            self.bytes = self.legs.iter().map(LegKernel::bytes).sum();
        }
        all
    }

    /// The bytes that a factor may take. With the kernels, that stays within 1.1 times the size
    /// of large costs.
    pub fn spare_memory(&self) -> usize {
        // Costs of fewer bytes leave room on any machine for ten times as much.
        const SMALL: usize = 100_000_000;
        let costs = self.engine.problem.entries().saturating_mul(size_of::<f64>());
        let sparse = self.engine.problem.legs().iter().any(|leg| leg.cost.is_sparse());
        let allowed = if costs < SMALL || sparse {
            costs.max(SMALL).saturating_mul(10)
        } else {
            costs + costs / 10
        };
        allowed.saturating_sub(self.bytes).min(self.engine.room_beside(self.bytes))
    }

    /// One read of each kernel. It allocates nothing.
    pub fn pass(&mut self, fit: Fit) {
        // A fit to a limit only lowers a source, so it begins as high as it can be.
        let spare = self.legs.iter().filter(|leg| leg.end == Some(EndKind::Spare));
        for leg in spare.filter(|_| fit != Fit::Nothing) {
            self.rules.ground(leg.rows.clone(), &mut self.x);
        }
        let engine = &self.engine;
        let rules = &self.rules;
        let x = &self.x;
        let fits = |leg: &LegKernel<'_>| match leg.end {
            Some(EndKind::Fixed | EndKind::Spare) => fit != Fit::Nothing,
            Some(EndKind::Soft) => fit != Fit::Nothing && rules.is_firm(leg.sign()),
            None => false,
        };
        side_by_side(engine, &mut self.legs, self.work + NODE_ENTRIES * x.len(), |leg, _| {
            let fit = fits(leg);
            // A firm soft end is fitted to the masses that it would have at `x`.
            if fit && leg.end == Some(EndKind::Soft) {
                rules.soft_masses(leg.rows.clone(), x, &mut leg.targets);
            }
            leg.pass(engine, x, fit);
        });
        self.legs.iter().filter(|leg| fits(leg)).for_each(|leg| leg.record_fit(&mut self.x));
        if fit == Fit::EndsAndMasses {
            self.correct_masses();
        }
        self.flows.inflow.fill(0.0);
        self.flows.outflow.fill(0.0);
        self.legs.iter().for_each(|leg| leg.add_flows(&mut self.flows));
        if !self.bounded.is_empty() {
            self.open_flows.copy_from(&self.flows);
            self.bounded.settle(&self.x, |leg| self.correction.log_factor(leg));
            self.bounded.add_flows(&mut self.flows);
            self.carried += self.bounded.total();
        }
    }

    fn correct_masses(&mut self) {
        let log_masses = self.correction.log_masses.iter_mut().zip(&self.legs);
        log_masses.for_each(|(log_mass, leg)| *log_mass = leg.mass().ln());
        self.bounded.move_to(&self.x);
        self.correction.solve(self.rules.end_masses(&self.x), &self.bounded);
        self.carried = self.correction.log_masses.iter().map(|log_mass| log_mass.exp()).sum();
        for (number, leg) in self.legs.iter_mut().enumerate() {
            leg.mass_factor = self.correction.log_factor(number).exp().min(f64::MAX);
        }
    }
}

/// Calls `work` on each leg, on several threads if `entries` are enough.
fn side_by_side<'a>(
    engine: &Engine<'a, '_>,
    kernels: &mut [LegKernel<'a>],
    entries: usize,
    work: impl Fn(&mut LegKernel<'a>, &Leg<'a>) + Sync,
) {
    engine.count_reads(kernels.len());
    let threads = engine.leg_threads(kernels.len(), entries);
    // One run of legs a thread keeps small kernels in that thread's cache.
    let run = if kernels.len() >= 8 * threads { kernels.len().div_ceil(threads) } else { 1 };
    let runs = kernels.chunks_mut(run).zip(engine.problem.legs().chunks(run));
    engine.backend.workers().for_each(threads, runs, |(kernels, legs)| {
        kernels.iter_mut().zip(legs).for_each(|(kernel, leg)| work(kernel, leg));
    });
}
