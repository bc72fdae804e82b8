//! Assignments and small problems, against the Hungarian method and successive shortest paths.
//!
//! A solve by augmenting paths or small pivots counts as one iteration, which tells it from the general simplex.

use std::ops::ControlFlow;

use proptest::prelude::*;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{
    Assignment, Cost, Error, Faer, Method, Problem, Progress, Settings, Solution, Status,
    StopReason, linear_sum_assignment, solve, solve_many, solve_observed, verify,
};
use seqot_tests::*;

const FORBIDDEN: f64 = f64::INFINITY;

/// Whole costs below 2^24, which `f32` holds too.
#[derive(Clone, Copy, Debug)]
enum Family {
    Independent,
    FewValues,
    /// Most pairs have one high cost, as a tracker gives to those that are too far apart.
    Gated,
    MostlyForbidden,
    /// The last rows all like the same few columns, which are tied.
    Plateau,
    /// Squared distances in this many dimensions.
    Points(usize),
}

const FAMILIES: [Family; 7] = [
    Family::Independent,
    Family::FewValues,
    Family::Gated,
    Family::MostlyForbidden,
    Family::Plateau,
    Family::Points(2),
    Family::Points(12),
];

fn costs(family: Family, (rows, columns): (usize, usize), seed: u64) -> Vec<f64> {
    let rng = &mut StdRng::seed_from_u64(seed);
    let axes = if let Family::Points(axes) = family { axes } else { 0 };
    let points: Vec<i32> = (0..(rows + columns) * axes).map(|_| rng.random_range(0..500)).collect();
    let point = |node: usize| &points[node * axes..][..axes];
    let few = (6.0 / rows.max(columns) as f64).min(0.6);
    let cost = |at: usize| match family {
        Family::Independent => rng.random_range(-50_000..50_000).into(),
        Family::FewValues => rng.random_range(1..=10).into(),
        Family::Gated if !rng.random_bool(few / 4.0) => 1e5,
        Family::MostlyForbidden if !rng.random_bool(few) => FORBIDDEN,
        Family::Gated | Family::MostlyForbidden => rng.random_range(0..1000).into(),
        Family::Plateau
            if 4 * at > 3 * rows * columns && at % columns < 30 && rng.random_bool(0.9) =>
        {
            0.0
        }
        Family::Plateau => rng.random_range(0..5000).into(),
        Family::Points(_) => {
            let pairs = point(at / columns).iter().zip(point(rows + at % columns));
            pairs.map(|(x, y)| (x - y).pow(2)).sum::<i32>().into()
        }
    };
    (0..rows * columns).map(cost).collect()
}

fn least(costs: &[f64], (rows, columns): (usize, usize)) -> Option<f64> {
    let whole = |cost: f64| cost.is_finite().then_some(cost as i128);
    let total = match rows <= columns {
        true => least_assignment((rows, columns), |j, k| whole(costs[j * columns + k])),
        false => least_assignment((columns, rows), |k, j| whole(costs[j * columns + k])),
    };
    total.map(|total| total as f64)
}

/// The total of `pairs`, which must give each of the fewer a partner of its own.
#[track_caller]
fn total(pairs: &[(usize, usize)], costs: &[f64], (rows, columns): (usize, usize)) -> f64 {
    let mut partners: Vec<usize> = pairs.iter().map(|pair| pair.1).collect();
    partners.sort_unstable();
    assert_eq!(pairs.len(), rows.min(columns));
    assert!(pairs.is_sorted_by(|x, y| x.0 < y.0) && partners.is_sorted_by(|x, y| x < y));
    pairs.iter().map(|&(j, k)| costs[j * columns + k]).sum()
}

fn square(costs: &[f64]) -> Problem<'_> {
    let nodes = costs.len().isqrt();
    Assignment::cheapest(Cost::row_major(nodes, nodes, costs).unwrap()).unwrap().problem().clone()
}

