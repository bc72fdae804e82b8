//! The flow and potentials between two phases, and their rounding for the next.

use std::ops::Range;

use super::phase::{self, DEAREST, EPSILON, Phase};
use crate::dual::potentials::Potentials;
use crate::exact::simplex::forest::Load;
use crate::wide::sort_key;
use crate::{Problem, StopReason};

/// Flows are whole numbers, in which all masses and bounds together are about this much.
const TOTAL_UNITS: f64 = (1_u64 << 52) as f64;
const UNLIMITED: i64 = 1 << 61;
/// The reduced costs that the first error is read from.
const SAMPLE: usize = 1000;
/// A reduced cost below this share of the cost is rounding.
const TIGHT: f64 = 1e-12;
/// From a typical cost in this range, neither the last error nor a potential leaves that of `f64`.
const SAFE_COSTS: Range<f64> = 1e-290..1e290;

#[derive(Clone, Copy)]
pub struct Arc {
    pub tail: u32,
    pub head: u32,
    /// As in the simplex: the links are numbered first, then the legs.
    pub origin: u32,
    cost: f64,
    /// Both above the lower bound.
    pub capacity: i64,
    pub flow: i64,
}

/// The nodes are the problem's and then the ground.
pub struct Network {
    pub arcs: Vec<Arc>,
    excess: Vec<i64>,
    pub potentials: Vec<f64>,
    /// Arcs that cost this much are left out.
    ceiling: f64,
}

impl Arc {
    pub fn reduced_cost(&self, potentials: &[f64]) -> f64 {
        self.cost - (potentials[self.tail as usize] - potentials[self.head as usize])
    }

    /// Whether a phase has it the other way round.
    fn is_turned(&self) -> bool {
        self.head < self.tail
    }

    /// Its lower end, and its higher.
    fn pair(&self) -> u64 {
        u64::from(self.tail.min(self.head)) << 32 | u64::from(self.tail.max(self.head))
    }

    pub fn load(&self) -> Load {
        match self.flow {
            0 => Load::Empty,
            flow if flow == self.capacity => Load::Full,
            _ => Load::Free,
        }
    }
}

impl Network {
    /// With only the lower bounds sent, and without the nodes that can carry nothing.
    /// It has the links, and no arcs of legs yet.
    pub fn new(problem: &Problem<'_>, start: &Potentials, ceiling: f64) -> Self {
        let potentials: Vec<f64> = start.by_node(problem).into_iter().chain([0.0]).collect();
        let amounts = &problem.parts().amounts;
        let bounds = problem.links().iter().flat_map(|link| [link.lower, link.capacity]);
        let total: f64 = amounts
            .iter()
            .copied()
            .chain(bounds)
            .map(f64::abs)
            .filter(|size| size.is_finite())
            .sum();
        // A power of two keeps whole numbers whole.
        let scale = (TOTAL_UNITS / total).log2().floor().clamp(-1000.0, 1000.0).exp2();
        let units = |mass: f64| ((mass * scale) as i64).min(UNLIMITED);
        let mut excess: Vec<i64> = amounts.iter().map(|&amount| units(amount)).collect();
        excess.push(-excess.iter().sum::<i64>());

        let arcs = Vec::with_capacity(problem.links().len());
        let mut network = Self { arcs, excess, potentials, ceiling };
        for (origin, link) in problem.links().iter().enumerate() {
            let lower = units(link.lower);
            network.excess[link.tail] -= lower;
            network.excess[link.head] += lower;
            let capacity =
                if link.capacity.is_finite() { units(link.capacity) - lower } else { UNLIMITED };
            network.add([link.tail, link.head], origin, link.cost, capacity);
        }
        network
    }

    fn add(&mut self, ends: [usize; 2], origin: usize, cost: f64, capacity: i64) {
        let is_live = ends.iter().all(|&end| self.potentials[end].is_finite());
        if is_live && capacity > 0 && cost < self.ceiling {
            let [tail, head] = ends.map(|end| end as u32);
            self.arcs.push(Arc { tail, head, origin: origin as u32, cost, capacity, flow: 0 });
        }
    }

    /// Adds every arc of every leg.
    pub fn list_all(&mut self, problem: &Problem<'_>) {
        self.arcs.reserve(problem.entries());
        let mut scratch = Vec::new();
        for (leg, origin) in problem.legs().iter().zip(problem.links().len()..) {
            for (j, tail) in leg.from.clone().enumerate() {
                let row = leg.cost.row(j, &mut scratch);
                row.iter().for_each(|(k, cost)| {
                    self.add([tail, leg.to.start + k], origin, cost, UNLIMITED)
                });
            }
        }
        self.bundle();
    }

