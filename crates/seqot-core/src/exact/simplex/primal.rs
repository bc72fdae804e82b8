//! The flows of a basis, and what in them is only the last digits of the masses.

use super::basis::{Basis, Label};
use crate::SparseMatrix;
use crate::circulation::{self, Carrier};
use crate::presolve::amounts::Amount;
use crate::problem::Role;

/// A flow is rounding if it is below this share of the masses that it is the balance of,
const OF_MASSES: f64 = 1e-15;
/// and below this share of what passes through the nodes that would miss it.
const OF_THROUGHPUT: f64 = 1e-12;

/// The flow on the branch of `node`, in the direction of its arc.
fn branch_flow<A: Amount>(basis: &Basis<'_, A>, node: usize) -> A {
    let branch = &basis.tree.branches[node];
    match () {
        _ if branch.label.is_artificial() => branch.up.min(branch.down),
        _ if branch.label.is_reversed => branch.up,
        _ => branch.down,
    }
}

/// Sizes in the caller's units, for each node of the tree.
struct Sizes {
    flow: Vec<f64>,
    /// Its own masses, without supply that may stay unused.
    fixed: Vec<f64>,
    throughput: Vec<f64>,
    /// The masses of its subtree; at the root, all of them.
    below: Vec<f64>,
    /// Whole numbers have no rounding.
    rounded: bool,
}

impl Sizes {
    fn of<A: Amount>(basis: &Basis<'_, A>) -> Self {
        let network = basis.problem.parts();
        let mut masses = [&network.gross[..], &[0.0; 2]].concat();
        for link in &network.links {
            masses[link.tail] += link.lower;
            masses[link.head] += link.lower;
        }
        let flow: Vec<f64> =
            (0..basis.tree.root()).map(|node| basis.unit.mass(branch_flow(basis, node))).collect();
        let mut fixed = masses.clone();
        for link in network.links.iter().filter(|link| link.role == Role::Spare) {
            fixed[link.tail] = (fixed[link.tail] - link.capacity).max(0.0);
        }
        let mut throughput = fixed.clone();
        let ground = basis.problem.nodes();
        let mut below = masses;
        for node in basis.tree.preorder().collect::<Vec<_>>().into_iter().rev() {
            let parent = basis.tree.parent(node);
            below[parent] += below[node];
            // Supply that stays unused passes through nothing.
            if node != ground {
                throughput[parent] = throughput[parent].max(flow[node]);
            }
        }
        Self { flow, fixed, throughput, below, rounded: network.slack.evident > 0.0 }
    }

    fn is_rounding(&self, flow: f64, masses: f64, throughput: f64) -> bool {
        self.rounded && flow <= OF_MASSES * masses && flow <= OF_THROUGHPUT * throughput
    }
}

/// The share of the mass that is on artificial arcs. If it is all rounding, the masses lose it.
pub fn settle_artificial_flow<A: Amount>(basis: &mut Basis<'_, A>) -> Option<f64> {
    let is_loaded = |&node: &usize| {
        basis.tree.branches[node].label.is_artificial() && branch_flow(basis, node) > A::ZERO
    };
    let loaded: Vec<usize> = (0..basis.tree.root()).filter(is_loaded).collect();
    let total = loaded.iter().fold(A::ZERO, |total, &node| total + branch_flow(basis, node));
    let share = basis.unit.mass(total) / basis.problem.mass();
    if loaded.is_empty() {
        return None;
    }
    if share > OF_THROUGHPUT {
        return Some(share);
    }
    let sizes = Sizes::of(basis);
    let takers = takers(basis, &sizes);
    let is_rounding =
        |&top: &usize| sizes.is_rounding(sizes.flow[top], sizes.below[top], takers[top].mass);
    if !loaded.iter().all(is_rounding) {
        return Some(share);
    }
    loaded.into_iter().for_each(|top| basis.tree.empty_branch(top, takers[top].node));
    None
}

/// The node whose mass changes, if the artificial flow of its piece is dropped.
#[derive(Clone, Copy)]
struct Taker {
    node: usize,
    mass: f64,
}

