//! Checks of kernels between point sets.

use super::{check_kernel, scattered, table, times};
use crate::backend::{Gibbs, Precision};
use crate::{Cost, LinearBackend, Metric, Points, Problem, Settings, solve, verify};

/// Kernels from points give the true products, far from the origin and in high dimension too, and
/// leave out nothing above their floor. A solve does not depend on whether it keeps the distances.
pub fn point_tiles(backend: &dyn LinearBackend) {
    for (&metric, axes) in Metric::ALL
        .iter()
        .flat_map(|metric| [(metric, 2), (metric, 30)])
        .filter(|&case| case != (&Metric::Haversine, 30))
    {
        let far = if matches!(metric, Metric::Cosine | Metric::Haversine) { 0.0 } else { 1e6 };
        // The clouds share their first points, where inner products lose the most.
        let [from, to] = [130, 290].map(|len| {
            Points::new(axes, scattered(len * axes, 1).iter().map(|x| x + far).collect::<Vec<_>>())
                .expect("finite points")
        });
        let cost = Cost::between(&from, &to, metric).expect("points of one dimension");
        let typical = (0..290).map(|k| cost.get(0, k)).sum::<f64>() / 290.0;
        let smooth = Gibbs::new(&cost, typical);
        check_kernel(
            backend,
            backend.recomputed_kernel(&smooth, Precision::Double, 1e-100).as_mut(),
            &table(&smooth, |j, k| smooth.entry(j, k)),
            1e-12,
        );

        let sharp = Gibbs {
            rows: scattered(130, 2).iter().map(|x| 0.1 * typical * x).collect(),
            ..Gibbs::new(&cost, 0.02 * typical)
        };
        let mut kernel = backend.recomputed_kernel(&sharp, Precision::Double, 1e-3);
        let mut sums = vec![0.0; 130];
        let floor = kernel.floor();
        let ones = [1.0; 290];
        kernel.apply(&ones, &mut sums);
        let [least, most] = [floor, 0.0].map(|floor| {
            times(
                &table(&sharp, |j, k| {
                    Some(sharp.entry(j, k)).filter(|&entry| entry > floor).unwrap_or(0.0)
                }),
                &ones,
            )
        });
        let kept = (0..130)
            .all(|j| (least[j] * (1.0 - 1e-10)..=most[j] * (1.0 + 1e-10)).contains(&sums[j]));
        assert!(
            kept && floor <= 1e-3,
            "{metric:?} in {axes} dimensions lost an entry above {floor}"
        );
    }
    kept_distances(backend);
}

fn kept_distances(backend: &dyn LinearBackend) {
    const AXES: usize = 30;
    let [from, to] = [(21, 1), (34, 2)]
        .map(|(len, seed)| Points::new(AXES, scattered(len * AXES, seed)).expect("finite points"));
    let cost = Cost::between(&from, &to, Metric::Euclidean).expect("points of one dimension");
    let problem = Problem::chain([cost]).build().expect("a chain of one leg");
    for settings in [Settings::exact(), Settings::regularised(0.1).tolerance(1e-9)] {
        let [kept, computed] = [None, Some(0)].map(|limit| {
            let solution = solve(&problem, &settings.clone().memory_limit(limit), backend);
            verify(&problem, &solution.expect("valid costs")).expect("the solution's own problem")
        });
        assert!(kept.residual.max(computed.residual) < 2e-9, "{kept:?} and {computed:?}");
        assert!((kept.cost - computed.cost).abs() < 1e-7, "{kept:?} and {computed:?}");
    }
}
