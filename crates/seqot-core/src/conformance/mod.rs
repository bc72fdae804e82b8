//! The checks that every backend must pass, against plain scalar arithmetic.
//!
//! A backend joins with one line in its tests:
//!
//! ```text
//! seqot_core::conformance_tests!(MyBackend::default());
//! ```
//!
//! Each check panics with the first thing that it finds wrong.

mod geometry;
mod point_costs;
mod solves;

pub use geometry::{grids, large_clouds};
pub use point_costs::point_tiles;
pub use solves::{exactness, optimality, repeatability};

use crate::backend::{Entry, Gibbs, Groups, Kernel, Pass, Precision, ScaledKernel};
use crate::{Cost, LinearBackend, SparseMatrix};

/// Defines a `#[test]` for each check of [`conformance`](crate::conformance), on the given backend.
#[macro_export]
macro_rules! conformance_tests {
    ($backend:expr) => {
        $crate::conformance_tests!(@all @tests $backend);
    };
    (@all @$form:ident $backend:expr) => {
        $crate::conformance_tests!(@$form $backend;
            products, extreme_entries, truncation, recomputation, point_tiles, large_clouds, grids,
            scans, pricing, min_plus, laplacian_weights, factorisation, optimality, exactness,
            repeatability);
    };
    (@tests $backend:expr; $($check:ident),*) => {$(
        #[test]
        fn $check() {
            $crate::conformance::$check(&$backend);
        }
    )*};
    (@calls $backend:expr; $($check:ident),*) => {$(
        $crate::conformance::$check($backend);
    )*};
}

/// Every check, one after another: for a backend that cannot run under the test harness.
pub fn all(backend: &dyn LinearBackend) {
    conformance_tests!(@all @calls backend);
}

/// Around every register width, and one large enough for threads.
const SHAPES: [(usize, usize); 7] =
    [(1, 1), (1, 9), (7, 1), (5, 8), (33, 17), (16, 67), (301, 403)];

/// Numbers in (0, 1) with no pattern that a kernel could profit from.
fn scattered(len: usize, seed: u64) -> Vec<f64> {
    let step = |state: &u64| {
        Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407))
    };
    std::iter::successors(Some(seed), step)
        .skip(2)
        .take(len)
        .map(|x| ((x >> 12) as f64 + 0.5) / 2_f64.powi(52))
        .collect()
}

/// Each shape by rows, by columns and sparse, with forbidden arcs and an idle row.
fn cases(epsilon: f64) -> impl Iterator<Item = Gibbs<'static>> {
    SHAPES.into_iter().flat_map(move |(rows, columns)| {
        let mut costs: Vec<f64> =
            scattered(rows * columns, 1).iter().map(|cost| cost + 3.0).collect();
        costs.iter_mut().skip(4).step_by(7).for_each(|cost| *cost = f64::INFINITY);
        let arcs = costs.iter().enumerate().filter(|(_, cost)| **cost < 3.5);
        let sparse = SparseMatrix::from_entries(
            rows,
            columns,
            arcs.map(|(at, &cost)| (at / columns, at % columns, cost)),
        );
        let layouts = [
            Cost::row_major(rows, columns, costs.clone()),
            Cost::column_major(rows, columns, costs),
            sparse.map(Cost::sparse),
        ];
        layouts.map(|cost| {
            let terms =
                |len, seed| scattered(len, seed).iter().map(|x| x * epsilon).collect::<Vec<_>>();
            let mut rows = terms(rows, 2);
            rows.iter_mut().skip(3).take(1).for_each(|row| *row = f64::NEG_INFINITY);
            Gibbs {
                cost: cost.expect("a valid shape"),
                rows,
                columns: terms(columns, 3),
                offset: 3.0,
                epsilon,
            }
        })
    })
}

fn table(gibbs: &Gibbs<'_>, entry: impl Fn(usize, usize) -> f64) -> Vec<Vec<f64>> {
    (0..gibbs.shape().0).map(|j| (0..gibbs.shape().1).map(|k| entry(j, k)).collect()).collect()
}

fn turned(table: &[Vec<f64>]) -> Vec<Vec<f64>> {
    (0..table[0].len()).map(|k| table.iter().map(|row| row[k]).collect()).collect()
}

fn times(table: &[Vec<f64>], v: &[f64]) -> Vec<f64> {
    table.iter().map(|row| row.iter().zip(v).map(|(entry, v)| entry * v).sum()).collect()
}

