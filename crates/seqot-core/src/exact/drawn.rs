//! First arcs that are drawn from a regularised plan.
//!
//! Among arcs that tie, smooth potentials favour the same few columns in every row, and those cannot
//! take the mass. The plan itself spreads over all of the ties, and so do arcs drawn in proportion to it.

use crate::Problem;
use crate::backend::{Gibbs, Workers};
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::sum::{golden_share, in_strata};

/// The arcs that are drawn for each node of the larger side. Time is flat from 4 to 8.
const DRAWS: usize = 4;
/// The best arcs of a node that go with those, since a light one may be missed by every draw.
const BEST: usize = 2;
/// Drawing reads every pair. Beyond this many, that takes longer than the passes of a leg with a geometry.
const MOST_PAIRS: usize = 100_000_000;

/// Whether the problem is one dense leg that is worth reading in full.
pub fn suit(problem: &Problem<'_>) -> bool {
    let [leg] = problem.legs() else { return false };
    let has_geometry = leg.cost.on_grid().is_some() || leg.cost.has_trees();
    !leg.cost.is_sparse() && (!has_geometry || leg.cost.entries() <= MOST_PAIRS)
}

/// The row, column and cost of arcs drawn from the plan at `potentials` and `epsilon`, and of each node's best.
pub fn arcs(
    engine: &Engine<'_, '_>,
    potentials: &Potentials,
    epsilon: f64,
) -> Vec<(usize, usize, f64)> {
    let leg = &engine.problem.legs()[0];
    let mut arcs = drawn(&potentials.gibbs(leg, epsilon), engine.backend.workers());
    arcs.extend(engine.backend.price(&potentials.reduced_costs(leg), f64::MIN, BEST));
    engine.count_reads(2);
    arcs
}

fn drawn(plan: &Gibbs<'_>, workers: &dyn Workers) -> Vec<(usize, usize, f64)> {
    if plan.cost.is_transposed() {
        let turned = drawn(&plan.transposed(), workers);
        return turned.into_iter().map(|(k, j, cost)| (j, k, cost)).collect();
    }
    let (rows, columns) = plan.shape();
    let draws = DRAWS * rows.max(columns) / rows;
    let bands = workers.map_bands(rows, plan.cost.entries(), |band| {
        let cost_at = plan.cost.lookup();
        let mut flows = vec![0.0_f64; columns];
        let mut arcs = Vec::new();
        for j in band {
            plan.write_rows(j, &mut flows, columns);
            // From row to row, each draw moves on by a step of its own.
            let share = |draw: usize| golden_share(j * (draw + 1));
            let mut heads: Vec<usize> = in_strata(&flows, draws, share).collect();
            heads.dedup();
            arcs.extend(
                heads.into_iter().filter(|&k| flows[k] > 0.0).map(|k| (j, k, cost_at(j, k))),
            );
        }
        arcs
    });
    bands.concat()
}
