//! A kernel that stores nothing: each pass computes its entries from the costs.

use std::ops::Range;

use seqot_simd::{Entry, Floats, Isa, PADDING, Pass};

use super::near::{self, Near, TILE_ROWS};
use crate::backend::{Gibbs, Kernel, Precision, Serial, Workers};
use crate::sparse::{gathered, inverse};

/// Computing an entry takes about as long as reading this many stored ones.
const ENTRY_COST: usize = 3;
/// Distances are computed in blocks of these shapes, which stay in the cache.
const BLOCK: (usize, usize) = (8, 384);
const PRODUCT_BLOCK: (usize, usize) = (TILE_ROWS, 768);
/// Each row leaves out thousands of entries near the floor, so tiles cut below the one asked for.
const MARGIN: f64 = 64.0;

pub(crate) struct Recomputed<'a> {
    entries: Entries<'a>,
    /// Whether the rows of those are the kernel's columns.
    turned: bool,
    floor: f64,
    /// The column sums of each band of rows but the first.
    partial: Vec<f64>,
}

struct Entries<'a> {
    /// With its rows along the lines of the costs, and in the order of the tiles if there are any.
    source: Gibbs<'a>,
    tiles: Option<Tiles>,
    single: bool,
}

/// A kernel's rows and columns in order of space, and the entries of it that are left.
struct Tiles {
    /// The row, and the column, at each place of the order.
    orders: [Vec<u32>; 2],
    /// The place of each row.
    places: Vec<u32>,
    /// For each tile of rows, the columns outside which every entry is below the floor.
    runs: Vec<Vec<Range<usize>>>,
    entries: usize,
}

impl Tiles {
    /// The tiles, and `gibbs` in their order; `None` unless its costs are distances in a few dimensions.
    fn of<'a>(gibbs: &Gibbs<'a>, floor: f64, workers: &dyn Workers) -> Option<(Self, Gibbs<'a>)> {
        let tiles = near::Tiles::above(Near::of(gibbs).filter(|_| floor > 0.0)?, floor, workers);
        let sorted = tiles.sorted();
        let orders = tiles.orders().map(<[u32]>::to_vec);
        let entries = tiles.entries();
        Some((Self { places: inverse(&orders[0]), orders, runs: tiles.runs, entries }, sorted))
    }
}

impl<'a> Recomputed<'a> {
    pub fn new(gibbs: &Gibbs<'a>, precision: Precision, floor: f64, workers: &dyn Workers) -> Self {
        let single = precision == Precision::Single;
        let (tiles, sorted) = Tiles::of(gibbs, floor / MARGIN, workers).unzip();
        let turned = tiles.is_none() && gibbs.cost.is_transposed();
        let floor = if single { f32::LOWEST } else { f64::LOWEST }
            .exp()
            .max(tiles.as_ref().map_or(0.0, |_| floor / MARGIN));
        let source =
            sorted.unwrap_or_else(|| if turned { gibbs.transposed() } else { gibbs.clone() });
        let (rows, columns) = source.shape();
        let bands = rows.div_ceil(workers.band(rows, source.cost.entries()));
        Self {
            entries: Entries { source, tiles, single },
            turned,
            floor,
            partial: vec![0.0; (bands - 1) * columns],
        }
    }

    fn sweep(&mut self, pass: Pass<'_>, workers: &dyn Workers) {
        let entries = &self.entries;
        let mut sweep = |pass: Pass<'_>| {
            workers.pass_in_bands(pass, &mut self.partial, |first, band| match entries.single {
                true => entries.sweep::<f32>(first, band),
                false => entries.sweep::<f64>(first, band),
            });
        };
        let Some(Tiles { orders: [rows, columns], .. }) = &entries.tiles else {
            return sweep(pass);
        };
        let v = gathered(pass.v, columns);
        let targets = pass.targets.map(|targets| gathered(targets, rows));
        let mut u = gathered(pass.u, rows);
        let mut kv = vec![0.0; rows.len()];
        let mut ktu = vec![0.0; columns.len()];
        sweep(Pass { v: &v, u: &mut u, targets: targets.as_deref(), kv: &mut kv, ktu: &mut ktu });
        for (values, order, out) in
            [(u, rows, pass.u), (kv, rows, pass.kv), (ktu, columns, pass.ktu)]
        {
            order.iter().zip(values).for_each(|(&i, value)| out[i as usize] = value);
        }
    }
}

