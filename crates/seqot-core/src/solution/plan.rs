//! The flows of one leg, built on request.

use std::convert::Infallible;

use seqot_simd::{Entry, Isa};

use crate::backend::{Gibbs, GridKernel, Kernel, Scratch, Serial, Tiles};
use crate::cost::Row;
use crate::{Error, SparseMatrix, zeroed_matrix};

/// Rows computed at a time, so that costs stored by columns are still read along their lines.
const BAND: usize = 64;
/// A plan between points is listed in memory for one visit if it has at most this many arcs a node.
const LISTED: usize = 200;

/// The flows of one leg, in the caller's units of mass.
///
/// It holds only vectors as long as the nodes: either the few arcs that carry anything, or
/// potentials from which entries are computed when asked, beside the flows of arcs with bounds.
#[derive(Clone, Debug)]
pub struct Plan<'a>(pub(crate) Form<'a>);

#[derive(Clone, Debug)]
pub(crate) enum Form<'a> {
    /// `mass` times the sum of the terms, which share their costs.
    Gibbs {
        mass: f64,
        terms: Vec<Gibbs<'a>>,
        /// The flows of the arcs with bounds, which those costs forbid.
        bounded: Option<SparseMatrix>,
    },
    Arcs(SparseMatrix),
}

impl<'a> Plan<'a> {
    pub(crate) fn gibbs(terms: Vec<Gibbs<'a>>, mass: f64) -> Self {
        Self::with_bounded(terms, mass, None)
    }

    pub(crate) fn with_bounded(
        terms: Vec<Gibbs<'a>>,
        mass: f64,
        bounded: Option<SparseMatrix>,
    ) -> Self {
        Self(Form::Gibbs { mass, terms, bounded })
    }

    pub(crate) fn arcs(flows: SparseMatrix) -> Self {
        Self(Form::Arcs(flows))
    }

    /// Whether only a few arcs carry anything, as in the exact solve, so that
    /// [`for_each`](Self::for_each) does not read the costs.
    pub fn is_sparse(&self) -> bool {
        matches!(self.0, Form::Arcs(_))
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        match &self.0 {
            Form::Gibbs { terms, .. } => terms[0].shape(),
            Form::Arcs(flows) => flows.shape(),
        }
    }

    /// Calls `visit(row, column, flow)` for each arc that carries anything, row by row.
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let Ok(()) = self.try_for_each(|j, k, flow| {
            visit(j, k, flow);
            Ok::<(), Infallible>(())
        });
    }

    /// As [`for_each`](Self::for_each), stopping at the first error.
    pub fn try_for_each<E>(
        &self,
        mut visit: impl FnMut(usize, usize, f64) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mass, terms, bounded) = match &self.0 {
            Form::Gibbs { mass, terms, bounded } => (mass, terms, bounded),
            Form::Arcs(flows) => return flows.entries().try_for_each(|(j, k, x)| visit(j, k, x)),
        };
        let mut emit = |j: usize, row: Row<'_>| {
            let shares = row.iter().filter(|&(_, share)| share > 0.0);
            let mut flows = shares.map(|(k, share)| (k, mass * share));
            let Some(bounded) = bounded else {
                return flows.try_for_each(|(k, flow)| visit(j, k, flow));
            };
            let listed = Row::sparse(bounded.row(j)).iter().filter(|&(_, flow)| flow > 0.0);
            merged(flows, listed).try_for_each(|(k, flow)| visit(j, k, flow))
        };
        let (rows, columns) = self.shape();
        if let Some(shares) = listed(terms, 0.0, LISTED * (rows + columns)) {
            return (0..rows).try_for_each(|j| emit(j, Row::sparse(shares.row(j))));
        }
        if terms[0].cost.is_sparse() { sparse_rows(terms, emit) } else { dense_rows(terms, emit) }
    }

    /// As [`for_each`](Self::for_each), in any order. Between points it leaves out the arcs that change
    /// no digit of the flow through either end.
    pub(crate) fn for_each_significant(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let tiles = self.only_term().and_then(|(term, _)| Tiles::significant(term, &Serial));
        let Some((tiles, (_, mass))) = tiles.zip(self.only_term()) else {
            return self.for_each(visit);
        };
        for part in (0..tiles.len()).map(|tile| tiles.part_in_any_order(tile)) {
            Plan::gibbs(vec![part.gibbs], mass).for_each(|j, k, flow| {
                visit(part.rows[j] as usize, part.columns[k] as usize, flow)
            });
        }
    }

    /// The shares of the mass and that mass, if there is nothing else.
    pub(crate) fn only_term(&self) -> Option<(&Gibbs<'a>, f64)> {
        match &self.0 {
            Form::Gibbs { mass, terms, bounded: None } if terms.len() == 1 => {
                Some((&terms[0], *mass))
            }
            _ => None,
        }
    }

    /// Every flow, one row after another.
    pub fn to_dense(&self) -> Result<Vec<f64>, Error> {
        let (rows, columns) = self.shape();
        let mut flows = zeroed_matrix(rows, columns)?;
        self.for_each(|j, k, flow| flows[j * columns + k] = flow);
        Ok(flows)
    }

    /// The flows above `threshold`.
    pub fn to_sparse(&self, threshold: f64) -> SparseMatrix {
        let mut flows = SparseMatrix::with_columns(self.shape().1);
        let mut keep = |j: usize, k: usize, flow: f64| {
            if flow > threshold {
                (flows.shape().0..j).for_each(|_| flows.end_row());
                flows.push(k, flow);
            }
        };
        // Half of the threshold, so that rounding decides nothing there.
        let heavy = self.only_term().and_then(|(term, mass)| {
            Some((listed(std::slice::from_ref(term), 0.5 * threshold / mass, usize::MAX)?, mass))
        });
        match heavy {
            Some((shares, mass)) => shares.entries().for_each(|(j, k, x)| keep(j, k, mass * x)),
            None => self.for_each(keep),
        }
        (flows.shape().0..self.shape().0).for_each(|_| flows.end_row());
        flows
    }

    /// `P v`, without forming `P`.
    ///
    /// # Panics
    ///
    /// Unless `v` has a value for each column.
    pub fn apply(&self, v: &[f64]) -> Vec<f64> {
        assert_eq!(v.len(), self.shape().1, "one value a column");
        if let Some(product) = self.only_term().and_then(|(term, mass)| by_axes(term, mass, v)) {
            return product;
        }
        let mut product = vec![0.0; self.shape().0];
        self.for_each_significant(|j, k, flow| product[j] += flow * v[k]);
        product
    }

    /// `P' u`, without forming `P`.
    ///
    /// # Panics
    ///
    /// Unless `u` has a value for each row.
    pub fn apply_transposed(&self, u: &[f64]) -> Vec<f64> {
        assert_eq!(u.len(), self.shape().0, "one value a row");
        let turned = self.only_term().filter(|(term, _)| term.cost.on_grid().is_some());
        if let Some(product) = turned.and_then(|(term, mass)| by_axes(&term.transposed(), mass, u))
        {
            return product;
        }
        let mut product = vec![0.0; self.shape().1];
        self.for_each_significant(|j, k, flow| product[k] += flow * u[j]);
        product
    }
}

