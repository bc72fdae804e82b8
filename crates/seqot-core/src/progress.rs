//! Watching a run, and stopping it.

use std::fmt;
use std::ops::ControlFlow;
use std::time::Duration;

/// The state of a run before an iteration, or during a long one.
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
    /// The cost of the last feasible plans less the best lower bound, once there are both.
    pub gap: Option<f64>,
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

/// Why a run ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum StopReason {
    /// The limit on iterations was reached.
    IterationLimit,
    /// The limit on time was reached.
    TimeLimit,
    /// The observer asked for it.
    Cancelled,
    /// The iterates stopped improving. The goal may be finer than `f64` can hold, or the method
    /// may have failed to reach it.
    Stalled,
    /// The optimum moves more mass than `f64` can hold. Negative costs can make two soft ends do that.
    Overflow,
}

impl StopReason {
    /// `iteration-limit`, `time-limit`, `cancelled`, `stalled` or `overflow`.
    pub fn name(self) -> &'static str {
        match self {
            Self::IterationLimit => "iteration-limit",
            Self::TimeLimit => "time-limit",
            Self::Cancelled => "cancelled",
            Self::Stalled => "stalled",
            Self::Overflow => "overflow",
        }
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::IterationLimit => "the iteration limit was reached",
            Self::TimeLimit => "the time limit was reached",
            Self::Cancelled => "the run was cancelled",
            Self::Stalled => "the iterates stopped improving before they met the goal",
            Self::Overflow => {
                "the soft ends would move more mass than f64 can hold: raise the costs or their weights"
            }
        })
    }
}
