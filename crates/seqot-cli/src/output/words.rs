//! Amounts, names and findings in words, for the summary and the report alike.

use std::collections::BTreeMap;
use std::ops::Range;

use seqot::{Infeasibility, Node, Plan};

use super::Outcome;
use crate::figure::figure;
use crate::model::Leg;

/// How many layers, legs or nodes a list shows.
pub(super) const SHOWN: usize = 8;

fn list(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(SHOWN);
    let shown = names.take(SHOWN).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}

impl Outcome<'_> {
    /// A flow. That of a spread plan is in whole units, where those are fine enough.
    pub(super) fn amount(&self, flow: f64) -> String {
        let is_coarse =
            !self.has_sparse_plans() && self.solution.problem().mass() >= 1e4 && flow >= 10.0;
        figure(if is_coarse { flow.round() } else { flow })
    }

    pub(super) fn has_sparse_plans(&self) -> bool {
        self.solution.plans().iter().all(Plan::is_sparse)
    }

    /// `cost` or `profit`.
    pub(super) fn sense(&self) -> &'static str {
        if self.has_profits { "profit" } else { "cost" }
    }

    /// What is paid at nodes, if any has a cost.
    pub(super) fn node_cost(&self) -> Option<f64> {
        self.model
            .layers
            .iter()
            .any(|layer| layer.costs.is_some())
            .then(|| self.solution.node_cost())
    }

    /// The name of a layer, or words for it if it has only its number.
    pub(super) fn layer_title(&self, layer: usize) -> String {
        let name = &self.model.layers[layer].name;
        let is_within = |leg: &Leg| leg.first.map(|node| node.layer) == [layer; 2];
        match layer {
            _ if *name != format!("layer{layer}") => name.clone(),
            _ if self.model.legs.iter().any(is_within) => "linked sites".to_owned(),
            0 => "sources".to_owned(),
            _ if layer + 1 == self.model.layers.len() => "sinks".to_owned(),
            _ if self.model.layers.len() == 3 => "hubs".to_owned(),
            _ => format!("stage {layer}"),
        }
    }

    /// The name of a node, or words for it if it has only its number.
    pub(super) fn title(&self, node: Node) -> String {
        match self.model.layers[node.layer].names {
            Some(_) => self.model.name(node).into_owned(),
            None => format!("{} #{}", self.layer_title(node.layer), node.index),
        }
    }

    pub(super) fn time(&self) -> String {
        if self.seconds < 0.1 {
            format!("{:.1} ms", 1e3 * self.seconds)
        } else {
            format!("{:.2} s", self.seconds)
        }
    }

    /// The cost between each pair of layers, in words and in order, and then that at nodes.
    pub(super) fn costs_by_stage(&self) -> Vec<(String, f64)> {
        let mut sums = BTreeMap::<[usize; 2], f64>::new();
        for (leg, cost) in self.model.legs.iter().zip(self.solution.leg_costs()) {
            *sums.entry(leg.first.map(|node| node.layer)).or_default() += cost;
        }
        let named = sums.into_iter().map(|([from, to], sum)| match from == to {
            true => (format!("between {}", self.layer_title(from)), sum),
            false => (format!("{} to {}", self.layer_title(from), self.layer_title(to)), sum),
        });
        named.chain(self.node_cost().map(|cost| ("at sites".to_owned(), cost))).collect()
    }

    pub(super) fn route_name(&self, nodes: &[Node]) -> String {
        let names = |nodes: &[Node]| {
            nodes.iter().map(|&node| self.title(node)).collect::<Vec<_>>().join(" > ")
        };
        match nodes.len() {
            len if len <= SHOWN => names(nodes),
            len => format!(
                "{} > ({} more) > {}",
                names(&nodes[..2]),
                len - 4,
                names(&nodes[len - 2..])
            ),
        }
    }

    /// The nodes of these layers that carry anything, with their flows, the largest first.
    pub(super) fn busiest(&self, layers: Range<usize>) -> Vec<(Node, f64)> {
        let flows = self.solution.throughput();
        let least = 1e-9 * self.solution.problem().mass();
        let all = layers.flat_map(|layer| {
            flows[layer].iter().enumerate().map(move |(index, &flow)| (Node { layer, index }, flow))
        });
        let mut busy: Vec<_> = all.filter(|&(_, flow)| flow > least).collect();
        busy.sort_by(|x, y| y.1.total_cmp(&x.1));
        busy
    }

    /// Why a problem is infeasible, as one sentence in two parts.
    pub(super) fn blockage(&self, proof: &Infeasibility) -> [String; 2] {
        let nodes = |nodes: &[Node]| list(nodes.iter().map(|&node| self.title(node)));
        let mass = |kind: &str, total: f64, at: &[Node]| {
            (!at.is_empty()).then(|| format!("the {kind} of {} at {}", figure(total), nodes(at)))
        };
        let supply = mass("supply", proof.supply, &proof.sources);
        let demand = mass("demand", proof.demand, &proof.sinks);
        let arcs = list(proof.arcs.iter().map(|&(tail, head)| self.route_name(&[tail, head])));
        let limits: Vec<String> = [nodes(&proof.bottlenecks), arcs]
            .into_iter()
            .filter(|names| !names.is_empty())
            .collect();
        let limits = limits.join(" and ");
        let (subject, other, verb, lack) = match proof.oversupplied {
            true => (supply, demand, "can reach", "can reach no demand"),
            false => (demand, supply, "can be reached by", "can be reached by no supply"),
        };
        let ends = |first: String, second: Option<String>| {
            second.map_or(first.clone(), |second| format!("{first}, and otherwise {second}"))
        };
        if proof.capacity < 0.0 || subject.is_none() {
            let given: Vec<String> = [subject, other].into_iter().flatten().collect();
            let beside =
                if given.is_empty() { "the other arcs".to_owned() } else { given.join(" and ") };
            return [
                format!("the bounds on {limits}"),
                format!("force more flow than {beside} can balance"),
            ];
        }
        let through = (!limits.is_empty())
            .then(|| format!("must pass {limits}, with room for only {}", figure(proof.capacity)));
        let rest = match (other, through) {
            (Some(other), through) => ends(format!("{verb} only {other}"), through),
            (None, through) => through.unwrap_or(lack.to_owned()),
        };
        [subject.unwrap_or_default(), rest]
    }
}
