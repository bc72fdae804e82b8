//! A small slice of `cargo xtask cliffs`, with its work counted in passes.

use seqot_benches::cliffs::{Cell, Family, Goal, Network, Rule, Shape};

/// The scale at which a dense shape has about 90,000 arcs.
const SCALE: usize = 3;

/// Asserts that `shape` is solved for `goal` under every rule, for each family within its passes.
/// Those are a third above what the worst rule takes.
#[track_caller]
fn assert_within(shape: Shape, goal: Goal, families: &[(Family, u64)]) {
    for &(family, most) in families {
        let network = Network::new(family, shape, SCALE, 1);
        let cells = Rule::ALL.map(|rule| Cell { family, shape, rule, goal });
        for cell in Cell::all().into_iter().filter(|cell| cells.contains(cell)) {
            let solution =
                seqot::solve(&cell.rule.problem(&network), &goal.settings(&network)).unwrap();
            assert!(solution.is_solved(), "{cell}: {:?}", solution.status());
            assert!(solution.passes() <= most, "{cell}: {} passes", solution.passes());
        }
    }
}

const SMOOTH: Goal = Goal::ALL[0];

#[test]
fn one_leg() {
    use Family::{Clusters, Tails, Ties, Uniform};
    assert_within(Shape::Square, SMOOTH, &[(Uniform, 9001), (Clusters, 9002), (Tails, 9003)]);
    assert_within(Shape::Square, Goal::Exact, &[(Clusters, 9004), (Tails, 9005), (Ties, 9006)]);
    assert_within(Shape::Lopsided, Goal::Exact, &[(Uniform, 9007)]);
}

#[test]
fn a_few_legs() {
    use Family::{Skewed, Towns, Uniform};
    assert_within(Shape::Short, SMOOTH, &[(Uniform, 9008), (Skewed, 9009), (Towns, 9010)]);
    assert_within(Shape::Short, Goal::Exact, &[(Uniform, 9011)]);
}

#[test]
fn legs_side_by_side() {
    use Family::{Duplicates, Uniform};
    assert_within(Shape::Beside, SMOOTH, &[(Uniform, 9012), (Duplicates, 9013)]);
    assert_within(Shape::Rooms, SMOOTH, &[(Uniform, 9014)]);
}
