//! Every kernel at every level that this processor has, against plain scalar code.

use seqot_simd::{Axes, Entry, GibbsRow, Isa, Norm, PADDING, PANEL, Pass, Shortlist, Tile};

/// Lengths on both sides of every register width and unrolling.
const LENGTHS: [usize; 12] = [0, 1, 2, 3, 4, 7, 8, 9, 31, 32, 33, 101];

fn scattered(len: usize, seed: usize) -> Vec<f64> {
    (0..len).map(|i| ((i * i * 31 + i * 17 + seed * 101) % 257) as f64 / 257.0 + 0.01).collect()
}

#[track_caller]
fn assert_close(isa: Isa, got: f64, wanted: f64, tolerance: f64) {
    assert!(
        got == wanted || (got - wanted).abs() <= tolerance * wanted.abs(),
        "{}: {got} for {wanted}",
        isa.name()
    );
}

fn each_level_and_length(check: impl Fn(Isa, usize)) {
    for isa in Isa::available() {
        LENGTHS.into_iter().for_each(|len| check(isa, len));
    }
}

#[test]
fn the_scalar_level_is_always_there() {
    assert_eq!(Isa::available().last().map(Isa::name), Some("scalar"));
}

#[test]
fn exp_is_within_two_units_in_the_last_place() {
    let exponents: Vec<f64> = (0..100_003).map(|i| -600.0 + f64::from(i) * 0.009_999).collect();
    for isa in Isa::available() {
        let mut values = exponents.clone();
        isa.exp(&mut values);
        for (value, x) in values.iter().zip(&exponents) {
            assert_close(isa, *value, x.exp(), 2.0 * f64::EPSILON);
        }
    }
}

#[test]
fn ln_is_within_two_units_in_the_last_place_and_takes_any_number() {
    let usual = (0..100_003).map(|i| (-708.0 + f64::from(i) * 0.014_17).exp());
    let near_one = (-500..500).map(|i| 1.0 + f64::from(i).powi(5) * 2e-14);
    let odd = [0.0, -0.0, 1.0, 5e-324, f64::MAX, f64::INFINITY];
    let numbers: Vec<f64> = [0.0].into_iter().chain(usual).chain(near_one).chain(odd).collect();
    for isa in Isa::available() {
        let mut values = [&numbers[..], &[-1.0, f64::NAN]].concat();
        isa.ln(&mut values);
        for (value, x) in values.iter().zip(&numbers) {
            assert_close(isa, *value, x.ln(), 2.0 * f64::EPSILON);
        }
        assert!(values[numbers.len()..].iter().all(|value| value.is_nan()));
    }
}

#[test]
fn exp_flushes_below_and_caps_above() {
    for isa in Isa::available() {
        let mut values = [f64::NEG_INFINITY, -1e300, -600.1, f64::NAN, 0.0, 1e9, f64::INFINITY];
        isa.exp(&mut values);
        assert_eq!(values[..5], [0.0, 0.0, 0.0, 0.0, 1.0]);
        values[5..].iter().for_each(|&value| assert_close(isa, value, f64::HIGHEST.exp(), 1e-15));
    }
}

#[test]
fn row_kernels_agree_with_the_formula() {
    each_level_and_length(|isa, len| {
        let mut costs = scattered(len, 1);
        let columns = scattered(len, 2);
        costs.iter_mut().skip(2).step_by(5).for_each(|cost| *cost = f64::INFINITY);
        let row =
            GibbsRow { costs: &costs, columns: &columns, row: 0.3, offset: 0.1, sharpness: 9.0 };
        let exponents: Vec<f64> =
            (0..len).map(|k| (0.3 + columns[k] - (costs[k] - 0.1)) * 9.0).collect();

        let mut double = vec![0.0_f64; len];
        let mut single = vec![0.0_f32; len];
        let mut sums = vec![1.0; len];
        isa.gibbs(row, &mut double);
        isa.gibbs(row, &mut single);
        let (sum, cost) = isa.measure(row, &mut sums);
        for k in 0..len {
            assert_close(isa, double[k], exponents[k].exp(), 1e-15);
            assert_close(isa, single[k].into(), exponents[k].exp(), 7e-8);
            assert_eq!(sums[k], 1.0 + double[k]);
        }
        assert_close(isa, sum, double.iter().sum(), 1e-14);
        assert_close(
            isa,
            cost,
            (0..len).filter(|&k| double[k] > 0.0).map(|k| double[k] * costs[k]).sum(),
            1e-14,
        );

        let mut positions = Vec::new();
        let mut selected = Vec::new();
        isa.select(row, 2.0, &mut positions, &mut selected);
        let wanted: (Vec<u32>, Vec<f64>) = (0..).zip(exponents).filter(|&(_, x)| x >= 2.0).unzip();
        assert_eq!((positions, selected), wanted);

        let mut peaks = vec![0.0; len];
        let survey = isa.survey(row, &mut peaks);
        assert_eq!(
            survey.peak,
            (0..len).map(|k| columns[k] - (costs[k] - 0.1)).fold(f64::NEG_INFINITY, f64::max)
        );
        assert_eq!(
            peaks,
            costs.iter().map(|cost| (0.3 - (cost - 0.1)).max(0.0)).collect::<Vec<_>>()
        );
        assert_eq!(
            (survey.invalid, survey.highest),
            (false, costs.iter().copied().fold(0.0, f64::max))
        );
    });
}

