//! The arcs that potentials favour.

use seqot_simd::{Floats, Isa, Shortlist};

use super::skipping;
use crate::backend::{Gibbs, Scratch, Workers};
use crate::cost::Row;

/// The most arcs of a row that are kept in order as they are found. A longer list is chosen afterwards.
const LONGEST_LIST: usize = 256;

pub(crate) fn price(
    gibbs: &Gibbs<'_>,
    floor: f64,
    per_node: usize,
    workers: &dyn Workers,
) -> Vec<(usize, usize, f64)> {
    if let Some(arcs) = skipping::price(gibbs, floor, per_node, workers) {
        return arcs;
    }
    if gibbs.cost.is_transposed() {
        let turned = price(&gibbs.transposed(), floor, per_node, workers);
        return turned.into_iter().map(|(k, j, cost)| (j, k, cost)).collect();
    }
    let (rows, columns) = gibbs.shape();
    let most = (per_node * rows.max(columns) / rows).max(1);
    let is_long = most > LONGEST_LIST && !gibbs.cost.is_sparse();
    let bands = workers.map_bands(rows, gibbs.cost.entries(), |band| {
        let mut list =
            Shortlist::new(columns, floor, if is_long { 1 } else { most.min(LONGEST_LIST) });
        let mut scratch = Scratch::over(band.clone());
        let mut arcs = Vec::new();
        // The last row that listed each column while it was that column's best.
        let mut lister = vec![u32::MAX; columns];
        for j in band.filter(|&j| gibbs.rows[j].is_finite()) {
            list.next_row();
            let costs = offer_row(gibbs, j, &mut scratch, &mut list);
            if let Costs::Dense(costs) = costs
                && is_long
            {
                list.row = long_list(gibbs, j, costs, floor, most);
            }
            for k in list.row.iter().map(|&(_, k)| k as usize) {
                arcs.push((j, k, costs.get(k)));
                if list.best_rows[k] == j as u32 {
                    lister[k] = j as u32;
                }
            }
        }
        let cost_at = gibbs.cost.lookup();
        let unlisted =
            list.best_rows.iter().zip(lister).enumerate().filter(|(_, (j, lister))| *j != lister);
        arcs.extend(unlisted.map(|(k, (&j, _))| (j as usize, k, cost_at(j as usize, k))));
        arcs
    });
    bands.concat()
}

/// Each row starts at another column, so that ties do not all pick the same few.
fn first_place(gibbs: &Gibbs<'_>, j: usize, len: usize) -> usize {
    j * len / gibbs.rows.len()
}

/// The `most` largest exponents of row `j` that are above `floor`, with their columns.
fn long_list(
    gibbs: &Gibbs<'_>,
    j: usize,
    costs: Floats<'_>,
    floor: f64,
    most: usize,
) -> Vec<(f64, u32)> {
    let mut columns = Vec::new();
    let mut exponents = Vec::new();
    let row = gibbs.float_line(costs, gibbs.rows[j], &gibbs.columns);
    Isa::best().select(row, floor.next_up(), &mut columns, &mut exponents);
    let mut list: Vec<(f64, u32)> = exponents.into_iter().zip(columns).collect();
    if list.len() > most {
        let first = first_place(gibbs, j, costs.len()) as u32;
        let turn = |column: u32| column.wrapping_sub(first);
        list.select_nth_unstable_by(most, |x, y| {
            y.0.total_cmp(&x.0).then(turn(x.1).cmp(&turn(y.1)))
        });
        list.truncate(most);
    }
    list
}

/// A row of costs as it was read.
enum Costs<'s> {
    Dense(Floats<'s>),
    Sparse(Row<'s>),
}

impl Costs<'_> {
    fn get(&self, column: usize) -> f64 {
        match self {
            Self::Dense(costs) => costs.get(column),
            Self::Sparse(costs) => costs.get(column),
        }
    }
}

/// Offers `list` the arcs of row `j`, and returns their costs.
fn offer_row<'s>(
    gibbs: &'s Gibbs<'_>,
    j: usize,
    scratch: &'s mut Scratch,
    list: &mut Shortlist,
) -> Costs<'s> {
    let parts = |len: usize| {
        let turn = first_place(gibbs, j, len);
        [turn..len, 0..turn]
    };
    if gibbs.cost.is_sparse() {
        let (costs, row) = gibbs.row(j, scratch);
        for part in parts(row.costs.len()) {
            part.for_each(|at| list.offer(j, costs.column(at), row.exponent(at)));
        }
        return Costs::Sparse(costs);
    }
    let costs = scratch.costs.floats(&gibbs.cost, j);
    for part in parts(costs.len()) {
        let columns = &gibbs.columns[part.clone()];
        let row = gibbs.float_line(costs.part(part.clone()), gibbs.rows[j], columns);
        Isa::best().price(row, j, part.start, list);
    }
    Costs::Dense(costs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cost;
    use crate::backend::Serial;

    #[test]
    fn a_long_list_has_the_best_arcs_of_its_row_and_each_column_its_best() {
        // Row 0 prefers the first columns and row 1 the last.
        let costs = (0..2000).map(|at| if at < 1000 { at } else { 1999 - at }).map(f64::from);
        let cost = Cost::row_major(2, 1000, costs.collect::<Vec<_>>()).unwrap();
        let gibbs = Gibbs::new(&cost, 1.0);
        let listed = |floor: f64| {
            let mut arcs: Vec<_> =
                price(&gibbs, floor, 1, &Serial).iter().map(|arc| (arc.0, arc.1)).collect();
            arcs.sort_unstable();
            arcs
        };
        assert_eq!(listed(f64::MIN), (0..1000).map(|k| (k / 500, k)).collect::<Vec<_>>());
        assert_eq!(listed(-2.0), [(0, 0), (0, 1), (1, 998), (1, 999)]);
    }
}
