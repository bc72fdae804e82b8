//! A step of Dijkstra's method on dense costs: relax the arcs of some rows, and find the nearest column.

use crate::Floats;
use crate::isa::kernel;
use crate::lanes::{Lanes, WIDEST};

/// The columns of one word of bits.
const WORD: usize = u64::BITS as usize;

/// Some columns, on whole cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
struct Block {
    /// `+inf` hides a column.
    prices: [f64; WIDEST],
    distances: [f64; WIDEST],
    /// The tag of the row that each distance is from.
    tags: [f64; WIDEST],
}

/// The columns that a search has yet to reach, with their distances so far.
#[derive(Clone, Debug)]
pub struct Frontier {
    blocks: Vec<Block>,
    /// A bit for each column at which a search can end.
    goals: Vec<u64>,
    /// Whether the distances are those of an earlier search.
    is_stale: bool,
}

/// A row whose arcs are to be relaxed: column `k` is at `(costs[start + k] + price[k]) + offset`.
#[derive(Clone, Copy, Debug)]
pub struct Tail {
    start: usize,
    offset: f64,
    tag: f64,
}

impl Tail {
    /// A row that a column reached from it names by this `tag`.
    #[inline]
    pub fn new(start: usize, offset: f64, tag: u32) -> Self {
        Self { start, offset, tag: tag.into() }
    }
}

/// The nearest column of a [`Frontier`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Nearest {
    /// Of several, the first goal, or else the first.
    pub column: usize,
    /// Its distance, which is finite.
    pub distance: f64,
    /// The tag of the first row that reached it at that distance.
    pub tag: u32,
}

impl Frontier {
    /// Columns at these `prices`, each of them a goal.
    pub fn new(prices: &[f64]) -> Self {
        let far = [f64::INFINITY; WIDEST];
        let block = |prices: &[f64]| {
            let mut block = Block { prices: far, distances: far, tags: [0.0; WIDEST] };
            block.prices[..prices.len()].copy_from_slice(prices);
            block
        };
        Self {
            blocks: prices.chunks(WIDEST).map(block).collect(),
            goals: vec![u64::MAX; prices.len().div_ceil(WORD)],
            is_stale: false,
        }
    }

    /// Forgets the distances.
    #[inline]
    pub fn restart(&mut self) {
        self.is_stale = true;
    }

    /// Leaves `column` out until it is given a price again.
    #[inline]
    pub fn hide(&mut self, column: usize) {
        let block = &mut self.blocks[column / WIDEST];
        block.prices[column % WIDEST] = f64::INFINITY;
        block.distances[column % WIDEST] = f64::INFINITY;
    }

    /// Sets the price of `column`.
    #[inline]
    pub fn set_price(&mut self, column: usize, price: f64) {
        self.blocks[column / WIDEST].prices[column % WIDEST] = price;
    }

    /// Makes `column` no longer a goal.
    #[inline]
    pub fn drop_goal(&mut self, column: usize) {
        self.goals[column / WORD] &= !(1 << (column % WORD));
    }

    /// Returns the least distance. `read` gives the register of costs at a place.
    #[inline(always)]
    fn relax<V: Lanes>(&mut self, tails: &[Tail], read: impl Fn(usize) -> V) -> f64 {
        let far = V::splat(f64::INFINITY);
        let is_stale = std::mem::take(&mut self.is_stale);
        let mut least = far;
        for (number, block) in self.blocks.iter_mut().enumerate() {
            for lane in (0..WIDEST).step_by(V::N) {
                let prices = V::load(&block.prices[lane..]);
                let mut distances = if is_stale { far } else { V::load(&block.distances[lane..]) };
                let mut tags = V::load(&block.tags[lane..]);
                for tail in tails {
                    let costs = read(tail.start + number * WIDEST + lane);
                    let through = (costs + prices) + V::splat(tail.offset);
                    tags = tags.keep_or(V::splat(tail.tag), through, distances);
                    distances = through.min(distances);
                }
                distances.store(&mut block.distances[lane..]);
                tags.store(&mut block.tags[lane..]);
                least = distances.min(least);
            }
        }
        -(V::splat(0.0) - least).largest()
    }

    /// The first goal that is no further than `distance`, or else the first such column.
    #[inline(always)]
    fn first_within<V: Lanes>(&self, distance: f64) -> Option<usize> {
        let bar = V::splat(distance);
        let mut first = None;
        for (word, (blocks, goals)) in
            self.blocks.chunks(WORD / WIDEST).zip(&self.goals).enumerate()
        {
            let mut near = 0;
            for (number, block) in blocks.iter().enumerate() {
                for lane in (0..WIDEST).step_by(V::N) {
                    let bits = bar.at_least(V::load(&block.distances[lane..]));
                    near |= u64::from(bits) << (number * WIDEST + lane);
                }
            }
            let lowest = |bits: u64| Some(word * WORD + bits.trailing_zeros() as usize);
            if near & goals != 0 {
                return lowest(near & goals);
            }
            if near != 0 && first.is_none() {
                first = lowest(near);
            }
        }
        first
    }
}

/// A register of `costs`. Past the end of a row it holds the next, which hidden columns ignore.
#[inline(always)]
fn register<V: Lanes>(costs: Floats<'_>, at: usize) -> V {
    match at + V::N <= costs.len() {
        true => costs.read(at, at + V::N),
        false => costs.read(at.min(costs.len()), costs.len()),
    }
}

kernel! {
    /// Lowers the distances of `frontier` by the arcs of `tails`, and returns its nearest column.
    /// No cost or price may be NaN or `-inf`.
    pub fn relax<'a, V>(costs: Floats<'a>, tails: &'a [Tail], frontier: &'a mut Frontier) -> Option<Nearest> {
        // Each arm is compiled for its own precision, and the first also for a lone row.
        let distance = match (costs, tails) {
            (Floats::Double(_), &[tail]) => frontier.relax(&[tail], #[inline(always)] |at| register::<V>(costs, at)),
            (Floats::Double(_), _) => frontier.relax(tails, #[inline(always)] |at| register::<V>(costs, at)),
            (Floats::Single(_), _) => frontier.relax(tails, #[inline(always)] |at| register::<V>(costs, at)),
        };
        if !distance.is_finite() {
            return None;
        }
        let column = frontier.first_within::<V>(distance)?;
        let tag = frontier.blocks[column / WIDEST].tags[column % WIDEST] as u32;
        Some(Nearest { column, distance, tag })
    }
}
