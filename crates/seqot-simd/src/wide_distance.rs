//! Distances between points of many coordinates, at the speed of a matrix product.
//!
//! A squared distance is `|x|^2 + |y|^2 - 2 x.y` about a centre, and is redone from the differences
//! where that cancels. Every sum runs over the axes in order, in one lane. So unlike in a library's
//! product, a distance has the same bits alone, in any block, and either way round.

use std::ops::Range;

use crate::distance::finished;
use crate::isa::{Vectorised, kernel};
use crate::lanes::{CACHE_LINE, Lanes, WIDEST, for_lanes, prefetch_all, prefetch_by};
use crate::{Floats, Isa, Norm, Storage};

/// A squared distance below this share of `|x|^2 + |y|^2` has lost three digits, and is redone.
const CANCELLED: f64 = 1e-3;
/// Sums of whole numbers are exact below this.
const WHOLE_LIMIT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
/// The registers across a tile. With its rows, they take three quarters of all there are.
const ACROSS: usize = 3;
/// The axes that are taken at a time: a tile's columns then fill half of the first cache.
const DEPTH: usize = 96;

/// A point, whose coordinates count `scale` times.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    coordinates: Floats<'a>,
    scale: f64,
}

impl<'a> Point<'a> {
    /// The point at `scale` times these `coordinates`.
    #[inline]
    pub fn new(coordinates: Floats<'a>, scale: f64) -> Self {
        Self { coordinates, scale }
    }

    #[inline(always)]
    fn read<V: Lanes>(&self, at: usize, end: usize) -> V {
        self.coordinates.read::<V>(at, end) * V::splat(self.scale)
    }

    #[inline(always)]
    fn prefetch(&self, axes: Range<usize>) {
        match self.coordinates {
            Floats::Double(values) => prefetch_all(&values[axes]),
            Floats::Single(values) => prefetch_all(&values[axes]),
        }
    }
}

/// How the distances between two sets of points are taken.
#[derive(Clone, Copy, Debug)]
pub struct Space<'a> {
    centre: &'a [f64],
    norm: Norm,
    rate: f64,
}

impl<'a> Space<'a> {
    /// Distances are `rate` times the `norm`. Any `centre` of as many axes as the points gives
    /// accurate ones, and one among the points does so quickly. For [`Norm::Absolute`] it must be zero.
    pub fn new(centre: &'a [f64], norm: Norm, rate: f64) -> Self {
        Self { centre, norm, rate }
    }
}

