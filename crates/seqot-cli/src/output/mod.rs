//! From a solution to the terminal and to files.

mod destination;
mod files;
mod folder;
mod json;
mod outcome;
mod report;
mod rows;
mod staged;
mod summary;
mod words;
mod workbook;

pub use destination::{Destination, EarlierResult};
pub use files::Format;
pub use outcome::Outcome;
pub use report::Report;
pub use staged::discard_staged_files;
