//! The Sinkhorn divergence.

use numpy::PyArray1;
use pyo3::prelude::*;

use crate::Checked;
use crate::cost::{Matrix, points};
use crate::problem::Problem;
use crate::solution::{Solution, Vector};

#[pyclass(frozen, module = "seqot._native")]
pub(crate) struct Divergence(seqot::Divergence<'static>);

#[pymethods]
impl Divergence {
    #[new]
    fn new(terms: [PyRef<'_, Solution>; 3]) -> Checked<Self> {
        Ok(Self(seqot::Divergence::new(terms.map(|term| term.0.clone()))?))
    }

    #[staticmethod]
    fn problems(problem: &Problem) -> Checked<[Problem; 3]> {
        Ok(seqot::Divergence::problems(&problem.core)?.map(Problem::from))
    }

    fn value(&self) -> f64 {
        self.0.value()
    }

    fn mass_gradients<'py>(&self, py: Python<'py>) -> [Vector<'py>; 2] {
        py.detach(|| self.0.mass_gradients()).map(|slopes| PyArray1::from_vec(py, slopes))
    }

    fn point_gradient<'py>(
        &self,
        py: Python<'py>,
        x: Matrix<'_>,
        y: Matrix<'_>,
        metric: &str,
        of_sinks: bool,
    ) -> Checked<Vector<'py>> {
        let from = points(&x)?;
        let to = points(&y)?;
        let metric = metric.parse()?;
        let slopes = py.detach(|| match of_sinks {
            true => self.0.sink_gradient(&from, &to, metric),
            false => self.0.source_gradient(&from, &to, metric),
        });
        Ok(PyArray1::from_vec(py, slopes?))
    }
}
