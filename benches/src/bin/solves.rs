//! Prints, as JSON, whole solves beside the time of their passes at memory speed, and the paper's method.

use std::time::Duration;

use seqot::{Method, Settings};
use seqot_benches::{Chain, Reads, median};
use serde_json::{Value, json};

/// Legs, nodes a layer, dimensions (0 for independent costs), and epsilon.
const CASES: [(usize, usize, usize, Option<f64>); 14] = [
    (1, 10, 0, Some(1.0)),
    (1, 10, 0, Some(0.05)),
    (3, 10, 0, Some(0.05)),
    (1, 2000, 2, Some(1.0)),
    (1, 2000, 2, Some(1e-2)),
    (1, 2000, 2, Some(1e-3)),
    (2, 2000, 2, Some(1e-3)),
    (2, 4000, 2, Some(1e-2)),
    (4, 1000, 30, Some(2e-3)),
    (32, 200, 2, Some(1e-2)),
    (2, 2000, 0, None),
    (2, 2000, 2, None),
    (4, 3000, 2, None),
    (400, 100, 0, None),
];

/// The median seconds over about a second of runs, and the passes.
fn time(chain: &Chain, settings: &Settings) -> (f64, u64) {
    let (mut times, mut passes) = (Vec::new(), 0);
    while times.len() < 3 || times.iter().sum::<Duration>().as_secs() < 1 {
        let solution = seqot::solve(&chain.problem(), settings).expect("a valid chain");
        assert!(solution.is_solved(), "{:?}", solution.status());
        times.push(solution.elapsed());
        passes = solution.passes();
        if times.len() == 1001 {
            break;
        }
    }
    (median(times.iter().map(Duration::as_secs_f64)), passes)
}

fn measure((legs, nodes, dimensions, epsilon): (usize, usize, usize, Option<f64>)) -> Value {
    let (chain, costs) = match dimensions {
        0 => (Chain::independent(&vec![nodes; legs + 1], 0), "independent".to_owned()),
        _ => (Chain::clouds(legs, nodes, dimensions, 0), format!("{dimensions}-d")),
    };
    let goal = epsilon.map_or("exact".to_owned(), |epsilon| epsilon.to_string());
    let name = format!("{legs} x {nodes}, {costs}, {goal}");
    eprintln!("{name}");
    let settings = epsilon.map_or(Settings::exact(), Settings::regularised);
    let mut reads = Reads::of(&chain);
    reads.sample(10);
    let (seconds, passes) = time(&chain, &settings);
    reads.sample(10);
    let paper = epsilon.map(|_| time(&chain, &settings.method(Method::Paper)).0);
    let read = reads.best();
    json!({ "name": name, "seconds": seconds, "passes": passes, "read": read, "paper": paper })
}

fn main() {
    let largest = if std::env::args().any(|arg| arg == "--quick") { 256 } else { usize::MAX };
    let rows = CASES.into_iter().filter(|case| case.1 <= largest).map(measure);
    println!("{}", rows.collect::<Value>());
}
