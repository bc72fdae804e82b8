//! The basis of the network simplex: a spanning tree, threaded in preorder.
//!
//! The tree is *strongly feasible*: every node can send more flow up to the root. Cunningham's
//! choice of the leaving arc keeps it so, and with exact arithmetic no basis can then come twice.

/// Flows are exact, as whole multiples of a tiny share of the mass.
pub(super) type Amount = i128;
/// The room of an arc without a capacity, far above any flow.
pub(super) const UNLIMITED: Amount = 1 << 125;

/// A node and the arc to its parent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch<T> {
    pub parent: u32,
    /// The nodes in its subtree.
    size: u32,
    /// How much more can flow to the parent, and from it.
    pub up: Amount,
    pub down: Amount,
    pub label: T,
}

/// An arc outside the tree, in the direction that it has room in.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc {
    pub tail: u32,
    pub head: u32,
    pub cost: i64,
}

pub(super) struct Tree<T> {
    /// The root is the last.
    pub branches: Vec<Branch<T>>,
    /// They may wrap around: only their differences count.
    pub potentials: Vec<i64>,
    /// A ring through all nodes in preorder, and the last node of each subtree in it.
    next: Vec<u32>,
    previous: Vec<u32>,
    last: Vec<u32>,
    stem: Vec<[u32; 4]>,
}

impl<T: Copy> Tree<T> {
    /// Every node hangs from the root by an arc with `label` that carries its net supply.
    pub fn star(supplies: &[Amount], label: T) -> Self {
        let root = supplies.len() as u32;
        let branch = |&net: &Amount| {
            let (up, down) =
                if net >= 0 { (UNLIMITED - net, net) } else { (-net, UNLIMITED + net) };
            Branch { parent: root, size: 1, up, down, label }
        };
        let top = Branch { parent: u32::MAX, size: root + 1, up: 0, down: 0, label };
        Self {
            branches: supplies.iter().map(branch).chain([top]).collect(),
            potentials: vec![0; supplies.len() + 1],
            next: (1..=root).chain([0]).collect(),
            previous: [root].into_iter().chain(0..root).collect(),
            last: (0..root).chain([root - 1]).collect(),
            stem: Vec::new(),
        }
    }

    pub fn root(&self) -> usize {
        self.branches.len() - 1
    }

    /// Every node but the root, each after its parent.
    pub fn preorder(&self) -> impl Iterator<Item = usize> + '_ {
        let after = |&node: &usize| Some(self.next[node] as usize);
        std::iter::successors(Some(self.root()), after).skip(1).take(self.root())
    }

    /// Sets the potentials from how far each node lies above its parent.
    pub fn set_potentials(&mut self, rise: impl Fn(usize, &Branch<T>) -> i64) {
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
    /// the arc that is then outside the tree.
    pub fn pivot(&mut self, arc: Arc, room: Amount, label: T) -> (Arc, T) {
        let branches = &mut self.branches[..];
        let (mut tail, mut head) = (arc.tail as usize, arc.head as usize);
        // The flow runs from the top of the cycle down to the tail, and from the head back up.
        // The last arc on that way to run out of room leaves.
        let (mut falling, mut rising) = ((Amount::MAX, 0), (Amount::MAX, 0));
        while tail != head {
            if branches[tail].size < branches[head].size {
                if branches[tail].down < falling.0 {
                    falling = (branches[tail].down, tail);
                }
                tail = branches[tail].parent as usize;
            } else {
                if branches[head].up <= rising.0 {
                    rising = (branches[head].up, head);
                }
                head = branches[head].parent as usize;
            }
        }
        let (top, sent) = (tail, room.min(falling.0).min(rising.0));
        for (mut node, up) in [(arc.tail as usize, -sent), (arc.head as usize, sent)] {
            while sent > 0 && node != top {
                let branch = &mut branches[node];
                (branch.up, branch.down) = (branch.up - up, branch.down + up);
                node = branch.parent as usize;
            }
        }
        let on_rise = rising.0 == sent;
        if !on_rise && room == sent {
            return (Arc { tail: arc.head, head: arc.tail, cost: -arc.cost }, label);
        }
        let cut = if on_rise { rising.1 } else { falling.1 };
        let Branch { parent, label: old, .. } = branches[cut];
        let (tail, head) = if on_rise { (parent, cut as u32) } else { (cut as u32, parent) };
        let left = Arc { tail, head, cost: -self.reduced_cost(Arc { tail, head, cost: 0 }) };
        let (reduced, unused) = (self.reduced_cost(arc), room - sent);
        let (node, branch, shift) = match on_rise {
            true => (
                arc.head,
                Branch { parent: arc.tail, size: 0, up: sent, down: unused, label },
                -reduced,
            ),
            false => (
                arc.tail,
                Branch { parent: arc.head, size: 0, up: unused, down: sent, label },
                reduced,
            ),
        };
        self.graft(cut, node as usize, branch, top);
        self.shift(node as usize, shift);
        (left, old)
    }

    fn link(&mut self, before: u32, after: u32) {
        (self.next[before as usize], self.previous[after as usize]) = (after, before);
    }

    /// From `node` up, changes the sizes below `top` and replaces one last node by another.
    fn mend_above(&mut self, node: u32, top: usize, grown: i32, (old, new): (u32, u32)) {
        let mut below = node as usize;
        while below != top {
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

    /// Cuts off the subtree of `cut`, makes `node` its top, and hangs it by `branch`.
    fn graft(&mut self, cut: usize, node: usize, mut branch: Branch<T>, top: usize) {
        let (size, before, end) = (self.branches[cut].size, self.previous[cut], self.last[cut]);
        let (after, parent, mut stem) =
            (self.next[end as usize], branch.parent, std::mem::take(&mut self.stem));
        self.mend_above(self.branches[cut].parent, top, -(size as i32), (end, before));
        stem.clear();
        let mut on_stem = node;
        branch.size = size;
        loop {
            let last = self.last[on_stem];
            stem.push([on_stem as u32, self.previous[on_stem], last, self.next[last as usize]]);
            let old = std::mem::replace(&mut self.branches[on_stem], branch);
            if on_stem == cut {
                break;
            }
            let (up, down) = (old.down, old.up);
            branch = Branch {
                parent: on_stem as u32,
                size: size - old.size,
                up,
                down,
                label: old.label,
            };
            on_stem = old.parent as usize;
        }
        // Each node of the stem follows its former child, with what it had around that child.
        let mut end = stem[0][2];
        for pair in stem.windows(2) {
            let ([_, before_child, child_last, after_child], [node, _, last, _]) =
                (pair[0], pair[1]);
            self.link(end, node);
            end = before_child;
            if last != child_last {
                self.link(end, after_child);
                end = last;
            }
        }
        stem.iter().for_each(|&[node, ..]| self.last[node as usize] = end);
        self.stem = stem;
        self.link(before, after);
        self.link(end, self.next[parent as usize]);
        self.link(parent, node as u32);
        self.mend_above(parent, top, size as i32, (parent, end));
    }

    /// Raises the subtree of `node`, or lowers all the rest if that is less work.
    fn shift(&mut self, node: usize, by: i64) {
        let (size, all, last) =
            (self.branches[node].size as usize, self.branches.len(), self.last[node]);
        let (mut first, mut last, count, by) = match 2 * size <= all {
            true => (node, last as usize, size, by),
            false => {
                (self.next[last as usize] as usize, self.previous[node] as usize, all - size, -by)
            }
        };
        // From both ends at once, since each step waits for a load.
        let (potentials, next, previous) =
            (&mut self.potentials[..], &self.next[..], &self.previous[..]);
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
