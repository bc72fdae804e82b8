//! The Hessian of the dual: the Laplacian of the network, weighted by the plans.

use super::factor::Factor;
use super::grouping::Grouping;
use super::model::OpenLink;
use super::sampled;
use super::unknowns::{NONE, Unknowns};
use crate::backend::Groups;
use crate::dual::leg_kernel::LegKernel;
use crate::dual::scaling::Scaling;
use crate::entropic::iterate::Iterate;

/// Summing a plan by groups repays its dense result if that is this many times smaller.
const SUMMING_GAIN: usize = 4;

/// Of a sparse kernel, arcs that are this much lighter than a heavy one are listed too. They stay
/// out of the factor until a move makes them heavy.
pub(super) const SLEEPING: f64 = 1e-30;
/// Below this share of the lighter group's flow, a weight is lost in the rounding of the factor.
const NEGLIGIBLE: f64 = 1e-12;

/// A group that has less than this share of its flow in a sample keeps the rest on its diagonal.
const LEAST_SAMPLED: f64 = 0.1;
/// Sampled weights below this share of both ends are dropped, which keeps the factor sparse.
const LIGHT_SAMPLE: f64 = 1e-5;

/// A weight as `(unknown of the tails, unknown of the heads, flow)`.
type Weight = (u32, u32, f64);
/// An unknown, and how much more flow its sampled weights have than its nodes.
type DegreeError = (u32, f64);

/// The Laplacian over groups of nodes, which may be single nodes.
///
/// Arcs that are left out still count on the diagonal. They act as a ridge, which keeps the
/// matrix definite and errs on the side of short steps.
pub struct Laplacian {
    pub unknowns: Unknowns,
    /// Each node's degree when this was made, with that of a node tied to it.
    pub node_degrees: Vec<f64>,
    /// The degree of each unknown.
    pub degrees: Vec<f64>,
    pub arcs: Vec<Weight>,
    /// The arcs that are held at a bound. Their weights are in the degrees too.
    pub held: Vec<OpenLink>,
    /// Nodes with no more flow than this are idle.
    pub least: f64,
}

impl Laplacian {
    /// The memory that one weight takes on its way into a factor.
    pub const ENTRY_BYTES: usize = 100;

    /// About how many entries there would be over single nodes, from a few rows of a few legs.
    pub fn estimate(scaling: &Scaling<'_, '_>, here: &Iterate, share: f64) -> f64 {
        let degrees = &here.degree;
        let legs = scaling.legs.iter().step_by(scaling.legs.len().div_ceil(3));
        let counts = legs.clone().map(|leg| {
            let plan = leg.plan();
            let mut row = vec![0.0; leg.columns.len()];
            let sample = (0..leg.rows.len()).step_by(leg.rows.len().div_ceil(8));
            let heavy = sample.clone().map(|j| {
                plan.add_row(j, &mut row);
                let floor = |node: usize| Self::floor(degrees, node, share) / leg.mass_factor;
                let weights =
                    row.iter_mut().zip(plan.v).map(|(entry, v)| std::mem::take(entry) * v);
                weights
                    .zip(leg.columns.clone())
                    .filter(|&(weight, k)| weight > floor(k).min(floor(leg.rows.start + j)))
                    .count()
            });
            (heavy.sum::<usize>() * leg.rows.len()) as f64 / sample.len() as f64
        });
        let bounded = here.bounded_arcs().filter(|arc| Self::is_heavy(arc, degrees, share));
        let others = degrees.len() + bounded.count();
        counts.sum::<f64>() * scaling.legs.len() as f64 / legs.len() as f64 + others as f64
    }

    /// Nodes with less flow than this affect no others, and relaxation alone settles them.
    fn least(degrees: &[f64], share: f64) -> f64 {
        share * 1e-2 / degrees.len() as f64
    }

    pub(super) fn floor(degrees: &[f64], node: usize, share: f64) -> f64 {
        share * degrees[node].max(Self::least(degrees, share))
    }

