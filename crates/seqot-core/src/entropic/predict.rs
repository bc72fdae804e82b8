//! Where the optimum will be at the next epsilon.

use std::hint::select_unpredictable;

use seqot_simd::Isa;

use crate::backend::{Gibbs, Scratch};
use crate::dual::mass_correction::MassCorrection;
use crate::dual::potentials::Potentials;
use crate::dual::rules::Rules;
use crate::dual::scaling::Scaling;
use crate::dual::{ground, log_domain};
use crate::problem::Role;
use crate::sum::{golden_share, in_strata};

/// Rows of a leg that its mass is estimated from.
const SAMPLE: usize = 8;
/// A true slope is a sum of logarithms of flows. Any beyond this comes from a node without flow.
const STEEPEST: f64 = 100.0;

#[derive(Default)]
pub struct Predictor {
    /// The optimum of the stage before the last, and its epsilon.
    earlier: Option<(Potentials, f64)>,
    /// The start without extrapolation, for when that overshoots.
    pub cautious: Option<Potentials>,
}

impl Predictor {
    /// Takes `scaling` from the end of one stage to the start of the next.
    pub fn move_to(&mut self, scaling: &mut Scaling<'_, '_>, epsilon: f64) {
        let problem = scaling.engine.problem.clone();
        let mut last = scaling.potentials();
        let before = scaling.epsilon;
        // A shift of all potentials changes no plan, but one left from a warm stage would cost digits.
        let shift = weighted_mean(
            problem.layer(0).map(|node| (scaling.flows.through(node), last.values[node])),
        );
        if problem.is_soft() || !problem.is_grounded() {
            last.values.iter_mut().for_each(|value| *value -= shift);
            last.height += if problem.is_soft() { shift } else { 0.0 };
        }
        let mut next = last.clone();
        // Each end keeps its mass if the part `epsilon * log(mass)` of its potential follows epsilon.
        let own = |node: usize| match (problem.net_supply()[node], problem.softness(node)) {
            (0.0, _) => 0.0,
            (net, None) => net.signum() * net.abs().ln(),
            (net, Some(weight)) => {
                let log_mass = scaling.flows.through(node).ln().max(-STEEPEST);
                net.signum() * log_mass * weight / (weight + before)
            }
        };
        next.values
            .iter_mut()
            .enumerate()
            .for_each(|(node, value)| *value += (epsilon - before) * own(node));
        // Near zero the rest is linear in epsilon.
        if let Some((earlier, warmer)) = self.earlier.take().filter(|_| epsilon < before) {
            self.cautious = Some(with_ties(scaling, &last, next.clone()));
            let slope = |node: usize| {
                (earlier.values[node] - last.values[node]) / (warmer - before) - own(node)
            };
            for nodes in problem.layers() {
                let live = nodes.filter(|&node| last.values[node].is_finite());
                let mean = weighted_mean(
                    live.clone().map(|node| (scaling.flows.through(node), slope(node))),
                );
                live.for_each(|node| {
                    next.values[node] +=
                        (epsilon - before) * (slope(node) - mean).clamp(-STEEPEST, STEEPEST)
                });
            }
        }
        let next = with_ties(scaling, &last, next);
        self.earlier = (epsilon < before).then_some((last, before));
        scaling.epsilon = epsilon;
        scaling.restart(next);
        normalise(scaling);
    }
}

/// `next`, with each link that is tied at `last` tied again, and no other across its kink.
fn with_ties(scaling: &Scaling<'_, '_>, last: &Potentials, mut next: Potentials) -> Potentials {
    let problem = &scaling.engine.problem;
    if problem.node_links().is_empty() {
        return next;
    }
    let epsilon = scaling.epsilon;
    let rules = Rules::at(problem, last, epsilon);
    let moved =
        |(next, last): (&f64, &f64)| if last.is_finite() { (next - last) / epsilon } else { 0.0 };
    let mut x: Vec<f64> = next.values.iter().zip(&last.values).map(moved).collect();
    // The ground follows the sources that lie on it.
    let grounded = rules.ties().filter(|link| link.role == Role::Spare);
    let rise = weighted_mean(grounded.map(|link| (scaling.flows.through(link.tail), x[link.tail])));
    x.iter_mut().for_each(|x| *x -= rise);
    rules.confine(&vec![0.0; x.len()], &mut x, true);
    for (node, value) in next.values.iter_mut().enumerate() {
        *value = last.values[node] + epsilon * x[node];
    }
    next
}

