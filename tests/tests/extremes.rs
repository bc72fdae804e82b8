//! Magnitudes at the edge of `f64`: the answer is right, or the run soon says why it stopped.

use seqot::{
    Cost, Method, Problem, ProblemBuilder, Settings, Solution, SparseMatrix, Status, StopReason,
    WarmStart,
};
use seqot_tests::*;

fn leg(rows: usize, costs: &[f64]) -> ProblemBuilder<'static> {
    Problem::chain([Cost::row_major(rows, costs.len() / rows, costs.to_vec()).unwrap()])
}

fn solve(problem: ProblemBuilder<'static>, settings: Settings) -> Solution<'static> {
    seqot::solve(&problem.build().unwrap(), &settings.max_iterations(20_000)).unwrap()
}

#[track_caller]
fn assert_optimum(solution: &Solution<'_>, optimum: f64) {
    let (cost, bound) = (solution.cost(), solution.lower_bound().unwrap());
    let close = |x: f64| (x - optimum).abs() <= 1e-9 * optimum.abs().max(1e-3);
    assert!(
        solution.is_solved() && close(cost) && close(bound) && bound <= cost,
        "{:?} at {bound} to {cost}",
        solution.status()
    );
}

#[test]
fn a_warm_start_of_any_size_gives_the_answer_of_a_cold_one() {
    let chain = Chain::independent(&[9, 14, 11], 3);
    let (problem, best) = (chain.problem(), optimum(&chain).unwrap());
    let smooth = seqot::solve(&problem, &Settings::regularised(0.01)).unwrap().objective().unwrap();
    for size in [1e3, 1e5, -1e12, 1e17, 1e32, -1e290] {
        for spread in [0.0, 1.0] {
            let wild = |&nodes: &usize| {
                (0..nodes).map(|node| size * (1.0 - spread * (node % 3) as f64)).collect()
            };
            let start = WarmStart::new(chain.sizes.iter().map(wild).collect());
            let run = |settings: Settings| {
                seqot::solve(&problem, &settings.warm_start(start.clone())).unwrap()
            };
            assert_optimum(&run(Settings::exact().method(Method::Simplex)), best);
            assert!(run(Settings::exact().max_iterations(1)).lower_bound().unwrap() <= best + 1e-9);
            let solution = run(Settings::regularised(0.01));
            assert_regularised_optimum(&chain, 0.01, &solution, 1e-6);
            assert!((solution.objective().unwrap() - smooth).abs() < 1e-5, "{size}");
        }
    }
    let dear = solve(leg(2, &[1e32, 3.0, 1e32, 2.0]), Settings::exact()).warm_start();
    assert_optimum(&solve(leg(2, &[8.0, 3.0, 2.0, 2.0]), Settings::exact().warm_start(dear)), 2.5);
}

#[test]
fn a_tiny_mass_pays_for_its_dear_route() {
    let problem = leg(2, &[1.0, 2.0, 1e26, 1e26]).supply([1.0, 1e-20]);
    assert_optimum(&solve(problem, Settings::exact()), 1e6 + 1.5);
}

#[test]
fn the_last_digit_of_a_mass_opens_no_huge_arc() {
    let problem = leg(2, &[0.0, 1e32, 1e32, 0.0]).supply([0.1 + 0.2, 0.7]).demand([0.3, 0.7]);
    assert_eq!(solve(problem, Settings::exact()).cost(), 0.0);
}

#[test]
fn an_optimum_of_zero_is_solved() {
    let problem = leg(3, &[1.2, 0.0, 1.0]).supply([2.625, 7.875, 0.0]).demand([7.0]).surplus(true);
    assert_optimum(&solve(problem, Settings::exact()), 0.0);
}

#[test]
fn costs_too_small_to_round_are_never_wrongly_solved() {
    let chain = Chain::independent(&[7, 6], 2);
    for scale in [1e-280, 1e-300, 1e-310] {
        let tiny = with_costs(chain.clone(), |_, _, _, cost| scale * cost);
        let solution = seqot::solve(&tiny.problem(), &Settings::exact()).unwrap();
        let right = (solution.cost() / scale / optimum(&chain).unwrap() - 1.0).abs() < 1e-9;
        assert!(if solution.is_solved() { right } else { scale < 1e-290 }, "{scale}");
    }
}

#[test]
fn an_epsilon_below_the_last_digit_of_the_potentials_is_solved() {
    // The cheapest plans of three sources and two sinks, in sixths.
    let forced = ([1.0, 1e32, 2.0, 1e32, 4.0, 3.0], [2.0, 0.0, 1.0, 1.0, 0.0, 2.0]);
    let plain = ([1.0, 5.0, 2.0, 7.0, 4.0, 3.0], [1.0, 1.0, 2.0, 0.0, 0.0, 2.0]);
    // Any other plan costs 1 more for each unit moved, which at 0.05 leaves it exp(-20).
    for ((costs, sixths), epsilon) in [(forced, 0.05), (plain, 1e-300), (plain, 1e-20)] {
        let solution = solve(leg(3, &costs), Settings::regularised(epsilon));
        assert!(solution.is_solved(), "{:?} at {epsilon}", solution.status());
        let plan = plans(&solution)[0].concat();
        assert!(distance(&plan, &sixths.map(|flow| flow / 6.0)) <= 1e-6, "{plan:?} at {epsilon}");
    }
}

#[test]
fn two_soft_ends_are_solved_at_an_epsilon_below_the_last_digit_of_their_prices() {
    // The sink takes anything at no price, so each source sends `exp(-cost / weight)` of its supply.
    let weight = 1e3;
    let sent = [2.0 * f64::exp(-0.5), 3.0 * f64::exp(-1.5)];
    let objective = weight * (5.0 - sent[0] - sent[1]);
    let problem =
        leg(2, &[500.0, 1500.0]).supply([2.0, 3.0]).soft_supply(weight).soft_demand(1e-18);
    let solution = solve(problem, Settings::regularised(1e-20));
    assert!(solution.is_solved(), "{:?}", solution.status());
    for value in [solution.objective(), solution.dual_value()] {
        assert!((value.unwrap() / objective - 1.0).abs() < 1e-6, "{value:?} is not {objective}");
    }
    let restored = solution.snapshot().restore(solution.problem()).unwrap();
    assert!(distance(&plans(&restored)[0].concat(), &sent) < 1e-5);
    assert!(seqot::verify(restored.problem(), &restored).unwrap().residual <= 1e-6);
}

#[test]
fn a_soft_end_takes_sparse_costs_and_masses_far_apart() {
    let arcs = SparseMatrix::from_entries(3, 2, [(0, 0, 4.0), (1, 1, 2.0), (2, 0, 1.0)]).unwrap();
    let problem = Problem::chain([Cost::sparse(arcs)]).supply([1.0, 1e-11, 1e-25]).soft_supply(1.0);
    let solution = solve(problem, Settings::regularised(0.1));
    assert!(
        solution.is_solved() && (solution.cost() - 3.0).abs() < 1e-4,
        "{:?}",
        solution.status()
    );
}

#[test]
fn a_closed_node_has_the_toll_that_opening_it_would_save() {
    for (through_closed, toll) in [(2.0, 0.0), (0.25, 1.5)] {
        let costs = [(1, 2), (2, 1)].map(|(rows, columns)| {
            Cost::row_major(rows, columns, vec![through_closed, 1.0]).unwrap()
        });
        let solution = solve(Problem::chain(costs).capacity(1, [0.0, 2.0]), Settings::exact());
        assert!(distance(&solution.tolls()[1], &[toll, 0.0]) < 1e-9, "{:?}", solution.tolls());
    }
}

#[test]
fn a_closed_source_verifies_with_its_supply_unused() {
    let problem = leg(2, &[1.0, 2.0, 3.0, 1.0]).supply([1.0, 5.0]).demand([1.0, 1.0]).surplus(true);
    let solution = solve(problem.capacity(0, [0.0, 9.0]), Settings::regularised(0.1));
    let found = seqot::verify(solution.problem(), &solution).unwrap();
    assert!(found.residual <= 1e-6 && (found.cost - 4.0).abs() < 1e-5, "{found:?}");
}

/// One arc between soft ends of weight 1 carries `exp(-cost / (2 + epsilon))`.
#[test]
fn a_flow_beyond_f64_is_named_as_the_reason_for_the_stop() {
    let soft = |cost: f64| leg(1, &[cost]).soft_supply(1.0).soft_demand(1.0);
    let huge = solve(soft(-1260.0), Settings::regularised(0.1));
    assert!(huge.is_solved() && (huge.throughput()[0][0].ln() - 600.0).abs() < 1e-5);
    let beyond = solve(soft(-1680.0), Settings::regularised(0.1));
    assert_eq!(beyond.status(), &Status::Stopped(StopReason::Overflow));
}
