//! Sending mass in order along a line, and the potentials that are tight on the way.

use std::sync::OnceLock;

use super::order;
use crate::certify::optimality;
use crate::cost::Distances;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::exact::residue::is_residue;
use crate::presolve::amounts::{Amount, Unit};
use crate::wide::{is_whole, two_sum};
use crate::{Problem, Solution, SparseMatrix};

/// Sorting a point takes as long as reading this many costs, and so does the rest of its work.
const POINT_WORK: usize = 20;

/// The points of one end, from left to right.
struct Side {
    numbers: Vec<u32>,
    coordinates: Vec<f64>,
    masses: Vec<f64>,
}

pub struct Line<'p, 'a> {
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
    /// Past a corner that carries nothing.
    Both,
}

impl Step {
    /// Whether there is a corner between this step and the `next`.
    fn turns_by(self, next: Self) -> bool {
        self != next && self != Self::Both && next != Self::Both
    }
}

pub struct Staircase {
    steps: Vec<Step>,
    /// The source, sink and flow of each arc in use.
    flows: Vec<(u32, u32, f64)>,
}

/// A potential as the sum of two terms, so that no rounding adds up along the line.
type Pair = [f64; 2];

fn plus([high, low]: Pair, term: f64) -> Pair {
    let (high, lost) = two_sum(high, term);
    [high, low + lost]
}

/// `convert`, which is not called again for the same input twice running. Masses are often all equal.
fn remembering<X: Copy + PartialEq, Y: Copy>(convert: impl Fn(X) -> Y) -> impl FnMut(X) -> Y {
    let mut last: Option<(X, Y)> = None;
    move |input| match last {
        Some((known, output)) if known == input => output,
        _ => last.insert((input, convert(input))).1,
    }
}

/// The results of two pieces of work on the problem's points, side by side if that pays.
fn both<X: Send + Sync, Y: Send + Sync>(
    engine: &Engine<'_, '_>,
    first: impl Fn() -> X + Sync,
    second: impl Fn() -> Y + Sync,
) -> (X, Y) {
    let results = (OnceLock::new(), OnceLock::new());
    let workers = engine.backend.workers();
    let threads = workers.share(POINT_WORK * engine.problem.nodes()).min(2);
    workers.for_each(threads, 0..2, |task| match task {
        0 => _ = results.0.get_or_init(&first),
        _ => _ = results.1.get_or_init(&second),
    });
    results.0.into_inner().zip(results.1.into_inner()).expect("both tasks have run")
}

impl Side {
    fn sorted(coordinates: &[f64], amounts: &[f64]) -> Self {
        let numbers = order::ascending(coordinates);
        let masses = match amounts.iter().all(|&amount| amount == amounts[0]) {
            true => vec![amounts[0].abs(); amounts.len()],
            false => numbers.iter().map(|&i| amounts[i as usize].abs()).collect(),
        };
        Self {
            coordinates: numbers.iter().map(|&i| coordinates[i as usize]).collect(),
            masses,
            numbers,
        }
    }
}

impl<'p, 'a> Line<'p, 'a> {
    pub fn sorted(engine: &'p Engine<'a, '_>, distances: &'p Distances) -> Self {
        let problem = &engine.problem;
        let (supply, demand) = problem.parts().amounts.split_at(distances.from.len());
        let (sources, sinks) = both(
            engine,
            || Side::sorted(distances.from.line(), supply),
            || Side::sorted(distances.to.line(), demand),
        );
        Self { problem, distances, sources, sinks }
    }

    /// The cost between the source and the sink at these places in the order.
    #[inline(always)]
    fn cost(&self, j: usize, k: usize) -> f64 {
        self.distances.on_line(self.sources.coordinates[j], self.sinks.coordinates[k])
    }

    pub fn largest_cost(&self) -> f64 {
        self.cost(0, self.sinks.numbers.len() - 1).max(self.cost(self.sources.numbers.len() - 1, 0))
    }

    /// Whether no cost is rounded. A root gives back exactly what was squared.
    pub fn has_exact_costs(&self) -> bool {
        let mut coordinates = self.sources.coordinates.iter().chain(&self.sinks.coordinates);
        is_whole(self.distances.rate)
            && is_whole(self.largest_cost())
            && coordinates.all(|&coordinate| is_whole(coordinate))
    }

    /// Where all masses are the same, each source sends to the sink of its own rank.
    pub fn pair_in_order(&self) -> Staircase {
        let mass = self.sources.masses[0];
        let pairs = self.sources.numbers.iter().zip(&self.sinks.numbers);
        let flows: Vec<_> = pairs.map(|(&source, &sink)| (source, sink, mass)).collect();
        Staircase { steps: vec![Step::Both; flows.len() - 1], flows }
    }

