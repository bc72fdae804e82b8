//! One phase of cost scaling: push and relabel, until no excess is left that can reach a deficit.
//!
//! Costs and potentials are whole numbers, of which [`EPSILON`] make the error that the phase allows.
//! Flow moves only along edges whose reduced cost is negative, and none is ever below `-EPSILON`.
//!
//! The arcs between two nodes, such as both ways of a road or the tiers of a tariff, make one *bundle*.
//! Flow fills them in order of cost, so searches see only the next arc in each direction.

use std::cmp::Ordering;
use std::collections::VecDeque;

use seqot_simd::prefetch_all;

use crate::StopReason;

pub const EPSILON: i32 = 8;
/// Both edges of every arc are numbered in 32 bits.
pub const MOST_ARCS: usize = 1 << 30;
/// Costs stay below this, and potentials below a few times as much, so that no sum overflows.
pub const DEAREST: i32 = 1 << 26;
const HIGHEST: i32 = 4 * DEAREST;
/// The cost of an edge without room.
const SHUT: i32 = 1 << 30;
/// Flow is pushed along paths of this many edges, which spares most returns from dead ends.
/// Time is flat from 8 to 16.
const PATH: usize = 8;
/// The relabels for each node between two searches for the distances. At 0.6 or 2, time is a little longer.
const RELABELS: usize = 1;
/// Nodes beyond this many errors from a deficit are raised only that far at once.
const FURTHEST: usize = 1 << 16;
/// A search ends before one excess in this many is reached. Those are the furthest, and would take much of it.
const STRAGGLERS: usize = 10;

/// The edges of a node are prefetched this many nodes before their turn.
const AHEAD: usize = 3;

/// An arc of a phase, turned if need be so that its tail has the lower number.
#[derive(Clone, Copy)]
pub struct Arc {
    pub tail: u32,
    pub head: u32,
    pub cost: i32,
    pub room: i64,
    pub flow: i64,
}

impl Arc {
    /// Whether `next` is in the same bundle: it has the same ends, is no cheaper, and fills later.
    fn is_followed_by(&self, next: &Self) -> bool {
        (self.tail, self.head) == (next.tail, next.head)
            && self.cost <= next.cost
            && (self.room == 0 || next.flow == 0)
    }

    fn capacity(&self) -> i64 {
        self.room + self.flow
    }
}

/// A bundle as one of its ends sees it. Searches read nothing else.
#[derive(Clone, Copy, Default)]
struct Edge {
    other: u32,
    /// The cost of going to the other end, and of coming from it; [`SHUT`] without room.
    going: i32,
    coming: i32,
}

/// What a push needs beside.
#[derive(Clone, Copy, Default)]
struct Pipe {
    /// The same bundle from the other end.
    twin: u32,
    /// The arc that flow takes next from this end, and its room that way.
    arc: u32,
    room: i64,
}

pub struct Phase<'e> {
    /// As they were at the start.
    arcs: &'e [Arc],
    /// The first edge of each node, and the next to try.
    starts: Vec<u32>,
    current: Vec<u32>,
    edges: Vec<Edge>,
    pipes: Vec<Pipe>,
    /// The edge from the tail of each bundle.
    forward: Vec<u32>,
    excess: &'e mut [i64],
    pub potentials: Vec<i32>,
    active: VecDeque<u32>,
    relabels: usize,
    /// Kept between searches only for their memory.
    buckets: Vec<Vec<u32>>,
}

