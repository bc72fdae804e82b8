//! Distances between points in high dimension, formed once and kept while a solve runs.
//!
//! They have the bits of those that are computed on request. So the solution is given back with
//! the points in their place, and holds no matrix.

use seqot_simd::Storage;

use super::footprint;
use crate::backend::Workers;
use crate::cost::Distances;
use crate::engine::Engine;
use crate::solution::Form;
use crate::{Cost, Leg, Problem, Settings, Solution, StopReason};

/// With fewer axes, a distance is computed as quickly as it is read from memory.
const FEWEST_AXES: usize = 8;
/// From this many axes on, the few reads of a solve take longer than all its passes over a
/// recomputed kernel. Distances are then kept even if that leaves no room for the kernels.
const BEFORE_KERNELS: usize = 200;
/// Without a limit nothing says what the machine has, so no more than this is kept.
const MOST_WITHOUT_LIMIT: usize = 2_000_000_000;
/// The coordinates of the rows that a thread takes at a time: what stays in the caches nearby.
const TASK_COORDINATES: usize = 220_000;
/// With fewer rows, packing the columns shows. With more, so does writing to as many lines by turns.
const TASK_ROWS: [usize; 2] = [64, 256];
/// The columns of a task, so that few rows are shared out too. A whole number of tiles.
const TASK_COLUMNS: usize = 24 * 256;
/// A distance takes as long as reading one stored entry for each this many axes.
const AXES_PER_ENTRY: usize = 8;

/// The memory of the distances of `cost`.
pub fn bytes(cost: &Cost<'_>) -> usize {
    cost.entries().saturating_mul(size_of::<f64>())
}

fn worth_keeping<'c>(cost: &'c Cost<'_>) -> Option<&'c Distances> {
    cost.points().filter(|points| points.dimensions() >= FEWEST_AXES)
}

/// Those of `costs` whose distances are worth keeping, each once. They may take the bytes that the
/// kernels leave `spare`, or where they come before the kernels, all of `room`.
pub fn chosen<'c, 'a>(
    costs: impl Iterator<Item = &'c Cost<'a>>,
    settings: &Settings,
    room: usize,
    spare: usize,
) -> Vec<&'c Cost<'a>> {
    let most = if settings.memory_limit.is_none() { MOST_WITHOUT_LIMIT } else { room };
    let mut chosen = Vec::<&Cost<'a>>::new();
    let mut taken = 0_usize;
    for cost in costs {
        let Some(points) = worth_keeping(cost) else { continue };
        let allowed = if points.dimensions() >= BEFORE_KERNELS { most } else { spare.min(most) };
        let with_it = taken.saturating_add(bytes(cost));
        if with_it <= allowed && !chosen.iter().any(|other| other.is(cost)) {
            chosen.push(cost);
            taken = with_it;
        }
    }
    chosen
}

/// Costs between points, each beside its matrix. A clone shares the matrices.
#[derive(Clone, Default)]
pub struct Kept<'a> {
    pairs: Vec<Pair<'a>>,
    /// The memory of the matrices.
    pub bytes: usize,
}

#[derive(Clone)]
struct Pair<'a> {
    points: Cost<'a>,
    matrix: Cost<'a>,
}

impl<'a> Kept<'a> {
    /// What the memory of `engine` allows of its problem's distances. Those that an `earlier` solve
    /// has formed are not formed again.
    pub fn for_solve(engine: &Engine<'a, '_>, settings: &Settings, earlier: &Self) -> Self {
        Self::among(engine.problem.legs().iter().map(Leg::cost), engine, settings, earlier)
    }

    /// Whether the memory of `engine` has room for `copies` of those matrices that its problem does
    /// not use, beside its own kernels and distances.
    pub fn fits_beside(&self, engine: &Engine<'a, '_>, settings: &Settings, copies: usize) -> bool {
        let costs = || engine.problem.legs().iter().map(Leg::cost);
        let unused = self.pairs.iter().filter(|pair| !costs().any(|cost| cost.is(&pair.points)));
        let unused: usize = unused.map(|pair| bytes(&pair.matrix)).sum();
        if unused == 0 {
            return true;
        }
        let own = costs().filter(|cost| worth_keeping(cost).is_some()).map(bytes);
        let kernels = footprint::kernels(&engine.problem, settings, engine.memory_limit);
        let room = engine.room_beside(kernels.bytes);
        let most = if settings.memory_limit.is_none() { MOST_WITHOUT_LIMIT } else { room };
        own.fold(unused.saturating_mul(copies), usize::saturating_add) <= most
    }

