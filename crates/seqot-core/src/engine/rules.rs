//! The rules of nodes beyond a fixed mass: capacities, spare supply and soft ends.
//!
//! Each adds a concave term to the dual. A link's is linear on either side of a kink, where its
//! two ends have one potential: it is *tied*, and may carry any amount within its bounds.
//! Moves `x` are in units of epsilon, from the potentials that the rules were set up at.

use super::potentials::Potentials;
use super::summary::Flows;
use crate::problem::{Link, Role};
use crate::{Problem, sum};

/// Closer than this to its kink, in units of epsilon, a link is tied.
const TIED: f64 = 1e-11;

pub(super) struct Rules<'a> {
    problem: Problem<'a>,
    /// The slack of each link before any move.
    slacks: Vec<f64>,
    /// For each node with a soft mass, the logarithm of that mass, and how fast a move changes it.
    soft: Vec<Option<(f64, f64)>>,
    /// Which links the last [`balance`](Self::balance) would tie.
    pub tied: Vec<bool>,
}

/// The move `p` with `net + exp(arriving - p) = exp(leaving + p)`.
fn root(arriving: f64, leaving: f64, net: f64) -> f64 {
    if net == 0.0 {
        return 0.5 * (arriving - leaving);
    }
    let (mean, half) = (0.5 * (arriving + leaving), (0.5 * net.abs()).ln());
    let ratio = mean - half;
    let flow = if ratio > 40.0 { mean } else { half + 1.0_f64.hypot(ratio.exp()).ln_1p() };
    if net > 0.0 { flow - leaving } else { arriving - flow }
}

/// Adds what links carry to `supply`. `state` says whether a link's slack makes it empty (positive),
/// full (negative) or free to carry what best balances its nodes. Returns what each carries.
pub(super) fn route(
    problem: &Problem<'_>,
    flows: &Flows,
    supply: &mut [f64],
    state: impl Fn(usize) -> f64,
    mut carried: impl FnMut(usize, f64),
) {
    // Backward, so that what passes through a node is known before what it leaves unused.
    for (number, link) in problem.links().iter().enumerate().rev() {
        let excess = |node: usize| supply[node] + flows.inflow[node] - flows.outflow[node];
        let wanted = match link.role {
            Role::Spare => excess(link.tail),
            Role::Through => -excess(link.head),
            Role::Bounded(_) => continue,
        };
        let (most, state) = (link.capacity / problem.mass(), state(number));
        let flow = match () {
            _ if state > 0.0 => 0.0,
            _ if state < 0.0 && most.is_finite() => most,
            _ => wanted.clamp(0.0, most),
        };
        supply[link.tail] -= flow;
        supply.get_mut(link.head).into_iter().for_each(|supply| *supply += flow);
        carried(number, flow);
    }
}

impl<'a> Rules<'a> {
    pub fn at(problem: &Problem<'a>, potentials: &Potentials, epsilon: f64) -> Self {
        let slack = |link: &Link| {
            let (slack, size) = (potentials.slack(link), potentials.values[link.tail].abs());
            match () {
                // A dead end sends nothing on, and leaves all of its supply unused.
                _ if size.is_infinite() && link.role == Role::Spare => 0.0,
                _ if !slack.is_finite() => f64::INFINITY,
                _ if slack.abs() <= TIED * epsilon + 16.0 * f64::EPSILON * size => 0.0,
                _ => slack / epsilon,
            }
        };
        let soft = problem.layers().zip(&potentials.levels).flat_map(|(nodes, level)| {
            nodes.map(move |node| {
                let (weight, net) = (problem.softness(node)?, problem.net_supply()[node]);
                let price = net.signum() * (potentials.values[node] + level);
                let log_mass = if price.is_finite() {
                    net.abs().ln() - price / weight
                } else {
                    f64::NEG_INFINITY
                };
                Some((log_mass, epsilon / weight))
            })
        });
        Self {
            problem: problem.clone(),
            slacks: problem.links().iter().map(slack).collect(),
            soft: if problem.is_soft() { soft.collect() } else { Vec::new() },
            tied: vec![false; problem.links().len()],
        }
    }

    /// The links that are at their kinks before any move.
    pub fn ties(&self) -> impl DoubleEndedIterator<Item = &Link> {
        self.problem
            .links()
            .iter()
            .zip(&self.slacks)
            .filter(|(_, slack)| **slack == 0.0)
            .map(|(link, _)| link)
    }

