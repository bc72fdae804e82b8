//! Arcs with bounds in the Laplacian. A free one is like any arc, and a held one like an open link.

use super::laplacian::{Laplacian, SLEEPING};
use super::model::{HOLD, OpenLink};
use super::unknowns::NONE;
use crate::SparseMatrix;
use crate::dual::bounded::Weighted;
use crate::entropic::iterate::Iterate;

/// With this many bounded arcs a node, their list is as short as a sparse kernel.
const FEW: usize = 16;

impl Laplacian {
    /// Whether `arc` weighs at least `share` of the degree at either end.
    pub(super) fn is_heavy(arc: &Weighted, degrees: &[f64], share: f64) -> bool {
        arc.ends.iter().any(|&node| arc.weight > Self::floor(degrees, node, share))
    }

    /// Adds those that are heavy at this `share`. Where they are few, light ones are listed too.
    pub(super) fn add_bounded_arcs(&mut self, here: &Iterate, share: f64) {
        let are_few = here.bounded.len() <= FEW * here.degree.len();
        let share = if are_few { SLEEPING * share } else { share };
        let mut free = Vec::new();
        for arc in here.bounded_arcs().filter(|arc| Self::is_heavy(arc, &here.degree, share)) {
            let [tail, head] = arc.ends.map(|node| self.unknowns.of[node]);
            if tail == NONE || head == NONE {
                continue;
            }
            if arc.beyond <= 0.0 {
                free.push((tail as usize, head as usize, arc.weight));
                continue;
            }
            self.held.push(OpenLink {
                ends: if arc.is_full { [tail, head] } else { [head, tail] },
                distance: arc.beyond,
                // Past its kink it resists with its own flow, and is no wall as a link is.
                flow: arc.flow / HOLD,
                weight: arc.weight,
                is_held: false,
            });
        }
        if !free.is_empty() {
            let sums = SparseMatrix::summed(
                (self.unknowns.count, self.unknowns.count),
                free.iter().copied(),
            );
            self.arcs
                .extend(sums.entries().map(|(tail, head, sum)| (tail as u32, head as u32, sum)));
        }
    }
}
