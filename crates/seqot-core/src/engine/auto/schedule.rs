//! Which epsilon to work at, to what residual, and with how exact a kernel.

use crate::Problem;
use crate::backend::{Precision, Scratch};
use crate::engine::potentials::Potentials;
use crate::engine::scale::drop_huge;
use crate::engine::scaling::Accuracy;

/// Stages that may pass without halving the residual before epsilon is raised.
const PATIENCE: u32 = 6;
/// Leaps that may pass without halving it. Each that lands doubles the reach of the next.
const MOST_LEAPS: u32 = 200;
const MOST_HEATINGS: u32 = 24;
const MOST_SHARPENINGS: u32 = 6;
/// The usual ratio of one epsilon to the next. Time is flat from 3 to 8.
const COOLING: f64 = 5.0;
/// A residual below this much a leg is rounding.
const NOISE: f64 = 1e-11;

pub(super) struct Schedule {
    epsilon: f64,
    first: f64,
    target: f64,
    tolerance: f64,
    /// The residual that ends a stage above the target.
    loose: f64,
    legs: f64,
    nodes: f64,
    /// How often the kernels proved too rough for the tolerance.
    sharpenings: u32,
    heatings: u32,
    /// The best residual at this epsilon, and the stages and leaps since it last halved.
    best: f64,
    waited: u32,
    leaps: u32,
}

impl Schedule {
    pub fn new(problem: &Problem<'_>, first: f64, target: f64, tolerance: f64) -> Self {
        let (legs, nodes) = (problem.legs().len() as f64, problem.nodes() as f64);
        let (epsilon, loose) = (first.max(target), 0.04 * legs.powf(0.75));
        Self {
            epsilon,
            first: epsilon,
            target,
            tolerance,
            loose,
            legs,
            nodes,
            sharpenings: 0,
            heatings: 0,
            best: f64::INFINITY,
            waited: 0,
            leaps: 0,
        }
    }

    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    /// The residual that ends this stage. The last leaves room for the error of its kernels.
    pub fn goal(&self) -> f64 {
        let strict = 0.9 * self.tolerance * 0.7_f64.powi(self.sharpenings as i32);
        // An imbalance that is left has further to travel at each later stage, so deep annealing
        // must converge more closely as it goes.
        let loose = self.loose * (6.0 * self.epsilon / self.first).clamp(3e-3, 1.0);
        if self.epsilon == self.target { strict } else { loose.max(strict) }
    }

    pub fn accuracy(&self) -> Accuracy {
        // Rounding to `f32` moves the residual by at most about this much a leg.
        let single = self.goal() > 2e-8 * self.legs && self.sharpenings == 0;
        // All that is left out may grow by this factor before it matters.
        let margin = 1e3 * 100_f64.powi(self.sharpenings as i32);
        let floor = self.goal().min(1e-4) / (margin * self.nodes);
        Accuracy {
            precision: if single { Precision::Single } else { Precision::Double },
            floor: Some(floor),
        }
    }

    /// Lowers epsilon, in equal ratios down to the target.
    pub fn cool(&mut self) {
        let remaining = self.epsilon.ln() - self.target.ln();
        // From the smooth first stage, one longer step is cheaper than a stage between.
        let direct = self.epsilon == self.first && remaining < 1.5 * COOLING.ln();
        let stages = if direct { 1.0 } else { (remaining / COOLING.ln()).ceil() };
        self.move_to(if stages > 1.0 {
            self.epsilon / (remaining / stages).exp()
        } else {
            self.target
        });
    }

    fn move_to(&mut self, epsilon: f64) {
        (self.epsilon, self.best, self.waited, self.leaps) = (epsilon, f64::INFINITY, 0, 0);
    }

    /// Makes the kernels more exact; `false` once that has been tried often enough.
    pub fn sharpen(&mut self) -> bool {
        self.sharpenings += 1;
        self.sharpenings <= MOST_SHARPENINGS
    }

    /// Counts a leap, and says whether leaps still seem to lead anywhere.
    pub fn may_leap(&mut self, residual: f64) -> bool {
        self.note(residual);
        self.leaps += 1;
        self.leaps <= MOST_LEAPS
    }

    fn note(&mut self, residual: f64) {
        if residual < 0.5 * self.best {
            (self.best, self.waited, self.leaps) = (residual, 0, 0);
        }
    }

    /// A stage ended with its potentials out of the kernels' reach. If that keeps happening, they
    /// have far to go in units of epsilon, and a larger one gets them there. `false` gives up.
    pub fn drifted(&mut self, residual: f64, blur: f64) -> bool {
        self.note(residual);
        self.waited += 1;
        self.waited <= PATIENCE << self.heatings.min(5) || self.stalled(residual, blur)
    }

    /// Whether stages keep drifting. Single nodes may then be far from their place, which an update
    /// in the log domain mends at once.
    pub fn is_crawling(&self) -> bool {
        self.waited % 4 == 3
    }

