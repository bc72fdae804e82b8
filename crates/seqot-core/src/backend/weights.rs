//! The weights of the plan's Laplacian, arc by arc or group by group.

use seqot_simd::Isa;

use super::{Gibbs, Kernel, Scratch, Workers};
use crate::SparseMatrix;

/// A plan as `diag(u) K diag(v)`.
#[non_exhaustive]
pub struct ScaledKernel<'k> {
    /// `K`.
    pub kernel: &'k dyn Kernel,
    /// What `K` was made from.
    pub gibbs: &'k Gibbs<'k>,
    /// The scaling of the rows.
    pub u: &'k [f64],
    /// The scaling of the columns.
    pub v: &'k [f64],
}

/// A partition of the rows or columns of a leg.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Groups<'g> {
    /// The number of groups.
    pub count: usize,
    /// The group of each row or column.
    pub of: &'g [u32],
}

impl<'g> Groups<'g> {
    /// The groups of some of the rows or columns.
    #[must_use]
    pub fn part(self, range: std::ops::Range<usize>) -> Self {
        Self { of: &self.of[range], ..self }
    }
}

impl<'k> ScaledKernel<'k> {
    /// The plan `diag(u) kernel diag(v)`, where the kernel was made from `gibbs`.
    pub fn new(kernel: &'k dyn Kernel, gibbs: &'k Gibbs<'k>, u: &'k [f64], v: &'k [f64]) -> Self {
        Self { kernel, gibbs, u, v }
    }

    /// The time of one pass, in dense entries.
    pub(crate) fn work(&self) -> usize {
        self.kernel.work().unwrap_or(self.gibbs.cost.entries())
    }

    /// Adds row `j` of `diag(u) K` to `sums`.
    pub(crate) fn add_row(&self, j: usize, sums: &mut [f64]) {
        if !self.kernel.add_row(j, self.u[j], sums) {
            let mut scratch = Scratch::default();
            let (costs, exponents) = self.gibbs.row(j, &mut scratch);
            let mut entries = vec![0.0_f64; costs.values.len()];
            Isa::best().gibbs(exponents, &mut entries);
            entries
                .iter()
                .enumerate()
                .for_each(|(at, entry)| sums[costs.column(at)] += self.u[j] * entry);
        }
    }
}

pub(super) fn heavy_entries(
    plan: &ScaledKernel<'_>,
    (row_floors, column_floors): (&[f64], &[f64]),
    most: usize,
    workers: &dyn Workers,
) -> Option<SparseMatrix> {
    let (rows, columns) = plan.gibbs.shape();
    let bands = workers.map_bands(rows, plan.work(), |band| {
        let (mut heavy, mut row) = (SparseMatrix::with_columns(columns), vec![0.0; columns]);
        for j in band {
            let offer = |(k, entry): (usize, f64)| {
                let weight = entry * plan.v[k];
                if weight > row_floors[j].min(column_floors[k]) {
                    heavy.push(k, weight);
                }
            };
            if let Some((columns, values)) = plan.kernel.as_sparse().map(|matrix| matrix.row(j)) {
                columns
                    .iter()
                    .zip(values)
                    .map(|(&k, value)| (k as usize, plan.u[j] * value))
                    .for_each(offer);
            } else {
                plan.add_row(j, &mut row);
                row.iter_mut().map(std::mem::take).enumerate().for_each(offer);
            }
            if heavy.values.len() > most {
                return None;
            }
            heavy.end_row();
        }
        Some(heavy)
    });
    SparseMatrix::stacked(bands).filter(|heavy| heavy.values.len() <= most)
}

pub(super) fn lump(
    plan: &ScaledKernel<'_>,
    rows: Groups<'_>,
    columns: Groups<'_>,
    workers: &dyn Workers,
) -> Vec<f64> {
    let mut members = vec![Vec::new(); rows.count];
    rows.of.iter().enumerate().for_each(|(j, &group)| members[group as usize].push(j));
    let mut lumped = vec![0.0; rows.count * columns.count];
    let threads = workers.share(plan.work());
    // Groups differ in size, so threads take a few at a time.
    let batch = rows.count.div_ceil(4 * threads);
    workers.for_each(
        threads,
        members.chunks(batch).zip(lumped.chunks_mut(batch * columns.count)),
        |(groups, out)| {
            let mut sums = vec![0.0; plan.v.len()];
            for (members, out) in groups.iter().zip(out.chunks_mut(columns.count)) {
                members.iter().for_each(|&j| plan.add_row(j, &mut sums));
                for ((sum, v), &group) in sums.iter_mut().zip(plan.v).zip(columns.of) {
                    out[group as usize] += std::mem::take(sum) * v;
                }
            }
        },
    );
    lumped
}
