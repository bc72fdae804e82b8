//! Eight lanes, with AVX-512F.

// Every block below rests on the one argument in the documentation of `lanes`.
#![allow(clippy::undocumented_unsafe_blocks)]

use std::arch::x86_64::*;

use super::{Lanes, STRIP, WIDEST, arithmetic};

#[derive(Clone, Copy)]
pub(crate) struct Avx512(__m512d);

arithmetic!(Avx512: Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd);

/// A mask of at most `count` lanes. Masked-off lanes touch no memory.
#[inline(always)]
fn first(count: usize) -> __mmask8 {
    ((1_u32 << Ord::min(count, 8)) - 1) as __mmask8
}

impl Lanes for Avx512 {
    const N: usize = 8;
    const REGISTERS: usize = 32;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(unsafe { _mm512_set1_pd(value) })
    }
    #[inline(always)]
    fn load(from: &[f64]) -> Self {
        Self(unsafe { _mm512_loadu_pd(from[..8].as_ptr()) })
    }
    #[inline(always)]
    fn load_single(from: &[f32]) -> Self {
        Self(unsafe { _mm512_cvtps_pd(_mm256_loadu_ps(from[..8].as_ptr())) })
    }
    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        unsafe { _mm512_storeu_pd(to[..8].as_mut_ptr(), self.0) }
    }
    #[inline(always)]
    fn store_single(self, to: &mut [f32]) {
        unsafe { _mm256_storeu_ps(to[..8].as_mut_ptr(), _mm512_cvtpd_ps(self.0)) }
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(unsafe { _mm512_fmadd_pd(self.0, factor.0, term.0) })
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(unsafe { _mm512_min_pd(self.0, other.0) })
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(unsafe { _mm512_max_pd(self.0, other.0) })
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(unsafe { _mm512_sqrt_pd(self.0) })
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(unsafe { _mm512_abs_pd(self.0) })
    }
    #[inline(always)]
    fn transpose(square: &mut [Self; WIDEST]) {
        unsafe {
            for first in [0, 2, 4, 6] {
                let [upper, lower] = [square[first].0, square[first + 1].0];
                square[first] = Self(_mm512_unpacklo_pd(upper, lower));
                square[first + 1] = Self(_mm512_unpackhi_pd(upper, lower));
            }
            // Twice, two registers part their even pairs of lanes from their odd ones.
            for (apart, firsts) in [(2, [0, 1, 4, 5]), (4, [0, 1, 2, 3])] {
                for first in firsts {
                    let [upper, lower] = [square[first].0, square[first + apart].0];
                    square[first] = Self(_mm512_shuffle_f64x2::<0b10_00_10_00>(upper, lower));
                    square[first + apart] =
                        Self(_mm512_shuffle_f64x2::<0b11_01_11_01>(upper, lower));
                }
            }
        }
    }
    #[inline(always)]
    fn shift_exponent(self, power: Self) -> Self {
        Self(unsafe {
            let power = _mm512_slli_epi64::<52>(_mm512_castpd_si512(power.0));
            _mm512_castsi512_pd(_mm512_add_epi64(_mm512_castpd_si512(self.0), power))
        })
    }
    #[inline(always)]
    fn keep_where(self, key: Self, floor: Self) -> Self {
        Self(unsafe {
            _mm512_maskz_mov_pd(_mm512_cmp_pd_mask::<_CMP_GE_OQ>(key.0, floor.0), self.0)
        })
    }
    #[inline(always)]
    fn at_least(self, other: Self) -> u32 {
        u32::from(unsafe { _mm512_cmp_pd_mask::<_CMP_GE_OQ>(self.0, other.0) })
    }
    #[inline(always)]
    fn sum(self) -> f64 {
        unsafe { _mm512_reduce_add_pd(self.0) }
    }
    #[inline(always)]
    fn largest(self) -> f64 {
        unsafe { _mm512_reduce_max_pd(self.0) }
    }
    #[inline(always)]
    fn least_in_columns(rows: &[[i32; STRIP]], shifts: &[i32]) -> [i32; STRIP] {
        let mut lanes = [i32::MAX; STRIP];
        unsafe {
            let mut least = _mm512_set1_epi32(i32::MAX);
            for (row, &shift) in rows.iter().zip(shifts) {
                let row = _mm512_loadu_epi32(row.as_ptr());
                least = _mm512_min_epi32(least, _mm512_sub_epi32(row, _mm512_set1_epi32(shift)));
            }
            _mm512_storeu_epi32(lanes.as_mut_ptr(), least);
        }
        lanes
    }
    #[inline(always)]
    fn load_part(from: &[f64], fill: f64) -> Self {
        Self(unsafe {
            _mm512_mask_loadu_pd(_mm512_set1_pd(fill), first(from.len()), from.as_ptr())
        })
    }
    #[inline(always)]
    fn load_single_part(from: &[f32]) -> Self {
        Self(unsafe {
            let singles = _mm512_maskz_loadu_ps(first(from.len()).into(), from.as_ptr());
            _mm512_cvtps_pd(_mm512_castps512_ps256(singles))
        })
    }
    #[inline(always)]
    fn store_part(self, to: &mut [f64]) {
        unsafe { _mm512_mask_storeu_pd(to.as_mut_ptr(), first(to.len()), self.0) }
    }
}
