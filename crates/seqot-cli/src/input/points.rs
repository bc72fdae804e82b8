//! A layer's table: a node a row, with its name, coordinates and masses.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use seqot::Points;

use super::columns::{LATITUDE, LONGITUDE};
use super::data::Data;
use super::table::{Table, plain};
use super::{damage, masses, names};
use crate::model::{Layer, sourced};
use crate::terminal::to_stderr;

/// What programs and people write for a missing number, in lower case.
const GAPS: [&str; 8] = ["na", "n/a", "null", "none", "-", "–", "?", "."];

/// Which columns hold what, where a problem file says so.
#[derive(Default)]
pub(super) struct Columns<'c> {
    /// Whether to look for latitude and longitude.
    pub on_globe: bool,
    /// Whether distances are taken by the default metric, with none asked for.
    pub metric_assumed: bool,
    pub names: Option<&'c str>,
    /// None at all, for a layer that no metric needs.
    pub coordinates: Option<&'c [String]>,
    /// The heading of each of [`Layer::MASSES`].
    pub masses: [Option<&'c str>; 4],
}

/// `known` carries the headings of the coordinates from one layer to the next.
pub(super) fn read(
    data: Data,
    path: &Path,
    columns: &Columns<'_>,
    known: &mut Vec<String>,
    layer: &mut Layer,
) -> Result<()> {
    let wanted = !columns.coordinates.is_some_and(<[String]>::is_empty);
    let points = match data {
        Data::Array(array) if wanted => array.into_points()?,
        Data::Array(array) => return array.into_matrix(true).map(drop),
        Data::Table(table) => {
            let (dimensions, coordinates) = from_table(&table, columns, known, layer)?;
            if !wanted {
                return Ok(());
            }
            Points::new(dimensions, coordinates).context(path.display().to_string())?
        }
    };
    layer.on_globe = columns.on_globe;
    layer.points = Some(sourced(points, path));
    Ok(())
}

fn from_table(
    table: &Table,
    columns: &Columns<'_>,
    known: &mut Vec<String>,
    layer: &mut Layer,
) -> Result<(usize, Vec<f64>)> {
    let height = table.height();
    let all = 0..table.width();
    // A heading is text above a number, or a known word for names.
    let text_over_number = height > 1
        && all.clone().any(|column| table.is_text(0, column) && table.is_number(1, column));
    let headed = text_over_number
        || columns.names.is_some()
        || table.column(&names::HEADINGS[..4])?.is_some()
        || (table.cell(0, 0).is_empty() && height > 1);
    let rows = usize::from(headed)..height;
    ensure!(!rows.is_empty(), "{}: there are headings but no nodes", table.path().display());
    let find = |chosen: Option<&str>, usual: &[&str]| match chosen {
        Some(heading) => table.required_column(&[heading]).map(Some),
        None if headed => table.column(usual),
        None => Ok(None),
    };
    let is_words = |&column: &usize| holds_words(table, rows.clone(), column);
    let mut taken = Vec::from_iter(
        find(columns.names, &names::HEADINGS)?.or_else(|| all.clone().find(is_words)),
    );
    let places = match taken.first() {
        Some(&column) => names::align(layer, table, rows.clone().map(|row| (row, column)))?,
        None => (0..rows.len()).collect(),
    };
    for (mass, chosen) in Layer::MASSES.into_iter().zip(columns.masses) {
        let Some(column) = find(chosen, &[&mass.to_string()])? else { continue };
        let values = masses::gather(table, rows.clone().map(|row| (row, column)), &places, mass)?;
        layer.masses.insert(mass, sourced(values, table.path()));
        taken.push(column);
    }
    let axes: Vec<usize> =
        match (columns.coordinates, find(None, LATITUDE)?, find(None, LONGITUDE)?) {
            (Some(headings), ..) => headings
                .iter()
                .map(|heading| table.required_column(&[heading]))
                .collect::<Result<_>>()?,
            (None, Some(latitude), Some(longitude)) if columns.on_globe => {
                vec![latitude, longitude]
            }
            _ => {
                let blank =
                    |&column: &usize| (0..height).all(|row| table.cell(row, column).is_empty());
                let mut axes: Vec<_> = all
                    .filter(|column| !taken.contains(column) && !is_words(column) && !blank(column))
                    .collect();
                if headed {
                    axes.retain(|&column| !is_index(table, column));
                    refuse_strays(&axes, table)?;
                    order_by_heading(&mut axes, table, known);
                }
                axes
            }
        };
    if headed && columns.metric_assumed {
        note_degrees(&axes, table);
    } else if !headed {
        note_numbered_header(table, "a point");
    }
    let mut coordinates = vec![0.0; rows.len() * axes.len()];
    for (row, place) in rows.zip(places) {
        for (axis, &column) in axes.iter().enumerate() {
            coordinates[place * axes.len() + axis] = table.number(row, column)?;
        }
    }
    Ok((axes.len(), coordinates))
}

