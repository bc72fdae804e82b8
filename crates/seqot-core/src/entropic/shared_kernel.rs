//! Regularised problems of one leg that share their costs, and so can share one kernel.
//!
//! Each is a [`Member`] that climbs by itself, and is judged like any other run. They take their
//! passes together, as two matrix products.

use std::time::Instant;

use seqot_simd::Tile;

use super::judge::{Candidate, Judge};
use super::member::{Member, Shared, State};
use super::schedule::AIM;
use crate::backend::Product;
use crate::certify::summary;
use crate::dual::potentials::{Potentials, or_never};
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::inspect::inspect;
use crate::settings::Goal;
use crate::{LinearBackend, Method, Problem, Settings, Solution, zeroed_matrix};

/// With fewer problems, the shared kernel does not repay its making.
const FEWEST: usize = 8;
/// A problem that needs more is stiff, and better off alone with Newton steps.
const MOST_ITERATIONS: u64 = 80;
/// The residual of the mean problem, which need only put the scalings in range.
const ROUGH: f64 = 1e-3;

/// The kernel at the optimum for the mean masses, which keeps every problem's scalings in range.
pub struct SharedKernel<'a, 'b> {
    backend: &'b dyn LinearBackend,
    product: Product,
    mean: Problem<'a>,
    base: Potentials,
    formula: Shared<'a>,
    entries: Vec<f64>,
    tolerance: f64,
}

impl<'a, 'b> SharedKernel<'a, 'b> {
    /// `None` unless the problems are alike, and many enough.
    pub fn new(
        problems: &[Problem<'a>],
        settings: &Settings,
        backend: &'b dyn LinearBackend,
        memory: Option<usize>,
        monitor: &mut Monitor<'_>,
    ) -> Option<Self> {
        let (Goal::Regularised { epsilon }, Method::Auto, None) =
            (settings.goal, settings.method, &settings.warm_start)
        else {
            return None;
        };
        let product = backend.product()?;
        let cost = problems.first()?.legs()[0].cost();
        let fits = cost.entries().saturating_mul(size_of::<f64>()) <= memory.unwrap_or(usize::MAX);
        if problems.len() < FEWEST || cost.is_sparse() || !fits {
            return None;
        }
        let mean = mean_of(problems)?;
        let engine = Engine::new(&mean, backend, memory);
        // With forbidden arcs, each problem needs its own test of feasibility.
        let start =
            inspect(&engine, None).ok().filter(|found| found.is_complete(&mean, found.ceiling))?;
        let (start, first) = super::cold_start(&engine, start, epsilon, monitor).ok()?;
        let (base, _, None) =
            super::approach(&engine, start, [first, epsilon], ROUGH, monitor).ok()?
        else {
            return None;
        };
        // Rows are quickest to balance if their masses are fixed.
        let flipped = mean.parts().surplus || matches!(mean.parts().softness, [Some(_), None]);
        let formula = Shared::new(&mean, &base, epsilon, flipped);
        let (rows, columns) = formula.gibbs.shape();
        let mut entries = zeroed_matrix(rows, columns).ok()?;
        formula.gibbs.write_rows(0, &mut entries, columns);
        let tolerance = settings.tolerance;
        Some(Self { backend, product, mean, base, formula, entries, tolerance })
    }

    /// The solutions of those `problems` that converge on the shared kernel.
    pub fn solve(
        &self,
        problems: &[Problem<'a>],
        monitor: &mut Monitor<'_>,
    ) -> Vec<Option<Solution<'a>>> {
        let started = Instant::now();
        let mut found = vec![None; problems.len()];
        let member = |problem| Member::new(problem, self.start_of(problem), &self.formula);
        let mut members: Vec<_> = problems.iter().map(member).collect();
        let mut climbing: Vec<_> = members.iter_mut().zip(&mut found).collect();
        let mut vectors = [Vec::new(), Vec::new()];
        let mut worst = 1.0;
        while !climbing.is_empty()
            && monitor.iterations < MOST_ITERATIONS
            && monitor.proceed(monitor.iterations, worst, Some(self.formula.gibbs.epsilon)).is_ok()
        {
            let mut products = self.pass(&mut climbing, &mut vectors);
            climbing.retain_mut(|(member, solution)| {
                let product = products.next().expect("a pass has a product for each member");
                let state = member.advance(product, &self.formula, AIM * self.tolerance);
                if state == State::Converged {
                    **solution = self.finish(member, monitor.iterations, started);
                }
                state == State::Climbing
            });
            worst = climbing.iter().map(|(member, _)| member.residual()).fold(0.0, f64::max);
        }
        found
    }

    /// The mean problem's potentials, with the columns scaled to the masses of `problem`.
    fn start_of(&self, problem: &Problem<'a>) -> Potentials {
        let mut start = self.base.clone();
        if problem.fixed_mass() > 0.0 {
            start.log_unit = problem.unit().ln() - problem.mass().ln();
        }
        let epsilon = self.formula.gibbs.epsilon;
        for (layer, sign) in [1.0, -1.0].into_iter().enumerate() {
            // A pass balances the rows, and a source with a surplus must stay below the ground.
            let follows = layer == 1 && !self.formula.flipped;
            let weight = problem.parts().softness[layer];
            let share = weight.map_or(1.0, |weight| weight / (weight + epsilon));
            for node in
                problem.layer(layer).filter(|&node| follows || problem.net_supply()[node] == 0.0)
            {
                let ratio = problem.net_supply()[node] / self.mean.net_supply()[node];
                start.values[node] += sign * share * epsilon * or_never(ratio.ln());
            }
        }
        start
    }

    /// One pass of all `members`, whose vectors are the rows of two matrices. Returns the product
    /// of each with the transpose of the kernel.
    fn pass<'v, T>(
        &self,
        members: &mut [(&mut Member<'a>, T)],
        [of_rows, of_columns]: &'v mut [Vec<f64>; 2],
    ) -> std::slice::ChunksExact<'v, f64> {
        let (rows, columns) = self.formula.gibbs.shape();
        let count = members.len();
        of_rows.resize(count * rows, 0.0);
        of_columns.resize(count * columns, 0.0);
        for ((member, _), vector) in members.iter_mut().zip(of_columns.chunks_exact_mut(columns)) {
            member.scale_columns(vector);
        }
        let turned = Tile { values: &self.entries, shape: (columns, rows), strides: (1, columns) };
        (self.product)(matrix(of_columns, count, columns), turned, of_rows);
        for ((member, _), product) in members.iter_mut().zip(of_rows.chunks_exact_mut(rows)) {
            member.balance_rows(product);
        }
        let kernel = matrix(&self.entries, rows, columns);
        (self.product)(matrix(of_rows, count, rows), kernel, of_columns);
        of_columns.chunks_exact(columns)
    }

    /// The iterate on the true costs, if it is solved there.
    fn finish(
        &self,
        member: &Member<'a>,
        iterations: u64,
        started: Instant,
    ) -> Option<Solution<'a>> {
        let engine = &Engine::new(&member.problem, self.backend, None);
        let epsilon = self.formula.gibbs.epsilon;
        let measure =
            |potentials: &Potentials, epsilon| summary::regularised(engine, potentials, epsilon);
        let candidate = Candidate {
            engine,
            potentials: member.potentials(),
            epsilon,
            flows: member.flows(),
            // The kernel is not truncated.
            least_masses: vec![0.0; member.problem.nodes()],
        };
        let judge = Judge { epsilon, tolerance: self.tolerance, measure: &measure };
        let (_, solution) = judge.judge(candidate, None);
        let passes = iterations + engine.passes();
        let elapsed = started.elapsed();
        solution.is_solved().then_some(Solution { iterations, passes, elapsed, ..solution })
    }
}

