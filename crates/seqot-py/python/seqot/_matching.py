"""Matches labelled input, and leaves plain arrays of its own that go by position."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Integral, Number
from typing import Any, NamedTuple

import numpy as np

from . import _costs, _labels, _legs
from ._costs import Array, Costs, Identity
from ._grid import Grid, flattened
from ._labels import Axis, Labels, Order, take
from ._legs import End, Leg
from ._problem import LIMITS, Masses, by_layer

_BOUND_COLUMNS = ("row", "column", "lower", "capacity")


class Row(NamedTuple):
    """The masses in one row of a frame."""

    values: Array
    labels: Labels | None


class Naming(NamedTuple):
    """The way from a solution back to the caller's labels and orders."""

    layers: list[Labels | None]
    legs: list[tuple[End, End]]
    masses: list[dict[int, Order]]
    """For `a` and for `b`, by the layer as the caller numbered it."""

    def save(self) -> dict[str, Any]:
        """Plain data, so that a pickle names no private class."""

        def plain(labels: Labels | None) -> tuple[Any, ...] | None:
            return labels and tuple(labels)

        legs = [[{**vars(end), "labels": plain(end.labels)} for end in ends] for ends in self.legs]
        return {"layers": [plain(labels) for labels in self.layers], "legs": legs, "masses": self.masses}

    @staticmethod
    def restore(saved: dict[str, Any]) -> "Naming":
        def end(fields: dict[str, Any]) -> End:
            return replace(End(**fields), labels=fields["labels"] and Labels(*fields["labels"]))

        layers = [labels and Labels(*labels) for labels in saved["layers"]]
        return Naming(layers, [(end(tail), end(head)) for tail, head in saved["legs"]], saved["masses"])


class Matched(NamedTuple):
    """One problem's part of the input."""

    masses: tuple[Masses, Masses]
    limits: Mapping[str, Masses]
    naming: Naming | None
    """`None` in a pickle from before labels were read."""


