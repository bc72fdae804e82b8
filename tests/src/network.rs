//! Random networks with every kind of rule, and their optimum by other means.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use seqot::{Cost, Node, Problem, Solution, SparseMatrix};
use serde::{Deserialize, Serialize};

use crate::MinCostFlow;

/// A leg with its costs row by row, and the `(row, column, lower, capacity)` of some arcs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Block {
    pub(crate) from: Node,
    pub(crate) to: Node,
    pub(crate) columns: usize,
    pub(crate) costs: Vec<f64>,
    pub(crate) bounds: Vec<(usize, usize, f64, f64)>,
    /// 0 for row by row, 1 for column by column, and 2 for sparse.
    pub(crate) layout: u8,
}

/// A network in plain arrays, layer by layer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub(crate) blocks: Vec<Block>,
    pub(crate) supply: Vec<Vec<f64>>,
    pub(crate) demand: Vec<Vec<f64>>,
    pub(crate) capacity: Vec<Vec<f64>>,
    /// Empty for a layer that has none, or altogether.
    #[serde(default)]
    pub(crate) marginal: Vec<Vec<f64>>,
    pub(crate) surplus: bool,
    pub(crate) soft_supply: Option<f64>,
    pub(crate) soft_demand: Option<f64>,
    /// Whether the costs are of any magnitude, so that `spread` is only the size of one of them.
    #[serde(default)]
    pub(crate) wild_costs: bool,
    /// About how far the costs are apart, leaving out fillers and offsets.
    pub spread: f64,
}

impl Network {
    /// Layers of up to `widest` nodes. Shapes, scales, ties, zeros, forbidden arcs and rules all
    /// vary with the seed, and about one in four is infeasible.
    pub fn random(seed: u64, widest: usize) -> Self {
        let rng = &mut StdRng::seed_from_u64(seed);
        let sizes: Vec<usize> =
            (0..rng.random_range(2..=6)).map(|_| rng.random_range(1..=widest)).collect();
        let (last, plain) = (sizes.len() - 1, rng.random_bool(0.3));
        let spread = *[1.0, 1.0, 1e-9, 1e7].choose(rng).unwrap();
        let shift = spread * *[0.0, 0.0, -3.0, 1e4].choose(rng).unwrap();
        let (style, barred) = (rng.random_range(0..4), *[0.0, 0.0, 0.2, 0.5].choose(rng).unwrap());
        let mut places: Vec<_> = (0..last)
            .map(|layer| [(layer, 0..sizes[layer]), (layer + 1, 0..sizes[layer + 1])])
            .collect();
        for _ in 0..if plain { 0 } else { rng.random_range(0..4) } {
            let from = rng.random_range(0..last);
            places.push([from, rng.random_range(from + 1..=last)].map(|layer| {
                let first = rng.random_range(0..sizes[layer]);
                (layer, first..rng.random_range(first + 1..=sizes[layer]))
            }));
        }
        let (unit, bounded) =
            (*[1.0, 1e-6, 1e8].choose(rng).unwrap(), !plain && rng.random_bool(0.25));
        let blocks = places.into_iter().map(|[(from, rows), (to, columns)]| {
            let costs =
                (0..rows.len() * columns.len()).map(|_| match (rng.random::<f64>(), style) {
                    _ if rng.random_bool(barred) => f64::INFINITY,
                    (x, 0) => shift + spread * (3.0 * x).floor(),
                    (x, 1) => shift + spread * (1.001 - x).powi(-2),
                    (x, _) => shift + spread * x,
                });
            let costs: Vec<f64> = costs.collect();
            let limited =
                (0..costs.len()).filter(|&at| bounded && costs[at].is_finite()).filter_map(|at| {
                    let lower = *[0.0, 0.0, 0.0, 0.01 * unit].choose(rng)?;
                    let capacity = lower + unit * *[0.0, 0.05, 0.3, f64::INFINITY].choose(rng)?;
                    rng.random_bool(0.3).then_some((
                        at / columns.len(),
                        at % columns.len(),
                        lower,
                        capacity,
                    ))
                });
            let (bounds, from, to) =
                (limited.collect(), Node::new(from, rows.start), Node::new(to, columns.start));
            Block {
                from,
                to,
                columns: columns.len(),
                costs,
                bounds,
                layout: rng.random_range(0..3),
            }
        });
        let (blocks, surplus) = (blocks.collect(), !plain && rng.random_bool(0.4));
        let extra =
            if surplus { *[0.9, 1.0, 1.0, 1.2, 1.2, 3.0, 3.0].choose(rng).unwrap() } else { 1.0 };
        let [supply, demand] = [(0, extra * unit), (last, unit)].map(|(end, total)| {
            let (anywhere, style) = (!plain && rng.random_bool(0.3), rng.random_range(0..4));
            let mut masses: Vec<Vec<f64>> = sizes.iter().map(|&size| vec![0.0; size]).collect();
            for (layer, masses) in
                masses.iter_mut().enumerate().filter(|(layer, _)| anywhere || *layer == end)
            {
                masses.fill_with(|| match style {
                    _ if layer != end => 0.2 * f64::from(rng.random_bool(0.2)),
                    0 => 1.0,
                    1 => f64::from(rng.random_range(0..3)),
                    2 => 10_f64.powf(rng.random_range(-6.0..0.0)),
                    _ => rng.random(),
                });
            }
            masses[end][0] += f64::from(masses[end][0] == 0.0);
            let sum: f64 = masses.iter().flatten().sum();
            masses.iter_mut().flatten().for_each(|mass| *mass *= total / sum);
            masses
        });
        let limited = if plain { 0.0 } else { *[0.0, 0.5].choose(rng).unwrap() };
        let capacity = sizes.iter().enumerate().map(|(layer, &size)| {
            let limits =
                [0.0, 0.9, 1.5, 2.0, 4.0, f64::INFINITY].map(|share| share * unit / size as f64);
            let limited =
                rng.random_bool(if layer == 0 || layer == last { limited / 5.0 } else { limited });
            (0..size)
                .map(|_| if limited { *limits.choose(rng).unwrap() } else { f64::INFINITY })
                .collect()
        });
        let capacity = capacity.collect();
        Self { blocks, supply, demand, capacity, surplus, spread, ..Self::default() }
    }

