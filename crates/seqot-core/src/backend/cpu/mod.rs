//! The provided methods of a backend, in vector code on this machine's processor.

mod envelope;
mod min_plus;
mod price;
mod recomputed;
mod scan;
mod sparse_kernel;
mod tiles;
mod weights;

pub use envelope::Envelope;
pub(super) use min_plus::min_plus;
pub(super) use price::price;
pub(super) use recomputed::Recomputed;
pub(super) use scan::{measure, survey};
pub(super) use sparse_kernel::SparseKernel;
pub(super) use weights::{group_sums, heavy_entries};
