//! A small slice of `cargo xtask cliffs`, with its work counted in passes.

use seqot::backend::{Gibbs, Kernel, Precision};
use seqot::{Error, LinearBackend, Reference, Settings};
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
    assert_within(Shape::Square, SMOOTH, &[(Uniform, 52), (Clusters, 52), (Tails, 784)]);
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
fn groups_that_leave_a_plateau_are_found_anew() {
    let network = Network::new(Family::Tails, Shape::Short, 10, 1);
    let problem = Rule::Marginal.problem(&network);
    let solution = seqot::solve(&problem, &SMOOTH.settings(&network)).unwrap();
    // With its first groups alone it takes 10,000 passes.
    assert!(solution.is_solved() && solution.passes() < 700, "{}", solution.passes());
}

/// The reference kernels, from a backend that does not say that they take limits.
struct WithoutLimits;

impl LinearBackend for WithoutLimits {
    fn name(&self) -> &str {
        "without limits"
    }

    fn kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        precision: Precision,
    ) -> Result<Box<dyn Kernel + 'a>, Error> {
        Reference::new().kernel(gibbs, precision)
    }
}

#[test]
fn fitting_a_surplus_saves_passes_and_keeps_the_optimum() {
    let mut passes = [0; 2];
    for family in [Family::Uniform, Family::Clusters, Family::Skewed] {
        for shape in [Shape::Square, Shape::Short] {
            let network = Network::new(family, shape, SCALE, 1);
            let problem = Rule::Surplus.problem(&network);
            let settings = SMOOTH.settings(&network).tolerance(1e-10);
            let backends: [&dyn LinearBackend; 2] = [&Reference::new(), &WithoutLimits];
            let [fitted, free] =
                backends.map(|on| seqot::solve_on(&problem, &settings, on).unwrap());
            assert!(fitted.is_solved() && free.is_solved(), "{family:?}, {shape:?}");
            assert!((fitted.cost() / free.cost() - 1.0).abs() < 1e-7, "{family:?}, {shape:?}");
            passes[0] += fitted.passes();
            passes[1] += free.passes();
        }
    }
    assert!(passes[0] < passes[1], "{passes:?}");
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
