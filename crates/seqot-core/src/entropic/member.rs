//! One problem of a batch, whose products are made together with those of the others.
//!
//! It climbs as an [`Ascent`](super::ascent::Ascent) does, but one pass at a time: the rows are
//! balanced within the pass, the columns take an accelerated step, and a step that lowers the dual
//! is cut back. Its kernel is the shared one with a factor on each row and column.

use std::ops::Range;

use seqot_simd::{Isa, fitted};

use super::anderson::Anderson;
use super::ascent::{BACKTRACK, BACKTRACKS, RADIUS};
use super::iterate::Iterate;
use crate::Problem;
use crate::backend::Gibbs;
use crate::dual::balance;
use crate::dual::flows::Flows;
use crate::dual::potentials::{Potentials, or_never};
use crate::dual::rules::{Position, Rules};

/// The iterates that Anderson's method remembers. More would outweigh a small problem's pass.
const DEPTH: usize = 8;
/// Over a shorter step the slope of the dual is so nearly linear that the trapezoid rule tells a
/// rise from a fall, which spares a logarithm for each row.
const SHORT_STEP: f64 = 0.5;
const NO_FLOW: f64 = f64::NEG_INFINITY;

/// The formula of the shared kernel, and whether its rows are the sinks.
pub struct Shared<'a> {
    pub gibbs: Gibbs<'a>,
    pub flipped: bool,
}

impl<'a> Shared<'a> {
    pub fn new(problem: &Problem<'a>, at: &Potentials, epsilon: f64, flipped: bool) -> Self {
        let gibbs = at.gibbs(&problem.legs()[0], epsilon);
        Self { gibbs: if flipped { gibbs.transposed() } else { gibbs }, flipped }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Climbing,
    Converged,
    Stalled,
}

/// What the next pass tries.
#[derive(Clone, Copy)]
enum Attempt {
    Start,
    /// Anderson's point, and whether that is more than the plain step.
    Accelerated {
        mixed: bool,
    },
    /// A part of the plain step, and how many more may be tried.
    Part {
        length: f64,
        left: usize,
    },
}

/// The sources or the sinks, as the rows or the columns of the kernel.
struct End {
    layer: usize,
    nodes: Range<usize>,
    /// The sign of their moves in the exponent.
    sign: f64,
    /// What makes the shared kernel this problem's; zero at a node without mass.
    factors: Vec<f64>,
    /// The exponentials of the moves at the trial.
    scalings: Vec<f64>,
}

pub struct Member<'a> {
    pub problem: Problem<'a>,
    base: Potentials,
    rules: Rules<'a>,
    epsilon: f64,
    rows: End,
    columns: End,
    here: Iterate,
    trial: Iterate,
    /// The scalings of the rows at `here`. Those of fixed masses are not in its moves or its dual.
    accepted: Vec<f64>,
    attempt: Attempt,
    step: Vec<f64>,
    anderson: Anderson,
}

impl<'a> Member<'a> {
    pub fn new(problem: &Problem<'a>, base: Potentials, shared: &Shared<'a>) -> Self {
        let epsilon = shared.gibbs.epsilon;
        let rows = End::new(problem, usize::from(shared.flipped));
        let columns = End::new(problem, usize::from(!shared.flipped));
        let mut member = Self {
            problem: problem.clone(),
            rules: Rules::at(problem, &base, epsilon),
            base,
            epsilon,
            here: Iterate::zeros(problem.nodes()),
            trial: Iterate::zeros(problem.nodes()),
            accepted: rows.scalings.clone(),
            attempt: Attempt::Start,
            step: vec![0.0; problem.nodes()],
            anderson: Anderson::new(columns.nodes.len(), DEPTH),
            rows,
            columns,
        };
        member.set_factors(shared);
        member
    }

    pub fn residual(&self) -> f64 {
        self.here.residual
    }

    pub fn flows(&self) -> &Flows {
        &self.here.flows
    }

    pub fn potentials(&self) -> Potentials {
        let mut potentials = self.base.clone();
        let of_rows = self.rows.nodes.clone().zip(&self.accepted).filter(|(_, u)| **u > 0.0);
        let of_rows = of_rows.map(|(node, u)| (node, self.rows.sign * u.ln()));
        let of_columns = self.columns.nodes.clone().map(|node| (node, self.here.x[node]));
        of_rows.chain(of_columns).for_each(|(node, x)| potentials.values[node] += self.epsilon * x);
        potentials
    }

