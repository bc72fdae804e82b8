//! The TOML problem file.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use seqot::{Cost, Mass, Metric};
use serde::Deserialize;
use toml::Spanned;

use super::table::Table;
use super::{Data, Decimal, arcs, masses, matrix, names, points, sourced, text};
use crate::args::InputArgs;
use crate::model::{Costs, Layer, Model, Sourced};
use crate::options::{Options, parsed};

const VERSION: u32 = 1;

/// Read first and alone, so that a newer file is refused for its version and not for a new key.
#[derive(Deserialize)]
struct Versioned {
    version: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: u32,
    decimal: Option<Decimal>,
    #[serde(default)]
    settings: Options,
    layers: Vec<Spanned<LayerEntry>>,
    #[serde(default)]
    legs: Vec<Spanned<LegEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct LayerEntry {
    name: String,
    nodes: Option<Vec<String>>,
    table: Option<PathBuf>,
    name_column: Option<String>,
    coordinates: Option<Vec<String>>,
    supply: Option<Masses>,
    demand: Option<Masses>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "masses are a list of numbers, a file name, or { column = \"heading\" }"
)]
enum Masses {
    Listed(Vec<f64>),
    File(PathBuf),
    Column { column: String },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LegEntry {
    from: String,
    to: String,
    cost: Option<Matrix>,
    arcs: Option<PathBuf>,
    #[serde(default, deserialize_with = "parsed")]
    metric: Option<Metric>,
    rate: Option<f64>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a cost is a list of rows of numbers, or a file name")]
enum Matrix {
    Listed(Vec<Vec<f64>>),
    File(PathBuf),
}

struct Reader<'r> {
    path: &'r Path,
    text: &'r str,
    decimal: Option<Decimal>,
    /// The flag, which overrides every leg's own.
    metric: Option<Metric>,
}

pub(super) fn load(path: &Path, args: &InputArgs) -> Result<(Model, Options)> {
    let bytes = text::Bytes::read(path)?;
    let text = text::decode(path, &bytes)?.replace("\r\n", "\n").replace('\r', "\n");
    let mut reader = Reader { path, text: &text, decimal: args.decimal, metric: args.metric };
    match reader.parse::<Versioned>()?.version {
        Some(VERSION) => {}
        Some(other) => bail!(
            "{}: this is version {other}, and this seqot reads version {VERSION}",
            path.display()
        ),
        None => bail!("{}: a problem file begins with `version = {VERSION}`", path.display()),
    }
    let file: File = reader.parse()?;
    reader.decimal = reader.decimal.or(file.decimal);
    Ok((reader.model(&file)?, file.settings))
}

impl Reader<'_> {
    fn place(&self, byte: usize) -> String {
        format!(
            "{}, line {}",
            self.path.display(),
            1 + self.text.bytes().take(byte).filter(|&byte| byte == b'\n').count()
        )
    }

