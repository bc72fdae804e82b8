//! The dual variables.

use crate::backend::{Entry, Gibbs};
use crate::problem::{Layer, Link};
use crate::solution::WidePotentials;
use crate::wide::{Wide, is_whole, two_sum};
use crate::{Error, Leg, Plan, Problem, WarmStart, sum};

/// The potential of every node, as the level of its layer plus a value of its own.
///
/// Levels take up what costs far from zero add along the chain, so that the values keep their
/// digits. A node that carries nothing has an infinite value: `+inf` if it reaches no demand, and
/// otherwise `-inf`.
#[derive(Clone, Debug)]
pub struct Potentials {
    pub values: Vec<f64>,
    pub levels: Vec<f64>,
    /// What all nodes share beyond that. Only soft ends have it, whose weights can make it huge.
    pub height: f64,
    /// Plans are shares of `exp` of this times the mass. With soft ends that is about what moves,
    /// however little of the supply it is.
    pub log_unit: f64,
}

/// A term of an exponent; `-inf` for a node that carries nothing.
pub fn or_never(term: f64) -> f64 {
    if term.is_finite() { term } else { f64::NEG_INFINITY }
}

impl Potentials {
    pub fn zeros(problem: &Problem<'_>) -> Self {
        Self {
            values: vec![0.0; problem.nodes()],
            levels: vec![0.0; problem.layers().len()],
            height: 0.0,
            log_unit: problem.unit().ln() - problem.mass().ln(),
        }
    }

    /// The inverse of [`by_layer`](Self::by_layer) and [`tolls`](Self::tolls).
    pub fn from_layers(problem: &Problem<'_>, by_layer: &[Vec<f64>], tolls: &[Vec<f64>]) -> Self {
        let mut potentials = Self::zeros(problem);
        for (layer, (values, tolls)) in
            problem.parts().layers.iter().zip(by_layer.iter().zip(tolls))
        {
            for (index, (value, toll)) in values.iter().zip(tolls).enumerate() {
                potentials.values[layer.entries.start + index] = value + toll + layer.charge(index);
                potentials.values[layer.exits.start + index] = *value;
            }
        }
        potentials
    }

    /// The potentials of `start`, with an ordinary value in place of each infinite one.
    pub fn warm(problem: &Problem<'_>, start: &WarmStart) -> Result<Self, Error> {
        let (given, wanted) = (start.potentials.len(), problem.layers().len());
        if given != wanted {
            return Err(Error::Malformed(format!(
                "the warm start has {given} layers, but the problem has {wanted}"
            )));
        }
        let mut potentials = Self::zeros(problem);
        for (layer, (values, nodes)) in
            start.potentials.iter().zip(&problem.parts().layers).enumerate()
        {
            let (given, wanted) = (values.len(), nodes.exits.len());
            if given != wanted {
                let message = format!(
                    "the warm start has {given} potentials for the {wanted} nodes of layer {layer}"
                );
                return Err(Error::Malformed(message));
            }
            if let Some(index) = values.iter().position(|value| value.is_nan()) {
                return Err(Error::Malformed(format!(
                    "the warm start is NaN at node {index} of layer {layer}"
                )));
            }
            let typical = nearest_zero(values);
            for (index, &given) in values.iter().enumerate() {
                let toll = start.tolls.get(layer).and_then(|tolls| tolls.get(index));
                let value = if given.is_finite() { given } else { typical };
                let toll = toll.filter(|toll| toll.is_finite()).unwrap_or(&0.0);
                potentials.values[nodes.entries.start + index] = value + toll + nodes.charge(index);
                potentials.values[nodes.exits.start + index] = value;
            }
        }
        Ok(potentials)
    }

    /// Moves what each layer's values share into its level.
    pub fn level(&mut self, problem: &Problem<'_>) {
        for (level, nodes) in self.levels.iter_mut().zip(problem.layers()) {
            // No average, which one node behind a huge cost would carry off.
            let shared = nearest_zero(&self.values[nodes.clone()]);
            self.values[nodes].iter_mut().for_each(|value| *value -= shared);
            *level += shared;
        }
    }