    /// Writes the vector that the shared kernel is to be applied to.
    pub fn scale_columns(&mut self, vector: &mut [f64]) {
        self.columns.scale(&self.trial.x);
        multiply(&self.columns.scalings, &self.columns.factors, vector);
    }

    /// Balances the rows, given that product, and replaces it by the vector for the transpose.
    pub fn balance_rows(&mut self, product: &mut [f64]) {
        let Self { rows, trial, .. } = self;
        let nodes = rows.nodes.clone();
        product.iter_mut().zip(&rows.factors).for_each(|(sum, factor)| *sum *= factor);
        if self.rules.is_plain(rows.layer) {
            let masses = self.problem.net_supply()[nodes].iter().zip(&*product);
            let scalings = rows.scalings.iter_mut().zip(masses);
            scalings.for_each(|(u, (net, &sum))| *u = fitted(net.abs(), sum));
        } else {
            trial.x[nodes.clone()].fill(0.0);
            let logs = |node: usize, _| rows.logs(product[node - nodes.start]);
            self.rules.balance(rows.layer, Position::at(&trial.x), logs, &mut self.step);
            trial.x[nodes.clone()].copy_from_slice(&self.step[nodes]);
            rows.scale(&trial.x);
        }
        multiply(&rows.scalings, product, rows.flows_mut(&mut trial.flows));
        multiply(&rows.scalings, &rows.factors, product);
    }

    /// Takes the product with the transpose, judges the trial, and chooses the next.
    pub fn advance(&mut self, product: &[f64], shared: &Shared<'a>, goal: f64) -> State {
        self.read_trial(product);
        if !matches!(self.attempt, Attempt::Start) && !self.has_improved() {
            return self.backtrack();
        }
        std::mem::swap(&mut self.here, &mut self.trial);
        std::mem::swap(&mut self.accepted, &mut self.rows.scalings);
        if self.here.residual <= goal {
            return State::Converged;
        }
        if !self.here.residual.is_finite() {
            return State::Stalled;
        }
        if self.here.x[self.columns.nodes.clone()].iter().any(|x| x.abs() >= RADIUS) {
            self.absorb(shared);
        } else {
            self.relax();
            self.accelerate();
        }
        State::Climbing
    }

    fn read_trial(&mut self, product: &[f64]) {
        let Self { columns, trial, .. } = self;
        let flows = columns.flows_mut(&mut trial.flows);
        multiply(product, &columns.factors, flows);
        let carried = Isa::best().dot(flows, &columns.scalings);
        flows.iter_mut().zip(&columns.scalings).for_each(|(flow, v)| *flow *= v);
        let of_rules = self.rules.supply(Position::at(&trial.x), &trial.flows, &mut trial.gradient);
        let flows = trial.flows.inflow.iter().zip(&trial.flows.outflow);
        trial.gradient.iter_mut().zip(flows).for_each(|(net, (x, y))| *net += x - y);
        trial.set_dual(of_rules - carried);
        // The rows are balanced.
        let imbalances = trial.gradient[columns.nodes.clone()].iter().map(|g| g.abs());
        trial.residual = imbalances.sum::<f64>() / carried;
    }

    fn has_improved(&mut self) -> bool {
        let Self { rows, columns, here, trial, .. } = self;
        let dual = trial.dual;
        let moves = trial.x[columns.nodes.clone()].iter().zip(&here.x[columns.nodes.clone()]);
        if moves.filter(|(x, from)| (*x - *from).abs() >= SHORT_STEP).count() == 0 {
            // Equal duals are compared by that rule.
            trial.dual = here.dual;
        } else if self.rules.is_plain(rows.layer) {
            let masses = &self.problem.net_supply()[rows.nodes.clone()];
            let terms = rows.scalings.iter().zip(&self.accepted).zip(masses);
            let terms = terms.filter(|(_, net)| **net != 0.0);
            trial.dual +=
                terms.map(|((u, before), net)| net.abs() * (u / before).ln()).sum::<f64>();
        }
        let improves = trial.improves_on(here);
        trial.dual = dual;
        improves
    }

    /// Sets the step in which each column balances itself.
    fn relax(&mut self) {
        let Self { columns, here, .. } = self;
        let nodes = columns.nodes.clone();
        let flows = columns.flows(&here.flows);
        if self.rules.is_plain(columns.layer) {
            let masses = self.problem.net_supply()[nodes.clone()].iter().zip(flows);
            for (step, (net, &flow)) in self.step[nodes.clone()].iter_mut().zip(masses) {
                *step = if *net == 0.0 { 0.0 } else { columns.sign * log_ratio(net.abs(), flow) };
            }
        } else {
            let logs = |node: usize, _| columns.logs(flows[node - nodes.start]);
            self.rules.balance(columns.layer, Position::at(&here.x), logs, &mut self.step);
        }
        self.step[nodes].iter_mut().for_each(|step| *step = step.clamp(-RADIUS, RADIUS));
    }

