//! NumPy's `.npy` arrays, of any real type, order and byte order.

use std::marker::PhantomData;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use bytemuck::Pod;
use npyz::{DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar};
use seqot::{Cost, Points};

use super::grid::Cells;
use super::text::Bytes;

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own reader stops at the same length; a real header has about 120 bytes.
const LONGEST_HEADER: usize = 10_000;

/// Native numbers, at this range of the file.
struct InPlace<T>(Bytes, Range<usize>, PhantomData<T>);

impl<T: Pod> AsRef<[T]> for InPlace<T> {
    fn as_ref(&self) -> &[T] {
        bytemuck::cast_slice(&self.0[self.1.clone()])
    }
}

enum Values {
    Double(InPlace<f64>),
    Single(InPlace<f32>),
    Converted(Vec<f64>),
}

impl Values {
    fn into_vec(self) -> Vec<f64> {
        match self {
            Self::Double(values) => values.as_ref().to_vec(),
            Self::Single(values) => values.as_ref().iter().map(|&x| x.into()).collect(),
            Self::Converted(values) => values,
        }
    }
}

pub struct Array {
    path: PathBuf,
    shape: Vec<usize>,
    by_columns: bool,
    values: Values,
}

fn convert<T: Deserialize>(
    header: NpyHeader,
    data: &[u8],
    len: usize,
    widen: fn(T) -> f64,
) -> Result<Values> {
    let mut values = seqot::zeroed_matrix(1, len)?;
    for (value, stored) in values.iter_mut().zip(NpyFile::with_header(header, data).data::<T>()?) {
        *value = widen(stored?);
    }
    Ok(Values::Converted(values))
}

