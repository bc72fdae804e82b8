//! The price of trading mass with the root, which rises until nothing is traded.

use crate::engine::scale::{JUMP, drop_huge};

const GROWTH: f64 = 4.0;
/// Rounds without any effect after which the penalty grows faster.
const PATIENCE: u32 = 4;
const HIGHEST: f64 = 1e290;
/// Below this, a quantum would underflow.
pub(super) const LOWEST: f64 = 1e-290;

pub(super) struct Penalty {
    pub value: f64,
    /// The first value: about how far the good arcs of a node are apart.
    pub scale: f64,
    /// The rounds in a row that found no arc and left the trade as it was.
    pub stuck: u32,
    traded: f64,
}

impl Penalty {
    /// From the `(gain, cost)` of the first arcs listed.
    pub fn new(arcs: &[(f64, f64)]) -> Self {
        let step = arcs.len() / 2000 + 1;
        let (mut slacks, mut tight) = (Vec::new(), Vec::new());
        // On an arc that costs nothing, rounding comes from the costs around it.
        let costs = arcs.iter().step_by(step).map(|arc| arc.1.abs());
        let least = costs.filter(|&cost| cost > 0.0).reduce(f64::min).unwrap_or(0.0);
        for &(gain, cost) in arcs.iter().step_by(step) {
            match gain.abs() > 1e-12 * cost.abs().max(least) {
                true => slacks.push(gain.abs()),
                false => tight.extend((cost != 0.0).then_some(cost.abs())),
            }
        }
        [&mut slacks, &mut tight].into_iter().for_each(|all| all.sort_unstable_by(f64::total_cmp));
        let cost = tight.get(tight.len() / 4).copied();
        drop_huge(&mut slacks, 0.0);
        slacks.retain(|&slack| cost.is_none_or(|cost| slack <= JUMP * cost));
        let scale = slacks.get(slacks.len() / 4).copied().or(cost).unwrap_or(1.0);
        let scale = scale.clamp(LOWEST, HIGHEST);
        Self { value: scale, scale, stuck: 0, traded: f64::INFINITY }
    }

    /// After a round that left this share `traded`. `false` once it can rise no further.
    pub fn raise(&mut self, traded: f64, found_arcs: bool) -> bool {
        let same = std::mem::replace(&mut self.traded, traded) <= traded;
        self.stuck = if same && !found_arcs { self.stuck + 1 } else { 0 };
        self.value *= if self.stuck > PATIENCE { GROWTH.powi(3) } else { GROWTH };
        self.value < HIGHEST
    }

    /// Costs are rounded relative to the penalty, so a lower one gives more digits. It stays well
    /// above what a listed arc may still gain.
    pub fn lower(&mut self, leftover: f64) {
        self.value = (self.value / 1024.0).max(self.value.min(64.0 * leftover)).max(LOWEST);
    }
}

#[cfg(test)]
mod tests {
    use super::Penalty;

    #[test]
    fn huge_costs_set_no_scale_even_as_a_majority() {
        let huge = [(-1e32, 1e32); 20];
        assert_eq!(Penalty::new(&[&[(0.0, 3.0), (-0.5, 2.0)], &huge[..]].concat()).value, 0.5);
        assert_eq!(Penalty::new(&[&[(0.0, 3.0)], &huge[..]].concat()).value, 3.0);
    }
}
