//! Numbering the nodes along the thread, so that pivots walk through memory in order.

use super::{Arc, Directed, Joint, Tree};
use crate::presolve::amounts::Amount;
use crate::sparse::inverse;

/// A smaller tree is in the cache in any order.
const FEWEST_NODES: usize = 10_000;
/// The nodes are numbered anew once pivots have walked over each this many times. Time is flat from 10 to 100.
const WALKS: usize = 50;
/// A node takes as long to renumber as this many arcs.
const ARCS_A_NODE: usize = 4;

/// The numbers that the nodes have during a run of pivots.
pub struct Numbering {
    /// That of each node, unless it is still its own.
    numbers: Option<Vec<u32>>,
    /// How far the tree had walked when they were given.
    walked: usize,
}

impl Numbering {
    pub fn new<A, T>(tree: &Tree<A, T>) -> Self {
        Self { numbers: None, walked: tree.walked }
    }

    /// Numbers the nodes of `tree` and the ends of `arcs` by the thread, if that is due.
    pub fn follow_thread<A: Amount, T: Directed>(
        &mut self,
        tree: &mut Tree<A, T>,
        arcs: &mut [Arc],
    ) {
        let work = tree.root() + arcs.len() / ARCS_A_NODE;
        if tree.root() < FEWEST_NODES || tree.walked - self.walked < WALKS * work {
            return;
        }
        let places = tree.places();
        tree.renumber(&places, arcs);
        self.walked = tree.walked;
        self.numbers = Some(match &self.numbers {
            Some(numbers) => numbers.iter().map(|&last| places[last as usize]).collect(),
            None => places,
        });
    }

    /// Gives each node its own number again.
    pub fn restore<A: Amount, T: Directed>(self, tree: &mut Tree<A, T>, arcs: &mut [Arc]) {
        if let Some(numbers) = self.numbers {
            tree.renumber(&inverse(&numbers), arcs);
        }
    }
}

impl<A: Amount, T: Directed> Tree<A, T> {
    /// The place of each node in the thread. The root stays the last.
    fn places(&self) -> Vec<u32> {
        let mut places = vec![self.root() as u32; self.branches.len()];
        self.preorder().zip(0..).for_each(|(node, place)| places[node] = place);
        places
    }

    /// Gives each node, and each end of `arcs`, its new one of `numbers`.
    fn renumber(&mut self, numbers: &[u32], arcs: &mut [Arc]) {
        fn moved<V: Copy>(values: &mut Vec<V>, olds: &[u32], change: impl Fn(V) -> V) {
            *values = olds.iter().map(|&old| change(values[old as usize])).collect();
        }
        let olds = inverse(numbers);
        // The root has no parent.
        let new = |old: u32| numbers.get(old as usize).copied().unwrap_or(old);
        moved(&mut self.branches, &olds, |branch| branch);
        moved(&mut self.potentials, &olds, |potential| potential);
        moved(&mut self.joints, &olds, |joint| Joint { parent: new(joint.parent), ..joint });
        for nodes in [&mut self.next, &mut self.previous, &mut self.last] {
            moved(nodes, &olds, new);
        }
        arcs.iter_mut().for_each(|arc| (arc.tail, arc.head) = (new(arc.tail), new(arc.head)));
    }
}
