//! A solution apart from its problem, to be saved.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Centred, Form, WidePotentials};
use crate::backend::Gibbs;
use crate::wide::Wide;
use crate::{Error, Leg, Plan, Problem, Solution, SparseMatrix, Status};

/// All of a [`Solution`] but its problem, in memory linear in the nodes and the arcs with bounds.
///
/// Use a self-describing format that keeps infinities, such as CBOR. Later releases read it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    status: Status,
    plans: Vec<SavedPlan>,
    potentials: Vec<Vec<f64>>,
    tolls: Vec<Vec<f64>>,
    inflow: Vec<Vec<f64>>,
    outflow: Vec<Vec<f64>>,
    throughput: Vec<Vec<f64>>,
    leg_costs: Vec<f64>,
    cost: f64,
    residual: f64,
    epsilon: Option<f64>,
    objective: Option<f64>,
    dual_value: Option<f64>,
    lower_bound: Option<f64>,
    iterations: u64,
    passes: u64,
    elapsed: Duration,
    /// The mass that Gibbs plans are shares of. The first release, which lacks this and the next,
    /// used the problem's.
    #[serde(default)]
    unit: Option<f64>,
    #[serde(default)]
    centred: Option<SavedCentre>,
    /// By the number of its leg, what a Gibbs plan has on arcs with bounds.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    bounded: BTreeMap<usize, Vec<(usize, usize, f64)>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct SavedCentre {
    /// The terms of each node's potential.
    centre: Vec<Vec<f64>>,
    potentials: Vec<Vec<f64>>,
    tolls: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum SavedPlan {
    /// Each term as its rows, columns, offset and epsilon.
    Gibbs(Vec<(Vec<f64>, Vec<f64>, f64, f64)>),
    Arcs(Vec<(usize, usize, f64)>),
}

/// Builds one struct from the fields that the other shares with it.
macro_rules! with_figures {
    ($from:expr => $to:ident { $($own:tt)* }) => {
        with_figures!($from => $to { $($own)* } status potentials tolls inflow outflow throughput leg_costs cost residual
            epsilon objective dual_value lower_bound iterations passes elapsed)
    };
    ($from:expr => $to:ident { $($own:tt)* } $($field:ident)+) => {
        $to { $($own)*, $($field: $from.$field.clone()),+ }
    };
}

impl Solution<'_> {
    /// What [`Snapshot::restore`] needs beside the problem.
    pub fn snapshot(&self) -> Snapshot {
        let saved = |plan: &Plan<'_>| match &plan.0 {
            Form::Gibbs { terms, .. } => SavedPlan::Gibbs(
                terms
                    .iter()
                    .map(|term| {
                        (term.rows.clone(), term.columns.clone(), term.offset, term.epsilon)
                    })
                    .collect(),
            ),
            Form::Arcs(flows) => SavedPlan::Arcs(flows.entries().collect()),
        };
        let unit = self.plans.iter().find_map(|plan| match plan.0 {
            Form::Gibbs { mass, .. } => Some(mass),
            Form::Arcs(_) => None,
        });
        let centred = self.centred.clone().map(|Centred { centre, potentials, tolls }| {
            let centre = centre.exact().iter().map(|f| f.terms().to_vec()).collect();
            SavedCentre { centre, potentials, tolls }
        });
        let plans = self.plans.iter().map(saved).collect();
        let bounded = self.plans.iter().enumerate().filter_map(|(leg, plan)| match &plan.0 {
            Form::Gibbs { bounded, .. } => Some((leg, bounded.as_ref()?.entries().collect())),
            Form::Arcs(_) => None,
        });
        with_figures!(self => Snapshot { plans, unit, centred, bounded: bounded.collect() })
    }
}

impl Snapshot {
    /// The solution again. `problem` must be the one that was solved: only its shape is checked.
    ///
    /// For a snapshot of release 0.1.0, which rescaled whole masses too, build the problem with
    /// [`rounded_masses`](crate::ProblemBuilder::rounded_masses).
    pub fn restore<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>, Error> {
        let present = usize::from(!matches!(self.status, Status::Infeasible(_)));
        let by_node =
            [&self.potentials, &self.tolls, &self.inflow, &self.outflow, &self.throughput];
        let fits = |layers: &&Vec<Vec<f64>>| {
            layers.iter().map(Vec::len).eq(problem.layer_sizes().filter(|_| present == 1))
        };
        if !by_node.iter().all(fits)
            || [self.plans.len(), self.leg_costs.len()] != [present * problem.legs().len(); 2]
        {
            return Err(misfit());
        }
        let centred = match self.centred.clone() {
            Some(saved)
                if saved.centre.len() != problem.nodes() + 1
                    || ![&saved.potentials, &saved.tolls].iter().all(fits) =>
            {
                return Err(misfit());
            }
            saved => saved.map(|SavedCentre { centre, potentials, tolls }| {
                let centre = WidePotentials::new(centre.into_iter().map(Wide::sum).collect());
                Centred { centre, potentials, tolls }
            }),
        };
        let solved = centred
            .as_ref()
            .map_or(problem.clone(), |centred| centred.centre.reduced_problem(problem));
        let plans = solved.legs()[..self.plans.len()].iter().enumerate();
        let plans = plans.map(|(number, leg)| self.plan(number, leg, problem.mass()));
        let plans = plans.collect::<Result<_, _>>()?;
        Ok(with_figures!(self => Solution { problem: problem.clone(), plans, centred }))
    }

    /// The plan of `leg`, which has this `number`, in a problem of this `mass`.
    fn plan<'a>(&self, number: usize, leg: &Leg<'a>, mass: f64) -> Result<Plan<'a>, Error> {
        let shape = leg.cost.shape();
        let matrix = |flows: &Vec<(usize, usize, f64)>| {
            SparseMatrix::from_entries(shape.0, shape.1, flows.iter().copied())
        };
        let terms = match &self.plans[number] {
            SavedPlan::Arcs(flows) => return matrix(flows).map(Plan::arcs),
            SavedPlan::Gibbs(terms) => terms,
        };
        if terms.is_empty() || terms.iter().any(|term| (term.0.len(), term.1.len()) != shape) {
            return Err(misfit());
        }
        let terms = terms.iter().cloned().map(|(rows, columns, offset, epsilon)| Gibbs {
            cost: leg.cost.clone(),
            rows,
            columns,
            offset,
            epsilon,
        });
        let bounded = self.bounded.get(&number).map(matrix).transpose()?;
        Ok(Plan::with_bounded(terms.collect(), self.unit.unwrap_or(mass), bounded))
    }
}

fn misfit() -> Error {
    Error::Malformed("the saved solution is not of the problem's shape".into())
}
