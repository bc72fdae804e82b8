//! Compressed sparse rows, for costs, kernels and plans alike.

use crate::Error;

/// A row of up to this many entries is sorted in place. An exact plan has two a row on average.
const SHORT_ROW: usize = 8;

/// A sparse matrix stored by rows, each in order of column.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMatrix {
    columns: usize,
    starts: Vec<usize>,
    pub(crate) indices: Vec<u32>,
    pub(crate) values: Vec<f64>,
}

impl SparseMatrix {
    /// A matrix with no rows yet. Push to `indices` and `values`, then call `end_row`.
    pub(crate) fn with_columns(columns: usize) -> Self {
        Self { columns, starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }

    pub(crate) fn push(&mut self, column: usize, value: f64) {
        self.indices.push(column as u32);
        self.values.push(value);
    }

    pub(crate) fn end_row(&mut self) {
        self.starts.push(self.indices.len());
    }

    /// The bands one below another, if every one is there.
    pub(crate) fn stacked(bands: Vec<Option<Self>>) -> Option<Self> {
        let mut bands = bands.into_iter();
        let mut matrix = bands.next()??;
        for band in bands {
            let band = band?;
            let before = matrix.indices.len();
            matrix.starts.extend(band.starts[1..].iter().map(|start| before + start));
            matrix.indices.extend(band.indices);
            matrix.values.extend(band.values);
        }
        Some(matrix)
    }

    /// A matrix from `(row, column, value)` in any order. No place may be given twice.
    pub fn from_entries(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        let malformed = |message| Err(Error::Malformed(message));
        if rows.max(columns) > crate::MAX_NODES {
            return malformed(format!(
                "a {rows} x {columns} matrix has over {} rows or columns",
                crate::MAX_NODES
            ));
        }
        let entries: Vec<_> = entries.into_iter().collect();
        if let Some((row, column, _)) =
            entries.iter().find(|entry| entry.0 >= rows || entry.1 >= columns)
        {
            return malformed(format!(
                "row {row}, column {column} is outside a {rows} x {columns} matrix"
            ));
        }
        let matrix =
            Self::bucketed(columns, rows, entries.iter().map(|&(j, k, value)| (k, j, value)))
                .transposed();
        for row in 0..rows {
            if let Some(pair) = matrix.row(row).0.windows(2).find(|pair| pair[0] == pair[1]) {
                return malformed(format!("row {row}, column {} is given twice", pair[0]));
            }
        }
        Ok(matrix)
    }

    /// A matrix from entries in any order. Those in one place are all kept, in their order.
    pub(crate) fn sorted(
        (rows, columns): (usize, usize),
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Self {
        let mut matrix = Self::bucketed(rows, columns, entries);
        matrix.sort_rows();
        matrix
    }

    /// A matrix from entries in any order, of which those in one place are added.
    pub(crate) fn summed(
        (rows, columns): (usize, usize),
        entries: impl IntoIterator<Item = (usize, usize, f64), IntoIter: Clone>,
    ) -> Self {
        let mut sums = Self::bucketed(rows, columns, entries.into_iter());
        let is_plain = |span: &[usize]| sums.indices[span[0]..span[1]].is_sorted_by(|x, y| x < y);
        if !sums.starts.windows(2).all(is_plain) {
            sums.merge_repeats();
            sums.sort_rows();
        }
        sums
    }

    /// Adds the entries in each place to the first of them.
    fn merge_repeats(&mut self) {
        // Where each column was last kept.
        let mut places = vec![usize::MAX; self.columns];
        let mut kept = 0;
        for row in 0..self.shape().0 {
            let first = std::mem::replace(&mut self.starts[row], kept);
            for at in first..self.starts[row + 1] {
                let (column, value) = (self.indices[at], self.values[at]);
                let place = &mut places[column as usize];
                if (self.starts[row]..kept).contains(place) {
                    self.values[*place] += value;
                } else {
                    *place = kept;
                    self.indices[kept] = column;
                    self.values[kept] = value;
                    kept += 1;
                }
            }
        }
        let rows = self.shape().0;
        self.starts[rows] = kept;
        self.indices.truncate(kept);
        self.values.truncate(kept);
    }

    /// The same with those `entries` whose places it lacks, each after the others of its row.
    pub(crate) fn with_entries(
        &self,
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Self {
        let new = Self::bucketed(self.shape().0, self.columns, entries);
        let mut all = Self::with_columns(self.columns);
        all.indices.reserve(self.indices.len() + new.indices.len());
        all.values.reserve(self.indices.len() + new.indices.len());
        // The last row that has had each column.
        let mut last_rows = vec![u32::MAX; self.columns];
        for row in 0..self.shape().0 {
            for (columns, values) in [self.row(row), new.row(row)] {
                for (&k, &value) in columns.iter().zip(values) {
                    if std::mem::replace(&mut last_rows[k as usize], row as u32) != row as u32 {
                        all.push(k as usize, value);
                    }
                }
            }
            all.end_row();
        }
        all
    }

    /// Puts each row in order of column.
    fn sort_rows(&mut self) {
        let mut pairs = Vec::new();
        for span in self.starts.windows(2) {
            let columns = &mut self.indices[span[0]..span[1]];
            let values = &mut self.values[span[0]..span[1]];
            if columns.len() <= SHORT_ROW {
                sort_short_row(columns, values);
            } else if !columns.is_sorted() {
                pairs.clear();
                pairs.extend(columns.iter().copied().zip(values.iter().copied()));
                pairs.sort_by_key(|pair| pair.0);
                for ((column, value), pair) in columns.iter_mut().zip(values).zip(&pairs) {
                    (*column, *value) = *pair;
                }
            }
        }
    }

    /// A counting sort by row, which keeps the given order within each.
    pub(crate) fn bucketed(
        rows: usize,
        columns: usize,
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Self {
        let mut starts = vec![0; rows + 2];
        entries.clone().for_each(|(row, ..)| starts[row + 2] += 1);
        (2..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let mut indices = vec![0; starts[rows + 1]];
        let mut values = vec![0.0; starts[rows + 1]];
        entries.for_each(|(row, column, value)| {
            let next = &mut starts[row + 1];
            indices[*next] = column as u32;
            values[*next] = value;
            *next += 1;
        });
        starts.pop();
        Self { columns, starts, indices, values }
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.starts.len() - 1, self.columns)
    }

    /// The columns and values of one row.
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let span = self.starts[row]..self.starts[row + 1];
        (&self.indices[span.clone()], &self.values[span])
    }

    /// Where each row starts, then every column and every value: the three arrays of CSR.
    pub fn parts(&self) -> (&[usize], &[u32], &[f64]) {
        (&self.starts, &self.indices, &self.values)
    }

    /// Every `(row, column, value)`, row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone + '_ {
        (0..self.shape().0).flat_map(|j| {
            let (columns, values) = self.row(j);
            columns.iter().zip(values).map(move |(&k, &value)| (j, k as usize, value))
        })
    }

    /// What `of` gives for the row and column of each entry, in order.
    pub(crate) fn map_places(&self, of: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let mut results = vec![0.0; self.indices.len()];
        for (row, span) in self.starts.windows(2).enumerate() {
            (span[0]..span[1]).for_each(|at| results[at] = of(row, self.indices[at] as usize));
        }
        results
    }

    /// The transpose.
    pub fn transposed(&self) -> Self {
        Self::bucketed(
            self.columns,
            self.shape().0,
            self.entries().map(|(j, k, value)| (k, j, value)),
        )
    }
}

/// An insertion sort that compares every pair, since a branch on their order would be a guess.
fn sort_short_row(columns: &mut [u32], values: &mut [f64]) {
    for last in 1..columns.len() {
        for at in (0..last).rev() {
            let lower = at + usize::from(columns[at + 1] < columns[at]);
            columns.swap(at, lower);
            values.swap(at, lower);
        }
    }
}

/// Where each number is in a permutation.
pub(crate) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&number, place)| places[number as usize] = place);
    places
}

/// The `values` at the places in `order`.
pub(crate) fn gathered<T: Copy>(values: &[T], order: &[u32]) -> Vec<T> {
    order.iter().map(|&at| values[at as usize]).collect()
}

/// Follows `leaders` from `node` to the one that stands for its set, and halves the way for the next search.
pub(crate) fn leader(leaders: &mut [usize], mut node: usize) -> usize {
    while leaders[node] != node {
        leaders[node] = leaders[leaders[node]];
        node = leaders[node];
    }
    node
}
