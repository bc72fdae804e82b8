//! The reusable solver, with the default backend and memory limit.

use std::ops::ControlFlow;
use std::slice::from_ref;
use std::sync::Arc;

use seqot_core::{Error, LinearBackend, Observer, Problem, Progress, Settings, Solution};

use crate::{BACKENDS, backend_named, memory};

/// Solves one problem after another, each from where the last one ended.
///
/// This is [`seqot_core::Solver`], within the memory that [`solve`](crate::solve) keeps to.
///
/// ```
/// use seqot::{Cost, Problem, Settings, Solver};
///
/// let cost = Cost::row_major(2, 2, vec![1.0, 3.0, 2.0, 1.0])?;
/// let mut solver = Solver::new()?;
/// for share in [0.50, 0.51, 0.52] {
///     let problem = Problem::chain([cost.clone()]).supply([share, 1.0 - share]).build()?;
///     assert!(solver.solve(&problem, &Settings::regularised(0.5))?.is_solved());
/// }
/// # Ok::<(), seqot::Error>(())
/// ```
#[derive(Debug)]
pub struct Solver<'a> {
    inner: seqot_core::Solver<'a>,
    /// The system is asked once, since it would later count the kept kernels as taken.
    default_memory: Option<usize>,
}

impl<'a> Solver<'a> {
    /// A solver on the first of [`BACKENDS`].
    ///
    /// # Errors
    ///
    /// If no backend is compiled in.
    pub fn new() -> Result<Self, Error> {
        let backend: Arc<dyn LinearBackend + Send> =
            backend_named(BACKENDS.first().unwrap_or(&"faer"), None)?.into();
        Ok(Self::on(backend))
    }

    /// A solver on `backend`.
    pub fn on(backend: Arc<dyn LinearBackend + Send + 'a>) -> Self {
        Self { inner: seqot_core::Solver::on(backend), default_memory: None }
    }

    /// As [`solve`](crate::solve). A warm start in `settings` takes the place of the last solve.
    ///
    /// # Errors
    ///
    /// For bad costs or settings, and for want of memory. The solver can still be used afterwards.
    pub fn solve(
        &mut self,
        problem: &Problem<'a>,
        settings: &Settings,
    ) -> Result<Solution<'a>, Error> {
        self.solve_observed(problem, settings, &mut |_: &Progress| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), telling `observer` of each iteration.
    pub fn solve_observed(
        &mut self,
        problem: &Problem<'a>,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Solution<'a>, Error> {
        let bytes = || *self.default_memory.get_or_insert_with(memory::safe_memory);
        let settings = memory::limited_to(from_ref(problem), settings, bytes);
        self.inner.solve_observed(problem, &settings, observer)
    }
}
