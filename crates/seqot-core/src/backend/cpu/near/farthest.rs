//! The largest distance between two clouds.

use seqot_simd::Norm;

use super::Near;
use crate::cost::{Cell, Distances, Tree};

/// Boxes that could add less than this share are passed over, or equal points would all be compared.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The largest cost of the leg, to within its rounding.
pub(crate) fn highest(near: &Near<'_, '_>) -> f64 {
    if near.mask.as_ref().is_some_and(|mask| !mask.values.is_empty()) {
        return f64::INFINITY;
    }
    let [rows, columns] = near.trees();
    let mut search =
        Search { rows, columns, sorted: near.sorted(), highest: 0.0, block: Vec::new() };
    search.descend([rows.root(), columns.root()]);
    search.highest
}

struct Search<'t> {
    rows: &'t Tree,
    columns: &'t Tree,
    sorted: Distances,
    highest: f64,
    block: Vec<f64>,
}

impl Search<'_> {
    fn descend(&mut self, [from, to]: [Cell; 2]) {
        if from.level == 0 && to.level == 0 {
            let (rows, columns) = (self.rows.places(from), self.columns.places(to));
            let costs = self.sorted.block(rows, columns, &mut self.block);
            self.highest = costs.iter().copied().fold(self.highest, f64::max);
            return;
        }
        let mut pairs: Vec<[Cell; 2]> = match from.level > to.level {
            true => self.rows.halves(from).map(|half| [half, to]).collect(),
            false => self.columns.halves(to).map(|half| [from, half]).collect(),
        };
        pairs.sort_by(|&x, &y| self.most(y).total_cmp(&self.most(x)));
        for pair in pairs {
            if self.most(pair) > (1.0 + ROUNDING) * self.highest {
                self.descend(pair);
            }
        }
    }

    /// The cost between the far corners of two boxes.
    fn most(&self, [from, to]: [Cell; 2]) -> f64 {
        let (from, to) = (self.rows.extent(from), self.columns.extent(to));
        let spans = (0..self.sorted.dimensions())
            .map(|x| (from.centre[x] - to.centre[x]).abs() + from.half[x] + to.half[x]);
        let square = || spans.clone().map(|span| span * span).sum::<f64>();
        self.sorted.rate
            * match self.sorted.norm {
                Norm::Absolute => spans.clone().sum(),
                Norm::Squared => square(),
                Norm::Root => square().sqrt(),
                Norm::Angle => 2.0 * (0.5 * square().sqrt()).min(1.0).asin(),
            }
    }
}
