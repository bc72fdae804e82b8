//! Delimited text as people save it, reduced to a grid of trimmed cells.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::number::{self, Decimal, Reading};
use super::text;

/// In order of trust: a comma or a space may also be part of a number or a name.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// Lines that the delimiter is judged on.
const SAMPLE: usize = 50;

struct Row {
    line: u64,
    /// The number of its first cell, and of cells up to the last that the line had.
    first: usize,
    len: usize,
}

/// The cells of a table, without titles, comments, empty rows or empty outer columns.
pub struct Table {
    path: PathBuf,
    /// Every cell, one after another, and where each starts.
    text: String,
    starts: Vec<usize>,
    rows: Vec<Row>,
    columns: std::ops::Range<usize>,
    delimiter: u8,
    decimal: OnceCell<Option<Decimal>>,
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
}

/// The first delimiter that cuts most lines into the same number of cells.
fn find_delimiter(text: &str) -> u8 {
    let fits = |&delimiter: &u8| {
        let records = reader(text, delimiter).into_records().take(SAMPLE).flatten();
        let records: Vec<_> = records
            .filter(|cells| !cells.as_slice().trim().is_empty() && !is_comment(cells, delimiter))
            .collect();
        // Spaces part only plain numbers: in anything else they are more likely inside a cell.
        let parts = |cells: &csv::StringRecord| match delimiter {
            b' ' if cells.iter().any(|cell| !cell.is_empty() && cell.parse::<f64>().is_err()) => 1,
            b' ' => cells.iter().filter(|cell| !cell.is_empty()).count(),
            _ => cells.len(),
        };
        let cut = records.iter().skip_while(|cells| parts(cells) == 1).map(parts);
        cut.clone().count() > 0 && 2 * cut.clone().filter(|&parts| parts > 1).count() > cut.count()
    };
    DELIMITERS.into_iter().find(fits).unwrap_or(b',')
}

/// NumPy writes `# ` before a header. A name such as `#1` is no comment.
fn is_comment(cells: &csv::StringRecord, delimiter: u8) -> bool {
    let first = cells.get(0).unwrap_or_default();
    first.starts_with("# ") || (first == "#" && (cells.len() == 1 || delimiter == b' '))
}

fn trim(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    });
    // Excel's way to keep text as text, and a quoted cell that a space hid from the parser.
    let quoted = cell.strip_prefix("=\"").or(cell.strip_prefix('"'));
    quoted.and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}

impl Table {
    pub fn read(path: &Path, decimal: Option<Decimal>) -> Result<Self> {
        Self::parse(path, &text::Bytes::read(path)?, decimal)
    }

    pub fn parse(path: &Path, bytes: &[u8], decimal: Option<Decimal>) -> Result<Self> {
        let text = text::decode(path, bytes)?;
        let declared = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        let delimiter = declared.unwrap_or_else(|| find_delimiter(&text));
        let decimal = decimal.map_or_else(OnceCell::new, |mark| Some(mark).into());
        let mut table = Self {
            path: path.into(),
            text: String::new(),
            starts: vec![0],
            rows: Vec::new(),
            columns: 0..0,
            delimiter,
            decimal,
        };
        let (mut reader, mut cells, mut lines) =
            (reader(&text, delimiter), csv::StringRecord::new(), Lines::default());
        while reader.read_record(&mut cells).with_context(|| path.display().to_string())? {
            let line = lines.at(
                text.as_bytes(),
                cells.position().map_or(0, |position| position.byte() as usize),
            );
            if !(is_comment(&cells, delimiter) || (declared.is_some() && line == 1)) {
                table.push(line, cells.iter().filter(|cell| delimiter != b' ' || !cell.is_empty()));
            }
        }
        table.tidy()
    }

