//! Reads of a leg between points in a few dimensions, which skip the pairs that cannot matter.
//!
//! Each side has a tree of boxes. Over each box a [plane](planes) lies above the potentials, and two
//! planes bound every exponent between their boxes. The [`favourites`] of the rows and the [`Tiles`]
//! of a plan are found by descending the tree of the columns as far as that bound allows.

mod farthest;
mod favourites;
mod planes;
mod tiles;

pub(super) use farthest::highest;
pub(super) use favourites::favourites;
pub(crate) use tiles::{TILE_ROWS, Tiles};

use crate::SparseMatrix;
use crate::backend::Gibbs;
use crate::cost::{Distances, Tree};

/// A search takes about as long for each point as reading this many pairs.
const PAIRS_A_POINT: usize = 600;

/// A leg whose points have trees.
pub(crate) struct Near<'g, 'a> {
    gibbs: &'g Gibbs<'a>,
    points: Distances,
    /// The arcs that the leg leaves out.
    mask: Option<SparseMatrix>,
}

impl<'g, 'a> Near<'g, 'a> {
    /// `None` unless the costs are distances in a few dimensions.
    pub fn of(gibbs: &'g Gibbs<'a>) -> Option<Self> {
        let (points, mask) = gibbs.cost.unmasked_points()?;
        points.has_trees().then_some(Self { gibbs, points, mask })
    }

    /// The same, if there are so many pairs that a search may be quicker than reading them.
    pub fn of_large(gibbs: &'g Gibbs<'a>) -> Option<Self> {
        let (rows, columns) = gibbs.shape();
        (gibbs.cost.entries() >= PAIRS_A_POINT * (rows + columns)).then(|| Self::of(gibbs))?
    }

    fn trees(&self) -> [&Tree; 2] {
        [self.points.from.tree(), self.points.to.tree()]
    }

    fn orders(&self) -> [&[u32]; 2] {
        [self.points.from.order(), self.points.to.order()]
    }

    /// The distances in the order of the trees.
    fn sorted(&self) -> Distances {
        let [from, to] = self.trees().map(|tree| tree.sorted.clone());
        Distances { from, to, grid: None, ..self.points.clone() }
    }

    fn is_masked(&self, row: u32, column: u32) -> bool {
        let lists = |mask: &SparseMatrix| mask.row(row as usize).0.binary_search(&column).is_ok();
        self.mask.as_ref().is_some_and(lists)
    }
}
