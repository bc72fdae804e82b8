//! The first read of the costs: it checks them, finds the nodes that can carry nothing, and
//! yields potentials at which no entry of any plan exceeds 1.

use super::Engine;
use super::potentials::Potentials;
use crate::{Error, WarmStart};

pub(crate) struct Inspection {
    /// Infinite exactly at the nodes that lie on no path from supply to demand.
    pub start: Potentials,
    /// The largest cost, at least zero; infinite if an arc is forbidden.
    pub highest: f64,
}

impl Engine<'_, '_> {
    pub(super) fn inspect(&self, warm: Option<&WarmStart>) -> Result<Inspection, Error> {
        let (problem, net_supply) = (&self.problem, self.problem.net_supply());
        let mut start =
            warm.map_or(Ok(Potentials::zeros(problem)), |warm| Potentials::warm(problem, warm))?;
        let mut highest = 0.0_f64;
        for (layer, nodes) in problem.layers().enumerate().rev() {
            let (onward, surveys) = self.cheapest_onward(&start, layer);
            for (leg, survey) in problem.legs_from(layer).zip(surveys) {
                if survey.invalid {
                    // The earliest fault is the one to name.
                    (0..=leg).try_for_each(|leg| problem.legs()[leg].cost.check(leg))?;
                }
                highest = highest.max(survey.highest);
            }
            for (node, onward) in nodes.zip(onward) {
                let value = &mut start.values[node];
                *value = if onward.is_finite() {
                    // A hair lower, or rounding would leave a dead end's arcs of cost 1e32 open for good.
                    let onward = onward - 1e-13 * onward.abs();
                    if warm.is_some() { value.min(onward) } else { onward }
                } else if net_supply[node] < 0.0 {
                    *value
                } else {
                    f64::INFINITY
                };
            }
        }
        for (value, reached) in
            start.values.iter_mut().zip(self.reached_by_supply(highest.is_infinite()))
        {
            if !reached && value.is_finite() {
                *value = f64::NEG_INFINITY;
            }
        }
        start.level(problem);
        Ok(Inspection { start, highest })
    }

    fn reached_by_supply(&self, some_forbidden: bool) -> Vec<bool> {
        let mut reached: Vec<bool> =
            self.problem.net_supply().iter().map(|&net| net > 0.0).collect();
        for leg in self.problem.legs() {
            if some_forbidden {
                let mut gibbs = crate::backend::Gibbs::new(&leg.cost, 1.0);
                let tails = gibbs.rows.iter_mut().zip(&reached[leg.from.clone()]);
                tails
                    .filter(|(_, reached)| !**reached)
                    .for_each(|(row, _)| *row = f64::NEG_INFINITY);
                let heads =
                    reached[leg.to.clone()].iter_mut().zip(self.survey(&gibbs).column_peaks);
                heads.for_each(|(reached, peak)| *reached |= peak.is_finite());
            } else if reached[leg.from.clone()].contains(&true) {
                reached[leg.to.clone()].fill(true);
            }
        }
        reached
    }
}