/// Refuses a header that would make the parser allocate, recurse or overflow without bound.
fn check_header(bytes: &[u8]) -> Result<()> {
    let (start, len) = match *bytes.get(MAGIC.len()..).unwrap_or_default() {
        [1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
        [_, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => bail!("the file ends inside its header"),
    };
    let header =
        bytes.get(start..start + len.min(LONGEST_HEADER)).filter(|_| len <= LONGEST_HEADER);
    let header = String::from_utf8_lossy(header.with_context(|| {
        format!(
            "the header claims {len} bytes, which is past the file's end or the limit of \
             {LONGEST_HEADER}"
        )
    })?);
    ensure!(header.matches(['(', '[', '{']).count() <= 2, "this is not a plain array of numbers");
    let shape = header
        .split_once('(')
        .and_then(|(_, rest)| rest.split_once(')'))
        .map_or("", |(shape, _)| shape);
    let count: f64 = shape
        .split(',')
        .filter_map(|len| len.trim().parse::<f64>().ok())
        .map(|len| len.max(1.0))
        .product();
    ensure!(count < 1e18, "the header claims shape ({shape}), which needs over {count:e} bytes");
    Ok(())
}

impl Array {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(path, Bytes::read(path)?)
    }

    pub fn parse(path: &Path, bytes: Bytes) -> Result<Self> {
        Self::decode(path, bytes).with_context(|| path.display().to_string())
    }

    fn decode(path: &Path, bytes: Bytes) -> Result<Self> {
        check_header(&bytes)?;
        let mut data = &bytes[..];
        let header = NpyHeader::from_reader(&mut data)?;
        let DType::Plain(kind) = header.dtype() else {
            bail!("this is not a plain array of numbers")
        };
        let shape = header
            .shape()
            .iter()
            .map(|&len| usize::try_from(len))
            .collect::<Result<Vec<_>, _>>()?;
        let len = usize::try_from(header.len())?;
        let by_columns = header.order() == Order::Fortran;
        let needed = len as u128 * u128::from(kind.size_field());
        ensure!(
            needed <= data.len() as u128,
            "shape {shape:?} needs {needed} bytes, but the file holds {}",
            data.len()
        );
        let start = bytes.len() - data.len();
        let data = &data[..needed as usize];
        let span = start..start + data.len();
        let native = kind.endianness() == npyz::Endianness::of_machine()
            && data.as_ptr().addr().is_multiple_of(kind.size_field() as usize);
        let values = match (kind.type_char(), kind.size_field()) {
            (TypeChar::Float, 8) if native => Values::Double(InPlace(bytes, span, PhantomData)),
            (TypeChar::Float, 4) if native => Values::Single(InPlace(bytes, span, PhantomData)),
            (TypeChar::Float, 8) => convert::<f64>(header, data, len, |x| x)?,
            (TypeChar::Float, 4) => convert::<f32>(header, data, len, f64::from)?,
            (TypeChar::Float, 2) => convert::<npyz::half::f16>(header, data, len, f64::from)?,
            (TypeChar::Int, 8) => convert::<i64>(header, data, len, |x| x as f64)?,
            (TypeChar::Int, 4) => convert::<i32>(header, data, len, f64::from)?,
            (TypeChar::Int, 2) => convert::<i16>(header, data, len, f64::from)?,
            (TypeChar::Int, 1) => convert::<i8>(header, data, len, f64::from)?,
            (TypeChar::Uint, 8) => convert::<u64>(header, data, len, |x| x as f64)?,
            (TypeChar::Uint, 4) => convert::<u32>(header, data, len, f64::from)?,
            (TypeChar::Uint, 2) => convert::<u16>(header, data, len, f64::from)?,
            (TypeChar::Uint, 1) => convert::<u8>(header, data, len, f64::from)?,
            (TypeChar::Bool, 1) => convert::<bool>(header, data, len, f64::from)?,
            _ => bail!("the type {kind} is not a real number of up to 64 bits"),
        };
        Ok(Self { path: path.into(), shape, by_columns, values })
    }

    /// The values of an array with at most one axis longer than 1.
    pub fn into_vector(self) -> Result<Vec<f64>> {
        let long = self.shape.iter().filter(|&&len| len != 1).count();
        ensure!(
            long <= 1,
            "{}: a vector is needed, but the shape is {:?}",
            self.path.display(),
            self.shape
        );
        Ok(self.values.into_vec())
    }

    /// The array as the cells of a grid.
    pub(super) fn into_cells(self) -> Cells {
        let Self { shape, by_columns, values, .. } = self;
        let stored = values.into_vec();
        if !by_columns || stored.is_empty() {
            return Cells { shape, masses: stored };
        }
        // Where each cell is stored. By columns, the first axis runs fastest.
        let mut places = vec![0];
        for &side in &shape {
            let stride = places.len();
            places =
                places.iter().flat_map(|&at| (0..side).map(move |i| at + i * stride)).collect();
        }
        Cells { shape, masses: places.into_iter().map(|at| stored[at]).collect() }
    }

    /// The numbers of rows and columns. With `column`, a vector counts as one column.
    fn matrix_shape(&self, column: bool) -> Result<(usize, usize)> {
        match self.shape[..] {
            [rows] if column => Ok((rows, 1)),
            [rows, columns] => Ok((rows, columns)),
            _ => bail!(
                "{}: a matrix is needed, but the shape is {:?}",
                self.path.display(),
                self.shape
            ),
        }
    }

    /// The array as a matrix, read in place. With `column`, a vector counts as one column.
    pub fn into_matrix(self, column: bool) -> Result<Cost<'static>> {
        let (rows, columns) = self.matrix_shape(column)?;
        let (lines, len) = if self.by_columns { (columns, rows) } else { (rows, columns) };
        let cost = match self.values {
            Values::Double(values) => Cost::in_place(lines, len, values),
            Values::Single(values) => Cost::in_place(lines, len, values),
            Values::Converted(values) => Cost::in_place(lines, len, values),
        }?;
        Ok(if self.by_columns { cost.transposed() } else { cost })
    }

    /// The rows as points, read in place unless the array is stored by columns.
    pub fn into_points(self) -> Result<Points<'static>> {
        let dimensions = self.matrix_shape(true)?.1;
        let place = self.path.display().to_string();
        let points = match self.values {
            _ if self.by_columns => Points::new(dimensions, self.into_matrix(true)?.to_dense()?),
            Values::Double(values) => Points::in_place(dimensions, values),
            Values::Single(values) => Points::in_place(dimensions, values),
            Values::Converted(values) => Points::in_place(dimensions, values),
        };
        points.context(place)
    }
}
