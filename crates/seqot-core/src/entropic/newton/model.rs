//! The dual over the unknowns of a Laplacian, maximised without a pass.
//!
//! A move `d` along an arc multiplies its flow by `exp(d)`, and Newton's step takes that for `1 + d`.
//! So where a light arc must carry much more, the step is far too long. But its *flows* are about
//! right. The next round therefore linearises each arc at that flow, and not at the potentials:
//!
//! ```text
//! flow' = flow (1 + gap + d),    gap = log(weight exp(moves so far) / flow)
//! ```

use super::factor::Factor;
use super::laplacian::Laplacian;
use crate::dual::scaling::Scaling;
use crate::entropic::iterate::Iterate;

/// Rounds end once linearising misses less than this share of the residual.
const ACCURACY: f64 = 0.5;
/// Below this gap two terms of the exponential are enough to tell what was missed.
const SMALL_GAP: f64 = 0.1;
/// A link that a round carried past its kink is held there by this many times its flow.
pub(super) const HOLD: f64 = 10.0;
/// A light arc that a round has made heavy grows at once to this share of the flow at its lighter
/// end. Linear growth would take a round for each few epsilon.
const WOKEN: f64 = 1e-2;

/// A link that is away from its kink. Closing it relieves its tail of flow.
pub struct OpenLink {
    /// The unknowns of the end that is above the kink and of the other.
    pub ends: [u32; 2],
    pub distance: f64,
    pub flow: f64,
    /// The weight that resists a move toward the kink.
    pub weight: f64,
    /// Whether that weight pulls it to the kink, and not back to where it was.
    pub is_held: bool,
}

pub struct Model {
    laplacian: Laplacian,
    links: Vec<OpenLink>,
    /// The flow and the gap that each arc is linearised at.
    flows: Vec<f64>,
    gaps: Vec<f64>,
    /// The arcs that are off the diagonal of the factor: those with `share` of the flow at an end.
    heavy: Vec<bool>,
    share: f64,
    /// What the diagonal has beside the arcs and the links.
    rest: Vec<f64>,
    moves: Vec<f64>,
}

fn at(moves: &[f64], unknown: u32) -> f64 {
    moves.get(unknown as usize).copied().unwrap_or(0.0)
}

fn add(sums: &mut [f64], unknown: u32, term: f64) {
    sums.get_mut(unknown as usize).into_iter().for_each(|sum| *sum += term);
}

impl Model {
    pub fn new(mut laplacian: Laplacian, mut links: Vec<OpenLink>, share: f64, ridge: f64) -> Self {
        let mut rest = laplacian.degrees.clone();
        for &(tail, head, weight) in &laplacian.arcs {
            rest[tail as usize] -= weight;
            rest[head as usize] -= weight;
        }
        for link in &laplacian.held {
            link.ends.into_iter().for_each(|end| add(&mut rest, end, -link.weight));
        }
        links.append(&mut laplacian.held);
        let diagonal = rest.iter_mut().zip(&laplacian.degrees);
        diagonal.for_each(|(rest, degree)| *rest = rest.max(0.0) + ridge * degree);
        let mut model = Self {
            heavy: vec![false; laplacian.arcs.len()],
            share,
            flows: laplacian.arcs.iter().map(|arc| arc.2).collect(),
            gaps: vec![0.0; laplacian.arcs.len()],
            moves: vec![0.0; rest.len()],
            rest,
            links,
            laplacian,
        };
        model.find_heavy();
        model
    }

    /// Returns whether any arc has become heavy.
    fn find_heavy(&mut self) -> bool {
        let degrees = &self.laplacian.degrees;
        let mut found = false;
        let arcs = self.laplacian.arcs.iter().zip(&self.flows).zip(&mut self.heavy);
        for ((&(tail, head, _), &flow), heavy) in arcs.filter(|(_, heavy)| !**heavy) {
            *heavy = flow
                > self.share
                    * degrees[tail as usize].min(degrees[head as usize]).max(self.laplacian.least);
            found |= *heavy;
        }
        found
    }

    pub fn entries(&self) -> usize {
        self.heavy.iter().filter(|heavy| **heavy).count() + self.links.len() + self.rest.len()
    }

    /// The weights between unknowns as the model stands.
    fn weights(&self) -> impl Iterator<Item = (u32, u32, f64)> + Clone {
        let arcs = self.laplacian.arcs.iter().zip(&self.flows).zip(&self.heavy);
        let arcs = arcs
            .filter(|(_, heavy)| **heavy)
            .map(|((&(tail, head, _), &flow), _)| (tail, head, flow));
        arcs.chain(self.links.iter().map(|link| (link.ends[0], link.ends[1], link.weight)))
    }

