use super::*;
use crate::{Cost, Diagram};

fn room(rows: usize, columns: usize) -> Diagram<'static> {
    Diagram::leg(Cost::row_major(rows, columns, vec![0.0; rows * columns]).unwrap())
}

fn corrected(problem: &Problem<'_>, masses: &[f64], ends: [EndMass; 2]) -> Vec<f64> {
    let mut correction = MassCorrection::new(problem);
    correction.log_masses = masses.iter().map(|mass| mass.ln()).collect();
    correction.solve(ends, &BoundedArcs::default());
    masses.iter().enumerate().map(|(leg, mass)| mass * correction.log_factor(leg).exp()).collect()
}

#[track_caller]
fn assert_near(found: &[f64], wanted: &[f64]) {
    assert!(found.iter().zip(wanted).all(|(x, y)| (x - y).abs() < 1e-12), "{found:?}");
}

#[test]
fn legs_side_by_side_share_a_total_and_separate_parts_have_their_own() {
    let mixed = room(2, 4).then(room(1, 1).beside(room(3, 1))).unwrap();
    let found =
        corrected(&Problem::diagram(mixed).build().unwrap(), &[5.0, 2.0, 6.0], Default::default());
    assert_near(&found, &[1.0, 0.25, 0.75]);
    let apart = Problem::diagram(room(1, 1).beside(room(3, 3))).build().unwrap();
    assert_near(&corrected(&apart, &[7.0, 7.0], Default::default()), &[0.25, 0.75]);
}

#[test]
fn two_soft_ends_of_one_node_have_their_closed_form() {
    // A cost of 30 at epsilon 0.1, and weights of 1.
    let problem = Problem::diagram(room(1, 1)).soft_supply(1.0).soft_demand(1.0).build().unwrap();
    let found =
        corrected(&problem, &[(-300_f64).exp()], [EndMass { log_total: 0.0, rate: 0.1 }; 2]);
    assert_near(&[found[0].ln()], &[-30.0 / 2.1]);
}
