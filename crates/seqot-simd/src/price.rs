//! Finding the best few arcs of each row and the best of each column, in one read.

use crate::floats::for_floats;
use crate::isa::kernel;
use crate::lanes::{CACHE_LINE, WIDEST, prefetch_by};
use crate::{FloatRow, Floats};

/// The exponents that are compared before any is offered, one for each bit of a mask.
const BLOCK: usize = u64::BITS as usize;
/// A wider row would push the next one out of the cache.
const WIDEST_PREFETCHED: usize = 16_384;

/// The best exponents seen so far. Of equal ones the earlier is kept.
#[derive(Clone, Debug)]
pub struct Shortlist {
    floor: f64,
    most: usize,
    /// What an exponent must reach to join `row`.
    bar: f64,
    /// The best of the current row, as exponent and column, best first.
    pub row: Vec<(f64, u32)>,
    /// For each column, what an exponent must reach to be its best, and the row of that so far.
    bars: Vec<f64>,
    /// `u32::MAX` where no exponent has been above the floor.
    pub best_rows: Vec<u32>,
}

impl Shortlist {
    /// For exponents above the finite `floor`, and `most` of them a row.
    pub fn new(columns: usize, floor: f64, most: usize) -> Self {
        let floor = floor.next_up();
        let best_rows = vec![u32::MAX; columns];
        Self { floor, most, bar: floor, row: Vec::new(), bars: vec![floor; columns], best_rows }
    }

    /// Empties the list of the row.
    pub fn next_row(&mut self) {
        self.row.clear();
        self.bar = self.floor;
    }

    /// Offers one exponent.
    #[inline(always)]
    pub fn offer(&mut self, row: usize, column: usize, exponent: f64) {
        if exponent >= self.bars[column] {
            self.bars[column] = exponent.next_up();
            self.best_rows[column] = row as u32;
        }
        if exponent >= self.bar {
            if self.row.len() < self.most {
                self.row.push((exponent, 0));
            }
            let mut at = self.row.len() - 1;
            while at > 0 && self.row[at - 1].0 < exponent {
                self.row[at] = self.row[at - 1];
                at -= 1;
            }
            self.row[at] = (exponent, column as u32);
            if self.row.len() == self.most {
                self.bar = self.row[self.most - 1].0.next_up();
            }
        }
    }
}

kernel! {
    /// Offers `list` a part of row `number` that begins at column `first`.
    pub fn price<'a, V>(row: impl Into<FloatRow<'a>>, number: usize, first: usize, list: &'a mut Shortlist) -> () {
        let row = row.trimmed();
        let width = list.bars.len();
        let mut exponents = [0.0; BLOCK + WIDEST];
        for start in (0..row.costs.len()).step_by(BLOCK) {
            let block = start..row.costs.len().min(start + BLOCK);
            let bars = &list.bars[first + block.start..first + block.end];
            let part = row.part(block);
            let bar = V::splat(list.bar);
            let mut chosen = 0_u64;
            prefetch_next_row(part.costs, width);
            for_floats!(V, part.costs, |costs, at, end| {
                let found = part.exponents(costs, at, end);
                found.store(&mut exponents[at..]);
                chosen |= u64::from(found.at_least(V::read(&bars[at..end], 0.0).min(bar))) << at;
            });
            while chosen != 0 {
                let at = chosen.trailing_zeros() as usize;
                list.offer(number, first + start + at, exponents[at]);
                chosen &= chosen - 1;
            }
        }
    }
}

/// A row is read from its middle, where reading ahead in the last one has not been.
#[inline(always)]
fn prefetch_next_row(block: Floats<'_>, width: usize) {
    fn lines<T>(block: &[T], width: usize) {
        for at in (0..BLOCK).step_by(CACHE_LINE / size_of::<T>()) {
            prefetch_by::<T, false>(block, at, width * size_of::<T>());
        }
    }
    match block {
        _ if width > WIDEST_PREFETCHED => {}
        Floats::Double(block) => lines(block, width),
        Floats::Single(block) => lines(block, width),
    }
}
