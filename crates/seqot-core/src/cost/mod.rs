//! A cost is a source of rows.

mod arcs;
mod buffer;
mod cloud;
mod dense;
mod distances;
mod grid;
mod mapped;
mod masked;
mod points;
mod read;
mod selected;
mod tree;

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arcs::Arcs;
pub use arcs::SparseIndex;
use buffer::Buffer;
pub use buffer::Real;
pub(crate) use cloud::{Cloud, LEAF};
pub use dense::CostRows;
use dense::Dense;
pub(crate) use distances::Distances;
pub(crate) use grid::{Axis, Grid};
pub(crate) use points::EARTH_RADIUS;
pub use points::{Metric, Points};
pub(crate) use read::{ReadAhead, Row};
pub(crate) use tree::{Cell, Extent, MOST_AXES, Tree, Vector};

use crate::{Error, SparseMatrix, zeroed_matrix};

/// Stored columns are turned into rows this many at a time, which fills a cache line of each row.
const COLUMNS_TURNED: usize = 8;

#[derive(Clone)]
enum Source<'a> {
    Dense(Arc<dyn Dense + 'a>),
    Sparse(Arc<Arcs<'a>>),
    /// Never transposed: the clouds change places instead.
    Points(Distances),
}

/// The costs of one leg. `+inf` forbids an arc. A clone shares the costs and does not copy them.
///
/// ```
/// use seqot_core::Cost;
///
/// let cost = Cost::row_major(2, 3, &[1.0, 2.0, 3.0, 4.0, 5.0, f64::INFINITY][..])?;
/// assert_eq!(cost.transposed().get(1, 0), 2.0);
/// # Ok::<(), seqot_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Cost<'a> {
    source: Source<'a>,
    transposed: bool,
}

impl<'a> Cost<'a> {
    /// Dense costs, one row after another, borrowed or owned.
    pub fn row_major(
        rows: usize,
        columns: usize,
        values: impl Into<Cow<'a, [f64]>>,
    ) -> Result<Self, Error> {
        Self::in_place(rows, columns, values.into())
    }

    /// Dense costs, one column after another, borrowed or owned.
    pub fn column_major(
        rows: usize,
        columns: usize,
        values: impl Into<Cow<'a, [f64]>>,
    ) -> Result<Self, Error> {
        Ok(Self::row_major(columns, rows, values)?.transposed())
    }

    /// Dense costs of `f32` or `f64`, one row after another, read from whatever holds them.
    /// For costs by columns, swap the sizes and take the [transpose](Self::transposed).
    ///
    /// ```
    /// use seqot_core::Cost;
    ///
    /// let values = vec![0.5_f32, 2.0, 3.0, 4.0];
    /// assert_eq!(Cost::in_place(2, 2, &values)?.get(0, 0), 0.5);
    /// # Ok::<(), seqot_core::Error>(())
    /// ```
    pub fn in_place<T: Real>(
        rows: usize,
        columns: usize,
        values: impl AsRef<[T]> + Send + Sync + 'a,
    ) -> Result<Self, Error> {
        dense::RowMajor::new(rows, columns, Buffer::new(values)).map(Self::of_dense)
    }

    /// Dense costs from any source of rows.
    pub fn from_rows(rows: impl CostRows + 'a) -> Self {
        Self::of_dense(dense::Given(rows))
    }

    fn of_dense(dense: impl Dense + 'a) -> Self {
        Self { source: Source::Dense(Arc::new(dense)), transposed: false }
    }

    /// The distances between two point sets, computed when they are read. In high dimension a solve
    /// keeps them while it runs, if its memory limit allows.
    pub fn between(from: &Points<'_>, to: &Points<'_>, metric: Metric) -> Result<Self, Error> {
        Self::between_at_rate(from, to, metric, 1.0)
    }

    /// As [`between`](Self::between), at a cost of `rate` for each unit of distance.
    pub fn between_at_rate(
        from: &Points<'_>,
        to: &Points<'_>,
        metric: Metric,
        rate: f64,
    ) -> Result<Self, Error> {
        Error::unless_positive("the rate", rate)?;
        Distances::new(from, to, metric, rate).map(Self::of_points)
    }

    pub(crate) fn of_points(distances: Distances) -> Self {
        Self { source: Source::Points(distances), transposed: false }
    }

    /// Distances that have been formed, one row after another.
    pub(crate) fn of_kept(
        rows: usize,
        columns: usize,
        values: impl AsRef<[f64]> + Send + Sync + 'a,
    ) -> Result<Self, Error> {
        let mut matrix = dense::RowMajor::new(rows, columns, Buffer::new(values))?;
        matrix.is_kept = true;
        Ok(Self::of_dense(matrix))
    }

    /// Whether the caller gave points, though their distances may be kept as a matrix.
    pub(crate) fn is_between_points(&self) -> bool {
        match &self.source {
            Source::Dense(dense) => dense.is_kept(),
            Source::Sparse(_) => false,
            Source::Points(_) => true,
        }
    }

    /// The points, unless their distances are kept.
    pub(crate) fn points(&self) -> Option<&Distances> {
        if let Source::Points(distances) = &self.source { Some(distances) } else { None }
    }

