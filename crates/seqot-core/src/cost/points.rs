//! Point sets, and the metrics between them.

use std::borrow::Cow;
use std::str::FromStr;
use std::sync::OnceLock;

use seqot_simd::{Floats, Isa};

use super::buffer::{Buffer, Real};
use crate::Error;

/// The mean radius of the Earth, in kilometres.
pub(crate) const EARTH_RADIUS: f64 = 6371.0088;

/// Beyond this a distance could overflow, and `inf` means a forbidden arc.
const LARGEST_COORDINATE: f64 = 1e150;
/// A sum of squares below this may have lost terms to underflow.
const LEAST_SQUARE: f64 = f64::MIN_POSITIVE / f64::EPSILON;

/// How far apart two points are. The names are SciPy's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// The square of the straight-line distance.
    #[default]
    SqEuclidean,
    /// The straight-line distance.
    Euclidean,
    /// The sum of the absolute differences.
    Cityblock,
    /// One minus the cosine of the angle at the origin.
    Cosine,
    /// Great-circle kilometres between points given as latitude and longitude in degrees.
    Haversine,
}

impl Metric {
    /// Every metric.
    pub const ALL: &[Self] =
        &[Self::SqEuclidean, Self::Euclidean, Self::Cityblock, Self::Cosine, Self::Haversine];

    /// The name that [`FromStr`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::SqEuclidean => "sqeuclidean",
            Self::Euclidean => "euclidean",
            Self::Cityblock => "cityblock",
            Self::Cosine => "cosine",
            Self::Haversine => "haversine",
        }
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        crate::error::by_name("metric", name, Self::ALL, Self::name)
    }
}

/// A set of points with finite coordinates.
#[derive(Clone, Debug)]
pub struct Points<'a> {
    dimensions: usize,
    coordinates: Coordinates<'a>,
    /// The largest absolute coordinate.
    magnitude: f64,
    /// The coordinates as `f64`, if they are not that and have been asked for so.
    widened: OnceLock<Vec<f64>>,
}

#[derive(Clone, Debug)]
enum Coordinates<'a> {
    Borrowed(&'a [f64]),
    Shared(Buffer<'static>),
}

impl Coordinates<'_> {
    fn floats(&self) -> Floats<'_> {
        match self {
            Self::Borrowed(values) => Floats::Double(values),
            Self::Shared(buffer) => buffer.floats(),
        }
    }
}

impl<'a> Points<'a> {
    /// Points of `dimensions` coordinates each, one point after another.
    pub fn new(dimensions: usize, coordinates: impl Into<Cow<'a, [f64]>>) -> Result<Self, Error> {
        match coordinates.into() {
            Cow::Borrowed(values) => Self::checked(dimensions, Coordinates::Borrowed(values)),
            Cow::Owned(values) => Self::in_place(dimensions, values),
        }
    }

    /// As [`new`](Self::new), in `f32` or `f64`, from whatever owns them: a `Vec`, an `Arc<[f32]>`
    /// or a mapped file. A [`Cost`](crate::Cost) may outlive the points, so it must copy borrowed
    /// coordinates, but it shares these. Only in a few dimensions does it copy them axis by axis.
    pub fn in_place<T: Real>(
        dimensions: usize,
        coordinates: impl AsRef<[T]> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Self::checked(dimensions, Coordinates::Shared(Buffer::new(coordinates)))
    }

    fn checked(dimensions: usize, coordinates: Coordinates<'a>) -> Result<Self, Error> {
        let values = coordinates.floats();
        let count = values.len();
        if dimensions == 0 || count == 0 || !count.is_multiple_of(dimensions) {
            return Err(Error::Malformed(format!(
                "{count} coordinates do not make points of {dimensions} each"
            )));
        }
        let magnitude = Isa::best().magnitude(values);
        if !magnitude.is_finite()
            && let Some(at) = (0..count).find(|&at| !values.get(at).is_finite())
        {
            let point = at / dimensions;
            let axis = at % dimensions;
            let value = values.get(at);
            return Err(Error::Malformed(format!(
                "coordinate {axis} of point {point} is {value}; it must be finite"
            )));
        }
        Ok(Self { dimensions, coordinates, magnitude, widened: OnceLock::new() })
    }

