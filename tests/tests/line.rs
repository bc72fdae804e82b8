//! Points on a line, against successive shortest paths on their matrix, and closed forms.

use std::ops::ControlFlow;

use proptest::prelude::*;
use seqot::{
    Cost, Faer, Method, Metric, Points, Problem, ProblemBuilder, Progress, Settings, Solution,
    Status, StopReason, WarmStart, solve, solve_observed, solve_on, verify,
};
use seqot_tests::*;

const METRICS: [Metric; 3] = [Metric::SqEuclidean, Metric::Euclidean, Metric::Cityblock];

fn between(x: &[f64], y: &[f64], metric: Metric) -> ProblemBuilder<'static> {
    let [x, y] = [x, y].map(|line| Points::new(1, line).unwrap());
    Problem::chain([Cost::between(&x, &y, metric).unwrap()])
}

fn matrix(x: &[f64], y: &[f64], metric: Metric) -> Vec<f64> {
    let power = if metric == Metric::SqEuclidean { 2 } else { 1 };
    x.iter().flat_map(|x| y.iter().map(move |y| (x - y).abs().powi(power))).collect()
}

/// Solves by sorting, which makes no pass, and asserts that the potentials prove the cost.
#[track_caller]
fn proved<'a>(problem: &Problem<'a>) -> Solution<'a> {
    let solution = solve(problem, &Settings::exact()).unwrap();
    assert!(solution.is_solved() && solution.passes() == 0, "{:?}", solution.status());
    let found = verify(problem, &solution).unwrap();
    let gap = found.cost - found.lower_bound.unwrap();
    assert!(found.residual < 1e-14 && gap.abs() <= 1e-9 * found.cost, "{found:?}");
    assert!(solution.lower_bound().unwrap() <= solution.cost());
    solution
}

/// Whole coordinates with many ties, and whole masses with some zeros.
fn side() -> impl Strategy<Value = (Vec<f64>, Vec<f64>)> {
    let point = ((-9..9).prop_map(f64::from), (0..4).prop_map(f64::from));
    prop::collection::vec(point, 1..16).prop_map(|points| points.into_iter().unzip())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn whole_input_gives_the_whole_optimum((x, mut supply) in side(), (y, mut demand) in side(), metric in 0..3_usize) {
        let excess = supply.iter().sum::<f64>() - demand.iter().sum::<f64>();
        supply[0] += 1.0 + (-excess).max(0.0);
        demand[0] += 1.0 + excess.max(0.0);
        let problem = between(&x, &y, METRICS[metric]).supply(&supply[..]).demand(&demand[..]).build().unwrap();
        let chain = Chain { sizes: vec![x.len(), y.len()], costs: vec![matrix(&x, &y, METRICS[metric])], supply, demand };
        let solution = solve(&problem, &Settings::exact()).unwrap();
        assert_feasible(&chain, &solution, 0.0);
        prop_assert_eq!([Some(solution.cost()), solution.lower_bound()], [optimum(&chain); 2]);
        let [of_sources, of_sinks] = solution.potentials() else { unreachable!() };
        let plan = plans(&solution).concat().concat();
        for (at, (cost, flow)) in chain.costs[0].iter().zip(plan).enumerate() {
            let reduced = cost - of_sources[at / y.len()] + of_sinks[at % y.len()];
            prop_assert!(reduced >= 0.0 && reduced * flow == 0.0 && reduced.fract() == 0.0 && flow.fract() == 0.0);
        }
    }

    #[test]
    fn any_masses_give_the_optimum(mut chain in chains(1..=1, 20), seed: u64, metric in 0..3_usize, even: bool) {
        let coordinates = Chain::independent(&[2, 20], seed).costs.remove(0);
        let (x, y) = (&coordinates[..chain.sizes[0]], &coordinates[20..][..chain.sizes[1]]);
        chain.costs[0] = matrix(x, y, METRICS[metric]);
        for masses in [&mut chain.supply, &mut chain.demand].into_iter().filter(|_| even) {
            *masses = vec![1.0 / masses.len() as f64; masses.len()];
        }
        let ends = between(x, y, METRICS[metric]).supply(&chain.supply[..]).demand(&chain.demand[..]);
        let solution = proved(&ends.build().unwrap());
        assert_feasible(&chain, &solution, 1e-14);
        prop_assert!((solution.cost() - optimum(&chain).unwrap()).abs() < 1e-10);
    }
}

#[test]
fn many_points_pair_off_in_order_on_any_threads() {
    let mut x = Chain::independent(&[2, 20_000], 1).costs.remove(0);
    let mut y = x.split_off(20_000);
    y.iter_mut().for_each(|y| *y = y.ln());
    let problem = between(&x, &y, Metric::SqEuclidean).build().unwrap();
    let [alone, shared] = [1, 2].map(|threads| {
        solve_on(&problem, &Settings::exact(), &Faer::with_threads(threads).unwrap()).unwrap()
    });
    [&mut x, &mut y].into_iter().for_each(|line| line.sort_by(f64::total_cmp));
    let wanted = x.iter().zip(&y).map(|(x, y)| (x - y).powi(2) / 20_000.0).sum::<f64>();
    assert!(alone.is_solved() && alone.passes() == 0);
    assert!((alone.cost() / wanted - 1.0).abs() < 1e-12);
    assert_eq!((alone.cost(), alone.potentials()), (shared.cost(), shared.potentials()));
}

