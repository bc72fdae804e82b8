//! The natural logarithm.
//!
//! A number is `2^power * m` with `m` between `sqrt(1/2)` and `sqrt(2)`, and
//! `ln m = 2 atanh((m - 1) / (m + 1))`. That takes no branch, so the compiler puts it in lanes.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::exp::{LN_2_HEAD, LN_2_TAIL};
use crate::isa::kernel;

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The last digit of this is a unit, so a small whole number can be written into its low bits.
const UNITS: f64 = (1_u64 << FRACTION_BITS) as f64;
/// The series of `2 atanh(z) / z` in `z * z`, after its first term. The next is below the last digit.
const SERIES: [f64; 10] = {
    let mut terms = [0.0; 10];
    let mut k = 0;
    while k < terms.len() {
        terms[k] = 2.0 / (2 * k + 3) as f64;
        k += 1;
    }
    terms
};
/// The values that are checked together for any that the series cannot take.
const BLOCK: usize = 64;

#[inline(always)]
fn of_normal(x: f64) -> f64 {
    let lowest = FRAC_1_SQRT_2.to_bits();
    let carried = x.to_bits() + (1_f64.to_bits() - lowest);
    let biased = f64::from_bits(UNITS.to_bits() | carried >> FRACTION_BITS);
    let power = biased - (UNITS + f64::from(f64::MAX_EXP - 1));
    let m = f64::from_bits((carried & ((1 << FRACTION_BITS) - 1)) + lowest);
    let z = (m - 1.0) / (m + 1.0);
    let square = z * z;
    let mut rest = 0.0;
    for &term in SERIES.iter().rev() {
        rest = (rest + term) * square;
    }
    power * LN_2_HEAD + (2.0 * z + (z * rest + power * LN_2_TAIL))
}

kernel! {
    /// Replaces each value by its logarithm, to within two units of the last digit.
    pub fn ln<'a, V>(values: &'a mut [f64]) -> () {
        for block in values.chunks_mut(BLOCK) {
            let is_usual = |x: f64| (x == 0.0) | (f64::MIN_POSITIVE..=f64::MAX).contains(&x);
            if block.iter().fold(true, |all, &x| all & is_usual(x)) {
                for x in block {
                    *x = if *x == 0.0 { f64::NEG_INFINITY } else { of_normal(x.abs()) };
                }
            } else {
                block.iter_mut().for_each(|x| *x = x.ln());
            }
        }
    }
}
