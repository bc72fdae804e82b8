//! Costs in a slice, and windows on dense costs.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::CostRows;
use crate::Error;

pub(super) struct RowMajor<'a> {
    rows: usize,
    columns: usize,
    values: Cow<'a, [f64]>,
}

impl<'a> RowMajor<'a> {
    pub fn new(rows: usize, columns: usize, values: Cow<'a, [f64]>) -> Result<Self, Error> {
        if rows.checked_mul(columns) != Some(values.len()) {
            return Err(Error::Malformed(format!(
                "{} costs do not fill {rows} lines of {columns}",
                values.len()
            )));
        }
        Ok(Self { rows, columns, values })
    }
}

impl CostRows for RowMajor<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    fn row<'s>(&'s self, row: usize, columns: Range<usize>, _: &'s mut Vec<f64>) -> &'s [f64] {
        &self.values[row * self.columns..][columns]
    }
}

pub(super) struct Window<'a> {
    pub whole: Arc<dyn CostRows + 'a>,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl CostRows for Window<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    fn row<'s>(
        &'s self,
        row: usize,
        columns: Range<usize>,
        scratch: &'s mut Vec<f64>,
    ) -> &'s [f64] {
        let first = self.columns.start;
        self.whole.row(self.rows.start + row, first + columns.start..first + columns.end, scratch)
    }
}