#[track_caller]
fn assert_close(what: &str, got: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(got.len(), wanted.len(), "the length of {what}");
    for (i, (got, wanted)) in got.iter().zip(wanted).enumerate() {
        assert!(
            got == wanted || (got - wanted).abs() <= tolerance * wanted.abs(),
            "{what}[{i}] is {got}, not {wanted}"
        );
    }
}

fn check_kernel(
    backend: &dyn LinearBackend,
    kernel: &mut dyn Kernel,
    entries: &[Vec<f64>],
    tolerance: f64,
) {
    let (rows, columns) = (entries.len(), entries[0].len());
    let given = scattered(rows, 4);
    let v = scattered(columns, 5);
    let masses = scattered(rows, 6);
    let (mut kv, mut ktu) = (vec![f64::NAN; rows], vec![f64::NAN; columns]);
    let wanted_kv = times(entries, &v);
    let by_columns = turned(entries);
    kernel.apply(&v, &mut kv);
    kernel.apply_transposed(&given, &mut ktu);
    assert_close("K v", &kv, &wanted_kv, tolerance);
    assert_close("K' u", &ktu, &times(&by_columns, &given), tolerance);

    let fitted: Vec<f64> =
        masses.iter().zip(&wanted_kv).map(|(&mass, &sum)| seqot_simd::fitted(mass, sum)).collect();
    let mut cases = vec![(None, given.clone()), (Some(masses), fitted)];
    if backend.takes_limits() {
        // Every other row is over its limit, unless it is empty.
        let shares = [0.5_f64, 2.0].into_iter().cycle();
        let sums = given.iter().zip(&wanted_kv).map(|(u, sum)| u * sum);
        let limits = sums.zip(shares.clone()).map(|(sum, share)| -share * sum);
        let lowered = given.iter().zip(&wanted_kv).zip(shares).map(|((&u, &sum), share)| {
            if sum > f64::MIN_POSITIVE { u * share.min(1.0) } else { u }
        });
        cases.push((Some(limits.collect()), lowered.collect()));
    }
    for (targets, wanted_u) in &cases {
        let targets = targets.as_deref();
        let mut u = given.clone();
        let mut kv = vec![f64::NAN; rows];
        let mut ktu = vec![f64::NAN; columns];
        kernel.pass(
            Pass { v: &v, u: &mut u, targets, kv: &mut kv, ktu: &mut ktu },
            backend.workers(),
        );
        assert_close("the pass's K v", &kv, &wanted_kv, tolerance);
        assert_close("the pass's u", &u, wanted_u, tolerance);
        assert_close("the pass's K' u", &ktu, &times(&by_columns, wanted_u), 2.0 * tolerance);
    }
}

/// Both products and the fused pass, at both precisions, on new and refilled kernels.
pub fn products(backend: &dyn LinearBackend) {
    for (gibbs, next) in cases(0.3).zip(cases(0.1)) {
        for (precision, tolerance) in [(Precision::Double, 1e-13), (Precision::Single, 2e-7)] {
            let mut kernel = backend.kernel(&gibbs, precision).expect("a small kernel");
            check_kernel(
                backend,
                kernel.as_mut(),
                &table(&gibbs, |j, k| gibbs.entry(j, k)),
                tolerance,
            );
            if kernel.refill(&next, Precision::Double, backend.workers()) {
                check_kernel(
                    backend,
                    kernel.as_mut(),
                    &table(&next, |j, k| next.entry(j, k)),
                    1e-13,
                );
            }
        }
    }
}

/// Entries that would underflow are zero, and those that would overflow stay finite.
pub fn extreme_entries(backend: &dyn LinearBackend) {
    let gibbs = Gibbs::new(
        &Cost::row_major(4, 1, vec![1e32, 720.0, 0.0, -1e4]).expect("a valid shape"),
        1.0,
    );
    let mut kv = [0.0; 4];
    backend.kernel(&gibbs, Precision::Double).expect("a small kernel").apply(&[1.0], &mut kv);
    assert_close("K v", &kv, &[0.0, 0.0, 1.0, f64::HIGHEST.exp()], 1e-13);
}

/// A sparse kernel holds exactly the entries above the floor that it reports.
pub fn truncation(backend: &dyn LinearBackend) {
    for gibbs in cases(0.002) {
        let Some(mut kernel) = backend.sparse_kernel(&gibbs, 1e-6, usize::MAX) else {
            assert!(!gibbs.cost.is_sparse(), "sparse costs need a sparse kernel");
            continue;
        };
        let floor = kernel.floor();
        assert!(floor <= 1.001e-6, "the floor {floor} is above that asked for");
        let kept = table(&gibbs, |j, k| {
            Some(gibbs.entry(j, k)).filter(|&entry| entry >= floor).unwrap_or(0.0)
        });
        check_kernel(backend, kernel.as_mut(), &kept, 1e-12);
    }
}

