//! Sums and products of vectors.

use crate::isa::kernel;
use crate::lanes::{for_lanes, prefetch_by};

/// Independent sums, to hide the latency of an addition.
const CHAINS: usize = 4;

kernel! {
    /// The inner product of two vectors, over the length of `x`.
    pub fn dot<'a, V>(x: &'a [f64], y: &'a [f64]) -> f64 {
        let mut sums = [V::splat(0.0); CHAINS];
        let (xs, ys) = (x.chunks_exact(CHAINS * V::N), y[..x.len()].chunks_exact(CHAINS * V::N));
        let (x, y) = (xs.remainder(), ys.remainder());
        for (x, y) in xs.zip(ys) {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = V::load(&x[i * V::N..]).mul_add(V::load(&y[i * V::N..]), *sum);
            }
        }
        for_lanes!(V, x.len(), |at, end| {
            sums[0] = V::read(&x[at..end], 0.0).mul_add(V::read(&y[at..end], 0.0), sums[0]);
        });
        ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum()
    }
}

kernel! {
    /// `y += weight * x`, over the length of `x`.
    pub fn axpy<'a, V>(weight: f64, x: &'a [f64], y: &'a mut [f64]) -> () {
        let y = &mut y[..x.len()];
        for_lanes!(V, x.len(), |at, end| {
            let sum = V::read(&x[at..end], 0.0).mul_add(V::splat(weight), V::read(&y[at..end], 0.0));
            sum.write(&mut y[at..end]);
        });
    }
}

kernel! {
    /// The sum, read as several streams at once: the speed of the memory, which bounds any pass.
    /// The best distance to prefetch at differs between processors, so a benchmark tries several.
    pub fn sum<'a, V>(values: &'a [f64], bytes_ahead: usize) -> f64 {
        let stream = values.len() / (CHAINS * V::N) * V::N;
        let (streams, rest) = values.split_at(CHAINS * stream);
        let mut sums = [V::splat(0.0); CHAINS];
        for at in (0..stream).step_by(V::N) {
            for (i, sum) in sums.iter_mut().enumerate() {
                prefetch_by::<_, false>(streams, i * stream + at, bytes_ahead);
                *sum = *sum + V::load(&streams[i * stream + at..]);
            }
        }
        ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum() + rest.iter().sum::<f64>()
    }
}
