//! Single reads of one row of costs.

use std::ops::Range;

use crate::exp::{TOGETHER, exp, exp_each};
use crate::floats::for_floats;
use crate::isa::kernel;
use crate::lanes::{CACHE_LINE, Lanes, WIDEST, for_lanes, prefetch, prefetch_by};
use crate::{Entry, Floats};

const NEVER: f64 = f64::NEG_INFINITY;

/// One row of the exponents `((row + columns[k]) - (costs[k] - offset)) * sharpness`.
///
/// The brackets matter: large terms cancel before they meet small ones, and swapping rows for
/// columns changes no bit.
#[derive(Clone, Copy, Debug)]
pub struct GibbsRow<'a> {
    /// The costs; `+inf` forbids an arc.
    pub costs: &'a [f64],
    /// The potential of each column, at least as many as the costs.
    pub columns: &'a [f64],
    /// The potential of the row.
    pub row: f64,
    /// A constant taken from every cost.
    pub offset: f64,
    /// `1 / epsilon`.
    pub sharpness: f64,
}

impl<'a> GibbsRow<'a> {
    /// The same with these costs in place of its own.
    #[inline]
    pub fn with_costs(self, costs: Floats<'a>) -> FloatRow<'a> {
        let Self { columns, row, offset, sharpness, .. } = self;
        FloatRow { costs, columns, row, offset, sharpness }
    }

    /// One exponent, in scalar code.
    #[inline]
    pub fn exponent(&self, at: usize) -> f64 {
        ((self.row + self.columns[at]) - (self.costs[at] - self.offset)) * self.sharpness
    }
}

/// A [`GibbsRow`] whose costs may be `f32`. Every kernel gives it the bits of the widened costs.
#[derive(Clone, Copy, Debug)]
pub struct FloatRow<'a> {
    pub(crate) costs: Floats<'a>,
    columns: &'a [f64],
    row: f64,
    offset: f64,
    sharpness: f64,
}

impl<'a> From<GibbsRow<'a>> for FloatRow<'a> {
    #[inline]
    fn from(row: GibbsRow<'a>) -> Self {
        row.with_costs(Floats::Double(row.costs))
    }
}

impl FloatRow<'_> {
    /// The same row with slices of one length, which lets the compiler drop bounds checks.
    #[inline(always)]
    pub(crate) fn trimmed(self) -> Self {
        Self { columns: &self.columns[..self.costs.len()], ..self }
    }

    #[inline(always)]
    pub(crate) fn part(self, range: Range<usize>) -> Self {
        Self { costs: self.costs.part(range.clone()), columns: &self.columns[range], ..self }
    }

    /// Lanes past the end hold `-inf`.
    #[inline(always)]
    pub(crate) fn exponents<V: Lanes>(&self, costs: V, at: usize, end: usize) -> V {
        let potentials = V::splat(self.row) + V::read(&self.columns[at..end], NEVER);
        (potentials - (costs - V::splat(self.offset))) * V::splat(self.sharpness)
    }

    /// Calls `take` with each register of entries, their costs and their places, in order.
    /// It must be `#[inline(always)]`.
    #[inline(always)]
    fn for_entries<V: Lanes, T: Entry>(self, mut take: impl FnMut(V, V, Range<usize>)) {
        let done = match self.costs {
            Floats::Double(costs) => self.for_whole_runs::<V, T, _>(costs, &mut take),
            Floats::Single(costs) => self.for_whole_runs::<V, T, _>(costs, &mut take),
        };
        for_lanes!(V, self.costs.len() - done, |at, end| {
            let [at, end] = [done + at, done + end];
            let costs = self.costs.read(at, end);
            take(exp::<V, T>(self.exponents(costs, at, end)), costs, at..end);
        });
    }

    /// The same for as many of the `costs` as fill runs of registers, whose number it returns.
    #[inline(always)]
    fn for_whole_runs<V: Lanes, T: Entry, C: Entry>(
        self,
        costs: &[C],
        take: &mut impl FnMut(V, V, Range<usize>),
    ) -> usize {
        let len = TOGETHER * V::N;
        let mut at = 0;
        while costs.len() - at >= len {
            let run = &costs[at..at + len];
            let row = self.part(at..at + len);
            for line in (0..len).step_by(CACHE_LINE / size_of::<C>()) {
                prefetch(run, line);
            }
            let mut exponents = [V::splat(NEVER); TOGETHER];
            for r in 0..TOGETHER {
                exponents[r] = row.exponents(C::load(&run[r * V::N..]), r * V::N, (r + 1) * V::N);
            }
            let entries = exp_each::<V, T, TOGETHER>(exponents);
            for r in 0..TOGETHER {
                let first = at + r * V::N;
                take(entries[r], C::load(&run[r * V::N..]), first..first + V::N);
            }
            at += len;
        }
        at
    }
}

