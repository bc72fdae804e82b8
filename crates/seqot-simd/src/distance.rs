//! Distances between points, straight from their differences, which keeps the digits of clouds far
//! from the origin.

use std::f64::consts::FRAC_PI_2;

use crate::isa::kernel;
use crate::lanes::{Lanes, WIDEST, for_lanes, prefetch_by};

/// A measure of the difference between two points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Norm {
    /// The sum of squares.
    Squared,
    /// Its root.
    Root,
    /// The sum of absolute values.
    Absolute,
    /// The angle that a chord of the unit sphere spans.
    Angle,
}

/// Points stored axis by axis: coordinate `axis` of point `i` is `values[axis * pitch + i]`.
#[derive(Clone, Copy, Debug)]
pub struct Axes<'a> {
    /// The coordinates.
    pub values: &'a [f64],
    /// The numbers of points and of axes.
    pub shape: (usize, usize),
    /// The distance between axes.
    pub pitch: usize,
}

/// The series of `asin(s) / s` in `s * s`, to full precision up to `s = 1 / 2`.
const ARCSINE: [f64; 24] = {
    let mut terms = [1.0; 24];
    let mut k = 1;
    let mut binomial = 1.0;
    while k < terms.len() {
        binomial *= (2 * k - 1) as f64 / (2 * k) as f64;
        terms[k] = binomial / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

#[inline(always)]
fn angle<V: Lanes>(chord_squared: V) -> V {
    let one = V::splat(1.0);
    let half = V::splat(0.5);
    let sine = (half * chord_squared.sqrt()).min(one);
    // Above a half, `asin(s) = pi / 2 - 2 asin(sqrt((1 - s) / 2))`.
    let wide = one.keep_where(sine, half);
    let reduced = (half * (one - sine)).sqrt().min(sine);
    let square = reduced * reduced;
    let mut series = V::splat(0.0);
    for &term in ARCSINE.iter().rev() {
        series = series.mul_add(square, V::splat(term));
    }
    let factor = wide.mul_add(V::splat(-3.0), one);
    V::splat(2.0) * (series * reduced).mul_add(factor, wide * V::splat(FRAC_PI_2))
}

/// `rate` times the distance, from the `sum` over the axes.
#[inline(always)]
pub(crate) fn finished<V: Lanes>(sum: V, norm: Norm, rate: f64) -> V {
    let distance = match norm {
        Norm::Squared | Norm::Absolute => sum,
        Norm::Root => sum.sqrt(),
        Norm::Angle => angle(sum),
    };
    distance * V::splat(rate)
}

/// Adds one axis to the `sums` of some rows, whose coordinates are `xs`.
#[inline(always)]
fn add_axis<V: Lanes, const R: usize>(sums: &mut [V; R], xs: &[f64], y: V, norm: Norm) {
    if norm == Norm::Absolute {
        for r in 0..R {
            sums[r] = sums[r] + (y - V::splat(xs[r])).abs();
        }
    } else {
        for r in 0..R {
            let difference = y - V::splat(xs[r]);
            sums[r] = difference.mul_add(difference, sums[r]);
        }
    }
}

/// One distance, in all lanes. Loading and storing a part of a register would take longer than the sum.
#[inline(always)]
fn pair<V: Lanes>(from: Axes<'_>, to: Axes<'_>, norm: Norm, rate: f64) -> f64 {
    let mut sum = [V::splat(0.0)];
    for axis in 0..to.shape.1 {
        let y = V::splat(to.values[axis * to.pitch]);
        add_axis(&mut sum, &from.values[axis * from.pitch..], y, norm);
    }
    let mut lanes = [0.0; WIDEST];
    finished(sum[0], norm, rate).store(&mut lanes);
    lanes[0]
}

/// One register of columns by `R` rows, which share each load of it.
#[inline(always)]
fn block<V: Lanes, const R: usize>(
    (from, first): (Axes<'_>, usize),
    (to, at, end): (Axes<'_>, usize, usize),
    (norm, rate): (Norm, f64),
    out: &mut [f64],
) {
    let mut sums = [V::splat(0.0); R];
    for axis in 0..to.shape.1 {
        let (xs, ys) = (
            &from.values[axis * from.pitch + first..][..R],
            &to.values[axis * to.pitch + at..][..end - at],
        );
        // The processor follows only a few streams by itself, and each axis is one.
        prefetch_by::<_, true>(ys, 0, 128);
        let y = V::read(ys, 0.0);
        add_axis(&mut sums, xs, y, norm);
    }
    for (j, sum) in (first..).zip(sums) {
        finished(sum, norm, rate).write(&mut out[j * to.shape.0..][at..end]);
    }
}

kernel! {
    /// Writes `rate` times the distance from each point of `from` to each of `to`, row by row.
    /// A distance has the same bits whichever way round and in whatever block it is asked for.
    pub fn distances<'a, V>(from: Axes<'a>, to: Axes<'a>, norm: Norm, rate: f64, out: &'a mut [f64]) -> () {
        let rows = from.shape.0;
        let (columns, axes) = to.shape;
        if (rows, columns) == (1, 1) {
            out[0] = pair::<V>(from, to, norm, rate);
            return;
        }
        // In the plane, the coordinates of a row stay in registers.
        if axes == 2 && norm == Norm::Squared {
            let (xs, ys) = (&to.values[..columns], &to.values[to.pitch..][..columns]);
            for j in 0..rows {
                let (x, y) = (V::splat(from.values[j]), V::splat(from.values[from.pitch + j]));
                let out = &mut out[j * columns..][..columns];
                for_lanes!(V, columns, |at, end| {
                    let dx = x - V::read(&xs[at..end], 0.0);
                    let dy = y - V::read(&ys[at..end], 0.0);
                    (dy.mul_add(dy, dx * dx) * V::splat(rate)).write(&mut out[at..end]);
                });
            }
            return;
        }
        for_lanes!(V, columns, |at, end| {
            let mut first = 0;
            while rows - first >= 8 {
                block::<V, 8>((from, first), (to, at, end), (norm, rate), out);
                first += 8;
            }
            for first in first..rows {
                block::<V, 1>((from, first), (to, at, end), (norm, rate), out);
            }
        });
    }
}