    /// Over the groups of `grouping`, with the weights that are at least `share` of the flow at
    /// either end. `None` if those of dense kernels are far more than `most`.
    pub fn new(
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        grouping: &Grouping,
        share: f64,
        most: usize,
    ) -> Option<Self> {
        let engine = &scaling.engine;
        let least = Self::least(&here.degree, share);
        let idle = |node: usize| here.degree[node] <= least;
        let unknowns = Unknowns::new(&engine.problem, grouping, &scaling.rules.tied, idle);
        let mut degrees = vec![f64::MIN_POSITIVE; unknowns.count];
        let parts = unknowns.of.iter().zip(&here.degree).filter(|(unknown, _)| **unknown != NONE);
        parts.for_each(|(&unknown, degree)| degrees[unknown as usize] += degree);
        // The imbalance of a tied pair may stand at the half that has no arcs.
        let mut node_degrees = here.degree.clone();
        for link in scaling.rules.to_be_tied().filter(|link| link.head < here.degree.len()) {
            node_degrees[link.tail] = here.degree[link.tail] + here.degree[link.head];
            node_degrees[link.head] = node_degrees[link.tail];
        }
        let mut laplacian =
            Self { unknowns, node_degrees, degrees, arcs: Vec::new(), held: Vec::new(), least };

        engine.count_reads(scaling.legs.len());
        let by_leg = engine.map_legs(|number, given| {
            let leg = &scaling.legs[number];
            if let Some(found) =
                sampled::suits(given).then(|| laplacian.sampled(scaling, leg)).flatten()
            {
                return Some(found);
            }
            // Twice its share of the room, for a leg with more heavy arcs than the others.
            let room = 2.0 * most as f64 * leg.plan().work() as f64 / scaling.work as f64;
            let weights = laplacian.summed(scaling, leg).or_else(|| {
                laplacian.heavy(scaling, leg, &here.degree, share, most.min(room as usize))
            });
            Some((weights?, Vec::new()))
        });
        for found in by_leg {
            let (weights, errors) = found?;
            laplacian.arcs.extend(weights);
            errors.into_iter().for_each(|(at, error)| laplacian.degrees[at as usize] += error);
        }
        laplacian.add_bounded_arcs(here, share);
        Some(laplacian)
    }

    /// The distinct unknowns of the rows and of the columns of `leg`, each with the place of every
    /// node's among them. `None` if they are nearly as many as the nodes.
    fn groups(&self, leg: &LegKernel<'_>) -> Option<[(Vec<u32>, Vec<u32>); 2]> {
        let sides = [&leg.rows, &leg.columns].map(|nodes| self.unknowns.within(nodes.clone()));
        let count = sides[0].0.len() + sides[1].0.len();
        (count < (leg.rows.len() + leg.columns.len()) * 3 / 4).then_some(sides)
    }

    /// The weights of `leg` from a sample, and by how much they change the degree of some unknowns.
    /// Left on the diagonal, that error would hold back the slowest modes.
    fn sampled(
        &self,
        scaling: &Scaling<'_, '_>,
        leg: &LegKernel<'_>,
    ) -> Option<(Vec<Weight>, Vec<DegreeError>)> {
        let groups = self.groups(leg)?;
        let flows = leg.sums();
        let side = |side: usize| sampled::Side {
            groups: &groups[side].1,
            count: groups[side].0.len(),
            flows: &flows[side],
        };
        let workers = scaling.engine.backend.workers();
        let (sums, is_sample) =
            sampled::weights(&leg.plan().absorbed(), [side(0), side(1)], workers)?;
        // For each group, its flow and the part of that which the weights have.
        let mut totals = [0, 1].map(|side| vec![[0.0; 2]; groups[side].0.len()]);
        for (totals, ((_, places), flows)) in totals.iter_mut().zip(groups.iter().zip(&flows)) {
            places.iter().zip(flows).for_each(|(&at, flow)| totals[at as usize][0] += flow);
        }
        let mut weights = Vec::new();
        for (row, column, weight) in sums.entries() {
            if weight > LIGHT_SAMPLE * totals[0][row][0].min(totals[1][column][0]) {
                totals[0][row][1] += weight;
                totals[1][column][1] += weight;
                let [j, k] = [groups[0].0[row], groups[1].0[column]];
                weights.extend(
                    (j.max(k) != NONE).then(|| oriented(leg, j, k, leg.mass_factor * weight)),
                );
            }
        }
        let unknowns = groups.iter().flat_map(|(unknowns, _)| unknowns);
        let errors =
            unknowns.zip(totals.iter().flatten()).filter_map(|(&unknown, &[flow, found])| {
                let is_sampled = is_sample && unknown != NONE && found > LEAST_SAMPLED * flow;
                is_sampled.then_some((unknown, leg.mass_factor * (found - flow)))
            });
        Some((weights, errors.collect()))
    }

