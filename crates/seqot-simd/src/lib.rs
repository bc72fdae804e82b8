//! Vector kernels for seqot, chosen at run time.
//!
//! Each kernel is written once over a register type and compiled for AVX-512, AVX2, NEON and
//! plain scalars. An [`Isa`] is one of those that this processor has. The order of summation is
//! fixed for each, so a kernel gives the same bits on every call.
//!
//! This crate serves seqot's own. A backend needs only what `seqot_core::backend` re-exports.
//!
//! ```
//! let mut values = [0.0, 1.0, f64::NEG_INFINITY];
//! seqot_simd::Isa::best().exp(&mut values);
//! assert!((values[1] - std::f64::consts::E).abs() < 1e-15 && values[2] == 0.0);
//! ```

#![allow(unsafe_code)]

mod distance;
mod exp;
mod floats;
mod frontier;
mod gibbs;
mod isa;
mod lanes;
mod ln;
mod min_plus;
mod pass;
mod price;
mod rough;
mod storage;
mod vector;
mod wide_distance;

pub use distance::{Axes, Norm};
pub use exp::Entry;
pub use floats::Floats;
pub use frontier::{Frontier, Nearest, Tail};
pub use gibbs::{FloatRow, GibbsRow, RowSurvey};
pub use isa::Isa;
pub use lanes::prefetch_all;
pub use min_plus::{Onward, PANEL, Tile};
pub use pass::{PADDING, Pass, fitted};
pub use price::Shortlist;
pub use rough::RoughCosts;
pub use storage::Storage;
pub use wide_distance::{Point, Space};
