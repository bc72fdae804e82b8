//! `seqot._native`: conversions between Python and the `seqot` crate, which does all the checking.

#![cfg(feature = "python")]

mod allocator;
mod assignment;
mod cost;
mod divergence;
mod graph;
mod problem;
mod reuse;
mod run;
mod solution;

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

/// An error of the library, on its way to Python.
struct Fault(seqot::Error);

type Checked<T> = Result<T, Fault>;

impl From<seqot::Error> for Fault {
    fn from(error: seqot::Error) -> Self {
        Self(error)
    }
}

impl From<Fault> for PyErr {
    fn from(Fault(error): Fault) -> Self {
        match error {
            seqot::Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
            seqot::Error::Unbounded { ref cycle, .. } | seqot::Error::Cycle { ref cycle, .. } => {
                // The package puts the names of the nodes in place of these.
                let fault = PyValueError::new_err(error.to_string());
                let noted =
                    Python::attach(|py| fault.value(py).setattr("cycle", solution::places(cycle)));
                noted.err().unwrap_or(fault)
            }
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}

fn malformed(message: String) -> Fault {
    Fault(seqot::Error::Malformed(message))
}

/// A count that Python may have given as negative.
fn count(name: &str, value: i64) -> Checked<usize> {
    value
        .try_into()
        .map_err(|_| malformed(format!("{name} is {value}, but it must not be negative")))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::assignment::Assignment;
    #[pymodule_export]
    use crate::cost::{Cost, Diagram};
    #[pymodule_export]
    use crate::divergence::Divergence;
    #[pymodule_export]
    use crate::graph::Graph;
    #[pymodule_export]
    use crate::problem::Problem;
    #[pymodule_export]
    use crate::reuse::Reused;
    #[pymodule_export]
    use crate::run::Solver;
    #[pymodule_export]
    use crate::solution::Solution;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
