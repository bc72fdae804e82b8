//! Potentials with all of their digits, and the reduced costs that they leave.

use std::sync::Arc;

use crate::problem::Role;
use crate::wide::{Wide, two_sum};
use crate::{Cost, Leg, Problem};

/// A reduced cost from two terms of each potential is good to 1e-13, unless it is below this
/// share of the second terms.
const CANCELLED: f64 = 1e-2;

/// The potential of each node and then of the ground. An infinite one is of a node without arcs.
#[derive(Debug)]
pub(crate) struct WidePotentials {
    exact: Vec<Wide>,
    /// Each as an `f64`, and what that leaves out.
    high: Vec<f64>,
    low: Vec<f64>,
}

/// A soft node, which moves `exp(-price / weight)` of its mass.
pub(crate) struct SoftPrice {
    pub node: usize,
    pub price: f64,
    pub weight: f64,
}

impl WidePotentials {
    pub fn new(exact: Vec<Wide>) -> Arc<Self> {
        let (high, low) = exact.iter().map(Wide::split).unzip();
        Arc::new(Self { exact, high, low })
    }

    /// As [`new`](Self::new), with each entry raised to its exit. Only one that carries nothing is below.
    pub fn without_negative_tolls(problem: &Problem<'_>, mut exact: Vec<Wide>) -> Arc<Self> {
        for link in problem.links().iter().filter(|link| link.role == Role::Through) {
            let mut toll = exact[link.tail].clone();
            toll -= &exact[link.head];
            if toll.to_f64() < 0.0 {
                exact[link.tail] = exact[link.head].clone();
            }
        }
        Self::new(exact)
    }

    pub fn exact(&self) -> &[Wide] {
        &self.exact
    }

    pub fn rounded(&self) -> &[f64] {
        &self.high
    }

    /// Whether [`rounded`](Self::rounded) has lost nothing.
    pub fn is_rounded(&self) -> bool {
        self.low.iter().all(|&low| low == 0.0)
    }

    /// `cost - f[tail] + f[head]`, with the right sign and to 1e-13 of itself.
    #[inline]
    pub fn reduced_cost(&self, tail: usize, head: usize, cost: f64) -> f64 {
        let (drop, lost) = two_sum(self.high[tail], -self.high[head]);
        let (of_tail, of_head) = (self.low[tail], self.low[head]);
        let reduced = (cost - drop) - (lost + (of_tail - of_head));
        if reduced.abs() >= CANCELLED * (lost.abs() + of_tail.abs() + of_head.abs()) {
            return reduced;
        }
        self.exact_reduced_cost(tail, head, cost)
    }

    #[cold]
    fn exact_reduced_cost(&self, tail: usize, head: usize, cost: f64) -> f64 {
        if !(self.high[tail].is_finite() && self.high[head].is_finite() && cost.is_finite()) {
            return f64::INFINITY;
        }
        let mut reduced = self.exact[head].clone();
        reduced -= &self.exact[tail];
        reduced += cost;
        reduced.to_f64()
    }

    /// The same problem with every cost reduced, and each soft mass as it is at its price. That has
    /// the same optimal plans.
    pub fn reduced_problem<'a>(self: &Arc<Self>, problem: &Problem<'a>) -> Problem<'a> {
        problem.changed(|network| {
            network.legs.iter_mut().for_each(|leg| leg.set_cost(self.reduced_costs(leg)));
            for link in &mut network.links {
                let reduced = self.reduced_cost(link.tail, link.head, link.cost);
                link.cost = if reduced.is_finite() { reduced } else { link.cost };
            }
            for SoftPrice { node, price, weight } in self.soft_prices(problem) {
                let given = network.amounts[node];
                network.amounts[node] = (given.abs().ln() - price / weight).exp().copysign(given);
            }
        })
    }

    /// The soft nodes of `problem` that are off the ground.
    pub fn soft_prices(&self, problem: &Problem<'_>) -> impl Iterator<Item = SoftPrice> {
        (0..problem.nodes()).filter_map(|node| {
            let weight = problem.softness(node)?;
            let price = problem.net_supply()[node].signum() * self.high[node];
            (price != 0.0).then_some(SoftPrice { node, price, weight })
        })
    }

    /// The reduced costs of `leg`, computed whenever they are read.
    pub fn reduced_costs<'a>(self: &Arc<Self>, leg: &Leg<'a>) -> Cost<'a> {
        let potentials = self.clone();
        let (first_tail, first_head) = (leg.from.start, leg.to.start);
        leg.cost
            .mapped(move |j, k, cost| potentials.reduced_cost(first_tail + j, first_head + k, cost))
    }
}
