"""A problem whose parts go by position, which is what a result pickles."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _costs, _native
from ._costs import Array, Beside, Costs

Masses: TypeAlias = ArrayLike | Mapping[int, ArrayLike] | None

LIMITS = ("capacity", "marginal")
FLAGS = frozenset(("normalize", "surplus", "soft_supply", "soft_demand"))
RULES = frozenset((*LIMITS, "skips", "arc_bounds", "shortage", "maximize", *FLAGS))


def by_layer(name: str, given: Masses, end: int | None = None) -> dict[int, Array]:
    if given is None:
        return {}
    if isinstance(given, Mapping):
        if not given and end is not None:
            raise ValueError(f"{name} names no layer; leave it out for uniform masses")
        if any(np.isscalar(values) for values in given.values()):
            raise ValueError(f"{name} must map layers to vectors; for a number at each label, pass a pandas Series")
        return {layer: _costs.floats(f"{name}[{layer}]", values, 1) for layer, values in given.items()}
    if end is None:
        raise ValueError(f"{name} must map layers to values, as in {name}={{1: values}}")
    return {end: _costs.floats(name, given, 1)}


def _arc_bounds(leg: int, given: ArrayLike) -> list[tuple[int, int, float, float]]:
    name = f"arc_bounds[{leg}]"
    if isinstance(given, list | tuple) and not given:
        return []
    rows = _costs.floats(name, given, 2).tolist()
    for row in rows:
        if len(row) != 4 or not all(place.is_integer() and abs(place) < 2**53 for place in row[:2]):
            raise ValueError(f"{name} has {row}, which is not (row, column, lower, capacity)")
    return [(int(j), int(k), lower, capacity) for j, k, lower, capacity in rows]


class Network:
    """Costs and rules, which the problems of a batch share."""

    def __init__(self, costs: Costs, rules: dict[str, Any]) -> None:
        self.costs, self.rules = costs, rules
        self.legs: list[Costs] = []
        self._flags = flags = dict(rules)
        self._diagram = _costs.diagram(costs, self.legs)
        skips = flags.pop("skips", None) or {}
        self._skips = [(start, end, _costs.cost(cost, self.legs)) for (start, end), cost in skips.items()]
        if bounds := flags.get("arc_bounds"):
            flags["arc_bounds"] = {leg: _arc_bounds(leg, rows) for leg, rows in bounds.items()}

    def problem(self, a: Masses, b: Masses, limits: Mapping[str, Masses]) -> _native.Problem:
        masses = [by_layer("a", a, 0), by_layer("b", b, -1), *(by_layer(name, limits.get(name)) for name in LIMITS)]
        return _native.Problem(self._diagram, self._skips, masses, **self._flags)


def is_plain(costs: Costs) -> bool:
    """Whether `costs` are plain arrays of two axes, in sequence or side by side, and so have no labels."""
    if type(costs) is np.ndarray:
        return costs.ndim == 2
    parts = costs.parts if type(costs) is Beside else costs
    return type(parts) in (list, tuple) and len(parts) > 0 and all(map(is_plain, parts))


def is_bare(costs: Costs, a: Masses, b: Masses, rules: dict[str, Any]) -> bool:
    """Whether the problem is only matrices and the masses at their ends, all as plain arrays."""
    return (
        (a is None or type(a) is np.ndarray)
        and (b is None or type(b) is np.ndarray)
        and (not rules or rules.keys() <= FLAGS)
        and is_plain(costs)
    )
