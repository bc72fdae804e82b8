//! The choice of a start for the simplex.

use std::cell::OnceCell;
use std::ops::ControlFlow::{self, Break, Continue};

use super::annealing::Annealing;
use super::coarse::Coarsening;
use super::simplex::Start;
use crate::backend::Scratch;
use crate::certify::bound;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::inspect::Inspection;
use crate::{Error, Leg, Settings, Solution};

/// With this many best arcs, a row fills its part of the first list with ties.
const TIES: usize = 8;
/// The legs, and the rows of each, in which ties are counted.
const SAMPLE: [usize; 2] = [4, 7];

/// The starts that one problem allows.
pub struct Starts<'s, 'a, 'b> {
    engine: &'s Engine<'a, 'b>,
    found: &'s Inspection,
    settings: &'s Settings,
    coarsening: OnceCell<Option<Coarsening>>,
}

impl<'s, 'a, 'b> Starts<'s, 'a, 'b> {
    pub fn new(engine: &'s Engine<'a, 'b>, found: &'s Inspection, settings: &'s Settings) -> Self {
        Self { engine, found, settings, coarsening: OnceCell::new() }
    }

    pub fn is_cold(&self) -> bool {
        self.settings.warm_start.is_none()
    }

    pub fn has_groups(&self) -> bool {
        self.coarsening().is_some()
    }

    fn coarsening(&self) -> Option<&Coarsening> {
        self.coarsening.get_or_init(|| Coarsening::of(&self.engine.problem, self.found)).as_ref()
    }

    /// Where the simplex begins, unless the run ends here.
    pub fn best(
        &self,
        monitor: &mut Monitor<'_>,
    ) -> Result<ControlFlow<Solution<'a>, Start>, Error> {
        let Self { engine, found, settings, .. } = *self;
        let mut annealing = Annealing::new(engine, found, settings.warm_start.as_ref());
        if let Some(annealing) = &mut annealing
            && let Some(solution) = annealing.try_rounding(settings.goal, found, monitor)?
        {
            return Ok(Break(solution));
        }
        if self.is_cold()
            && let Some(coarsening) = self.coarsening()
            && let Some(start) = coarsening.start(engine, found, monitor)?
        {
            return Ok(Continue(start));
        }
        let Some(mut annealing) = annealing else {
            let is_smoothed =
                settings.warm_start.as_ref().is_some_and(|start| start.epsilon.is_some());
            let potentials = found.start.clone();
            return Ok(Continue(if is_smoothed {
                self.tightened(potentials)
            } else {
                potentials.into()
            }));
        };
        if self.is_cold() {
            if self.is_tied() {
                return Ok(Continue(self.tightened(found.start.clone())));
            }
            annealing.start_coarse(monitor)?;
        }
        Ok(match annealing.finish(monitor)? {
            Some(stopped) => Break(stopped),
            None => Continue(self.tightened(annealing.potentials)),
        })
    }

    /// Whether most rows have many best arcs. Annealing would break those ties in the same way for
    /// every row, and all would list the same few columns.
    fn is_tied(&self) -> bool {
        let [legs, rows] = SAMPLE;
        let all = self.engine.problem.legs();
        let tied_rows = |leg: &Leg<'_>| {
            let gibbs = self.found.start.reduced_costs(leg);
            let gibbs = if gibbs.cost.is_transposed() { gibbs.transposed() } else { gibbs };
            let mut scratch = Scratch::default();
            let is_tied = |i: &usize| {
                let row = gibbs.row(i * gibbs.rows.len() / rows, &mut scratch).1;
                (0..row.costs.len()).filter(|&k| row.exponent(k) == 0.0).count() >= TIES
            };
            (0..rows).filter(is_tied).count()
        };
        all.iter().step_by(all.len().div_ceil(legs)).all(|leg| 2 * tied_rows(leg) > rows)
    }

    /// A start from `potentials`, at which each node of a chain has a tight arc.
    fn tightened(&self, mut potentials: Potentials) -> Start {
        if self.engine.problem.is_chain() && potentials.values.iter().all(|f| f.is_finite()) {
            bound::tight_bound(self.engine, &mut potentials);
        }
        // The simplex takes an infinite potential for a node that no flow can use.
        let lost = |(f, start): (&f64, &f64)| f.is_finite() != start.is_finite();
        if potentials.values.iter().zip(&self.found.start.values).any(lost) {
            potentials = self.found.start.clone();
        }
        potentials.into()
    }
}
