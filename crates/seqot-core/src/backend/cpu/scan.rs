//! Reductions over the rows and columns of a leg, straight from its costs.

use seqot_simd::{FloatRow, Floats, Isa};

use super::skipping;
use crate::backend::{Gibbs, Scratch, Sums, Survey, Workers};

/// Calls `visit` on each row with a running value for each of its columns. Returns the results by
/// row, and the values by column, which begin at `neutral` and are merged across threads by `merge`.
fn fold<R: Send>(
    gibbs: &Gibbs<'_>,
    workers: &dyn Workers,
    (neutral, merge): (f64, fn(f64, f64) -> f64),
    visit: impl Fn(FloatRow<'_>, &mut [f64]) -> R + Sync,
) -> (Vec<R>, Vec<f64>) {
    let (rows, columns) = gibbs.shape();
    let bands = workers.map_bands(rows, gibbs.cost.entries(), |band| {
        let mut scratch = Scratch::over(band.clone());
        let mut gathered = Vec::new();
        let mut running = vec![neutral; columns];
        let results: Vec<R> = band
            .map(|j| {
                let (listed, exponents) = gibbs.float_row(j, &mut scratch);
                let Some(listed) = listed else { return visit(exponents, &mut running) };
                gathered.clear();
                gathered.extend(listed.iter().map(|&k| running[k as usize]));
                let result = visit(exponents, &mut gathered);
                listed.iter().zip(&gathered).for_each(|(&k, &value)| running[k as usize] = value);
                result
            })
            .collect();
        (results, running)
    });
    let merged = bands.into_iter().reduce(|(mut results, mut running), (more, theirs)| {
        results.extend(more);
        running.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours = merge(*ours, theirs));
        (results, running)
    });
    merged.unwrap_or_default()
}

pub(crate) fn survey(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Survey {
    if let Some(found) = skipping::survey(gibbs, workers) {
        return found;
    }
    if gibbs.cost.is_transposed() {
        let turned = survey(&gibbs.transposed(), workers);
        return Survey { row_peaks: turned.column_peaks, column_peaks: turned.row_peaks, ..turned };
    }
    if let Some(costs) = gibbs.cost.stored() {
        return survey_stored(gibbs, costs, workers);
    }
    let isa = Isa::best();
    let (rows, column_peaks) =
        fold(gibbs, workers, (f64::NEG_INFINITY, f64::max), |row, peaks| isa.survey(row, peaks));
    let complete = gibbs.cost.entries() == rows.len() * column_peaks.len();
    Survey {
        row_peaks: rows.iter().map(|row| row.peak).collect(),
        column_peaks,
        invalid: rows.iter().any(|row| row.invalid),
        highest: rows
            .iter()
            .map(|row| row.highest)
            .fold(if complete { 0.0 } else { f64::INFINITY }, f64::max),
    }
}

/// A band at a time, since on short rows a call for each would take longer than reading it.
fn survey_stored(gibbs: &Gibbs<'_>, costs: Floats<'_>, workers: &dyn Workers) -> Survey {
    let (rows, columns) = gibbs.shape();
    let bands = workers.map_bands(rows, costs.len(), |band| {
        let costs = costs.part(band.start * columns..band.end * columns);
        let block = gibbs.float_line(costs, 0.0, &gibbs.columns);
        let mut row_peaks = gibbs.rows[band].to_vec();
        let mut column_peaks = vec![f64::NEG_INFINITY; columns];
        let found = Isa::best().survey_rows(block, &mut row_peaks, &mut column_peaks);
        Survey { row_peaks, column_peaks, invalid: found.invalid, highest: found.highest }
    });
    let merged = bands.into_iter().reduce(|mut all, band| {
        all.row_peaks.extend(band.row_peaks);
        let peaks = all.column_peaks.iter_mut().zip(band.column_peaks);
        peaks.for_each(|(ours, theirs)| *ours = ours.max(theirs));
        Survey {
            invalid: all.invalid || band.invalid,
            highest: all.highest.max(band.highest),
            ..all
        }
    });
    merged.unwrap_or_default()
}

pub(crate) fn measure(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Sums {
    skipping::measure(gibbs, workers).unwrap_or_else(|| measure_all(gibbs, workers))
}

pub(super) fn measure_all(gibbs: &Gibbs<'_>, workers: &dyn Workers) -> Sums {
    if gibbs.cost.is_transposed() {
        let turned = measure_all(&gibbs.transposed(), workers);
        return Sums { rows: turned.columns, columns: turned.rows, ..turned };
    }
    let isa = Isa::best();
    let (rows, columns) =
        fold(gibbs, workers, (0.0, |x, y| x + y), |row, sums| isa.measure(row, sums));
    let cost = crate::sum::compensated(rows.iter().map(|row| row.1));
    Sums { rows: rows.iter().map(|row| row.0).collect(), columns, cost }
}
