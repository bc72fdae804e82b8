//! A diagram with its masses and rules.

use std::collections::BTreeMap;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyUntypedArray};
use pyo3::prelude::*;
use seqot::{Node, ProblemBuilder};

use crate::cost::{Cost, Diagram, Matrix};
use crate::solution::Vector;
use crate::{Checked, count, malformed};

/// Values by layer, which counts from the end if it is negative.
type ByLayer<'py> = BTreeMap<i64, PyReadonlyArray1<'py, f64>>;
type Bounds = BTreeMap<i64, Vec<(i64, i64, f64, f64)>>;
/// The supply and the demand; `None` where they are uniform.
type Ends = [Option<Vec<f64>>; 2];
type Setter = fn(ProblemBuilder<'static>, usize, Vec<f64>) -> ProblemBuilder<'static>;

#[pyclass(frozen, module = "seqot._native")]
pub(crate) struct Problem {
    pub core: seqot::Problem<'static>,
    /// The masses that `of_matrix` was given, before any rescaling.
    given: Ends,
}

impl From<seqot::Problem<'static>> for Problem {
    fn from(core: seqot::Problem<'static>) -> Self {
        Self { core, given: [None, None] }
    }
}

/// Whether `given` is an array and no more. A subclass may have a mask or labels.
fn is_plain(given: &Bound<'_, PyAny>) -> bool {
    given.is_exact_instance_of::<PyUntypedArray>()
}

/// A copy of `masses`. `None` unless they are a plain, contiguous vector of float64.
fn copied(masses: &Bound<'_, PyAny>) -> Option<Vec<f64>> {
    masses.cast::<PyArray1<f64>>().ok().filter(|_| is_plain(masses))?.to_vec().ok()
}

#[pymethods]
impl Problem {
    #[new]
    #[pyo3(signature = (
        diagram, skips, masses, *, arc_bounds=None, normalize=false, surplus=false, soft_supply=None, soft_demand=None,
        rounded_masses=false, shortage=false, maximize=false
    ))]
    #[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        diagram: &Diagram,
        skips: Vec<(i64, i64, PyRef<'_, Cost>)>,
        masses: [ByLayer<'_>; 4],
        arc_bounds: Option<Bounds>,
        normalize: bool,
        surplus: bool,
        soft_supply: Option<f64>,
        soft_demand: Option<f64>,
        rounded_masses: bool,
        shortage: bool,
        maximize: bool,
    ) -> Checked<Self> {
        let layers = diagram.0.depth() as i64 + 1;
        let layer = |given: i64| match (-layers..layers).contains(&given) {
            true => Ok(given.rem_euclid(layers) as usize),
            false => Err(malformed(format!("there is no layer {given} among {layers}"))),
        };
        let mut builder = seqot::Problem::diagram(diagram.0.clone());
        for (from, to, cost) in skips {
            builder =
                builder.leg(Node::new(layer(from)?, 0), Node::new(layer(to)?, 0), cost.0.clone());
        }
        let setters: [Setter; 4] = [
            ProblemBuilder::supply_at,
            ProblemBuilder::demand_at,
            ProblemBuilder::capacity,
            ProblemBuilder::marginal,
        ];
        for (set, by_layer) in setters.into_iter().zip(masses) {
            for (&number, values) in &by_layer {
                if number < 0 && by_layer.contains_key(&(number + layers)) {
                    return Err(malformed(format!(
                        "layers {number} and {} are the same",
                        number + layers
                    )));
                }
                builder = set(builder, layer(number)?, values.as_array().to_vec());
            }
        }
        for (leg, bounds) in arc_bounds.unwrap_or_default() {
            let bounds = bounds.into_iter().map(|(j, k, lower, capacity)| {
                Ok((count("a row", j)?, count("a column", k)?, lower, capacity))
            });
            builder =
                builder.arc_bounds(count("a leg", leg)?, bounds.collect::<Checked<Vec<_>>>()?);
        }
        Ok(Self::from(
            builder
                .normalize(normalize)
                .surplus(surplus)
                .soft_supply(soft_supply)
                .soft_demand(soft_demand)
                .rounded_masses(rounded_masses)
                .shortage(shortage)
                .maximize(maximize)
                .build()?,
        ))
    }

    /// One dense leg with no limits, which is the commonest call. `None` if an argument needs converting first.
    #[staticmethod]
    #[pyo3(signature = (matrix, a, b, *, normalize=false, surplus=false, soft_supply=None, soft_demand=None))]
    fn of_matrix(
        matrix: &Bound<'_, PyAny>,
        a: Option<&Bound<'_, PyAny>>,
        b: Option<&Bound<'_, PyAny>>,
        normalize: bool,
        surplus: bool,
        soft_supply: Option<f64>,
        soft_demand: Option<f64>,
    ) -> Checked<Option<Self>> {
        let given = [a, b].map(|masses| masses.and_then(copied));
        let has_masses = given[0].is_some() == a.is_some() && given[1].is_some() == b.is_some();
        let Some(matrix) = Matrix::in_place(matrix).filter(|_| has_masses && is_plain(matrix))
        else {
            return Ok(None);
        };
        let mut builder = seqot::Problem::chain([matrix.cost()?]);
        if let Some(supply) = &given[0] {
            builder = builder.supply(supply.clone());
        }
        if let Some(demand) = &given[1] {
            builder = builder.demand(demand.clone());
        }
        let builder = builder.normalize(normalize).surplus(surplus);
        let core = builder.soft_supply(soft_supply).soft_demand(soft_demand).build()?;
        Ok(Some(Self { core, given }))
    }

    fn given_masses<'py>(&self, py: Python<'py>) -> (Option<Vector<'py>>, Option<Vector<'py>>) {
        let [a, b] = &self.given;
        let vector = |masses: &Vec<f64>| PyArray1::from_slice(py, masses);
        (a.as_ref().map(vector), b.as_ref().map(vector))
    }
}
