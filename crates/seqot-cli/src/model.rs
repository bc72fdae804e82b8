//! A problem as the user gave it: with names, and with the file that each part came from.

use std::borrow::Cow;

use anyhow::{Context, Result, anyhow, bail};
use seqot::{Cost, Error, Mass, Metric, Node, Points, Problem};

/// Distances over more coordinates than this are quicker to store than to compute at each read.
const CHEAP_DIMENSIONS: usize = 4;

/// A value, and where it came from in words for a message.
pub struct Sourced<T> {
    pub value: T,
    pub source: String,
}

#[derive(Default)]
pub struct Layer {
    pub name: String,
    pub names: Option<Sourced<Vec<String>>>,
    pub points: Option<Sourced<Points<'static>>>,
    pub supply: Option<Sourced<Vec<f64>>>,
    pub demand: Option<Sourced<Vec<f64>>>,
}

pub enum Costs {
    Given(Cost<'static>),
    /// `rate` times the distance between the layers' points.
    Distances {
        metric: Metric,
        rate: f64,
    },
}

/// A chain: leg `i` leads from layer `i` to layer `i + 1`.
pub struct Model {
    pub layers: Vec<Layer>,
    pub legs: Vec<Sourced<Costs>>,
}

impl Model {
    /// The name of a node, or one made from its place.
    pub fn name(&self, node: Node) -> Cow<'_, str> {
        let layer = &self.layers[node.layer];
        match layer.names.as_ref().and_then(|names| names.value.get(node.index)) {
            Some(name) => name.into(),
            None => format!("{}_{}", layer.name, node.index).into(),
        }
    }

    pub fn problem(&self, normalize: bool, memory: usize) -> Result<Problem<'static>> {
        let mut room = memory / 2;
        let costs = (0..self.legs.len())
            .map(|leg| self.cost(leg, &mut room))
            .collect::<Result<Vec<_>>>()?;
        let mut builder = Problem::chain(costs).normalize(normalize);
        if let Some(supply) = self.masses(Mass::Supply) {
            builder = builder.supply(&supply.value[..]);
        }
        if let Some(demand) = self.masses(Mass::Demand) {
            builder = builder.demand(&demand.value[..]);
        }
        let problem = builder.build().map_err(|error| self.explain(error))?;
        for (number, (layer, nodes)) in self.layers.iter().zip(problem.layer_sizes()).enumerate() {
            if let Some(Sourced { value, source }) =
                layer.names.as_ref().filter(|names| names.value.len() != nodes)
            {
                let leg = &self.legs[number.min(self.legs.len() - 1)].source;
                bail!("{source} names {} nodes, but {leg} has costs for {nodes}", value.len());
            }
        }
        Ok(problem)
    }

    /// The costs of a leg. Distances that are slow to compute are stored while there is `room`.
    fn cost(&self, leg: usize, room: &mut usize) -> Result<Cost<'static>> {
        let (metric, rate) = match &self.legs[leg].value {
            Costs::Given(cost) => return Ok(cost.clone()),
            Costs::Distances { metric, rate } => (*metric, *rate),
        };
        let [from, to] = [leg, leg + 1].map(|layer| {
            let Layer { name, points, .. } = &self.layers[layer];
            let points = points
                .as_ref()
                .with_context(|| format!("layer {name:?} has no points to take distances from"))?;
            points.value.check(metric).context(points.source.clone())?;
            anyhow::Ok(&points.value)
        });
        let from = from?;
        let cost = Cost::between_at_rate(from, to?, metric, rate)
            .context(self.legs[leg].source.clone())?;
        let slow = metric == Metric::Haversine || from.shape().1 > CHEAP_DIMENSIONS;
        let Some(left) =
            room.checked_sub(cost.entries().saturating_mul(size_of::<f64>())).filter(|_| slow)
        else {
            return Ok(cost);
        };
        *room = left;
        Ok(Cost::row_major(cost.shape().0, cost.shape().1, cost.to_dense()?)?)
    }

    fn end(&self, mass: Mass) -> usize {
        if mass == Mass::Supply { 0 } else { self.layers.len() - 1 }
    }

    fn masses(&self, mass: Mass) -> Option<&Sourced<Vec<f64>>> {
        let layer = &self.layers[self.end(mass)];
        if mass == Mass::Supply { layer.supply.as_ref() } else { layer.demand.as_ref() }
    }

    /// An error of the library, in terms of the user's files, names and flags.
    pub fn explain(&self, error: Error) -> anyhow::Error {
        let file = |leg: usize| &self.legs[leg].source;
        let of = |mass| {
            self.masses(mass).map_or("left out, so uniform with total 1", |masses| &masses.source)
        };
        let named = |layer: usize, index| match self.layers[layer].names {
            Some(_) => format!(" ({})", self.name(Node { layer, index })),
            None => String::new(),
        };
        match error {
            Error::InvalidCost { leg, row, column, value, .. } => anyhow!(
                "{}: the cost at row {row}{}, column {column}{} is {value} (counting from 0); \
                 a cost is a number, or inf for no arc",
                file(leg),
                named(leg, row),
                named(leg + 1, column),
            ),
            Error::LegsDoNotMeet { leg, rows, columns, .. } => {
                anyhow!(
                    "the legs do not meet: {} has {columns} columns, but {} has {rows} rows",
                    file(leg - 1),
                    file(leg)
                )
            }
            Error::EmptyLayer { leg, .. } => anyhow!("{}: {error}", file(leg)),
            Error::InvalidMass { mass, index, .. } => {
                anyhow!("{}{}: {error}", of(mass), named(self.end(mass), index))
            }
            Error::MassCount { mass, .. } | Error::InvalidTotal { mass, .. } => {
                anyhow!("{}: {error}", of(mass))
            }
            Error::TotalsDiffer { supply, demand, .. } => anyhow!(
                "the supply totals {} ({}) but the demand totals {} ({}); use --normalize to scale both to 1",
                crate::output::figure(supply),
                of(Mass::Supply),
                crate::output::figure(demand),
                of(Mass::Demand),
            ),
            _ => error.into(),
        }
    }
}
