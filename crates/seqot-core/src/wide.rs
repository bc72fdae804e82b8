//! Numbers that lose no digit when they are added.

use std::ops::{AddAssign, SubAssign};

use smallvec::{SmallVec, smallvec};

/// From here on, not every whole number is an `f64`.
pub const WHOLE_LIMIT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// Whether `value` is a whole number that `f64` cannot have rounded.
#[inline]
pub fn is_whole(value: f64) -> bool {
    value.abs() < WHOLE_LIMIT && value as i64 as f64 == value
}

/// As `f64::max` if `top` is no NaN, in one instruction.
#[inline(always)]
pub fn larger(top: f64, value: f64) -> f64 {
    if value > top { value } else { top }
}

/// A number whose order is that of `value`.
#[inline]
pub fn sort_key(value: f64) -> u64 {
    let bits = value.to_bits();
    if value.is_sign_negative() { !bits } else { bits | 1 << 63 }
}

/// The rounded sum, and what the rounding lost.
#[inline]
pub fn two_sum(x: f64, y: f64) -> (f64, f64) {
    let sum = x + y;
    let of_y = sum - x;
    (sum, (x - (sum - of_y)) + (y - of_y))
}

/// An exact sum of `f64`, held as terms whose digits do not overlap, the smallest first
/// (Shewchuk's expansions). Numbers of like size need two terms.
#[derive(Clone, Debug, Default)]
pub struct Wide(SmallVec<[f64; 3]>);

impl Wide {
    pub fn sum(terms: impl IntoIterator<Item = f64>) -> Self {
        // Two terms in registers hold most sums whole, and only what they lose takes the slow way.
        let mut sum = Self::default();
        let [high, low] = terms.into_iter().fold([0.0; 2], |[high, low], term| {
            let (high, lost) = two_sum(high, term);
            let (low, lost) = two_sum(low, lost);
            if lost.abs() > 0.0 {
                sum += lost;
            }
            [high, low]
        });
        if !high.is_finite() {
            return Self(smallvec![high]);
        }
        if low != 0.0 {
            sum += low;
        }
        sum += high;
        sum
    }

    /// As [`sum`](Self::sum), in several lanes side by side, since each addition waits for the last.
    pub fn of_slice(terms: &[f64]) -> Self {
        const LANES: usize = 8;
        if let Some(sum) = Self::of_runs(terms) {
            return sum;
        }
        let (rows, rest) = terms.as_chunks::<LANES>();
        let [mut high, mut low, mut dropped] = [[0.0; LANES]; 3];
        for row in rows {
            for lane in 0..LANES {
                let (sum, lost) = two_sum(high[lane], row[lane]);
                high[lane] = sum;
                let (sum, lost) = two_sum(low[lane], lost);
                low[lane] = sum;
                dropped[lane] += lost.abs();
            }
        }
        if rows.len() > 2 && dropped == [0.0; LANES] {
            Self::sum(high.iter().chain(&low).chain(rest).copied())
        } else {
            Self::sum(terms.iter().copied())
        }
    }

    /// The sum of many `terms` that are nearly all the same as their neighbours, as equal masses are.
    fn of_runs(terms: &[f64]) -> Option<Self> {
        /// A power of two, so that the sum of a block of equal terms is exact.
        const BLOCK: usize = 256;
        let (blocks, rest) = terms.as_chunks::<BLOCK>();
        let is_even = |block: &[f64; BLOCK]| {
            let has_room = (BLOCK as f64 * block[0]).is_finite();
            block.iter().fold(has_room, |all, &term| all & (term == block[0]))
        };
        blocks.first().filter(|first| is_even(first))?;
        let mut fewer = rest.to_vec();
        for block in blocks {
            let sum = BLOCK as f64 * block[0];
            fewer.extend(if is_even(block) { std::slice::from_ref(&sum) } else { block });
        }
        (fewer.len() < terms.len() / 2).then(|| Self::of_slice(&fewer))
    }

