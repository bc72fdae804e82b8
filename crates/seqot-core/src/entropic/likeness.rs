//! How much a problem is like the one before it.
//!
//! All of this only chooses where a run begins. Costs may have changed where the sample does not
//! look, so no answer rests on it.

use std::iter::zip;

use crate::problem::Link;
use crate::{Cost, Problem};

/// Failures in a row double the solves that begin cold, up to two to this power.
const LONGEST_PAUSE: u32 = 4;

/// A problem, and some of its costs as they were when it was solved.
pub struct Earlier<'a> {
    pub problem: Problem<'a>,
    sample: Vec<f64>,
}

impl<'a> Earlier<'a> {
    pub fn of(problem: &Problem<'a>) -> Self {
        let mut sample = Vec::new();
        problem.legs().iter().for_each(|leg| add_sample(&leg.cost, &mut sample));
        Self { problem: problem.clone(), sample }
    }

    /// Whether the potentials of one problem mean the same in the other.
    pub fn has_shape_of(&self, problem: &Problem<'_>) -> bool {
        let [before, now] = [self.problem.parts(), problem.parts()];
        let mut legs = before.legs.iter().zip(&now.legs);
        before.softness == now.softness
            && before.surplus == now.surplus
            && self.problem.layers().eq(problem.layers())
            && self.problem.layer_sizes().eq(problem.layer_sizes())
            && before.legs.len() == now.legs.len()
            && legs.all(|(x, y)| x.from == y.from && x.to == y.to)
    }

    /// Whether they also have the same sources, sinks and links, and so differ only in numbers.
    pub fn has_form_of(&self, problem: &Problem<'_>) -> bool {
        let side = |net: &f64| net.partial_cmp(&0.0);
        let place = |link: &Link| (link.role, link.tail, link.head);
        self.has_shape_of(problem)
            && self.problem.net_supply().iter().map(side).eq(problem.net_supply().iter().map(side))
            && self.problem.links().iter().map(place).eq(problem.links().iter().map(place))
    }

    pub fn has_sample_of(&self, other: &Earlier<'_>) -> bool {
        self.sample == other.sample
    }

    /// The sum of the changes of all masses and limits, as shares of the mass, in a problem of the
    /// same form.
    pub fn mass_change(&self, problem: &Problem<'_>) -> f64 {
        let supplies = self.problem.net_supply().iter().zip(problem.net_supply());
        // No link carries more than the mass.
        let limits = |problem: &Problem<'_>, link: &Link| {
            [link.lower, link.capacity].map(|limit| (limit / problem.mass()).min(1.0))
        };
        let links = self.problem.links().iter().zip(problem.links());
        let links = links.flat_map(|(x, y)| zip(limits(&self.problem, x), limits(problem, y)));
        supplies.map(|(x, y)| (*x, *y)).chain(links).map(|(x, y)| (x - y).abs()).sum()
    }

    /// The size of the change that all but this `share` of the sampled costs stay within.
    pub fn cost_change(&self, now: &Earlier<'_>, share: f64) -> f64 {
        let change = |(x, y): (&f64, &f64)| if x == y { 0.0 } else { (x - y).abs() };
        let mut changes: Vec<f64> = self.sample.iter().zip(&now.sample).map(change).collect();
        let place = ((1.0 - share) * changes.len() as f64) as usize;
        *changes.select_nth_unstable_by(place, f64::total_cmp).1
    }
}

/// One cost of every row and of every column, so that no point can move unseen.
fn add_sample(cost: &Cost<'_>, sample: &mut Vec<f64>) {
    let (rows, columns) = cost.shape();
    let mut scratch = Vec::new();
    sample.extend((0..rows.max(columns)).map(|place| {
        if !cost.is_sparse() {
            return cost.get(place % rows, place % columns);
        }
        let arcs = cost.row(place % rows, &mut scratch).values;
        arcs.get(place % arcs.len().max(1)).copied().unwrap_or(f64::INFINITY)
    }));
}

/// Keeps a loop over unrelated problems from paying for a start that fails at each of them.
#[derive(Default)]
pub struct Backoff {
    failures: u32,
    pause: u32,
}

impl Backoff {
    /// Counts a solve, and says whether it should begin from the last one.
    pub fn allows(&mut self) -> bool {
        let allowed = self.pause == 0;
        self.pause = self.pause.saturating_sub(1);
        allowed
    }

    /// One failure may be a single jump in the data, and brings no pause.
    pub fn record(&mut self, paid: bool) {
        self.pause = if paid { 0 } else { (1 << self.failures) - 1 };
        self.failures = if paid { 0 } else { LONGEST_PAUSE.min(self.failures + 1) };
    }
}
