//! The exact and certified solves, against successive shortest paths and closed forms.

use std::ops::ControlFlow;

use proptest::prelude::*;
use seqot::{
    Cost, Faer, Method, Metric, Points, Problem, Progress, Settings, Solution, Status, StopReason,
};
use seqot::{solve, solve_observed, solve_on, verify};
use seqot_tests::*;

const METHODS: [Method; 3] = [Method::Auto, Method::Simplex, Method::MinPlus];

/// Asserts that the plans are feasible, and that the potentials put them within `allowed` of the optimum.
#[track_caller]
fn assert_certified(chain: &Chain, solution: &Solution<'_>, allowed: f64) {
    assert_feasible(chain, solution, 1e-11);
    let found = verify(&chain.problem(), solution).unwrap();
    assert!(
        found.cost - found.lower_bound.unwrap() <= allowed + 1e-9 * found.cost.abs(),
        "{found:?}"
    );
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_method_and_backend_finds_the_optimum(chain in chains(1..=5, 9), open in 0.4..1.5, levels in 1..20) {
        let chain = with_costs(chain, |_, _, _, cost| if (cost * 1e4).fract() < open { (cost * f64::from(levels)).floor() } else { f64::INFINITY });
        let best = optimum(&chain);
        let backends: Vec<_> = backends().collect();
        for (backend, method) in backends.iter().flat_map(|backend| METHODS.map(|method| (backend, method))) {
            let solution = solve_on(&chain.problem(), &Settings::exact().method(method), backend.as_ref()).unwrap();
            match (solution.status(), best) {
                (Status::Infeasible(proof), None) => assert_proves_infeasible(&chain, proof),
                _ => {
                    assert_certified(&chain, &solution, 1e-12);
                    prop_assert!((solution.cost() - best.unwrap()).abs() < 1e-9 && solution.plans()[0].is_sparse());
                }
            }
        }
    }

    #[test]
    fn the_bound_holds_wherever_a_run_stops(chain in chains(1..=3, 40), iterations in 0..12_u64) {
        let best = solve(&chain.problem(), &Settings::exact()).unwrap();
        assert_certified(&chain, &best, 0.0);
        for settings in [Settings::exact(), Settings::within(1e-3), Settings::within_gap(0.5)] {
            let stopped = solve(&chain.problem(), &settings.max_iterations(iterations)).unwrap();
            prop_assert!(stopped.lower_bound().unwrap() <= best.cost() + 1e-12);
            assert_certified(&chain, &solve(&chain.problem(), &Settings::exact().warm_start(stopped.warm_start())).unwrap(), 0.0);
        }
    }
}

#[test]
fn gaps_of_every_width_are_met() {
    for chain in [Chain::clouds(2, 150, 2, 1), Chain::clouds(5, 60, 2, 2), Chain::uchain(9, 3)] {
        let best = solve(&chain.problem(), &Settings::exact()).unwrap().cost();
        for share in [1.0, 0.1, 1e-3, 1e-7] {
            for settings in [Settings::within(share * best), Settings::within_gap(share)] {
                assert_certified(
                    &chain,
                    &solve(&chain.problem(), &settings).unwrap(),
                    share * best,
                );
            }
        }
    }
}

#[test]
fn auto_takes_min_plus_on_narrow_chains_and_not_on_wide_ones() {
    let cases = [
        (Chain::uchain(41, 1), Method::MinPlus),
        (Chain::independent(&[40; 20], 1), Method::MinPlus),
        (Chain::independent(&[300; 3], 1), Method::Simplex),
    ];
    let backend = Faer::with_threads(2).unwrap();
    for (chain, quicker) in cases {
        let [auto, asked] = [Method::Auto, quicker].map(|method| {
            let settings = Settings::exact().method(method);
            let solution = solve_on(&chain.problem(), &settings, &backend).unwrap();
            (solution.iterations(), solution.passes(), solution.cost())
        });
        assert_eq!(auto, asked, "{quicker:?}");
    }
}

#[test]
fn min_plus_stops_at_a_gap_and_carries_on_from_a_warm_start() {
    let chain = Chain::clouds(2, 260, 30, 3);
    let by_min_plus =
        |settings: Settings| solve(&chain.problem(), &settings.method(Method::MinPlus)).unwrap();
    let cold = by_min_plus(Settings::exact());
    let warm = by_min_plus(Settings::exact().warm_start(cold.warm_start()));
    assert_certified(&chain, &warm, 0.0);
    assert!(warm.iterations() < cold.iterations());
    for share in [1e-6, 0.1, 10.0] {
        let rough = by_min_plus(Settings::within_gap(share));
        assert_certified(&chain, &rough, share * cold.cost());
        assert!(rough.plans().iter().all(|plan| plan.is_sparse()));
        assert!(share < 1.0 || rough.iterations() < cold.iterations());
    }
}

