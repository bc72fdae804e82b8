//! From the user's files to a [`Model`].

mod arcs;
mod masses;
mod matrix;
mod names;
pub mod npy;
mod number;
mod points;
mod problem_file;
pub mod table;
mod text;

use std::path::Path;

use anyhow::{Result, ensure};
pub use number::Decimal;
use seqot::Mass;

use crate::args::InputArgs;
use crate::model::{Costs, Layer, Model, Sourced};
use crate::options::Options;
use table::Table;

/// A file of numbers in either of its forms.
enum Data {
    Array(npy::Array),
    Table(Table),
}

impl Data {
    /// Tells the forms apart by content, not by name.
    fn read(path: &Path, decimal: Option<Decimal>) -> Result<Self> {
        let bytes = text::Bytes::read(path)?;
        Ok(match bytes.starts_with(npy::MAGIC) {
            true => Self::Array(npy::Array::parse(path, bytes)?),
            false => Self::Table(Table::parse(path, &bytes, decimal)?),
        })
    }
}

fn sourced<T>(value: T, path: &Path) -> Sourced<T> {
    Sourced { value, source: path.display().to_string() }
}

fn unnamed_layers(count: usize) -> Vec<Layer> {
    (0..count).map(|layer| Layer { name: format!("layer{layer}"), ..Layer::default() }).collect()
}

/// The model, and the settings of its problem file if it has one.
pub fn load(args: &InputArgs) -> Result<(Model, Options)> {
    let (mut model, options) = match &args.problem {
        Some(path) => problem_file::load(path, args)?,
        None if args.points.is_empty() => (from_costs(args)?, Options::default()),
        None => (from_points(args)?, Options::default()),
    };
    let last = model.layers.len() - 1;
    for (path, mass, layer) in [(&args.supply, Mass::Supply, 0), (&args.demand, Mass::Demand, last)]
    {
        if let Some(path) = path {
            masses::read(Data::read(path, args.decimal)?, path, mass, &mut model.layers[layer])?;
        }
    }
    for (number, layer) in model.layers.iter().enumerate() {
        let misplaced = layer
            .supply
            .as_ref()
            .filter(|_| number > 0)
            .or(layer.demand.as_ref().filter(|_| number < last));
        if let Some(Sourced { source, .. }) = misplaced {
            anyhow::bail!(
                "{source}: only the first layer has a supply, and only the last a demand"
            );
        }
    }
    Ok((model, options))
}

fn from_costs(args: &InputArgs) -> Result<Model> {
    let mut model = Model { layers: unnamed_layers(args.cost.len() + 1), legs: Vec::new() };
    for (leg, path) in args.cost.iter().enumerate() {
        let ends = model.layers.get_disjoint_mut([leg, leg + 1])?;
        model.legs.push(sourced(
            Costs::Given(matrix::read(Data::read(path, args.decimal)?, ends)?),
            path,
        ));
    }
    Ok(model)
}

fn from_points(args: &InputArgs) -> Result<Model> {
    ensure!(args.points.len() > 1, "give --points at least twice: once for each layer");
    let (mut layers, metric) = (unnamed_layers(args.points.len()), args.metric.unwrap_or_default());
    let columns = points::Columns {
        on_globe: metric == seqot::Metric::Haversine,
        ..points::Columns::default()
    };
    let mut axes = Vec::new();
    for (path, layer) in args.points.iter().zip(&mut layers) {
        points::read(Data::read(path, args.decimal)?, path, &columns, &mut axes, layer)?;
    }
    let legs = args.points.windows(2).map(|ends| Sourced {
        value: Costs::Distances { metric, rate: 1.0 },
        source: format!("{} to {}", ends[0].display(), ends[1].display()),
    });
    Ok(Model { layers, legs: legs.collect() })
}
