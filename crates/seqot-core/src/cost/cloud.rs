//! One set of points, laid out for taking distances, and its order in space.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use seqot_simd::{Axes, Point};

use super::buffer::Buffer;
use crate::{Metric, Points};

/// The order in space keeps together each run of this many points, and each power of two times that.
pub(crate) const LEAF: usize = 16;
/// From this many axes on, a product of the points is as quick as their differences.
const WIDE: usize = 16;

/// Points in the space where their metric is a norm of differences.
pub(crate) struct Cloud {
    len: usize,
    axes: usize,
    layout: Layout,
    order: OnceLock<Vec<u32>>,
}

enum Layout {
    /// A copy of few coordinates, axis by axis.
    Narrow(Vec<f64>),
    /// Many coordinates, point by point, where the caller has them.
    Wide { coordinates: Buffer<'static>, members: Vec<Member> },
}

/// One of the caller's points, and the factor on its coordinates.
#[derive(Clone, Copy)]
struct Member {
    number: usize,
    scale: f64,
}

impl Cloud {
    fn new(len: usize, axes: usize, layout: Layout) -> Arc<Self> {
        Arc::new(Self { len, axes, layout, order: OnceLock::new() })
    }

    pub(super) fn of(points: &Points<'_>, metric: Metric) -> Arc<Self> {
        let (len, axes) = points.shape();
        if axes < WIDE {
            let by_point = points.embedded(metric);
            let axes = by_point.len() / len;
            if axes == 1 {
                return Self::new(len, axes, Layout::Narrow(by_point));
            }
            let by_axis = (0..axes).flat_map(|axis| by_point.iter().skip(axis).step_by(axes));
            return Self::new(len, axes, Layout::Narrow(by_axis.copied().collect()));
        }
        let (coordinates, scales) = match points.scales(metric) {
            Some(scales) => (points.shared(), scales),
            None => (Buffer::new(points.embedded(metric)), vec![1.0; len]),
        };
        let members =
            scales.into_iter().enumerate().map(|(number, scale)| Member { number, scale });
        Self::new(len, axes, Layout::Wide { coordinates, members: members.collect() })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn dimensions(&self) -> usize {
        self.axes
    }

    pub(super) fn is_wide(&self) -> bool {
        matches!(self.layout, Layout::Wide { .. })
    }

    pub fn coordinate(&self, point: usize, axis: usize) -> f64 {
        match &self.layout {
            Layout::Narrow(values) => values[axis * self.len + point],
            Layout::Wide { coordinates, members } => {
                let Member { number, scale } = members[point];
                scale * coordinates.floats().get(number * self.axes + axis)
            }
        }
    }

    /// Some points of a narrow cloud.
    pub(super) fn narrow(&self, points: Range<usize>) -> Axes<'_> {
        let Layout::Narrow(values) = &self.layout else { unreachable!("the cloud is wide") };
        Axes { values: &values[points.start..], shape: (points.len(), self.axes), pitch: self.len }
    }

    /// The coordinates of a cloud with one axis.
    pub fn line(&self) -> &[f64] {
        self.narrow(0..self.len).values
    }

    /// One point of a wide cloud.
    pub(super) fn wide(&self, point: usize) -> Point<'_> {
        let Layout::Wide { coordinates, members } = &self.layout else {
            unreachable!("the cloud is narrow")
        };
        let Member { number, scale } = members[point];
        Point::new(coordinates.floats().part(number * self.axes..(number + 1) * self.axes), scale)
    }

    pub(super) fn select(self: &Arc<Self>, points: Option<&[u32]>) -> Arc<Self> {
        let Some(points) = points else { return self.clone() };
        let layout = match &self.layout {
            Layout::Narrow(values) => {
                let axes = values.chunks_exact(self.len);
                let chosen = axes.flat_map(|axis| points.iter().map(|&i| axis[i as usize]));
                Layout::Narrow(chosen.collect())
            }
            Layout::Wide { coordinates, members } => Layout::Wide {
                coordinates: coordinates.clone(),
                members: points.iter().map(|&i| members[i as usize]).collect(),
            },
        };
        Self::new(points.len(), self.axes, layout)
    }

    /// The points in the order of a k-d tree.
    pub fn order(&self) -> &[u32] {
        self.order.get_or_init(|| {
            let mut order: Vec<u32> = (0..self.len as u32).collect();
            self.sort(&mut order);
            order
        })
    }

    fn sort(&self, points: &mut [u32]) {
        if points.len() <= LEAF {
            return;
        }
        let bounds = self.bounds(points.iter().map(|&i| i as usize));
        let widths = bounds.iter().map(|(low, high)| high - low).enumerate();
        let Some((axis, _)) = widths.max_by(|x, y| x.1.total_cmp(&y.1)) else { return };
        let along = |point: &u32| self.coordinate(*point as usize, axis);
        let middle = points.len().next_power_of_two() / 2;
        points.select_nth_unstable_by(middle, |i, j| along(i).total_cmp(&along(j)));
        let (low, high) = points.split_at_mut(middle);
        self.sort(low);
        self.sort(high);
    }

    /// The least and the largest coordinate of some points on each axis.
    pub fn bounds(&self, points: impl Iterator<Item = usize> + Clone) -> Vec<(f64, f64)> {
        const EMPTY: (f64, f64) = (f64::INFINITY, f64::NEG_INFINITY);
        let widened = |(low, high): (f64, f64), x: f64| (low.min(x), high.max(x));
        match &self.layout {
            Layout::Narrow(values) => {
                let extent = |axis: &[f64]| points.clone().map(|i| axis[i]).fold(EMPTY, widened);
                values.chunks_exact(self.len).map(extent).collect()
            }
            Layout::Wide { coordinates, members } => {
                let mut bounds = vec![EMPTY; self.axes];
                let mut scratch = Vec::new();
                for Member { number, scale } in points.map(|i| members[i]) {
                    let point =
                        coordinates.floats().part(number * self.axes..(number + 1) * self.axes);
                    for (extent, x) in bounds.iter_mut().zip(point.widened(&mut scratch)) {
                        *extent = widened(*extent, scale * x);
                    }
                }
                bounds
            }
        }
    }
}