/// The problem with the mean of their masses, if they differ in nothing else and have one leg.
fn mean_of<'a>(problems: &[Problem<'a>]) -> Option<Problem<'a>> {
    let first = problems.first()?;
    let cost = first.legs()[0].cost();
    let rules = |problem: &Problem<'_>| (problem.parts().surplus, problem.parts().softness);
    // Such a problem is feasible, and needs no presolve.
    let is_alike = |problem: &Problem<'a>| {
        problem.has_only_ends()
            && matches!(problem.legs(), [leg] if leg.cost.is(cost))
            && rules(problem) == rules(first)
    };
    if !problems.iter().all(is_alike) {
        return None;
    }
    let mut mean = vec![0.0; first.nodes()];
    for problem in problems {
        let masses = mean.iter_mut().zip(problem.net_supply());
        masses.for_each(|(mean, net)| *mean += net.abs() / problems.len() as f64);
    }
    let (supply, demand) = mean.split_at(cost.shape().0);
    let (surplus, [of_supply, of_demand]) = rules(first);
    let builder = Problem::chain([cost.clone()]).supply(supply).demand(demand).surplus(surplus);
    builder.soft_supply(of_supply).soft_demand(of_demand).rounded_masses(true).build().ok()
}

fn matrix(values: &[f64], rows: usize, columns: usize) -> Tile<'_> {
    Tile { values, shape: (rows, columns), strides: (columns, 1) }
}
