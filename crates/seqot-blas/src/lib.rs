//! A seqot backend on ndarray and the system's BLAS: two `dgemv` a pass.
//!
//! The feature `openblas` links the system's OpenBLAS (Debian: `libopenblas-dev`). For another
//! provider, take the feature `provider` and select it on `blas-src` in the final program:
//!
//! ```toml
//! seqot-blas = { version = "0.1", features = ["provider"] }
//! blas-src = { version = "0.14", features = ["accelerate"] }
//! ```
//!
//! With neither feature the crate is empty, so that a workspace builds without any BLAS.
//! The provider chooses its own threads, such as by `OPENBLAS_NUM_THREADS`. Distances between
//! points in high dimension are formed on as many.

#![cfg(feature = "provider")]

mod threads;

// Only linked: ndarray calls it.
use blas_src as _;
use ndarray::linalg::general_mat_vec_mul;
use ndarray::{Array2, ArrayView1, ArrayViewMut1};
#[cfg(feature = "openblas")]
use openblas_src as _;
use seqot_core::backend::{Gibbs, Kernel, Precision, Workers};
use seqot_core::{Error, LinearBackend, zeroed_matrix};

/// The BLAS backend. Its kernels are always `f64`, because `sgemv` also sums in `f32`.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Blas;

impl Blas {
    /// The backend; it has no options.
    pub fn new() -> Self {
        Self
    }
}

struct Matrix(Array2<f64>);

impl Kernel for Matrix {
    fn apply(&mut self, v: &[f64], kv: &mut [f64]) {
        general_mat_vec_mul(1.0, &self.0, &ArrayView1::from(v), 0.0, &mut ArrayViewMut1::from(kv));
    }

    fn apply_transposed(&mut self, u: &[f64], ktu: &mut [f64]) {
        general_mat_vec_mul(
            1.0,
            &self.0.t(),
            &ArrayView1::from(u),
            0.0,
            &mut ArrayViewMut1::from(ktu),
        );
    }

    fn refill(&mut self, gibbs: &Gibbs<'_>, _: Precision, _: &dyn Workers) -> bool {
        let Some(entries) = self.0.as_slice_mut() else { return false };
        gibbs.write_rows(0, entries, gibbs.shape().1);
        true
    }

    fn add_row(&self, row: usize, weight: f64, sums: &mut [f64]) -> bool {
        ArrayViewMut1::from(sums).scaled_add(weight, &self.0.row(row));
        true
    }
}

impl LinearBackend for Blas {
    fn name(&self) -> &str {
        "blas"
    }

    fn takes_limits(&self) -> bool {
        true
    }

    fn local_workers(&self) -> &dyn Workers {
        &threads::Threads
    }

    fn kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        precision: Precision,
    ) -> Result<Box<dyn Kernel + 'a>, Error> {
        let (rows, columns) = gibbs.shape();
        let entries = Array2::from_shape_vec((rows, columns), zeroed_matrix(rows, columns)?);
        let mut kernel = Matrix(entries.map_err(|error| Error::Backend(error.to_string()))?);
        kernel.refill(gibbs, precision, self.workers());
        Ok(Box::new(kernel))
    }
}
