//! A cross of families of data with shapes, rules and goals, to find where the solver is slow.

mod family;
mod network;
mod rule;
mod shape;

use std::fmt;

pub use family::Family;
pub use network::Network;
pub use rule::Rule;
use seqot::Settings;
pub use shape::Shape;

/// What a cell is solved for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// An epsilon of this share of the median cost.
    Regularised(f64),
    /// The unregularised optimum.
    Exact,
}

impl Goal {
    /// A smooth plan, a sharp one, and the exact one.
    pub const ALL: [Self; 3] = [Self::Regularised(0.03), Self::Regularised(0.003), Self::Exact];

    /// The settings for `network`.
    pub fn settings(self, network: &Network) -> Settings {
        match self {
            Self::Regularised(share) => Settings::regularised(share * network.median_cost()),
            Self::Exact => Settings::exact(),
        }
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Regularised(share) => write!(f, "epsilon {share}"),
            Self::Exact => write!(f, "exact"),
        }
    }
}

/// One problem of the cross.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    /// Where the costs and masses come from.
    pub family: Family,
    /// The layers and legs.
    pub shape: Shape,
    /// What holds beside the masses.
    pub rule: Rule,
    /// What is solved for.
    pub goal: Goal,
}

impl Cell {
    /// Every cell. Those that share a network follow one another.
    pub fn all() -> Vec<Self> {
        let mut cells = Vec::new();
        for family in Family::ALL {
            for shape in Shape::ALL {
                for rule in Rule::ALL {
                    cells.extend(Goal::ALL.map(|goal| Self { family, shape, rule, goal }));
                }
            }
        }
        cells.retain(Self::exists);
        cells
    }

    fn exists(&self) -> bool {
        match self.rule {
            Rule::Soft => self.goal != Goal::Exact,
            Rule::Capacity | Rule::Marginal => self.shape.has_middle(),
            Rule::Plain | Rule::Surplus | Rule::Bounds => true,
        }
    }

    /// The plain uniform chain of the same size and goal.
    #[must_use]
    pub fn baseline(self) -> Self {
        Self { family: Family::Uniform, shape: self.shape.as_chain(), rule: Rule::Plain, ..self }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { family, shape, rule, goal } = self;
        f.write_str(&format!("{family:?}, {shape:?}, {rule:?}, {goal}").to_lowercase())
    }
}
