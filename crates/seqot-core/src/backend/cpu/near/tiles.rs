//! The tiles of a plan between point sets that can carry anything.

use std::ops::Range;

use super::Near;
use super::planes::{Geometry, Planes};
use crate::backend::{Gibbs, Workers};
use crate::cost::{Cell, Distances, LEAF, Tree};
use crate::sparse::{gathered, inverse};
use crate::{Cost, SparseMatrix};

/// The level of the cells whose rows share their columns, and the number of those rows.
const TILE_LEVEL: usize = 1;
pub(crate) const TILE_ROWS: usize = LEAF << TILE_LEVEL;

/// The rows of a matrix in tiles of neighbours, each with the columns that matter to it.
pub(crate) struct Tiles<'g, 'a> {
    near: Near<'g, 'a>,
    /// For each tile, the places of those columns in the order of their tree.
    pub runs: Vec<Vec<Range<usize>>>,
}

/// One tile as a matrix of its own.
pub(crate) struct Part<'t> {
    pub rows: &'t [u32],
    pub columns: Vec<u32>,
    pub gibbs: Gibbs<'static>,
}

/// The least of `floors`, which are in the order of `tree`, for each of its cells.
fn least_floors(tree: &Tree, floors: &[f64]) -> Vec<Vec<f64>> {
    let least = |floors: &[f64]| floors.iter().copied().fold(f64::INFINITY, f64::min);
    let mut levels = vec![Vec::from_iter(floors.chunks(LEAF).map(least))];
    for level in 0..tree.root().level {
        levels.push(levels[level].chunks(2).map(least).collect());
    }
    levels
}

impl<'g, 'a> Tiles<'g, 'a> {
    /// Every entry that is left out is below the floor of its row and that of its column. Floors are
    /// in units of cost: epsilon times the logarithm of an entry.
    pub fn new(near: Near<'g, 'a>, floors: [&[f64]; 2], workers: &dyn Workers) -> Self {
        let gibbs = near.gibbs;
        let threads = workers.share(gibbs.cost.entries());
        // A cloud makes its tree on first use.
        let clouds = [&near.points.from, &near.points.to];
        workers.for_each(threads.min(2), clouds.into_iter(), |cloud| _ = cloud.tree());
        let [rows, columns] = near.trees();
        let [row_order, column_order] = near.orders();
        let geometry = Geometry::new(&near.points, gibbs.offset);
        let row_terms = gathered(&gibbs.rows, row_order);
        let planes = Planes::new(&geometry, columns, &gathered(&gibbs.columns, column_order));
        let row_floors = least_floors(rows, &gathered(floors[0], row_order));
        let column_floors = least_floors(columns, &gathered(floors[1], column_order));
        let level = TILE_LEVEL.min(rows.root().level);

        let runs_of = |number: usize| {
            let tile = Cell { level, number };
            let plane = geometry.plane(rows, tile, &row_terms[rows.places(tile)]);
            let mut runs = Vec::<Range<usize>>::new();
            let mut stack = vec![columns.root()];
            while let Some(cell) = stack.pop() {
                let floor = row_floors[level][number].min(column_floors[cell.level][cell.number]);
                let bound = geometry
                    .bound((rows.extent(tile), &plane), (columns.extent(cell), planes.of(cell)));
                let places = columns.places(cell);
                match runs.last_mut() {
                    _ if bound < floor || bound == f64::NEG_INFINITY => {}
                    _ if cell.level > 0 => stack.extend(columns.halves(cell).rev()),
                    Some(run) if run.end == places.start => run.end = places.end,
                    _ => runs.push(places),
                }
            }
            runs
        };
        let runs = workers.map(threads, rows.cells(level).len(), runs_of);
        Self { near, runs }
    }

    /// Those in which every entry of at least `floor` lies.
    pub fn above(near: Near<'g, 'a>, floor: f64, workers: &dyn Workers) -> Self {
        let (rows, columns) = near.gibbs.shape();
        let floors = vec![near.gibbs.epsilon * floor.ln(); rows.max(columns)];
        Self::new(near, [&floors; 2], workers)
    }

    pub fn len(&self) -> usize {
        self.runs.len()
    }

