"""What may stand for costs, and its way into the native module."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _labels, _native
from ._grid import Grid
from ._labels import Labels

Array: TypeAlias = NDArray[np.float64]
Reals: TypeAlias = Array | NDArray[np.float32]
CloudLabels: TypeAlias = tuple[Labels | None, Labels | None]
"""The labels of points, and of their coordinates."""
Costs: TypeAlias = Any
"""A matrix, a SciPy sparse matrix, `Distances`, `Grid`, `Beside`, `Identity`, or a list of these in sequence."""

_DOUBLE = np.dtype(np.float64)


def floats(name: str, given: object, axes: int, masked: float = np.nan) -> Array:
    """`given` as contiguous float64, copied only if it is not that already."""
    return _contiguous(name, given, axes, masked, keep_single=False)


def own_vector(name: str, given: Any) -> Array:  # noqa: ANN401
    """A plain array as a new vector of float64, which the caller cannot change."""
    vector: Array = given if given.dtype is _DOUBLE and given.ndim == 1 else floats(name, given, 1)
    return vector.copy()


def _contiguous(name: str, given: object, axes: int, masked: float, *, keep_single: bool) -> NDArray[Any]:
    if type(given) is np.ndarray and given.dtype is _DOUBLE and given.ndim == axes and given.flags.carray:
        return given
    try:
        masked_rows = isinstance(given, list | tuple) and any(hasattr(row, "mask") for row in given)
        array = np.ma.asanyarray(given) if masked_rows else np.asanyarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        if array.dtype.kind == "O" and hasattr(given, "isna"):
            # As NaN, pandas' missing value is refused with its place.
            array = np.where(given.isna(), np.nan, array)
        array = array.astype(np.float32 if keep_single and array.dtype.char == "f" else np.float64, copy=False)
    except (OverflowError, TypeError, ValueError) as cause:
        raise ValueError(f"{name} is not an array of real numbers: {cause}") from None
    if array.ndim != axes:
        raise ValueError(f"{name} has shape {array.shape}, but it must have {axes} {'axis' if axes == 1 else 'axes'}")
    if type(array) is not np.ndarray:
        array = np.asarray(np.ma.filled(array, masked))
    return array if array.flags.forc and array.flags.aligned else array.copy()


def reals(name: str, given: object, axes: int, masked: float = np.nan) -> Reals:
    """As `floats`, but float32 stays that."""
    return _contiguous(name, given, axes, masked, keep_single=True)


@dataclass(frozen=True, eq=False)
class Distances:
    """The costs `rate * metric(x[j], y[k])`, computed when they are needed. A result holds no matrix."""

    x: Reals
    y: Reals
    metric: str = "sqeuclidean"
    rate: float = 1.0
    _labels: tuple[CloudLabels, CloudLabels] | None = field(default=None, repr=False, kw_only=True)


@dataclass(frozen=True, eq=False)
class Beside:
    """See `beside`."""

    parts: tuple[Costs, ...]


@dataclass(frozen=True)
class Identity:
    """See `identity`."""

    wires: int


def cloud(name: str, given: object) -> Reals:
    """Points as rows; a vector is points on a line."""
    return reals(name, given, 1)[:, None] if np.ndim(given) == 1 else reals(name, given, 2)  # type: ignore[arg-type]


def cloud_labels(given: object) -> CloudLabels:
    return _labels.of(given, 0), _labels.of(given, 1)


def points(*clouds: ArrayLike, metric: str = "sqeuclidean", rate: float = 1.0) -> list[Distances]:
    """The legs between point sets, one set a layer and one point a row.

    `metric` is sqeuclidean, euclidean, cityblock, cosine, or haversine (latitude and longitude in degrees, to km).
    The index of a frame labels its layer, and the columns of frames are matched by name.
    """
    layers = [cloud(f"point set {number}", given) for number, given in enumerate(clouds)]
    labels = pairwise(cloud_labels(given) for given in clouds)
    return [Distances(x, y, metric, rate, _labels=ends) for (x, y), ends in zip(pairwise(layers), labels, strict=True)]


def beside(*parts: Costs) -> Beside:
    """Parallel composition: the parts side by side, with no arcs between them."""
    return Beside(parts)


def identity(wires: int) -> Identity:
    """Wires that each lead one node on at no cost. They count as a leg."""
    return Identity(wires)


def is_sparse(given: object) -> bool:
    return hasattr(given, "tocoo")


def is_compressed(given: object) -> bool:
    return getattr(given, "format", None) in ("csr", "csc")


def is_sequence(given: object) -> bool:
    """Whether `given` is legs in sequence, and not the rows of one matrix."""
    depth, listed = 0, isinstance(given, list | tuple)
    if listed and not given:
        return True
    while isinstance(given, list | tuple) and given:
        depth, given = depth + 1, given[0]
    if isinstance(given, Distances | Grid | Beside | Identity) or is_sparse(given):
        return listed
    return depth + int(getattr(given, "ndim", 0)) > 2


def _compressed(name: str, given: Costs) -> _native.Cost:
    kind = np.int32 if given.indptr.dtype == given.indices.dtype == np.int32 else np.int64
    # SciPy's arrays may have room to spare at their ends.
    indptr, indices = (np.require(array, kind, ["C", "A"]) for array in (given.indptr, given.indices[: given.nnz]))
    values = reals(name, given.data[: given.nnz], 1)
    return _native.Cost.compressed(given.shape, given.format == "csr", (indptr, indices), values)


def cost(given: Costs, legs: list[Costs]) -> _native.Cost:
    """The native cost of one leg, which is added to `legs`."""
    name = f"cost {len(legs)}"
    if is_sequence(given):
        return cost(given[0], legs)
    if isinstance(given, Distances):
        legs.append(given := Distances(cloud(name, given.x), cloud(name, given.y), given.metric, given.rate))
        return _native.Cost.between(given.x, given.y, given.metric, given.rate)
    legs.append(given)
    if isinstance(given, Grid):
        return _native.Cost.grid(given.shape, given.spacing, given.metric)
    if not is_sparse(given):
        return _native.Cost.dense(reals(name, given, 2, masked=np.inf))
    if is_compressed(given) and given.has_sorted_indices:
        return _compressed(name, given)
    arcs = given.tocoo()
    return _native.Cost.sparse(
        arcs.shape, arcs.row.astype(np.uintp), arcs.col.astype(np.uintp), floats(name, arcs.data, 1)
    )


def diagram(given: Costs, legs: list[Costs]) -> _native.Diagram:
    """The native diagram, whose legs are added to `legs` in order."""
    if type(given) is np.ndarray and given.ndim == 2:
        matrix = reals(f"cost {len(legs)}", given, 2)
        legs.append(given)
        return _native.Diagram.leg(_native.Cost.dense(matrix))
    if isinstance(given, Beside):
        return _native.Diagram.beside([diagram(part, legs) for part in given.parts])
    if isinstance(given, Identity):
        legs.append(given)
        return _native.Diagram.identity(given.wires)
    if is_sequence(given):
        return _native.Diagram.sequence([diagram(part, legs) for part in given])
    return _native.Diagram.leg(cost(given, legs))
