//! The provided methods on legs with a geometry, without reading all pairs.
//!
//! Each gives `None` where the leg has no geometry, or too little could be skipped.

use seqot_simd::{Entry, Isa};

use super::axes::{self, grid_of};
use super::near::{self, Near, Tiles};
use super::scan;
use crate::backend::{Gibbs, Scratch, Serial, Sums, Survey, Workers};
use crate::{Cost, sum};

/// The rows that show how many entries matter.
const SAMPLED_ROWS: usize = 8;
/// Tiles hold about twice the entries that matter, and pay if those are at most this share of all.
const FEW: f64 = 0.2;
/// A row's favourites are kept in order as they are found, which is slow for more than these.
const LONGEST_LIST: usize = 64;

type Arcs = Vec<(usize, usize, f64)>;

/// The `most` favourites of each row above `floor`, which is in units of cost, and the best of each column.
fn favourites(
    [by_rows, by_columns]: [&Gibbs<'_>; 2],
    floor: f64,
    most: usize,
    workers: &dyn Workers,
) -> Option<[Arcs; 2]> {
    let sides = [(by_rows, most), (by_columns, 1)];
    if let Some(grid) = grid_of(by_rows) {
        let threads = side_threads(&by_rows.cost, workers);
        let of_side = |side: usize| axes::favourites(sides[side].0, grid, floor, sides[side].1);
        return workers.map(threads, 2, of_side).try_into().ok();
    }
    let search = |(gibbs, most)| near::favourites(&Near::of_large(gibbs)?, floor, most, workers);
    let of_rows = search(sides[0])?;
    let of_columns = if of_rows.is_empty() { Vec::new() } else { search(sides[1])? };
    Some([of_rows, of_columns])
}

/// The threads for the two sides of a leg. The envelopes of a grid take one each, and trees share out their own work.
pub(crate) fn side_threads(cost: &Cost<'_>, workers: &dyn Workers) -> usize {
    // A cell takes about as long as this many dense entries.
    const CELL_WORK: usize = 100;
    cost.on_grid().map_or(1, |(grid, _)| workers.share(CELL_WORK * grid.cells()).min(2))
}

fn has_geometry(gibbs: &Gibbs<'_>) -> bool {
    grid_of(gibbs).is_some() || Near::of_large(gibbs).is_some()
}

/// The best column of each row, whatever the row's own term.
pub(crate) fn best_columns(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Option<Arcs> {
    let gibbs = has_geometry(gibbs).then(|| without_row_terms(gibbs))?;
    match grid_of(&gibbs) {
        Some(grid) => Some(axes::favourites(&gibbs, grid, f64::NEG_INFINITY, 1)),
        None => near::favourites(&Near::of(&gibbs)?, f64::NEG_INFINITY, 1, workers),
    }
}

fn without_row_terms<'a>(gibbs: &Gibbs<'a>) -> Gibbs<'a> {
    Gibbs { rows: vec![0.0; gibbs.rows.len()], ..gibbs.clone() }
}

