//! Groups of nodes that the plans treat alike, found from the plans alone.
//!
//! Each node joins the landmark, in a neighbouring layer, that sends it the largest share of its
//! flow. For points in space these are Voronoi cells. A node that no landmark reaches is a *stray*,
//! and stays alone: outliers move apart from all others.

use std::hint::select_unpredictable;

use super::factor::Factor;
use super::sampled;
use super::unknowns::segments;
use crate::backend::{Gibbs, Workers, best_columns, side_threads};
use crate::dual::potentials::or_never;
use crate::dual::scaling::Scaling;
use crate::entropic::predict::{scattered, spaced};
use crate::{Leg, Problem};

/// The most landmarks of a leg, which keeps the factor of their groups to tens of megabytes.
const MOST_LANDMARKS: usize = 800;
/// On a large leg with a geometry, the width of a row of the plan holds this many groups.
const GROUPS_A_WIDTH: f64 = 3.0;
/// Each has at least this many nodes, and takes about this much memory on its way into a factor.
const SMALLEST_GROUP: f64 = 24.0;
const GROUP_BYTES: usize = 6000;
/// With fewer landmarks than this, a factor would cost nothing in any case.
const FEWEST_LANDMARKS: usize = 64;
/// A sparse leg is not grouped. If it is wider than that, its arcs must be ordered before they are
/// factorised, and each then takes the work of this many pairs of groups.
const ORDERING: usize = 7;
/// A stray has less than this share of the flow with any landmark that chance would give it.
const STRAY: f64 = 1e-2;
/// A peaked node's best landmark pulls it with less than this share of the force of its best arc.
const PEAKED: f64 = 0.1;
/// At most this share of the nodes stay alone, the heaviest first. With more, the plan is sparse
/// all over, and Newton's step is the cure.
const MOST_STRAYS: f64 = 0.4;
/// On a large leg with a geometry it is this many for each group. The faint part of an image has
/// thousands, which would make the factor too dear to be made.
const STRAYS_A_CELL: f64 = 0.25;

/// The group of each node, by a node that stands for it. The entry and the exit of a node are grouped
/// apart, since each leg may put that node in another place.
pub struct Grouping {
    of: Vec<u32>,
    strays: usize,
}

/// Which nodes stay alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strays {
    /// Those that no landmark reaches.
    Unreached,
    /// Also those that some other node draws far more than any landmark. Finding them takes a read of the
    /// costs, and they make the factor larger.
    Peaked,
}

/// The side of a leg that decides the groups of some nodes.
#[derive(Clone, Copy)]
enum Side {
    Heads,
    Tails,
}

impl Grouping {
    /// Each node alone.
    pub fn singles(problem: &Problem<'_>) -> Self {
        Self { of: (0..problem.nodes() as u32).collect(), strays: 0 }
    }

