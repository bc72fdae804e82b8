//! Which kernels the memory allows.

use crate::backend::Precision;
use crate::problem::NODE_BYTES;
use crate::settings::Goal;
use crate::{Error, Method, Problem, Settings};

/// The bytes of a sparse entry, and of one while its kernel is built.
pub(super) const SPARSE_BYTES: usize = size_of::<f64>() + size_of::<u32>();
const BUILDING_BYTES: usize = 3 * SPARSE_BYTES;

/// What the kernel of one leg may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Room {
    /// The bytes of its dense entries; zero if they must be recomputed.
    pub dense: usize,
    /// The most entries that it may have if it is truncated.
    pub sparse: usize,
}

/// Shares out `limit` bytes. Kernels of sparse costs are as small as those, and always stored.
pub(super) fn allot(problem: &Problem<'_>, precision: Precision, limit: usize) -> Vec<Room> {
    let entry = if precision == Precision::Single { size_of::<f32>() } else { size_of::<f64>() };
    let (mut left, mut unstored) = (limit, 0.0);
    // The last leg comes first, because it is the slowest to recompute.
    let rooms = problem.legs().iter().rev().map(|leg| {
        let dense = leg.cost.entries().saturating_mul(entry);
        if leg.cost.is_sparse() || dense <= left {
            left = left.saturating_sub(dense);
            return Room { dense: dense.max(1), sparse: 0 };
        }
        unstored += leg.cost.entries() as f64;
        Room { dense: 0, sparse: leg.cost.entries() }
    });
    let mut rooms: Vec<Room> = rooms.collect();
    for room in &mut rooms {
        // A stored kernel is still there while the truncated one that replaces it is built.
        let share = if room.dense == 0 { room.sparse as f64 / unstored } else { 1.0 };
        room.sparse = (share * (left / BUILDING_BYTES) as f64) as usize;
    }
    rooms.reverse();
    rooms
}

/// The bytes that kernels may take on the way to an exact answer. Beyond that they are recomputed,
/// to keep memory linear in the nodes.
pub(super) fn linear_limit(problem: &Problem<'_>) -> usize {
    16_000_000 + 2_000 * problem.nodes()
}

/// About what a solve will take, beyond the caller's costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Footprint {
    /// Kernels, and the vectors as long as the nodes. Newton steps and min-plus products may take
    /// more, within the memory limit.
    pub bytes: usize,
    /// The legs whose kernels will not be stored whole.
    pub recomputed_legs: usize,
}

/// Refuses all that a solve would refuse of the costs and of the rules that its goal cannot honour,
/// without solving.
pub fn check(problem: &Problem<'_>, settings: &Settings) -> Result<Footprint, Error> {
    settings.check()?;
    super::check_rules(problem, settings.goal)?;
    let mut given =
        problem.legs().iter().enumerate().filter(|(_, leg)| leg.cost.points().is_none());
    given.try_for_each(|(number, leg)| leg.cost.check(number))?;
    let limit = settings.memory_limit.unwrap_or(usize::MAX);
    let double =
        settings.method == Method::Paper || settings.tolerance < 2e-8 * problem.legs().len() as f64;
    let (limit, node_bytes) = match settings.goal {
        Goal::Regularised { .. } => (limit, NODE_BYTES),
        _ if settings.method == Method::Paper => (limit, NODE_BYTES),
        _ => (limit.min(linear_limit(problem)), 2 * NODE_BYTES),
    };
    let rooms = allot(problem, if double { Precision::Double } else { Precision::Single }, limit);
    let kernels = problem.legs().iter().zip(&rooms).map(|(leg, room)| {
        if leg.cost.is_sparse() { leg.cost.entries() * BUILDING_BYTES } else { room.dense }
    });
    let bytes = kernels.fold(node_bytes * problem.nodes(), usize::saturating_add);
    Ok(Footprint { bytes, recomputed_legs: rooms.iter().filter(|room| room.dense == 0).count() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cost;

    #[test]
    fn legs_that_do_not_fit_share_what_is_left() {
        let legs = [(); 3].map(|()| Cost::row_major(100, 100, vec![0.0; 10_000]).unwrap());
        let rooms = allot(&Problem::chain(legs).build().unwrap(), Precision::Single, 76_000);
        assert_eq!(rooms[..2], [Room { dense: 0, sparse: 500 }; 2]);
        assert_eq!(rooms[2].dense, 40_000);
    }
}
