//! Four lanes, with AVX2 and FMA.

// Every block below rests on the one argument in the documentation of `lanes`.
#![allow(clippy::undocumented_unsafe_blocks)]

use std::arch::x86_64::*;

use super::{Lanes, STRIP, WIDEST, arithmetic};

#[derive(Clone, Copy)]
pub(crate) struct Avx2(__m256d);

arithmetic!(Avx2: Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd);

impl Lanes for Avx2 {
    const N: usize = 4;
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(unsafe { _mm256_set1_pd(value) })
    }
    #[inline(always)]
    fn load(from: &[f64]) -> Self {
        Self(unsafe { _mm256_loadu_pd(from[..4].as_ptr()) })
    }
    #[inline(always)]
    fn load_single(from: &[f32]) -> Self {
        Self(unsafe { _mm256_cvtps_pd(_mm_loadu_ps(from[..4].as_ptr())) })
    }
    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        unsafe { _mm256_storeu_pd(to[..4].as_mut_ptr(), self.0) }
    }
    #[inline(always)]
    fn store_single(self, to: &mut [f32]) {
        unsafe { _mm_storeu_ps(to[..4].as_mut_ptr(), _mm256_cvtpd_ps(self.0)) }
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(unsafe { _mm256_fmadd_pd(self.0, factor.0, term.0) })
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(unsafe { _mm256_min_pd(self.0, other.0) })
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(unsafe { _mm256_max_pd(self.0, other.0) })
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(unsafe { _mm256_sqrt_pd(self.0) })
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(unsafe { _mm256_andnot_pd(_mm256_set1_pd(-0.0), self.0) })
    }
    #[inline(always)]
    fn transpose(square: &mut [Self; WIDEST]) {
        unsafe {
            for first in [0, 2] {
                let [upper, lower] = [square[first].0, square[first + 1].0];
                square[first] = Self(_mm256_unpacklo_pd(upper, lower));
                square[first + 1] = Self(_mm256_unpackhi_pd(upper, lower));
            }
            for first in [0, 1] {
                let [upper, lower] = [square[first].0, square[first + 2].0];
                square[first] = Self(_mm256_permute2f128_pd::<0x20>(upper, lower));
                square[first + 2] = Self(_mm256_permute2f128_pd::<0x31>(upper, lower));
            }
        }
    }
    #[inline(always)]
    fn shift_exponent(self, power: Self) -> Self {
        Self(unsafe {
            let power = _mm256_slli_epi64::<52>(_mm256_castpd_si256(power.0));
            _mm256_castsi256_pd(_mm256_add_epi64(_mm256_castpd_si256(self.0), power))
        })
    }
    #[inline(always)]
    fn keep_where(self, key: Self, floor: Self) -> Self {
        Self(unsafe { _mm256_and_pd(_mm256_cmp_pd::<_CMP_GE_OQ>(key.0, floor.0), self.0) })
    }
    #[inline(always)]
    fn at_least(self, other: Self) -> u32 {
        unsafe { _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_GE_OQ>(self.0, other.0)) as u32 }
    }
    #[inline(always)]
    fn least_in_columns(rows: &[[i32; STRIP]], shifts: &[i32]) -> [i32; STRIP] {
        let mut least: [__m256i; 2] = bytemuck::cast([i32::MAX; STRIP]);
        for (&row, &shift) in rows.iter().zip(shifts) {
            let halves: [__m256i; 2] = bytemuck::cast(row);
            for (least, half) in least.iter_mut().zip(halves) {
                *least = unsafe {
                    _mm256_min_epi32(*least, _mm256_sub_epi32(half, _mm256_set1_epi32(shift)))
                };
            }
        }
        bytemuck::cast(least)
    }
    #[inline(always)]
    fn load_part(from: &[f64], fill: f64) -> Self {
        let lane = |at: usize| from.get(at).copied().unwrap_or(fill);
        Self(unsafe { _mm256_setr_pd(lane(0), lane(1), lane(2), fill) })
    }
    #[inline(always)]
    fn load_single_part(from: &[f32]) -> Self {
        let lane = |at: usize| from.get(at).copied().map_or(0.0, f64::from);
        Self(unsafe { _mm256_setr_pd(lane(0), lane(1), lane(2), 0.0) })
    }
    #[inline(always)]
    fn store_part(self, to: &mut [f64]) {
        let mut lanes = [0.0; 4];
        self.store(&mut lanes);
        // A loop of known length, which does not become a call to `memcpy`.
        for (at, lane) in lanes.into_iter().enumerate().take(3) {
            if let Some(place) = to.get_mut(at) {
                *place = lane;
            }
        }
    }
    #[inline(always)]
    fn sum(self) -> f64 {
        unsafe {
            let pair =
                _mm_add_pd(_mm256_castpd256_pd128(self.0), _mm256_extractf128_pd::<1>(self.0));
            _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)))
        }
    }
}
