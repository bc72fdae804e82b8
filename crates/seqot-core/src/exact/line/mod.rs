//! One leg between points on a line, by sorting.
//!
//! A convex cost of the distance makes the sorted costs a Monge matrix:
//! `C[j, k] + C[j + 1, k + 1] <= C[j, k + 1] + C[j + 1, k]`. Then potentials that are tight on a
//! *staircase* from its first corner to its last leave no reduced cost negative (Hoffman, 1963).
//! Sending the mass in order uses only such a staircase, so the proof reads no other arc.

mod order;

use seqot_simd::Norm;

use super::residue::is_residue;
use crate::certify::{certificate, optimality};
use crate::cost::Distances;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::amounts::{Amount, Unit, with_amount};
use crate::settings::Goal;
use crate::wide::{is_whole, two_sum};
use crate::{Error, Method, Plan, Problem, Settings, Solution, SparseMatrix};

/// The share by which a cost may be off the convex function: the difference, which is squared, the
/// square, its root and the rate each round by half a digit.
const COST_ERROR: f64 = 2.5 * f64::EPSILON;
/// Potentials are sums of costs, and beyond this might overflow.
const LARGEST_COST: f64 = 1e300;
/// Below this mean distance or cost, squares that underflow might matter.
const SMALLEST_MEAN: f64 = 1e-130;
/// Sorting a point takes as long as reading this many costs.
const SORTING: usize = 20;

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
    let unit = Unit::of(problem);
    let staircase = with_amount!(unit, A => line.send_in_order::<A>(unit));
    let potentials = line.potentials(&staircase.steps);
    let solution = optimality::solution(engine, vec![staircase.flows], potentials, 0.0);
    let mean = solution.cost / problem.mass();
    let has_digits = mean == 0.0 || mean >= SMALLEST_MEAN * distances.rate.max(1.0);
    // The plan is optimal for the convex function, from which any plan's cost is that little apart.
    let gap = if line.has_exact_costs() { 0.0 } else { 2.0 * COST_ERROR * solution.cost };
    Ok(has_digits.then_some(Solution { lower_bound: Some(solution.cost - gap), ..solution }))
}

fn on_a_line<'p>(problem: &'p Problem<'_>) -> Option<&'p Distances> {
    let [leg] = problem.legs() else { return None };
    let is_convex = |norm| matches!(norm, Norm::Squared | Norm::Root | Norm::Absolute);
    let distances = leg.cost.points().filter(|_| problem.is_chain())?;
    (distances.dimensions() == 1 && is_convex(distances.norm)).then_some(distances)
}

/// The points of one end, from left to right.
struct Side {
    numbers: Vec<u32>,
    coordinates: Vec<f64>,
}

struct Line<'p, 'a> {
    problem: &'p Problem<'a>,
    distances: &'p Distances,
    sources: Side,
    sinks: Side,
}

/// A move along the staircase.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    NextSource,
    NextSink,
}

struct Staircase {
    steps: Vec<Step>,
    flows: SparseMatrix,
}

impl<'p, 'a> Line<'p, 'a> {
    fn sorted(engine: &'p Engine<'a, '_>, distances: &'p Distances) -> Self {
        let problem = &engine.problem;
        let side = |end: usize| {
            let given = [&distances.from, &distances.to][end].line();
            let numbers = order::ascending(given);
            Side { coordinates: numbers.iter().map(|&i| given[i as usize]).collect(), numbers }
        };
        let workers = engine.backend.workers();
        let threads = workers.share(SORTING * problem.nodes()).min(2);
        let mut sides = workers.map(threads, 2, side).into_iter();
        let [sources, sinks] = [(); 2].map(|()| sides.next().expect("there are two sides"));
        Self { problem, distances, sources, sinks }
    }

    /// The cost between the source and the sink at these places in the order.
    fn cost(&self, j: usize, k: usize) -> f64 {
        self.distances.on_line(self.sources.coordinates[j], self.sinks.coordinates[k])
    }

    fn largest_cost(&self) -> f64 {
        self.cost(0, self.sinks.numbers.len() - 1).max(self.cost(self.sources.numbers.len() - 1, 0))
    }