    fn slack(&self, number: usize, x: &[f64]) -> f64 {
        let link = &self.problem.links()[number];
        let slack = self.slacks[number] + (x.get(link.head).unwrap_or(&0.0) - x[link.tail]);
        if slack.abs() <= TIED { 0.0 } else { slack }
    }

    fn soft_nodes(&self) -> impl Iterator<Item = (usize, f64, f64, f64)> + '_ {
        self.soft.iter().enumerate().filter_map(|(node, soft)| {
            let (log_mass, rate) = (*soft)?;
            Some((node, self.problem.net_supply()[node].signum(), log_mass, rate))
        })
    }

    /// Writes the net supply that the rules give each node at `x`, and returns their part of the
    /// dual, in units of epsilon and up to a constant.
    pub fn supply(&self, x: &[f64], flows: &Flows, supply: &mut [f64]) -> f64 {
        supply.copy_from_slice(self.problem.net_supply());
        let (mut dual, links) = (0.0, self.problem.links());
        route(
            &self.problem,
            flows,
            supply,
            |number| self.slack(number, x),
            |number, flow| {
                let before = self.slacks[number];
                let was =
                    if before < 0.0 { links[number].capacity / self.problem.mass() } else { 0.0 };
                if was.is_finite() && before.is_finite() && flow != was {
                    dual += (flow - was) * before;
                }
            },
        );
        self.soft_nodes().for_each(|(node, ..)| supply[node] = 0.0);
        dual += seqot_simd::Isa::best().dot(supply, x);
        for (node, sign, log_mass, rate) in self.soft_nodes() {
            let (mass, growth) = (log_mass.exp(), -sign * rate * x[node]);
            supply[node] = sign * (log_mass + growth).exp();
            dual -= mass * growth.exp_m1() / rate;
        }
        dual
    }

    /// Adds the curvature of the soft masses to the diagonal of the Laplacian.
    pub fn stiffen(&self, supply: &[f64], degree: &mut [f64]) {
        self.soft_nodes().for_each(|(node, _, _, rate)| degree[node] += rate * supply[node].abs());
    }

    /// Writes `share` of the step that balances each node of `layer` while all others stay, given
    /// the logarithms of what arrives at it and leaves it. A step onto a kink is taken whole.
    pub fn balance(
        &mut self,
        layer: usize,
        x: &[f64],
        (arriving, leaving): (impl Fn(usize) -> f64, impl Fn(usize) -> f64),
        share: f64,
        step: &mut [f64],
    ) {
        let problem = self.problem.clone();
        let (net, layer, links) =
            (problem.net_supply(), &problem.parts().layers[layer], problem.links());
        let mut next = links.partition_point(|link| link.tail < layer.entries.start);
        for (entry, exit) in layer.entries.clone().zip(layer.exits.clone()) {
            let [spare, through] = [Role::Spare, Role::Through].map(|role| {
                let found =
                    links.get(next).is_some_and(|link| link.tail == entry && link.role == role);
                next += usize::from(found);
                found.then(|| {
                    (next - 1, self.slack(next - 1, x), links[next - 1].capacity / problem.mass())
                })
            });
            let (arriving, leaving, never) = (arriving(entry), leaving(exit), f64::NEG_INFINITY);
            // The entry's move, and whether it stops at the ground with part of its supply unused.
            let supplied = |leaving: f64, net: f64| match (spare, root(arriving, leaving, net)) {
                (Some((_, ground, spare)), sending_all) if sending_all >= ground => {
                    let sending_none = root(arriving, leaving, net - spare);
                    (sending_none.max(ground), sending_none.max(ground) == ground)
                }
                (_, moved) => (moved, false),
            };
            let (mut tied, mut grounded) = (entry == exit, false);
            let mut moves = [0.0; 2];
            if let Some(&Some((log_mass, rate))) = self.soft.get(entry) {
                let sign = net[entry].signum();
                let (own, phantom) =
                    if sign > 0.0 { (leaving, arriving) } else { (arriving, leaving) };
                // On its far side an end has only a phantom arc, which outweighs a tiny mass.
                let now = log_mass - sign * rate * x[entry];
                let both = sum::log_sum_exp([now, phantom].into_iter(), 1.0);
                let rate = 1.0 + (now - both).exp() * (rate - 1.0);
                moves = [sign * (both - own) / (1.0 + rate); 2];
            } else if entry == exit {
                (moves[0], grounded) = supplied(leaving, net[entry]);
                moves[1] = moves[0];
            } else {
                let (slack, capacity) =
                    through.map_or((0.0, 0.0), |(_, slack, most)| (slack, most));
                if through.is_some() {
                    (moves[0], grounded) = supplied(leaving - slack, net[entry] + net[exit]);
                    moves[1] = moves[0] - slack;
                    tied = (leaving + moves[1]).exp() - net[exit] <= capacity;
                }
                if !tied {
                    (moves[0], grounded) = supplied(never, net[entry] - capacity);
                    moves[1] = root(never, leaving, net[exit] + capacity);
                }
            }
            let kept = match (tied, grounded) {
                (true, true) => [0.0; 2],
                (true, false) => [0.5 * (moves[0] + moves[1]); 2],
                (false, _) => [if grounded { 0.0 } else { moves[0] }, moves[1]],
            };
            for (node, (moved, kept)) in [entry, exit].into_iter().zip(moves.into_iter().zip(kept))
            {
                let moved = moved - (1.0 - share) * kept;
                step[node] = if moved.is_finite() { moved } else { 0.0 };
            }
            spare.into_iter().for_each(|(number, ..)| self.tied[number] = grounded);
            through.into_iter().for_each(|(number, ..)| self.tied[number] = tied);
        }
    }

    /// Stops each link that goes from `before` to `x` at its kink, and if `settle` also ties those
    /// that the last balance would.
    pub fn confine(&self, before: &[f64], x: &mut [f64], settle: bool) {
        let links = self.problem.links().iter().enumerate();
        for (number, link) in links.filter(|(number, _)| self.slacks[*number].is_finite()) {
            let slack = self.slack(number, x);
            let crossed = match link.role {
                Role::Through => slack > 0.0,
                _ => slack * self.slack(number, before) < 0.0,
            };
            if !(crossed || (settle && self.tied[number]) || link.capacity.is_infinite()) {
                continue;
            }
            // An entry at the ground stays there.
            let pinned = number > 0
                && self.problem.links()[number - 1].tail == link.tail
                && self.slack(number - 1, x) == 0.0;
            let share = if link.role == Role::Spare {
                1.0
            } else if pinned {
                0.0
            } else {
                0.5
            };
            x[link.tail] += share * slack;
            x.get_mut(link.head).into_iter().for_each(|x| *x -= (1.0 - share) * slack);
        }
    }
}

