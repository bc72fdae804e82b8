//! The files of a result.

use std::borrow::Cow;
use std::io::{self, Write};

use anyhow::Result;
use npyz::WriterBuilder;
use seqot::{Node, Plan};
use serde::{Deserialize, Serialize};

use super::Outcome;
use crate::model::{Costs, Model};

/// A regularised plan is positive everywhere. `flows.csv` leaves out flows that together come to
/// at most this share of their leg.
const LEFT_OUT: f64 = 1e-12;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// flows.csv and nodes.csv
    #[default]
    Csv,
    /// potential_0.npy and on, and plan_0.npy and on for legs given as matrices
    Npy,
}

#[derive(Clone, Copy, Debug)]
pub enum File {
    Flows,
    Nodes,
    Potential(usize),
    Plan(usize),
}

impl File {
    /// The files of a result for `model`.
    pub fn all(format: Format, model: &Model) -> Vec<Self> {
        let dense = |&leg: &usize| matches!(&model.legs[leg].value, Costs::Given(cost) if !cost.is_sparse());
        let plans = (0..model.legs.len()).filter(dense).map(Self::Plan);
        match format {
            Format::Csv => vec![Self::Flows, Self::Nodes],
            Format::Npy => (0..model.layers.len()).map(Self::Potential).chain(plans).collect(),
        }
    }

    pub fn name(self) -> String {
        match self {
            Self::Flows => "flows.csv".to_owned(),
            Self::Nodes => "nodes.csv".to_owned(),
            Self::Potential(layer) => format!("potential_{layer}.npy"),
            Self::Plan(leg) => format!("plan_{leg}.npy"),
        }
    }

    /// Whether a result could have a file of this name.
    pub fn is_name(name: &str) -> bool {
        let number = name.trim_matches(|c: char| !c.is_ascii_digit()).parse().unwrap_or(0);
        [Self::Flows, Self::Nodes, Self::Potential(number), Self::Plan(number)]
            .iter()
            .any(|file| file.name() == name)
    }

    pub fn write(self, outcome: &Outcome<'_>, out: impl Write) -> Result<()> {
        match self {
            Self::Flows => flows(outcome, out),
            Self::Nodes => nodes(outcome, out),
            Self::Potential(layer) => {
                let potentials = &outcome.solution.potentials()[layer];
                let mut array = begin_npy(&[potentials.len()], out)?;
                array.extend(potentials.iter().copied())?;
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

/// Streams the plan, which is never whole in memory.
fn plan(plan: &Plan<'_>, out: impl Write) -> Result<()> {
    let (rows, columns) = plan.shape();
    let (mut array, mut next) = (begin_npy(&[rows, columns], out)?, 0);
    plan.try_for_each(|j, k, flow| {
        let zeros = j * columns + k - std::mem::replace(&mut next, j * columns + k + 1);
        array.extend(std::iter::repeat_n(0.0, zeros).chain([flow]))
    })?;
    array.extend(std::iter::repeat_n(0.0, rows * columns - next))?;
    Ok(array.finish()?)
}

/// A name that a spreadsheet would run as a formula gets the apostrophe that marks text.
fn as_text(name: Cow<'_, str>) -> Cow<'_, str> {
    if name.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{name}").into()
    } else {
        name
    }
}

fn flows(Outcome { model, solution, .. }: &Outcome<'_>, out: impl Write) -> Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["from", "to", "flow", "leg"])?;
    for (number, (leg, plan)) in solution.problem().legs().iter().zip(solution.plans()).enumerate()
    {
        let least = solution
            .epsilon()
            .map_or(0.0, |_| LEFT_OUT * solution.problem().mass() / leg.cost().entries() as f64);
        plan.try_for_each(|j, k, flow| match flow > least {
            true => table.serialize((
                as_text(model.name(leg.tail(j))),
                as_text(model.name(leg.head(k))),
                flow,
                number,
            )),
            false => Ok(()),
        })?;
    }
    Ok(table.flush()?)
}

fn nodes(Outcome { model, solution, .. }: &Outcome<'_>, out: impl Write) -> Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["name", "layer", "flow", "potential"])?;
    for (layer, (flows, potentials)) in
        solution.throughput().iter().zip(solution.potentials()).enumerate()
    {
        let layer_name = as_text(model.layers[layer].name.as_str().into());
        for (index, (flow, potential)) in flows.iter().zip(potentials).enumerate() {
            table.serialize((
                as_text(model.name(Node { layer, index })),
                &layer_name,
                flow,
                potential,
            ))?;
        }
    }
    Ok(table.flush()?)
}
