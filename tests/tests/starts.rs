//! The starts of the simplex on uneven data: each must end at the optimum, in few passes.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{Cost, Metric, Points, Problem, Settings, Solution, Status, StopReason, solve};
use seqot_tests::*;

type Point = [f64; 2];
type Draw = fn(&mut StdRng) -> Point;

/// A start from groups needs one pass to inspect the costs and a few to price them. Annealing alone
/// takes more than this.
const FROM_GROUPS: u64 = 12;

const UNIFORM: Draw = |rng| rng.random();
const CLUSTERS: Draw = |rng| {
    let cluster = f64::from(rng.random_range(0..3) * rng.random_range(0..3));
    [cluster, cluster.sin()].map(|centre| centre + 1e-3 * rng.random::<f64>())
};
const OUTLIERS: Draw = |rng| UNIFORM(rng).map(|x| (std::f64::consts::PI * (x - 0.5)).tan());
const DUPLICATES: Draw = |rng| UNIFORM(rng).map(|x| (5.0 * x).floor());

fn squared(x: Point, y: Point) -> f64 {
    (x[0] - y[0]).powi(2) + (x[1] - y[1]).powi(2)
}

fn cityblock(x: Point, y: Point) -> f64 {
    (x[0] - y[0]).abs() + (x[1] - y[1]).abs()
}

/// One leg between two clouds, with random masses.
fn clouds(shape: [usize; 2], draw: Draw, cost: fn(Point, Point) -> f64) -> Chain {
    let mut rng = StdRng::seed_from_u64(1);
    let [from, to] = shape.map(|size| (0..size).map(|_| draw(&mut rng)).collect::<Vec<_>>());
    with_costs(Chain::independent(&shape, 2), |_, j, k, _| cost(from[j], to[k]))
}

fn with_equal_masses(chain: Chain) -> Chain {
    let [supply, demand] = [0, 1].map(|end| vec![1.0 / chain.sizes[end] as f64; chain.sizes[end]]);
    Chain { supply, demand, ..chain }
}

/// Asserts that the plan is feasible, that no arc violates the potentials, and that those in use are tight.
#[track_caller]
fn assert_optimal(chain: &Chain, solution: &Solution<'_>) {
    assert_feasible(chain, solution, 1e-12);
    let [f, g] = solution.potentials() else { panic!("two layers") };
    let flows = solution.plans()[0].to_dense().unwrap();
    for (at, (cost, flow)) in chain.costs[0].iter().zip(flows).enumerate() {
        let (j, k) = (at / g.len(), at % g.len());
        let reduced_cost = cost - f[j] + g[k];
        let rounding = 1e-12 * (1.0 + f[j].abs() + g[k].abs());
        assert!(reduced_cost >= -rounding, "({j}, {k}) gains {reduced_cost}");
        assert!(flow == 0.0 || reduced_cost <= rounding, "({j}, {k}) loses {reduced_cost}");
    }
}

#[track_caller]
fn assert_optimal_within(chain: &Chain, passes: u64) {
    let solution = solve(&chain.problem(), &Settings::exact()).unwrap();
    assert_optimal(chain, &solution);
    assert!(solution.passes() <= passes, "{} passes on {:?}", solution.passes(), chain.sizes);
}

#[test]
fn clouds_of_every_kind_start_from_groups() {
    let far_apart = |x: Point, y: Point| squared(x, [y[0] + 2.0, y[1]]).sqrt();
    let shape = [600; 2];
    let squares =
        [UNIFORM, CLUSTERS, OUTLIERS, DUPLICATES].map(|draw| clouds(shape, draw, squared));
    let others = [clouds(shape, UNIFORM, far_apart), clouds(shape, DUPLICATES, cityblock)];
    for chain in squares.into_iter().chain(others) {
        assert_optimal_within(&chain, FROM_GROUPS);
        assert_optimal_within(&with_equal_masses(chain), FROM_GROUPS);
    }
}

#[test]
fn costs_that_tie_but_for_their_rounding_start_from_groups() {
    let shifts: [fn(Point, Point) -> f64; 2] =
        [|x, y| cityblock(x, [y[0] + 2.0, y[1]]), |x, y| cityblock(x, y.map(|at| at + 0.5))];
    for shifted in shifts {
        let chain = clouds([600; 2], UNIFORM, shifted);
        assert_optimal_within(&chain, FROM_GROUPS);
        assert_optimal_within(&with_equal_masses(chain), FROM_GROUPS);
    }
}

#[test]
fn a_few_nodes_meet_many_from_either_side() {
    for shape in [[3, 6000], [6000, 3], [30, 3000], [3000, 30]] {
        assert_optimal_within(&clouds(shape, UNIFORM, squared), FROM_GROUPS);
        let independent = Chain::independent(&shape, 3);
        assert_optimal_within(&independent, 50);
        assert_optimal_within(&with_costs(independent, |_, _, _, cost| (4.0 * cost).floor()), 10);
    }
}

#[test]
fn ties_are_not_annealed_apart() {
    let chain = Chain::independent(&[400, 400], 4);
    assert_optimal_within(&with_costs(chain, |_, _, _, cost| 0.1 * (10.0 * cost).ceil()), 6);
}