fn peaks_of_rows(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Option<Vec<f64>> {
    let mut peaks = vec![f64::NEG_INFINITY; gibbs.rows.len()];
    for (j, k, cost) in best_columns(gibbs, workers)? {
        peaks[j] = gibbs.columns[k] - (cost - gibbs.offset);
    }
    Some(peaks)
}

/// The peaks of the rows and of the columns.
fn peaks(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Option<[Vec<f64>; 2]> {
    let turned = has_geometry(gibbs).then(|| gibbs.transposed())?;
    let sides = [gibbs, &turned];
    let of_side = |side: usize| peaks_of_rows(sides[side], workers);
    let found: Option<Vec<_>> =
        workers.map(side_threads(&gibbs.cost, workers), 2, of_side).into_iter().collect();
    found?.try_into().ok()
}

pub(super) fn survey(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Option<Survey> {
    let [row_peaks, column_peaks] = peaks(gibbs, workers)?;
    let highest = match grid_of(gibbs) {
        Some(grid) => axes::highest(grid),
        None => near::highest(&Near::of(gibbs)?),
    };
    Some(Survey { row_peaks, column_peaks, invalid: false, highest })
}

pub(super) fn price(
    gibbs: &Gibbs<'_>,
    floor: f64,
    per_node: usize,
    workers: &dyn Workers,
) -> Option<Arcs> {
    let turned = has_geometry(gibbs).then(|| gibbs.transposed())?;
    let (rows, columns) = gibbs.shape();
    let most = (per_node * rows.max(columns) / rows).max(1);
    if most > LONGEST_LIST && rows < columns {
        let arcs = price(&turned, floor, per_node, workers)?;
        return Some(arcs.into_iter().map(|(k, j, cost)| (j, k, cost)).collect());
    }
    let [mut arcs, of_columns] =
        favourites([gibbs, &turned], floor * gibbs.epsilon, most, workers)?;
    let mut unlisted = vec![None; columns];
    of_columns.iter().for_each(|&(k, j, _)| unlisted[k] = Some(j));
    arcs.iter().for_each(|&(j, k, _)| _ = unlisted[k].take_if(|best| *best == j));
    let others = of_columns.into_iter().filter(|&(k, ..)| unlisted[k].is_some());
    arcs.extend(others.map(|(k, j, cost)| (j, k, cost)));
    Some(arcs)
}

/// The share of the entries that are at least `exp` of what `lowest` gives for the logarithm of their
/// row's largest, from a sample.
pub(crate) fn share_above(gibbs: &Gibbs<'_>, lowest: impl Fn(f64) -> f64) -> f64 {
    let isa = Isa::best();
    let live = (0..gibbs.rows.len()).filter(|&j| gibbs.rows[j].is_finite());
    // An odd step does not fall in with the lines of a grid.
    let sample = live.clone().step_by((live.count() / SAMPLED_ROWS) | 1);
    let mut scratch = Scratch::default();
    let mut unused = vec![0.0; gibbs.columns.len()];
    let (mut columns, mut exponents) = (Vec::new(), Vec::new());
    for j in sample.clone() {
        let row = gibbs.float_row(j, &mut scratch).1;
        let largest = (gibbs.rows[j] + isa.survey(row, &mut unused).peak) / gibbs.epsilon;
        isa.select(row, lowest(largest).max(f64::MIN), &mut columns, &mut exponents);
    }
    columns.len() as f64 / (sample.count().max(1) * gibbs.columns.len()) as f64
}

/// The logarithm of the share of a sum's largest term below which all of its others are lost together.
fn depth(gibbs: &Gibbs<'_>) -> f64 {
    let (rows, columns) = gibbs.shape();
    (0.25 * f64::EPSILON / rows.max(columns) as f64).ln()
}

/// For each row, `epsilon * log` of its sum without its own term. A row whose term is `-inf` may get any value.
pub(crate) fn log_sums(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Option<Vec<f64>> {
    if let Some(sums) = axes::log_sums(gibbs, workers) {
        return Some(sums);
    }
    let depth = depth(gibbs);
    Near::of_large(gibbs).filter(|_| share_above(gibbs, |largest| largest + depth) <= FEW)?;
    let mut sums = peaks_of_rows(gibbs, workers)?;
    let rows = sums.iter().zip(&gibbs.rows);
    let rows =
        rows.map(|(&peak, own)| if (peak + own).is_finite() { -peak } else { f64::NEG_INFINITY });
    let level = Gibbs { rows: rows.collect(), ..gibbs.clone() };
    let tiles = Tiles::above(Near::of(&level)?, depth.exp(), workers);
    let by_tile = workers.map(workers.share(tiles.entries()), tiles.len(), |tile| {
        scan::measure_all(&tiles.part_in_any_order(tile).gibbs, &Serial).rows
    });
    for (&j, sum) in tiles.orders()[0].iter().zip(by_tile.concat()) {
        // Each sum holds a 1 and nothing larger, unless the peak is too large to cancel exactly.
        sums[j as usize] += gibbs.epsilon * sum.clamp(1.0, gibbs.columns.len() as f64).ln();
    }
    Some(sums)
}

impl<'g, 'a> Tiles<'g, 'a> {
    /// Those of the entries from `floor` up, if they are few.
    pub fn if_few(gibbs: &'g Gibbs<'a>, floor: f64, workers: &dyn Workers) -> Option<Self> {
        let near = Near::of_large(gibbs)?;
        let floor = floor.max(f64::LOWEST.exp());
        (share_above(gibbs, |_| floor.ln()) <= FEW).then(|| Self::above(near, floor, workers))
    }

    /// Those of the entries that can change a digit of the sum of their row or column, if they are few.
    /// All that is left out of a sum is less than half of the last digit of its largest term.
    pub fn significant(gibbs: &'g Gibbs<'a>, workers: &dyn Workers) -> Option<Self> {
        let near = Near::of_large(gibbs)?;
        let depth = depth(gibbs);
        let lowest = |largest: f64| (largest.min(f64::HIGHEST) + depth).max(f64::LOWEST);
        if share_above(gibbs, lowest) > FEW {
            return None;
        }
        let floors = |terms: &[f64], peaks: Vec<f64>| -> Vec<f64> {
            let floor = |(term, peak): (&f64, f64)| match term + peak {
                f64::NEG_INFINITY => f64::INFINITY,
                largest => gibbs.epsilon * lowest(largest / gibbs.epsilon),
            };
            terms.iter().zip(peaks).map(floor).collect()
        };
        let [of_rows, of_columns] = peaks(gibbs, workers)?;
        let floors = [floors(&gibbs.rows, of_rows), floors(&gibbs.columns, of_columns)];
        Some(Self::new(near, [&floors[0], &floors[1]], workers))
    }
}

pub(super) fn measure(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Option<Sums> {
    if let Some(sums) = axes::measure(gibbs, workers) {
        return Some(sums);
    }
    let tiles = Tiles::significant(gibbs, workers)?;
    let (rows, columns) = gibbs.shape();
    let threads = workers.share(tiles.entries());
    // Tiles by turns, since those of one region may be far wider than those of another.
    let shares = workers.map(threads, threads, |thread| {
        let mut sums = Sums { rows: vec![0.0; rows], columns: vec![0.0; columns], cost: 0.0 };
        let costs = (thread..tiles.len()).step_by(threads).map(|tile| {
            let part = tiles.part_in_any_order(tile);
            let found = scan::measure_all(&part.gibbs, &Serial);
            part.rows.iter().zip(found.rows).for_each(|(&j, sum)| sums.rows[j as usize] = sum);
            let of_columns = part.columns.iter().zip(found.columns);
            of_columns.for_each(|(&k, sum)| sums.columns[k as usize] += sum);
            found.cost
        });
        sums.cost = sum::compensated(costs);
        sums
    });
    shares.into_iter().reduce(|mut all, share| {
        Isa::best().axpy(1.0, &share.rows, &mut all.rows);
        Isa::best().axpy(1.0, &share.columns, &mut all.columns);
        Sums { cost: all.cost + share.cost, ..all }
    })
}
