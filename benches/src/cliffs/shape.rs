//! Layers, and the blocks of arcs between them.

use std::ops::Range;

/// The sizes given are those at a scale of 10, where a dense shape has about a million arcs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One leg of 1,000 x 1,000.
    Square,
    /// Three legs of 600 x 600.
    Short,
    /// One leg of 50 x 20,000.
    Lopsided,
    /// 100 legs of 100 x 100.
    Long,
    /// 200 legs, 500 x 10 and 10 x 500 by turns.
    Narrow,
    /// Three legs between layers of 4,000 nodes, each with about 16 arcs to nearby ones.
    Sparse,
    /// As `Long`, with two legs side by side whose border moves from layer to layer.
    Beside,
    /// As `Narrow`, in the same way.
    Rooms,
}

impl Shape {
    /// Every shape.
    pub const ALL: [Self; 8] = [
        Self::Square,
        Self::Short,
        Self::Lopsided,
        Self::Long,
        Self::Narrow,
        Self::Sparse,
        Self::Beside,
        Self::Rooms,
    ];

    pub(super) fn has_middle(self) -> bool {
        !matches!(self, Self::Square | Self::Lopsided)
    }

    /// The chain with the same layers.
    pub(super) fn as_chain(self) -> Self {
        match self {
            Self::Beside => Self::Long,
            Self::Rooms => Self::Narrow,
            chain => chain,
        }
    }

    pub(super) fn layer_sizes(self, scale: usize) -> Vec<usize> {
        match self {
            Self::Square => vec![100 * scale; 2],
            Self::Short => vec![60 * scale; 4],
            Self::Lopsided => vec![5 * scale, 2000 * scale],
            Self::Long | Self::Beside => vec![100; scale * scale + 1],
            Self::Narrow | Self::Rooms => {
                [10, 500].into_iter().cycle().take(2 * scale * scale + 1).collect()
            }
            Self::Sparse => vec![40 * scale * scale; 4],
        }
    }

    /// The rows and the columns of each leg that leaves `layer`.
    pub(super) fn blocks(self, sizes: &[usize], layer: usize) -> Vec<[Range<usize>; 2]> {
        let ends = [sizes[layer], sizes[layer + 1]];
        // Whole legs at the two ends let any masses through.
        if self.as_chain() == self || layer == 0 || layer + 2 == sizes.len() {
            return vec![ends.map(|size| 0..size)];
        }
        let tenths = 3 + layer % 2;
        let border = |size: usize| size * tenths / 10;
        vec![ends.map(|size| 0..border(size)), ends.map(|size| border(size)..size)]
    }
}
