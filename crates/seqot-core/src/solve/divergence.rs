//! The debiased Sinkhorn divergence, from three regularised solves.

use crate::cost::Distances;
use crate::solution::Side;
use crate::{Cost, Error, Metric, Points, Problem, Solution, sum};

/// The Sinkhorn divergence `OT(a, b) - OT(a, a) / 2 - OT(b, b) / 2` between two weighted sets of
/// points, where `OT` is the regularised optimum. Unlike that optimum, it is zero between equal sets.
///
/// Solve the three [`problems`](Self::problems) at one epsilon, by any entry point, and give their
/// solutions to [`new`](Self::new). The two self terms are symmetric, which a solve finds and uses.
#[derive(Clone, Debug)]
#[must_use]
pub struct Divergence<'a> {
    terms: [Solution<'a>; 3],
}

impl<'a> Divergence<'a> {
    /// `problem` itself, its sources against themselves, and its sinks against themselves.
    ///
    /// # Errors
    ///
    /// Unless `problem` is one leg [between points](Cost::between), with fixed masses and no other rule.
    pub fn problems(problem: &Problem<'a>) -> Result<[Problem<'a>; 3], Error> {
        let points = between_points(problem)?;
        let with_itself = |side: Side| {
            let cloud = side.of([&points.from, &points.to]);
            let within = Distances { from: cloud.clone(), to: cloud.clone(), ..points.clone() };
            let masses = masses(problem, side);
            Problem::chain([Cost::of_points(within)]).supply(masses).demand(masses).build()
        };
        Ok([problem.clone(), with_itself(Side::Rows)?, with_itself(Side::Columns)?])
    }

