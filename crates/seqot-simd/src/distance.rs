//! Distances between points, straight from their differences, which keeps the digits of clouds far
//! from the origin.

use std::f64::consts::FRAC_PI_2;

use crate::isa::kernel;
use crate::lanes::{Lanes, for_lanes};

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
    let (mut terms, mut k, mut binomial) = ([1.0; 24], 1, 1.0);
    while k < terms.len() {
        binomial *= (2 * k - 1) as f64 / (2 * k) as f64;
        terms[k] = binomial / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

#[inline(always)]
fn angle<V: Lanes>(chord_squared: V) -> V {
    let (one, half) = (V::splat(1.0), V::splat(0.5));
    let sine = (half * chord_squared.sqrt()).min(one);
    // Above a half, `asin(s) = pi / 2 - 2 asin(sqrt((1 - s) / 2))`.
    let (wide, reduced) = (one.keep_where(sine, half), (half * (one - sine)).sqrt().min(sine));
    let (square, mut series) = (reduced * reduced, V::splat(0.0));
    for &term in ARCSINE.iter().rev() {
        series = series.mul_add(square, V::splat(term));
    }
    let factor = wide.mul_add(V::splat(-3.0), one);
    V::splat(2.0) * (series * reduced).mul_add(factor, wide * V::splat(FRAC_PI_2))
}

/// `R` rows, which share each load of the columns.
#[inline(always)]
fn rows<V: Lanes, const R: usize>(
    from: Axes<'_>,
    first: usize,
    to: Axes<'_>,
    (norm, rate): (Norm, f64),
    out: &mut [f64],
) {
    let (columns, axes) = to.shape;
    // In the plane, the coordinates of the rows stay in registers.
    if axes == 2 && norm == Norm::Squared {
        let (xs, ys) = (&to.values[..columns], &to.values[to.pitch..][..columns]);
        for j in first..first + R {
            let (x, y, out) = (
                V::splat(from.values[j]),
                V::splat(from.values[from.pitch + j]),
                &mut out[j * columns..][..columns],
            );
            for_lanes!(V, columns, |at, end| {
                let (dx, dy) = (x - V::read(&xs[at..end], 0.0), y - V::read(&ys[at..end], 0.0));
                (dy.mul_add(dy, dx * dx) * V::splat(rate)).write(&mut out[at..end]);
            });
        }
        return;
    }
    for_lanes!(V, columns, |at, end| {
        let mut sums = [V::splat(0.0); R];
        for axis in 0..axes {
            let (xs, y) = (
                &from.values[axis * from.pitch + first..][..R],
                V::read(&to.values[axis * to.pitch..][at..end], 0.0),
            );
            for r in 0..R {
                let difference = V::splat(xs[r]) - y;
                sums[r] = match norm {
                    Norm::Absolute => sums[r] + difference.max(y - V::splat(xs[r])),
                    _ => difference.mul_add(difference, sums[r]),
                };
            }
        }
        for (j, sum) in (first..).zip(sums) {
            let distance = match norm {
                Norm::Squared | Norm::Absolute => sum,
                Norm::Root => sum.sqrt(),
                Norm::Angle => angle(sum),
            };
            (distance * V::splat(rate)).write(&mut out[j * columns..][at..end]);
        }
    });
}

kernel! {
    /// Writes `rate` times the distance from each point of `from` to each of `to`, row by row.
    /// A distance has the same bits whichever way round and in whatever block it is asked for.
    pub fn distances<'a, V>(from: Axes<'a>, to: Axes<'a>, norm: Norm, rate: f64, out: &'a mut [f64]) -> () {
        let whole = from.shape.0 - from.shape.0 % 4;
        for first in (0..whole).step_by(4) {
            match norm {
                // Apart, so that the loop over the axes has no branch.
                Norm::Absolute => rows::<V, 4>(from, first, to, (Norm::Absolute, rate), out),
                _ => rows::<V, 4>(from, first, to, (norm, rate), out),
            }
        }
        for first in whole..from.shape.0 {
            rows::<V, 1>(from, first, to, (norm, rate), out);
        }
    }
}
