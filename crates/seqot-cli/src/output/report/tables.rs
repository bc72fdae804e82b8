//! The report's tables.

use anyhow::Result;
use seqot::{Infeasibility, Node, Status};

use super::style::{clipped, grouped, percent, short};
use crate::output::Outcome;
use crate::output::rows::Lane;

const ROWS: usize = 12;
const BLOCKING_ROWS: usize = 40;
const LANE_ROWS: usize = 100;
const NAME: usize = 120;

/// A name and some figures a row. On a phone each figure stands under its own heading.
pub(super) struct Table {
    pub title: &'static str,
    pub hint: String,
    pub headings: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// The first `most` of `count` rows.
    fn new<const N: usize>(
        title: &'static str,
        hint: &str,
        headings: [&'static str; N],
        rows: impl Iterator<Item = [String; N]>,
        [most, count]: [usize; 2],
    ) -> Self {
        let rest = (count > most).then(|| {
            format!(" These are {most} of {}; --out writes them all.", grouped(count as f64))
        });
        let rows: Vec<_> = rows.take(most).collect();
        let is_filled = |&column: &usize| rows.iter().any(|row| !row[column].is_empty());
        let columns: Vec<usize> = (0..N).filter(is_filled).collect();
        Self {
            title,
            hint: hint.to_owned() + &rest.unwrap_or_default(),
            headings: columns.iter().map(|&column| headings[column]).collect(),
            rows: rows
                .iter()
                .map(|row| columns.iter().map(|&at| clipped(&row[at], 8 * NAME)).collect())
                .collect(),
        }
    }
}

/// The tables that call for action, and those that describe the plan.
pub(super) fn all(outcome: &Outcome<'_>) -> Result<[Vec<Table>; 2]> {
    if let Status::Infeasible(proof) = outcome.solution.status() {
        return Ok([vec![blocking(outcome, proof)], Vec::new()]);
    }
    let lanes = Lanes::of(outcome)?;
    let first = vec![unmet(outcome), bottlenecks(outcome, &lanes.full), unused(outcome)];
    let last = vec![lanes.table(outcome), busiest(outcome), routes(outcome)];
    Ok([first, last]
        .map(|tables| tables.into_iter().filter(|table| !table.rows.is_empty()).collect()))
}

/// The name, cost and share of the largest in percent, of each stage or run of stages.
pub(super) fn stages(outcome: &Outcome<'_>) -> Vec<(String, String, f64)> {
    let stages = outcome.costs_by_stage();
    let runs = stages.chunks(stages.len().div_ceil(ROWS).max(1)).map(|run| {
        let more = (run.len() > 1).then(|| format!(", and the next {}", run.len() - 1));
        (
            clipped(&run[0].0, NAME) + &more.unwrap_or_default(),
            run.iter().map(|stage| stage.1).sum::<f64>(),
        )
    });
    let largest = runs.clone().fold(f64::MIN_POSITIVE, |top, (_, sum)| sum.abs().max(top));
    runs.map(|(name, sum)| (name, grouped(sum), (100.0 * sum.abs() / largest).round())).collect()
}

fn name(outcome: &Outcome<'_>, node: Node) -> String {
    clipped(&outcome.title(node), NAME)
}

/// An amount of an exact plan keeps its digits.
fn amount(outcome: &Outcome<'_>, value: f64) -> String {
    if outcome.has_sparse_plans() && value.abs() >= 1.0 { grouped(value) } else { short(value) }
}

struct Lanes {
    /// The heaviest come first.
    heavy: Vec<Lane>,
    count: usize,
    /// Those whose capacity has a price.
    full: Vec<Lane>,
}

impl Lanes {
    fn of(outcome: &Outcome<'_>) -> Result<Self> {
        let keep_heaviest = |lanes: &mut Vec<Lane>| {
            lanes.sort_by(|x, y| y.flow.total_cmp(&x.flow));
            lanes.truncate(LANE_ROWS);
        };
        let mut lanes = Self { heavy: Vec::new(), count: 0, full: Vec::new() };
        let mut lightest = 0.0;
        outcome.try_for_each_lane(|lane| {
            lanes.count += 1;
            lanes.full.extend((lane.shadow_price > 0.0).then_some(lane));
            lanes.heavy.extend((lane.flow > lightest).then_some(lane));
            if lanes.heavy.len() == 2 * LANE_ROWS {
                keep_heaviest(&mut lanes.heavy);
                lightest = lanes.heavy[LANE_ROWS - 1].flow;
            }
            Ok(())
        })?;
        keep_heaviest(&mut lanes.heavy);
        Ok(lanes)
    }

