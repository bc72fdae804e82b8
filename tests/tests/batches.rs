//! Batches that share a kernel, against the same problems solved alone.

use std::ops::ControlFlow;

use seqot::{Cost, Faer, Problem, ProblemBuilder, Progress, Settings, solve, solve_batch, verify};
use seqot_tests::Chain;

const NODES: usize = 48;
const PROBLEMS: usize = 16;

type Rule = fn(ProblemBuilder<'_>) -> ProblemBuilder<'_>;

/// The most passes of a batch whose masses are bumps of this `width`, and whose supply has this `total`.
#[track_caller]
fn most_passes(width: f64, total: f64, rule: Rule) -> u64 {
    let chain = Chain::clouds(1, NODES, 2, 0);
    let cost = Cost::row_major(NODES, NODES, &chain.costs[0]).unwrap();
    let bump = |row: usize, total: f64| {
        let costs = &chain.costs[0][row * NODES..][..NODES];
        let mut masses: Vec<f64> = costs.iter().map(|cost| (-cost / width).exp()).collect();
        masses[row] = 0.0;
        let sum: f64 = masses.iter().sum();
        masses.iter().map(|mass| total * mass / sum).collect::<Vec<_>>()
    };
    let problem = |number: usize| {
        let ends = Problem::chain([cost.clone()]).supply(bump(number, total));
        rule(ends.demand(bump(number + PROBLEMS, 1.0))).build().unwrap()
    };
    let problems: Vec<_> = (0..PROBLEMS).map(problem).collect();
    let settings = Settings::regularised(0.03);
    let mut observer = |_: &Progress| ControlFlow::Continue(());
    let solutions = solve_batch(&problems, &settings, &Faer::new(), &mut observer).unwrap();
    for (problem, solution) in problems.iter().zip(&solutions) {
        assert!(solution.is_solved() && verify(problem, solution).unwrap().residual <= 1.001e-6);
        let alone = solve(problem, &settings).unwrap();
        assert!((solution.objective().unwrap() - alone.objective().unwrap()).abs() < 1e-5);
        // Alone, it would also read the costs first and build a kernel.
        assert_eq!(solution.passes(), solution.iterations() + 1);
    }
    let most = solutions.iter().map(|solution| solution.passes()).max().unwrap();
    println!("{most}");
    most
}

#[test]
fn masses_of_any_size_share_a_kernel() {
    assert!(most_passes(0.3, 1.0, |plain| plain) <= 99);
    assert!(most_passes(2e-3, 1.0, |plain| plain) <= 99);
}

#[test]
fn a_surplus_and_soft_ends_share_a_kernel() {
    assert!(most_passes(0.3, 1.5, |ends| ends.surplus(true)) <= 99);
    assert!(most_passes(0.3, 1.5, |ends| ends.soft_supply(0.5)) <= 99);
    assert!(most_passes(0.3, 1.5, |ends| ends.soft_demand(0.5)) <= 99);
    assert!(most_passes(0.3, 1.5, |ends| ends.soft_supply(0.01).soft_demand(2.0)) <= 99);
}
