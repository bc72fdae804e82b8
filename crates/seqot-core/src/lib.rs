//! The problem, the [`LinearBackend`] trait and the engine of seqot.
//!
//! Mass moves through a chain of cost matrices, fixed at both ends and free between. Describe it
//! as a [`Problem`], say what you want in [`Settings`], and [`solve`] it on a backend. Most
//! programs use the `seqot` crate, which adds the backends and re-exports all of this.
//!
//! Numbered definitions, lemmas and theorems are those of Watanabe and Isobe, *Sinkhorn Algorithm
//! for Sequentially Composed Optimal Transports*, arXiv 2412.03120.

pub mod backend;
pub mod conformance;
mod cost;
mod coupling;
mod engine;
mod error;
mod gradient;
mod plan;
mod problem;
mod progress;
mod routes;
mod settings;
#[cfg(feature = "serde")]
mod snapshot;
mod solution;
mod sparse;
mod status;
mod sum;
pub mod theory;

pub use backend::LinearBackend;
pub use cost::{Cost, CostRows, Metric, Points};
pub use coupling::Coupling;
pub use engine::{
    Footprint, Sinkhorn, Verification, check, solve, solve_batch, solve_observed, verify,
};
pub use error::{Error, Mass, zeroed_matrix};
pub use plan::Plan;
pub use problem::{Diagram, Leg, Node, Problem, ProblemBuilder};
pub use progress::{Observer, Progress};
pub use routes::Route;
pub use settings::{Method, Settings, WarmStart};
#[cfg(feature = "serde")]
pub use snapshot::Snapshot;
pub use solution::Solution;
pub use sparse::SparseMatrix;
pub use status::{Infeasibility, Status, StopReason};

/// The most nodes that a problem may have. Sparse indices are 32 bits, and the vectors for this
/// many already take tens of gigabytes.
pub const MAX_NODES: usize = 100_000_000;
