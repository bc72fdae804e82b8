//! Costs from NumPy arrays, and their composition.

use numpy::ndarray::Dimension;
use numpy::{
    Element, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray, PyReadonlyArray1,
    PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use seqot::{Points, Real, SparseIndex, SparseMatrix};

use crate::{Checked, Fault, count, malformed};

/// The elements of a contiguous array, read in place.
struct Held<T: 'static> {
    _owner: Py<PyAny>,
    /// Valid while the owner lives, and lent out for no longer.
    values: &'static [T],
}

impl<T: Element> Held<T> {
    fn new(array: &PyReadonlyArray<'_, T, impl Dimension>) -> Checked<Self> {
        let values = array.as_slice().map_err(|fault| malformed(fault.to_string()))?;
        #[allow(unsafe_code)]
        // SAFETY: `Held` keeps a reference to the array, so NumPy neither frees nor resizes its
        // buffer. That the caller writes nothing to it while it is in use is documented.
        let values = unsafe { std::slice::from_raw_parts(values.as_ptr(), values.len()) };
        Ok(Self { _owner: array.as_any().clone().unbind(), values })
    }
}

impl<T> AsRef<[T]> for Held<T> {
    fn as_ref(&self) -> &[T] {
        self.values
    }
}

#[derive(FromPyObject)]
pub(crate) enum Matrix<'py> {
    Double(PyReadonlyArray2<'py, f64>),
    Single(PyReadonlyArray2<'py, f32>),
}

impl<'py> Matrix<'py> {
    /// `None` unless `given` is a matrix of floats that can be read where it is.
    pub fn in_place(given: &Bound<'py, PyAny>) -> Option<Self> {
        fn of<'py, T: Element>(given: &Bound<'py, PyAny>) -> Option<PyReadonlyArray2<'py, T>> {
            let array = given.cast::<PyArray2<T>>().ok()?.try_readonly().ok()?;
            array.as_slice().is_ok().then_some(array)
        }
        of(given).map(Self::Double).or_else(|| of(given).map(Self::Single))
    }

    /// The matrix as dense costs, read in place.
    pub fn cost(&self) -> Checked<seqot::Cost<'static>> {
        match self {
            Self::Double(array) => dense(array),
            Self::Single(array) => dense(array),
        }
    }
}

