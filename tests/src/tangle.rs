//! Random networks with cycles, loops and parallel arcs, against the plain min-cost flow.

use std::ops::Range;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use seqot::{Error, Graph, Lane, LinearBackend, Problem, Settings, Site, Solution, Status};

use crate::MinCostFlow;

/// More than any optimum of a tangle needs on one arc.
const AMPLE: f64 = 1e5;
/// More than any route of a tangle costs.
const DEAR: f64 = 1e5;

/// A network in whole numbers. The solver gets them times the `units` of mass and of cost.
#[derive(Clone, Debug)]
pub struct Tangle {
    sites: Vec<Site>,
    lanes: Vec<Lane>,
    units: [f64; 2],
    surplus: bool,
    shortage: bool,
    maximize: bool,
}

/// What the plain min-cost flow finds.
#[derive(Debug, PartialEq)]
enum Truth {
    Unbounded,
    Infeasible,
    Optimum { cost: f64, unmet: f64 },
}

impl Tangle {
    /// The same `seed` gives the same network.
    pub fn random(seed: u64) -> Self {
        let rng = &mut StdRng::seed_from_u64(seed);
        let nodes = rng.random_range(2..if seed.is_multiple_of(50) { 60 } else { 12 });
        Self::draw(rng, nodes, nodes..6 * nodes)
    }

    /// With enough arcs for the start by cost scaling.
    pub fn large(seed: u64) -> Self {
        Self::draw(&mut StdRng::seed_from_u64(seed), 150, 2200..3000)
    }

    fn draw(rng: &mut StdRng, nodes: usize, lanes: Range<usize>) -> Self {
        let [one_way, limited, charged, floored] =
            [0.2, 0.3, 0.3, 0.2].map(|chance| rng.random_bool(chance));
        let unlimited = [0.0, 0.3, 1.0][rng.random_range(0..3)];
        let cheapest = [-3, 0, 0][rng.random_range(0..3)];
        let dearest = [2, 30][rng.random_range(0..2)];
        let mut whole = |low: i32, high: i32| f64::from(rng.random_range(low..=high));
        let mut sites: Vec<Site> = (0..nodes)
            .map(|_| {
                let mut site = Site::new(whole(-6, 6).max(0.0), whole(-6, 6).max(0.0));
                site.capacity =
                    if limited && whole(0, 2) == 0.0 { whole(0, 25) } else { f64::INFINITY };
                site.cost = if charged { whole(cheapest, 5) } else { 0.0 };
                site
            })
            .collect();
        let [surplus, shortage, maximize] = [0.3, 0.3, 0.2].map(|chance| rng.random_bool(chance));
        sites[0].supply += 3.0;
        sites[nodes - 1].demand += 3.0;
        let excess: f64 = sites.iter().map(|site| site.supply - site.demand).sum();
        if !shortage {
            sites[0].supply += (-excess).max(0.0);
            sites[nodes - 1].demand += if surplus { 0.0 } else { excess.max(0.0) };
        }
        let lanes = (0..rng.random_range(lanes)).map(|_| {
            let [mut tail, mut head] = [0; 2].map(|_| rng.random_range(0..nodes));
            if one_way {
                tail = rng.random_range(0..nodes - 1);
                head = rng.random_range(tail + 1..nodes);
            }
            let lower = if floored && rng.random_bool(0.1) { 2.0 } else { 0.0 };
            let room = if rng.random_bool(unlimited) {
                f64::INFINITY
            } else {
                f64::from(rng.random_range(0..25))
            };
            Lane::new(tail, head, f64::from(rng.random_range(cheapest..=dearest)))
                .bounded(lower, lower + room)
        });
        let lanes = lanes.collect();
        let units = [0; 2].map(|_| [1.0, 1.0, 0.1, 3e-7, 1e9][rng.random_range(0..5)]);
        Self { sites, lanes, units, surplus, shortage, maximize }
    }

    /// What the solver's costs are multiplied by.
    fn rate(&self) -> f64 {
        if self.maximize { -self.units[1] } else { self.units[1] }
    }