/// A kernel that stores nothing gives the same products.
pub fn recomputation(backend: &dyn LinearBackend) {
    for gibbs in cases(0.3).filter(|gibbs| !gibbs.cost.is_sparse()) {
        for (precision, tolerance) in [(Precision::Double, 1e-13), (Precision::Single, 2e-7)] {
            let entries = table(&gibbs, |j, k| gibbs.entry(j, k));
            check_kernel(
                backend,
                backend.recomputed_kernel(&gibbs, precision, 0.0).as_mut(),
                &entries,
                tolerance,
            );
        }
    }
}

/// Pricing lists only arcs above the floor, each once, with the best of every row and column.
pub fn pricing(backend: &dyn LinearBackend) {
    cases(1.0).for_each(|gibbs| check_pricing(backend, &gibbs, 0.5));
}

fn check_pricing(backend: &dyn LinearBackend, gibbs: &Gibbs<'_>, floor: f64) {
    let gains = table(gibbs, |j, k| {
        gibbs.rows[j] + gibbs.columns[k] - (gibbs.cost.get(j, k) - gibbs.offset)
    });
    let mut listed = table(gibbs, |_, _| f64::NEG_INFINITY);
    for (j, k, cost) in backend.price(gibbs, floor / gibbs.epsilon, 2) {
        assert!(cost == gibbs.cost.get(j, k) && gains[j][k] > floor, "({j}, {k}) does not belong");
        assert!(std::mem::replace(&mut listed[j][k], gains[j][k]) < floor, "({j}, {k}) came twice");
    }
    let peaks = |table: &[Vec<f64>]| -> Vec<f64> {
        table
            .iter()
            .chain(&turned(table))
            .map(|line| line.iter().copied().fold(floor, f64::max))
            .collect()
    };
    assert_eq!(peaks(&listed), peaks(&gains));
}

/// Min-plus products, to the bit: routes are recovered by finding the same sums again.
pub fn min_plus(backend: &dyn LinearBackend) {
    for (Gibbs { cost, .. }, width) in cases(1.0).zip([16, 32].into_iter().cycle()) {
        let (rows, columns) = cost.shape();
        let right = scattered(columns * width, 7);
        let mut out = vec![3.9; rows * width];
        backend.min_plus(&cost, &right, &mut out, width);
        for (at, got) in out.into_iter().enumerate().step_by(5) {
            let sums =
                (0..columns).map(|k| cost.get(at / width, k) + right[k * width + at % width]);
            assert_eq!(got, sums.fold(3.9, f64::min), "entry {at} of {rows} x {columns}");
        }
    }
}

/// Surveys and measures.
pub fn scans(backend: &dyn LinearBackend) {
    cases(0.2).for_each(|gibbs| check_scans(backend, &gibbs, 1e-13));
    for bad in [f64::NAN, f64::NEG_INFINITY] {
        let cost = Cost::row_major(2, 2, vec![0.0, 1.0, 2.0, bad]).expect("a valid shape");
        assert!(backend.survey(&Gibbs::new(&cost, 1.0)).invalid, "{bad} passed the survey");
    }
}

fn check_scans(backend: &dyn LinearBackend, gibbs: &Gibbs<'_>, tolerance: f64) {
    let peak = |line: &Vec<f64>| line.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let survey = backend.survey(gibbs);
    let costs = table(gibbs, |j, k| gibbs.cost.get(j, k));
    let outward = table(gibbs, |j, k| gibbs.columns[k] - (costs[j][k] - gibbs.offset));
    let inward = turned(&table(gibbs, |j, k| gibbs.rows[j] - (costs[j][k] - gibbs.offset)));
    assert_eq!(survey.row_peaks, outward.iter().map(peak).collect::<Vec<_>>());
    assert_eq!(survey.column_peaks, inward.iter().map(peak).collect::<Vec<_>>());
    assert_eq!(
        (survey.invalid, survey.highest),
        (false, costs.iter().map(peak).fold(0.0, f64::max))
    );

    let sums = backend.measure(gibbs);
    let entries = table(gibbs, |j, k| gibbs.entry(j, k));
    let paid = entries.concat().into_iter().zip(costs.concat()).filter(|(entry, _)| *entry > 0.0);
    assert_close("row sums", &sums.rows, &times(&entries, &vec![1.0; gibbs.shape().1]), tolerance);
    assert_close(
        "column sums",
        &sums.columns,
        &times(&turned(&entries), &vec![1.0; gibbs.shape().0]),
        tolerance,
    );
    assert_close(
        "the cost",
        &[sums.cost],
        &[paid.map(|(entry, cost)| entry * cost).sum()],
        10.0 * tolerance,
    );
}

