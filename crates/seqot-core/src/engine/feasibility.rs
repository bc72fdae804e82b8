//! Whether the arcs that exist can carry the masses: a maximum flow, and its minimum cut as proof.

use super::Engine;
use super::inspect::Inspection;
use crate::{Infeasibility, Problem, sum};

/// A shortfall below this share of the mass is rounding.
const ROUNDING: f64 = 1e-12;
const UNSEEN: u32 = u32::MAX;

impl Engine<'_, '_> {
    /// The proof that more than `slack` of the mass cannot be delivered, if that is so.
    pub(super) fn infeasibility(&self, found: &Inspection, slack: f64) -> Option<Infeasibility> {
        if found.highest.is_finite() {
            return None;
        }
        self.count_reads(self.problem.legs().len());
        let mut flow = MaxFlow::new(&self.problem);
        while flow.find_levels() {
            flow.block();
        }
        let shortfall = sum::compensated(flow.excess.iter().map(|excess| excess.max(0.0)));
        if shortfall > slack.max(ROUNDING) {
            // Either side of the cut is a proof; the one with fewer nodes is easier to act on.
            let proofs =
                [1.0, -1.0].map(|side| self.proof(&flow.blocked(side, shortfall), Some(shortfall)));
            return proofs.into_iter().min_by_key(|proof| proof.sources.len() + proof.sinks.len());
        }
        // However little it holds, a node with mass and no route has no finite potential.
        let nodes = found.start.values.iter().zip(self.problem.net_supply());
        let stranded = nodes.clone().position(|(value, &net)| net != 0.0 && value.is_infinite())?;
        Some(self.proof(&(0..nodes.len()).map(|node| node == stranded).collect::<Vec<_>>(), None))
    }

    fn proof(&self, chosen: &[bool], shortfall: Option<f64>) -> Infeasibility {
        let (net_supply, mass) = (self.problem.net_supply(), self.problem.mass());
        let [(sources, supply), (sinks, demand)] = [1.0, -1.0].map(|side: f64| {
            let nodes =
                (0..chosen.len()).filter(|&node| chosen[node] && side * net_supply[node] > 0.0);
            let total = sum::compensated(nodes.clone().map(|node| net_supply[node].abs()));
            (nodes.map(|node| self.problem.node(node)).collect(), mass * total)
        });
        let shortfall = shortfall.map_or((supply - demand).abs(), |share| mass * share);
        Infeasibility { sources, sinks, supply, demand, shortfall }
    }
}

/// Dinic's algorithm. Arcs have no capacity, so only the few that carry flow need a number.
struct MaxFlow {
    /// The heads of each node's arcs.
    heads: Vec<Vec<u32>>,
    /// The tail and flow of each used arc into a node: the ways back.
    carriers: Vec<Vec<(u32, f64)>>,
    /// Supply not yet sent, or demand not yet met as a negative.
    excess: Vec<f64>,
    level: Vec<u32>,
}

impl MaxFlow {
    fn new(problem: &Problem<'_>) -> Self {
        let (mut heads, mut scratch) = (vec![Vec::new(); problem.nodes()], Vec::new());
        for leg in problem.legs() {
            for (j, heads) in heads[leg.from.clone()].iter_mut().enumerate() {
                let open =
                    leg.cost.row(j, &mut scratch).iter().filter(|(_, cost)| cost.is_finite());
                heads.extend(open.map(|(k, _)| (leg.to.start + k) as u32));
                heads.shrink_to_fit();
            }
        }
        let (carriers, level) = (vec![Vec::new(); heads.len()], vec![UNSEEN; heads.len()]);
        Self { heads, carriers, excess: problem.net_supply().to_vec(), level }
    }

