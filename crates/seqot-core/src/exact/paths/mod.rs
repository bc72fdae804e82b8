//! Shortest augmenting paths on one dense leg, for assignments and for small problems.
//!
//! The rows send their mass one after another, each along the shortest paths to columns with room
//! (Jonker and Volgenant, 1987). Prices are in `f64`. The simplex takes over if the searches fall
//! behind their [`Pace`], or the prices lack the digits for a proof.

mod pace;
mod search;
mod support;

use pace::Pace;
use search::{Outcome, Search};
use support::{COLUMN, ROW};

use super::residue::is_residue;
use crate::certify::{certificate, tight};
use crate::dual::c_transform;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::amounts::Unit;
use crate::presolve::inspect::Inspection;
use crate::problem::Role;
use crate::{Cost, Problem, Solution, SparseMatrix, StopReason};

/// With unequal masses a search takes in whole trees, which beyond this many arcs is too slow.
const SMALL: usize = 128 * 128;
/// The most bytes for a copy of costs that are stored across the rows that are searched.
const LARGEST_COPY: usize = 256_000_000;
/// The costs that are read between two reports: about a millisecond's worth.
const BETWEEN_REPORTS: usize = 4_000_000;

/// The optimum, or where the run had to stop. `None` if the simplex must take over.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: &Inspection,
    monitor: &mut Monitor<'_>,
) -> Option<Solution<'a>> {
    let problem = &engine.problem;
    let unit = suits(problem).then(|| Unit::of(problem)).filter(|unit| unit.fits::<i128>())?;
    let sides = Sides::of(problem, unit);
    let cost = sides.cost(engine)?;
    let masses = sides.masses();
    let prices = sides.first_prices(engine, found, &masses[COLUMN])?;
    let mut search = Search::new(&cost, masses, prices);
    let end = send_all(&mut search, engine, monitor);
    engine.count_reads(search.scans.div_ceil(cost.shape().0));
    if std::env::var_os("TRACE").is_some() {
        eprintln!(
            "scans {} done {} of {}",
            search.scans,
            search.left[ROW].iter().filter(|x| **x == 0).count(),
            cost.shape().0
        );
    }
    let stop = end?.err();
    let flows = sides.flows(&search);
    let potentials = sides.potentials(&search);
    if std::env::var_os("TRACE").is_some()
        && stop.is_none()
        && tight::solution(engine, flows.clone(), potentials.clone(), found.ceiling).is_none()
    {
        eprintln!("UNPROVED");
    }
    match stop {
        Some(reason) => {
            Some(certificate::of_flows(engine, vec![flows], potentials).stopped(reason))
        }
        None => tight::solution(engine, flows, potentials, found.ceiling),
    }
}

fn suits(problem: &Problem<'_>) -> bool {
    let [leg] = problem.legs() else { return false };
    let has_no_rule =
        problem.has_only_ends() && problem.links().iter().all(|link| link.role == Role::Spare);
    let amounts = &problem.parts().amounts;
    let is_assignment = || amounts.iter().all(|amount| amount.abs() == amounts[0]);
    // Between many points in few dimensions, paths are long.
    let is_worth_it =
        leg.cost.entries() <= SMALL || (leg.cost.points().is_none() && is_assignment());
    has_no_rule && !leg.cost.is_sparse() && is_worth_it
}

/// `None` if the search is blocked or falls behind.
fn send_all(
    search: &mut Search<'_>,
    engine: &Engine<'_, '_>,
    monitor: &mut Monitor<'_>,
) -> Option<Result<(), StopReason>> {
    let rows = search.left[ROW].len();
    let columns = search.left[COLUMN].len();
    if let Err(reason) = monitor.proceed(engine.passes(), 1.0, None) {
        return Some(Err(reason));
    }
    let pace = Pace::new((rows, columns));
    let mut allowed = 0;
    let mut reported = 0;
    for row in 0..rows {
        while search.left[ROW][row] > 0 {
            if search.scans > allowed {
                allowed = pace.allowed(row);
                if std::env::var_os("NOPACE").is_some() {
                    allowed = usize::MAX;
                }
            }
            if search.scans > allowed || search.send(row) == Outcome::Blocked {
                return None;
            }
        }
        if (search.scans - reported) * columns >= BETWEEN_REPORTS {
            reported = search.scans;
            let unsent = (rows - row - 1) as f64 / rows as f64;
            if let Err(reason) = monitor.report(engine.passes(), unsent, None) {
                return Some(Err(reason));
            }
        }
    }
    Some(Ok(()))
}

