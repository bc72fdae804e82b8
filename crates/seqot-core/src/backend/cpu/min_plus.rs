//! The min-plus product of a leg's costs with a dense matrix.

use seqot_simd::{Floats, Isa, Tile};

use crate::Cost;
use crate::cost::ReadAhead;

/// The side of the tile of costs that is kept in the cache while it meets every panel.
const SIDE: usize = 128;
/// With fewer rows or columns, bounding the right factor takes about as long as the product.
const FEWEST_TO_BOUND: usize = 16;
/// Going row by row is quicker than tiles while at most one arc in this many could win.
const SPARSITY: usize = 4;

pub(crate) fn min_plus(cost: &Cost<'_>, right: &[f64], out: &mut [f64], width: usize) {
    let isa = Isa::best();
    let (rows, columns) = cost.shape();
    let mut scratch = Vec::new();
    if cost.is_sparse() {
        for (j, least) in out.chunks_exact_mut(width).enumerate() {
            for (k, cost) in cost.row(j, &mut scratch).iter() {
                let onward = least.iter_mut().zip(&right[k * width..]);
                onward.for_each(|(least, onward)| *least = least.min(cost + onward));
            }
        }
        return;
    }
    let turned = cost.is_transposed();
    let mut values = Vec::new();
    if !turned && rows.min(columns) >= FEWEST_TO_BOUND {
        let onward = isa.onward(&right[..columns * width], width);
        let mut used = 0;
        let mut ahead = ReadAhead::over(0..rows);
        let finished = out.chunks_exact_mut(width).take(rows).enumerate().all(|(j, least)| {
            used += isa.min_plus_row(ahead.row(cost, j).values, &onward, least);
            used * SPARSITY <= (j + 4) * columns
        });
        if finished {
            return;
        }
    }
    let source = if turned { cost.transposed() } else { cost.clone() };
    // Costs that take no more of the cache than a tile need no copy.
    if let Some(Floats::Double(values)) = source.stored().filter(|all| all.len() <= SIDE * SIDE) {
        let strides = if turned { (1, rows) } else { (columns, 1) };
        return isa.min_plus(Tile { values, shape: (rows, columns), strides }, right, out, width);
    }
    let cut = |len: usize| (0..len).step_by(SIDE).map(move |first| first..len.min(first + SIDE));
    for (js, ks) in cut(rows).flat_map(|js| cut(columns).map(move |ks| (js.clone(), ks))) {
        let (lines, along) = if turned { (&ks, &js) } else { (&js, &ks) };
        // Not a power of two apart, or the lines would share a few cache sets.
        let pitch = along.len() | 8;
        values.resize(lines.len() * pitch, 0.0);
        let together = source.rows_together() > 1;
        if together {
            source.block(lines.clone(), along.clone(), &mut scratch);
        }
        for (at, values) in values.chunks_exact_mut(pitch).enumerate() {
            let costs = match together {
                true => &scratch[at * along.len()..][..along.len()],
                false => source.segment(lines.start + at, along.clone(), &mut scratch),
            };
            values[..along.len()].copy_from_slice(costs);
        }
        let strides = if turned { (1, pitch) } else { (pitch, 1) };
        let tile = Tile { values: &values, shape: (js.len(), ks.len()), strides };
        isa.min_plus(tile, &right[ks.start * width..], &mut out[js.start * width..], width);
    }
}