    /// The weights of `leg` from its sums over pairs of groups, if those are few.
    fn summed(&self, scaling: &Scaling<'_, '_>, leg: &LegKernel<'_>) -> Option<Vec<Weight>> {
        let [(rows, of_rows), (columns, of_columns)] = self.groups(leg)?;
        if rows.len() * columns.len() * SUMMING_GAIN > leg.plan().work() {
            return None;
        }
        let totals = scaling.engine.backend.lump(
            &leg.plan(),
            Groups { count: rows.len(), of: &of_rows },
            Groups { count: columns.len(), of: &of_columns },
        );
        let places = rows.iter().flat_map(|&j| columns.iter().map(move |&k| (j, k)));
        let weights = places.zip(totals).filter_map(|((j, k), total)| {
            let lighter = self.degrees.get(j as usize)?.min(*self.degrees.get(k as usize)?);
            let weight = leg.mass_factor * total;
            (weight > NEGLIGIBLE * lighter).then_some(oriented(leg, j, k, weight))
        });
        Some(weights.collect())
    }

    /// The weights of `leg` arc by arc; `None` if they are more than `most`, unless the kernel is
    /// sparse and all of it fits in memory.
    fn heavy(
        &self,
        scaling: &Scaling<'_, '_>,
        leg: &LegKernel<'_>,
        degrees: &[f64],
        share: f64,
        most: usize,
    ) -> Option<Vec<Weight>> {
        let own_room =
            Factor::room(scaling) as f64 * leg.plan().work() as f64 / scaling.work as f64;
        let stored = leg.plan().kernel.as_sparse().map(|matrix| matrix.parts().2.len());
        let lists_all = stored.is_some_and(|arcs| (arcs * Self::ENTRY_BYTES) as f64 <= own_room);
        let (share_of_floor, most) = if lists_all { (SLEEPING, usize::MAX) } else { (1.0, most) };
        let [of_rows, of_columns] = [&leg.rows, &leg.columns].map(|nodes| {
            let floor = |node| share_of_floor * Self::floor(degrees, node, share) / leg.mass_factor;
            nodes.clone().map(floor).collect::<Vec<_>>()
        });
        let backend = scaling.engine.backend;
        let arcs = backend.heavy_entries(&leg.plan(), (&of_rows, &of_columns), most)?;
        let mut weights = Vec::with_capacity(arcs.parts().2.len());
        arcs.entries().for_each(|(row, column, weight)| {
            let j = self.unknowns.of[leg.rows.start + row];
            let k = self.unknowns.of[leg.columns.start + column];
            if j != NONE && k != NONE {
                weights.push(oriented(leg, j, k, leg.mass_factor * weight));
            }
        });
        Some(weights)
    }
}

/// The weight between the unknowns of a row and a column of the kernel of `leg`.
fn oriented(leg: &LegKernel<'_>, row: u32, column: u32, flow: f64) -> Weight {
    if leg.flipped { (column, row, flow) } else { (row, column, flow) }
}
