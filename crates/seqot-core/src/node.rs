//! How callers name a node.

/// A node, by its layer and its place in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Node {
    /// The layer, from 0.
    pub layer: usize,
    /// The place in the layer, from 0.
    pub index: usize,
}

impl Node {
    /// Node `index` of `layer`.
    pub const fn new(layer: usize, index: usize) -> Self {
        Self { layer, index }
    }
}
