//! Which arcs any feasible flow can use.
//!
//! Two feasible flows differ by cycles of the residual network. So an arc between two of its
//! strongly connected components carries the same in all: nothing, or a link's bound.

use super::amounts::Amount;
use super::open_arcs::{BitSet, Direction};
use super::residual_network::{ResidualNetwork, Search};
use crate::Problem;
use crate::problem::Role;

pub struct Components {
    /// The component of each node, and then of the ground. Arcs with room lead to later ones.
    pub of: Vec<u32>,
    /// Whether each node is a component on its own, and so has no arc in use.
    pub alone: Vec<bool>,
    /// What each link carries in one feasible flow.
    pub link_flows: Vec<f64>,
}

impl Components {
    /// From a `network` with no excess left. Room below the share `negligible` of the flow at both
    /// of its ends counts as none.
    pub fn new<A: Amount>(
        problem: &Problem<'_>,
        mut network: ResidualNetwork<'_, A>,
        negligible: f64,
    ) -> Self {
        let links = problem.links().iter().enumerate();
        let link_flows =
            links.map(|(at, link)| link.lower + network.unit.mass(network.flow(2 * at))).collect();
        close_negligible_room(problem, &mut network, negligible);

        // Kosaraju's algorithm: from the last node to finish, each search back takes one component.
        let mut of = vec![0; network.nodes()];
        let mut alone = vec![false; network.nodes()];
        let mut pool = BitSet::full(network.nodes());
        let mut count = 0;
        for node in finishing_order(&network).into_iter().rev() {
            if pool.contains(node) {
                let members = network.reach([node], Direction::Backward, &mut pool);
                members.iter().for_each(|&(member, _)| of[member] = count);
                alone[node] = members.len() == 1;
                count += 1;
            }
        }
        of.truncate(problem.nodes() + 1);
        alone.truncate(problem.nodes());
        Self { of, alone, link_flows }
    }
}

fn close_negligible_room<A: Amount>(
    problem: &Problem<'_>,
    network: &mut ResidualNetwork<'_, A>,
    share: f64,
) {
    // Supply that stays unused passes through nothing.
    let is_spare = |edge: u32| {
        problem.links().get(edge as usize / 2).is_some_and(|link| link.role == Role::Spare)
    };
    let through = |edges: &[u32]| {
        let moving = edges.iter().filter(|&&edge| !is_spare(edge));
        moving.map(|&edge| network.unit.mass(network.flow(edge as usize & !1))).sum()
    };
    let mut throughput: Vec<f64> = network.leaving.iter().map(|edges| through(edges)).collect();
    throughput[problem.nodes()] = f64::INFINITY;
    for pair in network.edges.chunks_exact_mut(2) {
        let least =
            share * throughput[pair[0].head as usize].min(throughput[pair[1].head as usize]);
        let tight = usize::from(pair[1].room < pair[0].room);
        if network.unit.mass(pair[tight].room) <= least {
            pair[tight].room = A::ZERO;
        }
    }
}

/// The nodes in the order that a depth-first search leaves them.
fn finishing_order<A: Amount>(network: &ResidualNetwork<'_, A>) -> Vec<usize> {
    let mut pool = BitSet::full(network.nodes());
    let mut finished = Vec::new();
    let mut stack = Vec::new();
    for root in 0..network.nodes() {
        if pool.contains(root) {
            pool.remove(root);
            stack.push((root, Search::default()));
        }
        while let Some((node, search)) = stack.last_mut() {
            match network.take_neighbour((*node, Direction::Forward), search, &mut pool) {
                Some(next) => stack.push((next, Search::default())),
                None => finished.extend(stack.pop().map(|(node, _)| node)),
            }
        }
    }
    finished
}
