//! The best arc of every cell of a grid, in linear time (Felzenszwalb and Huttenlocher, 2012).

use super::Steps;
use crate::backend::Gibbs;
use crate::cost::{Distances, Grid};

/// Beyond this many axes, too many cells touch at a corner.
const CORNERED_AXES: usize = 3;

/// For each place `i` of a line, the `k` at which `terms[k] - cost(i, k)` is largest.
#[derive(Default)]
pub(super) struct Envelope {
    pub best: Vec<u32>,
    /// The parabolas that are highest somewhere, each with the place from which it is.
    pieces: Vec<(usize, f64)>,
}

impl Envelope {
    /// If no term is finite, any place is the best.
    pub fn find(&mut self, terms: &[f64], steps: Steps) {
        self.best.clear();
        if steps.is_squared { self.of_parabolas(terms, steps) } else { self.of_cones(terms, steps) }
    }

    fn of_parabolas(&mut self, terms: &[f64], steps: Steps) {
        self.pieces.clear();
        for (k, &term) in terms.iter().enumerate().filter(|(_, term)| term.is_finite()) {
            let mut from = f64::NEG_INFINITY;
            while let Some(&(last, last_from)) = self.pieces.last() {
                let lead = (terms[last] - term) / (steps.unit * (k - last) as f64);
                let crossing = 0.5 * ((k + last) as f64 + lead);
                if crossing > last_from {
                    from = crossing;
                    break;
                }
                self.pieces.pop();
            }
            self.pieces.push((k, from));
        }
        let mut pieces = self.pieces.iter().peekable();
        let mut best = 0;
        for i in 0..terms.len() {
            while let Some(&(k, _)) = pieces.next_if(|&&(_, from)| from < i as f64) {
                best = k as u32;
            }
            self.best.push(best);
        }
    }

    /// Two sweeps. Of equal terms the nearer wins.
    fn of_cones(&mut self, terms: &[f64], steps: Steps) {
        let value = |i: usize, k: u32| terms[k as usize] - steps.between(i, k as usize);
        let mut best = 0;
        for (i, &term) in terms.iter().enumerate() {
            best = if term >= value(i, best) { i as u32 } else { best };
            self.best.push(best);
        }
        for (i, own) in self.best.iter_mut().enumerate().rev() {
            best = if value(i, *own) >= value(i, best) { *own } else { best };
            *own = best;
        }
    }
}

/// The best column of each row.
fn best_columns(grid: &Grid, distances: &Distances, terms: &[f64]) -> Vec<u32> {
    let mut values = terms.to_vec();
    let mut columns = Vec::from_iter(0..terms.len() as u32);
    let mut envelope = Envelope::default();
    let mut line_values = Vec::new();
    let mut line_columns = Vec::new();
    for axis in &grid.axes {
        let steps = Steps::new(distances, axis);
        for line in 0..terms.len() / axis.side {
            let cells = (axis.line_start(line)..).step_by(axis.stride).take(axis.side);
            line_values.clear();
            line_values.extend(cells.clone().map(|cell| values[cell]));
            line_columns.clear();
            line_columns.extend(cells.clone().map(|cell| columns[cell]));
            envelope.find(&line_values, steps);
            for (i, (cell, &k)) in cells.zip(&envelope.best).enumerate() {
                values[cell] = line_values[k as usize] - steps.between(i, k as usize);
                columns[cell] = line_columns[k as usize];
            }
        }
    }
    columns
}

/// The best arc of each row if its exponent is above `floor`, as row, column and cost. The others of
/// the `most` are from among those to the cells next to its head.
pub(crate) fn favourites(
    gibbs: &Gibbs<'_>,
    (grid, distances): (&Grid, &Distances),
    floor: f64,
    most: usize,
) -> Vec<(usize, usize, f64)> {
    let mut arcs = Vec::new();
    let mut around = Vec::new();
    for (j, best) in best_columns(grid, distances, &gibbs.columns).into_iter().enumerate() {
        let arc = |k: usize| {
            let cost = distances.get(j, k);
            let exponent = (gibbs.rows[j] + gibbs.columns[k]) - (cost - gibbs.offset);
            (exponent > floor).then_some((j, k, cost))
        };
        let best = best as usize;
        let Some(first) = arc(best) else { continue };
        arcs.push(first);
        if most > 1 {
            list_around(grid, best, &mut around);
            arcs.extend(around[1..].iter().filter_map(|&k| arc(k)).take(most - 1));
        }
    }
    arcs
}

/// Lists `cell`, and then those that touch it. In many dimensions they must share a face.
fn list_around(grid: &Grid, cell: usize, around: &mut Vec<usize>) {
    around.clear();
    around.push(cell);
    for axis in &grid.axes {
        let place = axis.place(cell);
        let moved = if grid.axes.len() <= CORNERED_AXES { around.len() } else { 1 };
        for at in 0..moved {
            let from = around[at];
            around.extend((place > 0).then(|| from - axis.stride));
            around.extend((place + 1 < axis.side).then_some(from + axis.stride));
        }
    }
}

/// The cost from corner to corner.
pub(crate) fn highest((grid, distances): (&Grid, &Distances)) -> f64 {
    distances.get(0, grid.cells() - 1)
}
