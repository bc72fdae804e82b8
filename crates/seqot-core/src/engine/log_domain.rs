//! The updates of Definition 4, straight from the costs. They take several reads of a leg, and
//! hold at any magnitude, where kernels would over- or underflow.

use std::ops::Range;

use super::Engine;
use super::potentials::{Potentials, or_never};
use super::rules::{self, Rules};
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
    pub(super) fn log_sums(&self, mut gibbs: Gibbs<'_>) -> Vec<f64> {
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

    /// For each node of `layer`, the logarithm of what leaves it, or else of what arrives.
    fn log_flows(
        &self,
        potentials: &Potentials,
        epsilon: f64,
        layer: usize,
        leaving: bool,
    ) -> Vec<f64> {
        let (nodes, layer) = (self.problem.layer(layer), &self.problem.parts().layers[layer]);
        let legs = if leaving { &layer.leaving } else { &layer.arriving };
        let parts = self.map_some_legs(legs, |leg| {
            let gibbs = potentials.gibbs(leg, epsilon);
            let (gibbs, first) =
                if leaving { (gibbs, leg.from.start) } else { (gibbs.transposed(), leg.to.start) };
            (first, gibbs.rows.clone(), self.log_sums(gibbs))
        });
        let mut flows = vec![f64::NEG_INFINITY; nodes.len()];
        for (first, own, rest) in parts {
            for ((flow, own), rest) in flows[first - nodes.start..].iter_mut().zip(own).zip(rest) {
                *flow = sum::log_sum_exp([*flow, (own + rest) / epsilon].into_iter(), 1.0);
            }
        }
        flows
    }

    /// From the last layer back, moves each node so that it sends on what `wanted` says. That
    /// keeps every plan in range, however long the network.
    pub(super) fn fit_outflows(
        &self,
        potentials: &mut Potentials,
        epsilon: f64,
        wanted: impl Fn(usize) -> f64,
    ) {
        let net_supply = self.problem.net_supply();
        for (number, layer) in self.problem.parts().layers.iter().enumerate().rev() {
            let leaving = self.log_flows(potentials, epsilon, number, true);
            for (entry, exit) in layer.entries.clone().zip(layer.exits.clone()) {
                // A node that is mainly a sink is placed by its demand, and should stay.
                let demand = (-net_supply[exit]).max(0.0);
                let now = [leaving[exit - layer.entries.start], demand.ln()];
                let moved = epsilon
                    * ((wanted(exit) + demand).ln() - sum::log_sum_exp(now.into_iter(), 1.0));
                if moved.is_finite() {
                    potentials.values[exit] += moved;
                    let links = self.problem.links_from(entry..entry + 1);
                    if links.last().is_some_and(|link| link.head == exit) {
                        potentials.values[entry] += moved;
                    }
                }
            }
        }
    }

    /// Balances one layer after another under its rules.
    fn sweep_network(&self, potentials: &mut Potentials, epsilon: f64) {
        rules::anchor(&self.problem, potentials);
        let mut rules = Rules::at(&self.problem, potentials, epsilon);
        let [unmoved, mut step] = [(); 2].map(|()| vec![0.0; self.problem.nodes()]);
        for (layer, nodes) in self.problem.layers().enumerate() {
            let [arriving, leaving] =
                [false, true].map(|side| self.log_flows(potentials, epsilon, layer, side));
            let flows = (|node| arriving[node - nodes.start], |node| leaving[node - nodes.start]);
            rules.balance(layer, &unmoved, flows, 1.0, &mut step);
            nodes.for_each(|node| potentials.values[node] += epsilon * step[node]);
        }
    }

    /// Balances the odd layers and then the even, gives each plan a mass of 1, and fits the ends.
    /// Each part is exact, so this raises the dual from anywhere.
    pub(super) fn sweep(&self, potentials: &mut Potentials, epsilon: f64) {
        if !self.problem.is_chain() {
            return self.sweep_network(potentials, epsilon);
        }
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
