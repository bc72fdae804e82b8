//! Finding the arcs that the centre favours, by a pass over every leg.

use super::basis::{Basis, Label};
use crate::backend::{Gibbs, Near, Tiles};
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::exact::rivals;
use crate::presolve::amounts::Amount;
use crate::wide::{WHOLE_LIMIT, is_whole};

/// Two potentials are rounded, and so is their difference.
const ROUNDINGS: f64 = 4.0;

/// The arcs a node that a lopsided leg is priced for at first. It keeps this many times the rivals
/// that annealing leaves, for the error of the potentials.
const FIRST_IF_LOPSIDED: usize = 3;
const SPARE_RIVALS: usize = 4;

/// With more arcs a node than this within rounding of tight, exact pricing reads all pairs.
const MOST_CANDIDATES: usize = 16;

/// An arc that was listed.
pub struct Listed {
    pub ends: [u32; 2],
    pub cost: f64,
    pub reduced_cost: f64,
}

/// How far a reduced cost near zero may be off in `f64`. With whole potentials its sign is exact.
pub fn rounding_error<A: Amount>(basis: &Basis<'_, A>) -> f64 {
    let potentials = || basis.centre.rounded().iter().filter(|f| f.is_finite());
    let largest = potentials().fold(0.0, |largest, f| f.abs().max(largest));
    let whole = basis.centre.is_rounded() && potentials().all(|&f| is_whole(f));
    if whole && 2.0 * largest < WHOLE_LIMIT { 0.0 } else { ROUNDINGS * f64::EPSILON * largest }
}

/// Lists the arcs that the simplex begins with: the best few of each node.
pub fn first<A: Amount>(engine: &Engine<'_, '_>, basis: &mut Basis<'_, A>) -> Vec<Listed> {
    let centre = Potentials::from_wide(&engine.problem, &basis.centre);
    let arcs = engine.map_legs(|_, leg| {
        let gibbs = centre.reduced_costs(leg);
        match rivals::are_rare(gibbs.shape()) {
            true => thinned(&gibbs, engine.backend.price(&gibbs, f64::MIN, FIRST_IF_LOPSIDED)),
            false => engine.backend.price(&gibbs, f64::MIN, rivals::RIVALS),
        }
    });
    engine.count_reads(arcs.len());
    list(basis, &arcs, f64::MIN)
}

/// Of the `arcs` of a lopsided leg, the best of each node on its larger side, and the closest rivals.
/// Nodes without a rival then stay leaves of the tree, which no pivot touches.
fn thinned(gibbs: &Gibbs<'_>, arcs: Vec<(usize, usize, f64)>) -> Vec<(usize, usize, f64)> {
    let (rows, columns) = gibbs.shape();
    let node = |&(j, k, _): &(usize, usize, f64)| if rows > columns { j } else { k };
    let reduced_cost =
        |&(j, k, cost): &(usize, usize, f64)| cost - gibbs.rows[j] - gibbs.columns[k];
    let mut best = vec![f64::INFINITY; rows.max(columns)];
    arcs.iter().for_each(|arc| best[node(arc)] = best[node(arc)].min(reduced_cost(arc)));
    let gap = |arc| reduced_cost(arc) - best[node(arc)];
    let mut gaps: Vec<f64> = arcs.iter().map(gap).collect();
    let kept = best.len() + SPARE_RIVALS * rivals::count((rows, columns));
    if gaps.len() <= kept {
        return arcs;
    }
    let widest = *gaps.select_nth_unstable_by(kept, f64::total_cmp).1;
    arcs.iter().filter(|arc| gap(arc) <= widest).copied().collect()
}

/// Lists about `per_node` arcs a node whose reduced costs in `f64` are below `-floor`.
pub fn rounded<A: Amount>(
    engine: &Engine<'_, '_>,
    basis: &mut Basis<'_, A>,
    floor: f64,
    per_node: usize,
) -> Vec<Listed> {
    let centre = Potentials::from_wide(&engine.problem, &basis.centre);
    let arcs =
        engine.map_legs(|_, leg| engine.backend.price(&centre.reduced_costs(leg), floor, per_node));
    engine.count_reads(arcs.len());
    list(basis, &arcs, floor)
}

/// As [`rounded`], from the exact reduced costs. It takes several times as long.
pub fn exact<A: Amount>(
    engine: &Engine<'_, '_>,
    basis: &mut Basis<'_, A>,
    floor: f64,
    per_node: usize,
) -> Vec<Listed> {
    let centre = &basis.centre;
    let rounded = Potentials::from_wide(&engine.problem, centre);
    let rounded_floor = floor - 2.0 * rounding_error(basis);
    let arcs = engine.map_legs(|_, leg| {
        if let Some(arcs) = candidates(engine, &rounded.reduced_costs(leg), rounded_floor) {
            return arcs;
        }
        let reduced_costs = Gibbs::new(&centre.reduced_costs(leg), 1.0);
        let arcs = engine.backend.price(&reduced_costs, floor, per_node).into_iter();
        arcs.map(|(j, k, _)| (j, k, leg.cost.get(j, k))).collect()
    });
    engine.count_reads(arcs.len());
    list(basis, &arcs, floor)
}

/// Every arc between points whose exponent is at least `floor`, if those are few.
fn candidates(
    engine: &Engine<'_, '_>,
    gibbs: &Gibbs<'_>,
    floor: f64,
) -> Option<Vec<(usize, usize, f64)>> {
    let (rows, columns) = gibbs.shape();
    let workers = engine.backend.workers();
    let floors = vec![floor; rows.max(columns)];
    let tiles = Tiles::new(Near::of_large(gibbs)?, [&floors; 2], workers);
    let arcs = tiles.entries_above(floor, MOST_CANDIDATES * (rows + columns), workers)?;
    Some(arcs.entries().map(|(j, k, _)| (j, k, gibbs.cost.get(j, k))).collect())
}

/// Lists those of the arcs of each leg whose reduced costs are below `-floor`.
pub fn list<'l, A: Amount>(
    basis: &mut Basis<'_, A>,
    by_leg: impl IntoIterator<Item = &'l Vec<(usize, usize, f64)>>,
    floor: f64,
) -> Vec<Listed> {
    let problem = basis.problem.clone();
    let mut listed = Vec::new();
    for ((leg, arcs), origin) in
        problem.legs().iter().zip(by_leg).zip(problem.links().len() as u32..)
    {
        for &(j, k, cost) in arcs {
            let (tail, head) = (leg.from.start + j, leg.to.start + k);
            let taken = basis.offer(tail, head, Label::new(cost, origin), floor);
            let ends = [tail as u32, head as u32];
            listed.extend(taken.map(|reduced_cost| Listed { ends, cost, reduced_cost }));
        }
    }
    listed
}
