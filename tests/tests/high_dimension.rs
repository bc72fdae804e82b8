//! Points of many coordinates: their distances, and the matrix that a solve keeps of them.

use std::ops::ControlFlow;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{Cost, Faer, Metric, Points, Problem, Progress, Settings, Solution};
use seqot::{check, solve, solve_batch, solve_on, verify};
use seqot_tests::{backends, distance, plans};

const METRICS: [Metric; 4] =
    [Metric::SqEuclidean, Metric::Euclidean, Metric::Cityblock, Metric::Cosine];

fn random(len: usize, seed: u64) -> Vec<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    (0..len).map(|_| rng.random()).collect()
}

fn between(axes: usize, xs: &[f64], ys: &[f64], metric: Metric) -> Cost<'static> {
    Cost::between(&Points::new(axes, xs).unwrap(), &Points::new(axes, ys).unwrap(), metric).unwrap()
}

fn textbook(axes: usize, xs: &[f64], ys: &[f64], metric: Metric) -> Vec<f64> {
    let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
    let pair = |x: &[f64], y: &[f64]| {
        let differences: Vec<f64> = x.iter().zip(y).map(|(x, y)| (x - y).abs()).collect();
        match metric {
            Metric::SqEuclidean => dot(&differences, &differences),
            Metric::Euclidean => dot(&differences, &differences).sqrt(),
            Metric::Cityblock => differences.iter().sum(),
            _ => 1.0 - dot(x, y) / (dot(x, x) * dot(y, y)).sqrt(),
        }
    };
    xs.chunks(axes).flat_map(|x| ys.chunks(axes).map(move |y| pair(x, y))).collect()
}

fn chain(costs: impl IntoIterator<Item = Cost<'static>>) -> Problem<'static> {
    Problem::chain(costs).build().unwrap()
}

#[test]
fn distances_keep_their_digits_far_from_the_origin_and_within_tight_clusters() {
    let axes = 50;
    let clustered = |len: usize, seed| -> Vec<f64> {
        let noise = random(len * axes, seed).into_iter().enumerate();
        noise.map(|(at, x)| 1e7 + 1e3 * (at / axes % 3) as f64 + 1e-3 * x).collect()
    };
    let xs = clustered(30, 1);
    let ys = [&xs[..5 * axes], &clustered(70, 2)].concat();
    for metric in [Metric::SqEuclidean, Metric::Euclidean, Metric::Cityblock] {
        let costs = between(axes, &xs, &ys, metric).to_dense().unwrap();
        for (got, wanted) in costs.iter().zip(textbook(axes, &xs, &ys, metric)) {
            assert!((got - wanted).abs() <= 1e-11 * wanted, "{metric:?}: {got} for {wanted}");
        }
    }
    let angles = between(axes, &xs, &ys, Metric::Cosine);
    assert!((0..5).all(|j| angles.get(j, j) == 0.0));
}

#[test]
fn whole_coordinates_give_exact_costs() {
    let axes = 40;
    // In the second case the squared lengths pass 2^53, and the distances within a cluster do not.
    for (spread, apart) in [(255.0, 0.0), (4e6, 3e7)] {
        let [xs, ys] = [1, 2].map(|seed| {
            let noise = random(33 * axes, seed).into_iter().enumerate();
            Vec::from_iter(
                noise.map(|(at, x)| (spread * x).round() + apart * (at / axes % 2) as f64),
            )
        });
        let costs = between(axes, &xs, &ys, Metric::SqEuclidean).to_dense().unwrap();
        for (got, wanted) in costs.into_iter().zip(textbook(axes, &xs, &ys, Metric::SqEuclidean)) {
            assert!(got == wanted || wanted > 2_f64.powi(53), "{got} for {wanted}");
        }
    }
}

#[test]
fn angles_do_not_depend_on_lengths_however_small() {
    let xs = random(5 * 20, 1);
    let ys = random(6 * 20, 2);
    for length in [1e-310, 1e-160, 1e140] {
        let scaled: Vec<f64> = xs.iter().map(|x| x * length).collect();
        let costs = between(20, &scaled, &ys, Metric::Cosine).to_dense().unwrap();
        assert!(distance(&costs, &textbook(20, &xs, &ys, Metric::Cosine)) < 1e-11);
    }
}

#[test]
fn points_have_the_optimum_of_their_matrix_whether_or_not_it_is_kept() {
    let shapes = [(10, [70, 50, 60]), (50, [3, 150, 2]), (200, [20, 67, 25]), (784, [9, 8, 26])];
    for (metric, (axes, sizes)) in
        METRICS.into_iter().flat_map(|metric| shapes.map(|x| (metric, x)))
    {
        let layers = [0, 1, 2].map(|layer| random(sizes[layer] * axes, layer as u64));
        let points = chain([0, 1].map(|i| between(axes, &layers[i], &layers[i + 1], metric)));
        let matrices = chain([0, 1].map(|i| {
            let costs = textbook(axes, &layers[i], &layers[i + 1], metric);
            Cost::row_major(sizes[i], sizes[i + 1], costs).unwrap()
        }));
        let optimum = solve(&matrices, &Settings::exact()).unwrap().cost();
        for settings in [Settings::exact(), Settings::regularised(0.01 * optimum).tolerance(1e-9)] {
            let wanted = solve(&matrices, &settings).unwrap().cost();
            for backend in backends() {
                for limit in [None, Some(0)] {
                    let settings = settings.clone().memory_limit(limit);
                    let found = solve_on(&points, &settings, backend.as_ref()).unwrap();
                    let verified = verify(&points, &found).unwrap();
                    let case = format!("{metric:?}, {axes} axes, {}, {limit:?}", backend.name());
                    assert!(found.is_solved() && verified.residual <= 1.01e-9, "{case}");
                    assert!((verified.cost / wanted - 1.0).abs() < 1e-8, "{case}");
                }
            }
        }
    }
}

#[test]
fn few_rows_and_few_columns_are_formed_whole() {
    let axes = 17;
    let few = random(3 * axes, 1);
    let many = random(13_000 * axes, 2);
    for (xs, ys) in [(&few, &many), (&many, &few)] {
        let problem = chain([between(axes, xs, ys, Metric::Euclidean)]);
        let solution = solve(&problem, &Settings::regularised(0.1)).unwrap();
        assert!(solution.is_solved() && verify(&problem, &solution).unwrap().residual <= 1.001e-6);
    }
}

/// A matrix of this side is on the heap, where the counter sees it.
const SIDE: usize = 400;
const MATRIX_BYTES: usize = SIDE * SIDE * size_of::<f64>();

fn square(axes: usize) -> Problem<'static> {
    chain([between(axes, &random(SIDE * axes, 1), &random(SIDE * axes, 2), Metric::SqEuclidean)])
}

