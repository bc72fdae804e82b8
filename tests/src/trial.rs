//! One random network through every solve, each rechecked against the others and the truth.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use seqot::{LinearBackend, Method, Reference, Settings, Solution, Status, WarmStart, verify};
use serde::{Deserialize, Serialize};

use crate::Network;
use crate::judge::{Fault, Goal, Judge, Verdict};
use crate::wild::{any_magnitude, log_uniform};

/// Far more than a network of this size needs, so that reaching it is a fault.
const MAX_ITERATIONS: u64 = 20_000;

/// A network and the settings of its solves. A regression is stored as one of these, because
/// what a seed stands for changes with the generator.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    /// The allowance of the certified solve, and the name of its method.
    delta: f64,
    delta_method: String,
    /// The share of a second certified solve, whose allowance is relative.
    gap: Option<f64>,
    /// The tolerance of the regularised solve, unless it is the default.
    tolerance: Option<f64>,
    /// The epsilon of the regularised solve, and the bytes that its kernels may take.
    epsilon: f64,
    memory_limit: Option<usize>,
    /// The potentials from which the warm solve begins.
    start: Vec<Vec<f64>>,
    /// The problem.
    pub network: Network,
}

impl Trial {
    /// The size of the network and every setting vary with the seed.
    pub fn random(seed: u64) -> Self {
        let network = Network::random(seed, [3, 6, 6, 12, 12, 40][seed as usize % 6]);
        Self {
            delta: network.spread * network.problem().mass() * 0.1_f64.powi(seed as i32 % 5 - 1),
            delta_method: [Method::Simplex, Method::Auto][seed as usize / 5 % 2].name().to_owned(),
            gap: None,
            tolerance: None,
            epsilon: network.spread * 0.1_f64.powi(seed as i32 % 9 - 1),
            // Every third regularised solve has no room to store a kernel.
            memory_limit: (seed / 9).is_multiple_of(3).then_some(0),
            start: wild_start(seed, &network),
            network,
        }
    }

    /// A wild network, with settings to match. It is for [`judge`](Self::judge).
    pub fn wild(seed: u64) -> Self {
        let rng = &mut StdRng::seed_from_u64(seed);
        let network = Network::wild(rng);
        let demand: f64 = network.demand.iter().flatten().sum();
        let epsilon = if network.wild_costs && rng.random_bool(0.3) {
            any_magnitude(rng)
        } else {
            network.spread * log_uniform(rng, 1e-8, 10.0)
        };
        Self {
            delta: network.spread * demand * log_uniform(rng, 1e-3, 10.0),
            delta_method: [Method::Simplex, Method::Auto].choose(rng).unwrap().name().to_owned(),
            gap: rng.random_bool(0.25).then(|| log_uniform(rng, 1e-6, 0.1)),
            tolerance: *[None, None, None, None, Some(1e-4), Some(1e-9)].choose(rng).unwrap(),
            epsilon,
            memory_limit: rng.random_bool(0.2).then_some(0),
            start: wild_start(rng.random(), &network),
            network,
        }
    }

    /// The name, settings and goal of each solve that the network allows.
    fn solves(&self) -> Vec<(&'static str, Settings, Goal)> {
        let Self { ref network, delta, epsilon, .. } = *self;
        let mut solves = Vec::new();
        if !network.is_soft() {
            let simplex = Settings::exact().method(Method::Simplex);
            let start = WarmStart::new(self.start.clone());
            let certified = self.delta_method.parse().unwrap();
            solves.push(("exact", Settings::exact(), Goal::Exact));
            solves.push(("simplex", simplex.clone(), Goal::Exact));
            if !network.has_limits() {
                solves.push(("min-plus", Settings::exact().method(Method::MinPlus), Goal::Exact));
            }
            solves.push(("warm", simplex.warm_start(start), Goal::Exact));
            solves.push(("delta", Settings::within(delta).method(certified), Goal::Within(delta)));
            if let Some(share) = self.gap {
                solves.push((
                    "gap",
                    Settings::within_gap(share).method(certified),
                    Goal::Gap(share),
                ));
            }
        }
        let tolerance = self.tolerance.unwrap_or(Settings::DEFAULT_TOLERANCE);
        let settings =
            Settings::regularised(epsilon).tolerance(tolerance).memory_limit(self.memory_limit);
        solves.push(("regularised", settings, Goal::Regularised { epsilon, tolerance }));
        solves
    }

    /// Solves the network in every way, and judges each answer in exact arithmetic. Returns each
    /// solve's name and verdict, or that of "build" if the problem is refused.
    pub fn judge(&self, backend: &dyn LinearBackend) -> Vec<(&'static str, Verdict)> {
        let judge = Judge::new(&self.network);
        let problem = match self.network.build() {
            Ok(problem) => problem,
            Err(error) => return vec![("build", judge.refusal(&error))],
        };
        let mut verdicts = Vec::new();
        for (name, settings, goal) in self.solves() {
            let settings = settings.max_iterations(MAX_ITERATIONS);
            let solve = || seqot::solve_on(&problem, &settings, backend);
            let verdict = match catch_unwind(AssertUnwindSafe(solve)) {
                Ok(Ok(solution)) => judge.solution(&solution, goal),
                Ok(Err(seqot::Error::Unsupported(cause)))
                    if cause.contains("nothing to reduce") =>
                {
                    continue;
                }
                Ok(Err(error)) => Verdict::Wrong(Fault::new("error", error.to_string())),
                Err(payload) => Verdict::Wrong(Fault::from_panic(payload.as_ref())),
            };
            verdicts.push((name, verdict));
        }
        verdicts
    }