/// Writes some `axes` of the centred `points` axis by axis, `lengths.len()` to a line of `panel`,
/// and adds their squares to `lengths`. The last point fills any places that are left.
#[inline(always)]
fn pack<V: Lanes>(
    points: &[Point<'_>],
    centre: &[f64],
    axes: Range<usize>,
    panel: &mut [f64],
    lengths: &mut [f64],
) {
    let width = lengths.len();
    let centre = &centre[axes.clone()];
    for first in (0..width).step_by(V::N) {
        let mut group = [points[0]; WIDEST];
        for lane in 0..V::N {
            let point = points[(first + lane).min(points.len() - 1)];
            group[lane] = Point { coordinates: point.coordinates.part(axes.clone()), ..point };
        }
        let mut length = V::load(&lengths[first..]);
        for_lanes!(V, centre.len(), |at, end| {
            let middle = V::read(&centre[at..end], 0.0);
            let mut square = [middle; WIDEST];
            for lane in 0..V::N {
                square[lane] = group[lane].read::<V>(at, end) - middle;
            }
            V::transpose(&mut square);
            for axis in at..end {
                let line = square[axis - at];
                length = line.mul_add(line, length);
                line.store(&mut panel[axis * width + first..]);
            }
        });
        length.store(&mut lengths[first..]);
    }
}

/// Adds the terms of two panels to a tile of `sums`, which begin at zero if they are `fresh`.
#[inline(always)]
fn accumulate<V: Lanes, const ROWS: usize, const ABSOLUTE: bool>(
    rows: &[f64],
    columns: &[f64],
    sums: &mut [f64],
    fresh: bool,
) {
    let width = ACROSS * V::N;
    let depth = rows.len() / ROWS;
    let columns = &columns[..depth * width];
    let sums = &mut sums[..ROWS * width];
    let mut tile = [[V::splat(0.0); ACROSS]; ROWS];
    if !fresh {
        for row in 0..ROWS {
            for at in 0..ACROSS {
                tile[row][at] = V::load(&sums[row * width + at * V::N..]);
            }
        }
    }
    for (xs, ys) in rows.as_chunks::<ROWS>().0.iter().zip(columns.chunks_exact(width)) {
        // The rows of a block may be more than the second cache holds.
        prefetch_by::<_, true>(xs, 0, 16 * CACHE_LINE);
        let ys = [V::load(ys), V::load(&ys[V::N..]), V::load(&ys[2 * V::N..])];
        for row in 0..ROWS {
            let x = V::splat(xs[row]);
            for at in 0..ACROSS {
                let sum = tile[row][at];
                tile[row][at] =
                    if ABSOLUTE { sum + (x - ys[at]).abs() } else { x.mul_add(ys[at], sum) };
            }
        }
    }
    for row in 0..ROWS {
        for at in 0..ACROSS {
            tile[row][at].store(&mut sums[row * width + at * V::N..]);
        }
    }
}

/// Squared distances from inner products and the sums of two squared `lengths`, and a bit for each
/// lane that must be redone.
#[inline(always)]
fn expanded<V: Lanes>(products: V, lengths: V) -> (V, u32) {
    let squared = products.mul_add(V::splat(-2.0), lengths);
    let whole_limit = V::splat(WHOLE_LIMIT);
    // Whole points have a whole distance, which must be exact even if their lengths are not.
    let least = (lengths * V::splat(CANCELLED)).max(whole_limit.keep_where(lengths, whole_limit));
    (squared, !squared.at_least(least) & ((1 << V::N) - 1))
}

/// A squared distance from the differences.
#[inline(always)]
fn redone<V: Lanes>(x: &Point<'_>, y: &Point<'_>) -> f64 {
    // Two sums by turns hide the latency of an addition.
    let mut sums = [V::splat(0.0); 2];
    for_lanes!(V, x.coordinates.len(), |at, end| {
        let difference = x.read::<V>(at, end) - y.read::<V>(at, end);
        sums = [sums[1], difference.mul_add(difference, sums[0])];
    });
    (sums[0] + sums[1]).sum()
}

/// Writes the distances from `x` to `ys`, given their `sums` and the squared lengths of both.
#[inline(always)]
fn finish_row<V: Lanes>(
    space: Space<'_>,
    (x, x_length): (&Point<'_>, f64),
    (ys, y_lengths): (&[Point<'_>], &[f64]),
    sums: &[f64],
    out: &mut [f64],
) {
    let out = &mut out[..ys.len()];
    for_lanes!(V, ys.len(), |at, end| {
        let mut sum = V::load(&sums[at..]);
        if space.norm != Norm::Absolute {
            let mut lost;
            (sum, lost) = expanded(sum, V::splat(x_length) + V::load(&y_lengths[at..]));
            lost &= (1 << (end - at)) - 1;
            if lost != 0 {
                let mut lanes = [0.0; WIDEST];
                sum.store(&mut lanes);
                while lost != 0 {
                    let lane = lost.trailing_zeros() as usize;
                    lanes[lane] = redone::<V>(x, &ys[at + lane]);
                    lost &= lost - 1;
                }
                sum = V::load(&lanes);
            }
        }
        finished(sum, space.norm, space.rate).write(&mut out[at..end]);
    });
}

// Each step is a kernel of its own, so that the tile of sums has every register to itself.

struct TileShape;

impl Vectorised for TileShape {
    type Output = (usize, usize);

    #[inline(always)]
    fn run<V: Lanes>(self) -> (usize, usize) {
        (if V::REGISTERS >= 32 { 8 } else { 4 }, ACROSS * V::N)
    }
}

kernel! {
    fn pack_panel<'a, V>(
        points: &'a [Point<'a>],
        centre: &'a [f64],
        axes: Range<usize>,
        panel: &'a mut [f64],
        lengths: &'a mut [f64],
    ) -> () {
        pack::<V>(points, centre, axes, panel, lengths);
    }
}

kernel! {
    fn add_products<'a, V>(rows: &'a [f64], columns: &'a [f64], sums: &'a mut [f64], fresh: bool) -> () {
        match V::REGISTERS {
            32.. => accumulate::<V, 8, false>(rows, columns, sums, fresh),
            _ => accumulate::<V, 4, false>(rows, columns, sums, fresh),
        }
    }
}

kernel! {
    fn add_differences<'a, V>(rows: &'a [f64], columns: &'a [f64], sums: &'a mut [f64], fresh: bool) -> () {
        match V::REGISTERS {
            32.. => accumulate::<V, 8, true>(rows, columns, sums, fresh),
            _ => accumulate::<V, 4, true>(rows, columns, sums, fresh),
        }
    }
}

/// A column of tiles whose sums have all of their terms, and the lines that their distances go to.
struct Finish<'a, 'o> {
    space: Space<'a>,
    xs: (&'a [Point<'a>], &'a [f64]),
    ys: (&'a [Point<'a>], &'a [f64]),
    sums: &'a [f64],
    lines: &'a mut [&'o mut [f64]],
    first_column: usize,
}