    /// The numbers of points and of dimensions.
    pub fn shape(&self) -> (usize, usize) {
        (self.coordinates.floats().len() / self.dimensions, self.dimensions)
    }

    /// The coordinates, one point after another. Of `f32` points, the first call makes a copy.
    pub fn coordinates(&self) -> &[f64] {
        match self.coordinates.floats() {
            Floats::Double(values) => values,
            values => self.widened.get_or_init(|| each(values).collect()),
        }
    }

    /// The coordinates of each point.
    fn iter(&self) -> impl Iterator<Item = Floats<'_>> {
        let values = self.coordinates.floats();
        let firsts = (0..values.len()).step_by(self.dimensions);
        firsts.map(move |first| values.part(first..first + self.dimensions))
    }

    /// Refuses points on which `metric` is undefined.
    pub fn check(&self, metric: Metric) -> Result<(), Error> {
        if metric == Metric::Haversine && self.dimensions != 2 {
            let message = format!(
                "haversine needs latitude and longitude, not {} coordinates",
                self.dimensions
            );
            return Err(Error::Malformed(message));
        }
        let is_huge = |size: f64| size.abs() > LARGEST_COORDINATE;
        if !matches!(metric, Metric::Cosine | Metric::Haversine) && !is_huge(self.magnitude) {
            return Ok(());
        }
        for (index, point) in self.iter().enumerate() {
            let fault = match metric {
                Metric::Cosine if each(point).all(|x| x == 0.0) => {
                    "is the origin, which has no angle".to_owned()
                }
                Metric::Haversine if point.get(0).abs() > 90.0 => {
                    let latitude = point.get(0);
                    format!("has latitude {latitude}; latitude comes first and lies in [-90, 90]")
                }
                _ if is_huge(self.magnitude) && each(point).any(is_huge) => {
                    format!("has a coordinate beyond {LARGEST_COORDINATE:e}")
                }
                _ => continue,
            };
            return Err(Error::Malformed(format!("point {index} {fault}")));
        }
        Ok(())
    }

    /// Refuses two sets of points between which `metric` is undefined.
    pub(crate) fn check_with(&self, to: &Points<'_>, metric: Metric) -> Result<(), Error> {
        let before = self.dimensions;
        let after = to.dimensions;
        if before != after {
            return Err(Error::Malformed(format!(
                "points of {before} coordinates lead to points of {after}"
            )));
        }
        self.check(metric)?;
        to.check(metric)
    }

    /// The coordinates, for as long as they are needed. Borrowed ones are copied.
    pub(super) fn shared(&self) -> Buffer<'static> {
        match &self.coordinates {
            Coordinates::Borrowed(values) => Buffer::new(values.to_vec()),
            Coordinates::Shared(buffer) => buffer.clone(),
        }
    }

    /// The factor that takes each point to its [`embedded`](Self::embedded) one, if `f64` has them all.
    pub(super) fn scales(&self, metric: Metric) -> Option<Vec<f64>> {
        let mut scratch = Vec::new();
        let scale = |point: Floats<'_>| match metric {
            Metric::Cosine => {
                let point = point.widened(&mut scratch);
                let square = Isa::best().dot(point, point);
                (LEAST_SQUARE..f64::INFINITY).contains(&square).then(|| square.sqrt().recip())
            }
            Metric::Haversine => None,
            _ => Some(1.0),
        };
        self.iter().map(scale).collect()
    }

    /// The points, one after another, in the space where `metric` is a function of differences.
    /// Angles become chords of the unit sphere, which keeps small distances accurate.
    pub(super) fn embedded(&self, metric: Metric) -> Vec<f64> {
        match metric {
            Metric::Cosine => self
                .iter()
                .flat_map(|point| {
                    let norm = each(point).fold(0.0, f64::hypot);
                    each(point).map(move |x| x / norm)
                })
                .collect(),
            Metric::Haversine => self
                .iter()
                .flat_map(|point| {
                    let latitude = point.get(0).to_radians();
                    let longitude = point.get(1).to_radians();
                    [
                        latitude.cos() * longitude.cos(),
                        latitude.cos() * longitude.sin(),
                        latitude.sin(),
                    ]
                })
                .collect(),
            _ => each(self.coordinates.floats()).collect(),
        }
    }
}

fn each(values: Floats<'_>) -> impl Iterator<Item = f64> {
    (0..values.len()).map(move |at| values.get(at))
}
