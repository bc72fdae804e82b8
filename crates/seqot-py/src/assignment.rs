//! Pairing rows with columns.

use numpy::PyArray1;
use pyo3::prelude::*;

use crate::Checked;
use crate::cost::Matrix;
use crate::problem::Problem;
use crate::solution::Solution;

type Indices<'py> = Bound<'py, PyArray1<isize>>;

#[pyclass(frozen, module = "seqot._native")]
pub(crate) struct Assignment(seqot::Assignment<'static>);

#[pymethods]
impl Assignment {
    #[new]
    fn new(matrix: Matrix<'_>, maximize: bool) -> Checked<Self> {
        let cost = matrix.cost()?;
        Ok(Self(match maximize {
            true => seqot::Assignment::most_profitable(&cost)?,
            false => seqot::Assignment::cheapest(cost)?,
        }))
    }

    fn problem(&self) -> Problem {
        self.0.problem().clone().into()
    }

    /// The rows and the columns of the pairs, if `solution` is solved.
    fn pairs<'py>(
        &self,
        py: Python<'py>,
        solution: &Solution,
    ) -> Option<(Indices<'py>, Indices<'py>)> {
        let pairs = self.0.pairs(&solution.0)?;
        let rows = PyArray1::from_iter(py, pairs.iter().map(|pair| pair.0 as isize));
        let columns = PyArray1::from_iter(py, pairs.iter().map(|pair| pair.1 as isize));
        Some((rows, columns))
    }
}