    fn table(&self, outcome: &Outcome<'_>) -> Table {
        let rows = self.heavy.iter().map(|lane| {
            [
                outcome.route_name(&lane.ends),
                amount(outcome, lane.flow),
                lane.capacity.map(grouped).unwrap_or_default(),
                amount(outcome, lane.unit_cost),
                amount(outcome, lane.flow * lane.unit_cost),
            ]
        });
        let headings = [
            "Lane",
            "Flow",
            "Capacity",
            "Per unit",
            if outcome.has_profits { "Profit" } else { "Cost" },
        ];
        Table::new(
            "Lanes",
            "The lanes in use, the heaviest first.",
            headings,
            rows,
            [LANE_ROWS, self.count],
        )
    }
}

fn bottlenecks(outcome: &Outcome<'_>, lanes: &[Lane]) -> Table {
    let nodes = outcome.largest(|node| outcome.solution.tolls()[node.layer][node.index]);
    let nodes = nodes
        .into_iter()
        .filter_map(|(node, price)| Some((vec![node], outcome.model.capacity(node)?, price)));
    let lanes = lanes.iter().map(|lane| (lane.ends.to_vec(), lane.flow, lane.shadow_price));
    let mut all: Vec<_> = nodes.chain(lanes).collect();
    all.sort_by(|x, y| y.2.total_cmp(&x.2));
    let rows = all.iter().map(|(nodes, capacity, price)| {
        [outcome.route_name(nodes), grouped(*capacity), amount(outcome, *price)]
    });
    let hint =
        "These are full. The shadow price is the most that one more unit of capacity would save.";
    Table::new(
        "Bottlenecks",
        hint,
        ["Site or lane", "Capacity", "Shadow price"],
        rows,
        [ROWS, all.len()],
    )
}

fn unmet(outcome: &Outcome<'_>) -> Table {
    let all = outcome.largest(|node| outcome.solution.unmet_at(node));
    let rows = all.iter().map(|&(node, unmet)| {
        [
            name(outcome, node),
            amount(outcome, outcome.solution.problem().demand(node)),
            amount(outcome, unmet),
        ]
    });
    let hint = "No plan delivers more in all.";
    Table::new("Unmet demand", hint, ["Site", "Demand", "Unmet"], rows, [BLOCKING_ROWS, all.len()])
}

fn unused(outcome: &Outcome<'_>) -> Table {
    let solution = outcome.solution;
    // A spread plan balances only to its residual.
    let least = solution.residual() * solution.problem().mass();
    let mut all = outcome.largest(|node| solution.unused_at(node));
    all.retain(|&(_, unused)| unused > least);
    let rows = all.iter().map(|&(node, unused)| {
        [
            name(outcome, node),
            amount(outcome, solution.problem().supply(node)),
            amount(outcome, unused),
        ]
    });
    Table::new("Unused supply", "", ["Site", "Supply", "Unused"], rows, [ROWS, all.len()])
}

/// Of the middle layers, if there are any.
fn busiest(outcome: &Outcome<'_>) -> Table {
    let layers = outcome.model.layers.len();
    let all = outcome.busiest(if layers > 2 { 1..layers - 1 } else { 0..layers });
    let rows = all.iter().map(|&(node, flow)| {
        let capacity = outcome.model.capacity(node);
        [
            name(outcome, node),
            amount(outcome, flow),
            percent(flow / outcome.solution.problem().mass()),
            capacity.map(grouped).unwrap_or_default(),
            capacity.map(|capacity| format!("{:.0}%", 100.0 * flow / capacity)).unwrap_or_default(),
        ]
    });
    Table::new(
        "Busiest sites",
        "",
        ["Site", "Flow", "Of the total", "Capacity", "Used"],
        rows,
        [ROWS, all.len()],
    )
}

fn routes(outcome: &Outcome<'_>) -> Table {
    let routes = outcome.solution.heaviest_routes(ROWS).into_iter();
    let rows = routes.map(|route| {
        [
            outcome.route_name(&route.nodes),
            amount(outcome, route.flow),
            amount(outcome, route.unit_cost),
        ]
    });
    Table::new("Heaviest routes", "", ["Route", "Flow", "Per unit"], rows, [ROWS; 2])
}

fn blocking(outcome: &Outcome<'_>, proof: &Infeasibility) -> Table {
    let problem = outcome.solution.problem();
    let mut rows = Vec::new();
    let mut list = |part: &str, all: Vec<(String, Option<f64>)>| {
        let more = (all.len() > BLOCKING_ROWS)
            .then(|| (format!("and {} more", all.len() - BLOCKING_ROWS), None));
        let listed = all.into_iter().take(BLOCKING_ROWS).chain(more);
        rows.extend(listed.map(|(name, amount)| {
            [name, part.to_owned(), amount.map(grouped).unwrap_or_default()]
        }));
    };
    let named = |nodes: &[Node], amount: &dyn Fn(Node) -> Option<f64>| {
        nodes.iter().map(|&node| (name(outcome, node), amount(node))).collect()
    };
    let positive = |amount: f64| (amount > 0.0).then_some(amount);
    list("capacity", named(&proof.bottlenecks, &|node| outcome.model.capacity(node)));
    list(
        "lane with limits",
        proof.arcs.iter().map(|&(tail, head)| (outcome.route_name(&[tail, head]), None)).collect(),
    );
    list("supply", named(&proof.sources, &|node| positive(problem.supply(node))));
    list("demand", named(&proof.sinks, &|node| positive(problem.demand(node))));
    let hint = "Raise a capacity, add a lane, or change an amount among these. With --shortage, demand may stay unmet.";
    let count = rows.len();
    Table::new(
        "What blocks it",
        hint,
        ["Site or lane", "Its part", "Amount"],
        rows.into_iter(),
        [count; 2],
    )
}
