//! One read of the plans, reduced to what a picture can show.

use std::collections::BTreeMap;
use std::ops::Range;

use seqot::Node;

use super::style::grouped;
use crate::output::Outcome;

/// With more layers, those in the middle become one column.
const COLUMNS: usize = 7;
/// The nodes of a column that are shown by themselves, and the least share of the mass for that.
const NAMED: usize = 12;
const VISIBLE: f64 = 0.004;
/// The arcs that a map draws.
const DRAWN: usize = 1200;

pub(super) struct Column {
    pub title: String,
    /// The name and flow of each group. The last is the rest, which may be empty.
    pub groups: Vec<(String, f64)>,
}

pub(super) struct Flows {
    pub columns: Vec<Column>,
    /// The flow from one `(column, group)` to another.
    pub between: BTreeMap<[(usize, usize); 2], f64>,
    /// The heaviest arcs. Of a dense plan, the heaviest into each node and out of it, which stands
    /// for all the flow of the smaller end.
    pub arcs: Vec<(Node, Node, f64)>,
}

impl Flows {
    pub fn of(outcome: &Outcome<'_>) -> Self {
        let solution = outcome.solution;
        let layers = outcome.model.layers.len();
        let single = |layers: Range<usize>| layers.map(|layer| layer..layer + 1);
        let spans: Vec<Range<usize>> = match layers <= COLUMNS {
            true => single(0..layers).collect(),
            false => single(0..2)
                .chain(std::iter::once(2..layers - 2))
                .chain(single(layers - 2..layers))
                .collect(),
        };
        let mut columns = Vec::new();
        let mut places = Vec::new();
        for (number, span) in spans.into_iter().enumerate() {
            let (column, named) = column(outcome, span.clone());
            for flows in &solution.throughput()[span] {
                places.push((number, vec![named.len(); flows.len()]));
            }
            named
                .iter()
                .enumerate()
                .for_each(|(group, node)| places[node.layer].1[node.index] = group);
            columns.push(column);
        }
        let through = |node: Node| solution.throughput()[node.layer][node.index];
        let mut between = BTreeMap::new();
        let mut arcs = Vec::new();
        for (leg, plan) in solution.problem().legs().iter().zip(solution.plans()) {
            let [(from, tails), (to, heads)] = [leg.tail(0), leg.head(0)]
                .map(|first| (places[first.layer].0, &places[first.layer].1[first.index..]));
            let mut sums = [[0.0; NAMED + 1]; NAMED + 1];
            let (rows, width) = plan.shape();
            let mut best_out = vec![(0.0, 0); rows];
            let mut best_in = vec![(0.0, 0); width];
            plan.for_each(|j, k, flow| {
                sums[tails[j]][heads[k]] += flow;
                if plan.is_sparse() {
                    return arcs.push((leg.tail(j), leg.head(k), flow));
                }
                for (best, other) in [(&mut best_out[j], k), (&mut best_in[k], j)] {
                    *best = if flow > best.0 { (flow, other) } else { *best };
                }
            });
            let leaving = best_out
                .iter()
                .enumerate()
                .filter(|&(j, &(_, k))| best_in[k].1 != j)
                .map(|(j, &(flow, k))| (j, k, flow));
            let heaviest =
                best_in.iter().enumerate().map(|(k, &(flow, j))| (j, k, flow)).chain(leaving);
            arcs.extend(heaviest.filter(|arc| arc.2 > 0.0).map(|(j, k, _)| {
                (leg.tail(j), leg.head(k), through(leg.tail(j)).min(through(leg.head(k))))
            }));
            for (tail, sums) in sums.iter().enumerate().filter(|_| from < to) {
                for (head, &sum) in sums
                    .iter()
                    .enumerate()
                    .filter(|(_, sum)| **sum > 1e-6 * solution.problem().mass())
                {
                    *between.entry([(from, tail), (to, head)]).or_default() += sum;
                }
            }
        }
        // Arcs of about one size come in a scrambled order, so that those kept are spread evenly.
        let scrambled = |node: Node| (node.index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        arcs.sort_by_cached_key(|&(_, head, flow)| {
            ((-4.0 * flow.log2()).round() as i64, scrambled(head))
        });
        arcs.truncate(DRAWN);
        Self { columns, between, arcs }
    }
}

/// The column of some layers, and the nodes that it shows by themselves.
fn column(outcome: &Outcome<'_>, span: Range<usize>) -> (Column, Vec<Node>) {
    if span.len() > 1 {
        let groups = vec![(format!("{} stages", span.len()), 0.0)];
        return (Column { title: "between".to_owned(), groups }, Vec::new());
    }
    let busy = outcome.busiest(span.clone());
    let least = VISIBLE * outcome.solution.problem().mass();
    let count = busy
        .iter()
        .take(NAMED)
        .take_while(|(_, flow)| busy.len() <= NAMED || *flow >= least)
        .count();
    let (named, rest) = busy.split_at(count);
    let mut groups: Vec<_> =
        named.iter().map(|&(node, flow)| (outcome.title(node), flow)).collect();
    let name = match rest {
        [(only, _)] => outcome.title(*only),
        _ => format!(
            "{} {}",
            grouped(rest.len() as f64),
            if named.is_empty() { "sites" } else { "others" }
        ),
    };
    groups.push((name, rest.iter().map(|(_, flow)| flow).sum()));
    (
        Column { title: outcome.layer_title(span.start), groups },
        named.iter().map(|&(node, _)| node).collect(),
    )
}