    fn push<'c>(&mut self, line: u64, cells: impl Iterator<Item = &'c str>) {
        let first = self.starts.len() - 1;
        for cell in cells {
            self.text.push_str(trim(cell));
            self.starts.push(self.text.len());
        }
        if self.starts[first] < self.text.len() {
            self.rows.push(Row { line, first, len: self.starts.len() - 1 - first });
        } else {
            self.starts.truncate(first + 1);
        }
    }

    /// Drops the titles above the table and the empty columns around it.
    fn tidy(mut self) -> Result<Self> {
        ensure!(!self.rows.is_empty(), "{}: the file is empty", self.path.display());
        let filled = |row: &Row| {
            let cells = self.starts[row.first..=row.first + row.len].windows(2).enumerate();
            cells.filter(|(_, ends)| ends[0] < ends[1]).map(|(column, _)| column)
        };
        let is_title = |row: usize| {
            let (mut filled, below) = (filled(&self.rows[row]), &self.rows[row + 1]);
            // A lone heading that is not in the first column belongs to a matrix with one column.
            let lone = filled
                .next()
                .filter(|&column| filled.next().is_none() && column + 1 < below.len.max(2));
            lone.is_some_and(|column| !self.is_number(row, column))
        };
        let wide = self.rows.iter().any(|row| filled(row).count() > 1);
        let titles = (0..self.rows.len() - 1)
            .take_while(|&row| is_title(row) && (wide || !self.is_number(row + 1, 0)))
            .count();
        let spans = self.rows[titles..]
            .iter()
            .filter_map(|row| Some((filled(row).next()?, filled(row).next_back()? + 1)));
        let (start, end) =
            spans.fold((usize::MAX, 0), |(start, end), span| (start.min(span.0), end.max(span.1)));
        self.columns = start..end;
        self.rows.drain(..titles);
        Ok(self)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// Empty past the end of its line.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let (Row { first, len, .. }, column) = (&self.rows[row], self.columns.start + column);
        if column < *len {
            &self.text[self.starts[first + column]..self.starts[first + column + 1]]
        } else {
            ""
        }
    }

    /// The file and line of a row, for a message.
    pub fn place(&self, row: usize) -> String {
        format!("{}, line {}", self.path.display(), self.rows[row].line)
    }

    /// Whether a line ends before the last column.
    pub fn is_short(&self, row: usize) -> bool {
        self.rows[row].len < self.columns.end
    }

    /// Refuses lines that end early, where a lost cell could not be told from an empty one.
    pub fn require_full_rows(&self, from: usize) -> Result<()> {
        let Some(row) = (from..self.height()).find(|&row| self.is_short(row)) else {
            return Ok(());
        };
        let cells = self.rows[row].len.saturating_sub(self.columns.start);
        bail!("{}: {cells} cells, where other lines have {}", self.place(row), self.width())
    }

    /// Whether a cell reads as a number. One with a leading zero, such as `007`, is a name.
    pub fn is_number(&self, row: usize, column: usize) -> bool {
        let cell = self.cell(row, column);
        !matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..]) && number::read(cell) != Reading::Text
    }

    /// Whether a cell holds something that is not a number.
    pub fn is_text(&self, row: usize, column: usize) -> bool {
        !self.cell(row, column).is_empty() && !self.is_number(row, column)
    }

    /// The number in a cell, or `None` if it is empty.
    pub fn optional_number(&self, row: usize, column: usize) -> Result<Option<f64>> {
        let cell = self.cell(row, column);
        let fault = |what: &str| {
            anyhow!(
                "{}, column {}: {cell:?} {what}",
                self.place(row),
                self.columns.start + column + 1
            )
        };
        match number::read(cell) {
            _ if cell.is_empty() => Ok(None),
            Reading::Number(value, _) if !value.is_nan() => Ok(Some(value)),
            Reading::Either(point, comma) => match self.decimal_mark(cell) {
                Some(Decimal::Point) => Ok(Some(point)),
                Some(Decimal::Comma) => Ok(Some(comma)),
                None => Err(fault(&format!(
                    "could be {point} or {comma}; say which with --decimal point or --decimal comma"
                ))),
            },
            _ => Err(fault("is not a number")),
        }
    }

    pub fn number(&self, row: usize, column: usize) -> Result<f64> {
        let empty = || {
            anyhow!(
                "{}, column {}: a number is missing",
                self.place(row),
                self.columns.start + column + 1
            )
        };
        self.optional_number(row, column)?.ok_or_else(empty)
    }

    /// The mark that the table's other numbers prove, or failing those the one usual for its delimiter.
    fn decimal_mark(&self, cell: &str) -> Option<Decimal> {
        let proven = *self.decimal.get_or_init(|| {
            let cells =
                self.starts.windows(2).map(|ends| number::read(&self.text[ends[0]..ends[1]]));
            let mut marks =
                cells.filter_map(
                    |reading| if let Reading::Number(_, mark) = reading { mark } else { None },
                );
            marks.next().filter(|&first| marks.all(|mark| mark == first))
        });
        // Semicolons come from locales with a decimal comma, where 1.234 may be a thousand.
        proven.or((self.delimiter != b';' && cell.contains('.')).then_some(Decimal::Point))
    }

    /// The column whose heading is one of `names`, in any letter case.
    pub fn column(&self, names: &[&str]) -> Result<Option<usize>> {
        let plain = |name: &str| name.to_lowercase().replace([' ', '_', '-'], "");
        for name in names {
            let mut found =
                (0..self.width()).filter(|&column| plain(self.cell(0, column)) == plain(name));
            match (found.next(), found.next()) {
                (Some(_), Some(_)) => bail!("{}: two columns are headed {name:?}", self.place(0)),
                (Some(column), None) => return Ok(Some(column)),
                _ => {}
            }
        }
        Ok(None)
    }

    pub fn required_column(&self, names: &[&str]) -> Result<usize> {
        self.column(names)?.with_context(|| {
            let headings: Vec<_> =
                (0..self.width().min(12)).map(|column| self.cell(0, column)).collect();
            format!(
                "{}: no column is headed {:?}; the headings are {headings:?}",
                self.place(0),
                names[0]
            )
        })
    }
}

/// Counts lines whichever way they end, which the parser does not.
#[derive(Default)]
struct Lines {
    counted: usize,
    ended: u64,
}

impl Lines {
    /// The line of the record that starts at `byte`, or after the blank lines there.
    fn at(&mut self, text: &[u8], byte: usize) -> u64 {
        let start =
            byte + text[byte..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        let ends = |&at: &usize| {
            text[at] == b'\n' || (text[at] == b'\r' && text.get(at + 1) != Some(&b'\n'))
        };
        self.ended += (self.counted..start).filter(ends).count() as u64;
        self.counted = start;
        self.ended + 1
    }
}