/// Checks every layout and precision, and returns the last solution's count of iterations.
#[track_caller]
fn assert_optimal(family: Family, shape: (usize, usize), seed: u64) -> u64 {
    let (rows, columns) = shape;
    let values = costs(family, shape, seed);
    let best = least(&values, shape);
    let by_rows = Cost::row_major(rows, columns, &values).unwrap();
    let layouts = [
        Cost::column_major(rows, columns, by_rows.transposed().to_dense().unwrap()).unwrap(),
        Cost::in_place(rows, columns, Vec::from_iter(values.iter().map(|&x| x as f32))).unwrap(),
        by_rows,
    ];
    let iterations = layouts.map(|cost| {
        let assignment = Assignment::cheapest(cost).unwrap();
        let solution = solve(assignment.problem(), &Settings::exact()).unwrap();
        let found = assignment.pairs(&solution).map(|pairs| total(&pairs, &values, shape));
        assert_eq!(found, best, "{family:?} of {shape:?}, seed {seed}");
        if best.is_none() {
            assert!(matches!(solution.status(), Status::Infeasible(_)));
            return solution.iterations();
        }
        assert_eq!([Some(solution.cost()), solution.lower_bound()], [best; 2]);
        assert!(solution.potentials().concat().iter().all(|f| f.fract() == 0.0));
        let proved = verify(assignment.problem(), &solution).unwrap().lower_bound.unwrap();
        assert!((proved - solution.cost()).abs() < 1e-3, "{proved} for {best:?}");
        solution.iterations()
    });
    iterations[2]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn small_assignments_are_optimal(family in 0..FAMILIES.len(), shape in (1..40_usize, 1..40_usize), seed: u64) {
        assert_optimal(FAMILIES[family], shape, seed);
        assert_optimal(FAMILIES[family], (shape.0, shape.0), seed);
    }

    #[test]
    fn small_histograms_are_optimal(chain in chains(1..=1, 24), levels in 0..6, empty in 0..24_usize) {
        let tied = |cost: f64| if levels == 0 { cost - 0.3 } else { (cost * f64::from(levels)).floor() / 3.0 };
        let mut chain = with_costs(chain, |_, _, _, cost| tied(cost));
        for masses in [&mut chain.supply, &mut chain.demand].into_iter().filter(|masses| masses.len() > empty + 1) {
            masses[empty + 1] += std::mem::take(&mut masses[empty]);
        }
        let solution = solve(&chain.problem(), &Settings::exact()).unwrap();
        let best = optimum(&chain).unwrap();
        assert_feasible(&chain, &solution, 1e-14);
        prop_assert!((solution.cost() - best).abs() < 1e-10);
        prop_assert!(verify(&chain.problem(), &solution).unwrap().lower_bound.unwrap() > best - 1e-10);
    }
}

/// The optimum for whole masses, from the assignment with a copy of a node for each of its units.
fn least_by_copies(costs: &[f64], supply: &[usize], demand: &[usize]) -> Option<f64> {
    let [rows, columns] = [supply, demand].map(|masses| {
        Vec::from_iter((0..masses.len()).flat_map(|node| std::iter::repeat_n(node, masses[node])))
    });
    let copies = rows.iter().flat_map(|j| columns.iter().map(move |k| costs[j * demand.len() + k]));
    least(&Vec::from_iter(copies), (rows.len(), columns.len()))
}

#[test]
fn a_few_units_a_node_are_optimal_though_most_bases_tie() {
    let shapes = [(1, 9), (30, 40), (64, 64), (65, 64), (3, 450), (450, 3), (250, 262)];
    for (shape, family) in shapes.into_iter().flat_map(|x| FAMILIES.map(|family| (x, family))) {
        let rng = &mut StdRng::seed_from_u64(shape.0 as u64);
        let [supply, demand] = [shape.0, shape.1].map(|nodes| {
            let mut masses = vec![0; nodes];
            (0..300).for_each(|_| masses[rng.random_range(0..nodes)] += 1);
            masses
        });
        let values = costs(family, shape, 7);
        let [a, b] = [&supply, &demand].map(|x| Vec::from_iter(x.iter().map(|&mass| mass as f64)));
        let cost = Cost::row_major(shape.0, shape.1, &values).unwrap();
        let problem = Problem::chain([cost]).supply(a).demand(b).build().unwrap();
        let solution = solve(&problem, &Settings::exact()).unwrap();
        let best = least_by_copies(&values, &supply, &demand);
        assert_eq!(solution.is_solved().then(|| solution.cost()), best, "{family:?} of {shape:?}");
        if !matches!(family, Family::MostlyForbidden) {
            assert_eq!((solution.lower_bound(), solution.iterations()), (best, 1));
        }
    }
}

