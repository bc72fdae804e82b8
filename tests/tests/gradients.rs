//! Gradients in the masses and the points, against central differences of the optimum.

use seqot::{Cost, Error, Metric, Points, Problem, ProblemBuilder, Settings, Solution, solve};
use seqot_tests::Chain;

/// A central difference errs by about `STEP^2` from curvature, and by `TOLERANCE / STEP` from the
/// two solves. `NEAR` is well above both, and far below any slope here.
const STEP: f64 = 1e-5;
const TOLERANCE: f64 = 1e-13;
const NEAR: f64 = 1e-5;

type Rule = fn(ProblemBuilder<'static>) -> ProblemBuilder<'static>;

fn regularised(epsilon: f64) -> Settings {
    Settings::regularised(epsilon).tolerance(TOLERANCE)
}

fn solved(builder: ProblemBuilder<'static>, settings: &Settings) -> Solution<'static> {
    let solution = solve(&builder.build().unwrap(), settings).unwrap();
    assert!(solution.is_solved(), "{:?}", solution.status());
    solution
}

/// Asserts that `slope` is the derivative at zero of the optimum of `solve_at`.
#[track_caller]
fn assert_derivative(slope: f64, solve_at: impl Fn(f64) -> Solution<'static>, what: &str) {
    let [above, below] =
        [STEP, -STEP].map(solve_at).map(|solution| solution.objective().unwrap_or(solution.cost()));
    let measured = (above - below) / (2.0 * STEP);
    assert!(
        (slope - measured).abs() <= NEAR * (1.0 + measured.abs()),
        "{what}: {slope}, not {measured}"
    );
}

/// Masses with no equal partial sums, so that the exact optimum has no kink at them.
const SUPPLY: [f64; 3] = [0.71, 1.13, 1.16];
const DEMAND: [f64; 4] = [0.37, 0.59, 0.83, 1.21];

/// Two legs under `rule`, with the masses given.
fn two_legs(rule: Rule, supply: [f64; 3], demand: [f64; 4]) -> ProblemBuilder<'static> {
    let Chain { sizes, costs, .. } = Chain::independent(&[3, 2, 4], 1);
    let leg =
        |(ends, costs): (&[usize], Vec<f64>)| Cost::row_major(ends[0], ends[1], costs).unwrap();
    rule(Problem::chain(sizes.windows(2).zip(costs).map(leg)).supply(supply).demand(demand))
}

fn moved<const N: usize>(mut values: [f64; N], index: usize, step: f64) -> [f64; N] {
    values[index] += step;
    values
}

#[test]
fn with_equal_totals_the_gradients_hold_for_changes_that_keep_them_equal() {
    let rules: [Rule; 3] = [
        |chain| chain,
        |chain| chain.capacity(1, [1.55, 1.55]),
        |chain| chain.arc_bounds(0, [(0, 0, 0.0, 0.07), (1, 0, 0.23, 0.29)]),
    ];
    for rule in rules {
        for settings in [Settings::exact(), regularised(0.2)] {
            let solution = solved(two_legs(rule, SUPPLY, DEMAND), &settings);
            for (j, of_supply) in solution.supply_gradient()[0].iter().enumerate() {
                for (k, of_demand) in solution.demand_gradient()[2].iter().enumerate() {
                    let solve_at = |step| {
                        solved(
                            two_legs(rule, moved(SUPPLY, j, step), moved(DEMAND, k, step)),
                            &settings,
                        )
                    };
                    assert_derivative(
                        of_supply + of_demand,
                        solve_at,
                        &format!("source {j}, sink {k}"),
                    );
                }
            }
        }
    }
}

#[test]
fn where_totals_may_differ_the_gradients_hold_for_each_mass_alone() {
    let cases: [(&str, Rule, Settings); 7] = [
        ("normalised, exact", |chain| chain.normalize(true), Settings::exact()),
        ("normalised", |chain| chain.normalize(true), regularised(0.2)),
        ("surplus, exact", |chain| chain.surplus(true), Settings::exact()),
        ("surplus", |chain| chain.surplus(true), regularised(0.2)),
        ("soft supply", |chain| chain.soft_supply(0.7), regularised(0.2)),
        ("soft demand", |chain| chain.soft_demand(1.5), regularised(0.2)),
        ("soft ends", |chain| chain.soft_supply(0.7).soft_demand(1.5), regularised(0.2)),
    ];
    let supply = SUPPLY.map(|mass| 1.3 * mass);
    for (name, rule, settings) in cases {
        let solve_with = |supply, demand| solved(two_legs(rule, supply, demand), &settings);
        let solution = solve_with(supply, DEMAND);
        for (j, &slope) in solution.supply_gradient()[0].iter().enumerate() {
            let solve_at = |step| solve_with(moved(supply, j, step), DEMAND);
            assert_derivative(slope, solve_at, &format!("{name}, source {j}"));
        }
        for (k, &slope) in solution.demand_gradient()[2].iter().enumerate() {
            let solve_at = |step| solve_with(supply, moved(DEMAND, k, step));
            assert_derivative(slope, solve_at, &format!("{name}, sink {k}"));
        }
    }
}

/// Points that every metric takes. No two share a coordinate, where the city block has a kink.
const FROM: [f64; 6] = [0.3, 1.1, 1.7, 0.4, 0.9, 2.3];
const TO: [f64; 8] = [1.2, 0.2, 2.1, 1.9, 0.1, 1.5, 0.6, 0.8];

fn points(coordinates: &[f64]) -> Points<'_> {
    Points::new(2, coordinates).unwrap()
}

fn between(from: &[f64], to: &[f64], metric: Metric) -> ProblemBuilder<'static> {
    let cost = Cost::between(&points(from), &points(to), metric).unwrap();
    Problem::chain([cost]).supply(SUPPLY).demand(DEMAND)
}

#[test]
fn every_metric_has_the_gradient_of_the_optimum_in_its_points() {
    for &metric in Metric::ALL {
        // The metrics differ in their units, so epsilon follows the cost.
        let scale = solved(between(&FROM, &TO, metric), &Settings::exact()).cost();
        for settings in [Settings::exact(), regularised(0.2 * scale)] {
            let solve_with =
                |from: &[f64], to: &[f64]| solved(between(from, to, metric), &settings);
            let solution = solve_with(&FROM, &TO);
            let [of_from, of_to] =
                metric.gradients(&solution.plans()[0], &points(&FROM), &points(&TO)).unwrap();
            assert_eq!([of_from.len(), of_to.len()], [FROM.len(), TO.len()]);
            for (at, slope) in of_from.into_iter().enumerate() {
                let solve_at = |step| solve_with(&moved(FROM, at, step), &TO);
                assert_derivative(slope, solve_at, &format!("{metric:?}, from[{at}]"));
            }
            for (at, slope) in of_to.into_iter().enumerate() {
                let solve_at = |step| solve_with(&FROM, &moved(TO, at, step));
                assert_derivative(slope, solve_at, &format!("{metric:?}, to[{at}]"));
            }
        }
    }
}

#[test]
fn points_that_do_not_fit_the_plan_are_refused() {
    let solution = solved(between(&FROM, &TO, Metric::Euclidean), &Settings::exact());
    let swapped = Metric::Euclidean.gradients(&solution.plans()[0], &points(&TO), &points(&FROM));
    assert!(matches!(swapped, Err(Error::Malformed(_))), "{swapped:?}");
}