impl<'e> Phase<'e> {
    /// No arc may have room in a direction in which its cost is negative.
    pub fn new(arcs: &'e [Arc], excess: &'e mut [i64]) -> Self {
        let nodes = excess.len();
        let bundles = arcs.chunk_by(Arc::is_followed_by);
        let mut starts = vec![0; nodes + 1];
        let ends = bundles.clone().flat_map(|bundle| [bundle[0].tail, bundle[0].head]);
        ends.for_each(|end| starts[end as usize + 1] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        let mut next = starts.clone();
        let mut edges = vec![Edge::default(); starts[nodes] as usize];
        let mut pipes = vec![Pipe::default(); edges.len()];
        let mut first = 0;
        let forward = bundles.map(|bundle| {
            let Arc { tail, head, .. } = bundle[0];
            let [forward, backward] = [tail, head].map(|end| {
                next[end as usize] += 1;
                next[end as usize] - 1
            });
            let filling = bundle.iter().position(|arc| arc.room > 0).unwrap_or(bundle.len() - 1);
            let emptying = bundle.iter().rposition(|arc| arc.flow > 0).unwrap_or(0);
            let (room, flow) = (bundle[filling].room, bundle[emptying].flow);
            let along = if room > 0 { bundle[filling].cost } else { SHUT };
            let against = if flow > 0 { -bundle[emptying].cost } else { SHUT };
            edges[forward as usize] = Edge { other: head, going: along, coming: against };
            edges[backward as usize] = Edge { other: tail, going: against, coming: along };
            pipes[forward as usize] = Pipe { twin: backward, arc: first + filling as u32, room };
            pipes[backward as usize] =
                Pipe { twin: forward, arc: first + emptying as u32, room: flow };
            first += bundle.len() as u32;
            forward
        });
        Self {
            arcs,
            forward: forward.collect(),
            current: starts.clone(),
            starts,
            edges,
            pipes,
            active: (0..nodes as u32).filter(|&node| excess[node as usize] > 0).collect(),
            excess,
            potentials: vec![0; nodes],
            relabels: 0,
            buckets: vec![Vec::new()],
        }
    }

    /// Tells `visit` the number and the flow of each arc.
    pub fn for_each_flow(&self, mut visit: impl FnMut(usize, i64)) {
        let mut numbers = 0_usize..;
        for (bundle, &edge) in self.arcs.chunk_by(Arc::is_followed_by).zip(&self.forward) {
            let Pipe { arc: filling, room, .. } = self.pipes[edge as usize];
            for (arc, number) in bundle.iter().zip(&mut numbers) {
                let flow = match number.cmp(&(filling as usize)) {
                    Ordering::Less => arc.capacity(),
                    Ordering::Equal => arc.capacity() - room,
                    Ordering::Greater => 0,
                };
                visit(number, flow);
            }
        }
    }

    /// Returns whether it came to its end.
    pub fn run(
        &mut self,
        most_searches: usize,
        mut report: impl FnMut() -> Result<(), StopReason>,
    ) -> Result<bool, StopReason> {
        let mut searches = 0;
        self.raise_by_distances();
        while let Some(node) = self.active.pop_front() {
            if let Some(&soon) = self.active.get(AHEAD) {
                prefetch_all(self.edges_of(soon as usize));
            }
            while self.excess[node as usize] > 0 {
                if self.relabels < RELABELS * self.excess.len() {
                    self.advance(node as usize);
                    continue;
                }
                report()?;
                searches += 1;
                if searches > most_searches {
                    return Ok(false);
                }
                self.raise_by_distances();
            }
        }
        Ok(true)
    }

    fn edges_of(&self, node: usize) -> &[Edge] {
        &self.edges[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// Pushes the excess of `first` along a short path, or relabels it.
    fn advance(&mut self, first: usize) {
        // Each edge with its tail.
        let mut path = [(0, 0); PATH];
        let mut length = 0;
        let mut tip = first;
        while length < PATH && self.excess[tip] >= 0 {
            if let Some(edge) = self.admissible(tip) {
                path[length] = (tip, edge);
                length += 1;
                tip = self.edges[edge].other as usize;
                prefetch_all(self.edges_of(tip));
                prefetch_all(&self.pipes[edge..=edge]);
            } else if length == 0 {
                return self.relabel(tip, None);
            } else {
                length -= 1;
                self.relabel(tip, Some(path[length]));
                tip = path[length].0;
            }
        }
        path[..length].iter().for_each(|&(tail, edge)| self.push(tail, edge));
    }

    /// The next edge from `node` with a negative reduced cost.
    fn admissible(&mut self, node: usize) -> Option<usize> {
        let own = self.potentials[node];
        let left = self.current[node] as usize..self.starts[node + 1] as usize;
        let gains = |edge: &Edge| edge.going + self.potentials[edge.other as usize] < own;
        let edge = left.start + self.edges[left].iter().position(gains)?;
        self.current[node] = edge as u32;
        Some(edge)
    }

    /// Raises `node` as far as its edges allow, or just far enough to close the edge that it was `reached_by`.
    fn relabel(&mut self, node: usize, reached_by: Option<(usize, usize)>) {
        let onward = self
            .edges_of(node)
            .iter()
            .map(|edge| edge.going + self.potentials[edge.other as usize]);
        let mut least = onward.min().unwrap_or(SHUT);
        if let Some((tail, edge)) = reached_by {
            least = least.min(self.potentials[tail] - self.edges[edge].going);
        } else if least > HIGHEST {
            self.excess[node] = 0;
            return;
        }
        self.potentials[node] = least + EPSILON;
        self.current[node] = self.starts[node];
        self.relabels += 1;
    }

    /// Sends what it can of the excess of `node` along `edge`.
    fn push(&mut self, node: usize, edge: usize) {
        let Edge { other, going, .. } = self.edges[edge];
        let Pipe { twin, arc, room } = self.pipes[edge];
        let (other, twin) = (other as usize, twin as usize);
        let sent = room.min(self.excess[node]);
        self.pipes[edge].room -= sent;
        let back = &mut self.pipes[twin];
        back.room = sent + if back.arc == arc { back.room } else { 0 };
        back.arc = arc;
        self.edges[edge].coming = -going;
        self.edges[twin].going = -going;
        if sent == room {
            let going = self.open_next_arc(edge).unwrap_or(SHUT);
            self.edges[edge].going = going;
            self.edges[twin].coming = going;
        }
        self.excess[node] -= sent;
        self.excess[other] += sent;
        if (1..=sent).contains(&self.excess[other]) {
            self.active.push_back(other as u32);
        }
    }

    /// Moves `edge` on from an arc that has no room left, and returns the cost of the next in its bundle.
    fn open_next_arc(&mut self, edge: usize) -> Option<i32> {
        // Most networks have only single arcs, and need not wait for their memory.
        (self.forward.len() < self.arcs.len()).then_some(())?;
        let pipe = &mut self.pipes[edge];
        let is_forward = edge < pipe.twin as usize;
        let earlier = if is_forward { pipe.arc } else { pipe.arc.checked_sub(1)? };
        let [before, after] = self.arcs[earlier as usize..].first_chunk()?;
        before.is_followed_by(after).then_some(())?;
        let (number, arc) = if is_forward { (earlier + 1, after) } else { (earlier, before) };
        pipe.arc = number;
        pipe.room = arc.capacity();
        Some(if is_forward { arc.cost } else { -arc.cost })
    }

    /// Raises each node by its distance from the nearest deficit, by Dial's buckets. Nearly every excess
    /// then has a path to push along. If the search runs out first, the rest can reach no deficit, and is dropped.
    fn raise_by_distances(&mut self) {
        let Self { starts, edges, excess, potentials, buckets, .. } = self;
        let edges_of = |node: usize| &edges[starts[node] as usize..starts[node + 1] as usize];
        // Walking through empty buckets must not take longer than reading the edges.
        let furthest = edges.len().min(FURTHEST) as i32;
        // The potential that each node would get. No shut edge leads below `SHUT`.
        let mut raised = vec![SHUT; excess.len()];
        buckets.iter_mut().for_each(Vec::clear);
        for node in (0..excess.len()).filter(|&node| excess[node] < 0) {
            raised[node] = potentials[node];
            buckets[0].push(node as u32);
        }
        let mut waiting = excess.iter().filter(|&&excess| excess > 0).count();
        let stragglers = waiting / STRAGGLERS;
        let mut reached = 0;
        let mut front = Vec::new();
        while waiting > stragglers && reached < buckets.len() as i32 {
            front.clear();
            std::mem::swap(&mut front, &mut buckets[reached as usize]);
            front.retain(|&node| {
                raised[node as usize] == potentials[node as usize] + EPSILON * reached
            });
            for (at, &node) in front.iter().enumerate() {
                if let Some(&soon) = front.get(at + AHEAD) {
                    prefetch_all(edges_of(soon as usize));
                }
                waiting -= usize::from(excess[node as usize] > 0);
                let beyond = raised[node as usize] + EPSILON;
                for edge in edges_of(node as usize) {
                    let other = edge.other as usize;
                    if edge.coming + beyond >= raised[other] {
                        continue;
                    }
                    let distance = furthest
                        .min((edge.coming + beyond - potentials[other]).div_euclid(EPSILON));
                    let potential = potentials[other] + EPSILON * distance;
                    if potential < raised[other] {
                        raised[other] = potential;
                        buckets.resize_with(buckets.len().max(distance as usize + 1), Vec::new);
                        buckets[distance as usize].push(other as u32);
                    }
                }
            }
            reached += i32::from(waiting > stragglers && buckets[reached as usize].is_empty());
        }
        for (node, raised) in raised.into_iter().enumerate() {
            potentials[node] = raised.min(potentials[node] + EPSILON * reached);
            if raised == SHUT && waiting > stragglers {
                excess[node] = 0;
            }
        }
        self.current.copy_from_slice(&self.starts);
        self.relabels = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The flows on four tiers from node 0 to node 1, after `amount` more has gone that way.
    fn flows(amount: i64) -> Vec<i64> {
        let tiers = [(-900, 0, 7), (0, 2, 3), (400, 6, 0), (800, 9, 0)];
        let arcs = tiers.map(|(cost, room, flow)| Arc { tail: 0, head: 1, cost, room, flow });
        let mut excess = [amount, -amount];
        let mut phase = Phase::new(&arcs, &mut excess);
        assert_eq!((phase.edges.len(), phase.run(9, || Ok(()))), (2, Ok(true)));
        let mut flows = vec![0; arcs.len()];
        phase.for_each_flow(|number, flow| flows[number] = flow);
        assert_eq!(excess, [0, 0]);
        flows
    }

    #[test]
    fn a_bundle_fills_and_empties_in_order_of_cost() {
        assert_eq!(flows(1), [7, 4, 0, 0]);
        assert_eq!(flows(8), [7, 5, 6, 0]);
        assert_eq!(flows(17), [7, 5, 6, 9]);
        assert_eq!(flows(-5), [5, 0, 0, 0]);
    }
}
