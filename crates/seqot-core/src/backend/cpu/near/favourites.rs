//! The best few arcs of each row, by branch and bound.

use std::ops::Range;

use super::Near;
use super::planes::{Geometry, Plane, Planes};
use crate::backend::Workers;
use crate::cost::{Cell, Distances, LEAF, Tree};
use crate::sparse::gathered;

/// A pair takes this many times as long in a search as in a plain read.
const PAIR_COST: usize = 4;
/// The leaves of rows that show whether a search pays, in runs of this many.
const TRIALS: usize = 6;
const TRIAL_RUN: usize = 3;
/// The leaves of rows that a thread takes at a time. The first of them begins without hints.
const RUN: usize = 64;

/// For each row, the `most` arcs with the largest exponents above `floor`, as row, column and cost.
/// `None` if too many pairs must be read, as under ties.
pub(crate) fn favourites(
    near: &Near<'_, '_>,
    floor: f64,
    most: usize,
    workers: &dyn Workers,
) -> Option<Vec<(usize, usize, f64)>> {
    let [rows, columns] = near.trees();
    let geometry = Geometry::new(&near.points, near.gibbs.offset);
    let terms = gathered(&near.gibbs.columns, near.orders()[1]);
    let planes = Planes::new(&geometry, columns, &terms);
    let sorted = near.sorted();
    let leg = Leg { near, rows, columns, sorted, geometry, terms, planes, floor, most };
    let leaves = rows.cells(0).len();
    let run = |first: usize, len: usize| Search::new(&leg).run(first..leaves.min(first + len));

    let trials = (0..leaves).step_by(leaves.div_ceil(TRIALS)).map(|first| run(first, TRIAL_RUN));
    let blocks: usize = trials.map(|trial| trial.last_blocks).sum();
    if PAIR_COST * blocks > TRIALS.min(leaves) * columns.cells(0).len() {
        return None;
    }
    let threads = workers.share(near.gibbs.cost.entries());
    Some(workers.map(threads, leaves.div_ceil(RUN), |i| run(i * RUN, RUN).arcs).concat())
}

/// What the searches of all rows share.
struct Leg<'l, 'g, 'a> {
    near: &'l Near<'g, 'a>,
    rows: &'l Tree,
    columns: &'l Tree,
    sorted: Distances,
    geometry: Geometry,
    /// The terms of the columns in the order of their tree, and the planes above them.
    terms: Vec<f64>,
    planes: Planes,
    floor: f64,
    most: usize,
}

#[derive(Clone, Copy)]
struct Candidate {
    exponent: f64,
    cost: f64,
    /// The column's place in the order of its tree.
    place: usize,
}

/// One row of the leaf that is being searched for.
#[derive(Default)]
struct Seeker {
    row: u32,
    term: f64,
    /// What an exponent must exceed to be among its best.
    bar: f64,
    found: Vec<Candidate>,
}

/// The search for one leaf of rows after another.
struct Search<'l, 'g, 'a> {
    leg: &'l Leg<'l, 'g, 'a>,
    seekers: Vec<Seeker>,
    /// The leaves of columns that the last rows chose. They are read first, to set the bars.
    hints: Vec<usize>,
    stack: Vec<Cell>,
    block: Vec<f64>,
    /// The leaves of columns that the last leaf of rows has read.
    last_blocks: usize,
    arcs: Vec<(usize, usize, f64)>,
}

impl<'l, 'g, 'a> Search<'l, 'g, 'a> {
    fn new(leg: &'l Leg<'l, 'g, 'a>) -> Self {
        Self {
            leg,
            seekers: Vec::new(),
            hints: Vec::new(),
            stack: Vec::new(),
            block: Vec::new(),
            last_blocks: 0,
            arcs: Vec::new(),
        }
    }

    fn run(mut self, leaves: Range<usize>) -> Self {
        for number in leaves {
            let leaf = Cell { level: 0, number };
            self.begin(leaf);
            self.search(leaf);
            self.finish();
        }
        self
    }

