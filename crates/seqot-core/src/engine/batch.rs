//! Many problems in one call.
//!
//! They are solved side by side. Regularised problems of one leg that share their costs also share
//! one kernel, and take their passes together as matrix products; any of those that does not
//! converge soon goes on alone.

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use seqot_simd::{Isa, Tile, fitted};

use super::Engine;
use super::auto::{self, Anderson};
use super::potentials::Potentials;
use crate::backend::Product;
use crate::progress::Monitor;
use crate::settings::Goal;
use crate::{
    Error, LinearBackend, Method, Observer, Problem, Progress, Settings, Solution, StopReason,
    zeroed_matrix,
};

/// The problems whose vectors make one matrix.
const GROUP: usize = 32;
/// With fewer problems, the shared kernel does not repay its making.
const FEWEST: usize = 8;
const MOST_ITERATIONS: u64 = 80;
const DEPTH: usize = 8;

/// Solves each of `problems`, in order. To share work, give them clones of the same [`Cost`](crate::Cost).
///
/// The time limit and `observer` cover the whole batch, and the limit on iterations each problem.
///
/// # Errors
///
/// The first that [`solve`](crate::solve) would give.
pub fn solve_batch<'a>(
    problems: &[Problem<'a>],
    settings: &Settings,
    backend: &dyn LinearBackend,
    observer: &mut dyn Observer,
) -> Result<Vec<Solution<'a>>, Error> {
    settings.check()?;
    let (workers, started, watched) =
        (backend.workers(), Instant::now(), Mutex::new((observer, ControlFlow::Continue(()))));
    let observe = |progress: &Progress| {
        let (observer, verdict) = &mut *watched.lock().unwrap_or_else(PoisonError::into_inner);
        *verdict = if verdict.is_break() { *verdict } else { observer.observe(progress) };
        *verdict
    };
    let monitored = |work: &mut dyn FnMut(&mut Monitor<'_>)| {
        let mut observer = observe;
        let mut monitor = Monitor::new(settings, backend, &mut observer);
        monitor.started = started;
        work(&mut monitor);
    };
    let entries =
        problems.iter().fold(0_usize, |sum, problem| sum.saturating_add(problem.entries()));
    let threads = workers.share(entries.saturating_mul(8)).min(problems.len()).max(1);
    let memory = settings.memory_limit.map(|bytes| backend.pooled_memory(bytes) / threads);
    let (mut shared, mut solved) = (None, Vec::new());
    workers.enter(&mut || {
        monitored(&mut |monitor| {
            shared = Shared::new(problems, settings, backend, memory, monitor)
        });
        let size = if shared.is_some() { GROUP.min(problems.len().div_ceil(threads)) } else { 1 };
        let groups: Vec<_> = problems.chunks(size).collect();
        solved = workers.map(threads, groups.len(), |group| {
            let mut found = vec![None; groups[group].len()];
            shared.iter().for_each(|shared| {
                monitored(&mut |monitor| found = shared.solve(groups[group], monitor))
            });
            let alone = |(problem, found): (&Problem<'a>, Option<Solution<'a>>)| {
                let mut result = found.ok_or(Error::NoLegs);
                if result.is_err() {
                    monitored(&mut |monitor| {
                        result = Engine::new(problem, backend, memory).solve(settings, monitor)
                    });
                }
                result
            };
            groups[group].iter().zip(found).map(alone).collect::<Vec<_>>()
        });
    });
    solved.into_iter().flatten().collect()
}

/// The kernel at the optimum for the mean masses, which keeps every problem's scalings in range.
struct Shared<'b> {
    backend: &'b dyn LinearBackend,
    product: Product,
    base: Potentials,
    kernel: Vec<f64>,
    shape: (usize, usize),
    epsilon: f64,
    tolerance: f64,
}

/// One problem that is still iterating. Its sinks' scalings are `exp(x)`.
struct Member {
    number: usize,
    x: Vec<f64>,
    anderson: Anderson,
    /// The least residual so far, and the plain step from there.
    best: (f64, Vec<f64>),
}

impl<'b> Shared<'b> {
    fn new(
        problems: &[Problem<'_>],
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
        let (product, cost) = (backend.product()?, problems.first()?.legs()[0].cost());
        let alike = |problem: &Problem<'_>| {
            problem.is_chain() && matches!(problem.legs(), [leg] if leg.cost.is(cost))
        };
        let fits = cost.entries().saturating_mul(size_of::<f64>()) <= memory.unwrap_or(usize::MAX);
        if problems.len() < FEWEST || cost.is_sparse() || !fits || !problems.iter().all(alike) {
            return None;
        }
        let (shape, mut mean) = (cost.shape(), vec![0.0; problems[0].nodes()]);
        problems.iter().for_each(|problem| {
            mean.iter_mut().zip(problem.net_supply()).for_each(|(sum, net)| *sum += net.abs())
        });
        let mean = Problem::chain([cost.clone()])
            .supply(&mean[..shape.0])
            .demand(&mean[shape.0..])
            .normalize(true)
            .build()
            .ok()?;
        let engine = Engine::new(&mean, backend, memory);
        // With forbidden arcs, each problem needs its own test of feasibility.
        let start = engine.inspect(None).ok().filter(|found| found.highest.is_finite())?.start;
        let (start, first) = auto::cold_start(&engine, start, epsilon, monitor).ok()?;
        let (base, _, None) =
            auto::approach(&engine, start, [first, epsilon], 1e-3, monitor).ok()?
        else {
            return None;
        };
        let mut kernel = zeroed_matrix(shape.0, shape.1).ok()?;
        base.gibbs(&mean.legs()[0], epsilon).write_rows(0, &mut kernel, shape.1);
        Some(Self { backend, product, base, kernel, shape, epsilon, tolerance: settings.tolerance })
    }

