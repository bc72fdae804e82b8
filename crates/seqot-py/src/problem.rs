//! A diagram with its masses and rules.

use std::collections::BTreeMap;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use seqot::{Node, ProblemBuilder};

use crate::cost::{Cost, Diagram, Matrix};
use crate::{Checked, count, malformed};

/// Values by layer, which counts from the end if it is negative.
type ByLayer<'py> = BTreeMap<i64, PyReadonlyArray1<'py, f64>>;
type Bounds = BTreeMap<i64, Vec<(i64, i64, f64, f64)>>;
type Setter = fn(ProblemBuilder<'static>, usize, Vec<f64>) -> ProblemBuilder<'static>;

#[pyclass(frozen, module = "seqot._native")]
pub(crate) struct Problem(pub seqot::Problem<'static>);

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
        Ok(Self(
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

    /// One dense leg with no limits, which is the commonest call.
    #[staticmethod]
    #[pyo3(signature = (matrix, a, b, *, normalize=false, surplus=false, soft_supply=None, soft_demand=None))]
    fn of_matrix(
        matrix: Matrix<'_>,
        a: Option<PyReadonlyArray1<'_, f64>>,
        b: Option<PyReadonlyArray1<'_, f64>>,
        normalize: bool,
        surplus: bool,
        soft_supply: Option<f64>,
        soft_demand: Option<f64>,
    ) -> Checked<Self> {
        let mut builder = seqot::Problem::chain([matrix.cost()?]);
        if let Some(a) = a {
            builder = builder.supply(a.as_array().to_vec());
        }
        if let Some(b) = b {
            builder = builder.demand(b.as_array().to_vec());
        }
        let builder = builder.normalize(normalize).surplus(surplus);
        Ok(Self(builder.soft_supply(soft_supply).soft_demand(soft_demand).build()?))
    }
}
