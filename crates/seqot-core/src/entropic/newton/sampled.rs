//! The weights between groups on a large leg with a geometry, in time that follows the nodes.
//!
//! A group is a little narrower than the plan's rows, so it has arcs to only a few others. Where the rows
//! are wide, a few of its nodes stand for it.

use seqot_simd::Isa;

use crate::backend::{Gibbs, Near, Tiles, Workers, share_above};
use crate::entropic::predict::scattered;
use crate::{Cost, Leg, SparseMatrix};

/// On fewer nodes a side, the sums over all pairs of a few hundred groups cost no more.
const LARGE: usize = 6000;
/// The nodes of a sample within the width of a row. With fewer, the weights are too rough.
const SAMPLED_IN_WIDTH: f64 = 16.0;
/// The cells of a grid are evenly spread, so fewer will do.
const SAMPLED_ON_GRID: f64 = 8.0;
/// Arcs below this share of the flow at both ends are left out.
const LIGHT: f64 = 1e-3;

/// Whether the weights of `leg` are taken from here.
pub fn suits(leg: &Leg<'_>) -> bool {
    let is_large = leg.from.len().min(leg.to.len()) >= LARGE;
    is_large && leg.cost.has_trees()
}

/// How many entries of a row are within a factor `e` of its largest, on average.
pub fn width(plan: &Gibbs<'_>) -> f64 {
    share_above(plan, |largest| largest - 1.0) * plan.columns.len() as f64
}

/// The rows or the columns of a plan.
pub struct Side<'s> {
    /// The group of each, below `count`, and the flow that it has on this leg.
    pub groups: &'s [u32],
    pub count: usize,
    pub flows: &'s [f64],
}

/// The nodes that stand for one side of a plan.
struct Sample {
    /// `None` for all of them.
    nodes: Option<Vec<u32>>,
    groups: Vec<u32>,
    /// Their terms, raised so that they have the flow of their groups, and the floors of their entries.
    terms: Vec<f64>,
    floors: Vec<f64>,
}

impl Sample {
    /// One in `stride` of the nodes of each group, chosen by their flows.
    fn new(side: &Side<'_>, terms: &[f64], epsilon: f64, stride: usize) -> Self {
        let floor =
            |flow: f64| if flow > 0.0 { epsilon * (LIGHT * flow).ln() } else { f64::INFINITY };
        if stride <= 1 {
            let floors = side.flows.iter().copied().map(floor).collect();
            return Self {
                nodes: None,
                groups: side.groups.to_vec(),
                terms: terms.to_vec(),
                floors,
            };
        }
        let all = side.groups.iter().zip(side.flows).enumerate();
        let live = all.filter(|(_, (_, flow))| **flow > 0.0);
        let live = live.map(|(node, (&group, &flow))| (group as usize, node, flow));
        let by_group = SparseMatrix::bucketed(side.count, side.groups.len(), live);
        let mut nodes = Vec::new();
        let mut sample =
            Self { nodes: None, groups: Vec::new(), terms: Vec::new(), floors: Vec::new() };
        for group in 0..side.count {
            let (members, flows) = by_group.row(group);
            let count = members.len().div_ceil(stride);
            let share = flows.iter().sum::<f64>() / count as f64;
            for at in scattered(flows, count) {
                nodes.push(members[at]);
                sample.groups.push(group as u32);
                sample.terms.push(terms[members[at] as usize] + epsilon * (share / flows[at]).ln());
                sample.floors.push(floor(share));
            }
        }
        Self { nodes: Some(nodes), ..sample }
    }
}

/// About the flow of `plan` from each group of rows to each group of columns, and whether that is
/// from a sample.
pub fn weights(
    plan: &Gibbs<'_>,
    [of_rows, of_columns]: [Side<'_>; 2],
    workers: &dyn Workers,
) -> Option<(SparseMatrix, bool)> {
    let in_width = if plan.cost.on_grid().is_some() { SAMPLED_ON_GRID } else { SAMPLED_IN_WIDTH };
    let stride = width(plan) / in_width;
    let row_stride = stride * plan.rows.len() as f64 / plan.columns.len() as f64;
    let rows = Sample::new(&of_rows, &plan.rows, plan.epsilon, row_stride as usize);
    let columns = Sample::new(&of_columns, &plan.columns, plan.epsilon, stride as usize);
    if rows.terms.is_empty() || columns.terms.is_empty() {
        return None;
    }
    let points = plan.cost.points()?.select(rows.nodes.as_deref(), columns.nodes.as_deref());
    let cost = Cost::of_points(points);
    let sampled = Gibbs { cost, rows: rows.terms, columns: columns.terms, ..*plan };
    let tiles = Tiles::new(Near::of(&sampled)?, [&rows.floors, &columns.floors], workers);
    let groups = [&rows.groups[..], &columns.groups];
    let bands = workers.map_bands(tiles.len(), tiles.entries(), |band| {
        let mut totals = vec![0.0; of_columns.count];
        let mut weights = Vec::new();
        band.for_each(|tile| add_tile(&tiles, tile, groups, &mut totals, &mut weights));
        weights
    });
    let shape = (of_rows.count, of_columns.count);
    let is_sample = rows.nodes.is_some() || columns.nodes.is_some();
    Some((SparseMatrix::summed(shape, bands.iter().flatten().copied()), is_sample))
}

/// Adds the sums of one `tile` between the `groups` of its rows and columns to `weights`. `totals` has
/// a zero for each group of columns, before and after.
fn add_tile(
    tiles: &Tiles<'_, '_>,
    tile: usize,
    groups: [&[u32]; 2],
    totals: &mut [f64],
    weights: &mut Vec<(usize, usize, f64)>,
) {
    let part = tiles.part_in_any_order(tile);
    let heads: Vec<usize> = part.columns.iter().map(|&k| groups[1][k as usize] as usize).collect();
    let mut tails: Vec<_> = part.rows.iter().map(|&j| groups[0][j as usize]).zip(0..).collect();
    tails.sort_unstable();
    let mut entries = vec![0.0_f64; heads.len()];
    let mut sums = entries.clone();
    for members in tails.chunk_by(|x, y| x.0 == y.0) {
        for &(_, row) in members {
            part.gibbs.write_rows(row, &mut entries, heads.len());
            Isa::best().axpy(1.0, &entries, &mut sums);
        }
        heads.iter().zip(&mut sums).for_each(|(&head, sum)| totals[head] += std::mem::take(sum));
        for &head in &heads {
            if totals[head] > 0.0 {
                weights.push((members[0].0 as usize, head, std::mem::take(&mut totals[head])));
            }
        }
    }
}
