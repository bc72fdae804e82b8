//! The settings that flags and problem files share.

use std::str::FromStr;
use std::time::Duration;

use anyhow::{Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use seqot::{Method, Settings};
use serde::{Deserialize, Deserializer};

/// Each field is a flag, and a key of a problem file's `[settings]`.
#[derive(Debug, Default, clap::Args, Deserialize)]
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

    /// The algorithm [default: auto]
    #[arg(long, value_parser = choices(Method::ALL, Method::name), help_heading = "Goal")]
    #[serde(default, deserialize_with = "parsed")]
    method: Option<Method>,

    /// The largest residual that counts as solved [default: 1e-6]
    #[arg(long, value_name = "T", allow_hyphen_values = true, help_heading = "Goal")]
    tol: Option<f64>,

    /// Scale supply and demand to total 1 each
    #[arg(long, help_heading = "Goal")]
    #[serde(default)]
    pub normalize: bool,

    /// Stop after this many iterations
    #[arg(long, value_name = "N", help_heading = "Budgets")]
    max_iter: Option<u64>,

    /// Stop after this many seconds
    #[arg(long, value_name = "S", allow_hyphen_values = true, help_heading = "Budgets")]
    time_limit: Option<f64>,

    /// Threads for the faer backend [default: one a core]
    #[arg(long, value_name = "N", help_heading = "Budgets")]
    pub threads: Option<usize>,

    /// faer, reference or blas, as far as this build has them [default: faer]
    #[arg(long, value_name = "NAME", help_heading = "Budgets")]
    pub backend: Option<String>,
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
    String::deserialize(from)?.parse().map(Some).map_err(serde::de::Error::custom)
}

impl Options {
    /// These, with those of a problem file where they are silent. A goal replaces any other.
    pub fn over(self, file: Self) -> Self {
        let goal = if self.epsilon.or(self.delta).is_some() { &self } else { &file };
        Self {
            epsilon: goal.epsilon,
            delta: goal.delta,
            method: self.method.or(file.method),
            tol: self.tol.or(file.tol),
            normalize: self.normalize || file.normalize,
            max_iter: self.max_iter.or(file.max_iter),
            time_limit: self.time_limit.or(file.time_limit),
            threads: self.threads.or(file.threads),
            backend: self.backend.or(file.backend),
        }
    }

    pub fn tolerance(&self) -> f64 {
        self.tol.unwrap_or(Settings::DEFAULT_TOLERANCE)
    }

    pub fn settings(&self) -> Result<Settings> {
        let mut settings = match (self.epsilon, self.delta) {
            (Some(epsilon), None) => Settings::regularised(epsilon),
            (None, Some(delta)) => Settings::within(delta),
            _ => bail!("give one of epsilon and delta"),
        };
        settings = settings.method(self.method.unwrap_or_default()).tolerance(self.tolerance());
        if let Some(iterations) = self.max_iter {
            settings = settings.max_iterations(iterations);
        }
        match self.time_limit {
            Some(seconds) if seconds >= 0.0 => {
                settings = settings
                    .time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
            }
            Some(seconds) => {
                bail!("the time limit is {seconds}, but it must be zero or more seconds")
            }
            None => {}
        }
        settings.check()?;
        Ok(settings)
    }
}
