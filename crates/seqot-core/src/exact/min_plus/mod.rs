//! Watanabe and Isobe's reduction (arXiv 2408.08550). Where nothing is limited, all mass takes a
//! cheapest route, so the costs of those routes make one ordinary problem.

mod course;
mod estimate;
mod panel;
mod trunk;

use std::ops::ControlFlow::{self, Break, Continue};

use course::{Course, Trip};
use panel::Panel;
use seqot_simd::PANEL;

use super::simplex::Start;
use super::simplex::forest::{Forest, Load, Loaded};
use super::{Needs, when_feasible};
use crate::certify::{bound, certificate, optimality};
use crate::dual::potentials::Potentials;
use crate::dual::precision;
use crate::engine::Engine;
use crate::monitor::Monitor;
use crate::presolve::inspect::{Inspection, inspect};
use crate::problem::{DOUBLE_ROUNDING, Role};
use crate::settings::Goal;
use crate::{
    Cost, Error, Method, Settings, Solution, SparseMatrix, Status, StopReason, WarmStart,
    zeroed_matrix,
};

/// The arcs a node that a simplex which takes over gets, of those that tie with the routes.
const TIES: usize = 2;
/// The most targets that one task takes: the distances of a tile then stay in the cache.
const WIDEST_PANEL: usize = 7 * PANEL;

pub struct Reduction<'e, 'a, 'b> {
    engine: &'e Engine<'a, 'b>,
    course: Course<'a>,
    /// The sources and the sinks, as nodes and as masses; and what each source may leave unused.
    ends: [Vec<usize>; 2],
    amounts: Vec<f64>,
    spare: Vec<f64>,
    /// Whether distances are to the sources, which are then the fewer.
    turned: bool,
}

impl<'e, 'a, 'b> Reduction<'e, 'a, 'b> {
    pub fn new(engine: &'e Engine<'a, 'b>) -> Result<Self, Error> {
        let problem = &engine.problem;
        if problem.links().iter().any(|link| link.role != Role::Spare) {
            return Err(Error::Unsupported(
                "the min-plus method cannot honour a `capacity`, a `lower` or a `cost` at a node"
                    .into(),
            ));
        }
        if !problem.is_layered() {
            return Err(Error::Unsupported("the min-plus method cannot honour a cycle".into()));
        }
        let mut ends = [vec![], vec![]];
        let mut masses = [vec![], vec![]];
        let mut spares = Vec::new();
        let network = problem.parts();
        // Most nodes of a long chain have no mass at all.
        let has_mass = |&(_, &net): &(usize, &f64)| net != 0.0 || !network.links.is_empty();
        for (node, &net) in network.amounts.iter().enumerate().filter(has_mass) {
            // A node that may leave its supply unused is a source, and a sink for its own demand.
            let spare = problem.spare(node);
            let sent = net.max(spare);
            spares.extend((sent > 0.0).then_some(spare));
            for (side, mass) in [sent, -problem.most_taken(node)]
                .into_iter()
                .enumerate()
                .filter(|(_, mass)| *mass != 0.0)
            {
                ends[side].push(node);
                masses[side].push(mass);
            }
        }
        if ends.iter().any(Vec::is_empty) {
            return Err(Error::Unsupported(
                "every node meets its own demand, so there is nothing to reduce".into(),
            ));
        }
        let turned = 2 * ends[0].len() < ends[1].len() && ends[1].len() > PANEL;
        let reduction = Self {
            engine,
            course: Course::new(problem, turned),
            ends,
            amounts: masses.concat(),
            spare: spares,
            turned,
        };
        match reduction.bytes() {
            bytes if bytes > engine.room_beside(0) as f64 => {
                Err(Error::OutOfMemory { bytes: bytes as u128 })
            }
            _ => Ok(reduction),
        }
    }

    /// The nodes that routes are followed from, and to.
    fn sides(&self) -> (&[usize], &[usize]) {
        (&self.ends[usize::from(self.turned)], &self.ends[usize::from(!self.turned)])
    }

    fn bytes(&self) -> f64 {
        let (origins, targets) = self.sides();
        8.0 * (self.course.rows + origins.len()) as f64
            * targets.len().next_multiple_of(PANEL) as f64
    }