#[test]
fn ties_behind_the_prices_of_columns_are_listed_evenly() {
    let chain = Chain::independent(&[700, 600], 8);
    let chain = with_costs(chain, |_, _, k, cost| (10.0 * cost).ceil() + (k * 37 % 100) as f64);
    let by_rows = Cost::row_major(700, 600, &chain.costs[0][..]).unwrap();
    let by_columns = Cost::column_major(700, 600, by_rows.transposed().to_dense().unwrap());
    for cost in [by_rows, by_columns.unwrap()] {
        let problem = Problem::chain([cost]).supply(&chain.supply[..]).demand(&chain.demand[..]);
        let solution = solve(&problem.build().unwrap(), &Settings::exact()).unwrap();
        assert_optimal(&chain, &solution);
        // From each node's best arcs alone it takes eight.
        assert!(solution.iterations() <= 6, "{} iterations", solution.iterations());
    }
}

#[test]
fn empty_nodes_and_forbidden_arcs_leave_the_groups_of_use() {
    for forbidden in [f64::INFINITY, 1e32] {
        let chain = clouds([400, 300], CLUSTERS, squared);
        let mut chain =
            with_costs(chain, |_, j, k, cost| if (j + 3 * k) % 41 == 0 { forbidden } else { cost });
        for masses in [&mut chain.supply, &mut chain.demand] {
            for pair in masses.chunks_exact_mut(5) {
                pair[1] += std::mem::take(&mut pair[0]);
            }
        }
        assert_optimal_within(&chain, FROM_GROUPS + 4);
    }
}

#[test]
fn every_layout_and_memory_limit_gives_the_same_optimum() {
    let mut rng = StdRng::seed_from_u64(5);
    // Whole places, so that `f32` holds their distances.
    let mut place = || OUTLIERS(&mut rng).map(|x| (20.0 * x).clamp(-1e3, 1e3).round());
    let [from, to] = [500, 400].map(|size| (0..size).map(|_| place()).collect::<Vec<_>>());
    let chain =
        with_costs(Chain::independent(&[500, 400], 6), |_, j, k, _| squared(from[j], to[k]));
    let [from, to] = [&from, &to].map(|cloud| Points::new(2, cloud.as_flattened()).unwrap());
    let points = Cost::between(&from, &to, Metric::SqEuclidean).unwrap();
    let by_columns = Cost::column_major(500, 400, points.transposed().to_dense().unwrap());
    let singles: Vec<f32> = chain.costs[0].iter().map(|&cost| cost as f32).collect();
    for cost in [points, by_columns.unwrap(), Cost::in_place(500, 400, singles).unwrap()] {
        let problem = Problem::chain([cost]).supply(&chain.supply[..]).demand(&chain.demand[..]);
        let problem = problem.build().unwrap();
        for settings in [Settings::exact(), Settings::exact().memory_limit(1)] {
            let solution = solve(&problem, &settings).unwrap();
            assert_optimal(&chain, &solution);
            assert!(solution.passes() <= FROM_GROUPS, "{} passes", solution.passes());
        }
    }
}

#[test]
fn a_surplus_and_bounds_hold_after_any_start() {
    let [rows, columns] = [60, 300];
    for chain in
        [clouds([rows, columns], CLUSTERS, squared), Chain::independent(&[rows, columns], 7)]
    {
        let most =
            |j: usize, k: usize| if (j + k).is_multiple_of(3) { 1e-4 } else { f64::INFINITY };
        let arcs = (0..rows * columns).map(|at| (at / columns, at % columns));
        let bounds = arcs.clone().map(|(j, k)| (j, k, 0.0, most(j, k))).filter(|arc| arc.3 < 1.0);
        let supply: Vec<f64> = chain.supply.iter().map(|mass| 1.5 * mass).collect();
        let cost = Cost::row_major(rows, columns, &chain.costs[0][..]).unwrap();
        let problem = Problem::chain([cost]).supply(&supply[..]).demand(&chain.demand[..]);
        let problem = problem.surplus(true).arc_bounds(0, bounds).build().unwrap();

        let mut network = MinCostFlow::new(rows + columns);
        for ((j, k), &cost) in arcs.zip(&chain.costs[0]) {
            network.arc(j, rows + k, cost, most(j, k));
        }
        supply.iter().enumerate().for_each(|(j, &mass)| network.supply(j, mass));
        chain.demand.iter().enumerate().for_each(|(k, &mass)| network.demand(rows + k, mass));
        let optimum = network.solve().unwrap();

        let solution = solve(&problem, &Settings::exact()).unwrap();
        assert!(solution.is_solved() && (solution.cost() / optimum - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_run_that_stops_among_the_groups_keeps_a_true_bound() {
    let chain = clouds([400, 400], OUTLIERS, squared);
    let best = solve(&chain.problem(), &Settings::exact()).unwrap();
    for iterations in (0..best.iterations() - 1).step_by(5) {
        let stopped =
            solve(&chain.problem(), &Settings::exact().max_iterations(iterations)).unwrap();
        assert_eq!(*stopped.status(), Status::Stopped(StopReason::IterationLimit));
        assert!(stopped.lower_bound().unwrap() <= best.cost() * (1.0 + 1e-12));
    }
}
