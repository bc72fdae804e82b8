//! The network simplex on a list of arcs, in whole numbers.
//!
//! Costs are taken relative to a *centre*, the best potentials known, and rounded to whole units.
//! Each node has an artificial arc to or from the root, whose reduced cost at the centre is the
//! *penalty*. A small penalty keeps the tree in small pieces and pivots cheap; a large one empties
//! those arcs. The centre is exact, so what one round loses to rounding the next can mend.

use std::sync::Arc as Shared;

use super::penalty::HIGHEST;
use super::tree::{Arc, Directed, Endless, Numbering, Tree};
use crate::dual::potentials::Potentials;
use crate::presolve::amounts::{Amount, Unit};
use crate::solution::WidePotentials;
use crate::wide::Wide;
use crate::{Problem, StopReason};

/// The cost of an arc too dear to round, which no potentials can bring into the tree.
const DORMANT: i64 = 1 << 62;
/// Reduced costs up to this many times the penalty keep their value when rounded.
const HEADROOM: i64 = 16;
/// Pivots between two reports, and between two choices of the block.
const PIVOTS: usize = 2048;
const PIVOTS_A_BLOCK: usize = 64;
/// An entering arc is the best of a block. The dearer the pivots, the longer a search pays: a block
/// has this many arcs for each potential that a pivot changes,
const BLOCK_PER_SHIFT: f64 = 0.5;
/// within these multiples of the square root of the listed arcs.
const BLOCK_LIMITS: [f64; 2] = [0.25, 2.0];
/// Fewer arcs than this are too poor a choice for the price of a pivot.
const SMALLEST_BLOCK: usize = 16;
/// The nodes whose median potential is made zero.
const ANCHOR_SAMPLE: usize = 32;

/// The true cost of an arc, and where it is from: the links are numbered first, then the legs.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    pub cost: f64,
    pub origin: u32,
    /// Whether it is held against its own direction.
    pub is_reversed: bool,
}

impl Label {
    const ARTIFICIAL: Self = Self::new(0.0, u32::MAX);

    pub const fn new(cost: f64, origin: u32) -> Self {
        Self { cost, origin, is_reversed: false }
    }

    pub fn is_artificial(self) -> bool {
        self.origin == Self::ARTIFICIAL.origin
    }

    /// The cost of going the way that it is held.
    fn signed_cost(self) -> f64 {
        if self.is_reversed { -self.cost } else { self.cost }
    }
}

impl Directed for Label {
    fn reversed(self) -> Self {
        Self { is_reversed: !self.is_reversed, ..self }
    }
}

/// Where a run of pivots has led.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pivots {
    /// No listed arc has a negative reduced cost.
    Optimal,
    /// A cycle through the root gains more than its two penalties.
    Unbounded,
}

pub struct Basis<'a, A> {
    pub problem: Problem<'a>,
    pub unit: Unit,
    pub tree: Tree<A, Label>,
    /// The listed arcs outside the tree, each with its label and its reduced cost at the centre.
    pub arcs: Vec<Arc>,
    pub labels: Vec<Label>,
    reduced_costs: Vec<f64>,
    /// Where the search for an entering arc goes on.
    cursor: usize,
    /// What each link can carry beyond its lower bound.
    pub rooms: Vec<A>,
    pub centre: Shared<WidePotentials>,
    cost_unit: f64,
    /// Whether every arc that was ever listed has a whole cost.
    pub whole_costs: bool,
    /// Whether rounding has made a cycle without a limit seem to gain.
    pub has_false_gain: bool,
}

