//! The exponential, to the precision of the type that will hold it.

use std::f64::consts::{LN_2, LOG2_E};

use crate::isa::kernel;
use crate::lanes::{Lanes, WIDEST, for_lanes};

/// A type that kernel entries are stored in. Arithmetic is in `f64` whichever it is.
pub trait Entry: Copy + Into<f64> + Send + Sync + bytemuck::Pod {
    /// Below this exponent an entry is zero: subnormal arithmetic is very slow, and the product
    /// of an entry and a scaling must stay clear of it too.
    const LOWEST: f64;
    /// Exponents are capped here, so that sums of entries stay finite.
    const HIGHEST: f64;
    #[doc(hidden)]
    const TERMS: usize;
    #[doc(hidden)]
    fn load<V: Lanes>(from: &[Self]) -> V;
    #[doc(hidden)]
    fn write<V: Lanes>(lanes: V, to: &mut [Self]);
}

impl Entry for f64 {
    const LOWEST: f64 = -600.0;
    const HIGHEST: f64 = 400.0;
    const TERMS: usize = DOUBLE_TERMS.len();

    #[inline(always)]
    fn load<V: Lanes>(from: &[Self]) -> V {
        V::load(from)
    }
    #[inline(always)]
    fn write<V: Lanes>(lanes: V, to: &mut [Self]) {
        lanes.write(to);
    }
}

impl Entry for f32 {
    const LOWEST: f64 = -87.0;
    const HIGHEST: f64 = 88.0;
    const TERMS: usize = SINGLE_TERMS.len();

    #[inline(always)]
    fn load<V: Lanes>(from: &[Self]) -> V {
        V::load_single(from)
    }
    #[inline(always)]
    fn write<V: Lanes>(lanes: V, to: &mut [Self]) {
        if to.len() == V::N {
            lanes.store_single(to);
        } else {
            let mut all = [0.0; WIDEST];
            lanes.store_single(&mut all);
            to.copy_from_slice(&all[..to.len()]);
        }
    }
}

/// Polynomials, from the constant term up, that are fitted to `exp` within `ln 2 / 2` of zero.
/// Their relative errors are 2e-17 and 3e-9, which is far below the last digit of each type.
const DOUBLE_TERMS: [f64; 12] = [
    1.0,
    1.0,
    0.500_000_000_000_000_1,
    0.166_666_666_666_666_69,
    0.041_666_666_666_624_13,
    0.008_333_333_333_330_062,
    0.001_388_888_891_721_371_7,
    1.984_126_986_305_361_8e-4,
    2.480_152_129_595_437_6e-5,
    2.755_726_845_999_706_4e-6,
    2.762_008_844_540_974_6e-7,
    2.510_038_549_551_032e-8,
];
const SINGLE_TERMS: [f64; 7] = [
    1.0,
    1.000_000_037_738_871_4,
    0.500_000_004_714_605_7,
    0.166_664_154_140_411_77,
    0.041_666_352_771_112_21,
    0.008_375_134_774_624_326,
    0.001_394_111_889_583_7,
];

/// The registers whose exponentials are taken together. One alone is a long chain of dependent
/// instructions, and the processor would wait on each.
pub(crate) const TOGETHER: usize = 4;

/// Adding this leaves the nearest integer in the low bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// `ln 2` in two parts, the first short enough that its product with an exponent is exact.
pub(crate) const LN_2_HEAD: f64 = 2_977_044_471.0 / (1_u64 << 32) as f64;
pub(crate) const LN_2_TAIL: f64 = 1.908_214_929_270_587_7e-10;

/// `exp(x)` between `T::LOWEST` and `T::HIGHEST`; zero below and for NaN, and constant above.
#[inline(always)]
pub(crate) fn exp<V: Lanes, T: Entry>(x: V) -> V {
    exp_each::<V, T, 1>([x])[0]
}

/// [`exp`] of several registers, a step of each in turn.
#[inline(always)]
pub(crate) fn exp_each<V: Lanes, T: Entry, const R: usize>(x: [V; R]) -> [V; R] {
    let is_single = T::TERMS == SINGLE_TERMS.len();
    let terms: &[f64] = if is_single { &SINGLE_TERMS } else { &DOUBLE_TERMS };
    // `x` is `power * ln 2 + rest`. Far below the limit these are nonsense, which is dropped at the end.
    let mut rounded = x;
    let mut rest = x;
    for r in 0..R {
        let capped = x[r].min(V::splat(T::HIGHEST));
        rounded[r] = capped.mul_add(V::splat(LOG2_E), V::splat(ROUNDER));
        let power = rounded[r] - V::splat(ROUNDER);
        rest[r] = if is_single {
            power.mul_add(V::splat(-LN_2), capped)
        } else {
            power.mul_add(V::splat(-LN_2_TAIL), power.mul_add(V::splat(-LN_2_HEAD), capped))
        };
    }
    let mut sums = [V::splat(terms[T::TERMS - 1]); R];
    for k in (0..T::TERMS - 1).rev() {
        for r in 0..R {
            sums[r] = sums[r].mul_add(rest[r], V::splat(terms[k]));
        }
    }
    for r in 0..R {
        sums[r] = sums[r].shift_exponent(rounded[r]).keep_where(x[r], V::splat(T::LOWEST));
    }
    sums
}

kernel! {
    /// Replaces each value by its exponential, within the limits of [`Entry`] for `f64`.
    pub fn exp<'a, V>(values: &'a mut [f64]) -> () {
        let mut runs = values.chunks_exact_mut(TOGETHER * V::N);
        for run in &mut runs {
            let mut exponents = [V::splat(0.0); TOGETHER];
            for r in 0..TOGETHER {
                exponents[r] = V::load(&run[r * V::N..]);
            }
            for (r, found) in exp_each::<V, f64, TOGETHER>(exponents).into_iter().enumerate() {
                found.store(&mut run[r * V::N..]);
            }
        }
        let rest = runs.into_remainder();
        for_lanes!(V, rest.len(), |at, end| {
            exp::<V, f64>(V::read(&rest[at..end], 0.0)).write(&mut rest[at..end]);
        });
    }
}
