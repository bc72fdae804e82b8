//! The cheapest routes from every node to a few targets, by min-plus products.

use std::ops::Range;

use seqot_simd::PANEL;

use crate::{Cost, Error, LinearBackend, Problem, zeroed_matrix};

/// A leg, seen from the side that is further from the targets.
struct Step<'a> {
    leg: usize,
    cost: Cost<'a>,
    from: Range<usize>,
    to: Range<usize>,
    /// The layer of `to`, in the order of travel.
    next: usize,
}

/// The nodes of a layer that routes go on from, and the legs that they take.
struct Stage<'a> {
    nodes: Range<usize>,
    steps: Vec<Step<'a>>,
}

/// The network in the order of travel: with the flow, or `turned` against it.
pub(super) struct Course<'a> {
    stages: Vec<Stage<'a>>,
    turned: bool,
}

/// The distances to some targets. A stage without steps needs none.
pub(super) struct Panel<'r, 'a> {
    course: &'r Course<'a>,
    targets: &'r [usize],
    width: usize,
    /// For each stage, a row of `width` a node.
    distances: Vec<Vec<f64>>,
}

/// Mass on its way from a node, in a stage, to one of a panel's targets.
pub(super) struct Trip {
    pub stage: usize,
    pub node: usize,
    pub target: usize,
    pub mass: f64,
}

impl<'a> Course<'a> {
    pub fn new(problem: &Problem<'a>, turned: bool) -> Self {
        let (layers, last) = (&problem.parts().layers, problem.layers().len() - 1);
        let step = |&leg: &usize| {
            let ends = &problem.legs()[leg];
            let (from, to) = (ends.from.clone(), ends.to.clone());
            match turned {
                true => Step {
                    leg,
                    cost: ends.cost.transposed(),
                    from: to,
                    to: from,
                    next: last - ends.layers().0,
                },
                false => Step { leg, cost: ends.cost.clone(), from, to, next: ends.layers().1 },
            }
        };
        let stages = (0..=last).map(|stage| {
            let layer = &layers[if turned { last - stage } else { stage }];
            let (nodes, legs) = if turned {
                (&layer.entries, &layer.arriving)
            } else {
                (&layer.exits, &layer.leaving)
            };
            Stage { nodes: nodes.clone(), steps: legs.iter().map(step).collect() }
        });
        Self { stages: stages.collect(), turned }
    }

    /// The stage of a node's layer.
    pub fn stage(&self, layer: usize) -> usize {
        if self.turned { self.stages.len() - 1 - layer } else { layer }
    }

    fn goes_on(&self, stage: usize, node: usize) -> bool {
        !self.stages[stage].steps.is_empty() && self.stages[stage].nodes.contains(&node)
    }

    /// For each target: the distances stored, and the sums made, with a sparse arc counted as several.
    pub fn size(&self) -> (usize, f64) {
        let stored = self.stages.iter().filter(|stage| !stage.steps.is_empty());
        let steps = stored.clone().flat_map(|stage| &stage.steps);
        let products = steps.filter(|step| self.goes_on(step.next, step.to.start));
        let sums = products.map(|step| {
            step.cost.entries() as f64 * if step.cost.is_sparse() { 12.0 } else { 1.0 }
        });
        (stored.map(|stage| stage.nodes.len()).sum(), sums.sum())
    }

