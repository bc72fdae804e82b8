//! A minimum-cost flow problem in the format of the first DIMACS challenge.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use seqot::{Lane, Site};

use super::format::{self, Format};
use super::{network, text};
use crate::model::{Model, sourced};

const NEEDS: &str = "--arcs needs --nodes, or both --supply and --demand, unless it is a DIMACS \
                     file that begins with `p min NODES ARCS`";

/// What the lines have said so far. Nodes have their numbers in the file.
struct Contents {
    nodes: usize,
    arcs: usize,
    net_supplies: BTreeMap<usize, f64>,
    lanes: Vec<Lane>,
}

pub(super) fn load(path: &Path) -> Result<Model> {
    let name = path.display();
    let (format, bytes) = format::open(text::Bytes::read(path)?).context(name.to_string())?;
    ensure!(matches!(format, Format::Text), "{name}: {NEEDS}");
    let text = text::decode(path, &bytes)?.replace("\r\n", "\n");
    let lines = (1..).zip(text.split(['\n', '\r']));
    let lines = lines.map(|(number, line)| (number, Vec::from_iter(line.split_whitespace())));
    let mut lines =
        lines.filter(|(_, words)| words.first().is_some_and(|word| !word.starts_with(['c', 'C'])));
    let place = |number: usize| format!("{name}, line {number}");
    let (number, words) = lines.next().with_context(|| format!("{name}: {NEEDS}"))?;
    let mut contents = Contents::begin(&words).with_context(|| place(number))?;
    for (number, words) in lines {
        contents.add(&words).with_context(|| place(number))?;
    }
    let Contents { arcs, mut net_supplies, mut lanes, .. } = contents;
    ensure!(
        lanes.len() == arcs,
        "{name}: its `p` line promises {arcs} arcs, but it has {}",
        lanes.len()
    );

    // Nodes that no line names take no part, however many the `p` line claims.
    for end in lanes.iter().flat_map(|lane| [lane.tail, lane.head]) {
        net_supplies.entry(end).or_insert(0.0);
    }
    let numbers: Vec<usize> = net_supplies.keys().copied().collect();
    for end in lanes.iter_mut().flat_map(|lane| [&mut lane.tail, &mut lane.head]) {
        *end = numbers.partition_point(|number| number < end);
    }
    let sites = net_supplies.values().map(|&net| Site::new(net.max(0.0), (0.0 - net).max(0.0)));
    let names = sourced(numbers.iter().map(usize::to_string).collect(), path);
    network::arrange(&names, sites.collect(), lanes, path).map(|(model, _)| model)
}

impl Contents {
    fn begin(words: &[&str]) -> Result<Self> {
        let count =
            |word: &str| word.parse().ok().with_context(|| format!("{word:?} is not a count"));
        match *words {
            ["p", "min", nodes, arcs] => Ok(Self {
                nodes: count(nodes)?,
                arcs: count(arcs)?,
                net_supplies: BTreeMap::new(),
                lanes: Vec::new(),
            }),
            ["p", kind, _, _] => {
                bail!("this is a DIMACS {kind:?} problem, and only \"min\" is read")
            }
            _ => bail!(NEEDS),
        }
    }

    fn add(&mut self, words: &[&str]) -> Result<()> {
        match *words {
            ["n", node, net_supply] => {
                let earlier = self.net_supplies.insert(self.node(node)?, finite(net_supply)?);
                ensure!(earlier.is_none(), "node {node} is given twice");
            }
            ["a", tail, head, lower, capacity, cost] => {
                let lower = finite(lower)?;
                let capacity = if capacity == "inf" { f64::INFINITY } else { finite(capacity)? };
                ensure!(
                    (0.0..=capacity).contains(&lower),
                    "lower is {lower} and capacity is {capacity}; they need 0 <= lower <= capacity"
                );
                let lane = Lane::new(self.node(tail)?, self.node(head)?, finite(cost)?);
                self.lanes.push(lane.bounded(lower, capacity));
            }
            _ => bail!(
                "a line is `n NODE SUPPLY`, `a FROM TO LOWER CAPACITY COST`, or a comment after `c`"
            ),
        }
        Ok(())
    }

    fn node(&self, word: &str) -> Result<usize> {
        let number = word.parse().ok().filter(|number| (1..=self.nodes).contains(number));
        number.with_context(|| format!("{word:?} is not a node from 1 to {}", self.nodes))
    }
}

fn finite(word: &str) -> Result<f64> {
    let number = word.parse().ok().filter(|number: &f64| number.is_finite());
    number.with_context(|| format!("{word:?} is not a number"))
}