    /// The nodes that `node` can pass more flow to.
    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> + '_ {
        let back = self.carriers[node].iter().filter(|(_, flow)| *flow > 0.0).map(|(tail, _)| tail);
        self.heads[node].iter().chain(back).map(|&next| next as usize)
    }

    /// Labels nodes by their distance from unsent supply; `false` if that reaches no unmet demand.
    fn find_levels(&mut self) -> bool {
        self.carriers.iter_mut().for_each(|carriers| carriers.retain(|(_, flow)| *flow > 0.0));
        self.level =
            distances(self.excess.iter().map(|&excess| excess > 0.0), |node| self.neighbours(node));
        self.level.iter().zip(&self.excess).any(|(&level, &excess)| level != UNSEEN && excess < 0.0)
    }

    /// Sends flow along rising levels until no such path is left. A node's ways on are numbered
    /// with its arcs first and its carriers after, and `next` is the first that may still work.
    fn block(&mut self) {
        let (mut next, mut path) = (vec![0; self.heads.len()], Vec::new());
        for source in 0..self.heads.len() {
            path.clear();
            path.push(source);
            while let Some(&node) = path.last().filter(|_| self.excess[source] > 0.0) {
                if self.excess[node] < 0.0 {
                    self.augment(&path, &next);
                    path.truncate(1);
                } else if let Some(onward) = self.advance(node, &mut next[node]) {
                    path.push(onward);
                } else {
                    self.level[node] = UNSEEN;
                    path.pop();
                }
            }
        }
    }

    fn advance(&self, node: usize, next: &mut usize) -> Option<usize> {
        let (heads, wanted) = (&self.heads[node], self.level[node].checked_add(1)?);
        loop {
            let (onward, room) = match heads.get(*next) {
                Some(&head) => (head, f64::INFINITY),
                None => *self.carriers[node].get(*next - heads.len())?,
            };
            if room > 0.0 && self.level[onward as usize] == wanted {
                return Some(onward as usize);
            }
            *next += 1;
        }
    }

    fn augment(&mut self, path: &[usize], next: &[usize]) {
        let (source, sink) = (path[0], path[path.len() - 1]);
        let carrier = |node: usize| next[node].checked_sub(self.heads[node].len());
        let rooms = path[..path.len() - 1]
            .iter()
            .filter_map(|&node| Some(self.carriers[node][carrier(node)?].1));
        // Subtracting the least leaves an exact zero, so every path closes something.
        let amount = rooms.fold(self.excess[source].min(-self.excess[sink]), f64::min);
        self.excess[source] -= amount;
        self.excess[sink] += amount;
        for step in path.windows(2) {
            match (carrier(step[0]), self.carriers[step[1]].last_mut()) {
                (Some(at), _) => self.carriers[step[0]][at].1 -= amount,
                (None, Some((tail, flow))) if *tail as usize == step[0] => *flow += amount,
                (None, _) => self.carriers[step[1]].push((step[0] as u32, amount)),
            }
        }
    }

    /// The nodes that unsent supply can reach (`side` 1), or that can reach unmet demand (-1).
    fn blocked(&self, side: f64, shortfall: f64) -> Vec<bool> {
        // Leftovers of rounding would draw in parts of the network that are not at fault.
        let seeds = self
            .excess
            .iter()
            .map(|excess| side * excess > 1e-3 * shortfall / self.excess.len() as f64);
        let level = if side > 0.0 {
            distances(seeds, |node| self.neighbours(node))
        } else {
            let mut before = vec![Vec::new(); self.heads.len()];
            (0..before.len()).for_each(|node| {
                self.neighbours(node).for_each(|next| before[next].push(node as u32))
            });
            distances(seeds, |node| before[node].iter().map(|&node| node as usize))
        };
        level.into_iter().map(|level| level != UNSEEN).collect()
    }
}

/// Breadth-first search.
fn distances<I: Iterator<Item = usize>>(
    seeds: impl Iterator<Item = bool>,
    onward: impl Fn(usize) -> I,
) -> Vec<u32> {
    let mut level: Vec<u32> = seeds.map(|seed| if seed { 0 } else { UNSEEN }).collect();
    let mut queue: std::collections::VecDeque<usize> =
        (0..level.len()).filter(|&node| level[node] == 0).collect();
    while let Some(node) = queue.pop_front() {
        onward(node).for_each(|next| {
            if level[next] == UNSEEN {
                level[next] = level[node] + 1;
                queue.push_back(next);
            }
        });
    }
    level
}
