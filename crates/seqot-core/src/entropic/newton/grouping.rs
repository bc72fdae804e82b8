//! Groups of nodes that the plans treat alike, found from the plans alone.
//!
//! Each node joins the landmark, in a neighbouring layer, that sends it the largest share of its
//! flow. For points in space these are Voronoi cells. A node that no landmark reaches is a *stray*,
//! and stays alone: outliers move apart from all others.

use std::ops::Range;

use super::unknowns::segments;
use crate::backend::{Gibbs, Workers};
use crate::dual::scaling::Scaling;
use crate::entropic::predict::spaced;
use crate::problem::Role;
use crate::{Leg, Problem};

/// The most landmarks of a leg, which keeps the factor of their groups to tens of megabytes.
const MOST_LANDMARKS: usize = 800;
/// A sparse leg is not grouped. If it is wider than that, its arcs must be ordered before they are
/// factorised, and each then takes the work of this many pairs of groups.
const ORDERING: usize = 7;
/// A stray has less than this share of the flow with any landmark that chance would give it.
const STRAY: f64 = 1e-2;
/// At most this share of the nodes stay alone, the heaviest first. With more, the plan is sparse
/// all over, and Newton's step is the cure.
const MOST_STRAYS: f64 = 0.4;

/// The group of each node, by a node that stands for it. The entry and the exit of a node are in
/// one group, and both are known by their entry, unless a marginal parts them.
pub struct Grouping(Vec<u32>);

/// The side of a leg that decides the groups of some nodes.
#[derive(Clone, Copy)]
enum Side {
    Heads,
    Tails,
}

impl Grouping {
    /// Each node alone.
    pub fn singles(problem: &Problem<'_>) -> Self {
        let layers = problem.parts().layers.iter().zip(problem.layers());
        let entries = layers.flat_map(|(layer, all)| {
            let links = problem.node_links_from(layer.entries.clone());
            let is_linked = links.iter().any(|link| link.role == Role::Through);
            let known_as = if is_linked { layer.entries.clone() } else { all.clone() };
            known_as.cycle().take(all.len())
        });
        Self(entries.map(|entry| entry as u32).collect())
    }

    /// About how many pairs of groups the legs would join.
    pub fn pairs(problem: &Problem<'_>) -> usize {
        let of_leg = |leg: &Leg<'_>| {
            let (rows, columns) = leg.cost.shape();
            let most = landmark_count(rows, columns).min(rows).min(columns);
            match leg.cost.is_sparse() {
                true if rows.min(columns) > MOST_LANDMARKS => ORDERING * leg.cost.entries(),
                true => leg.cost.entries(),
                false => most * most,
            }
        };
        problem.legs().iter().map(of_leg).sum::<usize>() + problem.bounded_count()
    }

    pub fn new(scaling: &Scaling<'_, '_>, degrees: &[f64]) -> Self {
        let engine = &scaling.engine;
        let problem = &engine.problem;
        let potentials = scaling.potentials();
        let entry_of = Self::singles(problem).0;
        let entries = |nodes: &Range<usize>| {
            let first = entry_of[nodes.start] as usize;
            first..first + nodes.len()
        };
        let sides = deciding_sides(problem, entries);
        let workers = engine.backend.workers();
        let found = engine.map_legs(|number, leg| {
            let of_side = |side: &Side| {
                let gibbs = potentials.gibbs(leg, scaling.epsilon);
                let (gibbs, own, other) = match side {
                    Side::Heads => (gibbs.transposed(), &leg.to, &leg.from),
                    Side::Tails => (gibbs, &leg.from, &leg.to),
                };
                let flows = [own, other].map(|nodes| &degrees[nodes.clone()]);
                (entries(own), nearest(&gibbs, flows, workers))
            };
            sides[number].iter().map(of_side).collect::<Vec<_>>()
        });

        let mut landmark_of = vec![None; problem.nodes()];
        for (nodes, landmarks) in found.into_iter().flatten() {
            landmark_of[nodes].copy_from_slice(&landmarks);
        }
        let mut group = entry_of.clone();
        // Nodes that lie on different legs are in different places, whatever their landmark.
        for nodes in segments(problem) {
            let mut first_of = [None; MOST_LANDMARKS];
            for node in nodes {
                let Some(landmark) = landmark_of[node] else { continue };
                group[node] = *first_of[landmark as usize].get_or_insert(node as u32);
            }
        }
        Self(entry_of.iter().map(|&entry| group[entry as usize]).collect())
    }

    /// The node that stands for the group of `node`.
    pub fn of(&self, node: usize) -> usize {
        self.0[node] as usize
    }
}

