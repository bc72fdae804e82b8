//! A lower bound on the unregularised optimum, from any potentials at the sinks.

use super::Engine;
use super::potentials::Potentials;
use crate::backend::Survey;

impl Engine<'_, '_> {
    /// For each node of `layer`, the least cost of an arc plus the potential at its head; and the
    /// survey of each leg that leaves the layer.
    pub(super) fn cheapest_onward(
        &self,
        potentials: &Potentials,
        layer: usize,
    ) -> (Vec<f64>, Vec<Survey>) {
        let nodes = self.problem.layer(layer);
        let mut onward = vec![f64::INFINITY; nodes.len()];
        let surveys = self.problem.legs()[self.problem.legs_from(layer)].iter().map(|leg| {
            let survey = self.survey(&potentials.gibbs(leg, 1.0));
            let tails = onward[leg.from.start - nodes.start..].iter_mut();
            tails.zip(&survey.row_peaks).for_each(|(onward, peak)| *onward = onward.min(-peak));
            survey
        });
        let surveys = surveys.collect();
        (onward, surveys)
    }

    /// Makes `f[j] - f[k] <= C[j, k]` hold on every arc, and returns the bound that this proves,
    /// for a mass of 1. Going backward raises the sources as far as the sinks allow; going
    /// forward then lowers the sinks as far as the sources allow.
    pub(super) fn lower_bound(&self, potentials: &mut Potentials) -> f64 {
        let (problem, net_supply) = (&self.problem, self.problem.net_supply());
        for (layer, nodes) in problem.layers().enumerate().rev() {
            for (node, onward) in nodes.zip(self.cheapest_onward(potentials, layer).0) {
                let value = &mut potentials.values[node];
                *value = if net_supply[node] < 0.0 { value.min(onward) } else { onward };
            }
        }
        for (value, &net) in potentials.values.iter_mut().zip(net_supply) {
            if net <= 0.0 {
                *value = f64::NEG_INFINITY;
            }
        }
        for leg in problem.legs() {
            let peaks = self.survey(&potentials.gibbs(leg, 1.0)).column_peaks;
            potentials.values[leg.to.clone()]
                .iter_mut()
                .zip(peaks)
                .for_each(|(value, peak)| *value = value.max(peak));
        }
        potentials.weighted(problem, net_supply)
    }
}
