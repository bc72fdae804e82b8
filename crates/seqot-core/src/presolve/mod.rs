//! What is settled before any method runs.

pub mod amounts;
pub mod components;
pub mod feasibility;
pub mod inspect;
pub mod magnitudes;
mod max_flow;
mod open_arcs;
mod residual_network;
pub mod restriction;
pub mod warm_start;

use crate::dual::cycles;
use crate::settings::Goal;
use crate::{Error, Method, Problem, Settings};

/// Refuses a rule that the goal or the method cannot honour.
pub fn check_rules(problem: &Problem<'_>, settings: &Settings) -> Result<(), Error> {
    let regularised = matches!(settings.goal, Goal::Regularised { .. });
    let is_paper = settings.method == Method::Paper;
    let needs_entropy = regularised || is_paper;
    let has_charges = problem.parts().layers.iter().any(|layer| layer.charges.is_some());
    let message = match problem.links().iter().find(|link| link.is_arc()) {
        _ if needs_entropy && !problem.is_layered() => match cycles::any(problem) {
            Some(cycle) => return Err(Error::Cycle { cycle }),
            None => "with an epsilon, every leg must lead to a later layer".to_owned(),
        },
        Some(link) if is_paper => format!(
            "the paper's iteration is for a plain chain, and cannot honour `{}` on arcs; \
             use the auto method",
            if link.lower > 0.0 { "lower" } else { "capacity" }
        ),
        _ if needs_entropy && (has_charges || problem.has_shortage()) => format!(
            "{} cannot be honoured with an epsilon or by the paper's iteration; solve exactly, or to a gap",
            if has_charges { "a `cost` at a node" } else { "a `shortage`" }
        ),
        _ if problem.is_soft() && !regularised => "soft ends need an epsilon".to_owned(),
        _ => return Ok(()),
    };
    Err(Error::Unsupported(message))
}