    /// The trial as text that keeps every bit.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).unwrap()
    }

    /// Reads what [`to_toml`](Self::to_toml) wrote.
    pub fn from_toml(text: &str) -> Self {
        toml::from_str(text).unwrap()
    }

    /// Solves the network in every way, and panics on a wrong answer, with `label` in the message.
    /// Returns the number of solves, and the names of those that stopped.
    pub fn run(&self, label: &str, backend: &dyn LinearBackend) -> (usize, Vec<&'static str>) {
        let Self { ref network, epsilon, .. } = *self;
        let problem = network.problem();
        let optimum = network.optimum();
        let mass = problem.mass();
        let mut count = 0;
        let mut stopped = Vec::new();
        for (name, settings, goal) in self.solves() {
            let allowed = if let Goal::Within(delta) = goal { delta } else { 0.0 };
            let solution = match seqot::solve_on(&problem, &settings, backend) {
                Err(seqot::Error::Unsupported(cause)) if cause.contains("nothing to reduce") => {
                    continue;
                }
                solution => solution.unwrap(),
            };
            count += 1;
            let regularised = name == "regularised";
            let optimum = match (solution.status(), optimum) {
                (Status::Infeasible(proof), None) if proof.shortfall > 0.0 => continue,
                (Status::Stopped(_), _) => {
                    stopped.push(name);
                    continue;
                }
                (Status::Solved, Some(optimum)) => optimum,
                // A shortfall within the tolerance is no fault of the regularised solve.
                (Status::Solved, None) if regularised => f64::NAN,
                (status, _) => {
                    panic!("{label}, {name}: {status:?}, but the optimum is {optimum:?}")
                }
            };
            let _context = Context(label, name);
            let (cost, size) =
                network.assert_feasible(&solution, if regularised { 1e-6 } else { 1e-11 });
            let found = verify(&problem, &solution).unwrap();
            let rounding = 1e-8 * size + 1e-9 * mass * network.spread;
            if regularised {
                // Potentials as single numbers lose digits that the solver keeps in two parts.
                let lost = 1e-14
                    * solution
                        .potentials()
                        .concat()
                        .iter()
                        .filter(|f| f.is_finite())
                        .fold(0.0, |top, f| f.abs().max(top));
                assert!(
                    found.residual <= 1.01e-6 + lost / epsilon,
                    "{label}: {found:?} at {epsilon}"
                );
                assert_paper_agrees(&solution, epsilon);
                continue;
            }
            let bounds = [found.lower_bound.unwrap(), solution.lower_bound().unwrap()];
            let proven = bounds
                .iter()
                .all(|bound| (cost - allowed - rounding..=optimum + rounding).contains(bound));
            assert!(
                proven && cost >= optimum - rounding && found.residual <= 1e-11,
                "{label}, {name}: {found:?}, {bounds:?}, optimum {optimum}"
            );
        }
        (count, stopped)
    }
}

/// [Runs](Trial::run) the [random](Trial::random) trial of `seed`.
pub fn trial(seed: u64, backend: &dyn LinearBackend) -> (usize, Vec<&'static str>) {
    Trial::random(seed).run(&format!("seed {seed}"), backend)
}

/// Potentials with no bearing on the network, from a tenth of its costs' spread to 1e32 times it.
fn wild_start(seed: u64, network: &Network) -> Vec<Vec<f64>> {
    let rng = &mut StdRng::seed_from_u64(seed);
    let size = network.spread * 10_f64.powf(rng.random_range(0.0..2.4_f64).powi(4) - 1.0);
    let mut layer = |nodes| (0..nodes).map(|_| size * rng.random_range(-1.0..1.0)).collect();
    network.supply.iter().map(Vec::len).map(&mut layer).collect()
}

/// Any dual value is below the optimum, so even an early iterate of the paper's method, on the
/// reference backend, must not beat that of a solved run by more than its residual explains.
fn assert_paper_agrees(solution: &Solution<'_>, epsilon: f64) {
    let settings = Settings::regularised(epsilon).method(Method::Paper).max_iterations(30);
    let paper = match seqot::solve_on(solution.problem(), &settings, &Reference::new()) {
        Err(seqot::Error::Unsupported(cause)) if cause.contains("plain chain") => return,
        paper => paper.unwrap(),
    };
    let potentials = [solution.potentials(), paper.potentials()].concat().concat();
    let size = potentials.iter().filter(|f| f.is_finite()).fold(epsilon, |top, f| f.abs().max(top));
    let slack = 4e-6 * size * solution.problem().mass();
    if let Some(theirs) = paper.dual_value().filter(|value| value.is_finite()) {
        let apart = solution.dual_value().unwrap() - theirs;
        assert!(
            apart >= -slack && (apart <= slack || !paper.is_solved()),
            "{apart} from the paper's method"
        );
    }
}

/// Names the solve that an assertion failed in.
struct Context<'c>(&'c str, &'static str);

impl Drop for Context<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("in {}, {}", self.0, self.1);
        }
    }
}
