//! One leg on a grid, by the primal-dual method of Ford and Fulkerson.
//!
//! Reduced costs on a grid are multiples of one *quantum*, so thousands of arcs tie, and each pivot of
//! the simplex moves a little mass at the price of a large subtree. A *phase* here sends a maximum flow
//! over all [`tight`] arcs at once, and then raises the potentials along shortest paths. From those of
//! a coarser grid, a few dozen phases reach the optimum.

mod lattice;
mod network;
mod queue;
mod tight;

use network::{Arc, Network};
use seqot_simd::Norm;

use super::residue::is_residue;
use super::simplex::Start;
use crate::certify::{self, certificate};
use crate::cost::{Distances, Grid};
use crate::dual::c_transform;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::amounts::Unit;
use crate::presolve::inspect::Inspection;
use crate::{Solution, SparseMatrix, StopReason};

/// The quantum may be this many times less than the cheapest step. With a finer one, few arcs tie.
const FINEST: u32 = 4;
/// Reduced costs within this share of the largest cost are ties that rounding has broken.
const SLACK: f64 = 64.0 * f64::EPSILON;
/// Beyond this many quanta in the largest cost, that slack would not tell ties from their neighbours.
const MOST_QUANTA: f64 = 1e10;
/// Arcs are listed if their reduced cost is below this many quanta, at first and later. Each that is
/// listed slows every phase.
const NEAR: f64 = 1.5;
const LATER_NEAR: f64 = 0.5;
/// The most that pricing lists for a cell.
const LISTED: usize = 12;
/// All arcs are priced after this many phases, then after twice as many more, and so on.
const FIRST_PRICED: usize = 4;
/// The phases that may pass, for each cell on the longest axis, before the simplex takes over.
const PHASES_A_CELL: usize = 4;

/// Flows as row, column and whole units, the potentials of the nodes, and why the phases ended early.
type Reached = (Vec<(usize, usize, i128)>, Vec<f64>, Option<StopReason>);

/// The optimum from a coarse `start`, or where the run had to stop. `None` if the simplex must take over.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    found: &Inspection,
    start: &Start,
    monitor: &mut Monitor<'_>,
) -> Option<Solution<'a>> {
    let problem = &engine.problem;
    let leg = &problem.legs()[0];
    let (grid, distances) = leg.cost.on_grid().filter(|_| problem.is_chain())?;
    let unit = Some(Unit::of(problem)).filter(|unit| unit.fits::<i128>())?;
    let quantum = quantum(grid, distances).filter(|x| found.highest[0] < MOST_QUANTA * x);
    let mut potentials = start.potentials.clone();
    if let Some(quantum) = quantum {
        snap(distances, quantum, &mut potentials.values[leg.to.clone()]);
    }
    let longest = grid.axes.iter().map(|axis| axis.side).max()?;
    let mut run = Run {
        engine,
        monitor,
        unit,
        slack: SLACK * found.highest[0],
        phases_left: PHASES_A_CELL * longest,
    };
    let (flows, values, stopped) = match distances.norm {
        Norm::Absolute => lattice::solve(&mut run, grid, &potentials)?,
        _ => run.on_listed_arcs(potentials, &start.arcs, quantum?)?,
    };

    let gross = &problem.parts().gross;
    let flows = flows.into_iter().map(|(j, k, flow)| (j, k, unit.mass(flow)));
    let flows = flows.filter(|&(j, k, flow)| {
        !is_residue(problem, flow, problem.mass(), gross[j].min(gross[leg.to.start + k]))
    });
    let flows = SparseMatrix::summed(leg.cost.shape(), flows);
    let potentials = Potentials { values, ..Potentials::zeros(problem) };
    match stopped {
        None => certify::tight::solution(engine, flows, potentials, found.ceiling),
        Some(reason) => {
            Some(certificate::of_flows(engine, vec![flows], potentials).stopped(reason))
        }
    }
}

