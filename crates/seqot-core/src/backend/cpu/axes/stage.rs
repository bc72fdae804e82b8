//! The factor of a grid's kernel that moves along one axis.
//!
//! With the logarithms `a` of what comes in, the stage of a line has the entries
//! `S[i, k] = exp(a[k] - c(i, k) - a'[i])`, in units of epsilon, where `a'` makes each row sum to 1. So it
//! is in range at any epsilon, and `a'` goes on to the next stage. The rows of a *block* about `m` split
//! that into a part which all lines share and two which are as long as the line:
//!
//! ```text
//! S[i, k] = scale[i] * exp(c(m, k) - c(i, k)) * weight[k],    weight[k] = exp(a[k] - c(m, k) - top)
//! ```
//!
//! The lines of a *panel* lie side by side in the lanes of a register, so a block is a small matrix
//! product. Blocks are as tall as keeps the shared part in range, and only as wide as the entries that
//! matter. At a tiny epsilon they are single rows, and the stage is a sparse matrix.

use std::ops::Range;

use seqot_simd::{Isa, PANEL, Tile};

use super::Steps;
use super::envelope::Envelope;
use crate::backend::Workers;
use crate::cost::{Axis, Distances};
use crate::wide::larger;

/// A block is wider by its height, so a taller one does more work than it saves.
const TALLEST: usize = 24;
/// The largest exponent of the shared part. A weight that matters is then above `exp` of minus twice
/// this times the floor, and so is not flushed.
const SHARED_RANGE: f64 = 150.0;
/// The logarithm of the lowest floor that this leaves room for.
pub(super) const LOWEST_FLOOR: f64 = -250.0;
/// A cell of a stage takes about as long as this many dense entries, beside its products.
pub(super) const CELL_WORK: usize = 8;

/// One value for each line of a panel.
pub(super) type Lanes = [f64; PANEL];

/// What the lines along one axis share.
pub(super) struct Stage {
    axis: Axis,
    lines: usize,
    /// In units of epsilon.
    steps: Steps,
    height: usize,
    /// The shared part of each row of a block, by `side + k - first row`.
    shared: Vec<f64>,
}

/// The entries of a few lines.
pub(super) struct Panel {
    /// The columns of each block that matter, and their weights, block after block.
    bands: Vec<Range<usize>>,
    weights: Vec<Lanes>,
    scales: Vec<Lanes>,
}

impl Stage {
    pub fn new(distances: &Distances, axis: Axis, epsilon: f64) -> Self {
        let steps = Steps::new(distances, &axis);
        let steps = Steps { unit: steps.unit / epsilon, ..steps };
        let side = axis.side;
        let range = |height: usize| steps.between(0, side + height) - steps.between(0, side);
        let height = (2..=TALLEST.min(side)).rfind(|&height| range(height / 2) <= SHARED_RANGE);
        let lines = distances.from.len() / side;
        let mut stage =
            Self { axis, lines, steps, height: height.unwrap_or(1), shared: Vec::new() };
        let middle = side + stage.height / 2;
        stage.shared = stage.table(|i, k| match i == middle {
            true => 0.0,
            false => steps.between(middle, k) - steps.between(i, k),
        });
        Isa::best().exp(&mut stage.shared);
        stage
    }

    /// `of(i, k)` for a block that begins at `side`, and columns up to twice that.
    fn table(&self, of: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let side = self.axis.side;
        let of = &of;
        (side..side + self.height).flat_map(|i| (0..2 * side).map(move |k| of(i, k))).collect()
    }

    /// The shared part times the cost of each entry.
    pub fn shared_costs(&self) -> Vec<f64> {
        let costs = self.table(|i, k| self.steps.between(i, k));
        costs.iter().zip(&self.shared).map(|(cost, shared)| cost * shared).collect()
    }

    pub fn panels(&self) -> usize {
        self.lines.div_ceil(PANEL)
    }

    pub fn side(&self) -> usize {
        self.axis.side
    }

