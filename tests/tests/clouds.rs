//! Clouds that are large enough for trees, against `verify` and plain sums, which read every pair.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{Cost, Metric, Points, Problem, Settings, Solution, solve, verify};
use seqot_tests::distance;

/// Each coordinate is `shape` of a uniform number.
fn cloud(len: usize, axes: usize, seed: u64, shape: fn(f64) -> f64) -> Points<'static> {
    let mut rng = StdRng::seed_from_u64(seed);
    Points::new(axes, Vec::from_iter((0..len * axes).map(|_| shape(rng.random())))).unwrap()
}

fn even(x: f64) -> f64 {
    x
}

/// The logistic distribution, whose tails have to move far.
fn spread(x: f64) -> f64 {
    (x / (1.0 - x)).ln()
}

fn between(from: &Points<'_>, to: &Points<'_>) -> Cost<'static> {
    Cost::between(from, to, Metric::SqEuclidean).unwrap()
}

#[track_caller]
fn proven(problem: &Problem<'static>, settings: &Settings) -> Solution<'static> {
    let solution = solve(problem, settings).unwrap();
    let found = verify(problem, &solution).unwrap();
    let gap = found.lower_bound.map_or(0.0, |bound| found.cost - bound);
    assert!(solution.is_solved(), "{:?}", solution.status());
    assert!((found.residual - solution.residual()).abs() < 1e-10, "{found:?}");
    assert!(gap.abs().max((found.cost - solution.cost()).abs()) <= 1e-9 * found.cost, "{found:?}");
    solution
}

#[test]
fn assignments_are_proven_under_every_metric() {
    for &metric in Metric::ALL {
        let [from, to] = [cloud(2000, 2, 1, spread), cloud(2000, 2, 2, even)];
        let cost = Cost::between(&from, &to, metric).unwrap();
        assert!(proven(&Problem::chain([cost]).build().unwrap(), &Settings::exact()).is_solved());
    }
}

#[test]
fn ties_outliers_and_far_origins_are_proven() {
    let shapes: [fn(f64) -> f64; 4] =
        [|x| (20.0 * x).floor(), |x| (500.0 * x).floor(), |x| (3.1 * (x - 0.5)).tan(), |x| 1e6 + x];
    for shape in shapes {
        let cost = between(&cloud(2000, 2, 3, shape), &cloud(2000, 2, 4, shape));
        assert!(proven(&Problem::chain([cost]).build().unwrap(), &Settings::exact()).is_solved());
    }
}

#[test]
fn a_cloud_costs_nothing_to_itself() {
    let points = cloud(2000, 2, 5, spread);
    let problem = Problem::chain([between(&points, &points)]).build().unwrap();
    let solution = solve(&problem, &Settings::exact()).unwrap();
    assert!(solution.is_solved() && solution.cost() == 0.0);
}

#[test]
fn uneven_masses_begin_by_cost_scaling() {
    let masses = |seed| cloud(7500, 1, seed, even).coordinates().to_vec();
    let cost = between(&cloud(7500, 2, 6, even), &cloud(7500, 2, 7, even));
    let chain = Problem::chain([cost]).supply(masses(8)).demand(masses(9)).normalize(true);
    assert!(proven(&chain.build().unwrap(), &Settings::exact()).is_solved());
}

#[test]
fn chains_lopsided_legs_and_rules_are_proven() {
    let [first, middle, last] =
        [(1300, 10), (1500, 11), (1250, 12)].map(|(n, x)| cloud(n, 3, x, even));
    let legs = [between(&first, &middle), between(&middle, &last)];
    let lopsided = between(&cloud(700, 2, 13, spread), &cloud(12_000, 2, 14, even));
    let nearest = (0..1300).step_by(3).flat_map(|j| (0..40).map(move |k| (j, 37 * k, 0.0, 1e-5)));
    let problems = [
        Problem::chain(legs.clone()).capacity(1, vec![1e-3; 1500]),
        Problem::chain([legs[0].clone()]).arc_bounds(0, nearest),
        Problem::chain([lopsided]),
    ];
    for problem in problems.map(|problem| problem.build().unwrap()) {
        assert!(proven(&problem, &Settings::exact()).is_solved());
        assert!(proven(&problem, &Settings::regularised(5e-4).tolerance(1e-4)).is_solved());
    }
}

#[test]
fn a_small_epsilon_takes_few_passes() {
    let cost = between(&cloud(8000, 2, 15, spread), &cloud(8000, 2, 16, even));
    let settings = Settings::regularised(2.5e-3).tolerance(1e-4).memory_limit(Some(50_000_000));
    let solution = proven(&Problem::chain([cost]).build().unwrap(), &settings);
    assert!(solution.passes() <= 50, "{} passes", solution.passes());
}

#[test]
fn what_is_read_from_a_plan_misses_nothing() {
    const POINTS: usize = 1300;
    let [from, to] = [cloud(POINTS, 2, 17, spread), cloud(POINTS, 2, 18, even)];
    let problem = Problem::chain([between(&from, &to)]).build().unwrap();
    for epsilon in [2e-3, 5e-5] {
        let solution = proven(&problem, &Settings::regularised(epsilon).tolerance(1e-4));
        let [f, g] = [0, 1].map(|layer| &solution.potentials()[layer]);
        let (xs, ys) = (from.coordinates(), to.coordinates());
        let mut slopes = [vec![0.0; 2 * POINTS], vec![0.0; 2 * POINTS]];
        let mut products = [vec![0.0; POINTS], vec![0.0; POINTS]];
        let mut heavy = Vec::new();
        for (j, k) in (0..POINTS).flat_map(|j| (0..POINTS).map(move |k| (j, k))) {
            let apart = [0, 1].map(|axis| xs[2 * j + axis] - ys[2 * k + axis]);
            let flow = ((f[j] - g[k] - apart[0].powi(2) - apart[1].powi(2)) / epsilon).exp();
            for axis in 0..2 {
                slopes[0][2 * j + axis] += 2.0 * flow * apart[axis];
                slopes[1][2 * k + axis] -= 2.0 * flow * apart[axis];
            }
            products[0][j] += flow * ys[k];
            products[1][k] += flow * ys[j];
            heavy.extend((flow > 1e-9).then_some((j, k)));
        }
        let plan = &solution.plans()[0];
        let found = Metric::SqEuclidean.gradients(plan, &from, &to).unwrap();
        assert!(distance(&found.concat(), &slopes.concat()) < 1e-8);
        assert!(distance(&plan.apply(&ys[..POINTS]), &products[0]) < 1e-9);
        assert!(distance(&plan.apply_transposed(&ys[..POINTS]), &products[1]) < 1e-9);
        assert!(plan.to_sparse(1e-9).entries().map(|(j, k, _)| (j, k)).eq(heavy));
        assert!((plan.to_dense().unwrap().iter().sum::<f64>() - 1.0).abs() < 1e-4);
    }
}
