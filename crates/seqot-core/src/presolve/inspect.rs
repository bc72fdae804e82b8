//! The first read of the costs: it checks them, finds the nodes that can carry nothing, and
//! yields potentials at which no entry of any plan exceeds 1.

use super::magnitudes;
use crate::backend::Gibbs;
use crate::dual::potentials::Potentials;
use crate::dual::{c_transform, cycles};
use crate::engine::Engine;
use crate::{Error, Leg, Problem, WarmStart};

#[derive(Clone)]
pub struct Inspection {
    /// Infinite exactly at the nodes that lie on no path from supply to demand. Among cycles any node
    /// may carry flow.
    pub start: Potentials,
    /// The largest cost of each leg, at least zero; infinite if it forbids an arc.
    pub highest: Vec<f64>,
    /// Costs from here up are [prohibitive](super::magnitudes).
    pub ceiling: f64,
}

impl Inspection {
    /// Whether every arc of the leg with this `number` costs less than `ceiling`. Distances are
    /// taken to, because searching them all would take longer than a solve.
    pub fn has_every_arc(&self, number: usize, leg: &Leg<'_>, ceiling: f64) -> bool {
        self.highest[number] < if leg.cost.points().is_some() { f64::INFINITY } else { ceiling }
    }

    /// The same for every leg.
    pub fn is_complete(&self, problem: &Problem<'_>, ceiling: f64) -> bool {
        problem
            .legs()
            .iter()
            .enumerate()
            .all(|(number, leg)| self.has_every_arc(number, leg, ceiling))
    }
}

pub fn inspect(engine: &Engine<'_, '_>, warm: Option<&WarmStart>) -> Result<Inspection, Error> {
    let problem = &engine.problem;
    let mut start =
        warm.map_or(Ok(Potentials::zeros(problem)), |warm| Potentials::warm(problem, warm))?;
    if !problem.is_layered() {
        return among_cycles(engine, warm.map(|_| start));
    }
    let mut highest = vec![0.0; problem.legs().len()];
    for (number, layer) in problem.parts().layers.iter().enumerate().rev() {
        let (onward, surveys) = c_transform::of_heads(engine, &start, number);
        for (&leg, survey) in layer.leaving.iter().zip(surveys) {
            if survey.invalid {
                // The earliest fault is the one to name.
                (0..=leg).try_for_each(|leg| problem.legs()[leg].cost.check(leg))?;
            }
            highest[leg] = survey.highest;
        }
        for (node, onward) in problem.layer(number).zip(onward).rev() {
            if warm.is_none() && problem.links().is_empty() {
                let is_sink = || problem.parts().amounts[node] < 0.0;
                start.values[node] = if onward.is_infinite() && is_sink() { 0.0 } else { onward };
                continue;
            }
            let links = problem.links_from(node..node + 1).iter().filter(|link| link.leads_on());
            // An arc with a capacity may gain, and is then full.
            let unlimited =
                links.clone().filter(|link| !link.is_arc() || link.capacity.is_infinite());
            let most = unlimited.map(|link| start.onward(link)).fold(onward, f64::min);
            let onward = links.map(|link| start.onward(link)).fold(onward, f64::min);
            let value = start.values[node];
            start.values[node] = match warm {
                _ if onward.is_infinite() && problem.most_taken(node) > 0.0 => value,
                _ if onward.is_infinite() => f64::INFINITY,
                // An entry keeps its toll.
                Some(_) if node < layer.exits.start => value.max(onward),
                Some(_) => value.min(most),
                None => onward,
            };
        }
    }
    for (value, reached) in start.values.iter_mut().zip(reached_by_supply(engine, &highest)) {
        if !reached && value.is_finite() {
            *value = f64::NEG_INFINITY;
        }
    }
    start.level(problem);
    Ok(Inspection { start, ceiling: magnitudes::ceiling(problem, &highest), highest })
}

/// Also refuses a cycle that gains without limit.
fn among_cycles(engine: &Engine<'_, '_>, warm: Option<Potentials>) -> Result<Inspection, Error> {
    let problem = &engine.problem;
    let surveys = engine.map_legs(|_, leg| engine.survey(&Gibbs::new(&leg.cost, 1.0)));
    if surveys.iter().any(|survey| survey.invalid) {
        problem.legs().iter().enumerate().try_for_each(|(number, leg)| leg.cost.check(number))?;
    }
    let highest: Vec<f64> = surveys.iter().map(|survey| survey.highest).collect();
    let mut cold = Potentials::zeros(problem);
    cycles::make_feasible(problem, &mut cold.values)?;
    Ok(Inspection {
        start: warm.unwrap_or(cold),
        ceiling: magnitudes::ceiling(problem, &highest),
        highest,
    })
}

fn reached_by_supply(engine: &Engine<'_, '_>, highest: &[f64]) -> Vec<bool> {
    let problem = &engine.problem;
    let mut reached: Vec<bool> = problem.net_supply().iter().map(|&net| net > 0.0).collect();
    for (nodes, layer) in problem.layers().zip(&problem.parts().layers) {
        for link in problem.links_from(nodes).iter().filter(|link| link.leads_on()) {
            reached[link.head] |= reached[link.tail];
        }
        for &number in &layer.leaving {
            let leg = &problem.legs()[number];
            if highest[number].is_infinite() {
                let mut gibbs = Gibbs::new(&leg.cost, 1.0);
                let tails = gibbs.rows.iter_mut().zip(&reached[leg.from.clone()]);
                tails
                    .filter(|(_, reached)| !**reached)
                    .for_each(|(row, _)| *row = f64::NEG_INFINITY);
                let heads =
                    reached[leg.to.clone()].iter_mut().zip(engine.survey(&gibbs).column_peaks);
                heads.for_each(|(reached, peak)| *reached |= peak.is_finite());
            } else if reached[leg.from.clone()].contains(&true) {
                reached[leg.to.clone()].fill(true);
            }
        }
    }
    reached
}