/// What [`Isa::survey`](crate::Isa::survey) found in a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RowSurvey {
    /// The largest of `columns[k] - (costs[k] - offset)`.
    pub peak: f64,
    /// Whether a cost is NaN or `-inf`.
    pub invalid: bool,
    /// The largest cost, or zero if that is larger.
    pub highest: f64,
}

kernel! {
    /// Writes the exponential of each exponent.
    pub fn gibbs<'a, V, T>(row: impl Into<FloatRow<'a>>, entries: &'a mut [T]) -> () {
        let row = row.trimmed();
        let entries = &mut entries[..row.costs.len()];
        row.for_entries::<V, T>(#[inline(always)] |found, _, places| {
            T::write(found, &mut entries[places]);
        });
    }
}

/// Turns `V::N` places of the first `V::N` `lines`, from `at` on, into rows of `entries`.
#[inline(always)]
fn write_square<V: Lanes, T: Entry>(
    lines: &[FloatRow<'_>],
    at: usize,
    entries: &mut [T],
    stride: usize,
) {
    /// The processor foresees neither so many streams, nor writes that are a row apart.
    const BYTES_AHEAD: usize = 256;
    const ROWS_AHEAD: usize = 32;
    let mut square = [V::splat(NEVER); WIDEST];
    for (exponents, line) in square[..V::N].iter_mut().zip(&lines[..V::N]) {
        match line.costs {
            Floats::Double(costs) => prefetch_by::<_, true>(costs, at, BYTES_AHEAD),
            Floats::Single(costs) => prefetch_by::<_, true>(costs, at, BYTES_AHEAD),
        }
        *exponents = line.exponents(line.costs.read(at, at + V::N), at, at + V::N);
    }
    V::transpose(&mut square);
    for j in (0..V::N).step_by(TOGETHER) {
        let mut exponents = [V::splat(NEVER); TOGETHER];
        exponents.copy_from_slice(&square[j..j + TOGETHER]);
        let found = exp_each::<V, T, TOGETHER>(exponents);
        for (r, found) in found.into_iter().enumerate().take(V::N) {
            let first = (at + j + r) * stride;
            prefetch_by::<_, false>(entries, first + ROWS_AHEAD * stride, 0);
            T::write(found, &mut entries[first..first + V::N]);
        }
    }
}

kernel! {
    /// As [`gibbs`](Self::gibbs) for `lines` of one length, which become columns: the exponential of
    /// exponent `j` of line `k` is written to `entries[j * stride + k]`.
    pub fn gibbs_columns<'a, V, T>(lines: &'a [FloatRow<'a>], entries: &'a mut [T], stride: usize) -> () {
        let len = lines.first().map_or(0, |line| line.costs.len());
        let [whole_len, whole_lines] = [len, lines.len()].map(|count| count - count % V::N);
        for at in (0..whole_len).step_by(V::N) {
            for k in (0..whole_lines).step_by(V::N) {
                write_square::<V, T>(&lines[k..], at, &mut entries[k..], stride);
            }
        }
        for (k, line) in lines.iter().enumerate() {
            let done = if k < whole_lines { whole_len } else { 0 };
            for at in (done..len).step_by(V::N) {
                let end = len.min(at + V::N);
                let mut run = [T::zeroed(); WIDEST];
                let exponents = line.exponents(line.costs.read(at, end), at, end);
                T::write(exp::<V, T>(exponents), &mut run[..V::N]);
                (at..end).zip(run).for_each(|(j, entry)| entries[j * stride + k] = entry);
            }
        }
    }
}

kernel! {
    /// As [`gibbs`](Self::gibbs), and returns the inner product of the entries with `v`.
    pub fn gibbs_dot<'a, V, T>(row: impl Into<FloatRow<'a>>, v: &'a [f64], entries: &'a mut [T]) -> f64 {
        let row = row.trimmed();
        let v = &v[..row.costs.len()];
        let entries = &mut entries[..row.costs.len()];
        let mut sum = V::splat(0.0);
        row.for_entries::<V, T>(#[inline(always)] |found, _, places| {
            sum = found.mul_add(V::read(&v[places.clone()], 0.0), sum);
            T::write(found, &mut entries[places]);
        });
        sum.sum()
    }
}

kernel! {
    /// Adds the row's entries to `column_sums`, and returns their sum and what they cost.
    pub fn measure<'a, V>(row: impl Into<FloatRow<'a>>, column_sums: &'a mut [f64]) -> (f64, f64) {
        let row = row.trimmed();
        let column_sums = &mut column_sums[..row.costs.len()];
        let mut sum = V::splat(0.0);
        let mut cost = V::splat(0.0);
        row.for_entries::<V, f64>(#[inline(always)] |entries, costs, places| {
            sum = sum + entries;
            // A forbidden arc carries zero, and zero times infinity is NaN.
            cost = entries.mul_add(costs.min(V::splat(f64::MAX)), cost);
            let column_sums = &mut column_sums[places];
            (V::read(column_sums, 0.0) + entries).write(column_sums);
        });
        (sum.sum(), cost.sum())
    }
}

