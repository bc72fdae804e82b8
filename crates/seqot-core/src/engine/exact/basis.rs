//! The network simplex on a list of arcs, in whole numbers.
//!
//! Costs are taken relative to a *centre*, the best potentials known, and rounded to whole quanta.
//! Any node may trade mass with the root at a *penalty* beyond its potential at the centre. A small
//! penalty keeps the tree in small pieces and pivots cheap; a large one drives that trade to zero.

use super::tree::{Amount, Arc, Branch, Tree, UNLIMITED};
use crate::engine::potentials::Potentials;
use crate::{Problem, SparseMatrix};

/// The mass is about two to this power in whole amounts.
const DIGITS: i32 = 108;
/// Trade with the root below this share of the masses that it stands for is rounding.
const ROUNDING: f64 = 1e-15;
/// The cost of an arc too dear to round, which no potentials can bring into the tree.
const DORMANT: i64 = 1 << 62;
const ARTIFICIAL: u32 = u32::MAX;

/// The true cost of an arc, and where it is from: the links are numbered first, then the legs.
#[derive(Clone, Copy, Debug)]
struct Label {
    cost: f64,
    origin: u32,
}

pub(super) struct Basis<'a> {
    problem: Problem<'a>,
    tree: Tree<Label>,
    arcs: Vec<Arc>,
    labels: Vec<Label>,
    /// Where the search for an entering arc goes on.
    cursor: usize,
    /// The mass of one whole amount.
    unit: f64,
    supplies: Vec<Amount>,
    rooms: Vec<Amount>,
    /// The node whose potential stays as it is: the ground, or else the largest mass.
    anchor: usize,
    pub centre: Potentials,
    /// The cost of one whole quantum.
    pub quantum: f64,
}

impl<'a> Basis<'a> {
    /// Only the links, and all mass traded with the root. Nodes with an infinite potential at
    /// `centre` get no arcs.
    pub fn new(problem: &Problem<'a>, centre: Potentials) -> Self {
        let (amounts, links) = (&problem.parts().amounts, problem.links());
        let moved = amounts.iter().map(|net| net.abs()).chain(links.iter().map(|link| link.lower));
        let total = moved.sum::<f64>().max(problem.mass());
        // A power of two, so that masses convert without rounding.
        let unit = (total.log2().ceil() - f64::from(DIGITS)).exp2().max(f64::from_bits(1));
        let whole = |mass: f64| ((mass / unit) as Amount).min(UNLIMITED);
        let mut supplies: Vec<Amount> = amounts.iter().map(|&net| whole(net)).chain([0]).collect();
        // Without a ground, the totals differ in their last digit, which the largest mass can lose.
        let largest = (0..amounts.len()).max_by_key(|&node| supplies[node].abs()).unwrap_or(0);
        let excess: Amount = supplies.iter().sum();
        // The ground can send nothing, so a real lack of supply that is left there shows as trade.
        let lacking = excess as f64 * unit < -100.0 * ROUNDING * total;
        supplies[if problem.is_grounded() && (excess > 0 || lacking) {
            amounts.len()
        } else {
            largest
        }] -= excess;
        for link in links {
            supplies[link.tail] -= whole(link.lower);
            supplies[link.head] += whole(link.lower);
        }
        let mut basis = Self {
            problem: problem.clone(),
            tree: Tree::star(&supplies, Label { cost: 0.0, origin: ARTIFICIAL }),
            arcs: Vec::new(),
            labels: Vec::new(),
            cursor: 0,
            unit,
            supplies,
            rooms: links.iter().map(|link| whole(link.capacity) - whole(link.lower)).collect(),
            anchor: if problem.is_grounded() { amounts.len() } else { largest },
            centre,
            quantum: 0.0,
        };
        for (number, link) in links.iter().enumerate() {
            let live = |node: usize| basis.centre.values.get(node).is_none_or(|f| f.is_finite());
            let usable = live(link.head) && (live(link.tail) || link.head == amounts.len());
            if usable && basis.rooms[number] > 0 {
                basis.push(link.tail, link.head, Label { cost: link.cost, origin: number as u32 });
            }
        }
        basis
    }

    fn push(&mut self, tail: usize, head: usize, label: Label) {
        self.arcs.push(Arc { tail: tail as u32, head: head as u32, cost: 0 });
        self.labels.push(label);
    }

    pub fn listed(&self) -> usize {
        self.arcs.len()
    }

