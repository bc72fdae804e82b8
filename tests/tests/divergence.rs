//! The Sinkhorn divergence and its symmetric terms, against a closed form, the paper's iteration and
//! central differences.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{
    Cost, Divergence, Method, Metric, Points, Problem, Settings, Status, StopReason, divergence,
    solve, solve_on, verify,
};
use seqot_tests::{backends, distance};

/// A central difference errs by about the square of its step, and the value by less.
const STEP: f64 = 1e-5;
const NEAR: f64 = 1e-6;

fn random(count: usize, seed: u64) -> Vec<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    (0..count).map(|_| rng.random()).collect()
}

/// The coordinates of the sources and of the sinks, and then their masses.
#[derive(Clone)]
struct Clouds {
    axes: usize,
    metric: Metric,
    values: [Vec<f64>; 4],
}

impl Clouds {
    fn random([sources, sinks]: [usize; 2], axes: usize, metric: Metric) -> Self {
        let counts = [sources * axes, sinks * axes, sources, sinks];
        Self { axes, metric, values: std::array::from_fn(|i| random(counts[i], i as u64)) }
    }

    fn points(&self, side: usize) -> Points<'static> {
        Points::new(self.axes, self.values[side].clone()).unwrap()
    }

    fn problem(&self) -> Problem<'static> {
        let cost = Cost::between(&self.points(0), &self.points(1), self.metric).unwrap();
        let [.., supply, demand] = self.values.clone();
        Problem::chain([cost]).supply(supply).demand(demand).normalize(true).build().unwrap()
    }

    fn divergence(&self) -> Divergence<'static> {
        let settings = Settings::regularised(0.3).tolerance(1e-12);
        let found = divergence(&self.problem(), &settings).unwrap();
        assert!(found.is_solved());
        found
    }

    fn moved(&self, part: usize, at: usize, step: f64) -> f64 {
        let mut moved = self.clone();
        moved.values[part][at] += step;
        moved.divergence().value()
    }

    fn with_itself(&self) -> Problem<'static> {
        Divergence::problems(&self.problem()).unwrap()[1].clone()
    }
}

#[test]
fn a_shift_has_the_divergence_of_its_squared_length() {
    let mut clouds = Clouds::random([30, 30], 2, Metric::SqEuclidean);
    clouds.values[3] = clouds.values[2].clone();
    for shift in [0.0, 0.25] {
        clouds.values[1] = clouds.values[0].iter().map(|x| x + shift).collect();
        assert!((clouds.divergence().value() - 2.0 * shift * shift).abs() < 1e-13);
    }
}

#[test]
fn gradients_are_the_slopes_under_every_metric() {
    for &metric in Metric::ALL {
        // Distances on the globe are in kilometres, and these points then lie within one.
        let unit = if metric == Metric::Haversine { 0.01 } else { 1.0 };
        let mut clouds = Clouds::random([4, 5], 2, metric);
        clouds.values[..2].iter_mut().flatten().for_each(|x| *x *= unit);
        let found = clouds.divergence();
        let [from, to] = [0, 1].map(|side| clouds.points(side));
        let [of_supply, of_demand] = found.mass_gradients();
        let of_sources = found.source_gradient(&from, &to, metric).unwrap();
        let of_sinks = found.sink_gradient(&from, &to, metric).unwrap();
        for (part, slopes) in [of_sources, of_sinks, of_supply, of_demand].iter().enumerate() {
            let unit = if part < 2 { unit } else { 1.0 };
            for (at, slope) in slopes.iter().enumerate() {
                let [above, below] = [STEP, -STEP].map(|step| clouds.moved(part, at, unit * step));
                let measured = (above - below) / (2.0 * STEP);
                assert!((unit * slope - measured).abs() < NEAR, "{metric:?} {part} {at}");
            }
        }
    }
}

#[test]
fn an_empty_point_has_the_slope_of_adding_mass_there() {
    for mass in [0.0, 1e-40] {
        let mut clouds = Clouds::random([4, 5], 2, Metric::SqEuclidean);
        clouds.values[2][1] = mass;
        clouds.values[3][1] = mass;
        let found = clouds.divergence();
        for (part, slopes) in (2..).zip(found.mass_gradients()) {
            let [near, far] = [STEP, 2.0 * STEP].map(|step| clouds.moved(part, 1, step));
            let measured = (4.0 * near - far - 3.0 * found.value()) / (2.0 * STEP);
            assert!((slopes[1] - measured).abs() < NEAR, "{} is not {measured}", slopes[1]);
        }
    }
}

#[test]
fn a_symmetric_solve_finds_the_plan_of_the_papers_iteration() {
    // Distances in 20 dimensions are kept as a matrix.
    for (axes, epsilon) in [(2, 0.1), (20, 1.0)] {
        let problem = Clouds::random([40, 1], axes, Metric::SqEuclidean).with_itself();
        let settings = Settings::regularised(epsilon).tolerance(1e-11);
        let plain = solve(&problem, &settings.clone().method(Method::Paper)).unwrap();
        for backend in backends() {
            let found = solve_on(&problem, &settings, backend.as_ref()).unwrap();
            let plans = [&found, &plain].map(|each| each.plans()[0].to_dense().unwrap());
            assert!(found.is_solved() && distance(&plans[0], &plans[1]) < 1e-9);
        }
    }
}

#[test]
fn a_symmetric_solve_takes_few_passes_at_any_epsilon_and_any_masses() {
    let mut clouds = Clouds::random([300, 1], 2, Metric::SqEuclidean);
    for power in [1, 40] {
        clouds.values[2].iter_mut().for_each(|mass| *mass = mass.powi(power));
        for epsilon in [1e3, 1e-1, 1e-3, 1e-5, 1e-9] {
            let found = solve(&clouds.with_itself(), &Settings::regularised(epsilon)).unwrap();
            assert!(found.is_solved() && verify(found.problem(), &found).unwrap().residual <= 1e-6);
            assert!(found.passes() <= 12, "{} passes at {epsilon}", found.passes());
        }
    }
}

#[test]
fn a_stop_is_reported_and_other_problems_are_refused() {
    let clouds = Clouds::random([30, 20], 2, Metric::SqEuclidean);
    let settings = Settings::regularised(0.05);
    let stopped = divergence(&clouds.problem(), &settings.clone().max_iterations(1)).unwrap();
    let limit = Status::Stopped(StopReason::IterationLimit);
    assert!(!stopped.is_solved() && stopped.terms().iter().all(|term| *term.status() == limit));

    assert!(divergence(&clouds.problem(), &Settings::exact()).is_err());
    let matrix = Problem::chain([Cost::row_major(1, 1, vec![0.0]).unwrap()]);
    let soft = Problem::chain([clouds.problem().legs()[0].cost().clone()]).soft_supply(1.0);
    for other in [matrix, soft] {
        assert!(Divergence::problems(&other.build().unwrap()).is_err());
    }
    let [cross, sources, sinks] = clouds.divergence().terms().clone();
    assert!(Divergence::new([cross.clone(), sinks.clone(), sources.clone()]).is_err());
    assert!(Divergence::new([solve(cross.problem(), &settings).unwrap(), sources, sinks]).is_err());
}
