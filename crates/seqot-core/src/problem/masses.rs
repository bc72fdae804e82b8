//! Checking the masses, and bringing their totals into line.

use std::collections::BTreeMap;

use super::bounds::Bound;
use super::{DOUBLE_ROUNDING, Slack};
use crate::wide::Wide;
use crate::{Error, Mass, sum};

/// Totals closer than this share are left as they are: scaling would only round them anew.
const LAST_DIGIT: f64 = 4.0 * f64::EPSILON;

/// Among cycles, a limit of this much, and of the following multiple of the mass, is meant as none.
const NO_LIMIT: f64 = 1e18;
const BEYOND_THE_MASS: f64 = 1e9;

/// The values of each kind, by layer.
#[derive(Clone, Debug, Default)]
pub(super) struct Masses {
    pub given: BTreeMap<(Mass, usize), Vec<f64>>,
    pub normalize: bool,
    /// The totals of the supply and the demand as given, once they have been normalised.
    pub scaled_from: Option<[f64; 2]>,
    pub surplus: bool,
    pub shortage: bool,
    /// Whether even whole numbers count as rounded.
    pub rounded: bool,
    pub softness: [Option<f64>; 2],
    /// What `settle` found: the slack of the masses, the share by which it changed them, and
    /// whether the supply covers the demand.
    pub slack: Slack,
    pub rescaling: f64,
    pub enough_supply: bool,
}

impl Masses {
    pub fn get(&self, mass: Mass, layer: usize) -> Option<&Vec<f64>> {
        self.given.get(&(mass, layer))
    }

