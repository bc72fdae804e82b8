//! Small groups of rows whose costs are alike, found from the costs alone.
//!
//! Adding a constant to a row changes no optimal plan, so two rows are alike if their *differences*
//! between columns are. A few such differences place each row in space: under the squared distance
//! they are linear in its point. That space is then cut in two again and again.

use std::ops::Range;

use crate::cost::Grid;
use crate::sum::golden_share;
use crate::{Cost, SparseMatrix};

/// The differences that place a row. More do not make the groups better.
const AXES: usize = 8;
/// The most rows in a group; most have about three. Time is flat from 4 to 7.
pub const LARGEST: usize = 5;
/// Cuts at the mean part clusters and peel off outliers. From this depth on they are at the median,
/// which bounds the work.
const DEEPEST_MEAN: u32 = 48;
/// The rows that the spread of an axis is read from.
const SAMPLE: usize = 64;
/// No place is further out than this, so that sums of squares stay finite in `f32`.
const FURTHEST: f64 = 1e15;

type Place = [f32; AXES];

/// The groups of the rows of a cost.
pub struct Groups {
    /// The group of each row.
    pub of_row: Vec<u32>,
    /// The row that stands for each group, in rising order.
    pub centres: Vec<u32>,
    /// Where the live rows of each group are in `order`.
    members: Vec<Range<usize>>,
    order: Vec<u32>,
}

/// The `i`th of a sequence that spreads evenly below `len`, and falls in step with no grid.
pub fn scattered(i: usize, len: usize) -> usize {
    (golden_share(i + 1) * len as f64) as usize
}

impl Groups {
    /// Groups of at most `largest` of the `live` rows, which must be at least one. The other rows
    /// carry nothing, and are counted to the first group.
    pub fn new(cost: &Cost<'_>, live: &[u32], largest: usize, ceiling: f64) -> Self {
        let mut order = live.to_vec();
        let mut cells = Vec::new();
        if largest == 1 {
            cells.extend(live.iter().enumerate().map(|(at, &row)| (row, at..at + 1)));
        } else {
            let mut placed = placed(cost, live, ceiling);
            let mut first = 0;
            cut(&mut placed, largest, 0, &mut |cell| {
                cells.push((centre(cell), first..first + cell.len()));
                first += cell.len();
            });
            order = placed.iter().map(|(row, _)| *row).collect();
        }
        cells.sort_unstable_by_key(|(centre, _)| *centre);
        let (centres, members): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
        let mut of_row = vec![0; cost.shape().0];
        for (group, members) in (0..).zip(&members) {
            order[members.clone()].iter().for_each(|&row| of_row[row as usize] = group);
        }
        Self { of_row, centres, members, order }
    }

    /// The boxes of two cells a side, each with its first cell for a centre, and the grid of those.
    pub fn of_grid(grid: &Grid, live: &[u32]) -> (Self, Grid) {
        let (coarse, of_row) = grid.coarsened(2);
        let mut centres = vec![0; coarse.cells()];
        (0..of_row.len()).rev().for_each(|row| centres[of_row[row] as usize] = row as u32);
        let entries = live.iter().map(|&row| (of_row[row as usize] as usize, row as usize, 0.0));
        let by_group = SparseMatrix::bucketed(centres.len(), of_row.len(), entries);
        let (starts, order, _) = by_group.parts();
        let members = starts.windows(2).map(|span| span[0]..span[1]).collect();
        (Self { of_row, centres, members, order: order.to_vec() }, coarse)
    }

    pub fn members(&self, group: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        self.order[self.members[group].clone()].iter().map(|&row| row as usize)
    }

    /// The live rows, with those that were parted last beside each other.
    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// Whether each group is one row.
    pub fn is_whole(&self) -> bool {
        self.centres.len() == self.order.len()
    }

    pub fn centre(&self, group: usize) -> usize {
        self.centres[group] as usize
    }
}

/// Each of the `rows` with its place. Each axis is scaled to its own spread, so that one far column
/// does not outweigh the rest. A forbidden arc says nothing, and counts as the median.
fn placed(cost: &Cost<'_>, rows: &[u32], ceiling: f64) -> Vec<(u32, Place)> {
    let landmarks: [usize; AXES + 1] = std::array::from_fn(|i| scattered(i, cost.shape().1));
    let cost_at = cost.lookup();
    let differences = |row: u32| -> [f64; AXES] {
        let costs = landmarks.map(|column| cost_at(row as usize, column));
        let costs = costs.map(|cost| if cost < ceiling { cost } else { f64::NAN });
        std::array::from_fn(|axis| costs[axis] - costs[axis + 1])
    };
    let count = rows.len().min(SAMPLE);
    let sample: Vec<_> = (0..count).map(|i| differences(rows[scattered(i, rows.len())])).collect();
    let scales: [(f64, f64); AXES] =
        std::array::from_fn(|axis| median_and_spread(sample.iter().map(|row| row[axis])));
    let place = |row: u32| {
        let differences = differences(row);
        std::array::from_fn(|axis| {
            let (median, spread) = scales[axis];
            let scaled = (differences[axis] - median) / spread;
            if scaled.is_finite() { scaled.clamp(-FURTHEST, FURTHEST) as f32 } else { 0.0 }
        })
    };
    rows.iter().map(|&row| (row, place(row))).collect()
}

/// The spread is that of the middle three quarters, or of all if those are equal.
fn median_and_spread(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    let Some(last) = values.len().checked_sub(1) else { return (0.0, 0.0) };
    let middle = values[last - last / 8] - values[last / 8];
    (values[last / 2], if middle > 0.0 { middle } else { values[last] - values[0] })
}

/// The mean of `term` of each place in `cell`, by axis.
fn mean(cell: &[(u32, Place)], term: impl Fn(f32, usize) -> f32) -> Place {
    let mut sums = [0.0; AXES];
    for (_, place) in cell {
        (0..AXES).for_each(|axis| sums[axis] += term(place[axis], axis));
    }
    sums.map(|sum| sum / cell.len() as f32)
}

/// Cuts `cell` across its widest axis until each part has at most `largest` rows, and visits those in order.
fn cut(
    cell: &mut [(u32, Place)],
    largest: usize,
    depth: u32,
    visit: &mut impl FnMut(&[(u32, Place)]),
) {
    if cell.len() <= largest {
        return visit(cell);
    }
    let middle = mean(cell, |value, _| value);
    let widths = mean(cell, |value, axis| (value - middle[axis]).abs());
    let axis = (0..AXES).max_by(|&x, &y| widths[x].total_cmp(&widths[y])).unwrap_or(0);
    let mut below = 0;
    for at in 0..cell.len() {
        let is_below = cell[at].1[axis] < middle[axis];
        cell.swap(at, below);
        below += usize::from(is_below);
    }
    if below == 0 || below == cell.len() || depth >= DEEPEST_MEAN {
        below = cell.len() / 2;
        cell.select_nth_unstable_by(below, |x, y| x.1[axis].total_cmp(&y.1[axis]));
    }
    let (lower, upper) = cell.split_at_mut(below);
    cut(lower, largest, depth + 1, visit);
    cut(upper, largest, depth + 1, visit);
}

/// The row nearest to the mean of `cell`.
fn centre(cell: &[(u32, Place)]) -> u32 {
    let middle = mean(cell, |value, _| value);
    let distance =
        |place: &Place| place.iter().zip(middle).map(|(x, y)| (x - y).powi(2)).sum::<f32>();
    let nearest = cell.iter().min_by(|x, y| distance(&x.1).total_cmp(&distance(&y.1)));
    nearest.map_or(0, |(row, _)| *row)
}
