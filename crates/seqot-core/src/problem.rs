//! A problem is nodes and legs.

use std::ops::Range;
use std::sync::Arc;

use crate::{Cost, Error, MAX_NODES, Mass};

/// Totals that differ by no more than this share differ by rounding alone.
const ROUNDING: f64 = 1e-6;

/// A node, by its layer and its place in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node {
    /// The layer, from 0.
    pub layer: usize,
    /// The place in the layer, from 0.
    pub index: usize,
}

/// A block of costs from one run of nodes to a run in a later layer.
#[derive(Clone, Debug)]
pub struct Leg<'a> {
    pub(crate) cost: Cost<'a>,
    /// The nodes of the rows and of the columns, numbered across all layers.
    pub(crate) from: Range<usize>,
    pub(crate) to: Range<usize>,
    first: (Node, Node),
}

impl<'a> Leg<'a> {
    /// The costs.
    pub fn cost(&self) -> &Cost<'a> {
        &self.cost
    }

    /// The node of a row.
    pub fn tail(&self, row: usize) -> Node {
        Node { index: self.first.0.index + row, ..self.first.0 }
    }

    /// The node of a column.
    pub fn head(&self, column: usize) -> Node {
        Node { index: self.first.1.index + column, ..self.first.1 }
    }

    pub(crate) fn layers(&self) -> (usize, usize) {
        (self.first.0.layer, self.first.1.layer)
    }
}

#[derive(Debug)]
struct Network<'a> {
    /// The first node of each layer, and then the number of nodes.
    starts: Vec<usize>,
    legs: Vec<Leg<'a>>,
    net_supply: Vec<f64>,
    mass: f64,
}

/// Layers of nodes, the legs between them, and the masses to move. A clone is cheap.
///
/// Shapes and masses are checked here. Costs are checked by the first pass of a solve, which
/// reads them anyway.
///
/// ```
/// use seqot_core::{Cost, Problem};
///
/// let to_hubs = Cost::row_major(1, 2, vec![4.0, 1.0])?;
/// let to_shops = Cost::row_major(2, 2, vec![1.0, 1.0, 2.0, 6.0])?;
/// let problem = Problem::chain([to_hubs, to_shops]).supply([30.0]).demand([10.0, 20.0]).build()?;
/// assert_eq!(problem.layer_sizes().collect::<Vec<_>>(), [1, 2, 2]);
/// # Ok::<(), seqot_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem<'a>(Arc<Network<'a>>);

impl<'a> Problem<'a> {
    /// Starts a chain: leg `i` leads from layer `i` to layer `i + 1`.
    pub fn chain(costs: impl IntoIterator<Item = Cost<'a>>) -> ProblemBuilder<'a> {
        ProblemBuilder {
            costs: costs.into_iter().collect(),
            supply: None,
            demand: None,
            normalize: false,
        }
    }

    /// The legs, in order of the layer that they leave.
    pub fn legs(&self) -> &[Leg<'a>] {
        &self.0.legs
    }

    /// The number of nodes in each layer.
    pub fn layer_sizes(&self) -> impl ExactSizeIterator<Item = usize> + '_ {
        self.layers().map(|nodes| nodes.len())
    }

    /// The total that moves, in the caller's units.
    pub fn mass(&self) -> f64 {
        self.0.mass
    }

    pub(crate) fn layers(
        &self,
    ) -> impl ExactSizeIterator<Item = Range<usize>> + DoubleEndedIterator + '_ {
        self.0.starts.windows(2).map(|pair| pair[0]..pair[1])
    }

    pub(crate) fn layer(&self, layer: usize) -> Range<usize> {
        self.0.starts[layer]..self.0.starts[layer + 1]
    }

    /// The numbers of the legs that leave `layer`.
    pub(crate) fn legs_from(&self, layer: usize) -> Range<usize> {
        let before = |layer| self.legs().partition_point(|leg| leg.layers().0 < layer);
        before(layer)..before(layer + 1)
    }

    pub(crate) fn nodes(&self) -> usize {
        self.0.net_supply.len()
    }

    pub(crate) fn node(&self, number: usize) -> Node {
        let layer = self.0.starts.partition_point(|&start| start <= number) - 1;
        Node { layer, index: number - self.0.starts[layer] }
    }

    /// Supply less demand at each node, as shares of the mass.
    pub(crate) fn net_supply(&self) -> &[f64] {
        &self.0.net_supply
    }

    /// How many costs one read of every leg visits.
    pub(crate) fn entries(&self) -> usize {
        self.legs().iter().fold(0, |sum, leg| sum.saturating_add(leg.cost.entries()))
    }
}