    /// The layers that have this kind.
    pub fn layers(&self, mass: Mass) -> impl Iterator<Item = usize> + '_ {
        self.given.range((mass, 0)..=(mass, usize::MAX)).map(|(key, _)| key.1)
    }

    /// Fills in what was left out, checks the rest, and returns the mass that moves.
    pub fn settle(&mut self, sizes: &[usize], is_layered: bool) -> Result<f64, Error> {
        self.surplus |= self.shortage;
        for (mass, layer) in [(Mass::Supply, 0), (Mass::Demand, sizes.len() - 1)] {
            if self.layers(mass).next().is_none() {
                self.given.insert((mass, layer), vec![1.0 / sizes[layer] as f64; sizes[layer]]);
            }
        }
        self.check(sizes)?;
        let mut masses = self.given.iter().filter(|(key, _)| key.0 != Mass::Capacity);
        if !is_layered && masses.all(|(_, values)| values.iter().all(|&mass| mass == 0.0)) {
            // Flow can still go round. Any unit will do for its shares.
            self.enough_supply = true;
            return Ok(1.0);
        }
        let demand = self.total(Mass::Demand)?;
        let supply = self.total(Mass::Supply)?;
        self.slack = self.find_slack(demand.to_f64());
        let mut surplus = supply.clone();
        surplus -= &demand;
        let [supply, demand, surplus] = [supply, demand, surplus].map(|total| total.to_f64());
        self.scaled_from = self.normalize.then_some([supply, demand]);
        let equal = surplus.abs() <= self.slack.allowed * supply.max(demand);
        self.enough_supply = !self.surplus || surplus >= 0.0 || equal;
        let (mass, wanted) = match () {
            _ if self.normalize => (1.0, [1.0, 1.0]),
            _ if self.softness != [None; 2] => (supply, [supply, demand]),
            _ if self.surplus && (surplus > 0.0 || !equal) => (demand, [supply, demand]),
            _ if equal => (supply, [supply, supply]),
            _ => return Err(Error::TotalsDiffer { supply, demand }),
        };
        self.scale([supply, demand], wanted, mass);
        Ok(mass)
    }

    /// The total that must move, given the `mass`; `None` with two soft ends.
    pub fn fixed_total(&self, mass: f64) -> Option<f64> {
        match self.softness {
            [None, _] => Some(mass),
            [Some(_), None] => self.total(Mass::Demand).ok().map(|total| total.to_f64()),
            [Some(_), Some(_)] => None,
        }
    }

    /// More than any arc or node can carry, so that a limit of this much never binds. A limit
    /// beside normalised masses is refused however large it is, and so must stay.
    pub fn most_flow(&self, mass: f64) -> f64 {
        // The total was rounded, perhaps down.
        self.fixed_total(mass).filter(|_| !self.normalize).map_or(f64::INFINITY, f64::next_up)
    }

    /// As [`most_flow`](Self::most_flow) among cycles, round which flow may go up to any limit.
    pub fn most_circulation<'b>(
        &self,
        mass: f64,
        bounds: impl Iterator<Item = &'b Bound> + Clone,
    ) -> f64 {
        let of_nodes =
            self.layers(Mass::Capacity).flat_map(|layer| &self.given[&(Mass::Capacity, layer)]);
        let limits = of_nodes.copied().chain(bounds.clone().map(|bound| bound.3));
        let meant_as_none = NO_LIMIT.max(BEYOND_THE_MASS * mass);
        let (binding, mut huge): (Vec<f64>, Vec<f64>) =
            limits.partition(|&limit| limit < meant_as_none);
        // No arc of a basis carries more than the masses and the bounds that are kept.
        let mut most = mass + bounds.map(|bound| bound.2).chain(binding).sum::<f64>();
        huge.sort_unstable_by(f64::total_cmp);
        for limit in huge {
            most += if limit < 2.0 * most { limit } else { 0.0 };
        }
        if self.normalize { f64::INFINITY } else { meant_as_none.max(2.0 * most) }
    }

    /// What counts of a `supply`, given the total `demand`. With a surplus, twice that is as good as
    /// any more, which would only cost digits.
    pub fn usable(&self, supply: f64, demand: f64) -> f64 {
        if self.surplus { supply.min(2.0 * demand) } else { supply }
    }

    fn find_slack(&self, demand: f64) -> Slack {
        let of_vector = |(&(mass, _), values): (&(Mass, usize), &Vec<f64>)| match mass {
            Mass::Capacity => Slack::NONE,
            Mass::Supply if self.surplus => {
                // A supply beyond the whole demand is never spent, so its digits do not matter.
                let binding = values.iter().filter(|&&value| value <= demand);
                Slack::of(&binding.copied().collect::<Vec<_>>())
            }
            _ => Slack::of(values),
        };
        let slack = self.given.iter().map(of_vector).fold(Slack::NONE, Slack::or);
        // Dividing by the totals rounds whole numbers too.
        if self.normalize || self.rounded { slack.or(Slack::DOUBLE) } else { slack }
    }

    /// Scales the supply and the demand from their `totals` to those `wanted`, and each marginal that
    /// is meant to carry the whole `mass` to that.
    fn scale(&mut self, totals: [f64; 2], wanted: [f64; 2], mass: f64) {
        for (&(kind, _), values) in &mut self.given {
            let (total, wanted) = match kind {
                Mass::Supply => (totals[0], wanted[0]),
                Mass::Demand => (totals[1], wanted[1]),
                Mass::Marginal => (sum::compensated(values.iter().copied()), mass),
                Mass::Capacity => continue,
            };
            let change = (total - wanted).abs() / total.max(wanted);
            let meant = self.normalize || change <= self.slack.allowed;
            if meant && change > LAST_DIGIT && total > 0.0 {
                values.iter_mut().for_each(|value| *value = *value / total * wanted);
                self.rescaling = if self.normalize { 0.0 } else { self.rescaling.max(change) };
            }
        }
        // Totals that needed this show that each mass may be as far off.
        if self.rescaling > DOUBLE_ROUNDING {
            self.slack.evident = self.slack.allowed;
        }
    }

    fn total(&self, mass: Mass) -> Result<Wide, Error> {
        let mut total = Wide::default();
        self.layers(mass).for_each(|layer| total += &Wide::of_slice(&self.given[&(mass, layer)]));
        match total.to_f64() {
            rounded if rounded.is_normal() => Ok(total),
            // A supply that may stay unused is free to overflow.
            f64::INFINITY if self.surplus && mass == Mass::Supply => Ok(Wide::from(f64::MAX)),
            rounded => Err(Error::InvalidTotal { mass, total: rounded }),
        }
    }

    fn check(&self, sizes: &[usize]) -> Result<(), Error> {
        for (&(mass, layer), values) in &self.given {
            let &nodes = sizes.get(layer).ok_or_else(|| {
                let layers = sizes.len();
                Error::Malformed(format!("there is a {mass} for layer {layer} of {layers} layers"))
            })?;
            if values.len() != nodes {
                return Err(Error::MassCount { mass, layer, given: values.len(), nodes });
            }
            let most = if mass == Mass::Capacity { f64::INFINITY } else { f64::MAX };
            let valid = |value: f64| (value >= 0.0) & (value <= most);
            // Without an early end, the first loop runs in vector code.
            if !values.iter().fold(true, |all, &value| all & valid(value))
                && let Some(index) = values.iter().position(|&value| !valid(value))
            {
                return Err(Error::InvalidMass { mass, layer, index, value: values[index] });
            }
        }
        let refuse = |message: String| Err(Error::Unsupported(message));
        let limited = |layer: usize| {
            [Mass::Capacity, Mass::Marginal].map(|mass| self.get(mass, layer).is_some())
        };
        if let Some(layer) = (0..sizes.len()).find(|&layer| limited(layer) == [true; 2]) {
            return refuse(format!("layer {layer} has both a capacity and a marginal"));
        }
        if self.normalize && self.surplus {
            return refuse("normalising leaves no surplus; choose one of the two".into());
        }
        if self.surplus && self.softness != [None; 2] {
            return refuse("with soft ends the totals may differ already; drop the surplus".into());
        }
        let ends = [(Mass::Supply, Mass::Demand, 0), (Mass::Demand, Mass::Supply, sizes.len() - 1)];
        for ((mass, other, end), weight) in ends.into_iter().zip(self.softness) {
            let Some(weight) = weight else { continue };
            Error::unless_positive("the weight of a soft end", weight)?;
            let alone = self.get(other, end).is_none() && limited(end) == [false; 2];
            if !self.layers(mass).eq([end]) || !alone || self.layers(Mass::Marginal).count() > 0 {
                return refuse(format!(
                    "a soft {mass} must all be in layer {end}, which may have no other rule, \
                     and no layer may have a marginal"
                ));
            }
        }
        Ok(())
    }
}