/// Shifts all potentials by the best amount. That changes no plan, only their height above the ground.
pub(super) fn anchor(problem: &Problem<'_>, potentials: &mut Potentials) {
    let net_supply = problem.net_supply();
    let shift = if problem.is_soft() {
        let ends = [(0, 1.0), (problem.layers().len() - 1, -1.0)];
        let [sent, taken] = [0, 1].map(|end| {
            let ((layer, sign), weight) = (ends[end], problem.parts().softness[end]);
            let Some(weight) = weight else {
                return (net_supply.iter().map(|net| (sign * net).max(0.0)).sum::<f64>().ln(), 0.0);
            };
            let live = problem.layer(layer).filter(|&node| potentials.values[node].is_finite());
            let terms = live.map(|node| {
                let price = sign * (potentials.values[node] + potentials.levels[layer]);
                net_supply[node].abs().ln() - price / weight
            });
            (sum::log_sum_exp(terms, 1.0), weight.recip())
        });
        (sent.0 - taken.0) / (sent.1 + taken.1)
    } else {
        // The highest sources leave their supply unused, until that makes up the surplus.
        let spare = problem.links().iter().filter(|link| link.role == Role::Spare);
        let mut spare: Vec<_> = spare.map(|link| (potentials.slack(link), link.capacity)).collect();
        spare.sort_by(|x, y| x.0.total_cmp(&y.0));
        let mut left = problem.mass() * sum::compensated(net_supply.iter().copied());
        let last =
            spare.iter().find(|(slack, spare)| (left -= spare, left < 0.0 && slack.is_finite()).1);
        last.map_or(0.0, |(slack, _)| *slack)
    };
    if shift.is_finite() {
        potentials.levels.iter_mut().for_each(|level| *level += shift);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_root_balances_at_any_magnitude() {
        for (arriving, leaving, net) in
            [(0.3, 2.0, 0.0), (0.3, 2.0, 5.0), (1e-9, 7.0, -0.1), (0.0, 3.0, 1.0)]
        {
            let p = super::root(f64::ln(arriving), f64::ln(leaving), net);
            assert!((net + arriving / p.exp() - leaving * p.exp()).abs() < 1e-14);
        }
        assert_eq!(super::root(-1e9, -3e9, 1.0), 3e9);
    }
}
