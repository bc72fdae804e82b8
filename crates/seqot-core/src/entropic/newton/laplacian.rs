//! The Hessian of the dual: the Laplacian of the network, weighted by the plans.

use super::factor::Factor;
use super::grouping::Grouping;
use super::model::OpenLink;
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

/// A weight as `(unknown of the tails, unknown of the heads, flow)`.
type Weight = (u32, u32, f64);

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
        let by_leg = engine.map_legs(|number, _| {
            let leg = &scaling.legs[number];
            // Twice its share of the room, for a leg with more heavy arcs than the others.
            let room = 2.0 * most as f64 * leg.plan().work() as f64 / scaling.work as f64;
            let summed = laplacian.summed(scaling, leg);
            summed.or_else(|| {
                laplacian.heavy(scaling, leg, &here.degree, share, most.min(room as usize))
            })
        });
        laplacian.arcs = by_leg.into_iter().collect::<Option<Vec<_>>>()?.concat();
        laplacian.add_bounded_arcs(here, share);
        Some(laplacian)
    }

    /// The weights of `leg` from its sums over pairs of groups, if those are few.
    fn summed(&self, scaling: &Scaling<'_, '_>, leg: &LegKernel<'_>) -> Option<Vec<Weight>> {
        let (rows, of_rows) = self.unknowns.within(leg.rows.clone());
        let (columns, of_columns) = self.unknowns.within(leg.columns.clone());
        let is_grouped = rows.len() + columns.len() < (leg.rows.len() + leg.columns.len()) * 3 / 4;
        if !is_grouped || rows.len() * columns.len() * SUMMING_GAIN > leg.plan().work() {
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
