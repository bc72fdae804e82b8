//! The format of a file, told by its first bytes.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use flate2::read::MultiGzDecoder;

use super::text::{Bytes, LONGEST_STREAM};
use super::workbook::Kind;
use super::{image, npy};

pub(super) enum Format {
    Text,
    Array,
    Image,
    Workbook(Kind),
}

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
/// The container of Office before 2007, and of any workbook with a password.
const COMPOUND: &[u8] = b"\xd0\xcf\x11\xe0";

const UNPACK: &str = "unpack it first";
pub(super) const EXPORT: &str = "save the table as CSV, .xlsx or .npy";

/// Packings that are not read, by how they begin.
const PACKED: [(&[u8], &str); 6] = [
    (b"\xfd7zXZ\0", "an xz file"),
    (b"\x28\xb5\x2f\xfd", "a zstd file"),
    (b"\x04\x22\x4d\x18", "an LZ4 file"),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive"),
    (b"Rar!\x1a\x07", "a RAR archive"),
    (GZIP, "gzip within gzip"),
];

/// Other formats that are not read, by how they begin.
const FOREIGN: [(&[u8], &str); 19] = [
    (b"PAR1\x15", "a Parquet file"),
    (b"ARROW1\0", "an Arrow or Feather file"),
    (b"\x89HDF", "an HDF5 file"),
    (b"CDF\x01", "a NetCDF file"),
    (b"CDF\x02", "a NetCDF file"),
    (b"MATLAB 5.0 MAT", "a MATLAB file"),
    (b"MATLAB 7.3 MAT", "a MATLAB file"),
    (b"%%MatrixMarket", "a Matrix Market file"),
    (b"SQLite format 3\0", "an SQLite database"),
    (b"RDX2\n", "an R data file"),
    (b"RDX3\n", "an R data file"),
    (b"X\n\0\0\0", "an R data file"),
    (b"<stata_dta>", "a Stata file"),
    (b"$FL2@", "an SPSS file"),
    (b"%PDF-", "a PDF document"),
    (b"{\\rtf", "an RTF document"),
    (b"\xff\xd8\xff", "a JPEG image"),
    (b"II*\0", "a TIFF image"),
    (b"<?xml", "an XML document"),
];

/// The format and the content, which is unpacked if it was in gzip.
pub(super) fn open(mut bytes: Bytes) -> Result<(Format, Bytes)> {
    if bytes.starts_with(GZIP) {
        bytes = Bytes::Read(gunzip(&bytes)?);
    }
    let format = if bytes.starts_with(npy::MAGIC) {
        Format::Array
    } else if bytes.starts_with(image::MAGIC) {
        Format::Image
    } else if bytes.starts_with(ZIP) {
        Format::Workbook(zipped_kind(&bytes)?)
    } else if bytes.starts_with(COMPOUND) {
        Format::Workbook(Kind::Xls)
    } else if let Some(name) = packing(&bytes) {
        bail!("this is {name}; {UNPACK}")
    } else if let Some(name) = foreign(&bytes) {
        bail!("this is {name}; {EXPORT}")
    } else {
        Format::Text
    };
    Ok((format, bytes))
}

fn gunzip(packed: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    // A small file can unpack to any size, so it has the limit of a pipe.
    let mut stream = MultiGzDecoder::new(packed).take(LONGEST_STREAM);
    stream.read_to_end(&mut bytes).context("cannot unpack this gzip file")?;
    ensure!(stream.limit() > 0, "a gzip file may hold at most 2 GB; {UNPACK}");
    Ok(bytes)
}

fn zipped_kind(bytes: &[u8]) -> Result<Kind> {
    let archive = zip::ZipArchive::new(Cursor::new(bytes))
        .context("this is not a whole workbook or zip archive")?;
    let has =
        |end: &str| archive.file_names().flatten().any(|name| name.to_lowercase().ends_with(end));
    match () {
        _ if has("workbook.xml") => Ok(Kind::Xlsx),
        _ if has("content.xml") => Ok(Kind::Ods),
        _ if has("workbook.bin") => bail!("this is an .xlsb workbook; save it as .xlsx"),
        _ if has("word/document.xml") => bail!("this is a Word document; {EXPORT}"),
        _ if has(".iwa") => bail!("this is an Apple Numbers file; {EXPORT}"),
        _ if has(".npy") => bail!("this is an .npz zip archive; save each array as .npy"),
        _ => bail!("this is a zip archive; {UNPACK}"),
    }
}

fn packing(bytes: &[u8]) -> Option<&'static str> {
    /// Where a tar header has its mark.
    const TAR_MARK: usize = 257;
    let is_tar = matches!(
        bytes.get(TAR_MARK..),
        Some(
            [b'u', b's', b't', b'a', b'r', 0, ..]
                | [b'u', b's', b't', b'a', b'r', b' ', b' ', 0, ..]
        )
    );
    match bytes {
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => Some("a bzip2 (.bz2) file"),
        _ if is_tar => Some("a tar archive"),
        _ => PACKED.iter().find(|(start, _)| bytes.starts_with(start)).map(|known| known.1),
    }
}

fn foreign(bytes: &[u8]) -> Option<&'static str> {
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
    let begins = |start: &&str| {
        text.get(..start.len()).is_some_and(|text| text.eq_ignore_ascii_case(start.as_bytes()))
    };
    let after_bracket = text.get(1..).unwrap_or_default().trim_ascii_start();
    match (text, after_bracket) {
        ([0x80, 2..=5, ..], _) => Some("a Python pickle"),
        ([b'{', ..], [b'"', ..]) | ([b'[', ..], [b'[' | b'{', ..]) => Some("JSON"),
        _ if ["<!doctype html", "<html", "<table"].iter().any(begins) => Some("an HTML page"),
        _ => FOREIGN.iter().find(|(start, _)| text.starts_with(start)).map(|known| known.1),
    }
}
