//! A start for large point sets, from the same problem on one point of each small cluster.

use super::clusters::{CLUSTER, Clusters, LARGE, Side};
use crate::backend::Gibbs;
use crate::dual::log_domain;
use crate::dual::potentials::{Potentials, or_never};
use crate::dual::rules::{Position, Rules};
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::feasibility::{self, Question};
use crate::presolve::inspect::inspect;
use crate::{Cost, Error, Leg, Problem, StopReason, sum};

/// A closer solve would be lost in the error of the clusters.
const TOLERANCE: f64 = 3e-3;
/// The coarse problem must have this many times fewer arcs. Its stages are in addition to the fine
/// ones, and so is the read that carries its potentials over.
const LEAST_SAVING: usize = 8;

/// Potentials near the optimum at an epsilon from `first` down to `target`, and that epsilon.
/// `None` unless most arcs are between large point sets, with clusters that look small at `first`.
pub fn coarse_start(
    engine: &Engine<'_, '_>,
    start: &Potentials,
    [first, target]: [f64; 2],
    monitor: &mut Monitor<'_>,
) -> Result<Option<(Potentials, f64)>, Error> {
    let problem = &engine.problem;
    let is_large =
        |leg: &Leg<'_>| leg.cost().points().is_some() && leg.from.len().max(leg.to.len()) >= LARGE;
    if 2.0 * target > first || !problem.legs().iter().any(is_large) {
        return Ok(None);
    }
    let clusters: Vec<Clusters> =
        (0..problem.layers().len()).map(|layer| Clusters::of(problem, layer)).collect();
    let epsilon = clusters.iter().map(|layer| layer.radius).fold(target, f64::max);
    if 2.0 * epsilon > first {
        return Ok(None);
    }
    let (merged, numbers) = merged(problem, &clusters);
    if merged.entries().saturating_mul(LEAST_SAVING) > problem.entries() {
        return Ok(None);
    }
    let small = engine.for_problem(&merged);
    let Some((found, epsilon)) = solve(&small, epsilon, monitor)? else { return Ok(None) };
    let coarse = Coarse { engine: small, clusters, numbers, potentials: found, epsilon };
    Ok(coarse.refined(engine, start).map(|fine| (fine, epsilon)))
}

/// The problem on the centres of the `clusters`, and the number there of each node.
fn merged<'a>(problem: &Problem<'a>, clusters: &[Clusters]) -> (Problem<'a>, Vec<usize>) {
    let costs = problem.legs().iter().map(|leg| {
        let Some(points) = leg.cost().points() else { return leg.cost().clone() };
        let [tails, heads] = Side::both(leg);
        let rows = clusters[leg.layers().0].centres_in(&tails);
        let columns = clusters[leg.layers().1].centres_in(&heads);
        Cost::of_points(points.select(rows.as_deref(), columns.as_deref()))
    });
    let of_nodes: Vec<&[u32]> = clusters.iter().map(|layer| &layer.of_node[..]).collect();
    problem.merged(&of_nodes, costs.collect())
}

