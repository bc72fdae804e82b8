//! The step from one iterate, in units of epsilon: the paper's relaxation, and the limits on what a
//! correction adds to it.

use std::hint::select_unpredictable;
use std::ops::Range;

use seqot_simd::Isa;

use super::ascent::RADIUS;
use super::iterate::Iterate;
use super::predict::weighted_mean;
use super::reach::Reach;
use crate::dual::balance;
use crate::dual::flows::Flows;
use crate::dual::scaling::Scaling;
use crate::problem::Layer;
use crate::sum::quantile;

/// A node with less flow than this share of an average node's imbalance does not shorten a step.
const LIGHT_NODE: f64 = 1e-2;
/// The share of the flow whose nodes count as outliers, and the nodes that it is read from.
const OUTLIERS: f64 = 0.01;
const SAMPLE: usize = 4096;

pub struct Step {
    pub moves: Vec<f64>,
    /// The part of them in which each node balances itself.
    relaxation: Vec<f64>,
    /// Whether each node can carry flow, and is not fitted by the passes.
    is_movable: Vec<bool>,
    /// The logarithms of what arrives at the nodes of one layer, and of what leaves them.
    log_flows: [Vec<f64>; 2],
}

impl Step {
    pub fn new(nodes: usize) -> Self {
        Self {
            moves: vec![0.0; nodes],
            relaxation: vec![0.0; nodes],
            is_movable: Vec::new(),
            log_flows: Default::default(),
        }
    }

    pub fn find_movable(&mut self, scaling: &Scaling<'_, '_>) {
        let nodes = scaling.fitted.iter().zip(&scaling.base.values);
        self.is_movable = nodes.map(|(fitted, value)| !fitted && value.is_finite()).collect();
    }

    /// Becomes the step of the paper, in which each node balances itself.
    pub fn relax(&mut self, scaling: &mut Scaling<'_, '_>, here: &Iterate) {
        let problem = scaling.engine.problem.clone();
        for (layer, nodes) in problem.layers().enumerate() {
            if !scaling.rules.is_plain(layer) {
                self.relax_under_rules(scaling, here, layer);
            } else if !scaling.fitted[nodes.clone()].contains(&false) {
                self.moves[nodes].fill(0.0);
            } else if here.bounded.is_empty() {
                self.relax_plainly(scaling, here, nodes);
            } else {
                self.relax_among_bounds(scaling, here, nodes);
            }
        }
        self.moves.iter_mut().for_each(|moved| *moved = moved.clamp(-RADIUS, RADIUS));
    }

    fn relax_plainly(&mut self, scaling: &Scaling<'_, '_>, here: &Iterate, nodes: Range<usize>) {
        let Flows { inflow, outflow } = here.open_flows();
        let [inflow, outflow, net_supply] =
            [inflow, outflow, scaling.engine.problem.net_supply()].map(|all| &all[nodes.clone()]);
        let is_fitted = &scaling.fitted[nodes.clone()];
        let moves = &mut self.moves[nodes];
        for (at, moved) in moves.iter_mut().enumerate() {
            let factor = balance::squared_factor(inflow[at], outflow[at], net_supply[at]);
            // Within the normal numbers the logarithm is taken in vector code.
            *moved = if is_fitted[at] { 1.0 } else { factor.clamp(f64::MIN_POSITIVE, f64::MAX) };
        }
        Isa::best().ln(moves);
        moves.iter_mut().for_each(|moved| *moved *= 0.5);
    }

    fn relax_among_bounds(
        &mut self,
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        nodes: Range<usize>,
    ) {
        let net_supply = scaling.engine.problem.net_supply();
        let mut scratch = Default::default();
        for node in nodes {
            self.moves[node] = match scaling.fitted[node] {
                true => 0.0,
                false => {
                    here.bounded.balance(node, here.open_flows(), net_supply[node], &mut scratch)
                }
            };
        }
    }

    fn relax_under_rules(&mut self, scaling: &mut Scaling<'_, '_>, here: &Iterate, layer: usize) {
        let Layer { entries, exits, .. } = &scaling.engine.problem.parts().layers[layer];
        let Flows { inflow, outflow } = here.open_flows();
        let flows = [&inflow[entries.clone()], &outflow[exits.clone()]];
        for (logs, flows) in self.log_flows.iter_mut().zip(flows) {
            flows.clone_into(logs);
            Isa::best().ln(logs);
        }
        let [arriving, leaving] = &self.log_flows;
        let logs = |entry: usize, exit: usize| {
            (arriving[entry - entries.start], leaving[exit - exits.start])
        };
        scaling.rules.balance(layer, here.position(), logs, &mut self.moves);
    }

