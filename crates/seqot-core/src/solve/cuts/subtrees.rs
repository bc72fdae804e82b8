//! The cuts below each edge of the stiffest spanning forest.
//!
//! A long route needs a steady fall of the potentials, to which clusters come only by many small steps.
//! The cut below an edge of the route sets the flow of that edge alone, so one sweep settles them all.

use super::clusters::Cut;
use super::graph::{Edge, Graph, Slope};
use crate::SparseMatrix;
use crate::sparse::{inverse, leader};
use crate::wide::Wide;

/// Finding each cut reads all edges. This many reads in a sweep take about a tenth of a second.
const MOST_READS: usize = 50_000_000;

pub fn can_afford(graph: &Graph) -> bool {
    graph.nodes() * (graph.nodes() + graph.edges.len()) <= MOST_READS
}

/// The cut around each node and all below it, from the leaves up.
pub fn cuts<'g>(graph: &'g Graph, potentials: &[Wide]) -> impl Iterator<Item = Cut> + use<'g> {
    let (order, sizes) = preorder(&stiffest_forest(graph, potentials));
    let places = inverse(&order);
    let cuts = (0..order.len()).rev().map(move |first| {
        let span = first..first + sizes[order[first] as usize];
        let members = order[span.clone()].iter().map(|&node| node as usize).collect();
        let mut cut = Cut { members, ..Cut::default() };
        for (number, edge) in graph.edges.iter().enumerate() {
            match [edge.tail, edge.head].map(|end| span.contains(&(places[end] as usize))) {
                [true, false] => cut.leaving.push(number),
                [false, true] => cut.entering.push(number),
                _ => {}
            }
        }
        cut
    });
    cuts.filter(Cut::has_edge)
}

/// The neighbours of each node in the forest, by Kruskal's algorithm.
fn stiffest_forest(graph: &Graph, potentials: &[Wide]) -> SparseMatrix {
    let with_stiffness = |edge| (edge, Edge::log_stiffness(edge, potentials, Slope::Secant));
    let mut edges: Vec<_> = graph.edges.iter().map(with_stiffness).collect();
    edges.sort_by(|x, y| y.1.total_cmp(&x.1));
    let mut leaders: Vec<usize> = (0..graph.nodes()).collect();
    let mut joined = Vec::new();
    for (edge, _) in edges {
        let [of_tail, of_head] = [edge.tail, edge.head].map(|end| leader(&mut leaders, end));
        if of_tail != of_head {
            leaders[of_tail] = of_head;
            joined.extend([(edge.tail, edge.head, 0.0), (edge.head, edge.tail, 0.0)]);
        }
    }
    SparseMatrix::bucketed(graph.nodes(), graph.nodes(), joined.into_iter())
}

/// The nodes with each subtree in one run, and the size of each node's. The ground is a root.
fn preorder(neighbours: &SparseMatrix) -> (Vec<u32>, Vec<usize>) {
    let nodes = neighbours.shape().0;
    let mut order = Vec::with_capacity(nodes);
    let mut parents = vec![None; nodes];
    let mut sizes = vec![0; nodes];
    let mut waiting: Vec<(usize, Option<usize>)> = (0..nodes).map(|root| (root, None)).collect();
    while let Some((node, parent)) = waiting.pop() {
        if sizes[node] == 0 {
            sizes[node] = 1;
            parents[node] = parent;
            order.push(node as u32);
            waiting.extend(neighbours.row(node).0.iter().map(|&next| (next as usize, Some(node))));
        }
    }
    for node in order.iter().rev().map(|&node| node as usize) {
        if let Some(parent) = parents[node] {
            sizes[parent] += sizes[node];
        }
    }
    (order, sizes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Cost, Problem};

    #[test]
    fn one_sweep_settles_long_routes_of_any_mass() {
        const EPSILON: f64 = 0.05;
        let masses = [1e-9, 3.0];
        let lanes = Cost::row_major(2, 2, vec![7.0, f64::INFINITY, f64::INFINITY, -2.0]).unwrap();
        let problem = Problem::chain(vec![lanes; 200]).supply(masses).demand(masses);
        let graph = Graph::new(&problem.build().unwrap(), EPSILON);
        let mut potentials = vec![Wide::default(); graph.nodes()];
        cuts(&graph, &potentials)
            .for_each(|cut| super::super::settle(&graph, &cut, &mut potentials));
        for (edge, mass) in graph.edges.iter().zip(masses.iter().cycle()) {
            let log_flow = edge.flow(edge.reduced_cost(&potentials).to_f64()).log_rest;
            assert!((log_flow - mass.ln()).abs() < 1e-9, "{log_flow} for {mass}");
        }
    }
}
