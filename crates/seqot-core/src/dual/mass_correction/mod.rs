//! The best shift of whole layers, from the total mass of each leg.
//!
//! All flow goes forward, so what crosses between two layers must be the net supply before them.
//! Shifting every later layer by the logarithm of the ratio makes it so. That removes the slowest
//! modes of a long network, and needs no pass. Shifts are in units of epsilon.

mod bounded;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;

use super::bounded::BoundedArcs;
use super::potentials::Potentials;
use super::stretches::{Stretch, parts, stretches};
use crate::problem::Role;
use crate::{Problem, sum};

/// A net supply below this share of the masses that it is the balance of may be rounding.
const CANCELLED: f64 = 1e-10;
/// Cuts that share a leg are swept until no shift is above rounding, or this often. A sweep reads
/// one number a leg, and what so many leave is on legs that carry little.
const MOST_SWEEPS: usize = 64;
const SETTLED: f64 = 1e-14;

/// Nodes of one layer that move together. The halves of a layer with a marginal are apart, and so
/// are parts of the network that no arc joins.
#[derive(Default)]
pub struct Group {
    pub nodes: Vec<Range<usize>>,
    /// Whether the correction undoes any shift of this group, so that a step need make none.
    pub absorbs_shifts: bool,
    /// The sum of its fixed masses.
    net_supply: f64,
    /// Whether a rule ties it to the ground.
    grounded: bool,
    /// The legs that cross between it and the next group of its part, and what they must carry.
    crossing: Vec<usize>,
    required: Required,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Required {
    #[default]
    Unknown,
    Logarithm(f64),
    /// What two soft ends agree to move.
    Total,
}

/// An end of the network: the logarithm of the mass that it wants to move, and how fast a shift
/// changes that. A fixed end has zero for both.
#[derive(Clone, Copy, Default)]
pub struct EndMass {
    pub log_total: f64,
    pub rate: f64,
}

impl EndMass {
    /// The same end with its price raised by `shift`.
    fn shifted(self, shift: f64) -> Self {
        Self { log_total: self.log_total - self.rate * shift, ..self }
    }

    /// Whether its weight is below epsilon, so that it keeps its potentials more nearly than its masses.
    pub fn is_limp(self) -> bool {
        self.rate > 1.0
    }
}

pub struct MassCorrection {
    /// In order of layer within each part.
    pub groups: Vec<Group>,
    parts: Vec<Range<usize>>,
    /// The groups of each leg's tails and heads.
    ends: Vec<[usize; 2]>,
    /// Whether a leg skips a group, and so crosses several cuts.
    has_skips: bool,
    /// The groups of the first and the last node that arcs reach.
    outermost: [usize; 2],
    /// The logarithm of each leg's mass, without its bounded arcs. The caller writes these, and
    /// `solve` corrects them.
    pub log_masses: Vec<f64>,
    /// How far that has lowered each of them.
    falls: Vec<f64>,
    scratch: bounded::Scratch,
    shifts: Vec<f64>,
    /// A further shift of all nodes, which only soft ends feel.
    height: f64,
    /// The whole shift of the first layer and of the last, and whether each is a limp end.
    end_shifts: [f64; 2],
    limp: [bool; 2],
    /// The logarithm of what two soft ends move; otherwise zero.
    pub log_total: f64,
}

impl MassCorrection {
    pub fn new(problem: &Problem<'_>) -> Self {
        let layers = &problem.parts().layers;
        let mut linked: Vec<bool> =
            layers.iter().map(|layer| layer.entries == layer.exits).collect();
        let through = problem.node_links().iter().filter(|link| link.role == Role::Through);
        through.for_each(|link| linked[link.layers.0] = true);
        let (stretches, ends) = stretches(problem, &linked);
        // Soft ends have one height, which joins all parts.
        let part_of = match problem.is_soft() {
            true => vec![0; stretches.len()],
            false => parts(stretches.len(), &ends),
        };
        let key = |stretch: usize| (part_of[stretch], stretches[stretch].position);
        let mut numbers: BTreeMap<_, usize> =
            (0..stretches.len()).map(|stretch| (key(stretch), 0)).collect();
        numbers.values_mut().zip(0..).for_each(|(slot, number)| *slot = number);

        let mut groups: Vec<Group> = numbers.iter().map(|_| Group::default()).collect();
        for (number, Stretch { position, indices }) in stretches.iter().enumerate() {
            let layer = &layers[position / 2];
            let nodes = |half: &Range<usize>| half.start + indices.start..half.start + indices.end;
            let group = &mut groups[numbers[&key(number)]];
            group
                .add(problem, nodes(if position % 2 == 0 { &layer.entries } else { &layer.exits }));
            if linked[position / 2] && layer.entries != layer.exits {
                group.add(problem, nodes(&layer.exits));
            }
        }
        let keys: Vec<_> = numbers.keys().collect();
        let parts = keys
            .chunk_by(|x, y| x.0 == y.0)
            .map(|part| numbers[part[0]]..numbers[part[0]] + part.len());
        let mut correction = Self {
            parts: parts.collect(),
            ends: ends.iter().map(|ends| ends.map(|stretch| numbers[&key(stretch)])).collect(),
            outermost: [0, groups.len() - 1],
            log_masses: vec![0.0; ends.len()],
            falls: vec![0.0; ends.len()],
            scratch: bounded::Scratch::default(),
            shifts: vec![0.0; groups.len()],
            has_skips: false,
            height: 0.0,
            end_shifts: [0.0; 2],
            limp: [false; 2],
            log_total: 0.0,
            groups,
        };
        correction.plan_cuts(problem);
        correction
    }

