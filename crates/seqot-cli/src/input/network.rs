//! A whole network, from a table of arcs and a table of nodes.

use std::path::Path;

use anyhow::{Context, Result};
use seqot::{Graph, Lane, Mass, Points, Site};

use super::headings::Headings;
use super::names::Index;
use super::nodes::{Files, Nodes};
use super::number::Decimal;
use super::{arcs, masses, transit};
use crate::model::{Leg, Model, Sourced, unnamed_layers};

type MassOf = fn(&Site) -> f64;

const KINDS: [(Mass, MassOf); 3] = [
    (Mass::Supply, |site| site.supply),
    (Mass::Demand, |site| site.demand),
    (Mass::Capacity, |site| site.capacity),
];

pub(super) fn load(
    arcs: &Path,
    nodes: Files<'_>,
    decimal: Option<Decimal>,
    headings: &Headings,
) -> Result<Model> {
    let mut notes = Vec::new();
    let mut nodes = Nodes::read(nodes, decimal, headings, &mut notes)?;
    let given = arcs::table(arcs, decimal, headings, &mut notes)?;
    nodes.add(transit::nodes(&given.table, given.ends, &nodes, &mut notes)?);
    let index = Index::new(&nodes.names);
    let lanes = arcs::read(&given, [&index, &index])?;
    let (mut model, graph) = arrange(&nodes.names, nodes.sites(), lanes, given.table.path())?;
    for (layer, members) in model.layers.iter_mut().zip(graph.layers()) {
        for (mass, given) in &mut layer.masses {
            given.source.clone_from(&nodes.masses[mass].source);
        }
        if let Some(([first, second], on_globe)) = &nodes.places {
            let coordinates: Vec<f64> =
                members.iter().flat_map(|&site| [first[site], second[site]]).collect();
            let source = nodes.names.source.clone();
            layer.points = Points::new(2, coordinates).ok().map(|value| Sourced { value, source });
            layer.on_globe = *on_globe;
        }
    }
    Ok(Model { notes, ..model })
}

/// The layers and legs of named `sites`, and of the `lanes` that were read from `path`.
pub(super) fn arrange(
    names: &Sourced<Vec<String>>,
    sites: Vec<Site>,
    lanes: Vec<Lane>,
    path: &Path,
) -> Result<(Model, Graph)> {
    let source = path.display().to_string();
    let graph = Graph::new(&sites[..], &lanes[..]).context(source.clone())?;
    let mut layers = unnamed_layers(graph.layers().len());
    for (number, (layer, members)) in layers.iter_mut().zip(graph.layers()).enumerate() {
        let sourced = |value| Sourced { value, source: names.source.clone() };
        let of_sites =
            |of: fn(&Site) -> f64| Vec::from_iter(members.iter().map(|&site| of(&sites[site])));
        for (mass, of) in KINDS {
            let is_given = |site: &Site| of(site) != masses::blank(mass);
            // With no masses at all, they would be taken to be uniform.
            let is_stated = number == 0 && mass != Mass::Capacity && !sites.iter().any(is_given);
            if is_stated || members.iter().any(|&site| is_given(&sites[site])) {
                layer.masses.insert(mass, sourced(of_sites(of)));
            }
        }
        layer.costs =
            Some(of_sites(|site| site.cost)).filter(|costs| costs.iter().any(|&cost| cost != 0.0));
        let value = members.iter().map(|&site| names.value[site].clone()).collect();
        layer.names = Some(Sourced { value, source: names.source.clone() });
    }
    // A layer with lanes within it is at neither end.
    let is_end =
        |layer: usize| !graph.legs().any(|(from, to, _)| from.layer == layer && to.layer == layer);
    for (layer, name) in [(0, "sources"), (layers.len() - 1, "sinks")] {
        if is_end(layer) {
            name.clone_into(&mut layers[layer].name);
        }
    }
    let legs = graph.legs().enumerate().map(|(number, (from, to, cost))| {
        let bounds = graph
            .lanes_of(number)
            .map(|(lane, j, k)| (j, k, lanes[lane].lower, lanes[lane].capacity));
        let bounds = bounds.filter(|bound| bound.2 > 0.0 || bound.3.is_finite()).collect();
        Leg {
            first: [from, to],
            cost: cost.clone(),
            bounds,
            is_matrix: false,
            source: source.clone(),
        }
    });
    Ok((Model { layers, legs: legs.collect(), in_blocks: true, notes: Vec::new() }, graph))
}
