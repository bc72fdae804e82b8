//! Problems on which Newton steps could fail again and again, with their work counted in passes.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{Cost, Diagram, Problem, Settings, solve, verify};

/// URoom of arXiv 2408.08550, with 119 layers of two rooms.
fn rooms(seed: u64) -> Problem<'static> {
    let mut rng = StdRng::seed_from_u64(seed);
    let mut leg = |rows: usize, columns: usize| {
        let costs = (0..rows * columns).map(|_| f64::from(rng.random_range(0..1_000_000)));
        Diagram::leg(Cost::row_major(rows, columns, Vec::from_iter(costs)).unwrap())
    };
    let mut diagram = leg(10, 500);
    for layer in 0..119 {
        let rooms = match layer % 2 {
            0 => leg(270, 3).beside(leg(230, 7)),
            _ => leg(4, 240).beside(leg(6, 260)),
        };
        diagram = diagram.then(rooms).unwrap();
    }
    Problem::diagram(diagram.then(leg(10, 10)).unwrap()).build().unwrap()
}

#[test]
fn the_radius_of_the_kernels_does_not_cut_newton_steps_short() {
    let problem = rooms(18);
    let solution = solve(&problem, &Settings::regularised(1e3)).unwrap();
    assert!(solution.is_solved() && verify(&problem, &solution).unwrap().residual <= 1e-6);
    // It takes about 100, and 240 if each step that is cut short is tried and fails.
    assert!(solution.passes() < 135, "{}", solution.passes());
}
