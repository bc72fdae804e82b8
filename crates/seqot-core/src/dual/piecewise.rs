//! The move that balances flows of which some are clamped to bounds.
//!
//! A move multiplies a flow by its exponential until that reaches a bound, at a *kink*. Between two
//! kinks each flow is either *free* or *held*, and the held ones are one more net supply. So each
//! *piece* has the equation of [`balance`], and a search finds the piece that holds its own root.

use seqot_simd::Isa;

use super::balance;
use crate::sum;

const NO_FLOW: f64 = f64::NEG_INFINITY;
/// What is left of a sum of masses is rounding if it is below this share of them.
const CANCELLED: f64 = 4.0 * f64::EPSILON;
/// Each round rules out a piece, and at least every other one halves what is left. A search that
/// is cut short stops before the root, which still raises the dual.
const MOST_PIECES: usize = 200;
/// Newton's method gains one unit a step until it is near, and a share of a mass has no more.
const MOST_STEPS: usize = 40;
/// A difference of two logarithms of flows that is rounding.
const BALANCED: f64 = 1e-15;

/// The arcs whose exponentials are taken together: a few registers.
const BATCH: usize = 32;

/// The least and the most that an arc may carry, and their logarithms.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub flows: [f64; 2],
    pub logs: [f64; 2],
}

/// An arc that carries `exp(exponent)`, clamped to its bounds.
#[derive(Clone, Copy, Debug)]
pub struct Clamped {
    pub exponent: f64,
    pub bounds: Bounds,
}

/// Flows that a move changes alike: those into a node, out of it, or across a cut.
#[derive(Clone, Copy)]
pub struct Side<'s> {
    /// The logarithm of the flow on arcs without bounds.
    log_open: f64,
    arcs: &'s [Clamped],
    /// What is added to all of their exponents.
    shift: f64,
}

/// A side between two kinks.
struct Piece {
    /// The logarithm of the free flow, were it free all the way back to no move.
    log_free: f64,
    held: f64,
    /// The growths at the two kinks.
    range: [f64; 2],
}

impl<'s> Side<'s> {
    pub const NONE: Self = Self { log_open: NO_FLOW, arcs: &[], shift: 0.0 };

    pub fn new(log_open: f64, arcs: &'s [Clamped]) -> Self {
        Self { log_open, arcs, shift: 0.0 }
    }

    /// The same after its exponents have grown by `growth`.
    pub fn grown(self, growth: f64) -> Self {
        Self { log_open: self.log_open + growth, shift: self.shift + growth, ..self }
    }

    pub fn is_open(self) -> bool {
        self.arcs.is_empty()
    }

    pub fn log_open(self) -> f64 {
        self.log_open
    }

    /// The logarithm of all that it carries.
    pub fn log_flow(self) -> f64 {
        self.log_flow_and_free_share().0
    }

    /// The same, and the share of it that is free, which is how fast a growth changes that.
    pub fn log_flow_and_free_share(self) -> (f64, f64) {
        if self.is_open() {
            return (self.log_open, 1.0);
        }
        let Piece { log_free, held, .. } = self.piece(0.0);
        let log_flow = log_sum(log_free, held.ln());
        (log_flow, (log_free - log_flow).exp())
    }

    fn piece(self, growth: f64) -> Piece {
        let mut held = 0.0;
        let [mut first, mut last] = [f64::NEG_INFINITY, f64::INFINITY];
        let mut free = ScaledSum { peak: self.log_open, sum: 1.0 };
        for arcs in self.arcs.chunks(BATCH) {
            let mut exponents = [0.0; BATCH];
            let mut count = 0;
            for Clamped { exponent, bounds } in arcs {
                let exponent = exponent + self.shift;
                let [at_lower, at_capacity] = bounds.logs.map(|log| log - exponent);
                // At the lower bound, free, or full. No branch could predict that, so tables are read.
                let state = usize::from(growth >= at_lower) + usize::from(growth > at_capacity);
                let kinks = [f64::NEG_INFINITY, at_lower, at_capacity, f64::INFINITY];
                held += [bounds.flows[0], 0.0, bounds.flows[1]][state];
                first = first.max(kinks[state]);
                last = last.min(kinks[state + 1]);
                exponents[count] = exponent;
                count += usize::from(state == 1);
            }
            free.add_exponentials(&mut exponents[..count]);
        }
        let log_free = if free.sum == 1.0 { free.peak } else { free.peak + free.sum.ln() };
        Piece { log_free, held, range: [first, last] }
    }
}

/// The number `sum * exp(peak)`.
struct ScaledSum {
    peak: f64,
    sum: f64,
}

impl ScaledSum {
    /// `exponents` are used up.
    fn add_exponentials(&mut self, exponents: &mut [f64]) {
        if exponents.is_empty() {
            return;
        }
        let peak = exponents.iter().copied().fold(self.peak, f64::max);
        if peak > self.peak {
            self.sum *= (self.peak - peak).exp();
            self.peak = peak;
        }
        exponents.iter_mut().for_each(|exponent| *exponent -= peak);
        Isa::best().exp(exponents);
        self.sum += exponents.iter().sum::<f64>();
    }
}

impl Bounds {
    /// Whether no move changes the flow.
    pub fn is_fixed(&self) -> bool {
        self.logs[0] == self.logs[1]
    }
}

/// The rise of a node's potential that balances it. It is infinite if none does.
pub fn root(arriving: Side<'_>, leaving: Side<'_>, net_supply: f64) -> f64 {
    if arriving.is_open() && leaving.is_open() {
        return balance::from_logs(arriving.log_open, leaving.log_open, net_supply);
    }
    search(|moved| {
        let into = arriving.piece(-moved);
        let out = leaving.piece(moved);
        let net_supply = net_supply_beside(net_supply, into.held, out.held);
        let range = [out.range[0].max(-into.range[1]), out.range[1].min(-into.range[0])];
        (balance::from_logs(into.log_free, out.log_free, net_supply), range)
    })
}

