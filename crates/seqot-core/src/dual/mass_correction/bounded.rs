//! The mass correction where arcs have bounds, so that a shift no longer scales all that crosses a cut.

use super::{EndMass, MOST_SWEEPS, MassCorrection, Required, finite_or_zero};
use crate::dual::bounded::BoundedArcs;
use crate::dual::piecewise::{self, Clamped, Side, SoftMass};

/// A shift below this is the rounding of a sum over many arcs, of which a hundredth are free.
const SETTLED: f64 = 1e-12;
/// A cut is taken to have at least this share of its flow free, which limits its step.
const LEAST_FREE: f64 = 1e-3;
/// A longer shift is no start for the next search: going there and back would cost digits.
const LONGEST_KEPT: f64 = 100.0;

#[derive(Default)]
pub struct Scratch {
    /// The bounded arcs of one cut.
    arcs: Vec<Clamped>,
    /// For the cut after each group, the logarithm of what it carries and how fast a shift changes that.
    cuts: Vec<(f64, f64)>,
    last_shifts: Vec<f64>,
}

impl MassCorrection {
    /// As [`solve`](Self::solve), for masses that are only estimates. Where most flow is held, the
    /// best shift would magnify their errors, so this one falls short of it.
    pub fn solve_roughly(&mut self, ends: [EndMass; 2], bounded: &BoundedArcs) {
        if bounded.is_empty() {
            return self.solve(ends, bounded);
        }
        self.unshift();
        self.scale_cuts(ends, bounded, 1.0);
        self.set_heights(ends);
    }

    /// Gives each cut in turn the shift that raises the dual most.
    pub(super) fn balance_cuts(&mut self, ends: [EndMass; 2], bounded: &BoundedArcs) {
        self.begin_at_last_shifts();
        if ends.iter().all(|end| end.rate > 0.0) {
            return self.balance_between_soft_ends(ends, bounded);
        }
        for _ in 0..if self.has_skips { MOST_SWEEPS } else { 1 } {
            let largest = self.sweep_cuts(|this, cut, required| {
                piecewise::root(this.crossing(cut, bounded), Side::NONE, -required.exp())
            });
            if largest <= SETTLED {
                break;
            }
        }
    }

    /// From there, few kinks are left to pass.
    fn begin_at_last_shifts(&mut self) {
        self.scratch.last_shifts.clone_from(&self.shifts);
        self.unshift();
        self.sweep_cuts(|this, cut, _| {
            let shift = this.scratch.last_shifts[cut + 1] - this.scratch.last_shifts[cut];
            if shift.abs() <= LONGEST_KEPT { shift } else { 0.0 }
        });
    }

    /// The shift of one cut now changes what all must carry. So a step of all at once takes turns
    /// with a sweep of them one by one, which mends what the step did wrong at kinks.
    fn balance_between_soft_ends(&mut self, ends: [EndMass; 2], bounded: &BoundedArcs) {
        // How fast the logarithm of what the ends agree to move rises with the shift between them.
        let rate = (ends[0].rate.recip() + ends[1].rate.recip()).recip();
        let cuts = self.groups.iter().filter(|group| group.required == Required::Total).count();
        let mut least_free = 1.0;
        let mut best = f64::INFINITY;
        for _ in 0..if cuts > 1 { MOST_SWEEPS } else { 1 } {
            self.scale_cuts(ends, bounded, least_free);
            let wanted = self.shifted(ends).map(|end| rate / end.rate * end.log_total);
            self.log_total = finite_or_zero(wanted[0] + wanted[1]);
            let largest = self.sweep_cuts(|this, cut, log_mass| {
                let soft = SoftMass { log_mass, rate, log_joining: f64::NEG_INFINITY };
                let excess = finite_or_zero(-soft.growth_of(this.crossing(cut, bounded)));
                this.log_total += rate * excess;
                excess
            });
            if largest * rate.max(1.0) <= SETTLED {
                break;
            }
            // The short step is safe, and the long one is taken while it helps.
            least_free = if largest < best { LEAST_FREE } else { 1.0 };
            best = best.min(largest);
        }
    }

    /// Newton's step on the logarithm of what each cut carries, as if at least `least_free` of that
    /// were free. With 1 it falls short, and always raises the dual.
    fn scale_cuts(&mut self, ends: [EndMass; 2], bounded: &BoundedArcs, least_free: f64) {
        let measure = |this: &mut Self, cut: usize| {
            let (log_flow, free) = this.crossing(cut, bounded).log_flow_and_free_share();
            (log_flow, free.max(least_free))
        };
        self.scratch.cuts.clear();
        for cut in 0..self.groups.len() {
            let measured = measure(self, cut);
            self.scratch.cuts.push(measured);
        }
        self.log_total = self.agreed_total(ends, |cut| self.scratch.cuts[cut]);
        self.sweep_cuts(|this, cut, required| {
            // A leg that skips a group has changed with the cuts before.
            let (log_flow, free) =
                if this.has_skips { measure(this, cut) } else { this.scratch.cuts[cut] };
            (log_flow - required) / free
        });
    }

    fn crossing(&mut self, cut: usize, bounded: &BoundedArcs) -> Side<'_> {
        self.scratch.arcs.clear();
        for &leg in &self.groups[cut].crossing {
            let fall = self.falls[leg];
            let lowered = |arc: Clamped| Clamped { exponent: arc.exponent - fall, ..arc };
            self.scratch.arcs.extend(bounded.of_leg(leg).map(lowered));
        }
        Side::new(self.log_open(cut), &self.scratch.arcs)
    }
}
