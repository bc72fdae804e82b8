//! The links of nodes as an iteration reads them, and what they carry.

use std::hint::select_unpredictable;

use super::flows::Flows;
use crate::Problem;
use crate::problem::Link;

/// Closer than this to its kink, in units of epsilon, a link is tied.
pub const TIED: f64 = 1e-11;

/// A [`Link`] in few bytes, because each pass drives all of them out of the cache.
#[derive(Clone, Copy)]
pub struct NodeLink {
    tail: u32,
    head: u32,
    /// As a share of the unit of mass.
    pub capacity: f64,
    /// Before any move, in units of epsilon.
    pub reduced_cost: f64,
}

impl NodeLink {
    pub fn all(problem: &Problem<'_>, unit: f64, reduced_cost: impl Fn(&Link) -> f64) -> Vec<Self> {
        let compact = |link: &Link| Self {
            tail: link.tail as u32,
            head: link.head as u32,
            capacity: link.capacity / unit,
            reduced_cost: reduced_cost(link),
        };
        problem.node_links().iter().map(compact).collect()
    }

    pub fn tail(&self) -> usize {
        self.tail as usize
    }

    /// The ground comes after the last node.
    pub fn head(&self) -> usize {
        self.head as usize
    }

    /// The reduced cost after the moves `x`.
    #[inline]
    pub fn at(&self, x: &[f64]) -> f64 {
        let reduced_cost =
            self.reduced_cost + (x.get(self.head()).unwrap_or(&0.0) - x[self.tail()]);
        select_unpredictable(reduced_cost.abs() <= TIED, 0.0, reduced_cost)
    }
}

/// Adds what the `links` carry to `supply`. `state` says whether a link's reduced cost makes it empty
/// (positive), full (negative) or free to carry what best balances its nodes. `carried` is told each.
pub fn route(
    links: &[NodeLink],
    flows: &Flows,
    supply: &mut [f64],
    state: impl Fn(&NodeLink) -> f64,
    mut carried: impl FnMut(&NodeLink, f64),
) {
    // Backward, so that what passes through a node is known before what it leaves unused.
    for link in links.iter().rev() {
        let excess = |node: usize| supply[node] + flows.inflow[node] - flows.outflow[node];
        let is_spare = link.head() == supply.len();
        let wanted = if is_spare { excess(link.tail()) } else { -excess(link.head()) };
        let state = state(link);
        // Which links are full follows no pattern that a branch could learn.
        let is_full = (state < 0.0) & link.capacity.is_finite();
        let least = select_unpredictable(is_full, link.capacity, 0.0);
        let most = select_unpredictable(state > 0.0, 0.0, link.capacity);
        let flow = wanted.min(most).max(least);
        supply[link.tail()] -= flow;
        supply.get_mut(link.head()).into_iter().for_each(|supply| *supply += flow);
        carried(link, flow);
    }
}