/// A [`Problem`] that still takes its masses.
#[derive(Clone, Debug)]
#[must_use]
pub struct ProblemBuilder<'a> {
    costs: Vec<Cost<'a>>,
    supply: Option<Vec<f64>>,
    demand: Option<Vec<f64>>,
    normalize: bool,
}

impl<'a> ProblemBuilder<'a> {
    /// What each node of the first layer sends. Left out, it is uniform with total 1.
    pub fn supply(self, masses: impl Into<Vec<f64>>) -> Self {
        Self { supply: Some(masses.into()), ..self }
    }

    /// What each node of the last layer takes. Left out, it is uniform with total 1.
    pub fn demand(self, masses: impl Into<Vec<f64>>) -> Self {
        Self { demand: Some(masses.into()), ..self }
    }

    /// Scales supply and demand to total 1 each, where totals that differ would be an error.
    pub fn normalize(self, normalize: bool) -> Self {
        Self { normalize, ..self }
    }

    /// Checks shapes and masses.
    pub fn build(self) -> Result<Problem<'a>, Error> {
        let first = self.costs.first().ok_or(Error::NoLegs)?;
        let mut starts = vec![0, first.shape().0];
        let mut legs = Vec::with_capacity(self.costs.len());
        for (leg, cost) in self.costs.into_iter().enumerate() {
            let ((rows, columns), from) = (cost.shape(), starts[leg]..starts[leg + 1]);
            if rows == 0 || columns == 0 {
                return Err(Error::EmptyLayer { leg, rows, columns });
            }
            if rows != from.len() {
                return Err(Error::LegsDoNotMeet { leg, rows, columns: from.len() });
            }
            let to = from.end..from.end.saturating_add(columns);
            if to.end > MAX_NODES {
                return Err(Error::Unsupported(format!(
                    "a problem may have at most {MAX_NODES} nodes"
                )));
            }
            starts.push(to.end);
            let first = (Node { layer: leg, index: 0 }, Node { layer: leg + 1, index: 0 });
            legs.push(Leg { cost, from, to, first });
        }
        let (sources, sinks) = (legs[0].from.clone(), legs[legs.len() - 1].to.clone());
        let (supplied, supply) = shares(Mass::Supply, self.supply, sources.len())?;
        let (demanded, demand) = shares(Mass::Demand, self.demand, sinks.len())?;
        if !self.normalize && (supply - demand).abs() > ROUNDING * supply.max(demand) {
            return Err(Error::TotalsDiffer { supply, demand });
        }
        let mut net_supply = supplied;
        net_supply.resize(sinks.start, 0.0);
        net_supply.extend(demanded.iter().map(|share| -share));
        let mass = if self.normalize { 1.0 } else { supply };
        Ok(Problem(Arc::new(Network { starts, legs, net_supply, mass })))
    }
}

/// The masses as shares of their total, and that total.
fn shares(mass: Mass, given: Option<Vec<f64>>, nodes: usize) -> Result<(Vec<f64>, f64), Error> {
    let Some(mut values) = given else { return Ok((vec![1.0 / nodes as f64; nodes], 1.0)) };
    if values.len() != nodes {
        return Err(Error::MassCount { mass, given: values.len(), nodes });
    }
    if let Some(index) = values.iter().position(|value| !(value.is_finite() && *value >= 0.0)) {
        return Err(Error::InvalidMass { mass, index, value: values[index] });
    }
    let total = crate::sum::compensated(values.iter().copied());
    if !total.is_normal() {
        return Err(Error::InvalidTotal { mass, total });
    }
    values.iter_mut().for_each(|value| *value /= total);
    Ok((values, total))
}
