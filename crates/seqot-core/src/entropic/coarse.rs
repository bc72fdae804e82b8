//! A start for large point sets, from the same problem on one point of each small cluster.

use super::clusters::{Clusters, Side, is_large};
use crate::backend::{Gibbs, best_columns};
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

/// The points that one stands for: a leg between clusters then costs a thousandth of the fine one.
const CLUSTER: usize = 32;
/// At an epsilon below their radius, such clusters leave outliers hundreds of epsilon from their
/// places. Smaller ones make more levels, each of which ends at this many times their radius.
const SMALL_CLUSTER: usize = 8;
const SMALL_MARGIN: f64 = 3.0;
/// The logarithm of the least share of a node's mass that its best arc begins with. A row is seldom wider.
const LEAST_BEST_ARC: f64 = -10.0;

/// Potentials near the optimum at an epsilon from `first` down to `target`, and that epsilon.
/// `None` unless most arcs are between large point sets, with clusters that look small at `first`.
pub fn coarse_start(
    engine: &Engine<'_, '_>,
    start: &Potentials,
    [first, target]: [f64; 2],
    monitor: &mut Monitor<'_>,
) -> Result<Option<(Potentials, f64)>, Error> {
    let problem = &engine.problem;
    if 2.0 * target > first || !problem.legs().iter().any(is_large) {
        return Ok(None);
    }
    let (clusters, epsilon) = clusters(problem, [first, target]);
    if 2.0 * epsilon > first {
        return Ok(None);
    }
    let rebate = if has_rival_legs(problem) { epsilon } else { 0.0 };
    let (merged, numbers) = merged(problem, &clusters, rebate);
    if merged.entries().saturating_mul(LEAST_SAVING) > problem.entries() {
        return Ok(None);
    }
    let small = engine.for_problem(&merged);
    let Some((found, epsilon)) = solve(&small, epsilon, monitor)? else { return Ok(None) };
    let coarse = Coarse { engine: small, clusters, numbers, potentials: found, epsilon, rebate };
    Ok(coarse.refined(engine, start).map(|fine| (fine, epsilon)))
}

/// The clusters of each layer, and the lowest epsilon from `target` up at which they look small.
fn clusters(problem: &Problem<'_>, [first, target]: [f64; 2]) -> (Vec<Clusters>, f64) {
    let of_size = |size: usize| {
        let layers = 0..problem.layers().len();
        let clusters: Vec<_> = layers.map(|layer| Clusters::of(problem, layer, size)).collect();
        let radius = clusters.iter().map(|layer| layer.radius).fold(0.0, f64::max);
        (clusters, radius)
    };
    let (large, radius) = of_size(CLUSTER);
    if radius > target && problem.legs().iter().all(|leg| leg.cost().has_trees()) {
        let (small, radius) = of_size(SMALL_CLUSTER);
        if 2.0 * SMALL_MARGIN * radius <= first {
            return (small, target.max(SMALL_MARGIN * radius));
        }
    }
    (large, target.max(radius))
}

/// An arc between clusters stands for many, whose entropy is worth a rebate of epsilon times the
/// logarithm of their number. That matters only where flow can choose between legs.
fn has_rival_legs(problem: &Problem<'_>) -> bool {
    let skips = |leg: &Leg<'_>| leg.layers().1 > leg.layers().0 + 1;
    problem.legs().iter().any(skips)
        || problem.parts().layers.iter().any(|layer| layer.leaving.len() > 1)
}

