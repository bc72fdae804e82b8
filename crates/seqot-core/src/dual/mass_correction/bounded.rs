//! The mass correction where arcs have bounds, so that a shift no longer scales all that crosses a cut.

use super::{EndMass, MOST_SWEEPS, MassCorrection, Required, finite_or_zero};
use crate::dual::bounded::BoundedArcs;
use crate::dual::piecewise::{self, Clamped, Side, SoftMass};

/// A shift below this is the rounding of a sum over many arcs, of which a tenth are free.
const SETTLED: f64 = 1e-13;

impl MassCorrection {
    /// As [`solve`](Self::solve), for masses that are only estimates. Where most flow is held, the
    /// best shift would magnify their errors, so this one falls short of it.
    pub fn solve_roughly(&mut self, ends: [EndMass; 2], bounded: &BoundedArcs) {
        if bounded.is_empty() {
            return self.solve(ends, bounded);
        }
        self.shifts.fill(0.0);
        self.falls.fill(0.0);
        self.scale_cuts(ends, bounded);
        self.set_heights(ends);
    }

    /// Gives each cut in turn the shift that raises the dual most.
    pub(super) fn balance_cuts(&mut self, ends: [EndMass; 2], bounded: &BoundedArcs) {
        if ends.iter().all(|end| end.rate > 0.0) {
            return self.balance_between_soft_ends(ends, bounded);
        }
        self.log_total = 0.0;
        for _ in 0..if self.has_skips { MOST_SWEEPS } else { 1 } {
            let largest = self.sweep_cuts(|this, cut, required| {
                piecewise::root(this.crossing(cut, bounded), Side::NONE, -required.exp())
            });
            if largest <= SETTLED {
                break;
            }
        }
    }

    /// The shift of one cut now changes what all must carry. Scaling all cuts at once settles that
    /// unless much is held, and balancing them one by one does unless the ends are limp. So they take turns.
    fn balance_between_soft_ends(&mut self, ends: [EndMass; 2], bounded: &BoundedArcs) {
        // How fast the logarithm of what the ends agree to move rises with the shift between them.
        let rate = (ends[0].rate.recip() + ends[1].rate.recip()).recip();
        let cuts = self.groups.iter().filter(|group| group.required == Required::Total).count();
        for _ in 0..if cuts > 1 { MOST_SWEEPS } else { 1 } {
            self.scale_cuts(ends, bounded);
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
        }
    }

    /// The logarithm of all that crosses after the group `cut`.
    pub(super) fn log_crossing(&mut self, cut: usize, bounded: &BoundedArcs) -> f64 {
        if bounded.is_empty() { self.log_open(cut) } else { self.crossing(cut, bounded).log_flow() }
    }

    fn crossing(&mut self, cut: usize, bounded: &BoundedArcs) -> Side<'_> {
        self.arcs.clear();
        for &leg in &self.groups[cut].crossing {
            let fall = self.falls[leg];
            let lowered = |arc: Clamped| Clamped { exponent: arc.exponent - fall, ..arc };
            self.arcs.extend(bounded.of_leg(leg).map(lowered));
        }
        Side::new(self.log_open(cut), &self.arcs)
    }
}
