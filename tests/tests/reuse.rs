//! One `Solver` through a loop, against cold solves.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use seqot::{
    Cost, CostRows, Error, Faer, LinearBackend, Metric, Points, Problem, Settings, Solution,
    Solver, Status, solve, verify,
};
use seqot_tests::*;

/// Smaller exact problems take pivots that keep no basis.
const NODES: usize = 260;

fn costs(chain: &Chain) -> Vec<Cost<'static>> {
    let cost = |costs: &Vec<f64>| Cost::row_major(NODES, NODES, costs.clone()).unwrap();
    chain.costs.iter().map(cost).collect()
}

/// `values`, each changed by up to this `share` of itself, in a way of its own at each `step`.
fn shaken(values: &[f64], share: f64, step: usize) -> Vec<f64> {
    let noise = |at: usize| ((at * (step + 7)) as f64).sin();
    values.iter().enumerate().map(|(at, value)| value * (1.0 + share * noise(at))).collect()
}

fn problem(costs: &[Cost<'static>], supply: &[f64]) -> Problem<'static> {
    Problem::chain(costs.to_vec()).supply(supply).normalize(true).build().unwrap()
}

/// The passes of the reused solve and of a cold one, which must have the same answer.
#[track_caller]
fn agreeing<'a>(solver: &mut Solver<'a>, problem: &Problem<'a>, settings: &Settings) -> [u64; 2] {
    let reused = solver.solve(problem, settings).unwrap();
    let cold = solve(problem, settings).unwrap();
    assert!(reused.is_solved() && cold.is_solved(), "{:?}", reused.status());
    assert!(verify(problem, &reused).unwrap().residual <= 1.001e-6);
    let error = if reused.objective().is_some() { 1e-4 } else { 1e-9 };
    assert!((reused.cost() - cold.cost()).abs() <= error * cold.cost().abs());
    [&reused, &cold].map(Solution::passes)
}

/// The most passes that any of `problems` but the first takes.
#[track_caller]
fn most_passes(problems: impl Iterator<Item = Problem<'static>>, settings: &Settings) -> u64 {
    let mut solver = Solver::new().unwrap();
    let passes: Vec<_> =
        problems.map(|problem| agreeing(&mut solver, &problem, settings)).collect();
    assert_eq!(passes[0][0], passes[0][1]);
    println!("{passes:?}");
    passes[1..].iter().map(|[reused, _]| *reused).max().unwrap()
}

#[test]
fn every_answer_of_a_loop_over_a_random_network_is_right() {
    let backend: Arc<dyn LinearBackend + Send> = Arc::new(Faer::new());
    for seed in 0..90 {
        for (step, verdict) in judge_loop(seed, &backend).into_iter().enumerate() {
            assert!(
                !matches!(verdict, Verdict::Wrong(_)),
                "seed {seed}, solve {step}: {verdict:?}"
            );
        }
    }
}

#[test]
fn the_same_problem_takes_one_pass_and_the_measurement() {
    let chain = Chain::clouds(2, NODES, 2, 0);
    let same = std::iter::repeat_n(problem(&costs(&chain), &chain.supply), 3);
    assert_eq!(most_passes(same.clone(), &Settings::regularised(2e-3)), 2);
    // The first read, and the pricing that proves the basis.
    assert_eq!(most_passes(same, &Settings::exact().method(seqot::Method::Simplex)), 2);
}

#[test]
fn small_changes_take_few_passes() {
    let chain = Chain::clouds(1, NODES, 2, 0);
    let same = costs(&chain);
    let masses = (0..6).map(|step| problem(&same, &shaken(&chain.supply, 0.01, step)));
    let changed = (0..6).map(|step| {
        let cost = Cost::row_major(NODES, NODES, shaken(&chain.costs[0], 1e-3, step)).unwrap();
        problem(&[cost], &chain.supply)
    });
    let regularised = Settings::regularised(2e-3);
    assert!(most_passes(masses.clone(), &regularised) <= 99);
    assert!(most_passes(changed.clone(), &regularised) <= 99);
    assert!(most_passes(masses, &Settings::exact()) <= 99);
    assert!(most_passes(changed, &Settings::exact()) <= 99);
}

#[test]
fn points_in_high_dimension_keep_their_kernels_and_may_move() {
    const AXES: usize = 40;
    let chain = Chain::clouds(1, NODES, 2, 0);
    let cloud = |first: usize, step: usize| {
        let coordinates = &chain.costs[0][first..][..NODES * AXES];
        Points::new(AXES, shaken(coordinates, 1e-3, step)).unwrap()
    };
    let cost = |step| {
        [Cost::between(&cloud(0, step), &cloud(NODES * AXES + 7, 0), Metric::SqEuclidean).unwrap()]
    };
    let settings = Settings::regularised(0.1);
    let same = problem(&cost(0), &chain.supply);
    assert_eq!(most_passes(std::iter::repeat_n(same, 3), &settings), 2);
    let rebuilt = (0..3).map(|_| problem(&cost(0), &chain.supply));
    assert_eq!(most_passes(rebuilt, &settings), 2);

    let moving = || (0..4).map(|step| problem(&cost(step), &chain.supply));
    assert!(most_passes(moving(), &settings) <= 99);
    assert!(most_passes(moving(), &Settings::exact()) <= 99);
    // Room for the distances of one problem and not of two, so each solve begins cold.
    let tight = settings.memory_limit(Some(15 * NODES * NODES));
    let mut solver = Solver::new().unwrap();
    for problem in moving() {
        let [reused, cold] = agreeing(&mut solver, &problem, &tight);
        assert_eq!(reused, cold);
    }
}

#[test]
fn rules_keep_their_kernels_too() {
    let chain = Chain::clouds(2, NODES, 2, 1);
    let same = costs(&chain);
    for rule in 0..4 {
        let problems = (0..4).map(|step| {
            let more: Vec<f64> =
                shaken(&chain.supply, 0.01, step).iter().map(|x| 1.5 * x).collect();
            let builder = Problem::chain(same.clone());
            let builder = match rule {
                0 => builder.supply(more).surplus(true),
                1 => builder.supply(more).soft_supply(0.5),
                2 => builder.supply(more).soft_supply(0.5).soft_demand(0.5),
                _ => builder.capacity(1, more),
            };
            builder.build().unwrap()
        });
        let settings = Settings::regularised(5e-3);
        let mut solver = Solver::new().unwrap();
        for (step, problem) in problems.enumerate() {
            let [reused, cold] = agreeing(&mut solver, &problem, &settings);
            println!("rule {rule}: {reused} of {cold}");
            assert!(step == 0 || reused < cold, "rule {rule}: {reused} passes against {cold}");
        }
    }
}

#[test]
fn unrelated_problems_take_little_more_than_cold_solves() {
    for settings in [Settings::regularised(1e-3), Settings::regularised(0.02), Settings::exact()] {
        let mut solver = Solver::new().unwrap();
        let mut totals = [0, 0];
        for seed in 0..12 {
            let chain = Chain::clouds(1, NODES, 2, seed);
            let passes = agreeing(&mut solver, &problem(&costs(&chain), &chain.supply), &settings);
            totals = [totals[0] + passes[0], totals[1] + passes[1]];
        }
        println!("{totals:?}");
        assert!(4 * totals[0] <= 5 * totals[1], "{totals:?}");
    }
}

#[test]
fn masses_may_vanish_and_return_and_epsilon_may_change() {
    let chain = Chain::clouds(2, NODES, 2, 2);
    let same = costs(&chain);
    let mut solver = Solver::new().unwrap();
    for (step, epsilon) in [4e-3, 4e-3, 4e-3, 1e-3, 1e-3, 0.1].into_iter().enumerate() {
        let mut supply = chain.supply.clone();
        supply[10 * step..10 * step + 5].fill(0.0);
        let settings = Settings::regularised(epsilon);
        let [reused, cold] = agreeing(&mut solver, &problem(&same, &supply), &settings);
        println!("{reused} of {cold}");
        assert!(reused <= cold + 10, "step {step}: {reused} passes against {cold}");
    }
}

#[test]
fn runs_that_are_cut_short_add_up_to_a_solve() {
    let chain = Chain::clouds(1, NODES, 2, 3);
    let problem = problem(&costs(&chain), &chain.supply);
    let settings = Settings::regularised(2e-3).max_iterations(6);
    let mut solver = Solver::new().unwrap();
    assert!(!solver.solve(&problem, &settings).unwrap().is_solved());
    assert!((0..20).any(|_| solver.solve(&problem, &settings).unwrap().is_solved()));
}

/// Costs that can be changed behind a `Cost`.
struct Changing(Arc<[AtomicU64]>);

impl CostRows for Changing {
    fn shape(&self) -> (usize, usize) {
        (NODES, NODES)
    }

    fn row<'s>(&'s self, row: usize, columns: Range<usize>, out: &'s mut Vec<f64>) -> &'s [f64] {
        let cells = self.0[row * NODES..][columns].iter();
        *out = cells.map(|cell| f64::from_bits(cell.load(Ordering::Relaxed))).collect();
        out
    }
}

#[test]
fn a_change_that_the_sample_misses_is_still_solved_on_the_true_costs() {
    let chain = Chain::clouds(1, NODES, 2, 4);
    for settings in [Settings::regularised(0.01), Settings::exact()] {
        let cells: Arc<[AtomicU64]> =
            chain.costs[0].iter().map(|cost| AtomicU64::new(cost.to_bits())).collect();
        let set = |at: usize, cost: f64| cells[at].store(cost.to_bits(), Ordering::Relaxed);
        let fresh = || problem(&[Cost::from_rows(Changing(cells.clone()))], &chain.supply);
        let same = fresh();
        let mut solver = Solver::new().unwrap();
        for cost in [0.5, -0.01, -5.0, f64::INFINITY] {
            set(3 * NODES + 77, cost);
            agreeing(&mut solver, &same, &settings);
        }
        set(9, f64::NAN);
        assert!(matches!(solver.solve(&fresh(), &settings), Err(Error::InvalidCost { .. })));
        (0..NODES).for_each(|column| set(column, f64::INFINITY));
        assert!(matches!(solver.solve(&same, &settings).unwrap().status(), Status::Infeasible(_)));
        set(0, 0.0);
        set(1, 0.0);
        agreeing(&mut solver, &same, &settings);
    }
}