#[test]
fn a_gap_that_no_mass_crosses_costs_nothing_and_takes_no_digits() {
    // The tenths do not add up to the same on both sides, but only in their last digit.
    let x = [0.0, 0.25, 1e12, 1e12 + 0.5];
    let y = [0.5, 1e12 + 1.0];
    let ends = between(&x, &y, Metric::SqEuclidean).supply([0.1, 0.2, 0.3, 0.4]).demand([0.3, 0.7]);
    let solution = proved(&ends.build().unwrap());
    assert!((solution.cost() - (0.025 + 0.0125 + 0.3 + 0.1)).abs() < 1e-15);
}

#[test]
fn tiny_masses_are_all_delivered() {
    for tiny in [1e-20, 1e-60, 1e-300] {
        let ends = between(&[0.0, 1.0, 5.0], &[-7.0, 2.0, 9.0], Metric::Cityblock);
        let ends = ends.supply([0.1, 0.9, 3.0 * tiny]).demand([tiny, 1.0, 2.0 * tiny]);
        let plan = plans(&proved(&ends.build().unwrap())).remove(0);
        assert_eq!([plan[0][0], plan[2][2]], [tiny, 2.0 * tiny]);
        assert!((plan[2][1] / tiny - 1.0).abs() < 1e-15);
    }
}

#[test]
fn coordinates_of_any_magnitude_are_solved() {
    for scale in [2_f64.powi(-520), 2_f64.powi(-200), 2_f64.powi(200), 2_f64.powi(494)] {
        let [x, y] = [[3.0, -9.0, 1.0], [8.0, 2.0, -4.0]].map(|line| line.map(|x| x * scale));
        let ends = between(&x, &y, Metric::SqEuclidean).supply([1.0; 3]).demand([1.0; 3]);
        let solution = solve(&ends.build().unwrap(), &Settings::exact()).unwrap();
        assert!(solution.is_solved(), "{scale:e}: {:?}", solution.status());
        assert_eq!(solution.cost(), 51.0 * scale * scale);
    }
}

#[test]
fn single_precision_and_a_rate_change_only_the_costs() {
    let [x, y] =
        [vec![0.1_f32, 0.7, -0.3], vec![0.2, 0.9]].map(|x| Points::in_place(1, x).unwrap());
    let cost = Cost::between_at_rate(&x, &y, Metric::Euclidean, 2.5).unwrap();
    let costs = matrix(x.coordinates(), y.coordinates(), Metric::Euclidean);
    let chain = Chain {
        sizes: vec![3, 2],
        costs: vec![costs.iter().map(|cost| 2.5 * cost).collect()],
        supply: vec![1.0 / 3.0; 3],
        demand: vec![0.5; 2],
    };
    let solution = proved(&Problem::chain([cost]).build().unwrap());
    assert!((solution.cost() - optimum(&chain).unwrap()).abs() < 1e-14);
}

#[test]
fn other_rules_and_methods_are_not_sorted() {
    let ends = || between(&[0.0, 10.0, 4.0], &[9.0, 5.0], Metric::SqEuclidean).demand([1.0; 2]);
    let spare = ends().supply([1.0; 3]).surplus(true).build().unwrap();
    assert_eq!(solve(&spare, &Settings::exact()).unwrap().cost(), 2.0);
    let plain = ends().supply([1.0, 1.0, 0.0]).build().unwrap();
    let solution = solve(&plain, &Settings::exact().method(Method::Simplex)).unwrap();
    assert!(solution.cost() == 26.0 && solution.passes() > 0);
}

#[test]
fn budgets_and_faulty_starts_count_as_anywhere() {
    let problem = between(&[0.0, 3.0], &[1.0, 2.0, 7.0], Metric::Euclidean).build().unwrap();
    let best = proved(&problem).cost();
    let mut cancel = |_: &Progress| ControlFlow::Break(());
    let cancelled = solve_observed(&problem, &Settings::exact(), &Faer::new(), &mut cancel);
    let spent = solve(&problem, &Settings::exact().max_iterations(0));
    for (stopped, reason) in
        [(cancelled, StopReason::Cancelled), (spent, StopReason::IterationLimit)]
    {
        let stopped = stopped.unwrap();
        assert_eq!(stopped.status(), &Status::Stopped(reason));
        assert!(stopped.lower_bound().unwrap() <= best);
        let resumed = Settings::within_gap(0.1).warm_start(stopped.warm_start());
        assert_eq!(solve(&problem, &resumed).unwrap().cost(), best);
    }
    let faulty = Settings::exact().warm_start(WarmStart::new(vec![vec![0.0; 2]]));
    assert!(solve(&problem, &faulty).is_err());
}
