//! The plain dense backend that seqot's other backends are checked against.
//!
//! It is slow and obviously right. Dense legs are nalgebra matrices of `f64`, computed entry by
//! entry with the standard library's `exp`, never truncated, on one thread. Legs given as sparse
//! arcs use the core's provided methods, since a dense matrix of them need not fit in memory.

use nalgebra::{DMatrix, DVectorView, DVectorViewMut};
use seqot_core::backend::{Gibbs, Kernel, Precision, Sums, Survey};
use seqot_core::{Cost, Error, LinearBackend, zeroed_matrix};

/// The reference backend.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Reference;

impl Reference {
    /// The backend; it has no options.
    pub fn new() -> Self {
        Self
    }
}

struct Matrix(DMatrix<f64>);

impl Kernel for Matrix {
    fn apply(&mut self, v: &[f64], kv: &mut [f64]) {
        let (rows, columns) = self.0.shape();
        self.0.mul_to(
            &DVectorView::from_slice(v, columns),
            &mut DVectorViewMut::from_slice(kv, rows),
        );
    }

    fn apply_transposed(&mut self, u: &[f64], ktu: &mut [f64]) {
        let (rows, columns) = self.0.shape();
        self.0.tr_mul_to(
            &DVectorView::from_slice(u, rows),
            &mut DVectorViewMut::from_slice(ktu, columns),
        );
    }
}

fn places(gibbs: &Gibbs<'_>) -> impl Iterator<Item = (usize, usize)> + use<> {
    let (rows, columns) = gibbs.shape();
    (0..rows).flat_map(move |j| (0..columns).map(move |k| (j, k)))
}

impl LinearBackend for Reference {
    fn name(&self) -> &str {
        "reference"
    }

    fn takes_limits(&self) -> bool {
        true
    }

    fn kernel<'a>(&self, gibbs: &Gibbs<'a>, _: Precision) -> Result<Box<dyn Kernel + 'a>, Error> {
        let (rows, columns) = gibbs.shape();
        let mut matrix = DMatrix::from_vec(rows, columns, zeroed_matrix(rows, columns)?);
        places(gibbs).for_each(|(j, k)| matrix[(j, k)] = gibbs.entry(j, k));
        Ok(Box::new(Matrix(matrix)))
    }

    fn sparse_kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        floor: f64,
        most: usize,
    ) -> Option<Box<dyn Kernel + 'a>> {
        gibbs.cost().is_sparse().then(|| Provided.sparse_kernel(gibbs, floor, most))?
    }

    fn survey(&self, gibbs: &Gibbs<'_>) -> Survey {
        if gibbs.cost().is_sparse() {
            return Provided.survey(gibbs);
        }
        let ((rows, columns), mut survey) = (gibbs.potentials(), Survey::default());
        survey.row_peaks = vec![f64::NEG_INFINITY; rows.len()];
        survey.column_peaks = vec![f64::NEG_INFINITY; columns.len()];
        for (j, k) in places(gibbs) {
            let cost = gibbs.cost().get(j, k);
            survey.invalid |= cost.is_nan() || cost == f64::NEG_INFINITY;
            survey.highest = survey.highest.max(cost);
            survey.row_peaks[j] = survey.row_peaks[j].max(columns[k] - (cost - gibbs.offset()));
            survey.column_peaks[k] = survey.column_peaks[k].max(rows[j] - (cost - gibbs.offset()));
        }
        survey
    }

    fn min_plus(&self, cost: &Cost<'_>, right: &[f64], out: &mut [f64], width: usize) {
        if cost.is_sparse() {
            return Provided.min_plus(cost, right, out, width);
        }
        for (j, row) in out.chunks_mut(width).enumerate() {
            for (k, onward) in right.chunks(width).take(cost.shape().1).enumerate() {
                let cost = cost.get(j, k);
                row.iter_mut()
                    .zip(onward)
                    .for_each(|(least, onward)| *least = least.min(cost + onward));
            }
        }
    }

    fn measure(&self, gibbs: &Gibbs<'_>) -> Sums {
        if gibbs.cost().is_sparse() {
            return Provided.measure(gibbs);
        }
        let ((rows, columns), mut sums) = (gibbs.shape(), Sums::default());
        (sums.rows, sums.columns) = (vec![0.0; rows], vec![0.0; columns]);
        for (j, k, entry) in
            places(gibbs).map(|(j, k)| (j, k, gibbs.entry(j, k))).filter(|place| place.2 > 0.0)
        {
            sums.rows[j] += entry;
            sums.columns[k] += entry;
            sums.cost += entry * gibbs.cost().get(j, k);
        }
        sums
    }
}

/// The way to the trait's provided methods from an override.
struct Provided;

impl LinearBackend for Provided {
    fn name(&self) -> &str {
        Reference.name()
    }

    fn kernel<'a>(
        &self,
        gibbs: &Gibbs<'a>,
        precision: Precision,
    ) -> Result<Box<dyn Kernel + 'a>, Error> {
        Reference.kernel(gibbs, precision)
    }
}