    /// About how many entries are left.
    pub fn entries(&self) -> usize {
        self.runs.iter().flatten().map(|run| run.len() * TILE_ROWS).sum()
    }

    /// The row, and the column, at each place of the trees.
    pub fn orders(&self) -> [&[u32]; 2] {
        self.near.orders()
    }

    /// One tile, with its columns in rising order.
    pub fn part(&self, tile: usize) -> Part<'_> {
        self.part_with(tile, true)
    }

    pub fn part_in_any_order(&self, tile: usize) -> Part<'_> {
        self.part_with(tile, self.near.mask.is_some())
    }

    fn part_with(&self, tile: usize, is_sorted: bool) -> Part<'_> {
        let [rows, columns] = self.orders();
        let rows = &rows[tile * TILE_ROWS..rows.len().min((tile + 1) * TILE_ROWS)];
        let mut columns: Vec<u32> =
            self.runs[tile].iter().flat_map(|run| &columns[run.clone()]).copied().collect();
        // A cloud has at least one point, and one more column does no harm.
        columns.extend(columns.is_empty().then_some(0));
        if is_sorted {
            columns.sort_unstable();
        }
        let points = self.near.points.select(Some(rows), Some(&columns));
        let gibbs = self.between(points, [rows, &columns], |k| columns.binary_search(&k).ok());
        Part { rows, columns, gibbs }
    }

    /// The whole matrix in the order of the trees.
    pub fn sorted(&self) -> Gibbs<'static> {
        let places = inverse(self.orders()[1]);
        self.between(self.near.sorted(), self.orders(), |k| Some(places[k as usize] as usize))
    }

    /// The matrix between some `rows` and `columns`, which are these `points`.
    fn between(
        &self,
        points: Distances,
        [rows, columns]: [&[u32]; 2],
        place_of: impl Fn(u32) -> Option<usize>,
    ) -> Gibbs<'static> {
        let whole = self.near.gibbs;
        let mut cost = Cost::of_points(points);
        if let Some(mask) = &self.near.mask {
            let mut masked = Vec::new();
            for (j, &row) in rows.iter().enumerate() {
                let places = mask.row(row as usize).0.iter().filter_map(|&k| place_of(k));
                masked.extend(places.map(|k| (j, k, 0.0)));
            }
            if !masked.is_empty() {
                cost = cost.masked(SparseMatrix::summed(cost.shape(), masked));
            }
        }
        let rows = gathered(&whole.rows, rows);
        let columns = gathered(&whole.columns, columns);
        Gibbs { cost, rows, columns, offset: whole.offset, epsilon: whole.epsilon }
    }

    /// The matrix of the rows that `of_part` gives for each tile, in the columns of its part.
    /// `None` if it gives none, or more than `most` entries in all.
    pub fn collect(
        &self,
        most: usize,
        workers: &dyn Workers,
        of_part: impl Fn(&Part<'_>) -> Option<SparseMatrix> + Sync,
    ) -> Option<SparseMatrix> {
        use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
        let taken = AtomicUsize::new(0);
        let parts = workers.map(workers.share(self.entries()), self.len(), |tile| {
            let part = (taken.load(Relaxed) <= most).then(|| self.part(tile))?;
            let mut found = of_part(&part)?;
            found.indices.iter_mut().for_each(|k| *k = part.columns[*k as usize]);
            taken.fetch_add(found.values.len(), Relaxed);
            Some(found)
        });
        let parts: Vec<SparseMatrix> = parts.into_iter().collect::<Option<_>>()?;
        let entries = Some(taken.into_inner()).filter(|&entries| entries <= most)?;
        let mut matrix = SparseMatrix::with_columns(self.near.gibbs.columns.len());
        matrix.indices.reserve_exact(entries);
        matrix.values.reserve_exact(entries);
        for place in inverse(self.orders()[0]).into_iter().map(|place| place as usize) {
            let (columns, values) = parts[place / TILE_ROWS].row(place % TILE_ROWS);
            matrix.indices.extend_from_slice(columns);
            matrix.values.extend_from_slice(values);
            matrix.end_row();
        }
        Some(matrix)
    }
}
