//! A loop over a network that keeps changing, with each answer of one solver judged by itself.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{LinearBackend, Method, Settings, Solver};

use crate::Network;
use crate::judge::{Goal, Judge, Verdict};

const STEPS: usize = 12;
/// Far more than a network of this size needs, so that reaching it is a fault.
const MAX_ITERATIONS: u64 = 20_000;

/// Changes one thing about `network`, by a little or a lot.
fn change(network: &mut Network, rng: &mut StdRng) {
    let share = [1e-4, 0.03, 0.5, 1.0][rng.random_range(0..4)];
    let size = share * network.spread;
    let leg = rng.random_range(0..network.blocks.len());
    let arc = rng.random_range(0..network.blocks[leg].costs.len());
    let last = network.demand.len() - 1;
    match rng.random_range(0..10) {
        0..=1 => move_mass(&mut network.supply[0], share, rng),
        2..=3 => move_mass(&mut network.demand[last], share, rng),
        4..=5 => {
            let costs = network.blocks.iter_mut().flat_map(|block| &mut block.costs);
            costs.for_each(|cost| *cost += size * rng.random::<f64>());
        }
        6 => network.blocks[leg].costs[arc] -= size,
        7 if network.blocks[leg].bounds.is_empty() => {
            let cost = &mut network.blocks[leg].costs[arc];
            *cost = if cost.is_finite() { f64::INFINITY } else { size };
        }
        8 => {
            let factor = if rng.random() { 1.0 + share } else { 1.0 - share / 2.0 };
            network.capacity.iter_mut().flatten().for_each(|limit| *limit *= factor);
        }
        _ => {}
    }
}

/// Moves a `share` of one node's mass to another.
fn move_mass(masses: &mut [f64], share: f64, rng: &mut StdRng) {
    let [from, to] = [(); 2].map(|()| rng.random_range(0..masses.len()));
    let moved = share * masses[from];
    masses[from] -= moved;
    masses[to] += moved;
}

/// The verdicts on a loop of regularised solves and on one of exact solves. Now and then a run is
/// cut short in between, or the solver is given another network.
pub fn judge_loop(seed: u64, backend: &Arc<dyn LinearBackend + Send>) -> Vec<Verdict> {
    let rng = &mut StdRng::seed_from_u64(seed);
    let widest = [4, 8, 30][seed as usize % 3];
    let mut network = Network::random(seed, widest);
    let epsilon = network.spread * 0.1_f64.powi(rng.random_range(0..4));
    let tolerance = Settings::DEFAULT_TOLERANCE;
    let memory = rng.random_bool(0.2).then_some(0);
    let mut loops = Vec::new();
    if !network.has_bounds() {
        let settings = Settings::regularised(epsilon).memory_limit(memory);
        loops.push((
            Solver::on(backend.clone()),
            settings,
            Goal::Regularised { epsilon, tolerance },
        ));
    }
    if !network.is_soft() {
        let settings = Settings::exact().method(Method::Simplex);
        loops.push((Solver::on(backend.clone()), settings, Goal::Exact));
    }
    let mut verdicts = Vec::new();
    for _ in 0..STEPS {
        change(&mut network, rng);
        let Ok(problem) = network.build() else { continue };
        for (solver, settings, goal) in &mut loops {
            let other = Network::random(rng.random(), widest).problem();
            let brief = settings.clone().max_iterations(rng.random_range(0..4));
            match rng.random_range(0..12) {
                // Its rules may be refused, and the solver must outlive that too.
                0 => drop(solver.solve(&other, &brief)),
                1 => drop(solver.solve(&problem, &brief)),
                _ => {}
            }
            let whole = settings.clone().max_iterations(MAX_ITERATIONS);
            let solution = solver.solve(&problem, &whole).unwrap();
            verdicts.push(Judge::new(&network).solution(&solution, *goal));
        }
    }
    verdicts
}
