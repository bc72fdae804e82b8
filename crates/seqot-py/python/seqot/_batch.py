"""The pairs of masses in a batch."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _costs, _labels
from ._labels import Axis
from ._matching import Row


def _rows(name: str, given: Any, layer: Axis, doubts: list[str]) -> list[Any]:  # noqa: ANN401
    if given is None or isinstance(given, Mapping):
        return [given]
    if _labels.is_frame(given):
        index, columns = _labels.of(given, 0), _labels.of(given, 1)
        nodes = set(layer.labels.values) if layer.labels else None
        if index and columns and set(index.values) == nodes != set(columns.values):
            doubts.append(f"each row of {name} is a problem, but its index has the labels of {layer.name}")
        return [Row(values, columns) for values in _costs.floats(name, given, 2)]
    rows = list(given)
    if rows and (np.isscalar(rows[0]) or getattr(rows[0], "ndim", None) == 0):
        return [given if hasattr(given, "ndim") else rows]
    return rows


def pairs(
    a: Iterable[Any] | None, b: Iterable[Any] | None, layers: list[Axis], doubts: list[str]
) -> list[tuple[Any, Any]]:
    """The masses of each problem, in the order of the rows of `a`."""
    sources = _rows("a", a, layers[0], doubts)
    sinks = _rows("b", b, layers[-1], doubts)
    count = len(sinks) if len(sources) == 1 else len(sources)
    if len(sinks) not in (1, count):
        raise ValueError(f"a has {len(sources)} rows, but b has {len(sinks)}")
    if len(sources) == len(sinks) > 1:
        problems = Axis("the index of a", count)
        problems.match("a", _labels.of(a, 0), doubts)
        if (order := problems.match("the index of b", _labels.of(b, 0), doubts)) is not None:
            sinks = [sinks[place] for place in order]
    return [(sources[number % len(sources)], sinks[number % len(sinks)]) for number in range(count)]


def separate(costs: Iterable[Any], a: Iterable[Any] | None, b: Iterable[Any] | None) -> Iterable[tuple[Any, Any, Any]]:
    """The costs and the two masses of each separate problem."""
    legs = _items("costs", costs)
    masses = []
    for name, given in (("a", a), ("b", b)):
        items = [None] * len(legs) if given is None else _items(name, given)
        if len(items) != len(legs):
            raise ValueError(f"costs has {len(legs)} problems, but {name} has {len(items)}")
        masses.append(items)
    return zip(legs, masses[0], masses[1], strict=True)


def _items(name: str, given: Any) -> list[Any]:  # noqa: ANN401
    if name != "costs" and _labels.is_frame(given):
        return _rows(name, given, Axis(name, 0), [])
    is_one_matrix = name == "costs" and getattr(given, "ndim", None) == 2
    if is_one_matrix or isinstance(given, Mapping) or not isinstance(given, Iterable):
        raise ValueError(f"{name} must list one item for each problem; for shared costs there is solve_batch")
    items = list(given)
    if items and np.isscalar(items[0]):
        raise ValueError(f"{name} must list one item for each problem, but it lists numbers")
    return items