impl Vectorised for Finish<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let (xs, x_lengths) = self.xs;
        for (row, line) in self.lines.iter_mut().enumerate() {
            let x = (&xs[row], x_lengths[row]);
            let sums = &self.sums[row * ACROSS * V::N..];
            finish_row::<V>(self.space, x, self.ys, sums, &mut line[self.first_column..]);
        }
    }
}

impl Isa {
    /// Writes the distances from each point of `from` to those of `to`, at the start of its one of the
    /// `lines`. It takes memory for a copy of `from`, and needs some dozens of those for its full speed.
    pub fn wide_distances(
        self,
        space: Space<'_>,
        from: &[Point<'_>],
        to: &[Point<'_>],
        lines: &mut [&mut [f64]],
    ) {
        let axes = space.centre.len();
        let (tile_rows, width) = self.run(TileShape);
        let tiles = from.len().div_ceil(tile_rows).max(1);
        let height = tiles * tile_rows;
        let room = width * DEPTH.min(axes) + height * (width + axes);
        let mut storage = Storage::new::<f64>(room).expect("memory for a block of points");
        let (columns, rest) = storage.get_mut::<f64>().split_at_mut(width * DEPTH.min(axes));
        let (sums, rows) = rest.split_at_mut(height * width);
        let stretch = |first: usize| first..axes.min(first + DEPTH);

        // The rows are packed once. Each tile's worth of columns is packed in turn, and meets them all.
        let mut x_lengths = vec![0.0; height];
        for first in (0..axes).step_by(DEPTH) {
            let panels = rows[first * height..].chunks_mut(stretch(first).len() * tile_rows);
            let points = from.chunks(tile_rows).zip(x_lengths.chunks_mut(tile_rows));
            for ((xs, lengths), panel) in points.zip(panels) {
                self.pack_panel(xs, space.centre, stretch(first), panel, lengths);
            }
        }
        for (first_column, ys) in (0..).step_by(width).zip(to.chunks(width)) {
            let y_lengths = &mut [0.0; ACROSS * WIDEST][..width];
            let next_column = first_column + ys.len();
            for first in (0..axes).step_by(DEPTH) {
                let depth = stretch(first).len();
                let is_last = first + depth == axes;
                self.pack_panel(ys, space.centre, stretch(first), columns, y_lengths);
                // What is packed next is fetched meanwhile, a few points with each tile.
                let (coming, coming_axes) = match is_last {
                    true => (&to[next_column..to.len().min(next_column + width)], stretch(0)),
                    false => (ys, stretch(first + depth)),
                };
                let mut coming = coming.chunks(width.div_ceil(tiles));
                for (tile, sums) in sums.chunks_exact_mut(tile_rows * width).enumerate() {
                    for point in coming.next().unwrap_or_default() {
                        point.prefetch(coming_axes.clone());
                    }
                    let own = tile * tile_rows..from.len().min((tile + 1) * tile_rows);
                    if is_last {
                        lines[own.clone()]
                            .iter()
                            .for_each(|line| prefetch_all(&line[first_column..next_column]));
                    }
                    let panel = &rows[first * height + own.start * depth..][..depth * tile_rows];
                    match space.norm {
                        Norm::Absolute => self.add_differences(panel, columns, sums, first == 0),
                        _ => self.add_products(panel, columns, sums, first == 0),
                    }
                }
            }
            let xs = (from, &x_lengths[..]);
            self.run(Finish { space, xs, ys: (ys, y_lengths), sums, lines, first_column });
        }
    }
}

kernel! {
    /// One of the [`wide_distances`](Self::wide_distances), with the same bits.
    pub fn wide_distance<'a, V>(space: Space<'a>, from: Point<'a>, to: Point<'a>) -> f64 {
        let [mut sum, mut x_length, mut y_length] = [V::splat(0.0); 3];
        for (axis, middle) in space.centre.iter().enumerate() {
            let x = V::splat(from.coordinates.get(axis) * from.scale - middle);
            let y = V::splat(to.coordinates.get(axis) * to.scale - middle);
            sum = if space.norm == Norm::Absolute { sum + (x - y).abs() } else { x.mul_add(y, sum) };
            x_length = x.mul_add(x, x_length);
            y_length = y.mul_add(y, y_length);
        }
        let [mut sums, mut y_lengths] = [[0.0; WIDEST]; 2];
        sum.store(&mut sums);
        y_length.store(&mut y_lengths);
        let mut out = [0.0];
        finish_row::<V>(space, (&from, x_length.largest()), (&[to], &y_lengths), &sums, &mut out);
        out[0]
    }
}
