//! Budgets, observers, warm starts, and what bad input gets.

use std::ops::ControlFlow;
use std::time::Duration;

use seqot::{
    Cost, Error, Faer, Mass, Method, Problem, Progress, Settings, Sinkhorn, Status, StopReason,
    WarmStart,
};
use seqot::{solve, solve_observed};
use seqot_tests::*;

const METHODS: [Method; 2] = [Method::Auto, Method::Paper];

#[test]
fn a_stopped_run_keeps_its_iterate_and_resumes_to_the_optimum() {
    let chain = Chain::clouds(3, 40, 2, 1);
    for settings in METHODS.map(|method| Settings::regularised(2e-3).method(method)) {
        let stopped = solve(&chain.problem(), &settings.clone().max_iterations(9)).unwrap();
        assert_eq!(
            (stopped.status(), stopped.iterations()),
            (&Status::Stopped(StopReason::IterationLimit), 9)
        );
        assert!(stopped.cost().is_finite() && stopped.residual() < 3.0);
        let resumed =
            solve(&chain.problem(), &settings.clone().warm_start(stopped.warm_start())).unwrap();
        assert_regularised_optimum(&chain, 2e-3, &resumed, 1e-6);
        let again = solve(&chain.problem(), &settings.warm_start(resumed.warm_start())).unwrap();
        assert!(again.is_solved() && again.iterations() <= 2, "{}", again.iterations());
    }
}

#[test]
fn a_resumed_paper_run_has_the_iterates_of_an_unbroken_one() {
    for chain in [Chain::clouds(1, 20, 2, 2), Chain::clouds(4, 20, 2, 2)] {
        let run = |settings: Settings, steps| {
            solve(&chain.problem(), &settings.method(Method::Paper).max_iterations(steps)).unwrap()
        };
        let settings = Settings::regularised(1e-3);
        let resumed = run(settings.clone().warm_start(run(settings.clone(), 5).warm_start()), 7);
        assert!(
            distance(&resumed.potentials().concat(), &run(settings, 12).potentials().concat())
                < 1e-12
        );
    }
}

#[test]
fn a_warm_start_from_elsewhere_does_no_harm() {
    let chain = Chain::independent(&[9, 14, 11, 8], 3);
    for scale in [1e-3, 1.0, 1e3] {
        let wild = |&size: &usize| {
            (0..size)
                .map(|node| [scale * (node * node % 7) as f64, f64::INFINITY][node / 8])
                .collect()
        };
        let settings = Settings::regularised(1e-3)
            .warm_start(WarmStart::new(chain.sizes.iter().map(wild).collect()));
        assert_regularised_optimum(
            &chain,
            1e-3,
            &solve(&chain.problem(), &settings).unwrap(),
            1e-6,
        );
    }
}

#[test]
fn an_observer_sees_each_iteration_and_can_cancel() {
    let chain = Chain::clouds(2, 30, 2, 4);
    for settings in METHODS.map(|method| Settings::regularised(1e-3).method(method)) {
        let mut seen = Vec::new();
        let mut observer = |progress: &Progress| {
            seen.push(progress.iterations);
            if progress.iterations < 4 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let solution =
            solve_observed(&chain.problem(), &settings, &Faer::new(), &mut observer).unwrap();
        assert_eq!(
            (solution.status(), seen),
            (&Status::Stopped(StopReason::Cancelled), vec![0, 1, 2, 3, 4])
        );
        let late = solve(&chain.problem(), &settings.time_limit(Duration::ZERO)).unwrap();
        assert_eq!(late.status(), &Status::Stopped(StopReason::TimeLimit));
    }
}

#[test]
fn a_tolerance_out_of_reach_stalls_at_a_good_iterate() {
    let chain = Chain::independent(&[30, 20, 25], 5);
    for method in METHODS {
        let solution =
            solve(&chain.problem(), &Settings::regularised(0.01).method(method).tolerance(1e-30))
                .unwrap();
        assert_eq!(solution.status(), &Status::Stopped(StopReason::Stalled));
        assert!(
            solution.residual() < 1e-10 && solution.epsilon() == Some(0.01),
            "{method:?}: {}",
            solution.residual()
        );
    }
}

#[test]
fn a_step_allocates_nothing() {
    let (chain, backend) = (Chain::clouds(3, 50, 2, 6), Faer::with_threads(1).unwrap());
    let mut sinkhorn = Sinkhorn::new(&chain.problem(), 0.01, None, &backend).unwrap();
    let allocations =
        allocation_counter::measure(|| (0..20).for_each(|_| sinkhorn.step().unwrap()));
    assert_eq!((allocations.count_total, sinkhorn.iterations()), (0, 20));
}

#[test]
fn the_papers_method_reads_each_kernel_once_an_iteration() {
    let chain = Chain::clouds(2, 50, 2, 7);
    let passes = |steps| {
        solve(
            &chain.problem(),
            &Settings::regularised(5e-3).method(Method::Paper).max_iterations(steps),
        )
        .unwrap()
        .passes()
    };
    assert_eq!(passes(30) - passes(10), 20);
}

#[test]
fn bad_input_is_an_error_with_its_place() {
    let good = Chain::independent(&[4, 6, 3], 8);
    let cost = |rows, columns| Cost::row_major(rows, columns, vec![0.0; rows * columns]).unwrap();
    let build = |supply: &[f64]| Problem::chain([cost(2, 2)]).supply(supply).build().unwrap_err();
    assert_eq!(Problem::chain([]).build().unwrap_err(), Error::NoLegs);
    assert!(matches!(Problem::chain([cost(2, 0)]).build(), Err(Error::EmptyLayer { leg: 0, .. })));
    assert!(matches!(
        Problem::chain([cost(2, 6), cost(5, 2)]).build(),
        Err(Error::LegsDoNotMeet { leg: 1, rows: 5, columns: 6, .. })
    ));
    assert!(matches!(
        build(&[1.0]),
        Error::MassCount { mass: Mass::Supply, given: 1, nodes: 2, .. }
    ));
    assert!(matches!(build(&[1.5, -0.5]), Error::InvalidMass { index: 1, value: -0.5, .. }));
    assert!(matches!(build(&[0.0, 0.0]), Error::InvalidTotal { .. }));
    assert!(matches!(build(&[1.0, 0.5]), Error::TotalsDiffer { supply: 1.5, demand: 1.0, .. }));
    assert!(Cost::row_major(2, 2, vec![0.0; 3]).is_err());
    for bad in [f64::NAN, f64::NEG_INFINITY] {
        let holed = with_costs(
            good.clone(),
            |leg, j, k, cost| if (leg, j, k) == (1, 2, 1) { bad } else { cost },
        );
        let error = solve(&holed.problem(), &Settings::regularised(0.1)).unwrap_err();
        assert!(matches!(error, Error::InvalidCost { leg: 1, row: 2, column: 1, .. }), "{error}");
    }
    for settings in [0.0, -1.0, f64::NAN, f64::INFINITY]
        .into_iter()
        .flat_map(|x| [Settings::regularised(x), Settings::within(x)])
    {
        assert!(matches!(solve(&good.problem(), &settings), Err(Error::InvalidSetting { .. })));
    }
    let short = Settings::regularised(0.1).warm_start(WarmStart::new(vec![vec![0.0; 4]]));
    assert!(solve(&good.problem(), &short).unwrap_err().to_string().contains("1 layers"));
    let cramped = Settings::regularised(0.1).method(Method::Paper).memory_limit(100);
    assert!(solve(&good.problem(), &cramped).unwrap().is_solved());
}
