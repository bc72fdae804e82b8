//! The provided methods of a backend, in vector code on this machine's processor.

mod axes;
mod envelope;
mod min_plus;
mod near;
mod price;
mod recomputed;
mod scan;
mod skipping;
mod sparse_kernel;
mod weights;

pub(crate) use axes::GridKernel;
pub use envelope::Envelope;
pub(super) use min_plus::min_plus;
pub(crate) use near::{Near, Tiles};
pub(super) use price::price;
pub(super) use recomputed::Recomputed;
pub(super) use scan::measure;
pub(crate) use scan::survey;
pub(crate) use skipping::{best_columns, log_sums, share_above, side_threads};
pub(super) use sparse_kernel::SparseKernel;
pub(super) use weights::{group_sums, heavy_entries};
