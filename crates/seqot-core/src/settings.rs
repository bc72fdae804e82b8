//! What to solve for, how, and within which budgets.

use std::str::FromStr;
use std::time::Duration;

use crate::Error;

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The fastest way to the goal, with nothing to tune.
    #[default]
    Auto,
    /// Watanabe and Isobe's iteration (Definition 6) in `f64`, and for
    /// [`Settings::within`] their Theorem 23.
    Paper,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[Self::Auto, Self::Paper];

    /// The name that [`FromStr`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Paper => "paper",
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        by_name("method", name, Self::ALL, Self::name)
    }
}

pub(crate) fn by_name<T: Copy>(
    kind: &str,
    name: &str,
    all: &[T],
    name_of: fn(T) -> &'static str,
) -> Result<T, Error> {
    all.iter().copied().find(|&choice| name_of(choice).eq_ignore_ascii_case(name)).ok_or_else(
        || {
            let names: Vec<_> = all.iter().map(|&choice| name_of(choice)).collect();
            Error::Malformed(format!(
                "unknown {kind} {name:?}; the choices are {}",
                names.join(", ")
            ))
        },
    )
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal {
    Regularised { epsilon: f64 },
    Within { delta: f64 },
}

/// Potentials to begin from, such as those of [`Solution::warm_start`](crate::Solution::warm_start).
#[derive(Clone, Debug, PartialEq)]
pub struct WarmStart {
    pub(crate) potentials: Vec<Vec<f64>>,
    pub(crate) epsilon: Option<f64>,
}

impl WarmStart {
    /// One vector a layer. They may come from another problem of the same shape.
    pub fn new(potentials: Vec<Vec<f64>>) -> Self {
        Self { potentials, epsilon: None }
    }

    /// The epsilon that the potentials were found at, from which annealing then carries on.
    #[must_use]
    pub fn found_at(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }
}

/// The goal of a solve and its budgets.
///
/// ```
/// use seqot_core::{Method, Settings};
///
/// let settings = Settings::regularised(0.01).method(Method::Paper).max_iterations(500);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Settings {
    pub(crate) goal: Goal,
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: Option<u64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) memory_limit: Option<usize>,
    pub(crate) warm_start: Option<WarmStart>,
}

impl Settings {
    /// The [`tolerance`](Self::tolerance) unless another is set.
    pub const DEFAULT_TOLERANCE: f64 = 1e-6;

    fn new(goal: Goal) -> Self {
        let (max_iterations, time_limit, memory_limit, warm_start) = (None, None, None, None);
        Self {
            goal,
            method: Method::Auto,
            tolerance: Self::DEFAULT_TOLERANCE,
            max_iterations,
            time_limit,
            memory_limit,
            warm_start,
        }
    }

    /// The optimum with an entropy term of weight `epsilon`, in the units of the cost (Definition 2).
    pub fn regularised(epsilon: f64) -> Self {
        Self::new(Goal::Regularised { epsilon })
    }

    /// Feasible plans whose total cost is provably within `delta` of the unregularised optimum.
    pub fn within(delta: f64) -> Self {
        Self::new(Goal::Within { delta })
    }

    /// The algorithm; [`Method::Auto`] by default.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The largest [residual](crate::Solution::residual) that counts as solved.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Stops after this many iterations. There is no limit by default.
    pub fn max_iterations(self, iterations: u64) -> Self {
        Self { max_iterations: Some(iterations), ..self }
    }

    /// Stops at the first iteration past this time.
    pub fn time_limit(self, time: Duration) -> Self {
        Self { time_limit: Some(time), ..self }
    }

    /// The bytes that kernels and factors may take, beyond the caller's costs.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Begins from earlier potentials.
    pub fn warm_start(self, start: WarmStart) -> Self {
        Self { warm_start: Some(start), ..self }
    }

    /// Refuses values out of range. A solve does this itself; call it to fail before reading any input.
    pub fn check(&self) -> Result<(), Error> {
        match self.goal {
            Goal::Regularised { epsilon } => Error::unless_positive("epsilon", epsilon)?,
            Goal::Within { delta } => Error::unless_positive("delta", delta)?,
        }
        if let Some(epsilon) = self.warm_start.as_ref().and_then(|start| start.epsilon) {
            Error::unless_positive("the warm start's epsilon", epsilon)?;
        }
        Error::unless_positive("the tolerance", self.tolerance)
    }
}