#[derive(FromPyObject)]
enum Values<'py> {
    Double(PyReadonlyArray1<'py, f64>),
    Single(PyReadonlyArray1<'py, f32>),
}

/// SciPy's `indptr` and `indices`, which have one type.
#[derive(FromPyObject)]
enum Structure<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

pub(crate) fn points(array: &Matrix<'_>) -> Checked<Points<'static>> {
    fn of<T: Element + Real>(array: &PyReadonlyArray2<'_, T>) -> Checked<Points<'static>> {
        let dimensions = array.shape()[1];
        Ok(match array.is_c_contiguous() {
            true => Points::in_place(dimensions, Held::new(array)?),
            false => Points::in_place(dimensions, Vec::from_iter(array.as_array().iter().copied())),
        }?)
    }
    match array {
        Matrix::Double(array) => of(array),
        Matrix::Single(array) => of(array),
    }
}

fn dense<T: Element + Real>(array: &PyReadonlyArray2<'_, T>) -> Checked<seqot::Cost<'static>> {
    let [rows, columns] = [0, 1].map(|axis| array.shape()[axis]);
    Ok(match array.is_c_contiguous() {
        true => seqot::Cost::in_place(rows, columns, Held::new(array)?)?,
        false => seqot::Cost::in_place(columns, rows, Held::new(array)?)?.transposed(),
    })
}

fn compressed<I: Element + SparseIndex>(
    (rows, columns): (usize, usize),
    by_rows: bool,
    [indptr, indices]: [&PyReadonlyArray1<'_, I>; 2],
    values: &Values<'_>,
) -> Checked<seqot::Cost<'static>> {
    let indptr = Held::new(indptr)?;
    let indices = Held::new(indices)?;
    Ok(match (values, by_rows) {
        (Values::Double(x), true) => {
            seqot::Cost::csr(rows, columns, indptr, indices, Held::new(x)?)
        }
        (Values::Single(x), true) => {
            seqot::Cost::csr(rows, columns, indptr, indices, Held::new(x)?)
        }
        (Values::Double(x), false) => {
            seqot::Cost::csc(rows, columns, indptr, indices, Held::new(x)?)
        }
        (Values::Single(x), false) => {
            seqot::Cost::csc(rows, columns, indptr, indices, Held::new(x)?)
        }
    }?)
}

#[pyclass(frozen, module = "seqot._native")]
pub(crate) struct Cost(pub seqot::Cost<'static>);

#[pymethods]
impl Cost {
    #[staticmethod]
    fn dense(array: Matrix<'_>) -> Checked<Self> {
        array.cost().map(Self)
    }

    #[staticmethod]
    fn compressed(
        shape: (usize, usize),
        by_rows: bool,
        structure: Structure<'_>,
        values: Values<'_>,
    ) -> Checked<Self> {
        match &structure {
            Structure::Narrow(indptr, indices) => {
                compressed(shape, by_rows, [indptr, indices], &values)
            }
            Structure::Wide(indptr, indices) => {
                compressed(shape, by_rows, [indptr, indices], &values)
            }
        }
        .map(Self)
    }

    #[staticmethod]
    fn sparse(
        shape: (usize, usize),
        rows: PyReadonlyArray1<'_, usize>,
        columns: PyReadonlyArray1<'_, usize>,
        values: PyReadonlyArray1<'_, f64>,
    ) -> Checked<Self> {
        let entries = rows.as_array().into_iter().zip(columns.as_array()).zip(values.as_array());
        Ok(Self(seqot::Cost::sparse(SparseMatrix::from_entries(
            shape.0,
            shape.1,
            entries.map(|((&j, &k), &cost)| (j, k, cost)),
        )?)))
    }

    #[staticmethod]
    fn between(x: Matrix<'_>, y: Matrix<'_>, metric: &str, rate: f64) -> Checked<Self> {
        Ok(Self(seqot::Cost::between_at_rate(&points(&x)?, &points(&y)?, metric.parse()?, rate)?))
    }

    fn to_dense<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let costs = py.detach(|| self.0.to_dense()).map_err(Fault)?;
        PyArray1::from_vec(py, costs).reshape(self.0.shape())
    }

    #[staticmethod]
    fn grid(shape: Vec<usize>, spacing: Vec<f64>, metric: &str) -> Checked<Self> {
        Ok(Self(seqot::Cost::grid(&shape, &spacing, metric.parse()?)?))
    }
}

#[pyclass(frozen, module = "seqot._native")]
pub(crate) struct Diagram(pub seqot::Diagram<'static>);

#[pymethods]
impl Diagram {
    #[staticmethod]
    fn leg(cost: &Cost) -> Self {
        Self(seqot::Diagram::leg(cost.0.clone()))
    }

    #[staticmethod]
    fn identity(wires: i64) -> Checked<Self> {
        Ok(Self(seqot::Diagram::identity(count("the number of wires", wires)?)?))
    }

    #[staticmethod]
    fn sequence(parts: Vec<PyRef<'_, Self>>) -> Checked<Self> {
        let mut parts = parts.iter().map(|part| part.0.clone());
        let first = parts.next().ok_or(seqot::Error::NoLegs)?;
        Ok(Self(parts.try_fold(first, seqot::Diagram::then)?))
    }

    #[staticmethod]
    fn beside(parts: Vec<PyRef<'_, Self>>) -> Checked<Self> {
        let whole = parts.iter().map(|part| part.0.clone()).reduce(seqot::Diagram::beside);
        whole.map(Self).ok_or_else(|| malformed("`beside` needs at least one part".into()))
    }
}
