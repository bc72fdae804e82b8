//! When plans that use only tight arcs count as the exact optimum.
//!
//! If no reduced cost is below `-violation`, other plans can save at most that on each unit of
//! flow over each arc. The bound needs no sum of potentials, so huge ones cannot blur it.

use seqot_simd::{Floats, Isa};

use super::certificate::FEASIBLE;
use super::{bound, summary};
use crate::dual::potentials::Potentials;
use crate::dual::precision;
use crate::engine::Engine;
use crate::presolve::magnitudes::{self, Sampled};
use crate::wide::is_whole;
use crate::{Plan, Problem, Solution, SparseMatrix, StopReason};

/// The gap that counts as none, as a share of the sum of `|cost| * flow`.
const GAP: f64 = 5e-10;
/// The violation that counts as none, as a share of the smallest scale among the costs. A huge cost
/// that must be paid widens the gap above, and not this.
const VIOLATION: f64 = 1e-8;
/// In whatever unit, a saving of more than this is one that a user would see.
const LARGEST_VIOLATION: f64 = 1e-4;
/// Costs this many times apart are of different scales.
const SCALES_APART: f64 = 1e4;
/// The arcs in use that their scale is read from.
const SAMPLE: usize = 500;

/// The most flow, summed over all arcs and links, in which two feasible flows can differ.
pub(super) fn total_flow(problem: &Problem<'_>) -> f64 {
    if !problem.is_layered() {
        // In a basis no arc carries more than the mass and the bounds, and no more arcs are free than there are nodes.
        let bounds = problem
            .links()
            .iter()
            .map(|link| if link.capacity.is_finite() { link.capacity } else { link.lower });
        return (problem.mass() + bounds.sum::<f64>()) * (problem.nodes() + 1) as f64;
    }
    let legs_crossed = problem.layers().len() - 1;
    let links_crossed = if problem.links().is_empty() { 0 } else { problem.layers().len() + 2 };
    problem.mass() * (legs_crossed + links_crossed) as f64
}

/// What the tolerance is read from.
struct Sizes {
    /// The cost of each arc in use.
    used: Vec<f64>,
    sample: Vec<Sampled>,
    /// Costs from here up set no scale.
    ceiling: f64,
    /// The violation at which the gap would no longer count as none.
    by_gap: f64,
}

impl Sizes {
    fn of(
        problem: &Problem<'_>,
        flows: &[SparseMatrix],
        potentials: &Potentials,
        ceiling: f64,
    ) -> Self {
        let mut used = Vec::new();
        for (leg, flows) in problem.legs().iter().zip(flows) {
            used.extend(leg.cost().at_entries(flows));
        }
        let carried = flows.iter().flat_map(|flows| &flows.values);
        let size: f64 = carried.zip(&used).map(|(flow, cost)| cost.abs() * flow).sum();
        let sample = magnitudes::sample(problem, potentials);
        Self { used, sample, ceiling, by_gap: GAP * size / total_flow(problem) }
    }

    fn tolerance(&self, reading: Reading) -> f64 {
        let used = self.used.iter().step_by(self.used.len() / SAMPLE + 1);
        let of_costs = reading.scale(used.map(|cost| cost.abs())).unwrap_or(0.0);
        let ordinary = |size: f64| if size < self.ceiling { size } else { 0.0 };
        let reduced_costs = self.sample.iter().map(|arc| ordinary(arc.reduced_cost.abs()));
        let of_reduced_costs = reading.scale(reduced_costs).unwrap_or(0.0);
        // Costs far from zero may differ by little, which only their differences show.
        let differences = self.sample.iter().map(|arc| ordinary(arc.above_cheapest));
        let of_differences = reading.scale(differences).unwrap_or(f64::INFINITY);
        let scale = of_costs.min(of_reduced_costs).min(of_differences);
        (VIOLATION * scale).min(LARGEST_VIOLATION).min(self.by_gap)
    }
}

/// How a scale is read from sizes.
#[derive(Clone, Copy)]
enum Reading {
    /// The median of the smallest scale.
    Median,
    /// The least positive size, which no scale is below.
    Least,
}

