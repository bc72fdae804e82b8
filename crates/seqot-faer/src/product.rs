//! faer's matrix product.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use seqot_core::backend::Tile;

fn view(Tile { values, shape: (rows, columns), strides }: Tile<'_>) -> MatRef<'_, f64> {
    match strides {
        (stride, 1) if stride >= columns => {
            MatRef::from_row_major_slice_with_stride(values, rows, columns, stride)
        }
        (_, stride) => MatRef::from_column_major_slice_with_stride(values, rows, columns, stride),
    }
}

pub(crate) fn product(left: Tile<'_>, right: Tile<'_>, out: &mut [f64]) {
    let out = MatMut::from_row_major_slice_mut(out, left.shape.0, right.shape.1);
    matmul(out, Accum::Replace, view(left), view(right), 1.0, Par::Seq);
}
