//! Pricing a small matrix many times, in whole numbers of 32 bits.
//!
//! Each number has its row in its lowest bits, so the least of a column names that row too. A pricing
//! then takes two instructions for a register of twice as many arcs.

use crate::Isa;
use crate::isa::kernel;
use crate::lanes::{STRIP, for_lanes};

/// The bits that hold the row.
const ROW_BITS: u32 = 9;
/// The largest number of steps. A sum of three fits in the other bits.
const MOST_STEPS: f64 = (1 << (i32::BITS - ROW_BITS - 3)) as f64;

/// The reduced costs `(cost - row) + column` of a small matrix, in whole steps.
///
/// Potentials are those of the rows and then of the columns. The arcs that it finds are only good
/// guesses, which the caller checks on the true costs.
#[derive(Debug)]
pub struct RoughCosts {
    rows: usize,
    steps_per_cost: f64,
    /// The potentials that the costs were reduced by, and by how much each has moved since.
    origins: Vec<f64>,
    moves: Vec<i32>,
    /// For each strip of columns, each row.
    entries: Vec<[i32; STRIP]>,
    /// The least of each column at the last pricing.
    least: Vec<[i32; STRIP]>,
}

impl RoughCosts {
    /// The most rows.
    pub const MOST_ROWS: usize = 1 << ROW_BITS;

    /// Room for a matrix of this shape.
    ///
    /// # Panics
    ///
    /// If it has no rows, or more than [`MOST_ROWS`](Self::MOST_ROWS).
    pub fn new(rows: usize, columns: usize) -> Self {
        assert!((1..=Self::MOST_ROWS).contains(&rows));
        let strips = columns.div_ceil(STRIP);
        Self {
            rows,
            steps_per_cost: 0.0,
            origins: vec![f64::INFINITY; rows + strips * STRIP],
            moves: vec![0; rows + strips * STRIP],
            entries: vec![[0; STRIP]; rows * strips],
            least: vec![[0; STRIP]; strips],
        }
    }

    /// Rounds the `costs`, stored row by row, to about a millionth of `reach`. Reduced costs and moves
    /// of the `potentials` beyond that are cut to it.
    pub fn fill(&mut self, isa: Isa, costs: &[f64], potentials: &[f64], reach: f64) {
        self.steps_per_cost = MOST_STEPS / reach;
        self.origins[..potentials.len()].copy_from_slice(potentials);
        isa.round_costs(costs, self);
    }

    /// The difference of two neighbouring numbers, as a cost.
    #[inline]
    pub fn step(&self) -> f64 {
        self.steps_per_cost.recip()
    }

    /// The best row of `column` at the last pricing.
    #[inline]
    pub fn best_row(&self, column: usize) -> usize {
        self.least.as_flattened()[column] as usize % Self::MOST_ROWS
    }
}

/// `steps` as a whole number above the bits of the row. NaN counts as the largest.
#[inline(always)]
fn whole(steps: f64) -> i32 {
    let steps = if steps < MOST_STEPS { steps } else { MOST_STEPS };
    let steps = if steps > -MOST_STEPS { steps } else { -MOST_STEPS };
    // SAFETY: it is finite and within the range of `i32`. The checked cast does not run in vector code.
    (unsafe { steps.to_int_unchecked::<i32>() }) << ROW_BITS
}

kernel! {
    fn round_costs<'a, V>(costs: &'a [f64], rough: &'a mut RoughCosts) -> () {
        let (of_rows, of_columns) = rough.origins.split_at(rough.rows);
        let columns = costs.len() / rough.rows;
        let steps_per_cost = rough.steps_per_cost;
        let strips = rough.entries.chunks_exact_mut(rough.rows).zip(of_columns.as_chunks::<STRIP>().0);
        for (first, (entries, of_columns)) in (0..).step_by(STRIP).zip(strips) {
            for (row, (entries, of_row)) in entries.iter_mut().zip(of_rows).enumerate() {
                // Past the end of a row a strip holds the next, which infinite potentials hide.
                let rest = &costs[row * columns + first..];
                let mut padded = [0.0; STRIP];
                let costs = rest.first_chunk::<STRIP>().unwrap_or_else(|| {
                    padded[..rest.len()].copy_from_slice(rest);
                    &padded
                });
                let mut rounded = [0; STRIP];
                for lane in 0..STRIP {
                    let reduced_cost = (costs[lane] - of_row) + of_columns[lane];
                    rounded[lane] = whole(reduced_cost * steps_per_cost) | row as i32;
                }
                *entries = rounded;
            }
        }
    }
}

kernel! {
    /// Finds the best row of each column at these `potentials`, and returns about the least reduced cost.
    /// A row of `-inf` and a column of `+inf` have no arcs.
    pub fn price_roughly<'a, V>(rough: &'a mut RoughCosts, potentials: &'a [f64]) -> f64 {
        let steps_per_cost = rough.steps_per_cost;
        for ((moved, now), origin) in rough.moves.iter_mut().zip(potentials).zip(&rough.origins) {
            // An infinite potential has not moved.
            *moved = whole(if now == origin { 0.0 } else { (now - origin) * steps_per_cost });
        }
        let (of_rows, of_columns) = rough.moves.split_at(rough.rows);
        let strips = rough.entries.chunks_exact(rough.rows).zip(of_columns.as_chunks::<STRIP>().0);
        let mut overall = [i32::MAX; STRIP];
        for ((entries, of_columns), out) in strips.zip(&mut rough.least) {
            let least = V::least_in_columns(entries, of_rows);
            *out = least;
            for lane in 0..STRIP {
                overall[lane] = overall[lane].min(least[lane] + of_columns[lane]);
            }
        }
        f64::from(overall.into_iter().fold(i32::MAX, i32::min) >> ROW_BITS) * rough.step()
    }
}

kernel! {
    /// The least `(cost - row) + column` of `costs`, stored row by row, with the potentials of the `rows`
    /// and `columns`.
    pub fn least_reduced_cost<'a, V>(costs: &'a [f64], rows: &'a [f64], columns: &'a [f64]) -> f64 {
        let mut overall = V::splat(f64::INFINITY);
        for (costs, &row) in costs.chunks_exact(columns.len()).zip(rows) {
            let mut least = V::splat(f64::INFINITY);
            for_lanes!(V, columns.len(), |at, end| {
                let onward = V::read(&columns[at..end], f64::INFINITY);
                least = ((V::read(&costs[at..end], 0.0) - V::splat(row)) + onward).min(least);
            });
            overall = least.min(overall);
        }
        -(V::splat(0.0) - overall).largest()
    }
}
