//! `--out` and `--resume`: a folder of files, or one workbook.

use std::path::Path;

use anyhow::Result;
use seqot::WarmStart;

use super::folder::{self, ResultFolder};
use super::workbook::{self, ResultBook};
use super::{Format, Outcome};
use crate::model::Model;

pub enum Destination {
    Folder(ResultFolder),
    Workbook(ResultBook),
}

/// What `--resume` takes from a result.
pub struct EarlierResult {
    pub start: WarmStart,
    /// Whether its masses may have been rescaled, so that the same input needs that again.
    pub may_be_rescaled: bool,
}

/// A folder that is there already stays one, whatever its name.
fn is_workbook(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xlsx"))
        && !path.is_dir()
}

impl Destination {
    /// Refuses a place that cannot be written, or at which a file of the user's would be replaced.
    pub fn open(path: &Path, format: Format, model: &Model) -> Result<Self> {
        Ok(match format == Format::Csv && is_workbook(path) {
            true => Self::Workbook(ResultBook::open(path, model)?),
            false => Self::Folder(ResultFolder::open(path, format, model)?),
        })
    }

    pub fn write(self, outcome: &Outcome<'_>) -> Result<()> {
        match self {
            Self::Folder(folder) => folder.write(outcome),
            Self::Workbook(book) => book.write(outcome),
        }
    }
}

impl EarlierResult {
    pub fn read(path: &Path) -> Result<Self> {
        if is_workbook(path) {
            workbook::earlier_result(path)
        } else {
            folder::earlier_result(path)
        }
    }
}