impl<'a, A: Amount> Basis<'a, A> {
    /// Only the links, and all mass on artificial arcs. Nodes with an infinite potential at
    /// `start` get no arcs.
    pub fn new(problem: &Problem<'a>, unit: Unit, start: &Potentials) -> Self {
        let ground = problem.nodes();
        let mut supplies: Vec<A> = unit.net_supplies(problem);
        let rooms = unit.send_lower_bounds(problem, &mut supplies);
        let mut centre = start.to_wide(problem);
        // A source that reaches no demand must still hand its supply to the ground.
        for link in problem.links().iter().filter(|link| link.head == ground) {
            if start.values[link.tail] == f64::INFINITY {
                centre[link.tail] = Wide::default();
            }
        }
        let mut basis = Self {
            problem: problem.clone(),
            unit,
            tree: Tree::star(&supplies, Label::ARTIFICIAL),
            arcs: Vec::new(),
            labels: Vec::new(),
            reduced_costs: Vec::new(),
            cursor: 0,
            rooms,
            centre: WidePotentials::new(centre),
            cost_unit: 0.0,
            whole_costs: true,
            has_false_gain: false,
        };
        for (number, link) in problem.links().iter().enumerate() {
            if basis.rooms[number] > A::ZERO {
                let label = Label::new(link.cost, number as u32);
                basis.offer(link.tail, link.head, label, f64::NEG_INFINITY);
            }
        }
        basis
    }

    /// Before any pivot, fills each link that gains at the centre. The mass is then out of balance
    /// all along its way, and pivots can mend that piece by piece.
    pub fn fill_gaining_links(&mut self) {
        let mut excess = self.tree.star_supplies();
        for at in 0..self.arcs.len() {
            let Some(&room) = self.rooms.get(self.labels[at].origin as usize) else { continue };
            if self.reduced_costs[at] < 0.0 && room + room < A::unlimited() {
                self.fill(at, &mut excess);
            }
        }
        self.tree = Tree::star(&excess, Label::ARTIFICIAL);
    }

    /// Fills the link that is listed `at` this place, and moves its flow within `excess`.
    pub fn fill(&mut self, at: usize, excess: &mut [A]) {
        let room = self.rooms[self.labels[at].origin as usize];
        let Arc { tail, head, cost } = self.arcs[at];
        excess[tail as usize] -= room;
        excess[head as usize] += room;
        self.arcs[at] = Arc { tail: head, head: tail, cost: -cost };
        self.labels[at] = self.labels[at].reversed();
        self.reduced_costs[at] = -self.reduced_costs[at];
    }

    /// Lists an arc if its reduced cost is below `-floor`, and then returns that.
    pub fn offer(&mut self, tail: usize, head: usize, label: Label, floor: f64) -> Option<f64> {
        let reduced_cost = self.centre.reduced_cost(tail, head, label.cost);
        (reduced_cost < -floor).then(|| {
            self.arcs.push(Arc { tail: tail as u32, head: head as u32, cost: 0 });
            self.labels.push(label);
            self.reduced_costs.push(reduced_cost);
            self.whole_costs &= label.cost.fract() == 0.0;
            reduced_cost
        })
    }

    /// Takes the arcs of the tree off the list. The reduced costs are then stale until [`recentre`](Self::recentre).
    pub fn unlist_branches(&mut self) {
        for at in (0..self.arcs.len()).rev() {
            let Arc { tail, head, .. } = self.arcs[at];
            let is_branch = [(tail, head), (head, tail)].into_iter().any(|(node, parent)| {
                self.tree.parent(node as usize) == parent as usize
                    && self.tree.branches[node as usize].label.origin == self.labels[at].origin
            });
            if is_branch {
                self.arcs.swap_remove(at);
                self.labels.swap_remove(at);
            }
        }
    }

    /// How far below zero the reduced cost of a listed arc is at worst. An arc further below is a new one.
    pub fn worst_violation(&self) -> f64 {
        self.reduced_costs
            .iter()
            .fold(0.0, |worst, &reduced| if -reduced > worst { -reduced } else { worst })
    }

    /// Rounds every cost anew, for this `penalty` on artificial arcs, times the `weights` of the
    /// nodes that have one.
    pub fn round_costs(&mut self, penalty: f64, weights: &[f32]) {
        let weighted = |weight: f32| (penalty * f64::from(weight)).min(HIGHEST).max(penalty);
        let heaviest = weighted(weights.iter().copied().fold(1.0, f32::max));
        // No path in the tree can then overflow.
        let largest = (1_i64 << 61) / self.tree.branches.len() as i64;
        let finest = heaviest.max(self.worst_violation()) / (largest / HEADROOM) as f64;
        // A power of two, so that whole costs are not rounded at all.
        let unit = finest.max(f64::from_bits(1)).log2().ceil().exp2();
        for (arc, reduced_cost) in self.arcs.iter_mut().zip(&self.reduced_costs) {
            let cost = (reduced_cost / unit) as i64;
            arc.cost = if cost < largest { cost } else { DORMANT };
        }
        // Every other branch is tight at the centre.
        let own = |node: usize| (weighted(weights.get(node).copied().unwrap_or(1.0)) / unit) as i64;
        self.tree.set_potentials(|node, branch| match branch.label.is_artificial() {
            true if branch.up > branch.down => own(node),
            true => -own(node),
            false => 0,
        });
        self.cost_unit = unit;
    }