    fn plan_cuts(&mut self, problem: &Problem<'_>) {
        let mut skipped = vec![false; self.groups.len()];
        for (leg, &[from, to]) in self.ends.iter().enumerate() {
            self.groups[from..to].iter_mut().for_each(|group| group.crossing.push(leg));
            skipped[from..to].iter_mut().for_each(|skipped| *skipped |= skips([from, to]));
        }
        self.has_skips = skipped.contains(&true);
        for part in self.parts.clone() {
            let groups = &mut self.groups[part.clone()];
            let first_grounded =
                groups.iter().position(|group| group.grounded).unwrap_or(groups.len());
            let last_grounded =
                groups.iter().rposition(|group| group.grounded).unwrap_or(groups.len());
            let masses: f64 = groups.iter().map(|group| group.net_supply.abs()).sum();
            let whole = sum::compensated(groups.iter().map(|group| group.net_supply));
            let mut before = 0.0;
            for (place, group) in groups.iter_mut().enumerate() {
                before += group.net_supply;
                // The side of a cut without a ground has a known balance.
                let required = if place < first_grounded { before } else { before - whole };
                group.required = match () {
                    _ if group.crossing.is_empty() => Required::Unknown,
                    _ if problem.fixed_mass() == 0.0 => Required::Total,
                    _ if (first_grounded..last_grounded).contains(&place) => Required::Unknown,
                    _ if required <= CANCELLED * masses => Required::Unknown,
                    _ => Required::Logarithm(required.ln()),
                };
            }
            // A leg that skips a group couples the cuts, and sweeps then only approach the best shifts.
            let is_exact = |group: usize| {
                let cut = &self.groups[group];
                cut.crossing.is_empty() || (cut.required != Required::Unknown && !skipped[group])
            };
            let exact: Vec<bool> = part.clone().map(is_exact).collect();
            for (place, group) in self.groups[part].iter_mut().enumerate() {
                group.absorbs_shifts =
                    !group.grounded && exact[place.saturating_sub(1)] && exact[place];
            }
        }
    }

    /// The same without the cuts that share a leg and have a fixed mass. Sweeps leave an error
    /// there that depends on the moves, which would turn every Newton step astray.
    pub fn only_exact(mut self) -> Self {
        let ends = &self.ends;
        let is_shared = |group: &Group| group.crossing.iter().any(|&leg| skips(ends[leg]));
        for group in self.groups.iter_mut().filter(|group| is_shared(group)) {
            if group.required != Required::Total {
                group.required = Required::Unknown;
            }
        }
        self
    }

