"""The tables of `solve_network`, as arrays."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _costs
from ._costs import Array

# The command's usual headings for each role, in lower case and without spaces.
_HEADINGS = {
    "from": ("from", "source", "origin", "tail"),
    "to": ("to", "target", "destination", "head"),
    "cost": ("cost", "unitcost", "costs"),
    "lower": ("lower", "lowerbound", "min", "minimum", "minflow"),
    "capacity": ("capacity", "upper", "upperbound", "max", "maximum", "maxflow", "cap", "limit"),
    "name": ("name", "node", "label", "id"),
    "supply": ("supply", "netsupply", "net", "balance"),
    "demand": ("demand",),
}
_RULES = ("capacity", "lower", "upper", "supply", "demand", "cost", "marginal", "minimum", "maximum")
# How alike a heading must be to a rule to be taken for a misspelling of it.
_ALIKE = 0.8
_SHOWN = 8


def _plain(heading: object) -> str:
    before_unit = str(heading).split("(")[0].split("[")[0]
    return "".join(letter for letter in before_unit.lower() if letter.isalnum())


class _Table:
    """A frame or a mapping of columns, by role."""

    def __init__(self, what: str, given: Any, roles: tuple[str, ...]) -> None:  # noqa: ANN401
        headings = getattr(given, "column_names", None) or getattr(given, "columns", given)
        if not hasattr(given, "keys") and headings is given:
            raise ValueError(f"{what} must be a frame, or a mapping from headings to columns")
        self.what = what
        self.columns: dict[str, Any] = {}
        for heading in headings:
            word = _plain(heading)
            role = next((role for role in roles if word in _HEADINGS[role]), None)
            if role in self.columns:
                raise ValueError(f"{what} has two columns for {role!r}; one is {heading!r}")
            if role:
                self.columns[role] = given[heading]
            elif any(rule in word for rule in _RULES) or get_close_matches(word, _RULES, cutoff=_ALIKE):
                raise ValueError(f"the column {heading!r} of {what} looks like a rule, but is none of {roles}")

    def required(self, role: str) -> Any:  # noqa: ANN401
        if role not in self.columns:
            raise ValueError(f"{self.what} has no column {role!r}")
        return self.columns[role]

    def numbers(self, role: str, rows: int, blank: float | None) -> Array:
        """A copy of a column, with `blank` for what is missing. Without a `blank` it must be whole."""
        if blank is not None and role not in self.columns:
            return np.full(rows, blank)
        values = _costs.floats(f"{self.what}[{role!r}]", self.required(role), 1)
        if len(values) != rows:
            raise ValueError(f"{self.what}[{role!r}] has {len(values)} values for {rows} rows")
        return values.copy() if blank is None else np.where(np.isnan(values), blank, values)


def _names(what: str, given: Any) -> NDArray[Any]:  # noqa: ANN401
    """Whole numbers as they are, and any other names as objects, so that NumPy converts none."""
    if not isinstance(given, list | tuple | range):
        given = np.asarray(given)
        if given.ndim != 1:
            raise ValueError(f"{what} must be one column of names")
        if given.dtype.kind == "i":
            return np.array(given, np.int64)
        given = given.tolist()
    names = np.fromiter(given, object, len(given))
    for row, name in enumerate(names):
        if name is None or type(name).__name__ == "NAType" or name != name:  # noqa: PLR0124
            raise ValueError(f"{what} has no name in row {row}")
    return names


@dataclass
class Columns:
    """A network in arrays. The ends of arcs are places among the `names`."""

    names: NDArray[Any]
    nodes: list[Array]
    """The supply, demand, capacity and cost."""
    ends: list[NDArray[np.uintp]]
    arcs: list[Array]
    """The cost, lower bound and capacity."""


def read(arcs: object, nodes: object, doubts: list[str]) -> Columns:
    """`doubts` gathers what the caller should be warned of."""
    of_arcs = _Table("arcs", arcs, ("from", "to", "cost", "lower", "capacity"))
    of_nodes = _Table("nodes", nodes, ("name", "supply", "demand", "capacity", "cost"))
    index = getattr(nodes, "index", None)
    has_names = "name" in of_nodes.columns or index is None
    listed = _names("nodes['name']", of_nodes.required("name") if has_names else index)
    tails, heads = (_names(f"arcs[{role!r}]", of_arcs.required(role)) for role in ("from", "to"))
    if len(heads) != len(tails):
        raise ValueError(f"arcs['to'] has {len(heads)} values for {len(tails)} rows")
    names, ends = _places(listed, tails, heads, doubts)

    supply, demand, capacity, cost = (
        np.append(of_nodes.numbers(role, len(listed), blank), np.full(len(names) - len(listed), blank))
        for role, blank in (("supply", 0.0), ("demand", 0.0), ("capacity", np.inf), ("cost", 0.0))
    )
    if not {"supply", "demand"} <= of_nodes.columns.keys():
        of_nodes.required("demand" if "demand" in of_nodes.columns else "supply")
        supply, demand = (supply - demand).clip(0), (demand - supply).clip(0)
    bounds = (("cost", None), ("lower", 0.0), ("capacity", np.inf))
    numbers = [of_arcs.numbers(role, len(tails), blank) for role, blank in bounds]
    return Columns(names, [supply, demand, capacity, cost], ends, numbers)


def _places(
    listed: NDArray[Any], tails: NDArray[Any], heads: NDArray[Any], doubts: list[str]
) -> tuple[NDArray[Any], list[NDArray[np.uintp]]]:
    """The names of all nodes, with those that only the arcs name last, and the place of each end among them."""
    if all(names.dtype.kind == "i" and len(names) for names in (listed, tails, heads)):
        counts_up = (np.diff(listed) == 1).all()
        if counts_up and all(listed[0] <= end.min() and end.max() <= listed[-1] for end in (tails, heads)):
            return listed, [(end - listed[0]).astype(np.uintp) for end in (tails, heads)]
    places: dict[Any, int] = {}
    for row, name in enumerate(listed.tolist()):
        if places.setdefault(name, row) != row:
            raise ValueError(f"nodes has {name!r} twice")
    ends = [
        np.array([places.setdefault(name, len(places)) for name in end.tolist()], np.uintp) for end in (tails, heads)
    ]
    if len(places) == len(listed):
        return listed, ends
    names = np.fromiter(places, object, len(places))
    for end, verb in zip(ends, ("leaves", "enters"), strict=True):
        if len(lacking := np.setdiff1d(np.arange(len(listed), len(names), dtype=np.uintp), end)):
            raise ValueError(f"{names[lacking[0]]!r} is not among the nodes, and is no transit node: no arc {verb} it")
    transit = names[len(listed) :][:_SHOWN].tolist()
    doubts.append(f"{len(names) - len(listed)} names are not among the nodes, and are read as transit nodes: {transit}")
    return names, ends
