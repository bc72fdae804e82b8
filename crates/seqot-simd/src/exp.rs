//! The exponential, to the precision of the type that will hold it.

use std::f64::consts::LOG2_E;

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
    const TERMS: usize = 14;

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
    const TERMS: usize = 8;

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

/// `1 / k!`.
const TAYLOR: [f64; 14] = {
    let mut terms = [1.0; 14];
    let mut k = 1;
    let mut factorial = 1.0;
    while k < terms.len() {
        factorial *= k as f64;
        terms[k] = 1.0 / factorial;
        k += 1;
    }
    terms
};

/// Adding this leaves the nearest integer in the low bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// `ln 2` in two parts, the first short enough that its product with an exponent is exact.
pub(crate) const LN_2_HEAD: f64 = 2_977_044_471.0 / (1_u64 << 32) as f64;
pub(crate) const LN_2_TAIL: f64 = 1.908_214_929_270_587_7e-10;

/// `exp(x)` between `T::LOWEST` and `T::HIGHEST`; zero below and for NaN, and constant above.
#[inline(always)]
pub(crate) fn exp<V: Lanes, T: Entry>(x: V) -> V {
    let lowest = V::splat(T::LOWEST);
    let clamped = x.max(lowest).min(V::splat(T::HIGHEST));
    let rounded = clamped.mul_add(V::splat(LOG2_E), V::splat(ROUNDER));
    let power = rounded - V::splat(ROUNDER);
    let r = power.mul_add(V::splat(-LN_2_TAIL), power.mul_add(V::splat(-LN_2_HEAD), clamped));
    // Even and odd terms apart, to halve the chain of dependent instructions.
    let square = r * r;
    let mut k = T::TERMS - 2;
    let mut even = V::splat(TAYLOR[k]);
    let mut odd = V::splat(TAYLOR[k + 1]);
    while k > 0 {
        k -= 2;
        even = even.mul_add(square, V::splat(TAYLOR[k]));
        odd = odd.mul_add(square, V::splat(TAYLOR[k + 1]));
    }
    odd.mul_add(r, even).shift_exponent(rounded).keep_where(x, lowest)
}

kernel! {
    /// Replaces each value by its exponential, within the limits of [`Entry`] for `f64`.
    pub fn exp<'a, V>(values: &'a mut [f64]) -> () {
        for_lanes!(V, values.len(), |at, end| {
            exp::<V, f64>(V::read(&values[at..end], 0.0)).write(&mut values[at..end]);
        });
    }
}