/// The solution, the most bytes that the solve held, and those that the solution still holds.
fn counted<'a>(problem: &Problem<'a>, settings: &Settings) -> (Solution<'a>, usize, usize) {
    let backend = Faer::with_threads(1).unwrap();
    let mut solution = None;
    let heap =
        allocation_counter::measure(|| solution = solve_on(problem, settings, &backend).ok());
    (solution.unwrap(), heap.bytes_max as usize, heap.bytes_current as usize)
}

#[test]
fn distances_are_kept_within_the_limit_and_only_while_the_solve_runs() {
    let problem = square(50);
    let kernel_bytes = MATRIX_BYTES / 2;
    let limits = [0, 1].map(|more| MATRIX_BYTES + kernel_bytes - 1 + more);
    let settings = limits.map(|limit| Settings::regularised(1.0).memory_limit(limit));
    let [needed_without, needed] = settings.each_ref().map(|x| check(&problem, x).unwrap().bytes);
    assert_eq!(needed - needed_without, MATRIX_BYTES);
    let [(computed, peak_without, _), (kept, peak, held)] = settings.map(|x| counted(&problem, &x));
    assert!(
        peak_without < MATRIX_BYTES && (limits[1]..=needed).contains(&peak),
        "{peak_without}, {peak}"
    );
    assert!(held < MATRIX_BYTES / 10, "{held}");
    assert_eq!(kept.cost(), computed.cost());
    assert_eq!(plans(&kept), plans(&computed));
    assert_eq!(plans(&kept), plans(&kept.snapshot().restore(&problem).unwrap()));
}

#[test]
fn a_wide_gap_still_gets_sparse_plans() {
    let solution = solve(&square(50), &Settings::within(5.0)).unwrap();
    assert!(solution.is_solved() && solution.plans()[0].is_sparse());
}

#[test]
fn a_batch_on_one_cost_agrees_with_single_solves() {
    let cost = between(30, &random(40 * 30, 1), &random(50 * 30, 2), Metric::Euclidean);
    let problem = |seed| Problem::chain([cost.clone()]).supply(random(40, seed)).normalize(true);
    let problems: Vec<_> = (0..9).map(|seed| problem(seed).build().unwrap()).collect();
    for settings in [Settings::exact(), Settings::regularised(0.1)] {
        let mut observer = |_: &Progress| ControlFlow::Continue(());
        let solutions = solve_batch(&problems, &settings, &Faer::new(), &mut observer).unwrap();
        for (problem, solution) in problems.iter().zip(solutions) {
            let alone = solve(problem, &settings).unwrap();
            assert!((verify(problem, &solution).unwrap().cost / alone.cost() - 1.0).abs() < 1e-5);
            assert!(distance(&plans(&solution)[0].concat(), &plans(&alone)[0].concat()) < 1e-4);
        }
    }
}

#[test]
fn clusters_too_far_apart_for_f64_give_plans_after_the_matrix_is_gone() {
    let axes = 16;
    let moved = |seed, far: usize| -> Vec<f64> {
        let noise = random(12 * axes, seed).into_iter().enumerate();
        noise.map(|(at, x)| if at / axes < far { x + 1e5 } else { x }).collect()
    };
    let problem = chain([between(axes, &moved(1, 4), &moved(2, 6), Metric::SqEuclidean)]);
    let solution = solve(&problem, &Settings::regularised(0.05).tolerance(1e-9)).unwrap();
    assert!(format!("{solution:?}").contains("centred: Some"));
    let received = solution.plans()[0].apply_transposed(&[1.0; 12]);
    assert!(solution.is_solved() && distance(&received, &[1.0 / 12.0; 12]) <= 1e-9);
}
