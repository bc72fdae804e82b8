//! The arcs that potentials favour.

use seqot_simd::{Floats, Isa, Shortlist};

use crate::backend::{Gibbs, Scratch, Workers};
use crate::cost::Row;

/// The most arcs taken from one row, whose list is kept in order.
const LONGEST_LIST: usize = 256;

pub(crate) fn price(
    gibbs: &Gibbs<'_>,
    floor: f64,
    per_node: usize,
    workers: &dyn Workers,
) -> Vec<(usize, usize, f64)> {
    if gibbs.cost.is_transposed() {
        let turned = price(&gibbs.transposed(), floor, per_node, workers);
        return turned.into_iter().map(|(k, j, cost)| (j, k, cost)).collect();
    }
    let (rows, columns) = gibbs.shape();
    let most = (per_node * rows.max(columns) / rows).clamp(1, LONGEST_LIST);
    let bands = workers.map_bands(rows, gibbs.cost.entries(), |band| {
        let mut list = Shortlist::new(columns, floor, most);
        let mut scratch = Scratch::over(band.clone());
        let mut arcs = Vec::new();
        let mut starts = vec![0];
        for j in band.clone() {
            list.next_row();
            if gibbs.rows[j].is_finite() {
                let costs = offer_row(gibbs, j, &mut scratch, &mut list);
                arcs.extend(list.row.iter().map(|&(_, k)| (j, k as usize, costs.get(k as usize))));
            }
            starts.push(arcs.len());
        }
        let cost_at = gibbs.cost.lookup();
        for (k, &j) in list.best_rows.iter().enumerate().filter(|(_, j)| **j != u32::MAX) {
            let j = j as usize;
            let listed = &starts[j - band.start..];
            if !arcs[listed[0]..listed[1]].iter().any(|arc| arc.1 == k) {
                arcs.push((j, k, cost_at(j, k)));
            }
        }
        arcs
    });
    bands.concat()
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
    // Each row starts at another column, so that ties do not all pick the same few.
    let parts = |len: usize| {
        let turn = j * len / gibbs.rows.len();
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
