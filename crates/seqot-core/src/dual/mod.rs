//! The dual variables, and the moves on them that the methods share.

pub mod balance;
pub mod bounded;
pub mod c_transform;
pub mod cycles;
pub mod ends;
pub mod flows;
pub mod ground;
pub mod leg_kernel;
pub mod log_domain;
pub mod mass_correction;
mod node_link;
mod node_update;
mod piecewise;
pub mod potentials;
pub mod precision;
pub mod relevel;
pub mod rules;
pub mod scaling;
pub mod storage;
mod stretches;
