//! Which side of a leg is the rows of its kernel, and whether a pass fits those to their masses.

use std::ops::Range;

use crate::engine::Engine;
use crate::{Leg, Problem};

/// A row shorter than this spends its time on the sum across a register.
const SHORT_ROW: usize = 32;
/// With this many sinks a source, fitting them saves more passes than turning the kernel takes.
const LOPSIDED: usize = 8;

/// The masses of nodes that have no arcs but those of one side of one leg. A pass can fit such
/// rows as it goes, which saves half of the iterations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndKind {
    Fixed,
    Soft,
    /// Sources that may keep any part of their supply, which is then a limit.
    Spare,
}

/// Which side a pass fits, of a leg that joins two ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FittedEnd {
    /// As in the paper.
    Sources,
    /// That leaves few unknowns, and each of the many nodes gets its mass however few its arcs.
    Wider,
}

impl FittedEnd {
    pub fn quickest(engine: &Engine<'_, '_>) -> Self {
        // A turned kernel that is not stored would read across the rows of a matrix at every pass.
        let may_turn = engine.problem.entries() <= engine.room_beside(0) / size_of::<f32>()
            || engine.problem.legs().iter().all(|leg| leg.cost.is_between_points());
        if may_turn { Self::Wider } else { Self::Sources }
    }
}

/// The rows of one leg's kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rows {
    /// Whether they are the leg's columns.
    pub flipped: bool,
    pub end: Option<EndKind>,
}

pub struct Ends<'p, 'a> {
    problem: &'p Problem<'a>,
    /// How many legs and links each node has.
    ways: Vec<u32>,
    takes_limits: bool,
}

impl<'p, 'a> Ends<'p, 'a> {
    pub fn new(engine: &'p Engine<'a, '_>) -> Self {
        let problem = &engine.problem;
        let mut ways = vec![0; problem.nodes() + 1];
        let sides = problem.legs().iter().flat_map(|leg| [leg.from.clone(), leg.to.clone()]);
        sides.for_each(|nodes| ways[nodes].iter_mut().for_each(|ways| *ways += 1));
        let linked = problem.links().iter().flat_map(|link| [link.tail, link.head]);
        linked.for_each(|node| ways[node] += 1);
        Self { problem, ways, takes_limits: engine.backend.takes_limits() }
    }

    pub fn rows(&self, leg: &Leg<'_>, choice: FittedEnd) -> Rows {
        let may_keep =
            || (self.takes_limits && self.are_spare(&leg.from)).then_some(EndKind::Spare);
        let of_tails = self.kind(&leg.from, 1.0).or_else(may_keep);
        let of_heads = self.kind(&leg.to, -1.0);
        let flipped = match (of_tails, of_heads) {
            (Some(_), Some(_)) => choice == FittedEnd::Wider && has_far_more_sinks(leg),
            (Some(_), None) => false,
            (None, Some(_)) => true,
            _ if leg.to.len().min(leg.from.len()) < SHORT_ROW => leg.from.len() > 2 * leg.to.len(),
            _ => leg.cost.is_transposed(),
        };
        Rows { flipped, end: if flipped { of_heads } else { of_tails } }
    }

    /// What `nodes` are, if they have no links, and net supplies of this `sign`.
    fn kind(&self, nodes: &Range<usize>, sign: f64) -> Option<EndKind> {
        let is_end =
            |node: usize| self.ways[node] == 1 && sign * self.problem.net_supply()[node] >= 0.0;
        let kind = || if self.are_soft(nodes) { EndKind::Soft } else { EndKind::Fixed };
        nodes.clone().all(is_end).then(kind)
    }

    fn are_soft(&self, nodes: &Range<usize>) -> bool {
        nodes.clone().any(|node| self.problem.softness(node).is_some())
    }

    /// Whether each of `nodes` may keep all that it has, and has no other link.
    fn are_spare(&self, nodes: &Range<usize>) -> bool {
        let is_spare = |node: usize| {
            let spare = self.problem.spare(node);
            let amount = self.problem.parts().amounts[node];
            self.ways[node] == 1 + u32::from(spare > 0.0) && (0.0..=spare).contains(&amount)
        };
        nodes.clone().all(is_spare) && !self.are_soft(nodes)
    }
}

fn has_far_more_sinks(leg: &Leg<'_>) -> bool {
    let (sources, sinks) = leg.cost.shape();
    // Turned round, a sparse leg would be copied, and very few sources would make short rows.
    !leg.cost.is_sparse() && 2 * sources >= SHORT_ROW && sinks >= LOPSIDED * sources
}
