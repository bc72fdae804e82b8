//! A solution that was found on reduced costs, because `f64` cannot hold its potentials.

use std::sync::Arc;

use super::WidePotentials;
use super::wide_potentials::SoftPrice;
use crate::wide::Wide;
use crate::{Node, Problem, Solution, sum};

/// The potentials in full: the centre, plus those of the problem with its reduced costs.
#[derive(Clone, Debug)]
pub(crate) struct Centred {
    pub centre: Arc<WidePotentials>,
    pub potentials: Vec<Vec<f64>>,
    pub tolls: Vec<Vec<f64>>,
}

impl<'a> Solution<'a> {
    /// This solution of the problem that `centre` reduces `problem` to, as one of `problem`.
    pub(crate) fn around(mut self, problem: &Problem<'a>, centre: Arc<WidePotentials>) -> Self {
        let centred =
            Centred { centre, potentials: self.potentials.clone(), tolls: self.tolls.clone() };
        for (number, layer) in problem.parts().layers.iter().enumerate() {
            for (index, (entry, exit)) in layer.entries.clone().zip(layer.exits.clone()).enumerate()
            {
                let potential = &mut self.potentials[number][index];
                let toll = &mut self.tolls[number][index];
                let mut whole = centred.centre.exact()[exit].clone();
                if potential.is_finite() {
                    whole += *potential;
                    *potential = whole.to_f64();
                }
                let whole_toll = centred.centre.reduced_cost(exit, entry, *toll);
                *toll = if whole_toll.is_finite() { whole_toll } else { 0.0 };
            }
        }
        let leg_costs = self.true_leg_costs(problem);
        self.leg_costs = leg_costs.iter().map(|&cost| problem.stated(cost)).collect();
        let cost = sum::compensated(leg_costs);
        let taken_out = (cost - self.cost) + self.penalties_taken_out(problem, &centred.centre);
        Self {
            problem: problem.clone(),
            cost,
            objective: self.objective.map(|value| value + taken_out),
            dual_value: self.dual_value.map(|value| value + taken_out),
            centred: Some(centred),
            ..self
        }
    }

    /// The potential of each node and then of the ground, with all the digits that are known.
    pub(crate) fn wide_potentials(&self) -> Vec<Wide> {
        let (mut wide, potentials, tolls) = match &self.centred {
            Some(Centred { centre, potentials, tolls }) => {
                (centre.exact().to_vec(), potentials, tolls)
            }
            None => {
                (vec![Wide::default(); self.problem.nodes() + 1], &self.potentials, &self.tolls)
            }
        };
        for (number, layer) in self.problem.parts().layers.iter().enumerate() {
            for (index, (entry, exit)) in layer.entries.clone().zip(layer.exits.clone()).enumerate()
            {
                let potential = potentials[number][index];
                wide[exit] += potential;
                if entry != exit {
                    wide[entry] += &Wide::sum([potential, tolls[number][index]]);
                }
            }
        }
        wide
    }

    /// How much more the soft ends of `problem` pay than those that `centre` reduces them to.
    fn penalties_taken_out(&self, problem: &Problem<'_>, centre: &WidePotentials) -> f64 {
        sum::compensated(centre.soft_prices(problem).map(|SoftPrice { node, price, weight }| {
            let Node { layer, index } = problem.node(node);
            let moved = self.inflow[layer][index].max(self.outflow[layer][index]);
            let given = problem.parts().amounts[node].abs();
            -weight * given * (-price / weight).exp_m1() - price * moved
        }))
    }

    /// What each plan costs in `problem`, whatever costs it was computed from.
    pub(crate) fn true_leg_costs(&self, problem: &Problem<'_>) -> Vec<f64> {
        let legs = problem.legs().iter().zip(&self.plans).map(|(leg, plan)| {
            let mut by_row = vec![0.0; plan.shape().0];
            plan.for_each(|j, k, flow| by_row[j] += flow * leg.cost().get(j, k));
            sum::compensated(by_row)
        });
        legs.collect()
    }
}