/// The shares from `floor` up, if the plan is one term between points and they are few and at `most`.
fn listed(terms: &[Gibbs<'_>], floor: f64, most: usize) -> Option<SparseMatrix> {
    let [term] = terms else { return None };
    let floor = floor.max(f64::LOWEST.exp());
    let tiles = Tiles::if_few(term, floor, &Serial)?;
    // Tiles hold a few times the entries that are in them.
    (tiles.entries() / 4 <= most).then(|| tiles.entries_above(floor.ln(), most, &Serial))?
}

/// The product of a plan on a grid with `values`, to the last digit of each row's flow.
fn by_axes(term: &Gibbs<'_>, mass: f64, values: &[f64]) -> Option<Vec<f64>> {
    let cells = term.cost.on_grid()?.0.cells();
    let share = 0.5 * f64::EPSILON / cells as f64;
    let mut product = vec![0.0; cells];
    GridKernel::relative(term, share, usize::MAX, &Serial)?.apply(values, &mut product);
    Some(product.into_iter().map(|share| mass * share).collect())
}

/// The entries of two rows in order of column.
fn merged(
    first: impl Iterator<Item = (usize, f64)>,
    second: impl Iterator<Item = (usize, f64)>,
) -> impl Iterator<Item = (usize, f64)> {
    let mut first = first.peekable();
    let mut second = second.peekable();
    std::iter::from_fn(move || {
        let end = second.peek().map_or(usize::MAX, |entry| entry.0);
        first.next_if(|entry| entry.0 < end).or_else(|| second.next())
    })
}

fn dense_rows<E>(
    terms: &[Gibbs<'_>],
    mut emit: impl FnMut(usize, Row<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let (rows, columns) = terms[0].shape();
    let mut shares = Vec::new();
    let mut term_shares = Vec::new();
    (0..rows).step_by(BAND).try_for_each(|first| {
        shares.clear();
        shares.resize(BAND.min(rows - first) * columns, 0.0);
        term_shares.resize(shares.len(), 0.0);
        for term in terms {
            term.write_rows(first, &mut term_shares, columns);
            Isa::best().axpy(1.0, &term_shares, &mut shares);
        }
        (first..)
            .zip(shares.chunks(columns))
            .try_for_each(|(j, values)| emit(j, Row { columns: None, values }))
    })
}

fn sparse_rows<E>(
    terms: &[Gibbs<'_>],
    mut emit: impl FnMut(usize, Row<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let mut scratch = Scratch::default();
    let mut shares = Vec::new();
    let mut term_shares = Vec::new();
    (0..terms[0].shape().0).try_for_each(|j| {
        shares.clear();
        for term in terms {
            let exponents = term.row(j, &mut scratch).1;
            [&mut shares, &mut term_shares]
                .into_iter()
                .for_each(|row| row.resize(exponents.costs.len(), 0.0));
            Isa::best().gibbs(exponents, &mut term_shares);
            Isa::best().axpy(1.0, &term_shares, &mut shares);
        }
        emit(j, Row { values: &shares, ..terms[0].cost.row(j, &mut Vec::new()) })
    })
}
