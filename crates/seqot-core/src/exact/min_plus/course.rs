//! The network in the order in which routes are followed.

use std::ops::Range;

use crate::{Cost, Problem};

/// The sums over a sparse arc take as long as those over this many dense ones.
const SPARSE_ARC: f64 = 12.0;

/// The leg, row and column of an arc, and mass that it carries.
pub type Flow = (usize, usize, usize, f64);

/// A leg, seen from the side that is further from the targets.
pub struct Step<'a> {
    leg: usize,
    pub cost: Cost<'a>,
    pub from: Range<usize>,
    pub to: Range<usize>,
    /// The stage of `to`.
    pub next: usize,
}

/// The nodes of a layer that routes go on from, and the legs that they take.
pub struct Stage<'a> {
    pub nodes: Range<usize>,
    pub steps: Vec<Step<'a>>,
    /// The row of its first node among the distances. A stage without steps has no rows.
    pub first: usize,
    /// Whether a step leads from an earlier stage to a later one.
    pub is_skipped: bool,
}

/// The network in the order of travel: with the flow, or `turned` against it.
pub struct Course<'a> {
    problem: Problem<'a>,
    turned: bool,
    pub stages: Vec<Stage<'a>>,
    pub rows: usize,
}

/// Mass on its way from a node, in a stage, to one of a panel's targets.
#[derive(Clone, Copy)]
pub struct Trip {
    pub stage: usize,
    pub node: usize,
    pub target: usize,
    pub mass: f64,
}

impl<'a> Course<'a> {
    pub fn new(problem: &Problem<'a>, turned: bool) -> Self {
        let layers = &problem.parts().layers;
        let last = problem.layers().len() - 1;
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
        let mut rows = 0;
        let mut furthest = 0;
        let stages = (0..=last).map(|stage| {
            let layer = &layers[if turned { last - stage } else { stage }];
            let (nodes, legs) = if turned {
                (&layer.entries, &layer.arriving)
            } else {
                (&layer.exits, &layer.leaving)
            };
            let steps: Vec<Step<'a>> = legs.iter().map(step).collect();
            let is_skipped = furthest > stage;
            furthest = steps.iter().map(|step| step.next).fold(furthest, usize::max);
            let first = rows;
            rows += if steps.is_empty() { 0 } else { nodes.len() };
            Stage { nodes: nodes.clone(), steps, first, is_skipped }
        });
        Self { problem: problem.clone(), turned, stages: stages.collect(), rows }
    }

    pub fn stage_of(&self, node: usize) -> usize {
        let layer = self.problem.node(node).layer;
        if self.turned { self.stages.len() - 1 - layer } else { layer }
    }

    pub fn goes_on(&self, stage: usize, node: usize) -> bool {
        !self.stages[stage].steps.is_empty() && self.stages[stage].nodes.contains(&node)
    }

    pub fn row(&self, stage: usize, node: usize) -> usize {
        self.stages[stage].first + node - self.stages[stage].nodes.start
    }

    /// The row of the first head of `step`. `None` if routes end at its heads.
    pub fn onward_row(&self, step: &Step<'_>) -> Option<usize> {
        self.goes_on(step.next, step.to.start).then(|| self.row(step.next, step.to.start))
    }

    pub fn steps_from(&self, stage: usize, node: usize) -> impl Iterator<Item = &Step<'a>> {
        self.stages[stage].steps.iter().filter(move |step| step.from.contains(&node))
    }

    /// `mass` on the arc of `step` between these nodes.
    pub fn flow(&self, step: &Step<'_>, [tail, head]: [usize; 2], mass: f64) -> Flow {
        let (j, k) = (tail - step.from.start, head - step.to.start);
        if self.turned { (step.leg, k, j, mass) } else { (step.leg, j, k, mass) }
    }

    /// The sums made for each target, with a sparse arc counted as several.
    pub fn sums(&self) -> f64 {
        let steps = self.stages.iter().flat_map(|stage| &stage.steps);
        let products = steps.filter(|step| self.onward_row(step).is_some());
        let sums = products.map(|step| {
            step.cost.entries() as f64 * if step.cost.is_sparse() { SPARSE_ARC } else { 1.0 }
        });
        sums.sum()
    }
}
