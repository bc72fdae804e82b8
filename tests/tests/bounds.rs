//! Bounds on arcs with an epsilon, against closed forms, Dykstra's projections and the conditions of
//! optimality.

use seqot::{Cost, Method, Metric, Node, Points, Problem, ProblemBuilder, Settings, Solution};
use seqot::{Solver, SparseMatrix, Status, solve, solve_on, verify};
use seqot_tests::*;

const NONE: f64 = f64::INFINITY;

type Bound = (usize, usize, f64, f64);

fn fine(epsilon: f64) -> Settings {
    Settings::regularised(epsilon).tolerance(1e-11)
}

#[track_caller]
fn solved(builder: ProblemBuilder<'static>, settings: &Settings) -> Solution<'static> {
    let solution = solve(&builder.build().unwrap(), settings).unwrap();
    assert!(solution.is_solved(), "{:?}", solution.status());
    solution
}

/// Two sources and two sinks of five units each, where staying is free and crossing costs 1.
fn pairs(bounds: &[Bound]) -> ProblemBuilder<'static> {
    let cost = Cost::row_major(2, 2, vec![0.0, 1.0, 1.0, 0.0]).unwrap();
    Problem::chain([cost]).supply([5.0; 2]).demand([5.0; 2]).arc_bounds(0, bounds.to_vec())
}

/// The same bounds on every arc of every leg of `chain`, as multiples of an even plan's flow.
fn all_bounded(chain: &Chain, [lower, capacity]: [f64; 2]) -> ProblemBuilder<'static> {
    let shapes = || chain.sizes.windows(2).map(|ends| (ends[0], ends[1]));
    let legs =
        shapes().zip(&chain.costs).map(|((m, n), costs)| Cost::row_major(m, n, costs.clone()));
    let builder = Problem::chain(legs.map(Result::unwrap));
    shapes().enumerate().fold(builder, |builder, (leg, (rows, columns))| {
        let even = 1.0 / (rows * columns) as f64;
        let arcs = (0..rows * columns)
            .map(|at| (at / columns, at % columns, lower * even, capacity * even));
        builder.arc_bounds(leg, arcs)
    })
}

#[test]
fn two_by_two_has_its_closed_form() {
    let epsilon = 0.5;
    // Each source keeps this much of its five units if nothing binds.
    let unbounded = 5.0 / (1.0 + f64::exp(-1.0 / epsilon));
    let cases: [(&[Bound], f64); 7] = [
        (&[(0, 0, 0.0, 3.0)], 3.0),
        (&[(0, 1, 1.5, NONE)], 3.5),
        (&[(1, 1, 4.9, NONE)], 4.9),
        (&[(0, 0, 1.0, 4.5), (1, 0, 0.1, 2.0)], unbounded),
        (&[(0, 0, 2.0, 2.0)], 2.0),
        // These leave one feasible plan, which no finite potentials reach without the bounds.
        (&[(0, 0, 0.0, 1.0), (0, 1, 0.0, 4.0)], 1.0),
        (&[(1, 0, 0.0, 0.0)], 5.0),
    ];
    for (bounds, kept) in cases {
        let solution = solved(pairs(bounds), &fine(epsilon));
        let wanted = [kept, 5.0 - kept, 5.0 - kept, kept];
        assert!(distance(&plans(&solution)[0].concat(), &wanted) < 1e-9, "{bounds:?}");
        let entropy = |flow: f64| if flow > 0.0 { flow * ((flow / 10.0).ln() - 1.0) } else { 0.0 };
        let cost = 2.0 * (5.0 - kept);
        let objective = cost + epsilon * wanted.map(entropy).iter().sum::<f64>();
        let found =
            [solution.cost(), solution.objective().unwrap(), solution.dual_value().unwrap()];
        assert!(distance(&found, &[cost, objective, objective]) < 1e-8, "{bounds:?}: {found:?}");
        let checked = verify(solution.problem(), &solution).unwrap();
        assert!(checked.residual < 1e-10 && (checked.cost - cost).abs() < 1e-9, "{checked:?}");
    }
}

