//! What every form of output is made from.

use seqot::{Progress, Solution};

use crate::model::Model;

/// All that there is to say of a run.
pub struct Outcome<'o> {
    pub model: &'o Model,
    pub solution: &'o Solution<'o>,
    pub backend: &'o str,
    /// From arrays in memory to the solution.
    pub seconds: f64,
    /// Whether no end is soft.
    pub has_fixed_ends: bool,
    /// Whether the costs are profits.
    pub has_profits: bool,
    /// The files that the user named.
    pub inputs: Vec<String>,
    /// A sample of the run's progress.
    pub history: &'o [Progress],
}
