//! Corrections from the Hessian of the dual, which is the Laplacian weighted by the plans.
//!
//! Relaxation leaves the smooth errors and those of weakly linked clusters. A solve with the
//! Laplacian removes them: over groups of nodes it is cheap and rough, and over single nodes it is
//! Newton's step.

mod bounded;
mod condensed;
mod corrector;
mod factor;
mod forecast;
mod grouping;
mod laplacian;
mod model;
mod renewal;
pub mod sampled;
mod unknowns;
mod work;

pub use corrector::Corrector;
