//! The move that balances one node under its rule, while all others stay.
//!
//! Flows are logarithms of shares of the mass, and moves are in units of epsilon.

use std::hint::select_unpredictable;

use super::balance;
use super::piecewise::{self, Side, SoftMass};
use crate::sum;

/// The logarithm of a share that is lost in the rounding of a sum.
const BELOW_ROUNDING: f64 = -40.0;

/// A link of the node, as it stands.
#[derive(Clone, Copy)]
pub struct LinkState {
    pub reduced_cost: f64,
    pub capacity: f64,
    pub log_capacity: f64,
}

/// A node whose entry and exit may be one.
pub struct NodeState<'s> {
    pub arriving: Side<'s>,
    pub leaving: Side<'s>,
    /// The link of its unused supply, if it has one.
    pub spare: Option<LinkState>,
}

/// The moves of a node's entry and exit, and which of its links they leave at their kinks.
pub struct Update {
    pub entry: f64,
    pub exit: f64,
    /// The entry and the exit have one potential, so any capacity is slack.
    pub tied: bool,
    /// The entry stops at the ground, with part of its supply unused.
    pub grounded: bool,
}

impl Update {
    fn as_one(moved: f64) -> Self {
        Self { entry: moved, exit: moved, tied: true, grounded: false }
    }
}

impl NodeState<'_> {
    /// A node without a limit on its flow.
    #[inline]
    pub fn plain(&self, net_supply: f64) -> Update {
        let (moved, grounded) = self.entry_move(self.leaving, net_supply);
        Update { entry: moved, exit: moved, tied: true, grounded }
    }

    /// A soft end, whose mass is now `exp(log_mass)` and changes at `rate` with a move. `sign` is
    /// that of its net supply.
    pub fn soft(&self, sign: f64, log_mass: f64, rate: f64) -> Update {
        let (near_side, far_side) =
            if sign > 0.0 { (self.leaving, self.arriving) } else { (self.arriving, self.leaving) };
        let far_side = far_side.log_open();
        if !near_side.is_open() {
            let moved =
                sign * SoftMass { log_mass, rate, log_joining: far_side }.growth_of(near_side);
            return Update::as_one(moved);
        }
        let near_side = near_side.log_open();
        // On its far side an end has only a floor arc, which outweighs a tiny mass. The heavier of
        // the two gives a move that is nearly right, and one step of Newton's method mends it.
        let first = ((log_mass - near_side) / (1.0 + rate))
            .max(balance::passing_from_logs(far_side, near_side));
        let mass = log_mass - rate * first;
        if far_side - first < mass + BELOW_ROUNDING {
            return Update::as_one(sign * first);
        }
        let offered = sum::log_sum_exp([mass, far_side - first].into_iter(), 1.0);
        let slope = 2.0 + (mass - offered).exp() * (rate - 1.0);
        let moved = sign * (first + (offered - (near_side + first)) / slope);
        Update::as_one(moved)
    }

    /// A node with a capacity, or without a `through` link one with a marginal.
    #[inline]
    pub fn split(&self, [of_entry, of_exit]: [f64; 2], through: Option<LinkState>) -> Update {
        let only_passes = [of_entry, of_exit] == [0.0; 2] && self.spare.is_none();
        let is_open = self.arriving.is_open() && self.leaving.is_open();
        if let Some(through) = through.filter(|_| only_passes && is_open) {
            return self.passing(through);
        }
        // First as if there were no limit: with the toll removed, the two move as one.
        if let Some(LinkState { reduced_cost, capacity, .. }) = through {
            let (entry, grounded) =
                self.entry_move(self.leaving.grown(-reduced_cost), of_entry + of_exit);
            let exit = entry - reduced_cost;
            if self.leaving.grown(exit).log_flow().exp() - of_exit <= capacity {
                return Update { entry, exit, tied: true, grounded };
            }
        }
        // The node is full, so each half has a fixed mass.
        let capacity = through.map_or(0.0, |link| link.capacity);
        let (entry, grounded) = self.entry_move(Side::NONE, of_entry - capacity);
        let exit = piecewise::root(Side::NONE, self.leaving, of_exit + capacity);
        Update { entry, exit, tied: false, grounded }
    }

    /// The commonest case of [`split`](Self::split), which needs no exponential.
    fn passing(&self, LinkState { reduced_cost, log_capacity, .. }: LinkState) -> Update {
        let arriving = self.arriving.log_open();
        let leaving = self.leaving.log_open();
        let as_one = balance::passing_from_logs(arriving, leaving - reduced_cost);
        let tied = leaving - reduced_cost + as_one <= log_capacity;
        let if_full = (arriving - log_capacity, log_capacity - leaving);
        let (entry, exit) = select_unpredictable(tied, (as_one, as_one - reduced_cost), if_full);
        Update { entry, exit, tied, grounded: false }
    }

    /// The entry's move, and whether it stops at the ground.
    #[inline]
    fn entry_move(&self, leaving: Side<'_>, net_supply: f64) -> (f64, bool) {
        let sending_all = piecewise::root(self.arriving, leaving, net_supply);
        match self.spare {
            Some(LinkState { reduced_cost: ground, capacity, .. }) if sending_all >= ground => {
                let sending_none = piecewise::root(self.arriving, leaving, net_supply - capacity);
                let moved = sending_none.max(ground);
                (moved, moved == ground)
            }
            _ => (sending_all, false),
        }
    }
}