#[test]
fn a_survey_finds_a_bad_cost_in_any_lane() {
    each_level_and_length(|isa, len| {
        for (place, bad) in
            (0..len).flat_map(|place| [(place, f64::NAN), (place, f64::NEG_INFINITY)])
        {
            let mut costs = scattered(len, 1);
            let columns = scattered(len, 2);
            costs[place] = bad;
            let row = GibbsRow {
                costs: &costs,
                columns: &columns,
                row: 0.0,
                offset: 0.0,
                sharpness: 1.0,
            };
            assert!(
                isa.survey(row, &mut vec![0.0; len]).invalid,
                "{}: {bad} at {place}",
                isa.name()
            );
        }
    });
}

#[test]
fn a_limit_lowers_only_a_row_that_is_over_it() {
    let kernel: Vec<f64> = [1.0, 1.0, 0.0].iter().flat_map(|&entry| [entry; PADDING]).collect();
    let v = [1.0 / PADDING as f64; PADDING];
    let [mut u, mut kv] = [[2.0; 3], [0.0; 3]];
    let mut ktu = [0.0; PADDING];
    let targets = Some(&[-0.5, -3.0, -1.0][..]);
    Isa::best().pass(&kernel, Pass { v: &v, u: &mut u, targets, kv: &mut kv, ktu: &mut ktu });
    assert_eq!((u, kv, ktu), ([0.5, 2.0, 2.0], [1.0, 1.0, 0.0], [2.5; PADDING]));
}

fn check_pass<T: Entry>(isa: Isa, rows: usize, narrow: fn(f64) -> T) {
    let width = 3 * PADDING;
    let kernel: Vec<T> = scattered(rows * width, 3).into_iter().map(narrow).collect();
    let entry = |j: usize, k: usize| -> f64 { kernel[j * width + k].into() };
    let v = scattered(width, 4);
    let targets = scattered(rows, 5);
    for targets in [None, Some(&targets[..])] {
        let mut u = scattered(rows, 6);
        let mut kv = vec![0.0; rows];
        let mut ktu = vec![7.0; width];
        isa.pass(&kernel, Pass { v: &v, u: &mut u, targets, kv: &mut kv, ktu: &mut ktu });
        let mut added = vec![0.0; width];
        for j in 0..rows {
            assert_close(isa, kv[j], (0..width).map(|k| entry(j, k) * v[k]).sum(), 1e-14);
            assert_eq!(u[j], targets.map_or(scattered(rows, 6)[j], |targets| targets[j] / kv[j]));
            isa.add_row(u[j], &kernel[j * width..][..width], &mut added);
        }
        for k in 0..width {
            assert_close(isa, ktu[k], (0..rows).map(|j| entry(j, k) * u[j]).sum(), 1e-14);
            assert_close(isa, added[k], ktu[k], 1e-14);
        }
    }
}

#[test]
fn the_fused_pass_equals_two_products() {
    each_level_and_length(|isa, rows| {
        check_pass(isa, rows, |x| x);
        check_pass(isa, rows, |x| x as f32);
    });
}

#[test]
fn vector_kernels_agree_with_loops() {
    each_level_and_length(|isa, len| {
        let (x, y) = (scattered(len, 7), scattered(len, 8));
        assert_close(isa, isa.dot(&x, &y), x.iter().zip(&y).map(|(x, y)| x * y).sum(), 1e-14);
        assert_close(isa, isa.sum(&x, 1024), x.iter().sum(), 1e-14);
        let mut z = y.clone();
        isa.axpy(0.7, &x, &mut z);
        (0..len).for_each(|i| assert_close(isa, z[i], y[i] + 0.7 * x[i], 1e-15));
    });
}

