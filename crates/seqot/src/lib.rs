//! Sequentially composed optimal transport: mass moves through a chain of cost matrices, fixed at
//! both ends and free between.
//!
//! ```
//! use seqot::{Cost, Problem, Settings};
//!
//! // Two mills, two hubs, three shops.
//! let to_hubs = Cost::row_major(2, 2, vec![1.0, 3.0, 2.0, 1.0])?;
//! let to_shops = Cost::row_major(2, 3, vec![1.0, 2.0, 4.0, 4.0, 2.0, 1.0])?;
//! let problem = Problem::chain([to_hubs, to_shops]).supply([40.0, 60.0]).demand([30.0, 30.0, 40.0]).build()?;
//!
//! let solution = seqot::solve(&problem, &Settings::regularised(0.01))?;
//! assert!(solution.is_solved());
//! assert!((solution.cost() - 230.0).abs() < 1e-3);
//! let last_leg: Vec<f64> = solution.plans()[1].to_dense()?;
//! # Ok::<(), seqot::Error>(())
//! ```
//!
//! # Features
//!
//! | feature | adds |
//! | --- | --- |
//! | `faer` (default) | the fast backend, and faer views as costs |
//! | `reference` | the plain backend on nalgebra |
//! | `blas` | the backend on the system's OpenBLAS |
//! | `blas-provider` | the same on a provider that you select on `blas-src` |
//! | `mpi` | the backend that spreads another over the ranks of the system's MPI |
//! | `serde` | `Snapshot`, for saving a solution |
//! | `ndarray`, `nalgebra` | their views as costs, through [`IntoCost`] and [`IntoCostF32`] |

mod backends;
mod memory;
mod solver;
mod views;

use std::slice::from_ref;

pub use backends::{BACKENDS, backend_named};
#[cfg(feature = "blas-provider")]
pub use seqot_blas::Blas;
pub use seqot_core::*;
#[cfg(feature = "faer")]
pub use seqot_faer::Faer;
#[cfg(feature = "mpi")]
pub use seqot_mpi::Mpi;
#[cfg(feature = "reference")]
pub use seqot_reference::Reference;
pub use solver::Solver;
pub use views::{IntoCost, IntoCostF32};

/// Solves `problem` on the first of [`BACKENDS`]. [`solve_on`] takes a backend, and
/// [`solve_observed`] an observer too. Unless the settings have a memory limit, all three keep to
/// three fifths of what is free.
///
/// # Errors
///
/// For bad costs or settings, for want of memory, and if no backend is compiled in.
pub fn solve<'a>(problem: &Problem<'a>, settings: &Settings) -> Result<Solution<'a>, Error> {
    solve_on(problem, settings, backend_named(BACKENDS.first().unwrap_or(&"faer"), None)?.as_ref())
}

/// As [`solve`], on `backend`.
pub fn solve_on<'a>(
    problem: &Problem<'a>,
    settings: &Settings,
    backend: &dyn LinearBackend,
) -> Result<Solution<'a>, Error> {
    seqot_core::solve(problem, &memory::limited(from_ref(problem), settings), backend)
}

/// As [`solve_on`], telling `observer` of each iteration.
pub fn solve_observed<'a>(
    problem: &Problem<'a>,
    settings: &Settings,
    backend: &dyn LinearBackend,
    observer: &mut dyn Observer,
) -> Result<Solution<'a>, Error> {
    seqot_core::solve_observed(
        problem,
        &memory::limited(from_ref(problem), settings),
        backend,
        observer,
    )
}

/// The cheapest pairs of a row and a column, or with `maximize` the most profitable, in order of row.
/// `None` if forbidden pairs leave no complete assignment. [`Assignment`] takes budgets and a backend.
///
/// ```
/// let workers_by_jobs = seqot::Cost::row_major(2, 3, vec![4.0, 1.0, 3.0, 2.0, 0.5, 5.0])?;
/// assert_eq!(seqot::linear_sum_assignment(&workers_by_jobs, false)?, Some(vec![(0, 1), (1, 0)]));
/// assert_eq!(seqot::linear_sum_assignment(&workers_by_jobs, true)?, Some(vec![(0, 0), (1, 2)]));
/// # Ok::<(), seqot::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`solve`], and if sums of the costs overflow.
pub fn linear_sum_assignment(
    cost: &Cost<'_>,
    maximize: bool,
) -> Result<Option<Vec<(usize, usize)>>, Error> {
    let assignment = match cost.shape() {
        (0, _) | (_, 0) => return Ok(Some(Vec::new())),
        _ if maximize => Assignment::most_profitable(cost)?,
        _ => Assignment::cheapest(cost.clone())?,
    };
    let solution = solve(assignment.problem(), &Settings::exact())?;
    match solution.status() {
        Status::Stopped(reason) => {
            Err(Error::Unsupported(format!("no assignment was found: {reason}")))
        }
        _ => Ok(assignment.pairs(&solution)),
    }
}

/// The Sinkhorn divergence between the two ends of `problem`, which is one leg between points. The
/// budgets of `settings` hold for each of its three terms. [`Divergence`] takes any backend.
///
/// ```
/// use seqot::{Cost, Metric, Points, Problem, Settings};
///
/// // The same two points on a line, moved by 3.
/// let here = Points::new(1, vec![0.0, 1.0])?;
/// let there = Points::new(1, vec![3.0, 4.0])?;
/// let problem = Problem::chain([Cost::between(&here, &there, Metric::SqEuclidean)?]).build()?;
/// let divergence = seqot::divergence(&problem, &Settings::regularised(0.5))?;
/// assert!(divergence.is_solved() && (divergence.value() - 9.0).abs() < 1e-9);
/// let slopes = divergence.source_gradient(&here, &there, Metric::SqEuclidean)?;
/// assert!(slopes.iter().all(|slope| (slope + 3.0).abs() < 1e-5));
/// # Ok::<(), seqot::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`solve`], of [`Divergence::problems`] and of [`Divergence::new`].
pub fn divergence<'a>(problem: &Problem<'a>, settings: &Settings) -> Result<Divergence<'a>, Error> {
    let [cross, sources, sinks] = &Divergence::problems(problem)?;
    Divergence::new([solve(cross, settings)?, solve(sources, settings)?, solve(sinks, settings)?])
}

/// [`seqot_core::solve_batch`], within the memory that [`solve`] keeps to.
pub fn solve_batch<'a>(
    problems: &[Problem<'a>],
    settings: &Settings,
    backend: &dyn LinearBackend,
    observer: &mut dyn Observer,
) -> Result<Vec<Solution<'a>>, Error> {
    seqot_core::solve_batch(problems, &memory::limited(problems, settings), backend, observer)
}

/// [`seqot_core::solve_many`], within the memory that [`solve`] keeps to.
pub fn solve_many<'a>(
    problems: &[Problem<'a>],
    settings: &Settings,
    backend: &dyn LinearBackend,
    observer: &mut dyn Observer,
) -> Result<Vec<Result<Solution<'a>, Error>>, Error> {
    seqot_core::solve_many(problems, &memory::limited(problems, settings), backend, observer)
}

/// [`seqot_core::check`], for the memory that [`solve`] keeps to.
pub fn check(problem: &Problem<'_>, settings: &Settings) -> Result<Footprint, Error> {
    seqot_core::check(problem, &memory::limited(from_ref(problem), settings))
}
