//! The nodes of a network: one table, or a list of supplies and a list of demands.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use seqot::{Mass, Site};

use super::columns::{self, LATITUDE, LONGITUDE};
use super::data::{Data, read_table};
use super::headings::{Headings, Role};
use super::number::Decimal;
use super::table::Table;
use super::{masses, names};
use crate::model::{Layer, Sourced, sourced};

/// Headings that can only be of one signed column, with demands as negative supplies.
const NET_SUPPLY: &[&str] = &["net supply", "net", "balance"];

pub(super) enum Files<'f> {
    Table(&'f Path),
    /// The supply and the demand.
    Ends([&'f Path; 2]),
}

/// The nodes, in the order in which they are listed.
pub(super) struct Nodes {
    pub names: Sourced<Vec<String>>,
    pub masses: BTreeMap<Mass, Sourced<Vec<f64>>>,
    /// The costs at the first nodes. Any others have none.
    costs: Vec<f64>,
    /// Two coordinates a node, and whether those are latitude and longitude.
    pub places: Option<([Vec<f64>; 2], bool)>,
}

impl Nodes {
    pub fn read(
        files: Files<'_>,
        decimal: Option<Decimal>,
        headings: &Headings,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        match files {
            Files::Table(path) => {
                let table = read_table(path, "nodes", decimal)?;
                let table = headings.below_titles(table, [Role::Supply, Role::Demand]);
                from_table(&table, headings, notes)
            }
            Files::Ends(paths) => from_ends(paths, decimal, headings),
        }
    }

    pub fn sites(&self) -> Vec<Site> {
        let mass = |mass: Mass, node: usize| {
            self.masses.get(&mass).map_or(masses::blank(mass), |all| all.value[node])
        };
        let site = |node: usize| {
            let mut site = Site::new(mass(Mass::Supply, node), mass(Mass::Demand, node));
            site.capacity = mass(Mass::Capacity, node);
            site.cost = self.costs.get(node).copied().unwrap_or(0.0);
            site
        };
        (0..self.names.value.len()).map(site).collect()
    }

    /// Adds nodes with no mass, no limit and no place.
    pub fn add(&mut self, names: Vec<String>) {
        self.names.value.extend(names);
        let count = self.names.value.len();
        for (&mass, all) in &mut self.masses {
            all.value.resize(count, masses::blank(mass));
        }
        let axes = self.places.iter_mut().flat_map(|(axes, _)| axes);
        axes.for_each(|axis| axis.resize(count, f64::NAN));
    }
}

/// Refuses masses that no problem can have. `place` tells where one of them stands.
fn check(mass: Mass, values: &[f64], path: &Path, place: impl Fn(usize) -> String) -> Result<()> {
    for (node, &value) in values.iter().enumerate() {
        let valid = value >= 0.0 && (value.is_finite() || mass == Mass::Capacity);
        ensure!(
            valid,
            "{}: the {mass} is {value}; a mass must be finite and not negative",
            place(node)
        );
    }
    ensure!(
        mass == Mass::Capacity || values.iter().any(|&value| value > 0.0),
        "{}: no node has a {mass}",
        path.display()
    );
    Ok(())
}

fn from_ends(paths: [&Path; 2], decimal: Option<Decimal>, headings: &Headings) -> Result<Nodes> {
    let source = format!("{} or {}", paths[0].display(), paths[1].display());
    let names = Sourced { value: Vec::new(), source };
    let mut nodes = Nodes { names, masses: BTreeMap::new(), costs: Vec::new(), places: None };
    let mut places = HashMap::new();
    for (path, mass) in paths.into_iter().zip([Mass::Supply, Mass::Demand]) {
        let mut list = Layer::default();
        masses::read(
            Data::read(path, &mass.to_string(), decimal)?,
            path,
            mass,
            headings,
            &mut list,
        )?;
        let names = list.names.with_context(|| {
            format!("{}: beside --arcs, each {mass} needs the name of its node", path.display())
        })?;
        let values = &list.masses[&mass].value;
        check(mass, values, path, |node| format!("{}, {:?}", path.display(), names.value[node]))?;
        let mut seen = HashSet::new();
        let mut all = vec![0.0; places.len()];
        for (name, &value) in names.value.iter().zip(values) {
            ensure!(seen.insert(name), "{}: {name:?} is given twice", path.display());
            let place = *places.entry(name.clone()).or_insert(all.len());
            if place == all.len() {
                nodes.add(vec![name.clone()]);
                all.push(0.0);
            }
            all[place] = value;
        }
        nodes.masses.insert(mass, sourced(all, path));
    }
    Ok(nodes)
}

fn from_table(table: &Table, headings: &Headings, notes: &mut Vec<String>) -> Result<Nodes> {
    let name = headings.require(table, Role::Name, notes)?;
    let mut seen = HashSet::new();
    let mut used = vec![Some(name)];
    let mut masses = BTreeMap::new();
    ensure!(table.height() > 1, "{}: there are headings but no nodes", table.path().display());
    for row in 1..table.height() {
        let name = table.name(row, name)?;
        ensure!(seen.insert(name), "{}: {name:?} is given twice", table.place(row));
    }
    names::refuse_total(table, (table.height() - 1, name))?;
    let mut columns = supply_and_demand(table, headings, notes)?;
    if let Some(column) = headings.find(table, Role::Capacity, notes)? {
        columns.push((Mass::Capacity, Some(column), numbers(table, column, Mass::Capacity)?));
    }
    for (mass, column, values) in columns {
        check(mass, &values, table.path(), |node| table.place(node + 1))?;
        masses.insert(mass, sourced(values, table.path()));
        used.push(column);
    }
    let column = headings.find(table, Role::NodeCost, notes)?;
    let costs = column.map_or(Ok(Vec::new()), |column| numbers(table, column, Mass::Supply))?;
    if let Some(node) = costs.iter().position(|cost| !cost.is_finite()) {
        bail!(
            "{}: the cost is {}; to close a node, give it a capacity of 0",
            table.place(node + 1),
            costs[node]
        );
    }
    used.push(column);
    let mut places = None;
    for (axes, on_globe) in [([&["x"][..], &["y"]], false), ([LATITUDE, LONGITUDE], true)] {
        if let (Some(first), Some(second)) = (table.column(axes[0])?, table.column(axes[1])?) {
            places = Some((
                [table.numbers(first, f64::NAN)?, table.numbers(second, f64::NAN)?],
                on_globe,
            ));
            used.extend([Some(first), Some(second)]);
        }
    }
    notes.extend(columns::unused(table, &used, "name, supply, demand, capacity and cost")?);
    let names = (1..table.height()).map(|row| table.cell(row, name).to_owned()).collect();
    Ok(Nodes { names: sourced(names, table.path()), masses, costs, places })
}

/// The numbers of a column, with empty cells as they are for `mass`.
fn numbers(table: &Table, column: usize, mass: Mass) -> Result<Vec<f64>> {
    let number = |row| Ok(masses::optional(table, row, column)?.unwrap_or(masses::blank(mass)));
    (1..table.height()).map(number).collect()
}

/// A kind of mass, the column that it has to itself, and its values.
type Column = (Mass, Option<usize>, Vec<f64>);

/// From two columns, or from one in which the negative values are the other kind.
fn supply_and_demand(
    table: &Table,
    headings: &Headings,
    notes: &mut Vec<String>,
) -> Result<Vec<Column>> {
    let supply = headings.find(table, Role::Supply, notes)?;
    let demand = headings.find(table, Role::Demand, notes)?;
    let signed = match (supply, demand) {
        (Some(_), Some(_)) => None,
        (None, Some(column)) => Some((column, [Mass::Demand, Mass::Supply])),
        (column, None) => column
            .or(table.column(NET_SUPPLY)?)
            .map(|column| (column, [Mass::Supply, Mass::Demand])),
    };
    if let Some((column, [positive, negative])) = signed {
        let values = numbers(table, column, positive)?;
        if values.iter().any(|&value| value < 0.0) {
            let part =
                |sign: f64| values.iter().map(|value| (sign * value).max(0.0) + 0.0).collect();
            return Ok(vec![(positive, Some(column), part(1.0)), (negative, None, part(-1.0))]);
        }
    }
    let of = |(mass, role, found): (Mass, Role, Option<usize>)| {
        let column = found.map_or_else(|| headings.require(table, role, &mut Vec::new()), Ok)?;
        Ok((mass, Some(column), numbers(table, column, mass)?))
    };
    [(Mass::Supply, Role::Supply, supply), (Mass::Demand, Role::Demand, demand)]
        .into_iter()
        .map(of)
        .collect()
}
