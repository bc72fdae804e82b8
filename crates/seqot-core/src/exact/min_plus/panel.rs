//! The cheapest routes from every node to a few targets, by min-plus products.

use std::ops::Range;

use seqot_simd::{PANEL, Storage};

use super::course::{Course, Flow, Stage, Step, Trip};
use super::trunk::Trunk;
use crate::{Error, LinearBackend};

/// The distances to some targets.
pub struct Panel<'r, 'a> {
    course: &'r Course<'a>,
    targets: &'r [usize],
    width: usize,
    /// A row of `width` a node. Those before the fork of the trunk are never touched.
    distances: Storage,
    trunk: Option<Trunk<'r, 'a>>,
}

impl<'r, 'a> Panel<'r, 'a> {
    /// The distances to `targets`, which are in order.
    pub fn new(
        course: &'r Course<'a>,
        targets: &'r [usize],
        backend: &dyn LinearBackend,
    ) -> Result<Self, Error> {
        let width = targets.len().next_multiple_of(PANEL);
        let distances = Storage::new::<f64>(course.rows.saturating_mul(width));
        let distances = distances.ok_or(Error::out_of_memory::<f64>(course.rows, width))?;
        let mut panel = Self { course, targets, width, distances, trunk: None };
        let earliest = targets.iter().map(|&node| course.stage_of(node)).min().unwrap_or(0);
        let stages = course.stages.iter().enumerate().rev();
        for (number, stage) in stages.filter(|(_, stage)| !stage.steps.is_empty()) {
            panel.find_distances(stage, backend);
            if (1..earliest).contains(&number) && !stage.is_skipped {
                let rows = panel.distances.get::<f64>()[stage.first * width..].chunks_exact(width);
                let rows = rows.take(stage.nodes.len()).map(|row| &row[..targets.len()]);
                panel.trunk = Trunk::up_to(course, number, rows);
            }
            if panel.trunk.is_some() {
                break;
            }
        }
        Ok(panel)
    }

    /// Those of `stage`, from those of the later ones.
    fn find_distances(&mut self, stage: &Stage<'_>, backend: &dyn LinearBackend) {
        let Self { course, targets, width, .. } = *self;
        let Stage { nodes, steps, first, .. } = stage;
        let among = |nodes: &Range<usize>| {
            let before = |node| targets.partition_point(|&target| target < node);
            before(nodes.start)..before(nodes.end)
        };
        let mut scratch = Vec::new();
        let (here, later) =
            self.distances.get_mut::<f64>()[first * width..].split_at_mut(nodes.len() * width);
        here.fill(f64::INFINITY);
        for step in steps {
            let out =
                &mut here[(step.from.start - nodes.start) * width..][..step.from.len() * width];
            if let Some(row) = course.onward_row(step) {
                let row = row - (first + nodes.len());
                backend.min_plus(&step.cost, &later[row * width..], out, width);
                continue;
            }
            // Routes end at the heads, so the distances are the costs themselves.
            let ends = among(&step.to);
            let Some((first, last)) =
                targets[ends.clone()].first().zip(targets[ends.clone()].last())
            else {
                continue;
            };
            let columns = first - step.to.start..last + 1 - step.to.start;
            for (j, least) in out.chunks_exact_mut(width).enumerate() {
                let costs = step.cost.segment(j, columns.clone(), &mut scratch);
                ends.clone().for_each(|t| least[t] = least[t].min(costs[targets[t] - first]));
            }
        }
        among(nodes).for_each(|t| here[(targets[t] - nodes.start) * width + t] = 0.0);
    }

    /// The distance from a node in `stage` to the target numbered `target`.
    pub fn distance(&self, stage: usize, node: usize, target: usize) -> f64 {
        if !self.course.goes_on(stage, node) {
            return if node == self.targets[target] { 0.0 } else { f64::INFINITY };
        }
        let row = self.course.row(stage, node);
        match &self.trunk {
            Some(trunk) if stage < trunk.fork => trunk.distance(row, target),
            _ => self.distances.get()[row * self.width + target],
        }
    }

    /// The step and the head that a trip's distance came from, which is often the `likely` node.
    /// The same sum gives the same bits.
    fn next_arc(
        &self,
        trip: &Trip,
        likely: usize,
        scratch: &mut Vec<f64>,
    ) -> Option<(&Step<'_>, usize)> {
        let wanted = self.distance(trip.stage, trip.node, trip.target);
        self.course.steps_from(trip.stage, trip.node).find_map(|step| {
            let j = trip.node - step.from.start;
            let Some(row) = self.course.onward_row(step) else {
                let head = self.targets[trip.target];
                let fits =
                    step.to.contains(&head) && step.cost.get(j, head - step.to.start) == wanted;
                return fits.then_some((step, head));
            };
            let onward = &self.distances.get::<f64>()[row * self.width + trip.target..];
            let fits = |k: usize, cost: f64| cost + onward[k * self.width] == wanted;
            let column = step.to.contains(&likely).then(|| likely - step.to.start);
            if column.is_some_and(|k| fits(k, step.cost.get(j, k))) {
                return Some((step, likely));
            }
            let mut arcs = step.cost.row(j, scratch).iter();
            arcs.find(|&(k, cost)| fits(k, cost)).map(|(k, _)| (step, step.to.start + k))
        })
    }

    /// Follows each trip along its cheapest route.
    pub fn follow(&self, mut trips: Vec<Trip>) -> Vec<Flow> {
        let mut flows = Vec::new();
        if let Some(trunk) = &self.trunk {
            trips = trunk.follow(trips, &mut flows);
        }
        let mut waiting = vec![Vec::new(); self.course.stages.len()];
        let mut scratch = Vec::new();
        trips.into_iter().for_each(|trip| waiting[trip.stage].push(trip));
        // Stage by stage, so that each leg is in the cache for all of its trips.
        for stage in 0..waiting.len() {
            let mut trips: Vec<Trip> = std::mem::take(&mut waiting[stage]);
            trips.sort_by_key(|trip| (trip.node, trip.target));
            let mut likely = 0;
            for merged in trips.chunk_by(|x, y| (x.node, x.target) == (y.node, y.target)) {
                let trip = &merged[0];
                let mass = merged.iter().map(|trip| trip.mass).sum();
                let arrived = trip.node == self.targets[trip.target];
                let Some((step, head)) =
                    (!arrived).then(|| self.next_arc(trip, likely, &mut scratch)).flatten()
                else {
                    continue;
                };
                likely = head;
                let new = self.course.flow(step, [trip.node, head], mass);
                match flows.last_mut() {
                    Some(last) if (last.0, last.1, last.2) == (new.0, new.1, new.2) => {
                        last.3 += mass
                    }
                    _ => flows.push(new),
                }
                waiting[step.next].push(Trip { stage: step.next, node: head, mass, ..*trip });
            }
        }
        flows
    }
}
