//! From a problem of one leg to the rows and columns of a search, and back.

use super::support::{COLUMN, ROW, Support};
use crate::dual::c_transform;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::exact::residue::is_residue;
use crate::presolve::amounts::Unit;
use crate::presolve::inspect::Inspection;
use crate::{Cost, Problem, SparseMatrix};

/// The most bytes for a copy of costs that are stored across the rows that are searched.
const LARGEST_COPY: usize = 256_000_000;

/// The problem as the search sees it: rows that must send all of their mass, and columns that take it.
pub struct Sides<'p, 'a> {
    problem: &'p Problem<'a>,
    unit: Unit,
    /// Whether the rows are the sinks. They are where supply may stay unused, or costs are stored so.
    turned: bool,
    /// The first node of the rows, and of the columns.
    firsts: [usize; 2],
}

impl<'p, 'a> Sides<'p, 'a> {
    pub fn of(problem: &'p Problem<'a>, unit: Unit) -> Self {
        let leg = &problem.legs()[0];
        let turned = problem.is_grounded() || leg.cost.is_transposed();
        let firsts = if turned { [leg.to.start, 0] } else { [0, leg.to.start] };
        Self { problem, unit, turned, firsts }
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        let (sources, sinks) = self.problem.legs()[0].cost.shape();
        if self.turned { (sinks, sources) } else { (sources, sinks) }
    }

    /// The costs, so that a row is quick to read, and if they `must_be_stored` as one slice.
    /// `None` if there is no room for a copy that this needs.
    pub fn cost(&self, engine: &Engine<'a, '_>, must_be_stored: bool) -> Option<Cost<'a>> {
        let given = &self.problem.legs()[0].cost;
        let cost = if self.turned { given.transposed() } else { given.clone() };
        if cost.stored().is_some() || !(cost.is_transposed() || must_be_stored) {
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
    pub fn masses(&self) -> [Vec<i128>; 2] {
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
    pub fn first_prices(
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

    pub fn flows(&self, support: &Support) -> SparseMatrix {
        let problem = self.problem;
        let leg = &problem.legs()[0];
        let gross = &problem.parts().gross;
        let flows = support.arcs.iter().filter(|arc| arc.flow > 0).filter_map(|arc| {
            let [row, column] = arc.ends.map(|end| end as usize);
            let (j, k) = if self.turned { (column, row) } else { (row, column) };
            let flow = self.unit.mass(arc.flow);
            let throughput = gross[j].min(gross[leg.to.start + k]);
            (!is_residue(problem, flow, problem.mass(), throughput)).then_some((j, k, flow))
        });
        // The support is a forest, so no arc comes twice.
        SparseMatrix::sorted(leg.cost.shape(), flows)
    }

    /// Potentials at which the arcs in use are tight. A node without mass has an infinite one.
    pub fn potentials(&self, support: &Support, prices: &[f64]) -> Potentials {
        let mut potentials = Potentials::zeros(self.problem);
        potentials.values.fill(f64::INFINITY);
        for arc in support.arcs.iter().filter(|arc| arc.flow > 0) {
            let [row, column] = arc.ends.map(|end| end as usize);
            let price = prices[column];
            potentials.values[self.firsts[ROW] + row] = self.sign() * (arc.cost + price);
        }
        let columns = potentials.values[self.firsts[COLUMN]..].iter_mut().zip(prices);
        for (potential, price) in columns.filter(|(_, price)| price.is_finite()) {
            *potential = self.sign() * price;
        }
        potentials
    }
}
