//! A small slice of `cargo xtask cliffs`, with its work counted in passes.

use seqot::Settings;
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
    assert_within(Shape::Square, SMOOTH, &[(Uniform, 52), (Clusters, 102), (Tails, 784)]);
    assert_within(Shape::Square, Goal::Exact, &[(Clusters, 16), (Tails, 46), (Ties, 10)]);
    assert_within(Shape::Lopsided, Goal::Exact, &[(Uniform, 10)]);
}

#[test]
fn a_few_legs() {
    use Family::{Skewed, Towns, Uniform};
    assert_within(Shape::Short, SMOOTH, &[(Uniform, 62), (Skewed, 88), (Towns, 95)]);
    assert_within(Shape::Short, Goal::Exact, &[(Uniform, 47)]);
}

#[test]
fn potentials_with_far_to_go() {
    use Family::{Tails, Towns};
    assert_within(Shape::Lopsided, SMOOTH, &[(Tails, 86)]);
    assert_within(Shape::Sparse, SMOOTH, &[(Towns, 260)]);
}

#[test]
fn the_simplex_finishes_from_the_routes_of_min_plus() {
    let network = Network::new(Family::Tails, Shape::Rooms, 10, 1);
    let solution = seqot::solve(&Rule::Plain.problem(&network), &Settings::exact()).unwrap();
    // Min-plus alone takes at most 5 passes, and a cold simplex over 100.
    assert!(solution.is_solved() && (6..20).contains(&solution.passes()), "{}", solution.passes());
}

#[test]
fn legs_side_by_side() {
    use Family::{Duplicates, Uniform};
    assert_within(Shape::Beside, SMOOTH, &[(Uniform, 71), (Duplicates, 96)]);
    assert_within(Shape::Rooms, SMOOTH, &[(Uniform, 108)]);
}