    fn begin(&mut self, leaf: Cell) {
        let Leg { near, rows, floor, .. } = *self.leg;
        let members = &near.orders()[0][rows.places(leaf)];
        self.seekers.resize_with(members.len(), Seeker::default);
        for (seeker, &row) in self.seekers.iter_mut().zip(members) {
            seeker.row = row;
            seeker.term = near.gibbs.rows[row as usize];
            seeker.bar = floor;
            seeker.found.clear();
        }
        self.last_blocks = 0;
    }

    fn search(&mut self, leaf: Cell) {
        let Leg { rows, columns, geometry, planes, .. } = self.leg;
        for at in 0..self.hints.len() {
            self.read(leaf, self.hints[at]);
        }
        let bound = |plane: &Plane, cell: Cell| {
            geometry.bound((rows.extent(leaf), plane), (columns.extent(cell), planes.of(cell)))
        };
        let mut plane = self.plane(leaf);
        self.stack.push(columns.root());
        while let Some(cell) = self.stack.pop() {
            if cell.level == 0 {
                let is_new = !self.hints.contains(&cell.number);
                if is_new && bound(&plane, cell) > 0.0 && self.read(leaf, cell.number) {
                    plane = self.plane(leaf);
                }
                continue;
            }
            // The more promising half goes on top.
            let mut last = f64::NEG_INFINITY;
            for half in columns.halves(cell) {
                let promise = bound(&plane, half);
                if promise > 0.0 {
                    self.stack.push(half);
                    if promise < last {
                        let top = self.stack.len() - 1;
                        self.stack.swap(top - 1, top);
                    }
                    last = promise;
                }
            }
        }
    }

    /// The plane above the terms of the rows less their bars.
    fn plane(&self, leaf: Cell) -> Plane {
        let mut terms = [0.0; LEAF];
        for (term, seeker) in terms.iter_mut().zip(&self.seekers) {
            *term = if seeker.term.is_finite() { seeker.term - seeker.bar } else { seeker.term };
        }
        self.leg.geometry.plane(self.leg.rows, leaf, &terms[..self.seekers.len()])
    }

    /// Offers the rows the leaf of columns with this `number`, and says whether a bar has risen.
    fn read(&mut self, leaf: Cell, number: usize) -> bool {
        let Leg { near, rows, columns, sorted, terms, most, .. } = self.leg;
        let places = columns.places(Cell { level: 0, number });
        let terms = &terms[places.clone()];
        let order = near.orders()[1];
        let offset = near.gibbs.offset;
        let block = sorted.block(rows.places(leaf), places.clone(), &mut self.block);
        let mut has_risen = false;
        for (seeker, costs) in self.seekers.iter_mut().zip(block.chunks_exact(terms.len())) {
            let Seeker { row, term, bar, .. } = *seeker;
            let exponent = |(column, cost): (&f64, &f64)| (term + column) - (cost - offset);
            let exponents = terms.iter().zip(costs).map(exponent);
            if !exponents.clone().fold(false, |any, exponent| any | (exponent > bar)) {
                continue;
            }
            for ((exponent, &cost), place) in exponents.zip(costs).zip(places.clone()) {
                if exponent > seeker.bar && !near.is_masked(row, order[place]) {
                    seeker.take(Candidate { exponent, cost, place }, *most);
                }
            }
            has_risen |= seeker.bar > bar;
        }
        self.last_blocks += 1;
        has_risen
    }

    fn finish(&mut self) {
        let order = self.leg.near.orders()[1];
        self.hints.clear();
        for Seeker { row, found, .. } in &self.seekers {
            let arc = |x: &Candidate| (*row as usize, order[x.place] as usize, x.cost);
            self.arcs.extend(found.iter().map(arc));
            self.hints.extend(found.first().map(|best| best.place / LEAF));
        }
        self.hints.sort_unstable();
        self.hints.dedup();
    }
}

impl Seeker {
    /// Keeps the `most` best candidates, best first.
    fn take(&mut self, candidate: Candidate, most: usize) {
        self.found.truncate(most - 1);
        let mut at = self.found.len();
        self.found.push(candidate);
        while at > 0 && self.found[at - 1].exponent < candidate.exponent {
            self.found.swap(at - 1, at);
            at -= 1;
        }
        if self.found.len() == most {
            self.bar = self.found[most - 1].exponent;
        }
    }
}
