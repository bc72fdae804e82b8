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

/// As [`IntoCost`], for views of `f32`, which are widened as they are read.
///
/// It is a trait of its own so that `into_cost` still settles the type of a matrix's elements.
///
/// ```
/// use seqot::IntoCostF32;
///
/// let matrix = faer::mat![[0.0_f32, 1.0, 2.0], [3.0, 4.0, 5.5]];
/// assert_eq!(matrix.as_ref().into_cost_f32().get(1, 2), 5.5);
/// ```
pub trait IntoCostF32<'a> {
    /// The costs in this view.
    fn into_cost_f32(self) -> Cost<'a>;
}

#[cfg(any(feature = "faer", feature = "ndarray", feature = "nalgebra"))]
mod lines {
    use std::ops::Range;

    use seqot_core::{Cost, CostRows};

    /// An element of a view.
    pub trait Element: Copy + Into<f64> + Send + Sync + 'static {
        fn as_doubles(_: &[Self]) -> Option<&[f64]> {
            None
        }

        fn as_singles(_: &[Self]) -> Option<&[f32]> {
            None
        }
    }

    impl Element for f64 {
        fn as_doubles(values: &[Self]) -> Option<&[f64]> {
            Some(values)
        }
    }

    impl Element for f32 {
        fn as_singles(values: &[Self]) -> Option<&[f32]> {
            Some(values)
        }
    }

    /// A view, by the lines along which its elements are closest.
    pub trait Lines: Send + Sync + Sized {
        type Element: Element;

        /// The number of lines, and the length of one.
        fn size(&self) -> (usize, usize);

        /// Part of a line, if it lies together.
        fn slice(&self, line: usize, part: Range<usize>) -> Option<&[Self::Element]>;

        fn elements(&self, line: usize, part: Range<usize>) -> impl Iterator<Item = Self::Element>;

        /// The costs with these lines as their rows.
        fn into_rows<'a>(self) -> Cost<'a>
        where
            Self: 'a,
        {
            Cost::from_rows(Rows(self))
        }
    }

    struct Rows<L>(L);

    impl<L: Lines> CostRows for Rows<L> {
        fn shape(&self) -> (usize, usize) {
            self.0.size()
        }

        fn row<'s>(
            &'s self,
            row: usize,
            columns: Range<usize>,
            scratch: &'s mut Vec<f64>,
        ) -> &'s [f64] {
            self.0.slice(row, columns.clone()).and_then(Element::as_doubles).unwrap_or_else(|| {
                scratch.clear();
                scratch.extend(self.0.elements(row, columns).map(Into::into));
                scratch
            })
        }

        fn row_f32(&self, row: usize, columns: Range<usize>) -> Option<&[f32]> {
            self.0.slice(row, columns).and_then(Element::as_singles)
        }
    }
}

#[cfg(feature = "faer")]
mod of_faer {
    use std::ops::Range;

    use faer::MatRef;
    use seqot_core::Cost;

    use super::lines::{Element, Lines};

    impl<T: Element> Lines for MatRef<'_, T> {
        type Element = T;

        fn size(&self) -> (usize, usize) {
            self.shape()
        }

        fn slice(&self, line: usize, part: Range<usize>) -> Option<&[T]> {
            Some(self.row(line).subcols(part.start, part.len()).try_as_row_major()?.as_slice())
        }

        fn elements(&self, line: usize, part: Range<usize>) -> impl Iterator<Item = T> {
            self.row(line).subcols(part.start, part.len()).iter().copied()
        }
    }

    fn cost<T: Element>(view: MatRef<'_, T>) -> Cost<'_> {
        let by_rows = view.col_stride().abs() <= view.row_stride().abs();
        if by_rows { view.into_rows() } else { view.transpose().into_rows().transposed() }
    }

    impl<'a> super::IntoCost<'a> for MatRef<'a, f64> {
        fn into_cost(self) -> Cost<'a> {
            cost(self)
        }
    }

    impl<'a> super::IntoCostF32<'a> for MatRef<'a, f32> {
        fn into_cost_f32(self) -> Cost<'a> {
            cost(self)
        }
    }
}

#[cfg(feature = "ndarray")]
mod of_ndarray {
    use std::ops::Range;

    use ndarray::{ArrayView2, Axis};
    use seqot_core::Cost;

    use super::lines::{Element, Lines};

    impl<T: Element> Lines for ArrayView2<'_, T> {
        type Element = T;

        fn size(&self) -> (usize, usize) {
            self.dim()
        }

        fn slice(&self, line: usize, part: Range<usize>) -> Option<&[T]> {
            self.row(line).slice_axis_move(Axis(0), part.into()).to_slice()
        }

        fn elements(&self, line: usize, part: Range<usize>) -> impl Iterator<Item = T> {
            self.row(line).slice_axis_move(Axis(0), part.into()).into_iter().copied()
        }
    }

    fn cost<T: Element>(view: ArrayView2<'_, T>) -> Cost<'_> {
        let by_rows = view.strides()[1].abs() <= view.strides()[0].abs();
        if by_rows { view.into_rows() } else { view.reversed_axes().into_rows().transposed() }
    }

    impl<'a> super::IntoCost<'a> for ArrayView2<'a, f64> {
        fn into_cost(self) -> Cost<'a> {
            cost(self)
        }
    }

    impl<'a> super::IntoCostF32<'a> for ArrayView2<'a, f32> {
        fn into_cost_f32(self) -> Cost<'a> {
            cost(self)
        }
    }
}

#[cfg(feature = "nalgebra")]
mod of_nalgebra {
    use std::ops::Range;

    use nalgebra::{DMatrix, Dim, MatrixView};
    use seqot_core::Cost;

    use super::lines::{Element, Lines};

    /// nalgebra stores by columns, so those are the lines.
    impl<E: Element, R: Dim, C: Dim, S: Dim, T: Dim> Lines for MatrixView<'_, E, R, C, S, T> {
        type Element = E;

        fn size(&self) -> (usize, usize) {
            (self.ncols(), self.nrows())
        }

        fn slice(&self, _: usize, _: Range<usize>) -> Option<&[E]> {
            None
        }

        fn elements(&self, line: usize, part: Range<usize>) -> impl Iterator<Item = E> {
            part.map(move |row| self[(row, line)])
        }
    }

    fn owned<E: seqot_core::Real>(matrix: &DMatrix<E>) -> Cost<'_> {
        let columns = Cost::in_place(matrix.ncols(), matrix.nrows(), matrix.as_slice());
        columns.expect("a matrix fills its own shape").transposed()
    }

    impl<'a, R: Dim, C: Dim, S: Dim, T: Dim> super::IntoCost<'a> for MatrixView<'a, f64, R, C, S, T> {
        fn into_cost(self) -> Cost<'a> {
            self.into_rows().transposed()
        }
    }

    impl<'a, R: Dim, C: Dim, S: Dim, T: Dim> super::IntoCostF32<'a>
        for MatrixView<'a, f32, R, C, S, T>
    {
        fn into_cost_f32(self) -> Cost<'a> {
            self.into_rows().transposed()
        }
    }

    impl<'a> super::IntoCost<'a> for &'a DMatrix<f64> {
        fn into_cost(self) -> Cost<'a> {
            owned(self)
        }
    }

    impl<'a> super::IntoCostF32<'a> for &'a DMatrix<f32> {
        fn into_cost_f32(self) -> Cost<'a> {
            owned(self)
        }
    }
}
