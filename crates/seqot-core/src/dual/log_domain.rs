//! Updates straight from the costs. They take several reads of a leg, and
//! hold at any magnitude, where kernels would over- or underflow.

use super::bounded::BoundedArcs;
use super::ground;
use super::mass_correction::{EndMass, MassCorrection};
use super::potentials::{Potentials, or_never};
use super::rules::{Position, Rules};
use crate::backend::{self, Gibbs};
use crate::engine::Engine;
use crate::{Problem, sum};

/// For each row that carries anything, `epsilon * log` of its sum without its own potential.
pub fn log_sums(engine: &Engine<'_, '_>, mut gibbs: Gibbs<'_>) -> Vec<f64> {
    if let Some(sums) = backend::log_sums(&gibbs, engine.backend.local_workers()) {
        engine.count_reads(1);
        return sums;
    }
    let peaks = engine.survey(&gibbs).row_peaks;
    gibbs.rows = peaks.iter().map(|&peak| or_never(-peak)).collect();
    // Each sum holds a 1 and nothing larger, unless the peak is too large to cancel exactly.
    let sums = engine
        .measure(&gibbs)
        .rows
        .into_iter()
        .map(|sum| sum.clamp(1.0, gibbs.columns.len() as f64));
    peaks.iter().zip(sums).map(|(peak, sum)| peak + gibbs.epsilon * sum.ln()).collect()
}

/// `epsilon * log` of the mass of one leg's plan.
pub fn log_mass(engine: &Engine<'_, '_>, potentials: &Potentials, leg: usize, epsilon: f64) -> f64 {
    let gibbs = potentials.gibbs(&engine.problem.legs()[leg], epsilon);
    let rest = log_sums(engine, gibbs.clone());
    sum::log_sum_exp(gibbs.rows.iter().zip(&rest).map(|(own, rest)| own + rest), epsilon)
}

/// For each node of `layer`, the logarithm of what leaves it, or else of what arrives.
fn log_flows(
    engine: &Engine<'_, '_>,
    potentials: &Potentials,
    epsilon: f64,
    layer: usize,
    leaving: bool,
) -> Vec<f64> {
    let nodes = engine.problem.layer(layer);
    let layer = &engine.problem.parts().layers[layer];
    let legs = if leaving { &layer.leaving } else { &layer.arriving };
    let parts = engine.map_some_legs(legs, |leg| {
        let gibbs = potentials.gibbs(leg, epsilon);
        let (gibbs, first) =
            if leaving { (gibbs, leg.from.start) } else { (gibbs.transposed(), leg.to.start) };
        (first, gibbs.rows.clone(), log_sums(engine, gibbs))
    });
    let mut flows = vec![f64::NEG_INFINITY; nodes.len()];
    for (first, own, rest) in parts {
        for ((flow, own), rest) in flows[first - nodes.start..].iter_mut().zip(own).zip(rest) {
            *flow = sum::log_sum_exp([*flow, (own + rest) / epsilon].into_iter(), 1.0);
        }
    }
    flows
}

/// Balances the `chosen` nodes of these `layers`, one layer after another.
pub fn balance_layers(
    engine: &Engine<'_, '_>,
    potentials: &mut Potentials,
    epsilon: f64,
    layers: impl IntoIterator<Item = usize>,
    chosen: impl Fn(usize) -> bool,
) {
    let problem = &engine.problem;
    let mut rules = Rules::at(problem, potentials, epsilon);
    let unmoved = vec![0.0; problem.nodes()];
    let mut step = unmoved.clone();
    for layer in layers.into_iter().filter(|&layer| problem.layer(layer).any(&chosen)) {
        let nodes = problem.layer(layer);
        let [arriving, leaving] =
            [false, true].map(|side| log_flows(engine, potentials, epsilon, layer, side));
        let logs = |entry, exit| (arriving[entry - nodes.start], leaving[exit - nodes.start]);
        let bounded = BoundedArcs::around(problem, potentials, epsilon, layer);
        let position = Position { bounded: Some(&bounded), ..Position::at(&unmoved) };
        rules.balance(layer, position, logs, &mut step);
        nodes
            .clone()
            .filter(|&node| chosen(node))
            .for_each(|node| potentials.values[node] += epsilon * step[node]);
    }
}

/// Makes the mass correction, by `solve`, from `epsilon * log` of each leg's mass.
pub fn correct_masses(
    problem: &Problem<'_>,
    potentials: &mut Potentials,
    epsilon: f64,
    log_masses: Vec<f64>,
    solve: fn(&mut MassCorrection, [EndMass; 2], &BoundedArcs),
) {
    let mut correction = MassCorrection::new(problem);
    correction.log_masses = log_masses.into_iter().map(|log_mass| log_mass / epsilon).collect();
    let ends = Rules::at(problem, potentials, epsilon).end_masses(&vec![0.0; problem.nodes()]);
    solve(&mut correction, ends, &BoundedArcs::at(problem, potentials, epsilon));
    correction.apply(problem, potentials, epsilon);
}

/// The same from the true masses.
pub fn measure_and_correct(engine: &Engine<'_, '_>, potentials: &mut Potentials, epsilon: f64) {
    let log_masses = engine.map_legs(|leg, _| log_mass(engine, potentials, leg, epsilon));
    correct_masses(&engine.problem, potentials, epsilon, log_masses, MassCorrection::solve);
}

/// Balances the odd layers and then the even, corrects the masses, and balances the ends. Each
/// part is exact, so this raises the dual from anywhere.
pub fn sweep(engine: &Engine<'_, '_>, potentials: &mut Potentials, epsilon: f64) {
    let problem = &engine.problem;
    let last = problem.layers().len() - 1;
    ground::anchor(problem, potentials);
    balance_layers(
        engine,
        potentials,
        epsilon,
        (1..last).step_by(2).chain((2..last).step_by(2)),
        |_| true,
    );
    measure_and_correct(engine, potentials, epsilon);
    balance_layers(engine, potentials, epsilon, [0, last], |_| true);
}
