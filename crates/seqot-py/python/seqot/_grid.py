"""The cells of a grid as one leg, and masses in its shape."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_MOST_CELLS = 2**53
"""The solver takes far fewer, and says so. These many can still be handed to it."""


@dataclass(frozen=True)
class Grid:
    """See `grid`."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...] = (1.0,)
    metric: str = "sqeuclidean"

    @property
    def cells(self) -> int:
        """The nodes of each of its two layers."""
        return math.prod(self.shape)


def grid(shape: int | Sequence[int], spacing: ArrayLike = 1.0, metric: str = "sqeuclidean") -> Grid:
    """One leg between the cells of a grid, such as the pixels of an image, in row-major order.

    `spacing` is one number, or one for each axis. The masses of its layers may be vectors or have its `shape`.
    The metrics sqeuclidean and cityblock are solved axis by axis. Under the others of `points`, the cells are points.
    """
    try:
        sides = tuple(operator.index(side) for side in np.atleast_1d(np.array(shape, dtype=object)))
    except TypeError:
        raise ValueError(f"the shape of a grid must be whole numbers, not {shape!r}") from None
    if not all(0 < side < _MOST_CELLS for side in sides) or math.prod(sides) >= _MOST_CELLS:
        raise ValueError(f"a grid of shape {sides} has {'too many' if min(sides) > 0 else 'no'} cells")
    steps = np.atleast_1d(spacing)
    if steps.ndim != 1 or steps.dtype.kind not in "iuf":
        raise ValueError(f"the spacing must be a number, or one for each axis, not {spacing!r}")
    return Grid(sides, tuple(steps.astype(float).tolist()), metric)


def flattened(name: str, masses: Any, shape: tuple[int, ...]) -> Any:  # noqa: ANN401
    """`masses` as a vector, if they have several axes. Those must then be the `shape` of the grid."""
    try:
        given = np.shape(masses)
    except ValueError:
        return masses
    if len(given) < 2:
        return masses
    if given != shape:
        raise ValueError(f"{name} has shape {given}, but its grid has shape {shape}")
    return np.asanyarray(masses).reshape(-1)
