//! How far a corrected step may go: a trust region that follows how the last steps fared.

/// In units of epsilon. It is several times the radius of a kernel, so that the first step that
/// wants to go far is tried: in a long chain, most do land.
const FIRST: f64 = 200.0;
/// A corrected step may always move a node this far.
const LEAST: f64 = 8.0;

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
