//! A small leg with unequal masses, by pivots of the transportation simplex from a greedy plan.
//!
//! With such masses the arcs in use soon form one tree, and a search would walk all of it for each
//! path. A pivot walks one cycle, and a few vector instructions a row price every arc.

mod tree;

use std::borrow::Cow;

use seqot_simd::{Floats, Frontier, Isa, RoughCosts, Tail};
use tree::Tree;

use super::support::{COLUMN, ROW, Support};
use crate::engine::Engine;
use crate::{Cost, Problem};

/// The words of a set of nodes, in the smallest problems and in the rest. Beyond those, pricing every arc
/// takes longer than the general simplex.
const FEW_WORDS: usize = 2;
const MOST_WORDS: usize = 8;
const MOST_NODES: usize = 64 * MOST_WORDS;
/// Each unit of mass is cut into this many *parts*, and each row sends one more. Then no arc of a tree
/// is empty, so every pivot gains and none comes twice. Rounding takes those parts off again.
const PARTS: i128 = 2 * MOST_NODES as i128;
/// A gain below this share of the largest potential is rounding.
const SLACK: f64 = 16.0 * f64::EPSILON;
/// An arc that gains less than this share of the best waits for the next pricing. Time is flat from 0.3 to 0.4.
const WORTH_A_PIVOT: f64 = 0.35;
/// Rough costs hold while potentials move by up to this many times the largest gain. Time is flat from 4 to 128.
const REACH: f64 = 32.0;
/// A rough reduced cost is off by less than this many steps.
const BLUR: f64 = 4.0;
/// One pricing for a few nodes is usual. After this many for each, rounding is going in circles.
const MOST_PRICINGS: usize = 4;

/// The flows, and the prices of the columns.
type Optimum = (Support, Vec<f64>);

pub fn suit(problem: &Problem<'_>) -> bool {
    problem.nodes() <= MOST_NODES && problem.links().is_empty() && !problem.has_equal_masses()
}

/// `None` if the greedy plan meets only forbidden arcs, or the digits do not suffice. A column without
/// room must have an infinite price.
pub fn optimum(
    engine: &Engine<'_, '_>,
    cost: &Cost<'_>,
    masses: &[Vec<i128>; 2],
    prices: &[f64],
) -> Option<Optimum> {
    let solve = match engine.problem.nodes() <= 64 * FEW_WORDS {
        true => Simplex::<FEW_WORDS>::solve,
        false => Simplex::<MOST_WORDS>::solve,
    };
    let costs = match cost.stored()? {
        Floats::Double(costs) => Cow::Borrowed(costs),
        narrow => (0..narrow.len()).map(|at| narrow.get(at)).collect(),
    };
    let (found, pricings) = solve(&costs, masses, prices)?;
    engine.count_reads(pricings);
    Some(found)
}

struct Simplex<'c, const WORDS: usize> {
    /// Row by row.
    costs: &'c [f64],
    shape: (usize, usize),
    tree: Tree<WORDS>,
}

/// The places of the `masses` that are not zero.
fn live(masses: &[i128]) -> impl DoubleEndedIterator<Item = usize> {
    (0..masses.len()).filter(|&at| masses[at] > 0)
}

impl<'c, const WORDS: usize> Simplex<'c, WORDS> {
    /// The optimum, and the number of pricings that it took.
    fn solve(
        costs: &'c [f64],
        masses: &[Vec<i128>; 2],
        prices: &[f64],
    ) -> Option<(Optimum, usize)> {
        let shape = (masses[ROW].len(), masses[COLUMN].len());
        let mut simplex = Self { costs, shape, tree: Tree::without_arcs(shape.0 + shape.1) };
        simplex.send_greedily(masses, prices)?;
        let pricings = simplex.optimise()?;
        Some((simplex.finish(), pricings))
    }

    fn cost(&self, row: usize, column: usize) -> f64 {
        self.costs[row * self.shape.1 + column]
    }

