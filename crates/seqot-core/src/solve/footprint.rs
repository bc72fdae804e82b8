//! Checking a problem, and its need of memory, without solving it.

use super::kept;
use crate::backend::Precision;
use crate::dual::cycles;
use crate::dual::storage::{self, BUILDING_BYTES};
use crate::entropic::schedule;
use crate::problem::NODE_BYTES;
use crate::settings::Goal;
use crate::{Error, Leg, Method, Problem, Settings, presolve};

/// About what the feasibility check, the iterates and a Newton step take for each arc with bounds.
const BOUNDED_ARC_BYTES: usize = 300;

/// About what a solve will take, beyond the caller's costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Footprint {
    /// Kernels, kept distances, and the vectors as long as the nodes or the arcs with bounds. Newton
    /// steps and min-plus products may take more, within the memory limit.
    pub bytes: usize,
    /// The legs whose kernels will not be stored whole.
    pub recomputed_legs: usize,
}

/// Refuses all that a solve would refuse of the costs and of the rules that its goal cannot honour,
/// without solving.
pub fn check(problem: &Problem<'_>, settings: &Settings) -> Result<Footprint, Error> {
    settings.check()?;
    presolve::check_rules(problem, settings)?;
    let mut given =
        problem.legs().iter().enumerate().filter(|(_, leg)| leg.cost().points().is_none());
    given.try_for_each(|(number, leg)| leg.cost.check(number))?;
    if !problem.is_layered() {
        cycles::make_feasible(problem, &mut vec![0.0; problem.nodes()])?;
    }
    let limit = settings.memory_limit.unwrap_or(usize::MAX);
    let legs = problem.legs().iter().map(Leg::cost);
    let spare = limit.saturating_sub(kernels(problem, settings, limit).bytes);
    let kept = kept::chosen(legs, settings, limit, spare);
    let kept_bytes: usize = kept.into_iter().map(kept::bytes).sum();
    let kernels = kernels(problem, settings, limit - kept_bytes);
    let node_bytes = if anneals_only(settings) { 2 * NODE_BYTES } else { NODE_BYTES };
    let lists = node_bytes * problem.nodes() + BOUNDED_ARC_BYTES * problem.bounded_count();
    let bytes = kernels.bytes.saturating_add(kept_bytes + lists);
    Ok(Footprint { bytes, ..kernels })
}

/// Whether kernels serve only to start the simplex.
fn anneals_only(settings: &Settings) -> bool {
    !matches!(settings.goal, Goal::Regularised { .. }) && settings.method != Method::Paper
}

/// What the kernels alone take within `limit`.
pub(super) fn kernels(problem: &Problem<'_>, settings: &Settings, limit: usize) -> Footprint {
    let precision = match settings.method {
        Method::Paper => Precision::Double,
        _ => schedule::final_precision(problem, settings.tolerance),
    };
    let limit =
        if anneals_only(settings) { limit.min(storage::linear_limit(problem)) } else { limit };
    let rooms = storage::allot(problem, precision, limit);
    let kernels = problem.legs().iter().zip(&rooms).map(|(leg, room)| {
        if leg.cost.is_sparse() { leg.cost.entries() * BUILDING_BYTES } else { room.dense }
    });
    Footprint {
        bytes: kernels.fold(0, usize::saturating_add),
        recomputed_legs: rooms.iter().filter(|room| room.dense == 0).count(),
    }
}