    /// The reduced cost at the centre, in the direction given; zero where rounding could explain it.
    fn slack(&self, tail: usize, head: usize, label: Label) -> f64 {
        let (links, origin, centre) = (self.problem.links(), label.origin as usize, &self.centre);
        let (from, to) = match origin.checked_sub(links.len()) {
            Some(leg) => self.problem.legs()[leg].layers(),
            None => links[origin].layers,
        };
        let cost = label.cost - (centre.levels[from] - centre.levels.get(to).unwrap_or(&0.0));
        let [first, second] =
            [tail.min(head), tail.max(head)].map(|node| *centre.values.get(node).unwrap_or(&0.0));
        let slack = cost - (first - second);
        // That also covers the link from a dead end to the ground.
        if slack.abs() <= 4.0 * f64::EPSILON * (first.abs() + second.abs()) {
            return 0.0;
        }
        if tail < head { slack } else { -slack }
    }

    /// The listed arcs of legs as `(tail, head, label)`, in the tree or not.
    fn arcs_of_legs(&self) -> impl Iterator<Item = (usize, usize, Label)> + '_ {
        let outside = self
            .arcs
            .iter()
            .zip(&self.labels)
            .map(|(arc, &label)| (arc.tail as usize, arc.head as usize, label));
        let inside = self.tree.branches.iter().enumerate().map(|(node, branch)| {
            (node.min(branch.parent as usize), node.max(branch.parent as usize), branch.label)
        });
        outside
            .chain(inside)
            .filter(|arc| (self.rooms.len() as u32..ARTIFICIAL).contains(&arc.2.origin))
    }

    /// The most that a listed arc would gain at the centre. An arc that gains more is a new one.
    pub fn leftover(&self) -> f64 {
        self.arcs_of_legs()
            .fold(0.0, |top, (tail, head, label)| top.max(-self.slack(tail, head, label)))
    }

    /// Lists those of each leg's `(row, column, cost)` that gain more than `floor`, and returns the
    /// gain and cost of each.
    pub fn offer(&mut self, by_leg: Vec<Vec<(usize, usize, f64)>>, floor: f64) -> Vec<(f64, f64)> {
        let (problem, mut gains) = (self.problem.clone(), Vec::new());
        for ((leg, arcs), origin) in
            problem.legs().iter().zip(by_leg).zip(self.rooms.len() as u32..)
        {
            for (j, k, cost) in arcs {
                let (tail, head, label) =
                    (leg.from.start + j, leg.to.start + k, Label { cost, origin });
                let gain = -self.slack(tail, head, label);
                if gain > floor {
                    self.push(tail, head, label);
                    gains.push((gain, cost));
                }
            }
        }
        gains
    }

    /// Forgets all but the `most` arcs of legs outside the tree that are nearest to entering it.
    pub fn prune(&mut self, most: usize) {
        let (links, mut kept) = (self.rooms.len() as u32, 0);
        let key = |at: usize| {
            if self.labels[at].origin < links {
                i64::MIN
            } else {
                self.tree.reduced_cost(self.arcs[at])
            }
        };
        let keys: Vec<i64> = (0..self.arcs.len()).map(key).collect();
        let most = most + links as usize;
        if keys.len() <= most {
            return;
        }
        let bar = *keys.clone().select_nth_unstable(most).1;
        for at in (0..keys.len()).filter(|&at| keys[at] < bar || keys[at] == i64::MIN) {
            (self.arcs[kept], self.labels[kept]) = (self.arcs[at], self.labels[at]);
            kept += 1;
        }
        self.arcs.truncate(kept);
        self.labels.truncate(kept);
    }

    /// Rounds every cost anew, for this `penalty` on trade with the root.
    pub fn begin(&mut self, penalty: f64) {
        // No path in the tree can then overflow.
        let largest = (1_i64 << 61) / self.tree.branches.len() as i64;
        let slack =
            |(arc, &label): (&Arc, &Label)| self.slack(arc.tail as usize, arc.head as usize, label);
        let slacks: Vec<f64> = self.arcs.iter().zip(&self.labels).map(slack).collect();
        let scale = slacks.iter().fold(penalty, |top, slack| top.max(-slack));
        let quantum = (scale / (largest / 16) as f64).max(f64::MIN_POSITIVE);
        let whole = |cost: f64| ((cost / quantum) as i64).clamp(-largest, largest);
        for (arc, slack) in self.arcs.iter_mut().zip(slacks) {
            arc.cost = if whole(slack) == largest { DORMANT } else { whole(slack) };
        }
        let rise = |(node, branch): (usize, &Branch<Label>)| match branch.label.origin {
            ARTIFICIAL => whole(if branch.up > branch.down { penalty } else { -penalty }),
            _ => whole(self.slack(node, branch.parent as usize, branch.label)),
        };
        let rises: Vec<i64> = self.tree.branches.iter().enumerate().map(rise).collect();
        self.tree.set_potentials(|node, _| rises[node]);
        self.quantum = quantum;
    }

    /// Makes up to `most` pivots; `true` once no listed arc gains.
    pub fn improve(&mut self, most: u64) -> bool {
        let block = self.arcs.len().isqrt().max(16);
        for _ in 0..most {
            let Some(at) = self.entering(block) else { return true };
            let label = self.labels[at];
            let room = *self.rooms.get(label.origin as usize).unwrap_or(&UNLIMITED);
            (self.arcs[at], self.labels[at]) = self.tree.pivot(self.arcs[at], room, label);
            if self.labels[at].origin == ARTIFICIAL {
                self.arcs.swap_remove(at);
                self.labels.swap_remove(at);
            }
        }
        false
    }

    /// The best arc of the next block that has one which gains.
    fn entering(&mut self, block: usize) -> Option<usize> {
        for _ in 0..=self.arcs.len().div_ceil(block) {
            let first = if self.cursor < self.arcs.len() { self.cursor } else { 0 };
            self.cursor = self.arcs.len().min(first + block);
            let mut best = (0, 0);
            for (at, &arc) in (first..).zip(&self.arcs[first..self.cursor]) {
                let reduced = self.tree.reduced_cost(arc);
                if reduced < best.0 {
                    best = (reduced, at);
                }
            }
            if best.0 < 0 {
                return Some(best.1);
            }
        }
        None
    }

    /// Moves the centre to the potentials of the tree, with the anchor staying.
    pub fn recentre(&mut self) {
        let (potentials, zero) = (&self.tree.potentials, self.tree.potentials[self.anchor]);
        for (value, moved) in self.centre.values.iter_mut().zip(potentials) {
            *value += self.quantum * moved.wrapping_sub(zero) as f64;
        }
    }

    /// The share of the mass that is traded with the root, leaving out what is rounding.
    pub fn traded(&self) -> f64 {
        let (root, mut pieces) = (self.tree.root(), Vec::new());
        for node in self.tree.preorder() {
            let branch = &self.tree.branches[node];
            if branch.parent as usize == root {
                pieces.push((branch.up.min(branch.down), 0));
            }
            pieces.last_mut().into_iter().for_each(|piece| piece.1 += self.supplies[node].abs());
        }
        let traded = pieces.iter().filter(|piece| piece.0 as f64 > ROUNDING * piece.1 as f64);
        traded.map(|piece| piece.0 as f64).sum::<f64>() * self.unit / self.problem.mass()
    }

    /// For each branch, the most that rounding of the masses on its lighter side could put on it.
    fn dust(&self) -> Vec<f64> {
        let mut below: Vec<Amount> = self.supplies.iter().map(|supply| supply.abs()).collect();
        let (total, order): (Amount, Vec<usize>) =
            (below.iter().sum(), self.tree.preorder().collect());
        for &node in order.iter().rev() {
            let (parent, mass) = (self.tree.branches[node].parent as usize, below[node]);
            below.get_mut(parent).into_iter().for_each(|above| *above += mass);
        }
        below.iter().map(|&mass| f64::EPSILON * mass.min(total - mass) as f64).collect()
    }

    /// The flow on each arc of each leg, in the caller's units.
    pub fn flows(&self) -> Vec<SparseMatrix> {
        let (problem, links, dust) = (&self.problem, self.problem.links(), self.dust());
        let (mut by_leg, mut on_links) =
            (vec![Vec::new(); problem.legs().len()], vec![0; links.len()]);
        let mut carry = |leg: usize, tail: usize, head: usize, flow: f64| {
            let ends = &problem.legs()[leg];
            by_leg[leg].extend((flow > 0.0).then_some((
                tail - ends.from.start,
                head - ends.to.start,
                flow,
            )));
        };
        for (node, branch) in
            self.tree.branches.iter().enumerate().filter(|(_, b)| b.label.origin != ARTIFICIAL)
        {
            let (parent, origin) = (branch.parent as usize, branch.label.origin as usize);
            let flow = if node < parent { branch.down } else { branch.up };
            match origin.checked_sub(links.len()) {
                // The last digits of the masses must not open an arc of cost 1e32.
                Some(_) if flow as f64 <= dust[node] => {}
                Some(leg) => {
                    carry(leg, node.min(parent), node.max(parent), flow as f64 * self.unit)
                }
                None => on_links[origin] = flow,
            }
        }
        let outside = self.arcs.iter().zip(&self.labels).filter(|(arc, _)| arc.tail > arc.head);
        for full in outside.map(|(_, label)| label.origin as usize).filter(|&at| at < links.len()) {
            on_links[full] = self.rooms[full];
        }
        for (link, flow) in links.iter().zip(on_links) {
            if let crate::problem::Role::Bounded(leg) = link.role {
                carry(
                    leg,
                    link.tail,
                    link.head,
                    (link.lower + flow as f64 * self.unit).min(link.capacity),
                );
            }
        }
        let legs = problem.legs().iter().zip(by_leg);
        legs.map(|(leg, flows)| SparseMatrix::summed(leg.cost.shape(), flows)).collect()
    }
}
