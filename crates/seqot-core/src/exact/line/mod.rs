//! One leg between points on a line, by sorting.
//!
//! A convex cost of the distance makes the sorted costs a Monge matrix:
//! `C[j, k] + C[j + 1, k + 1] <= C[j, k + 1] + C[j + 1, k]`. Then potentials that are tight on a
//! *staircase* from its first corner to its last leave no reduced cost negative.
//! Sending the mass in order uses only such a staircase, so the proof reads no other arc.

mod order;
mod staircase;

use seqot_simd::Norm;

use staircase::Line;

use crate::certify::certificate;
use crate::cost::Distances;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::amounts::{Unit, with_amount};
use crate::settings::Goal;
use crate::{Error, Method, Plan, Problem, Settings, Solution, SparseMatrix};

/// The share by which a cost may be off the convex function: the difference, which is squared, the
/// square, its root and the rate each round by half a digit.
const COST_ERROR: f64 = 2.5 * f64::EPSILON;
/// Potentials are sums of costs, and beyond this might overflow.
const LARGEST_COST: f64 = 1e300;
/// Below this mean distance or cost, squares that underflow might matter.
const SMALLEST_MEAN: f64 = 1e-130;

/// The optimum, unless the problem is of another kind or its costs leave the range of `f64`.
pub fn solve<'a>(
    engine: &Engine<'a, '_>,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Result<Option<Solution<'a>>, Error> {
    let problem = &engine.problem;
    let is_wanted =
        settings.method == Method::Auto && !matches!(settings.goal, Goal::Regularised { .. });
    let Some(distances) = on_a_line(problem).filter(|_| is_wanted) else { return Ok(None) };
    if let Some(start) = &settings.warm_start {
        // It is of no use here, but a faulty one is refused as it is anywhere.
        Potentials::warm(problem, start)?;
    }
    let line = Line::sorted(engine, distances);
    if line.largest_cost() > LARGEST_COST {
        return Ok(None);
    }
    if let Err(reason) = monitor.proceed(engine.passes(), 1.0, None) {
        let nothing = Plan::arcs(SparseMatrix::summed(problem.legs()[0].cost.shape(), []));
        // No distance is negative.
        let certificate =
            certificate::of_plans(engine, vec![nothing], &Potentials::zeros(problem), 0.0);
        return Ok(Some(certificate.stopped(reason)));
    }
    let staircase = if problem.has_equal_masses() {
        line.pair_in_order()
    } else {
        let unit = Unit::of(problem);
        with_amount!(unit, A => line.send_in_order::<A>(unit))
    };
    let solution = line.solution(engine, &staircase);
    let mean = solution.cost / problem.mass();
    let has_digits = mean == 0.0 || mean >= SMALLEST_MEAN * distances.rate.max(1.0);
    // The plan is optimal for the convex function, from which any plan's cost is that little apart.
    let gap = if line.has_exact_costs() { 0.0 } else { 2.0 * COST_ERROR * solution.cost };
    Ok(has_digits.then_some(Solution { lower_bound: Some(solution.cost - gap), ..solution }))
}

fn on_a_line<'p>(problem: &'p Problem<'_>) -> Option<&'p Distances> {
    let [leg] = problem.legs() else { return None };
    let is_convex = |norm| matches!(norm, Norm::Squared | Norm::Root | Norm::Absolute);
    let has_plain_masses = problem.is_chain() && problem.parts().exact_amounts.is_none();
    let distances = leg.cost.points().filter(|_| has_plain_masses)?;
    (distances.dimensions() == 1 && is_convex(distances.norm)).then_some(distances)
}
