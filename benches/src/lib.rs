//! The instances that seqot is measured on.

pub mod cliffs;
mod timing;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{Cost, Metric, Points, Problem};
pub use timing::{Reads, median};

/// A chain with its costs and masses in plain arrays.
#[derive(Clone, Debug)]
pub struct Chain {
    /// The number of nodes in each layer.
    pub sizes: Vec<usize>,
    /// The costs of each leg, row by row.
    pub costs: Vec<Vec<f64>>,
    /// The masses of the first layer, with total 1.
    pub supply: Vec<f64>,
    /// The masses of the last layer, with total 1.
    pub demand: Vec<f64>,
}

fn weights(rng: &mut StdRng, nodes: usize) -> Vec<f64> {
    let weights: Vec<f64> = (0..nodes).map(|_| rng.random::<f64>() + 0.1).collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

impl Chain {
    fn with_random_masses(rng: &mut StdRng, sizes: Vec<usize>, costs: Vec<Vec<f64>>) -> Self {
        Self {
            supply: weights(rng, sizes[0]),
            demand: weights(rng, sizes[sizes.len() - 1]),
            sizes,
            costs,
        }
    }

    /// Independent costs in [0, 1).
    pub fn independent(sizes: &[usize], seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let costs = sizes
            .windows(2)
            .map(|ends| (0..ends[0] * ends[1]).map(|_| rng.random()).collect())
            .collect();
        Self::with_random_masses(&mut rng, sizes.to_vec(), costs)
    }

    /// Squared distances between clouds in unit cubes that drift by 0.3 along the chain, scaled so
    /// that the largest is 1.
    pub fn clouds(legs: usize, nodes: usize, dimensions: usize, seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut cloud = |layer: usize| {
            let drift = 0.3 * layer as f64 / legs as f64;
            Points::new(
                dimensions,
                (0..nodes * dimensions).map(|_| rng.random::<f64>() + drift).collect::<Vec<_>>(),
            )
        };
        let layers: Vec<Points> =
            (0..=legs).map(|layer| cloud(layer).expect("finite points")).collect();
        let distances = layers.windows(2).map(|ends| {
            let cost = Cost::between(&ends[0], &ends[1], Metric::SqEuclidean)
                .expect("points of one dimension");
            cost.to_dense().expect("room for the costs")
        });
        let mut costs: Vec<Vec<f64>> = distances.collect();
        let largest = costs.iter().flatten().copied().fold(0.0, f64::max);
        costs.iter_mut().flatten().for_each(|cost| *cost /= largest);
        Self::with_random_masses(&mut rng, vec![nodes; legs + 1], costs)
    }

    /// Integer costs up to a million and uniform masses, as in arXiv 2408.08550.
    fn integer(sizes: &[usize], seed: u64) -> Self {
        let mut chain = Self::independent(sizes, seed);
        chain.costs.iter_mut().flatten().for_each(|cost| *cost = (*cost * 1_000_001.0).floor());
        [&mut chain.supply, &mut chain.demand]
            .into_iter()
            .for_each(|masses| *masses = vec![1.0 / masses.len() as f64; masses.len()]);
        chain
    }

    /// That paper's BChain: legs of 100 x 100.
    pub fn bchain(legs: usize, seed: u64) -> Self {
        Self::integer(&vec![100; legs + 1], seed)
    }

    /// That paper's UChain: legs of 10 x 200 and 200 x 10 by turns.
    pub fn uchain(legs: usize, seed: u64) -> Self {
        Self::integer(&[10, 200].into_iter().cycle().take(legs + 1).collect::<Vec<_>>(), seed)
    }

    /// The problem, borrowing the costs.
    pub fn problem(&self) -> Problem<'_> {
        let legs = self.sizes.windows(2).zip(&self.costs);
        let costs = legs.map(|(ends, costs)| {
            Cost::row_major(ends[0], ends[1], costs).expect("costs of the leg's shape")
        });
        Problem::chain(costs)
            .supply(&self.supply[..])
            .demand(&self.demand[..])
            .build()
            .expect("a valid chain")
    }
}