    /// Pivots until no listed arc gains, unless `report` stops it.
    pub fn optimise(
        &mut self,
        mut report: impl FnMut() -> Result<(), StopReason>,
    ) -> Result<Pivots, StopReason> {
        // Links are never forgotten, and most are far from entering. The search passes them over at first.
        let has_many_links = self.rooms.len() > 2 * self.tree.root();
        if !has_many_links {
            return self.pivot_to_optimum(&mut report);
        }
        loop {
            let worst = self.arcs.iter().map(|&arc| self.tree.reduced_cost(arc)).min().unwrap_or(0);
            if worst >= 0 {
                return Ok(Pivots::Optimal);
            }
            let mut near = 0;
            for at in 0..self.arcs.len() {
                if self.tree.reduced_cost(self.arcs[at]) <= -worst {
                    self.arcs.swap(near, at);
                    self.labels.swap(near, at);
                    near += 1;
                }
            }
            if 2 * near > self.arcs.len() {
                return self.pivot_to_optimum(&mut report);
            }
            let mut far = (self.arcs.split_off(near), self.labels.split_off(near));
            let end = self.pivot_to_optimum(&mut report);
            self.arcs.append(&mut far.0);
            self.labels.append(&mut far.1);
            if end != Ok(Pivots::Optimal) {
                return end;
            }
        }
    }

    fn pivot_to_optimum(
        &mut self,
        report: &mut impl FnMut() -> Result<(), StopReason>,
    ) -> Result<Pivots, StopReason> {
        // With more arcs than nodes, few subtrees are left alone.
        let has_few_arcs = self.arcs.len() < self.tree.root();
        let aside = has_few_arcs.then(|| self.tree.set_aside(&self.arcs));
        let mut numbering = Numbering::new(&self.tree);
        let end = loop {
            if let Some(end) = (0..PIVOTS / PIVOTS_A_BLOCK).find_map(|_| self.improve()) {
                break Ok(end);
            }
            if let Err(reason) = report() {
                break Err(reason);
            }
            if aside.is_none() {
                numbering.follow_thread(&mut self.tree, &mut self.arcs);
            }
        };
        numbering.restore(&mut self.tree, &mut self.arcs);
        aside.into_iter().for_each(|aside| self.tree.take_back(aside));
        end
    }

    /// Makes a few pivots with one size of block. `None` if there are more to make.
    fn improve(&mut self) -> Option<Pivots> {
        let root = (self.arcs.len() as f64).sqrt();
        let shifts = std::mem::take(&mut self.tree.shifted) as f64 / PIVOTS_A_BLOCK as f64;
        let block =
            (BLOCK_PER_SHIFT * shifts).clamp(BLOCK_LIMITS[0] * root, BLOCK_LIMITS[1] * root);
        let block = (block as usize).max(SMALLEST_BLOCK);
        for _ in 0..PIVOTS_A_BLOCK {
            let Some(at) = self.entering(block) else { return Some(Pivots::Optimal) };
            let label = self.labels[at];
            let room = self.rooms.get(label.origin as usize).copied().unwrap_or_else(A::unlimited);
            match self.tree.pivot(self.arcs[at], room, label) {
                Ok(leaving) => (self.arcs[at], self.labels[at]) = leaving,
                Err(Endless { passes_root: true }) => return Some(Pivots::Unbounded),
                // Presolve has found that no such cycle gains, so this is rounding.
                Err(_) => {
                    self.arcs[at].cost -= self.tree.reduced_cost(self.arcs[at]);
                    self.has_false_gain = true;
                }
            }
            if self.labels[at].is_artificial() {
                self.arcs.swap_remove(at);
                self.labels.swap_remove(at);
            }
        }
        None
    }