pub fn weighted_mean(terms: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (total, sum) = terms.fold((0.0, 0.0), |(total, sum), (weight, value)| {
        let [weight, term] = select_unpredictable(weight > 0.0, [weight, weight * value], [0.0; 2]);
        (total + weight, sum + term)
    });
    if total > 0.0 && sum.is_finite() { sum / total } else { 0.0 }
}

/// `count` places in `weights`, spread evenly over their running sum. One may come twice.
pub fn spaced(weights: &[f64], count: usize) -> impl Iterator<Item = usize> + '_ {
    in_strata(weights, count, |_| 0.5)
}

/// The same, but out of step with the lines of any grid.
pub fn scattered(weights: &[f64], count: usize) -> impl Iterator<Item = usize> + '_ {
    in_strata(weights, count, |i| golden_share(i + 1))
}

/// As [`normalise`], for potentials that know nothing of the masses yet.
pub fn normalise_cold(scaling: &mut Scaling<'_, '_>) {
    ground::anchor(&scaling.engine.problem, &mut scaling.base);
    normalise(scaling);
}

/// Makes the mass correction from a sample of each plan, which keeps its kernel in range.
pub fn normalise(scaling: &mut Scaling<'_, '_>) {
    let problem = scaling.engine.problem.clone();
    // Bounds can hold what two soft ends move far from what a rough correction would make their unit.
    if problem.has_bounded_arcs() && problem.fixed_mass() == 0.0 {
        return log_domain::measure_and_correct(
            &scaling.engine,
            &mut scaling.base,
            scaling.epsilon,
        );
    }
    let log_masses = scaling.engine.map_legs(|number, leg| {
        let gibbs = scaling.base.gibbs(leg, scaling.epsilon);
        let (gibbs, nodes) = if gibbs.cost.is_transposed() {
            (gibbs.transposed(), &leg.to)
        } else {
            (gibbs, &leg.from)
        };
        let weight = |node: usize| {
            if scaling.base.values[node].is_finite() {
                scaling.flows.through(node).max(1e-100)
            } else {
                0.0
            }
        };
        let estimate = log_mass(&gibbs, &nodes.clone().map(weight).collect::<Vec<_>>());
        // A leg that shows no arc is left as it is, unless its arcs are among the bounded ones.
        let has_bounds = problem.bounded_arcs(number).next().is_some();
        estimate.unwrap_or(if has_bounds { f64::NEG_INFINITY } else { 0.0 })
    });
    let solve = MassCorrection::solve_roughly;
    log_domain::correct_masses(&problem, &mut scaling.base, scaling.epsilon, log_masses, solve);
}

/// An estimate of `epsilon * log` of the sum of `gibbs`, whose rows are expected to follow `weights`.
fn log_mass(gibbs: &Gibbs<'_>, weights: &[f64]) -> Option<f64> {
    let isa = Isa::best();
    let total = weights.iter().sum::<f64>();
    let mut scratch = Scratch::default();
    let mut unused = vec![0.0; gibbs.columns.len()];
    let mut estimates: Vec<f64> = spaced(weights, SAMPLE.min(weights.len().div_ceil(8)))
        .map(|j| {
            let mut row = gibbs.row(j, &mut scratch).1;
            let own = row.row;
            let peak = isa.survey(row, &mut unused).peak;
            row.row = -peak;
            own + peak
                + gibbs.epsilon
                    * (isa.measure(row, &mut unused).0.max(1.0) * total / weights[j]).ln()
        })
        .filter(|estimate| estimate.is_finite())
        .collect();
    // The upper median: a dead end among the rows is off by any amount, but only downward.
    estimates.sort_unstable_by(f64::total_cmp);
    estimates.get(estimates.len() / 2).map(|estimate| estimate.max(-700.0 * gibbs.epsilon))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cost;

    #[test]
    fn samples_follow_the_weights() {
        assert_eq!(spaced(&[0.0, 3.0, 0.0, 1.0, 0.0], 4).collect::<Vec<_>>(), [1, 1, 1, 3]);
    }

    #[test]
    fn the_mass_of_a_constant_matrix_is_exact() {
        let gibbs = Gibbs::new(&Cost::row_major(30, 5, vec![2.0; 150]).unwrap(), 0.01);
        assert!(
            (log_mass(&gibbs, &[1.0; 30]).unwrap() - (0.01 * 150_f64.ln() - 2.0)).abs() < 1e-12
        );
    }
}