    fn accelerate(&mut self) {
        let nodes = self.columns.nodes.clone();
        let mixed = self.anderson.mix(
            &self.here.x[nodes.clone()],
            &self.step[nodes.clone()],
            self.columns.flows(&self.here.flows),
            &mut self.trial.x[nodes],
        );
        self.attempt = Attempt::Accelerated { mixed };
        self.confine(true);
    }

    fn backtrack(&mut self) -> State {
        let (length, left) = match self.attempt {
            Attempt::Accelerated { mixed } => (if mixed { 1.0 } else { BACKTRACK }, BACKTRACKS),
            Attempt::Part { length, left } if left > 0 => (BACKTRACK * length, left),
            _ => return State::Stalled,
        };
        self.attempt = Attempt::Part { length, left: left - 1 };
        self.anderson.clear();
        for node in self.columns.nodes.clone() {
            self.trial.x[node] = self.here.x[node] + length * self.step[node];
        }
        self.confine(length == 1.0);
        State::Climbing
    }

    /// Keeps the trial within the radius and the rules. A `whole` step ties links.
    fn confine(&mut self, whole: bool) {
        let moves = &mut self.trial.x[self.columns.nodes.clone()];
        moves.iter_mut().for_each(|x| *x = x.clamp(-RADIUS, RADIUS));
        self.rules.confine(&self.here.x, &mut self.trial.x, whole);
    }

    /// Takes the moves into the potentials, as building a kernel again would.
    fn absorb(&mut self, shared: &Shared<'a>) {
        self.base = self.potentials();
        self.rules = Rules::at(&self.problem, &self.base, self.epsilon);
        self.here.x.fill(0.0);
        self.trial.x.fill(0.0);
        self.accepted.fill(1.0);
        self.anderson.clear();
        self.attempt = Attempt::Start;
        self.set_factors(shared);
    }

    fn set_factors(&mut self, shared: &Shared<'a>) {
        let own = Shared::new(&self.problem, &self.base, self.epsilon, shared.flipped).gibbs;
        let factors = |mut own: Vec<f64>, shared: &[f64], offset: f64| {
            let terms = own.iter_mut().zip(shared);
            terms
                .for_each(|(own, shared)| *own = or_never((*own - shared + offset) / self.epsilon));
            Isa::best().exp(&mut own);
            own
        };
        self.rows.factors = factors(own.rows, &shared.gibbs.rows, own.offset - shared.gibbs.offset);
        self.columns.factors = factors(own.columns, &shared.gibbs.columns, 0.0);
    }
}

impl End {
    fn new(problem: &Problem<'_>, layer: usize) -> Self {
        let nodes = problem.layer(layer);
        let sign = if layer == 0 { 1.0 } else { -1.0 };
        Self { layer, sign, factors: Vec::new(), scalings: vec![1.0; nodes.len()], nodes }
    }

    fn scale(&mut self, x: &[f64]) {
        let moves = self.scalings.iter_mut().zip(&x[self.nodes.clone()]);
        moves.for_each(|(scaling, x)| *scaling = self.sign * x);
        Isa::best().exp(&mut self.scalings);
    }

    fn flows<'f>(&self, flows: &'f Flows) -> &'f [f64] {
        &(if self.layer == 0 { &flows.outflow } else { &flows.inflow })[self.nodes.clone()]
    }

    fn flows_mut<'f>(&self, flows: &'f mut Flows) -> &'f mut [f64] {
        &mut (if self.layer == 0 { &mut flows.outflow } else { &mut flows.inflow })
            [self.nodes.clone()]
    }

    /// The logarithms of what arrives at a node with this `flow`, and of what leaves it.
    fn logs(&self, flow: f64) -> (f64, f64) {
        if self.layer == 0 { (NO_FLOW, flow.ln()) } else { (flow.ln(), NO_FLOW) }
    }
}

/// The move of an end, which has no other side to share it with: twice that of a middle node.
fn log_ratio(wanted: f64, flow: f64) -> f64 {
    2.0 * balance::passing_by_series(wanted, flow)
}

fn multiply(values: &[f64], factors: &[f64], products: &mut [f64]) {
    let terms = products.iter_mut().zip(values).zip(factors);
    terms.for_each(|((product, value), factor)| *product = value * factor);
}