    pub fn threads(&self, workers: &dyn Workers) -> usize {
        workers.share(CELL_WORK * self.lines * self.axis.side).min(self.panels())
    }

    /// The first cell of each line of a panel. Spare lanes repeat the last line.
    fn starts(&self, panel: usize) -> [usize; PANEL] {
        std::array::from_fn(|lane| self.axis.line_start((panel * PANEL + lane).min(self.lines - 1)))
    }

    /// Puts the `values` of the cells of a panel in `lanes`.
    pub fn gather(&self, panel: usize, values: &[f64], lanes: &mut Vec<Lanes>) {
        let starts = self.starts(panel);
        lanes.resize(self.axis.side, [0.0; PANEL]);
        for (offset, lanes) in (0..).step_by(self.axis.stride).zip(lanes) {
            starts.iter().zip(lanes).for_each(|(start, value)| *value = values[start + offset]);
        }
    }

    /// The inverse of [`gather`](Self::gather).
    pub fn scatter(&self, panel: usize, lanes: &[Lanes], values: &mut [f64]) {
        let starts = self.starts(panel);
        for (offset, lanes) in (0..).step_by(self.axis.stride).zip(lanes) {
            starts.iter().zip(lanes).for_each(|(start, &value)| values[start + offset] = value);
        }
    }

