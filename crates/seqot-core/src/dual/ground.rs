//! The height of all potentials above the ground, where supply may stay unused.

use super::potentials::Potentials;
use crate::problem::Role;
use crate::{Problem, sum};

/// Shifts all potentials so that the highest sources leave just the surplus unused. That changes
/// no plan, and raises the dual most.
pub fn anchor(problem: &Problem<'_>, potentials: &mut Potentials) {
    let links = problem.node_links().iter().filter(|link| link.role == Role::Spare);
    let mut sources: Vec<_> =
        links.map(|link| (potentials.reduced_cost(link), link.capacity)).collect();
    sources.sort_by(|x, y| x.0.total_cmp(&y.0));
    let mut surplus = sum::compensated(problem.parts().amounts.iter().copied());
    for (depth, supply) in sources {
        surplus -= supply;
        if surplus < 0.0 && depth.is_finite() {
            return potentials.levels.iter_mut().for_each(|level| *level += depth);
        }
    }
}
