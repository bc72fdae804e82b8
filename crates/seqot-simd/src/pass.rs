//! `K v` and `K' u` in one read of a stored kernel.

use crate::Entry;
use crate::isa::kernel;
use crate::lanes::{Lanes, WIDEST, for_lanes, prefetch};

/// Stored rows are padded with zeros to a multiple of this many entries.
pub const PADDING: usize = WIDEST;

/// Rows taken together. Each holds two registers, and AVX2 has sixteen.
const BLOCK: usize = 4;

/// The vectors of one fused pass over a kernel `K`.
#[derive(Debug)]
pub struct Pass<'a> {
    /// The scaling of the columns.
    pub v: &'a [f64],
    /// The scaling of the rows: read without `targets`, and written with them. A limit reads it first.
    pub u: &'a mut [f64],
    /// What the rows should sum to. With these, `u[j] = fitted(targets[j], kv[j])` before it is used.
    ///
    /// A target with a minus sign is a *limit*: the given `u[j]` is kept if the row then sums to no
    /// more than `-targets[j]`, and is fitted to that otherwise.
    pub targets: Option<&'a [f64]>,
    /// Receives `K v`.
    pub kv: &'a mut [f64],
    /// Receives `K' u`.
    pub ktu: &'a mut [f64],
}

/// The scaling that takes a row from `sum` to `target`; zero if the row is empty.
#[inline(always)]
pub fn fitted(target: f64, sum: f64) -> f64 {
    if sum > f64::MIN_POSITIVE { target / sum } else { 0.0 }
}

impl Pass<'_> {
    /// Records the sum of row `j` and returns its scaling.
    #[inline(always)]
    pub fn finish_row(&mut self, j: usize, sum: f64) -> f64 {
        self.kv[j] = sum;
        if let Some(targets) = self.targets {
            let scaling = fitted(targets[j].abs(), sum);
            self.u[j] = match targets[j].is_sign_negative() {
                false => scaling,
                true if sum > f64::MIN_POSITIVE => scaling.min(self.u[j]),
                true => self.u[j],
            };
        }
        self.u[j]
    }
}

#[inline(always)]
fn block<T, const R: usize>(kernel: &[T], first: usize, apart: usize, width: usize) -> [&[T]; R] {
    let mut rows = [&kernel[..0]; R];
    for (r, row) in rows.iter_mut().enumerate() {
        *row = &kernel[(first + r * apart) * width..][..width];
    }
    rows
}

/// Multiplies the rows `fresh` by `v` and, in the same loop, adds the rows `held` times their
/// `weights` to `ktu`.
#[inline(always)]
fn sweep<V: Lanes, T: Entry, const R: usize>(
    fresh: [&[T]; R],
    held: [&[T]; R],
    weights: [f64; R],
    v: &[f64],
    ktu: &mut [f64],
) -> [f64; R] {
    let ktu = &mut ktu[..v.len()];
    let mut dots = [V::splat(0.0); R];
    let mut at = 0;
    while v.len() - at >= V::N {
        let scaling = V::load(&v[at..]);
        let mut sums = V::load(&ktu[at..]);
        for r in 0..R {
            prefetch(fresh[r], at);
            dots[r] = T::load::<V>(&fresh[r][at..]).mul_add(scaling, dots[r]);
            sums = T::load::<V>(&held[r][at..]).mul_add(V::splat(weights[r]), sums);
        }
        sums.store(&mut ktu[at..]);
        at += V::N;
    }
    let mut sums = [0.0; R];
    for r in 0..R {
        sums[r] = dots[r].sum();
    }
    sums
}

/// The pass over `rows`, whose number is a multiple of `R`. A block takes one row from each of `R`
/// equal parts, so that memory is read as `R` unbroken streams.
#[inline(always)]
fn blocks<V: Lanes, T: Entry, const R: usize>(
    kernel: &[T],
    rows: std::ops::Range<usize>,
    pass: &mut Pass<'_>,
) {
    let width = pass.v.len();
    let apart = rows.len() / R;
    let mut weights = [0.0; R];
    if pass.targets.is_none() {
        for first in rows.take(apart) {
            let rows = block::<T, R>(kernel, first, apart, width);
            for (r, weight) in weights.iter_mut().enumerate() {
                *weight = pass.u[first + r * apart];
            }
            for (r, sum) in
                sweep::<V, T, R>(rows, rows, weights, pass.v, pass.ktu).into_iter().enumerate()
            {
                pass.kv[first + r * apart] = sum;
            }
        }
    } else if !rows.is_empty() {
        // A row's weight is known only once it has been read. So each block is added from the
        // cache while the next arrives from memory, and the memory never waits.
        let mut held = block::<T, R>(kernel, rows.start, apart, width);
        for first in rows.take(apart) {
            let fresh = block::<T, R>(kernel, first, apart, width);
            let sums = sweep::<V, T, R>(fresh, held, weights, pass.v, pass.ktu);
            for r in 0..R {
                weights[r] = pass.finish_row(first + r * apart, sums[r]);
            }
            held = fresh;
        }
        sweep::<V, T, R>(held, held, weights, pass.v, pass.ktu);
    }
}

kernel! {
    /// The fused pass over `pass.u.len()` rows, stored one after another and as long as `pass.v`.
    ///
    /// # Panics
    ///
    /// If that length is not a multiple of [`PADDING`], or a slice is too short.
    pub fn pass<'a, V, T>(kernel: &'a [T], pass: Pass<'a>) -> () {
        let mut pass = pass;
        assert!(pass.v.len().is_multiple_of(PADDING), "rows must be padded");
        pass.ktu.fill(0.0);
        let rows = pass.u.len();
        let whole = rows - rows % BLOCK;
        blocks::<V, T, BLOCK>(kernel, 0..whole, &mut pass);
        blocks::<V, T, 1>(kernel, whole..rows, &mut pass);
    }
}

kernel! {
    /// Adds `weight` times the start of a padded row to `sums`.
    pub fn add_row<'a, V, T>(weight: f64, row: &'a [T], sums: &'a mut [f64]) -> () {
        for_lanes!(V, sums.len(), |at, end| {
            prefetch(row, at);
            let sums = &mut sums[at..end];
            T::load::<V>(&row[at..]).mul_add(V::splat(weight), V::read(sums, 0.0)).write(sums);
        });
    }
}
