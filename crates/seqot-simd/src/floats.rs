//! Numbers in either precision, which are widened as they are read.

use std::ops::Range;

use crate::isa::kernel;
use crate::lanes::{Lanes, for_lanes, prefetch};

/// A slice of `f64` or of `f32`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Floats<'a> {
    /// `f64`.
    Double(&'a [f64]),
    /// `f32`.
    Single(&'a [f32]),
}

impl<'a> Floats<'a> {
    /// How many there are.
    #[inline(always)]
    pub fn len(self) -> usize {
        match self {
            Self::Double(values) => values.len(),
            Self::Single(values) => values.len(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// One of them.
    #[inline(always)]
    pub fn get(self, at: usize) -> f64 {
        match self {
            Self::Double(values) => values[at],
            Self::Single(values) => values[at].into(),
        }
    }

    /// Some of them.
    #[inline(always)]
    #[must_use]
    pub fn part(self, range: Range<usize>) -> Self {
        match self {
            Self::Double(values) => Self::Double(&values[range]),
            Self::Single(values) => Self::Single(&values[range]),
        }
    }

    /// All of them as `f64`: borrowed if they are that, and otherwise put in `scratch`.
    #[inline]
    pub fn widened(self, scratch: &'a mut Vec<f64>) -> &'a [f64] {
        match self {
            Self::Double(values) => values,
            Self::Single(values) => {
                scratch.resize(values.len(), 0.0);
                crate::Isa::best().widen(values, scratch);
                scratch
            }
        }
    }

    /// A register of them; lanes past `end` hold zero.
    #[inline(always)]
    pub(crate) fn read<V: Lanes>(self, at: usize, end: usize) -> V {
        match self {
            Self::Double(values) => V::read(&values[at..end], 0.0),
            Self::Single(values) => V::read_single(&values[at..end]),
        }
    }
}

/// As [`for_lanes`], with each register of the floats as `values`. The loop is expanded for each
/// precision, so that it has no branch.
macro_rules! for_floats {
    ($v:ty, $floats:expr, |$values:ident, $at:ident, $end:ident| $body:block) => {
        match $floats {
            $crate::Floats::Double(all) => $crate::lanes::for_lanes!($v, all.len(), |$at, $end| {
                $crate::lanes::prefetch(all, $at);
                let $values = <$v>::read(&all[$at..$end], 0.0);
                $body
            }),
            $crate::Floats::Single(all) => $crate::lanes::for_lanes!($v, all.len(), |$at, $end| {
                $crate::lanes::prefetch(all, $at);
                let $values = <$v>::read_single(&all[$at..$end]);
                $body
            }),
        }
    };
}
pub(crate) use for_floats;

kernel! {
    pub(crate) fn widen<'a, V>(values: &'a [f32], out: &'a mut [f64]) -> () {
        let out = &mut out[..values.len()];
        for_lanes!(V, values.len(), |at, end| {
            prefetch(values, at);
            V::read_single(&values[at..end]).write(&mut out[at..end]);
        });
    }
}

kernel! {
    /// The largest absolute value; infinite if any is NaN.
    pub fn magnitude<'a, V>(values: Floats<'a>) -> f64 {
        let mut largest = V::splat(0.0);
        for_floats!(V, values, |values, at, end| {
            largest = values.abs().min(V::splat(f64::INFINITY)).max(largest);
        });
        largest.largest()
    }
}
