//! Products of small matrices: the ordinary one, and that in which sums are minima and products are sums.

use crate::isa::kernel;
use crate::lanes::{Lanes, WIDEST, for_lanes};

/// The width of a min-plus product must be a multiple of this.
pub const PANEL: usize = 2 * WIDEST;

/// A matrix whose entry `(j, k)` is `values[j * strides.0 + k * strides.1]`.
#[derive(Clone, Copy, Debug)]
pub struct Tile<'a> {
    /// The entries.
    pub values: &'a [f64],
    /// The numbers of rows and columns.
    pub shape: (usize, usize),
    /// The distances between rows and between columns.
    pub strides: (usize, usize),
}

/// `R` rows by two registers of the product, which stay in registers all along the sum.
#[inline(always)]
fn block<V: Lanes, const R: usize, const MIN_PLUS: bool>(
    left: Tile<'_>,
    first: usize,
    right: &[f64],
    out: &mut [f64],
    width: usize,
    at: usize,
) {
    let mut sums = [[V::splat(0.0); 2]; R];
    for (r, sums) in sums.iter_mut().enumerate() {
        let row = &out[(first + r) * width + at..];
        *sums = [V::load(row), V::load(&row[V::N..])];
    }
    for (k, row) in right.chunks_exact(width).enumerate().take(left.shape.1) {
        let onward = [V::load(&row[at..]), V::load(&row[at + V::N..])];
        for (r, sums) in sums.iter_mut().enumerate() {
            // SAFETY: row and column are within the shape, whose last entry `product` checked.
            let entry = unsafe {
                left.values.get_unchecked((first + r) * left.strides.0 + k * left.strides.1)
            };
            let entry = V::splat(*entry);
            *sums = match MIN_PLUS {
                true => [(entry + onward[0]).min(sums[0]), (entry + onward[1]).min(sums[1])],
                false => [entry.mul_add(onward[0], sums[0]), entry.mul_add(onward[1], sums[1])],
            };
        }
    }
    for (r, sums) in sums.iter().enumerate() {
        let row = &mut out[(first + r) * width + at..];
        sums[0].store(row);
        sums[1].store(&mut row[V::N..]);
    }
}

#[inline(always)]
fn product<V: Lanes, const MIN_PLUS: bool>(
    left: Tile<'_>,
    right: &[f64],
    out: &mut [f64],
    width: usize,
) {
    let (rows, columns) = left.shape;
    let reach = |len: usize, stride: usize| len.saturating_sub(1).saturating_mul(stride);
    let last = reach(rows, left.strides.0).saturating_add(reach(columns, left.strides.1));
    assert!(
        last < left.values.len() && width.is_multiple_of(PANEL) && right.len() >= columns * width
    );
    for at in (0..width).step_by(2 * V::N) {
        let mut first = 0;
        // Only AVX-512 has the registers for eight rows.
        while V::N == 8 && rows - first >= 8 {
            block::<V, 8, MIN_PLUS>(left, first, right, out, width, at);
            first += 8;
        }
        while rows - first >= 4 {
            block::<V, 4, MIN_PLUS>(left, first, right, out, width, at);
            first += 4;
        }
        for first in first..rows {
            block::<V, 1, MIN_PLUS>(left, first, right, out, width, at);
        }
    }
}

kernel! {
    /// `out[j, t] = min(out[j, t], left[j, k] + right[k, t])` over all `k`. `right` and `out` are
    /// stored by rows of `width`. No entry may be NaN.
    ///
    /// # Panics
    ///
    /// If `width` is not a multiple of [`PANEL`], or the shapes do not fit.
    pub fn min_plus<'a, V>(left: Tile<'a>, right: &'a [f64], out: &'a mut [f64], width: usize) -> () {
        product::<V, true>(left, right, out, width);
    }
}

kernel! {
    /// `out += left right`, laid out as for [`min_plus`](Self::min_plus).
    ///
    /// # Panics
    ///
    /// If `width` is not a multiple of [`PANEL`], or the shapes do not fit.
    pub fn multiply_add<'a, V>(left: Tile<'a>, right: &'a [f64], out: &'a mut [f64], width: usize) -> () {
        product::<V, false>(left, right, out, width);
    }
}

/// The right factor of a min-plus product, with what it takes to rule out most of its rows.
///
/// Routes to different targets soon merge, and the rows then differ by little more than a
/// constant. A row that is worse at its best than another at its worst wins in no column.
#[derive(Debug)]
pub struct Onward<'a> {
    values: &'a [f64],
    width: usize,
    /// The least and the most that each row lies above the minima of the columns, rounded outward.
    lows: Vec<f64>,
    highs: Vec<f64>,
}

kernel! {
    /// Bounds the rows of `right`, whose `width` is a multiple of [`PANEL`].
    pub fn onward<'a, V>(right: &'a [f64], width: usize) -> Onward<'a> {
        let mut minima = vec![f64::INFINITY; width];
        for row in right.chunks_exact(width) {
            for (least, values) in minima.chunks_exact_mut(V::N).zip(row.chunks_exact(V::N)) {
                V::load(values).min(V::load(least)).store(least);
            }
        }
        let [mut lows, mut highs] = [(); 2].map(|()| Vec::with_capacity(right.len() / width));
        for row in right.chunks_exact(width) {
            let [mut below, mut above] = [V::splat(f64::NEG_INFINITY); 2];
            // A column that is infinite throughout gives NaN, which `max` passes over.
            for (least, values) in minima.chunks_exact(V::N).zip(row.chunks_exact(V::N)) {
                let least = V::load(least);
                let values = V::load(values);
                below = (least - values).max(below);
                above = (values - least).max(above);
            }
            lows.push(-below.largest() * (1.0 - f64::EPSILON));
            highs.push(above.largest() * (1.0 + f64::EPSILON));
        }
        Onward { values: right, width, lows, highs }
    }
}

kernel! {
    /// One row of [`min_plus`](Self::min_plus), with the same bits, from only those rows of `right`
    /// that could win. Returns their number.
    pub fn min_plus_row<'a, V>(left: &'a [f64], right: &'a Onward<'a>, out: &'a mut [f64]) -> usize {
        let lows = &right.lows[..left.len()];
        let highs = &right.highs[..left.len()];
        let width = right.width;
        let mut best = V::splat(-f64::MAX);
        let mut used = 0;
        for_lanes!(V, left.len(), |at, end| {
            let worst = V::read(&left[at..end], f64::INFINITY) + V::read(&highs[at..end], 0.0);
            best = (V::splat(0.0) - worst).max(best);
        });
        let bar = V::splat(-best.largest());
        for_lanes!(V, left.len(), |at, end| {
            let mut chosen = bar.at_least(V::read(&left[at..end], f64::INFINITY) + V::read(&lows[at..end], 0.0));
            while chosen != 0 {
                let k = at + chosen.trailing_zeros() as usize;
                let cost = V::splat(left[k]);
                let row = &right.values[k * width..][..width];
                for (least, values) in out.chunks_exact_mut(V::N).zip(row.chunks_exact(V::N)) {
                    (cost + V::load(values)).min(V::load(least)).store(least);
                }
                chosen = chosen & (chosen - 1);
                used += 1;
            }
        });
        used
    }
}
