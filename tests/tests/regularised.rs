//! The regularised solve on input of the kinds that break transport solvers.

use proptest::prelude::*;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{
    Cost, Method, Metric, Points, Problem, Settings, SparseMatrix, Status, solve, solve_on,
};
use seqot_tests::*;

const TOLERANCE: f64 = 1e-8;

/// Solves on every backend, checks optimality, and returns the default backend's passes.
#[track_caller]
fn check(chain: &Chain, epsilon: f64, method: Method) -> u64 {
    let settings = Settings::regularised(epsilon).method(method).tolerance(TOLERANCE);
    let passes = backends().map(|backend| {
        let solution = solve_on(&chain.problem(), &settings, backend.as_ref()).unwrap();
        assert_regularised_optimum(chain, epsilon, &solution, TOLERANCE);
        solution.passes()
    });
    passes.collect::<Vec<_>>()[0]
}

fn with_masses(mut chain: Chain, change: impl Fn(usize, f64) -> f64) -> Chain {
    for masses in [&mut chain.supply, &mut chain.demand] {
        let changed: Vec<f64> =
            masses.iter().enumerate().map(|(node, &mass)| change(node, mass)).collect();
        *masses = changed.iter().map(|mass| mass / changed.iter().sum::<f64>()).collect();
    }
    chain
}

#[test]
fn awkward_data_by_both_methods() {
    let plain = || Chain::independent(&[10, 12, 7, 9], 1);
    let barred = |cost| {
        with_costs(
            plain(),
            move |leg, j, k, open| if (leg + j + 2 * k) % 5 < 2 { cost } else { open },
        )
    };
    let dead_ends = |cost| {
        with_costs(
            plain(),
            move |leg, j, k, open| {
                if (leg, k) == (0, 2) || (leg, j) == (1, 5) { cost } else { open }
            },
        )
    };
    let tonnes = |masses: Vec<f64>| masses.iter().map(|mass| 3e6 * mass).collect();
    let cases = [
        (with_masses(plain(), |node, mass| if node % 3 == 0 { 0.0 } else { mass }), 0.05),
        (with_masses(plain(), |node, _| 10_f64.powi(-25 * node as i32)), 0.05),
        (Chain { supply: tonnes(plain().supply), demand: tonnes(plain().demand), ..plain() }, 0.05),
        (with_costs(plain(), |_, _, _, cost| cost + 1e5), 0.1),
        (with_costs(plain(), |_, _, _, cost| cost - 50.0), 0.05),
        (with_costs(plain(), |_, _, _, cost| cost * 1e-12), 5e-14),
        (with_costs(Chain::independent(&[3; 21], 2), |_, _, _, _| 0.0), 1.0),
        (Chain::independent(&[1, 1, 1], 3), 0.1),
        (Chain::independent(&[15, 1, 20, 6], 4), 0.05),
        (barred(f64::INFINITY), 0.05),
        (barred(1e32), 0.05),
        (dead_ends(f64::INFINITY), 0.05),
        (dead_ends(1e32), 0.05),
    ];
    for (chain, epsilon) in &cases {
        check(chain, *epsilon, Method::Auto);
        check(chain, *epsilon, Method::Paper);
    }
}

#[test]
fn costs_too_far_from_zero_for_a_potential_to_hold_still_give_feasible_plans() {
    let chain = with_costs(Chain::independent(&[10, 12, 8], 5), |_, _, _, cost| cost + 1e12);
    assert_feasible(
        &chain,
        &solve(&chain.problem(), &Settings::regularised(0.01).tolerance(1e-10)).unwrap(),
        1e-10,
    );
}

/// Counts of passes stand in for a stopwatch. Each limit is about twice what is needed.
#[test]
fn stiff_chains_take_few_passes() {
    let islands = with_costs(Chain::clouds(2, 60, 2, 6), |_, j, k, cost| {
        if (j < 30) == (k < 30) { cost } else { cost + 50.0 }
    });
    let cases = [
        (Chain::clouds(1, 400, 2, 7), 1e-2, 45),
        (Chain::clouds(2, 400, 2, 8), 1e-3, 90),
        (Chain::clouds(1, 300, 2, 9), 1e-4, 160),
        (Chain::clouds(3, 80, 2, 10), 1e-6, 800),
        (Chain::clouds(4, 150, 30, 11), 1e-4, 400),
        (Chain::clouds(32, 80, 2, 12), 1e-2, 70),
        (Chain::independent(&[30; 101], 13), 1e-3, 200),
        (Chain::uchain(39, 14), 10.0, 400),
        (islands, 1e-2, 1200),
    ];
    for (chain, epsilon, most) in &cases {
        let passes = check(chain, *epsilon, Method::Auto);
        assert!(
            passes <= *most,
            "{passes} passes for {} legs at epsilon {epsilon}",
            chain.costs.len()
        );
    }
}

