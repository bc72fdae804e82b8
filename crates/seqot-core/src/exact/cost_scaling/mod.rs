//! A start for the simplex on a sparse network: a nearly optimal flow, by Goldberg and Tarjan's cost scaling.
//!
//! Each [`phase`] lowers the error of the reduced costs. It leaves out the arcs that are far from
//! tight, and rounds the rest. That may be wrong for a few, which the simplex then mends.

mod network;
mod phase;

use network::{Arc, Network};

use super::simplex::Start;
use super::simplex::forest::{Forest, Load, Loaded};
use crate::Problem;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::inspect::Inspection;
use crate::sparse::leader;

/// On fewer arcs the simplex is as quick by itself.
const FEWEST_ARCS: usize = 2000;
/// With more arcs a node than this, listing them all costs more than annealing.
const MOST_ARCS: usize = 32;
/// An arc takes about this much memory in the network, in a phase and in the best flow so far.
const ARC_BYTES: usize = 160;
/// The first error is the median reduced cost over this. From a larger one, a phase gains nothing.
const FIRST_ERROR: f64 = 8.0;
/// Each phase divides the error by this. Time is flat from 16 to 64.
const SCALING: f64 = 32.0;
/// Two are usual. These many take the error to a trillionth.
const MOST_PHASES: usize = 8;
/// A phase takes a few dozen searches for the distances, and is undone if it takes this many.
/// The first may take more, since without it there is no start.
const FIRST_SEARCHES: usize = 1000;
const LATER_SEARCHES: usize = 160;
/// An arc stays in the next phase if its reduced cost is within this many errors of zero.
/// At 4, too many are missing.
const REACH: f64 = 6.0;
/// An arc is in doubt if it is within that reach and yet at a bound. With fewer than this for each
/// node, the simplex is quicker than another phase.
const FEW_IN_DOUBT: f64 = 2.0;
/// If a phase leaves this share of them, they are ties, which no phase removes.
const TIES: f64 = 0.5;

/// From a coarse start, it pays with this many nodes on each side. A third phase pays from this many in all.
const LARGE_SIDE: usize = 7_500;
const HUGE: usize = 100_000;
/// The error of such a start is about this many times the median reduced cost of its arcs, and each
/// phase divides it by the following.
const COARSE_ERROR: f64 = 1.6;
const COARSE_SCALING: f64 = 8.0;
/// The arcs a node that are priced before each of those phases.
const FAVOURED: usize = 6;

/// Whether the problem has few arcs for each node, or bounds on most of them, and memory to list them.
pub fn suits(engine: &Engine<'_, '_>) -> bool {
    let problem = &engine.problem;
    let arcs = problem.entries().saturating_add(problem.links().len());
    let is_bounded = problem.entries() <= 2 * problem.bounded_count();
    let is_sparse = problem.entries() <= MOST_ARCS * problem.nodes();
    let fits = arcs.saturating_mul(ARC_BYTES) <= engine.room_beside(0);
    fits && (FEWEST_ARCS..phase::MOST_ARCS).contains(&arcs) && (is_sparse || is_bounded)
}

/// `None` if the costs have no scale, or the run must stop.
pub fn start(
    engine: &Engine<'_, '_>,
    found: &Inspection,
    monitor: &mut Monitor<'_>,
) -> Option<Forest> {
    let problem = &engine.problem;
    let mut network = Network::new(problem, &found.start, found.ceiling);
    network.list_all(problem);
    engine.count_reads(problem.legs().len());
    let mut error = network.typical_reduced_cost()? / FIRST_ERROR;
    let mut reach = f64::INFINITY;
    let mut in_doubt_before = f64::INFINITY;
    let mut best = None;
    for searches in std::iter::once(FIRST_SEARCHES).chain([LATER_SEARCHES; MOST_PHASES - 1]) {
        monitor.proceed(engine.passes(), 1.0, None).ok()?;
        let report = || monitor.report(engine.passes(), 1.0, None);
        if !network.refine(error, reach, searches, report).ok()? {
            break;
        }
        reach = REACH * error;
        let is_near = |arc: &Arc| network.reduced_cost(arc).abs() <= reach;
        let arcs = within(&network, reach);
        let in_doubt =
            arcs.iter().filter(|arc| arc.load() != Load::Free && is_near(arc)).count() as f64;
        best = Some((arcs, network.potentials.clone(), error));
        if in_doubt < FEW_IN_DOUBT * problem.nodes() as f64 || in_doubt > TIES * in_doubt_before {
            break;
        }
        in_doubt_before = in_doubt;
        error /= SCALING;
    }

    let (arcs, potentials, error) = best?;
    forest(problem, found, (arcs, potentials), error)
}