/// The net supply that the free flows of a node see, beside those that are held.
pub fn net_supply_beside(net_supply: f64, held_in: f64, held_out: f64) -> f64 {
    let left = net_supply + held_in - held_out;
    if left.abs() < CANCELLED * (held_in + held_out) { 0.0 } else { left }
}

/// A mass that falls as the flows that it feeds grow, at `exp(log_mass - rate * growth)`.
#[derive(Clone, Copy)]
pub struct SoftMass {
    pub log_mass: f64,
    pub rate: f64,
    /// The logarithm of a flow that joins it, and falls at a rate of 1.
    pub log_joining: f64,
}

impl SoftMass {
    /// The growth at which `side` carries just this.
    pub fn growth_of(self, side: Side<'_>) -> f64 {
        search(|growth| {
            let piece = side.piece(growth);
            (self.root(piece.log_free, piece.held.ln()), piece.range)
        })
    }

    /// By Newton's method on the logarithm of the ratio of what is taken to what is offered.
    fn root(self, log_free: f64, log_held: f64) -> f64 {
        let Self { log_mass, rate, log_joining } = self;
        let against_free =
            ((log_mass - log_free) / (1.0 + rate)).max(0.5 * (log_joining - log_free));
        let against_held = ((log_mass - log_held) / rate).max(log_joining - log_held);
        let mut growth = against_free.min(against_held);
        for _ in 0..MOST_STEPS {
            let mass = log_mass - rate * growth;
            let offered = log_sum(mass, log_joining - growth);
            let taken = log_sum(log_free + growth, log_held);
            let excess = taken - offered;
            if !excess.is_finite() || excess.abs() <= BALANCED * (1.0 + taken.abs()) {
                break;
            }
            let rising = (log_free + growth - taken).exp();
            let falling = rate * (mass - offered).exp() + (log_joining - growth - offered).exp();
            growth -= excess / (rising + falling);
        }
        growth
    }
}

fn log_sum(x: f64, y: f64) -> f64 {
    sum::log_sum_exp([x, y].into_iter(), 1.0)
}

/// The root of a monotone function. `piece_at` gives the root and the range of the piece at a move.
fn search(piece_at: impl Fn(f64) -> (f64, [f64; 2])) -> f64 {
    let [mut least, mut most] = [f64::NEG_INFINITY, f64::INFINITY];
    let mut moved = 0.0;
    for _ in 0..MOST_PIECES {
        let (root, [first, last]) = piece_at(moved);
        let kink = match () {
            // All of this piece is in balance.
            _ if root.is_nan() => return moved,
            _ if root > last => last,
            _ if root < first => first,
            _ => return root,
        };
        if root > kink {
            least = kink.next_up();
        } else {
            most = kink.next_down();
        }
        moved = match () {
            _ if least > most => return kink,
            _ if root.is_finite() && (least..=most).contains(&root) => root,
            _ if least.is_finite() && most.is_finite() => least.midpoint(most),
            _ => kink + kink.abs().max(1.0).copysign(root - kink),
        };
    }
    least.max(0.0).min(most)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arc(flow: f64, lower: f64, capacity: f64) -> Clamped {
        let flows = [lower, capacity];
        Clamped { exponent: flow.ln(), bounds: Bounds { flows, logs: flows.map(f64::ln) } }
    }

    fn carried(open: f64, arcs: &[Clamped], growth: f64) -> f64 {
        let of_arc = |arc: &Clamped| {
            (arc.exponent + growth).exp().clamp(arc.bounds.flows[0], arc.bounds.flows[1])
        };
        open * growth.exp() + arcs.iter().map(of_arc).sum::<f64>()
    }

    #[test]
    fn the_root_balances_the_clamped_flows() {
        let arriving = [arc(1e9, 0.0, 0.5), arc(1e-40, 0.25, 3.0), arc(1.0, 0.1, 0.1)];
        let leaving = Vec::from_iter((0..30).map(|i| arc(f64::from(i - 20).exp(), 0.01, 0.2)));
        for net in [-3.2, -1.0, 0.0, 0.3, 4.0, 5.6] {
            let [into, out] = [&arriving[..], &leaving].map(|arcs| Side::new(NO_FLOW, arcs));
            let moved = root(into, out, net);
            let off = net + carried(0.0, &arriving, -moved) - carried(0.0, &leaving, moved);
            assert!(off.abs() < 1e-12, "{off} is left of {net}");
        }
    }

    #[test]
    fn a_supply_beyond_the_bounds_has_no_root() {
        let arcs = [arc(1.0, 0.5, 2.0)];
        let roots = [0.4, 2.1].map(|net| root(Side::NONE, Side::new(NO_FLOW, &arcs), net));
        assert_eq!(roots, [f64::NEG_INFINITY, f64::INFINITY]);
    }

    #[test]
    fn a_soft_mass_meets_the_clamped_flows() {
        let arcs = [arc(5.0, 0.0, 0.5), arc(1e-3, 0.25, 3.0)];
        for (mass, rate, open) in [(0.3, 0.1, 0.0), (9.0, 2.0, 1e-3), (0.75, 1e-9, 1e-5)] {
            let soft = SoftMass { log_mass: f64::ln(mass), rate, log_joining: NO_FLOW };
            let growth = soft.growth_of(Side::new(f64::ln(open), &arcs));
            assert!((mass * (-rate * growth).exp() - carried(open, &arcs, growth)).abs() < 1e-13);
        }
    }
}
