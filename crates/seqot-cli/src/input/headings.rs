//! Which column holds what: as the user says with `--column`, or else by the usual headings.

use std::cell::Cell;
use std::collections::BTreeMap;

use anyhow::{Result, bail};
use clap::ValueEnum;
use seqot::Mass;
use serde::Deserialize;

use super::columns::{CAPACITY, COST, FROM, LOWER, TO};
use super::table::{Table, plain};
use super::{names, vocabulary};

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    From,
    To,
    Cost,
    Lower,
    Capacity,
    Name,
    Supply,
    Demand,
    #[serde(rename = "node-cost")]
    NodeCost,
}

impl Role {
    pub(super) fn of(mass: Mass) -> Option<Self> {
        match mass {
            Mass::Supply => Some(Self::Supply),
            Mass::Demand => Some(Self::Demand),
            Mass::Capacity => Some(Self::Capacity),
            _ => None,
        }
    }

    /// The headings that need no note, its own name first.
    fn usual(self) -> &'static [&'static str] {
        match self {
            Self::From => FROM,
            Self::To => TO,
            Self::Cost | Self::NodeCost => COST,
            Self::Lower => LOWER,
            Self::Capacity => CAPACITY,
            Self::Name => &names::HEADINGS,
            Self::Supply => &["supply"],
            Self::Demand => &["demand"],
        }
    }

    /// Whether a heading is likely to mean this, in a table that has none of the usual ones.
    fn is_likely(self, heading: &str) -> bool {
        let others = match self {
            Self::From => {
                "src orig start fromnode fromid sourcenode sourceid startnode originid plant \
                 factory supplier von origen origine"
            }
            Self::To => {
                "dst dest end sink tonode toid targetnode targetid endnode destinationid customer \
                 market nach destino"
            }
            Self::Cost => {
                "costperunit shippingcost transportcost freight price unitprice rate weight \
                 distance length kosten costo coste custo coût"
            }
            // A price or a weight in a table of nodes is as likely to be a remark.
            Self::NodeCost => return false,
            Self::Lower => "minimumflow",
            Self::Name => "nodeid nodename location site city place facility",
            Self::Capacity | Self::Supply | Self::Demand => {
                // A table need have no capacity, so a vague word is not enough for one.
                return vocabulary::mass_named(heading).is_some_and(|(mass, clear)| {
                    Self::of(mass) == Some(self) && (clear || self != Self::Capacity)
                });
            }
        };
        let heading = plain(heading);
        others.split(' ').any(|other| other == heading)
    }
}

impl std::fmt::Display for Role {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(if *self == Self::NodeCost { "node-cost" } else { self.usual()[0] })
    }
}

/// Parses `ROLE=HEADING`.
pub(super) fn parse_choice(text: &str) -> Result<(Role, String), String> {
    let choice = text.split_once('=').and_then(|(role, heading)| {
        Some((Role::from_str(role.trim(), true).ok()?, heading.trim().to_owned()))
    });
    choice.filter(|(_, heading)| !heading.is_empty()).ok_or_else(|| {
        let roles: Vec<_> = Role::value_variants().iter().map(Role::to_string).collect();
        format!("write ROLE=HEADING, such as from=Plant; the roles are {}", roles.join(", "))
    })
}

/// What `[columns]` of a problem file gives for a role.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a column is a heading, or a list of headings")]
pub enum Chosen {
    One(String),
    Several(Vec<String>),
}

struct Choice {
    role: Role,
    heading: String,
    /// Whether any table has had it.
    found: Cell<bool>,
}

/// What the user has said of the headings of all tables.
pub(super) struct Headings {
    choices: Vec<Choice>,
    /// Whether a matrix may have margins beside those chosen.
    pub finds_margins: bool,
}

impl Headings {
    pub fn new(choices: &[(Role, String)], finds_margins: bool) -> Self {
        let mut headings = Self { choices: Vec::new(), finds_margins };
        choices.iter().for_each(|(role, heading)| headings.choose(*role, heading));
        headings
    }

    fn choose(&mut self, role: Role, heading: &str) {
        self.choices.push(Choice { role, heading: heading.to_owned(), found: Cell::new(false) });
    }

    /// Adds a problem file's choices, for the roles that no flag has named.
    pub fn fill_from(&mut self, file: &BTreeMap<Role, Chosen>) {
        for (&role, chosen) in file {
            match chosen {
                _ if self.of(role).next().is_some() => {}
                Chosen::One(heading) => self.choose(role, heading),
                Chosen::Several(all) => all.iter().for_each(|heading| self.choose(role, heading)),
            }
        }
    }

