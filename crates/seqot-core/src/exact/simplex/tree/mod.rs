//! The basis of the network simplex: a spanning tree, threaded in preorder.
//!
//! The tree is *strongly feasible*: every node can send more flow up to the root. Cunningham's
//! choice of the leaving arc keeps it so, and with exact arithmetic no basis can then come twice.

mod thread;

use crate::presolve::amounts::Amount;

/// What an arc is known by. It is told when the arc is turned round.
pub trait Directed: Copy {
    #[must_use]
    fn reversed(self) -> Self;
}

/// A cycle on which flow meets no limit.
#[derive(Debug)]
pub struct Endless {
    pub passes_root: bool,
}

/// A node and the arc to its parent. The label is of the way up.
#[derive(Clone, Copy, Debug)]
pub struct Branch<A, T> {
    pub parent: u32,
    /// The nodes in its subtree.
    size: u32,
    /// How much more can flow to the parent, and from it.
    pub up: A,
    pub down: A,
    pub label: T,
}

/// An arc outside the tree, in the direction that it has room in.
#[derive(Clone, Copy, Debug)]
pub struct Arc {
    pub tail: u32,
    pub head: u32,
    pub cost: i64,
}

/// The cycle that an entering arc closes. Flow runs from the apex down to the arc's tail, and from
/// its head back up.
struct Cycle<A> {
    apex: usize,
    /// The branch with the least room on each side; of equal ones, the last that the flow meets.
    falling: Blocking<A>,
    rising: Blocking<A>,
}

#[derive(Clone, Copy)]
struct Blocking<A> {
    node: usize,
    room: A,
}

/// A node of the path that a graft turns over, and its place in the thread before that.
#[derive(Clone, Copy)]
struct StemNode {
    node: u32,
    before: u32,
    /// The last node of its subtree, and the one after that.
    last: u32,
    after: u32,
}

pub struct Tree<A, T> {
    /// The root is the last.
    pub branches: Vec<Branch<A, T>>,
    /// They may wrap around: only their differences count.
    pub potentials: Vec<i64>,
    /// The thread: a ring through all nodes in preorder, and the last node of each subtree in it.
    next: Vec<u32>,
    previous: Vec<u32>,
    last: Vec<u32>,
    /// Kept between pivots only for its memory.
    stem: Vec<StemNode>,
    /// The potentials that all pivots have changed.
    pub shifted: usize,
}

impl<A: Amount, T: Directed> Tree<A, T> {
    /// Every node hangs from the root by an arc with `label` that carries its net supply.
    pub fn star(supplies: &[A], label: T) -> Self {
        let root = supplies.len() as u32;
        let branch = |&net: &A| {
            let (up, down) = if net >= A::ZERO {
                (A::unlimited() - net, net)
            } else {
                (-net, A::unlimited() + net)
            };
            Branch { parent: root, size: 1, up, down, label }
        };
        let top = Branch { parent: u32::MAX, size: root + 1, up: A::ZERO, down: A::ZERO, label };
        Self {
            branches: supplies.iter().map(branch).chain([top]).collect(),
            potentials: vec![0; supplies.len() + 1],
            next: (1..=root).chain([0]).collect(),
            previous: [root].into_iter().chain(0..root).collect(),
            last: (0..root).chain([root - 1]).collect(),
            stem: Vec::new(),
            shifted: 0,
        }
    }

    /// The inverse of [`star`](Self::star).
    pub fn star_supplies(&self) -> Vec<A> {
        let supply =
            |branch: &Branch<A, T>| if branch.up > branch.down { branch.down } else { -branch.up };
        self.branches[..self.root()].iter().map(supply).collect()
    }

    /// Takes the flow off the artificial arc of `top`, and changes the mass of `taker` below it to match.
    pub fn empty_branch(&mut self, top: usize, taker: usize) {
        let Branch { up, down, .. } = self.branches[top];
        let surplus = if down < up { down } else { -up };
        let mut node = taker;
        while node != top {
            self.branches[node].up += surplus;
            self.branches[node].down -= surplus;
            node = self.branches[node].parent as usize;
        }
        self.branches[top].up = A::unlimited();
        self.branches[top].down = A::ZERO;
    }

    pub fn root(&self) -> usize {
        self.branches.len() - 1
    }

    /// The nodes in the thread: all, unless some are [set aside](Self::set_aside).
    fn threaded(&self) -> usize {
        self.branches[self.root()].size as usize
    }

