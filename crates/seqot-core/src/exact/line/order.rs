//! Sorting the points of a line.

use crate::wide::sort_key;

/// The numbers of the points from left to right. Equal points keep their order.
pub fn ascending(coordinates: &[f64]) -> Vec<u32> {
    // Words that hold the leading digits and the number sort twice as fast as pairs.
    let number_bits = coordinates.len().ilog2() + 1;
    let number = |word: &u64| (word & ((1 << number_bits) - 1)) as u32;
    let word = |(&coordinate, number)| sort_key(coordinate) >> number_bits << number_bits | number;
    let mut words: Vec<u64> = coordinates.iter().zip(0_u64..).map(word).collect();
    words.sort_unstable();
    for alike in words.chunk_by_mut(|x, y| x >> number_bits == y >> number_bits) {
        if alike.len() > 1 {
            alike.sort_by_key(|word| sort_key(coordinates[number(word) as usize]));
        }
    }
    words.iter().map(number).collect()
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
