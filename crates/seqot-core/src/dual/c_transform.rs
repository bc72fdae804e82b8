//! The c-transforms: the furthest that a layer's potentials can go with `f[j] - f[k] <= C[j, k]`.

use super::potentials::Potentials;
use crate::backend::Survey;
use crate::engine::Engine;
use crate::problem::Role;

/// For each node `j` of `layer`, the least `C[j, k] + f[k]` over the arcs that leave it; and the
/// survey of each leg that those are in. Links are the caller's to add.
pub fn of_heads(
    engine: &Engine<'_, '_>,
    potentials: &Potentials,
    layer: usize,
) -> (Vec<f64>, Vec<Survey>) {
    let problem = &engine.problem;
    let nodes = problem.layer(layer);
    let leaving = &problem.parts().layers[layer].leaving;
    let surveys =
        engine.map_some_legs(leaving, |leg| engine.survey(&potentials.reduced_costs(leg)));
    let mut least = vec![f64::INFINITY; nodes.len()];
    for (&leg, survey) in leaving.iter().zip(&surveys) {
        let tails = least[problem.legs()[leg].from.start - nodes.start..].iter_mut();
        tails.zip(&survey.row_peaks).for_each(|(least, peak)| *least = least.min(-peak));
    }
    (least, surveys)
}

/// For each node `k` of `layer`, the largest `f[j] - C[j, k]` over the arcs that arrive.
pub fn of_tails(engine: &Engine<'_, '_>, potentials: &Potentials, layer: usize) -> Vec<f64> {
    let problem = &engine.problem;
    let nodes = problem.layer(layer);
    let arriving = &problem.parts().layers[layer].arriving;
    let surveys =
        engine.map_some_legs(arriving, |leg| engine.survey(&potentials.reduced_costs(leg)));
    let mut largest = vec![f64::NEG_INFINITY; nodes.len()];
    for (&leg, survey) in arriving.iter().zip(surveys) {
        let heads = largest[problem.legs()[leg].to.start - nodes.start..].iter_mut();
        heads.zip(survey.column_peaks).for_each(|(top, peak)| *top = top.max(peak));
    }
    largest
}

/// Gives each node a tight arc: an onward one, or at a pure sink one that arrives. Entropy leaves
/// every arc some slack, which adds up along the legs. Tolls stay as they are.
pub fn tighten(engine: &Engine<'_, '_>, potentials: &mut Potentials) {
    let problem = &engine.problem;
    let mut rises = vec![0.0; problem.nodes()];
    let mut is_sink = vec![false; problem.nodes()];
    for (layer, nodes) in problem.layers().enumerate().rev() {
        for (node, onward) in nodes.zip(of_heads(engine, potentials, layer).0).rev() {
            let links = problem.links_from(node..node + 1);
            let value = &mut potentials.values[node];
            let through = links.iter().find(|link| link.role == Role::Through);
            let new = through.map_or(onward, |link| *value + rises[link.head]);
            is_sink[node] = onward.is_infinite() && links.is_empty();
            if new.is_finite() && value.is_finite() {
                rises[node] = new - *value;
                *value = new;
            }
        }
    }
    for (layer, nodes) in problem.layers().enumerate().skip(1) {
        if is_sink[nodes.clone()].contains(&true) {
            let dearest = nodes.zip(of_tails(engine, potentials, layer));
            for (node, dearest) in
                dearest.filter(|&(node, dearest)| is_sink[node] && dearest.is_finite())
            {
                potentials.values[node] = dearest.min(potentials.values[node]);
            }
        }
    }
    // The ground rises with the sources that may keep their supply.
    let spare = problem.links().iter().filter(|link| link.role == Role::Spare);
    let mut of_spare: Vec<f64> = spare.map(|link| rises[link.tail]).collect();
    of_spare.sort_unstable_by(f64::total_cmp);
    if let Some(rise) = of_spare.get(of_spare.len() / 2) {
        potentials.levels.iter_mut().for_each(|level| *level -= rise);
    }
}