#[test]
fn long_rows_are_optimal_and_need_no_simplex() {
    for (seed, family) in (0..).zip(FAMILIES) {
        for shape in [(420, 420), (400, 450), (30, 900), (450, 60)] {
            let iterations = assert_optimal(family, shape, seed);
            let may_give_way = matches!(family, Family::MostlyForbidden | Family::Points(2));
            assert!(may_give_way || iterations == 1, "{family:?} of {shape:?}: {iterations}");
        }
    }
}

#[test]
fn independent_costs_are_read_only_a_few_times() {
    let values: Vec<f64> = Chain::independent(&[900, 900], 1).costs.remove(0);
    let solution = solve(&square(&values), &Settings::exact()).unwrap();
    assert!(solution.is_solved() && solution.iterations() == 1);
    assert!(solution.passes() <= 5, "{}", solution.passes());
    let histogram = Chain::independent(&[40, 50], 1);
    assert_eq!(solve(&histogram.problem(), &Settings::exact()).unwrap().iterations(), 1);
}

#[test]
fn long_paths_give_way_to_the_simplex_early() {
    // Each row outbids all of the earlier ones for the same few columns.
    let nodes = 500;
    let products = (0..nodes * nodes).map(|at| (at / nodes * (at % nodes)) as f64);
    let values: Vec<f64> = products.collect();
    let passes = [Method::Auto, Method::Simplex].map(|method| {
        let solution = solve(&square(&values), &Settings::exact().method(method)).unwrap();
        assert_eq!(solution.cost(), (nodes * (nodes - 1) * (nodes - 2) / 6) as f64);
        solution.passes()
    });
    assert!(passes[0] <= passes[1] + 3, "{passes:?}");
}

#[test]
fn the_pairs_do_not_depend_on_the_magnitude() {
    for shape in [(30, 30), (12, 40), (410, 410)] {
        let values = costs(Family::Independent, shape, 3);
        let best = least(&values, shape);
        let changes: [fn(f64) -> f64; 6] = [
            |cost| cost * 2_f64.powi(-1000),
            |cost| cost * 2_f64.powi(950),
            |cost| cost + 2_f64.powi(52),
            |cost| cost / 1024.0 - 1e12,
            |cost| cost / 3.0,
            |cost| if cost > 30_000.0 { 1e32 } else { cost / 1024.0 },
        ];
        for (number, change) in changes.into_iter().enumerate() {
            let changed = Vec::from_iter(values.iter().copied().map(change));
            let cost = Cost::row_major(shape.0, shape.1, changed).unwrap();
            let pairs = linear_sum_assignment(&cost, false).unwrap().unwrap();
            assert_eq!(Some(total(&pairs, &values, shape)), best, "change {number} of {shape:?}");
        }
    }
}

#[test]
fn a_huge_cost_that_must_be_paid_leaves_the_rest_optimal() {
    let shape = (25, 25);
    let mut values = costs(Family::Independent, shape, 4);
    values[..25].fill(0.0);
    let best = least(&values, shape);
    for huge in [1e17, 1e300] {
        let mut changed: Vec<f64> = values.iter().map(|cost| cost / 1024.0).collect();
        changed[..25].fill(huge);
        let cost = Cost::row_major(25, 25, changed).unwrap();
        let pairs = linear_sum_assignment(&cost, false).unwrap().unwrap();
        assert_eq!(Some(total(&pairs, &values, shape)), best);
    }
}

