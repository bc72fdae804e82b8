//! Which kernels the memory allows.

use crate::Problem;
use crate::backend::Precision;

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
            return Room { dense: dense.max(1), sparse: usize::MAX };
        }
        unstored += leg.cost.entries() as f64;
        Room { dense: 0, sparse: leg.cost.entries() }
    });
    let mut rooms: Vec<Room> = rooms.collect();
    for room in rooms.iter_mut().filter(|room| room.dense == 0) {
        room.sparse = (room.sparse as f64 / unstored * (left / BUILDING_BYTES) as f64) as usize;
    }
    rooms.reverse();
    rooms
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