#[test]
fn one_arc_between_soft_ends_is_clamped() {
    // Its flow `p` minimises `cost p + epsilon p (log p - 1) + 2 KL(p | 1)`.
    for (cost, lower, capacity) in
        [(1.0, 0.0, 0.25), (1.0, 3.0, NONE), (1.0, 0.1, 5.0), (1e4, 1e-3, 1.0)]
    {
        let arc = Cost::row_major(1, 1, vec![cost]).unwrap();
        let builder = Problem::chain([arc]).soft_supply(1.0).soft_demand(1.0);
        let solution = solved(builder.arc_bounds(0, [(0, 0, lower, capacity)]), &fine(0.1));
        let wanted = f64::exp(-cost / 2.1).clamp(lower, capacity);
        assert!(
            (plans(&solution)[0][0][0] / wanted - 1.0).abs() < 1e-9,
            "{cost}, {lower}, {capacity}"
        );
    }
}

/// The plan of one leg by Dykstra's projections in the Kullback-Leibler divergence.
fn by_projections(chain: &Chain, bounds: &[Bound], epsilon: f64) -> Matrix {
    let rows = chain.costs[0].chunks(chain.demand.len());
    let mut plan: Matrix =
        rows.map(|row| row.iter().map(|cost| (-cost / epsilon).exp()).collect()).collect();
    let mut taken_out = vec![1.0; bounds.len()];
    for _ in 0..5_000 {
        for (row, supply) in plan.iter_mut().zip(&chain.supply) {
            let sum: f64 = row.iter().sum();
            row.iter_mut().for_each(|flow| *flow *= supply / sum);
        }
        for (k, sum) in column_sums(&plan).into_iter().enumerate() {
            plan.iter_mut().for_each(|row| row[k] *= chain.demand[k] / sum);
        }
        for (&(j, k, lower, capacity), factor) in bounds.iter().zip(&mut taken_out) {
            let unbounded = plan[j][k] * *factor;
            plan[j][k] = unbounded.clamp(lower, capacity);
            *factor = unbounded / plan[j][k];
        }
    }
    plan
}

#[test]
fn every_layout_and_backend_agrees_with_projections() {
    let (rows, columns) = (9, 13);
    let chain = Chain::independent(&[rows, columns], 4);
    let by_rows = Cost::row_major(rows, columns, chain.costs[0].clone()).unwrap();
    let by_columns = Cost::column_major(rows, columns, by_rows.transposed().to_dense().unwrap());
    let arcs =
        chain.costs[0].iter().enumerate().map(|(at, &cost)| (at / columns, at % columns, cost));
    let sparse = Cost::sparse(SparseMatrix::from_entries(rows, columns, arcs.clone()).unwrap());
    let layouts = [by_rows, by_columns.unwrap(), sparse];
    // A few arcs, and then all. The product of the masses is within the bounds.
    for step in [4, 1] {
        let around = |(j, k, _): (usize, usize, f64)| {
            let even = chain.supply[j] * chain.demand[k];
            (j, k, 0.3 * even, 1.8 * even)
        };
        let bounds: Vec<Bound> = arcs.clone().step_by(step).map(around).collect();
        let wanted = by_projections(&chain, &bounds, 0.15);
        assert!(bounds.iter().any(|&(j, k, lower, _)| wanted[j][k] == lower));
        assert!(bounds.iter().any(|&(j, k, _, capacity)| wanted[j][k] == capacity));
        for (cost, backend) in
            layouts.iter().flat_map(|cost| backends().map(move |backend| (cost, backend)))
        {
            let builder = Problem::chain([cost.clone()]).arc_bounds(0, bounds.clone());
            let problem =
                builder.supply(&chain.supply[..]).demand(&chain.demand[..]).build().unwrap();
            let solution = solve_on(&problem, &fine(0.15), backend.as_ref()).unwrap();
            assert!(solution.is_solved());
            let plan = &solution.plans()[0];
            assert!(distance(&plan.to_dense().unwrap(), &wanted.concat()) < 1e-9, "{cost:?}");
            let listed: Vec<f64> = plan.to_sparse(0.0).entries().map(|arc| arc.2).collect();
            assert_eq!(listed, plan.to_dense().unwrap());
        }
    }
}