    /// About how many pairs of groups the legs would join.
    pub fn pairs(problem: &Problem<'_>) -> usize {
        let of_leg = |leg: &Leg<'_>| {
            let (rows, columns) = leg.cost.shape();
            let most = landmark_count(rows, columns).min(rows).min(columns);
            match leg.cost.is_sparse() {
                true if rows.min(columns) > MOST_LANDMARKS => ORDERING * leg.cost.entries(),
                true => leg.cost.entries(),
                false if sampled::suits(leg) => rows.max(columns),
                false => most * most,
            }
        };
        problem.legs().iter().map(of_leg).sum::<usize>() + problem.bounded_count()
    }

    pub fn new(scaling: &Scaling<'_, '_>, degrees: &[f64], strays: Strays) -> Self {
        let engine = &scaling.engine;
        let problem = &engine.problem;
        let potentials = scaling.potentials();
        let sides = deciding_sides(problem);
        let workers = engine.backend.workers();
        let found = engine.map_legs(|number, leg| {
            let of_side = |side: &Side| {
                let gibbs = potentials.gibbs(leg, scaling.epsilon);
                let (gibbs, own, other) = match side {
                    Side::Heads => (gibbs.transposed(), &leg.to, &leg.from),
                    Side::Tails => (gibbs, &leg.from, &leg.to),
                };
                let flows = [own, other].map(|nodes| &degrees[nodes.clone()]);
                let (landmarks, cells) = if sampled::suits(leg) {
                    // Each landmark stands for a cell, and a node should have its share of that cell's flow.
                    let count = count_by_width(scaling, &gibbs);
                    (scattered(flows[1], count).collect(), count)
                } else {
                    (spaced(flows[1], landmark_count(own.len(), other.len())).collect(), 1)
                };
                let peaks = (strays == Strays::Peaked && cells == 1).then(|| {
                    let columns = pulls(&gibbs, flows[1], 0..other.len()).collect();
                    engine.survey(&Gibbs { columns, ..gibbs.clone() }).row_peaks
                });
                (own.clone(), nearest(&gibbs, landmarks, cells, flows, peaks.as_deref(), workers))
            };
            let sides = &sides[number];
            let threads = side_threads(&leg.cost, workers);
            workers.map(threads.min(sides.len()), sides.len(), |at| of_side(&sides[at]))
        });

        let mut landmark_of = vec![None; problem.nodes()];
        let mut strays = 0;
        for (nodes, landmarks) in found.into_iter().flatten() {
            strays += landmarks.iter().filter(|landmark| landmark.is_none()).count();
            landmark_of[nodes].copy_from_slice(&landmarks);
        }
        for layer in &problem.parts().layers {
            // A half that no leg has grouped goes with the other.
            for (own, other) in [(&layer.entries, &layer.exits), (&layer.exits, &layer.entries)] {
                if landmark_of[own.clone()].iter().all(Option::is_none) {
                    landmark_of.copy_within(other.clone(), own.start);
                }
            }
        }
        let mut group = Self::singles(problem).of;
        // Nodes that lie on different legs are in different places, whatever their landmark.
        for nodes in segments(problem) {
            let last = landmark_of[nodes.clone()].iter().flatten().max();
            let mut first_of = vec![None; last.map_or(0, |&last| last as usize + 1)];
            for node in nodes {
                let Some(landmark) = landmark_of[node] else { continue };
                group[node] = *first_of[landmark as usize].get_or_insert(node as u32);
            }
        }
        Self { of: group, strays }
    }

    /// The share of the groups that are strays.
    pub fn share_of_strays(&self) -> f64 {
        let groups = (0..self.of.len()).filter(|&node| self.of(node) == node).count();
        self.strays as f64 / groups as f64
    }

    /// The node that stands for the group of `node`.
    pub fn of(&self, node: usize) -> usize {
        self.of[node] as usize
    }
}

/// So many groups on each side make a dense factor that costs about one pass.
fn landmark_count(rows: usize, columns: usize) -> usize {
    let count = 0.8 * (rows.max(columns) as f64).powf(2.0 / 3.0);
    MOST_LANDMARKS.min(count.ceil() as usize)
}

/// The landmarks for the rows of `plan`, on a large leg with a geometry. If memory is short they are fewer.
fn count_by_width(scaling: &Scaling<'_, '_>, plan: &Gibbs<'_>) -> usize {
    let (rows, columns) = plan.shape();
    let by_width = GROUPS_A_WIDTH * columns as f64 / sampled::width(plan).max(1.0);
    let count = by_width.min(rows.max(columns) as f64 / SMALLEST_GROUP) as usize;
    let layers = scaling.engine.problem.layers().len();
    count.min(Factor::room(scaling) / (GROUP_BYTES * layers)).max(FEWEST_LANDMARKS)
}

/// For each leg, the sides that it groups. Heads come first, because their landmarks are whole
/// rows of costs. A side with no more nodes than landmarks is left as it is.
fn deciding_sides(problem: &Problem<'_>) -> Vec<Vec<Side>> {
    let mut sides = vec![Vec::new(); problem.legs().len()];
    let mut decided = vec![false; problem.nodes()];
    for side in [Side::Heads, Side::Tails] {
        for (leg, sides) in problem.legs().iter().zip(&mut sides) {
            let nodes = if matches!(side, Side::Heads) { &leg.to } else { &leg.from };
            let is_wide = nodes.len() > landmark_count(leg.from.len(), leg.to.len());
            if !leg.cost.is_sparse() && is_wide && !decided[nodes.clone()].contains(&true) {
                decided[nodes.clone()].fill(true);
                sides.push(side);
            }
        }
    }
    sides
}

/// The potentials at which each of these `columns` would have a flow of 1; `-inf` if it has none.
fn pulls(
    gibbs: &Gibbs<'_>,
    flows: &[f64],
    columns: impl Iterator<Item = usize>,
) -> impl Iterator<Item = f64> {
    columns.map(|k| or_never(gibbs.columns[k] - gibbs.epsilon * flows[k].ln()))
}