    /// The solutions of those `problems` that converge on the shared kernel.
    fn solve<'a>(
        &self,
        problems: &[Problem<'a>],
        monitor: &mut Monitor<'_>,
    ) -> Vec<Option<Solution<'a>>> {
        let ((rows, columns), started, mut found) =
            (self.shape, Instant::now(), vec![None; problems.len()]);
        let member = |number| Member {
            number,
            x: vec![0.0; columns],
            anderson: Anderson::new(columns, DEPTH),
            best: (f64::INFINITY, vec![0.0; columns]),
        };
        let mut members: Vec<Member> = (0..problems.len()).map(member).collect();
        let (mut v, mut u, mut ktu, mut worst) = (Vec::new(), Vec::new(), Vec::new(), 1.0);
        while !members.is_empty()
            && monitor.iterations < MOST_ITERATIONS
            && monitor.proceed(monitor.iterations, worst, Some(self.epsilon)).is_ok()
        {
            let masses = |member: &Member| problems[member.number].net_supply().split_at(rows);
            let matrix =
                |values, shape: (usize, usize)| Tile { values, shape, strides: (shape.1, 1) };
            v.clear();
            members.iter().for_each(|member| {
                v.extend(
                    member
                        .x
                        .iter()
                        .zip(masses(member).1)
                        .map(|(x, net)| if *net == 0.0 { f64::NEG_INFINITY } else { *x }),
                )
            });
            Isa::best().exp(&mut v);
            u.resize(members.len() * rows, 0.0);
            ktu.resize(v.len(), 0.0);
            let turned =
                Tile { values: &self.kernel, shape: (columns, rows), strides: (1, columns) };
            (self.product)(matrix(&v, (members.len(), columns)), turned, &mut u);
            for (member, u) in members.iter().zip(u.chunks_exact_mut(rows)) {
                u.iter_mut().zip(masses(member).0).for_each(|(u, &mass)| *u = fitted(mass, *u));
            }
            (self.product)(
                matrix(&u, (members.len(), rows)),
                matrix(&self.kernel, self.shape),
                &mut ktu,
            );
            let mut vectors = u
                .chunks_exact(rows)
                .zip(v.chunks_exact(columns))
                .zip(ktu.chunks_exact_mut(columns));
            worst = 0.0;
            members.retain_mut(|member| {
                let (Some(((u, v), inflow)), problem) = (vectors.next(), &problems[member.number])
                else {
                    return false;
                };
                inflow.iter_mut().zip(v).for_each(|(sum, v)| *sum *= v);
                let residual =
                    member.advance(&problem.net_supply()[rows..], inflow, 0.9 * self.tolerance);
                worst = worst.max(residual);
                if residual <= 0.9 * self.tolerance {
                    let (iterations, elapsed) = (monitor.iterations, started.elapsed());
                    found[member.number] = self.finish(problem, u, &member.x).map(|solution| {
                        Solution { iterations, passes: iterations + 1, elapsed, ..solution }
                    });
                }
                residual > 0.9 * self.tolerance
            });
        }
        found
    }

    /// The iterate on the true costs, if it is solved there.
    fn finish<'a>(&self, problem: &Problem<'a>, u: &[f64], x: &[f64]) -> Option<Solution<'a>> {
        let (mut potentials, moves) =
            (self.base.clone(), u.iter().map(|u| u.ln()).chain(x.iter().map(|x| -x)));
        for (node, (value, moved)) in potentials.values.iter_mut().zip(moves).enumerate() {
            *value = match problem.net_supply()[node] {
                0.0 if node < u.len() => f64::NEG_INFINITY,
                0.0 => f64::INFINITY,
                _ => Some(*value + self.epsilon * moved).filter(|value| value.is_finite())?,
            };
        }
        let solution =
            Engine::new(problem, self.backend, None).regularised(&potentials, self.epsilon);
        Some(solution.judged(|solution| solution.residual <= self.tolerance, StopReason::Stalled))
            .filter(Solution::is_solved)
    }
}

impl Member {
    /// Returns the residual of these `flows` into the sinks, and moves on unless it meets `goal`.
    fn advance(&mut self, net_supply: &[f64], flows: &mut [f64], goal: f64) -> f64 {
        let residual: f64 =
            flows.iter().zip(net_supply).map(|(flow, net)| (flow + net).abs()).sum();
        if residual <= goal {
            return residual;
        }
        if residual.is_nan() || residual > 2.0 * self.best.0 {
            self.anderson.clear();
            self.x.copy_from_slice(&self.best.1);
            return std::mem::replace(&mut self.best.0, f64::INFINITY);
        }
        let weights: Vec<f64> = net_supply.iter().map(|net| -net).collect();
        for (flow, mass) in flows.iter_mut().zip(&weights) {
            // The logarithm of mass over flow, by its series where that is short.
            let z = (mass - *flow) / (mass + *flow);
            *flow = if z.abs() < 0.1 {
                2.0 * z * (1.0 + z * z / 3.0)
            } else if *mass > 0.0 {
                (mass / *flow).ln().min(300.0)
            } else {
                0.0
            };
        }
        if residual < self.best.0 {
            self.best.0 = residual;
            self.best
                .1
                .iter_mut()
                .zip(self.x.iter().zip(&*flows))
                .for_each(|(next, (x, step))| *next = x + step);
        }
        self.anderson.mix(&self.x.clone(), flows, &weights, &mut self.x);
        residual
    }
}
