//! Cholesky within the band of a matrix, by faer's dense routines.
//!
//! A *panel* is a run of rows of the factor, from the first column that any of them has to the
//! diagonal. It is stored column by column.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, ColMut, MatMut, MatRef, Par};
use seqot_core::SparseMatrix;
use seqot_core::backend::{Cholesky, FactorSize};
use seqot_simd::Storage;

/// The rows of a panel. Fewer leave the products too small, and more widen the band.
const HEIGHT: usize = 32;
/// The work on one entry of the factor, beside its products, and that of one term of a product.
const ENTRY_WORK: f64 = 8.0;
const TERM_WORK: f64 = 0.2;

struct Panel {
    rows: Range<usize>,
    first_column: usize,
    /// Where it is in the factor.
    start: usize,
}

impl Panel {
    fn width(&self) -> usize {
        self.rows.end - self.first_column
    }

    fn len(&self) -> usize {
        self.rows.len() * self.width()
    }

    fn of<'f>(&self, factor: &'f [f64]) -> MatRef<'f, f64> {
        let entries = &factor[self.start..][..self.len()];
        MatRef::from_column_major_slice(entries, self.rows.len(), self.width())
    }
}

/// An order of the unknowns, and the panels that it gives.
pub struct Profile {
    places: Vec<u32>,
    panels: Vec<Panel>,
}

/// The entries of `lower` as they lie below the diagonal when its unknowns go to `places`.
fn placed(lower: &SparseMatrix, places: &[u32]) -> impl Iterator<Item = (usize, usize, f64)> {
    lower.entries().map(|(j, k, value)| {
        let [j, k] = [j, k].map(|unknown| places[unknown] as usize);
        (j.max(k), j.min(k), value)
    })
}

impl Profile {
    pub fn new(lower: &SparseMatrix, places: Vec<u32>) -> Self {
        let mut firsts = Vec::from_iter((0..places.len()).step_by(HEIGHT));
        placed(lower, &places).for_each(|(j, k, _)| firsts[j / HEIGHT] = firsts[j / HEIGHT].min(k));
        let mut panels = Vec::with_capacity(firsts.len());
        let mut start = 0;
        for (first_row, first_column) in (0..).step_by(HEIGHT).zip(firsts) {
            let rows = first_row..places.len().min(first_row + HEIGHT);
            let panel = Panel { rows, first_column, start };
            start += panel.len();
            panels.push(panel);
        }
        Self { places, panels }
    }

    /// Whether the band is wide enough that the panels are not mostly zeros.
    pub fn is_wide(&self) -> bool {
        2 * self.size().entries >= 3 * HEIGHT * self.places.len()
    }

    pub fn size(&self) -> FactorSize {
        let work = |panel: &Panel| {
            let terms = 0.5 * panel.width() as f64;
            panel.len() as f64 * (ENTRY_WORK + TERM_WORK * terms)
        };
        let mut size = FactorSize::default();
        size.entries = self.panels.iter().map(Panel::len).sum();
        size.work = self.panels.iter().map(work).sum();
        size
    }
}

pub struct Band {
    lower: SparseMatrix,
    profile: Profile,
    factor: Option<Storage>,
    /// A right-hand side, in the order of the factor.
    values: Vec<f64>,
}

impl Band {
    pub fn new(lower: SparseMatrix, profile: Profile) -> Self {
        Self { values: vec![0.0; profile.places.len()], lower, profile, factor: None }
    }
}

/// Turns the columns of `panel` that lie below the diagonal block of an `earlier` one into the factor's.
fn eliminate(entries: MatMut<'_, f64>, panel: &Panel, earlier: &Panel, done: &[f64]) {
    let first = earlier.rows.start.max(panel.first_column);
    let shared = first - panel.first_column.max(earlier.first_column);
    let width = earlier.rows.end - first;
    let above = earlier.of(done).subrows(first - earlier.rows.start, width);
    let (above, pivots) = above.split_at_col(first - earlier.first_column);
    let (known, rest) = entries.split_at_col_mut(first - panel.first_column);
    let mut block = rest.subcols_mut(0, width);
    let [known, above] = [known.rb(), above].map(|all| all.subcols(all.ncols() - shared, shared));
    matmul(block.rb_mut(), Accum::Add, known, above.transpose(), -1.0, Par::Seq);
    solve_lower_triangular_in_place(pivots, block.transpose_mut(), Par::Seq);
}

impl Cholesky for Band {
    fn size(&self) -> FactorSize {
        self.profile.size()
    }

    fn factorize(&mut self) -> bool {
        match &mut self.factor {
            Some(used) => used.get_mut().fill(0.0_f64),
            None => self.factor = Storage::new::<f64>(self.size().entries),
        }
        let Some(factor) = self.factor.as_mut().map(Storage::get_mut::<f64>) else { return false };
        let Profile { places, panels } = &self.profile;
        placed(&self.lower, places).for_each(|(j, k, value)| {
            let Panel { rows, first_column, start } = &panels[j / HEIGHT];
            factor[start + (k - first_column) * rows.len() + (j - rows.start)] = value;
        });
        let mut scratch =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(HEIGHT, Par::Seq, Default::default()));
        panels.iter().enumerate().all(|(number, panel)| {
            let (done, rest) = factor.split_at_mut(panel.start);
            let own = &mut rest[..panel.len()];
            let mut entries =
                MatMut::from_column_major_slice_mut(own, panel.rows.len(), panel.width());
            for earlier in &panels[panel.first_column / HEIGHT..number] {
                eliminate(entries.rb_mut(), panel, earlier, done);
            }
            let (known, mut pivots) =
                entries.split_at_col_mut(panel.rows.start - panel.first_column);
            matmul(pivots.rb_mut(), Accum::Add, known.rb(), known.rb().transpose(), -1.0, Par::Seq);
            let stack = MemStack::new(&mut scratch);
            cholesky_in_place(pivots, Default::default(), Par::Seq, stack, Default::default())
                .is_ok()
        })
    }

    fn refill(&mut self, lower: &SparseMatrix) -> bool {
        self.lower.clone_from(lower);
        true
    }

    fn solve(&mut self, rhs: &mut [f64]) {
        let Self { profile: Profile { places, panels }, factor, values, .. } = self;
        let Some(factor) = factor.as_ref().map(Storage::get::<f64>) else { return };
        places.iter().zip(&*rhs).for_each(|(&place, &value)| values[place as usize] = value);
        let mut all = ColMut::from_slice_mut(values).as_mat_mut();
        for panel in panels.iter() {
            let before = panel.rows.start - panel.first_column;
            let (entries, pivots) = panel.of(factor).split_at_col(before);
            let reached = all.rb_mut().subrows_mut(panel.first_column, panel.width());
            let (known, mut own) = reached.split_at_row_mut(before);
            matmul(own.rb_mut(), Accum::Add, entries, known.rb(), -1.0, Par::Seq);
            solve_lower_triangular_in_place(pivots, own, Par::Seq);
        }
        for panel in panels.iter().rev() {
            let before = panel.rows.start - panel.first_column;
            let (entries, pivots) = panel.of(factor).split_at_col(before);
            let reached = all.rb_mut().subrows_mut(panel.first_column, panel.width());
            let (waiting, mut own) = reached.split_at_row_mut(before);
            solve_upper_triangular_in_place(pivots.transpose(), own.rb_mut(), Par::Seq);
            matmul(waiting, Accum::Add, entries.transpose(), own.rb(), -1.0, Par::Seq);
        }
        places.iter().zip(rhs).for_each(|(&place, value)| *value = values[place as usize]);
    }
}