/// The same for one large leg between points, on the arcs that a coarse `start` lists and favours. The
/// simplex alone would spend most of its time on moving small errors of those potentials a long way.
pub fn from_coarse(
    engine: &Engine<'_, '_>,
    found: &Inspection,
    start: &Start,
    monitor: &mut Monitor<'_>,
) -> Option<Forest> {
    let problem = &engine.problem;
    let leg = &problem.legs()[0];
    let nodes = problem.nodes();
    let fits = FAVOURED * nodes * ARC_BYTES <= engine.room_beside(0);
    // The nodes of the larger side of a lopsided leg are leaves of the tree, which cost the simplex nothing.
    let is_large = leg.from.len().min(leg.to.len()) >= LARGE_SIDE;
    if !fits || !is_large || leg.cost.points().is_none() {
        return None;
    }
    let mut network = Network::new(problem, &start.potentials, found.ceiling);
    network.list(problem, &start.arcs);
    let mut error = COARSE_ERROR * network.typical_reduced_cost()?;
    let mut reach = f64::INFINITY;
    for _ in 0..if nodes < HUGE { 2 } else { 3 } {
        monitor.proceed(engine.passes(), 1.0, None).ok()?;
        let values = network.potentials[..nodes].to_vec();
        let gibbs = Potentials { values, ..Potentials::zeros(problem) }.reduced_costs(leg);
        engine.count_reads(1);
        network.list(problem, &engine.backend.price(&gibbs, f64::MIN, FAVOURED));
        error /= COARSE_SCALING;
        let report = || monitor.report(engine.passes(), 1.0, None);
        network.refine(error, reach, LATER_SEARCHES, report).ok()?.then_some(())?;
        reach = REACH * error;
    }
    forest(problem, found, (within(&network, reach), network.potentials), error)
}

/// The arcs that carry flow, or whose reduced cost is within `reach` of zero.
fn within(network: &Network, reach: f64) -> Vec<Arc> {
    let matters = |arc: &&Arc| arc.flow > 0 || network.reduced_cost(arc).abs() <= reach;
    network.arcs.iter().filter(matters).copied().collect()
}

/// The basis of a flow on some `arcs`, whose potentials have this `error`.
fn forest(
    problem: &Problem<'_>,
    found: &Inspection,
    (mut arcs, mut values): (Vec<Arc>, Vec<f64>),
    error: f64,
) -> Option<Forest> {
    break_cycles(&mut arcs, values.len());
    let loaded = |arc: &Arc| Loaded {
        tail: arc.tail,
        head: arc.head,
        origin: arc.origin,
        load: arc.load(),
        reduced_cost: arc.reduced_cost(&values),
    };
    let arcs = arcs.iter().map(loaded).collect();
    values.truncate(problem.nodes());
    let potentials = Potentials { values, ..Potentials::zeros(problem) };
    let is_sound = potentials.is_finite_like(&found.start);
    is_sound.then(|| Forest::of_flow(problem, arcs, potentials, error))
}

/// Moves one free arc of each cycle to a bound: by Kruskal's rule, the one that is nearest to it.
fn break_cycles(arcs: &mut [Arc], nodes: usize) {
    let mut free: Vec<&mut Arc> = arcs.iter_mut().filter(|arc| arc.load() == Load::Free).collect();
    free.sort_by_cached_key(|arc| -arc.flow.min(arc.capacity - arc.flow));
    let mut leaders: Vec<usize> = (0..nodes).collect();
    for arc in free {
        let [tail, head] = [arc.tail, arc.head].map(|end| leader(&mut leaders, end as usize));
        leaders[tail] = head;
        if tail == head {
            arc.flow = if arc.flow > arc.capacity / 2 { arc.capacity } else { 0 };
        }
    }
}
