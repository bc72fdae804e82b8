//! The columns that a search has yet to reach, and the nearest of them.

use seqot_simd::{Floats, Isa, Tail};

use super::support::NONE;

/// Nanoseconds for finding the nearest column, and for relaxing a row: each a constant, and so
/// much a column.
const NEAREST: [f64; 2] = [30.0, 0.1];
const RELAX: [f64; 2] = [5.0, 0.25];

/// A row that a search has reached, backward along an arc that carries flow.
#[derive(Clone, Copy)]
pub struct ReachedRow {
    pub row: u32,
    /// That arc, and the place of its column among those reached. The source has neither.
    pub arc: u32,
    pub before: u32,
    /// Its distance, less its potential. A column is at `(cost + price) + offset` by way of it.
    pub offset: f64,
}

/// A column that a search has reached.
#[derive(Clone, Copy)]
pub struct ReachedColumn {
    pub column: u32,
    /// The arc that it was reached by, if that carries flow; and the place of its row.
    pub arc: u32,
    pub before: u32,
    pub distance: f64,
}

/// Dijkstra's queue. A column with room is a *goal*, and comes before others at the same distance.
pub trait Frontier {
    /// Forgets the last search.
    fn restart(&mut self);

    /// Leaves a reached column out for the rest of this search. It must then be given its price.
    fn hide(&mut self, column: usize);

    /// Prices only ever rise, but for their rounding.
    fn set_price(&mut self, column: usize, price: f64);

    fn drop_goal(&mut self, column: usize);

    /// The nearest column by way of `rows`, which are new from the place `first` on.
    fn nearest(&mut self, rows: &[ReachedRow], first: usize) -> Option<ReachedColumn>;

    fn work(&self) -> Work;
}

/// What all searches so far have done.
#[derive(Clone, Copy, Default)]
pub struct Work {
    /// The rows that were read in full.
    pub reads: usize,
    /// About how long that took, as counted and not as timed.
    pub nanoseconds: f64,
}

/// A frontier that relaxes every arc of a row, which for short rows is a few vector instructions.
pub struct WholeRows<'c> {
    costs: Floats<'c>,
    width: usize,
    isa: Isa,
    columns: seqot_simd::Frontier,
    /// Kept between steps only for its memory.
    tails: Vec<Tail>,
    work: Work,
    /// The nanoseconds of finding the nearest column, and of relaxing a row.
    times: [f64; 2],
}

impl<'c> WholeRows<'c> {
    /// For `costs` stored row by row.
    pub fn new(costs: Floats<'c>, prices: &[f64]) -> Self {
        Self {
            costs,
            width: prices.len(),
            isa: Isa::best(),
            columns: seqot_simd::Frontier::new(prices),
            tails: Vec::with_capacity(costs.len() / prices.len()),
            work: Work::default(),
            times: [NEAREST, RELAX].map(|[fixed, each]| fixed + each * prices.len() as f64),
        }
    }
}

impl Frontier for WholeRows<'_> {
    fn restart(&mut self) {
        self.columns.restart();
    }

    fn hide(&mut self, column: usize) {
        self.columns.hide(column);
    }

    fn set_price(&mut self, column: usize, price: f64) {
        self.columns.set_price(column, price);
    }

    fn drop_goal(&mut self, column: usize) {
        self.columns.drop_goal(column);
    }

    #[inline]
    fn nearest(&mut self, rows: &[ReachedRow], first: usize) -> Option<ReachedColumn> {
        self.tails.clear();
        for (reached, place) in rows[first..].iter().zip(first as u32..) {
            self.tails.push(Tail::new(reached.row as usize * self.width, reached.offset, place));
        }
        self.work.reads += self.tails.len();
        self.work.nanoseconds += self.times[0] + self.times[1] * f64::from(self.tails.len() as u32);
        let nearest = self.isa.relax(self.costs, &self.tails, &mut self.columns)?;
        Some(ReachedColumn {
            column: nearest.column as u32,
            arc: NONE,
            before: nearest.tag,
            distance: nearest.distance,
        })
    }

    fn work(&self) -> Work {
        self.work
    }
}