    /// Each source sends to the first sinks that have room, in whole units of mass.
    pub fn send_in_order<A: Amount>(&self, unit: Unit) -> Staircase {
        let Self { problem, sources, sinks, .. } = self;
        let (rows, columns) = (sources.numbers.len(), sinks.numbers.len());
        let (taker, excess) = unit.correction(problem).unwrap_or((usize::MAX, A::ZERO));
        let excess_at = |node: usize| if node == taker { excess } else { A::ZERO };
        let mut of_supply = remembering(|mass| unit.count::<A>(mass));
        let mut of_demand = remembering(|mass| unit.count::<A>(mass));
        let mut mass_of = remembering(|amount: A| unit.mass(amount));
        let mut supply =
            |j: usize| of_supply(sources.masses[j]) - excess_at(sources.numbers[j] as usize);
        let mut demand =
            |k: usize| of_demand(sinks.masses[k]) + excess_at(rows + sinks.numbers[k] as usize);
        let mut steps = Vec::with_capacity(rows + columns);
        let mut flows = Vec::with_capacity(rows + columns);
        let [mut j, mut k] = [0; 2];
        let mut unsent = supply(j);
        let mut room = demand(k);
        let mass = problem.mass();
        let mut before = 0.0;
        loop {
            let sent = unsent.min(room);
            let mut carries = sent > A::ZERO;
            if carries {
                unsent -= sent;
                room -= sent;
                let flow = mass_of(sent);
                let lighter_side = 2.0 * if 2.0 * before < mass { before } else { mass - before };
                let throughput = sources.masses[j].min(sinks.masses[k]);
                carries = !is_residue(problem, flow, lighter_side, throughput);
                before += flow;
                if carries {
                    flows.push((sources.numbers[j], sinks.numbers[k], flow));
                }
            }
            let step = if unsent == room && j + 1 < rows && k + 1 < columns {
                j += 1;
                k += 1;
                unsent = supply(j);
                room = demand(k);
                Step::Both
            } else if j + 1 < rows && (unsent <= A::ZERO || k + 1 == columns) {
                j += 1;
                unsent = supply(j);
                Step::NextSource
            } else if k + 1 < columns {
                k += 1;
                room = demand(k);
                Step::NextSink
            } else {
                return Staircase { steps, flows };
            };
            match steps.last_mut() {
                Some(last) if !carries && last.turns_by(step) => *last = Step::Both,
                _ => steps.push(step),
            }
        }
    }

    /// The plan of `staircase`, measured on the true costs, and the potentials that prove it optimal.
    pub fn solution(&self, engine: &Engine<'a, '_>, staircase: &Staircase) -> Solution<'a> {
        let problem = self.problem;
        let measured = || {
            let flows = staircase.flows.iter().map(|&(j, k, flow)| (j as usize, k as usize, flow));
            let flows = SparseMatrix::sorted(problem.legs()[0].cost.shape(), flows);
            optimality::unpriced(engine, vec![flows], 0.0)
        };
        let prices = || {
            let potentials = self.potentials(&staircase.steps);
            (potentials.by_layer(problem), potentials.tolls(problem))
        };
        let (solution, (potentials, tolls)) = both(engine, measured, prices);
        Solution { potentials, tolls, ..solution }
    }

    /// The potentials that are tight along `steps`. They are zero half way, so that a point far off
    /// at one end takes no digits from the rest.
    fn potentials(&self, steps: &[Step]) -> Potentials {
        let middle = self.climb(&steps[..steps.len() / 2], [0.0; 2], |_, _| ());
        let mut potentials = Potentials::zeros(self.problem);
        let set = |node: usize, [high, low]: Pair| potentials.values[node] = high + low;
        self.climb(steps, middle.map(|term| -term), set);
        potentials
    }

    /// Tells `set` each node along `steps` and its potential, given that of the `first` sink.
    /// Returns that of the last sink.
    fn climb(&self, steps: &[Step], first: Pair, mut set: impl FnMut(usize, Pair)) -> Pair {
        let source = |j: usize| self.sources.numbers[j] as usize;
        let sink = |k: usize| self.sources.numbers.len() + self.sinks.numbers[k] as usize;
        let [mut j, mut k] = [0; 2];
        let mut of_sink = first;
        let mut of_source = plus(of_sink, self.cost(j, k));
        set(source(j), of_source);
        set(sink(k), of_sink);
        for &step in steps {
            j += usize::from(step != Step::NextSink);
            k += usize::from(step != Step::NextSource);
            match step {
                Step::NextSource => {}
                Step::NextSink => of_sink = plus(of_source, -self.cost(j, k)),
                Step::Both => of_sink = self.past_corner(j, k, of_source, of_sink),
            }
            if step != Step::NextSink {
                of_source = plus(of_sink, self.cost(j, k));
                set(source(j), of_source);
            }
            if step != Step::NextSource {
                set(sink(k), of_sink);
            }
        }
        of_sink
    }

    /// The potential of sink `k`, given those of the source and the sink before `j` and `k`.
    ///
    /// The staircase may turn either way round an empty corner, and any potential between those two
    /// is a proof as well. The nearest to the last is taken, so that a gap which no mass crosses adds
    /// nothing to the potentials beyond it.
    #[inline(always)]
    fn past_corner(&self, j: usize, k: usize, of_source: Pair, of_sink: Pair) -> Pair {
        if self.cost(j - 1, k) < self.cost(j - 1, k - 1) {
            plus(of_source, -self.cost(j - 1, k))
        } else if self.cost(j, k - 1) < self.cost(j, k) {
            plus(plus(of_sink, self.cost(j, k - 1)), -self.cost(j, k))
        } else {
            of_sink
        }
    }
}
