//! The coarse start on networks with rules, against the same costs as matrices, which get none.

use std::ops::ControlFlow;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{
    Cost, Faer, Metric, Node, Points, Problem, ProblemBuilder, Progress, Settings, Status,
    solve_observed,
};

const MANY: usize = 8_000;
const FEW: usize = 24;

fn even(nodes: usize, total: f64) -> Vec<f64> {
    vec![total / nodes as f64; nodes]
}

/// The legs from few points to many, from those to other few, and between the few.
fn legs() -> [Cost<'static>; 3] {
    let mut rng = StdRng::seed_from_u64(0);
    let [first, many, last] = [FEW, MANY, FEW].map(|points| {
        Points::new(2, (0..2 * points).map(|_| rng.random()).collect::<Vec<f64>>()).unwrap()
    });
    [(&first, &many), (&many, &last), (&first, &last)]
        .map(|(from, to)| Cost::between(from, to, Metric::SqEuclidean).unwrap())
}

fn matrix(cost: &Cost<'_>) -> Cost<'static> {
    Cost::row_major(cost.shape().0, cost.shape().1, cost.to_dense().unwrap()).unwrap()
}

/// Asserts that points and matrices have one answer, and says whether the points began coarse.
#[track_caller]
fn begins_coarse(
    settings: &Settings,
    network: impl Fn([Cost<'static>; 3]) -> ProblemBuilder<'static>,
) -> bool {
    let mut coarse = false;
    let [points, matrices] = [legs(), legs().each_ref().map(matrix)].map(|legs| {
        // The coarse problem has a count of passes of its own.
        let mut passes = 0;
        let mut observer = |progress: &Progress| {
            coarse |= progress.passes < std::mem::replace(&mut passes, progress.passes);
            ControlFlow::Continue(())
        };
        solve_observed(&network(legs).build().unwrap(), settings, &Faer::new(), &mut observer)
            .unwrap()
    });
    println!("{} against {}", points.passes(), matrices.passes());
    assert_eq!(points.status(), matrices.status());
    assert!(!matches!(points.status(), Status::Stopped(_)));
    assert!(!points.is_solved() || (points.cost() / matrices.cost() - 1.0).abs() < 1e-3);
    coarse
}

fn regularised() -> Settings {
    Settings::regularised(1e-3).tolerance(1e-5)
}

#[test]
fn the_ends_may_have_any_rule() {
    let settings = regularised();
    assert!(begins_coarse(&settings, |[to_many, ..]| Problem::chain([to_many])));
    assert!(begins_coarse(&settings, |[_, from_many, _]| {
        Problem::chain([from_many]).supply(even(MANY, 1.5)).surplus(true)
    }));
    assert!(begins_coarse(&settings, |[to_many, ..]| {
        Problem::chain([to_many]).soft_supply(0.5).soft_demand(0.1)
    }));
}

#[test]
fn a_middle_layer_may_have_any_rule() {
    let settings = regularised();
    let through =
        |[to_many, from_many, _]: [Cost<'static>; 3]| Problem::chain([to_many, from_many]);
    let mut limits = even(MANY, 2.0);
    limits[..100].fill(0.0);
    assert!(begins_coarse(&settings, |legs| through(legs).capacity(1, limits.clone())));
    assert!(begins_coarse(&settings, |legs| through(legs).marginal(1, even(MANY, 1.0))));
    assert!(begins_coarse(&settings, |legs| {
        through(legs).demand_at(1, even(MANY, 0.4)).demand(even(FEW, 0.6))
    }));
}

#[test]
fn legs_may_skip_lie_side_by_side_or_be_matrices() {
    let settings = regularised();
    assert!(begins_coarse(&settings, |[to_many, from_many, direct]| {
        Problem::chain([to_many, from_many]).leg(Node::new(0, 0), Node::new(2, 0), matrix(&direct))
    }));
    assert!(begins_coarse(&settings, |[to_many, _, direct]| {
        Problem::network([FEW, FEW + MANY])
            .leg(Node::new(0, 0), Node::new(1, 0), matrix(&direct))
            .leg(Node::new(0, 0), Node::new(1, FEW), to_many)
    }));
    // A matrix has no geometry to cluster by.
    assert!(!begins_coarse(&settings, |[to_many, from_many, _]| {
        Problem::chain([to_many, matrix(&from_many)])
    }));
}

#[test]
fn an_infeasible_coarse_problem_is_no_start() {
    assert!(!begins_coarse(&Settings::exact(), |[to_many, from_many, _]| {
        Problem::chain([to_many, from_many]).capacity(1, even(MANY, 0.9))
    }));
}
