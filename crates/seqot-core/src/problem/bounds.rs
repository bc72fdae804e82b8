//! Arcs with bounds become links, and their leg masks them.

use super::{Leg, Link, Role};
use crate::{Error, Problem, SparseMatrix};

/// A row, a column, and the least and the most that their arc may carry.
pub(super) type Bound = (usize, usize, f64, f64);

/// Checks the `bounds`, and adds the `links` of those that can bind: no arc carries more than `most_flow`.
pub(super) fn split(
    leg: &mut Leg<'_>,
    number: usize,
    mut bounds: Vec<Bound>,
    most_flow: f64,
    links: &mut Vec<Link>,
) -> Result<(), Error> {
    bounds.sort_unstable_by_key(|bound| (bound.0, bound.1));
    let (rows, columns) = leg.cost.shape();
    let first = links.len();
    let mut before = None;
    for &(row, column, lower, capacity) in &bounds {
        let fault = |cause| Err(Error::InvalidBounds { leg: number, row, column, cause });
        if row >= rows || column >= columns {
            return fault(format!("are outside its {rows} x {columns} costs"));
        }
        if before.replace((row, column)) == Some((row, column)) {
            return fault("are given twice".into());
        }
        if !(lower.is_finite() && (0.0..=capacity).contains(&lower)) {
            return fault(format!("are {lower} and {capacity}; they need 0 <= lower <= capacity"));
        }
        let capacity = if capacity < most_flow { capacity } else { f64::INFINITY };
        if (lower, capacity) == (0.0, f64::INFINITY) {
            continue;
        }
        let cost = leg.cost.get(row, column);
        if cost.is_finite() {
            let (tail, head) = (leg.from.start + row, leg.to.start + column);
            let role = Role::Bounded(number);
            let layers = leg.layers();
            links.push(Link { role, tail, head, layers, cost, lower, capacity });
        } else if lower > 0.0 && cost == f64::INFINITY {
            return fault(format!("ask for at least {lower} on a forbidden arc"));
        }
    }
    leg.mask(links[first..].iter());
    Ok(())
}

impl Leg<'_> {
    /// Takes the arcs of `links`, which are its own and in order, out of the costs as they were given.
    pub(super) fn mask<'l>(&mut self, links: impl Iterator<Item = &'l Link> + Clone) {
        self.cost = match self.on_arcs(links, |link| link.cost) {
            Some(mask) => self.given.masked(mask),
            None => self.given.clone(),
        };
    }

    /// A matrix with a `value` at the arc of each of `links`; `None` if there are none.
    pub(crate) fn on_arcs<'l>(
        &self,
        links: impl Iterator<Item = &'l Link> + Clone,
        value: impl Fn(&Link) -> f64,
    ) -> Option<SparseMatrix> {
        links.clone().next()?;
        let mut links = links.peekable();
        let mut matrix = SparseMatrix::with_columns(self.to.len());
        for tail in self.from.clone() {
            while let Some(link) = links.next_if(|link| link.tail == tail) {
                matrix.push(link.head - self.to.start, value(link));
            }
            matrix.end_row();
        }
        Some(matrix)
    }
}

impl Link {
    /// Whether it is an arc of a leg, and so has entropy.
    pub fn is_arc(&self) -> bool {
        matches!(self.role, Role::Bounded(_))
    }

    /// What an arc carries if it would carry `flow` without its bounds.
    pub fn clamp(&self, flow: f64) -> f64 {
        flow.max(self.lower).min(self.capacity)
    }
}

impl Problem<'_> {
    pub(crate) fn has_bounded_arcs(&self) -> bool {
        self.parts().node_links.is_some()
    }

    /// Calls `visit` with the head, the cost and the capacity of each arc and link from `tail` to a node.
    pub(crate) fn for_each_arc_from(
        &self,
        tail: usize,
        scratch: &mut Vec<f64>,
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        let leaving = &self.parts().layers[self.node(tail).layer].leaving;
        let legs = leaving.iter().map(|&leg| &self.legs()[leg]);
        for leg in legs.filter(|leg| leg.from.contains(&tail) && leg.cost.entries() > 0) {
            let arcs = leg.cost.row(tail - leg.from.start, scratch).iter();
            let open = arcs.filter(|(_, cost)| cost.is_finite());
            open.for_each(|(k, cost)| visit(leg.to.start + k, cost, f64::INFINITY));
        }
        let links = self.links_from(tail..tail + 1).iter().filter(|link| link.leads_on());
        links.for_each(|link| visit(link.head, link.cost, link.capacity));
    }

    pub(crate) fn bounded_count(&self) -> usize {
        self.links().len() - self.node_links().len()
    }

    /// The links that are arcs of the leg with this `number`, row by row.
    pub(crate) fn bounded_arcs(&self, number: usize) -> impl Iterator<Item = &Link> + Clone {
        let tails = if self.has_bounded_arcs() { self.legs()[number].from.clone() } else { 0..0 };
        self.links_from(tails).iter().filter(move |link| link.role == Role::Bounded(number))
    }
}
