//! A frontier for long rows, which relaxes only the best few arcs of each.
//!
//! A row lists its arcs of least cost plus price, and the worst of those is its *bar*. Prices only
//! rise, so no other arc ever gets below the bar. The rest of the row therefore waits in the queue at
//! that distance, and most searches end before its turn. The paths are still the shortest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use seqot_simd::Isa;

use super::frontier::{Frontier, ReachedColumn, ReachedRow, Work};
use super::support::NONE;
use crate::Cost;
use crate::wide::sort_key;

/// The arcs of a list. With independent costs, few searches go further than this many.
const LENGTH: usize = 12;
/// Nanoseconds for relaxing a list, for each entry of the queue, and for each cost of a row that is
/// listed again or relaxed in full.
const RELAX: f64 = 60.0;
const ENTRY: f64 = 25.0;
const COST: f64 = 1.0;
/// Marks an entry of the queue as the rest of a reached row, and not as a column.
const REST: u32 = 1 << 31;

#[derive(Clone, Copy)]
struct List {
    /// Places that are left over have an infinite cost.
    columns: [u32; LENGTH],
    costs: [f64; LENGTH],
    bar: f64,
    /// The search that it was made in, counted from 1; zero if it is yet to be made.
    made_in: u32,
}

impl List {
    const EMPTY: Self = Self {
        columns: [0; LENGTH],
        costs: [f64::INFINITY; LENGTH],
        bar: f64::INFINITY,
        made_in: 0,
    };
}

/// What the current search knows of a column.
#[derive(Clone, Copy)]
struct Label {
    /// `-inf` once it is reached.
    distance: f64,
    /// The place of the row that this distance is from.
    before: u32,
    /// Its place among the goals, or `NONE`.
    goal: u32,
}

/// It serves only for assignments, where a search ends at its first goal.
pub struct Shortlists<'c> {
    cost: &'c Cost<'c>,
    prices: Vec<f64>,
    lists: Vec<List>,
    labels: Vec<Label>,
    goals: Vec<u32>,
    search: u32,
    /// The columns that this search has labelled.
    labelled: Vec<u32>,
    /// The nearest goal so far. Nothing as far as that is queued.
    best: ReachedColumn,
    /// Each entry is its distance, its turn among equals, and what it stands for.
    queue: BinaryHeap<Reverse<u128>>,
    turn: u32,
    scratch: Vec<f64>,
    work: Work,
}

const NO_GOAL: ReachedColumn =
    ReachedColumn { column: NONE, arc: NONE, before: NONE, distance: f64::INFINITY };

impl<'c> Shortlists<'c> {
    pub fn new(cost: &'c Cost<'c>, prices: &[f64]) -> Self {
        let columns = 0..prices.len() as u32;
        let label = |goal| Label { distance: f64::INFINITY, before: NONE, goal };
        Self {
            cost,
            prices: prices.to_vec(),
            lists: vec![List::EMPTY; cost.shape().0],
            labels: columns.clone().map(label).collect(),
            goals: columns.collect(),
            search: 0,
            labelled: Vec::new(),
            best: NO_GOAL,
            queue: BinaryHeap::new(),
            turn: 0,
            scratch: Vec::new(),
            work: Work::default(),
        }
    }

    /// Lists the best arcs of `row` at the current prices.
    fn make_list(&mut self, row: usize) {
        let width = self.labels.len();
        let costs = self.cost.floats(row, 0..width, &mut self.scratch);
        // Each row starts at another column, so that ties do not all list the same few.
        let first = row * width / self.lists.len();
        let mut best = [(f64::INFINITY, NONE); LENGTH];
        for part in [first..width, 0..first] {
            let prices = &self.prices[part.clone()];
            Isa::best().keep_cheapest(
                costs.part(part.clone()),
                prices,
                part.start as u32,
                &mut best,
            );
        }
        let list = &mut self.lists[row];
        *list = List { bar: best[LENGTH - 1].0, made_in: self.search, ..List::EMPTY };
        for (at, &(_, column)) in best.iter().take_while(|arc| arc.1 != NONE).enumerate() {
            list.columns[at] = column;
            list.costs[at] = costs.get(column as usize);
        }
        self.work.reads += 1;
    }

    fn enqueue(&mut self, distance: f64, entry: u32) {
        self.turn = self.turn.wrapping_add(1);
        let order = u128::from(sort_key(distance)) << 32 | u128::from(self.turn);
        self.queue.push(Reverse(order << 32 | u128::from(entry)));
        self.work.nanoseconds += ENTRY;
    }

