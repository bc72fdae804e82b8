//! From a solution to the terminal and to files.

mod files;
mod folder;
mod json;
mod report;
mod staged;
mod summary;
mod words;

use std::io::{ErrorKind, Write};

use anyhow::{Context, Result};
pub use files::Format;
pub use folder::{ResultFolder, read_warm_start};
pub use report::Report;
use seqot::{Progress, Solution};
pub use words::figure;

use crate::model::Model;

/// All that there is to say of a run.
pub struct Outcome<'o> {
    pub model: &'o Model,
    pub solution: &'o Solution<'o>,
    pub backend: &'o str,
    /// From arrays in memory to the solution.
    pub seconds: f64,
    /// Whether no end is soft.
    pub has_fixed_ends: bool,
    /// A sample of the run's progress.
    pub history: &'o [Progress],
}

/// Prints a line. A reader that has gone, as `head` does, is no error.
pub fn to_stdout(text: &str) -> Result<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

pub fn to_stderr(text: &str) {
    // There is nowhere left to report a failure.
    let _ = writeln!(std::io::stderr(), "{}", printable(text));
}

/// The text without characters that could steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
