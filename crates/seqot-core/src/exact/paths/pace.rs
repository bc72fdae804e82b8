//! Whether searching for paths is on course to end before the simplex would.

/// Nanoseconds for a row that a search reads, and for each of its costs.
const SCAN: f64 = 25.0;
const SCANNED_COST: f64 = 0.15;
/// The same for a node and for an arc of the simplex, with its start.
const NODE: f64 = 2_000.0;
const ARC: f64 = 12.0;
/// The first searches say little, so this share of the time is granted before any progress.
const ADVANCE: f64 = 0.01;

/// Where costs have no pattern, a search reads rows in inverse proportion to the columns that still
/// have room. So the work grows with `ln(rows / rows left)`, and that is the measure of progress.
pub struct Pace {
    rows: f64,
    /// The scans that take as long as the simplex.
    most_scans: f64,
}

impl Pace {
    pub fn new((rows, columns): (usize, usize)) -> Self {
        let [rows, columns] = [rows, columns].map(|count| count as f64);
        let simplex = NODE * (rows + columns) + ARC * rows * columns;
        Self { rows, most_scans: simplex / (SCAN + SCANNED_COST * columns) }
    }

    /// The scans that may have been made while the row after the first `done` is being sent.
    pub fn allowed(&self, done: usize) -> usize {
        let progress = -(-(done as f64 + 1.0) / (self.rows + 1.0)).ln_1p() / self.rows.ln_1p();
        (self.most_scans * (ADVANCE + progress)) as usize
    }
}
