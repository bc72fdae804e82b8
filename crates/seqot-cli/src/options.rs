//! The settings that flags and problem files share.

use std::str::FromStr;

use anyhow::Result;
use bytesize::ByteSize;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use seqot::{Method, ProblemBuilder, Settings};
use serde::{Deserialize, Deserializer};

/// Each field is a flag, and a key of a problem file's `[settings]`.
#[derive(Clone, Debug, Default, clap::Args, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Options {
    /// Find the regularised optimum, with this weight on the entropy, in the units of the cost
    #[arg(
        long,
        value_name = "E",
        allow_hyphen_values = true,
        group = "goal",
        help_heading = "Goal"
    )]
    epsilon: Option<f64>,

    /// Find feasible plans that provably cost at most this much more than the optimum
    #[arg(
        long,
        value_name = "D",
        allow_hyphen_values = true,
        group = "goal",
        help_heading = "Goal"
    )]
    delta: Option<f64>,

    /// As --delta, as a share of the optimum, such as 0.1%
    #[arg(
        long,
        value_name = "SHARE",
        allow_hyphen_values = true,
        group = "goal",
        help_heading = "Goal"
    )]
    #[serde(default, deserialize_with = "parsed")]
    gap: Option<Share>,

    /// Find the unregularised optimum [the default, unless a problem file has another goal]
    #[arg(long, group = "goal", help_heading = "Goal")]
    #[serde(skip)]
    exact: bool,

    /// Take the costs as profits, and find the largest total
    #[arg(long, help_heading = "Goal")]
    #[serde(default)]
    pub maximize: bool,

    /// The algorithm [default: auto]
    #[arg(long, value_parser = choices(Method::ALL, Method::name), help_heading = "Goal")]
    #[serde(default, deserialize_with = "parsed")]
    method: Option<Method>,

    /// The largest residual that counts as solved [default: 1e-6]
    #[arg(long, value_name = "T", allow_hyphen_values = true, help_heading = "Goal")]
    tol: Option<f64>,

    /// Scale supply and demand to total 1 each
    #[arg(long, conflicts_with = "surplus", help_heading = "Totals that differ")]
    #[serde(default)]
    normalize: bool,

    /// Let supply stay unused
    #[arg(long, help_heading = "Totals that differ")]
    #[serde(default)]
    surplus: bool,

    /// Deliver as much of the demand as can be, and that at the least cost; supply may stay unused
    #[arg(long, conflicts_with = "normalize", help_heading = "Totals that differ")]
    #[serde(default)]
    shortage: bool,

    /// With --epsilon: let the first layer stray from its supply, at this weight on a KL penalty
    #[arg(long, value_name = "W", allow_hyphen_values = true, help_heading = "Totals that differ")]
    soft_supply: Option<f64>,

    /// The same for the last layer and its demand
    #[arg(long, value_name = "W", allow_hyphen_values = true, help_heading = "Totals that differ")]
    soft_demand: Option<f64>,

    /// Stop after this many iterations
    #[arg(long, value_name = "N", help_heading = "Budgets")]
    max_iter: Option<u64>,

    /// Stop after this many seconds
    #[arg(long, value_name = "S", allow_hyphen_values = true, help_heading = "Budgets")]
    time_limit: Option<f64>,

    /// What kernels may take, such as 200MB; those that do not fit are recomputed [default: 60% of what is free]
    #[arg(long, value_name = "SIZE", help_heading = "Budgets")]
    #[serde(default, deserialize_with = "parsed")]
    memory: Option<ByteSize>,

    /// Threads for the faer backend [default: one a core]
    #[arg(long, value_name = "N", help_heading = "Budgets")]
    pub threads: Option<usize>,

    /// faer, reference, blas or mpi, as far as this build has them [default: faer]
    #[arg(long, value_name = "NAME", help_heading = "Budgets")]
    pub backend: Option<String>,
}

/// A percentage, or a plain fraction.
#[derive(Clone, Copy, Debug)]
struct Share(f64);

impl FromStr for Share {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
        let number = number
            .trim()
            .parse::<f64>()
            .map_err(|_| format!("{text:?} is not a share such as 0.1% or 0.001"))?;
        if whole == 1.0 && number >= 1.0 {
            return Err(format!(
                "{text} would be {}%; write a percentage with its sign",
                100.0 * number
            ));
        }
        Ok(Self(number / whole))
    }
}

/// A flag that takes the name of one of `all`.
pub fn choices<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync + FromStr<Err = seqot::Error> + 'static,
{
    PossibleValuesParser::new(all.iter().map(|&choice| name(choice))).try_map(|name| name.parse())
}

/// A key that takes what its flag takes.
pub fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err: std::fmt::Display>>(
    from: D,
) -> Result<Option<T>, D::Error> {
    let text = match toml::Value::deserialize(from)? {
        toml::Value::String(text) => text,
        other => other.to_string(),
    };
    text.parse().map(Some).map_err(serde::de::Error::custom)
}

impl Options {
    /// These, with those of a problem file where they are silent. A goal replaces any other.
    pub fn over(self, file: Self) -> Self {
        let has_goal = self.exact || self.gap.is_some() || self.epsilon.or(self.delta).is_some();
        let [goal, totals] = [has_goal, self.normalize || self.surplus || self.shortage]
            .map(|given| if given { &self } else { &file });
        Self {
            epsilon: goal.epsilon,
            delta: goal.delta,
            gap: goal.gap,
            exact: goal.exact,
            method: self.method.or(file.method),
            tol: self.tol.or(file.tol),
            normalize: totals.normalize,
            surplus: totals.surplus,
            shortage: totals.shortage,
            maximize: self.maximize || file.maximize,
            soft_supply: self.soft_supply.or(file.soft_supply),
            soft_demand: self.soft_demand.or(file.soft_demand),
            memory: self.memory.or(file.memory),
            max_iter: self.max_iter.or(file.max_iter),
            time_limit: self.time_limit.or(file.time_limit),
            threads: self.threads.or(file.threads),
            backend: self.backend.or(file.backend),
        }
    }

    pub fn tolerance(&self) -> f64 {
        self.tol.unwrap_or(Settings::DEFAULT_TOLERANCE)
    }

    pub fn has_fixed_ends(&self) -> bool {
        self.soft_supply.or(self.soft_demand).is_none()
    }

    /// Adds the sense of the costs, and the rules for totals that differ.
    pub fn rules<'a>(&self, builder: ProblemBuilder<'a>) -> ProblemBuilder<'a> {
        builder
            .normalize(self.normalize)
            .surplus(self.surplus)
            .shortage(self.shortage)
            .maximize(self.maximize)
            .soft_supply(self.soft_supply)
            .soft_demand(self.soft_demand)
    }

    pub fn settings(&self) -> Result<Settings> {
        let settings = Settings::for_any_of(self.epsilon, self.delta, self.gap.map(|gap| gap.0))?
            .method(self.method.unwrap_or_default())
            .tolerance(self.tolerance())
            .max_iterations(self.max_iter)
            .time_limit_in_seconds(self.time_limit)?
            .memory_limit(self.memory.map(|size| size.0.try_into().unwrap_or(usize::MAX)));
        settings.check()?;
        Ok(settings)
    }
}
