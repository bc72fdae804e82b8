//! Times the backends side by side, checks that they agree, and prints JSON.

use std::ops::ControlFlow;
use std::time::Duration;

use seqot::{LinearBackend, Method, Progress, Settings, Solution};
use seqot_benches::{Chain, Reads, median};
use serde_json::{Value, json};

/// Legs, and nodes a layer.
const SHAPES: [(usize, usize); 11] = [
    (1, 16),
    (1, 64),
    (1, 256),
    (1, 512),
    (1, 1024),
    (1, 4096),
    (1, 8192),
    (2, 2048),
    (8, 512),
    (32, 128),
    (256, 32),
];
const EPSILON: f64 = 0.01;
/// Backends take turns, so that a slow spell of the machine falls on all of them.
const ROUNDS: usize = 11;
/// The reference backend takes minutes beyond this many entries.
const REFERENCE_ENTRIES: usize = 20_000_000;

fn entries(chain: &Chain) -> usize {
    chain.costs.iter().map(Vec::len).sum()
}

fn repeats(chain: &Chain) -> u64 {
    (200_000_000 / entries(chain) as u64).clamp(10, 200)
}

/// The median time of an iteration of the paper's method, and the last iterate.
fn iterate<'a>(chain: &'a Chain, backend: &dyn LinearBackend) -> (f64, Solution<'a>) {
    let settings = Settings::regularised(EPSILON)
        .method(Method::Paper)
        .tolerance(1e-300)
        .max_iterations(repeats(chain));
    let mut times = Vec::with_capacity(256);
    let mut observer = |progress: &Progress| {
        times.push(progress.elapsed.as_secs_f64());
        ControlFlow::Continue(())
    };
    let solution = seqot::solve_observed(&chain.problem(), &settings, backend, &mut observer)
        .expect("a valid chain");
    (median(times.windows(2).map(|pair| pair[1] - pair[0])), solution)
}

fn compare(legs: usize, nodes: usize) -> Value {
    let chain = Chain::clouds(legs, nodes, 2, 0);
    let names = seqot::BACKENDS
        .iter()
        .filter(|&&name| name != "reference" || entries(&chain) <= REFERENCE_ENTRIES);
    let backends: Vec<_> = names
        .map(|name| seqot::backend_named(name, None).expect("a backend of this build"))
        .collect();
    let (mut reads, mut times, mut agreed) =
        (Reads::of(&chain), vec![(Vec::new(), Vec::new()); backends.len()], None);
    for _ in 0..ROUNDS {
        reads.sample(repeats(&chain) / 2);
        for (backend, (iterations, solves)) in backends.iter().zip(&mut times) {
            let (seconds, iterate) = iterate(&chain, backend.as_ref());
            let solve = || {
                let settings = Settings::regularised(EPSILON);
                seqot::solve_on(&chain.problem(), &settings, backend.as_ref())
                    .expect("a valid chain")
            };
            let solved = solve();
            let [of_iterate, of_optimum] = *agreed.get_or_insert([iterate.cost(), solved.cost()]);
            let agrees = (iterate.cost() / of_iterate - 1.0).abs() < 1e-9
                && (solved.cost() / of_optimum - 1.0).abs() < 1e-4;
            assert!(
                solved.is_solved() && agrees,
                "{} disagrees on {legs} x {nodes}",
                backend.name()
            );
            iterations.push(seconds);
            solves.extend(
                (0..repeats(&chain) / 30)
                    .map(|_| solve().elapsed())
                    .chain([solved.elapsed()])
                    .map(|time| time.as_secs_f64()),
            );
            // OpenBLAS's threads spin for a while after a call, and would slow whoever is next.
            std::thread::sleep(Duration::from_millis(if backend.name() == "blas" {
                200
            } else {
                0
            }));
        }
    }
    let mut row = json!({ "legs": legs, "nodes": nodes, "read": reads.best() });
    for (backend, (iterations, solves)) in backends.iter().zip(times) {
        row[backend.name()] = json!({ "iteration": median(iterations), "solve": median(solves) });
    }
    row
}

fn main() {
    let largest = if std::env::args().any(|arg| arg == "--quick") { 256 } else { usize::MAX };
    let rows = SHAPES.into_iter().filter(|&(_, nodes)| nodes <= largest).map(|(legs, nodes)| {
        eprintln!("{legs} x {nodes}");
        compare(legs, nodes)
    });
    println!("{}", rows.collect::<Value>());
}
