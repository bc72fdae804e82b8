//! The kernels of the search for paths, the pricing of a small leg and the survey of a block, against plain scalar code.

use seqot_simd::{Floats, Frontier, GibbsRow, Isa, RoughCosts, Tail};

/// Widths on both sides of every register, block and word of bits.
const WIDTHS: [usize; 10] = [1, 2, 3, 5, 8, 9, 31, 64, 65, 131];
const ROWS: usize = 4;

/// Few distinct values, so that ties abound, and some of them infinite. `f32` holds them all.
fn tied(len: usize, seed: usize) -> Vec<f64> {
    let value = |i: usize| (i * i * 31 + i * 17 + seed * 101) % 257 % 12;
    (0..len).map(|i| if value(i) == 11 { f64::INFINITY } else { value(i) as f64 - 3.5 }).collect()
}

/// Calls `check` with the costs of some rows in each precision, the same as `f64`, and prices.
fn each_case(check: impl Fn(Isa, Floats<'_>, &[f64], &[f64])) {
    for (isa, width) in Isa::available().flat_map(|isa| WIDTHS.map(|width| (isa, width))) {
        let costs = tied(ROWS * width, 1);
        let singles: Vec<f32> = costs.iter().map(|&cost| cost as f32).collect();
        for floats in [Floats::Double(&costs), Floats::Single(&singles)] {
            check(isa, floats, &costs, &tied(width, 2));
        }
    }
}

#[test]
fn columns_come_in_order_of_distance_with_goals_first() {
    each_case(|isa, floats, costs, prices| {
        let width = prices.len();
        let mut frontier = Frontier::new(prices);
        (0..width).filter(|k| k % 3 != 2).for_each(|k| frontier.drop_goal(k));
        // The second search must not see the distances of the first.
        for offsets in [[-20.0, -21.0, -20.0, -19.0], [1.0, 0.0, 2.0, 0.0]] {
            let through = |j: usize, k: usize| costs[j * width + k] + prices[k] + offsets[j];
            let best_row =
                |k| (0..ROWS).rev().min_by(|&x, &y| through(x, k).total_cmp(&through(y, k)));
            let mut wanted: Vec<_> = (0..width)
                .map(|k| (through(best_row(k).unwrap(), k), k, best_row(k).unwrap() as u32))
                .filter(|(distance, ..)| distance.is_finite())
                .collect();
            wanted.sort_by_key(|&(distance, k, _)| (distance as i64, k % 3 != 2));

            frontier.restart();
            let tails: Vec<_> =
                (0..ROWS).map(|j| Tail::new(j * width, offsets[j], j as u32)).collect();
            isa.relax(floats, &tails[..1], &mut frontier);
            let mut nearest = isa.relax(floats, &tails[1..], &mut frontier);
            let mut found = Vec::new();
            while let Some(next) = nearest {
                found.push((next.distance, next.column, next.tag));
                frontier.hide(next.column);
                nearest = isa.relax(floats, &[], &mut frontier);
            }
            assert_eq!(found, wanted, "{} at width {width}", isa.name());
            (0..width).for_each(|k| frontier.set_price(k, prices[k]));
        }
    });
}

#[test]
fn the_cheapest_arcs_are_kept_in_order() {
    each_case(|isa, floats, costs, prices| {
        let width = prices.len();
        let mut best = [(f64::INFINITY, u32::MAX); 6];
        for part in [0..width / 3, width / 3..width] {
            let costs = floats.part(part.clone());
            isa.keep_cheapest(costs, &prices[part.clone()], part.start as u32, &mut best);
        }
        let mut wanted = vec![(f64::INFINITY, u32::MAX); best.len()];
        wanted.extend((0..width).map(|k| (costs[k] + prices[k], k as u32)));
        wanted.sort_by(|x, y| x.0.total_cmp(&y.0));
        assert_eq!(best, wanted[..best.len()], "{} at width {width}", isa.name());
    });
}

#[test]
fn a_block_is_surveyed_like_its_rows() {
    each_case(|isa, floats, costs, prices| {
        let width = prices.len();
        let columns: Vec<f64> = prices.iter().map(|price| -price).collect();
        let terms =
            GibbsRow { costs: &[], columns: &columns, row: 0.0, offset: 0.5, sharpness: 1.0 };
        let given = [3.0, f64::NEG_INFINITY, -1.0, 2.0];
        let mut rows = given;
        let mut peaks = vec![f64::NEG_INFINITY; width];
        let found = isa.survey_rows(terms.with_costs(floats), &mut rows, &mut peaks);

        let cost = |j: usize, k: usize| costs[j * width + k] - 0.5;
        let of_row = |j| (0..width).map(|k| columns[k] - cost(j, k)).reduce(f64::max).unwrap();
        let of_column = |k| (0..ROWS).map(|j| given[j] - cost(j, k)).reduce(f64::max).unwrap();
        assert_eq!(rows, [0, 1, 2, 3].map(of_row));
        assert_eq!(peaks, Vec::from_iter((0..width).map(of_column)));
        assert_eq!(found.highest, costs.iter().copied().fold(0.0, f64::max));
        assert!(!found.invalid);

        let mut spoilt = costs.to_vec();
        spoilt[2 * width - 1] = f64::NAN;
        let block = GibbsRow { costs: &spoilt, ..terms };
        assert!(isa.survey_rows(block, &mut rows, &mut peaks).invalid);
    });
}

#[test]
fn rough_costs_find_the_best_row_of_each_column() {
    each_case(|isa, _, costs, prices| {
        let width = prices.len();
        let first = [&[0.5, f64::NEG_INFINITY, -1.5, 0.5], prices].concat();
        let mut rough = RoughCosts::new(ROWS, width);
        // Halves are then whole numbers of steps.
        rough.fill(isa, costs, &first, 64.0);
        let moved = Vec::from_iter(first.iter().enumerate().map(|(at, f)| f + (at % 3) as f64));
        for potentials in [&first, &moved] {
            let (of_rows, of_columns) = potentials.split_at(ROWS);
            let reduced_cost =
                |j: usize, k: usize| costs[j * width + k] - of_rows[j] + of_columns[k];
            let of_column = |k| (0..ROWS).map(|j| reduced_cost(j, k)).fold(f64::INFINITY, f64::min);
            let least = (0..width).map(of_column).fold(f64::INFINITY, f64::min);
            assert_eq!(isa.least_reduced_cost(costs, of_rows, of_columns), least, "{}", isa.name());
            let roughly = isa.price_roughly(&mut rough, potentials);
            assert!(roughly == least || (least.is_infinite() && roughly > 32.0), "{}", isa.name());
            for k in 0..width {
                assert_eq!(reduced_cost(rough.best_row(k), k), of_column(k), "{}", isa.name());
            }
        }
    });
}