    /// Remembers the moves so far as the relaxation.
    pub fn keep_relaxation(&mut self) {
        self.relaxation.copy_from_slice(&self.moves);
    }

    /// Takes out the shifts of whole layers. They belong to the mass correction, and would only use
    /// up the radius.
    pub fn centre(&mut self, scaling: &Scaling<'_, '_>, here: &Iterate) {
        for group in scaling.correction.groups.iter().filter(|group| group.absorbs_shifts) {
            let runs = group.nodes.iter().flat_map(|nodes| {
                let terms = here.degree[nodes.clone()].iter().zip(&self.moves[nodes.clone()]);
                terms.zip(&scaling.fitted[nodes.clone()])
            });
            let mean =
                weighted_mean(runs.map(|((&degree, &moved), &fitted)| {
                    (if fitted { 0.0 } else { degree }, moved)
                }));
            for nodes in &group.nodes {
                self.moves[nodes.clone()].iter_mut().for_each(|moved| *moved -= mean);
            }
        }
    }

    /// Cuts the correction to twice the move of all but the outliers. Shortening the whole step for
    /// their sake would leave the rest no correction.
    pub fn clip_outliers(&mut self, here: &Iterate) {
        // An odd stride does not fall in with the lines of a grid.
        let sample = (0..self.moves.len()).step_by((self.moves.len() / SAMPLE) | 1);
        let weight = |node: usize| if self.is_movable[node] { here.degree[node] } else { 0.0 };
        let lengths = sample.map(|node| (weight(node), self.moves[node].abs()));
        let limit = 2.0 * quantile(lengths, 1.0 - OUTLIERS).max(1.0);
        for (moved, relaxation) in self.moves.iter_mut().zip(&self.relaxation) {
            *moved = relaxation + (*moved - relaxation).clamp(-limit, limit);
        }
    }

    /// The longest move of a node that matters.
    pub fn longest(&self, here: &Iterate) -> f64 {
        let light = LIGHT_NODE * here.residual / self.moves.len() as f64;
        let nodes = self.moves.iter().zip(&here.degree).zip(&self.is_movable);
        nodes.fold(0.0, |longest, ((moved, &degree), &is_movable)| {
            let length = select_unpredictable(is_movable & (degree > light), moved.abs(), 0.0);
            if length > longest { length } else { longest }
        })
    }

    /// The flow through the nodes that this would carry beyond `radius`.
    pub fn flow_beyond(&self, here: &Iterate, radius: f64) -> f64 {
        let nodes = here.x.iter().zip(&self.moves).zip(&here.degree);
        nodes.filter(|((x, moved), _)| (*x + *moved).abs() > radius).map(|(_, degree)| degree).sum()
    }

    /// Keeps this `share` of the correction. The relaxation is safe at any length.
    pub fn shorten(&mut self, share: f64) {
        let nodes = self.moves.iter_mut().zip(&self.relaxation).zip(&self.is_movable);
        for ((moved, relaxation), &is_movable) in nodes {
            let shortened = share * *moved + (1.0 - share) * relaxation;
            *moved = if is_movable { shortened.clamp(-RADIUS, RADIUS) } else { 0.0 };
        }
    }

    /// Keeps each node's move within `reach` of its layer's, since only differences change the plans.
    pub fn limit_within_layers(
        &mut self,
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        reach: &Reach,
    ) {
        let share = reach.share(f64::INFINITY);
        let mut means = vec![0.0; self.moves.len()];
        for group in scaling.correction.groups.iter().filter(|group| group.absorbs_shifts) {
            let nodes = || group.nodes.iter().cloned().flatten();
            let mean = weighted_mean(nodes().map(|node| (here.degree[node], self.moves[node])));
            nodes().for_each(|node| means[node] = mean);
        }
        for (moved, mean) in self.moves.iter_mut().zip(means) {
            *moved = share * mean + (share * (*moved - mean)).clamp(-reach.limit, reach.limit);
        }
    }
}
