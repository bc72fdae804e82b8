//! A problem as the user gave it: with names, and with the file that each part came from.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use seqot::{Cost, Error, Mass, Metric, Node, Points, Problem, ProblemBuilder};

use crate::figure::distinct_figures;
use crate::options::Options;
use crate::terminal::to_stderr;

/// A value, and where it came from in words for a message.
#[derive(Clone)]
pub struct Sourced<T> {
    pub value: T,
    pub source: String,
}

#[derive(Default)]
pub struct Layer {
    pub name: String,
    pub names: Option<Sourced<Vec<String>>>,
    pub points: Option<Sourced<Points<'static>>>,
    /// Whether the points are latitudes and longitudes.
    pub on_globe: bool,
    pub masses: BTreeMap<Mass, Sourced<Vec<f64>>>,
    /// What each node charges for a unit that passes it.
    pub costs: Option<Vec<f64>>,
    /// A doubt about how its nodes were read.
    pub note: Option<String>,
    /// Whether its names are the labels of a matrix, among which a margin may hide.
    pub named_by_matrix: bool,
    /// Whether its capacity is a margin of a matrix, which at an end may stand for the mass.
    pub capacity_is_margin: bool,
    pub question: Option<Question>,
}

/// Whether a label is a node or a margin, to be asked unless another file settles it.
pub struct Question {
    pub text: String,
    /// The layer whose masses the margin would give.
    pub about: String,
}

pub struct Leg {
    /// The nodes of its first row and its first column.
    pub first: [Node; 2],
    pub cost: Cost<'static>,
    /// `(row, column, lower, capacity)`, in order.
    pub bounds: Vec<(usize, usize, f64, f64)>,
    /// Whether the user gave a matrix, and so can take one back.
    pub is_matrix: bool,
    pub source: String,
}

#[derive(Default)]
pub struct Model {
    pub layers: Vec<Layer>,
    pub legs: Vec<Leg>,
    /// Whether a leg may cover only a part of a layer.
    pub in_blocks: bool,
    /// What the user should know of how the files were read.
    pub notes: Vec<String>,
}

/// A value that came from the file at `path`.
pub fn sourced<T>(value: T, path: &Path) -> Sourced<T> {
    Sourced { value, source: path.display().to_string() }
}

/// Empty layers, each named for its number.
pub fn unnamed_layers(count: usize) -> Vec<Layer> {
    (0..count).map(|layer| Layer { name: format!("layer{layer}"), ..Layer::default() }).collect()
}

/// Tells the user if the masses of `problem` are not quite those that were given.
pub fn print_rescaling(problem: &Problem<'_>) {
    // Less than this is what decimals such as 0.1 lose in binary, and no change to what was written.
    const DECIMALS: f64 = 1e-14;
    let share = problem.rescaling();
    if share > DECIMALS {
        to_stderr(&format!(
            "note: the totals differ as if by rounding, so masses were rescaled, \
             each by at most {share:.1e} of itself"
        ));
    }
}

impl Layer {
    pub const MASSES: [Mass; 4] = [Mass::Supply, Mass::Demand, Mass::Capacity, Mass::Marginal];

    pub fn has_node(&self, name: &str) -> bool {
        self.names.as_ref().is_some_and(|names| names.value.iter().any(|known| known == name))
    }

    /// Whether its nodes may have tolls.
    pub fn is_limited(&self) -> bool {
        self.masses.contains_key(&Mass::Capacity) || self.masses.contains_key(&Mass::Marginal)
    }
}

impl Leg {
    pub fn matrix(layers: [usize; 2], cost: Cost<'static>, source: String) -> Self {
        Self {
            first: layers.map(|layer| Node::new(layer, 0)),
            cost,
            bounds: Vec::new(),
            is_matrix: true,
            source,
        }
    }

