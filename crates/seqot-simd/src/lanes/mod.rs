//! One register of `f64`, for each instruction set.
//!
//! # Safety
//!
//! The methods of a register type execute its instructions without asking whether they exist.
//! That is sound because this module is private and the types are named only in `Isa::run`,
//! after detection. Every load and store first checks the length of its slice.

use std::ops::{Add, Mul, Sub};

pub(crate) const CACHE_LINE: usize = 64;

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod scalar;

#[cfg(target_arch = "aarch64")]
pub(crate) use neon::Neon;
#[cfg(target_arch = "x86_64")]
pub(crate) use {avx2::Avx2, avx512::Avx512};

/// The most lanes that any register has.
pub(crate) const WIDEST: usize = 8;
/// The most `i32` that any register holds.
pub(crate) const STRIP: usize = 2 * WIDEST;

/// A register of `N` doubles.
pub trait Lanes: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    const N: usize;
    /// How many such registers the processor has.
    const REGISTERS: usize;

    fn splat(value: f64) -> Self;
    fn load(from: &[f64]) -> Self;
    fn load_single(from: &[f32]) -> Self;
    fn store(self, to: &mut [f64]);
    fn store_single(self, to: &mut [f32]);
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// The smaller, and `other` where `self` is NaN.
    fn min(self, other: Self) -> Self;
    /// The larger, and `other` where `self` is NaN.
    fn max(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// Adds the low bits of `power` to the exponent field.
    fn shift_exponent(self, power: Self) -> Self;
    /// `self` where `key >= floor`, and zero elsewhere.
    fn keep_where(self, key: Self, floor: Self) -> Self;
    /// Bit `i` is set where lane `i` is at least that of `other`.
    fn at_least(self, other: Self) -> u32;
    fn sum(self) -> f64;

    /// Swaps registers for lanes among the first `N` registers.
    #[inline(always)]
    fn transpose(square: &mut [Self; WIDEST]) {
        let mut turned = [[0.0; WIDEST]; WIDEST];
        for (line, register) in square[..Self::N].iter().enumerate() {
            let mut lanes = [0.0; WIDEST];
            register.store(&mut lanes);
            (0..Self::N).for_each(|lane| turned[lane][line] = lanes[lane]);
        }
        for (register, lanes) in square[..Self::N].iter_mut().zip(&turned) {
            *register = Self::load(lanes);
        }
    }

    /// Loads fewer than `N` values; the other lanes hold `fill`.
    #[inline(always)]
    fn load_part(from: &[f64], fill: f64) -> Self {
        let mut lanes = [fill; WIDEST];
        lanes[..from.len()].copy_from_slice(from);
        Self::load(&lanes)
    }

    /// Stores fewer than `N` values.
    #[inline(always)]
    fn store_part(self, to: &mut [f64]) {
        let mut lanes = [0.0; WIDEST];
        self.store(&mut lanes);
        to.copy_from_slice(&lanes[..to.len()]);
    }

    /// Loads a whole register or the start of one.
    #[inline(always)]
    fn read(from: &[f64], fill: f64) -> Self {
        if from.len() == Self::N { Self::load(from) } else { Self::load_part(from, fill) }
    }

    /// Widens a whole register's worth or the start of one; the other lanes hold zero.
    #[inline(always)]
    fn read_single(from: &[f32]) -> Self {
        if from.len() == Self::N { Self::load_single(from) } else { Self::load_single_part(from) }
    }

    /// Widens fewer than `N` values; the other lanes hold zero.
    #[inline(always)]
    fn load_single_part(from: &[f32]) -> Self {
        let mut lanes = [0.0; WIDEST];
        lanes[..from.len()].copy_from_slice(from);
        Self::load_single(&lanes)
    }

    /// Stores a whole register or the start of one.
    #[inline(always)]
    fn write(self, to: &mut [f64]) {
        if to.len() == Self::N { self.store(to) } else { self.store_part(to) }
    }

    /// For each column of the `rows`, the least of its numbers less the `shifts` of their rows. None may overflow.
    #[inline(always)]
    fn least_in_columns(rows: &[[i32; STRIP]], shifts: &[i32]) -> [i32; STRIP] {
        let mut least = [i32::MAX; STRIP];
        for (row, shift) in rows.iter().zip(shifts) {
            least
                .iter_mut()
                .zip(row)
                .for_each(|(least, number)| *least = (number - shift).min(*least));
        }
        least
    }

    /// The largest lane.
    #[inline(always)]
    fn largest(self) -> f64 {
        let mut lanes = [f64::NEG_INFINITY; WIDEST];
        self.store(&mut lanes);
        lanes[..Self::N]
            .iter()
            .fold(f64::NEG_INFINITY, |top, &lane| if lane > top { lane } else { top })
    }
}

/// Asks for the memory past `data[at]`. In loops heavy with arithmetic the processor does not run
/// far enough ahead to keep the memory busy by itself. The first level of cache can wait for only a
/// few lines at once, so the long wait is left to the second.
#[inline(always)]
pub(crate) fn prefetch<T>(data: &[T], at: usize) {
    prefetch_by::<T, false>(data, at, 6144);
    prefetch_by::<T, true>(data, at, 256);
}

/// Asks for all of `values` to be brought near, because they will soon be read.
#[inline(always)]
pub fn prefetch_all<T>(values: &[T]) {
    for line in 0..size_of_val(values).div_ceil(CACHE_LINE) {
        prefetch_by::<_, false>(values, 0, line * CACHE_LINE);
    }
}

#[inline(always)]
pub(crate) fn prefetch_by<T, const FIRST_LEVEL: bool>(data: &[T], at: usize, bytes: usize) {
    let ahead = data.as_ptr().wrapping_add(at).cast::<i8>().wrapping_add(bytes);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch cannot fault at any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match FIRST_LEVEL {
            true => _mm_prefetch::<_MM_HINT_T0>(ahead),
            false => _mm_prefetch::<_MM_HINT_T1>(ahead),
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = ahead;
}

/// Runs `body` for each register's worth of `0..len`, as the range `at..end`. The body is
/// expanded twice, so that in the main loop `read` and `write` fold to plain loads and stores.
macro_rules! for_lanes {
    ($v:ty, $len:expr, |$at:ident, $end:ident| $body:block) => {{
        let len: usize = $len;
        let mut $at = 0;
        while len - $at >= <$v>::N {
            let $end = $at + <$v>::N;
            $body
            $at = $end;
        }
        if $at < len {
            let $end = len;
            $body
        }
    }};
}
pub(crate) use for_lanes;

/// Implements `+`, `-` and `*` for a register type by three intrinsics.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! arithmetic {
    ($register:ident: $($operator:ident $method:ident $intrinsic:ident),*) => {$(
        impl std::ops::$operator for $register {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: the instruction set was detected; see `lanes`.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    )*};
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use arithmetic;
