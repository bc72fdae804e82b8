//! Prints, as a line of JSON each, the time of every cell of the cross and of its baseline.
//!
//! The arguments are the scale, the seed, and words that a cell's name must all contain.
//! `|` parts alternatives.

use std::collections::HashMap;
use std::time::Duration;

use seqot::Solution;
use seqot_benches::cliffs::{Cell, Network};
use serde_json::json;

/// A cell that takes this long is a cliff by any measure.
const TIME_LIMIT: Duration = Duration::from_secs(3);
/// A quick cell is timed several times, within about this much in all.
const REPEATS: usize = 5;
const REPEATING: Duration = Duration::from_millis(100);

/// The quickest of a few solves.
fn best(cell: Cell, network: &Network) -> Solution<'static> {
    let problem = cell.rule.problem(network);
    let settings = cell.goal.settings(network).time_limit(TIME_LIMIT);
    let mut spent = Duration::ZERO;
    let solves = (0..REPEATS).map_while(|_| {
        let solution = (spent < REPEATING).then(|| seqot::solve(&problem, &settings))?;
        let solution = solution.unwrap_or_else(|error| panic!("{cell}: {error}"));
        spent += solution.elapsed();
        Some(solution)
    });
    solves.min_by_key(Solution::elapsed).expect("one solve at least")
}

fn is_named(cell: &Cell, word: &str) -> bool {
    word.split('|').any(|part| cell.to_string().contains(part))
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [scale, seed, words @ ..] = &arguments[..] else { panic!("give a scale and a seed") };
    let scale = scale.parse().expect("a whole scale");
    let seed = seed.parse().expect("a whole seed");
    let draw = |cell: Cell| Network::new(cell.family, cell.shape, scale, seed);

    let mut cells = Cell::all();
    cells.retain(|cell| words.iter().all(|word| is_named(cell, word)));
    let mut baselines = HashMap::new();
    for cells in cells.chunk_by(|x, y| (x.family, x.shape) == (y.family, y.shape)) {
        let network = draw(cells[0]);
        for &cell in cells {
            let plain = cell.baseline();
            let baseline = *baselines
                .entry(plain.to_string())
                .or_insert_with(|| best(plain, &draw(plain)).elapsed());
            let solution = best(cell, &network);
            let row = json!({
                "name": cell.to_string(),
                "goal": cell.goal.to_string(),
                "solved": solution.is_solved(),
                "seconds": solution.elapsed().as_secs_f64(),
                "baseline": baseline.as_secs_f64(),
                "entries": network.entries(),
                "passes": solution.passes(),
                "iterations": solution.iterations(),
            });
            println!("{row}");
        }
    }
}
