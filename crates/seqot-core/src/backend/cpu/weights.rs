//! The weights of the plan's Laplacian, arc by arc or group by group.

use seqot_simd::{Entry, Isa};

use super::near::{Near, Tiles};
use super::sparse_kernel::entries_above;
use crate::backend::{Gibbs, Groups, ScaledKernel, Workers};
use crate::sparse::gathered;
use crate::{Cost, SparseMatrix};

/// Adds rows of `diag(u) K`, in an order that is known beforehand. Those that must be computed from
/// points in high dimension are computed by blocks.
struct Rows<'p> {
    plan: &'p ScaledKernel<'p>,
    order: Vec<u32>,
    next: usize,
    /// The entries of the coming rows, the next one last.
    ahead: Vec<f64>,
}

impl<'p> Rows<'p> {
    fn new(plan: &'p ScaledKernel<'p>, order: impl Iterator<Item = usize>) -> Self {
        Self { plan, order: order.map(|j| j as u32).collect(), next: 0, ahead: Vec::new() }
    }

    fn add_next(&mut self, sums: &mut [f64]) {
        let ScaledKernel { kernel, gibbs, u, .. } = *self.plan;
        let coming = &self.order[self.next..];
        let j = coming[0] as usize;
        self.next += 1;
        let Some(points) = gibbs.cost.points().filter(|points| points.is_wide()) else {
            return self.plan.add_row(j, sums);
        };
        let columns = gibbs.columns.len();
        if self.ahead.is_empty() {
            if kernel.add_row(j, u[j], sums) {
                return;
            }
            let rows: Vec<u32> =
                coming.iter().take(points.rows_together()).rev().copied().collect();
            let block = Gibbs {
                cost: Cost::of_points(points.select(Some(&rows), None)),
                rows: rows.iter().map(|&j| gibbs.rows[j as usize]).collect(),
                columns: gibbs.columns.clone(),
                ..*gibbs
            };
            self.ahead.resize(rows.len() * columns, 0.0);
            block.write_rows(0, &mut self.ahead, columns);
        }
        let last = self.ahead.len() - columns;
        Isa::best().axpy(u[j], &self.ahead[last..], sums);
        self.ahead.truncate(last);
    }
}

pub(crate) fn heavy_entries(
    plan: &ScaledKernel<'_>,
    (row_floors, column_floors): (&[f64], &[f64]),
    most: usize,
    workers: &dyn Workers,
) -> Option<SparseMatrix> {
    let sparse = plan.kernel.as_sparse();
    if sparse.is_none() && Near::of_large(plan.gibbs).is_some() {
        return heavy_by_tiles(&plan.absorbed(), [row_floors, column_floors], most, workers);
    }
    let (rows, columns) = plan.gibbs.shape();
    let bands = workers.map_bands(rows, plan.work(), |band| {
        let mut heavy = SparseMatrix::with_columns(columns);
        let mut row = vec![0.0; columns];
        let mut rows = Rows::new(plan, band.clone());
        for j in band {
            let offer = |(k, entry): (usize, f64)| {
                let weight = entry * plan.v[k];
                if weight > row_floors[j].min(column_floors[k]) {
                    heavy.push(k, weight);
                }
            };
            if let Some((columns, values)) = sparse.map(|matrix| matrix.row(j)) {
                columns
                    .iter()
                    .zip(values)
                    .map(|(&k, value)| (k as usize, plan.u[j] * value))
                    .for_each(offer);
            } else {
                rows.add_next(&mut row);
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

fn heavy_by_tiles(
    plan: &Gibbs<'_>,
    floors: [&[f64]; 2],
    most: usize,
    workers: &dyn Workers,
) -> Option<SparseMatrix> {
    let in_cost = |floor: &f64| plan.epsilon * floor.ln().max(f64::LOWEST);
    let [of_rows, of_columns] = floors.map(|floors| Vec::from_iter(floors.iter().map(in_cost)));
    Tiles::new(Near::of(plan)?, [&of_rows, &of_columns], workers).collect(most, workers, |part| {
        let [of_rows, of_columns] = [(floors[0], part.rows), (floors[1], &part.columns)]
            .map(|(floors, nodes)| gathered(floors, nodes));
        let least = of_rows.iter().chain(&of_columns).copied().fold(f64::INFINITY, f64::min);
        let found = entries_above(&part.gibbs, least.ln().max(f64::LOWEST))?;
        let heavy = found.entries().filter(|&(j, k, flow)| flow > of_rows[j].min(of_columns[k]));
        Some(SparseMatrix::bucketed(of_rows.len(), of_columns.len(), heavy))
    })
}

pub(crate) fn group_sums(
    plan: &ScaledKernel<'_>,
    rows: Groups<'_>,
    columns: Groups<'_>,
    workers: &dyn Workers,
) -> Vec<f64> {
    let mut members = vec![Vec::new(); rows.count];
    rows.of.iter().enumerate().for_each(|(j, &group)| members[group as usize].push(j));
    let mut totals = vec![0.0; rows.count * columns.count];
    let threads = workers.share(plan.work());
    // Groups differ in size, so threads take a few at a time.
    let batch = rows.count.div_ceil(4 * threads);
    workers.for_each(
        threads,
        members.chunks(batch).zip(totals.chunks_mut(batch * columns.count)),
        |(groups, out)| {
            let mut sums = vec![0.0; plan.v.len()];
            let mut rows = Rows::new(plan, groups.iter().flatten().copied());
            for (members, out) in groups.iter().zip(out.chunks_mut(columns.count)) {
                members.iter().for_each(|_| rows.add_next(&mut sums));
                for ((sum, v), &group) in sums.iter_mut().zip(plan.v).zip(columns.of) {
                    out[group as usize] += std::mem::take(sum) * v;
                }
            }
        },
    );
    totals
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::cpu::Recomputed;
    use crate::backend::{Precision, Serial};
    use crate::{Metric, Points};

    #[test]
    fn rows_that_are_computed_by_blocks_keep_their_own_terms() {
        const ROWS: usize = 150;
        let scattered = |len: usize| Vec::from_iter((0..len).map(|i| (i * i % 97) as f64 / 97.0));
        let [from, to] = [ROWS, 5].map(|len| Points::new(20, scattered(20 * len)).unwrap());
        let cost = Cost::between(&from, &to, Metric::Euclidean).unwrap();
        let gibbs = Gibbs { rows: scattered(ROWS), ..Gibbs::new(&cost, 1.0) };
        let kernel = Recomputed::new(&gibbs, Precision::Double, 0.0, &Serial);
        let u = Vec::from_iter((1..=ROWS).map(|j| j as f64));
        let plan = ScaledKernel::new(&kernel, &gibbs, &u, &[1.0; 5]);
        let is_near = |got: f64, wanted: f64| (got - wanted).abs() < 1e-12 * wanted;

        let heavy = heavy_entries(&plan, (&[0.0; ROWS], &[0.0; 5]), usize::MAX, &Serial).unwrap();
        assert_eq!(heavy.values.len(), 5 * ROWS);
        assert!(heavy.entries().all(|(j, k, weight)| is_near(weight, u[j] * gibbs.entry(j, k))));

        let of = Vec::from_iter((0..ROWS as u32).map(|j| j % 7));
        let sums = group_sums(
            &plan,
            Groups { count: 7, of: &of },
            Groups { count: 1, of: &[0; 5] },
            &Serial,
        );
        let mut wanted = [0.0; 7];
        heavy.entries().for_each(|(j, _, weight)| wanted[j % 7] += weight);
        assert!(sums.into_iter().zip(wanted).all(|(got, wanted)| is_near(got, wanted)));
    }
}
