//! The rows of the tables of lanes and of nodes, for every form of output.

use std::borrow::Cow;

use anyhow::Result;
use seqot::Node;
use serde::Serialize;

use super::Outcome;

/// A regularised plan is positive everywhere. The lanes leave out flows that together come to at
/// most this share of their leg.
const LEFT_OUT: f64 = 1e-12;

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Cell<'c> {
    Text(Cow<'c, str>),
    Count(usize),
    Number(Option<f64>),
}

fn number(value: f64) -> Cell<'static> {
    Cell::Number(Some(value))
}

#[derive(Clone, Copy, Debug)]
pub enum Table {
    Lanes,
    Nodes,
}

/// An arc that carries something.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    pub ends: [Node; 2],
    pub leg: usize,
    pub flow: f64,
    pub unit_cost: f64,
    pub capacity: Option<f64>,
    pub shadow_price: f64,
}

impl Table {
    /// Programs read these by position too, so new ones go last.
    pub(super) fn headings(self) -> impl Iterator<Item = &'static str> {
        let headings = match self {
            Self::Lanes => "from to flow leg unit_cost cost capacity shadow_price",
            Self::Nodes => {
                "name layer flow capacity used shadow_price potential \
                 supply demand unused unmet supply_price unit_cost cost"
            }
        };
        headings.split(' ')
    }

    pub(super) fn try_for_each_row(
        self,
        outcome: &Outcome<'_>,
        mut visit: impl FnMut(&mut [Cell<'_>]) -> Result<()>,
    ) -> Result<()> {
        let name = |node: Node| Cell::Text(outcome.model.name(node));
        match self {
            Self::Lanes => outcome.try_for_each_lane(|lane| {
                visit(&mut [
                    name(lane.ends[0]),
                    name(lane.ends[1]),
                    number(lane.flow),
                    Cell::Count(lane.leg),
                    number(lane.unit_cost),
                    number(lane.flow * lane.unit_cost),
                    Cell::Number(lane.capacity),
                    number(lane.shadow_price),
                ])
            }),
            Self::Nodes => node_rows(outcome, visit),
        }
    }
}

fn node_rows(
    outcome: &Outcome<'_>,
    mut visit: impl FnMut(&mut [Cell<'_>]) -> Result<()>,
) -> Result<()> {
    let Outcome { model, solution, .. } = outcome;
    let supply_prices = solution.supply_prices();
    outcome.nodes().try_for_each(|node @ Node { layer, index }| {
        let flow = solution.throughput()[layer][index];
        let capacity = model.capacity(node);
        let supply = solution.problem().supply(node);
        let unit_cost = model.layers[layer].costs.as_ref().map_or(0.0, |costs| costs[index]);
        visit(&mut [
            Cell::Text(model.name(node)),
            Cell::Text(model.layers[layer].name.as_str().into()),
            number(flow),
            Cell::Number(capacity),
            Cell::Number(
                capacity.map(|capacity| if capacity > 0.0 { flow / capacity } else { 1.0 }),
            ),
            number(solution.tolls()[layer][index]),
            number(solution.potentials()[layer][index]),
            number(supply),
            number(solution.problem().demand(node)),
            number(solution.unused_at(node)),
            number(solution.unmet_at(node)),
            Cell::Number(
                (supply > 0.0 && outcome.has_fixed_ends).then_some(supply_prices[layer][index]),
            ),
            number(unit_cost),
            number(flow * unit_cost),
        ])
    })
}

impl Outcome<'_> {
    /// Every node, unless the problem is infeasible.
    pub(super) fn nodes(&self) -> impl Iterator<Item = Node> {
        let layers = self.solution.throughput().iter().enumerate();
        layers.flat_map(|(layer, flows)| (0..flows.len()).map(move |index| Node { layer, index }))
    }

    pub(super) fn try_for_each_lane(
        &self,
        mut visit: impl FnMut(Lane) -> Result<()>,
    ) -> Result<()> {
        let problem = self.solution.problem();
        for (leg, plan) in self.solution.plans().iter().enumerate() {
            let given = &self.model.legs[leg];
            let least = if plan.is_sparse() {
                0.0
            } else {
                LEFT_OUT * problem.mass() / given.cost.entries() as f64
            };
            plan.try_for_each(|j, k, flow| {
                if flow <= least {
                    return Ok(());
                }
                let capacity = given.capacity(j, k);
                visit(Lane {
                    ends: [problem.legs()[leg].tail(j), problem.legs()[leg].head(k)],
                    leg,
                    flow,
                    unit_cost: given.cost.get(j, k),
                    capacity,
                    shadow_price: capacity.map_or(0.0, |_| self.solution.shadow_price(leg, j, k)),
                })
            })?;
        }
        Ok(())
    }

    /// The nodes at which `amount` is positive, with that, the largest first.
    pub(super) fn largest(&self, amount: impl Fn(Node) -> f64) -> Vec<(Node, f64)> {
        let mut all: Vec<_> =
            self.nodes().map(|node| (node, amount(node))).filter(|row| row.1 > 0.0).collect();
        all.sort_by(|x, y| y.1.total_cmp(&x.1));
        all
    }
}
