//! The files of a result.

use std::io::{self, Write};

use anyhow::Result;
use npyz::WriterBuilder;
use seqot::{Plan, Solution};
use serde::{Deserialize, Serialize};

use super::Outcome;
use super::rows::{Cell, Table};
use crate::model::Model;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// flows.csv and nodes.csv
    #[default]
    Csv,
    /// potential_0.npy and on; plan_0.npy and on for legs given as matrices, arcs_0.npy for sparse plans of others
    Npy,
}

#[derive(Clone, Copy, Debug)]
pub enum File {
    Flows,
    Nodes,
    Potential(usize),
    Toll(usize),
    Arcs(usize),
    Plan(usize),
}

impl File {
    /// The files that a result for `model` may have.
    pub fn all(format: Format, model: &Model) -> Vec<Self> {
        if format == Format::Csv {
            return vec![Self::Flows, Self::Nodes];
        }
        let layers = 0..model.layers.len();
        let legs = model.legs.iter().enumerate();
        let tolls =
            layers.clone().filter(|&layer| model.layers[layer].is_limited()).map(Self::Toll);
        let plans = legs.map(
            |(number, leg)| if leg.is_matrix { Self::Plan(number) } else { Self::Arcs(number) },
        );
        layers.map(Self::Potential).chain(tolls).chain(plans).collect()
    }

    /// Whether `solution` has this. A dense plan between points follows from the potentials, and
    /// need not fit on any disk.
    pub fn belongs_to(self, solution: &Solution<'_>) -> bool {
        match self {
            _ if solution.plans().is_empty() => false,
            Self::Arcs(leg) => {
                solution.plans()[leg].is_sparse()
                    || solution.problem().legs()[leg].cost().is_sparse()
            }
            _ => true,
        }
    }

    pub fn name(self) -> String {
        match self {
            Self::Flows => "flows.csv".to_owned(),
            Self::Nodes => "nodes.csv".to_owned(),
            Self::Potential(layer) => format!("potential_{layer}.npy"),
            Self::Toll(layer) => format!("toll_{layer}.npy"),
            Self::Arcs(leg) => format!("arcs_{leg}.npy"),
            Self::Plan(leg) => format!("plan_{leg}.npy"),
        }
    }

    /// Whether a result could have a file of this name.
    pub fn is_name(name: &str) -> bool {
        let number = name.trim_matches(|c: char| !c.is_ascii_digit()).parse().unwrap_or(0);
        [
            Self::Flows,
            Self::Nodes,
            Self::Potential(number),
            Self::Toll(number),
            Self::Arcs(number),
            Self::Plan(number),
        ]
        .iter()
        .any(|file| file.name() == name)
    }

    pub fn write(self, outcome: &Outcome<'_>, out: impl Write) -> Result<()> {
        match self {
            Self::Flows => table(Table::Lanes, outcome, out),
            Self::Nodes => table(Table::Nodes, outcome, out),
            Self::Potential(layer) => vector(&outcome.solution.potentials()[layer], out),
            Self::Toll(layer) => vector(&outcome.solution.tolls()[layer], out),
            Self::Arcs(leg) => {
                let flows = outcome.solution.plans()[leg].to_sparse(0.0);
                let mut array = begin_npy(&[flows.parts().2.len(), 3], out)?;
                array
                    .extend(flows.entries().flat_map(|(j, k, flow)| [j as f64, k as f64, flow]))?;
                Ok(array.finish()?)
            }
            Self::Plan(leg) => plan(&outcome.solution.plans()[leg], out),
        }
    }
}

fn begin_npy<W: Write>(shape: &[usize], out: W) -> io::Result<npyz::NpyWriter<f64, W>> {
    let shape: Vec<u64> = shape.iter().map(|&len| len as u64).collect();
    npyz::WriteOptions::new().default_dtype().shape(&shape).writer(out).begin_nd()
}

fn vector(values: &[f64], out: impl Write) -> Result<()> {
    let mut array = begin_npy(&[values.len()], out)?;
    array.extend(values.iter().copied())?;
    Ok(array.finish()?)
}

/// Streams the plan, which is never whole in memory.
fn plan(plan: &Plan<'_>, out: impl Write) -> Result<()> {
    let (rows, columns) = plan.shape();
    let mut array = begin_npy(&[rows, columns], out)?;
    let mut next = 0;
    plan.try_for_each(|j, k, flow| {
        let zeros = j * columns + k - std::mem::replace(&mut next, j * columns + k + 1);
        array.extend(std::iter::repeat_n(0.0, zeros).chain([flow]))
    })?;
    array.extend(std::iter::repeat_n(0.0, rows * columns - next))?;
    Ok(array.finish()?)
}

/// A name that a spreadsheet would run as a formula gets the apostrophe that marks text.
fn mark_as_text(cell: &mut Cell<'_>) {
    if let Cell::Text(name) = cell
        && name.trim_start().starts_with(['=', '+', '-', '@'])
    {
        name.to_mut().insert(0, '\'');
    }
}

fn table(table: Table, outcome: &Outcome<'_>, out: impl Write) -> Result<()> {
    let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(out);
    writer.write_record(table.headings())?;
    table.try_for_each_row(outcome, |cells| {
        cells.iter_mut().for_each(mark_as_text);
        Ok(writer.serialize(cells)?)
    })?;
    Ok(writer.flush()?)
}
