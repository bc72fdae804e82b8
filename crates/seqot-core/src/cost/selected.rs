//! The costs between some rows and some columns of a dense cost.

use std::ops::Range;

use super::{Cost, CostRows};

struct Selected<'a> {
    /// Never transposed.
    whole: Cost<'a>,
    rows: Vec<u32>,
    columns: Vec<u32>,
}

impl CostRows for Selected<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    fn row<'s>(&'s self, row: usize, columns: Range<usize>, out: &'s mut Vec<f64>) -> &'s [f64] {
        let row = self.rows[row] as usize;
        out.clear();
        if let [column] = self.columns[columns.clone()] {
            out.push(self.whole.get(row, column as usize));
            return out;
        }
        let mut scratch = Vec::new();
        let costs = self.whole.floats(row, 0..self.whole.shape().1, &mut scratch);
        out.extend(self.columns[columns].iter().map(|&column| costs.get(column as usize)));
        out
    }
}

impl Cost<'_> {
    /// The costs between these `rows` and `columns`. They are copied if that takes at most `room`
    /// bytes, and otherwise gathered whenever they are read.
    pub(crate) fn select(&self, rows: &[u32], columns: &[u32], room: usize) -> Self {
        if let Some(distances) = self.points() {
            return Self::of_points(distances.select(Some(rows), Some(columns)));
        }
        if self.is_transposed() {
            return self.transposed().select(columns, rows, room).transposed();
        }
        let selected = Selected { whole: self.clone(), rows: rows.into(), columns: columns.into() };
        let view = Self::from_rows(selected);
        let copy = || Self::row_major(rows.len(), columns.len(), view.to_dense().ok()?).ok();
        let fits = view.entries() <= room / size_of::<f64>();
        fits.then(copy).flatten().unwrap_or(view)
    }
}