#[test]
fn points_on_a_line_pair_off_in_order() {
    let line = |step: usize| (0..700).map(|i| ((i * step) % 701) as f64).collect::<Vec<_>>();
    let (mut x, mut y) = (line(3), line(5).iter().map(|y| (y / 30.0).powi(2)).collect::<Vec<_>>());
    let cost = Cost::between(
        &Points::new(1, &x).unwrap(),
        &Points::new(1, &y).unwrap(),
        Metric::SqEuclidean,
    )
    .unwrap();
    let solution = solve(&Problem::chain([cost]).build().unwrap(), &Settings::exact()).unwrap();
    [&mut x, &mut y].into_iter().for_each(|line| line.sort_by(f64::total_cmp));
    let wanted = x.iter().zip(&y).map(|(x, y)| (x - y).powi(2) / 700.0).sum::<f64>();
    assert!(solution.is_solved() && (solution.cost() / wanted - 1.0).abs() < 1e-12);
}

#[test]
fn a_remote_hub_does_not_send_min_plus_to_the_simplex() {
    let plain = Chain::independent(&[12; 30], 4);
    let chain =
        with_costs(plain, |leg, j, _, cost| if (leg, j) == (9, 3) { 1e9 + cost } else { cost });
    let solution = solve(&chain.problem(), &Settings::exact().method(Method::MinPlus)).unwrap();
    assert_certified(&chain, &solution, 0.0);
    // The inspection, the products, and two tries at the proof.
    assert_eq!(solution.passes(), 4);
}

#[test]
fn one_huge_cost_sets_no_scale() {
    let barred = |huge| {
        with_costs(
            Chain::independent(&[30, 25, 28], 4),
            move |_, j, k, cost| if (j + k) % 3 == 0 { huge } else { cost },
        )
    };
    for method in METHODS {
        let cost =
            solve(&barred(1e32).problem(), &Settings::exact().method(method)).unwrap().cost();
        assert!((cost - optimum(&barred(f64::INFINITY)).unwrap()).abs() < 1e-10, "{method:?}");
    }
}

#[test]
fn an_observer_can_cancel_each_method() {
    let chain = Chain::independent(&[8, 9, 7], 5);
    for method in METHODS {
        let mut cancel = |_: &Progress| ControlFlow::Break(());
        let solution = solve_observed(
            &chain.problem(),
            &Settings::exact().method(method),
            &Faer::new(),
            &mut cancel,
        )
        .unwrap();
        assert_eq!(solution.status(), &Status::Stopped(StopReason::Cancelled));
        assert!(solution.lower_bound().unwrap() <= optimum(&chain).unwrap());
    }
}

#[test]
fn a_recheck_catches_the_solution_of_another_problem() {
    let [chain, other] = [6, 7].map(|seed| Chain::independent(&[8, 9, 7], seed));
    let solution = solve(&chain.problem(), &Settings::exact()).unwrap();
    let found = verify(&other.problem(), &solution).unwrap();
    assert!(found.residual > 1e-3 && found.lower_bound.unwrap() <= optimum(&other).unwrap());
}

#[test]
fn the_coupling_has_the_masses_as_its_sums_and_routes_add_up() {
    let chain = Chain::independent(&[6, 9, 4, 7], 8);
    for settings in [Settings::exact(), Settings::regularised(0.05).tolerance(1e-12)] {
        let solution = solve(&chain.problem(), &settings).unwrap();
        let (coupling, u, v) = (
            solution.coupling(),
            [3.0, 1.0, 4.0, 1.0, 5.0, 9.0],
            [2.0, 7.0, 1.0, 8.0, 2.0, 8.0, 1.0],
        );
        assert!(distance(&coupling.apply(&[1.0; 7]), &chain.supply) < 1e-11);
        assert!(distance(&coupling.apply_transposed(&[1.0; 6]), &chain.demand) < 1e-11);
        let dot = |x: Vec<f64>, y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
        assert!(
            (dot(coupling.apply(&v), &u) - dot(coupling.apply_transposed(&u), &v)).abs() < 1e-10
        );

        let routes = solution.heaviest_routes(1000);
        assert!(routes.is_sorted_by(|x, y| x.flow >= y.flow) && routes[0].nodes.len() == 4);
        let paid: f64 = routes.iter().map(|route| route.flow * route.unit_cost).sum();
        assert!((paid - solution.cost()).abs() < 1e-8, "{paid}");
    }
}
