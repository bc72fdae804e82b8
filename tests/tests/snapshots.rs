//! A solution that is saved and restored is the same to the bit. `tests/compat` opens stored ones.

use seqot::{Cost, Error, Method, Problem, ProblemBuilder, Settings, Snapshot, Solution};
use seqot::{Status, StopReason, solve, verify};
use seqot_tests::{Chain, distance, plans};

/// Ten units and two hubs. The idle source has an infinite potential, which the format must keep.
fn hubs() -> ProblemBuilder<'static> {
    let to_hubs = Cost::row_major(3, 2, vec![1.0, 3.0, 2.0, 1.0, 1.0, f64::INFINITY]).unwrap();
    let to_shops = Cost::row_major(2, 3, vec![1.0, 2.0, 4.0, 4.0, 2.0, 1.0]).unwrap();
    Problem::chain([to_hubs, to_shops]).supply([4.0, 6.0, 0.0]).demand([3.0, 3.0, 4.0])
}

/// Solves `problem`, passes the solution through CBOR, and asserts that nothing was lost.
#[track_caller]
fn round_trip<'a>(problem: &Problem<'a>, settings: &Settings) -> Solution<'a> {
    let solution = solve(problem, settings).unwrap();
    let mut bytes = Vec::new();
    ciborium::into_writer(&solution.snapshot(), &mut bytes).unwrap();
    let snapshot: Snapshot = ciborium::from_reader(&bytes[..]).unwrap();
    let restored = snapshot.restore(problem).unwrap();

    assert_eq!(restored.status(), solution.status());
    assert_eq!(restored.cost(), solution.cost());
    assert_eq!(restored.leg_costs(), solution.leg_costs());
    assert_eq!(restored.residual(), solution.residual());
    assert_eq!(restored.epsilon(), solution.epsilon());
    assert_eq!(restored.objective(), solution.objective());
    assert_eq!(restored.dual_value(), solution.dual_value());
    assert_eq!(restored.lower_bound(), solution.lower_bound());
    assert_eq!(restored.potentials(), solution.potentials());
    assert_eq!(restored.tolls(), solution.tolls());
    assert_eq!(restored.throughput(), solution.throughput());
    assert_eq!(restored.iterations(), solution.iterations());
    assert_eq!(restored.passes(), solution.passes());
    assert_eq!(restored.elapsed(), solution.elapsed());
    assert_eq!(plans(&restored), plans(&solution));
    // These are derived from the flows at each node, which have no accessor.
    assert_eq!(restored.supply_gradient(), solution.supply_gradient());
    assert_eq!(restored.heaviest_routes(5), solution.heaviest_routes(5));
    restored
}

#[test]
fn an_exact_solution_keeps_its_arcs_and_its_proof() {
    let problem = hubs().capacity(1, [f64::INFINITY, 5.0]).build().unwrap();
    let restored = round_trip(&problem, &Settings::exact());
    assert!(restored.is_solved() && restored.plans()[0].is_sparse());
    let proven = verify(&problem, &restored).unwrap().lower_bound.unwrap();
    assert!((proven - 24.0).abs() < 1e-9, "{proven}");
}

#[test]
fn a_regularised_solution_keeps_its_plans_as_potentials() {
    let problem = hubs().capacity(1, [f64::INFINITY, 5.0]).build().unwrap();
    let restored = round_trip(&problem, &Settings::regularised(0.3));
    assert!(restored.is_solved() && !restored.plans()[0].is_sparse());
    assert!(restored.potentials()[0][2].is_infinite() && restored.tolls()[1][1] > 0.0);
}

#[test]
fn a_regularised_solution_keeps_the_flows_of_its_bounded_arcs() {
    let problem = hubs().arc_bounds(1, [(0, 0, 0.0, 1.0), (1, 1, 0.5, 9.0)]).build().unwrap();
    let restored = round_trip(&problem, &Settings::regularised(0.3));
    assert!(restored.is_solved() && plans(&restored)[1][0][0] == 1.0);
}

#[test]
fn a_rounded_solution_keeps_its_correction() {
    let chain = Chain::independent(&[4, 5, 3], 1);
    let problem = chain.problem();
    let restored = round_trip(&problem, &Settings::within(0.1).method(Method::Paper));
    assert!(restored.is_solved() && verify(&problem, &restored).unwrap().residual < 1e-11);
}

#[test]
fn a_stopped_solution_resumes_as_if_it_had_not_been_saved() {
    let chain = Chain::independent(&[4, 5, 3], 2);
    let problem = chain.problem();
    let steps = |count| Settings::regularised(0.02).method(Method::Paper).max_iterations(count);
    let restored = round_trip(&problem, &steps(3));
    assert_eq!(restored.status(), &Status::Stopped(StopReason::IterationLimit));
    let resumed = solve(&problem, &steps(4).warm_start(restored.warm_start())).unwrap();
    let unbroken = solve(&problem, &steps(7)).unwrap();
    assert!((resumed.cost() - unbroken.cost()).abs() < 1e-12);
}

#[test]
fn an_infeasible_solution_keeps_its_proof() {
    let problem = hubs().capacity(1, [3.0, 5.0]).build().unwrap();
    let restored = round_trip(&problem, &Settings::exact());
    assert!(matches!(restored.status(), Status::Infeasible(proof) if proof.shortfall == 2.0));
}

#[test]
fn a_problem_of_another_shape_is_refused() {
    let solved = Chain::independent(&[4, 5, 3], 3);
    for settings in [Settings::exact(), Settings::regularised(0.1)] {
        let snapshot = solve(&solved.problem(), &settings).unwrap().snapshot();
        for sizes in [&[4, 5][..], &[4, 6, 3], &[3, 5, 4], &[4, 5, 3, 3]] {
            let other = Chain::independent(sizes, 3);
            let restored = snapshot.restore(&other.problem());
            assert!(matches!(restored, Err(Error::Malformed(_))), "{sizes:?}");
        }
    }
}

#[test]
fn a_snapshot_of_the_first_release_opens_with_the_whole_totals_that_it_rescaled() {
    let stored = include_bytes!("../compat/stored/uneven-totals.cbor");
    let snapshot: Snapshot = ciborium::from_reader(&stored[..]).unwrap();
    let problem = Problem::chain([Cost::row_major(1, 2, vec![1.0, 2.0]).unwrap()]);
    let problem = problem.supply([2e6]).demand([1e6, 1e6 + 1.0]).rounded_masses(true);
    let solution = snapshot.restore(&problem.build().unwrap()).unwrap();
    assert!(solution.is_solved());
    assert!(distance(&plans(&solution)[0][0], &[999_999.5, 1_000_000.5]) < 1e-3);
    assert!(seqot::verify(solution.problem(), &solution).unwrap().residual < 1e-9);
}
