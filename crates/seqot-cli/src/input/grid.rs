//! The masses on a grid: an image, an array or a table of numbers.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use seqot::{Cost, Mass};

use super::data::{Content, Data};
use super::number::Decimal;
use super::table::Table;
use super::{InputArgs, image, points};
use crate::model::{Leg, Model, sourced, unnamed_layers};

/// A mass for each cell, in row-major order.
pub(super) struct Cells {
    pub shape: Vec<usize>,
    pub masses: Vec<f64>,
}

/// One leg from the first of `--grid` to the second.
pub(super) fn load(args: &InputArgs) -> Result<Model> {
    let [from, to]: &[PathBuf; 2] = args.grid[..]
        .try_into()
        .ok()
        .context("give --grid twice: once for the supply and once for the demand")?;
    let mut model = Model { layers: unnamed_layers(2), ..Model::default() };
    let supply = read(from, args.decimal, &mut model.notes)?;
    let demand = read(to, args.decimal, &mut model.notes)?;
    ensure!(
        supply.shape == demand.shape,
        "the grids differ in shape: {} is {:?}, but {} is {:?}",
        from.display(),
        supply.shape,
        to.display(),
        demand.shape
    );
    let source = format!("{} to {}", from.display(), to.display());
    let spacing = if args.spacing.is_empty() { &[1.0] } else { &args.spacing[..] };
    let cost = Cost::grid(&supply.shape, spacing, args.metric.unwrap_or_default());
    let cost = cost.with_context(|| source.clone())?;
    model.legs.push(Leg { is_matrix: false, ..Leg::matrix([0, 1], cost, source) });
    model.layers[0].masses.insert(Mass::Supply, sourced(supply.masses, from));
    model.layers[1].masses.insert(Mass::Demand, sourced(demand.masses, to));
    Ok(model)
}

fn read(path: &Path, decimal: Option<Decimal>, notes: &mut Vec<String>) -> Result<Cells> {
    let cells = match Data::read_or_image(path, "grid", decimal)? {
        Content::Data(Data::Array(array)) => array.into_cells(),
        Content::Data(Data::Table(table)) => from_table(&table, notes)?,
        Content::Image(bytes) => {
            image::decode(path, &bytes, notes).with_context(|| path.display().to_string())?
        }
    };
    let is_faulty = |mass: &f64| !(0.0..f64::INFINITY).contains(mass);
    if let Some(cell) = cells.masses.iter().position(is_faulty) {
        bail!(
            "{}: the cell at {:?} is {} (counting from 0); a mass is finite and not negative",
            path.display(),
            place(cell, &cells.shape),
            cells.masses[cell]
        );
    }
    Ok(cells)
}

/// The place of a cell on each axis.
fn place(mut cell: usize, shape: &[usize]) -> Vec<usize> {
    let mut place = vec![0; shape.len()];
    for (along, side) in place.iter_mut().zip(shape).rev() {
        *along = cell % side;
        cell /= side;
    }
    place
}

/// Every cell is a number, but for a first row or column of labels.
fn from_table(table: &Table, notes: &mut Vec<String>) -> Result<Cells> {
    let (height, width) = (table.height(), table.width());
    let has_corner = height > 1 && width > 1 && table.cell(0, 0).is_empty();
    // Otherwise the corner is a missing mass, and is refused like any other.
    let has_corner = has_corner
        && are_labels(table, (1..width).map(|column| (0, column)))
        && are_labels(table, (1..height).map(|row| (row, 0)));
    let has_headings = has_corner || (0..width).all(|column| table.is_text(0, column));
    let rows = usize::from(has_headings)..height;
    ensure!(!rows.is_empty(), "{}: there are headings but no numbers", table.path().display());
    let has_names = has_corner || (width > 1 && rows.clone().all(|row| table.is_text(row, 0)));
    let columns = usize::from(has_names)..width;
    let labels = match (has_headings, has_names) {
        (true, true) => Some("row and column are"),
        (true, false) => Some("row is"),
        (false, true) => Some("column is"),
        (false, false) => None,
    };
    match labels {
        Some(labels) => {
            notes.push(format!("{}: the first {labels} read as labels", table.place(0)))
        }
        None => points::note_numbered_header(table, "cells"),
    }
    let shape = vec![rows.len(), columns.len()];
    let cells = rows.flat_map(|row| columns.clone().map(move |column| table.number(row, column)));
    Ok(Cells { shape, masses: cells.collect::<Result<_>>()? })
}

/// Whether these cells are text, or numbers that only rise or only fall, as places along an axis do.
fn are_labels(table: &Table, cells: impl Iterator<Item = (usize, usize)>) -> bool {
    let numbers: Vec<f64> = cells
        .filter(|&(row, column)| table.is_number(row, column))
        .filter_map(|(row, column)| table.number(row, column).ok())
        .collect();
    numbers.is_sorted_by(|x, y| x < y) || numbers.is_sorted_by(|x, y| x > y)
}
