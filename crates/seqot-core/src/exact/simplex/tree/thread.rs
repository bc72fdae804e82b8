//! Work on the whole thread of a tree, in linear time.

use super::{Arc, Directed, Tree};
use crate::SparseMatrix;
use crate::presolve::amounts::Amount;

/// The nodes that were taken out of the thread, in preorder, each with its height above its parent.
pub struct SetAside(Vec<(usize, i64)>);

impl<A: Amount, T: Directed> Tree<A, T> {
    /// Makes the thread and the sizes anew, after parents were set by hand.
    pub fn rethread(&mut self) {
        let root = self.root();
        let families = (0..root).map(|node| (self.parent(node), node, 0.0));
        let children = SparseMatrix::bucketed(root + 1, root, families);
        let mut order = Vec::with_capacity(root + 1);
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            order.push(node);
            stack.extend(children.row(node).0.iter().map(|&child| child as usize));
        }
        self.thread(&order);
    }

    /// Threads these nodes, which are the root and then others in preorder.
    fn thread(&mut self, order: &[usize]) {
        order.iter().for_each(|&node| self.joints[node].size = 1);
        let mut after = self.root();
        for (at, &node) in order.iter().enumerate().rev() {
            let size = self.joints[node].size;
            self.last[node] = order[at + size as usize - 1] as u32;
            self.link(node as u32, after as u32);
            let parent = self.parent(node);
            self.joints.get_mut(parent).into_iter().for_each(|parent| parent.size += size);
            after = node;
        }
    }

    /// Takes out of the thread each subtree that none of `arcs` touches. No pivot on those arcs can
    /// change it, and its potentials need not follow each shift. Between a few nodes and many, that
    /// is nearly all of the work.
    pub fn set_aside(&mut self, arcs: &[Arc]) -> SetAside {
        let root = self.root();
        let mut is_needed = vec![false; root + 1];
        is_needed[root] = true;
        for end in arcs.iter().flat_map(|arc| [arc.tail, arc.head]) {
            let mut node = end as usize;
            while !std::mem::replace(&mut is_needed[node], true) {
                node = self.parent(node);
            }
        }
        let (needed, idle): (Vec<usize>, Vec<usize>) =
            [root].into_iter().chain(self.preorder()).partition(|&node| is_needed[node]);
        let height = |node: usize| {
            let parent = self.parent(node);
            (node, self.potentials[node].wrapping_sub(self.potentials[parent]))
        };
        let aside = SetAside(idle.into_iter().map(height).collect());
        self.thread(&needed);
        aside
    }

    /// Undoes [`set_aside`](Self::set_aside).
    pub fn take_back(&mut self, SetAside(nodes): SetAside) {
        for (node, height) in nodes {
            let parent = self.joints[node].parent;
            self.potentials[node] = self.potentials[parent as usize].wrapping_add(height);
            self.link(node as u32, self.next[parent as usize]);
            self.link(parent, node as u32);
        }
        let after = |&node: &usize| Some(self.next[node] as usize);
        let ring = std::iter::successors(Some(self.root()), after);
        let order: Vec<usize> = ring.take(self.branches.len()).collect();
        self.thread(&order);
    }

    /// Panics unless the thread, the sizes and the rooms describe one strongly feasible tree.
    /// It takes linear time, and is for debug builds.
    pub fn assert_valid(&self) {
        let order: Vec<usize> = [self.root()].into_iter().chain(self.preorder()).collect();
        let mut place = vec![usize::MAX; order.len()];
        order.iter().enumerate().for_each(|(at, &node)| place[node] = at);
        assert!(!place.contains(&usize::MAX), "the thread misses a node");
        let mut sizes = vec![1; order.len()];
        for (at, &node) in order.iter().enumerate().rev() {
            let branch = &self.branches[node];
            assert_eq!(self.previous[self.next[node] as usize] as usize, node, "a broken thread");
            assert_eq!(self.joints[node].size as usize, sizes[node], "the size of node {node}");
            assert_eq!(self.last[node] as usize, order[at + sizes[node] - 1], "the last of {node}");
            if node != self.root() {
                let parent = self.parent(node);
                let subtree = place[parent] + 1..place[parent] + self.joints[parent].size as usize;
                assert!(subtree.contains(&at), "node {node} is threaded outside its parent");
                assert!(
                    branch.up > A::ZERO && branch.down >= A::ZERO,
                    "node {node} is not strongly feasible"
                );
                sizes[parent] += sizes[node];
            }
        }
    }
}
