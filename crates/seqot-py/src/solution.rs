//! A solution, as numbers and arrays.

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use seqot::{Metric, Node, Snapshot, Status};

use crate::cost::{Matrix, points};
use crate::problem::Problem;
use crate::{Checked, Fault, count, malformed};

pub(crate) type Vector<'py> = Bound<'py, PyArray1<f64>>;
type Place = (usize, usize);

fn vectors<'py>(py: Python<'py>, layers: &[Vec<f64>]) -> Vec<Vector<'py>> {
    layers.iter().map(|layer| PyArray1::from_slice(py, layer)).collect()
}

pub(crate) fn places(nodes: &[Node]) -> Vec<Place> {
    nodes.iter().map(|node| (node.layer, node.index)).collect()
}

#[pyclass(frozen, module = "seqot._native")]
pub(crate) struct Solution(pub seqot::Solution<'static>);

impl Solution {
    fn plan(&self, leg: usize) -> Checked<&seqot::Plan<'static>> {
        self.0.plans().get(leg).ok_or_else(|| malformed(format!("there is no plan {leg}")))
    }
}

#[pymethods]
impl Solution {
    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let fields = PyDict::new(py);
        let solution = &self.0;
        let figures = [
            (intern!(py, "cost"), Some(solution.cost())),
            (intern!(py, "objective"), solution.objective()),
            (intern!(py, "dual_value"), solution.dual_value()),
            (intern!(py, "lower_bound"), solution.lower_bound()),
            (intern!(py, "residual"), Some(solution.residual())),
            (intern!(py, "epsilon"), solution.epsilon()),
            (intern!(py, "mass"), Some(solution.problem().mass())),
            (intern!(py, "seconds"), Some(solution.elapsed().as_secs_f64())),
        ];
        figures.into_iter().try_for_each(|(name, figure)| fields.set_item(name, figure))?;
        // Few problems have these, and the class has `None` for them.
        let rare = [("upper_bound", solution.upper_bound()), ("unmet", solution.unmet())];
        for (name, figure) in rare.into_iter().filter(|(_, figure)| figure.is_some()) {
            fields.set_item(name, figure)?;
        }
        fields.set_item(intern!(py, "status"), solution.status().name())?;
        fields.set_item(intern!(py, "leg_costs"), solution.leg_costs())?;
        fields.set_item(intern!(py, "iterations"), solution.iterations())?;
        fields.set_item(intern!(py, "passes"), solution.passes())?;
        match solution.status() {
            Status::Stopped(reason) => fields.set_item("reason", reason.name())?,
            Status::Infeasible(proof) => {
                let blocking = PyDict::new(py);
                for (name, nodes) in [
                    ("sources", &proof.sources),
                    ("sinks", &proof.sinks),
                    ("bottlenecks", &proof.bottlenecks),
                ] {
                    blocking.set_item(name, places(nodes))?;
                }
                blocking.set_item(
                    "arcs",
                    proof
                        .arcs
                        .iter()
                        .map(|&(tail, head)| places(&[tail, head]))
                        .collect::<Vec<_>>(),
                )?;
                for (name, total) in [
                    ("supply", proof.supply),
                    ("demand", proof.demand),
                    ("capacity", proof.capacity),
                ] {
                    blocking.set_item(name, total)?;
                }
                fields.set_item("blocking", blocking)?;
                fields.set_item("shortfall", proof.shortfall)?;
            }
            _ => {}
        }
        Ok(fields)
    }

    fn potentials<'py>(&self, py: Python<'py>) -> Vec<Vector<'py>> {
        vectors(py, self.0.potentials())
    }

    fn tolls<'py>(&self, py: Python<'py>) -> Vec<Vector<'py>> {
        vectors(py, self.0.tolls())
    }

    fn throughput<'py>(&self, py: Python<'py>) -> Vec<Vector<'py>> {
        vectors(py, self.0.throughput())
    }

    fn mass_gradients<'py>(&self, py: Python<'py>) -> (Vec<Vector<'py>>, Vec<Vector<'py>>) {
        (vectors(py, &self.0.supply_gradient()), vectors(py, &self.0.demand_gradient()))
    }

    /// The nodes of the first row and the first column of a leg.
    fn ends(&self, leg: usize) -> Checked<Vec<Place>> {
        let leg = self.plan(leg).map(|_| &self.0.problem().legs()[leg])?;
        Ok(places(&[leg.tail(0), leg.head(0)]))
    }

    fn dense_plan<'py>(&self, py: Python<'py>, leg: usize) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let plan = self.plan(leg)?;
        PyArray1::from_vec(py, py.detach(|| plan.to_dense()).map_err(Fault)?).reshape(plan.shape())
    }

    /// The values, columns and row starts of CSR, and the shape.
    #[allow(clippy::type_complexity, reason = "SciPy's own arguments")]
    fn sparse_plan<'py>(
        &self,
        py: Python<'py>,
        leg: usize,
        threshold: f64,
    ) -> Checked<((Vector<'py>, Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<i64>>), Place)> {
        let plan = self.plan(leg)?;
        let flows = py.detach(|| plan.to_sparse(threshold));
        let (starts, columns, values) = flows.parts();
        let columns = PyArray1::from_iter(py, columns.iter().map(|&k| i64::from(k)));
        Ok((
            (
                PyArray1::from_slice(py, values),
                columns,
                PyArray1::from_iter(py, starts.iter().map(|&at| at as i64)),
            ),
            plan.shape(),
        ))
    }

    fn point_gradients<'py>(
        &self,
        py: Python<'py>,
        leg: usize,
        x: Matrix<'_>,
        y: Matrix<'_>,
        metric: &str,
    ) -> Checked<Vec<Vector<'py>>> {
        let plan = self.plan(leg)?;
        let from = points(&x)?;
        let to = points(&y)?;
        let metric = metric.parse::<Metric>()?;
        Ok(vectors(py, &py.detach(|| metric.gradients(plan, &from, &to))?))
    }

    fn couple<'py>(
        &self,
        py: Python<'py>,
        values: Vec<f64>,
        forward: bool,
    ) -> Checked<Vector<'py>> {
        let coupling = self.0.coupling();
        let (ends, name) =
            if forward { (coupling.sources(), "sources") } else { (coupling.sinks(), "sinks") };
        if values.len() != ends.len() {
            return Err(malformed(format!(
                "there are {} values for {} {name}",
                values.len(),
                ends.len()
            )));
        }
        Ok(PyArray1::from_vec(
            py,
            py.detach(|| {
                if forward { coupling.apply_transposed(&values) } else { coupling.apply(&values) }
            }),
        ))
    }

    fn heaviest_routes(&self, py: Python<'_>, most: i64) -> Checked<Vec<(Vec<Place>, f64, f64)>> {
        let most = count("the number of routes", most)?;
        let routes = py.detach(|| self.0.heaviest_routes(most)).into_iter();
        Ok(routes.map(|route| (places(&route.nodes), route.flow, route.unit_cost)).collect())
    }

    fn save(&self) -> Checked<Vec<u8>> {
        let mut bytes = Vec::new();
        ciborium::into_writer(&self.0.snapshot(), &mut bytes)
            .map_err(|error| malformed(error.to_string()))?;
        Ok(bytes)
    }

    #[staticmethod]
    fn restore(problem: &Problem, saved: &[u8]) -> Checked<Self> {
        let snapshot: Snapshot = ciborium::from_reader(saved)
            .map_err(|error| malformed(format!("the saved result is damaged: {error}")))?;
        Ok(Self(snapshot.restore(&problem.core)?))
    }
}