    /// The diagonal without those weights. Light arcs count here alone.
    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.rest.clone();
        let arcs = self.laplacian.arcs.iter().zip(&self.flows).zip(&self.heavy);
        for ((&(tail, head, _), flow), _) in arcs.filter(|(_, heavy)| !**heavy) {
            diagonal[tail as usize] += flow;
            diagonal[head as usize] += flow;
        }
        diagonal
    }

    pub fn plan(&self, scaling: &Scaling<'_, '_>) -> Option<Factor> {
        Factor::plan(scaling, &self.laplacian, &self.diagonal(), self.weights())
    }

    /// Makes `factor` and takes up to `rounds` rounds, but another only if `can_afford` the work
    /// of the last factor. Leaves the moves in the factor as its first step.
    pub fn solve(
        mut self,
        scaling: &Scaling<'_, '_>,
        here: &Iterate,
        mut factor: Factor,
        rounds: usize,
        mut can_afford: impl FnMut(f64) -> bool,
    ) -> Option<Factor> {
        let gradient = factor.gather(here);
        let mut round = 0;
        loop {
            round += 1;
            factor = factor.make()?;
            let mut change = self.imbalances(&gradient);
            factor.solve(&mut change);
            let missed = self.advance(&change) / scaling.correction.log_total.exp();
            let is_accurate = missed <= ACCURACY * here.residual;
            if is_accurate || round >= rounds || !can_afford(factor.size().work) {
                return Some(factor.with_first_step(self.moves));
            }
            self.relinearise();
            let in_place = !self.find_heavy();
            factor = factor.reweighted(scaling, &self.diagonal(), self.weights(), in_place)?;
        }
    }

    /// The imbalance of each unknown in the linearised model.
    fn imbalances(&self, gradient: &[f64]) -> Vec<f64> {
        let of_rest = self.rest.iter().zip(&self.moves).map(|(rest, moved)| rest * moved);
        let mut sums: Vec<f64> = gradient.iter().zip(of_rest).map(|(x, y)| x - y).collect();
        let arcs = self.laplacian.arcs.iter().zip(self.flows.iter().zip(&self.gaps));
        for (&(tail, head, weight), (flow, gap)) in arcs {
            let added = (flow - weight) + flow * gap;
            sums[tail as usize] -= added;
            sums[head as usize] += added;
        }
        for link in &self.links {
            let [above, below] = link.ends;
            let moved = at(&self.moves, above) - at(&self.moves, below);
            let added = link.weight * if link.is_held { link.distance + moved } else { moved };
            add(&mut sums, above, -added);
            add(&mut sums, below, added);
        }
        sums
    }

    /// Makes a `change`, and returns how much flow the linearisation then misses.
    fn advance(&mut self, change: &[f64]) -> f64 {
        self.moves.iter_mut().zip(change).for_each(|(moved, change)| *moved += change);
        let mut missed = 0.0;
        let arcs = self.laplacian.arcs.iter().zip(self.flows.iter().zip(&mut self.gaps));
        for (&(tail, head, _), (flow, gap)) in arcs {
            *gap += change[tail as usize] - change[head as usize];
            missed +=
                flow * if gap.abs() < SMALL_GAP { 0.5 * *gap * *gap } else { gap.exp_m1() - *gap };
        }
        for link in self.links.iter().filter(|link| !link.is_held) {
            let left =
                link.distance + at(&self.moves, link.ends[0]) - at(&self.moves, link.ends[1]);
            missed += link.flow * (-left).max(0.0);
        }
        missed
    }

    fn relinearise(&mut self) {
        let degrees = &self.laplacian.degrees;
        let arcs = self.laplacian.arcs.iter().zip(self.flows.iter_mut().zip(&mut self.gaps));
        for (&(tail, head, _), (flow, gap)) in arcs {
            // A falling flow follows the reciprocal, which keeps it positive.
            let mut growth = if *gap > 0.0 { 1.0 + *gap } else { 1.0 / (1.0 - *gap) };
            if *gap > 1.0 {
                let lighter = degrees[tail as usize].min(degrees[head as usize]);
                growth = growth.max(gap.exp().min(WOKEN * lighter / *flow));
            }
            *flow *= growth;
            *gap -= growth.ln();
        }
        for link in &mut self.links {
            let left =
                link.distance + at(&self.moves, link.ends[0]) - at(&self.moves, link.ends[1]);
            if left < 0.0 {
                link.is_held = true;
                link.weight = HOLD * link.flow;
            } else if link.is_held {
                link.is_held = false;
                link.weight = 0.0;
            }
        }
    }
}

impl OpenLink {
    /// Whether a move can change it.
    pub fn moves(&self) -> bool {
        self.ends[0] != self.ends[1] && self.distance.is_finite()
    }
}
