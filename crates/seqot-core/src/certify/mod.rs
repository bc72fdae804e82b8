//! Measuring plans on the true costs, and proving how near they are to the optimum.

pub mod bound;
mod carried;
pub mod certificate;
pub mod optimality;
mod own_scale;
pub mod rounding;
pub mod summary;
pub mod tight;
mod verify;

pub use verify::{Verification, verify};
