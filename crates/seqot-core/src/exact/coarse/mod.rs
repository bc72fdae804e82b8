//! A start for one leg, from the exact optimum between small groups of its nodes.
//!
//! One epsilon cannot suit both a tight cluster and an outlier, but groups follow the data at every
//! scale. The coarse problem is solved like any other, and so may have a coarser one. The arcs between
//! the groups that its plan joins can carry all of the mass, and are the first that the simplex gets
//! (Schmitzer, 2016).

mod groups;
mod tightness;

use groups::{Groups, LARGEST};

use super::simplex::Start;
use crate::cost::{Distances, Grid};
use crate::dual::potentials::Potentials;
use crate::dual::storage;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::inspect::{Inspection, inspect};
use crate::{Cost, Error, Leg, Problem, Settings, SparseMatrix};

/// A leg with fewer arcs is solved as quickly without a coarser one.
const FEWEST_ARCS: usize = 10_000;
/// The coarse problem must have this many times fewer arcs, so that all levels cost little more
/// than the finest.
const LEAST_SAVING: usize = 2;

/// The groups of the rows and of the columns of a problem's only leg.
pub struct Coarsening {
    rows: Groups,
    columns: Groups,
    /// The grid whose cells they are, if the leg is on one.
    grid: Option<Grid>,
}

impl Coarsening {
    /// `None` unless the problem is one large dense leg, whose groups are good enough to start from.
    pub fn of(problem: &Problem<'_>, found: &Inspection) -> Option<Self> {
        let [leg] = problem.legs() else { return None };
        let is_whole = problem.is_layered() && leg.from.len() + leg.to.len() == problem.nodes();
        if !is_whole || leg.cost.is_sparse() || leg.cost.entries() < FEWEST_ARCS {
            return None;
        }
        let [rows, columns] = [&leg.from, &leg.to].map(|nodes| {
            let places = (0..).zip(&found.start.values[nodes.clone()]);
            places.filter(|(_, f)| f.is_finite()).map(|(place, _)| place).collect::<Vec<u32>>()
        });
        if rows.is_empty() || columns.is_empty() {
            return None;
        }
        if let Some((grid, _)) = leg.cost().on_grid() {
            let [(rows, grid), (columns, _)] = [rows, columns].map(|x| Groups::of_grid(grid, &x));
            return Some(Self { rows, columns, grid: Some(grid) });
        }
        // A side that is far the smaller is kept whole, until the other has come down to its size.
        let largest = |own: &[u32], other: &[u32]| {
            if LARGEST * own.len() > other.len() { LARGEST } else { 1 }
        };
        let cost = leg.cost();
        let coarsening = Self {
            rows: Groups::new(cost, &rows, largest(&rows, &columns), found.ceiling),
            columns: Groups::new(
                &cost.transposed(),
                &columns,
                largest(&columns, &rows),
                found.ceiling,
            ),
            grid: None,
        };
        let arcs = coarsening.rows.centres.len() * coarsening.columns.centres.len();
        let saves = LEAST_SAVING * arcs <= cost.entries();
        (saves && tightness::is_enough(cost, &coarsening.rows, &coarsening.columns))
            .then_some(coarsening)
    }

    /// The live rows and columns, in an order that keeps like ones together.
    pub fn orders(&self) -> [&[u32]; 2] {
        [self.rows.order(), self.columns.order()]
    }

    /// `None` if the coarse problem has no optimum, or the run must stop.
    pub fn start(
        &self,
        engine: &Engine<'_, '_>,
        found: &Inspection,
        monitor: &mut Monitor<'_>,
    ) -> Result<Option<Start>, Error> {
        let problem = &engine.problem;
        let leg = &problem.legs()[0];
        let room = storage::linear_limit(problem).min(engine.room_beside(0));
        let cost = self.cost(problem, room)?;
        let held = room.min(cost.entries() * size_of::<f64>());
        let (merged, numbers) =
            in_units(problem).merged(&[&self.rows.of_row, &self.columns.of_row], vec![cost]);
        let small = engine.holding(held).for_problem(&merged);
        let solution =
            super::solve(&small, inspect(&small, None)?, &Settings::exact(), monitor, None)?;
        if !solution.is_solved() {
            return Ok(None);
        }
        let flows = solution.plans()[0].to_sparse(0.0);
        let coarse = Potentials::from_layers(&merged, &solution.potentials, &solution.tolls);
        let mut potentials = Potentials::zeros(problem);
        for (node, (value, cold)) in
            potentials.values.iter_mut().zip(&found.start.values).enumerate()
        {
            *value = if cold.is_finite() { coarse.values[numbers[node]] } else { *cold };
        }
        let arcs = self.arcs(leg, &flows, found.ceiling);
        let (of_rows, of_columns) = potentials.values.split_at_mut(leg.to.start);
        self.interpolate_columns(leg, &flows, found.ceiling, of_columns);
        tighten(&arcs, of_rows, of_columns);
        let is_sound = potentials.is_finite_like(&found.start);
        Ok(is_sound.then_some(Start { arcs, arcs_suffice: true, ..potentials.into() }))
    }

