//! One random network through every solve, each rechecked against the others and the truth.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{LinearBackend, Method, Reference, Settings, Solution, Status, WarmStart, verify};

use crate::Network;

/// Solves the network of `seed` in every way, and panics on a wrong answer. Returns the number
/// of solves, and the names of those that stopped.
pub fn trial(seed: u64, backend: &dyn LinearBackend) -> (usize, Vec<&'static str>) {
    let network = Network::random(seed, [3, 6, 6, 12, 12, 40][seed as usize % 6]);
    let (problem, optimum) = (network.problem(), network.optimum());
    let (mass, delta) =
        (problem.mass(), network.spread * problem.mass() * 0.1_f64.powi(seed as i32 % 5 - 1));
    let epsilon = network.spread * 0.1_f64.powi(seed as i32 % 9 - 1);
    // Every third regularised solve has no room to store a kernel.
    let smooth =
        Settings::regularised(epsilon).memory_limit((seed / 9).is_multiple_of(3).then_some(0));
    let certified = [Method::Simplex, Method::Auto][seed as usize / 5 % 2];
    let solves = [
        ("exact", Some(Settings::exact()), 0.0),
        ("simplex", Some(Settings::exact().method(Method::Simplex)), 0.0),
        (
            "min-plus",
            (!network.has_limits()).then(|| Settings::exact().method(Method::MinPlus)),
            0.0,
        ),
        (
            "warm",
            Some(Settings::exact().method(Method::Simplex).warm_start(wild_start(seed, &network))),
            0.0,
        ),
        ("delta", Some(Settings::within(delta).method(certified)), delta),
        ("regularised", (!network.has_bounds()).then_some(smooth), 0.0),
    ];
    let (mut count, mut stopped) = (0, Vec::new());
    for (name, settings, allowed) in solves {
        let Some(settings) = settings else { continue };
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
                panic!("seed {seed}, {name}: {status:?}, but the optimum is {optimum:?}")
            }
        };
        let _context = Context(seed, name);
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
                "seed {seed}: {found:?} at {epsilon}"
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
            "seed {seed}, {name}: {found:?}, {bounds:?}, optimum {optimum}"
        );
    }
    (count, stopped)
}

/// Potentials with no bearing on the network, from a tenth of its costs' spread to 1e32 times it.
fn wild_start(seed: u64, network: &Network) -> WarmStart {
    let rng = &mut StdRng::seed_from_u64(seed);
    let size = network.spread * 10_f64.powf(rng.random_range(0.0..2.4_f64).powi(4) - 1.0);
    let mut layer = |nodes| (0..nodes).map(|_| size * rng.random_range(-1.0..1.0)).collect();
    WarmStart::new(network.problem().layer_sizes().map(&mut layer).collect())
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
struct Context(u64, &'static str);

impl Drop for Context {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("in seed {}, {}", self.0, self.1);
        }
    }
}
