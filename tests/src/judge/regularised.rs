//! Judges regularised answers: their balance, and then their optimality.

use super::answer::{Answer, ROUNDING, Shipped};
use super::exact::exact;
use super::graph::{Arc, GROUND, Graph, Node, Range, entry, exit};
use super::{Fault, ensure, soft_range};

/// The solver's sums and the judge's may differ by this factor.
const MARGIN: f64 = 1.01;

/// An answer, with the epsilon and the tolerance that were asked for.
pub struct Regularised<'a> {
    pub graph: &'a Graph<'a>,
    pub answer: &'a Answer,
    pub epsilon: f64,
    pub tolerance: f64,
}

impl Regularised<'_> {
    /// Judges an answer that claims to be solved.
    pub fn check(&self) -> Result<(), Fault> {
        let graph = self.graph;
        let shipped = Shipped::new(graph, self.answer)?;
        self.check_bounds()?;
        let moved = self.moved();
        let smallest = soft_range::smallest_flow(graph);
        // Each arc may carry the most that any route wants.
        let vanishing = moved <= smallest * graph.arcs.len() as f64;
        if vanishing && soft_range::underflows(graph, self.epsilon) {
            return Ok(());
        }
        ensure!(
            moved > 0.0,
            "nothing moves",
            "the plans are zero, but the true flows do not underflow"
        );
        // Products below the range of `f64` are lost from the cost.
        shipped.check_cost(self.answer.cost, f64::MIN_POSITIVE)?;
        let allowed = MARGIN * self.tolerance * moved;
        self.check_balance(&shipped, allowed)?;
        if !self.potentials_lack_digits() {
            self.check_gibbs_form(allowed)?;
            self.check_prices(&shipped, allowed)?;
        }
        self.check_cycles(&shipped, allowed)
    }

    /// Bounds hold exactly. Only a capacity above all the mass that must move may be dropped, and
    /// then holds as closely as the balance does.
    fn check_bounds(&self) -> Result<(), Fault> {
        let graph = self.graph;
        let fixed_mass = graph.fixed_mass().map_or(f64::INFINITY, |mass| mass.rounded());
        for (arc, flow) in graph.arcs.iter().zip(&self.answer.flows) {
            let is_loose = arc.capacity > (1.0 - graph.slack()) * fixed_mass;
            let beyond = if is_loose { MARGIN * self.tolerance + graph.slack() } else { 0.0 };
            let bounds = arc.lower..=(1.0 + beyond) * arc.capacity;
            ensure!(bounds.contains(flow), "out of bounds", "{flow:e} is outside {bounds:?}");
        }
        Ok(())
    }

    /// The mass that moves. With a soft supply that is what the plans send.
    fn moved(&self) -> f64 {
        if self.graph.network.soft_supply.is_none() {
            return self.graph.mass().rounded();
        }
        let flows = self.graph.arcs.iter().zip(&self.answer.flows);
        flows
            .filter(|(arc, _)| self.graph.nodes[arc.tail].place.layer == 0)
            .map(|(_, flow)| flow)
            .sum()
    }

    /// Whether the last digit of a price at a node that carries mass, over epsilon, exceeds the
    /// tolerance.
    fn potentials_lack_digits(&self) -> bool {
        let Self { graph, answer, .. } = self;
        let network = graph.network;
        let has_fixed_mass = |node: &Node| {
            let supply = node.supply > 0.0 && network.soft_supply.is_none() && !network.surplus;
            let demand = node.demand > 0.0 && network.soft_demand.is_none();
            supply || demand || node.marginal.is_some_and(|mass| mass > 0.0)
        };
        let mut carries: Vec<bool> = graph.nodes.iter().map(has_fixed_mass).collect();
        // Even a thousand arcs this light stay within the tolerance together.
        let negligible = 1e-3 * self.tolerance * self.moved();
        for (arc, &flow) in graph.arcs.iter().zip(&answer.flows) {
            if flow > negligible || flow.is_infinite() {
                carries[arc.tail] = true;
                carries[arc.head] = true;
            }
        }
        let carrying = (0..carries.len()).filter(|&node| carries[node]);
        let prices = carrying.flat_map(|node| [answer.potentials[node], answer.tolls[node]]);
        let mut sizes = prices.map(f64::abs).filter(|size| size.is_finite());
        sizes.any(|size| (size.next_up() - size) / self.epsilon > self.tolerance)
    }

    fn check_balance(&self, shipped: &Shipped, allowed: f64) -> Result<(), Fault> {
        let graph = self.graph;
        let network = graph.network;
        let imbalance =
            |(number, node)| shipped.imbalance(graph, number, &graph.rules(node, graph.slack()));
        let off: Vec<f64> = graph.nodes.iter().enumerate().map(imbalance).collect();
        let total: f64 = off.iter().sum();
        ensure!(total <= allowed, "imbalance", "{total:e} in all, where {allowed:e} is allowed");

        let mut first = 0;
        for layer in 0..network.supply.len() {
            let fixed_supply = network.soft_supply.is_none() && !network.surplus;
            let vectors = [
                ("supply", network.supply.get(layer).filter(|_| fixed_supply)),
                ("demand", network.demand.get(layer).filter(|_| network.soft_demand.is_none())),
                ("marginal", network.marginal.get(layer)),
            ];
            for (name, masses) in vectors {
                let Some(masses) = masses else { continue };
                let nodes = (first..).zip(masses).filter(|(_, mass)| **mass > 0.0);
                let missed: f64 = nodes
                    .map(|(node, &mass)| {
                        (off[node] - self.owed_to_others(shipped, node, mass)).max(0.0)
                    })
                    .sum();
                let total: f64 = masses.iter().sum();
                let met = missed <= MARGIN * self.tolerance * total;
                ensure!(
                    met,
                    "mass missed",
                    "the {name} of layer {layer} is off by {missed:e} of {total:e}"
                );
            }
            let limits =
                || (first..).zip(&network.capacity[layer]).filter(|(_, most)| most.is_finite());
            let excess: f64 =
                limits().map(|(node, most)| (shipped.flow_through(node) - most).max(0.0)).sum();
            let total: f64 = limits().map(|(_, most)| most).sum();
            let kept = excess <= (MARGIN * self.tolerance + graph.slack()) * total;
            ensure!(kept, "over capacity", "layer {layer} is {excess:e} over its {total:e}");
            first += network.supply[layer].len();
        }
        Ok(())
    }

    /// How much of a node's imbalance need not count against `mass`, one of its own: the rounding
    /// of the flow through it, and the tolerance of its other masses.
    fn owed_to_others(&self, shipped: &Shipped, node: usize, mass: f64) -> f64 {
        let Node { supply, demand, marginal, .. } = self.graph.nodes[node];
        let flow = shipped.flow_through(node);
        // A loose supply counts only as far as it can have been used.
        let others = supply.min(flow + demand) + demand + marginal.unwrap_or(0.0) - mass;
        ROUNDING * flow + self.tolerance * others.max(0.0)
    }

    /// How far a node's prices may be from those that the solver keeps: a few last digits.
    fn price_error(&self, node: usize) -> f64 {
        let size = self.answer.potentials[node].abs() + self.answer.tolls[node].abs();
        if size.is_finite() { 4.0 * f64::EPSILON * size } else { 0.0 }
    }

    /// Checks `P = mass * exp((f[j] - f[k] - toll[k] - C) / epsilon)`, clamped to the arc's bounds.
    fn check_gibbs_form(&self, allowed: f64) -> Result<(), Fault> {
        let Self { graph, answer, epsilon, .. } = *self;
        let log_mass = graph.mass().rounded().ln();
        let mut apart = 0.0;
        for (arc, &flow) in graph.arcs.iter().zip(&answer.flows) {
            let f = &answer.potentials;
            let gain = f[arc.tail] - f[arc.head] - answer.tolls[arc.head] - arc.cost;
            // Two idle nodes give NaN, and no one potential keeps flow both out of a node and in it.
            if gain.is_nan()
                || graph.nodes[arc.tail].is_closed()
                || graph.nodes[arc.head].is_closed()
            {
                apart += flow;
                continue;
            }
            let error =
                self.price_error(arc.tail) + self.price_error(arc.head) + epsilon * graph.slack();
            let [least, most] = [gain - error, gain + error]
                .map(|gain| (log_mass + gain / epsilon).exp().clamp(arc.lower, arc.capacity));
            apart += (least - flow).max(flow - most).max(0.0);
        }
        ensure!(
            apart <= allowed,
            "not Gibbs",
            "the plans are {apart:e} from it, where {allowed:e} is allowed"
        );
        Ok(())
    }

    /// Checks that the flows still balance where the prices fix them: a toll makes a node full, a
    /// source's price makes it spent or unused, and a soft end's sets its mass.
    fn check_prices(&self, shipped: &Shipped, allowed: f64) -> Result<(), Fault> {
        let Self { graph, answer, .. } = *self;
        let network = graph.network;
        let mut total = 0.0;
        for (number, node) in graph.nodes.iter().enumerate().filter(|(_, node)| !node.is_closed()) {
            let (potential, toll) = (answer.potentials[number], answer.tolls[number]);
            let error = self.price_error(number);
            // A smaller price changes no flow by more than the tolerance.
            let noticeable = error + self.tolerance * self.epsilon;
            let mut rules = graph.rules(node, graph.slack());
            if node.marginal.is_none() {
                let valid =
                    toll >= -noticeable && (toll <= noticeable || node.capacity.is_finite());
                ensure!(valid, "toll", "{:?} has the toll {toll:e}", node.place);
                if toll > noticeable {
                    rules.through = Range::around(node.capacity, graph.slack());
                }
            }
            if network.surplus && potential + toll > noticeable {
                rules.used = Range::new(0.0, 0.0);
            } else if network.surplus && potential + toll < -noticeable {
                rules.used = Range::around(node.supply, graph.slack());
            }
            let soft = |mass: f64, price: f64, weight: f64| {
                let wanted = |price: f64| (mass.ln() + price / weight).exp().min(f64::MAX);
                Range::new(wanted(price - error), wanted(price + error))
            };
            if let Some(weight) = network.soft_supply.filter(|_| node.supply > 0.0) {
                rules.used = soft(node.supply, -potential, weight);
            }
            if let Some(weight) = network.soft_demand.filter(|_| node.demand > 0.0) {
                rules.taken = soft(node.demand, potential, weight);
            }
            total += shipped.imbalance(graph, number, &rules);
        }
        ensure!(
            total <= allowed,
            "not stationary",
            "the prices ask for {total:e} of other flow, where {allowed:e} is allowed"
        );
        Ok(())
    }

    /// Checks the plans alone: no cycle lowers the objective once a noticeable flow has gone round.
    ///
    /// The slope along an arc is `C + epsilon * log(P / mass)`. So this sums to about zero around
    /// arcs in use, and no other arc would carry a noticeable flow at the potentials they imply.
    fn check_cycles(&self, shipped: &Shipped, allowed: f64) -> Result<(), Fault> {
        let Self { graph, answer, epsilon, .. } = *self;
        let network = graph.network;
        // A flow may be off by the whole imbalance, and by as much again from its Gibbs form.
        let noticeable = 2.0 * allowed;
        let mut slopes = graph.empty_residual();
        let mut entropic = |arc: &Arc, weight: f64, flow: f64, mass: f64| {
            let step = noticeable + graph.slack() * flow;
            let slope = |flow: f64| &exact(arc.cost) + &exact(weight * (flow.ln() - mass.ln()));
            if flow + step < arc.capacity {
                slopes.one_way(arc.tail, arc.head, slope(flow + step));
            }
            if flow - step > arc.lower {
                slopes.one_way(arc.head, arc.tail, -&slope(flow - step));
            }
        };
        let free = |tail, head| Arc { tail, head, cost: 0.0, lower: 0.0, capacity: f64::INFINITY };
        let mass = graph.mass().rounded();
        for (arc, &flow) in graph.arcs.iter().zip(&answer.flows) {
            entropic(
                &Arc { tail: exit(arc.tail), head: entry(arc.head), ..*arc },
                epsilon,
                flow,
                mass,
            );
        }
        for (number, node) in graph.nodes.iter().enumerate() {
            let flow = shipped.flow_through(number);
            if let Some(weight) = network.soft_supply.filter(|_| node.supply > 0.0) {
                entropic(&free(GROUND, entry(number)), weight, flow, node.supply);
            }
            if let Some(weight) = network.soft_demand.filter(|_| node.demand > 0.0) {
                entropic(&free(exit(number), GROUND), weight, flow, node.demand);
            }
        }
        for (number, node) in graph.nodes.iter().enumerate() {
            let through =
                node.marginal.unwrap_or_else(|| shipped.passed_on(graph, number).rounded());
            let step = noticeable + graph.slack() * through;
            let mut link = |tail: usize, head: usize, flow: f64, most: f64| {
                if flow + step < most {
                    slopes.one_way(tail, head, exact(0.0));
                }
                if flow > step || most.is_infinite() {
                    slopes.one_way(head, tail, exact(0.0));
                }
            };
            if node.marginal.is_none() {
                link(entry(number), exit(number), through, node.capacity);
            }
            if network.surplus && node.supply > 0.0 {
                link(
                    GROUND,
                    entry(number),
                    through - shipped.inflow[number].rounded(),
                    node.supply,
                );
            }
        }
        let slope = slopes.negative_cycle_cost().map_or(0.0, |slope| slope.rounded());
        ensure!(
            slope == 0.0,
            "suboptimal",
            "a cycle has the slope {slope:e}, at epsilon {epsilon:e}"
        );
        Ok(())
    }
}
