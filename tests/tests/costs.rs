//! Costs from views and from points.

use nalgebra::DMatrix;
use ndarray::{Array2, s};
use seqot::{Cost, IntoCost, Metric, Points, Problem, Settings, solve};
use seqot_tests::distance;

fn entry(row: usize, column: usize) -> f64 {
    ((row * 37 + column * column * 11) % 23) as f64 / 23.0
}

#[test]
fn every_view_gives_the_same_plans() {
    let (rows, columns) = (45, 70);
    let spread = Array2::from_shape_fn((rows, 2 * columns), |(j, k)| entry(rows - 1 - j, k / 2));
    let (plain, turned) = (
        Array2::from_shape_fn((rows, columns), |(j, k)| entry(j, k)),
        Array2::from_shape_fn((columns, rows), |(k, j)| entry(j, k)),
    );
    let (of_nalgebra, of_faer) =
        (DMatrix::from_fn(rows, columns, entry), faer::Mat::from_fn(rows + 1, columns, entry));
    let larger = DMatrix::from_fn(rows + 2, columns + 3, entry);
    let views = [
        Cost::row_major(rows, columns, plain.as_slice().unwrap()).unwrap(),
        plain.view().into_cost(),
        turned.t().into_cost(),
        spread.slice(s![..;-1, ..;2]).into_cost(),
        (&of_nalgebra).into_cost(),
        larger.view((0, 0), (rows, columns)).into_cost(),
        of_faer.as_ref().subrows(0, rows).into_cost(),
    ];
    let plans = views.map(|view| {
        assert_eq!(view.to_dense().unwrap(), plain.as_slice().unwrap());
        let problem = Problem::chain([view.clone(), view.transposed(), view]).build().unwrap();
        solve(&problem, &Settings::regularised(0.02).tolerance(1e-12)).unwrap().plans()[1]
            .to_dense()
            .unwrap()
    });
    assert!(plans.iter().all(|plan| distance(plan, &plans[0]) < 1e-9));
}

#[test]
fn metrics_have_their_textbook_values() {
    let between = |x: [f64; 2], y: [f64; 2], metric| {
        Cost::between(&Points::new(2, &x[..]).unwrap(), &Points::new(2, &y[..]).unwrap(), metric)
            .map(|cost| cost.get(0, 0))
    };
    let quarter = std::f64::consts::FRAC_PI_2 * 6371.0088;
    let cases = [
        ([1e9 + 1.0, 2.0], [1e9 + 4.0, 6.0], Metric::SqEuclidean, 25.0),
        ([1.0, 2.0], [4.0, 6.0], Metric::Euclidean, 5.0),
        ([1.0, 2.0], [4.0, -2.0], Metric::Cityblock, 7.0),
        ([2.0, 0.0], [3.0, 4.0], Metric::Cosine, 0.4),
        ([0.0, 170.0], [0.0, -100.0], Metric::Haversine, quarter),
        ([90.0, 0.0], [-90.0, 0.0], Metric::Haversine, 2.0 * quarter),
    ];
    for (x, y, metric, wanted) in cases {
        assert!((between(x, y, metric).unwrap() - wanted).abs() < 1e-12 * wanted, "{metric:?}");
    }
    assert!(
        between([0.0, 0.0], [1.0, 1.0], Metric::Cosine).unwrap_err().to_string().contains("origin")
    );
    assert!(
        between([-120.0, 40.0], [1.0, 1.0], Metric::Haversine)
            .unwrap_err()
            .to_string()
            .contains("latitude")
    );
}
