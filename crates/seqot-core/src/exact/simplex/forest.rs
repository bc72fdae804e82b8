//! The shape of a basis, from which the simplex begins on other masses or costs.
//!
//! The flows of a tree follow from the masses, and its potentials from the costs. A branch that
//! cannot carry its new flow is cut, and the piece below it hangs from the root by an artificial arc.

use super::basis::{Basis, Label};
use super::pricing::Listed;
use super::tree::{Branch, Tree};
use super::{End, Simplex, Start, Task};
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::amounts::{Amount, Unit, with_amount};
use crate::{Problem, SparseMatrix};

/// Each solve adds to the list. Beyond this many arcs a node, a pass for a new one costs less than
/// the search through the old.
const LONGEST_LIST: usize = 12;
/// A branch is also cut if its cost has changed by this share of the first penalty. Changes add up
/// along the paths of a tree, and larger ones would spoil the potentials.
const NEARLY_TIGHT: f64 = 0.01;
/// After a nearly optimal flow, the first penalty is this many times its error, which adds up along the tree.
const FIRST_PENALTY: f64 = 4.0;

/// A basis of a problem with the same legs and links, without its flows and costs.
#[derive(Clone)]
pub struct Forest {
    /// Each node after its parent.
    joints: Vec<Joint>,
    /// The links outside the tree that are full.
    full: Vec<usize>,
    /// The arcs of legs that were listed or in the tree, each once.
    arcs: Vec<Place>,
    pub potentials: Potentials,
    /// How far the reduced costs may be off, if the basis is from a flow through the very problem.
    error: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    tail: u32,
    head: u32,
    origin: u32,
}

impl Place {
    fn between(node: usize, (parent, label): (usize, Label)) -> Self {
        let (tail, head) = if label.is_reversed { (parent, node) } else { (node, parent) };
        Self { tail: tail as u32, head: head as u32, origin: label.origin }
    }

    fn cost(self, problem: &Problem<'_>) -> f64 {
        let Some(leg) = (self.origin as usize).checked_sub(problem.links().len()) else {
            return problem.links()[self.origin as usize].cost;
        };
        let leg = &problem.legs()[leg];
        leg.cost.get(self.tail as usize - leg.from.start, self.head as usize - leg.to.start)
    }
}

#[derive(Clone)]
struct Joint {
    node: usize,
    /// The parent and the arc to it; `None` for an artificial arc.
    arc: Option<(usize, Label)>,
}

/// Where the flow of an arc stands between its bounds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Load {
    Empty,
    Free,
    Full,
}

/// An arc or a link in a flow that is nearly optimal.
pub struct Loaded {
    pub tail: u32,
    pub head: u32,
    pub origin: u32,
    pub load: Load,
    pub reduced_cost: f64,
}

/// As [`solve`](super::solve), and also returns the last basis.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    task: Task<'_>,
    start: &Start,
    monitor: &mut Monitor<'_>,
) -> (End<'a>, Forest) {
    let unit = Unit::of(&engine.problem);
    with_amount!(unit, A => {
        let mut simplex = Simplex::<A>::begin(engine, task, unit, start);
        (simplex.run(monitor), Forest::of(&simplex.basis))
    })
}

impl Forest {
    /// The basis of the free `arcs`, which close no cycle, with the other nodes hung from it.
    pub fn of_flow(
        problem: &Problem<'_>,
        arcs: Vec<Loaded>,
        potentials: Potentials,
        error: f64,
    ) -> Self {
        let nodes = problem.nodes() + 1;
        let free = arcs.iter().enumerate().filter(|(_, arc)| arc.load == Load::Free);
        let ends =
            free.flat_map(|(at, arc)| [arc.tail, arc.head].map(|end| (end as usize, at, 0.0)));
        let ways_out = ways_out(&arcs, nodes);
        let hanging = ways_out.iter().flatten().map(|&at| (arcs[at].head as usize, at, 0.0));
        let around = SparseMatrix::bucketed(nodes, arcs.len(), ends.chain(hanging));
        let mut is_joined = vec![false; nodes];
        let mut join = |joints: &mut Vec<Joint>, joint: Joint| {
            if !std::mem::replace(&mut is_joined[joint.node], true) {
                joints.push(joint);
            }
        };
        let mut joints = Vec::with_capacity(nodes);
        // Ways out can lead round in a circle, and one node of that must then be a top.
        let tops = (0..nodes).rev().filter(|&node| ways_out[node].is_none());
        for top in tops.chain(0..nodes) {
            let mut next = joints.len();
            join(&mut joints, Joint { node: top, arc: None });
            while let Some(&Joint { node: parent, .. }) = joints.get(next) {
                for arc in around.row(parent).0.iter().map(|&at| &arcs[at as usize]) {
                    let is_reversed = arc.tail as usize == parent;
                    let node = if is_reversed { arc.head } else { arc.tail } as usize;
                    let label = Label { is_reversed, ..Label::new(0.0, arc.origin) };
                    join(&mut joints, Joint { node, arc: Some((parent, label)) });
                }
                next += 1;
            }
        }
        let full = arcs
            .iter()
            .filter(|arc| arc.load == Load::Full)
            .map(|arc| arc.origin as usize)
            .collect();
        let of_legs = arcs.iter().filter(|arc| arc.origin as usize >= problem.links().len());
        let arcs = of_legs
            .map(|&Loaded { tail, head, origin, .. }| Place { tail, head, origin })
            .collect();
        Self { joints, full, arcs, potentials, error: Some(error) }
    }