class Matcher:
    """Costs and rules in the order of their layers. `doubts` gathers what the caller should be warned of."""

    def __init__(self, costs: Costs, rules: dict[str, Any], doubts: list[str]) -> None:
        self._doubts = doubts
        layout = _legs.lay_out(costs, doubts)
        self.layers = [Axis(f"layer {number}", size) for number, size in enumerate(layout.sizes)]
        self._legs = list(layout.legs)
        self._match_layers()
        self._shapes = {
            end.layer: leg.cost.shape
            for leg in layout.legs
            for end in (leg.tail, leg.head)
            if isinstance(leg.cost, Grid) and end.size == layout.sizes[end.layer]
        }
        self.costs = layout.matched()
        self.rules = dict(rules)
        self._limits = {name: self.rules.pop(name, None) for name in LIMITS}
        if skips := rules.get("skips"):
            self.rules["skips"] = {layers: self._skip(layers, cost) for layers, cost in skips.items()}
        if bounds := rules.get("arc_bounds"):
            self.rules["arc_bounds"] = {leg: self._bounds(leg, rows) for leg, rows in bounds.items()}

    def _has_layer(self, layer: object) -> bool:
        return isinstance(layer, Integral) and -len(self.layers) <= int(layer) < len(self.layers)

    def _match_end(self, leg: Leg, end: End) -> None:
        end.order = self.layers[end.layer].match_block(leg.name, end.labels, end.first, self._doubts)

    def _match_layers(self) -> None:
        arriving: list[list[tuple[Leg, End]]] = [[] for _ in self.layers]
        leaving: list[list[tuple[Leg, End]]] = [[] for _ in self.layers]
        for leg in self._legs:
            arriving[leg.head.layer].append((leg, leg.head))
            leaving[leg.tail.layer].append((leg, leg.tail))
        for heads, tails in zip(arriving, leaving, strict=True):
            # Wires cannot be reordered, so they come first, with the labels of the nodes that they lead on.
            for leg, end in heads:
                source = self.layers[leg.tail.layer]
                if isinstance(leg.cost, Identity) and source.labels and leg.tail.first + end.size <= source.size:
                    end.labels = Labels(source.known(leg.tail.first, end.size), source.labels.names)
                    self._match_end(leg, end)
            # A whole matrix can follow parts side by side, but their nodes cannot leave their part.
            for leg, end in tails + heads if len(tails) > len(heads) else heads + tails:
                if not isinstance(leg.cost, Identity):
                    self._match_end(leg, end)

    def _skip(self, layers: tuple[int, int], cost: Costs) -> Costs:
        leg = _legs.read(cost, f"cost {len(self._legs)}", self._doubts)
        self._legs.append(leg)
        for end, layer in zip((leg.tail, leg.head), layers, strict=True):
            if self._has_layer(layer):
                end.layer = int(layer) % len(self.layers)
                self._match_end(leg, end)
        return leg.matched()

    def _bounds(self, leg: int, given: Any) -> Array | list[Any]:  # noqa: ANN401
        name = f"arc_bounds[{leg}]"
        if _labels.is_frame(given):
            is_headed = set(given.columns) == set(_BOUND_COLUMNS)
            given = list(zip(*(given[head] for head in (_BOUND_COLUMNS if is_headed else given.columns)), strict=True))
        if isinstance(given, list | tuple) and not given:
            return []
        if not (isinstance(leg, Integral) and 0 <= leg < len(self._legs)):
            return _costs.floats(name, given, 2)
        ends = (self._legs[leg].tail, self._legs[leg].head)
        if any(end.labels for end in ends) and (isinstance(given, list | tuple) or np.ndim(given) == 2 and len(given)):
            given = self._with_positions(name, given, ends)
        rows = _costs.floats(name, given, 2).copy()
        for places, end in zip(rows.T, ends, strict=False):
            if (moves := _labels.inverse(end.order)) is not None:
                valid = np.isin(places, np.arange(end.size))
                places[valid] = moves[places[valid].astype(np.intp)]
        return rows

    def _with_positions(self, name: str, given: Any, ends: tuple[End, End]) -> Any:  # noqa: ANN401
        """Bounds whose rows and columns are positions. A number is one already."""
        if not all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(_BOUND_COLUMNS) for row in given):
            return given
        rows = [list(row) for row in given]
        for side, end in enumerate(ends):
            places: dict[Any, list[int]] = {}
            for place, label in enumerate(end.labels.values if end.labels else ()):
                places.setdefault(label, []).append(place)
            for row in rows:
                node = row[side]
                found = places.get(node, []) if isinstance(node, Hashable) else []
                if not isinstance(node, Number):
                    if len(found) != 1:
                        raise ValueError(f"{name} names {node!r}, the label of {len(found)} {_BOUND_COLUMNS[side]}s")
                    row[side] = found[0]
                elif found and row[side] not in found:
                    self._doubts.append(f"{name} has numbers that are also labels, and they count as positions")
        return rows

    def _flat(self, name: str, given: Any, layer: int | None) -> Any:  # noqa: ANN401
        """`given`, with masses that have the shape of their layer's grid as vectors."""
        if not self._shapes or given is None or isinstance(given, Row):
            return given
        if isinstance(given, Mapping):
            return {key: self._flat(f"{name}[{key}]", values, key) for key, values in given.items()}
        shape = self._shapes.get(layer % len(self.layers)) if layer is not None and self._has_layer(layer) else None
        return flattened(name, given, shape) if shape else given

    def _vectors(
        self, name: str, given: Masses | Row, layers: list[Axis], end: int | None = None
    ) -> tuple[dict[int, Array], dict[int, Order]]:
        given = self._flat(name, given, end)
        vectors = by_layer(name, given.values if isinstance(given, Row) else given, end)
        orders: dict[int, Order] = {}
        for layer, values in vectors.items():
            source = given[layer] if isinstance(given, Mapping) else given
            labels = source.labels if isinstance(source, Row) else _labels.of(source, 0)
            if labels and self._has_layer(layer):
                place = f"{name}[{layer}]" if isinstance(given, Mapping) else name
                orders[layer] = layers[layer].match(place, labels, self._doubts)
            vectors[layer] = take(values, orders.get(layer)).copy()
        return vectors, orders

    def problem(self, a: Masses | Row, b: Masses | Row) -> Matched:
        """The masses and limits of one problem, which may name the layers that the costs do not."""
        layers = [layer.copy() for layer in self.layers]
        masses: list[Masses] = []
        orders = []
        for name, given, end in (("a", a, 0), ("b", b, -1)):
            vectors, order = self._vectors(name, given, layers, end)
            masses.append(vectors if isinstance(given, Mapping) else vectors.get(end))
            orders.append(order)
        limits = {
            name: self._vectors(name, given, layers)[0] for name, given in self._limits.items() if given is not None
        }
        naming = Naming([layer.labels for layer in layers], [(leg.tail, leg.head) for leg in self._legs], orders)
        return Matched((masses[0], masses[1]), limits, naming)
