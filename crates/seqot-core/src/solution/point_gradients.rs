//! How the cost of a plan changes with the points.

use crate::cost::EARTH_RADIUS;
use crate::{Error, Metric, Plan, Points};

impl Metric {
    /// The gradient of `sum plan[j, k] * distance(from[j], to[k])` in the coordinates of `from` and
    /// of `to`, one point after another. For an optimal plan, that is the gradient of the objective.
    /// Where a distance has a kink, as between equal points, its slope is taken as zero.
    ///
    /// # Errors
    ///
    /// If the points do not suit the metric or the plan.
    pub fn gradients(
        self,
        plan: &Plan<'_>,
        from: &Points<'_>,
        to: &Points<'_>,
    ) -> Result<[Vec<f64>; 2], Error> {
        from.check_with(to, self)?;
        if (from.shape().0, to.shape().0) != plan.shape() {
            return Err(Error::Malformed(format!(
                "the points do not fit a plan of shape {:?}",
                plan.shape()
            )));
        }
        let axes = from.shape().1;
        let xs = from.coordinates();
        let ys = to.coordinates();
        let [mut of_from, mut of_to] = [xs, ys].map(|coordinates| vec![0.0; coordinates.len()]);
        plan.for_each_significant(|j, k, flow| {
            let (x, y) = (&xs[j * axes..][..axes], &ys[k * axes..][..axes]);
            self.add_slope(x, y, flow, &mut of_from[j * axes..][..axes]);
            self.add_slope(y, x, flow, &mut of_to[k * axes..][..axes]);
        });
        Ok([of_from, of_to])
    }

    /// Adds `weight` times the derivative of the distance in `x`.
    fn add_slope(self, x: &[f64], y: &[f64], weight: f64, sums: &mut [f64]) {
        let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
        let over = |length: f64| if length > 0.0 { weight / length } else { 0.0 };
        let terms = sums.iter_mut().zip(x.iter().zip(y));
        match self {
            Self::SqEuclidean => terms.for_each(|(sum, (x, y))| *sum += 2.0 * weight * (x - y)),
            Self::Euclidean => {
                let factor =
                    over(x.iter().zip(y).map(|(x, y)| (x - y) * (x - y)).sum::<f64>().sqrt());
                terms.for_each(|(sum, (x, y))| *sum += factor * (x - y));
            }
            Self::Cityblock => {
                terms.for_each(|(sum, (x, y))| *sum += over((x - y).abs()) * (x - y))
            }
            Self::Cosine => {
                let factor = over(dot(x, x).sqrt() * dot(y, y).sqrt());
                let along = dot(x, y) / dot(x, x);
                terms.for_each(|(sum, (x, y))| *sum += factor * (along * x - y));
            }
            Self::Haversine => {
                let here = x[0].to_radians();
                let there = y[0].to_radians();
                let turn = (y[1] - x[1]).to_radians();
                // The bearing from `x` to `y`; a step along it shortens the way.
                let north = here.cos() * there.sin() - here.sin() * there.cos() * turn.cos();
                let east = there.cos() * turn.sin();
                let factor = over(north.hypot(east)) * EARTH_RADIUS.to_radians();
                sums[0] -= factor * north;
                sums[1] -= factor * east * here.cos();
            }
        }
    }
}