    /// From the solutions of the [`problems`](Self::problems), in their order.
    ///
    /// # Errors
    ///
    /// If they have no epsilon, or are plainly not those solutions.
    pub fn new(terms: [Solution<'a>; 3]) -> Result<Self, Error> {
        for term in &terms {
            between_points(&term.problem)?;
        }
        if terms.iter().any(|term| term.dual_value.is_none()) {
            return Err(Error::Unsupported("a Sinkhorn divergence needs an epsilon".into()));
        }
        let shapes = terms.each_ref().map(|term| term.problem.legs()[0].cost().shape());
        let (sources, sinks) = shapes[0];
        if shapes[1..] != [(sources, sources), (sinks, sinks)] {
            return Err(Error::Malformed(format!(
                "solutions of the shapes {shapes:?} are not the three terms of a divergence"
            )));
        }
        let divergence = Self { terms };
        let epsilons = divergence.terms.each_ref().map(Solution::epsilon);
        // A term that stopped while annealing has a larger epsilon, and says so itself.
        if divergence.is_solved() && epsilons != [epsilons[0]; 3] {
            return Err(Error::Malformed("the terms of a divergence need one epsilon".into()));
        }
        Ok(divergence)
    }

    /// The solutions of the three [`problems`](Self::problems).
    pub fn terms(&self) -> &[Solution<'a>; 3] {
        &self.terms
    }

    /// Whether every term is solved.
    pub fn is_solved(&self) -> bool {
        self.terms.iter().all(Solution::is_solved)
    }

    /// The divergence. It is taken from the terms' [dual values](Solution::dual_value), whose errors
    /// are of second order in the tolerance.
    pub fn value(&self) -> f64 {
        let [cross, sources, sinks] =
            self.terms.each_ref().map(|term| term.dual_value.unwrap_or(f64::NAN));
        cross - 0.5 * (sources + sinks)
    }

    /// The gradients in the supply and in the demand. They are finite at a mass of zero too.
    ///
    /// Unless the masses are normalised, they hold for changes that keep the totals equal.
    pub fn mass_gradients(&self) -> [Vec<f64>; 2] {
        let problem = &self.terms[0].problem;
        let sides = [Side::Rows, Side::Columns];
        let slopes = sides.map(|side| self.debiased_potential(side));
        let [of_supply, of_demand] = sides.map(|side| {
            let slopes = side.of(slopes.each_ref());
            sum::weighted(masses(problem, side), slopes) / problem.mass()
        });
        // The demand is scaled to the supply, so its own total does not matter.
        let (shifts, totals) = match problem.parts().scaled_from {
            Some(totals) => ([-of_supply, -of_demand], totals),
            None => ([of_demand, -of_demand], [1.0; 2]),
        };
        sides.map(|side| {
            let slopes = side.of(slopes.each_ref()).iter();
            slopes.map(|slope| (slope + side.of(shifts)) / side.of(totals)).collect()
        })
    }

    /// The gradient in the coordinates of the sources, one point after another. The arguments are
    /// those of [`Cost::between`]; at another rate, multiply by that.
    ///
    /// # Errors
    ///
    /// If the points do not suit the metric or the problem.
    pub fn source_gradient(
        &self,
        from: &Points<'_>,
        to: &Points<'_>,
        metric: Metric,
    ) -> Result<Vec<f64>, Error> {
        self.point_gradient([from, to], metric, Side::Rows)
    }

    /// As [`source_gradient`](Self::source_gradient), for the sinks.
    pub fn sink_gradient(
        &self,
        from: &Points<'_>,
        to: &Points<'_>,
        metric: Metric,
    ) -> Result<Vec<f64>, Error> {
        self.point_gradient([from, to], metric, Side::Columns)
    }

    fn point_gradient(
        &self,
        clouds: [&Points<'_>; 2],
        metric: Metric,
        side: Side,
    ) -> Result<Vec<f64>, Error> {
        let mut slopes = metric.gradient(&self.terms[0].plans[0], clouds, side)?;
        // A point is at both ends of its self term, which cancels the half. One end will do.
        let bias = metric.gradient(&self.self_term(side).plans[0], [side.of(clouds); 2], side)?;
        slopes.iter_mut().zip(bias).for_each(|(slope, bias)| *slope -= bias);
        Ok(slopes)
    }

    fn self_term(&self, side: Side) -> &Solution<'a> {
        &self.terms[side.of([1, 2])]
    }

    /// The potential of each point in the cross term, less that in its self term.
    fn debiased_potential(&self, side: Side) -> Vec<f64> {
        let own = self.self_term(side);
        let [leaving, arriving] = [Side::Rows, Side::Columns].map(|end| potential(own, end));
        let biases = leaving.iter().zip(arriving).map(|(f, g)| 0.5 * (f + g));
        potential(&self.terms[0], side).iter().zip(biases).map(|(f, bias)| f - bias).collect()
    }
}

fn between_points<'p>(problem: &'p Problem<'_>) -> Result<&'p Distances, Error> {
    let points = match problem.legs() {
        [leg] if problem.is_chain() => leg.cost().points(),
        _ => None,
    };
    points.ok_or_else(|| {
        Error::Unsupported(
            "a divergence needs one leg between points, with fixed masses and no other rule".into(),
        )
    })
}

fn masses<'p>(problem: &'p Problem<'_>, side: Side) -> &'p [f64] {
    let layers = &problem.parts().layers;
    side.of([&layers[0].supply, &layers[1].demand]).as_deref().unwrap_or_default()
}

/// The `f` or the `g` of `P[j, k] = mass a[j] b[k] exp((f[j] + g[k] - C[j, k]) / epsilon)`, where `a`
/// and `b` are shares. At a point without mass, it is the soft c-transform of the other side.
fn potential(term: &Solution<'_>, side: Side) -> Vec<f64> {
    let problem = &term.problem;
    let epsilon = term.epsilon.unwrap_or(f64::NAN);
    let given = problem.legs()[0].cost();
    let cost = side.of([given.clone(), given.transposed()]);
    let sign = side.of([1.0, -1.0]);
    let near = &term.potentials[side.of([0, 1])];
    let far = &term.potentials[side.of([1, 0])];
    let c_transform = |j: usize| {
        let live = far.iter().enumerate().filter(|(_, potential)| potential.is_finite());
        let exponents: Vec<f64> = live.map(|(k, far)| -sign * far - cost.get(j, k)).collect();
        -sum::log_sum_exp(exponents.iter().copied(), epsilon)
    };
    let points = near.iter().zip(masses(problem, side)).enumerate();
    let values = points.map(|(j, (near, mass))| {
        let value = sign * near - epsilon * (mass / problem.mass()).ln();
        if value.is_finite() { value } else { c_transform(j) }
    });
    values.collect()
}
