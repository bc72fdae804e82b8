//! The kernel of sparse costs, and of dense ones once epsilon has left few entries that matter.

use std::ops::Range;

use seqot_simd::{Entry, Isa, Pass};

use super::near::{Near, Tiles};
use super::skipping::share_above;
use crate::SparseMatrix;
use crate::backend::{Gibbs, Kernel, Scratch, Workers};

/// A sparse entry takes about as long as this many dense ones, and three times their memory.
const SPARSE_ENTRY_COST: usize = 4;
/// Truncation must leave at most one entry in this many to repay the slower build.
const SPARSITY: f64 = 10.0;
/// Smaller legs stay dense: their rows are only a few registers long.
const SMALLEST: usize = 1024;
/// Between points, longer rows than these are computed by tiles as quickly as they are read.
const LONGEST_ROW: f64 = 96.0;
/// The same for the product by axes on a grid.
const LONGEST_ON_GRID: f64 = 20.0;
const SAMPLED_ROWS: usize = 16;

pub(crate) struct SparseKernel {
    matrix: SparseMatrix,
    floor: f64,
    /// The column sums of each band of rows but the first.
    partial: Vec<f64>,
}

/// The exponents in `rows` that are at least `lowest`, or `None` once they are more than `most`.
fn select(
    gibbs: &Gibbs<'_>,
    rows: impl Iterator<Item = usize>,
    mut scratch: Scratch,
    lowest: f64,
    most: usize,
) -> Option<SparseMatrix> {
    let isa = Isa::best();
    let mut matrix = SparseMatrix::with_columns(gibbs.shape().1);
    for j in rows {
        let start = matrix.indices.len();
        let (listed, exponents) = gibbs.float_row(j, &mut scratch);
        isa.select(exponents, lowest, &mut matrix.indices, &mut matrix.values);
        if let Some(columns) = listed {
            matrix.indices[start..].iter_mut().for_each(|k| *k = columns[*k as usize]);
        }
        if matrix.values.len() > most {
            return None;
        }
        matrix.end_row();
    }
    Some(matrix)
}

fn truncate(
    gibbs: &Gibbs<'_>,
    lowest: f64,
    most: usize,
    workers: &dyn Workers,
) -> Option<SparseMatrix> {
    if let Some(near) = Near::of_large(gibbs) {
        return truncate_by_tiles(near, gibbs, lowest, most, workers);
    }
    if gibbs.cost.is_transposed() {
        return Some(truncate(&gibbs.transposed(), lowest, most, workers)?.transposed());
    }
    let (rows, columns) = gibbs.shape();
    let a_row = (columns as f64 / SPARSITY).min(most as f64 / (2 * rows) as f64);
    let allowed = |rows: usize| {
        if gibbs.cost.is_sparse() { usize::MAX } else { (rows as f64 * a_row) as usize }
    };
    if !gibbs.cost.is_sparse() {
        if rows * columns < SMALLEST {
            return None;
        }
        let sample = (0..rows).step_by((rows / SAMPLED_ROWS).max(8));
        select(gibbs, sample.clone(), Scratch::default(), lowest, allowed(sample.len()))?;
    }
    let bands = workers.map_bands(rows, gibbs.cost.entries(), |band: Range<usize>| {
        // Twice the allowance, for a band denser than the sample.
        let mut matrix = select(
            gibbs,
            band.clone(),
            Scratch::over(band.clone()),
            lowest,
            allowed(2 * band.len()),
        )?;
        Isa::best().exp(&mut matrix.values);
        Some(matrix)
    });
    SparseMatrix::stacked(bands)
}

