//! The move that balances one node while all others stay: the paper's update.
//!
//! Raising a node's potential by `p * epsilon` multiplies what leaves it by `exp(p)` and what
//! arrives by `exp(-p)`. So the move is the root of
//!
//! ```text
//! net_supply + inflow * exp(-p) = outflow * exp(p)
//! ```
//!
//! Each function here is that root, for flows in one form.

use std::hint::select_unpredictable;

/// Below this `(x - y) / (x + y)`, two terms of the series of `atanh` are good to 2e-5 of the move.
const SERIES: f64 = 0.1;
/// The square of a share below this vanishes from a sum.
const FAINT: f64 = 1e-8;
/// As a logarithm, a ratio beyond which the smaller term vanishes from a sum.
const LOG_DOMINANT: f64 = 40.0;

/// From the logarithms of the flows, at any magnitude.
pub fn from_logs(arriving: f64, leaving: f64, net_supply: f64) -> f64 {
    if net_supply == 0.0 {
        return passing_from_logs(arriving, leaving);
    }
    let mean = 0.5 * (arriving + leaving);
    let own = net_supply.abs().ln();
    let larger_flow = match mean - own {
        ratio if ratio > LOG_DOMINANT => mean,
        ratio if 2.0 * ratio < -LOG_DOMINANT => own,
        ratio => own + (0.5 + (0.25 + (2.0 * ratio).exp()).sqrt()).ln(),
    };
    if net_supply > 0.0 { larger_flow - leaving } else { arriving - larger_flow }
}

/// From the flows themselves; zero if the node lacks one that it needs.
pub fn from_flows(inflow: f64, outflow: f64, net_supply: f64) -> f64 {
    if (inflow == 0.0 && net_supply <= 0.0) || (outflow == 0.0 && net_supply >= 0.0) {
        return 0.0;
    }
    if net_supply == 0.0 {
        return passing_by_series(inflow, outflow);
    }
    let larger_flow = larger_flow(inflow, outflow, net_supply.abs());
    let (arriving, leaving) =
        if net_supply > 0.0 { (larger_flow, outflow) } else { (inflow, larger_flow) };
    2.0 * passing_by_series(arriving, leaving)
}

/// The exponential of twice [`from_flows`], for a caller that takes many logarithms at once.
#[inline]
pub fn squared_factor(inflow: f64, outflow: f64, net_supply: f64) -> f64 {
    if net_supply == 0.0 {
        return select_unpredictable((inflow > 0.0) & (outflow > 0.0), inflow / outflow, 1.0);
    }
    let needed = if net_supply > 0.0 { outflow } else { inflow };
    let larger_flow = larger_flow(inflow, outflow, net_supply.abs());
    let factor = if net_supply > 0.0 { larger_flow / outflow } else { inflow / larger_flow };
    if needed == 0.0 { 1.0 } else { factor * factor }
}

/// Of the two flows of a balanced node, whose product no move changes, the one that has its `own` mass too.
#[inline]
fn larger_flow(inflow: f64, outflow: f64, own: f64) -> f64 {
    // At an end, one flow is only that of a floor arc, and one term of the root's series is exact.
    if inflow * outflow < FAINT * (own * own) {
        return own + inflow * outflow / own;
    }
    let mean = inflow.sqrt() * outflow.sqrt();
    let half = 0.5 * own;
    // Scaled by the larger, no square overflows.
    let (larger, smaller) = if mean > half { (mean, half) } else { (half, mean) };
    half + larger * (1.0 + (smaller / larger).powi(2)).sqrt()
}

/// For a node without mass of its own.
pub fn passing(inflow: f64, outflow: f64) -> f64 {
    0.5 * (inflow / outflow).ln()
}

/// As [`passing`], without a logarithm where the flows are close.
pub fn passing_by_series(inflow: f64, outflow: f64) -> f64 {
    let z = (inflow - outflow) / (inflow + outflow);
    if z.abs() < SERIES { z * (1.0 + z * z / 3.0) } else { passing(inflow, outflow) }
}

/// As [`passing`], from logarithms in any unit, which is then that of the move.
pub fn passing_from_logs(arriving: f64, leaving: f64) -> f64 {
    0.5 * (arriving - leaving)
}

/// The potential of an end of the chain, from `epsilon * log` of its flow at a potential of zero.
pub fn end_potential(net_supply: f64, log_flow: f64, epsilon: f64) -> f64 {
    net_supply.signum() * (epsilon * net_supply.abs().ln() - log_flow)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_balances_the_node() {
        for (inflow, outflow, net) in [(0.3, 2.0, 0.0), (0.3, 2.0, 5.0), (1e-9, 7.0, -0.1)] {
            for p in [
                from_logs(f64::ln(inflow), f64::ln(outflow), net),
                from_flows(inflow, outflow, net),
                0.5 * squared_factor(inflow, outflow, net).ln(),
            ] {
                assert!((net + inflow / p.exp() - outflow * p.exp()).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn logarithms_hold_at_any_magnitude() {
        assert_eq!(from_logs(f64::NEG_INFINITY, 0.0, 1.0), 0.0);
        assert_eq!(from_logs(-1e9, -3e9, 1.0), 3e9);
    }
}