#[test]
fn a_chain_of_bounded_arcs_is_optimal_under_every_rule_in_few_passes() {
    const WIDTH: usize = 20;
    const LEGS: usize = 12;
    type Rule = fn(ProblemBuilder<'static>) -> ProblemBuilder<'static>;
    let rules: [(&str, Rule); 5] = [
        ("plain", |chain| chain),
        ("surplus", |chain| chain.supply([0.08; WIDTH]).surplus(true)),
        ("capacity", |chain| chain.capacity(3, [0.055; WIDTH])),
        ("marginal", |chain| chain.marginal(3, [0.05; WIDTH])),
        ("soft", |chain| chain.soft_supply(3.0).soft_demand(3.0)),
    ];
    let chain = Chain::independent(&[WIDTH; LEGS + 1], 2);
    let [lower, capacity] = [0.02, 4.3].map(|factor| factor / (WIDTH * WIDTH) as f64);
    let epsilon = 1e-3;
    for (name, rule) in rules {
        let solution =
            solved(rule(all_bounded(&chain, [0.02, 4.3])), &Settings::regularised(epsilon));
        let (plans, f) = (plans(&solution), solution.potentials());
        for (leg, plan) in plans.iter().enumerate() {
            let gibbs = chain.costs[leg].iter().enumerate().map(|(at, cost)| {
                let (j, k) = (at / WIDTH, at % WIDTH);
                let gain = f[leg][j] - f[leg + 1][k] - solution.tolls()[leg + 1][k] - cost;
                (gain / epsilon).exp().clamp(lower, capacity)
            });
            assert!(distance(&plan.concat(), &Vec::from_iter(gibbs)) < 1e-9, "{name}");
        }
        let off = |legs: &[Matrix]| distance(&column_sums(&legs[0]), &row_sums(&legs[1]));
        assert!(plans.windows(2).map(off).sum::<f64>() < 1e-6, "{name}");
        assert!(verify(solution.problem(), &solution).unwrap().residual < 1.001e-6, "{name}");
        assert!(solution.passes() < 200, "{name}: {} passes", solution.passes());
    }
}

#[test]
fn a_small_epsilon_nears_the_exact_optimum() {
    let builder = all_bounded(&Chain::independent(&[8, 11, 9], 5), [0.1, 2.7]);
    let exact = solved(builder.clone(), &Settings::exact()).cost();
    let smooth = solved(builder, &fine(1e-5)).cost();
    assert!((-1e-10..1e-4).contains(&(smooth - exact)), "{smooth} beside {exact}");
}

#[test]
fn points_keep_their_bounds_with_kept_distances_and_with_no_memory() {
    // Few columns turn the kernel round.
    for (axes, [rows, columns]) in [(2, [90, 90]), (2, [90, 20]), (40, [30, 30])] {
        let [from, to] = [(rows, 1), (columns, 2)].map(|(len, seed)| {
            Points::new(axes, Chain::independent(&[len, axes], seed).costs.remove(0)).unwrap()
        });
        let between = Cost::between(&from, &to, Metric::SqEuclidean).unwrap();
        let matrix = Cost::row_major(rows, columns, between.to_dense().unwrap()).unwrap();
        let share = 1.0 / rows as f64;
        let bounds = (0..rows).map(|j| (j, 7 * j % columns, 0.3 * share, 0.31 * share));
        let plan = |cost: &Cost<'static>, settings: &Settings| {
            let builder = Problem::chain([cost.clone()]).arc_bounds(0, bounds.clone());
            plans(&solved(builder, settings))[0].concat()
        };
        let wanted = plan(&matrix, &fine(0.05));
        assert!(bounds.clone().all(|(j, k, lower, _)| wanted[j * columns + k] >= lower));
        for settings in [fine(0.05), fine(0.05).memory_limit(0)] {
            assert!(distance(&plan(&between, &settings), &wanted) < 1e-9, "{axes} axes");
        }
    }
}