    /// What it allows of the distances that its problem shares with `others`.
    pub fn for_batch(engine: &Engine<'a, '_>, others: &[Problem<'a>], settings: &Settings) -> Self {
        let is_shared =
            |cost: &&Cost<'a>| others.iter().flat_map(Problem::legs).any(|leg| leg.cost().is(cost));
        let costs = engine.problem.legs().iter().map(Leg::cost);
        Self::among(
            costs.filter(|cost| worth_keeping(cost).is_some()).filter(is_shared),
            engine,
            settings,
            &Self::default(),
        )
    }

    fn among<'c>(
        costs: impl Iterator<Item = &'c Cost<'a>> + Clone,
        engine: &Engine<'a, '_>,
        settings: &Settings,
        earlier: &Self,
    ) -> Self
    where
        'a: 'c,
    {
        if !costs.clone().any(|cost| worth_keeping(cost).is_some()) {
            return Self::default();
        }
        let kernels = footprint::kernels(&engine.problem, settings, engine.memory_limit);
        let chosen =
            chosen(costs, settings, engine.room_beside(0), engine.room_beside(kernels.bytes));
        if chosen.is_empty() {
            return Self::default();
        }
        let bytes = chosen.iter().copied().map(bytes).sum();
        let workers = engine.backend.local_workers();
        let pair = |points: &Cost<'a>| {
            if let Some(pair) = earlier.pairs.iter().find(|pair| pair.points.is(points)) {
                return Some(pair.clone());
            }
            Some(Pair { matrix: formed(points.points()?, workers)?, points: points.clone() })
        };
        let pairs: Option<Vec<_>> = chosen.into_iter().map(pair).collect();
        // If the system refuses one process its memory, all do without, or their ways would part.
        let refusal =
            engine.backend.agree_to_stop(pairs.is_none().then_some(StopReason::Cancelled));
        pairs
            .filter(|_| refusal.is_none())
            .map_or_else(Self::default, |pairs| Self { pairs, bytes })
    }

    /// `problem` on the matrices.
    pub fn problem(&self, problem: &Problem<'a>) -> Problem<'a> {
        if self.pairs.is_empty() {
            return problem.clone();
        }
        problem.with_costs(|cost| {
            self.pairs.iter().find(|pair| pair.points.is(cost)).map(|pair| pair.matrix.clone())
        })
    }

    /// `engine` on the matrices, with the memory that they leave.
    pub fn engine<'b>(&self, engine: &Engine<'a, 'b>) -> Engine<'a, 'b> {
        engine.holding(self.bytes).with_problem(self.problem(&engine.problem))
    }

    /// `solution` on the points again.
    pub fn release(&self, mut solution: Solution<'a>) -> Solution<'a> {
        if self.pairs.is_empty() {
            return solution;
        }
        solution.problem = solution.problem.with_costs(|cost| {
            self.pairs.iter().find(|pair| pair.matrix.is(cost)).map(|pair| pair.points.clone())
        });
        let solved = match &solution.centred {
            Some(centred) => centred.centre.reduced_problem(&solution.problem),
            None => solution.problem.clone(),
        };
        for (plan, leg) in solution.plans.iter_mut().zip(solved.legs()) {
            if let Form::Gibbs { terms, .. } = &mut plan.0 {
                terms.iter_mut().for_each(|term| term.cost = leg.cost.clone());
            }
        }
        solution
    }
}

struct Matrix(Storage);

impl AsRef<[f64]> for Matrix {
    fn as_ref(&self) -> &[f64] {
        self.0.get()
    }
}

/// Every distance, or `None` if the system has no memory for them.
fn formed(points: &Distances, workers: &dyn Workers) -> Option<Cost<'static>> {
    let rows = points.from.len();
    let columns = points.to.len();
    let entries = rows.checked_mul(columns)?;
    let mut storage = Storage::new::<f64>(entries)?;
    let threads = workers.share(entries.saturating_mul(points.dimensions() / AXES_PER_ENTRY));
    let [fewest, most] = TASK_ROWS;
    // Packed rows that meet only a few columns would be fetched from afar for little work.
    let tallest = (TASK_COORDINATES / points.dimensions()).min(columns / 4).clamp(fewest, most);
    // Each thread gets as many bands, of whole tiles.
    let bands = rows.div_ceil(tallest).next_multiple_of(threads);
    let height = rows.div_ceil(bands).next_multiple_of(8);
    let bands = (0..).step_by(height).zip(storage.get_mut::<f64>().chunks_mut(height * columns));
    let tasks = bands.flat_map(|(first_row, band)| {
        let lines = band.chunks_mut(columns);
        let mut lines: Vec<_> = lines.map(|line| line.chunks_mut(TASK_COLUMNS)).collect();
        (0..columns).step_by(TASK_COLUMNS).map(move |first_column| {
            let pieces: Vec<&mut [f64]> = lines.iter_mut().filter_map(Iterator::next).collect();
            (first_row, first_column, pieces)
        })
    });
    workers.for_each(threads, tasks, |(first_row, first_column, mut pieces)| {
        let rows = first_row..first_row + pieces.len();
        let columns = first_column..first_column + pieces[0].len();
        points.write(rows, columns, &mut pieces);
    });
    Cost::of_kept(rows, columns, Matrix(storage)).ok()
}
