//! The work that factors are weighed against.
//!
//! Choices follow counted work, never the clock, so that runs repeat. Work is counted in the time
//! that a pass takes over one dense entry.

use crate::dual::scaling::Scaling;

/// The work of one iteration on each node's vectors, and on each arc with bounds.
const NODE_WORK: f64 = 80.0;
/// The work of extracting, ordering and analysing one entry of the Laplacian.
pub const ENTRY_WORK: f64 = 700.0;

pub fn iteration_work(scaling: &Scaling<'_, '_>) -> f64 {
    let threads = scaling.engine.backend.workers().share(scaling.work);
    (scaling.work / threads) as f64 + NODE_WORK * (scaling.x.len() + scaling.bounded.len()) as f64
}
