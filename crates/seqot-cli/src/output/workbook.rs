//! A result as one workbook: the summary, the lanes and the nodes.

use std::fs::File;
use std::io::read_to_string;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rust_xlsxwriter::{DocProperties, Format, Workbook, Worksheet};
use seqot::{Status, WarmStart};
use serde_json::Value;

use super::rows::{Cell, Table};
use super::staged::Staged;
use super::{EarlierResult, Outcome};
use crate::input::read_table;
use crate::model::Model;

/// It tells an earlier result from a file of the user's, since a spreadsheet changes it on saving.
const MARK: &str = "<cp:lastModifiedBy>seqot</cp:lastModifiedBy>";
/// The rows of a sheet. A longer table goes on in another.
const MOST_ROWS: u32 = 1 << 20;
/// In characters.
const NAME_WIDTH: u32 = 26;
const NUMBER_WIDTH: u32 = 14;

pub struct ResultBook(PathBuf);

fn is_ours(path: &Path) -> Result<bool> {
    /// Far more than the properties that are written here.
    const LONGEST: u64 = 10_000;
    let mut archive = zip::ZipArchive::new(File::open(path)?)?;
    let properties = std::io::Read::take(archive.by_name("docProps/core.xml")?, LONGEST);
    Ok(read_to_string(properties)?.contains(MARK))
}

impl ResultBook {
    pub fn open(path: &Path, model: &Model) -> Result<Self> {
        if let Ok(found) = path.symlink_metadata() {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let is_input = model.sources().any(|source| source.contains(&*name));
            ensure!(
                found.is_file() && is_ours(path).unwrap_or(false) && !is_input,
                "{} is an input, has been edited, or is no earlier result; move it, or choose another --out",
                path.display()
            );
        }
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder)
                .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        }
        Staged::new(path.into(), |_| Ok(())).map(|_| Self(path.into()))
    }

    pub fn write(self, outcome: &Outcome<'_>) -> Result<()> {
        Staged::new(self.0, |out| Ok(out.write_all(&book(outcome)?.save_to_buffer()?)?))?.commit()
    }
}

fn book(outcome: &Outcome<'_>) -> Result<Workbook> {
    let mut book = Workbook::new();
    book.set_properties(&DocProperties::new().set_author("seqot"));
    book.push_worksheet(summary(outcome)?);
    for (table, name) in [(Table::Lanes, "lanes"), (Table::Nodes, "nodes")] {
        let mut sheets = vec![headed(name, table.headings())?];
        let mut row = 0;
        table.try_for_each_row(outcome, |cells| {
            row += 1;
            if row == MOST_ROWS {
                sheets.push(headed(&format!("{name} {}", sheets.len() + 1), table.headings())?);
                row = 1;
            }
            let last = sheets.len() - 1;
            write_row(&mut sheets[last], row, cells)
        })?;
        sheets.into_iter().for_each(|sheet| book.push_worksheet(sheet));
    }
    Ok(book)
}

fn headed<'h>(name: &str, headings: impl Iterator<Item = &'h str>) -> Result<Worksheet> {
    let mut sheet = Worksheet::new();
    sheet.set_name(name)?.set_freeze_panes(1, 0)?;
    for (column, heading) in (0..).zip(headings) {
        sheet.write_string_with_format(0, column, heading, &Format::new().set_bold())?;
        sheet.set_column_width(column, if column < 2 { NAME_WIDTH } else { NUMBER_WIDTH })?;
    }
    Ok(sheet)
}

/// Text is stored as text, so no name can be run as a formula or lose its zeros.
fn write_row(sheet: &mut Worksheet, row: u32, cells: &[Cell<'_>]) -> Result<()> {
    for (column, cell) in (0..).zip(cells) {
        match *cell {
            Cell::Text(ref text) => sheet.write_string(row, column, &**text)?,
            Cell::Count(count) => sheet.write_number(row, column, count as f64)?,
            Cell::Number(Some(value)) if value.is_finite() => {
                sheet.write_number(row, column, value)?
            }
            Cell::Number(_) => continue,
        };
    }
    Ok(())
}

/// The fields of `--json` that are single values, and the inputs.
fn summary(outcome: &Outcome<'_>) -> Result<Worksheet> {
    let fields = outcome.json();
    let single = fields.as_object().into_iter().flatten().filter_map(|(name, value)| match value {
        Value::String(text) => Some((name.as_str(), Cell::Text(text.into()))),
        Value::Number(number) => Some((name.as_str(), Cell::Number(number.as_f64()))),
        _ => None,
    });
    let mut rows: Vec<_> = single.collect();
    rows.sort_by_key(|&(name, _)| (name != "status", name != "cost"));
    if let Status::Infeasible(proof) = outcome.solution.status() {
        rows.insert(1, ("why", Cell::Text(outcome.blockage(proof).join(" ").into())));
    }
    rows.extend(outcome.inputs.iter().map(|path| ("input", Cell::Text(path.into()))));
    let mut sheet = headed("summary", ["field", "value"].into_iter())?;
    for (row, (name, value)) in (1..).zip(rows) {
        write_row(&mut sheet, row, &[Cell::Text(name.into()), value])?;
    }
    Ok(sheet)
}

pub(super) fn earlier_result(path: &Path) -> Result<EarlierResult> {
    let nodes = read_table(path, "nodes", None)?;
    let layer = nodes.required_column(&["layer"])?;
    let rows: Vec<usize> = (1..nodes.height()).collect();
    let by_layer = |heading: &str| -> Result<Vec<Vec<f64>>> {
        let values = nodes.numbers(nodes.required_column(&[heading])?, f64::INFINITY)?;
        let layers = rows.chunk_by(|&x, &y| nodes.cell(x, layer) == nodes.cell(y, layer));
        Ok(layers.map(|rows| rows.iter().map(|row| values[row - 1]).collect()).collect())
    };
    let start = WarmStart::new(by_layer("potential")?).with_tolls(by_layer("shadow_price")?);
    let summary = read_table(path, "summary", None)?;
    let field = |name: &str| {
        let row = (1..summary.height()).find(|&row| summary.cell(row, 0) == name);
        row.map(|row| summary.number(row, 1)).transpose()
    };
    Ok(EarlierResult {
        start: field("epsilon")?.into_iter().fold(start, WarmStart::found_at),
        may_be_rescaled: field("rescaling")?.is_some_and(|share| share > 0.0),
    })
}