impl Entries<'_> {
    /// The columns of row `j` that are left, in pieces of at most `width`.
    fn pieces(&self, j: usize, width: usize) -> impl Iterator<Item = Range<usize>> + '_ {
        let whole = self.tiles.is_none().then_some(0..self.source.columns.len());
        let runs =
            self.tiles.iter().flat_map(move |tiles| tiles.runs[j / TILE_ROWS].iter().cloned());
        runs.chain(whole).flat_map(move |run| {
            run.clone().step_by(width).map(move |first| first..run.end.min(first + width))
        })
    }

    /// A block of costs, which is one row unless they come from distances.
    fn costs<'s>(
        &'s self,
        rows: Range<usize>,
        columns: Range<usize>,
        scratch: &'s mut Vec<f64>,
    ) -> Floats<'s> {
        if rows.len() == 1 {
            return self.source.cost.floats(rows.start, columns, scratch);
        }
        self.source.cost.block(rows, columns, scratch);
        Floats::Double(scratch)
    }

    fn sweep<T: Entry>(&self, first: usize, mut band: Pass<'_>) {
        let isa = Isa::best();
        let gibbs = &self.source;
        let mut scratch = Vec::new();
        let (height, width) = match gibbs.cost.rows_together() {
            TILE_ROWS.. => PRODUCT_BLOCK,
            1 if self.tiles.is_none() && gibbs.cost.points().is_none() => (1, band.v.len()),
            _ => BLOCK,
        };
        // A block's entries wait here, piece after piece, until its rows have their scalings.
        let mut held = vec![T::zeroed(); height * band.v.len() + PADDING];
        let (mut start, end) = (first, first + band.u.len());
        band.ktu.fill(0.0);
        while start < end {
            let rows = start..end.min((start + 1).next_multiple_of(height));
            let mut sums = [0.0; TILE_ROWS];
            let mut at = 0;
            for piece in self.pieces(start, width) {
                let costs = self.costs(rows.clone(), piece.clone(), &mut scratch);
                for (line, sum) in sums[..rows.len()].iter_mut().enumerate() {
                    let costs = costs.part(line * piece.len()..(line + 1) * piece.len());
                    let row = gibbs.rows[start + line];
                    *sum += isa.gibbs_dot(
                        gibbs.float_line(costs, row, &gibbs.columns[piece.clone()]),
                        &band.v[piece.clone()],
                        &mut held[at..],
                    );
                    at += piece.len();
                }
            }
            rows.clone()
                .zip(&mut sums)
                .for_each(|(j, sum)| *sum = band.finish_row(j - first, *sum));
            at = 0;
            for piece in self.pieces(start, width) {
                for &weight in &sums[..rows.len()] {
                    if weight != 0.0 {
                        isa.add_row(weight, &held[at..], &mut band.ktu[piece.clone()]);
                    }
                    at += piece.len();
                }
            }
            start = rows.end;
        }
    }
}

impl Kernel for Recomputed<'_> {
    fn apply(&mut self, v: &[f64], kv: &mut [f64]) {
        let (u, ktu) = (&mut vec![0.0; kv.len()], &mut vec![0.0; v.len()]);
        self.pass(Pass { v, u, targets: None, kv, ktu }, &Serial);
    }

    fn apply_transposed(&mut self, u: &[f64], ktu: &mut [f64]) {
        let (v, kv) = (&vec![0.0; ktu.len()], &mut vec![0.0; u.len()]);
        self.pass(Pass { v, u: &mut u.to_vec(), targets: None, kv, ktu }, &Serial);
    }

    fn pass(&mut self, mut pass: Pass<'_>, workers: &dyn Workers) {
        if !self.turned {
            return self.sweep(pass, workers);
        }
        let mut v = pass.v.to_vec();
        let turned = Pass { v: pass.u, u: &mut v, targets: None, kv: pass.ktu, ktu: pass.kv };
        self.sweep(turned, workers);
        // A row's sum is known only once every line has been read, so fitting takes a second read.
        if pass.targets.is_some() {
            (0..pass.u.len()).for_each(|j| _ = pass.finish_row(j, pass.kv[j]));
            v.fill(0.0);
            let ktu = &mut vec![0.0; pass.u.len()];
            self.sweep(Pass { v: pass.u, u: &mut v, targets: None, kv: pass.ktu, ktu }, workers);
        }
    }

    fn floor(&self) -> f64 {
        self.floor
    }

    fn add_row(&self, row: usize, weight: f64, sums: &mut [f64]) -> bool {
        let Entries { source, tiles: Some(tiles), .. } = &self.entries else { return false };
        let j = tiles.places[row] as usize;
        let mut scratch = Vec::new();
        let mut entries = [0.0_f64; BLOCK.1];
        for piece in self.entries.pieces(j, BLOCK.1) {
            let costs = self.entries.costs(j..j + 1, piece.clone(), &mut scratch);
            Isa::best().gibbs(
                source.float_line(costs, source.rows[j], &source.columns[piece.clone()]),
                &mut entries,
            );
            tiles.orders[1][piece]
                .iter()
                .zip(&entries)
                .for_each(|(&k, entry)| sums[k as usize] += weight * entry);
        }
        true
    }

    fn work(&self) -> Option<usize> {
        let Entries { source, tiles, .. } = &self.entries;
        let axes = source.cost.points().map_or(0, |points| points.dimensions());
        Some(
            tiles
                .as_ref()
                .map_or(source.cost.entries(), |tiles| tiles.entries)
                .saturating_mul(ENTRY_COST + axes / 8),
        )
    }
}