    /// The best arc of the next block that has a negative reduced cost.
    fn entering(&mut self, block: usize) -> Option<usize> {
        for _ in 0..=self.arcs.len().div_ceil(block) {
            let first = if self.cursor < self.arcs.len() { self.cursor } else { 0 };
            self.cursor = self.arcs.len().min(first + block);
            let mut best = (0, 0);
            for (at, &arc) in (first..).zip(&self.arcs[first..self.cursor]) {
                let reduced = self.tree.reduced_cost(arc);
                if reduced < best.0 {
                    best = (reduced, at);
                }
            }
            if best.0 < 0 {
                return Some(best.1);
            }
        }
        None
    }

    /// Forgets all but the `most` arcs of legs outside the tree that are nearest to entering it.
    pub fn prune(&mut self, most: usize) {
        let links = self.rooms.len();
        let key = |(&arc, label): (&Arc, &Label)| match (label.origin as usize) < links {
            true => i64::MIN,
            false => self.tree.reduced_cost(arc),
        };
        let keys: Vec<i64> = self.arcs.iter().zip(&self.labels).map(key).collect();
        if keys.len() <= most + links {
            return;
        }
        let bar = *keys.clone().select_nth_unstable(most + links).1;
        let mut kept = 0;
        for at in (0..keys.len()).filter(|&at| keys[at] < bar || keys[at] == i64::MIN) {
            self.arcs[kept] = self.arcs[at];
            self.labels[kept] = self.labels[at];
            kept += 1;
        }
        self.arcs.truncate(kept);
        self.labels.truncate(kept);
    }

    /// Moves the centre to the potentials of the tree: each piece's top as the pivots left it, and
    /// the rest by the true costs. With `whole` the tops are rounded, which on whole costs keeps
    /// optimal potentials optimal.
    pub fn recentre(&mut self, whole: bool) {
        if cfg!(debug_assertions) {
            self.tree.assert_valid();
        }
        let anchor = self.anchor();
        let ground = self.problem.nodes();
        let mut centre = vec![Wide::default(); ground + 1];
        for node in self.tree.preorder() {
            let label = self.tree.branches[node].label;
            centre[node] = if label.is_artificial() {
                let mut top = self.centre.exact()[node].clone();
                top += self.moved(node, anchor);
                if whole { top.round() } else { top }
            } else {
                let mut below = centre[self.tree.parent(node)].clone();
                below += label.signed_cost();
                below
            };
        }
        let zero = centre[anchor].clone();
        centre.iter_mut().for_each(|potential| *potential -= &zero);
        centre[ground] = Wide::default();
        self.centre = WidePotentials::new(centre);

        let reduced_cost = |(arc, label): (&Arc, &Label)| {
            self.centre.reduced_cost(arc.tail as usize, arc.head as usize, label.signed_cost())
        };
        self.reduced_costs.clear();
        self.reduced_costs.extend(self.arcs.iter().zip(&self.labels).map(reduced_cost));
    }

    /// How far the pivots have raised `node` against `other`.
    fn moved(&self, node: usize, other: usize) -> f64 {
        self.cost_unit * self.tree.potentials[node].wrapping_sub(self.tree.potentials[other]) as f64
    }

    /// The node whose potential becomes zero: the ground, or else a median one, so that most
    /// potentials keep their digits in `f64` however far off the others are.
    fn anchor(&self) -> usize {
        let ground = self.problem.nodes();
        if self.problem.is_grounded() {
            return ground;
        }
        let old = self.centre.rounded();
        let live = (0..ground).filter(|&node| old[node].is_finite());
        let sample = live.clone().step_by(live.count() / ANCHOR_SAMPLE + 1);
        let mut sample: Vec<_> =
            sample.map(|node| (old[node] + self.moved(node, ground), node)).collect();
        sample.sort_unstable_by(|x, y| x.0.total_cmp(&y.0));
        sample.get(sample.len() / 2).map_or(ground, |median| median.1)
    }
}
