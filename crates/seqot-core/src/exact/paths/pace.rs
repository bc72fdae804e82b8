//! Whether searching for paths is on course to end before the simplex would.

/// Nanoseconds for a node and for an arc of the simplex, with its start.
const NODE: f64 = 3_000.0;
const ARC: f64 = 8.0;
/// The first searches say little, so this share of the time is granted before any progress.
const ADVANCE: f64 = 0.02;

/// Where costs have no pattern, a search reads rows in inverse proportion to the columns that still
/// have room. So the work grows with `ln(rows / rows left)`, and that is the measure of progress.
/// Where mass must shift across a whole cloud, searches grow long early, and little time is lost.
pub struct Pace {
    rows: f64,
    /// The nanoseconds that the simplex is expected to take.
    simplex: f64,
    /// What was allowed when it was last worked out. It only grows.
    allowed: f64,
}

impl Pace {
    pub fn new(rows: usize, columns: usize) -> Self {
        let [rows, columns] = [rows, columns].map(|count| count as f64);
        let simplex = NODE * (rows + columns) + ARC * rows * columns;
        Self { rows, simplex, allowed: ADVANCE * simplex }
    }

    /// Whether this many `nanoseconds` of work may have been spent while `row` is being sent.
    pub fn allows(&mut self, nanoseconds: f64, row: usize) -> bool {
        if nanoseconds > self.allowed {
            let left = self.rows - row as f64;
            let progress = ((self.rows + 1.0) / left).ln() / self.rows.ln_1p();
            self.allowed = self.simplex * (ADVANCE + progress);
        }
        nanoseconds <= self.allowed
    }
}
