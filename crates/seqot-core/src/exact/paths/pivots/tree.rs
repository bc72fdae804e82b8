//! A spanning tree of a few rows and columns, in which each node keeps its subtree as a set of bits.

use crate::wide::larger;

/// Up to `64 * WORDS` nodes.
#[derive(Clone, Copy, PartialEq)]
struct Set<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Set<WORDS> {
    fn of(node: usize) -> Self {
        let mut set = Self([0; WORDS]);
        set.0[node / 64] = 1 << (node % 64);
        set
    }

    fn contains(&self, node: usize) -> bool {
        self.0[node / 64 % WORDS] >> (node % 64) & 1 == 1
    }

    /// Adds the nodes of `other` if it has none of them, and removes them if it has all.
    fn toggle(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own ^= other);
    }

    fn for_each(self, mut visit: impl FnMut(usize)) {
        for (first, mut bits) in (0..).step_by(64).zip(self.0) {
            while bits != 0 {
                visit(first + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}

/// A node, with the arc to its parent. Flow goes from the row to the column, whichever is above.
#[derive(Clone, Copy)]
pub struct Branch<const WORDS: usize> {
    /// A node without an arc is its own parent.
    pub parent: usize,
    pub flow: i128,
    below: Set<WORDS>,
}

/// The nodes are the rows and then the columns. An arc of the tree costs its row's potential less its column's.
pub struct Tree<const WORDS: usize> {
    pub branches: Vec<Branch<WORDS>>,
    pub potentials: Vec<f64>,
}

/// Where the flow runs out first, on the way up from one end of an entering arc.
struct Block {
    flow: i128,
    node: usize,
    /// The lowest node above both ends.
    join: usize,
}

impl<const WORDS: usize> Tree<WORDS> {
    pub fn without_arcs(nodes: usize) -> Self {
        let alone = |node| Branch { parent: node, flow: 0, below: Set::of(node) };
        Self { branches: (0..nodes).map(alone).collect(), potentials: vec![0.0; nodes] }
    }

    /// Gives `node` a parent that has none yet.
    pub fn hang(&mut self, node: usize, parent: usize, flow: i128) {
        let below = self.branches[node].below;
        self.branches[node] = Branch { parent, flow, below };
        self.branches[parent].below.toggle(below);
    }

    /// Sets each potential to that of its parent plus `rise(node, parent)`, which undoes the rounding of
    /// pivots. A node without any arc keeps its own. Returns the largest size among the others.
    pub fn set_potentials(&mut self, rise: impl Fn(usize, usize) -> f64) -> f64 {
        let mut largest = 0.0;
        let mut is_known = [[false; 64]; WORDS];
        let is_known = is_known.as_flattened_mut();
        let mut waiting = Vec::with_capacity(self.branches.len());
        for first in 0..self.branches.len() {
            let mut node = first;
            while !std::mem::replace(&mut is_known[node], true) {
                match self.branches[node] {
                    Branch { parent, .. } if parent != node => waiting.push((node, parent)),
                    Branch { below, .. } if below != Set::of(node) => self.potentials[node] = 0.0,
                    _ => {}
                }
                node = self.branches[node].parent;
            }
            while let Some((node, parent)) = waiting.pop() {
                let potential = self.potentials[parent] + rise(node, parent);
                self.potentials[node] = potential;
                largest = larger(largest, potential.abs());
            }
        }
        largest
    }

    /// Takes in the arc from `row` to `column`, whose `reduced_cost` is negative.
    pub fn pivot(&mut self, row: usize, column: usize, reduced_cost: f64) {
        let of_row = self.block(row, column);
        let of_column = self.block(column, row);
        let (block, [near, far], rise) = match of_row.flow < of_column.flow {
            true => (of_row, [row, column], reduced_cost),
            false => (of_column, [column, row], -reduced_cost),
        };
        let moved = self.branches[block.node].below;
        self.send(far, block.join, -block.flow, moved);
        let old_parent = self.branches[block.node].parent;
        self.send(old_parent, block.join, block.flow, moved);
        self.turn_over(near, far, &block, moved);
        moved.for_each(|node| self.potentials[node] += rise);
    }

    /// The arcs that lose flow are those above `end` and above every second node after it.
    fn block(&self, end: usize, other_end: usize) -> Block {
        let mut block = Block { flow: i128::MAX, node: end, join: end };
        let mut loses = true;
        loop {
            let branch = &self.branches[block.join];
            if branch.below.contains(other_end) {
                return block;
            }
            let blocks = loses & (branch.flow < block.flow);
            block.flow = std::hint::select_unpredictable(blocks, branch.flow, block.flow);
            block.node = std::hint::select_unpredictable(blocks, block.join, block.node);
            block.join = branch.parent;
            loses = !loses;
        }
    }

    /// From `node` up to `join`, the arcs gain and lose `change` by turns, and the subtrees gain or lose `moved`.
    fn send(&mut self, mut node: usize, join: usize, mut change: i128, moved: Set<WORDS>) {
        while node != join {
            let branch = &mut self.branches[node];
            branch.flow += change;
            branch.below.toggle(moved);
            change = -change;
            node = branch.parent;
        }
    }

    /// Hangs the `moved` nodes from `far` by way of `near`, which reverses the arcs from there to the `block`.
    fn turn_over(&mut self, near: usize, far: usize, block: &Block, moved: Set<WORDS>) {
        let mut node = near;
        let mut new = Branch { parent: far, flow: block.flow, below: moved };
        let mut change = -block.flow;
        loop {
            let mut old = std::mem::replace(&mut self.branches[node], new);
            if node == block.node {
                return;
            }
            old.below.toggle(moved);
            new = Branch { parent: node, flow: old.flow + change, below: old.below };
            change = -change;
            node = old.parent;
        }
    }
}
