//! The problem, the [`LinearBackend`] trait and the engine of seqot.
//!
//! Mass moves through a chain of cost matrices, fixed at both ends and free between. Describe it
//! as a [`Problem`], say what you want in [`Settings`], and [`solve`] it on a backend. Most
//! programs use the `seqot` crate, which adds the backends and re-exports all of this.
//!
//! Numbered definitions, lemmas and theorems are those of Watanabe and Isobe, *Sinkhorn Algorithm
//! for Sequentially Composed Optimal Transports*, arXiv 2412.03120.

// Each module uses only those above it; `tests/layout.rs` holds them to that.
mod node;

mod error;

mod sum;

mod wide;

mod sparse;

mod circulation;

mod settings;

mod progress;

mod cost;

mod problem;

pub mod backend;

mod engine;

mod monitor;

mod solution;

mod dual;

mod presolve;

mod certify;

mod paper;

mod entropic;

mod exact;

mod solve;

pub mod conformance;

pub use backend::LinearBackend;
pub use certify::{Verification, verify};
pub use cost::{Cost, CostRows, Metric, Points, Real, SparseIndex};
pub use error::{Error, Mass, zeroed_matrix};
pub use node::Node;
pub use paper::{Sinkhorn, theory};
pub use problem::{Diagram, Graph, Lane, Leg, Problem, ProblemBuilder, Site};
pub use progress::{Observer, Progress, StopReason};
pub use settings::{Method, Settings, WarmStart};
#[cfg(feature = "serde")]
pub use solution::Snapshot;
pub use solution::{Coupling, Infeasibility, Plan, Route, Solution, Status};
pub use solve::{
    Assignment, Divergence, Footprint, Solver, check, solve, solve_batch, solve_many,
    solve_observed,
};
pub use sparse::SparseMatrix;

/// The most nodes that a problem may have. Sparse indices are 32 bits, and the vectors for this
/// many already take tens of gigabytes.
pub const MAX_NODES: usize = 100_000_000;
