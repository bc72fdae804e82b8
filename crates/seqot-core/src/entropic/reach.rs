//! How far a corrected step may go: a trust region that follows how the last steps fared.

use crate::sum::quantile;

/// In units of epsilon. It is several times the radius of a kernel, so that the first step that
/// wants to go far is tried: in a long chain, most do land.
const FIRST: f64 = 200.0;
/// A corrected step may always move a node this far.
const LEAST: f64 = 8.0;
/// The share of the flow whose nodes count as outliers, and the nodes that it is read from.
const OUTLIERS: f64 = 0.01;
const SAMPLE: usize = 4096;

pub struct Reach {
    pub limit: f64,
    /// How far the last step wanted to move a node that matters.
    pub wanted: f64,
}

impl Default for Reach {
    fn default() -> Self {
        Self { limit: FIRST, wanted: 0.0 }
    }
}

impl Reach {
    /// Whether the last step wanted to go beyond `radius`, and may.
    pub fn exceeds(&self, radius: f64) -> bool {
        self.limit > radius && self.wanted > radius
    }

    /// The share of the last step that stays within the limit and within `radius`. A step is
    /// shortened as a whole: cutting only its longest moves would tear the plan at their borders.
    pub fn share(&self, radius: f64) -> f64 {
        (self.limit.min(radius) / self.wanted).min(1.0)
    }

    pub fn adjust(&mut self, landed: bool) {
        if !landed {
            self.limit = (self.limit.min(self.wanted) / 2.0).max(LEAST);
        } else if self.wanted > self.limit {
            self.limit *= 2.0;
        }
    }
}

/// Cuts the correction in `step` to twice the move of all but the outliers, by the `weight` of the nodes.
/// Shortening the whole step for their sake would leave the rest no correction.
pub fn clip_outliers(step: &mut [f64], relaxation: &[f64], weight: impl Fn(usize) -> f64) {
    // An odd stride does not fall in with the lines of a grid.
    let sample = (0..step.len()).step_by((step.len() / SAMPLE) | 1);
    let moves = sample.map(|node| (weight(node), step[node].abs()));
    let limit = 2.0 * quantile(moves, 1.0 - OUTLIERS).max(1.0);
    for (step, relaxation) in step.iter_mut().zip(relaxation) {
        *step = relaxation + (*step - relaxation).clamp(-limit, limit);
    }
}