/// What two cells gain by exchanging their targets is a multiple of this, if the spacings allow.
fn quantum(grid: &Grid, distances: &Distances) -> Option<f64> {
    let steps = grid.axes.iter().map(|axis| distances.get(0, axis.stride));
    let cheapest = steps.clone().fold(f64::INFINITY, f64::min);
    let divides = |part: &f64| {
        steps.clone().all(|step| (step - (step / part).round() * part).abs() <= SLACK * step)
    };
    let part = (1..=FINEST).map(|parts| cheapest / f64::from(parts)).find(divides)?;
    Some(2.0 * part).filter(|quantum| quantum.is_normal())
}

/// Moves the potentials of the `columns` to where the reduced costs from the first cell are multiples of
/// the `quantum`. After a c-transform, all are.
fn snap(distances: &Distances, quantum: f64, columns: &mut [f64]) {
    let mut scratch = Vec::new();
    let costs = distances.block(0..1, 0..columns.len(), &mut scratch);
    for (potential, cost) in columns.iter_mut().zip(costs) {
        *potential = ((*potential + cost) / quantum).round() * quantum - cost;
    }
}

struct Run<'r, 'a, 'b, 'm> {
    engine: &'r Engine<'a, 'b>,
    monitor: &'r mut Monitor<'m>,
    unit: Unit,
    slack: f64,
    phases_left: usize,
}

/// How a few phases ended.
enum End {
    Balanced,
    Unfinished,
    Stopped(StopReason),
}

impl Run<'_, '_, '_, '_> {
    /// The net supply of each node.
    fn supplies(&self) -> Vec<i128> {
        let mut supplies = self.unit.net_supplies(&self.engine.problem);
        supplies.truncate(self.engine.problem.nodes());
        supplies
    }

    /// Up to `count` phases. `None` if some deficit cannot be reached, or too many have passed.
    fn phases(&mut self, network: &mut Network, count: usize) -> Option<End> {
        for _ in 0..count {
            let unsent = network.excess.iter().filter(|&&excess| excess > 0).sum::<i128>();
            let residual = self.unit.mass(unsent) / self.engine.problem.mass();
            if let Err(reason) = self.monitor.proceed(self.engine.passes(), residual, None) {
                return Some(End::Stopped(reason));
            }
            self.phases_left = self.phases_left.checked_sub(1)?;
            network.send();
            if network.excess.iter().all(|&excess| excess == 0) {
                return Some(End::Balanced);
            }
            network.raise().then_some(())?;
        }
        Some(End::Unfinished)
    }

    /// The phases on the `first` arcs, which can carry all of the mass, and on those that pricing adds.
    fn on_listed_arcs(
        &mut self,
        mut potentials: Potentials,
        first: &[(usize, usize, f64)],
        quantum: f64,
    ) -> Option<Reached> {
        let engine = self.engine;
        let leg = &engine.problem.legs()[0];
        let numbered = |&(j, k, cost): &(usize, usize, f64)| -> Arc {
            (j as u32, (leg.to.start + k) as u32, cost)
        };
        let priced = |network: &Network, floor: f64| -> Vec<Arc> {
            let values = network.potentials.clone();
            let gibbs =
                Potentials { values, ..Potentials::zeros(&engine.problem) }.reduced_costs(leg);
            engine.count_reads(1);
            engine.backend.price(&gibbs, floor, LISTED).iter().map(numbered).collect()
        };
        c_transform::tighten(engine, &mut potentials);
        let mut network = Network::new(self.supplies(), potentials.values, self.slack);
        let mut arcs = priced(&network, -NEAR * quantum);
        arcs.extend(first.iter().map(numbered));
        let mut count = FIRST_PRICED;
        let stopped = loop {
            network.list(&arcs);
            let is_balanced = match self.phases(&mut network, count)? {
                End::Stopped(reason) => break Some(reason),
                End::Balanced => true,
                End::Unfinished => false,
            };
            arcs = priced(&network, -LATER_NEAR * quantum);
            if !is_balanced {
                count *= 2;
            } else if !arcs.iter().any(|&arc| network.gains(arc)) {
                break None;
            }
        };
        let flows = network.flows().map(|(j, head, flow)| (j, head - leg.to.start, flow)).collect();
        Some((flows, network.potentials, stopped))
    }
}