    /// Whether these are distances between points that have trees of boxes.
    pub(crate) fn has_trees(&self) -> bool {
        self.points().is_some_and(Distances::has_trees)
    }

    /// Whether both are clones of one cost.
    pub(crate) fn is(&self, other: &Self) -> bool {
        self.transposed == other.transposed
            && match (&self.source, &other.source) {
                (Source::Dense(x), Source::Dense(y)) => Arc::ptr_eq(x, y),
                (Source::Sparse(x), Source::Sparse(y)) => Arc::ptr_eq(x, y),
                (Source::Points(x), Source::Points(y)) => {
                    Arc::ptr_eq(&x.from, &y.from) && Arc::ptr_eq(&x.to, &y.to)
                }
                _ => false,
            }
    }

    /// The costs of some rows, which must be at least one. Dense costs are not copied.
    pub(crate) fn band(&self, rows: Range<usize>) -> Self {
        let all = 0..self.shape().1;
        let mut scratch = Vec::new();
        match &self.source {
            Source::Dense(dense) => {
                let (rows, columns) = if self.transposed { (all, rows) } else { (rows, all) };
                Self {
                    transposed: self.transposed,
                    ..Self::of_dense(dense::Window { whole: dense.clone(), rows, columns })
                }
            }
            Source::Sparse(_) => {
                let mut arcs = SparseMatrix::with_columns(all.end);
                for j in rows {
                    self.row(j, &mut scratch).iter().for_each(|(k, cost)| arcs.push(k, cost));
                    arcs.end_row();
                }
                Self::sparse(arcs)
            }
            Source::Points(distances) => Self::of_points(
                distances.select(Some(&Vec::from_iter(rows.start as u32..rows.end as u32)), None),
            ),
        }
    }

    /// Every cost, one row after another.
    pub fn to_dense(&self) -> Result<Vec<f64>, Error> {
        let (rows, columns) = self.shape();
        let mut values = zeroed_matrix(rows, columns)?;
        let mut scratch = Vec::new();
        if self.transposed && !self.is_sparse() && rows > 0 {
            let source = self.transposed();
            for first in (0..columns).step_by(COLUMNS_TURNED) {
                let band = first..columns.min(first + COLUMNS_TURNED);
                source.block(band.clone(), 0..rows, &mut scratch);
                for (j, row) in values.chunks_exact_mut(columns).enumerate() {
                    let costs = scratch[j..].iter().step_by(rows);
                    row[band.clone()].iter_mut().zip(costs).for_each(|(to, from)| *to = *from);
                }
            }
            return Ok(values);
        }
        let mut ahead = ReadAhead::over(0..rows);
        for (j, row) in values.chunks_exact_mut(columns.max(1)).enumerate() {
            row.copy_from_slice(ahead.floats(self, j).widened(&mut scratch));
        }
        Ok(values)
    }

    /// The same costs with rows and columns swapped.
    #[must_use]
    pub fn transposed(&self) -> Self {
        match self.points() {
            Some(distances) => Self::of_points(distances.transposed()),
            None => Self { source: self.source.clone(), transposed: !self.transposed },
        }
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        let (rows, columns) = match &self.source {
            Source::Dense(dense) => dense.shape(),
            Source::Sparse(arcs) => arcs.shape,
            Source::Points(distances) => (distances.from.len(), distances.to.len()),
        };
        if self.transposed { (columns, rows) } else { (rows, columns) }
    }

    /// One cost.
    ///
    /// # Panics
    ///
    /// If the place is outside the matrix.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        let (rows, columns) = self.shape();
        assert!(
            row < rows && column < columns,
            "({row}, {column}) is outside a {rows} x {columns} matrix"
        );
        let (row, column) = if self.transposed { (column, row) } else { (row, column) };
        match &self.source {
            Source::Dense(dense) => dense.row(row, column..column + 1, &mut Vec::new()).get(0),
            Source::Points(distances) => distances.get(row, column),
            Source::Sparse(arcs) => {
                let (columns, costs) = arcs.row(row);
                columns.binary_search(&(column as u32)).map_or(f64::INFINITY, |at| costs.get(at))
            }
        }
    }

    /// How many costs one read of the leg visits.
    pub fn entries(&self) -> usize {
        match &self.source {
            Source::Sparse(arcs) => arcs.count,
            _ => self.shape().0.saturating_mul(self.shape().1),
        }
    }

    /// Whether only the listed arcs exist.
    pub fn is_sparse(&self) -> bool {
        matches!(self.source, Source::Sparse(_))
    }

    /// Whether the source holds columns, so that the transpose is quicker to read.
    pub(crate) fn is_transposed(&self) -> bool {
        self.transposed
    }

    /// The error for the first NaN or `-inf`, if there is one.
    pub(crate) fn check(&self, leg: usize) -> Result<(), Error> {
        let mut scratch = Vec::new();
        for row in 0..self.shape().0 {
            let invalid = |&(_, cost): &(usize, f64)| cost.is_nan() || cost == f64::NEG_INFINITY;
            if let Some((column, value)) = self.row(row, &mut scratch).iter().find(invalid) {
                return Err(Error::InvalidCost { leg, row, column, value });
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Cost<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cost")
            .field("shape", &self.shape())
            .field("sparse", &self.is_sparse())
            .finish()
    }
}
