//! Judges answers at any magnitude, in exact arithmetic and with none of the solver's code.

mod answer;
mod exact;
mod graph;
mod regularised;
mod residual;
mod soft_range;
#[cfg(test)]
mod tests;
mod unregularised;

use std::any::Any;
use std::cell::OnceCell;

use answer::Answer;
use graph::Graph;
use regularised::Regularised;
use seqot::{Error, Solution, Status};

use crate::Network;

/// Totals that are not whole count as equal within this share, less a little for their rounding.
const TOTALS_SLACK: f64 = 0.999_999e-6;
/// A problem that is not whole must be solved if moving each mass by this share makes it
/// feasible. That covers rounding to `f32`.
const MUST_MEND: f64 = 1e-7;

/// What a solve was asked for.
#[derive(Clone, Copy)]
pub(crate) enum Goal {
    Exact,
    Within(f64),
    Gap(f64),
    Regularised { epsilon: f64, tolerance: f64 },
}

/// What the judge makes of a solve.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    /// It is rightly solved.
    Solved,
    /// It is rightly called infeasible, or refused for its totals.
    Infeasible,
    /// A regularised solve stopped, and its optimum is too large for `f64`.
    Excused,
    /// It is wrong, or stopped with no excuse.
    Wrong(Fault),
}

/// What is wrong with an answer.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// A few words, by which faults are counted.
    pub kind: &'static str,
    /// The figures, in one line.
    pub detail: String,
}

impl Fault {
    pub(crate) fn new(kind: &'static str, detail: String) -> Self {
        Self { kind, detail }
    }

    /// The fault of a panic that was caught.
    pub fn from_panic(payload: &(dyn Any + Send)) -> Self {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or(payload.downcast_ref::<&str>().copied());
        Self::new("panic", message.unwrap_or_default().replace('\n', " "))
    }
}

/// Returns a fault of the given kind unless the condition holds. A comparison with NaN never does.
macro_rules! ensure {
    ($condition:expr, $kind:literal, $($detail:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(Fault::new($kind, format!($($detail)+)));
        }
    };
}
use ensure;

/// The judge of one network.
pub(crate) struct Judge<'n> {
    graph: Graph<'n>,
    must_be_solved: OnceCell<bool>,
}

impl<'n> Judge<'n> {
    pub fn new(network: &'n Network) -> Self {
        Self { graph: Graph::new(network), must_be_solved: OnceCell::new() }
    }

    /// Judges an error from building the problem.
    pub fn refusal(&self, error: &Error) -> Verdict {
        let Graph { network, total_supply, total_demand, .. } = &self.graph;
        let masses =
            [&network.supply, &network.demand, &network.marginal].into_iter().flatten().flatten();
        // Totals are compared before any limit is looked at.
        let whole = masses.copied().all(|mass| mass.fract() == 0.0 && mass < graph::WHOLE_LIMIT);
        let apart = (total_supply - total_demand).rounded().abs();
        let allowed =
            if whole { 0.0 } else { TOTALS_SLACK * total_supply.max(total_demand).rounded() };
        let must_agree = !network.surplus && !network.is_soft();
        if must_agree && apart > allowed {
            return Verdict::Infeasible;
        }
        Verdict::Wrong(Fault::new("refused", error.to_string()))
    }

    pub fn solution(&self, solution: &Solution<'_>, goal: Goal) -> Verdict {
        let answer = || Answer::read(&self.graph, solution);
        let verdict = match solution.status() {
            Status::Solved => answer().and_then(|answer| self.solved(&answer, goal)),
            Status::Infeasible(proof) => self.infeasible(proof.shortfall),
            _ if self.excuses(goal) => Ok(Verdict::Excused),
            status => {
                let detail = format!(
                    "{status:?} after {} iterations, at residual {:e}",
                    solution.iterations(),
                    solution.residual()
                );
                Err(Fault::new("stopped", detail))
            }
        };
        verdict.unwrap_or_else(Verdict::Wrong)
    }

    fn solved(&self, answer: &Answer, goal: Goal) -> Result<Verdict, Fault> {
        let graph = &self.graph;
        match goal {
            Goal::Regularised { epsilon, tolerance } => {
                Regularised { graph, answer, epsilon, tolerance }.check()?
            }
            _ => unregularised::check(graph, answer, goal)?,
        }
        Ok(Verdict::Solved)
    }

    fn infeasible(&self, shortfall: f64) -> Result<Verdict, Fault> {
        let slack = if self.graph.whole { 0.0 } else { MUST_MEND };
        let feasible = *self.must_be_solved.get_or_init(|| self.graph.is_feasible(slack));
        ensure!(
            !feasible,
            "false infeasible",
            "said to be short by {shortfall:e} of {:e}",
            self.graph.mass().rounded()
        );
        ensure!(shortfall > 0.0, "no shortfall", "infeasible by {shortfall:e}");
        Ok(Verdict::Infeasible)
    }

    /// Whether `f64` is the cause of a stop. Potentials can be kept in more digits, so only flows
    /// beyond its range are.
    fn excuses(&self, goal: Goal) -> bool {
        matches!(goal, Goal::Regularised { epsilon, .. } if soft_range::overflows(&self.graph, epsilon))
    }
}
