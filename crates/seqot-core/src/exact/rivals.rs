//! The *rivals* of a leg: the arcs that come closest to each node's best.
//!
//! Annealing goes on until it can tell those from the best, and the simplex lists them first.

use crate::Problem;
use crate::backend::{Gibbs, Scratch};
use crate::dual::potentials::Potentials;

/// The rivals for each node on the smaller side of a leg.
pub const RIVALS: usize = 8;
/// At least one in this many nodes of the larger side has a rival. To sort out fewer, pivots are
/// quicker than annealing.
const RAREST: usize = 32;
/// A side of fewer nodes is too small to be worth thinning its arcs.
const MANY: usize = 200;
/// The legs that are read, and the rows of each that are expected to have a rival.
const SAMPLE: [usize; 2] = [4, 15];

/// The rivals of a leg of this shape.
pub fn count((rows, columns): (usize, usize)) -> usize {
    (RIVALS * rows.min(columns)).max(rows.max(columns) / RAREST)
}

/// Whether most nodes of a leg of this shape have no rival.
pub fn are_rare(shape: (usize, usize)) -> bool {
    let many = shape.0.max(shape.1);
    many >= MANY && 2 * count(shape) <= many
}

/// How much more the last rival of a typical node costs than its best arc, at `potentials`. It is
/// zero where they tie, and infinite where nodes have too few arcs.
pub fn gap(problem: &Problem<'_>, potentials: &Potentials) -> f64 {
    let legs = problem.legs().iter().step_by(problem.legs().len().div_ceil(SAMPLE[0]));
    let mut gaps: Vec<f64> = legs.map(|leg| gap_of_leg(potentials.reduced_costs(leg))).collect();
    gaps.sort_unstable_by(f64::total_cmp);
    gaps[gaps.len() / 2]
}

fn gap_of_leg(gibbs: Gibbs<'_>) -> f64 {
    let (rows, columns) = gibbs.shape();
    let turns = match rows.max(columns) < 2 * rows.min(columns) {
        true => gibbs.cost.is_transposed(),
        false => rows < columns,
    };
    let gibbs = if turns { gibbs.transposed() } else { gibbs };
    let rows = gibbs.rows.len();
    let rivals = count(gibbs.shape());
    let a_row = rivals.div_ceil(rows);
    let sampled = SAMPLE[1] * rows.div_ceil(rivals);
    let live = (0..rows).step_by(rows.div_ceil(sampled)).filter(|&j| gibbs.rows[j].is_finite());
    let mut scratch = Scratch::default();
    let gap_of_row = |j: usize| {
        let row = gibbs.row(j, &mut scratch).1;
        let reduced_costs = (0..row.costs.len()).map(|k| -row.exponent(k));
        let mut reduced_costs: Vec<f64> = reduced_costs.filter(|cost| cost.is_finite()).collect();
        if reduced_costs.len() <= a_row {
            return f64::INFINITY;
        }
        let (better, last, _) = reduced_costs.select_nth_unstable_by(a_row, f64::total_cmp);
        *last - better.iter().copied().fold(*last, f64::min)
    };
    let mut gaps: Vec<f64> = live.map(gap_of_row).collect();
    gaps.sort_unstable_by(f64::total_cmp);
    // The median of the rows that have a rival.
    gaps.get(gaps.len() * rivals.min(rows) / (2 * rows)).copied().unwrap_or(f64::INFINITY)
}