    fn blocks(&self) -> impl DoubleEndedIterator<Item = Range<usize>> + ExactSizeIterator + '_ {
        let side = self.axis.side;
        (0..side).step_by(self.height).map(move |first| first..side.min(first + self.height))
    }

    /// For each block, the columns outside which every entry is below `exp(log_floor)` of its row's best.
    pub fn bands(&self, logs: &[Lanes], log_floor: f64) -> Vec<Range<usize>> {
        let side = self.axis.side;
        let mut ends = vec![(side, 0); self.blocks().len()];
        let mut envelope = Envelope::default();
        let mut line = Vec::new();
        for lane in 0..PANEL {
            line.clear();
            line.extend(logs.iter().map(|lanes| lanes[lane]));
            if !line.iter().any(|log| log.is_finite()) {
                continue;
            }
            envelope.find(&line, self.steps);
            let exponent = |i: usize, k: usize| line[k] - self.steps.between(i, k);
            // The costs are convex, so a column that is too far left for one row is so for all later ones.
            let mut low = 0;
            for (rows, ends) in self.blocks().zip(&mut ends) {
                let best = envelope.best[rows.start] as usize;
                let least = exponent(rows.start, best) + log_floor;
                low = (low..best).find(|&k| exponent(rows.start, k) >= least).unwrap_or(best);
                ends.0 = ends.0.min(low);
            }
            let mut high = side - 1;
            for (rows, ends) in self.blocks().zip(&mut ends).rev() {
                let best = envelope.best[rows.end - 1] as usize;
                let least = exponent(rows.end - 1, best) + log_floor;
                high = (best..=high).rfind(|&k| exponent(rows.end - 1, k) >= least).unwrap_or(best);
                ends.1 = ends.1.max(high + 1);
            }
        }
        // A panel of idle lines keeps one column.
        ends.into_iter().map(|(low, end)| low.min(end.max(1) - 1)..end.max(1)).collect()
    }

    /// The entries of the lines with these `logs`, which it replaces by those for the next stage.
    pub fn panel(&self, logs: &mut [Lanes], bands: Vec<Range<usize>>) -> Panel {
        let mut weights = Vec::with_capacity(bands.iter().map(Range::len).sum());
        let mut tops = Vec::new();
        for (rows, band) in self.blocks().zip(&bands) {
            let middle = rows.start + self.height / 2;
            let first = weights.len();
            let mut top = [f64::MIN; PANEL];
            for k in band.clone() {
                let cost = self.steps.between(middle, k);
                let exponents = logs[k].map(|log| log - cost);
                top = zip(&top, &exponents, larger);
                weights.push(exponents);
            }
            weights[first..].iter_mut().for_each(|lanes| *lanes = zip(lanes, &top, |x, y| x - y));
            tops.push(top);
        }
        Isa::best().exp(weights.as_flattened_mut());

        let ones = vec![[1.0; PANEL]; logs.len()];
        let mut panel = Panel { bands, weights, scales: ones.clone() };
        let mut sums = ones.clone();
        self.multiply(&panel, &self.shared, &ones, &mut sums);
        for (scales, sums) in panel.scales.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            *scales = if *sums > 0.0 { sums.recip() } else { 0.0 };
        }
        Isa::best().ln(sums.as_flattened_mut());
        for (i, (logs, sums)) in logs.iter_mut().zip(&sums).enumerate() {
            *logs = zip(sums, &tops[i / self.height], |log_sum, top| log_sum + top);
        }
        panel
    }

    /// The part of `table` that a block has.
    fn tile<'t>(&self, table: &'t [f64], rows: &Range<usize>, band: &Range<usize>) -> Tile<'t> {
        let side = self.axis.side;
        let values = &table[side + band.start - rows.start..];
        Tile { values, shape: (rows.len(), band.len()), strides: (2 * side, 1) }
    }

    /// `out = S values`.
    pub fn apply(&self, panel: &Panel, values: &[Lanes], out: &mut [Lanes]) {
        self.multiply(panel, &self.shared, values, out);
    }

    /// The same with `table` for the shared part.
    pub fn multiply(&self, panel: &Panel, table: &[f64], values: &[Lanes], out: &mut [Lanes]) {
        let isa = Isa::best();
        let mut weights = panel.weights.iter();
        let mut weighted: Vec<Lanes> = Vec::new();
        out.fill([0.0; PANEL]);
        for (rows, band) in self.blocks().zip(&panel.bands) {
            let terms = values[band.clone()].iter().zip(&mut weights);
            weighted.clear();
            weighted.extend(terms.map(|(values, weights)| zip(values, weights, |x, y| x * y)));
            let tile = self.tile(table, &rows, band);
            isa.multiply_add(tile, weighted.as_flattened(), out[rows].as_flattened_mut(), PANEL);
        }
        out.iter_mut().zip(&panel.scales).for_each(|(x, y)| *x = zip(x, y, |x, y| x * y));
    }

    /// `out = S' values`. It spoils `values`.
    pub fn apply_transposed(&self, panel: &Panel, values: &mut [Lanes], out: &mut [Lanes]) {
        let isa = Isa::best();
        values.iter_mut().zip(&panel.scales).for_each(|(x, y)| *x = zip(x, y, |x, y| x * y));
        let mut weights = panel.weights.iter();
        let mut sums: Vec<Lanes> = Vec::new();
        out.fill([0.0; PANEL]);
        for (rows, band) in self.blocks().zip(&panel.bands) {
            let Tile { values: table, shape, strides } = self.tile(&self.shared, &rows, band);
            let tile = Tile { values: table, shape: (shape.1, shape.0), strides: (1, strides.0) };
            sums.clear();
            sums.resize(band.len(), [0.0; PANEL]);
            isa.multiply_add(tile, values[rows].as_flattened(), sums.as_flattened_mut(), PANEL);
            for ((out, sums), weights) in out[band.clone()].iter_mut().zip(&sums).zip(&mut weights)
            {
                *out = std::array::from_fn(|lane| out[lane] + sums[lane] * weights[lane]);
            }
        }
    }

    /// The time of a product with `panel`, in dense entries.
    pub fn work(&self, panel: &Panel) -> usize {
        // A product from the cache takes this many entries in the time of one from memory.
        const CACHED: usize = 6;
        PANEL * (CELL_WORK * self.axis.side + panel.weights.len() * (1 + self.height / CACHED))
    }
}

#[inline]
fn zip(x: &Lanes, y: &Lanes, of: impl Fn(f64, f64) -> f64) -> Lanes {
    std::array::from_fn(|lane| of(x[lane], y[lane]))
}