/// The problem on the centres of the `clusters`, and the number there of each node.
fn merged<'a>(
    problem: &Problem<'a>,
    clusters: &[Clusters],
    rebate: f64,
) -> (Problem<'a>, Vec<usize>) {
    let costs = problem.legs().iter().map(|leg| {
        let Some(points) = leg.cost().points() else { return leg.cost().clone() };
        let [tails, heads] = Side::both(leg);
        let rows = clusters[leg.layers().0].centres_in(&tails);
        let columns = clusters[leg.layers().1].centres_in(&heads);
        let grid = clusters[leg.layers().0]
            .grid
            .clone()
            .filter(|_| clusters[leg.layers().1].grid.is_some());
        let on_grid = grid.and_then(|grid| points.on_grid(grid).ok());
        let cost = Cost::of_points(
            on_grid.unwrap_or_else(|| points.select(rows.as_deref(), columns.as_deref())),
        );
        if rebate == 0.0 {
            return cost;
        }
        let of_rows = clusters[leg.layers().0].log_sizes_in(&tails);
        let of_columns = clusters[leg.layers().1].log_sizes_in(&heads);
        cost.mapped(move |j, k, cost| cost - rebate * (of_rows[j] + of_columns[k]))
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

/// An outlier is far from the centre of any cluster, and so may be far from balance on the true points.
/// This moves each fixed mass between clouds until its best arc carries about as much as a kernel can mend.
fn bring_ends_near(engine: &Engine<'_, '_>, potentials: &mut Potentials, epsilon: f64) {
    let problem = &engine.problem;
    let is_alone = problem.legs().len() + 1 == problem.layers().len() && !problem.is_soft();
    if !is_alone {
        return;
    }
    let (Some(first), Some(last)) = (problem.legs().first(), problem.legs().last()) else { return };
    for (leg, nodes, sign) in [(first, &first.from, 1.0), (last, &last.to, -1.0)] {
        if leg.cost.on_grid().is_some() {
            continue;
        }
        let gibbs = potentials.gibbs(leg, epsilon);
        let gibbs = if sign > 0.0 { gibbs } else { gibbs.transposed() };
        for (j, k, cost) in best_columns(&gibbs, engine.backend.local_workers()).unwrap_or_default()
        {
            let node = nodes.start + j;
            let largest = ((gibbs.rows[j] + gibbs.columns[k]) - (cost - gibbs.offset)) / epsilon;
            let excess = largest - (sign * problem.net_supply()[node]).ln();
            if excess.is_finite() && !problem.is_linked(node) {
                let kept = excess.clamp(LEAST_BEST_ARC, 0.0);
                potentials.values[node] -= sign * epsilon * (excess - kept);
            }
        }
    }
}

/// The coarse problem, solved.
struct Coarse<'a, 'b> {
    engine: Engine<'a, 'b>,
    clusters: Vec<Clusters>,
    /// The node here of each node of the fine problem.
    numbers: Vec<usize>,
    potentials: Potentials,
    epsilon: f64,
    /// What its costs were lowered by, for each unit of the logarithm of a cluster's size.
    rebate: f64,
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
        bring_ends_near(engine, &mut fine, self.epsilon);
        fine.is_finite_like(start).then_some(fine)
    }

    /// The logarithms of what arrives at each merged node and what leaves it, if it has the potential
    /// in `fine`, a node's share of its cluster's arcs, and clusters at their far ends.
    fn log_flows(&self, engine: &Engine<'a, '_>, fine: &Potentials) -> [Vec<f64>; 2] {
        let problem = &engine.problem;
        let mut arriving = vec![f64::NEG_INFINITY; problem.nodes()];
        let mut leaving = arriving.clone();
        for (leg, coarse) in problem.legs().iter().zip(self.engine.problem.legs()) {
            let [tails, heads] = Side::both(leg);
            let tails = (&tails, &self.clusters[leg.layers().0]);
            let heads = (&heads, &self.clusters[leg.layers().1]);
            let between = self.potentials.gibbs(coarse, self.epsilon);
            let own = fine.gibbs(leg, self.epsilon);
            let gibbs = Gibbs { rows: own.rows, ..between.clone() };
            self.add_flows(engine, gibbs, [tails, heads], &mut leaving[leg.from.clone()]);
            let gibbs = Gibbs { rows: own.columns, ..between.transposed() };
            self.add_flows(engine, gibbs, [heads, tails], &mut arriving[leg.to.clone()]);
        }
        [arriving, leaving]
    }

    /// Adds what each node of the near side exchanges with the clusters of the far one to the
    /// logarithms in `flows`, unless it is kept whole. `gibbs` has their potentials.
    fn add_flows(
        &self,
        engine: &Engine<'a, '_>,
        mut gibbs: Gibbs<'a>,
        [(near, own_clusters), (far, clusters)]: [(&Side, &Clusters); 2],
        flows: &mut [f64],
    ) {
        let is_merged = own_clusters.is_merged[near.nodes.clone()].contains(&true);
        let Some(points) = near.points.as_ref().filter(|_| is_merged) else { return };
        let centres = clusters.centres_in(far);
        let columns = gibbs.columns.iter_mut().zip(clusters.log_sizes_in(far));
        columns.for_each(|(column, log_size)| *column += self.rebate * log_size);
        let gibbs = match &centres {
            Some(centres) => gibbs.against(points, centres, gibbs.columns.clone()),
            None => Gibbs { cost: Cost::of_points(points.clone()), ..gibbs },
        };
        let own = gibbs.rows.clone();
        // Against a side that is kept whole, this is a full read, and counts as one.
        let reader = if centres.is_some() { &self.engine } else { engine };
        let rest = log_domain::log_sums(reader, gibbs);
        let log_share = (self.rebate / self.epsilon - 1.0) * own_clusters.log_size;
        for ((flow, own), rest) in flows.iter_mut().zip(own).zip(rest) {
            let added = or_never((own + rest) / self.epsilon + log_share);
            *flow = sum::log_sum_exp([*flow, added].into_iter(), 1.0);
        }
    }
}
