//! A network that is given as columns of arcs and of nodes.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use seqot::{Lane, Node, Site};

use crate::problem::Problem;
use crate::solution::{Solution, Vector};
use crate::{Checked, malformed};

fn slices<'c, T: numpy::Element, const N: usize>(
    columns: &'c [PyReadonlyArray1<'_, T>; N],
    len: usize,
) -> Checked<[&'c [T]; N]> {
    let slices = columns.each_ref().map(|column| column.as_slice().unwrap_or_default());
    let is_whole = slices.iter().all(|column| column.len() == len);
    is_whole
        .then_some(slices)
        .ok_or_else(|| malformed("the columns of a table differ in length".into()))
}

#[pyclass(frozen, module = "seqot._native")]
pub(crate) struct Graph(seqot::Graph);

#[pymethods]
impl Graph {
    /// The supply, demand, capacity and cost of the nodes; the tail and head of the arcs; and their
    /// cost, lower bound and capacity.
    #[new]
    fn new(
        nodes: [PyReadonlyArray1<'_, f64>; 4],
        ends: [PyReadonlyArray1<'_, usize>; 2],
        arcs: [PyReadonlyArray1<'_, f64>; 3],
    ) -> Checked<Self> {
        let [supply, demand, capacity, cost] = slices(&nodes, nodes[0].as_array().len())?;
        let sites = Vec::from_iter((0..supply.len()).map(|at| {
            let mut site = Site::new(supply[at], demand[at]);
            site.capacity = capacity[at];
            site.cost = cost[at];
            site
        }));
        let [tails, heads] = slices(&ends, ends[0].as_array().len())?;
        let [cost, lower, capacity] = slices(&arcs, tails.len())?;
        let lane =
            |at: usize| Lane::new(tails[at], heads[at], cost[at]).bounded(lower[at], capacity[at]);
        Ok(Self(seqot::Graph::new(sites, Vec::from_iter((0..tails.len()).map(lane)))?))
    }

    #[pyo3(signature = (*, normalize=false, surplus=false, shortage=false, maximize=false))]
    fn problem(
        &self,
        normalize: bool,
        surplus: bool,
        shortage: bool,
        maximize: bool,
    ) -> Checked<Problem> {
        let builder = self.0.problem().normalize(normalize).surplus(surplus);
        Ok(builder.shortage(shortage).maximize(maximize).build()?.into())
    }

    /// The number of the node at each `(layer, index)`.
    fn sites(&self, places: Vec<(usize, usize)>) -> Vec<usize> {
        let site = |(layer, index): (usize, usize)| self.0.layers().get(layer)?.get(index).copied();
        places.into_iter().filter_map(site).collect()
    }

    fn flows<'py>(&self, py: Python<'py>, solution: &Solution) -> Vector<'py> {
        PyArray1::from_vec(py, solution.0.lane_flows(&self.0))
    }

    fn shadow_prices<'py>(&self, py: Python<'py>, solution: &Solution) -> Vector<'py> {
        let lanes = (0..self.0.legs().len())
            .flat_map(|leg| self.0.lanes_of(leg).map(move |lane| (leg, lane)));
        let mut prices = Vec::from_iter(
            lanes.map(|(leg, (lane, j, k))| (lane, solution.0.shadow_price(leg, j, k))),
        );
        prices.sort_unstable_by_key(|&(lane, _)| lane);
        PyArray1::from_iter(py, prices.into_iter().map(|(_, price)| price))
    }

    /// The columns that a feasible solution has for the nodes, by their headings in `nodes.csv`.
    fn node_columns<'py>(
        &self,
        py: Python<'py>,
        solution: &Solution,
    ) -> Vec<(&'static str, Vector<'py>)> {
        let solution = &solution.0;
        let column = |of: &dyn Fn(Node) -> f64| {
            PyArray1::from_iter(py, self.0.nodes().iter().map(|&node| of(node)))
        };
        let by_layer = |layers: &[Vec<f64>]| column(&|node| layers[node.layer][node.index]);
        vec![
            ("flow", by_layer(solution.throughput())),
            ("shadow_price", by_layer(solution.tolls())),
            ("potential", by_layer(solution.potentials())),
            ("unused", column(&|node| solution.unused_at(node))),
            ("unmet", column(&|node| solution.unmet_at(node))),
            ("supply_price", by_layer(&solution.supply_prices())),
        ]
    }
}