    /// Relaxes one arc of the row at the place `before`, which has this `offset`.
    #[inline(always)]
    fn relax_arc(&mut self, column: u32, cost: f64, offset: f64, before: u32) {
        let distance = (cost + self.prices[column as usize]) + offset;
        let label = &mut self.labels[column as usize];
        if distance < self.best.distance && distance < label.distance {
            if label.goal != NONE {
                self.best = ReachedColumn { column, arc: NONE, before, distance };
                return;
            }
            label.distance = distance;
            label.before = before;
            self.labelled.push(column);
            self.enqueue(distance, column);
        }
    }

    /// Relaxes the listed arcs of the row at this `place`, and queues its rest.
    fn relax_list(&mut self, reached: &ReachedRow, place: u32) {
        let list = self.lists[reached.row as usize];
        for (&column, &cost) in list.columns.iter().zip(&list.costs) {
            self.relax_arc(column, cost, reached.offset, place);
        }
        if list.bar + reached.offset < self.best.distance {
            self.enqueue(list.bar + reached.offset, REST | place);
        }
        self.work.nanoseconds += RELAX;
    }

    /// Relaxes every arc of the row at this `place`, of which no new one is nearer than `least`.
    fn relax_rest(&mut self, reached: &ReachedRow, place: u32, least: f64) {
        let width = self.labels.len();
        let mut scratch = std::mem::take(&mut self.scratch);
        let costs = self.cost.floats(reached.row as usize, 0..width, &mut scratch);
        // Goals first: the nearest keeps most columns out of the queue, and under ties ends the search.
        for at in 0..self.goals.len() {
            let goal = self.goals[at];
            self.relax_arc(goal, costs.get(goal as usize), reached.offset, place);
            self.work.nanoseconds += COST;
            if self.best.distance <= least {
                break;
            }
        }
        if self.best.distance > least {
            (0..width).for_each(|k| self.relax_arc(k as u32, costs.get(k), reached.offset, place));
            self.work.reads += 1;
            self.work.nanoseconds += COST * width as f64;
        }
        self.scratch = scratch;
    }

    /// The search has come as far as the bar of the row at this `place`. If the prices have risen
    /// since its list was made, a new list has a higher bar.
    fn pass_bar(&mut self, reached: &ReachedRow, place: u32, distance: f64) {
        if self.lists[reached.row as usize].made_in == self.search {
            return self.relax_rest(reached, place, distance);
        }
        self.make_list(reached.row as usize);
        self.work.nanoseconds += COST * self.labels.len() as f64;
        self.relax_list(reached, place);
    }
}

impl Frontier for Shortlists<'_> {
    fn restart(&mut self) {
        for column in self.labelled.drain(..) {
            self.labels[column as usize].distance = f64::INFINITY;
        }
        self.queue.clear();
        self.best = NO_GOAL;
        self.search += 1;
        self.turn = 0;
    }

    fn hide(&mut self, column: usize) {
        self.labels[column].distance = f64::NEG_INFINITY;
        self.labelled.push(column as u32);
    }

    fn set_price(&mut self, column: usize, price: f64) {
        self.prices[column] = price;
    }

    fn drop_goal(&mut self, column: usize) {
        let place = std::mem::replace(&mut self.labels[column].goal, NONE);
        self.goals.swap_remove(place as usize);
        if let Some(&moved) = self.goals.get(place as usize) {
            self.labels[moved as usize].goal = place;
        }
    }

    fn nearest(&mut self, rows: &[ReachedRow], first: usize) -> Option<ReachedColumn> {
        for (reached, place) in rows[first..].iter().zip(first as u32..) {
            // The first lists make one pass in all, which is not counted against the pace.
            if self.lists[reached.row as usize].made_in == 0 {
                self.make_list(reached.row as usize);
            }
            self.relax_list(reached, place);
        }
        while let Some(Reverse(entry)) = self.queue.pop() {
            let entry = entry as u32;
            if entry & REST != 0 {
                let place = entry & !REST;
                let reached = &rows[place as usize];
                let distance = self.lists[reached.row as usize].bar + reached.offset;
                if distance >= self.best.distance {
                    break;
                }
                self.pass_bar(reached, place, distance);
                continue;
            }
            let Label { distance, before, .. } = self.labels[entry as usize];
            if distance >= self.best.distance {
                break;
            }
            if distance > f64::NEG_INFINITY {
                return Some(ReachedColumn { column: entry, arc: NONE, before, distance });
            }
        }
        let best = std::mem::replace(&mut self.best, NO_GOAL);
        best.distance.is_finite().then_some(best)
    }

    fn work(&self) -> Work {
        self.work
    }
}
