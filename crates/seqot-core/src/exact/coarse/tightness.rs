//! Whether groups are tight enough to start from.
//!
//! The measure is what two rows gain or lose by exchanging two columns, which no potentials change.
//! It is sampled within groups, between nearby groups, and at large. In `d` dimensions it falls with
//! the power `2 / d` of the size of a cell.

use super::groups::{Groups, scattered};
use crate::Cost;

/// The exchanges of each kind, and how many of those count as the largest.
const EXCHANGES: usize = 256;
const TAIL: usize = 5;
/// Nearby rows are this far apart in the order of the cuts: about eight groups.
const NEARBY: usize = 24;
/// The most that an exchange within groups may be of its sum with a nearby one, on average. That is
/// 0.5 without any pattern. From three dimensions on, annealing is quicker.
const LOCAL_SHARE: f64 = 0.11;
/// The same where only one side is grouped, which halves the power.
const ONE_SIDED_SHARE: f64 = 0.23;
/// The same for its ratio to an exchange at large, which ties among nearby rows do not hide.
const GLOBAL_RATIO: f64 = 0.1;
/// Below this ratio annealing has far to go, as between the colours of two photographs. Groups are then
/// quicker in three dimensions too, which the following share admits.
const TINY_RATIO: f64 = 3e-3;
const LOCAL_SHARE_IF_TINY: f64 = 0.16;
/// Annealing fails where the largest exchanges are this many times the median, so there groups serve
/// up to the following ratio.
const HEAVY_TAIL: f64 = 100.0;
const GLOBAL_RATIO_IF_HEAVY: f64 = 0.5;

pub fn is_enough(cost: &Cost<'_>, rows: &Groups, columns: &Groups) -> bool {
    let cost_at = cost.lookup();
    let size = |[j, i]: [usize; 2], [k, l]: [usize; 2]| {
        exchange([cost_at(j, k), cost_at(j, l), cost_at(i, k), cost_at(i, l)])
    };
    let sample = (0..EXCHANGES).map(|i| {
        // Powers of the count keep the four picks out of step.
        let of_rows = pairs(rows, [i, i.pow(3)]);
        let of_columns = pairs(columns, [i.pow(2), 2 * i + 1]);
        std::array::from_fn(|kind| size(of_rows[kind], of_columns[kind]))
    });
    let sample: Vec<[f64; 3]> =
        sample.filter(|sizes| sizes.iter().all(|size| size.is_finite())).collect();
    if sample.len() <= TAIL {
        return false;
    }
    let shares = sample.iter().filter(|[within, ..]| *within > 0.0);
    let local = shares.map(|[within, nearby, _]| within / (within + nearby)).sum::<f64>()
        / sample.len() as f64;
    let [within, at_large] = [0, 2].map(|kind| {
        let mut sizes: Vec<f64> = sample.iter().map(|sizes| sizes[kind]).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        sizes
    });
    let global = trimmed_sum(&within) / trimmed_sum(&at_large);
    let is_heavy = at_large[at_large.len() - TAIL] > HEAVY_TAIL * at_large[at_large.len() / 2];
    let most_local =
        if rows.is_whole() || columns.is_whole() { ONE_SIDED_SHARE } else { LOCAL_SHARE };
    match is_heavy {
        true => global <= GLOBAL_RATIO_IF_HEAVY,
        false if global <= TINY_RATIO => local <= most_local.max(LOCAL_SHARE_IF_TINY),
        false => global <= GLOBAL_RATIO && local <= most_local,
    }
}

/// The size of the exchange among the `costs` of two rows at two columns. It is zero if their rounding
/// explains it, as it does for most under the cityblock distance.
fn exchange(costs: [f64; 4]) -> f64 {
    let size = ((costs[0] - costs[1]) - (costs[2] - costs[3])).abs();
    let rounding = f64::EPSILON * costs.iter().map(|cost| cost.abs()).sum::<f64>();
    if size < rounding { 0.0 } else { size }
}

/// A row with another of its group, with a nearby one, and with any other.
fn pairs(groups: &Groups, picks: [usize; 2]) -> [[usize; 2]; 3] {
    let order = groups.order();
    let [at, elsewhere] = picks.map(|pick| scattered(pick, order.len()));
    let row = order[at] as usize;
    let mate = groups.members(groups.of_row[row] as usize).find(|&mate| mate != row);
    let nearby = order[(at + NEARBY) % order.len()] as usize;
    let other = order[elsewhere] as usize;
    // A side that is kept whole takes any pair, so that only the other is measured.
    let others = if groups.is_whole() { [other; 3] } else { [mate.unwrap_or(row), nearby, other] };
    others.map(|other| [row, other])
}

/// The sum of the lower seven eighths of `sorted`. A tail would outweigh the rest, and under ties
/// the median is zero.
fn trimmed_sum(sorted: &[f64]) -> f64 {
    sorted[..sorted.len() - sorted.len() / 8].iter().sum()
}
