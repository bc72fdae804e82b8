//! The stages in which the cheapest routes to all targets are the same.
//!
//! Far enough from the targets, each distance is a number of the node plus one of the target. That
//! then holds in all earlier stages too, where one number a node takes the place of a row of them.

use std::collections::BTreeMap;

use super::course::{Course, Flow, Step, Trip};
use crate::backend::{Gibbs, Serial, survey};

/// A distance is made of a few sums since its route parted from the others, and each is rounded.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

pub struct Trunk<'r, 'a> {
    course: &'r Course<'a>,
    /// The stage at which routes may begin to part.
    pub fork: usize,
    /// The part of a distance that belongs to its node, for each row up to those of the fork.
    of_nodes: Vec<f64>,
    of_targets: Vec<f64>,
}

/// Trips that have met, and so stay together.
#[derive(Default)]
struct Convoy {
    trips: Vec<Trip>,
    mass: f64,
}

impl<'r, 'a> Trunk<'r, 'a> {
    /// The trunk up to `fork`, if the `rows` of distances there differ only by constants. No step may
    /// skip that stage, and every target must lie beyond it.
    pub fn up_to<'d>(
        course: &'r Course<'a>,
        fork: usize,
        rows: impl Iterator<Item = &'d [f64]> + Clone,
    ) -> Option<Self> {
        // Parts that are taken from a small distance keep their digits.
        let first = rows.clone().find(|row| row.iter().any(|distance| distance.is_finite()))?;
        let near = (0..first.len()).min_by(|&s, &t| first[s].abs().total_cmp(&first[t].abs()))?;
        let of_targets = rows.clone().min_by(|x, y| x[near].abs().total_cmp(&y[near].abs()))?;
        let of_node = |row: &[f64]| row[near] - of_targets[near];
        let splits = |row: &[f64]| {
            let sums = of_targets.iter().map(|of_target| of_node(row) + of_target);
            sums.zip(row).all(|(sum, &distance)| is_rounding_of(sum, distance))
        };
        if !rows.clone().all(splits) {
            return None;
        }
        let mut of_nodes = vec![f64::INFINITY; course.stages[fork].first];
        of_nodes.extend(rows.map(of_node));
        let mut trunk = Self { course, fork, of_nodes, of_targets: of_targets.to_vec() };
        (0..fork).rev().for_each(|stage| trunk.find_distances(stage));
        Some(trunk)
    }

    fn find_distances(&mut self, stage: usize) {
        for step in &self.course.stages[stage].steps {
            let Some(onward) = self.onward(step) else { continue };
            let mut gibbs = Gibbs::new(&step.cost, 1.0);
            gibbs.columns.iter_mut().zip(onward).for_each(|(term, distance)| *term = -distance);
            let peaks = survey(&gibbs, &Serial).row_peaks;
            let tails = &mut self.of_nodes[self.course.row(stage, step.from.start)..];
            tails.iter_mut().zip(peaks).for_each(|(least, peak)| *least = least.min(-peak));
        }
    }

    /// The numbers of the heads of `step`, if routes go on from those.
    fn onward(&self, step: &Step<'_>) -> Option<&[f64]> {
        Some(&self.of_nodes[self.course.onward_row(step)?..][..step.to.len()])
    }

    /// The distance from the node in `row` to the target numbered `target`.
    pub fn distance(&self, row: usize, target: usize) -> f64 {
        self.of_nodes[row] + self.of_targets[target]
    }

    /// The step and the head of the arc that the cheapest route from `node` begins with.
    fn next_arc(&self, stage: usize, node: usize) -> Option<(&'r Step<'a>, usize)> {
        let mut scratch = Vec::new();
        let mut least = f64::INFINITY;
        let mut best = None;
        for step in self.course.steps_from(stage, node) {
            let Some(onward) = self.onward(step) else { continue };
            for (k, cost) in step.cost.row(node - step.from.start, &mut scratch).iter() {
                if cost + onward[k] < least {
                    least = cost + onward[k];
                    best = Some((step, step.to.start + k));
                }
            }
        }
        best
    }

    /// Takes the `trips` that begin before the fork up to it, and adds their `flows`.
    pub fn follow(&self, trips: Vec<Trip>, flows: &mut Vec<Flow>) -> Vec<Trip> {
        let mut convoys: BTreeMap<(usize, usize), Convoy> = BTreeMap::new();
        for trip in trips {
            let convoy = convoys.entry((trip.stage, trip.node)).or_default();
            convoy.mass += trip.mass;
            convoy.trips.push(trip);
        }
        let mut beyond = Vec::new();
        while let Some(((stage, node), convoy)) = convoys.pop_first() {
            if stage >= self.fork {
                beyond.extend(convoy.trips.into_iter().map(|trip| Trip { stage, node, ..trip }));
            } else if let Some((step, head)) = self.next_arc(stage, node) {
                flows.push(self.course.flow(step, [node, head], convoy.mass));
                convoys.entry((step.next, head)).or_default().join(convoy);
            }
        }
        beyond
    }
}

impl Convoy {
    fn join(&mut self, mut other: Self) {
        // The longer list stays where it is, so that a trip is seldom copied.
        if other.trips.len() > self.trips.len() {
            std::mem::swap(self, &mut other);
        }
        self.trips.append(&mut other.trips);
        self.mass += other.mass;
    }
}

fn is_rounding_of(sum: f64, distance: f64) -> bool {
    sum == distance || (distance.is_finite() && (sum - distance).abs() <= ROUNDING * distance.abs())
}