    /// `rate` times the distances between the points of two of `all` layers.
    pub fn distances(
        all: &[Layer],
        layers: [usize; 2],
        metric: Metric,
        rate: f64,
        source: String,
    ) -> Result<Self> {
        let [from, to] = layers.map(|layer| {
            let Layer { name, points, .. } = &all[layer];
            let points = points.as_ref().with_context(|| {
                format!("{source}: layer {name:?} has no points to take distances from")
            })?;
            points.value.check(metric).context(points.source.clone())?;
            anyhow::Ok(&points.value)
        });
        let cost = Cost::between_at_rate(from?, to?, metric, rate).context(source.clone())?;
        Ok(Self { is_matrix: false, ..Self::matrix(layers, cost, source) })
    }

    /// The most that an arc may carry, if it has a limit.
    pub fn capacity(&self, row: usize, column: usize) -> Option<f64> {
        let at =
            self.bounds.binary_search_by_key(&(row, column), |bound| (bound.0, bound.1)).ok()?;
        Some(self.bounds[at].3).filter(|limit| limit.is_finite())
    }

    /// The layer at one end, and the nodes of it up to the last that this covers.
    fn reach(&self, end: usize) -> (usize, usize) {
        let (rows, columns) = self.cost.shape();
        (self.first[end].layer, self.first[end].index + [rows, columns][end])
    }
}

