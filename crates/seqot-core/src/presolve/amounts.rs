//! Masses and bounds as whole multiples of one unit, so that flows are exact.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Neg, Sub, SubAssign};

use bnum::Int;
use bnum::cast::As;

use crate::Problem;
use crate::wide::Wide;

/// The bits above the largest total that `UNLIMITED`, and sums with it, need.
const HEADROOM: u32 = 6;
/// The exponent of the smallest `f64`.
const LEAST_EXPONENT: i32 = f64::MIN_EXP - f64::MANTISSA_DIGITS as i32;

/// A whole number of units.
pub trait Amount:
    Copy
    + Ord
    + Debug
    + Add<Output = Self>
    + Sub<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    const BITS: u32;
    const ZERO: Self;

    /// `digits * 2^shift`.
    fn shifted(digits: i64, shift: u32) -> Self;

    /// The leading digits, and the shift that they stand at.
    fn leading(self) -> (i128, u32);

    /// The room of an arc without a capacity, far above any flow.
    fn unlimited() -> Self {
        Self::shifted(1, Self::BITS - 3)
    }

    fn size(self) -> Self {
        self.max(-self)
    }
}

impl Amount for i128 {
    const BITS: u32 = i128::BITS;
    const ZERO: Self = 0;

    fn shifted(digits: i64, shift: u32) -> Self {
        i128::from(digits) << shift
    }

    fn leading(self) -> (i128, u32) {
        (self, 0)
    }
}

impl<const BYTES: usize> Amount for Int<BYTES> {
    const BITS: u32 = 8 * BYTES as u32;
    const ZERO: Self = Self::from_le_bytes([0; BYTES]);

    fn shifted(digits: i64, shift: u32) -> Self {
        digits.as_::<Self>() << shift
    }

    fn leading(self) -> (i128, u32) {
        let bits = <Self as Amount>::BITS - self.size().leading_zeros();
        let shift = bits.saturating_sub(i128::BITS - 2);
        ((self >> shift).as_(), shift)
    }
}

/// Enough for masses over 75 orders of magnitude, and for any.
pub type Long = Int<40>;
pub type Longest = Int<272>;

/// Evaluates `$work` with `$amount` as the smallest [`Amount`] that `$unit` allows.
macro_rules! with_amount {
    ($unit:expr, $amount:ident => $work:expr) => {{
        use $crate::presolve::amounts::{Long, Longest};
        if $unit.fits::<i128>() {
            type $amount = i128;
            $work
        } else if $unit.fits::<Long>() {
            type $amount = Long;
            $work
        } else {
            type $amount = Longest;
            $work
        }
    }};
}
pub(crate) use with_amount;

/// The largest power of two that divides every mass and bound of a problem.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    exponent: i32,
    /// The bits of their sum.
    bits: u32,
}

/// A finite `value` as odd digits and an exponent of two; the digits of zero are zero.
#[inline]
fn decompose(value: f64) -> (i64, i32) {
    let fraction_bits = f64::MANTISSA_DIGITS - 1;
    let bits = value.abs().to_bits();
    let biased = (bits >> fraction_bits) as i32;
    let fraction = (bits & ((1 << fraction_bits) - 1)) as i64;
    let digits = if biased == 0 { fraction } else { fraction | 1 << fraction_bits };
    let zeros = digits.trailing_zeros().min(fraction_bits);
    let odd = digits >> zeros;
    (if value < 0.0 { -odd } else { odd }, LEAST_EXPONENT + (biased - 1).max(0) + zeros as i32)
}

/// `2^exponent`, which must be a normal number.
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + f64::MAX_EXP - 1) as u64) << (f64::MANTISSA_DIGITS - 1))
}

/// Kept out of line, or the compiler would convert every amount this slow way.
#[inline(never)]
fn rounded(digits: i128) -> f64 {
    digits as f64
}

/// The amounts of a problem, if each is fixed and a single term.
fn plain_amounts<'p>(problem: &'p Problem<'_>) -> Option<&'p [f64]> {
    let network = problem.parts();
    (network.exact_amounts.is_none() && !problem.is_soft()).then_some(&network.amounts)
}

impl Unit {
    pub fn of(problem: &Problem<'_>) -> Self {
        let network = problem.parts();
        let mut lowest = f64::MAX_EXP;
        let mut highest = LEAST_EXPONENT;
        let mut count = 1_usize;
        let mut last = 0.0;
        let mut take = |value: f64| {
            let counts = value.is_finite() && value != 0.0;
            count += usize::from(counts);
            // Masses are often all the same.
            if counts && value != last {
                let (digits, exponent) = decompose(value);
                lowest = lowest.min(exponent);
                highest = highest.max(exponent + digits.abs().ilog2() as i32 + 1);
                last = value;
            }
        };
        if let Some(amounts) = plain_amounts(problem) {
            amounts.iter().for_each(|&amount| take(amount));
        } else {
            let fixed = (0..problem.nodes()).filter(|&node| problem.softness(node).is_none());
            fixed.flat_map(|node| network.amount_terms(node)).for_each(|&term| take(term));
        }
        network.links.iter().flat_map(|link| [link.lower, link.capacity]).for_each(take);
        Self {
            exponent: lowest.min(highest),
            bits: (highest - lowest).max(0) as u32 + count.ilog2() + 1,
        }
    }

