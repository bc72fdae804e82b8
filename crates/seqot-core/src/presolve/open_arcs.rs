//! The arcs of legs that forbid some, found by search and never listed.

use std::ops::Range;

use crate::{Cost, Leg};

/// With the arcs, or against them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// A set of small numbers.
#[derive(Clone)]
pub struct BitSet(Vec<u64>);

impl BitSet {
    pub fn full(len: usize) -> Self {
        Self(vec![u64::MAX; len.div_ceil(64)])
    }

    pub fn contains(&self, number: usize) -> bool {
        self.0[number / 64] >> (number % 64) & 1 == 1
    }

    pub fn remove(&mut self, number: usize) {
        self.0[number / 64] &= !(1 << (number % 64));
    }

    fn first_in(&self, Range { mut start, end }: Range<usize>) -> Option<usize> {
        while start < end {
            match self.0[start / 64] >> (start % 64) {
                0 => start = (start + 1).next_multiple_of(64),
                word => return Some(start + word.trailing_zeros() as usize).filter(|&at| at < end),
            }
        }
        None
    }
}

/// One leg, from each of its two sides.
struct Sides<'a> {
    costs: [Cost<'a>; 2],
    nodes: [Range<usize>; 2],
    /// Which arcs are open, line by line as the costs lie, if there is memory for that.
    bits: Option<BitSet>,
}

/// How far the arcs of one node have been searched.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    leg: usize,
    place: usize,
}

pub struct OpenArcs<'a> {
    legs: Vec<Sides<'a>>,
    /// For each direction and node, the legs that it has arcs in.
    by_node: [Vec<Vec<u32>>; 2],
    /// An arc is open if it costs less.
    ceiling: f64,
}

impl<'a> Sides<'a> {
    /// The side whose rows are the lines of the costs.
    fn stored_side(&self) -> usize {
        usize::from(self.costs[0].is_transposed())
    }

    fn read_bits(&self, ceiling: f64) -> BitSet {
        let cost = &self.costs[self.stored_side()];
        let (rows, columns) = cost.shape();
        let mut words = Vec::with_capacity(rows * columns.div_ceil(64));
        let mut scratch = Vec::new();
        let word = |costs: &[f64]| {
            (0..).zip(costs).fold(0, |word, (at, &cost)| word | u64::from(cost < ceiling) << at)
        };
        for j in 0..rows {
            words.extend(cost.segment(j, 0..columns, &mut scratch).chunks(64).map(word));
        }
        BitSet(words)
    }

    fn is_open(&self, side: usize, own: usize, other: usize, ceiling: f64) -> bool {
        let Some(bits) = &self.bits else { return self.costs[side].get(own, other) < ceiling };
        let stored = self.stored_side();
        let (line, along) = if side == stored { (own, other) } else { (other, own) };
        bits.contains(line * self.nodes[1 - stored].len().next_multiple_of(64) + along)
    }
}

impl<'a> OpenArcs<'a> {
    /// The arcs of `legs` that cost less than `ceiling`, among `nodes`, in at most `memory` bytes
    /// beyond vectors as long as those.
    pub fn new(legs: &[&Leg<'a>], nodes: usize, ceiling: f64, mut memory: usize) -> Self {
        let mut by_node = [vec![Vec::new(); nodes], vec![Vec::new(); nodes]];
        let legs = (0..).zip(legs).map(|(number, leg)| {
            let mut sides = Sides {
                costs: [leg.cost.clone(), leg.cost.transposed()],
                nodes: [leg.from.clone(), leg.to.clone()],
                bits: None,
            };
            for (by_node, nodes) in by_node.iter_mut().zip(&sides.nodes) {
                by_node[nodes.clone()].iter_mut().for_each(|legs| legs.push(number));
            }
            let (rows, columns) = sides.costs[sides.stored_side()].shape();
            let bytes = rows.saturating_mul(columns.div_ceil(64) * size_of::<u64>());
            if !leg.cost.is_sparse() && bytes <= memory {
                memory -= bytes;
                sides.bits = Some(sides.read_bits(ceiling));
            }
            sides
        });
        Self { legs: legs.collect(), by_node, ceiling }
    }

    /// The next node after `cursor` that is in `pool`, is `wanted`, and has an open arc with `node`.
    pub fn next(
        &self,
        (node, direction): (usize, Direction),
        cursor: &mut Cursor,
        pool: &BitSet,
        wanted: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let side = direction as usize;
        let legs = self.by_node[side].get(node)?;
        while let Some(&leg) = legs.get(cursor.leg) {
            let leg = &self.legs[leg as usize];
            let own = node - leg.nodes[side].start;
            let others = &leg.nodes[1 - side];
            if let Some((columns, costs)) = leg.costs[side].sparse_row(own) {
                for &k in columns.iter().skip(cursor.place) {
                    let cost = costs.get(cursor.place);
                    cursor.place += 1;
                    let other = others.start + k as usize;
                    if cost < self.ceiling && pool.contains(other) && wanted(other) {
                        return Some(other);
                    }
                }
            } else {
                while let Some(other) = pool.first_in(others.start + cursor.place..others.end) {
                    cursor.place = other + 1 - others.start;
                    if wanted(other) && leg.is_open(side, own, other - others.start, self.ceiling) {
                        return Some(other);
                    }
                }
            }
            *cursor = Cursor { leg: cursor.leg + 1, place: 0 };
        }
        None
    }
}