#[test]
fn arcs_that_no_feasible_flow_can_use_carry_nothing() {
    let upward =
        with_costs(
            Chain::independent(&[120, 120], 15),
            |_, j, k, cost| if j <= k { cost } else { f64::INFINITY },
        );
    let chain = with_masses(upward, |_, _| 1.0);
    let solution = solve(&chain.problem(), &Settings::regularised(0.1).tolerance(1e-9)).unwrap();
    assert_feasible(&chain, &solution, 1e-9);
    assert!((0..120).map(|j| plans(&solution)[0][j][j]).sum::<f64>() > 1.0 - 1e-7);
}

#[test]
fn two_by_two_has_a_closed_form() {
    let problem =
        Problem::chain([Cost::row_major(2, 2, vec![0.0, 1.0, 1.0, 0.0]).unwrap()]).build().unwrap();
    let solution = solve(&problem, &Settings::regularised(0.5).tolerance(1e-13)).unwrap();
    assert!((solution.cost() - 1.0 / (1.0 + 2_f64.exp())).abs() < 1e-12);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn auto_reaches_the_papers_optimum(chain in chains(1..=4, 12), epsilon in 0.03..3.0) {
        let [auto, paper] = [Method::Auto, Method::Paper].map(|method| {
            plans(&solve(&chain.problem(), &Settings::regularised(epsilon).method(method).tolerance(1e-12)).unwrap())
        });
        prop_assert!(distance(&auto.concat().concat(), &paper.concat().concat()) < 1e-8);
    }

    #[test]
    fn with_forbidden_arcs_there_is_an_optimum_or_a_proof(chain in chains(1..=4, 10), open in 0.15..0.9, exponent in -6.0..1.0_f64) {
        let chain = with_costs(chain, |_, _, _, cost| if (cost * 1e4).fract() < open { cost } else { f64::INFINITY });
        let sparse = chain.sizes.windows(2).zip(&chain.costs).map(|(ends, costs)| {
            let arcs = costs.iter().enumerate().filter(|(_, cost)| cost.is_finite());
            SparseMatrix::from_entries(ends[0], ends[1], arcs.map(|(at, &cost)| (at / ends[1], at % ends[1], cost))).unwrap()
        });
        let sparse = Problem::chain(sparse.map(Cost::sparse)).supply(&chain.supply[..]).demand(&chain.demand[..]).build().unwrap();
        let epsilon = 10_f64.powf(exponent);
        for problem in [chain.problem(), sparse] {
            let solution = solve(&problem, &Settings::regularised(epsilon)).unwrap();
            match solution.status() {
                Status::Infeasible(proof) => assert_proves_infeasible(&chain, proof),
                _ => assert_regularised_optimum(&chain, epsilon, &solution, 1e-6),
            }
        }
    }
}

#[test]
fn capacities_add_few_passes_where_each_leg_has_its_own_places() {
    const NODES: usize = 1500;
    let rng = &mut StdRng::seed_from_u64(1);
    let mut cloud =
        || Points::new(2, Vec::from_iter((0..2 * NODES).map(|_| rng.random::<f64>()))).unwrap();
    let legs = [(); 2].map(|()| Cost::between(&cloud(), &cloud(), Metric::SqEuclidean).unwrap());
    let passes = [f64::INFINITY, 1.2 / NODES as f64].map(|limit| {
        let problem = Problem::chain(legs.clone()).capacity(1, [limit; NODES]).build().unwrap();
        let solution = solve(&problem, &Settings::regularised(2e-3)).unwrap();
        assert!(
            solution.is_solved() && solution.throughput()[1].iter().all(|&x| x < 1.001 * limit)
        );
        solution.passes()
    });
    assert!(4 * passes[1] < 7 * passes[0], "{passes:?}");
}
