//! Finding the best few arcs of each row and the best of each column, in one read.

use crate::FloatRow;
use crate::floats::for_floats;
use crate::isa::kernel;
use crate::lanes::WIDEST;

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
        let mut lanes = [0.0; WIDEST];
        for_floats!(V, row.costs, |costs, at, end| {
            let found = row.exponents(costs, at, end);
            let bars = V::read(&list.bars[first + at..first + end], 0.0);
            let mut chosen = found.at_least(bars.min(V::splat(list.bar)));
            if chosen != 0 {
                found.store(&mut lanes);
            }
            while chosen != 0 {
                let lane = chosen.trailing_zeros() as usize;
                list.offer(number, first + at + lane, lanes[lane]);
                chosen &= chosen - 1;
            }
        });
    }
}
