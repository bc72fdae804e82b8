//! Checking the masses, and bringing their totals into line.

use std::collections::BTreeMap;

use crate::{Error, Mass, sum};

/// Totals that differ by no more than this share differ by rounding alone.
const ROUNDING: f64 = 1e-6;
/// Closer than this, they are left as they are, so that whole numbers stay whole.
const LAST_DIGIT: f64 = 4.0 * f64::EPSILON;

/// The values of each kind, by layer.
#[derive(Clone, Debug, Default)]
pub(super) struct Masses {
    pub given: BTreeMap<(Mass, usize), Vec<f64>>,
    pub normalize: bool,
    /// The totals of the supply and the demand as given, once they have been normalised.
    pub scaled_from: Option<[f64; 2]>,
    pub surplus: bool,
    pub softness: [Option<f64>; 2],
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
    pub fn settle(&mut self, sizes: &[usize]) -> Result<f64, Error> {
        for (mass, layer) in [(Mass::Supply, 0), (Mass::Demand, sizes.len() - 1)] {
            if self.layers(mass).next().is_none() {
                self.given.insert((mass, layer), vec![1.0 / sizes[layer] as f64; sizes[layer]]);
            }
        }
        self.check(sizes)?;
        let (supply, demand) = (self.total(Mass::Supply)?, self.total(Mass::Demand)?);
        self.scaled_from = self.normalize.then_some([supply, demand]);
        let close = |x: f64, y: f64| (x - y).abs() <= ROUNDING * x.max(y);
        let (mass, wanted) = match () {
            _ if self.normalize => (1.0, [1.0, 1.0]),
            _ if self.softness != [None; 2] => (supply, [supply, demand]),
            _ if self.surplus && (supply > demand || !close(supply, demand)) => {
                (demand, [supply, demand])
            }
            _ if close(supply, demand) => (supply, [supply, supply]),
            _ => return Err(Error::TotalsDiffer { supply, demand }),
        };
        for (&(kind, _), values) in &mut self.given {
            let (total, wanted) = match kind {
                Mass::Supply => (supply, wanted[0]),
                Mass::Demand => (demand, wanted[1]),
                Mass::Marginal => match sum::compensated(values.iter().copied()) {
                    total if total > 0.0 && (self.normalize || close(total, mass)) => (total, mass),
                    _ => continue,
                },
                Mass::Capacity => continue,
            };
            if (total - wanted).abs() > LAST_DIGIT * wanted {
                values.iter_mut().for_each(|value| *value = *value / total * wanted);
            }
        }
        Ok(mass)
    }

    fn total(&self, mass: Mass) -> Result<f64, Error> {
        let values = self.layers(mass).flat_map(|layer| &self.given[&(mass, layer)]);
        let total = sum::compensated(values.copied());
        if total.is_normal() { Ok(total) } else { Err(Error::InvalidTotal { mass, total }) }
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
            let valid = |value: f64| value >= 0.0 && (value.is_finite() || mass == Mass::Capacity);
            if let Some(index) = values.iter().position(|&value| !valid(value)) {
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