    pub fn terms(&self) -> &[f64] {
        &self.0
    }

    /// The value, to its last digit. Only zero gives zero.
    pub fn to_f64(&self) -> f64 {
        self.0.iter().rev().fold(0.0, |sum, term| sum + term)
    }

    /// The value as an `f64`, and what that leaves out.
    pub fn split(&self) -> (f64, f64) {
        let high = self.to_f64();
        if self.0.len() < 2 || !high.is_finite() {
            return (high, 0.0);
        }
        let mut rest = self.clone();
        rest += -high;
        (high, rest.to_f64())
    }

    /// The same in the fewest terms. Many sums leave terms of only a few digits each.
    pub fn compress(&mut self) {
        let mut terms = SmallVec::<[f64; 8]>::new();
        while !self.0.is_empty() && self.to_f64().is_finite() {
            let leading = self.to_f64();
            terms.push(leading);
            *self += -leading;
        }
        terms.reverse();
        self.0.insert_many(0, terms);
    }

    /// The nearest whole number, with halves rounded up.
    pub fn round(&self) -> Self {
        if !self.to_f64().is_finite() {
            return self.clone();
        }
        let mut whole = Self::sum(self.0.iter().map(|term| term.trunc()));
        let fraction: f64 = self.0.iter().map(|term| term.fract()).sum();
        whole += (fraction + 0.5).floor();
        whole
    }
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self::sum([value])
    }
}

impl AddAssign<f64> for Wide {
    fn add_assign(&mut self, mut carry: f64) {
        let terms = &mut self.0[..];
        let mut kept = 0;
        for at in 0..terms.len() {
            let lost;
            (carry, lost) = two_sum(carry, terms[at]);
            terms[kept] = lost;
            // Beside an infinite sum, what was lost is NaN.
            kept += usize::from(lost.abs() > 0.0);
        }
        self.0.truncate(kept);
        if carry != 0.0 {
            self.0.push(carry);
        }
    }
}

impl AddAssign<&Wide> for Wide {
    fn add_assign(&mut self, other: &Wide) {
        other.0.iter().for_each(|&term| *self += term);
    }
}

impl SubAssign<&Wide> for Wide {
    fn sub_assign(&mut self, other: &Wide) {
        other.0.iter().for_each(|&term| *self += -term);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_term_can_be_taken_out_again() {
        let terms = [3e32, 0.1, -7e-200, 1e16, 1e32, 5.0];
        for (left, &wanted) in terms.iter().enumerate() {
            let mut sum = Wide::sum(terms);
            (0..terms.len()).filter(|&at| at != left).for_each(|at| sum += -terms[at]);
            assert_eq!(sum.split(), (wanted, 0.0));
        }
    }

    #[test]
    fn lanes_lose_no_digit() {
        for step in [1.0, 1e7, 1e40] {
            let mut terms: Vec<f64> = (0..99).map(|at| 0.1 * f64::powi(step, at % 5)).collect();
            terms.extend(terms.clone().iter().rev().map(|term| -term).chain([1e-9]));
            assert_eq!(Wide::of_slice(&terms).split(), (1e-9, 0.0));
        }
    }

    #[test]
    fn rounding_sees_the_small_terms() {
        assert_eq!(Wide::sum([1e32, -2.5]).round().split(), (1e32, -2.0));
        assert_eq!(Wide::sum([1e32, -2.75]).round().split(), (1e32, -3.0));
    }

    #[test]
    fn compressing_keeps_every_digit() {
        let terms = (0..60).map(|power| 1.1 * 0.3_f64.powi(power));
        let mut sum = Wide::sum(terms.clone());
        sum.compress();
        assert!(sum.terms().len() <= 4, "{sum:?}");
        terms.for_each(|term| sum += -term);
        assert_eq!(sum.to_f64(), 0.0);
    }

    #[test]
    fn an_overflow_is_infinite() {
        assert_eq!(Wide::sum([1.0, f64::MAX, f64::MAX]).to_f64(), f64::INFINITY);
    }
}