    /// Every node but the root, each after its parent.
    pub fn preorder(&self) -> impl Iterator<Item = usize> + '_ {
        let after = |&node: &usize| Some(self.next[node] as usize);
        std::iter::successors(Some(self.root()), after).skip(1).take(self.threaded() - 1)
    }

    /// Sets the potentials from how far each node lies above its parent.
    pub fn set_potentials(&mut self, rise: impl Fn(usize, &Branch<A, T>) -> i64) {
        let mut potentials = std::mem::take(&mut self.potentials);
        potentials[self.root()] = 0;
        for (node, branch) in self.preorder().map(|node| (node, &self.branches[node])) {
            potentials[node] = potentials[branch.parent as usize].wrapping_add(rise(node, branch));
        }
        self.potentials = potentials;
    }

    #[inline]
    pub fn reduced_cost(&self, arc: Arc) -> i64 {
        let drop =
            self.potentials[arc.tail as usize].wrapping_sub(self.potentials[arc.head as usize]);
        arc.cost.wrapping_sub(drop)
    }

    /// Sends all that it can around the cycle of `arc`, whose reduced cost is negative. Returns
    /// the arc that is then outside the tree. An error leaves all as it was.
    pub fn pivot(&mut self, arc: Arc, room: A, label: T) -> Result<(Arc, T), Endless> {
        let Cycle { apex, falling, rising } = self.find_cycle(arc);
        let sent = room.min(falling.room).min(rising.room);
        if sent + sent > A::unlimited() {
            return Err(Endless { passes_root: apex == self.root() });
        }
        if sent > A::ZERO {
            self.send_up(arc.tail as usize, apex, -sent);
            self.send_up(arc.head as usize, apex, sent);
        }
        // Cunningham's rule: the last arc on the flow's way to run out of room leaves.
        let leaves_rising = rising.room == sent;
        if !leaves_rising && room == sent {
            return Ok((Arc { tail: arc.head, head: arc.tail, cost: -arc.cost }, label.reversed()));
        }
        let cut = if leaves_rising { rising.node } else { falling.node };
        let leaving = self.reversed_branch(cut, leaves_rising);

        // The end of `arc` below the cut becomes the top of that subtree, and `arc` its branch.
        let reduced_cost = self.reduced_cost(arc);
        let (top, branch, shift) = if leaves_rising {
            let label = label.reversed();
            let branch = Branch { parent: arc.tail, size: 0, up: sent, down: room - sent, label };
            (arc.head as usize, branch, -reduced_cost)
        } else {
            let branch = Branch { parent: arc.head, size: 0, up: room - sent, down: sent, label };
            (arc.tail as usize, branch, reduced_cost)
        };
        self.graft(cut, top, branch, apex);
        self.shift(top, shift);
        Ok(leaving)
    }

    /// Climbs from both ends of `arc`. A smaller subtree cannot hold the other end, so that side moves.
    fn find_cycle(&self, arc: Arc) -> Cycle<A> {
        let branches = &self.branches[..];
        let (mut tail, mut head) = (arc.tail as usize, arc.head as usize);
        let mut falling = Blocking { node: 0, room: A::unlimited() + A::unlimited() };
        let mut rising = falling;
        while tail != head {
            if branches[tail].size < branches[head].size {
                if branches[tail].down < falling.room {
                    falling = Blocking { node: tail, room: branches[tail].down };
                }
                tail = branches[tail].parent as usize;
            } else {
                if branches[head].up <= rising.room {
                    rising = Blocking { node: head, room: branches[head].up };
                }
                head = branches[head].parent as usize;
            }
        }
        Cycle { apex: tail, falling, rising }
    }

    fn send_up(&mut self, mut node: usize, apex: usize, amount: A) {
        while node != apex {
            let branch = &mut self.branches[node];
            branch.up -= amount;
            branch.down += amount;
            node = branch.parent as usize;
        }
    }

    /// The branch of `node` as an arc against the direction that has just filled.
    fn reversed_branch(&self, node: usize, filled_upward: bool) -> (Arc, T) {
        let Branch { parent, label, .. } = self.branches[node];
        let (tail, head) =
            if filled_upward { (parent, node as u32) } else { (node as u32, parent) };
        // A branch has no reduced cost, so its cost is the drop of the potentials.
        let cost = -self.reduced_cost(Arc { tail, head, cost: 0 });
        (Arc { tail, head, cost }, if filled_upward { label.reversed() } else { label })
    }

    fn link(&mut self, before: u32, after: u32) {
        self.next[before as usize] = after;
        self.previous[after as usize] = before;
    }

    /// From `node` up, changes the sizes below `apex` and replaces one last node by another.
    fn mend_above(&mut self, node: u32, apex: usize, grown: i32, (old, new): (u32, u32)) {
        let mut below = node as usize;
        while below != apex {
            let branch = &mut self.branches[below];
            branch.size = branch.size.wrapping_add_signed(grown);
            below = branch.parent as usize;
        }
        let mut node = node as usize;
        while self.last.get(node) == Some(&old) {
            self.last[node] = new;
            node = self.branches[node].parent as usize;
        }
    }

    /// Cuts off the subtree of `cut`, makes `top` its top, and hangs it by `branch`.
    fn graft(&mut self, cut: usize, top: usize, branch: Branch<A, T>, apex: usize) {
        let Branch { size, parent: old_parent, .. } = self.branches[cut];
        let before = self.previous[cut];
        let after = self.next[self.last[cut] as usize];
        self.mend_above(old_parent, apex, -(size as i32), (self.last[cut], before));

        self.turn_stem(top, cut, Branch { size, ..branch });
        let last = self.rethread_stem();

        // The thread closes over the gap, and takes the subtree in again after its new parent.
        self.link(before, after);
        self.link(last, self.next[branch.parent as usize]);
        self.link(branch.parent, top as u32);
        self.mend_above(branch.parent, apex, size as i32, (branch.parent, last));
    }

    /// Gives `top` its new `branch`, and makes each node from there up to `cut` the child of the
    /// one that was its child. Records them in `stem`.
    fn turn_stem(&mut self, top: usize, cut: usize, mut branch: Branch<A, T>) {
        let whole = branch.size;
        let mut node = top;
        self.stem.clear();
        loop {
            let last = self.last[node];
            let (before, after) = (self.previous[node], self.next[last as usize]);
            self.stem.push(StemNode { node: node as u32, before, last, after });
            let old = std::mem::replace(&mut self.branches[node], branch);
            if node == cut {
                return;
            }
            let (up, down) = (old.down, old.up);
            branch = Branch {
                parent: node as u32,
                size: whole - old.size,
                up,
                down,
                label: old.label.reversed(),
            };
            node = old.parent as usize;
        }
    }

    /// Puts each node of the stem after its former child, with what it had around that child.
    /// Returns the last node of the subtree.
    fn rethread_stem(&mut self) -> u32 {
        let mut end = self.stem[0].last;
        for at in 1..self.stem.len() {
            let [child, parent] = [self.stem[at - 1], self.stem[at]];
            self.link(end, parent.node);
            end = child.before;
            if parent.last != child.last {
                self.link(end, child.after);
                end = parent.last;
            }
        }
        self.stem.iter().for_each(|turned| self.last[turned.node as usize] = end);
        end
    }

    /// Raises the subtree of `node`, or lowers all the rest if that is less work.
    fn shift(&mut self, node: usize, by: i64) {
        let size = self.branches[node].size as usize;
        let all = self.threaded();
        let last = self.last[node];
        let (mut first, mut last, count, by) = match 2 * size <= all {
            true => (node, last as usize, size, by),
            false => {
                (self.next[last as usize] as usize, self.previous[node] as usize, all - size, -by)
            }
        };
        self.shifted += count;
        // From both ends at once, since each step waits for a load.
        let potentials = &mut self.potentials[..];
        let next = &self.next[..];
        let previous = &self.previous[..];
        for _ in 0..count / 2 {
            potentials[first] = potentials[first].wrapping_add(by);
            potentials[last] = potentials[last].wrapping_add(by);
            (first, last) = (next[first] as usize, previous[last] as usize);
        }
        if count % 2 == 1 {
            potentials[first] = potentials[first].wrapping_add(by);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Directed for () {
        fn reversed(self) {}
    }

    fn pivoted() -> Tree<i128, ()> {
        let mut tree = Tree::star(&[5, 2, -3, -4], ());
        tree.set_potentials(|_, branch| if branch.up > branch.down { 9 } else { -9 });
        for (tail, head) in [(0, 2), (0, 3), (1, 3)] {
            tree.pivot(Arc { tail, head, cost: -20 }, i128::unlimited(), ()).unwrap();
            tree.assert_valid();
        }
        tree
    }

    #[test]
    fn pivots_empty_the_artificial_arcs() {
        let tree = pivoted();
        let at_root = tree.branches.iter().filter(|branch| branch.parent as usize == tree.root());
        assert_eq!(at_root.map(|branch| branch.up.min(branch.down)).sum::<i128>(), 0);
    }

    #[test]
    #[should_panic(expected = "size")]
    fn a_wrong_parent_is_caught() {
        let mut tree = pivoted();
        let leaf = tree.preorder().last().unwrap();
        tree.branches[leaf].parent = tree.root() as u32;
        tree.assert_valid();
    }
}
