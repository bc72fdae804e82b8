//! Grids, against the same costs as matrices and against `verify`, which reads every pair.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{Cost, Metric, Problem, ProblemBuilder, Settings, Solution, Status, solve, verify};
use seqot_tests::distance;

const SPLIT: [Metric; 2] = [Metric::SqEuclidean, Metric::Cityblock];

fn matrix(cost: &Cost<'_>) -> Cost<'static> {
    Cost::row_major(cost.shape().0, cost.shape().1, cost.to_dense().unwrap()).unwrap()
}

/// Whole masses with equal totals. A third of the cells are empty, and the two lean opposite ways.
fn masses(cells: usize, seed: u64) -> [Vec<f64>; 2] {
    let mut rng = StdRng::seed_from_u64(seed);
    let mass = |cell: usize| match rng.random_bool(1.0 / 3.0) {
        true => 0.0,
        false => rng.random_range(1..20 + 60 * cell / cells) as f64,
    };
    let supply: Vec<f64> = (0..cells).map(mass).collect();
    let demand = supply.iter().rev().copied().collect();
    [supply, demand]
}

fn chain(cost: &Cost<'static>, legs: usize, seed: u64) -> ProblemBuilder<'static> {
    let [supply, demand] = masses(cost.shape().0, seed);
    Problem::chain(vec![cost.clone(); legs]).supply(supply).demand(demand)
}

#[track_caller]
fn proven(problem: &Problem<'static>, settings: &Settings) -> Solution<'static> {
    let solution = solve(problem, settings).unwrap();
    let found = verify(problem, &solution).unwrap();
    let gap = found.lower_bound.map_or(0.0, |bound| found.cost - bound);
    assert!(solution.is_solved() && found.residual < 2e-6, "{:?}: {found:?}", solution.status());
    assert!(gap.abs().max((found.cost - solution.cost()).abs()) <= 1e-9 * found.cost, "{found:?}");
    solution
}

#[test]
fn the_exact_optimum_is_proven_at_any_spacing() {
    let grids: [(&[usize], &[f64]); 7] = [
        (&[23, 18], &[1.0]),
        (&[23, 18], &[0.1]),
        (&[17, 24], &[1.0, 2.0]),
        (&[17, 24], &[0.7, 1.9]),
        (&[2, 150], &[1.0]),
        (&[7, 1, 8, 6], &[3.0]),
        (&[200], &[0.5]),
    ];
    for (seed, (shape, spacing)) in (0..).zip(grids) {
        for metric in [Metric::SqEuclidean, Metric::Cityblock, Metric::Euclidean] {
            let cost = Cost::grid(shape, spacing, metric).unwrap();
            for normalize in [false, true] {
                let problem = chain(&cost, 1, seed).normalize(normalize).build().unwrap();
                assert!(proven(&problem, &Settings::exact()).is_solved());
            }
        }
    }
}

#[test]
fn whole_masses_give_whole_flows_and_a_bound_that_is_the_cost() {
    for metric in SPLIT {
        let cost = Cost::grid(&[40, 33], &[1.0], metric).unwrap();
        let solution = proven(&chain(&cost, 1, 7).build().unwrap(), &Settings::exact());
        assert_eq!(solution.lower_bound(), Some(solution.cost()));
        solution.plans()[0].for_each(|_, _, flow| assert_eq!(flow.fract(), 0.0));
        assert!(solution.passes() <= 14, "{} passes", solution.passes());
    }
}

#[test]
fn a_shifted_image_costs_its_shift() {
    let image = |shift: [usize; 2]| {
        let mass = |cell: usize| {
            let [row, column] =
                [(cell / 50).wrapping_sub(shift[0]), (cell % 50).wrapping_sub(shift[1])];
            if row < 20 && column < 30 { (1 + row * column % 7) as f64 } else { 0.0 }
        };
        Vec::from_iter((0..30 * 50).map(mass))
    };
    for (metric, each) in SPLIT.into_iter().zip([9.0 * 9.0 + 14.0 * 14.0, 9.0 + 14.0]) {
        let chain = Problem::chain([Cost::grid(&[30, 50], &[1.0], metric).unwrap()]);
        let problem = chain.supply(image([0, 0])).demand(image([9, 14])).build().unwrap();
        assert_eq!(solve(&problem, &Settings::exact()).unwrap().cost(), each * problem.mass());
    }
}

#[test]
fn any_rule_and_any_epsilon_give_the_answer_of_the_matrix() {
    type Rule = fn(&Cost<'static>) -> ProblemBuilder<'static>;
    let rules: [Rule; 5] = [
        |cost| chain(cost, 1, 1),
        |cost| chain(cost, 3, 2),
        |cost| chain(cost, 2, 3).capacity(1, vec![25.0; 156]),
        |cost| chain(cost, 1, 4).supply(vec![40.0; 156]).surplus(true),
        |cost| chain(cost, 1, 5).arc_bounds(0, (0..156).map(|cell| (cell, cell, 0.0, 2.0))),
    ];
    let regularised = |epsilon| Settings::regularised(epsilon).tolerance(1e-9);
    for metric in SPLIT {
        let grid = Cost::grid(&[12, 13], &[0.8, 1.1], metric).unwrap();
        for rule in rules {
            for settings in
                [Settings::exact(), regularised(20.0), regularised(0.5), regularised(0.02)]
            {
                let [ours, dense] = [grid.clone(), matrix(&grid)]
                    .map(|cost| proven(&rule(&cost).build().unwrap(), &settings).cost());
                assert!((ours / dense - 1.0).abs() < 1e-7, "{metric:?}: {ours} against {dense}");
            }
        }
    }
}

#[test]
fn a_large_grid_begins_coarse_and_takes_few_passes() {
    for (shape, legs, most) in [(&[81, 78][..], 1, 40), (&[13, 14, 12], 2, 60)] {
        let cost = Cost::grid(shape, &[1.0], Metric::SqEuclidean).unwrap();
        let solution = proven(&chain(&cost, legs, 8).build().unwrap(), &Settings::regularised(9.0));
        assert!(solution.passes() <= most, "{shape:?} took {} passes", solution.passes());
    }
}

#[test]
fn products_with_the_plan_are_those_of_its_entries() {
    for metric in SPLIT {
        let cost = Cost::grid(&[12, 13], &[1.0], metric).unwrap();
        let solution = proven(&chain(&cost, 1, 9).build().unwrap(), &Settings::regularised(0.3));
        let plan = &solution.plans()[0];
        let values = Vec::from_iter((0..156).map(|cell| f64::from(cell % 17) - 8.0));
        let [mut by_rows, mut by_columns] = [vec![0.0; 156], vec![0.0; 156]];
        plan.for_each(|j, k, flow| {
            by_rows[j] += flow * values[k];
            by_columns[k] += flow * values[j];
        });
        assert!(distance(&plan.apply(&values), &by_rows) < 1e-8);
        assert!(distance(&plan.apply_transposed(&values), &by_columns) < 1e-8);
    }
}

#[test]
fn a_run_that_is_stopped_has_a_true_bound() {
    for metric in SPLIT {
        let cost = Cost::grid(&[30, 30], &[1.0], metric).unwrap();
        let problem = chain(&cost, 1, 10).build().unwrap();
        let whole = solve(&problem, &Settings::exact()).unwrap();
        for most in [0, whole.iterations() / 2, whole.iterations() - 1] {
            let early = solve(&problem, &Settings::exact().max_iterations(Some(most))).unwrap();
            assert!(matches!(early.status(), Status::Stopped(_)));
            assert!(early.lower_bound().unwrap() <= whole.cost() * (1.0 + 1e-12));
        }
    }
}

#[test]
fn a_faulty_grid_is_refused() {
    let fault = |shape: &[usize], spacing: &[f64]| {
        Cost::grid(shape, spacing, Metric::SqEuclidean).unwrap_err().to_string()
    };
    assert!(fault(&[], &[1.0]).contains("no cells") && fault(&[3, 0], &[1.0]).contains("no cells"));
    assert!(fault(&[usize::MAX, 2], &[1.0]).contains("has over"));
    assert!(fault(&[2, 2], &[1.0; 3]).contains("one for each axis"));
    assert!(fault(&[2, 2], &[1.0, 0.0]).contains("spacing"));
}