#[test]
fn the_shortlist_holds_the_best_of_a_row() {
    each_level_and_length(|isa, len| {
        let costs = scattered(len, 1);
        let columns = scattered(len, 2);
        let row =
            GibbsRow { costs: &costs, columns: &columns, row: 0.1, offset: 0.2, sharpness: 1.0 };
        let mut list = Shortlist::new(len, 0.0, 3);
        isa.price(row, 7, 0, &mut list);
        let mut wanted: Vec<f64> =
            (0..len).map(|at| row.exponent(at)).filter(|&x| x > 0.0).collect();
        assert_eq!(list.best_rows.iter().filter(|&&row| row == 7).count(), wanted.len());
        wanted.sort_by(|x, y| y.total_cmp(x));
        wanted.truncate(3);
        assert_eq!(list.row.iter().map(|arc| arc.0).collect::<Vec<_>>(), wanted, "{}", isa.name());
    });
}

#[test]
fn a_recomputed_row_gives_its_inner_product() {
    each_level_and_length(|isa, len| {
        let costs = scattered(len, 1);
        let v = scattered(len, 2);
        let row = GibbsRow { costs: &costs, columns: &v, row: 0.1, offset: 0.2, sharpness: 9.0 };
        let wanted = (0..len).map(|at| row.exponent(at).exp() * v[at]).sum();
        assert_close(isa, isa.gibbs_dot(row, &v, &mut vec![0.0_f64; len]), wanted, 1e-14);
    });
}

#[test]
fn min_plus_finds_the_least_sums() {
    each_level_and_length(|isa, rows| {
        let left = scattered(rows * 5 + 5, 1);
        let right = scattered(5 * PANEL, 2);
        let mut out = vec![0.7; rows * PANEL];
        isa.min_plus(
            Tile { values: &left, shape: (rows, 5), strides: (5, 1) },
            &right,
            &mut out,
            PANEL,
        );
        for (at, got) in out.into_iter().enumerate() {
            let sums = (0..5).map(|k| left[at / PANEL * 5 + k] + right[k * PANEL + at % PANEL]);
            assert_eq!(got, sums.fold(0.7, f64::min), "{}", isa.name());
        }
    });
}

#[test]
fn rows_that_cannot_win_are_left_out_of_min_plus() {
    each_level_and_length(|isa, len| {
        // Nearly a constant for each row plus one for each column. One row and one column lead nowhere.
        let left = scattered(len, 1);
        let noise = scattered(len * PANEL, 2);
        let entry = |at: usize| match (at / PANEL, at % PANEL) {
            (3, _) | (_, 5) => f64::INFINITY,
            (k, t) => (k % 3 + 10 * t) as f64 + 0.05 * noise[at],
        };
        let right: Vec<_> = (0..len * PANEL).map(entry).collect();
        let mut out = [150.0; PANEL];
        let used = isa.min_plus_row(&left, &isa.onward(&right, PANEL), &mut out);
        assert!(used <= len / 4 + 1, "{used} of {len} on {}", isa.name());
        for (t, got) in out.into_iter().enumerate() {
            let sums = (0..len).map(|k| left[k] + right[k * PANEL + t]);
            assert_eq!(got, sums.fold(150.0, f64::min), "{}", isa.name());
        }
    });
}

#[test]
fn distances_agree_with_their_formulas_either_way_round() {
    let cases = [Norm::Squared, Norm::Root, Norm::Absolute, Norm::Angle]
        .into_iter()
        .flat_map(|norm| [(norm, 2), (norm, 3)]);
    each_level_and_length(|isa, len| {
        for (norm, axes) in cases.clone().filter(|_| len > 0) {
            let xs = scattered(9 * axes, 1);
            let ys = scattered(len * axes, 2);
            let mut out = vec![0.0; 9 * len];
            let mut back = vec![0.0; 9 * len];
            let (from, to) = (
                Axes { values: &xs, shape: (9, axes), pitch: 9 },
                Axes { values: &ys, shape: (len, axes), pitch: len },
            );
            isa.distances(from, to, norm, 3.0, &mut out);
            isa.distances(to, from, norm, 3.0, &mut back);
            for (j, k) in (0..9).flat_map(|j| (0..len).map(move |k| (j, k))) {
                let differences = (0..axes).map(|axis| xs[axis * 9 + j] - ys[axis * len + k]);
                let squared: f64 = differences.clone().map(|x| x * x).sum();
                let wanted = match norm {
                    Norm::Squared => squared,
                    Norm::Root => squared.sqrt(),
                    Norm::Absolute => differences.map(f64::abs).sum(),
                    Norm::Angle => 2.0 * (squared.sqrt() / 2.0).asin(),
                };
                assert_close(isa, out[j * len + k], 3.0 * wanted, 2e-15);
                let mut alone = [0.0];
                let [x, y] = [Axes { values: &xs[j..], ..from }, Axes { values: &ys[k..], ..to }];
                isa.distances(
                    Axes { shape: (1, axes), ..x },
                    Axes { shape: (1, axes), ..y },
                    norm,
                    3.0,
                    &mut alone,
                );
                assert_eq!([out[j * len + k]; 2], [back[k * 9 + j], alone[0]]);
            }
        }
    });
}
