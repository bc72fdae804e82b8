//! The beginning of a stage: kernels, at potentials that they can represent.

use super::ascent::{RADIUS, UNIT_DRIFT};
use super::schedule::Schedule;
use crate::Error;
use crate::dual::log_domain;
use crate::dual::potentials::Potentials;
use crate::dual::rules::Position;
use crate::dual::scaling::{Fit, Scaling};

/// A mass within this factor of a kernel's floor is not fitted accurately by passes.
const NEAR_FLOOR: f64 = 1e4;
/// If fewer than one node in this many is lost, the others are near enough to place those by.
const FEW_LOST: usize = 100;

/// Builds the kernels and makes a first pass. If the potentials prove to be out of range, `cautious` ones
/// are balanced in the log domain.
pub fn begin(
    scaling: &mut Scaling<'_, '_>,
    schedule: &Schedule,
    cautious: Option<Potentials>,
) -> Result<(), Error> {
    let start = match schedule.is_crawling() {
        true => scaling.potentials(),
        // A pass out of range leaves nothing worth keeping in the scalings.
        false => scaling.base.clone(),
    };
    if !schedule.is_crawling() && builds_in_range(scaling, schedule)? {
        return Ok(());
    }
    let mut potentials = cautious.unwrap_or(start);
    log_domain::sweep(&scaling.engine, &mut potentials, scaling.epsilon);
    scaling.restart(potentials);
    build(scaling, schedule)
}

fn build(scaling: &mut Scaling<'_, '_>, schedule: &Schedule) -> Result<(), Error> {
    scaling.build(schedule.accuracy())?;
    scaling.pass(Fit::EndsAndMasses);
    Ok(())
}

/// Whether the kernels are in range, at once or after placing a few lost nodes. That reads only the legs
/// of those nodes, where a sweep reads every leg several times.
fn builds_in_range(scaling: &mut Scaling<'_, '_>, schedule: &Schedule) -> Result<bool, Error> {
    build(scaling, schedule)?;
    let lost = lost_nodes(scaling);
    if !lost.is_empty() && FEW_LOST * lost.len() < scaling.x.len() && has_masses_in_range(scaling) {
        let Scaling { engine, epsilon, .. } = &*scaling;
        let mut potentials = scaling.potentials();
        let layers = 0..engine.problem.layers().len();
        let is_lost = |node: usize| lost.binary_search(&node).is_ok();
        log_domain::balance_layers(engine, &mut potentials, *epsilon, layers, is_lost);
        scaling.restart(potentials);
        build(scaling, schedule)?;
        return Ok(is_in_range(scaling));
    }
    Ok(lost.is_empty() && has_masses_in_range(scaling))
}

/// Whether the kernels reach every mass that they can fit, with scalings and mass factors in their range.
pub fn is_in_range(scaling: &Scaling<'_, '_>) -> bool {
    has_masses_in_range(scaling) && lost_nodes(scaling).is_empty()
}

/// The least mass of each node that its kernels can fit.
pub fn least_masses(scaling: &Scaling<'_, '_>) -> Vec<f64> {
    let mut least = vec![0.0_f64; scaling.x.len()];
    for leg in &scaling.legs {
        let floor = NEAR_FLOOR * leg.floor();
        for nodes in [&leg.rows, &leg.columns] {
            least[nodes.clone()].iter_mut().for_each(|least| *least = least.max(floor));
        }
    }
    least
}

/// The nodes with a mass that the kernels could fit, but do not reach with a scaling in their range.
fn lost_nodes(scaling: &Scaling<'_, '_>) -> Vec<usize> {
    let flows = &scaling.flows;
    let mut supply = vec![0.0; scaling.x.len()];
    let position =
        Position { end_shifts: scaling.correction.end_shifts(), ..Position::at(&scaling.x) };
    scaling.rules.supply(position, flows, &mut supply);
    let least = least_masses(scaling);
    let can_fit = |node: usize| supply[node].abs() > least[node] && least[node] > 0.0;
    let is_reached = |node: usize| {
        flows.inflow[node] + flows.outflow[node] > 0.0 && scaling.x[node].abs() <= RADIUS
    };
    (0..supply.len()).filter(|&node| can_fit(node) && !is_reached(node)).collect()
}

fn has_masses_in_range(scaling: &Scaling<'_, '_>) -> bool {
    scaling.legs.iter().all(|leg| leg.mass_factor.ln().abs() <= RADIUS)
        && scaling.correction.log_total.abs() <= UNIT_DRIFT
}