/// Whether a column is of names or remarks, and not a coordinate with faults in it.
fn holds_words(table: &Table, rows: Range<usize>, column: usize) -> bool {
    let texts = rows.clone().filter(|&row| table.is_text(row, column));
    let text_count = texts.clone().count();
    // A spreadsheet's error may stand for either, so it has no say.
    let sound = rows.clone().filter(|&row| damage::cause(table.cell(row, column)).is_none());
    if 2 * text_count <= sound.clone().count() {
        return false;
    }
    let heading = plain(table.cell(0, column));
    let is_axis = rows.start > 0
        && [&["x", "y", "z"], LATITUDE, LONGITUDE].concat().contains(&heading.as_str());
    let has_number = sound.clone().any(|row| table.is_number(row, column));
    let only_gaps =
        texts.clone().all(|row| GAPS.contains(&table.cell(row, column).to_lowercase().as_str()));
    let is_faulty = if only_gaps { has_number || is_axis } else { has_number && is_axis };
    !is_faulty
}

/// Whether a column holds the row numbers that pandas or R saved with a frame.
fn is_index(table: &Table, column: usize) -> bool {
    let counts_from = |first: usize| {
        (1..table.height()).all(|row| table.cell(row, column).parse() == Ok(first + row - 1))
    };
    match table.cell(0, column).to_lowercase().as_str() {
        "" => column == 0,
        "...1" | "unnamed: 0" => true,
        // R's `read.csv` calls it `X`, which only an `x` beside it tells from a coordinate.
        "x" => {
            counts_from(1) && (column + 1..table.width()).any(|later| table.cell(0, later) == "x")
        }
        "index" | "level_0" => counts_from(0) || counts_from(1),
        // Each further round through pandas adds one: `Unnamed: 0.1`, `Unnamed: 0.2`.
        heading => heading.starts_with("unnamed: 0."),
    }
}

fn note_degrees(axes: &[usize], table: &Table) {
    let has = |names: &[&str]| {
        axes.iter().any(|&column| names.contains(&plain(table.cell(0, column)).as_str()))
    };
    if has(LATITUDE) && has(LONGITUDE) {
        to_stderr(&format!(
            "note: {}: with no metric given, latitude and longitude count as plane coordinates, \
             by sqeuclidean; --metric haversine gives kilometres on the globe",
            table.path().display()
        ));
    }
}

/// pandas heads unnamed columns 0, 1, 2, which could also be `data`.
pub(super) fn note_numbered_header(table: &Table, data: &str) {
    let counts = (0..table.width()).all(|column| table.cell(0, column) == column.to_string());
    // One column that begins with 0 is too common to remark on.
    if counts && table.width() > 1 && table.height() > 1 {
        to_stderr(&format!(
            "note: {}: the first row is read as {data}; if it is pandas' header, save with header=False",
            table.place(0)
        ));
    }
}

/// Beside the usual headings of a place, another column of numbers is unlikely to be a coordinate.
fn refuse_strays(axes: &[usize], table: &Table) -> Result<()> {
    let headings = || axes.iter().map(|&column| plain(table.cell(0, column)));
    let has = |names: &[&str]| headings().any(|heading| names.contains(&heading.as_str()));
    let is_place = (has(&["x"]) && has(&["y"])) || (has(LATITUDE) && has(LONGITUDE));
    let is_axis =
        |heading: &str| heading.len() == 1 || [LATITUDE, LONGITUDE].concat().contains(&heading);
    match headings().find(|heading| is_place && !is_axis(heading)) {
        Some(stray) => bail!(
            "{}: the column {stray:?} would count as a coordinate; head it \"supply\" or \"demand\" \
             if it is a mass, delete it, or list the `coordinates` in a problem file",
            table.place(0)
        ),
        None => Ok(()),
    }
}

/// Puts `axes` in the order of the layer before, if that had the same headings.
fn order_by_heading(axes: &mut [usize], table: &Table, known: &mut Vec<String>) {
    let heading = |&column: &usize| table.cell(0, column).to_lowercase();
    if axes.iter().all(|column| known.contains(&heading(column))) {
        axes.sort_by_key(|column| known.iter().position(|known| *known == heading(column)));
    }
    *known = axes.iter().map(heading).collect();
}
