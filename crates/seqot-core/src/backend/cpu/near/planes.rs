//! A bound on all exponents between two boxes.
//!
//! The largest potential of a box is a poor bound: where mass moves far, the potentials are steep, and
//! only their slope against that of the cost counts. Let the points lie at `u` and `w` from the centres
//! of their boxes, and let `d` be the difference of those. Every cost here is convex, so
//!
//! ```text
//! cost >= c(d) + c'(d) (u - w) + curvature |u - w|^2
//! ```
//!
//! where the curvature is the rate of the squared distance, and otherwise zero. With a plane above
//! `potential - curvature |u|^2` on each side, what is left is linear in `u` and in `w`, and so is
//! largest at two corners. The error is of the second order in the size of the boxes.

use seqot_simd::Norm;

use crate::cost::{Cell, Distances, Extent, MOST_AXES, Tree, Vector};
use crate::wide::larger;

/// The points of a box that its slope is fitted to. Any slope gives a true bound.
const FITTED: usize = 32;
/// Across a direction in which the points spread less than this, as a share of variance, no slope is fitted.
const FLAT: f64 = 1e-4;
/// The share of the terms of a bound that is added for their rounding and that of the exponents.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// The angle is infinitely steep at a chord of 2, so its tangent is taken no further out than this.
const LONGEST_CHORD: f64 = 1.99;

/// What lies above the terms of the points in one box.
#[derive(Clone, Copy)]
pub struct Plane {
    /// The largest term.
    top: f64,
    /// The plane's value at the centre.
    height: f64,
    slope: Vector,
}

/// The distances of a leg, as a function of the difference between two points.
#[derive(Clone, Copy)]
pub struct Geometry {
    axes: usize,
    norm: Norm,
    rate: f64,
    curvature: f64,
    offset: f64,
}

/// The plane of each cell of a tree.
pub struct Planes(Vec<Vec<Plane>>);

impl Planes {
    /// `terms` are in the order of the tree.
    pub fn new(geometry: &Geometry, tree: &Tree, terms: &[f64]) -> Self {
        let plane = |cell| geometry.plane(tree, cell, &terms[tree.places(cell)]);
        Self((0..=tree.root().level).map(|level| tree.cells(level).map(plane).collect()).collect())
    }

    pub fn of(&self, cell: Cell) -> &Plane {
        &self.0[cell.level][cell.number]
    }
}

impl Geometry {
    pub fn new(points: &Distances, offset: f64) -> Self {
        let curvature = if points.norm == Norm::Squared { points.rate } else { 0.0 };
        Self { axes: points.dimensions(), norm: points.norm, rate: points.rate, curvature, offset }
    }

    /// The plane above the `terms` of the points of `cell`. A term of `-inf` is of an idle point.
    pub fn plane(&self, tree: &Tree, cell: Cell, terms: &[f64]) -> Plane {
        match self.axes {
            1 => self.plane_in::<1>(tree, cell, terms),
            2 => self.plane_in::<2>(tree, cell, terms),
            3 => self.plane_in::<3>(tree, cell, terms),
            4 => self.plane_in::<4>(tree, cell, terms),
            5 => self.plane_in::<5>(tree, cell, terms),
            _ => self.plane_in::<MOST_AXES>(tree, cell, terms),
        }
    }

    fn plane_in<const AXES: usize>(&self, tree: &Tree, cell: Cell, terms: &[f64]) -> Plane {
        let top = terms.iter().copied().fold(f64::NEG_INFINITY, larger);
        let mut plane = Plane { top, height: top, slope: Vector::default() };
        if !top.is_finite() {
            return plane;
        }
        let centre = &tree.extent(cell).centre;
        let coordinates: [&[f64]; AXES] =
            std::array::from_fn(|axis| &tree.sorted.axis(axis)[tree.places(cell)]);
        // A point's place in its box, and its value below the top.
        let point = |at: usize| {
            let place: [f64; AXES] = std::array::from_fn(|x| coordinates[x][at] - centre[x]);
            (place, (terms[at] - top) - self.curvature * dot(&place, &place))
        };
        let sample = (0..terms.len()).step_by(terms.len().div_ceil(FITTED)).map(point);
        let slope = least_squares(sample.filter(|(_, value)| value.is_finite()));
        let rises = (0..terms.len()).map(point).map(|(place, value)| value - dot(&slope, &place));
        plane.height += rises.fold(f64::NEG_INFINITY, |most, x| if x > most { x } else { most });
        plane.slope[..AXES].copy_from_slice(&slope);
        plane
    }