    fn posed(&self) -> (Graph, Problem<'static>) {
        let (unit, rate) = (self.units[0], self.rate());
        let sites = self.sites.iter().map(|given| {
            let mut site = Site::new(unit * given.supply, unit * given.demand);
            site.capacity = unit * given.capacity;
            site.cost = rate * given.cost;
            site
        });
        let lanes = self.lanes.iter().map(|lane| {
            Lane::new(lane.tail, lane.head, rate * lane.cost)
                .bounded(unit * lane.lower, unit * lane.capacity)
        });
        let graph = Graph::new(Vec::from_iter(sites), Vec::from_iter(lanes)).unwrap();
        let rules =
            graph.problem().surplus(self.surplus).shortage(self.shortage).maximize(self.maximize);
        let problem = rules.build().unwrap();
        (graph, problem)
    }

    /// Each site is an entry `2 s` and an exit `2 s + 1`.
    fn split_lanes(&self) -> impl Iterator<Item = Lane> {
        let through = self.sites.iter().enumerate();
        let through = through
            .map(|(at, site)| Lane::new(2 * at, 2 * at + 1, site.cost).bounded(0.0, site.capacity));
        let between = self.lanes.iter().map(|lane| {
            Lane::new(2 * lane.tail + 1, 2 * lane.head, lane.cost)
                .bounded(lane.lower, lane.capacity)
        });
        through.chain(between)
    }

    fn gains_for_ever(&self) -> bool {
        let mut distances = vec![0.0; 2 * self.sites.len()];
        (0..=distances.len()).all(|_| {
            let before = distances.clone();
            for lane in self.split_lanes().filter(|lane| lane.capacity.is_infinite()) {
                distances[lane.head] =
                    f64::min(distances[lane.head], distances[lane.tail] + lane.cost);
            }
            distances != before
        })
    }

    /// The plain method takes no negative cycle, so each arc that gains begins full, and may be undone.
    fn truth(&self) -> Truth {
        if self.gains_for_ever() {
            return Truth::Unbounded;
        }
        let ground = 2 * self.sites.len();
        let mut network = MinCostFlow::new(ground + 1);
        let mut net = vec![0.0; ground + 1];
        let mut paid = 0.0;
        for Lane { tail, head, cost, lower, capacity, .. } in self.split_lanes() {
            let capacity = capacity.min(AMPLE);
            let flow = if cost < 0.0 { capacity } else { lower };
            net[tail] -= flow;
            net[head] += flow;
            paid += flow * cost;
            let (from, to) = if cost < 0.0 { (head, tail) } else { (tail, head) };
            network.arc(from, to, cost.abs(), capacity - lower);
        }
        let mut helps = Vec::new();
        for (at, site) in self.sites.iter().enumerate() {
            net[2 * at] += site.supply;
            net[2 * at + 1] -= site.demand;
            net[ground] -= site.supply - site.demand;
            if self.surplus || self.shortage {
                network.arc(2 * at, ground, 0.0, site.supply);
            }
            if self.shortage {
                helps.push(network.arc(ground, 2 * at + 1, DEAR, site.demand));
            }
        }
        for (node, &net) in net.iter().enumerate() {
            if net > 0.0 { network.supply(node, net) } else { network.demand(node, -net) }
        }
        let Some(cost) = network.solve() else { return Truth::Infeasible };
        let unmet: f64 = helps.into_iter().map(|arc| network.carried(arc)).sum();
        Truth::Optimum { cost: paid + cost - DEAR * unmet, unmet }
    }

