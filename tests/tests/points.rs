//! Point sets without a stored matrix, and batches.

use std::ops::ControlFlow;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{Cost, Faer, Metric, Points, Problem, Progress, Settings, solve, solve_batch, verify};
use seqot_tests::*;

fn clouds(sizes: &[usize], axes: usize, metric: Metric) -> Problem<'static> {
    let mut rng = StdRng::seed_from_u64(1);
    let mut cloud = |(layer, size): (usize, &usize)| {
        Points::new(
            axes,
            (0..size * axes).map(|_| rng.random::<f64>() + 0.1 * layer as f64).collect::<Vec<_>>(),
        )
        .unwrap()
    };
    let layers: Vec<_> = sizes.iter().enumerate().map(&mut cloud).collect();
    Problem::chain(layers.windows(2).map(|ends| Cost::between(&ends[0], &ends[1], metric).unwrap()))
        .build()
        .unwrap()
}

#[test]
fn with_no_memory_for_kernels_the_optimum_is_the_same() {
    let cases = Metric::ALL
        .iter()
        .map(|&metric| (metric, 2))
        .chain([(Metric::Euclidean, 40), (Metric::SqEuclidean, 9)]);
    for (metric, axes) in cases {
        let problem = clouds(&[300, 260, 280], axes, metric);
        let epsilon = 0.02 * solve(&problem, &Settings::exact()).unwrap().cost();
        let [stored, recomputed] = [None, Some(0)].map(|limit| {
            solve(&problem, &Settings::regularised(epsilon).memory_limit(limit)).unwrap()
        });
        assert!(
            recomputed.is_solved() && verify(&problem, &recomputed).unwrap().residual <= 1.001e-6,
            "{metric:?}"
        );
        assert!((recomputed.cost() / stored.cost() - 1.0).abs() < 1e-4, "{metric:?}");
    }
}

#[test]
fn large_clouds_start_from_a_coarse_problem() {
    let solution = solve(
        &clouds(&[8000, 8000], 2, Metric::SqEuclidean),
        &Settings::regularised(2e-3).tolerance(1e-4).memory_limit(20_000_000),
    )
    .unwrap();
    assert!(solution.is_solved() && solution.passes() <= 18, "{}", solution.passes());
}

#[test]
fn a_batch_solves_each_of_its_problems() {
    for (legs, epsilon) in [(1, 0.05), (1, 1e-4), (2, 0.05)] {
        let base = Chain::clouds(legs, 40, 2, 2);
        let costs: Vec<_> =
            base.costs.iter().map(|costs| Cost::row_major(40, 40, costs).unwrap()).collect();
        let chains: Vec<Chain> = (0..40)
            .map(|seed| {
                let Chain { mut supply, mut demand, .. } = Chain::independent(&[40, 40], seed);
                supply[0] += std::mem::take(&mut supply[1 + seed as usize % 39]);
                demand[0] += std::mem::take(&mut demand[7]);
                Chain { supply, demand, ..base.clone() }
            })
            .collect();
        let problem = |chain: &Chain| {
            Problem::chain(costs.clone())
                .supply(&chain.supply[..])
                .demand(&chain.demand[..])
                .build()
                .unwrap()
        };
        let (problems, mut observer) =
            (chains.iter().map(problem).collect::<Vec<_>>(), |_: &Progress| {
                ControlFlow::Continue(())
            });
        let solutions =
            solve_batch(&problems, &Settings::regularised(epsilon), &Faer::new(), &mut observer)
                .unwrap();
        chains.iter().zip(&solutions).for_each(|(chain, solution)| {
            assert_regularised_optimum(chain, epsilon, solution, 1e-6)
        });
        let shared =
            solutions.iter().all(|solution| solution.passes() == solution.iterations() + 1);
        assert_eq!(shared, (legs, epsilon) == (1, 0.05));
    }
}
