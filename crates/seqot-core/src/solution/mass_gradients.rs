//! How the optimum changes with the masses, from the potentials alone.

use crate::{Mass, Node, Solution, sum};

impl Solution<'_> {
    /// The gradient of the [`objective`](Self::objective) in the supply of each node, layer by
    /// layer. Without an epsilon it is a subgradient of the cost. The gradient in the costs is the plans.
    ///
    /// Where the totals must be equal, it holds for changes that keep them so. At a node without
    /// mass, the entropy makes it `-inf`.
    pub fn supply_gradient(&self) -> Vec<Vec<f64>> {
        self.gradient(Mass::Supply)
    }

    /// As [`supply_gradient`](Self::supply_gradient), for the demand.
    pub fn demand_gradient(&self) -> Vec<Vec<f64>> {
        self.gradient(Mass::Demand)
    }

    fn gradient(&self, of: Mass) -> Vec<Vec<f64>> {
        let network = self.problem.parts();
        let side = usize::from(of == Mass::Demand);
        // The entropy is taken of shares, so the side whose total is the mass also scales it.
        let carried = sum::compensated(self.outflow.iter().flatten().copied()) / network.mass;
        let entropy = self
            .objective
            .and(self.epsilon)
            .filter(|_| network.surplus == (side == 1))
            .map_or(0.0, |epsilon| epsilon * carried);
        let slope = |node: Node| {
            let potential = self.potentials[node.layer][node.index];
            let price = if side == 0 { self.entry_potential(node) } else { -potential };
            self.problem.stated(match network.softness[side] {
                Some(weight) => -weight * (-price / weight).exp_m1() - entropy,
                None if network.surplus && side == 0 => price.min(0.0),
                None => price - entropy,
            })
        };
        let layers = self.potentials.iter().map(Vec::len).enumerate();
        let mut slopes: Vec<Vec<f64>> = layers
            .map(|(layer, size)| (0..size).map(|index| slope(Node::new(layer, index))).collect())
            .collect();
        if let Some(totals) = network.scaled_from {
            let masses = network
                .layers
                .iter()
                .map(|layer| [&layer.supply, &layer.demand][side].as_deref().unwrap_or_default());
            let mean = sum::compensated(
                masses.zip(&slopes).map(|(masses, slopes)| sum::weighted(masses, slopes)),
            );
            slopes.iter_mut().flatten().for_each(|slope| *slope = (*slope - mean) / totals[side]);
        }
        slopes
    }
}
