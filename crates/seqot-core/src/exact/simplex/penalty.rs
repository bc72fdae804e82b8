//! The reduced cost of the artificial arcs, which rises until they are empty.

use std::ops::Range;

use super::pricing::Listed;

/// A larger ratio saves rounds, and makes the pivots of each dearer.
const GROWTH: f64 = 4.0;
/// Rounds without any effect after which the ratio itself grows, up to its tenth power.
const PATIENCE: u32 = 3;
const FASTEST: u32 = 10;
/// Beyond this, a sum of penalties could overflow.
pub const HIGHEST: f64 = 1e306;
/// A reduced cost below this share of the cost is rounding.
const TIGHT: f64 = 1e-12;
/// Where the first arcs can carry the mass, these rounds are still priced. The potentials are then
/// near their start, and favour better arcs than they will once they are forced to fit the list.
const PRICED_ROUNDS: i32 = 3;
/// A node's own scale is this share of the mean reduced cost of its arcs, which among like nodes is
/// about the lower quartile. Time is flat from 0.1 to 1.
const OWN_SHARE: f64 = 0.3;
/// A larger weight would leave the rounded costs of the other nodes too few digits.
const HEAVIEST: f64 = 1e7;
/// The arcs that the scale is read from.
const SAMPLE: usize = 2000;

pub struct Penalty {
    pub value: f64,
    /// The first value: about how far the good arcs of a node are apart.
    pub scale: f64,
    /// What the value is multiplied by at each node: 1, or more where its own arcs are further apart.
    pub weights: Vec<f32>,
    /// The rounds in a row that found no arc and left the artificial flow as it was.
    pub stuck: u32,
    artificial_flow: f64,
    /// The values at which a round is followed by no pricing.
    quiet: Range<f64>,
}

impl Penalty {
    /// From the first arcs listed. Costs from `ceiling` up set no scale.
    pub fn new(arcs: &[Listed], ceiling: f64) -> Self {
        let sample = arcs.iter().step_by(arcs.len() / SAMPLE + 1);
        let costs =
            sample.clone().map(|arc| arc.cost.abs()).filter(|&cost| 0.0 < cost && cost < ceiling);
        // On an arc that costs nothing, rounding comes from the costs around it.
        let least = costs.clone().reduce(f64::min).unwrap_or(0.0);
        let slack = sample.filter(|arc| arc.reduced_cost.abs() > TIGHT * arc.cost.abs().max(least));
        let reduced_costs = slack.map(|arc| arc.reduced_cost.abs()).filter(|&cost| cost < ceiling);
        let scale = lower_quartile(reduced_costs).or_else(|| lower_quartile(costs)).unwrap_or(1.0);
        let scale = scale.min(HIGHEST / GROWTH);
        // The first round moves the potentials too little to bring in any other arc.
        let quiet = 0.0..2.0 * scale;
        Self {
            value: scale,
            scale,
            weights: Vec::new(),
            stuck: 0,
            artificial_flow: f64::INFINITY,
            quiet,
        }
    }

    /// Gives outliers a penalty of their own scale. At the common one they would stay unserved until
    /// the rest was solved, and each would then push its mass through all of it.
    pub fn weigh_nodes(&mut self, arcs: &[Listed], nodes: usize, ceiling: f64) {
        let mut sums = vec![(0.0, 0_u32); nodes];
        for arc in arcs.iter().filter(|arc| arc.reduced_cost < ceiling) {
            for end in arc.ends {
                let (sum, count) = &mut sums[end as usize];
                *sum += arc.reduced_cost / self.scale;
                *count += 1;
            }
        }
        let weight = |(sum, count): (f64, u32)| {
            let own = OWN_SHARE * sum / f64::from(count.max(1));
            if own.is_nan() { HEAVIEST } else { own.clamp(1.0, HEAVIEST) }
        };
        self.weights = sums.into_iter().map(|node| weight(node) as f32).collect();
    }

    /// Begins again at `value`, the same for all nodes.
    pub fn begin_at(&mut self, value: f64) {
        self.value = value.min(HIGHEST / GROWTH);
        self.scale = self.value;
        self.weights.clear();
        self.quiet = 0.0..0.0;
    }

    /// Takes it that `arcs` can carry all of the mass, until the penalty has passed their reduced costs.
    pub fn expect_flow_on(&mut self, arcs: &[Listed]) {
        let dearest = arcs.iter().map(|arc| arc.reduced_cost).fold(0.0, f64::max);
        let first_quiet = self.scale * GROWTH.powi(PRICED_ROUNDS);
        self.quiet = first_quiet..dearest.max(first_quiet).min(HIGHEST);
    }

    pub fn expects_flow(&self) -> bool {
        self.value < self.quiet.end
    }

    /// Whether to price after a round that left artificial flow.
    pub fn wants_arcs(&self) -> bool {
        !self.quiet.contains(&self.value)
    }

    pub fn grow(&mut self) {
        self.value = HIGHEST.min(GROWTH * self.value);
    }

    /// After a round in which it was too low to keep arcs with this `violation` from feeding the root.
    pub fn exceed(&mut self, violation: f64) {
        self.value = HIGHEST.min(GROWTH * self.value.max(violation));
    }

    /// After a round that left this share on artificial arcs. `false` once it can rise no further.
    pub fn raise(&mut self, artificial_flow: f64, found_arcs: bool) -> bool {
        let same = std::mem::replace(&mut self.artificial_flow, artificial_flow) <= artificial_flow;
        self.stuck = if same && !found_arcs { self.stuck + 1 } else { 0 };
        let power = self.stuck.saturating_sub(PATIENCE).clamp(1, FASTEST);
        let has_room = self.value < HIGHEST || self.stuck == 0;
        self.value = HIGHEST.min(self.value * GROWTH.powi(power as i32));
        has_room
    }
}

fn lower_quartile(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    let place = values.len() / 4;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(place, f64::total_cmp).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_penalty(ordinary: &[(f64, f64)]) -> f64 {
        let arcs = ordinary.iter().chain(&[(1e32, 1e32); 20]);
        let arcs: Vec<_> =
            arcs.map(|&(cost, reduced_cost)| Listed { ends: [0, 1], cost, reduced_cost }).collect();
        Penalty::new(&arcs, 1e5).value
    }

    #[test]
    fn huge_costs_set_no_scale_even_as_a_majority() {
        assert_eq!(first_penalty(&[(3.0, 0.0), (2.0, 0.5)]), 0.5);
        assert_eq!(first_penalty(&[(3.0, 0.0)]), 3.0);
    }
}
