//! Sorting the points of a line.

use crate::wide::sort_key;

/// A counting sort takes this many bits at a time, so that its counts stay in the nearest cache.
const MOST_DIGIT_BITS: u32 = 11;

/// The numbers of the points from left to right. Equal points keep their order.
pub fn ascending(coordinates: &[f64]) -> Vec<u32> {
    // Two counting sorts by equal cells leave few points to compare, unless some are far off.
    let digit_bits = MOST_DIGIT_BITS.min(coordinates.len().ilog2() / 2 + 3);
    let lowest = coordinates.iter().fold(f64::MAX, |low, &x| if x < low { x } else { low });
    let highest = coordinates.iter().fold(f64::MIN, |high, &x| if x > high { x } else { high });
    let last_cell = (1 << (2 * digit_bits)) - 1;
    let scale = (f64::from(last_cell) / (highest - lowest)).min(f64::MAX);
    let cell = |coordinate: f64| (((coordinate - lowest) * scale) as u32).min(last_cell);
    let mut points: Vec<[u32; 2]> =
        coordinates.iter().zip(0..).map(|(&x, number)| [cell(x), number]).collect();
    let mut spare = vec![[0; 2]; points.len()];
    sort_by_digit(&points, &mut spare, 0, digit_bits);
    sort_by_digit(&spare, &mut points, digit_bits, digit_bits);

    let mut keys = Vec::new();
    for alike in points.chunk_by_mut(|x, y| x[0] == y[0]).filter(|alike| alike.len() > 1) {
        keys.clear();
        keys.extend(alike.iter().map(|&[_, at]| (sort_key(coordinates[at as usize]), at)));
        keys.sort_unstable();
        alike.iter_mut().zip(&keys).for_each(|(point, key)| point[1] = key.1);
    }
    points.iter().map(|&[_, number]| number).collect()
}

/// A stable counting sort of `[cell, number]`, by the `bits` of the cell from `shift` up.
fn sort_by_digit(points: &[[u32; 2]], sorted: &mut [[u32; 2]], shift: u32, bits: u32) {
    let digit = |point: &[u32; 2]| (point[0] >> shift & ((1 << bits) - 1)) as usize;
    let mut starts = vec![0_u32; (1 << bits) + 1];
    points.iter().for_each(|point| starts[digit(point) + 1] += 1);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    for point in points {
        let next = &mut starts[digit(point)];
        sorted[*next as usize] = *point;
        *next += 1;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_last_digit_and_the_sign_count() {
        let near = 1.0_f64.next_up();
        let coordinates = [near, -1.0, 1.0, -near, 0.0, 1e-300, near, -1e150];
        assert_eq!(super::ascending(&coordinates), [7, 3, 1, 4, 5, 2, 0, 6]);
    }
}
