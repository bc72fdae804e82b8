//! Steps of Dijkstra's method on dense costs: relaxing rows for the nearest column, and finding the
//! best few arcs of a row.

use crate::Floats;
use crate::floats::for_floats;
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
    /// A row that a column reached from it names by this `tag`. Within a search, tags must rise.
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
    /// The tag of the last row that reached it at that distance.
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

    /// Returns the least distance. `read` loads a register of costs.
    #[inline(always)]
    fn relax<V: Lanes, T: Copy + Default>(
        &mut self,
        costs: &[T],
        tails: &[Tail],
        read: impl Fn(&[T]) -> V + Copy,
    ) -> f64 {
        let far = [V::splat(f64::INFINITY); WIDEST];
        let mut least = far;
        for &tail in tails {
            least = far;
            let is_stale = std::mem::take(&mut self.is_stale);
            // Past the end of a row a block holds the next, which hidden columns ignore.
            let (whole, rest) = costs[tail.start..].as_chunks::<WIDEST>();
            for (block, costs) in self.blocks.iter_mut().zip(whole) {
                block.relax(costs, tail, is_stale, read, &mut least);
            }
            if let Some(block) = self.blocks.get_mut(whole.len()) {
                let mut padded = [T::default(); WIDEST];
                padded[..rest.len()].copy_from_slice(rest);
                block.relax(&padded, tail, is_stale, read, &mut least);
            }
        }
        if tails.is_empty() && !self.is_stale {
            for block in &self.blocks {
                for lane in (0..WIDEST).step_by(V::N) {
                    least[lane] = V::load(&block.distances[lane..]).min(least[lane]);
                }
            }
        }
        for lane in (V::N..WIDEST).step_by(V::N) {
            least[0] = least[lane].min(least[0]);
        }
        -(V::splat(0.0) - least[0]).largest()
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

impl Block {
    /// Lowers the distances, and each register of `least` that stands at the first lane of one.
    #[inline(always)]
    fn relax<V: Lanes, T>(
        &mut self,
        costs: &[T; WIDEST],
        tail: Tail,
        is_stale: bool,
        read: impl Fn(&[T]) -> V,
        least: &mut [V; WIDEST],
    ) {
        for lane in (0..WIDEST).step_by(V::N) {
            let mut distances =
                (read(&costs[lane..]) + V::load(&self.prices[lane..])) + V::splat(tail.offset);
            let mut tags = V::splat(tail.tag);
            if is_stale {
                distances = distances.min(V::splat(f64::INFINITY));
            } else {
                let before = V::load(&self.distances[lane..]);
                // A blend would be compiled to a masked store, which on AMD takes ten times as long.
                tags = tags.keep_where(before, distances).max(V::load(&self.tags[lane..]));
                distances = distances.min(before);
            }
            tags.store(&mut self.tags[lane..]);
            distances.store(&mut self.distances[lane..]);
            least[lane] = distances.min(least[lane]);
        }
    }
}

kernel! {
    /// Lowers the distances of `frontier` by the arcs of `tails`, and returns its nearest column.
    /// No cost or price may be NaN or `-inf`.
    pub fn relax<'a, V>(costs: Floats<'a>, tails: &'a [Tail], frontier: &'a mut Frontier) -> Option<Nearest> {
        let distance = match costs {
            Floats::Double(costs) => frontier.relax(costs, tails, #[inline(always)] |costs| V::load(costs)),
            Floats::Single(costs) => frontier.relax(costs, tails, #[inline(always)] |costs| V::load_single(costs)),
        };
        if !distance.is_finite() {
            return None;
        }
        let column = frontier.first_within::<V>(distance)?;
        let tag = frontier.blocks[column / WIDEST].tags[column % WIDEST] as u32;
        Some(Nearest { column, distance, tag })
    }
}

kernel! {
    /// Keeps in `best` the least of `costs[k] + prices[k]`, each with its column `first + k`. It must
    /// be in rising order, and stays so. Of equal values the earlier is kept.
    pub fn keep_cheapest<'a, V>(costs: Floats<'a>, prices: &'a [f64], first: u32, best: &'a mut [(f64, u32)]) -> () {
        let prices = &prices[..costs.len()];
        let Some(last) = best.len().checked_sub(1) else { return };
        let mut lanes = [0.0; WIDEST];
        for_floats!(V, costs, |costs, at, end| {
            let values = costs + V::read(&prices[at..end], f64::INFINITY);
            let mut chosen = values.at_least(V::splat(best[last].0)) ^ ((1 << V::N) - 1);
            if chosen != 0 {
                values.store(&mut lanes);
                while chosen != 0 {
                    let lane = chosen.trailing_zeros() as usize;
                    insert(best, lanes[lane], first + (at + lane) as u32);
                    chosen &= chosen - 1;
                }
            }
        });
    }
}

/// Puts `value` in its place in `best`, if it has one.
#[inline(always)]
fn insert(best: &mut [(f64, u32)], value: f64, column: u32) {
    let mut at = best.len() - 1;
    if value < best[at].0 {
        while at > 0 && value < best[at - 1].0 {
            best[at] = best[at - 1];
            at -= 1;
        }
        best[at] = (value, column);
    }
}
