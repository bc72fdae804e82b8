//! From the user's files to a [`Model`].

mod arcs;
mod columns;
mod damage;
mod data;
mod delimited;
mod dimacs;
mod flags;
mod format;
mod grid;
mod headings;
mod image;
mod masses;
mod names;
mod network;
mod nodes;
pub mod npy;
mod number;
mod points;
mod problem_file;
mod table;
mod tableau;
mod text;
mod transit;
mod vocabulary;
mod workbook;

use std::path::Path;

use anyhow::{Result, bail, ensure};
use data::Data;
pub use data::read_table;
pub use flags::InputArgs;
use headings::{Headings, Role};
use seqot::Mass;

use crate::model::{Leg, Model, unnamed_layers};
use crate::options::Options;

/// The model, and the settings of its problem file if it has one.
pub fn load(args: &InputArgs) -> Result<(Model, Options)> {
    let mut headings = Headings::new(&args.column, !args.no_margins);
    let (mut model, options) = match (&args.problem, &args.arcs) {
        (Some(path), _) => problem_file::load(path, args, &mut headings)?,
        (_, Some(arcs)) => (from_arcs(arcs, args, &headings)?, Options::default()),
        _ if !args.grid.is_empty() => (grid::load(args)?, Options::default()),
        _ if args.points.is_empty() => (from_costs(args, &headings)?, Options::default()),
        _ => (from_points(args, &headings)?, Options::default()),
    };
    if args.arcs.is_none() {
        read_ends(args, &headings, &mut model)?;
    }
    headings.require_all_found()?;
    tableau::ask_open_questions(&model)?;
    tableau::read_capacities_as_masses(&mut model)?;
    model.notes.extend(masses::uniform_note(&model.layers));
    Ok((model, options))
}

/// Gives the ends of a chain the masses of `--supply` and `--demand`.
fn read_ends(args: &InputArgs, headings: &Headings, model: &mut Model) -> Result<()> {
    let last = model.layers.len() - 1;
    for (path, mass, layer) in [(&args.supply, Mass::Supply, 0), (&args.demand, Mass::Demand, last)]
    {
        let Some(path) = path else { continue };
        let layer = &mut model.layers[layer];
        model.notes.extend(layer.masses.get(&mass).map(|earlier| {
            format!("--{mass} takes the place of the {mass} in {}", earlier.source)
        }));
        let data = Data::read(path, &mass.to_string(), args.decimal)?;
        masses::read(data, path, mass, headings, layer)?;
    }
    Ok(())
}

fn from_arcs(arcs: &Path, args: &InputArgs, headings: &Headings) -> Result<Model> {
    let nodes = match (&args.nodes, &args.supply, &args.demand) {
        (Some(nodes), ..) => nodes::Files::Table(nodes),
        (_, Some(supply), Some(demand)) => nodes::Files::Ends([supply, demand]),
        (None, None, None) => return dimacs::load(arcs),
        _ => bail!("--arcs needs --nodes, or both --supply and --demand"),
    };
    network::load(arcs, nodes, args.decimal, headings)
}

fn from_costs(args: &InputArgs, headings: &Headings) -> Result<Model> {
    let mut model = Model { layers: unnamed_layers(args.cost.len() + 1), ..Model::default() };
    for (leg, path) in args.cost.iter().enumerate() {
        let ends = model.layers.get_disjoint_mut([leg, leg + 1])?;
        let data = Data::read(path, "cost", args.decimal)?;
        let cost = tableau::read(data, ends, headings, &mut model.notes)?;
        model.legs.push(Leg::matrix([leg, leg + 1], cost, path.display().to_string()));
    }
    Ok(model)
}

fn from_points(args: &InputArgs, headings: &Headings) -> Result<Model> {
    ensure!(args.points.len() > 1, "give --points at least twice: once for each layer");
    let mut layers = unnamed_layers(args.points.len());
    let metric = args.metric.unwrap_or_default();
    let columns = points::Columns {
        on_globe: metric == seqot::Metric::Haversine,
        metric_assumed: args.metric.is_none(),
        ..points::Columns::default()
    };
    let mut axes = Vec::new();
    let last = layers.len() - 1;
    for (number, (path, layer)) in args.points.iter().zip(&mut layers).enumerate() {
        let chosen = |role, applies: bool| applies.then(|| headings.insisted(role)).flatten();
        let masses = [
            chosen(Role::Supply, number == 0 && args.supply.is_none()),
            chosen(Role::Demand, number == last && args.demand.is_none()),
            chosen(Role::Capacity, 0 < number && number < last),
            None,
        ];
        let columns = points::Columns { names: chosen(Role::Name, true), masses, ..columns };
        let data = Data::read(path, "points", args.decimal)?;
        ensure!(
            matches!(data, Data::Table(_)) || columns.masses.iter().all(Option::is_none),
            "{}: an array has no headings for --column to name",
            path.display()
        );
        points::read(data, path, &columns, &mut axes, layer)?;
    }
    let legs = args.points.windows(2).enumerate().map(|(leg, ends)| {
        let source = format!("{} to {}", ends[0].display(), ends[1].display());
        Leg::distances(&layers, [leg, leg + 1], metric, 1.0, source)
    });
    Ok(Model { legs: legs.collect::<Result<_>>()?, layers, ..Model::default() })
}
