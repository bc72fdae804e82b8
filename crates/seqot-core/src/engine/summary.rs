//! Measuring plans on the true costs. Every figure of a solution comes from here.

use super::Engine;
use super::potentials::Potentials;
use crate::{Plan, Solution, Status, StopReason, sum};

/// What enters and leaves each node, as shares of the mass.
#[derive(Clone, Debug)]
pub(crate) struct Flows {
    pub inflow: Vec<f64>,
    pub outflow: Vec<f64>,
}

impl Flows {
    pub fn zeros(nodes: usize) -> Self {
        Self { inflow: vec![0.0; nodes], outflow: vec![0.0; nodes] }
    }

    pub fn residual(&self, net_supply: &[f64]) -> f64 {
        let flows = net_supply.iter().zip(&self.inflow).zip(&self.outflow);
        flows.map(|((net, inflow), outflow)| (net + inflow - outflow).abs()).sum()
    }
}

impl<'a> Engine<'a, '_> {
    /// The figures of `plans`. The status is `Stalled` until the caller knows better.
    pub(super) fn summarise(
        &self,
        plans: Vec<Plan<'a>>,
        potentials: &Potentials,
    ) -> (Solution<'a>, Flows) {
        let (problem, mass) = (&self.problem, self.problem.mass());
        let measured = self.map_legs(|i, _| {
            plans[i].terms.iter().map(|term| self.measure(term)).collect::<Vec<_>>()
        });
        let (mut flows, mut leg_costs) = (Flows::zeros(problem.nodes()), vec![0.0; plans.len()]);
        for ((leg, cost), terms) in problem.legs().iter().zip(&mut leg_costs).zip(measured) {
            for sums in terms {
                flows.outflow[leg.from.clone()]
                    .iter_mut()
                    .zip(sums.rows)
                    .for_each(|(flow, sum)| *flow += sum);
                flows.inflow[leg.to.clone()]
                    .iter_mut()
                    .zip(sums.columns)
                    .for_each(|(flow, sum)| *flow += sum);
                *cost += mass * sums.cost;
            }
        }
        let through = |node: usize| mass * flows.inflow[node].max(flows.outflow[node]);
        let solution = Solution {
            plans,
            potentials: potentials.by_layer(problem),
            throughput: problem.layers().map(|nodes| nodes.map(through).collect()).collect(),
            cost: sum::compensated(leg_costs.iter().copied()),
            leg_costs,
            residual: flows.residual(problem.net_supply()),
            ..Solution::empty(problem, Status::Stopped(StopReason::Stalled))
        };
        (solution, flows)
    }

    /// The plans of Definition 7 at `potentials`, with the objective and its dual.
    pub(super) fn regularised(&self, potentials: &Potentials, epsilon: f64) -> Solution<'a> {
        let (problem, mass) = (&self.problem, self.problem.mass());
        let plans = problem
            .legs()
            .iter()
            .map(|leg| Plan::gibbs(potentials.gibbs(leg, epsilon), mass))
            .collect();
        let (solution, flows) = self.summarise(plans, potentials);
        // `C + epsilon log P` is a difference of potentials, so the entropy needs no pass.
        let sent: Vec<f64> = flows
            .outflow
            .iter()
            .zip(&flows.inflow)
            .map(|(outflow, inflow)| outflow - inflow)
            .collect();
        let carried = epsilon * sum::compensated(flows.outflow);
        Solution {
            epsilon: Some(epsilon),
            objective: Some(mass * (potentials.weighted(problem, &sent) - carried)),
            dual_value: Some(mass * (potentials.weighted(problem, problem.net_supply()) - carried)),
            ..solution
        }
    }
}

impl Solution<'_> {
    /// Declares the solution solved if it is finite and `meets_goal`, and otherwise stopped.
    pub(super) fn judged(
        self,
        meets_goal: impl FnOnce(&Self) -> bool,
        otherwise: StopReason,
    ) -> Self {
        let status = if self.is_finite() && meets_goal(&self) {
            Status::Solved
        } else {
            Status::Stopped(otherwise)
        };
        Self { status, ..self }
    }
}
