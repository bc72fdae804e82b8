//! The shape of a basis, from which the simplex begins on other masses or costs.
//!
//! The flows of a tree follow from the masses, and its potentials from the costs. A branch that
//! cannot carry its new flow is cut, and the piece below it hangs from the root by an artificial arc.

use super::basis::{Basis, Label};
use super::pricing::Listed;
use super::tree::{Branch, Tree};
use super::{End, Simplex, Start, Task};
use crate::Problem;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::amounts::{Amount, Unit, with_amount};

/// Each solve adds to the list. Beyond this many arcs a node, a pass for a new one costs less than
/// the search through the old.
const LONGEST_LIST: usize = 12;
/// A branch is also cut if its cost has changed by this share of the first penalty. Changes add up
/// along the paths of a tree, and larger ones would spoil the potentials.
const NEARLY_TIGHT: f64 = 0.01;

/// The last basis of a solve, without its flows and costs.
pub struct Forest {
    /// Each node after its parent.
    joints: Vec<Joint>,
    /// The links outside the tree that are full.
    full: Vec<usize>,
    /// The arcs of legs that were listed or in the tree, each once.
    arcs: Vec<Place>,
    pub potentials: Potentials,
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

struct Joint {
    node: usize,
    /// The parent and the arc to it; `None` for an artificial arc.
    arc: Option<(usize, Label)>,
}

/// As [`solve`](super::solve), from the tree of `earlier` if there is one, which must be of a problem
/// with the same legs and links. Also returns the last basis.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    task: Task<'_>,
    start: &Start,
    earlier: Option<&Forest>,
    monitor: &mut Monitor<'_>,
) -> (End<'a>, Forest) {
    let unit = Unit::of(&engine.problem);
    with_amount!(unit, A => {
        let is_short = |earlier: &&Forest| earlier.arcs.len() <= LONGEST_LIST * engine.problem.nodes();
        let mut simplex = match earlier.filter(is_short) {
            Some(earlier) => {
                let mut basis = Basis::new(&engine.problem, unit, &start.potentials);
                let listed = earlier.list(&mut basis);
                Simplex::<A>::with_arcs(engine, task, basis, &listed)
            }
            None => Simplex::<A>::new(engine, task, unit, start),
        };
        match earlier {
            Some(earlier) => earlier.plant(&mut simplex.basis, NEARLY_TIGHT * simplex.penalty.scale),
            None => simplex.basis.fill_gaining_links(),
        }
        (simplex.run(monitor), Forest::of(&simplex.basis))
    })
}

impl Forest {
    fn of<A: Amount>(basis: &Basis<'_, A>) -> Self {
        let joint = |node: usize| {
            let Branch { parent, label, .. } = basis.tree.branches[node];
            Joint { node, arc: (!label.is_artificial()).then_some((parent as usize, label)) }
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
        }
    }

    /// Lists the same arcs at their new costs, which spares a pass.
    fn list<A: Amount>(&self, basis: &mut Basis<'_, A>) -> Vec<Listed> {
        let offer = |place: &Place| {
            let cost = place.cost(&basis.problem);
            let label = Label::new(cost, place.origin);
            let reduced_cost =
                basis.offer(place.tail as usize, place.head as usize, label, f64::MIN)?;
            Some(Listed { ends: [place.tail, place.head], cost, reduced_cost })
        };
        self.arcs.iter().filter_map(offer).collect()
    }

    /// Replaces the star that `basis` begins with.
    fn plant<A: Amount>(&self, basis: &mut Basis<'_, A>, slack: f64) {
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
        let mut in_tree = Vec::new();
        for &Joint { node, arc } in self.joints.iter().rev() {
            let Some((parent, label)) = arc else { continue };
            let place = places.get(label.origin as usize).copied();
            let branch = branch(basis, node, (parent, label), excess[node], slack);
            joined[node] = branch.filter(|_| place != Some(None));
            if joined[node].is_some() {
                excess[parent] = excess[parent] + excess[node];
                excess[node] = A::ZERO;
                in_tree.extend(place.flatten());
            }
        }
        in_tree.sort_unstable();
        for at in in_tree.into_iter().rev() {
            basis.arcs.swap_remove(at);
            basis.labels.swap_remove(at);
        }
        let mut tree = Tree::star(&excess, basis.tree.branches[root].label);
        for &Joint { node, .. } in &self.joints {
            if let Some((parent, [up, down], label)) = joined[node] {
                basis.whole_costs &= label.cost.fract() == 0.0;
                let branch = &mut tree.branches[node];
                branch.parent = parent as u32;
                branch.up = up;
                branch.down = down;
                branch.label = label;
            }
        }
        tree.rethread();
        basis.tree = tree;
        basis.recentre(false);
    }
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