    /// Puts the arcs between two nodes together, in the order in which flow from the lower one takes them.
    fn bundle(&mut self) {
        self.arcs.sort_unstable_by_key(Arc::pair);
        let place = |arc: &Arc| {
            let cost = if arc.is_turned() { -arc.cost } else { arc.cost };
            (sort_key(cost), !arc.is_turned())
        };
        let bundles = self.arcs.chunk_by_mut(|x, y| x.pair() == y.pair());
        bundles.for_each(|bundle| bundle.sort_unstable_by_key(place));
    }

    /// Adds those of some `arcs` of the only leg that it lacks, given as row, column and cost.
    pub fn list(&mut self, problem: &Problem<'_>, arcs: &[(usize, usize, f64)]) {
        let (leg, origin) = (&problem.legs()[0], problem.links().len());
        for &(j, k, cost) in arcs {
            self.add([leg.from.start + j, leg.to.start + k], origin, cost, UNLIMITED);
        }
        // The sort is stable, so the copy that has a flow stays.
        self.arcs.sort_by_key(|arc| (arc.tail, arc.head, arc.origin));
        self.arcs.dedup_by_key(|arc| (arc.tail, arc.head, arc.origin));
    }

    pub fn reduced_cost(&self, arc: &Arc) -> f64 {
        arc.reduced_cost(&self.potentials)
    }

    pub fn typical_reduced_cost(&self) -> Option<f64> {
        // An odd step, since nodes often have the same even number of arcs.
        let sample = self.arcs.iter().step_by((self.arcs.len() / SAMPLE) | 1);
        let slack = sample.filter(|arc| self.reduced_cost(arc).abs() > TIGHT * arc.cost.abs());
        let sizes = slack.map(|arc| (1.0, self.reduced_cost(arc).abs()));
        Some(crate::sum::quantile(sizes, 0.5)).filter(|size| SAFE_COSTS.contains(size))
    }

    /// An arc without a capacity cannot be filled, so its tail is lowered until it is within `error` of tight.
    fn lower_tails(&mut self, error: f64) {
        // Without cycles the first sweep suffices, since the arcs are in order of tail.
        const MOST_SWEEPS: usize = 30;
        for _ in 0..MOST_SWEEPS {
            let mut has_changed = false;
            for arc in self.arcs.iter().rev().filter(|arc| arc.capacity == UNLIMITED) {
                let most = arc.cost + self.potentials[arc.head as usize] + error;
                let potential = &mut self.potentials[arc.tail as usize];
                has_changed |= *potential > most;
                *potential = potential.min(most);
            }
            if !has_changed {
                return;
            }
        }
    }

    /// One phase on the arcs within `reach` of tight. Returns whether it came to its end.
    pub fn refine(
        &mut self,
        error: f64,
        reach: f64,
        most_searches: usize,
        report: impl FnMut() -> Result<(), StopReason>,
    ) -> Result<bool, StopReason> {
        self.lower_tails(error);
        let unit = error / f64::from(EPSILON);
        let mut places = Vec::with_capacity(self.arcs.len());
        let mut rounded = Vec::with_capacity(self.arcs.len());
        for at in 0..self.arcs.len() {
            let reduced_cost = self.reduced_cost(&self.arcs[at]);
            let arc = &mut self.arcs[at];
            let before = arc.flow;
            if reduced_cost > error {
                arc.flow = 0;
            } else if reduced_cost < -error && arc.capacity < UNLIMITED {
                arc.flow = arc.capacity;
            }
            if arc.flow == before && reduced_cost.abs() > reach && arc.load() != Load::Free {
                continue;
            }
            self.excess[arc.tail as usize] -= arc.flow - before;
            self.excess[arc.head as usize] += arc.flow - before;
            // An arc that gains by less than the error is taken to be tight.
            let least = if arc.flow < arc.capacity { 0 } else { -DEAREST };
            let most = if arc.flow > 0 { 0 } else { DEAREST };
            let cost = ((reduced_cost / unit) as i32).clamp(least, most);
            let Arc { tail, head, flow, .. } = *arc;
            let room = arc.capacity - flow;
            rounded.push(match arc.is_turned() {
                false => phase::Arc { tail, head, cost, room, flow },
                true => phase::Arc { tail: head, head: tail, cost: -cost, room: flow, flow: room },
            });
            places.push(at as u32);
        }
        let mut phase = Phase::new(&rounded, &mut self.excess);
        let has_ended = phase.run(most_searches, report)?;
        phase.for_each_flow(|number, flow| {
            let arc = &mut self.arcs[places[number] as usize];
            arc.flow = if arc.is_turned() { arc.capacity - flow } else { flow };
        });
        // Only differences count, and those from the ground stay small.
        let of_ground = phase.potentials[self.potentials.len() - 1];
        for (potential, rise) in self.potentials.iter_mut().zip(phase.potentials) {
            *potential += unit * f64::from(rise - of_ground);
        }
        Ok(has_ended)
    }
}
