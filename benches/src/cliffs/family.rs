//! Kinds of data: where the nodes of a layer lie, and what they weigh.

use std::f64::consts::{PI, TAU};

use rand::Rng;
use rand::rngs::StdRng;
use seqot::{Cost, Metric, Points};

const TOWNS: &str = include_str!("../../../examples/freight/towns.csv");
const CLUSTERS: usize = 8;
const CLUSTER_SPREAD: f64 = 0.02;
/// The places that duplicates are drawn from, along each axis.
const LATTICE: u32 = 6;
const DISTINCT_COSTS: u32 = 10;
const HIGH_DIMENSION: usize = 50;
/// The deviation of the logarithms of skewed masses. A thousand of them span eight orders of magnitude.
const SKEW: f64 = 3.0;

/// Unless it says otherwise, a family has squared distances in the plane and equal masses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Points in the unit square.
    Uniform,
    /// Eight tight clusters, in other proportions in each layer.
    Clusters,
    /// Cauchy coordinates.
    Tails,
    /// Independent whole costs from 1 to 10.
    Ties,
    /// Points at 36 places.
    Duplicates,
    /// Uniform points with log-normal masses.
    Skewed,
    /// Points around the towns of the freight example, with their populations and great-circle distances.
    Towns,
    /// Normal points in 50 dimensions.
    Dimensions,
}

/// The nodes of one layer.
pub(super) struct Nodes {
    dimensions: usize,
    coordinates: Vec<f64>,
    /// With total 1.
    pub masses: Vec<f64>,
}

/// Draws the layers of one network.
pub(super) struct Sampler {
    family: Family,
    centres: Vec<[f64; 2]>,
    /// The latitude, longitude and population of each.
    towns: Vec<(f64, f64, f64)>,
    pub rng: StdRng,
}

fn normal(rng: &mut StdRng) -> f64 {
    let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
    radius * (TAU * rng.random::<f64>()).cos()
}

impl Family {
    /// Every family.
    pub const ALL: [Self; 8] = [
        Self::Uniform,
        Self::Clusters,
        Self::Tails,
        Self::Ties,
        Self::Duplicates,
        Self::Skewed,
        Self::Towns,
        Self::Dimensions,
    ];
}

impl Sampler {
    pub fn new(family: Family, mut rng: StdRng) -> Self {
        let centres = (0..CLUSTERS).map(|_| rng.random()).collect();
        let rows = csv::Reader::from_reader(TOWNS.as_bytes()).into_deserialize();
        let towns = rows.map(|row| {
            let (_, latitude, longitude, population): (String, f64, f64, f64) =
                row.expect("the example's towns");
            (latitude, longitude, population)
        });
        Self { family, centres, towns: towns.collect(), rng }
    }

    pub fn layer(&mut self, size: usize) -> Nodes {
        let mut borders: Vec<f64> = (1..CLUSTERS).map(|_| self.rng.random()).collect();
        borders.sort_by(f64::total_cmp);
        let (points, masses): (Vec<Vec<f64>>, Vec<f64>) =
            (0..size).map(|_| self.node(&borders)).unzip();
        let total: f64 = masses.iter().sum();
        Nodes {
            dimensions: points[0].len(),
            coordinates: points.concat(),
            masses: masses.iter().map(|mass| mass / total).collect(),
        }
    }

    /// A point and its mass. `borders` cut the unit interval into the shares of the clusters.
    fn node(&mut self, borders: &[f64]) -> (Vec<f64>, f64) {
        let rng = &mut self.rng;
        let uniform: [f64; 2] = rng.random();
        let point = match self.family {
            Family::Uniform | Family::Ties => uniform,
            Family::Clusters => self.centres[borders.partition_point(|&x| x < uniform[0])]
                .map(|centre| centre + CLUSTER_SPREAD * normal(rng)),
            Family::Tails => uniform.map(|x| (PI * (x - 0.5)).tan()),
            Family::Duplicates => uniform.map(|x| (x * f64::from(LATTICE)).floor()),
            Family::Skewed => return (uniform.into(), (SKEW * normal(rng)).exp()),
            Family::Towns => {
                let (latitude, longitude, population) =
                    self.towns[rng.random_range(0..self.towns.len())];
                // A tenth of a degree is about the size of a town.
                return (
                    vec![latitude + 0.1 * uniform[0], longitude + 0.1 * uniform[1]],
                    population,
                );
            }
            Family::Dimensions => return ((0..HIGH_DIMENSION).map(|_| normal(rng)).collect(), 1.0),
        };
        (point.into(), 1.0)
    }

    /// The costs between some nodes of two layers, row by row.
    pub fn costs(&mut self, from: (&Nodes, &[usize]), to: (&Nodes, &[usize])) -> Vec<f64> {
        if self.family == Family::Ties {
            let cost = |_| f64::from(self.rng.random_range(1..=DISTINCT_COSTS));
            return (0..from.1.len() * to.1.len()).map(cost).collect();
        }
        let metric =
            if self.family == Family::Towns { Metric::Haversine } else { Metric::SqEuclidean };
        let [from, to] = [from, to].map(|(nodes, chosen)| nodes.points(chosen));
        Cost::between(&from, &to, metric).and_then(|cost| cost.to_dense()).expect("valid points")
    }
}

impl Nodes {
    fn points(&self, chosen: &[usize]) -> Points<'static> {
        let point = |&node: &usize| &self.coordinates[node * self.dimensions..][..self.dimensions];
        let coordinates: Vec<f64> = chosen.iter().flat_map(point).copied().collect();
        Points::new(self.dimensions, coordinates).expect("finite points")
    }
}