    /// The simplex must take over if the problem is infeasible as it stands, or sums of its costs lose
    /// digits that matter. In the second case it gets a start.
    pub fn solve(
        self,
        found: &Inspection,
        settings: &Settings,
        monitor: &mut Monitor<'_>,
    ) -> Result<ControlFlow<Solution<'a>, Option<Start>>, Error> {
        let engine = self.engine;
        let problem = &engine.problem;
        let no_flows = || self.matrices(vec![Vec::new(); problem.legs().len()]);
        let panels = match self.find_distances(monitor)? {
            Ok(panels) => panels,
            Err(reason) => {
                return Ok(Break(
                    certificate::of_flows(engine, no_flows(), found.start.clone()).stopped(reason),
                ));
            }
        };
        let origins = self.sides().0.iter();
        let stages: Vec<usize> = origins.map(|&node| self.course.stage_of(node)).collect();
        let warm_start = settings.warm_start.as_ref().map(|given| self.warm_start(given, found));
        let of_reduced = Settings { method: Method::Auto, warm_start, ..*settings };
        let reduced = self.solve_reduced(&panels, &stages, &of_reduced, monitor)?;
        if reduced.plans.is_empty() || reduced.problem.rescaling() > DOUBLE_ROUNDING {
            return Ok(Continue(None));
        }
        let flows = self.follow_routes(&panels, &stages, &reduced);
        let mut potentials = Potentials::zeros(problem);
        potentials.values.fill(f64::INFINITY);
        self.ends[1]
            .iter()
            .zip(&reduced.potentials[1])
            .for_each(|(&node, &f)| potentials.values[node] = f);
        Ok(match reduced.status {
            Status::Stopped(StopReason::Stalled) => Continue(None),
            Status::Stopped(reason) => {
                Break(certificate::of_flows(engine, flows, potentials).stopped(reason))
            }
            _ => {
                let certificate = (settings.goal != Goal::Exact)
                    .then(|| certificate::of_flows(engine, flows.clone(), potentials.clone()));
                match certificate.filter(|certificate| certificate.meets(settings.goal)) {
                    Some(certificate) => Break(certificate.solved()),
                    None => match self.proven(&flows, &potentials, &reduced, found.ceiling) {
                        Some(solution) => Break(solution),
                        None => Continue(self.start(&flows, potentials, found)),
                    },
                }
            }
        })
    }

    /// `flows` as the optimum, given the `potentials` of the sinks.
    ///
    /// A remote node between the ends that no route takes is far from the sinks, and its potential would have too few digits.
    /// Where no cost is negative, none need be above those of the sources, which is the second try.
    fn proven(
        &self,
        flows: &[SparseMatrix],
        potentials: &Potentials,
        reduced: &Solution<'_>,
        ceiling: f64,
    ) -> Option<Solution<'a>> {
        let first =
            optimality::of_rounded(self.engine, flows.to_vec(), potentials.clone(), ceiling);
        if first.is_some() || self.engine.problem.layers().len() == 2 {
            return first;
        }
        let of_sources = reduced.potentials[0].iter().copied().filter(|f| f.is_finite());
        let highest = of_sources.fold(0.0, f64::max);
        let mut capped = potentials.clone();
        for (node, value) in capped.values.iter_mut().enumerate() {
            if *value == f64::INFINITY && self.ends[0].binary_search(&node).is_err() {
                *value = highest;
            }
        }
        optimality::of_rounded(self.engine, flows.to_vec(), capped, ceiling)
    }

    /// The basis of `flows`, which are optimal but for rounding, given the `potentials` of the sinks.
    fn start(
        &self,
        flows: &[SparseMatrix],
        mut potentials: Potentials,
        found: &Inspection,
    ) -> Option<Start> {
        let problem = &self.engine.problem;
        bound::lower_bound(self.engine, &mut potentials);
        let error = precision::bound_error(problem, &potentials);
        // The simplex takes an infinite potential for a node that no flow can use.
        let values = potentials.values.iter_mut().zip(&found.start.values);
        values.filter(|(_, start)| start.is_infinite()).for_each(|(value, start)| *value = *start);
        if !error.is_normal() {
            return None;
        }
        let arcs = self.engine.map_legs(|number, leg| {
            let origin = (problem.links().len() + number) as u32;
            let flows = &flows[number];
            let gibbs = potentials.reduced_costs(leg);
            let loaded = |(j, k, _): (usize, usize, f64), load: Load| Loaded {
                tail: (leg.from.start + j) as u32,
                head: (leg.to.start + k) as u32,
                origin,
                load,
                reduced_cost: 0.0,
            };
            // Rounding may have chosen wrongly between a route and these.
            let mut ties = self.engine.backend.price(&gibbs, -error, TIES);
            ties.retain(|&(j, k, _)| !flows.row(j).0.contains(&(k as u32)));
            let in_use = flows.entries().map(|arc| loaded(arc, Load::Free));
            Vec::from_iter(in_use.chain(ties.into_iter().map(|arc| loaded(arc, Load::Empty))))
        });
        self.engine.count_reads(arcs.len());
        let arcs = arcs.into_iter().flatten().collect();
        Some(Forest::of_flow(problem, arcs, potentials, error).into())
    }

    /// The potentials of the sources and the sinks, as the inspection has tightened those `given`.
    fn warm_start(&self, given: &WarmStart, found: &Inspection) -> WarmStart {
        let problem = &self.engine.problem;
        let start = &found.start;
        let potential = |&node: &usize| start.values[node] + start.levels[problem.node(node).layer];
        let potentials = self.ends.iter().map(|nodes| nodes.iter().map(potential).collect());
        WarmStart { epsilon: given.epsilon, ..WarmStart::new(potentials.collect()) }
    }

    fn threads(&self) -> usize {
        let sums = self.engine.problem.entries().saturating_mul(self.sides().1.len());
        self.engine.backend.workers().share(sums / PANEL)
    }

    /// The targets of one panel.
    fn width(&self) -> usize {
        self.sides()
            .1
            .len()
            .div_ceil(self.threads())
            .next_multiple_of(PANEL)
            .clamp(PANEL, WIDEST_PANEL)
    }

    fn find_distances(
        &self,
        monitor: &mut Monitor<'_>,
    ) -> Result<Result<Vec<Panel<'_, 'a>>, StopReason>, Error> {
        let engine = self.engine;
        let mut panels = Vec::new();
        for wave in self.sides().1.chunks(self.width() * self.threads()) {
            if let Err(reason) = monitor.report(engine.passes(), 1.0, None) {
                return Ok(Err(reason));
            }
            let parts: Vec<_> = wave.chunks(self.width()).collect();
            engine.count_reads(parts.len() * engine.problem.legs().len());
            let panel = |part: usize| Panel::new(&self.course, parts[part], engine.backend);
            for panel in engine.backend.workers().map(self.threads(), parts.len(), panel) {
                panels.push(panel?);
            }
        }
        Ok(Ok(panels))
    }

    /// Lays the plan of the `reduced` problem along the cheapest routes.
    fn follow_routes(
        &self,
        panels: &[Panel<'_, '_>],
        stages: &[usize],
        reduced: &Solution<'_>,
    ) -> Vec<SparseMatrix> {
        let origins = self.sides().0;
        let width = self.width();
        let followed = self.engine.backend.workers().map(self.threads(), panels.len(), |number| {
            let mut trips = Vec::new();
            // Plans stopped while annealing are dense, and not worth following.
            for plan in reduced.plans.iter().filter(|plan| plan.is_sparse()) {
                plan.for_each(|source, sink, mass| {
                    let (origin, target) =
                        if self.turned { (sink, source) } else { (source, sink) };
                    let trip = Trip {
                        stage: stages[origin],
                        node: origins[origin],
                        target: target % width,
                        mass,
                    };
                    trips.extend((target / width == number).then_some(trip));
                });
            }
            panels[number].follow(trips)
        });
        let mut flows = vec![Vec::new(); self.engine.problem.legs().len()];
        followed.into_iter().flatten().for_each(|(leg, j, k, mass)| flows[leg].push((j, k, mass)));
        self.matrices(flows)
    }

    fn matrices(&self, flows: Vec<Vec<(usize, usize, f64)>>) -> Vec<SparseMatrix> {
        let legs = self.engine.problem.legs().iter().zip(flows);
        legs.map(|(leg, flows)| SparseMatrix::summed(leg.cost.shape(), flows)).collect()
    }

    fn solve_reduced(
        &self,
        panels: &[Panel<'_, '_>],
        stages: &[usize],
        settings: &Settings,
        monitor: &mut Monitor<'_>,
    ) -> Result<Solution<'static>, Error> {
        let engine = self.engine;
        let (origins, targets) = self.sides();
        let width = self.width();
        let mut costs = zeroed_matrix(origins.len(), targets.len())?;
        for ((row, &node), &stage) in costs.chunks_exact_mut(targets.len()).zip(origins).zip(stages)
        {
            for (costs, panel) in row.chunks_mut(width).zip(panels) {
                costs
                    .iter_mut()
                    .enumerate()
                    .for_each(|(t, cost)| *cost = panel.distance(stage, node, t));
            }
        }
        let cost = Cost::row_major(origins.len(), targets.len(), costs)?;
        let cost = if self.turned { cost.transposed() } else { cost };
        let engine =
            engine.for_problem(&engine.problem.bipartite(cost, self.amounts.clone(), &self.spare));
        // Each entry of the plan is followed through the network.
        let needs = Needs { sparse_plans: true, ..Needs::NONE };
        match inspect(&engine, settings.warm_start.as_ref()) {
            Ok(found) => {
                Ok(when_feasible(&engine, found, settings, needs, monitor, None)?.solution)
            }
            // A sum of negative costs has overflowed.
            Err(_) => Ok(Solution::empty(&engine.problem, Status::Stopped(StopReason::Stalled))),
        }
    }
}
