//! Nodes on no path from supply to demand. They take no part in the sweeps, and are priced afterwards.

use super::balance::LOG_NOTHING;
use super::graph::Edge;
use crate::presolve::inspect::Inspection;
use crate::wide::Wide;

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
        for edge in &self.into_dead_ends {
            let gap = gap_to_empty(edge, potentials);
            potentials[edge.head] += &gap;
        }
        for edge in self.from_unreached.iter().rev() {
            let gap = gap_to_empty(edge, potentials);
            potentials[edge.tail] -= &gap;
        }
    }
}

/// How far the reduced cost of `edge` must rise before it carries nothing.
fn gap_to_empty(edge: &Edge, potentials: &[Wide]) -> Wide {
    let mut gap = Wide::from(edge.softness * (edge.log_scale - LOG_NOTHING));
    gap -= &edge.reduced_cost(potentials);
    if gap.to_f64() > 0.0 { gap } else { Wide::default() }
}