    /// Whether any arc has bounds.
    pub fn has_bounds(&self) -> bool {
        self.blocks
            .iter()
            .flat_map(|block| &block.bounds)
            .any(|bound| bound.2 > 0.0 || bound.3.is_finite())
    }

    /// Whether any arc or node is limited, which the min-plus method refuses.
    pub fn has_limits(&self) -> bool {
        self.has_bounds() || self.capacity.iter().flatten().any(|limit| limit.is_finite())
    }

    /// Whether an end is soft, which only the regularised solve allows.
    pub fn is_soft(&self) -> bool {
        self.soft_supply.is_some() || self.soft_demand.is_some()
    }

    /// The problem of a network that is known to [build](Self::build).
    pub fn problem(&self) -> Problem<'static> {
        self.build().unwrap()
    }

    /// The problem, with each leg by rows, by columns or sparse.
    pub fn build(&self) -> Result<Problem<'static>, seqot::Error> {
        let mut builder = Problem::network(self.supply.iter().map(Vec::len).collect::<Vec<_>>());
        for (leg, block) in self.blocks.iter().enumerate() {
            let (rows, columns) = (block.costs.len() / block.columns, block.columns);
            let dense = Cost::row_major(rows, columns, block.costs.clone()).unwrap();
            let cost = match block.layout {
                0 => dense,
                1 => Cost::column_major(rows, columns, dense.transposed().to_dense().unwrap())
                    .unwrap(),
                _ => Cost::sparse(SparseMatrix::from_entries(rows, columns, block.arcs()).unwrap()),
            };
            builder = builder.leg(block.from, block.to, cost).arc_bounds(leg, block.bounds.clone());
        }
        for layer in 0..self.supply.len() {
            if self.supply[layer].iter().any(|&mass| mass > 0.0) {
                builder = builder.supply_at(layer, self.supply[layer].clone());
            }
            if self.demand[layer].iter().any(|&mass| mass > 0.0) {
                builder = builder.demand_at(layer, self.demand[layer].clone());
            }
            if self.capacity[layer].iter().any(|limit| limit.is_finite()) {
                builder = builder.capacity(layer, self.capacity[layer].clone());
            }
        }
        for (layer, masses) in self.marginal.iter().enumerate() {
            if !masses.is_empty() {
                builder = builder.marginal(layer, masses.clone());
            }
        }
        builder
            .surplus(self.surplus)
            .soft_supply(self.soft_supply)
            .soft_demand(self.soft_demand)
            .build()
    }

    pub(crate) fn number(&self, node: Node) -> usize {
        self.supply[..node.layer].iter().map(Vec::len).sum::<usize>() + node.index
    }

    /// The unregularised optimum, or `None` if there is no feasible flow.
    pub fn optimum(&self) -> Option<f64> {
        let [supply, demand, capacity] =
            [&self.supply, &self.demand, &self.capacity].map(|all| all.concat());
        // Node `2 n` is where arcs arrive, and `2 n + 1` where they leave.
        let (mut flow, mut forced) = (MinCostFlow::new(2 * supply.len()), 0.0);
        let dearest = self
            .blocks
            .iter()
            .flat_map(Block::arcs)
            .fold(self.spread, |top, arc| top.max(arc.2.abs()));
        // A bonus on the first units of an arc makes them flow if they can.
        let bonus = 4.0 * dearest * supply.len() as f64;
        for node in 0..supply.len() {
            flow.supply(2 * node, supply[node]);
            flow.arc(2 * node, 2 * node + 1, 0.0, capacity[node]);
            flow.demand(2 * node + 1, demand[node]);
        }
        let mut musts = Vec::new();
        for block in &self.blocks {
            for (j, k, cost) in block.arcs() {
                let (tail, head) =
                    (2 * (self.number(block.from) + j) + 1, 2 * (self.number(block.to) + k));
                let (lower, capacity) = block.bounds_of(j, k);
                flow.arc(tail, head, cost, capacity - lower);
                if lower > 0.0 {
                    musts.push((flow.arc(tail, head, cost - bonus, lower), lower));
                    forced += lower * bonus;
                }
            }
        }
        let cost = flow.solve()? + forced;
        musts.iter().all(|&(arc, lower)| flow.carried(arc) >= lower * (1.0 - 1e-9)).then_some(cost)
    }

    /// Asserts that the plans keep every rule to `tolerance`, and returns their cost and the sum
    /// of `|cost| * flow`.
    #[track_caller]
    pub fn assert_feasible(&self, solution: &Solution<'_>, tolerance: f64) -> (f64, f64) {
        let [supply, demand, capacity] =
            [&self.supply, &self.demand, &self.capacity].map(|all| all.concat());
        let (mut inflow, mut outflow) = (vec![0.0; supply.len()], vec![0.0; supply.len()]);
        let (slack, mut total, mut size) =
            (1.01 * tolerance * demand.iter().sum::<f64>(), 0.0, 0.0);
        for (block, plan) in self.blocks.iter().zip(solution.plans()) {
            for (at, flow) in plan.to_dense().unwrap().into_iter().enumerate() {
                let (j, k) = (at / block.columns, at % block.columns);
                let (lower, capacity) = block.bounds_of(j, k);
                assert!(
                    (lower - slack..=capacity + slack).contains(&flow),
                    "({j}, {k}) carries {flow}"
                );
                outflow[self.number(block.from) + j] += flow;
                inflow[self.number(block.to) + k] += flow;
                let paid = if flow > 0.0 { flow * block.costs[at] } else { 0.0 };
                (total, size) = (total + paid, size + paid.abs());
            }
        }
        for node in 0..supply.len() {
            let used = outflow[node] + demand[node] - inflow[node];
            let least = if self.surplus { 0.0 } else { supply[node] };
            assert!(
                (least - slack..=supply[node] + slack).contains(&used),
                "node {node} uses {used}"
            );
            assert!(
                inflow[node] + used <= capacity[node] + slack,
                "node {node} is over its capacity"
            );
        }
        assert!(
            (total - solution.cost()).abs() <= 1e-10 * size,
            "{total} is not {}",
            solution.cost()
        );
        (total, size)
    }
}

impl Block {
    pub(crate) fn arcs(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let open = self.costs.iter().enumerate().filter(|(_, cost)| cost.is_finite());
        open.map(|(at, &cost)| (at / self.columns, at % self.columns, cost))
    }

    pub(crate) fn bounds_of(&self, j: usize, k: usize) -> (f64, f64) {
        let found = self.bounds.iter().find(|bound| (bound.0, bound.1) == (j, k));
        found.map_or((0.0, f64::INFINITY), |bound| (bound.2, bound.3))
    }
}
