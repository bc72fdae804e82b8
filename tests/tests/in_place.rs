//! `f32` costs and points, and compressed sparse arrays, read where the caller has them.

use std::sync::Arc;

use nalgebra::DMatrix;
use ndarray::{Array2, s};
use seqot::{Cost, Faer, IntoCost, IntoCostF32, Method, Metric, Points, Problem, Settings};
use seqot::{SparseMatrix, solve, solve_on};
use seqot_tests::{backends, plans};

fn entry(row: usize, column: usize) -> f32 {
    ((row * row * 37 + column * column * 11 + row * column) % 1013) as f32 / 1013.0
}

fn matrix(rows: usize, columns: usize) -> Vec<f32> {
    (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect()
}

fn widened(values: &[f32]) -> Vec<f64> {
    values.iter().map(|&x| x.into()).collect()
}

/// Asserts that there and back over each cost gives the same bits, by every method.
#[track_caller]
fn assert_solve_alike(costs: [Cost<'_>; 2]) {
    let problems = costs.map(|cost| Problem::chain([cost.transposed(), cost]).build().unwrap());
    let all_settings = [
        Settings::exact().method(Method::Simplex),
        Settings::exact().method(Method::MinPlus),
        Settings::within(0.2),
        Settings::regularised(0.003),
        Settings::regularised(0.05).memory_limit(0),
        Settings::regularised(0.5).method(Method::Paper),
    ];
    for backend in backends() {
        for settings in &all_settings {
            let [got, wanted] =
                problems.each_ref().map(|x| solve_on(x, settings, backend.as_ref()).unwrap());
            assert!(got.is_solved() && got.cost() == wanted.cost(), "{settings:?}");
            assert_eq!(plans(&got), plans(&wanted));
        }
    }
}

#[test]
fn single_costs_give_the_result_of_the_widened_ones() {
    let mut costs = matrix(45, 70);
    for _ in 0..2 {
        let double = Cost::row_major(45, 70, widened(&costs)).unwrap();
        assert_solve_alike([Cost::in_place(45, 70, &costs).unwrap(), double]);
        costs.iter_mut().step_by(11).for_each(|cost| *cost = f32::INFINITY);
    }
}

#[test]
fn single_points_give_the_result_of_the_widened_ones() {
    for (axes, metric) in [(2, Metric::SqEuclidean), (20, Metric::Euclidean), (20, Metric::Cosine)]
    {
        let coordinates = matrix(65, axes);
        let clouds = [&coordinates[axes..30 * axes], &coordinates[30 * axes..]];
        let single = clouds.map(|cloud| Points::in_place(axes, cloud.to_vec()).unwrap());
        let double = clouds.map(|cloud| Points::new(axes, widened(cloud)).unwrap());
        assert_eq!(single[0].coordinates(), double[0].coordinates());
        assert_solve_alike([single, double].map(|[x, y]| Cost::between(&x, &y, metric).unwrap()));
    }
}

#[test]
fn faults_in_single_values_are_named() {
    let values = vec![0.0_f32, 1.0, f32::NAN, 2.0];
    let problem = Problem::chain([Cost::in_place(2, 2, &values).unwrap()]).build().unwrap();
    let fault = solve(&problem, &Settings::exact()).unwrap_err().to_string();
    assert!(fault.contains("row 1, column 0 of leg 0 is NaN"), "{fault}");
    assert!(Cost::in_place(2, 3, &values).is_err());
    let fault = Points::in_place(2, values.clone()).unwrap_err().to_string();
    assert!(fault.contains("coordinate 0 of point 1 is NaN"), "{fault}");
}

#[test]
fn single_views_are_read_whatever_their_strides() {
    let plain = Array2::from_shape_fn((9, 13), |(j, k)| entry(j, k));
    let turned = Array2::from_shape_fn((13, 9), |(k, j)| entry(j, k));
    let spread = Array2::from_shape_fn((9, 26), |(j, k)| entry(8 - j, k / 2));
    let of_nalgebra = DMatrix::from_fn(9, 13, entry);
    let larger = DMatrix::from_fn(11, 15, entry);
    let of_faer = faer::Mat::from_fn(10, 13, entry);
    let views = [
        plain.view().into_cost_f32(),
        turned.t().into_cost_f32(),
        spread.slice(s![..;-1, ..;2]).into_cost_f32(),
        (&of_nalgebra).into_cost_f32(),
        larger.view((0, 0), (9, 13)).into_cost_f32(),
        of_faer.as_ref().subrows(0, 9).into_cost_f32(),
    ];
    for view in views {
        assert_eq!(view.to_dense().unwrap(), widened(&matrix(9, 13)));
        assert_eq!(view.transposed().to_dense().unwrap(), widened(turned.as_slice().unwrap()));
    }
}

#[test]
fn into_cost_still_settles_the_type_of_the_elements() {
    assert_eq!(Array2::zeros((2, 2)).view().into_cost().get(1, 1), 0.0);
}

#[test]
fn nothing_as_large_as_the_input_is_allocated() {
    let values: Arc<[f32]> = matrix(1000, 1000).into();
    let indptr: Vec<i64> = (0..=1000).map(|row| 1000 * row).collect();
    let indices: Vec<i32> = (0..1_000_000).map(|at| at % 1000).collect();
    let backend = Faer::with_threads(1).unwrap();
    let heap = allocation_counter::measure(|| {
        let problem =
            Problem::chain([Cost::in_place(1000, 1000, &values).unwrap()]).build().unwrap();
        let settings = Settings::regularised(0.5).memory_limit(0);
        assert!(solve_on(&problem, &settings, &backend).unwrap().is_solved());
        let points = Points::in_place(1000, values.clone()).unwrap();
        assert_eq!(Cost::between(&points, &points, Metric::Cosine).unwrap().get(7, 7), 0.0);
        let arcs = Cost::csr(1000, 1000, &indptr, &indices, &values).unwrap();
        assert_eq!(arcs.get(7, 8), f64::from(entry(7, 8)));
    });
    assert!((heap.bytes_max as usize) < size_of_val(&*values) / 4, "{}", heap.bytes_max);
}

#[test]
fn compressed_arrays_give_the_result_of_their_entries() {
    let places =
        (0..30).flat_map(|j| (0..40).map(move |k| (j, k))).filter(|(j, k)| (j + 2 * k) % 3 != 0);
    let entries = places.map(|(j, k)| (j, k, entry(j, k).into()));
    let arcs = SparseMatrix::from_entries(30, 40, entries).unwrap();
    let wanted = Cost::sparse(arcs.clone());
    let (indptr, indices, values) = arcs.parts();
    let singles: Vec<f32> = values.iter().map(|&x| x as f32).collect();
    let narrow: Vec<i32> = indptr.iter().map(|&at| at as i32).collect();
    let wide: Vec<i64> = indices.iter().map(|&k| k.into()).collect();
    assert_solve_alike([Cost::csr(30, 40, indptr, indices, values).unwrap(), wanted.clone()]);
    assert_solve_alike([Cost::csr(30, 40, narrow, wide, &singles).unwrap(), wanted.clone()]);
    assert_solve_alike([
        Cost::csc(40, 30, indptr, indices, &singles).unwrap(),
        wanted.transposed(),
    ]);
}

#[test]
fn broken_compressed_arrays_are_refused_with_the_place() {
    let cases: [(&[i32], &[i64], &str); 10] = [
        (&[0, 3], &[0, 1, 2], "indptr has 2 entries, but 2 rows need 3"),
        (&[0, 1, 2], &[0, 1], "2 indices for 3 values"),
        (&[1, 2, 3], &[0, 1, 2], "runs from 1 to 3"),
        (&[0, 1, 2], &[0, 1, 2], "runs from 0 to 2"),
        (&[0, 4, 3], &[0, 1, 2], "row 0 run from 0 to 4"),
        (&[0, -1, 3], &[0, 1, 2], "row 0 run from 0 to -1"),
        (&[0, 1, 3], &[0, 1, 1 << 32], "row 1, column 4294967296 is outside the 3 columns"),
        (&[0, 1, 3], &[-1, 1, 2], "row 0, column -1 is outside"),
        (&[0, 1, 3], &[0, 2, 2], "row 1, column 2 is given twice"),
        (&[0, 1, 3], &[0, 2, 1], "row 1 lists column 1 after column 2"),
    ];
    for (indptr, indices, wanted) in cases {
        let fault = Cost::csr(2, 3, indptr, indices, [1.0; 3]).unwrap_err().to_string();
        assert!(fault.contains(wanted), "{fault}");
    }
    let fault = Cost::csc(3, 2, [0, 1, 3], [0, 2, 2], [1.0; 3]).unwrap_err().to_string();
    assert!(fault.contains("column 1, row 2 is given twice"), "{fault}");
    assert!(Cost::csr(usize::MAX, 1, [0], [0], [1.0]).is_err());
}
