//! An assignment between large clouds, by augmenting paths on listed arcs.
//!
//! From the prices of a coarser problem, nearly all paths are short. So the searches go in *rounds*, each
//! of which may reach a few times as many columns as the last. One that is cut short still raises the
//! prices as far as it came. The rounds start from the rows and from the columns by turns: a column that
//! is too dear would keep every row's search going, and its own search ends at once. Together these two
//! keep the work linear. Afterwards all arcs are priced, and a row that has a better one takes back its mass.

use super::listed_frontier::Listed;
use super::search::{Outcome, Search};
use super::sides::Sides;
use super::support::{COLUMN, ROW};
use crate::backend::Gibbs;
use crate::engine::Engine;
use crate::exact::rivals::RIVALS;
use crate::exact::simplex::Start;
use crate::monitor::Monitor;
use crate::presolve::amounts::Unit;
use crate::presolve::inspect::Inspection;
use crate::sparse::{gathered, inverse};
use crate::wide::is_whole;
use crate::{Cost, Problem, Solution, StopReason};

/// On fewer nodes the simplex is as quick.
const FEWEST_NODES: usize = 4000;
/// Whole masses may be this large on average. A path carries one or a few units of them.
const LARGEST_MEAN: f64 = 12.0;
/// The columns that a search of the first round may reach, and the factor from round to round.
const FIRST_REACH: usize = 8;
const GROWTH: usize = 3;
/// Once searches have reached this many columns, the prices have moved enough to favour other arcs.
const PRICED_REACH: usize = 200;
/// A round takes the rows in these turns. In one sweep they would push the free columns along before them.
const TURNS: [usize; 4] = [0, 2, 1, 3];
/// The columns that all searches together may reach, for each node, before the simplex takes over.
const MOST_REACHED: usize = 400;
/// The columns that are reached between two reports.
const BETWEEN_REPORTS: usize = 20_000;
/// A gain below this share of the largest potential is rounding.
const SLACK: f64 = 16.0 * f64::EPSILON;

fn suits(problem: &Problem<'_>) -> bool {
    let amounts = &problem.parts().amounts;
    let are_few_units = || {
        let total: f64 = amounts.iter().map(|amount| amount.abs()).sum();
        amounts.iter().all(|&amount| is_whole(amount) && amount != 0.0)
            && total <= LARGEST_MEAN * amounts.len() as f64
    };
    problem.is_chain()
        && problem.nodes() >= FEWEST_NODES
        && (problem.has_equal_masses() || are_few_units())
}

/// The optimum from a coarse `start`, or where the run had to stop. `None` if the simplex must take over.
/// In the `orders` of the rows and of the columns, neighbours are near, which keeps a search in the cache.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: &Inspection,
    (start, orders): (&Start, [&[u32]; 2]),
    monitor: &mut Monitor<'_>,
) -> Option<Solution<'a>> {
    let problem = &engine.problem;
    let leg = &problem.legs()[0];
    let points = leg.cost.points().filter(|_| suits(problem))?;
    let unit = Some(Unit::of(problem)).filter(|unit| unit.fits::<i128>())?;
    let sides = Sides::of(problem, unit);
    let masses = sides.masses();
    let masses = [ROW, COLUMN].map(|side| gathered(&masses[side], orders[side]));
    let mut prices = gathered(&start.potentials.values[leg.to.clone()], orders[COLUMN]);
    if start.arcs.iter().all(|arc| is_whole(arc.2)) {
        prices.iter_mut().for_each(|price| *price = price.round());
    }
    let cost = Cost::of_points(points.select(Some(orders[ROW]), Some(orders[COLUMN])));
    let frontier = Listed::new(cost.shape(), &prices);
    let search = Search::new(&cost, frontier, masses, prices);
    let turned = cost.transposed();
    let costs = [&turned, &cost];
    let mut rounds = Rounds { engine, search, costs, places: orders.map(inverse), reported: 0 };
    let end = rounds.run(start, monitor)?;

    let (mut support, prices) = rounds.search.finish();
    for arc in &mut support.arcs {
        arc.ends = [ROW, COLUMN].map(|side| orders[side][arc.ends[side] as usize]);
    }
    let prices = gathered(&prices, &rounds.places[COLUMN]);
    super::judged(engine, found, &sides, (&support, &prices), end)
}