    /// Whether the groups of `leg` are placed at their means, and not at one of their members.
    fn has_means(leg: &Leg<'_>) -> bool {
        leg.cost().has_trees()
    }

    /// The costs between the groups, in at most `room` bytes.
    fn cost<'a>(&self, problem: &Problem<'a>, room: usize) -> Result<Cost<'a>, Error> {
        let leg = &problem.legs()[0];
        let Some(points) = leg.cost().points().filter(|_| Self::has_means(leg)) else {
            return Ok(leg.cost().select(&self.rows.centres, &self.columns.centres, room));
        };
        if let Some(grid) = &self.grid {
            return Ok(Cost::of_points(points.on_grid(grid.clone())?));
        }
        let sides = [(&points.from, &self.rows, &leg.from), (&points.to, &self.columns, &leg.to)];
        let [from, to] = sides.map(|(cloud, groups, nodes)| {
            let masses = problem.net_supply()[nodes.clone()].iter().map(|net| net.abs());
            cloud.centroids(&groups.centres, groups.of_row.iter().map(|&x| x as usize).zip(masses))
        });
        Ok(Cost::of_points(Distances { from, to, ..points.clone() }))
    }

    /// The arcs between the groups that have `flows`, with their costs, if those are below `ceiling`.
    fn arcs(&self, leg: &Leg<'_>, flows: &SparseMatrix, ceiling: f64) -> Vec<(usize, usize, f64)> {
        let cost_at = leg.cost.lookup();
        let mut arcs = Vec::new();
        for (tails, heads, _) in flows.entries() {
            for j in self.rows.members(tails) {
                let of_row = self.columns.members(heads).map(|k| (j, k, cost_at(j, k)));
                arcs.extend(of_row.filter(|arc| arc.2 < ceiling));
            }
        }
        arcs
    }

    /// Lowers each column from the potential of its group, by how much dearer than the group it is
    /// to the rows that serve that group.
    fn interpolate_columns(
        &self,
        leg: &Leg<'_>,
        flows: &SparseMatrix,
        ceiling: f64,
        potentials: &mut [f64],
    ) {
        let cost_at = leg.cost().lookup();
        let has_means = Self::has_means(leg);
        let mut dearer = vec![0.0; potentials.len()];
        let mut weights = dearer.clone();
        let mut costs = Vec::new();
        for (tails, heads, flow) in flows.entries() {
            let centre = self.rows.centre(tails);
            let from_group = |k: usize| match has_means {
                true => mean(self.rows.members(tails).map(|j| cost_at(j, k))),
                false => cost_at(centre, k),
            };
            costs.clear();
            costs.extend(self.columns.members(heads).map(from_group));
            let to_group = match has_means {
                true => mean(costs.iter().copied()),
                false => cost_at(centre, self.columns.centre(heads)),
            };
            for (k, cost) in self.columns.members(heads).zip(&costs) {
                if (cost - to_group).abs() < ceiling {
                    dearer[k] += flow * (cost - to_group);
                    weights[k] += flow;
                }
            }
        }
        for k in (0..potentials.len()).filter(|&k| weights[k] > 0.0) {
            potentials[k] -= dearer[k] / weights[k];
        }
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    sum / count
}

/// An assignment with masses of 1, whose sums are not rounded; or else `problem` as it is.
fn in_units<'a>(problem: &Problem<'a>) -> Problem<'a> {
    let is_assignment = problem.is_chain() && problem.has_equal_masses();
    if is_assignment { problem.scaled_to_units() } else { problem.clone() }
}

/// The two c-transforms over `arcs` alone. Each node with an arc then has a tight one, and none is violated.
fn tighten(arcs: &[(usize, usize, f64)], of_rows: &mut [f64], of_columns: &mut [f64]) {
    arcs.iter().for_each(|&(j, ..)| of_rows[j] = f64::INFINITY);
    arcs.iter().for_each(|&(j, k, cost)| of_rows[j] = of_rows[j].min(cost + of_columns[k]));
    arcs.iter().for_each(|&(_, k, _)| of_columns[k] = f64::NEG_INFINITY);
    arcs.iter().for_each(|&(j, k, cost)| of_columns[k] = of_columns[k].max(of_rows[j] - cost));
}
