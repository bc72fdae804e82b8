//! One lane, for any processor.

use super::Lanes;

impl Lanes for f64 {
    const N: usize = 1;
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn load(from: &[f64]) -> Self {
        from[0]
    }
    #[inline(always)]
    fn load_single(from: &[f32]) -> Self {
        from[0].into()
    }
    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        to[0] = self;
    }
    #[inline(always)]
    fn store_single(self, to: &mut [f32]) {
        to[0] = self as f32;
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        // Not `f64::mul_add`, which is a slow library call where the instruction is missing.
        self * factor + term
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }
    #[inline(always)]
    fn shift_exponent(self, power: Self) -> Self {
        Self::from_bits(self.to_bits().wrapping_add(power.to_bits() << 52))
    }
    #[inline(always)]
    fn keep_where(self, key: Self, floor: Self) -> Self {
        if key >= floor { self } else { 0.0 }
    }
    #[inline(always)]
    fn at_least(self, other: Self) -> u32 {
        u32::from(self >= other)
    }
    #[inline(always)]
    fn sum(self) -> f64 {
        self
    }
}