#[test]
fn profits_are_negated_costs_and_bad_entries_are_named() {
    let shape = (9, 14);
    let values = costs(Family::MostlyForbidden, shape, 5);
    let mut profits: Vec<f64> = values.iter().map(|cost| -cost).collect();
    let assign = |values: &[f64], maximize| {
        linear_sum_assignment(&Cost::row_major(9, 14, values).unwrap(), maximize)
    };
    let pairs = assign(&profits, true).unwrap().unwrap();
    assert_eq!(Some(total(&pairs, &values, shape)), least(&values, shape));

    profits = vec![1.0; 9 * 14];
    profits[2 * 14 + 11] = f64::NAN;
    for maximize in [false, true] {
        let message = assign(&profits, maximize).unwrap_err().to_string();
        assert!(message.contains("row 2") && message.contains("column 11"), "{message}");
    }
    assert_eq!(assign(&[FORBIDDEN; 9 * 14], false).unwrap(), None);
    let nothing = Cost::row_major(0, 3, Vec::new()).unwrap();
    assert_eq!(linear_sum_assignment(&nothing, false).unwrap(), Some(Vec::new()));
}

#[test]
fn a_run_stops_at_any_report_with_a_true_bound_and_resumes() {
    let values = Chain::independent(&[1500, 1500], 2).costs.remove(0);
    let problem = square(&values);
    let best = solve(&problem, &Settings::exact().method(Method::Simplex)).unwrap().cost();
    let check = |stopped: Solution<'_>, reason| {
        assert_eq!(stopped.status(), &Status::Stopped(reason));
        assert!(stopped.lower_bound().unwrap() <= best);
        let resumed = solve(&problem, &Settings::exact().warm_start(stopped.warm_start())).unwrap();
        assert!(resumed.is_solved() && (resumed.cost() / best - 1.0).abs() < 1e-12);
        stopped.residual()
    };
    let none = Settings::exact().max_iterations(0);
    check(solve(&problem, &none).unwrap(), StopReason::IterationLimit);
    let late = Settings::exact().time_limit(std::time::Duration::from_nanos(1));
    check(solve(&problem, &late).unwrap(), StopReason::TimeLimit);
    let mut halfway = |progress: &Progress| match progress.residual < 0.9 {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let stopped = solve_observed(&problem, &Settings::exact(), &Faer::new(), &mut halfway).unwrap();
    let residual = check(stopped, StopReason::Cancelled);
    assert!(0.0 < residual && residual < 1.8, "the pairs so far are kept: {residual}");
}

#[test]
fn costs_that_cannot_be_copied_are_still_solved() {
    let shape = (50, 20);
    let values = costs(Family::Independent, shape, 6);
    let assignment = Assignment::cheapest(Cost::row_major(50, 20, &values).unwrap()).unwrap();
    let solution = solve(assignment.problem(), &Settings::exact().memory_limit(0)).unwrap();
    assert_eq!(Some(solution.cost()), least(&values, shape));
}

#[test]
fn of_many_problems_each_has_its_own_outcome() {
    let mut chains: Vec<Chain> =
        (0..60).map(|seed| Chain::independent(&[5 + seed % 9, 12], seed as u64)).collect();
    chains[7].costs[0][13] = f64::NAN;
    chains[8].costs[0][..12].fill(FORBIDDEN);
    chains[9] = Chain::independent(&[4, 6, 5], 9);
    let problems: Vec<_> = chains.iter().map(Chain::problem).collect();
    let backend = Faer::with_threads(3).unwrap();
    let mut quiet = |_: &Progress| ControlFlow::Continue(());
    let outcomes = solve_many(&problems, &Settings::exact(), &backend, &mut quiet).unwrap();
    assert_eq!(outcomes.len(), chains.len());
    for (number, (chain, outcome)) in chains.iter().zip(outcomes).enumerate() {
        match number {
            7 => assert!(matches!(outcome, Err(Error::InvalidCost { row: 1, column: 1, .. }))),
            8 => assert!(matches!(outcome.unwrap().status(), Status::Infeasible(_))),
            _ => assert!((outcome.unwrap().cost() - optimum(chain).unwrap()).abs() < 1e-10),
        }
    }

    let mut reports = 0;
    let mut cancel = |_: &Progress| {
        reports += 1;
        if reports > 5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let outcomes = solve_many(&problems[10..], &Settings::exact(), &backend, &mut cancel).unwrap();
    let with = |status| outcomes.iter().flatten().filter(|each| each.status() == &status).count();
    assert_eq!([with(Status::Solved), with(Status::Stopped(StopReason::Cancelled))], [5, 45]);
    assert!(solve_many(&problems, &Settings::regularised(-1.0), &backend, &mut quiet).is_err());
}