/// A search on rows and columns in another order.
struct Rounds<'r, 'a, 'b> {
    engine: &'r Engine<'a, 'b>,
    search: Search<'r, Listed>,
    /// The costs after one turn, and after two.
    costs: [&'r Cost<'r>; 2],
    /// The place in that order of each row, and of each column.
    places: [Vec<u32>; 2],
    /// The columns that had been reached at the last report.
    reported: usize,
}

impl Rounds<'_, '_, '_> {
    /// `None` if the search is blocked, or takes too long.
    fn run(&mut self, start: &Start, monitor: &mut Monitor<'_>) -> Option<Result<(), StopReason>> {
        let leg = &self.engine.problem.legs()[0];
        let favoured = self.favoured(&start.potentials.reduced_costs(leg), f64::MIN, RIVALS);
        self.list(start.arcs.iter().chain(&favoured));
        let mut reach = FIRST_REACH;
        let mut is_priced = false;
        loop {
            for cost in self.costs {
                self.round(reach, monitor)?;
                self.search.frontier.turn();
                self.search.turn(cost, self.search.frontier.prices.clone());
                reach = reach.saturating_mul(GROWTH);
            }
            if let Err(reason) = monitor.proceed(self.engine.passes(), self.unsent(), None) {
                return Some(Err(reason));
            }
            let is_due = !is_priced && reach > PRICED_REACH;
            if is_due || self.unsent() == 0.0 {
                is_priced = true;
                if self.take_back_where_arcs_gain() {
                    reach = FIRST_REACH;
                } else if self.unsent() == 0.0 {
                    return Some(Ok(()));
                }
            }
        }
    }

    /// The share of the rows that have mass left.
    fn unsent(&self) -> f64 {
        let left = &self.search.left[ROW];
        left.iter().filter(|&&left| left > 0).count() as f64 / left.len() as f64
    }

    /// Sends the mass of each row whose search ends within this many columns. It ends early if the run must.
    fn round(&mut self, reach: usize, monitor: &mut Monitor<'_>) -> Option<()> {
        let unsent = self.unsent();
        let rows = self.search.left[ROW].len();
        for row in TURNS.into_iter().flat_map(|first| (first..rows).step_by(TURNS.len())) {
            while self.search.left[ROW][row] > 0 {
                let reached = self.search.frontier.reached;
                (reached <= MOST_REACHED * self.engine.problem.nodes()).then_some(())?;
                if reached >= self.reported + BETWEEN_REPORTS {
                    self.reported = reached;
                    if monitor.report(self.engine.passes(), unsent, None).is_err() {
                        return Some(());
                    }
                }
                match self.search.send(row, |_, columns| columns <= reach) {
                    Outcome::Sent => {}
                    Outcome::Late => break,
                    Outcome::Blocked => return None,
                }
            }
        }
        Some(())
    }

    fn favoured(&self, gibbs: &Gibbs<'_>, floor: f64, per_node: usize) -> Vec<(usize, usize, f64)> {
        self.engine.count_reads(1);
        self.engine.backend.price(gibbs, floor, per_node)
    }

    /// Lists the arcs that gain, and returns whether there are any.
    fn take_back_where_arcs_gain(&mut self) -> bool {
        let frontier = &self.search.frontier;
        let of_rows = frontier.row_potentials();
        let largest = of_rows.iter().chain(&frontier.prices).fold(0.0, |top, f| f.abs().max(top));
        let gibbs = Gibbs {
            rows: gathered(&of_rows, &self.places[ROW]),
            columns: self.places[COLUMN].iter().map(|&k| -frontier.prices[k as usize]).collect(),
            ..Gibbs::new(&self.engine.problem.legs()[0].cost, 1.0)
        };
        let arcs = self.favoured(&gibbs, SLACK * largest, RIVALS / 2);
        arcs.iter().for_each(|&(j, ..)| self.search.take_back(self.places[ROW][j] as usize));
        if !arcs.is_empty() {
            self.list(arcs.iter());
        }
        !arcs.is_empty()
    }

    fn list<'l>(&mut self, arcs: impl Iterator<Item = &'l (usize, usize, f64)> + Clone) {
        let [rows, columns] = &self.places;
        let placed = arcs.map(|&(j, k, cost)| (rows[j] as usize, columns[k] as usize, cost));
        self.search.frontier.list(placed);
    }
}
