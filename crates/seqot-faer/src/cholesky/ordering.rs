//! An order of the unknowns that keeps a matrix near its diagonal.

use seqot_core::SparseMatrix;

/// The place of each unknown in the reverse of a search by breadth (Cuthill and McKee). The search
/// of each connected part begins where an earlier one ended, which is at its rim.
pub fn by_breadth(lower: &SparseMatrix) -> Vec<u32> {
    let unknowns = lower.shape().0;
    let upper = lower.transposed();
    let mut order = Vec::with_capacity(unknowns);
    // How many searches have reached each unknown.
    let mut visits = vec![0_u8; unknowns];
    let mut search = |start: u32, visit: u8, visits: &mut [u8]| {
        let first = order.len();
        order.push(start);
        visits[start as usize] = visit;
        let mut next = first;
        while let Some(&unknown) = order.get(next) {
            for &other in [lower, &upper].into_iter().flat_map(|half| half.row(unknown as usize).0)
            {
                if std::mem::replace(&mut visits[other as usize], visit) != visit {
                    order.push(other);
                }
            }
            next += 1;
        }
        let last = order[next - 1];
        order.truncate(if visit == 1 { first } else { next });
        last
    };
    for start in 0..unknowns {
        if visits[start] == 0 {
            let rim = search(start as u32, 1, &mut visits);
            search(rim, 2, &mut visits);
        }
    }
    let mut places = vec![0; unknowns];
    order.iter().rev().zip(0..).for_each(|(&unknown, place)| places[unknown as usize] = place);
    places
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffled_paths_come_next_to_the_diagonal() {
        const LEN: usize = 101;
        let shuffled = |place: usize| (place * 37 + 11) % LEN;
        let steps = (1..LEN).filter(|&place| place != 40).map(|place| {
            let ends = [shuffled(place - 1), shuffled(place)];
            (ends[0].max(ends[1]), ends[0].min(ends[1]), -1.0)
        });
        let diagonal = (0..LEN).map(|j| (j, j, 3.0));
        let lower = SparseMatrix::from_entries(LEN, LEN, steps.chain(diagonal)).unwrap();
        let mut places = by_breadth(&lower);
        assert!(lower.entries().all(|(j, k, _)| places[j].abs_diff(places[k]) <= 1));
        places.sort_unstable();
        assert!(places.into_iter().eq(0..LEN as u32));
    }
}