/// So many groups on each side make a dense factor that costs about one pass.
fn landmark_count(rows: usize, columns: usize) -> usize {
    let count = 0.8 * (rows.max(columns) as f64).powf(2.0 / 3.0);
    MOST_LANDMARKS.min(count.ceil() as usize)
}

/// For each leg, the sides that it groups. Heads come first, because their landmarks are whole
/// rows of costs. A side with no more nodes than landmarks is left as it is.
fn deciding_sides(
    problem: &Problem<'_>,
    entries: impl Fn(&Range<usize>) -> Range<usize>,
) -> Vec<Vec<Side>> {
    let mut sides = vec![Vec::new(); problem.legs().len()];
    let mut decided = vec![false; problem.nodes()];
    for side in [Side::Heads, Side::Tails] {
        for (leg, sides) in problem.legs().iter().zip(&mut sides) {
            let nodes = entries(if matches!(side, Side::Heads) { &leg.to } else { &leg.from });
            let is_wide = nodes.len() > landmark_count(leg.from.len(), leg.to.len());
            if !leg.cost.is_sparse() && is_wide && !decided[nodes.clone()].contains(&true) {
                decided[nodes].fill(true);
                sides.push(side);
            }
        }
    }
    sides
}

/// Picks landmarks among the columns by their flows, and returns each row's; `None` for a stray.
fn nearest(
    gibbs: &Gibbs<'_>,
    [row_flows, column_flows]: [&[f64]; 2],
    workers: &dyn Workers,
) -> Vec<Option<u32>> {
    let (rows, columns) = gibbs.shape();
    let mut landmarks: Vec<usize> = spaced(column_flows, landmark_count(rows, columns)).collect();
    landmarks.dedup();
    let pull = |&k: &usize| gibbs.columns[k] - gibbs.epsilon * column_flows[k].ln();
    let pulls: Vec<f64> = landmarks.iter().map(pull).collect();
    let source = gibbs.cost.transposed();
    let by_landmark = gibbs.cost.is_transposed() || gibbs.cost.points().is_some();
    let bands = workers.map_bands(rows, 4 * rows * landmarks.len(), |band| {
        // For each row, the strongest pull less the cost, and whose it is.
        let mut best = vec![(f64::NEG_INFINITY, 0); band.len()];
        let mut scratch = Vec::new();
        let mut offer = |row: usize, landmark: usize, cost: f64| {
            if pulls[landmark] - cost > best[row].0 {
                best[row] = (pulls[landmark] - cost, landmark as u32);
            }
        };
        if by_landmark {
            for (landmark, &k) in landmarks.iter().enumerate() {
                let costs = source.segment(k, band.clone(), &mut scratch);
                costs.iter().enumerate().for_each(|(row, &cost)| offer(row, landmark, cost));
            }
        } else {
            for (row, j) in band.enumerate() {
                let costs = gibbs.cost.segment(j, 0..columns, &mut scratch);
                landmarks
                    .iter()
                    .enumerate()
                    .for_each(|(landmark, &k)| offer(row, landmark, costs[k]));
            }
        }
        best
    });
    let best = bands.concat();
    let is_stray = |&j: &usize| {
        let log_share = (best[j].0 + gibbs.rows[j] + gibbs.offset) / gibbs.epsilon;
        row_flows[j] > 0.0 && log_share < (STRAY * row_flows[j]).ln()
    };
    let mut strays: Vec<usize> = (0..rows).filter(is_stray).collect();
    strays.sort_by(|&x, &y| row_flows[y].total_cmp(&row_flows[x]));
    strays.truncate((MOST_STRAYS * rows as f64) as usize);
    let mut nearest: Vec<Option<u32>> = best.iter().map(|best| Some(best.1)).collect();
    strays.into_iter().for_each(|j| nearest[j] = None);
    nearest
}

#[cfg(test)]
mod tests {
    use crate::backend::{Gibbs, Serial};
    use crate::{Cost, Metric, Points};

    #[test]
    fn points_on_a_line_fall_into_intervals_and_an_outlier_strays() {
        let places: Vec<f64> = (0..99).map(f64::from).chain([1e3]).collect();
        let line = Points::new(1, places).unwrap();
        let gibbs = Gibbs::new(&Cost::between(&line, &line, Metric::SqEuclidean).unwrap(), 9.0);
        for gibbs in [gibbs.transposed(), gibbs] {
            let groups = super::nearest(&gibbs, [&[1.0; 100]; 2], &Serial);
            assert!(groups[..99].is_sorted() && groups[0] == Some(0), "{groups:?}");
            assert!(groups[98] > Some(10) && groups[99].is_none(), "{groups:?}");
        }
    }
}