/// Each row's one of the `landmarks`, which are columns; `None` for a stray. Chance would keep a row's flow
/// within one of so many `cells`. The `peaks` are the strongest pulls on each row of all columns.
fn nearest(
    gibbs: &Gibbs<'_>,
    mut landmarks: Vec<usize>,
    cells: usize,
    [row_flows, column_flows]: [&[f64]; 2],
    peaks: Option<&[f64]>,
    workers: &dyn Workers,
) -> Vec<Option<u32>> {
    let rows = gibbs.rows.len();
    landmarks.dedup();
    let pulls = Vec::from_iter(pulls(gibbs, column_flows, landmarks.iter().copied()));
    let best = strongest_nearby(gibbs, &landmarks, &pulls, workers)
        .unwrap_or_else(|| strongest(gibbs, &landmarks, &pulls, workers));
    let is_stray = |&j: &usize| {
        let pull = best[j].0 + gibbs.offset;
        let log_share = (pull + gibbs.rows[j]) / gibbs.epsilon;
        let is_unreached = log_share < (STRAY * row_flows[j] * cells as f64).ln();
        let is_peaked = peaks.is_some_and(|peaks| pull - peaks[j] < gibbs.epsilon * PEAKED.ln());
        row_flows[j] > 0.0 && (is_unreached || is_peaked)
    };
    let mut strays: Vec<usize> = (0..rows).filter(is_stray).collect();
    strays.sort_by(|&x, &y| row_flows[y].total_cmp(&row_flows[x]));
    let most = if cells > 1 { STRAYS_A_CELL * cells as f64 } else { MOST_STRAYS * rows as f64 };
    strays.truncate(most as usize);
    let mut nearest: Vec<Option<u32>> = best.iter().map(|best| Some(best.1)).collect();
    strays.into_iter().for_each(|j| nearest[j] = None);
    nearest
}

/// As [`strongest`], without reading every landmark; `None` if the leg does not allow that.
fn strongest_nearby(
    gibbs: &Gibbs<'_>,
    landmarks: &[usize],
    pulls: &[f64],
    workers: &dyn Workers,
) -> Option<Vec<(f64, u32)>> {
    let chosen: Vec<u32> = landmarks.iter().map(|&k| k as u32).collect();
    let against = gibbs.against(gibbs.cost.points()?, &chosen, pulls.to_vec());
    let mut best = vec![(f64::NEG_INFINITY, 0); gibbs.rows.len()];
    for (j, k, cost) in best_columns(&against, workers)? {
        best[j] = (against.columns[k] - cost, k as u32);
    }
    Some(best)
}

/// For each row, the strongest of the `pulls` less the cost, and a number for whose it is.
fn strongest(
    gibbs: &Gibbs<'_>,
    landmarks: &[usize],
    pulls: &[f64],
    workers: &dyn Workers,
) -> Vec<(f64, u32)> {
    let (rows, columns) = gibbs.shape();
    let source = gibbs.cost.transposed();
    let by_landmark = gibbs.cost.is_transposed() || gibbs.cost.points().is_some();
    let bands = workers.map_bands(rows, 4 * rows * landmarks.len(), |band| {
        let mut best = vec![(f64::NEG_INFINITY, 0); band.len()];
        let mut scratch = Vec::new();
        // No branch could predict the winner, and one would hold up the reads that follow it.
        let better = |best: (f64, u32), landmark: usize, cost: f64| {
            let pull = pulls[landmark] - cost;
            let wins = pull > best.0;
            (if wins { pull } else { best.0 }, select_unpredictable(wins, landmark as u32, best.1))
        };
        if by_landmark {
            for (landmark, &k) in landmarks.iter().enumerate() {
                let costs = source.segment(k, band.clone(), &mut scratch);
                let offers = best.iter_mut().zip(costs);
                offers.for_each(|(best, &cost)| *best = better(*best, landmark, cost));
            }
        } else {
            // Each cost is on a line of the cache of its own, so all are fetched before one is compared.
            let mut chosen = vec![0.0; landmarks.len()];
            for (best, j) in best.iter_mut().zip(band) {
                let costs = gibbs.cost.floats(j, 0..columns, &mut scratch);
                chosen.iter_mut().zip(landmarks).for_each(|(cost, &k)| *cost = costs.get(k));
                let offers = chosen.iter().enumerate();
                *best = offers.fold(*best, |best, (landmark, &cost)| better(best, landmark, cost));
            }
        }
        best
    });
    bands.concat()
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
            let groups = super::nearest(
                &gibbs,
                (2..100).step_by(5).filter(|&k| k < 99).collect(),
                1,
                [&[1.0; 100]; 2],
                None,
                &Serial,
            );
            assert!(groups[..99].is_sorted() && groups[0] == Some(0), "{groups:?}");
            assert!(groups[98] > Some(10) && groups[99].is_none(), "{groups:?}");
        }
    }
}
