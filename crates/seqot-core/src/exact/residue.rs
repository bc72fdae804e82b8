//! Flows that are only the last digits of the masses.

use crate::Problem;

/// A flow is a residue if it is below this share of the masses that it is the balance of,
const OF_MASSES: f64 = 1e-15;
/// and below this share of what passes through the nodes that would miss it.
const OF_THROUGHPUT: f64 = 1e-12;

/// Whether `flow` is one. Whole masses have no rounding, and so leave none.
#[inline]
pub fn is_residue(problem: &Problem<'_>, flow: f64, masses: f64, throughput: f64) -> bool {
    problem.parts().slack.evident > 0.0
        && flow <= OF_MASSES * masses
        && flow <= OF_THROUGHPUT * throughput
}
