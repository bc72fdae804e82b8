//! Whether the reduction is quicker than the simplex on the whole network.

use seqot_simd::PANEL;

use super::Reduction;

/// Nanoseconds on one thread for a min-plus sum and a stored distance, and for an arc and a node of
/// the simplex. These and the next three are fitted to chains of 2 to 64 legs, 30 to 1,000 nodes wide.
const SUM: f64 = 0.25;
const DISTANCE: f64 = 4.0;
const ARC: f64 = 22.0;
const NODE: f64 = 5_000.0;
/// Routes merge, so the share of the sums that are made falls as this power of the number of products.
const MERGING: f64 = -0.3;
/// The simplex takes twice as long for each arc and node with this many layers, whose cycles are longer.
const DEEP: f64 = 64.0;
/// Cheapest routes share their arcs, which leaves near ties that slow the reduced problem by this factor.
const NEAR_TIES: f64 = 1.3;
/// Distances may take this much, or twice the size of the costs, unless the method is asked for.
const MODEST: f64 = 256e6;

impl Reduction<'_, '_, '_> {
    pub fn is_quicker(&self) -> bool {
        let problem = &self.engine.problem;
        let (origins, targets) = self.sides();
        let width = targets.len().next_multiple_of(PANEL) as f64;
        let depth = (problem.layers().len() - 1) as f64;
        let made = self.course.sums() * (depth - 1.0).max(1.0).powf(MERGING);
        // The products gain fully from each thread, and the simplex in part.
        let threads = (self.threads() as f64).min(width / PANEL as f64);
        let products = width * (SUM * made + DISTANCE * self.course.rows as f64) / threads.sqrt();
        let simplex = |arcs: f64, nodes: usize| ARC * arcs + NODE * nodes as f64;
        let reduced = simplex(origins.len() as f64 * targets.len() as f64, self.amounts.len());
        let whole = simplex(problem.entries() as f64, problem.nodes()) * (1.0 + depth / DEEP);
        // So a reduced problem is never reduced again.
        const { assert!(NEAR_TIES > 1.0 + 1.0 / DEEP) };
        products + NEAR_TIES * reduced < whole
            && self.bytes() <= MODEST.max(16.0 * problem.entries() as f64)
    }
}