    fn of(&self, role: Role) -> impl Iterator<Item = &Choice> {
        self.choices.iter().filter(move |choice| choice.role == role)
    }

    /// The heading chosen for `role`, for a reader that refuses a table without it.
    pub fn insisted(&self, role: Role) -> Option<&str> {
        let choice = self.of(role).next()?;
        choice.found.set(true);
        Some(&choice.heading)
    }

    /// Those of `headings` that were chosen for `role`, by their places. Units tell "Cost (EUR)"
    /// from "Cost (USD)", so they are passed over only if nothing matches with them.
    pub fn chosen_among(&self, role: Role, headings: &[&str]) -> Vec<usize> {
        let mut all = Vec::new();
        for choice in self.of(role) {
            let matching = |form: fn(&str) -> String| -> Vec<usize> {
                let wanted = form(&choice.heading);
                (0..headings.len()).filter(|&at| form(headings[at]) == wanted).collect()
            };
            let mut places = matching(|text| text.to_lowercase().replace(' ', ""));
            if places.is_empty() && !choice.heading.contains(['(', '[']) {
                places = matching(plain);
            }
            choice.found.set(choice.found.get() || !places.is_empty());
            all.extend(places);
        }
        all.sort_unstable();
        all.dedup();
        all
    }

    /// The table without any titles above the line that has headings for both `roles`.
    pub fn below_titles(&self, table: Table, roles: [Role; 2]) -> Table {
        let known = roles.map(|role| -> Vec<String> {
            let chosen = self.of(role).map(|choice| choice.heading.as_str());
            chosen.chain(role.usual().iter().copied()).map(plain).collect()
        });
        let known = known.each_ref().map(|all| all.iter().map(String::as_str).collect::<Vec<_>>());
        table.headed_by([&known[0], &known[1]])
    }

    /// The column chosen for `role`, if this table has one.
    pub fn chosen(&self, table: &Table, role: Role) -> Result<Option<usize>> {
        match self.chosen_among(role, &first_row(table))[..] {
            [] => Ok(None),
            [column] => Ok(Some(column)),
            [first, second, ..] => Err(rivals(table, role, [first, second])),
        }
    }

    /// The column of `role`: the chosen one, one with a usual heading, or the only likely one.
    pub fn find(
        &self,
        table: &Table,
        role: Role,
        notes: &mut Vec<String>,
    ) -> Result<Option<usize>> {
        if let Some(column) = self.chosen(table, role)? {
            return Ok(Some(column));
        }
        let is_free = |&column: &usize| {
            let heading = plain(table.cell(0, column));
            self.choices.iter().all(|choice| plain(&choice.heading) != heading)
        };
        for heading in role.usual() {
            if let Some(column) = table.column(&[heading])?.filter(is_free) {
                return Ok(Some(column));
            }
        }
        let mut likely =
            (0..table.width()).filter(is_free).filter(|&at| role.is_likely(table.cell(0, at)));
        match (likely.next(), likely.next()) {
            (Some(first), Some(second)) => Err(rivals(table, role, [first, second])),
            (Some(column), None) => {
                let heading = table.cell(0, column);
                notes.push(format!("{}: {heading:?} is read as \"{role}\"", table.place(0)));
                Ok(Some(column))
            }
            _ => Ok(None),
        }
    }

    pub fn require(&self, table: &Table, role: Role, notes: &mut Vec<String>) -> Result<usize> {
        /// Enough to recognise the line by.
        const SHOWN: usize = 12;
        if let Some(column) = self.find(table, role, notes)? {
            return Ok(column);
        }
        let wanted = self.of(role).next().map_or(role.usual()[0], |choice| &choice.heading);
        bail!(
            "{}: no column is headed {wanted:?}; the headings are {:?}. \
             Name one with --column {role}=HEADING",
            table.place(0),
            &first_row(table)[..table.width().min(SHOWN)]
        )
    }

    /// Refuses a choice that came to nothing, since something else was read in its place.
    pub fn require_all_found(&self) -> Result<()> {
        let Some(Choice { role, heading, .. }) = self.choices.iter().find(|one| !one.found.get())
        else {
            return Ok(());
        };
        bail!(
            "the column {role}={heading:?} was named, but no table that can have a \"{role}\" \
             has that heading"
        )
    }
}

fn first_row(table: &Table) -> Vec<&str> {
    (0..table.width()).map(|column| table.cell(0, column)).collect()
}

fn rivals(table: &Table, role: Role, columns: [usize; 2]) -> anyhow::Error {
    let [first, second] = columns.map(|column| table.cell(0, column));
    anyhow::anyhow!(
        "{}: {first:?} and {second:?} could each be \"{role}\"; name one with --column {role}=HEADING",
        table.place(0)
    )
}
