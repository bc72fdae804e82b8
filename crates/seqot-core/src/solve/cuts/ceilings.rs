//! Moving nodes until given edges carry no more than a ceiling, as a c-transform does.

use super::balance::LOG_NOTHING;
use super::graph::{Edge, Graph};
use crate::presolve::inspect::Inspection;
use crate::wide::Wide;

/// The edges of nodes on no path from supply to demand. They take no part in the sweeps, and are
/// closed afterwards.
pub struct IdleEdges {
    /// The edges into nodes that reach no demand, by head.
    into_dead_ends: Vec<Edge>,
    /// The other edges out of nodes that no supply reaches, by tail.
    from_unreached: Vec<Edge>,
}

impl IdleEdges {
    /// Takes them out of `edges`.
    pub fn take(edges: &mut Vec<Edge>, found: &Inspection) -> Self {
        let has = |node: usize, potential: f64| found.start.values.get(node) == Some(&potential);
        let mut into_dead_ends: Vec<Edge> =
            edges.extract_if(.., |edge| has(edge.head, f64::INFINITY)).collect();
        let mut from_unreached: Vec<Edge> =
            edges.extract_if(.., |edge| has(edge.tail, f64::NEG_INFINITY)).collect();
        into_dead_ends.sort_by_key(|edge| edge.head);
        from_unreached.sort_by_key(|edge| edge.tail);
        Self { into_dead_ends, from_unreached }
    }

    /// Moves the idle nodes until these edges carry nothing. Each is settled before those beyond it.
    pub fn close(&self, potentials: &mut [Wide]) {
        raise_heads(self.into_dead_ends.iter(), potentials, LOG_NOTHING);
        lower_tails(self.from_unreached.iter().rev(), potentials, LOG_NOTHING);
    }
}

/// Moves what makes edges carry more than `mass` along the routes, into the toll of a capacity or the
/// price of a fixed mass. Sweeps would only pass it from edge to edge, for the square of a route's length.
pub fn drain_floods(graph: &Graph, potentials: &mut [Wide], mass: f64) {
    let ground = graph.nodes() - 1;
    let mut edges: Vec<&Edge> =
        graph.edges.iter().filter(|edge| edge.capacity.is_infinite()).collect();
    edges.sort_by_key(|edge| (edge.tail != ground, edge.tail));
    let forward = edges.iter().copied();
    raise_heads(forward.clone().filter(|edge| edge.head != ground), potentials, mass.ln());
    lower_tails(forward.rev().filter(|edge| edge.tail != ground), potentials, mass.ln());
}

fn raise_heads<'g>(edges: impl Iterator<Item = &'g Edge>, potentials: &mut [Wide], log_most: f64) {
    for edge in edges {
        let gap = gap(edge, potentials, log_most);
        potentials[edge.head] += &gap;
    }
}

fn lower_tails<'g>(edges: impl Iterator<Item = &'g Edge>, potentials: &mut [Wide], log_most: f64) {
    for edge in edges {
        let gap = gap(edge, potentials, log_most);
        potentials[edge.tail] -= &gap;
    }
}

/// How far the reduced cost of `edge` must rise before it carries no more than `exp(log_most)`.
fn gap(edge: &Edge, potentials: &[Wide], log_most: f64) -> Wide {
    let mut gap = Wide::from(edge.softness * (edge.log_scale - log_most));
    gap -= &edge.reduced_cost(potentials);
    if gap.to_f64() > 0.0 { gap } else { Wide::default() }
}
