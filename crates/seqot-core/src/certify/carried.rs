//! What plans carry through each node, and what they cost.

use seqot_simd::Isa;

use crate::dual::flows::Flows;
use crate::engine::Engine;
use crate::solution::{Form, charged};
use crate::{Node, Plan, Problem, Solution, SparseMatrix, Status, StopReason, sum};

/// The sums of a plan's rows and columns, and its cost.
struct Totals {
    rows: Vec<f64>,
    columns: Vec<f64>,
    cost: f64,
}

/// The sums of a Gibbs plan are shares of its mass, which may underflow.
fn totals<'a>(engine: &Engine<'a, '_>, number: usize, plan: &Plan<'a>) -> Totals {
    let leg = &engine.problem.legs()[number];
    let (mut rows, mut columns) = (vec![0.0; leg.from.len()], vec![0.0; leg.to.len()]);
    let cost = match &plan.0 {
        Form::Arcs(flows) => {
            flows.entries().for_each(|(j, k, flow)| {
                rows[j] += flow;
                columns[k] += flow;
            });
            sum::weighted(&flows.values, &leg.cost().at_entries(flows))
        }
        Form::Gibbs { mass, terms, bounded } => {
            let of_terms = sum::compensated(terms.iter().map(|term| {
                let sums = engine.measure(term);
                rows.iter_mut().zip(sums.rows).for_each(|(total, sum)| *total += sum);
                columns.iter_mut().zip(sums.columns).for_each(|(total, sum)| *total += sum);
                mass * sums.cost
            }));
            let flows = bounded.iter().flat_map(SparseMatrix::entries);
            let arcs = flows.zip(engine.problem.bounded_arcs(number));
            let of_bounded =
                arcs.filter(|((.., flow), _)| *flow > 0.0).map(|((j, k, flow), link)| {
                    rows[j] += flow / mass;
                    columns[k] += flow / mass;
                    flow * link.cost
                });
            sum::compensated(of_bounded.chain([of_terms]))
        }
    };
    Totals { rows, columns, cost }
}

/// What the legs bring to each node and take from it, layer by layer, and what each leg costs.
pub struct Carried {
    inflow: Vec<Vec<f64>>,
    outflow: Vec<Vec<f64>>,
    leg_costs: Vec<f64>,
}

impl Carried {
    /// The flows of sparse plans are in the caller's units, so that whole numbers stay whole.
    /// Those of Gibbs plans are shares.
    pub fn of<'a>(engine: &Engine<'a, '_>, plans: &[Plan<'a>]) -> Self {
        let problem = &engine.problem;
        let layers = &problem.parts().layers;
        // Most legs cover a whole layer, which then takes their sums as they are.
        let add = |by_layer: &mut [Vec<f64>], first: Node, sums: Vec<f64>| {
            let nodes = layers[first.layer].entries.len();
            let flows = &mut by_layer[first.layer];
            if flows.is_empty() && sums.len() == nodes {
                *flows = sums;
            } else {
                flows.resize(nodes, 0.0);
                flows[first.index..].iter_mut().zip(sums).for_each(|(flow, sum)| *flow += sum);
            }
        };
        let totals = engine.map_legs(|number, _| totals(engine, number, &plans[number]));
        let leg_costs = totals.iter().map(|totals| totals.cost).collect();
        let mut inflow = vec![Vec::new(); layers.len()];
        let mut outflow = inflow.clone();
        for (leg, totals) in problem.legs().iter().zip(totals) {
            add(&mut outflow, leg.tail(0), totals.rows);
            add(&mut inflow, leg.head(0), totals.columns);
        }
        for ((inflow, outflow), nodes) in
            inflow.iter_mut().zip(&mut outflow).zip(problem.layer_sizes())
        {
            inflow.resize(nodes, 0.0);
            outflow.resize(nodes, 0.0);
        }
        Self { inflow, outflow, leg_costs }
    }

    /// The same by the engine's numbers of the nodes, divided by `unit`.
    pub fn shares(&self, problem: &Problem<'_>, unit: f64) -> Flows {
        let mut flows = Flows::zeros(problem.nodes());
        let divide = |shares: &mut [f64], flows: &[f64]| {
            shares.iter_mut().zip(flows).for_each(|(share, flow)| *share = flow / unit);
        };
        for (number, layer) in problem.parts().layers.iter().enumerate() {
            divide(&mut flows.inflow[layer.entries.clone()], &self.inflow[number]);
            divide(&mut flows.outflow[layer.exits.clone()], &self.outflow[number]);
        }
        flows
    }

    /// The least residual of flows that are shares of the mass once they are divided by `unit`.
    pub fn residual(&self, problem: &Problem<'_>, unit: f64) -> f64 {
        let layers = &problem.parts().layers;
        if !problem.links().is_empty() || layers.iter().any(|layer| layer.entries != layer.exits) {
            return self.shares(problem, unit).least_residual(problem);
        }
        let of_layers = problem.layers().zip(self.inflow.iter().zip(&self.outflow));
        let errors = of_layers.map(|(nodes, (inflow, outflow))| {
            let flows = problem.net_supply()[nodes].iter().zip(inflow).zip(outflow);
            let errors =
                flows.map(|((net, inflow), outflow)| (net + (inflow - outflow) / unit).abs());
            Isa::best().sum(&Vec::from_iter(errors), 0)
        });
        errors.sum()
    }

    /// The figures of `plans`, whose flows these are once multiplied by `unit`. There are no
    /// potentials or residual yet, and the status is `Stalled` until the caller knows better.
    pub fn into_solution<'a>(
        self,
        problem: &Problem<'a>,
        plans: Vec<Plan<'a>>,
        unit: f64,
    ) -> Solution<'a> {
        let Self { mut inflow, mut outflow, mut leg_costs } = self;
        if unit != 1.0 {
            inflow.iter_mut().chain(&mut outflow).flatten().for_each(|flow| *flow *= unit);
        }
        let throughput = throughput(problem, &inflow, &outflow);
        let cost =
            sum::compensated(leg_costs.iter().copied().chain([charged(problem, &throughput)]));
        leg_costs.iter_mut().for_each(|cost| *cost = problem.stated(*cost));
        Solution {
            plans,
            throughput,
            inflow,
            outflow,
            cost,
            leg_costs,
            ..Solution::empty(problem, Status::Stopped(StopReason::Stalled))
        }
    }
}

fn throughput(problem: &Problem<'_>, inflow: &[Vec<f64>], outflow: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let layers = problem.parts().layers.iter().zip(inflow.iter().zip(outflow));
    let of_layers = layers.map(|(layer, (inflow, outflow))| {
        let flows = inflow.iter().zip(outflow);
        let (Some(supply), Some(demand)) = (&layer.supply, &layer.demand) else {
            return flows.map(|(inflow, outflow)| inflow.max(*outflow)).collect();
        };
        // What a node supplies to itself is on no arc.
        let own =
            supply.iter().zip(demand).map(|(&own, &taken)| if own > 0.0 { taken } else { 0.0 });
        flows.zip(own).map(|((inflow, outflow), own)| inflow.max(outflow + own)).collect()
    });
    of_layers.collect()
}
