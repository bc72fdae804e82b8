//! A flow through a problem, as the room that it leaves on each arc.
//!
//! No leg is copied. A leg with every arc is a *hub* that its rows lead to and its
//! columns lead from, and an arc of any other leg is listed only once it is tried.

use smallvec::SmallVec;

use super::amounts::{Amount, Unit};
use super::inspect::Inspection;
use super::open_arcs::{BitSet, Cursor, Direction, OpenArcs};
use crate::engine::Engine;

/// Each edge is numbered beside its reverse, whose room is its flow.
#[derive(Clone, Copy)]
pub struct Edge<A> {
    pub head: u32,
    pub room: A,
}

/// How far the neighbours of one node have been searched.
#[derive(Clone, Copy, Default)]
pub struct Search {
    pub edge: usize,
    pub arcs: Cursor,
}

/// Its nodes are the problem's, the ground, and then the hubs. Its first edges are the links.
pub struct ResidualNetwork<'a, A> {
    pub unit: Unit,
    pub edges: Vec<Edge<A>>,
    /// The edges from each node.
    pub leaving: Vec<SmallVec<[u32; 4]>>,
    pub arcs: OpenArcs<'a>,
    /// Supply not yet sent, or demand not yet met as a negative.
    pub excess: Vec<A>,
}

impl<'a, A: Amount> ResidualNetwork<'a, A> {
    /// With only the lower bounds sent, and only the arcs that cost less than `ceiling`.
    pub fn new(engine: &Engine<'a, '_>, found: &Inspection, unit: Unit, ceiling: f64) -> Self {
        let problem = &engine.problem;
        let ground = problem.nodes();
        let legs = problem.legs().iter().enumerate();
        let (complete, partial): (Vec<_>, Vec<_>) =
            legs.partition(|&(number, leg)| found.has_every_arc(number, leg, ceiling));
        let partial: Vec<_> = partial.into_iter().map(|(_, leg)| leg).collect();
        engine.count_reads(partial.len());

        let mut excess = unit.net_supplies(problem);
        let mut rooms = unit.send_lower_bounds(problem, &mut excess);
        for (link, room) in problem.links().iter().zip(&mut rooms) {
            if link.cost <= -ceiling && link.capacity.is_finite() {
                excess[link.tail] -= *room;
                excess[link.head] += *room;
            }
            if link.forced_flow(ceiling).is_some() {
                *room = A::ZERO;
            }
        }
        let mut network = Self {
            unit,
            edges: Vec::new(),
            leaving: vec![SmallVec::new(); excess.len()],
            arcs: OpenArcs::new(&partial, ground, ceiling, engine.room_beside(0)),
            excess,
        };
        for (link, room) in problem.links().iter().zip(rooms) {
            network.add_edge(link.tail, link.head, room);
        }
        // A soft mass may be anything.
        for node in (0..ground).filter(|&node| problem.softness(node).is_some()) {
            let supplies = problem.net_supply()[node] > 0.0;
            let (tail, head) = if supplies { (ground, node) } else { (node, ground) };
            network.add_edge(tail, head, A::unlimited());
        }
        for (_, leg) in complete {
            let hub = network.add_node();
            leg.from.clone().for_each(|tail| _ = network.add_edge(tail, hub, A::unlimited()));
            leg.to.clone().for_each(|head| _ = network.add_edge(hub, head, A::unlimited()));
        }
        network
    }

    pub fn nodes(&self) -> usize {
        self.leaving.len()
    }

    pub fn add_node(&mut self) -> usize {
        self.leaving.push(SmallVec::new());
        self.excess.push(A::ZERO);
        self.nodes() - 1
    }

    /// Returns its number.
    pub fn add_edge(&mut self, tail: usize, head: usize, room: A) -> usize {
        let number = self.edges.len();
        self.edges.push(Edge { head: head as u32, room });
        self.edges.push(Edge { head: tail as u32, room: A::ZERO });
        self.leaving[tail].push(number as u32);
        self.leaving[head].push(number as u32 + 1);
        number
    }

    /// The flow on an edge that `add_edge` numbered.
    pub fn flow(&self, edge: usize) -> A {
        self.edges[edge + 1].room
    }

    /// Takes from `pool` the next node that `node` has room to send to, or going backward to take from.
    pub fn take_neighbour(
        &self,
        (node, direction): (usize, Direction),
        search: &mut Search,
        pool: &mut BitSet,
    ) -> Option<usize> {
        let mut edges = self.leaving[node][search.edge..].iter().map(|&edge| edge as usize);
        let listed = edges.find_map(|edge| {
            search.edge += 1;
            let other = self.edges[edge].head as usize;
            let along = if direction == Direction::Forward { edge } else { edge ^ 1 };
            (pool.contains(other) && self.edges[along].room > A::ZERO).then_some(other)
        });
        let found = listed
            .or_else(|| self.arcs.next((node, direction), &mut search.arcs, pool, |_| true))?;
        pool.remove(found);
        Some(found)
    }

    /// Takes from `pool` all that `seeds` reach through it, nearest first, each with its distance.
    pub fn reach(
        &self,
        seeds: impl IntoIterator<Item = usize>,
        direction: Direction,
        pool: &mut BitSet,
    ) -> Vec<(usize, u32)> {
        let mut reached: Vec<(usize, u32)> = seeds.into_iter().map(|seed| (seed, 0)).collect();
        reached.iter().for_each(|&(seed, _)| pool.remove(seed));
        let mut next = 0;
        while let Some(&(node, distance)) = reached.get(next) {
            let mut search = Search::default();
            while let Some(other) = self.take_neighbour((node, direction), &mut search, pool) {
                reached.push((other, distance + 1));
            }
            next += 1;
        }
        reached
    }
}
