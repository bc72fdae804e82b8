//! Shortest augmenting paths on one dense leg, for assignments and for small problems.
//!
//! The rows send their mass one after another, each along the shortest paths to columns with room,
//! as in Jonker and Volgenant's method. Prices are in `f64`. The simplex takes over if the searches fall
//! behind their [`Pace`], or the prices lack the digits for a proof. Unequal masses go by [`pivots`] where they can.

mod frontier;
pub mod listed;
mod listed_frontier;
mod pace;
mod pivots;
mod search;
mod shortlists;
mod sides;
mod support;

use frontier::{Frontier, WholeRows};
use pace::Pace;
use search::{Outcome, Search};
use shortlists::Shortlists;
use sides::Sides;
use support::{COLUMN, ROW, Support};

use crate::certify::{certificate, tight};
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::amounts::Unit;
use crate::presolve::inspect::Inspection;
use crate::problem::Role;
use crate::{Problem, Solution, StopReason};

/// With unequal masses a search takes in whole trees, which beyond this many nodes is too slow.
const FEW_NODES: usize = 128;
/// Up to this many columns, relaxing a whole row is quicker than keeping a queue of its best arcs.
const SHORT_ROW: usize = 400;
/// The nanoseconds of work between two reports.
const BETWEEN_REPORTS: f64 = 1e6;

/// The optimum, or where the run had to stop. `None` if the simplex must take over.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: &Inspection,
    monitor: &mut Monitor<'_>,
) -> Option<Solution<'a>> {
    let problem = &engine.problem;
    let unit = suits(problem).then(|| Unit::of(problem)).filter(|unit| unit.fits::<i128>())?;
    let sides = Sides::of(problem, unit);
    let is_short = sides.shape().1 <= SHORT_ROW;
    let takes_pivots = pivots::suit(problem);
    let cost = sides.cost(engine, is_short || takes_pivots)?;
    let masses = sides.masses();
    let prices = sides.first_prices(engine, found, &masses[COLUMN])?;
    let begun = monitor.proceed(engine.passes(), 1.0, None);
    if begun.is_ok()
        && takes_pivots
        && let Some((support, prices)) = pivots::optimum(engine, &cost, &masses, &prices)
    {
        return judged(engine, found, &sides, (&support, &prices), begun);
    }
    if takes_pivots && problem.nodes() > FEW_NODES {
        return None;
    }
    let (end, (support, prices)) = if is_short {
        let frontier = WholeRows::new(cost.stored()?, &prices);
        let mut search = Search::new(&cost, frontier, masses, prices);
        (send_all(&mut search, begun, engine, monitor)?, search.finish())
    } else {
        let frontier = Shortlists::new(&cost, &prices);
        let mut search = Search::new(&cost, frontier, masses, prices);
        (send_all(&mut search, begun, engine, monitor)?, search.finish())
    };
    judged(engine, found, &sides, (&support, &prices), end)
}

/// The solution at the `end` of the searches. `None` if their prices lack the digits for a proof.
fn judged<'a>(
    engine: &Engine<'a, '_>,
    found: &Inspection,
    sides: &Sides<'_, 'a>,
    (support, prices): (&Support, &[f64]),
    end: Result<(), StopReason>,
) -> Option<Solution<'a>> {
    let flows = sides.flows(support);
    let potentials = sides.potentials(support, prices);
    match end {
        Ok(()) => tight::solution(engine, flows, potentials, found.ceiling),
        Err(reason) => Some(certificate::of_flows(engine, vec![flows], potentials).stopped(reason)),
    }
}

fn suits(problem: &Problem<'_>) -> bool {
    const { assert!(FEW_NODES <= SHORT_ROW, "long rows are only for assignments") };
    let [leg] = problem.legs() else { return false };
    let has_no_rule =
        problem.has_only_ends() && problem.links().iter().all(|link| link.role == Role::Spare);
    // Between many points in few dimensions, paths from cold prices are long.
    let is_worth_it = problem.nodes() <= FEW_NODES
        || pivots::suit(problem)
        || (leg.cost.points().is_none() && problem.has_equal_masses());
    has_no_rule && !leg.cost.is_sparse() && is_worth_it
}

/// `None` if the search is blocked or falls behind. All of it counts as one iteration.
fn send_all(
    search: &mut Search<'_, impl Frontier>,
    begun: Result<(), StopReason>,
    engine: &Engine<'_, '_>,
    monitor: &mut Monitor<'_>,
) -> Option<Result<(), StopReason>> {
    let rows = search.left[ROW].len();
    let columns = search.left[COLUMN].len();
    let mut pace = Pace::new(rows, columns);
    let mut reported = 0.0;
    let mut end = Some(begun);
    let mut row = 0;
    while row < rows && end == Some(Ok(())) {
        let work = search.work();
        // A cost takes about a nanosecond to read, even where the pace does not count it.
        let done = work.nanoseconds.max((work.reads * columns) as f64);
        if search.left[ROW][row] <= 0 {
            row += 1;
        } else if done >= reported + BETWEEN_REPORTS {
            reported = done;
            let unsent = (rows - row) as f64 / rows as f64;
            end = Some(monitor.report(engine.passes(), unsent, None));
        } else if search.send(row, |nanoseconds, _| pace.allows(nanoseconds, row)) != Outcome::Sent
        {
            end = None;
        }
    }
    engine.count_reads(search.work().reads.div_ceil(rows));
    end
}
