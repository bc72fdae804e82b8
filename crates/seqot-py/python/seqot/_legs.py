"""Costs read into legs, each with its labels and its place among the layers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import _costs, _labels, _sparse
from ._costs import Beside, Costs, Distances, Identity, Reals
from ._grid import Grid
from ._labels import Axis, Labels, Order, take

_IN_PLACE_AXES = 16
"""With fewer coordinates, the solver makes a copy of its own anyway."""


@dataclass
class End:
    """The rows or the columns of a leg, which are the nodes of `layer` from `first` on."""

    size: int
    labels: Labels | None
    layer: int
    first: int = 0
    order: Order = None
    coordinates: Order = None
    """For points, the order of their columns."""


@dataclass
class Leg:
    name: str
    cost: Costs
    """In the caller's order, without labels."""
    tail: End
    head: End

    def matched(self) -> Costs:
        """The cost in the order of its layers."""
        tail, head = self.tail, self.head
        if isinstance(self.cost, Distances):
            x = take(take(self.cost.x, tail.order), tail.coordinates, 1)
            y = take(take(self.cost.y, head.order), head.coordinates, 1)
            return replace(self.cost, x=x, y=y)
        if tail.order is None and head.order is None:
            return self.cost
        if _costs.is_sparse(self.cost):
            return _sparse.take(self.cost, tail.order, head.order)
        return take(take(self.cost, tail.order), head.order, 1)


def _longitude_first(columns: Labels | None) -> bool:
    names = [str(name).lower() for name in columns.values] if columns else []
    return len(names) == 2 and names[0].startswith(("lon", "lng")) and names[1].startswith("lat")


def _held(cloud: Reals) -> Reals:
    """Points in high dimension are read in place, as a matrix is. Others are small, and are copied."""
    return cloud if cloud.shape[1] >= _IN_PLACE_AXES and cloud.flags.c_contiguous else cloud.copy()


def _between(name: str, given: Distances, doubts: list[str]) -> Leg:
    ends = []
    clouds = [_held(_costs.cloud(name, cloud)) for cloud in (given.x, given.y)]
    coordinates = Axis(f"the columns of the first points of {name}", clouds[0].shape[1])
    labels = given._labels or (_costs.cloud_labels(given.x), _costs.cloud_labels(given.y))
    for layer, (cloud, (rows, columns)) in enumerate(zip(clouds, labels, strict=True)):
        end = End(len(cloud), rows if rows and len(rows.values) == len(cloud) else None, layer)
        if columns and len(columns.values) == cloud.shape[1]:
            if given.metric == "haversine" and _longitude_first(columns):
                end.coordinates = np.array([1, 0])
                coordinates.match("the second set", columns._replace(values=columns.values[::-1]), doubts)
            else:
                end.coordinates = coordinates.match("the second set", columns, doubts)
        ends.append(end)
    return Leg(name, Distances(clouds[0], clouds[1], given.metric, given.rate), *ends)


def _of_rows(name: str, rows: list[Any] | tuple[Any, ...], matrix: Reals, doubts: list[str]) -> Labels | None:
    """Puts the labelled rows of `matrix` in the order of the first, whose labels are returned."""
    columns = Axis(f"the earlier rows of {name}", matrix.shape[1])
    for number, row in enumerate(rows):
        if labels := _labels.of(row, 0):
            matrix[number] = take(matrix[number], columns.match(f"row {number}", labels, doubts))
    return columns.labels


def read(given: Costs, name: str, doubts: list[str]) -> Leg:
    """One leg, from layer 0 to layer 1."""
    if _costs.is_sequence(given):
        if len(given) != 1:
            raise ValueError(f"{name} must be one leg, but it is a sequence of {len(given)}")
        return read(given[0], name, doubts)
    if isinstance(given, Distances):
        return _between(name, given, doubts)
    if isinstance(given, Grid):
        return Leg(name, given, End(given.cells, None, 0), End(given.cells, None, 1))
    matrix = _sparse.arcs(name, given, doubts) if _costs.is_sparse(given) else _costs.reals(name, given, 2, np.inf)
    columns = _of_rows(name, given, matrix, doubts) if isinstance(given, list | tuple) else _labels.of(given, 1)
    return Leg(name, matrix, End(matrix.shape[0], _labels.of(given, 0), 0), End(matrix.shape[1], columns, 1))


@dataclass
class Layout:
    """Legs in their layers, as the native `Diagram` places them."""

    sizes: list[int]
    legs: list[Leg]
    parts: list["Layout"] = field(default_factory=list)
    is_parallel: bool = False

    @property
    def ends(self) -> list[End]:
        return [end for leg in self.legs for end in (leg.tail, leg.head)]

    def matched(self) -> Costs:
        """The costs as they were composed, each in the order of its layers."""
        parts = [part.matched() for part in self.parts]
        if self.is_parallel:
            return Beside(tuple(parts))
        return self.legs[0].matched() if self.legs and not parts else parts


def _in_sequence(parts: list[Layout]) -> Layout:
    sizes = parts[0].sizes[:1] if parts else [0, 0]
    for part in parts:
        for end in part.ends:
            end.layer += len(sizes) - 1
        sizes += part.sizes[1:]
    return Layout(sizes, [leg for part in parts for leg in part.legs], parts)


def _side_by_side(parts: list[Layout]) -> Layout:
    sizes = [0] * max((len(part.sizes) for part in parts), default=2)
    for part in parts:
        # The last legs of a shallower part skip ahead to the outputs.
        layers = [*range(len(part.sizes) - 1), len(sizes) - 1]
        for end in part.ends:
            end.layer = layers[end.layer]
            end.first += sizes[end.layer]
        for layer, size in zip(layers, part.sizes, strict=True):
            sizes[layer] += size
    return Layout(sizes, [leg for part in parts for leg in part.legs], parts, is_parallel=True)


def lay_out(given: Costs, doubts: list[str], legs_before: int = 0) -> Layout:
    """Reads all of `given`. Parts that do not meet are left for the solver to refuse."""
    if isinstance(given, Beside) or _costs.is_sequence(given):
        parts = []
        for part in given.parts if isinstance(given, Beside) else given:
            parts.append(lay_out(part, doubts, legs_before))
            legs_before += len(parts[-1].legs)
        return _side_by_side(parts) if isinstance(given, Beside) else _in_sequence(parts)
    name = f"cost {legs_before}"
    if isinstance(given, Identity):
        leg = Leg(name, given, End(given.wires, None, 0), End(given.wires, None, 1))
    else:
        leg = read(given, name, doubts)
    return Layout([leg.tail.size, leg.head.size], [leg])