/// What a survey has seen of the costs so far, lane by lane.
struct Seen<V> {
    highest: V,
    valid: u32,
}

impl<V: Lanes> Seen<V> {
    const ALL_VALID: u32 = (1 << V::N) - 1;

    #[inline(always)]
    fn nothing() -> Self {
        Self { highest: V::splat(0.0), valid: Self::ALL_VALID }
    }

    /// Returns the peak of `row`, lane by lane.
    #[inline(always)]
    fn survey(&mut self, row: FloatRow<'_>, column_peaks: &mut [f64]) -> V {
        let row = row.trimmed();
        let column_peaks = &mut column_peaks[..row.costs.len()];
        let mut peak = V::splat(NEVER);
        for_floats!(V, row.costs, |costs, at, end| {
            let peaks = &mut column_peaks[at..end];
            let mut of_columns = V::read(peaks, 0.0);
            let columns = V::read(&row.columns[at..end], NEVER);
            self.take(costs, row, columns, [&mut peak, &mut of_columns]);
            of_columns.write(peaks);
        });
        peak
    }

    /// Checks one register of the `costs` of `row`, and raises the peaks of the row and of those `columns`.
    #[inline(always)]
    fn take(&mut self, costs: V, row: FloatRow<'_>, columns: V, [of_row, of_columns]: [&mut V; 2]) {
        self.valid &= costs.at_least(V::splat(f64::MIN));
        self.highest = costs.max(self.highest);
        let costs = costs - V::splat(row.offset);
        *of_row = (columns - costs).max(*of_row);
        *of_columns = (V::splat(row.row) - costs).max(*of_columns);
    }

    #[inline(always)]
    fn with_peak(self, peak: f64) -> RowSurvey {
        RowSurvey { peak, invalid: self.valid != Self::ALL_VALID, highest: self.highest.largest() }
    }
}

kernel! {
    /// Checks the costs, finds the row's peak, and raises each of `column_peaks` to
    /// `row - (costs[k] - offset)`.
    pub fn survey<'a, V>(row: impl Into<FloatRow<'a>>, column_peaks: &'a mut [f64]) -> RowSurvey {
        let mut seen = Seen::<V>::nothing();
        let peak = seen.survey(row, column_peaks).largest();
        seen.with_peak(peak)
    }
}

kernel! {
    /// As [`survey`](Self::survey), for a `block` whose costs are one row after another. Each of
    /// `rows` holds the potential of its row, and is replaced by its peak.
    pub fn survey_rows<'a, V>(
        block: impl Into<FloatRow<'a>>,
        rows: &'a mut [f64],
        column_peaks: &'a mut [f64],
    ) -> RowSurvey {
        let width = column_peaks.len();
        // The last columns stay in a register. Each row would wait for a part of one to be stored.
        let whole = width - width % V::N;
        let last_columns = V::read(&block.columns[whole..width], NEVER);
        let mut last_peaks = V::read(&column_peaks[whole..], 0.0);
        let mut seen = Seen::<V>::nothing();
        let mut peak = NEVER;
        for (j, own) in rows.iter_mut().enumerate() {
            let costs = block.costs.part(j * width..(j + 1) * width);
            let row = FloatRow { costs: costs.part(0..whole), row: *own, ..block };
            let mut of_row = seen.survey(row, column_peaks);
            if whole < width {
                seen.take(costs.read(whole, width), row, last_columns, [&mut of_row, &mut last_peaks]);
            }
            *own = of_row.largest();
            peak = if *own > peak { *own } else { peak };
        }
        last_peaks.write(&mut column_peaks[whole..]);
        seen.with_peak(peak)
    }
}

kernel! {
    /// Appends the position and value of each exponent that is at least the finite `floor`.
    pub fn select<'a, V>(
        row: impl Into<FloatRow<'a>>,
        floor: f64,
        positions: &'a mut Vec<u32>,
        exponents: &'a mut Vec<f64>,
    ) -> () {
        let row = row.trimmed();
        let mut lanes = [0.0; crate::lanes::WIDEST];
        for_floats!(V, row.costs, |costs, at, end| {
            let found = row.exponents(costs, at, end);
            let mut chosen = found.at_least(V::splat(floor));
            if chosen != 0 {
                found.store(&mut lanes);
            }
            while chosen != 0 {
                let lane = chosen.trailing_zeros() as usize;
                positions.push((at + lane) as u32);
                exponents.push(lanes[lane]);
                chosen &= chosen - 1;
            }
        });
    }
}