#[test]
fn routes_and_the_coupling_follow_a_held_arc() {
    let solution = solved(pairs(&[(0, 1, 4.5, NONE)]), &fine(0.1));
    let route = &solution.heaviest_routes(2)[..];
    assert!(route.iter().any(|route| route.nodes == [Node::new(0, 0), Node::new(1, 1)]));
    assert!(route.iter().all(|route| (route.flow - 4.5).abs() < 1e-9 && route.unit_cost == 1.0));
    assert!(distance(&solution.coupling().apply(&[0.0, 1.0]), &[4.5, 0.5]) < 1e-9);
}

#[test]
fn verify_rejects_the_optimum_of_other_bounds() {
    let solution = solved(pairs(&[(0, 0, 0.0, 3.0)]), &fine(0.5));
    let tighter = pairs(&[(0, 0, 0.0, 2.0)]).build().unwrap();
    assert!((verify(&tighter, &solution).unwrap().residual - 0.2).abs() < 1e-9);
}

#[test]
fn a_warm_start_and_a_solver_carry_on_with_other_bounds() {
    let chain = Chain::independent(&[30, 30, 30], 6);
    let settings = Settings::regularised(2e-3);
    let [first, second] = [3.3, 3.31].map(|most| all_bounded(&chain, [0.0, most]).build().unwrap());
    let mut solver = Solver::new().unwrap();
    let before = solver.solve(&first, &settings).unwrap();
    let again = solve(&first, &settings.clone().warm_start(before.warm_start())).unwrap();
    assert!(again.is_solved() && again.iterations() <= 2, "{}", again.iterations());
    let cold = solve(&second, &settings).unwrap();
    let reused = solver.solve(&second, &settings).unwrap();
    assert!(reused.is_solved() && reused.passes() < cold.passes());
    assert!((reused.cost() - cold.cost()).abs() < 1e-6 && reused.cost() < before.cost() - 1e-5);
}

#[test]
fn a_run_that_stops_early_still_keeps_its_bounds() {
    let chain = Chain::independent(&[60, 60, 60], 7);
    let legs = chain.costs.iter().map(|costs| Cost::row_major(60, 60, costs.clone()).unwrap());
    let problem = Problem::chain(legs).arc_bounds(1, [(2, 3, 0.01, 0.011)]).build().unwrap();
    for settings in [Settings::regularised(1e-3), Settings::exact()] {
        let solution = solve(&problem, &settings.max_iterations(1)).unwrap();
        assert!(!solution.is_solved() && (0.01..=0.011).contains(&plans(&solution)[1][2][3]));
    }
}

#[test]
fn bounds_that_leave_no_plan_are_named() {
    let problem = pairs(&[(0, 0, 0.0, 1.0), (0, 1, 0.0, 3.0)]).build().unwrap();
    let solution = solve(&problem, &fine(0.5)).unwrap();
    let Status::Infeasible(proof) = solution.status() else { panic!("{:?}", solution.status()) };
    assert_eq!((proof.shortfall, proof.arcs.len()), (1.0, 2));
}

#[test]
fn the_method_of_the_paper_refuses_bounds_by_name() {
    let problem = pairs(&[(0, 1, 1.0, NONE)]).build().unwrap();
    let settings = fine(0.5).method(Method::Paper);
    let errors =
        [solve(&problem, &settings).unwrap_err(), seqot::check(&problem, &settings).unwrap_err()];
    assert!(errors.iter().all(|error| error.to_string().contains("`lower`")));
}