/// Rough potentials and their epsilon; `None` if there is no flow, or no way to one.
fn solve(
    engine: &Engine<'_, '_>,
    epsilon: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Option<(Potentials, f64)>, Error> {
    let found = inspect(engine, None)?;
    let question = Question { ceiling: found.ceiling, components: None };
    if feasibility::check(engine, &found, question).is_err() {
        return Ok(None);
    }
    let (start, first) = super::cold_start(engine, found, epsilon, monitor)?;
    let (potentials, epsilon, stopped) =
        super::approach(engine, start, [first, epsilon], TOLERANCE, monitor)?;
    Ok((stopped != Some(StopReason::Stalled)).then_some((potentials, epsilon)))
}

/// The coarse problem, solved.
struct Coarse<'a, 'b> {
    engine: Engine<'a, 'b>,
    clusters: Vec<Clusters>,
    /// The node here of each node of the fine problem.
    numbers: Vec<usize>,
    potentials: Potentials,
    epsilon: f64,
}

impl<'a> Coarse<'a, '_> {
    /// Each node begins at the potential of its cluster, and balances itself under its own rule
    /// against the clusters beside it. `None` unless that leaves it finite just where `start` is.
    fn refined(&self, engine: &Engine<'a, '_>, start: &Potentials) -> Option<Potentials> {
        let problem = &engine.problem;
        let values = start.values.iter().zip(&self.numbers).map(|(&start, &number)| {
            if start.is_finite() { self.potentials.values[number] } else { start }
        });
        let mut fine = Potentials { values: values.collect(), ..self.potentials.clone() };
        let [arriving, leaving] = self.log_flows(engine, &fine);
        let mut rules = Rules::at(problem, &fine, self.epsilon);
        let unmoved = vec![0.0; problem.nodes()];
        let mut step = unmoved.clone();
        for (layer, nodes) in problem.layers().enumerate() {
            let logs = |entry: usize, exit: usize| (arriving[entry], leaving[exit]);
            rules.balance(layer, Position::at(&unmoved), logs, &mut step);
            // The entries and then the exits. A node that was kept whole is balanced already.
            let moved = nodes.zip(self.clusters[layer].is_merged.iter().cycle());
            for (node, _) in moved.filter(|(_, is_merged)| **is_merged) {
                fine.values[node] += self.epsilon * step[node];
            }
        }
        let lives = |value: &f64| value.is_finite();
        fine.values.iter().map(lives).eq(start.values.iter().map(lives)).then_some(fine)
    }

    /// The logarithms of what arrives at each merged node and what leaves it, if it has the potential
    /// in `fine`, a node's share of its cluster's arcs, and clusters at their far ends.
    fn log_flows(&self, engine: &Engine<'a, '_>, fine: &Potentials) -> [Vec<f64>; 2] {
        let problem = &engine.problem;
        let mut flows = [(); 2].map(|()| vec![f64::NEG_INFINITY; problem.nodes()]);
        let [arriving, leaving] = &mut flows;
        for (leg, coarse) in problem.legs().iter().zip(self.engine.problem.legs()) {
            let (above, below) = leg.layers();
            let [tails, heads] = Side::both(leg);
            let rows = self.clusters[above].centres_in(&tails);
            let columns = self.clusters[below].centres_in(&heads);
            let between = self.potentials.gibbs(coarse, self.epsilon);
            let own = fine.gibbs(leg, self.epsilon);
            if rows.is_some() {
                let gibbs = Gibbs { rows: own.rows.clone(), ..between.clone() };
                self.add_flows(
                    engine,
                    gibbs,
                    &tails,
                    columns.as_deref(),
                    &mut leaving[leg.from.clone()],
                );
            }
            if columns.is_some() {
                let gibbs = Gibbs { rows: own.columns, ..between.transposed() };
                self.add_flows(
                    engine,
                    gibbs,
                    &heads,
                    rows.as_deref(),
                    &mut arriving[leg.to.clone()],
                );
            }
        }
        flows
    }

    /// Adds the sums of the rows of `gibbs` to the logarithms in `flows`. Its costs are to be those
    /// from `side` to the `centres` of the other.
    fn add_flows(
        &self,
        engine: &Engine<'a, '_>,
        gibbs: Gibbs<'a>,
        side: &Side,
        centres: Option<&[u32]>,
        flows: &mut [f64],
    ) {
        let Some(points) = &side.points else { return };
        let gibbs = Gibbs { cost: Cost::of_points(points.select(None, centres)), ..gibbs };
        let own = gibbs.rows.clone();
        // Against a side that is kept whole, this is a full read, and counts as one.
        let reader = if centres.is_some() { &self.engine } else { engine };
        let rest = log_domain::log_sums(reader, gibbs);
        let log_share = -(CLUSTER as f64).ln();
        for ((flow, own), rest) in flows.iter_mut().zip(own).zip(rest) {
            let added = or_never((own + rest) / self.epsilon + log_share);
            *flow = sum::log_sum_exp([*flow, added].into_iter(), 1.0);
        }
    }
}
