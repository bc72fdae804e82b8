"""The arcs of a SciPy sparse matrix, whatever its format."""

from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from ._costs import floats, is_compressed
from ._labels import Order, inverse

if TYPE_CHECKING:
    from scipy.sparse import coo_array, dia_array, sparray


def arcs(name: str, given: "sparray", doubts: list[str]) -> "sparray":
    """`given` with an entry for each arc. It is a copy, unless it is CSR or CSC with sorted indices."""
    from scipy.sparse import coo_array

    if given.ndim != 2:
        raise ValueError(f"{name} has shape {given.shape}, but it must have 2 axes")
    if is_compressed(given):
        return _in_order(given)
    form = getattr(given, "format", None)
    entries = _of_diagonals(name, given, doubts) if form == "dia" else given.tocoo()
    values = floats(name, entries.data, 1)
    if form == "bsr" and given.blocksize != (1, 1) and not values.all():
        zero = np.flatnonzero(values == 0)[0]
        raise ValueError(
            f"{name} is a BSR matrix with a zero at row {entries.row[zero]}, column {entries.col[zero]}, which may be "
            "a free arc or the padding of a block; pass its tocsr() for free arcs, "
            "and call eliminate_zeros() on that for padding"
        )
    return coo_array((values, (entries.row, entries.col)), shape=given.shape, copy=True)


def _in_order(given: "sparray") -> "sparray":
    """A matrix of its own on the same arrays, so that the caller's may be given others."""
    return copy(given) if given.has_sorted_indices else given.sorted_indices()


def _of_diagonals(name: str, given: "dia_array", doubts: list[str]) -> "coo_array":
    """SciPy counts the zeros on a diagonal as stored, but its own conversions drop them."""
    from scipy.sparse import coo_array

    values = floats(name, given.data, 2)
    columns = np.broadcast_to(np.arange(values.shape[1]), values.shape)
    rows = columns - given.offsets[:, None]
    inside = (rows >= 0) & (rows < given.shape[0]) & (columns < given.shape[1])
    # A conversion to DIA fills the gaps in a diagonal with zeros, but never adds a whole diagonal of them.
    mixed = (inside & (values == 0)).any(axis=1) & (inside & (values != 0)).any(axis=1)
    if mixed.any():
        doubts.append(
            f"{name} is a DIA matrix whose zeros on diagonal {given.offsets[mixed][0]} count as free arcs; "
            "if they only fill gaps, pass its tocsr()"
        )
    return coo_array((values[inside], (rows[inside], columns[inside])), shape=given.shape)


def take(matrix: "sparray", rows: Order, columns: Order) -> "coo_array":
    """`matrix[rows][:, columns]`, with stored zeros and repeated entries kept."""
    from scipy.sparse import coo_array

    entries = matrix.tocoo()
    moves = ((entries.row, inverse(rows)), (entries.col, inverse(columns)))
    places = tuple(old if new is None else new[old] for old, new in moves)
    return coo_array((entries.data, places), shape=matrix.shape)
