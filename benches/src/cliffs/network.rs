//! The costs and masses of one family in one shape.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{Cost, Node, Problem, ProblemBuilder, SparseMatrix};

use super::family::{Nodes, Sampler};
use super::{Family, Shape};
use crate::median;

/// A node of a sparse leg has arcs to the nearest of so many others.
const NEAREST: usize = 14;
const CANDIDATES: usize = 200;

pub(super) struct Leg {
    from: Node,
    to: Node,
    pub cost: Cost<'static>,
    /// For each row, the cheapest column that a feasible flow can do without.
    pub cheapest: Vec<usize>,
}

/// The legs and masses that the cells of one family and shape share.
pub struct Network {
    pub(super) sizes: Vec<usize>,
    pub(super) legs: Vec<Leg>,
    pub(super) supply: Vec<f64>,
    demand: Vec<f64>,
}

impl Network {
    /// The network at this [`scale`](Shape), drawn from `seed`.
    pub fn new(family: Family, shape: Shape, scale: usize, seed: u64) -> Self {
        let mut sampler = Sampler::new(family, StdRng::seed_from_u64(seed));
        let sizes = shape.layer_sizes(scale);
        let mut layers: Vec<Nodes> = sizes.iter().map(|&size| sampler.layer(size)).collect();
        for middle in &mut layers[1..sizes.len() - 1] {
            let share = 1.0 / middle.masses.len() as f64;
            middle.masses.fill(share);
        }
        let mut legs = Vec::new();
        for (layer, ends) in layers.windows(2).enumerate() {
            for [rows, columns] in shape.blocks(&sizes, layer) {
                let from = Node::new(layer, rows.start);
                let to = Node::new(layer + 1, columns.start);
                let (cost, cheapest) = match shape {
                    Shape::Sparse => sparse(&mut sampler, ends),
                    _ => dense(&mut sampler, ends, &Vec::from_iter(rows), &Vec::from_iter(columns)),
                };
                legs.push(Leg { from, to, cost, cheapest });
            }
        }
        let supply = layers[0].masses.clone();
        let demand = layers[sizes.len() - 1].masses.clone();
        Self { sizes, legs, supply, demand }
    }

    /// The number of arcs.
    pub fn entries(&self) -> usize {
        self.legs.iter().map(|leg| leg.cost.entries()).sum()
    }

    /// The median of the positive costs in the first rows of the legs.
    pub(super) fn median_cost(&self) -> f64 {
        let sample = self.legs.iter().flat_map(|leg| {
            let (rows, columns) = leg.cost.shape();
            let places = (0..rows.min(50)).flat_map(move |j| (0..columns).map(move |k| (j, k)));
            places.map(|(j, k)| leg.cost.get(j, k))
        });
        median(sample.filter(|cost| cost.is_normal()))
    }

    /// The problem with no rule.
    pub(super) fn builder(&self) -> ProblemBuilder<'static> {
        let layers = Problem::network(&self.sizes[..]);
        let joined = (self.legs.iter())
            .fold(layers, |builder, leg| builder.leg(leg.from, leg.to, leg.cost.clone()));
        joined.supply(&self.supply[..]).demand(&self.demand[..])
    }
}

fn dense(
    sampler: &mut Sampler,
    ends: &[Nodes],
    rows: &[usize],
    columns: &[usize],
) -> (Cost<'static>, Vec<usize>) {
    let costs = sampler.costs((&ends[0], rows), (&ends[1], columns));
    let least = |row: &[f64]| (0..row.len()).min_by(|&x, &y| row[x].total_cmp(&row[y]));
    let cheapest = costs.chunks(columns.len()).filter_map(least).collect();
    (Cost::row_major(rows.len(), columns.len(), costs).expect("costs of this shape"), cheapest)
}

/// Arcs to nearby nodes, and those of the north-west corner rule, which make the masses feasible.
fn sparse(sampler: &mut Sampler, ends: &[Nodes]) -> (Cost<'static>, Vec<usize>) {
    let (supply, demand) = (&ends[0].masses, &ends[1].masses);
    let mut arcs = Vec::new();
    let mut cheapest = Vec::new();
    let mut corner = 0;
    let mut unsent = -demand[0];
    for (row, mass) in supply.iter().enumerate() {
        let mut columns = vec![corner];
        unsent += mass;
        while unsent > 0.0 && corner + 1 < demand.len() {
            corner += 1;
            unsent -= demand[corner];
            columns.push(corner);
        }
        let needed = columns.len();
        while columns.len() < (needed + CANDIDATES).min(demand.len()) {
            let column = sampler.rng.random_range(0..demand.len());
            columns.extend((!columns.contains(&column)).then_some(column));
        }
        let costs = sampler.costs((&ends[0], &[row]), (&ends[1], &columns));
        let mut offered: Vec<(usize, f64)> = columns.into_iter().zip(costs).collect();
        offered[needed..].sort_by(|x, y| x.1.total_cmp(&y.1));
        cheapest.push(offered[needed].0);
        arcs.extend(offered.iter().take(needed + NEAREST).map(|&(k, cost)| (row, k, cost)));
    }
    let arcs = SparseMatrix::from_entries(supply.len(), demand.len(), arcs);
    (Cost::sparse(arcs.expect("distinct arcs")), cheapest)
}