impl Reading {
    fn scale(self, sizes: impl Iterator<Item = f64>) -> Option<f64> {
        match self {
            Self::Median => magnitudes::smallest_scale(sizes, SCALES_APART),
            Self::Least => {
                // Positive numbers are in the order of their bits, and less one a zero comes after them all.
                let least = sizes.map(|size| size.to_bits().wrapping_sub(1)).min()?;
                Some(f64::from_bits(least.wrapping_add(1))).filter(|&size| size > 0.0)
            }
        }
    }
}

/// The largest violation at which `flows` count as optimal. Costs from `ceiling` up set no scale.
pub fn tolerance(
    problem: &Problem<'_>,
    flows: &[SparseMatrix],
    potentials: &Potentials,
    ceiling: f64,
) -> f64 {
    Sizes::of(problem, flows, potentials, ceiling).tolerance(Reading::Median)
}

/// Whether `violation` is within the [`tolerance`]. Most are so far within it that nothing need be sorted.
pub fn tolerates(
    problem: &Problem<'_>,
    flows: &[SparseMatrix],
    potentials: &Potentials,
    ceiling: f64,
    violation: f64,
) -> bool {
    let sizes = Sizes::of(problem, flows, potentials, ceiling);
    violation <= sizes.tolerance(Reading::Least) || violation <= sizes.tolerance(Reading::Median)
}

/// `flows` as the optimum, given that no arc violates `potentials` by more than `violation`.
pub fn solution<'a>(
    engine: &Engine<'a, '_>,
    flows: Vec<SparseMatrix>,
    mut potentials: Potentials,
    violation: f64,
) -> Solution<'a> {
    let problem = &engine.problem;
    // Nodes that carry nothing still lack their prices.
    if !problem.links().is_empty() || potentials.values.iter().any(|f| f.is_infinite()) {
        bound::lower_bound(engine, &mut potentials);
    }
    summary::priced(unpriced(engine, flows, violation), &potentials)
}

/// `flows` as the optimum, if the c-transform of `potentials` in `f64` has the digits to prove it.
pub fn of_rounded<'a>(
    engine: &Engine<'a, '_>,
    flows: Vec<SparseMatrix>,
    mut potentials: Potentials,
    ceiling: f64,
) -> Option<Solution<'a>> {
    let problem = &engine.problem;
    let bound = problem.mass() * bound::lower_bound(engine, &mut potentials);
    let error = problem.mass() * precision::bound_error(problem, &potentials);
    let tolerance = tolerance(problem, &flows, &potentials, ceiling);
    let solution = summary::priced(unpriced(engine, flows, 0.0), &potentials);
    let gap = (solution.cost - bound).abs() + error;
    // Whole potentials leave a whole gap, so one below a half is none.
    let mut terms = potentials.values.iter().chain(&potentials.levels);
    let whole = problem.parts().slack.allowed == 0.0
        && solution.cost.fract() == 0.0
        && terms.all(|&term| is_whole(term));
    // A small mass may hide its own error in the gap, but not in the largest potential.
    let largest = Isa::best().magnitude(Floats::Double(&potentials.values));
    let proven = solution.is_solved()
        && gap <= tolerance * total_flow(problem)
        && f64::EPSILON * largest <= tolerance
        && (!whole || gap < 0.5);
    let lower_bound = Some(if whole { solution.cost } else { solution.cost - gap });
    proven.then_some(Solution { lower_bound, ..solution })
}

/// As [`solution`], for a caller that has finite potentials and adds them itself.
pub fn unpriced<'a>(
    engine: &Engine<'a, '_>,
    flows: Vec<SparseMatrix>,
    violation: f64,
) -> Solution<'a> {
    let solution = summary::unregularised(engine, flows.into_iter().map(Plan::arcs).collect());
    let feasible = solution.residual <= FEASIBLE;
    let lower_bound = Some(solution.cost - violation * total_flow(&engine.problem));
    Solution { lower_bound, ..solution }.judged(feasible, StopReason::Stalled)
}
