//! Which tiles of a kernel between point sets can carry anything.

use std::ops::Range;

use seqot_simd::Isa;

use crate::backend::{Gibbs, Workers};
use crate::cost::{Cloud, Distances, LEAF};
use crate::{Cost, SparseMatrix};

/// The rows that share their runs of columns.
pub(super) const TILE_ROWS: usize = 2 * LEAF;
/// The columns that are ruled out together by their bounding box.
const BOX_COLUMNS: usize = 16 * LEAF;
/// With more axes than this, hardly any two boxes are apart.
const MOST_AXES: usize = 6;

/// A kernel's rows and columns in order of space, and the entries of it that are left.
pub(super) struct Tiles {
    /// The row, and the column, at each place of the order.
    pub orders: [Vec<u32>; 2],
    /// The place of each row.
    pub places: Vec<u32>,
    /// For each tile of rows, the columns outside which every entry is below the floor.
    pub runs: Vec<Vec<Range<usize>>>,
}

/// A box around some points, and their largest potential.
fn bounds(cloud: &Cloud, potentials: &[f64], points: Range<usize>) -> (Vec<(f64, f64)>, f64) {
    (
        cloud.bounds(points.clone()),
        potentials[points].iter().copied().fold(f64::NEG_INFINITY, f64::max),
    )
}

/// Where each point is in `order`.
fn places_in(order: &[u32]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&point, place)| places[point as usize] = place);
    places
}

impl Tiles {
    /// The tiles, and `gibbs` in their order; `None` unless its costs are distances in a few dimensions.
    pub fn of<'a>(
        gibbs: &Gibbs<'a>,
        floor: f64,
        workers: &dyn Workers,
    ) -> Option<(Self, Gibbs<'a>)> {
        let (points, mask) = gibbs.cost.unmasked_points()?;
        if points.dimensions() > MOST_AXES || floor <= 0.0 {
            return None;
        }
        let orders = [points.from.order().to_vec(), points.to.order().to_vec()];
        let points = points.select(Some(&orders[0]), Some(&orders[1]));
        let [rows, columns] = [(&gibbs.rows, &orders[0]), (&gibbs.columns, &orders[1])]
            .map(|(terms, order)| order.iter().map(|&i| terms[i as usize]).collect());
        let [places, column_places] = orders.each_ref().map(|order| places_in(order));
        let mut cost = Cost::of_points(points.clone());
        if let Some(mask) = mask {
            let arcs =
                mask.entries().map(|(j, k, x)| (places[j] as usize, column_places[k] as usize, x));
            cost = cost
                .masked(SparseMatrix::from_entries(places.len(), column_places.len(), arcs).ok()?);
        }
        let sorted = Gibbs { cost, rows, columns, ..*gibbs };
        let (rows, columns) = sorted.shape();
        let cut = |len: usize, size: usize| {
            (0..len)
                .step_by(size)
                .map(move |first| first..len.min(first + size))
                .collect::<Vec<_>>()
        };
        let boxes: Vec<_> = cut(columns, BOX_COLUMNS)
            .into_iter()
            .map(|part| (bounds(&points.to, &sorted.columns, part.clone()), part))
            .collect();
        let tiles = cut(rows, TILE_ROWS);
        let least = gibbs.epsilon * floor.ln();
        let runs = workers.map(workers.share(rows.saturating_mul(columns)), tiles.len(), |tile| {
            let (extent, top) = bounds(&points.from, &sorted.rows, tiles[tile].clone());
            let near = boxes.iter().filter(|((other, other_top), _)| {
                top + other_top - (points.least_between(&extent, other) - sorted.offset) >= least
            });
            runs(
                &sorted,
                &points,
                tiles[tile].clone(),
                near.map(|(_, columns)| columns.clone()),
                least,
            )
        });
        Some((Self { orders, places, runs }, sorted))
    }

    /// About how many entries are left.
    pub fn entries(&self) -> usize {
        self.runs.iter().flatten().map(|run| run.len() * TILE_ROWS).sum()
    }
}

/// Boxes are a loose test where potentials are steep. So this reads the `near` columns, and keeps
/// the leaves in which some arc from `rows` has an exponent of at least `least / epsilon`.
fn runs(
    gibbs: &Gibbs<'_>,
    points: &Distances,
    rows: Range<usize>,
    near: impl Iterator<Item = Range<usize>>,
    least: f64,
) -> Vec<Range<usize>> {
    let isa = Isa::best();
    let mut runs = Vec::<Range<usize>>::new();
    let mut scratch = Vec::new();
    for columns in near {
        let mut peaks = [f64::NEG_INFINITY; BOX_COLUMNS];
        let terms = &gibbs.columns[columns.clone()];
        for first in rows.clone().step_by(8) {
            let costs = points.block(first..rows.end.min(first + 8), columns.clone(), &mut scratch);
            for (costs, &row) in costs.chunks_exact(terms.len()).zip(&gibbs.rows[first..]) {
                isa.survey(gibbs.line(costs, row, terms), &mut peaks);
            }
        }
        for (first, (terms, peaks)) in
            columns.step_by(LEAF).zip(terms.chunks(LEAF).zip(peaks.chunks(LEAF)))
        {
            if terms.iter().zip(peaks).any(|(term, peak)| term + peak >= least) {
                match runs.last_mut() {
                    Some(run) if run.end == first => run.end += terms.len(),
                    _ => runs.push(first..first + terms.len()),
                }
            }
        }
    }
    runs
}