    /// Whether these are finite at the same nodes as `other`, and so let the same nodes carry flow.
    pub fn is_finite_like(&self, other: &Self) -> bool {
        let is_finite = |value: &f64| value.is_finite();
        self.values.iter().map(is_finite).eq(other.values.iter().map(is_finite))
    }

    /// The plan of `leg` at these potentials, in their unit.
    pub fn gibbs<'a>(&self, leg: &Leg<'a>, epsilon: f64) -> Gibbs<'a> {
        let mut gibbs = self.reduced_costs(leg);
        // What the offset rounds away would set the leg apart from its own bounded arcs.
        let (offset, rest) = two_sum(gibbs.offset, -epsilon * self.log_unit);
        if rest != 0.0 {
            gibbs.rows.iter_mut().for_each(|row| *row = or_never(*row + rest));
        }
        Gibbs { offset, epsilon, ..gibbs }
    }

    /// The matrix whose exponents are the reduced costs of `leg`, negated.
    pub fn reduced_costs<'a>(&self, leg: &Leg<'a>) -> Gibbs<'a> {
        let [above, below] = [leg.layers().0, leg.layers().1].map(|layer| self.levels[layer]);
        // What the offset rounds away would set a leg apart from the others that it skips.
        let (offset, rest) = two_sum(above, -below);
        Gibbs {
            cost: leg.cost.clone(),
            rows: self.values[leg.from.clone()]
                .iter()
                .map(|&value| or_never(value + rest))
                .collect(),
            columns: self.values[leg.to.clone()].iter().map(|&value| or_never(-value)).collect(),
            offset,
            epsilon: 1.0,
        }
    }

    /// The mass that a flow of 1 stands for, in the caller's units.
    pub fn unit(&self, problem: &Problem<'_>) -> f64 {
        match problem.fixed_mass() {
            0.0 => (problem.mass().ln() + self.log_unit).exp(),
            fixed => fixed,
        }
    }

    /// Each potential in full, and then that of the ground.
    pub fn to_wide(&self, problem: &Problem<'_>) -> Vec<Wide> {
        let layers = problem.layers().zip(&self.levels);
        let nodes = layers.flat_map(|(nodes, &level)| nodes.map(move |node| (node, level)));
        let sums = nodes.map(|(node, level)| Wide::sum([self.values[node], level, self.height]));
        sums.chain([Wide::default()]).collect()
    }

    /// Each potential as one number.
    pub fn by_node(&self, problem: &Problem<'_>) -> Vec<f64> {
        let layers = problem.layers().zip(&self.levels);
        layers
            .flat_map(|(nodes, level)| {
                self.values[nodes].iter().map(move |value| value + level + self.height)
            })
            .collect()
    }

    /// The nearest to `wide`.
    pub fn from_wide(problem: &Problem<'_>, wide: &WidePotentials) -> Self {
        Self { values: wide.rounded()[..problem.nodes()].to_vec(), ..Self::zeros(problem) }
    }

    /// The cost of `link`, less what the levels account for.
    pub fn offset_cost(&self, link: &Link) -> f64 {
        let below = self.levels.get(link.layers.1).unwrap_or(&0.0);
        let (offset, rest) = two_sum(self.levels[link.layers.0], -below);
        (link.cost - offset) - rest
    }

    /// The value of its tail at which `link` is tight; `+inf` if its head carries nothing.
    pub fn onward(&self, link: &Link) -> f64 {
        self.offset_cost(link) - or_never(-self.values.get(link.head).unwrap_or(&0.0))
    }

    /// The reduced cost of `link`.
    pub fn reduced_cost(&self, link: &Link) -> f64 {
        self.onward(link) - self.values[link.tail]
    }

    /// The logarithm of the share of the mass that the arc of `link` would carry without its bounds.
    pub fn exponent(&self, link: &Link, epsilon: f64) -> f64 {
        let reduced_cost = self.reduced_cost(link);
        if reduced_cost.is_finite() { -reduced_cost / epsilon } else { f64::NEG_INFINITY }
    }

    /// What it carries within them, in the caller's units.
    pub fn bounded_flow(&self, problem: &Problem<'_>, link: &Link, epsilon: f64) -> f64 {
        let exponent = self.exponent(link, epsilon);
        // It is flushed to zero where the entries of any plan are.
        let is_flushed = exponent - self.log_unit < f64::LOWEST;
        link.clamp(if is_flushed { 0.0 } else { (problem.mass().ln() + exponent).exp() })
    }

    /// The plan of every leg.
    pub fn plans<'a>(&self, problem: &Problem<'a>, epsilon: f64) -> Vec<Plan<'a>> {
        let plans = problem.legs().iter().enumerate().map(|(number, leg)| {
            let flow = |link: &Link| self.bounded_flow(problem, link, epsilon);
            let bounded = leg.on_arcs(problem.bounded_arcs(number), flow);
            Plan::with_bounded(vec![self.gibbs(leg, epsilon)], self.unit(problem), bounded)
        });
        plans.collect()
    }

    /// The sum of each potential times its node's `weight`.
    pub fn weighted(&self, problem: &Problem<'_>, weights: &[f64]) -> f64 {
        let levels = problem.layers().zip(&self.levels);
        let shared = levels.map(|(nodes, level)| {
            (level + self.height) * sum::compensated(weights[nodes].iter().copied())
        });
        sum::compensated(shared.chain([sum::weighted(weights, &self.values)]))
    }

    /// The dual of the unregularised problem for a mass of 1, if no arc without a capacity has a
    /// negative reduced cost.
    pub fn bound(&self, problem: &Problem<'_>) -> f64 {
        let links = problem.links().iter().map(|link| {
            let reduced_cost = self.reduced_cost(link);
            let full = reduced_cost < 0.0 && link.capacity.is_finite();
            reduced_cost * if full { link.capacity } else { link.lower } / problem.mass()
        });
        sum::compensated(links.chain([self.weighted(problem, problem.net_supply())]))
    }

    /// The potential of each node's exit.
    pub fn by_layer(&self, problem: &Problem<'_>) -> Vec<Vec<f64>> {
        let layers = problem.parts().layers.iter().zip(&self.levels);
        layers
            .map(|(layer, level)| {
                let shared = level + self.height;
                self.values[layer.exits.clone()].iter().map(|value| value + shared).collect()
            })
            .collect()
    }

    /// How far each node's entry is above its exit, beyond the cost of the way through.
    pub fn tolls(&self, problem: &Problem<'_>) -> Vec<Vec<f64>> {
        let toll = |layer: &Layer, index: usize| {
            let of_exit = self.values[layer.exits.start + index];
            let toll = self.values[layer.entries.start + index] - of_exit - layer.charge(index);
            let rounding = 16.0 * f64::EPSILON * (of_exit.abs() + layer.charge(index).abs());
            if toll.is_finite() && (toll.abs() > rounding || is_whole(toll)) { toll } else { 0.0 }
        };
        let layers =
            problem.parts().layers.iter().map(|layer| match layer.entries == layer.exits {
                true => vec![0.0; layer.exits.len()],
                false => (0..layer.exits.len()).map(|index| toll(layer, index)).collect(),
            });
        layers.collect()
    }
}

/// The first finite value of the least size; zero if there is none.
fn nearest_zero(values: &[f64]) -> f64 {
    // Sizes are in the order of their bits, whose minimum is quicker to find.
    let least = values.iter().map(|value| value.abs().to_bits()).min();
    let nearest = values.iter().copied().find(|value| Some(value.abs().to_bits()) == least);
    nearest.filter(|value| value.is_finite()).unwrap_or(0.0)
}
