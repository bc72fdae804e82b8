//! The choice of a start for the simplex.

use std::cell::OnceCell;
use std::ops::ControlFlow::{self, Break, Continue};

use super::annealing::Annealing;
use super::coarse::Coarsening;
use super::simplex::Start;
use super::{cost_scaling, paths, primal_dual, rivals};
use crate::dual::c_transform;
use crate::dual::potentials::Potentials;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::inspect::Inspection;
use crate::{Error, Method, Settings, Solution};

/// Annealing is slow once more than one node in this many has a capacity or a surplus.
const FEW_NODE_RULES: usize = 8;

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
        let has_many_node_rules =
            FEW_NODE_RULES * engine.problem.node_links().len() >= engine.problem.nodes();
        if self.is_cold()
            && (annealing.is_none() || has_many_node_rules)
            && cost_scaling::suits(engine)
            && let Some(forest) = cost_scaling::start(engine, found, monitor)
        {
            return Ok(Continue(forest.into()));
        }
        if let Some(annealing) = &mut annealing
            && let Some(solution) = annealing.try_rounding(settings.goal, found, monitor)?
        {
            return Ok(Break(solution));
        }
        if self.is_cold()
            && let Some(coarsening) = self.coarsening()
            && let Some(start) = coarsening.start(engine, found, monitor)?
        {
            return Ok(self.after_groups(coarsening, start, monitor));
        }
        let Some(mut annealing) = annealing else {
            let is_smoothed = engine.problem.is_layered()
                && settings.warm_start.as_ref().is_some_and(|start| start.epsilon.is_some());
            let potentials = found.start.clone();
            return Ok(Continue(if is_smoothed {
                self.tightened(potentials)
            } else {
                potentials.into()
            }));
        };
        if self.is_cold() {
            // Annealing would break ties in the same way for every row, and all would list the same columns.
            if rivals::gap(&engine.problem, &found.start) == 0.0 {
                return Ok(Continue(self.tightened(found.start.clone())));
            }
            annealing.start_coarse(monitor)?;
        }
        Ok(match annealing.finish(monitor)? {
            Some(stopped) => Break(stopped),
            None => {
                let arcs = annealing.arcs_among_ties();
                Continue(Start { arcs, ..self.tightened(annealing.potentials) })
            }
        })
    }

    /// From the optimum between groups, a grid and an assignment have quicker ways than the simplex.
    fn after_groups(
        &self,
        coarsening: &Coarsening,
        start: Start,
        monitor: &mut Monitor<'_>,
    ) -> ControlFlow<Solution<'a>, Start> {
        let Self { engine, found, settings, .. } = *self;
        if settings.method == Method::Auto {
            let by_phases = primal_dual::solve(engine, found, &start, monitor);
            let by_paths =
                || paths::listed::solve(engine, found, (&start, coarsening.orders()), monitor);
            if let Some(solution) = by_phases.or_else(by_paths) {
                return Break(solution);
            }
        }
        Continue(
            cost_scaling::from_coarse(engine, found, &start, monitor).map_or(start, Start::from),
        )
    }

    /// A start from `potentials`, at which each node has a tight arc.
    fn tightened(&self, mut potentials: Potentials) -> Start {
        c_transform::tighten(self.engine, &mut potentials);
        // The simplex takes an infinite potential for a node that no flow can use.
        if !potentials.is_finite_like(&self.found.start) {
            potentials = self.found.start.clone();
        }
        potentials.into()
    }
}
