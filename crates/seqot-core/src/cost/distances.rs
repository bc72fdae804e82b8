//! Costs that are computed from two point sets whenever they are read.

use std::ops::Range;
use std::sync::Arc;

use seqot_simd::{Isa, Norm, Point, Space};

use super::cloud::Cloud;
use super::grid::Grid;
use super::points::EARTH_RADIUS;
use super::tree::MOST_AXES;
use crate::{Error, Metric, Points};

/// From this many axes on, loading coordinates takes longer than the arithmetic, so rows share that.
const MANY_AXES: usize = 3;
/// The rows of a narrow cloud that share each load.
const NARROW_ROWS: usize = 8;
/// Packing a wide point takes as long as about six of its distances, so this many rows share that.
const WIDE_ROWS: usize = 64;
/// The points of each cloud that the centre is taken from. Lengths about it are then only a tenth
/// more than the least.
const CENTRE_SAMPLE: usize = 8;

#[derive(Clone)]
pub(crate) struct Distances {
    pub from: Arc<Cloud>,
    pub to: Arc<Cloud>,
    pub norm: Norm,
    pub rate: f64,
    /// What the products of wide points are taken about.
    pub centre: Arc<[f64]>,
    /// The grid whose cells both clouds are, if the costs are a sum over its axes.
    pub grid: Option<Arc<Grid>>,
}

/// On each axis, the median of a sample. No outlier moves it, and it is whole if the points are.
fn centre(clouds: [&Cloud; 2]) -> Arc<[f64]> {
    let sample = clouds.iter().flat_map(|cloud| {
        (0..cloud.len()).step_by(cloud.len().div_ceil(CENTRE_SAMPLE)).map(move |i| (cloud, i))
    });
    let mut values = Vec::new();
    let median = |axis| {
        values.clear();
        values.extend(sample.clone().map(|(cloud, point)| cloud.coordinate(point, axis)));
        let middle = values.len() / 2;
        *values.select_nth_unstable_by(middle, f64::total_cmp).1
    };
    (0..clouds[0].dimensions()).map(median).collect()
}

impl Distances {
    pub fn new(
        from: &Points<'_>,
        to: &Points<'_>,
        metric: Metric,
        rate: f64,
    ) -> Result<Self, Error> {
        from.check_with(to, metric)?;
        let (norm, unit) = match metric {
            Metric::SqEuclidean => (Norm::Squared, 1.0),
            Metric::Euclidean => (Norm::Root, 1.0),
            Metric::Cityblock => (Norm::Absolute, 1.0),
            Metric::Cosine => (Norm::Squared, 0.5),
            Metric::Haversine => (Norm::Angle, EARTH_RADIUS),
        };
        let from = Cloud::of(from, metric);
        let to = Cloud::of(to, metric);
        let centre = match norm {
            _ if !from.is_wide() => Arc::default(),
            Norm::Absolute => vec![0.0; from.dimensions()].into(),
            _ => centre([&from, &to]),
        };
        Ok(Self { from, to, norm, rate: rate * unit, centre, grid: None })
    }

    pub fn dimensions(&self) -> usize {
        self.from.dimensions()
    }

    /// Whether the dimensions are few enough for trees of boxes.
    pub fn has_trees(&self) -> bool {
        self.dimensions() <= MOST_AXES
    }

    /// Whether the points have so many axes that their distances come from a product.
    pub fn is_wide(&self) -> bool {
        self.from.is_wide()
    }

    /// How many rows are best computed at once.
    pub fn rows_together(&self) -> usize {
        match self.dimensions() {
            _ if self.is_wide() => WIDE_ROWS,
            MANY_AXES.. => NARROW_ROWS,
            _ => 1,
        }
    }

    pub fn transposed(&self) -> Self {
        Self { from: self.to.clone(), to: self.from.clone(), ..self.clone() }
    }

    /// Between the chosen points of each side; `None` chooses all.
    pub fn select(&self, rows: Option<&[u32]>, columns: Option<&[u32]>) -> Self {
        let grid = self.grid.clone().filter(|_| rows.is_none() && columns.is_none());
        Self { from: self.from.select(rows), to: self.to.select(columns), grid, ..self.clone() }
    }

    /// A block of the costs, row by row. A cost has the same bits in any block, and either way round.
    pub fn block<'s>(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
        out: &'s mut Vec<f64>,
    ) -> &'s [f64] {
        out.resize(rows.len() * columns.len(), 0.0);
        if !self.is_wide() {
            self.write_narrow(rows, columns, out);
        } else if out.len() == 1 {
            out[0] = self.get(rows.start, columns.start);
        } else if !out.is_empty() {
            let lines = &mut Vec::from_iter(out.chunks_exact_mut(columns.len()));
            self.write(rows, columns, lines);
        }
        out
    }

    /// As [`block`](Self::block), with each row in its own one of the `lines`.
    pub fn write(&self, rows: Range<usize>, columns: Range<usize>, lines: &mut [&mut [f64]]) {
        if !self.is_wide() {
            let mut scratch = Vec::new();
            for (first, lines) in rows.step_by(NARROW_ROWS).zip(lines.chunks_mut(NARROW_ROWS)) {
                let block = self.block(first..first + lines.len(), columns.clone(), &mut scratch);
                let rows = lines.iter_mut().zip(block.chunks_exact(columns.len()));
                rows.for_each(|(line, costs)| line.copy_from_slice(costs));
            }
            return;
        }
        let from: Vec<Point<'_>> = rows.map(|j| self.from.wide(j)).collect();
        let to: Vec<Point<'_>> = columns.map(|k| self.to.wide(k)).collect();
        Isa::best().wide_distances(self.space(), &from, &to, lines);
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        if self.is_wide() {
            return Isa::best().wide_distance(
                self.space(),
                self.from.wide(row),
                self.to.wide(column),
            );
        }
        if self.dimensions() == 1 {
            return self.on_line(self.from.line()[row], self.to.line()[column]);
        }
        let mut out = [0.0];
        self.write_narrow(row..row + 1, column..column + 1, &mut out);
        out[0]
    }

    /// The cost between two coordinates of clouds with one axis, with the bits that a block gives it.
    #[inline]
    pub fn on_line(&self, x: f64, y: f64) -> f64 {
        let difference = y - x;
        self.rate
            * match self.norm {
                Norm::Absolute => difference.abs(),
                Norm::Squared => difference * difference,
                Norm::Root => (difference * difference).sqrt(),
                Norm::Angle => unreachable!("the sphere has three axes"),
            }
    }

    fn write_narrow(&self, rows: Range<usize>, columns: Range<usize>, out: &mut [f64]) {
        let from = self.from.narrow(rows);
        let to = self.to.narrow(columns);
        Isa::best().distances(from, to, self.norm, self.rate, out);
    }

    fn space(&self) -> Space<'_> {
        Space::new(&self.centre, self.norm, self.rate)
    }
}
