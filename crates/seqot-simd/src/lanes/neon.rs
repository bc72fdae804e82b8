//! Two lanes, with NEON.

// Every block below rests on the one argument in the documentation of `lanes`.
#![allow(clippy::undocumented_unsafe_blocks)]

use std::arch::aarch64::*;

use super::{Lanes, arithmetic};

#[derive(Clone, Copy)]
pub(crate) struct Neon(float64x2_t);

arithmetic!(Neon: Add add vaddq_f64, Sub sub vsubq_f64, Mul mul vmulq_f64);

impl Lanes for Neon {
    const N: usize = 2;
    const REGISTERS: usize = 32;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(unsafe { vdupq_n_f64(value) })
    }
    #[inline(always)]
    fn load(from: &[f64]) -> Self {
        Self(unsafe { vld1q_f64(from[..2].as_ptr()) })
    }
    #[inline(always)]
    fn load_single(from: &[f32]) -> Self {
        Self(unsafe { vcvt_f64_f32(vld1_f32(from[..2].as_ptr())) })
    }
    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        unsafe { vst1q_f64(to[..2].as_mut_ptr(), self.0) }
    }
    #[inline(always)]
    fn store_single(self, to: &mut [f32]) {
        unsafe { vst1_f32(to[..2].as_mut_ptr(), vcvt_f32_f64(self.0)) }
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(unsafe { vfmaq_f64(term.0, self.0, factor.0) })
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(unsafe { vminnmq_f64(self.0, other.0) })
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(unsafe { vmaxnmq_f64(self.0, other.0) })
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(unsafe { vsqrtq_f64(self.0) })
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(unsafe { vabsq_f64(self.0) })
    }
    #[inline(always)]
    fn shift_exponent(self, power: Self) -> Self {
        Self(unsafe {
            let power = vshlq_n_u64::<52>(vreinterpretq_u64_f64(power.0));
            vreinterpretq_f64_u64(vaddq_u64(vreinterpretq_u64_f64(self.0), power))
        })
    }
    #[inline(always)]
    fn keep_where(self, key: Self, floor: Self) -> Self {
        Self(unsafe {
            vreinterpretq_f64_u64(vandq_u64(
                vcgeq_f64(key.0, floor.0),
                vreinterpretq_u64_f64(self.0),
            ))
        })
    }
    #[inline(always)]
    fn at_least(self, other: Self) -> u32 {
        unsafe {
            let mask = vcgeq_f64(self.0, other.0);
            ((vgetq_lane_u64::<0>(mask) & 1) | (vgetq_lane_u64::<1>(mask) & 2)) as u32
        }
    }
    #[inline(always)]
    fn sum(self) -> f64 {
        unsafe { vaddvq_f64(self.0) }
    }
}
