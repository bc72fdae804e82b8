//! The updates of Definition 4, straight from the costs. They take several reads of a leg, and
//! hold at any magnitude, where kernels would over- or underflow.

use std::ops::Range;

use super::Engine;
use super::potentials::{Potentials, or_never};
use crate::backend::Gibbs;
use crate::{Problem, sum};

/// An end of the chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Sources,
    Sinks,
}

impl End {
    pub const BOTH: [Self; 2] = [Self::Sources, Self::Sinks];

    pub fn leg(self, problem: &Problem<'_>) -> usize {
        if self == Self::Sources { 0 } else { problem.legs().len() - 1 }
    }

    pub fn nodes(self, problem: &Problem<'_>) -> Range<usize> {
        problem.layer(if self == Self::Sources { 0 } else { problem.legs().len() })
    }
}

impl Engine<'_, '_> {
    /// For each row, `epsilon * log` of its sum without its own potential.
    fn log_sums(&self, mut gibbs: Gibbs<'_>) -> Vec<f64> {
        let peaks = self.survey(&gibbs).row_peaks;
        gibbs.rows = peaks.iter().map(|&peak| or_never(-peak)).collect();
        // Each sum holds a 1 and nothing larger, unless the peak is too large to cancel exactly.
        let sums = self
            .measure(&gibbs)
            .rows
            .into_iter()
            .map(|sum| sum.clamp(1.0, gibbs.columns.len() as f64));
        peaks.iter().zip(sums).map(|(peak, sum)| peak + gibbs.epsilon * sum.ln()).collect()
    }

    /// `epsilon * log` of the mass of one leg's plan.
    pub(super) fn log_mass(&self, potentials: &Potentials, leg: usize, epsilon: f64) -> f64 {
        let gibbs = potentials.gibbs(&self.problem.legs()[leg], epsilon);
        let rest = self.log_sums(gibbs.clone());
        sum::log_sum_exp(gibbs.rows.iter().zip(&rest).map(|(own, rest)| own + rest), epsilon)
    }

    /// For each node of a middle layer, the potential at which it would pass on all that it gets.
    pub(super) fn balanced(&self, potentials: &Potentials, epsilon: f64, layer: usize) -> Vec<f64> {
        let [before, after] =
            [layer - 1, layer].map(|leg| potentials.gibbs(&self.problem.legs()[leg], epsilon));
        let (arriving, leaving) = (self.log_sums(before.transposed()), self.log_sums(after));
        arriving
            .into_iter()
            .zip(leaving)
            .map(|(arriving, leaving)| 0.5 * (arriving - leaving))
            .collect()
    }

    /// Fits the `chosen` nodes of one end to their masses.
    pub(super) fn settle(
        &self,
        potentials: &mut Potentials,
        epsilon: f64,
        end: End,
        chosen: impl Fn(usize) -> bool,
    ) {
        let (problem, net_supply) = (&self.problem, self.problem.net_supply());
        let chosen = |node: usize| net_supply[node] != 0.0 && chosen(node);
        if end.nodes(problem).any(chosen) {
            let gibbs = potentials.gibbs(&problem.legs()[end.leg(problem)], epsilon);
            let sums = self.log_sums(if end == End::Sources { gibbs } else { gibbs.transposed() });
            for (node, sum) in end.nodes(problem).zip(sums).filter(|&(node, _)| chosen(node)) {
                potentials.values[node] =
                    net_supply[node].signum() * (epsilon * net_supply[node].abs().ln() - sum);
            }
        }
    }

    /// Balances the odd layers and then the even, gives each plan a mass of 1, and fits the ends.
    /// Each part is exact, so this raises the dual from anywhere.
    pub(super) fn sweep(&self, potentials: &mut Potentials, epsilon: f64) {
        let legs = self.problem.legs().len();
        for layer in (1..legs).step_by(2).chain((2..legs).step_by(2)) {
            for (node, balanced) in
                self.problem.layer(layer).zip(self.balanced(potentials, epsilon, layer))
            {
                if potentials.values[node].is_finite() && balanced.is_finite() {
                    potentials.values[node] = balanced;
                }
            }
        }
        let excesses = self.map_legs(|leg, _| self.log_mass(potentials, leg, epsilon));
        potentials.shed(&self.problem, &excesses);
        End::BOTH.into_iter().for_each(|end| self.settle(potentials, epsilon, end, |_| true));
    }
}
