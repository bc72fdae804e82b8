//! Random problems, and truths about them that owe nothing to the solver.

mod drift;
mod hungarian;
mod judge;
mod min_cost_flow;
mod network;
mod tangle;
mod trial;
mod wild;

use std::ops::RangeInclusive;

pub use drift::judge_loop;
pub use hungarian::least_assignment;
pub use judge::{Fault, Verdict};
pub use min_cost_flow::MinCostFlow;
pub use network::Network;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqot::{LinearBackend, Solution};
pub use seqot_benches::Chain;
pub use tangle::Tangle;
pub use trial::{Trial, trial};

/// The same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2412),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Chains with costs in [0, 1), positive masses, and layers of one to `widest` nodes.
pub fn chains(legs: RangeInclusive<usize>, widest: usize) -> impl Strategy<Value = Chain> {
    let sizes = prop::collection::vec(1..=widest, legs.start() + 1..=legs.end() + 1);
    (sizes, any::<u64>()).prop_map(|(sizes, seed)| Chain::independent(&sizes, seed))
}

/// Every backend of this build.
pub fn backends() -> impl Iterator<Item = Box<dyn LinearBackend + Send>> {
    seqot::BACKENDS.iter().map(|name| seqot::backend_named(name, None).unwrap())
}

/// A dense matrix, row by row.
pub type Matrix = Vec<Vec<f64>>;

/// The dense plans of a solution.
pub fn plans(solution: &Solution<'_>) -> Vec<Matrix> {
    let dense = |plan: &seqot::Plan<'_>| {
        plan.to_dense().unwrap().chunks(plan.shape().1).map(<[f64]>::to_vec).collect()
    };
    solution.plans().iter().map(dense).collect()
}

/// The sum of each row.
pub fn row_sums(matrix: &Matrix) -> Vec<f64> {
    matrix.iter().map(|row| row.iter().sum()).collect()
}

/// The sum of each column.
pub fn column_sums(matrix: &Matrix) -> Vec<f64> {
    (0..matrix[0].len()).map(|k| matrix.iter().map(|row| row[k]).sum()).collect()
}

/// The L1 distance.
pub fn distance(x: &[f64], y: &[f64]) -> f64 {
    assert_eq!(x.len(), y.len());
    x.iter().zip(y).map(|(x, y)| (x - y).abs()).sum()
}

/// The chain with each cost replaced by `change(leg, row, column, cost)`.
pub fn with_costs(mut chain: Chain, change: impl Fn(usize, usize, usize, f64) -> f64) -> Chain {
    for (leg, costs) in chain.costs.iter_mut().enumerate() {
        let columns = chain.sizes[leg + 1];
        costs
            .iter_mut()
            .enumerate()
            .for_each(|(at, cost)| *cost = change(leg, at / columns, at % columns, *cost));
    }
    chain
}

/// Asserts that the plans are feasible to `tolerance` and cost what the solution says.
#[track_caller]
pub fn assert_feasible(chain: &Chain, solution: &Solution<'_>, tolerance: f64) {
    assert!(solution.is_solved(), "{:?} at residual {}", solution.status(), solution.residual());
    let (plans, mass) = (plans(solution), chain.supply.iter().sum::<f64>());
    let inflows = [chain.supply.clone()].into_iter().chain(plans.iter().map(column_sums));
    let outflows = plans.iter().map(row_sums).chain([chain.demand.clone()]);
    let residual =
        inflows.zip(outflows).map(|(inflow, outflow)| distance(&inflow, &outflow)).sum::<f64>()
            / mass;
    assert!(residual <= 1.01 * tolerance, "the residual is {residual}");
    let arcs = plans
        .iter()
        .flatten()
        .flatten()
        .zip(chain.costs.iter().flatten())
        .filter(|(flow, _)| **flow != 0.0);
    let (cost, size) = arcs.fold((0.0, 0.0), |(sum, size), (flow, cost)| {
        (sum + flow * cost, size + flow * cost.abs())
    });
    assert!(
        (cost - solution.cost()).abs() <= 1e-10 * size,
        "the plans cost {cost}, not {}",
        solution.cost()
    );
}

/// Asserts that the plans are feasible and of Gibbs form, which makes them optimal (Lemma 10).
#[track_caller]
pub fn assert_regularised_optimum(
    chain: &Chain,
    epsilon: f64,
    solution: &Solution<'_>,
    tolerance: f64,
) {
    assert_feasible(chain, solution, tolerance);
    let (f, mass) = (solution.potentials(), chain.supply.iter().sum::<f64>());
    for (leg, plan) in plans(solution).iter().enumerate() {
        let differences =
            f[leg].iter().flat_map(|tail| f[leg + 1].iter().map(move |head| tail - head));
        // Two idle nodes give NaN, and carry nothing.
        let gibbs = differences
            .zip(&chain.costs[leg])
            .map(|(gain, cost)| (mass * ((gain - cost) / epsilon).exp()).max(0.0));
        let apart = distance(&gibbs.collect::<Vec<_>>(), &plan.concat()) / mass;
        assert!(apart <= 1e-7, "plan {leg} is {apart} from its Gibbs form");
    }
}

/// The unregularised optimum, or `None` if the chain is infeasible.
pub fn optimum(chain: &Chain) -> Option<f64> {
    let (mut network, mut first) = (MinCostFlow::new(chain.sizes.iter().sum()), 0);
    for (ends, costs) in chain.sizes.windows(2).zip(&chain.costs) {
        for (at, &cost) in costs.iter().enumerate().filter(|(_, cost)| cost.is_finite()) {
            network.arc(first + at / ends[1], first + ends[0] + at % ends[1], cost, f64::INFINITY);
        }
        first += ends[0];
    }
    chain.supply.iter().enumerate().for_each(|(node, &mass)| network.supply(node, mass));
    chain.demand.iter().enumerate().for_each(|(node, &mass)| network.demand(first + node, mass));
    network.solve()
}

/// Asserts that the sinks are all that the sources reach, or the other way round, and too few.
#[track_caller]
pub fn assert_proves_infeasible(chain: &Chain, proof: &seqot::Infeasibility) {
    let reaches = |source: usize, sink: usize| {
        let mut reached: Vec<bool> = (0..chain.sizes[0]).map(|node| node == source).collect();
        for (costs, &width) in chain.costs.iter().zip(&chain.sizes[1..]) {
            reached = (0..width)
                .map(|k| (0..reached.len()).any(|j| reached[j] && costs[j * width + k].is_finite()))
                .collect();
        }
        reached[sink] && chain.supply[source] > 0.0 && chain.demand[sink] > 0.0
    };
    let [sources, sinks] = [&proof.sources, &proof.sinks]
        .map(|nodes| nodes.iter().map(|node| node.index).collect::<Vec<_>>());
    let supply: f64 = sources.iter().map(|&node| chain.supply[node]).sum();
    let demand: f64 = sinks.iter().map(|&node| chain.demand[node]).sum();
    let closed = match supply > demand {
        true => sources
            .iter()
            .all(|&j| (0..chain.demand.len()).all(|k| !reaches(j, k) || sinks.contains(&k))),
        false => sinks
            .iter()
            .all(|&k| (0..chain.supply.len()).all(|j| !reaches(j, k) || sources.contains(&j))),
    };
    assert!(
        closed && proof.shortfall > 0.0 && ((supply - demand).abs() - proof.shortfall).abs() < 1e-9,
        "{proof:?}"
    );
}

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../../docs/networks.md")]
struct Networks;

#[cfg(doctest)]
#[doc = include_str!("../../docs/methods.md")]
struct Methods;