    /// Solves it exactly, to a gap and from a warm start, and panics unless all are right.
    pub fn check(&self, backend: &dyn LinearBackend) {
        let (graph, problem) = self.posed();
        let truth = self.truth();
        let solution = match seqot::solve_on(&problem, &Settings::exact(), backend) {
            Err(Error::Unbounded { cycle, .. }) if truth == Truth::Unbounded => {
                let sites: Vec<usize> =
                    cycle.iter().map(|node| graph.layers()[node.layer][node.index]).collect();
                return self.check_cycle(&sites);
            }
            outcome => outcome.unwrap(),
        };
        let Truth::Optimum { cost, unmet } = truth else {
            let is_proved =
                matches!(solution.status(), Status::Infeasible(proof) if proof.shortfall > 0.0);
            return assert!(
                truth == Truth::Infeasible && is_proved,
                "{truth:?}: {:?}",
                solution.status()
            );
        };
        let scale = self.units[0] * self.rate();
        let warm = Settings::exact().warm_start(solution.warm_start());
        let others = [(warm, 0.0), (Settings::within(5.0 * scale.abs()), 5.0)];
        let others = others
            .map(|(settings, gap)| (seqot::solve_on(&problem, &settings, backend).unwrap(), gap));
        for (solution, gap) in [(solution, 0.0)].into_iter().chain(others) {
            assert!(solution.is_solved(), "{:?}", solution.status());
            self.assert_near(solution.unmet().unwrap_or(0.0) / self.units[0], unmet, "unmet");
            let found = solution.cost() / scale;
            self.assert_near(found, found.clamp(cost, cost + gap), "cost");
            let checked = seqot::verify(&problem, &solution).unwrap();
            self.assert_near(checked.cost / scale, found, "verified cost");
            assert!(checked.residual < 1e-11, "{checked:?}");
            for bound in [
                solution.lower_bound().or(solution.upper_bound()),
                checked.lower_bound.or(checked.upper_bound),
            ] {
                let bound = bound.unwrap() / scale;
                assert!(
                    (cost - gap - 1e-4..cost + 1e-4).contains(&bound),
                    "bound {bound}, optimum {cost}"
                );
            }
            self.check_flows(&graph, &solution, found);
        }
    }

    /// Whole numbers must be met exactly.
    #[track_caller]
    fn assert_near(&self, found: f64, wanted: f64, what: &str) {
        let slack = if self.units == [1.0; 2] && found.fract() == 0.0 { 0.0 } else { 1e-8 };
        assert!((found - wanted).abs() <= slack, "{what} is {found}, not {wanted}");
    }

    fn check_cycle(&self, sites: &[usize]) {
        let steps = sites.iter().zip(sites.iter().cycle().skip(1)).map(|(&tail, &head)| {
            let lanes = self.lanes.iter().filter(|lane| {
                (lane.tail, lane.head, lane.capacity) == (tail, head, f64::INFINITY)
            });
            self.sites[tail].cost + lanes.map(|lane| lane.cost).fold(f64::INFINITY, f64::min)
        });
        assert!(steps.sum::<f64>() < 0.0, "{sites:?} gains nothing");
    }

    /// The flows keep every rule and have this `cost`, and the routes and the coupling carry all that is delivered.
    fn check_flows(&self, graph: &Graph, solution: &Solution<'_>, mut cost: f64) {
        let unit = self.units[0];
        let mut entering = vec![0.0; self.sites.len()];
        let mut leaving = entering.clone();
        for (lane, flow) in self.lanes.iter().zip(solution.lane_flows(graph)) {
            let flow = flow / unit;
            self.assert_near(flow, flow.clamp(lane.lower, lane.capacity), "a flow");
            entering[lane.head] += flow;
            leaving[lane.tail] += flow;
            cost -= flow * lane.cost;
        }
        let mut delivered = 0.0;
        for (at, (site, &node)) in self.sites.iter().zip(graph.nodes()).enumerate() {
            let passed = entering[at] + site.supply - solution.unused_at(node) / unit;
            let taken = site.demand - solution.unmet_at(node) / unit;
            self.assert_near(passed, (leaving[at] + taken).min(site.capacity), "a throughput");
            cost -= passed * site.cost;
            delivered += taken;
        }
        assert!(cost.abs() < 1e-8, "the flows cost {cost} less than is stated");
        let coupling = solution.coupling();
        let carried = [
            solution.heaviest_routes(usize::MAX).iter().map(|route| route.flow).sum::<f64>(),
            coupling.apply(&vec![1.0; coupling.sinks().len()]).iter().sum(),
            coupling.apply_transposed(&vec![1.0; coupling.sources().len()]).iter().sum(),
        ];
        assert!(
            carried.iter().all(|total| (total / unit - delivered).abs() < 1e-8),
            "{carried:?} of {delivered}"
        );
    }
}
