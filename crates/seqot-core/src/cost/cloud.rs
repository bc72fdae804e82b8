//! One set of points, laid out for taking distances, and its order in space.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use seqot_simd::{Axes, Point};

use super::buffer::Buffer;
use super::tree::Tree;
use crate::{Metric, Points};

/// The order in space keeps together each run of this many points, and each power of two times that.
const SHORTEST_RUN: usize = 8;
/// The points in a leaf of a tree.
pub(crate) const LEAF: usize = 16;
/// From this many axes on, a product of the points is as quick as their differences.
const WIDE: usize = 16;

/// Points in the space where their metric is a norm of differences.
pub(crate) struct Cloud {
    len: usize,
    axes: usize,
    layout: Layout,
    order: OnceLock<Vec<u32>>,
    tree: OnceLock<Tree>,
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
        Arc::new(Self { len, axes, layout, order: OnceLock::new(), tree: OnceLock::new() })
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

    /// The coordinates of a narrow cloud on one axis.
    pub fn axis(&self, axis: usize) -> &[f64] {
        &self.narrow(0..self.len).values[axis * self.len..][..self.len]
    }

    /// The coordinates of a cloud with one axis.
    pub fn line(&self) -> &[f64] {
        self.axis(0)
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

    /// The centre of mass of each group, of a cloud with few axes. `weights` gives
    /// the group and the mass of each point. A group without mass is at its own of the `fallbacks`.
    pub fn centroids(
        &self,
        fallbacks: &[u32],
        weights: impl Iterator<Item = (usize, f64)> + Clone,
    ) -> Arc<Self> {
        let count = fallbacks.len();
        let mut masses = vec![0.0; count];
        weights.clone().for_each(|(group, mass)| masses[group] += mass);
        let mut values = Vec::with_capacity(count * self.axes);
        for axis in (0..self.axes).map(|axis| self.axis(axis)) {
            let anchor = |group: usize| axis[fallbacks[group] as usize];
            let mut centres: Vec<f64> = (0..count).map(anchor).collect();
            for ((group, mass), x) in weights.clone().zip(axis).filter(|((_, mass), _)| *mass > 0.0)
            {
                centres[group] += mass / masses[group] * (x - anchor(group));
            }
            values.extend(centres);
        }
        Self::new(count, self.axes, Layout::Narrow(values))
    }

    /// The points in the order of a k-d tree.
    pub fn order(&self) -> &[u32] {
        self.order.get_or_init(|| {
            let mut order: Vec<u32> = (0..self.len as u32).collect();
            self.sort(&mut order);
            order
        })
    }

    /// The boxes around the runs of that order. The cloud must have few axes.
    pub fn tree(self: &Arc<Self>) -> &Tree {
        self.tree.get_or_init(|| Tree::new(self.select(Some(self.order()))))
    }

    fn sort(&self, points: &mut [u32]) {
        if points.len() <= SHORTEST_RUN {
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