    /// The distances to `targets`, which are in order.
    pub fn panel<'r>(
        &'r self,
        targets: &'r [usize],
        backend: &dyn LinearBackend,
    ) -> Result<Panel<'r, 'a>, Error> {
        let width = targets.len().next_multiple_of(PANEL);
        let (mut distances, mut scratch) = (vec![Vec::new(); self.stages.len()], Vec::new());
        let among = |nodes: &Range<usize>| {
            let before = |node| targets.partition_point(|&target| target < node);
            before(nodes.start)..before(nodes.end)
        };
        for (number, Stage { nodes, steps }) in
            self.stages.iter().enumerate().rev().filter(|(_, stage)| !stage.steps.is_empty())
        {
            let mut here = zeroed_matrix(nodes.len(), width)?;
            here.fill(f64::INFINITY);
            for step in steps {
                let out =
                    &mut here[(step.from.start - nodes.start) * width..][..step.from.len() * width];
                if self.goes_on(step.next, step.to.start) {
                    let first = step.to.start - self.stages[step.next].nodes.start;
                    backend.min_plus(
                        &step.cost,
                        &distances[step.next][first * width..],
                        out,
                        width,
                    );
                    continue;
                }
                // Routes end at the heads, so the distances are the costs themselves.
                let ends = among(&step.to);
                let Some((first, last)) =
                    targets[ends.clone()].first().zip(targets[ends.clone()].last())
                else {
                    continue;
                };
                for (j, least) in out.chunks_exact_mut(width).enumerate() {
                    let costs = step.cost.segment(
                        j,
                        first - step.to.start..last + 1 - step.to.start,
                        &mut scratch,
                    );
                    ends.clone().for_each(|t| least[t] = least[t].min(costs[targets[t] - first]));
                }
            }
            among(nodes).for_each(|t| here[(targets[t] - nodes.start) * width + t] = 0.0);
            distances[number] = here;
        }
        Ok(Panel { course: self, targets, width, distances })
    }
}

impl Panel<'_, '_> {
    /// The distance from a node in `stage` to the target numbered `target`.
    pub fn distance(&self, stage: usize, node: usize, target: usize) -> f64 {
        match self.course.goes_on(stage, node) {
            true => {
                self.distances[stage]
                    [(node - self.course.stages[stage].nodes.start) * self.width + target]
            }
            false if node == self.targets[target] => 0.0,
            false => f64::INFINITY,
        }
    }

    /// The step and column that a trip's distance came from. The same sum gives the same bits.
    fn next_arc(&self, trip: &Trip, scratch: &mut Vec<f64>) -> Option<(&Step<'_>, usize)> {
        let (wanted, course) = (self.distance(trip.stage, trip.node, trip.target), self.course);
        let steps =
            course.stages[trip.stage].steps.iter().filter(|step| step.from.contains(&trip.node));
        steps.into_iter().find_map(|step| {
            let j = trip.node - step.from.start;
            if !course.goes_on(step.next, step.to.start) {
                let k = self.targets[trip.target]
                    .checked_sub(step.to.start)
                    .filter(|&k| k < step.to.len())?;
                return (step.cost.get(j, k) == wanted).then_some((step, k));
            }
            let first = step.to.start - course.stages[step.next].nodes.start;
            let onward = &self.distances[step.next][first * self.width + trip.target..];
            let mut arcs = step.cost.row(j, scratch).iter();
            arcs.find(|&(k, cost)| cost + onward[k * self.width] == wanted).map(|(k, _)| (step, k))
        })
    }

    /// Follows each trip along its cheapest route. Returns `(leg, row, column, mass)` for each arc.
    pub fn follow(&self, trips: Vec<Trip>) -> Vec<(usize, usize, usize, f64)> {
        let (mut waiting, mut arcs, mut scratch) = (Vec::new(), Vec::new(), Vec::new());
        waiting.resize_with(self.distances.len(), Vec::new);
        trips.into_iter().for_each(|trip| waiting[trip.stage].push(trip));
        // Stage by stage, so that each leg is in the cache for all of its trips.
        for stage in 0..waiting.len() {
            let mut trips: Vec<Trip> = std::mem::take(&mut waiting[stage]);
            trips.sort_by_key(|trip| (trip.target, trip.node));
            for merged in trips.chunk_by(|x, y| (x.node, x.target) == (y.node, y.target)) {
                let (trip, mass) = (&merged[0], merged.iter().map(|trip| trip.mass).sum());
                let arrived = trip.node == self.targets[trip.target];
                let Some((step, k)) =
                    (!arrived).then(|| self.next_arc(trip, &mut scratch)).flatten()
                else {
                    continue;
                };
                let j = trip.node - step.from.start;
                arcs.push(if self.course.turned {
                    (step.leg, k, j, mass)
                } else {
                    (step.leg, j, k, mass)
                });
                waiting[step.next].push(Trip {
                    stage: step.next,
                    node: step.to.start + k,
                    mass,
                    ..*trip
                });
            }
        }
        arcs
    }
}
