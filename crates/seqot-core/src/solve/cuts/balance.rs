//! The rise of a cluster's potentials that balances its cut, which is the one that raises the dual most.
//!
//! The imbalance is written as `gain - loss`, both sums of positive terms. A rise shrinks each term of
//! the gain and grows each of the loss, so Newton's method seeks the root of `log(gain / loss)`.

use super::clusters::Cut;
use super::graph::{Edge, Graph};
use crate::wide::Wide;

/// The logarithm of a flow that is zero in `f64`, even as a share of the least mass that is not.
pub const LOG_NOTHING: f64 = -1500.0;
/// A logarithm of a mass is below 1,000, and so is rounded by about this much.
const BALANCED: f64 = 1e-13;
/// A search takes a few steps, and a few more for each kink. The next sweep ends one that is cut short.
const MOST_STEPS: usize = 100;

/// An edge of the cut, as the search moves it.
struct Crossing<'g> {
    edge: &'g Edge,
    enters: bool,
    reduced_cost: Wide,
}

/// A term of the gain or the loss.
struct Term {
    log_size: f64,
    /// The move that changes it by the factor `e`; infinite for a constant.
    softness: f64,
    /// Beyond this size, its edge is past its kink.
    log_limit: f64,
}

impl Term {
    fn constant(log_size: f64) -> Self {
        Self { log_size, softness: f64::INFINITY, log_limit: f64::INFINITY }
    }
}

/// The gain or the loss.
struct Side {
    terms: Vec<Term>,
    log_total: f64,
    /// How fast a move changes that.
    rate: f64,
}

impl Side {
    fn new(mut terms: Vec<Term>, constant: f64) -> Self {
        // A flow that nothing can balance then falls to nothing, and no further.
        terms.push(Term::constant(constant.max(0.0).ln().max(LOG_NOTHING - 1.0)));
        let peak = terms.iter().map(|term| term.log_size).fold(f64::NEG_INFINITY, f64::max);
        let mut total = 0.0;
        let mut change = 0.0;
        for term in &terms {
            let size = (term.log_size - peak).exp();
            total += size;
            change += size / term.softness;
        }
        Self { terms, log_total: peak + total.ln(), rate: change / total }
    }

    /// The shortest move by which one term alone grows to `exp(log_goal)`, or just past its kink.
    fn reach(&self, log_goal: f64) -> f64 {
        let moving =
            self.terms.iter().filter(|term| term.softness.is_finite() && term.log_size.is_finite());
        let moves =
            moving.map(|term| term.softness * (log_goal.min(term.log_limit + 1.0) - term.log_size));
        moves.fold(f64::INFINITY, f64::min)
    }
}

pub fn rise(graph: &Graph, cut: &Cut, potentials: &[Wide]) -> Wide {
    let mut supply = Wide::default();
    cut.members.iter().for_each(|&node| supply += &graph.supplies[node]);
    let mut crossings = Vec::new();
    for (numbers, enters) in [(&cut.entering, true), (&cut.leaving, false)] {
        let edges = numbers.iter().map(|&number| &graph.edges[number]);
        crossings.extend(edges.map(|edge| Crossing {
            edge,
            enters,
            reduced_cost: edge.reduced_cost(potentials),
        }));
    }
    let mut rise = Wide::default();
    // The root lies between these two further moves.
    let mut bracket = [f64::NEG_INFINITY, f64::INFINITY];
    for _ in 0..MOST_STEPS {
        let Some(mut step) = newton_step(sides(&supply, &crossings)) else { break };
        step = until_freed(step, &crossings);
        bracket[usize::from(step < 0.0)] = 0.0;
        if step <= bracket[0] || step >= bracket[1] {
            step = 0.5 * (bracket[0] + bracket[1]);
        }
        if step == 0.0 || !step.is_finite() {
            break;
        }
        bracket = bracket.map(|end| end - step);
        rise += step;
        for crossing in &mut crossings {
            crossing.reduced_cost += if crossing.enters { step } else { -step };
        }
    }
    rise.compress();
    rise
}

/// `step`, cut short where it first frees an arc that is held at a bound. The rates do not show those.
fn until_freed(step: f64, crossings: &[Crossing<'_>]) -> f64 {
    let freeing = crossings.iter().filter_map(|Crossing { edge, enters, reduced_cost }| {
        let (_, change) = edge.held(reduced_cost.to_f64())?;
        Some(if *enters { change } else { -change })
    });
    let ahead = freeing.filter(|rise| (*rise > 0.0) == (step > 0.0));
    ahead.map(f64::abs).fold(step.abs(), f64::min).copysign(step)
}

/// The gain and the loss of a cluster with this net `supply`.
fn sides(supply: &Wide, crossings: &[Crossing<'_>]) -> [Side; 2] {
    let mut constant = supply.clone();
    let mut gains = Vec::new();
    let mut losses = Vec::new();
    for Crossing { edge, enters, reduced_cost } in crossings {
        let flow = edge.flow(reduced_cost.to_f64());
        if flow.bound > 0.0 {
            constant += if *enters { flow.bound } else { -flow.bound };
        }
        let log_limit = edge.log_limit();
        let side = if *enters == flow.is_short { &mut losses } else { &mut gains };
        side.push(Term { log_size: flow.log_rest, softness: edge.softness, log_limit });
    }
    let constant = constant.to_f64();
    [Side::new(gains, constant), Side::new(losses, -constant)]
}

/// `None` if the two sides are equal, or both nothing.
fn newton_step([gain, loss]: [Side; 2]) -> Option<f64> {
    let log_ratio = gain.log_total - loss.log_total;
    let (larger, smaller) = if log_ratio > 0.0 { (&gain, &loss) } else { (&loss, &gain) };
    let is_open = log_ratio.abs() > BALANCED && larger.log_total > LOG_NOTHING;
    is_open.then(|| {
        let length = log_ratio.abs() / (gain.rate + loss.rate);
        // The rates do not show a term that is still too small to count.
        length.min(smaller.reach(larger.log_total)).copysign(log_ratio)
    })
}