    pub fn fits<A: Amount>(self) -> bool {
        self.bits + HEADROOM <= A::BITS
    }

    /// The units in `mass`, without any part of one. It must be in the problem's range, or `+inf`.
    #[inline]
    pub fn count<A: Amount>(self, mass: f64) -> A {
        if mass == f64::INFINITY {
            return A::unlimited();
        }
        let (digits, exponent) = decompose(mass);
        match u32::try_from(exponent - self.exponent) {
            Ok(shift) if digits != 0 => A::shifted(digits, shift),
            _ => A::shifted(digits / (1 << exponent.abs_diff(self.exponent).min(62)), 0),
        }
    }

    /// The mass of `amount`, to its last digit.
    #[inline]
    pub fn mass<A: Amount>(self, amount: A) -> f64 {
        let (digits, shift) = amount.leading();
        let exponent = self.exponent + shift as i32;
        // The processor converts 64 bits by itself, and to the same number.
        let rounded =
            i64::try_from(digits).map_or_else(|_| rounded(digits), |digits| digits as f64);
        // In two halves, either of which is a normal number.
        rounded * power_of_two(exponent / 2) * power_of_two(exponent - exponent / 2)
    }

    pub fn exact_mass<A: Amount>(self, mut amount: A) -> Wide {
        let mut mass = Wide::default();
        while amount != A::ZERO {
            let term = self.mass(amount);
            mass += term;
            amount -= self.count(term);
        }
        mass
    }

    /// The net supply of each node and then of the ground, which sum to zero. A soft mass is zero.
    pub fn net_supplies<A: Amount>(self, problem: &Problem<'_>) -> Vec<A> {
        let ground = problem.nodes();
        let of_node = |node: usize| {
            let terms = problem.parts().amount_terms(node).iter();
            let fixed = terms.filter(|_| problem.softness(node).is_none());
            fixed.fold(A::ZERO, |sum, &term| sum + self.count(term))
        };
        let mut supplies: Vec<A> = match plain_amounts(problem) {
            Some(amounts) => amounts.iter().map(|&net| self.count(net)).chain([A::ZERO]).collect(),
            None => (0..ground).map(of_node).chain([A::ZERO]).collect(),
        };
        let excess = supplies.iter().fold(A::ZERO, |sum, &supply| sum + supply);
        if excess != A::ZERO {
            supplies[problem.parts().taker_of(self.mass(excess)).unwrap_or(ground)] -= excess;
        }
        supplies
    }

    /// The one node whose net supply is not its amount, and the units by which it is less.
    /// Each amount must be fixed and a single term.
    pub fn correction<A: Amount>(self, problem: &Problem<'_>) -> Option<(usize, A)> {
        let excess = Wide::of_slice(&problem.parts().amounts);
        let units = excess.terms().iter().fold(A::ZERO, |sum, &term| sum + self.count(term));
        let taker = (units != A::ZERO).then(|| problem.parts().taker_of(self.mass(units)))??;
        Some((taker, units))
    }

    /// Sends the lower bound of each link, and returns the room that each has left.
    pub fn send_lower_bounds<A: Amount>(self, problem: &Problem<'_>, supplies: &mut [A]) -> Vec<A> {
        let rooms = problem.links().iter().map(|link| {
            let lower: A = self.count(link.lower);
            supplies[link.tail] -= lower;
            supplies[link.head] += lower;
            self.count::<A>(link.capacity) - lower
        });
        rooms.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cost;

    #[test]
    fn masses_of_any_range_convert_without_loss() {
        for masses in [[3.0, 40.0], [0.1, 1e-9], [1e20, 1e-20], [1e300, 5e-324]] {
            let cost = Cost::row_major(2, 2, vec![0.0; 4]).unwrap();
            let problem = Problem::chain([cost]).supply(masses).demand(masses).build().unwrap();
            let unit = Unit::of(&problem);
            with_amount!(unit, A => {
                let supplies: Vec<A> = unit.net_supplies(&problem);
                assert_eq!([unit.mass(supplies[0]), unit.mass(-supplies[3])], masses);
                let mut sum = unit.exact_mass(supplies[0] + supplies[1]);
                sum += -masses[0];
                assert_eq!(sum.to_f64(), masses[1]);
            });
        }
    }
}