    fn of<A: Amount>(basis: &Basis<'_, A>) -> Self {
        let joint = |node: usize| {
            let label = basis.tree.branches[node].label;
            Joint {
                node,
                arc: (!label.is_artificial()).then_some((basis.tree.parent(node), label)),
            }
        };
        let reversed = basis.labels.iter().filter(|label| label.is_reversed);
        let joints: Vec<Joint> = basis.tree.preorder().map(joint).collect();
        let outside = basis.arcs.iter().zip(&basis.labels);
        let outside = outside.map(|(arc, label)| Place {
            tail: arc.tail,
            head: arc.head,
            origin: label.origin,
        });
        let inside = joints.iter().filter_map(|joint| Some(Place::between(joint.node, joint.arc?)));
        let is_of_leg = |place: &Place| place.origin as usize >= basis.rooms.len();
        let mut arcs: Vec<Place> = outside.chain(inside).filter(is_of_leg).collect();
        arcs.sort_unstable();
        arcs.dedup();
        Self {
            joints,
            arcs,
            full: reversed.map(|label| label.origin as usize).collect(),
            potentials: Potentials::from_wide(&basis.problem, &basis.centre),
            error: None,
        }
    }

    /// Lists the same arcs at their new costs, which spares a pass; `None` if they are too many.
    pub(super) fn list<A: Amount>(&self, basis: &mut Basis<'_, A>) -> Option<Vec<Listed>> {
        if self.arcs.len() > LONGEST_LIST * basis.problem.nodes() {
            return None;
        }
        let offer = |place: &Place| {
            let cost = place.cost(&basis.problem);
            let label = Label::new(cost, place.origin);
            let reduced_cost =
                basis.offer(place.tail as usize, place.head as usize, label, f64::MIN)?;
            Some(Listed { ends: [place.tail, place.head], cost, reduced_cost })
        };
        Some(self.arcs.iter().filter_map(offer).collect())
    }

    /// Replaces the star that `simplex` begins with.
    pub(super) fn plant<A: Amount>(&self, simplex: &mut Simplex<'_, '_, '_, A>) {
        let Simplex { basis, penalty, .. } = simplex;
        let slack = self.error.map_or(NEARLY_TIGHT * penalty.scale, |_| f64::MAX);
        if let Some(error) = self.error {
            penalty.begin_at(FIRST_PENALTY * error);
        }
        let links = basis.rooms.len();
        // Where each link is listed. One that is not has no room, or an end that carries nothing.
        let mut places = vec![None; links];
        for (at, label) in basis.labels.iter().enumerate() {
            places.get_mut(label.origin as usize).into_iter().for_each(|place| *place = Some(at));
        }
        let root = basis.tree.root();
        let mut excess = basis.tree.star_supplies();
        for &link in &self.full {
            let room = basis.rooms[link];
            let Some(at) = places[link].filter(|_| room + room < A::unlimited()) else { continue };
            basis.fill(at, &mut excess);
        }
        let mut joined = vec![None; root];
        for &Joint { node, arc } in self.joints.iter().rev() {
            let Some((parent, label)) = arc else { continue };
            let place = places.get(label.origin as usize).copied();
            let branch = branch(basis, node, (parent, label), excess[node], slack);
            joined[node] = branch.filter(|_| place != Some(None));
            if joined[node].is_some() {
                excess[parent] = excess[parent] + excess[node];
                excess[node] = A::ZERO;
            }
        }
        let mut tree = Tree::star(&excess, basis.tree.branches[root].label);
        for &Joint { node, .. } in &self.joints {
            if let Some((parent, [up, down], label)) = joined[node] {
                basis.whole_costs &= label.cost.fract() == 0.0;
                tree.hang(node, parent, Branch { up, down, label });
            }
        }
        tree.rethread();
        basis.tree = tree;
        basis.unlist_branches();
        basis.recentre(false);
    }
}

/// For each node that no free arc meets, the empty arc from it that is nearest to tight. Hanging the
/// node by that spares a pivot.
fn ways_out(arcs: &[Loaded], nodes: usize) -> Vec<Option<usize>> {
    let mut ways: Vec<Option<usize>> = vec![None; nodes];
    for (at, arc) in arcs.iter().enumerate().filter(|(_, arc)| arc.load == Load::Empty) {
        let way = &mut ways[arc.tail as usize];
        if way.is_none_or(|best| arc.reduced_cost < arcs[best].reduced_cost) {
            *way = Some(at);
        }
    }
    for arc in arcs.iter().filter(|arc| arc.load == Load::Free) {
        ways[arc.tail as usize] = None;
        ways[arc.head as usize] = None;
    }
    ways
}

/// The parent, the room up and down, and the label of a branch that sends `excess` up. `None` if
/// its arc is further than `slack` from tight, or the tree would not be strongly feasible.
fn branch<A: Amount>(
    basis: &Basis<'_, A>,
    node: usize,
    (parent, label): (usize, Label),
    excess: A,
    slack: f64,
) -> Option<(usize, [A; 2], Label)> {
    let place = Place::between(node, (parent, label));
    let cost = place.cost(&basis.problem);
    let room = basis.rooms.get(label.origin as usize).copied().unwrap_or_else(A::unlimited);
    let [up, down] =
        if label.is_reversed { [-excess, room + excess] } else { [room - excess, excess] };
    let reduced_cost = basis.centre.reduced_cost(place.tail as usize, place.head as usize, cost);
    let holds = reduced_cost.abs() <= slack && up > A::ZERO && down >= A::ZERO;
    holds.then_some((parent, [up, down], Label { cost, ..label }))
}
