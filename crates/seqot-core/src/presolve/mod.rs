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

use crate::settings::Goal;
use crate::{Error, Method, Problem, Settings};

/// Refuses a rule that the goal or the method cannot honour.
pub fn check_rules(problem: &Problem<'_>, settings: &Settings) -> Result<(), Error> {
    let regularised = matches!(settings.goal, Goal::Regularised { .. });
    let message = match problem.links().iter().find(|link| link.is_arc()) {
        Some(link) if settings.method == Method::Paper => format!(
            "the paper's iteration is for a plain chain, and cannot honour `{}` on arcs; \
             use the auto method",
            if link.lower > 0.0 { "lower" } else { "capacity" }
        ),
        _ if problem.is_soft() && !regularised => "soft ends need an epsilon".to_owned(),
        _ => return Ok(()),
    };
    Err(Error::Unsupported(message))
}
