//! Prints, as JSON, the solves of a loop: cold, from a plain warm start, and by one `Solver`.
//!
//! Arguments other than `--quick` choose the rows whose names contain them all.

use seqot::{Cost, Problem, Settings, Solution, Solver};
use seqot_benches::Chain;
use serde_json::{Value, json};

/// Legs, nodes a layer, and epsilon. The costs are squared distances in the plane, at most 1.
const CASES: [(usize, usize, Option<f64>); 5] = [
    (1, 2000, Some(1e-2)),
    (1, 2000, Some(1e-3)),
    (8, 400, Some(1e-3)),
    (1, 2000, None),
    (3, 1000, None),
];
/// The share of the masses or costs that is another problem's at each step.
const SHARES: [f64; 4] = [1e-3, 0.02, 0.2, 1.0];
/// The squared distance over which new masses fall by a factor of e: a bump a third as wide as the cloud.
const BUMP: f64 = 0.05;
/// The steps that are measured, after a first solve that is not.
const STEPS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Part {
    Masses,
    Costs,
}

/// The problems of a loop. In each, a `share` of one `part` is that of other random points.
fn steps(legs: usize, nodes: usize, part: Part, share: f64) -> Vec<Problem<'static>> {
    let chain = Chain::clouds(legs, nodes, 2, 0);
    let blend = |own: &[f64], other: &[f64]| -> Vec<f64> {
        own.iter().zip(other).map(|(own, other)| own + share * (other - own)).collect()
    };
    let cost = |values: Vec<f64>| Cost::row_major(nodes, nodes, values).expect("a full leg");
    let same_costs: Vec<Cost> = chain.costs.iter().cloned().map(cost).collect();
    let step = |step: usize| match part {
        Part::Masses => {
            let distances = &chain.costs[legs - 1][step * nodes..][..nodes];
            let mut bump: Vec<f64> = distances.iter().map(|cost| (-cost / BUMP).exp()).collect();
            let total: f64 = bump.iter().sum();
            bump.iter_mut().for_each(|mass| *mass /= total);
            Problem::chain(same_costs.clone()).demand(blend(&chain.demand, &bump))
        }
        Part::Costs => {
            let other = Chain::clouds(legs, nodes, 2, 1 + step as u64);
            let legs = chain.costs.iter().zip(&other.costs);
            Problem::chain(legs.map(|(own, other)| cost(blend(own, other))))
                .demand(&chain.demand[..])
        }
    };
    let builders = (0..=STEPS).map(step);
    builders.map(|step| step.supply(&chain.supply[..]).build().expect("a valid chain")).collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The mean seconds and passes of `solve` on all but the first of `problems`.
fn time(
    problems: &[Problem<'static>],
    mut solve: impl FnMut(&Problem<'static>) -> Result<Solution<'static>, seqot::Error>,
) -> Value {
    let solutions = problems.iter().map(|problem| solve(problem).expect("a valid chain"));
    let solutions: Vec<_> = solutions.collect();
    assert!(solutions.iter().all(Solution::is_solved));
    // Means, so that a start which fails now and then is paid for.
    let seconds = mean(solutions[1..].iter().map(|solution| solution.elapsed().as_secs_f64()));
    let passes = mean(solutions[1..].iter().map(|solution| solution.passes() as f64));
    json!({ "seconds": seconds, "passes": passes })
}

fn measure(name: &str, problems: &[Problem<'static>], settings: &Settings) -> Value {
    eprintln!("{name}");
    let cold = time(problems, |problem| seqot::solve(problem, settings));
    let mut next = settings.clone();
    let warm = time(problems, |problem| {
        let solution = seqot::solve(problem, &next)?;
        next = settings.clone().warm_start(solution.warm_start());
        Ok(solution)
    });
    let mut solver = Solver::new().expect("a backend");
    let reused = time(problems, |problem| solver.solve(problem, settings));
    json!({ "name": name, "cold": cold, "warm": warm, "reused": reused })
}

fn main() {
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|arg| arg == "--quick");
    let mut rows = Vec::new();
    for (legs, nodes, epsilon) in CASES {
        let nodes = if flags.is_empty() { nodes } else { nodes / 10 };
        let goal = epsilon.map_or("exact".to_owned(), |epsilon| epsilon.to_string());
        let settings = epsilon.map_or(Settings::exact(), Settings::regularised);
        for (part, share) in [Part::Masses, Part::Costs]
            .into_iter()
            .flat_map(|part| SHARES.map(|share| (part, share)))
        {
            let change = format!("{part:?} by {}%", 100.0 * share).to_lowercase();
            let name = format!("{legs} x {nodes}, {goal}, {change}");
            if words.iter().all(|word| name.contains(word)) {
                rows.push(measure(&name, &steps(legs, nodes, part, share), &settings));
            }
        }
    }
    println!("{}", Value::from(rows));
}