    /// Whether no cost is rounded. A root gives back exactly what was squared.
    fn has_exact_costs(&self) -> bool {
        let mut coordinates = self.sources.coordinates.iter().chain(&self.sinks.coordinates);
        is_whole(self.distances.rate)
            && is_whole(self.largest_cost())
            && coordinates.all(|&coordinate| is_whole(coordinate))
    }

    /// Each source sends to the first sinks that have room, in whole units of mass.
    fn send_in_order<A: Amount>(&self, unit: Unit) -> Staircase {
        let problem = self.problem;
        let leg = &problem.legs()[0];
        let (rows, columns) = leg.cost.shape();
        let net_supplies: Vec<A> = unit.net_supplies(problem);
        let gross = &problem.parts().gross;
        let source = |j: usize| self.sources.numbers[j] as usize;
        let sink = |k: usize| rows + self.sinks.numbers[k] as usize;
        let mut steps = Vec::with_capacity(rows + columns);
        let mut flows = Vec::with_capacity(rows + columns);
        let [mut j, mut k] = [0; 2];
        let mut unsent = net_supplies[source(j)];
        let mut room = -net_supplies[sink(k)];
        let mut before = 0.0;
        loop {
            let sent = unsent.min(room);
            if sent > A::ZERO {
                unsent -= sent;
                room -= sent;
                let flow = unit.mass(sent);
                let lighter_side = 2.0 * (problem.mass() - before).min(before);
                // The first test spares most arcs a look at their ends.
                let is_dropped = is_residue(problem, flow, lighter_side, f64::INFINITY)
                    && is_residue(
                        problem,
                        flow,
                        lighter_side,
                        gross[source(j)].min(gross[sink(k)]),
                    );
                if !is_dropped {
                    flows.push((source(j) as u32, self.sinks.numbers[k], flow));
                }
                before += flow;
            }
            if j + 1 < rows && (unsent <= A::ZERO || k + 1 == columns) {
                j += 1;
                unsent = net_supplies[source(j)];
                steps.push(Step::NextSource);
            } else if k + 1 < columns {
                k += 1;
                room = -net_supplies[sink(k)];
                steps.push(Step::NextSink);
            } else {
                break;
            }
        }
        let flows = flows.iter().map(|&(j, k, flow)| (j as usize, k as usize, flow));
        Staircase { steps, flows: SparseMatrix::summed((rows, columns), flows) }
    }

    /// The potentials that are tight along `steps`. They are zero half way, so that a point far off
    /// at one end takes no digits from the rest.
    fn potentials(&self, steps: &[Step]) -> Potentials {
        let middle = self.climb(&steps[..steps.len() / 2], [0.0; 2], |_, _| ());
        let mut potentials = Potentials::zeros(self.problem);
        self.climb(steps, middle.map(|term| -term), |node, f| potentials.values[node] = f);
        potentials
    }

    /// Tells `set` each node along `steps` and its potential, and returns that of the last sink.
    /// That and the `first` sink's are sums of two terms, so that no rounding adds up.
    fn climb(&self, steps: &[Step], first: [f64; 2], mut set: impl FnMut(usize, f64)) -> [f64; 2] {
        let plus = |[high, low]: [f64; 2], term: f64| {
            let (high, lost) = two_sum(high, term);
            [high, low + lost]
        };
        let rows = self.sources.numbers.len();
        let [mut j, mut k] = [0; 2];
        let mut of_sink = first;
        let mut of_source = plus(of_sink, self.cost(j, k));
        set(self.sources.numbers[j] as usize, of_source[0] + of_source[1]);
        set(rows + self.sinks.numbers[k] as usize, of_sink[0] + of_sink[1]);
        for step in steps {
            if *step == Step::NextSource {
                j += 1;
                of_source = plus(of_sink, self.cost(j, k));
                set(self.sources.numbers[j] as usize, of_source[0] + of_source[1]);
            } else {
                k += 1;
                of_sink = plus(of_source, -self.cost(j, k));
                set(rows + self.sinks.numbers[k] as usize, of_sink[0] + of_sink[1]);
            }
        }
        of_sink
    }
}
