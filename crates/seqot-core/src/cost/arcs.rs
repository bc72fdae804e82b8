//! Sources of sparse costs: a matrix of this crate, or the caller's compressed arrays.

use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use seqot_simd::Floats;

use super::buffer::{Buffer, Real};
use super::{Cost, Source};
use crate::{Error, MAX_NODES, SparseMatrix};

/// A type that the index arrays of [`Cost::csr`] may have: `i32`, `u32`, `i64`, `u64` or `usize`.
pub trait SparseIndex: sealed::Index {}

mod sealed {
    pub trait Index: bytemuck::Pod + std::fmt::Display + TryInto<usize> + Send + Sync {}
}

macro_rules! sparse_indices {
    ($($index:ty),*) => {$(
        impl sealed::Index for $index {}
        impl SparseIndex for $index {}
    )*};
}
sparse_indices!(i32, u32, i64, u64, usize);

/// An index as a place; one that is negative is past every end.
fn place(index: impl SparseIndex) -> usize {
    index.try_into().unwrap_or(usize::MAX)
}

pub(super) trait Lines: Send + Sync {
    /// The columns of a row, in order, and their costs.
    fn line(&self, row: usize) -> (&[u32], Floats<'_>);
}

impl Lines for SparseMatrix {
    fn line(&self, row: usize) -> (&[u32], Floats<'_>) {
        let (columns, values) = self.row(row);
        (columns, Floats::Double(values))
    }
}

/// Arrays that have been checked, with indices of 32 bits.
struct Compressed<'a, S, P, I, T> {
    starts: S,
    indices: I,
    values: Buffer<'a>,
    types: PhantomData<(P, T)>,
}

impl<S, P, I, T> Lines for Compressed<'_, S, P, I, T>
where
    S: AsRef<[P]> + Send + Sync,
    P: SparseIndex,
    I: AsRef<[T]> + Send + Sync,
    T: SparseIndex,
{
    fn line(&self, row: usize) -> (&[u32], Floats<'_>) {
        let starts = self.starts.as_ref();
        let span = place(starts[row])..place(starts[row + 1]);
        let columns = bytemuck::cast_slice(&self.indices.as_ref()[span.clone()]);
        (columns, self.values.floats().part(span))
    }
}

pub(super) struct Arcs<'a> {
    pub shape: (usize, usize),
    pub count: usize,
    by_rows: Box<dyn Lines + 'a>,
    by_columns: OnceLock<SparseMatrix>,
}

impl Arcs<'_> {
    pub fn row(&self, row: usize) -> (&[u32], Floats<'_>) {
        self.by_rows.line(row)
    }

    /// The first call makes a copy of the arcs by columns.
    pub fn column(&self, column: usize) -> (&[u32], Floats<'_>) {
        let (rows, columns) = self.shape;
        let turned = (0..rows).flat_map(|j| {
            let (columns, costs) = self.row(j);
            columns.iter().enumerate().map(move |(at, &k)| (k as usize, j, costs.get(at)))
        });
        self.by_columns.get_or_init(|| SparseMatrix::bucketed(columns, rows, turned)).line(column)
    }
}

/// How many lines or places along them there are, and what errors call one.
#[derive(Clone, Copy)]
struct Side {
    count: usize,
    name: &'static str,
}

/// The first fault of compressed arrays with this many `values`.
fn check(
    [lines, along]: [Side; 2],
    starts: &[impl SparseIndex],
    indices: &[impl SparseIndex],
    values: usize,
) -> Result<(), String> {
    let Side { name: line, count } = lines;
    let Side { name: other, count: width } = along;
    if count.max(width) > MAX_NODES {
        return Err(format!("a sparse matrix has over {MAX_NODES} rows or columns"));
    }
    if starts.len() != count + 1 {
        let len = starts.len();
        return Err(format!("indptr has {len} entries, but {count} {line}s need {}", count + 1));
    }
    if indices.len() != values {
        return Err(format!("there are {} indices for {values} values", indices.len()));
    }
    let [first, last] = [starts[0], starts[count]];
    if place(first) != 0 || place(last) != values {
        return Err(format!("indptr runs from {first} to {last}; it must run from 0 to {values}"));
    }
    for (j, &[start, end]) in starts.array_windows().enumerate() {
        let Some(listed) = indices.get(place(start)..place(end)) else {
            return Err(format!(
                "indptr has {line} {j} run from {start} to {end}; it must rise from 0 to {values}"
            ));
        };
        if let Some(k) = listed.iter().find(|&&k| place(k) >= width) {
            return Err(format!("{line} {j}, {other} {k} is outside the {width} {other}s"));
        }
        match listed.array_windows().find(|[before, k]| place(*before) >= place(*k)) {
            Some([before, k]) if place(*before) == place(*k) => {
                return Err(format!("{line} {j}, {other} {k} is given twice"));
            }
            Some([before, k]) => {
                return Err(format!(
                    "{line} {j} lists {other} {k} after {other} {before}; sort the indices of each {line}"
                ));
            }
            None => {}
        }
    }
    Ok(())
}