    fn parse<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(self.text).map_err(|error| {
            // serde quotes the unknown key and then each known one.
            let mut quoted = error.message().split('`').skip(1).step_by(2);
            let message =
                match quoted.next().filter(|_| error.message().starts_with("unknown field")) {
                    Some(key) => format!("unknown key {key:?}{}", names::suggestion(key, quoted)),
                    None => error.message().to_owned(),
                };
            anyhow!("{}: {message}", self.place(error.span().map_or(0, |span| span.start)))
        })
    }

    /// A file's path, which is relative to the problem file.
    fn beside(&self, file: &Path) -> PathBuf {
        self.path.parent().unwrap_or(self.path).join(file)
    }

    fn model(&self, file: &File) -> Result<Model> {
        ensure!(
            file.layers.len() > 1,
            "{}: a problem needs at least two [[layers]]",
            self.path.display()
        );
        let names: Vec<&str> =
            file.layers.iter().map(|layer| layer.get_ref().name.as_str()).collect();
        let mut legs = vec![None; names.len() - 1];
        for leg in &file.legs {
            let place = || self.place(leg.span().start);
            let [from, to] = [&leg.get_ref().from, &leg.get_ref().to].map(|name| {
                let unknown = || {
                    format!(
                        "{}: there is no layer {name:?}{}",
                        place(),
                        names::suggestion(name, names.clone())
                    )
                };
                names.iter().position(|known| known == name).with_context(unknown)
            });
            let from = from?;
            ensure!(to? == from + 1, "{}: a leg leads from one layer to the next", place());
            ensure!(
                legs[from].replace(leg).is_none(),
                "{}: a leg already leaves {:?}",
                place(),
                names[from]
            );
        }
        let (mut model, mut axes) = (Model { layers: Vec::new(), legs: Vec::new() }, Vec::new());
        for (number, layer) in file.layers.iter().enumerate() {
            let place = self.place(layer.span().start);
            ensure!(
                !names[..number].contains(&names[number]),
                "{place}: two layers are named {:?}",
                names[number]
            );
            let near = legs[number.saturating_sub(1)..legs.len().min(number + 1)].iter().flatten();
            let metrics: Vec<Metric> =
                near.filter_map(|leg| self.metric_of(leg.get_ref())).collect();
            model.layers.push(self.layer(layer.get_ref(), &place, &metrics, &mut axes)?);
        }
        for (number, leg) in legs.into_iter().enumerate() {
            let leg = leg.with_context(|| {
                format!(
                    "{}: no leg leads from {:?} to {:?}",
                    self.path.display(),
                    names[number],
                    names[number + 1]
                )
            })?;
            model.legs.push(self.leg(
                leg.get_ref(),
                self.place(leg.span().start),
                model.layers.get_disjoint_mut([number, number + 1])?,
            )?);
        }
        Ok(model)
    }

    fn metric_of(&self, leg: &LegEntry) -> Option<Metric> {
        (leg.cost.is_none() && leg.arcs.is_none())
            .then(|| self.metric.or(leg.metric).unwrap_or_default())
    }

    fn layer(
        &self,
        entry: &LayerEntry,
        place: &str,
        metrics: &[Metric],
        axes: &mut Vec<String>,
    ) -> Result<Layer> {
        let here = || place.to_owned();
        let names = entry.nodes.clone().map(|value| Sourced { value, source: here() });
        let mut layer = Layer { name: entry.name.clone(), names, ..Layer::default() };
        let [supply, demand] = [&entry.supply, &entry.demand].map(|masses| match masses {
            Some(Masses::Column { column }) => Some(column.as_str()),
            _ => None,
        });
        let (names, on_globe) =
            (entry.name_column.as_deref(), metrics.contains(&Metric::Haversine));
        let wants_table = supply.or(demand).or(names).is_some() || entry.coordinates.is_some();
        let coordinates = entry.coordinates.as_deref().or(metrics.is_empty().then_some(&[]));
        if let Some(path) = entry.table.as_ref().map(|file| self.beside(file)) {
            let columns = points::Columns { on_globe, names, coordinates, supply, demand };
            let data = Data::read(&path, self.decimal)?;
            ensure!(
                !wants_table || matches!(data, Data::Table(_)),
                "{place}: {} has no headings",
                path.display()
            );
            points::read(data, &path, &columns, axes, &mut layer)?;
        } else {
            ensure!(!wants_table, "{place}: the layer names a column, but no `table`");
        }
        for (mass, given) in [(Mass::Supply, &entry.supply), (Mass::Demand, &entry.demand)] {
            match given {
                Some(Masses::Listed(values)) => {
                    masses::set(&mut layer, mass, Sourced { value: values.clone(), source: here() })
                }
                Some(Masses::File(file)) => {
                    let path = self.beside(file);
                    masses::read(Data::read(&path, self.decimal)?, &path, mass, &mut layer)?;
                }
                _ => {}
            }
        }
        Ok(layer)
    }

    fn leg(
        &self,
        entry: &LegEntry,
        place: String,
        ends: [&mut Layer; 2],
    ) -> Result<Sourced<Costs>> {
        let by_distance = entry.metric.is_some() || entry.rate.is_some();
        let kinds = [entry.cost.is_some(), entry.arcs.is_some(), by_distance]
            .into_iter()
            .filter(|&given| given)
            .count();
        ensure!(kinds <= 1, "{place}: a leg takes one of `cost`, `arcs`, and `metric` with `rate`");
        let value = match (&entry.cost, &entry.arcs) {
            (Some(Matrix::File(file)), _) => {
                let path = self.beside(file);
                return Ok(sourced(
                    Costs::Given(matrix::read(Data::read(&path, self.decimal)?, ends)?),
                    &path,
                ));
            }
            (_, Some(file)) => {
                let table = Table::read(&self.beside(file), self.decimal)?;
                return Ok(sourced(Costs::Given(arcs::read(&table, ends)?), table.path()));
            }
            (Some(Matrix::Listed(rows)), _) => {
                let columns = rows.first().map_or(0, Vec::len);
                ensure!(
                    rows.iter().all(|row| row.len() == columns),
                    "{place}: the rows of `cost` differ in length"
                );
                Costs::Given(Cost::row_major(rows.len(), columns, rows.concat())?)
            }
            (None, None) => Costs::Distances {
                metric: self.metric_of(entry).unwrap_or_default(),
                rate: entry.rate.unwrap_or(1.0),
            },
        };
        Ok(Sourced { value, source: place })
    }
}
