//! The last resort of the regularised solve: slow, but right at any magnitude.
//!
//! The iteration has one unit of mass and potentials in `f64`. So it can stall on a flow far below
//! the rounding of the others, or on a price far below the last digit of a potential. Here potentials
//! are exact, flows are logarithms, and each move balances the *cut* around one cluster of nodes. What
//! flows within the cluster is in no sum, so its rounding hides nothing.

mod balance;
mod ceilings;
mod clusters;
mod graph;
mod subtrees;

use ceilings::IdleEdges;
use clusters::{Clusters, Cut};
use graph::{Graph, Slope};

use super::recentred;
use super::regularised::better;
use crate::certify::summary::{self, Measured};
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::feasibility;
use crate::presolve::inspect::{Inspection, inspect};
use crate::solution::WidePotentials;
use crate::wide::Wide;
use crate::{Error, Problem, Solution, Status, StopReason};

/// Every arc is listed, and read in scalar code. A sweep over this many takes a few tenths of a second.
const MOST_ARCS: usize = 100_000;
/// Pairs of sweeps that may pass without halving the error. From afar, each may open only one new route.
const PATIENCE: usize = 200;
/// Fewer may on a large problem: as many as read this many edges, which takes about ten seconds.
const PATIENCE_IN_EDGES: usize = 2_000_000;
/// The first pairs spread the error over the network, and may raise it a millionfold. Progress counts from there.
const SETTLING: usize = 20;
/// Once this many have not halved the error, each pair follows a sweep over [`subtrees`], which takes longer.
const BRISK: usize = 2;

pub fn can_afford(problem: &Problem<'_>) -> bool {
    problem.entries().max(problem.bounded_count()) <= MOST_ARCS
}

/// Goes on from the potentials at which another attempt `stalled`. If that fails, it begins again from
/// the unregularised optimum, at which all routes that matter are open.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    stalled: &Solution<'a>,
    epsilon: f64,
    tolerance: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Solution<'a>, Error> {
    let engine = &match feasibility::mended(engine, &inspect(engine, None)?) {
        Ok(mended) => engine.with_problem(mended),
        Err(proof) => return Ok(Solution::infeasible(&engine.problem, *proof)),
    };
    let found = inspect(engine, None)?;
    let mut graph = Graph::new(&engine.problem, epsilon);
    let idle = IdleEdges::take(&mut graph.edges, &found);
    let sweeps = Sweeps { engine, graph, idle, epsilon, tolerance };
    let first = sweeps.run(start(stalled, &found), stalled.residual, monitor);
    let is_stalled = first.status == Status::Stopped(StopReason::Stalled);
    if !is_stalled || !recentred::may_help(&engine.problem) {
        return Ok(first);
    }
    Ok(match recentred::exact_potentials(engine, epsilon, monitor)? {
        Ok(optimum) => {
            let second = sweeps.run(optimum.exact().to_vec(), first.residual, monitor);
            better(first, second, epsilon)
        }
        Err(reason) => first.judged(false, reason),
    })
}

struct Sweeps<'s, 'a, 'b> {
    engine: &'s Engine<'a, 'b>,
    graph: Graph,
    idle: IdleEdges,
    epsilon: f64,
    tolerance: f64,
}

impl<'a> Sweeps<'_, 'a, '_> {
    /// Sweeps from `start` until the error stops falling. `residual` is reported until one is measured.
    fn run(&self, start: Vec<Wide>, mut residual: f64, monitor: &mut Monitor<'_>) -> Solution<'a> {
        let Self { engine, ref graph, ref idle, epsilon, tolerance } = *self;
        let finite = |value: Wide| if value.to_f64().is_finite() { value } else { Wide::default() };
        let mut potentials: Vec<Wide> = start.into_iter().map(finite).collect();
        ceilings::drain_floods(graph, &mut potentials, engine.problem.mass());
        let patience = PATIENCE.min(PATIENCE_IN_EDGES / graph.edges.len().max(1));
        let mut best = f64::INFINITY;
        let mut waited = 0;
        let mut settling = SETTLING.min(patience);
        loop {
            let swept = monitor.proceed(engine.passes(), residual, Some(epsilon)).and_then(|()| {
                let mut report = || monitor.report(engine.passes(), residual, Some(epsilon));
                if waited > BRISK && subtrees::can_afford(graph) {
                    subtrees::cuts(graph, &potentials)
                        .for_each(|cut| settle(graph, &cut, &mut potentials));
                }
                sweep(graph, &mut potentials, Slope::Secant, &mut report)?;
                sweep(graph, &mut potentials, Slope::Tangent, &mut report)
            });
            let mut priced = potentials.clone();
            idle.close(&mut priced);
            let measured = measure(engine, graph, priced, epsilon);
            let error = measured.error();
            let reason = swept.err().unwrap_or(StopReason::Stalled);
            let solution = measured.solution.judged(error <= tolerance, reason);
            residual = solution.residual;
            settling = settling.saturating_sub(1);
            if (settling > 0 || error < 0.5 * best) && solution.cost.is_finite() {
                best = error;
                waited = 0;
            }
            waited += 1;
            if solution.is_solved() || swept.is_err() || waited > patience {
                return solution;
            }
        }
    }
}

/// The potentials of the `stalled` attempt, or if it went astray those that inspection `found`.
fn start(stalled: &Solution<'_>, found: &Inspection) -> Vec<Wide> {
    let is_near = stalled.residual < 1.0;
    if is_near { stalled.wide_potentials() } else { found.start.to_wide(&stalled.problem) }
}

/// Balances each node, and then ever larger clusters, up to the parts that no edge joins.
fn sweep(
    graph: &Graph,
    potentials: &mut [Wide],
    slope: Slope,
    report: &mut impl FnMut() -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    let mut level = Some(Clusters::of_single_nodes(graph));
    while let Some(clusters) = level {
        clusters.cuts(graph).iter().for_each(|cut| settle(graph, cut, potentials));
        report()?;
        level = clusters.merged(graph, potentials, slope);
    }
    Ok(())
}

fn settle(graph: &Graph, cut: &Cut, potentials: &mut [Wide]) {
    let rise = balance::rise(graph, cut, potentials);
    for &node in &cut.members {
        potentials[node] += &rise;
        potentials[node].compress();
    }
}

/// The plans at `potentials`, which are those at zero of the problem that they reduce.
fn measure<'a>(
    engine: &Engine<'a, '_>,
    graph: &Graph,
    mut potentials: Vec<Wide>,
    epsilon: f64,
) -> Measured<'a> {
    let problem = &engine.problem;
    let mut zeros = Potentials::zeros(problem);
    // Between two soft ends, what moves may be no share of the mass that `f64` can hold.
    if problem.fixed_mass() == 0.0 {
        let log_heaviest = graph.log_heaviest_arc(&potentials).max(balance::LOG_NOTHING);
        zeros.log_unit = log_heaviest - problem.mass().ln();
    }
    let ground = potentials[problem.nodes()].clone();
    potentials.iter_mut().for_each(|potential| *potential -= &ground);
    let centre = WidePotentials::without_negative_tolls(problem, potentials);
    let reduced = engine.with_problem(centre.reduced_problem(problem));
    let mut measured = summary::regularised(&reduced, &zeros, epsilon);
    measured.solution = measured.solution.around(problem, centre);
    measured
}
