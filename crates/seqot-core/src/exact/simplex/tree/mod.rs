//! The basis of the network simplex: a spanning tree, threaded in preorder.
//!
//! The tree is *strongly feasible*: every node can send more flow up to the root. Cunningham's
//! choice of the leaving arc keeps it so, and with exact arithmetic no basis can then come twice.

mod numbering;
mod thread;

pub use numbering::Numbering;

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

/// Where a node hangs. Climbing reads nothing else, and these stay in the cache.
#[derive(Clone, Copy, Debug)]
struct Joint {
    parent: u32,
    /// The nodes in its subtree.
    size: u32,
}

/// The arc from a node to its parent. The label is of the way up.
#[derive(Clone, Copy, Debug)]
pub struct Branch<A, T> {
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
/// its head back up. Each side lists the nodes below the apex, from the arc upward.
#[derive(Default)]
struct Cycle {
    falling: Vec<u32>,
    rising: Vec<u32>,
}

/// The branch with the least room on one side of a cycle; of equal ones, the last that the flow meets.
#[derive(Clone, Copy)]
struct Blocking<A> {
    place: usize,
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
    joints: Vec<Joint>,
    /// They may wrap around: only their differences count.
    pub potentials: Vec<i64>,
    /// The thread: a ring through all nodes in preorder, and the last node of each subtree in it.
    next: Vec<u32>,
    previous: Vec<u32>,
    last: Vec<u32>,
    /// Kept between pivots only for their memory.
    stem: Vec<StemNode>,
    cycle: Cycle,
    /// The potentials that all pivots have changed.
    pub shifted: usize,
    /// The same with the nodes of their cycles.
    walked: usize,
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
            Branch { up, down, label }
        };
        let top = Branch { up: A::ZERO, down: A::ZERO, label };
        let mut joints = vec![Joint { parent: root, size: 1 }; supplies.len()];
        joints.push(Joint { parent: u32::MAX, size: root + 1 });
        Self {
            branches: supplies.iter().map(branch).chain([top]).collect(),
            joints,
            potentials: vec![0; supplies.len() + 1],
            next: (1..=root).chain([0]).collect(),
            previous: [root].into_iter().chain(0..root).collect(),
            last: (0..root).chain([root - 1]).collect(),
            stem: Vec::new(),
            cycle: Cycle::default(),
            shifted: 0,
            walked: 0,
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
            node = self.parent(node);
        }
        self.branches[top].up = A::unlimited();
        self.branches[top].down = A::ZERO;
    }

    pub fn root(&self) -> usize {
        self.branches.len() - 1
    }

    pub fn parent(&self, node: usize) -> usize {
        self.joints[node].parent as usize
    }

    /// Hangs `node` from `parent`. The tree must then be [threaded again](Self::rethread).
    pub fn hang(&mut self, node: usize, parent: usize, branch: Branch<A, T>) {
        self.joints[node].parent = parent as u32;
        self.branches[node] = branch;
    }

    /// The nodes in the thread: all, unless some are [set aside](Self::set_aside).
    fn threaded(&self) -> usize {
        self.joints[self.root()].size as usize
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
            potentials[node] = potentials[self.parent(node)].wrapping_add(rise(node, branch));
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
        let apex = self.find_cycle(arc);
        let [falling, rising] = self.find_blocking();
        let sent = room.min(falling.room).min(rising.room);
        if sent + sent > A::unlimited() {
            return Err(Endless { passes_root: apex == self.root() });
        }
        if sent > A::ZERO {
            self.send(sent);
        }
        // Cunningham's rule: the last arc on the flow's way to run out of room leaves.
        let leaves_rising = rising.room == sent;
        if !leaves_rising && room == sent {
            return Ok((Arc { tail: arc.head, head: arc.tail, cost: -arc.cost }, label.reversed()));
        }
        let cut = self.move_sizes(leaves_rising, if leaves_rising { rising } else { falling });
        let leaving = self.reversed_branch(cut, leaves_rising);

        // The end of `arc` below the cut becomes the top of that subtree, and `arc` its branch.
        let reduced_cost = self.reduced_cost(arc);
        let ([top, parent], branch, shift) = if leaves_rising {
            let branch = Branch { up: sent, down: room - sent, label: label.reversed() };
            ([arc.head, arc.tail], branch, -reduced_cost)
        } else {
            ([arc.tail, arc.head], Branch { up: room - sent, down: sent, label }, reduced_cost)
        };
        self.graft(cut, top as usize, parent, branch);
        self.shift(top as usize, shift);
        Ok(leaving)
    }

    /// Climbs from both ends of `arc`, and returns the apex. A smaller subtree cannot hold the other
    /// end, so that side moves.
    fn find_cycle(&mut self, Arc { mut tail, mut head, .. }: Arc) -> usize {
        let joints = &self.joints[..];
        let Cycle { falling, rising } = &mut self.cycle;
        falling.clear();
        rising.clear();
        while tail != head {
            let [of_tail, of_head] = [joints[tail as usize], joints[head as usize]];
            if of_tail.size < of_head.size {
                falling.push(tail);
                tail = of_tail.parent;
            } else {
                rising.push(head);
                head = of_head.parent;
            }
        }
        tail as usize
    }

    fn find_blocking(&self) -> [Blocking<A>; 2] {
        let mut falling = Blocking { place: 0, room: A::unlimited() + A::unlimited() };
        let mut rising = falling;
        for (place, &node) in self.cycle.falling.iter().enumerate() {
            let room = self.branches[node as usize].down;
            if room < falling.room {
                falling = Blocking { place, room };
                // Every branch has room upward, so nothing can block sooner.
                if room == A::ZERO {
                    return [falling, rising];
                }
            }
        }
        for (place, &node) in self.cycle.rising.iter().enumerate() {
            let room = self.branches[node as usize].up;
            if room <= rising.room {
                rising = Blocking { place, room };
            }
        }
        [falling, rising]
    }

    fn send(&mut self, amount: A) {
        for (side, upward) in [(&self.cycle.falling, -amount), (&self.cycle.rising, amount)] {
            for &node in side {
                let branch = &mut self.branches[node as usize];
                branch.up -= upward;
                branch.down += upward;
            }
        }
    }

    /// Counts the subtree below the `blocking` branch to the other side of the cycle. Returns its top.
    fn move_sizes(&mut self, is_rising: bool, blocking: Blocking<A>) -> usize {
        let Cycle { falling, rising } = &self.cycle;
        let (losing, gaining) = if is_rising { (rising, falling) } else { (falling, rising) };
        let cut = losing[blocking.place] as usize;
        let joints = &mut self.joints[..];
        let size = joints[cut].size;
        losing[blocking.place + 1..].iter().for_each(|&node| joints[node as usize].size -= size);
        gaining.iter().for_each(|&node| joints[node as usize].size += size);
        cut
    }

    /// The branch of `node` as an arc against the direction that has just filled.
    fn reversed_branch(&self, node: usize, filled_upward: bool) -> (Arc, T) {
        let parent = self.joints[node].parent;
        let label = self.branches[node].label;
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

    /// From `node` up, replaces one last node by another.
    fn replace_last(&mut self, node: u32, old: u32, new: u32) {
        let mut node = node as usize;
        while self.last.get(node) == Some(&old) {
            self.last[node] = new;
            node = self.parent(node);
        }
    }

    /// Cuts off the subtree of `cut`, makes `top` its top, and hangs it from `parent` by `branch`.
    fn graft(&mut self, cut: usize, top: usize, parent: u32, branch: Branch<A, T>) {
        let Joint { size, parent: old_parent } = self.joints[cut];
        let before = self.previous[cut];
        let after = self.next[self.last[cut] as usize];
        self.replace_last(old_parent, self.last[cut], before);

        self.turn_stem(top, cut, Joint { parent, size }, branch);
        let last = self.rethread_stem();

        // The thread closes over the gap, and takes the subtree in again after its new parent.
        self.link(before, after);
        self.link(last, self.next[parent as usize]);
        self.link(parent, top as u32);
        self.replace_last(parent, parent, last);
    }

    /// Gives `top` its new `joint` and `branch`, and makes each node from there up to `cut` the child
    /// of the one that was its child. Records them in `stem`.
    fn turn_stem(&mut self, top: usize, cut: usize, mut joint: Joint, mut branch: Branch<A, T>) {
        let whole = joint.size;
        let mut node = top;
        self.stem.clear();
        loop {
            let last = self.last[node];
            let (before, after) = (self.previous[node], self.next[last as usize]);
            self.stem.push(StemNode { node: node as u32, before, last, after });
            let old_joint = std::mem::replace(&mut self.joints[node], joint);
            let old = std::mem::replace(&mut self.branches[node], branch);
            if node == cut {
                return;
            }
            joint = Joint { parent: node as u32, size: whole - old_joint.size };
            branch = Branch { up: old.down, down: old.up, label: old.label.reversed() };
            node = old_joint.parent as usize;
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
        let size = self.joints[node].size as usize;
        let all = self.threaded();
        let last = self.last[node];
        let (mut first, mut last, count, by) = match 2 * size <= all {
            true => (node, last as usize, size, by),
            false => {
                (self.next[last as usize] as usize, self.previous[node] as usize, all - size, -by)
            }
        };
        self.shifted += count;
        self.walked += count + self.cycle.falling.len() + self.cycle.rising.len();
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
        let at_root = tree.preorder().filter(|&node| tree.parent(node) == tree.root());
        let at_root = at_root.map(|node| tree.branches[node]);
        assert_eq!(at_root.map(|branch| branch.up.min(branch.down)).sum::<i128>(), 0);
    }

    #[test]
    #[should_panic(expected = "size")]
    fn a_wrong_parent_is_caught() {
        let mut tree = pivoted();
        let leaf = tree.preorder().last().unwrap();
        tree.hang(leaf, tree.root(), tree.branches[leaf]);
        tree.assert_valid();
    }
}
