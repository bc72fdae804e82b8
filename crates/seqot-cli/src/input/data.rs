//! A file of any format, handed to its reader.

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::format::{self, EXPORT, Format};
use super::number::Decimal;
use super::table::Table;
use super::{delimited, npy, text, workbook};

/// A file of numbers in either of its forms.
pub(super) enum Data {
    Array(npy::Array),
    Table(Table),
}

/// What a file holds. An image is not yet decoded.
pub(super) enum Content {
    Data(Data),
    Image(text::Bytes),
}

impl Data {
    /// Tells the forms apart by content, not by name. `sheet` is the usual one of a workbook.
    pub(super) fn read(path: &Path, sheet: &str, decimal: Option<Decimal>) -> Result<Self> {
        match Self::read_or_image(path, sheet, decimal)? {
            Content::Data(data) => Ok(data),
            Content::Image(_) => {
                bail!("{}: this is a PNG image, which only --grid takes; {EXPORT}", path.display())
            }
        }
    }

    pub(super) fn read_or_image(
        path: &Path,
        sheet: &str,
        decimal: Option<Decimal>,
    ) -> Result<Content> {
        let (file, chosen) = workbook::split(path);
        let (format, bytes) =
            format::open(text::Bytes::read(&file)?).with_context(|| file.display().to_string())?;
        Ok(Content::Data(match (format, chosen) {
            (Format::Workbook(kind), _) => {
                Self::Table(workbook::parse(&file, kind, &bytes, (chosen, sheet), decimal)?)
            }
            (_, Some(chosen)) => {
                bail!(
                    "{}: this is no workbook, so it has no sheet or range {chosen:?}",
                    file.display()
                )
            }
            (Format::Array, None) => Self::Array(npy::Array::parse(path, bytes)?),
            (Format::Text, None) => Self::Table(delimited::parse(path, &bytes, decimal)?),
            (Format::Image, None) => return Ok(Content::Image(bytes)),
        }))
    }
}

/// `sheet` is the one to take from a workbook that has several, unless the path names another.
pub fn read_table(path: &Path, sheet: &str, decimal: Option<Decimal>) -> Result<Table> {
    match Data::read(path, sheet, decimal)? {
        Data::Table(table) => Ok(table),
        Data::Array(_) => {
            bail!("{}: a table with headings is needed, not an array", path.display())
        }
    }
}
