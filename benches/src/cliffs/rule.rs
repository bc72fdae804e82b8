//! What holds beside the masses at the two ends.

use seqot::Problem;

use super::Network;

/// The rules of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// None.
    Plain,
    /// Half as much supply again as is needed.
    Surplus,
    /// Two soft ends, with the median cost as their weight.
    Soft,
    /// Each middle node takes at most one and a half times an equal share.
    Capacity,
    /// Equal shares at every other middle layer.
    Marginal,
    /// The cheapest arc from each node carries at most a quarter of an equal share.
    Bounds,
}

impl Rule {
    /// Every rule.
    pub const ALL: [Self; 6] =
        [Self::Plain, Self::Surplus, Self::Soft, Self::Capacity, Self::Marginal, Self::Bounds];

    /// `network` under this rule.
    pub fn problem(self, network: &Network) -> Problem<'static> {
        let builder = network.builder();
        let sizes = &network.sizes;
        let middle = 1..sizes.len() - 1;
        let shares = |layer: usize, total: f64| vec![total / sizes[layer] as f64; sizes[layer]];
        let ruled = match self {
            Self::Plain => builder,
            Self::Surplus => {
                let supply: Vec<f64> = network.supply.iter().map(|mass| 1.5 * mass).collect();
                builder.supply(supply).surplus(true)
            }
            Self::Soft => {
                let weight = network.median_cost();
                builder.soft_supply(weight).soft_demand(weight)
            }
            Self::Capacity => {
                middle.fold(builder, |builder, layer| builder.capacity(layer, shares(layer, 1.5)))
            }
            Self::Marginal => middle
                .step_by(2)
                .fold(builder, |builder, layer| builder.marginal(layer, shares(layer, 1.0))),
            Self::Bounds => {
                network.legs.iter().enumerate().fold(builder, |builder, (number, leg)| {
                    let (rows, columns) = leg.cost.shape();
                    let most = 0.25 / rows.max(columns) as f64;
                    let arcs = leg.cheapest.iter().enumerate();
                    builder.arc_bounds(number, arcs.map(|(row, &column)| (row, column, 0.0, most)))
                })
            }
        };
        ruled.build().expect("a valid network")
    }
}
