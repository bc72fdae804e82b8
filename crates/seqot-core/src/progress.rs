//! Watching a run, and stopping it.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crate::{Settings, StopReason};

/// The state of a run before an iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Iterations finished.
    pub iterations: u64,
    /// Passes so far; see [`Solution::passes`](crate::Solution::passes).
    pub passes: u64,
    /// The residual of the iterate, at the current `epsilon`.
    pub residual: f64,
    /// The epsilon of the iterate, which annealing lowers in stages.
    pub epsilon: Option<f64>,
    /// The time since the solve began.
    pub elapsed: Duration,
}

/// Receives progress, and may cancel the run. Any fitting closure is one.
///
/// It is called from one of the backend's threads.
pub trait Observer: Send {
    /// `Break` stops the run with [`StopReason::Cancelled`], keeping the last iterate.
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()>;
}

impl<F: FnMut(&Progress) -> ControlFlow<()> + Send> Observer for F {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}

/// Counts iterations and holds a run to its budgets.
pub(crate) struct Monitor<'o> {
    settings: &'o Settings,
    observer: &'o mut dyn Observer,
    started: Instant,
    pub iterations: u64,
}

impl<'o> Monitor<'o> {
    pub fn new(settings: &'o Settings, observer: &'o mut dyn Observer) -> Self {
        Self { settings, observer, started: Instant::now(), iterations: 0 }
    }

    /// Reports the iterate and asks for one more iteration, which is counted if it is granted.
    pub fn proceed(
        &mut self,
        passes: u64,
        residual: f64,
        epsilon: Option<f64>,
    ) -> Result<(), StopReason> {
        let elapsed = self.started.elapsed();
        let progress = Progress { iterations: self.iterations, passes, residual, epsilon, elapsed };
        if self.observer.observe(&progress).is_break() {
            return Err(StopReason::Cancelled);
        }
        if self.settings.max_iterations.is_some_and(|most| self.iterations >= most) {
            return Err(StopReason::IterationLimit);
        }
        if self.settings.time_limit.is_some_and(|limit| elapsed >= limit) {
            return Err(StopReason::TimeLimit);
        }
        self.iterations += 1;
        Ok(())
    }
}