    /// Gives up the cut that `leg` crosses, so that no shift changes its plan.
    pub fn leave_alone(&mut self, leg: usize) {
        let [from, to] = self.ends[leg];
        self.groups[from].required = Required::Unknown;
        self.groups[to].absorbs_shifts = false;
    }

    /// Whether the correction would leave each leg's fit alone. `sides` says if a pass fits its
    /// tails (0) or its heads (1). All legs across that cut must be fitted alike, and cross no other.
    pub fn keeps_fits(&self, sides: &[Option<usize>]) -> Vec<bool> {
        let is_alike = |group: &Group| {
            group
                .crossing
                .iter()
                .all(|&leg| !skips(self.ends[leg]) && sides[leg] == sides[group.crossing[0]])
        };
        let alike: Vec<bool> = self.groups.iter().map(is_alike).collect();
        self.ends.iter().map(|&[from, _]| alike[from]).collect()
    }

    /// Finds the shifts for the `log_masses` and the `bounded` arcs as they stand.
    pub fn solve(&mut self, ends: [EndMass; 2], bounded: &BoundedArcs) {
        if bounded.is_empty() {
            self.unshift();
            for _ in 0..if self.has_skips { MOST_SWEEPS } else { 1 } {
                self.log_total = self.agreed_total(ends, |cut| (self.log_open(cut), 1.0));
                if self.sweep_cuts(|this, cut, required| this.log_open(cut) - required) <= SETTLED {
                    break;
                }
            }
        } else {
            self.balance_cuts(ends, bounded);
        }
        self.set_heights(ends);
    }

    fn unshift(&mut self) {
        self.shifts.fill(0.0);
        self.falls.fill(0.0);
    }

    /// The two ends after the shifts so far.
    fn shifted(&self, [supply, demand]: [EndMass; 2]) -> [EndMass; 2] {
        let [first, last] = self.outermost.map(|group| self.shifts[group]);
        [supply.shifted(first), demand.shifted(-last)]
    }

    /// Measures the shifts from the ground, and finds those of the ends.
    fn set_heights(&mut self, [supply, demand]: [EndMass; 2]) {
        for part in &self.parts {
            if let Some(grounded) = part.clone().find(|&group| self.groups[group].grounded) {
                let zero = self.shifts[grounded];
                self.shifts[part.clone()].iter_mut().for_each(|shift| *shift -= zero);
            }
        }
        // The height at which both ends want to move the same total.
        let [first, last] = self.outermost.map(|group| self.shifts[group]);
        let sent = supply.log_total - supply.rate * first;
        let taken = demand.log_total + demand.rate * last;
        self.height = finite_or_zero((sent - taken) / (supply.rate + demand.rate));
        // A limp end's shift is tiny, and as the sum of the two it would have no digits.
        let total = (demand.rate * sent + supply.rate * taken) / (supply.rate + demand.rate);
        self.limp = [supply.is_limp(), demand.is_limp()];
        self.end_shifts = [
            if self.limp[0] {
                (supply.log_total - total) / supply.rate
            } else {
                first + self.height
            },
            if self.limp[1] {
                (total - demand.log_total) / demand.rate
            } else {
                last + self.height
            },
        ]
        .map(finite_or_zero);
    }

    /// Shifts all beyond each cut in turn by its `excess`, given its group and the logarithm of what it
    /// must carry. Returns the largest of those.
    fn sweep_cuts(&mut self, mut excess: impl FnMut(&mut Self, usize, f64) -> f64) -> f64 {
        let mut largest = 0.0_f64;
        for part in 0..self.parts.len() {
            let mut shift = 0.0;
            for number in self.parts[part].clone() {
                self.shifts[number] += shift;
                let required = match self.groups[number].required {
                    Required::Unknown => continue,
                    Required::Logarithm(required) => required,
                    Required::Total => self.log_total,
                };
                let excess = excess(self, number, required);
                if excess.is_finite() {
                    for &leg in &self.groups[number].crossing {
                        self.log_masses[leg] -= excess;
                        self.falls[leg] += excess;
                    }
                    shift += excess;
                    largest = largest.max(excess.abs());
                }
            }
        }
        largest
    }

