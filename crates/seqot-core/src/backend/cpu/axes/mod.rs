//! Reads of a leg on a grid, one axis after another.
//!
//! A cost that is a sum over axes is a sequential composition: mass moves along the first axis, then
//! along the second, and so on. So the best arc of every cell is a chain of [`envelope`]s, and the
//! kernel is a product of one [`stage`] for each axis. Neither reads all pairs.

mod envelope;
mod kernel;
mod stage;

pub(super) use envelope::{favourites, highest};
pub(crate) use kernel::GridKernel;
pub(super) use kernel::{log_sums, measure};

use seqot_simd::Norm;

use crate::backend::Gibbs;
use crate::cost::{Axis, Distances, Grid};

/// On a grid of fewer cells, reading all pairs is as quick.
const FEWEST_CELLS: usize = 100;

/// The grid of a leg that is best read by axes.
pub(super) fn grid_of<'g>(gibbs: &'g Gibbs<'_>) -> Option<(&'g Grid, &'g Distances)> {
    gibbs.cost.on_grid().filter(|(grid, _)| grid.axes.len() > 1 && grid.cells() >= FEWEST_CELLS)
}

/// The cost of moving along one axis.
#[derive(Clone, Copy)]
struct Steps {
    is_squared: bool,
    /// That of a move to the next cell.
    unit: f64,
}

impl Steps {
    fn new(distances: &Distances, axis: &Axis) -> Self {
        let is_squared = distances.norm == Norm::Squared;
        let unit = if is_squared { axis.spacing * axis.spacing } else { axis.spacing };
        Self { is_squared, unit: distances.rate * unit }
    }

    fn between(self, from: usize, to: usize) -> f64 {
        let cells = from.abs_diff(to) as f64;
        self.unit * if self.is_squared { cells * cells } else { cells }
    }
}
