//! Dijkstra's search from one row to the nearest columns with room, and the flow along its paths.
//!
//! Each column has a price, and a row uses only arcs at which cost plus price is least. So the arcs
//! that carry flow have no length, and a search takes in each tree of them at once. A path then
//! crosses a tree only once, and the trees that it joins stay a forest.

use super::frontier::{Frontier, ReachedColumn, ReachedRow, Work};
use super::support::{Arc, COLUMN, NONE, ROW, Support};
use crate::Cost;

/// Nanoseconds for reaching a row or a column, and for pricing it afterwards.
const REACH: f64 = 15.0;

/// How a search ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Sent,
    /// No column with room can be reached.
    Blocked,
    /// It was not allowed to go on, and has raised the prices as far as it came.
    Late,
}

pub struct Search<'c, F> {
    cost: &'c Cost<'c>,
    /// What each row has yet to send, and each column has room for, in whole units.
    pub left: [Vec<i128>; 2],
    prices: Vec<f64>,
    support: Support,
    pub frontier: F,
    rows: Vec<ReachedRow>,
    columns: Vec<ReachedColumn>,
    /// The nodes that earlier searches have reached.
    reached: usize,
}

impl<'c, F: Frontier> Search<'c, F> {
    /// No flow yet. A column without room must have an infinite price.
    pub fn new(cost: &'c Cost<'c>, frontier: F, masses: [Vec<i128>; 2], prices: Vec<f64>) -> Self {
        let (rows, columns) = cost.shape();
        Self {
            cost,
            left: masses,
            prices,
            support: Support::new(rows, columns),
            frontier,
            rows: Vec::with_capacity(rows),
            columns: Vec::with_capacity(columns),
            reached: 0,
        }
    }

    pub fn work(&self) -> Work {
        let work = self.frontier.work();
        Work { nanoseconds: work.nanoseconds + REACH * self.reached as f64, ..work }
    }

    /// The flows, and the prices of the columns.
    pub fn finish(self) -> (Support, Vec<f64>) {
        (self.support, self.prices)
    }

    /// Sends mass from `source` along shortest paths, until it has none or an arc has run empty.
    /// `may_go_on` is asked with the nanoseconds of all work so far, and the columns of this search.
    pub fn send(
        &mut self,
        source: usize,
        mut may_go_on: impl FnMut(f64, usize) -> bool,
    ) -> Outcome {
        self.reached += self.rows.len() + self.columns.len();
        self.rows.clear();
        self.columns.clear();
        self.frontier.restart();
        self.reach_row(ReachedRow { row: source as u32, arc: NONE, before: NONE, offset: 0.0 });
        let mut relaxed = 0;
        for place in 0.. {
            if place == self.columns.len() {
                if !may_go_on(self.work().nanoseconds, place) {
                    self.raise_prices(self.columns.last().map_or(0.0, |last| last.distance));
                    return Outcome::Late;
                }
                let Some(nearest) = self.frontier.nearest(&self.rows, relaxed) else {
                    return Outcome::Blocked;
                };
                relaxed = self.rows.len();
                self.reach_column(nearest);
            }
            let has_room = self.left[COLUMN][self.columns[place].column as usize] > 0;
            if has_room && !self.augment(place) {
                self.raise_prices(self.columns[place].distance);
                break;
            }
            self.pass_column(place);
        }
        Outcome::Sent
    }

    /// Goes on with the columns as its rows, at the transposed `cost`. The rows get these `prices`,
    /// and the frontier must be turned too.
    pub fn turn(&mut self, cost: &'c Cost<'c>, prices: Vec<f64>) {
        self.cost = cost;
        self.left.reverse();
        self.prices = prices;
        self.support.turn();
    }

    /// Empties the arcs of `row`. The frontier is not told that their columns are goals again.
    pub fn take_back(&mut self, row: usize) {
        loop {
            let place = self.support.first(ROW, row as u32);
            let Some(arc) = self.support.arcs.get_mut(place as usize) else { return };
            self.left[ROW][row] += arc.flow;
            self.left[COLUMN][arc.ends[COLUMN] as usize] += std::mem::take(&mut arc.flow);
            self.support.remove(place);
        }
    }

    fn reach_column(&mut self, reached: ReachedColumn) {
        self.frontier.hide(reached.column as usize);
        self.columns.push(reached);
    }

    /// Reaches a row, and the columns that it sends to.
    fn reach_row(&mut self, reached: ReachedRow) {
        let before = self.rows.len() as u32;
        self.rows.push(reached);
        let mut arc = self.support.first(ROW, reached.row);
        while let Some(&Arc { ends, next, cost, .. }) = self.support.arcs.get(arc as usize) {
            if arc != reached.arc {
                // Taken from the arc's own cost, so that the rounding of prices does not add up.
                let distance = (cost + self.prices[ends[COLUMN] as usize]) + reached.offset;
                self.reach_column(ReachedColumn { column: ends[COLUMN], arc, before, distance });
            }
            arc = next[ROW];
        }
    }

    /// Reaches the rows that send to the column at this `place`.
    fn pass_column(&mut self, place: usize) {
        let reached = self.columns[place];
        let price = self.prices[reached.column as usize];
        let mut arc = self.support.first(COLUMN, reached.column);
        while let Some(&Arc { ends, next, cost, .. }) = self.support.arcs.get(arc as usize) {
            if arc != reached.arc {
                let offset = reached.distance - (cost + price);
                self.reach_row(ReachedRow { row: ends[ROW], arc, before: place as u32, offset });
            }
            arc = next[COLUMN];
        }
    }

    /// Sends all that it can to the column at this `place`. Returns whether the search can go on.
    fn augment(&mut self, place: usize) -> bool {
        let source = self.rows[0].row as usize;
        let sink = self.columns[place].column as usize;
        let sent = self.bottleneck(place).min(self.left[ROW][source]).min(self.left[COLUMN][sink]);
        self.left[ROW][source] -= sent;
        self.left[COLUMN][sink] -= sent;
        if self.left[COLUMN][sink] == 0 {
            self.frontier.drop_goal(sink);
        }
        let mut is_whole = true;
        let mut place = place as u32;
        while let Some(head) = self.columns.get_mut(place as usize) {
            let tail = self.rows[head.before as usize];
            if let Some(backward) = self.support.arcs.get_mut(tail.arc as usize) {
                backward.flow -= sent;
                if backward.flow == 0 {
                    self.support.remove(tail.arc);
                    is_whole = false;
                }
            }
            if let Some(forward) = self.support.arcs.get_mut(head.arc as usize) {
                forward.flow += sent;
            } else {
                let cost = self.cost.get(tail.row as usize, head.column as usize);
                head.arc = self.support.insert([tail.row, head.column], cost, sent);
            }
            place = tail.before;
        }
        is_whole && self.left[ROW][source] > 0
    }

    /// The least flow on an arc that the path to the column at this `place` takes backward.
    fn bottleneck(&self, place: usize) -> i128 {
        let mut least = i128::MAX;
        let mut tail = &self.rows[self.columns[place].before as usize];
        while let Some(backward) = self.support.arcs.get(tail.arc as usize) {
            least = least.min(backward.flow);
            tail = &self.rows[self.columns[tail.before as usize].before as usize];
        }
        least
    }

    /// Makes each full column that was reached as far as `distance`, so that the paths have no length.
    fn raise_prices(&mut self, distance: f64) {
        for reached in &self.columns {
            let column = reached.column as usize;
            if self.left[COLUMN][column] == 0 {
                self.prices[column] += distance - reached.distance;
            }
            self.frontier.set_price(column, self.prices[column]);
        }
    }
}
