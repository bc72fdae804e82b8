//! The sizes of a problem's costs. Every method takes its scale from here.
//!
//! Costs like 1e32 stand for forbidden arcs. They are *prohibitive*: they set no scale, and the
//! rounding of a mass is no reason to pay one. An answer is still the optimum on the true costs.

use std::hint::select_unpredictable;

use crate::Problem;
use crate::backend::Scratch;
use crate::dual::potentials::Potentials;

/// Prohibitive costs lie beyond a jump by this factor in the sorted sizes.
const JUMP: f64 = 1e10;
/// A jump to less than this is more likely one from rounding errors to the true costs.
const LEAST_PROHIBITIVE: f64 = 1e6;
/// A reduced cost below this share of the terms that it is made of is rounding.
const TIGHT: f64 = 16.0 * f64::EPSILON;
/// The legs, the rows of each and the arcs of each row in a sample. Its median is good to a few percent.
const SAMPLE: [usize; 3] = [4, 8, 32];

/// An arc of the sample.
pub struct Sampled {
    pub cost: f64,
    /// Zero if rounding could explain it.
    pub reduced_cost: f64,
    /// How far it is from the cheapest of its row, which no potentials blur.
    pub above_cheapest: f64,
}

/// Evenly spread arcs between nodes with finite `potentials`, and the best of each row that they are in.
pub fn sample(problem: &Problem<'_>, potentials: &Potentials) -> Vec<Sampled> {
    let [legs, rows, arcs] = SAMPLE;
    let mut sampled = Vec::with_capacity(rows * (arcs + 1));
    for leg in problem.legs().iter().step_by(problem.legs().len().div_ceil(legs)) {
        let gibbs = potentials.reduced_costs(leg);
        let gibbs = if gibbs.cost.is_transposed() { gibbs.transposed() } else { gibbs };
        let mut scratch = Scratch::default();
        for j in (0..gibbs.rows.len()).step_by(gibbs.rows.len().div_ceil(rows)) {
            let row = gibbs.row(j, &mut scratch).1;
            let step = row.costs.len() / arcs + 1;
            let lower = |least: f64, &cost: &f64| if cost < least { cost } else { least };
            let least = row.costs.iter().fold(f64::INFINITY, lower);
            let cheapest = row.costs.iter().position(|&cost| cost == least);
            let arc = |k: usize| {
                let reduced = -row.exponent(k);
                let terms = row.costs[k].abs() + row.row.abs() + row.offset.abs();
                let is_rounding = reduced.is_finite() & (reduced.abs() <= TIGHT * terms);
                let reduced_cost = select_unpredictable(is_rounding, 0.0, reduced);
                Sampled { cost: row.costs[k], reduced_cost, above_cheapest: row.costs[k] - least }
            };
            sampled.extend((0..row.costs.len().div_ceil(step)).map(|at| arc(at * step)));
            sampled.extend(cheapest.filter(|k| k % step != 0).map(arc));
        }
    }
    sampled.retain(|arc| arc.reduced_cost.is_finite());
    sampled
}

/// A cost between the ordinary ones and the prohibitive; infinite if there seem to be none of those.
/// `highest` is the largest cost of each leg.
pub fn ceiling(problem: &Problem<'_>, highest: &[f64]) -> f64 {
    if highest.iter().all(|&cost| cost < LEAST_PROHIBITIVE) {
        return f64::INFINITY;
    }
    let sampled = sample(problem, &Potentials::zeros(problem));
    let costs = sampled.iter().map(|arc| arc.cost).chain(highest.iter().copied());
    // Beside free arcs alone, a cost is prohibitive if it would be so beside a cost of 1.
    let size = |cost: f64| if cost == 0.0 { 1.0 } else { cost.abs() };
    let sizes = sorted(costs.filter(|cost| cost.is_finite()).map(size));
    let jump = sizes.windows(2).find(|pair| pair[1] > (JUMP * pair[0]).max(LEAST_PROHIBITIVE));
    jump.map_or(f64::INFINITY, |pair| JUMP.sqrt() * pair[0])
}

/// The median of the reduced costs of a sample that are above `least` and not prohibitive.
pub fn typical_reduced_cost(
    problem: &Problem<'_>,
    potentials: &Potentials,
    [least, ceiling]: [f64; 2],
) -> Option<f64> {
    let reduced = sample(problem, potentials).into_iter().map(|arc| arc.reduced_cost);
    let reduced = reduced.chain(bounded_sample(problem, potentials));
    median(reduced.filter(|&cost| least < cost && cost < ceiling).collect())
}

/// The reduced costs of evenly spread arcs with bounds, which the costs of their legs leave out.
/// They are about as large a share of the sample as of all arcs.
fn bounded_sample(problem: &Problem<'_>, potentials: &Potentials) -> impl Iterator<Item = f64> {
    let [legs, rows, arcs] = SAMPLE;
    let step = problem.entries() / (legs.min(problem.legs().len()) * rows * arcs) + 1;
    let bounded = problem.links().iter().step_by(step).filter(|link| link.is_arc());
    bounded.map(|link| potentials.reduced_cost(link))
}

/// The median size of the costs of a sample that are neither zero nor prohibitive.
pub fn typical_cost(problem: &Problem<'_>, ceiling: f64) -> Option<f64> {
    let sizes = sample(problem, &Potentials::zeros(problem)).into_iter().map(|arc| arc.cost.abs());
    median(sizes.filter(|&size| 0.0 < size && size < ceiling).collect())
}

/// The median of the positive `sizes` below their first jump by the factor `jump`.
pub fn smallest_scale(sizes: impl Iterator<Item = f64>, jump: f64) -> Option<f64> {
    let mut sizes = sorted(sizes.filter(|&size| size > 0.0));
    if let Some(last) = sizes.windows(2).position(|pair| pair[1] > jump * pair[0]) {
        sizes.truncate(last + 1);
    }
    median(sizes)
}

fn sorted(sizes: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sizes: Vec<f64> = sizes.collect();
    sizes.sort_unstable_by(f64::total_cmp);
    sizes
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cost;

    fn problem(cost: impl Fn(usize) -> f64) -> Problem<'static> {
        let costs: Vec<f64> = (0..40_000).map(cost).collect();
        Problem::chain([Cost::row_major(200, 200, costs).unwrap()]).build().unwrap()
    }

    #[test]
    fn huge_costs_set_no_scale_even_as_a_majority() {
        let problem = problem(|at| if at % 97 < 2 { (at % 11) as f64 } else { 1e32 });
        let ceiling = ceiling(&problem, &[1e32]);
        assert!((1e3..1e20).contains(&ceiling), "{ceiling}");
        assert!(typical_cost(&problem, ceiling).unwrap() < 11.0);
    }

    #[test]
    fn rounding_errors_do_not_make_the_true_costs_prohibitive() {
        let problem = problem(|at| [1e-17, 2.0, f64::INFINITY][at % 3]);
        assert_eq!(ceiling(&problem, &[f64::INFINITY]), f64::INFINITY);
    }
}
