//! How the cost of a plan changes with the points.

use seqot_simd::Isa;

use crate::backend::{Gibbs, Serial, Tiles};
use crate::cost::EARTH_RADIUS;
use crate::{Error, Metric, Plan, Points};

/// Rows of a plan that are computed at a time, which is as many as share the packing of wide points.
const BAND: usize = 64;

/// One end of a leg.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Rows,
    Columns,
}

impl Side {
    /// The first of a pair for the rows, and the second for the columns.
    pub fn of<T>(self, [of_rows, of_columns]: [T; 2]) -> T {
        match self {
            Self::Rows => of_rows,
            Self::Columns => of_columns,
        }
    }
}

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
        let of_from = self.gradient(plan, [from, to], Side::Rows)?;
        let of_to = self.gradient(plan, [from, to], Side::Columns)?;
        Ok([of_from, of_to])
    }

    /// One of the [`gradients`](Self::gradients).
    pub(crate) fn gradient(
        self,
        plan: &Plan<'_>,
        [from, to]: [&Points<'_>; 2],
        side: Side,
    ) -> Result<Vec<f64>, Error> {
        from.check_with(to, self)?;
        if (from.shape().0, to.shape().0) != plan.shape() {
            return Err(Error::Malformed(format!(
                "the points do not fit a plan of shape {:?}",
                plan.shape()
            )));
        }
        let axes = from.shape().1;
        let near = side.of([from, to]).coordinates();
        let far = side.of([to, from]).coordinates();
        if let (Self::SqEuclidean, Some((shares, mass))) = (self, plan.only_term())
            && !shares.cost.is_sparse()
        {
            let pulls = match Tiles::significant(shares, &Serial) {
                Some(tiles) => pulls_by_tiles(&tiles, [near, far], axes, side),
                None => pulls(shares, [near, far], axes, side),
            };
            return Ok(pulls.into_iter().map(|pull| -2.0 * mass * pull).collect());
        }
        let mut slopes = vec![0.0; near.len()];
        plan.for_each_significant(|j, k, flow| {
            let here = side.of([j, k]) * axes;
            let there = side.of([k, j]) * axes;
            let sums = &mut slopes[here..][..axes];
            self.add_slope(&near[here..][..axes], &far[there..][..axes], flow, sums);
        });
        Ok(slopes)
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

/// The [`pulls`] of the `tiles` of a plan.
fn pulls_by_tiles(tiles: &Tiles<'_, '_>, points: [&[f64]; 2], axes: usize, side: Side) -> Vec<f64> {
    let place = |point: u32| point as usize * axes..(point as usize + 1) * axes;
    let mut sums = vec![0.0; points[0].len()];
    for part in (0..tiles.len()).map(|tile| tiles.part_in_any_order(tile)) {
        let ends = [part.rows, &part.columns];
        let ends = [side.of(ends), side.of([ends[1], ends[0]])];
        let [near, far] = [0, 1].map(|end| {
            Vec::from_iter(ends[end].iter().flat_map(|&point| &points[end][place(point)]).copied())
        });
        let found = pulls(&part.gibbs, [&near, &far], axes, side);
        for (&point, pull) in ends[0].iter().zip(found.chunks(axes)) {
            sums[place(point)].iter_mut().zip(pull).for_each(|(sum, pull)| *sum += pull);
        }
    }
    sums
}

/// `sum shares[j, k] * (far[k] - near[j])` for each point `j` of `side`, one point after another.
///
/// The two parts are summed apart, as products with whole rows. What then cancels is no more than
/// the last digits of the coordinates could change.
fn pulls(shares: &Gibbs<'_>, [near, far]: [&[f64]; 2], axes: usize, side: Side) -> Vec<f64> {
    let isa = Isa::best();
    let (rows, columns) = shares.shape();
    let count = side.of([rows, columns]);
    // The far points axis by axis, and then ones, whose product is the total of each near point.
    let on_axis = |axis| far.iter().skip(axis).step_by(axes).copied().collect();
    let factors: Vec<Vec<f64>> =
        (0..axes).map(on_axis).chain([vec![1.0; far.len() / axes]]).collect();
    let mut moments = vec![vec![0.0; count]; axes + 1];
    let mut band = Vec::new();
    for first in (0..rows).step_by(BAND) {
        band.resize(BAND.min(rows - first) * columns, 0.0);
        shares.write_rows(first, &mut band, columns);
        for (factor, moment) in factors.iter().zip(&mut moments) {
            for (j, row) in (first..).zip(band.chunks(columns)) {
                match side {
                    Side::Rows => moment[j] = isa.dot(row, factor),
                    Side::Columns => isa.axpy(factor[j], row, moment),
                }
            }
        }
    }
    let pull = |(at, coordinate): (usize, &f64)| {
        let point = at / axes;
        moments[at % axes][point] - moments[axes][point] * coordinate
    };
    near.iter().enumerate().map(pull).collect()
}