    /// Each row fills its cheapest columns that have room. Every step ends a row or a column, which
    /// then hangs from the other.
    fn send_greedily(&mut self, masses: &[Vec<i128>; 2], prices: &[f64]) -> Option<()> {
        let (rows, columns) = self.shape;
        let mut frontier = Frontier::new(prices);
        // No arc of a node without mass may seem to gain.
        self.tree.potentials[..rows].fill(f64::NEG_INFINITY);
        self.tree.potentials[rows..].fill(f64::INFINITY);
        // No flow in parts may overflow.
        masses[ROW].iter().sum::<i128>().checked_mul(2 * PARTS)?;
        let mut rooms: Vec<i128> = masses[COLUMN].iter().map(|mass| mass * PARTS).collect();
        rooms[live(&masses[COLUMN]).next_back()?] += live(&masses[ROW]).count() as i128;
        for row in live(&masses[ROW]) {
            let mut unsent = masses[ROW][row] * PARTS + 1;
            let tail = [Tail::new(row * columns, 0.0, 0)];
            while unsent > 0 {
                frontier.restart();
                let column =
                    Isa::best().relax(Floats::Double(self.costs), &tail, &mut frontier)?.column;
                let sent = unsent.min(rooms[column]);
                unsent -= sent;
                rooms[column] -= sent;
                if unsent == 0 {
                    self.tree.hang(row, rows + column, sent);
                } else {
                    self.tree.hang(rows + column, row, sent);
                    frontier.hide(column);
                }
            }
        }
        Some(())
    }

    /// Pivots until no arc gains at potentials that are fresh from the costs. Returns the number of pricings.
    fn optimise(&mut self) -> Option<usize> {
        const { assert!(MOST_NODES <= RoughCosts::MOST_ROWS) };
        let isa = Isa::best();
        let (rows, columns) = self.shape;
        let mut rough = RoughCosts::new(rows, columns);
        let mut pricings = 0;
        while pricings < MOST_PRICINGS * (rows + columns) {
            let slack = self.refresh();
            let (of_rows, of_columns) = self.tree.potentials.split_at(rows);
            let largest_gain = -isa.least_reduced_cost(self.costs, of_rows, of_columns);
            pricings += 1;
            if largest_gain <= slack {
                return slack.is_finite().then_some(pricings);
            }
            rough.fill(isa, self.costs, &self.tree.potentials, REACH * largest_gain);
            match self.pivot_roughly(&mut rough, slack) {
                // The first pricing led to no pivot, so the next round would be the same.
                1 => return None,
                more => pricings += more,
            }
        }
        None
    }

    /// Pivots while `rough` finds arcs that gain more than `slack`. Returns the number of pricings.
    fn pivot_roughly(&mut self, rough: &mut RoughCosts, slack: f64) -> usize {
        let most = self.tree.potentials.len();
        let least_gain = slack.max(BLUR * rough.step());
        let last = (1..most).find(|_| {
            let gain = -Isa::best().price_roughly(rough, &self.tree.potentials);
            gain <= least_gain || !self.take_arcs(rough, WORTH_A_PIVOT * gain)
        });
        last.unwrap_or(most)
    }

    /// Sets the potentials from the costs of the tree, and returns the gain that their rounding explains.
    fn refresh(&mut self) -> f64 {
        let Self { costs, shape: (rows, columns), .. } = *self;
        let largest = self.tree.set_potentials(|node, parent| {
            let cost = costs[node.min(parent) * columns + node.max(parent) - rows];
            if node < parent { cost } else { -cost }
        });
        SLACK * largest
    }

    /// Pivots on the arc from the best row of each column, if that still gains more than `least_gain`.
    /// Returns whether any did.
    fn take_arcs(&mut self, rough: &RoughCosts, least_gain: f64) -> bool {
        let mut has_pivoted = false;
        for column in 0..self.shape.1 {
            let (row, node) = (rough.best_row(column), self.shape.0 + column);
            let potentials = &self.tree.potentials;
            let reduced_cost = (self.cost(row, column) - potentials[row]) + potentials[node];
            if reduced_cost < -least_gain {
                self.tree.pivot(row, node, reduced_cost);
                has_pivoted = true;
            }
        }
        has_pivoted
    }

    fn finish(mut self) -> Optimum {
        let (rows, columns) = self.shape;
        let mut support = Support::new(rows, columns);
        for (node, branch) in self.tree.branches.iter().enumerate() {
            let flow = (branch.flow + PARTS / 2) / PARTS;
            if flow > 0 {
                let row = node.min(branch.parent);
                let column = node.max(branch.parent) - rows;
                support.insert([row as u32, column as u32], self.cost(row, column), flow);
            }
        }
        self.tree.potentials.drain(..rows);
        (support, self.tree.potentials)
    }
}
