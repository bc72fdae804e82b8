//! The matrices of other crates as costs, read in place.

use seqot_core::Cost;

/// A matrix view that can serve as a [`Cost`] without being copied, whatever its strides.
///
/// ```
/// use seqot::IntoCost;
///
/// let matrix = faer::mat![[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]];
/// assert_eq!(matrix.as_ref().into_cost().get(1, 2), 5.0);
/// ```
pub trait IntoCost<'a> {
    /// The costs in this view.
    fn into_cost(self) -> Cost<'a>;
}

#[cfg(any(feature = "faer", feature = "ndarray", feature = "nalgebra"))]
fn gather(values: impl Iterator<Item = f64>, scratch: &mut Vec<f64>) -> &[f64] {
    scratch.clear();
    scratch.extend(values);
    scratch
}

#[cfg(feature = "faer")]
mod of_faer {
    use std::ops::Range;

    use faer::MatRef;
    use seqot_core::{Cost, CostRows};

    struct Rows<'a>(MatRef<'a, f64>);

    impl CostRows for Rows<'_> {
        fn shape(&self) -> (usize, usize) {
            self.0.shape()
        }

        fn row<'s>(
            &'s self,
            row: usize,
            columns: Range<usize>,
            scratch: &'s mut Vec<f64>,
        ) -> &'s [f64] {
            let line = self.0.row(row).subcols(columns.start, columns.len());
            line.try_as_row_major().map_or_else(
                || super::gather(line.iter().copied(), scratch),
                |line| line.as_slice(),
            )
        }
    }

    impl<'a> super::IntoCost<'a> for MatRef<'a, f64> {
        fn into_cost(self) -> Cost<'a> {
            let by_rows = self.col_stride().abs() <= self.row_stride().abs();
            if by_rows {
                Cost::from_rows(Rows(self))
            } else {
                Cost::from_rows(Rows(self.transpose())).transposed()
            }
        }
    }
}

#[cfg(feature = "ndarray")]
mod of_ndarray {
    use std::ops::Range;

    use ndarray::{ArrayView2, Axis};
    use seqot_core::{Cost, CostRows};

    struct Rows<'a>(ArrayView2<'a, f64>);

    impl CostRows for Rows<'_> {
        fn shape(&self) -> (usize, usize) {
            self.0.dim()
        }

        fn row<'s>(
            &'s self,
            row: usize,
            columns: Range<usize>,
            scratch: &'s mut Vec<f64>,
        ) -> &'s [f64] {
            let line = self.0.row(row).slice_axis_move(Axis(0), columns.into());
            line.to_slice().unwrap_or_else(|| super::gather(line.iter().copied(), scratch))
        }
    }

    impl<'a> super::IntoCost<'a> for ArrayView2<'a, f64> {
        fn into_cost(self) -> Cost<'a> {
            let by_rows = self.strides()[1].abs() <= self.strides()[0].abs();
            if by_rows {
                Cost::from_rows(Rows(self))
            } else {
                Cost::from_rows(Rows(self.reversed_axes())).transposed()
            }
        }
    }
}

#[cfg(feature = "nalgebra")]
mod of_nalgebra {
    use std::ops::Range;

    use nalgebra::{DMatrix, Dim, MatrixView};
    use seqot_core::{Cost, CostRows};

    /// nalgebra stores by columns, so those are the rows here.
    struct Columns<'a, R: Dim, C: Dim, S: Dim, T: Dim>(MatrixView<'a, f64, R, C, S, T>);

    impl<R: Dim, C: Dim, S: Dim, T: Dim> CostRows for Columns<'_, R, C, S, T> {
        fn shape(&self) -> (usize, usize) {
            (self.0.ncols(), self.0.nrows())
        }

        fn row<'s>(
            &'s self,
            column: usize,
            rows: Range<usize>,
            scratch: &'s mut Vec<f64>,
        ) -> &'s [f64] {
            super::gather(rows.map(|row| self.0[(row, column)]), scratch)
        }
    }

    impl<'a, R: Dim, C: Dim, S: Dim, T: Dim> super::IntoCost<'a> for MatrixView<'a, f64, R, C, S, T> {
        fn into_cost(self) -> Cost<'a> {
            Cost::from_rows(Columns(self)).transposed()
        }
    }

    impl<'a> super::IntoCost<'a> for &'a DMatrix<f64> {
        fn into_cost(self) -> Cost<'a> {
            Cost::column_major(self.nrows(), self.ncols(), self.as_slice())
                .expect("a matrix fills its own shape")
        }
    }
}
