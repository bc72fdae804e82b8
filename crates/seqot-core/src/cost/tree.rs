//! Boxes around the points of a cloud in a few dimensions, at every scale.

use std::ops::Range;
use std::sync::Arc;

use super::cloud::{Cloud, LEAF};

/// With more axes than this, hardly any two boxes are apart.
pub(crate) const MOST_AXES: usize = 6;

/// A point or a direction. The axes that a cloud lacks are zero.
pub(crate) type Vector = [f64; MOST_AXES];

/// A box, by its centre and half of its width on each axis.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    pub centre: Vector,
    pub half: Vector,
}

/// A run of `LEAF << level` points in the order of a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    pub level: usize,
    pub number: usize,
}

/// The k-d tree of a cloud.
pub(crate) struct Tree {
    /// The points in the cloud's [order](Cloud::order).
    pub sorted: Arc<Cloud>,
    /// The box of each cell, level by level from the leaves to the root.
    extents: Vec<Vec<Extent>>,
}

impl Extent {
    fn of(bounds: &[(f64, f64)]) -> Self {
        let mut extent = Self::default();
        for (axis, &(low, high)) in bounds.iter().enumerate() {
            let centre = low.midpoint(high);
            extent.centre[axis] = centre;
            extent.half[axis] = (high - centre).max(centre - low);
        }
        extent
    }
}

impl Tree {
    pub(super) fn new(sorted: Arc<Cloud>) -> Self {
        let len = sorted.len();
        let leaves = (0..len).step_by(LEAF).map(|first| first..len.min(first + LEAF));
        let mut bounds: Vec<_> = leaves.map(|points| sorted.bounds(points)).collect();
        let mut extents = Vec::new();
        loop {
            extents.push(bounds.iter().map(|bounds| Extent::of(bounds)).collect());
            if bounds.len() == 1 {
                return Self { sorted, extents };
            }
            let joined = |pair: &[Vec<(f64, f64)>]| {
                let axes = pair[0].iter().zip(&pair[pair.len() - 1]);
                axes.map(|(x, y)| (x.0.min(y.0), x.1.max(y.1))).collect()
            };
            bounds = bounds.chunks(2).map(joined).collect();
        }
    }

    pub fn root(&self) -> Cell {
        Cell { level: self.extents.len() - 1, number: 0 }
    }

    pub fn cells(&self, level: usize) -> impl ExactSizeIterator<Item = Cell> + Clone + use<> {
        (0..self.extents[level].len()).map(move |number| Cell { level, number })
    }

    /// The one or two halves of a cell that is no leaf.
    pub fn halves(&self, cell: Cell) -> impl DoubleEndedIterator<Item = Cell> + use<> {
        let level = cell.level - 1;
        let numbers = 2 * cell.number..self.extents[level].len().min(2 * cell.number + 2);
        numbers.map(move |number| Cell { level, number })
    }

    pub fn extent(&self, cell: Cell) -> &Extent {
        &self.extents[cell.level][cell.number]
    }

    /// The places of the cell's points in the order.
    pub fn places(&self, cell: Cell) -> Range<usize> {
        let size = LEAF << cell.level;
        cell.number * size..self.sorted.len().min((cell.number + 1) * size)
    }
}