impl<'a> Cost<'a> {
    /// Costs on the arcs that `arcs` holds; every other arc is forbidden. Time and memory follow
    /// the number of arcs.
    pub fn sparse(arcs: SparseMatrix) -> Self {
        Self::of_lines(arcs.shape(), arcs.values.len(), Box::new(arcs))
    }

    /// As [`sparse`](Self::sparse), from compressed sparse rows: row `j` has the `indices` and
    /// `values` from `indptr[j]` to `indptr[j + 1]`.
    ///
    /// The arrays, borrowed or owned, are read in place. Only `indices` of 64 bits are copied, to 32.
    ///
    /// ```
    /// use seqot_core::Cost;
    ///
    /// let cost = Cost::csr(2, 3, &[0, 1, 3], &[2, 0, 1], &[5.0_f32, 0.0, 1.5])?;
    /// assert_eq!([cost.get(1, 1), cost.get(1, 2)], [1.5, f64::INFINITY]);
    /// # Ok::<(), seqot_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the arrays do not fit one another or the shape, or the indices of a row do not rise.
    pub fn csr<P: SparseIndex, I: SparseIndex, T: Real>(
        rows: usize,
        columns: usize,
        indptr: impl AsRef<[P]> + Send + Sync + 'a,
        indices: impl AsRef<[I]> + Send + Sync + 'a,
        values: impl AsRef<[T]> + Send + Sync + 'a,
    ) -> Result<Self, Error> {
        Self::compressed(sides(rows, columns), indptr, indices, Buffer::new(values))
    }

    /// As [`csr`](Self::csr), from compressed sparse columns.
    pub fn csc<P: SparseIndex, I: SparseIndex, T: Real>(
        rows: usize,
        columns: usize,
        indptr: impl AsRef<[P]> + Send + Sync + 'a,
        indices: impl AsRef<[I]> + Send + Sync + 'a,
        values: impl AsRef<[T]> + Send + Sync + 'a,
    ) -> Result<Self, Error> {
        let [rows, columns] = sides(rows, columns);
        Ok(Self::compressed([columns, rows], indptr, indices, Buffer::new(values))?.transposed())
    }

    fn compressed<P: SparseIndex, I: SparseIndex>(
        sides: [Side; 2],
        starts: impl AsRef<[P]> + Send + Sync + 'a,
        indices: impl AsRef<[I]> + Send + Sync + 'a,
        values: Buffer<'a>,
    ) -> Result<Self, Error> {
        let count = values.floats().len();
        check(sides, starts.as_ref(), indices.as_ref(), count).map_err(Error::Malformed)?;
        let lines: Box<dyn Lines + 'a> = if size_of::<I>() == size_of::<u32>() {
            Box::new(Compressed { starts, indices, values, types: PhantomData::<(P, I)> })
        } else {
            let indices: Vec<u32> = indices.as_ref().iter().map(|&k| place(k) as u32).collect();
            Box::new(Compressed { starts, indices, values, types: PhantomData::<(P, u32)> })
        };
        Ok(Self::of_lines((sides[0].count, sides[1].count), count, lines))
    }

    pub(super) fn of_lines(
        shape: (usize, usize),
        count: usize,
        by_rows: Box<dyn Lines + 'a>,
    ) -> Self {
        let arcs = Arcs { shape, count, by_rows, by_columns: OnceLock::new() };
        Self { source: Source::Sparse(Arc::new(arcs)), transposed: false }
    }
}

fn sides(rows: usize, columns: usize) -> [Side; 2] {
    [Side { count: rows, name: "row" }, Side { count: columns, name: "column" }]
}