    /// A stage could not improve, where rounding of the potentials explains a residual of `blur`.
    /// `false` gives up.
    pub fn stalled(&mut self, residual: f64, blur: f64) -> bool {
        if residual > NOISE * self.legs + blur {
            return self.heat(residual);
        }
        // That is rounding, which no epsilon cures. The target is still the place to stop at.
        self.loose = self.loose.max(10.0 * residual);
        let warm = self.epsilon != self.target;
        self.cool();
        warm
    }

    fn heat(&mut self, residual: f64) -> bool {
        self.heatings += 1;
        // The warmer stages must now see the mass that was stuck.
        self.loose = self.loose.min(0.1 * residual).max(NOISE * self.legs);
        self.move_to((self.epsilon * 8_f64.powi(self.heatings.min(4) as i32)).min(1e300));
        self.heatings <= MOST_HEATINGS
    }
}

/// An epsilon at which a cold start converges in a few passes: a fraction of how much worse a
/// typical arc is than the best from the same node.
pub(super) fn first_epsilon(problem: &Problem<'_>, start: &Potentials, target: f64) -> f64 {
    // A stage this close to the target saves less than its kernels cost.
    smooth_epsilon(slacks(problem, start), target)
        .filter(|&first| first >= 2.0 * target)
        .unwrap_or(target)
}

/// As [`first_epsilon`] with no target; `None` where the arcs all seem to tie.
pub(in crate::engine) fn typical_epsilon(problem: &Problem<'_>, start: &Potentials) -> Option<f64> {
    let slacks = slacks(problem, start);
    let least = *slacks.iter().find(|&&slack| slack > 0.0)?;
    // All but the best arcs may stand for forbidden ones.
    let sources = problem.layer(0).map(|node| (start.values[node] + start.levels[0]).abs());
    let route = sources.filter(|cost| cost.is_normal()).reduce(f64::min).unwrap_or(1e10);
    smooth_epsilon(slacks, least / 2.0).filter(|first| first.is_normal() && *first < 1e15 * route)
}

/// The reduced costs of a sample of the arcs, in order.
fn slacks(problem: &Problem<'_>, start: &Potentials) -> Vec<f64> {
    let mut slacks = Vec::new();
    for leg in problem.legs().iter().step_by(problem.legs().len().div_ceil(4)) {
        let (gibbs, mut scratch) = (start.gibbs(leg, 1.0), Scratch::default());
        let gibbs = if gibbs.cost.is_transposed() { gibbs.transposed() } else { gibbs };
        for j in (0..gibbs.rows.len()).step_by(gibbs.rows.len().div_ceil(8)) {
            let row = gibbs.row(j, &mut scratch).1;
            let slack = |k: usize| {
                let (slack, size) =
                    (-row.exponent(k), row.costs[k].abs() + row.row.abs() + row.offset.abs());
                slack.is_finite().then_some(if slack > 1e-12 * size { slack } else { 0.0 })
            };
            slacks.extend((0..row.costs.len()).step_by(row.costs.len() / 32 + 1).filter_map(slack));
        }
    }
    slacks.sort_unstable_by(f64::total_cmp);
    slacks
}

/// Slacks up to `target` count as none.
fn smooth_epsilon(mut slacks: Vec<f64>, target: f64) -> Option<f64> {
    drop_huge(&mut slacks, target);
    // Each row's best arc has no slack, and in narrow layers those are most arcs.
    let best = slacks.partition_point(|&slack| slack <= target);
    slacks.get((best + slacks.len()) / 2).map(|typical| typical / 13.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cost;

    fn problem(cost: impl Fn(usize) -> f64) -> Problem<'static> {
        Problem::chain([Cost::row_major(20, 20, (0..400).map(cost).collect::<Vec<_>>()).unwrap()])
            .build()
            .unwrap()
    }

    #[test]
    fn cooling_lands_on_the_target_and_only_there_asks_for_the_tolerance() {
        let mut schedule = Schedule::new(&problem(|_| 0.0), 1.0, 1e-3, 1e-9);
        let mut stages = 0;
        while schedule.epsilon() != 1e-3 {
            assert!(schedule.goal() > 1e-5 && schedule.accuracy().precision == Precision::Single);
            schedule.cool();
            stages += 1;
        }
        assert_eq!(stages, 5);
        assert!(schedule.goal() < 1e-9 && schedule.accuracy().precision == Precision::Double);
    }

    #[test]
    fn drifting_without_progress_raises_epsilon_and_at_last_gives_up() {
        let mut schedule = Schedule::new(&problem(|_| 0.0), 1e-3, 1e-3, 1e-9);
        assert!((0..=PATIENCE).all(|_| schedule.drifted(1e-4, 0.0)));
        assert!(schedule.epsilon() > 1e-3 && schedule.goal() < 1e-4);
        assert!((0..MOST_HEATINGS * (PATIENCE << 6)).any(|_| !schedule.drifted(1e-4, 0.0)));
    }

    #[test]
    fn huge_costs_set_no_scale_even_as_a_majority() {
        let problem = problem(|at| if at % 7 < 2 { (at % 11) as f64 } else { 1e32 });
        let first = first_epsilon(&problem, &Potentials::zeros(&problem), 1e-4);
        assert!((1e-2..10.0).contains(&first), "{first}");
    }
}
