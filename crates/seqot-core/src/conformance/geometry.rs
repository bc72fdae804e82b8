//! Checks of the reads that skip pairs: between large clouds, and on grids.

use super::{check_kernel, check_pricing, check_scans, scattered, table};
use crate::backend::Gibbs;
use crate::{Cost, LinearBackend, Metric, Points};

/// Potentials as steep as those of mass that moves far, with some idle nodes. Each row's best entry is 1.
fn steep(cost: &Cost<'static>, epsilon: f64, noise: f64) -> Gibbs<'static> {
    let (rows, columns) = cost.shape();
    let of_column = |(k, x): (usize, f64)| 0.25 * cost.get(0, k) + noise * (8.0 * x).floor();
    let mut columns: Vec<f64> =
        scattered(columns, 3).into_iter().enumerate().map(of_column).collect();
    columns.iter_mut().step_by(11).for_each(|column| *column = f64::NEG_INFINITY);
    let mut gibbs = Gibbs { columns, offset: 0.5, ..Gibbs::new(cost, epsilon) };
    let gains = table(&gibbs, |j, k| gibbs.columns[k] - (cost.get(j, k) - gibbs.offset));
    gibbs.rows = (0..rows).map(|j| -gains[j].iter().copied().fold(f64::MIN, f64::max)).collect();
    gibbs.rows.iter_mut().skip(5).step_by(13).for_each(|row| *row = f64::NEG_INFINITY);
    gibbs
}

/// Between clouds that are large enough for trees, scans, pricing and truncation miss nothing.
pub fn large_clouds(backend: &dyn LinearBackend) {
    for (metric, epsilon) in [(Metric::SqEuclidean, 1e-4), (Metric::Haversine, 1e-2)] {
        let [from, to] = [(1210, 1), (1203, 2)]
            .map(|(len, seed)| Points::new(2, scattered(2 * len, seed)).expect("finite points"));
        let cost = Cost::between(&from, &to, metric).expect("points of one dimension");
        let gibbs = steep(&cost, epsilon, epsilon);
        check_scans(backend, &gibbs, 1e-10);
        check_pricing(backend, &gibbs, -3.0 * epsilon);
        if let Some(mut kernel) = backend.sparse_kernel(&gibbs, 1e-6, usize::MAX) {
            let floor = kernel.floor();
            let kept = table(&gibbs, |j, k| gibbs.entry(j, k));
            let kept = table(&gibbs, |j, k| if kept[j][k] >= floor { kept[j][k] } else { 0.0 });
            check_kernel(backend, kernel.as_mut(), &kept, 1e-10);
        }
    }
}

/// On grids, scans, pricing and the kernel by axes are those of all pairs, at any epsilon.
pub fn grids(backend: &dyn LinearBackend) {
    let shapes: [(&[usize], &[f64]); 2] = [(&[7, 37], &[2.0, 0.5]), (&[5, 4, 6], &[1.0])];
    for (shape, spacing) in shapes {
        for metric in [Metric::SqEuclidean, Metric::Cityblock] {
            let cost = Cost::grid(shape, spacing, metric).expect("a small grid");
            // Powers of two leave no rounding, so that the peaks are equal to the bit.
            for epsilon in [64.0, 1.0, 1.0 / 64.0] {
                let gibbs = steep(&cost, epsilon, 0.125);
                check_scans(backend, &gibbs, 1e-10);
                check_pricing(backend, &gibbs, -1.0);
                check_grid_kernel(backend, gibbs);
            }
        }
    }
}

fn check_grid_kernel(backend: &dyn LinearBackend, mut gibbs: Gibbs<'_>) {
    const FLOOR: f64 = 1e-100;
    // A column whose entries are all near the floor could lose them, and so is made idle.
    for k in 0..gibbs.columns.len() {
        if (0..gibbs.rows.len()).all(|j| gibbs.entry(j, k) < FLOOR.sqrt()) {
            gibbs.columns[k] = f64::NEG_INFINITY;
        }
    }
    if let Some(mut kernel) = backend.grid_kernel(&gibbs, FLOOR, usize::MAX) {
        assert!(kernel.floor() <= 1.001 * FLOOR, "the floor is above that asked for");
        check_kernel(backend, kernel.as_mut(), &table(&gibbs, |j, k| gibbs.entry(j, k)), 1e-10);
    }
}