impl Model {
    /// The name of a node, or one made from its place.
    pub fn name(&self, node: Node) -> Cow<'_, str> {
        let layer = &self.layers[node.layer];
        match layer.names.as_ref().and_then(|names| names.value.get(node.index)) {
            Some(name) => name.into(),
            None => format!("{}_{}", layer.name, node.index).into(),
        }
    }

    pub fn print_notes(&self) {
        let notes = self.notes.iter().chain(self.layers.iter().flat_map(|layer| &layer.note));
        notes.for_each(|note| to_stderr(&format!("note: {note}")));
    }

    /// Where each part came from: a path, or a place in the problem file.
    pub fn sources(&self) -> impl Iterator<Item = &String> {
        let of_layers = self.layers.iter().flat_map(|layer| {
            let masses = layer.masses.values().map(|masses| &masses.source);
            let names = layer.names.iter().map(|names| &names.source);
            masses.chain(names).chain(layer.points.iter().map(|points| &points.source))
        });
        of_layers.chain(self.legs.iter().map(|leg| &leg.source))
    }

    /// The most that may pass through a node, if it has a limit.
    pub fn capacity(&self, node: Node) -> Option<f64> {
        let limits = self.layers[node.layer].masses.get(&Mass::Capacity)?;
        limits.value.get(node.index).copied().filter(|limit| limit.is_finite())
    }

    /// The size of each layer, on which its names and every leg that spans it must agree.
    fn sizes(&self) -> Result<Vec<usize>> {
        let named = |layer: &Layer| {
            layer.names.as_ref().map(|names| {
                (names.value.len(), format!("{} names {} nodes", names.source, names.value.len()))
            })
        };
        let mut known: Vec<_> = self.layers.iter().map(named).collect();
        let mut sizes = vec![0; self.layers.len()];
        for (leg, end) in self.legs.iter().flat_map(|leg| [(leg, 0), (leg, 1)]) {
            let (layer, nodes) = leg.reach(end);
            sizes[layer] = sizes[layer].max(nodes);
            if !self.in_blocks {
                let claim = format!("{} has {nodes} {}", leg.source, ["rows", "columns"][end]);
                match known[layer].get_or_insert_with(|| (nodes, claim.clone())) {
                    (size, earlier) if *size != nodes => {
                        bail!("the legs do not meet: {earlier}, but {claim}")
                    }
                    _ => {}
                }
            }
        }
        Ok(known
            .into_iter()
            .zip(sizes)
            .map(|(known, size)| known.map_or(size, |known| known.0))
            .collect())
    }

    pub fn problem(&self, options: &Options) -> Result<Problem<'static>> {
        self.builder(options)?.build().map_err(|error| self.explain(error))
    }

    /// As [`problem`](Self::problem), but whole totals that differ by rounding are brought into
    /// line, where that would refuse them.
    pub fn rounded_problem(&self, options: &Options) -> Result<Problem<'static>> {
        let built = match self.builder(options)?.build() {
            Err(Error::TotalsDiffer { .. }) => self.builder(options)?.rounded_masses(true).build(),
            built => built,
        };
        built.map_err(|error| self.explain(error))
    }

    fn builder(&self, options: &Options) -> Result<ProblemBuilder<'static>> {
        let mut builder = options.rules(Problem::network(self.sizes()?));
        for (number, leg) in self.legs.iter().enumerate() {
            builder = builder
                .leg(leg.first[0], leg.first[1], leg.cost.clone())
                .arc_bounds(number, leg.bounds.iter().copied());
        }
        for (number, layer) in self.layers.iter().enumerate() {
            if let Some(costs) = &layer.costs {
                builder = builder.node_cost(number, &costs[..]);
            }
            for (mass, Sourced { value, .. }) in &layer.masses {
                builder = match mass {
                    Mass::Supply => builder.supply_at(number, &value[..]),
                    Mass::Demand => builder.demand_at(number, &value[..]),
                    Mass::Capacity => builder.capacity(number, &value[..]),
                    _ => builder.marginal(number, &value[..]),
                };
            }
        }
        Ok(builder)
    }

    /// An error of the library, in terms of the user's files, names and flags.
    pub fn explain(&self, error: Error) -> anyhow::Error {
        let of = |mass, layers: &[Layer]| {
            let given = layers.iter().find_map(|layer| layer.masses.get(&mass));
            given.map_or("left out, so uniform with total 1".to_owned(), |masses| {
                masses.source.clone()
            })
        };
        let named = |first: Node, index: usize| match self.layers[first.layer].names {
            Some(_) => format!(" ({})", self.name(Node::new(first.layer, first.index + index))),
            None => String::new(),
        };
        match error {
            Error::InvalidCost { leg, row, column, value, .. } => anyhow!(
                "{}: the cost at row {row}{}, column {column}{} is {value} (counting from 0); \
                 a cost is a number, or inf for no arc",
                self.legs[leg].source,
                named(self.legs[leg].first[0], row),
                named(self.legs[leg].first[1], column),
            ),
            Error::EmptyLayer { leg, .. } => anyhow!("{}: {error}", self.legs[leg].source),
            Error::InvalidMass { mass, layer, index, .. } => {
                anyhow!(
                    "{}{}: {error}",
                    of(mass, &self.layers[layer..]),
                    named(Node::new(layer, 0), index)
                )
            }
            Error::MassCount { mass, layer, given, nodes, .. } => anyhow!(
                "{}: the {mass} has {given} values, but {:?} has {nodes} nodes",
                of(mass, &self.layers[layer..]),
                self.layers[layer].name
            ),
            Error::InvalidTotal { mass, .. } => anyhow!("{}: {error}", of(mass, &self.layers)),
            Error::TotalsDiffer { supply, demand, .. } => {
                let remedy = match supply > demand {
                    true => "--surplus to let supply stay unused",
                    false => "--shortage to deliver as much as can be",
                };
                let [supply, demand] = distinct_figures([supply, demand]);
                anyhow!(
                    "the supply totals {supply} ({}) but the demand totals {demand} ({}); \
                     use --normalize to scale both to 1, or {remedy}",
                    of(Mass::Supply, &self.layers),
                    of(Mass::Demand, &self.layers),
                )
            }
            Error::Unbounded { cycle, .. } => anyhow!(
                "the problem is unbounded: flow gains on every turn round {}; \
                 give one of those arcs a capacity, or correct its cost",
                self.cycle_name(&cycle)
            ),
            Error::Cycle { cycle, .. } => anyhow!(
                "an epsilon needs flow to lead one way, but the arcs form a cycle, {}; \
                 solve exactly, or with --gap",
                self.cycle_name(&cycle)
            ),
            _ => error.into(),
        }
    }

    fn cycle_name(&self, cycle: &[Node]) -> String {
        const SHOWN: usize = 12;
        let nodes = cycle.iter().chain(cycle.first()).take(SHOWN);
        let names: Vec<_> = nodes.map(|&node| format!("{:?}", self.name(node))).collect();
        let more = (cycle.len() >= SHOWN).then(|| format!(" and on, {} nodes in all", cycle.len()));
        names.join(" -> ") + &more.unwrap_or_default()
    }
}
