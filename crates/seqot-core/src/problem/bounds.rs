//! Arcs with bounds leave their leg and become links.

use super::{Leg, Link, Role};
use crate::cost::ReadAhead;
use crate::{Cost, Error, SparseMatrix};

/// A row, a column, and the least and the most that their arc may carry.
pub(super) type Bound = (usize, usize, f64, f64);

/// Checks the `bounds`, and returns the links of those that can bind: no arc carries `most_flow`.
pub(super) fn split(
    leg: &mut Leg<'_>,
    number: usize,
    mut bounds: Vec<Bound>,
    most_flow: f64,
) -> Result<Vec<Link>, Error> {
    bounds.sort_unstable_by_key(|bound| (bound.0, bound.1));
    let (rows, columns) = leg.cost.shape();
    let mut links = Vec::new();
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
    if links.is_empty() {
        return Ok(links);
    }
    leg.cost.check(number)?;
    let mut open = SparseMatrix::with_columns(columns);
    let mut ahead = ReadAhead::over(0..rows);
    let mut bounded =
        links.iter().map(|link| (link.tail - leg.from.start, link.head - leg.to.start)).peekable();
    for j in 0..rows {
        for (k, cost) in ahead.row(&leg.cost, j).iter().filter(|(_, cost)| cost.is_finite()) {
            while bounded.next_if(|&place| place < (j, k)).is_some() {}
            if bounded.peek() != Some(&(j, k)) {
                open.push(k, cost);
            }
        }
        open.end_row();
    }
    leg.cost = Cost::sparse(open);
    Ok(links)
}