/// The problem as the search sees it: rows that must send all of their mass, and columns that take it.
struct Sides<'p, 'a> {
    problem: &'p Problem<'a>,
    unit: Unit,
    /// Whether the rows are the sinks. They are where supply may stay unused, or costs are stored so.
    turned: bool,
    /// The first node of the rows, and of the columns.
    firsts: [usize; 2],
}

impl<'p, 'a> Sides<'p, 'a> {
    fn of(problem: &'p Problem<'a>, unit: Unit) -> Self {
        let leg = &problem.legs()[0];
        let turned = problem.is_grounded() || leg.cost.is_transposed();
        let firsts = if turned { [leg.to.start, 0] } else { [0, leg.to.start] };
        Self { problem, unit, turned, firsts }
    }

    /// The costs, so that a row is quick to read. `None` if there is no room for a copy that this needs.
    fn cost(&self, engine: &Engine<'a, '_>) -> Option<Cost<'a>> {
        let given = &self.problem.legs()[0].cost;
        let cost = if self.turned { given.transposed() } else { given.clone() };
        if cost.stored().is_some() || (!cost.is_transposed() && cost.entries() > SMALL) {
            return Some(cost);
        }
        if cost.entries() > LARGEST_COPY.min(engine.room_beside(0)) / size_of::<f64>() {
            return None;
        }
        engine.count_reads(1);
        let (rows, columns) = cost.shape();
        Cost::row_major(rows, columns, cost.to_dense().ok()?).ok()
    }

    /// The masses of the rows and of the columns, in whole units.
    fn masses(&self) -> [Vec<i128>; 2] {
        let mut sources: Vec<i128> = self.unit.net_supplies(self.problem);
        let sinks = self.problem.legs()[0].to.clone();
        let demands = sources[sinks.clone()].iter().map(|net| -net).collect();
        sources.truncate(sinks.start);
        if self.turned { [demands, sources] } else { [sources, demands] }
    }

    /// The price of a column is its potential, or where the sides are turned the negative of that.
    fn sign(&self) -> f64 {
        if self.turned { -1.0 } else { 1.0 }
    }

    /// Prices at which each column has an arc that is as good as any. A source that may keep its
    /// supply must start at the ground, where it then stays until it is spent.
    fn first_prices(
        &self,
        engine: &Engine<'a, '_>,
        found: &Inspection,
        rooms: &[i128],
    ) -> Option<Vec<f64>> {
        let start = &found.start;
        let mut prices = match () {
            _ if self.problem.is_grounded() => vec![0.0; rooms.len()],
            _ if self.turned => start.values[..rooms.len()].iter().map(|f| -f).collect(),
            _ => c_transform::of_tails(engine, start, 1),
        };
        for (price, &room) in prices.iter_mut().zip(rooms) {
            match room {
                0 => *price = f64::INFINITY,
                _ if room < 0 || !price.is_finite() => return None,
                _ => {}
            }
        }
        Some(prices)
    }

    fn flows(&self, search: &Search<'_>) -> SparseMatrix {
        let problem = self.problem;
        let leg = &problem.legs()[0];
        let gross = &problem.parts().gross;
        let mut flows = Vec::with_capacity(search.support.arcs.len());
        for arc in search.support.arcs.iter().filter(|arc| arc.flow > 0) {
            let [row, column] = arc.ends.map(|end| end as usize);
            let (j, k) = if self.turned { (column, row) } else { (row, column) };
            let flow = self.unit.mass(arc.flow);
            if !is_residue(problem, flow, problem.mass(), gross[j].min(gross[leg.to.start + k])) {
                flows.push((j, k, flow));
            }
        }
        SparseMatrix::summed(leg.cost.shape(), flows)
    }

    /// Potentials at which the arcs in use are tight. A node without mass has an infinite one.
    fn potentials(&self, search: &Search<'_>) -> Potentials {
        let mut potentials = Potentials::zeros(self.problem);
        potentials.values.fill(f64::INFINITY);
        for arc in search.support.arcs.iter().filter(|arc| arc.flow > 0) {
            let [row, column] = arc.ends.map(|end| end as usize);
            let price = search.prices[column];
            potentials.values[self.firsts[ROW] + row] = self.sign() * (arc.cost + price);
        }
        let columns = potentials.values[self.firsts[COLUMN]..].iter_mut().zip(&search.prices);
        for (potential, price) in columns.filter(|(_, price)| price.is_finite()) {
            *potential = self.sign() * price;
        }
        potentials
    }
}