fn truncate_by_tiles(
    near: Near<'_, '_>,
    gibbs: &Gibbs<'_>,
    lowest: f64,
    most: usize,
    workers: &dyn Workers,
) -> Option<SparseMatrix> {
    let (rows, columns) = gibbs.shape();
    let longest = if gibbs.cost.on_grid().is_some() { LONGEST_ON_GRID } else { LONGEST_ROW };
    let allowed = (longest * rows.max(columns) as f64).min(0.5 * most as f64);
    if share_above(gibbs, |_| lowest) * gibbs.cost.entries() as f64 > allowed {
        return None;
    }
    // Twice the allowance, for a matrix denser than the sample.
    Tiles::above(near, lowest.exp(), workers).entries_above(
        lowest,
        (2.0 * allowed) as usize,
        workers,
    )
}

/// The entries of a small matrix whose exponents are at least `lowest`.
pub(super) fn entries_above(gibbs: &Gibbs<'_>, lowest: f64) -> Option<SparseMatrix> {
    let rows = 0..gibbs.rows.len();
    let mut found = select(gibbs, rows.clone(), Scratch::over(rows), lowest, usize::MAX)?;
    Isa::best().exp(&mut found.values);
    Some(found)
}

impl Tiles<'_, '_> {
    /// The entries whose exponents are at least `lowest`; `None` if they are more than `most`.
    pub fn entries_above(
        &self,
        lowest: f64,
        most: usize,
        workers: &dyn Workers,
    ) -> Option<SparseMatrix> {
        self.collect(most, workers, |part| entries_above(&part.gibbs, lowest))
    }
}

impl SparseKernel {
    pub fn new(gibbs: &Gibbs<'_>, floor: f64, most: usize, workers: &dyn Workers) -> Option<Self> {
        let lowest = floor.ln().max(f64::LOWEST);
        let matrix = truncate(gibbs, lowest, most, workers)?;
        let (rows, columns) = matrix.shape();
        let bands = rows.div_ceil(workers.band(rows, matrix.values.len() * SPARSE_ENTRY_COST));
        Some(Self { matrix, floor: lowest.exp(), partial: vec![0.0; (bands - 1) * columns] })
    }
}

fn dot((columns, values): (&[u32], &[f64]), v: &[f64]) -> f64 {
    let (columns, last_column) = columns.as_chunks::<2>();
    let (values, last_value) = values.as_chunks::<2>();
    let mut sums = [last_column.first().map_or(0.0, |&k| last_value[0] * v[k as usize]), 0.0];
    for (columns, values) in columns.iter().zip(values) {
        sums[0] += values[0] * v[columns[0] as usize];
        sums[1] += values[1] * v[columns[1] as usize];
    }
    sums[0] + sums[1]
}

fn add((columns, values): (&[u32], &[f64]), weight: f64, sums: &mut [f64]) {
    columns.iter().zip(values).for_each(|(&k, value)| sums[k as usize] += weight * value);
}

impl Kernel for SparseKernel {
    fn apply(&mut self, v: &[f64], kv: &mut [f64]) {
        kv.iter_mut().enumerate().for_each(|(j, sum)| *sum = dot(self.matrix.row(j), v));
    }

    fn apply_transposed(&mut self, u: &[f64], ktu: &mut [f64]) {
        ktu.fill(0.0);
        u.iter().enumerate().for_each(|(j, &weight)| add(self.matrix.row(j), weight, ktu));
    }

    fn pass(&mut self, pass: Pass<'_>, workers: &dyn Workers) {
        workers.pass_in_bands(pass, &mut self.partial, |first, mut band| {
            band.ktu.fill(0.0);
            for j in 0..band.u.len() {
                let row = self.matrix.row(first + j);
                add(row, band.finish_row(j, dot(row, band.v)), band.ktu);
            }
        });
    }

    fn floor(&self) -> f64 {
        self.floor
    }

    fn add_row(&self, row: usize, weight: f64, sums: &mut [f64]) -> bool {
        add(self.matrix.row(row), weight, sums);
        true
    }

    fn work(&self) -> Option<usize> {
        Some(self.matrix.values.len() * SPARSE_ENTRY_COST)
    }

    fn as_sparse(&self) -> Option<&SparseMatrix> {
        Some(&self.matrix)
    }
}
