//! The cells of a regular grid, as the points on both sides of a leg.

use std::sync::Arc;

use super::{Cost, Distances};
use crate::{Error, MAX_NODES, Metric, Points};

/// One axis of a grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    pub side: usize,
    pub spacing: f64,
    /// How far the numbers of neighbouring cells are apart.
    pub stride: usize,
}

/// Cells in row-major order, of which the first is at the origin.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid {
    pub axes: Vec<Axis>,
}

impl Axis {
    /// The place of `cell` along this axis.
    pub fn place(&self, cell: usize) -> usize {
        cell / self.stride % self.side
    }

    /// The first cell of the line along this axis with this `number`.
    pub fn line_start(&self, number: usize) -> usize {
        number / self.stride * self.stride * self.side + number % self.stride
    }
}

impl Grid {
    /// From the side and the spacing of each axis.
    pub fn new(axes: impl DoubleEndedIterator<Item = (usize, f64)>) -> Self {
        let mut cells = 1;
        let mut from_last = Vec::new();
        for (side, spacing) in axes.rev() {
            from_last.push(Axis { side, spacing, stride: cells });
            cells *= side;
        }
        from_last.reverse();
        Self { axes: from_last }
    }

    pub fn cells(&self) -> usize {
        self.axes[0].side * self.axes[0].stride
    }

    pub fn points(&self) -> Result<Points<'static>, Error> {
        let mut coordinates = crate::zeroed_matrix(self.cells(), self.axes.len())?;
        for (number, axis) in self.axes.iter().enumerate() {
            let places = (0..axis.side).flat_map(|place| std::iter::repeat_n(place, axis.stride));
            let of_axis = coordinates[number..].iter_mut().step_by(self.axes.len());
            of_axis.zip(places.cycle()).for_each(|(x, place)| *x = place as f64 * axis.spacing);
        }
        Points::new(self.axes.len(), coordinates)
    }

    /// The grid whose cells are boxes of `step` cells a side, and the box of each cell here.
    /// At the far edges a box is smaller.
    pub fn coarsened(&self, step: usize) -> (Self, Vec<u32>) {
        let axes = self.axes.iter();
        let coarse = Self::new(axes.map(|x| (x.side.div_ceil(step), x.spacing * step as f64)));
        let mut boxes = vec![0];
        for (fine, coarse) in self.axes.iter().zip(&coarse.axes) {
            let along = (0..fine.side).map(|place| (place / step * coarse.stride) as u32);
            boxes = boxes.iter().flat_map(|&first| along.clone().map(move |x| first + x)).collect();
        }
        (coarse, boxes)
    }
}

impl Distances {
    /// The same metric between the cells of another `grid`.
    pub fn on_grid(&self, grid: Grid) -> Result<Self, Error> {
        let cloud = super::Cloud::of(&grid.points()?, Metric::SqEuclidean);
        Ok(Self { from: cloud.clone(), to: cloud, grid: Some(Arc::new(grid)), ..self.clone() })
    }
}

impl Cost<'_> {
    /// The distances between the cells of a grid, such as the pixels of an image, in row-major order.
    /// `spacing` has one number for each axis of `shape`, or one for all.
    ///
    /// The squared distance and cityblock are sums over the axes, and a solve reads them one axis
    /// after another. Under any other metric the cells are ordinary points.
    ///
    /// ```
    /// use seqot_core::{Cost, Metric};
    ///
    /// let cost = Cost::grid(&[2, 3], &[10.0, 1.0], Metric::Cityblock)?;
    /// assert_eq!((cost.shape(), cost.get(0, 5)), ((6, 6), 12.0));
    /// # Ok::<(), seqot_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// For a grid without cells or with too many, and a spacing that is not positive and finite.
    pub fn grid(shape: &[usize], spacing: &[f64], metric: Metric) -> Result<Self, Error> {
        check(shape, spacing)?;
        let is_split = matches!(metric, Metric::SqEuclidean | Metric::Cityblock);
        // An axis with one cell adds nothing to such a sum, but a single cell needs one.
        let is_single = shape.iter().all(|&side| side == 1);
        let axes = shape.iter().zip(spacing.iter().cycle()).map(|(&side, &step)| (side, step));
        let axes: Vec<_> = axes.filter(|&(side, _)| side > 1 || is_single || !is_split).collect();
        let grid = Grid::new(axes.into_iter());
        let points = grid.points()?;
        let mut distances = Distances::new(&points, &points, metric, 1.0)?;
        distances.to = distances.from.clone();
        distances.grid = is_split.then(|| Arc::new(grid));
        Ok(Self::of_points(distances))
    }

    /// The grid and its distances, if these costs are a sum over the axes of one.
    pub(crate) fn on_grid(&self) -> Option<(&Grid, &Distances)> {
        let distances = self.points()?;
        Some((distances.grid.as_deref()?, distances))
    }
}

fn check(shape: &[usize], spacing: &[f64]) -> Result<(), Error> {
    let cells = shape.iter().fold(1_usize, |cells, &side| cells.saturating_mul(side));
    let fault = match () {
        _ if shape.is_empty() || cells == 0 => "has no cells".to_owned(),
        _ if cells > MAX_NODES => format!("has over {MAX_NODES} cells"),
        _ if spacing.len() != 1 && spacing.len() != shape.len() => {
            format!("needs one spacing, or one for each axis, but has {}", spacing.len())
        }
        _ => return spacing.iter().try_for_each(|&x| Error::unless_positive("the spacing", x)),
    };
    Err(Error::Malformed(format!("a grid of shape {shape:?} {fault}")))
}