    /// No `row term + column term - (cost - offset)` between two boxes is above this.
    #[inline]
    pub fn bound(&self, rows: (&Extent, &Plane), columns: (&Extent, &Plane)) -> f64 {
        let ((from, above_rows), (to, above_columns)) = (rows, columns);
        if above_rows.top == f64::NEG_INFINITY || above_columns.top == f64::NEG_INFINITY {
            return f64::NEG_INFINITY;
        }
        let mut apart = Vector::default();
        let mut gaps = Vector::default();
        for axis in 0..self.axes {
            apart[axis] = from.centre[axis] - to.centre[axis];
            let gap = apart[axis].abs() - (from.half[axis] + to.half[axis]);
            gaps[axis] = if gap > 0.0 { gap } else { 0.0 };
        }
        let (at_centres, steepness) = self.tangent(&apart);
        let mut sloped = above_rows.height + above_columns.height - at_centres;
        let mut sizes = above_rows.top.abs() + above_columns.top.abs() + at_centres.abs();
        for (axis, &apart) in apart[..self.axes].iter().enumerate() {
            let direction = match self.norm {
                Norm::Absolute => apart.signum(),
                _ => apart,
            };
            let of_cost = steepness * direction;
            let of_rows = (above_rows.slope[axis] - of_cost) * from.half[axis];
            let of_columns = (above_columns.slope[axis] + of_cost) * to.half[axis];
            let of_both = 2.0 * self.curvature * from.half[axis] * to.half[axis];
            let alike = (of_rows + of_columns).abs() + of_both;
            let opposed = (of_rows - of_columns).abs() - of_both;
            sloped += if alike > opposed { alike } else { opposed };
            sizes += alike + of_cost.abs() * (from.half[axis] + to.half[axis]);
        }
        let level = above_rows.top + above_columns.top - self.least(&gaps);
        // A plane that has overflowed is NaN, and is passed over here.
        let least = if sloped < level { sloped } else { level };
        let bound = least + self.offset + ROUNDING * (sizes + self.offset.abs());
        if bound.is_nan() { f64::INFINITY } else { bound }
    }

    /// A value at `apart` of a plane below the cost, and the factor that gives its slope.
    #[inline]
    fn tangent(&self, apart: &Vector) -> (f64, f64) {
        let at_centres = self.least(apart);
        match self.norm {
            Norm::Squared => (at_centres, 2.0 * self.rate),
            Norm::Absolute => (at_centres, self.rate),
            _ if at_centres < f64::MIN_POSITIVE.sqrt() * self.rate => (0.0, 0.0),
            Norm::Root => (at_centres, self.rate * (self.rate / at_centres)),
            Norm::Angle => {
                let length = at_centres / self.rate;
                let sine = 0.5 * length.min(LONGEST_CHORD);
                let steepness = self.rate / (1.0 - sine * sine).sqrt();
                let at_chord = 2.0 * self.rate * sine.asin();
                (at_chord + steepness * (length - 2.0 * sine), steepness / length)
            }
        }
    }

    /// The cost of this difference, or for an angle that of its chord, which is less.
    #[inline]
    fn least(&self, difference: &Vector) -> f64 {
        let difference = &difference[..self.axes];
        self.rate
            * match self.norm {
                Norm::Absolute => difference.iter().map(|x| x.abs()).sum(),
                Norm::Squared => dot(difference, difference),
                Norm::Root | Norm::Angle => dot(difference, difference).sqrt(),
            }
    }
}

#[inline]
fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// The slope of the plane that is nearest to the values at some places.
fn least_squares<const AXES: usize>(
    points: impl Iterator<Item = ([f64; AXES], f64)>,
) -> [f64; AXES] {
    let mut count = 0.0;
    let mut of_values = 0.0;
    let mut of_places = [0.0; AXES];
    let mut right = [0.0; AXES];
    let mut matrix = [[0.0; AXES]; AXES];
    for (place, value) in points {
        count += 1.0;
        of_values += value;
        for x in 0..AXES {
            of_places[x] += place[x];
            right[x] += place[x] * value;
            (0..AXES).for_each(|y| matrix[x][y] += place[x] * place[y]);
        }
    }
    let least_pivots: [f64; AXES] = std::array::from_fn(|x| FLAT * matrix[x][x]);
    for x in 0..AXES {
        let mean = of_places[x] / count;
        right[x] -= mean * of_values;
        (0..AXES).for_each(|y| matrix[x][y] -= mean * of_places[y]);
    }
    // Gauss and Jordan's elimination on the normal equations.
    let mut inverse_pivots = [0.0; AXES];
    for x in 0..AXES {
        if matrix[x][x] > least_pivots[x] {
            inverse_pivots[x] = matrix[x][x].recip();
            for y in (0..AXES).filter(|&y| y != x) {
                let factor = matrix[y][x] * inverse_pivots[x];
                (0..AXES).for_each(|z| matrix[y][z] -= factor * matrix[x][z]);
                right[y] -= factor * right[x];
            }
        }
    }
    let slope: [f64; AXES] = std::array::from_fn(|x| right[x] * inverse_pivots[x]);
    if slope.iter().all(|x| x.is_finite()) { slope } else { [0.0; AXES] }
}