/// Heavy entries and lumped sums.
pub fn laplacian_weights(backend: &dyn LinearBackend) {
    for gibbs in cases(0.2) {
        let (rows, columns) = gibbs.shape();
        let sparse = backend.sparse_kernel(&gibbs, 1e-100, usize::MAX);
        let kernel = sparse
            .unwrap_or_else(|| backend.kernel(&gibbs, Precision::Double).expect("a small kernel"));
        let u = scattered(rows, 7);
        let v = scattered(columns, 8);
        let floors = (scattered(rows, 9), scattered(columns, 10));
        let plan = ScaledKernel { kernel: kernel.as_ref(), gibbs: &gibbs, u: &u, v: &v };
        let groups = [(rows, 3), (columns, 2)]
            .map(|(len, count)| (0..len as u32).map(|i| i % count).collect::<Vec<_>>());
        let mut heavy = Vec::new();
        let mut lumped = [0.0; 6];
        for (j, k) in (0..rows).flat_map(|j| (0..columns).map(move |k| (j, k))) {
            let weight = u[j] * gibbs.entry(j, k) * v[k];
            heavy.extend((weight > floors.0[j].min(floors.1[k])).then_some(((j, k), weight)));
            lumped[j % 3 * 2 + k % 2] += weight;
        }
        let got = backend.lump(
            &plan,
            Groups { count: 3, of: &groups[0] },
            Groups { count: 2, of: &groups[1] },
        );
        assert_close("lumped sums", &got, &lumped, 1e-12);
        let got = backend
            .heavy_entries(&plan, (&floors.0, &floors.1), heavy.len())
            .expect("room for all");
        assert!(
            got.entries().map(|(j, k, _)| (j, k)).eq(heavy.iter().map(|(place, _)| *place)),
            "heavy entries"
        );
        assert_close(
            "heavy entries",
            &got.values,
            &heavy.iter().map(|(_, weight)| *weight).collect::<Vec<_>>(),
            1e-13,
        );
        if let Some(too_few) = heavy.len().checked_sub(1) {
            assert!(
                backend.heavy_entries(&plan, (&floors.0, &floors.1), too_few).is_none(),
                "the limit was passed"
            );
        }
    }
}

/// Cholesky solves a positive definite system, also after a refill, and refuses an indefinite one.
pub fn factorisation(backend: &dyn LinearBackend) {
    for (order, density) in [(1, 1.0), (40, 0.1), (90, 1.0), (300, 0.02)] {
        let random = scattered(order * order, 11);
        let lower = |j: usize, k: usize| match random[j * order + k] {
            _ if j == k => order as f64,
            weight if weight < density => -weight / density,
            _ => 0.0,
        };
        let matrix: Vec<Vec<f64>> =
            (0..order).map(|j| (0..order).map(|k| lower(j.max(k), j.min(k))).collect()).collect();
        let entries = (0..order)
            .flat_map(|j| (0..=j).map(move |k| (j, k, lower(j, k))))
            .filter(|entry| entry.2 != 0.0);
        let lower = SparseMatrix::from_entries(order, order, entries).expect("distinct entries");
        let stored = lower.values.len();
        let mut factor = backend.cholesky(lower.clone()).expect("a small factor");
        assert!(factor.size().entries >= stored && factor.size().work > 0.0, "the predicted size");
        assert!(factor.factorize(), "a positive definite matrix was refused");
        let wanted: Vec<f64> = scattered(order, 12).iter().map(|x| x + 1.0).collect();
        let mut solved = times(&matrix, &wanted);
        factor.solve(&mut solved);
        assert_close("the solution", &solved, &wanted, 1e-12);
        let mut doubled = lower;
        doubled.values.iter_mut().for_each(|value| *value *= 2.0);
        if factor.refill(&doubled) {
            assert!(factor.factorize(), "a refilled matrix was refused");
            let mut solved: Vec<f64> = times(&matrix, &wanted).iter().map(|x| 2.0 * x).collect();
            factor.solve(&mut solved);
            assert_close("the solution after a refill", &solved, &wanted, 1e-12);
        }
    }
    let indefinite = SparseMatrix::from_entries(2, 2, [(0, 0, 1.0), (1, 0, 2.0), (1, 1, 1.0)])
        .expect("distinct entries");
    assert!(
        !backend.cholesky(indefinite).is_some_and(|mut factor| factor.factorize()),
        "an indefinite matrix passed"
    );
}