/// For the top of each piece, the largest mass that the tree has room to pass its artificial flow to.
/// A node that flow only passes through would not do: later pivots may leave it nothing else.
fn takers<A: Amount>(basis: &Basis<'_, A>, sizes: &Sizes) -> Vec<Taker> {
    let branches = &basis.tree.branches;
    let ground = basis.problem.nodes();
    let mut takers: Vec<Taker> =
        (0..branches.len()).map(|node| Taker { node, mass: 0.0 }).collect();
    let mut tops = vec![None; branches.len()];
    for node in basis.tree.preorder() {
        let branch = &branches[node];
        let has_room = |&top: &usize| {
            let is_surplus = branches[top].down < branches[top].up;
            let room = if is_surplus { branch.down } else { branch.up };
            room > branch_flow(basis, top)
        };
        let is_top = branch.label.is_artificial();
        tops[node] =
            if is_top { Some(node) } else { tops[basis.tree.parent(node)].filter(has_room) };
        // The ground has no balance to keep.
        let mass = if node == ground { f64::INFINITY } else { sizes.fixed[node] };
        if let Some(top) = tops[node].filter(|&top| mass > takers[top].mass) {
            takers[top] = Taker { node, mass };
        }
    }
    takers
}

/// The flow on each arc of each leg, in the caller's units.
pub fn flows<A: Amount>(basis: &Basis<'_, A>) -> Vec<SparseMatrix> {
    let problem = &basis.problem;
    let links = problem.links();
    let mut carriers = above_lower_bounds(basis);
    if !problem.is_layered() {
        // Flow that goes round free arcs is as optimal as none, and would only puzzle.
        let mut free: Vec<_> = carriers.extract_if(.., |arc| arc.label.cost == 0.0).collect();
        circulation::cancel(problem.nodes() + 1, &mut free);
        carriers.append(&mut free);
    }
    let mut by_leg = vec![Vec::new(); problem.legs().len()];
    let mut carry = |leg: usize, tail: usize, head: usize, flow: f64| {
        let ends = &problem.legs()[leg];
        if flow > 0.0 {
            by_leg[leg].push((tail - ends.from.start, head - ends.to.start, flow));
        }
    };
    let mut on_links = vec![0.0; links.len()];
    for Carrier { tail, head, flow, label } in carriers {
        match (label.origin as usize).checked_sub(links.len()) {
            Some(leg) => carry(leg, tail, head, flow),
            None => on_links[label.origin as usize] = flow,
        }
    }
    for ((link, flow), &room) in links.iter().zip(on_links).zip(&basis.rooms) {
        if let Role::Bounded(leg) = link.role {
            let is_full = flow > 0.0 && flow == basis.unit.mass(room);
            carry(
                leg,
                link.tail,
                link.head,
                if is_full { link.capacity } else { link.clamp(link.lower + flow) },
            );
        }
    }
    let legs = problem.legs().iter().zip(by_leg);
    legs.map(|(leg, flows)| SparseMatrix::summed(leg.cost.shape(), flows)).collect()
}

/// The arcs and links that carry more than they must, with how much more.
fn above_lower_bounds<A: Amount>(basis: &Basis<'_, A>) -> Vec<Carrier<Label>> {
    let sizes = Sizes::of(basis);
    let all_masses = sizes.below[basis.tree.root()];
    let mut carriers = Vec::new();
    let branches = basis.tree.branches.iter().enumerate();
    for (node, branch) in branches.filter(|(_, branch)| !branch.label.is_artificial()) {
        let label = branch.label;
        let parent = basis.tree.parent(node);
        let flow = sizes.flow[node];
        let lighter_side = sizes.below[node].min(all_masses - sizes.below[node]);
        let throughput = sizes.throughput[node].min(sizes.throughput[parent]);
        let is_link = (label.origin as usize) < basis.rooms.len();
        if is_link || !sizes.is_rounding(flow, lighter_side, throughput) {
            let (tail, head) = if label.is_reversed { (parent, node) } else { (node, parent) };
            carriers.push(Carrier { tail, head, flow, label });
        }
    }
    // Outside the tree, a link that has room only backward is full.
    for (arc, &label) in basis.arcs.iter().zip(&basis.labels).filter(|(_, label)| label.is_reversed)
    {
        let flow = basis.unit.mass(basis.rooms[label.origin as usize]);
        carriers.push(Carrier { tail: arc.head as usize, head: arc.tail as usize, flow, label });
    }
    carriers
}