    /// The logarithm of what crosses after the group `cut` on arcs without bounds.
    fn log_open(&self, cut: usize) -> f64 {
        match self.groups[cut].crossing[..] {
            [leg] => self.log_masses[leg],
            ref legs => sum::log_sum_exp(legs.iter().map(|&leg| self.log_masses[leg]), 1.0),
        }
    }

    /// With two soft ends, the mean of what they want and what each cut carries, in logarithms.
    /// `of_cut` gives that, and how fast a shift changes it. Each weighs as much as it resists a shift,
    /// so an end weighs as many plain cuts as its weight is epsilons.
    fn agreed_total(&self, ends: [EndMass; 2], of_cut: impl Fn(usize) -> (f64, f64)) -> f64 {
        if ends.iter().any(|end| end.rate == 0.0) {
            return 0.0;
        }
        let cuts =
            (0..self.groups.len()).filter(|&cut| self.groups[cut].required == Required::Total);
        let terms =
            cuts.map(&of_cut).chain(self.shifted(ends).map(|end| (end.log_total, end.rate)));
        let weights: f64 = terms.clone().map(|(_, rate)| rate.recip()).sum();
        finite_or_zero(terms.map(|(value, rate)| rate.recip() / weights * value).sum())
    }

    /// Back to no shift.
    pub fn clear(&mut self) {
        self.shifts.fill(0.0);
        self.height = 0.0;
        self.end_shifts = [0.0; 2];
        self.limp = [false; 2];
        self.log_total = 0.0;
    }

    /// The logarithm of the factor that the shifts put on the plan of a leg.
    pub fn log_factor(&self, leg: usize) -> f64 {
        self.shifts[self.ends[leg][0]] - self.shifts[self.ends[leg][1]]
    }

    /// The whole shift of the first layer and of the last.
    pub fn end_shifts(&self) -> [f64; 2] {
        self.end_shifts
    }

    /// The sum of each fixed mass times its shift, which is their part of the dual.
    pub fn dual(&self) -> f64 {
        self.groups
            .iter()
            .zip(&self.shifts)
            .map(|(group, shift)| group.net_supply * (shift + self.height))
            .sum()
    }

    /// Makes the shifts, and counts flows in a unit that the total is 1 of.
    pub fn apply(&self, problem: &Problem<'_>, potentials: &mut Potentials, epsilon: f64) {
        // A limp end is measured from the ground, to keep the digits of its tiny prices.
        let ends = [0, problem.layers().len() - 1].into_iter().zip(self.end_shifts).zip(self.limp);
        let limp = ends.filter(|(_, limp)| *limp).map(|((layer, shift), _)| {
            let level = potentials.levels[layer] + potentials.height;
            let prices = potentials.values[problem.layer(layer)].iter();
            (layer, prices.map(|value| value + level + epsilon * shift).collect())
        });
        let limp: Vec<(usize, Vec<f64>)> = limp.collect();
        for (group, shift) in self.groups.iter().zip(&self.shifts) {
            let nodes = group.nodes.iter().cloned().flatten();
            nodes.for_each(|node| potentials.values[node] += epsilon * shift);
        }
        potentials.height += epsilon * self.height;
        potentials.log_unit += self.log_total;
        for (layer, prices) in limp {
            potentials.values[problem.layer(layer)].copy_from_slice(&prices);
            potentials.levels[layer] = -potentials.height;
        }
    }
}

impl Group {
    fn add(&mut self, problem: &Problem<'_>, nodes: Range<usize>) {
        let is_soft = |node: usize| problem.softness(node).is_some();
        let fixed = nodes.clone().filter(|&node| !is_soft(node));
        self.net_supply += sum::compensated(fixed.map(|node| problem.net_supply()[node]));
        self.grounded |= (problem.is_soft() && nodes.clone().any(is_soft))
            || problem.node_links_from(nodes.clone()).iter().any(|link| link.role == Role::Spare);
        self.nodes.push(nodes);
    }
}

/// Whether a leg between these groups passes over another, and so crosses several cuts.
fn skips([from, to]: [usize; 2]) -> bool {
    to > from + 1
}

fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}
