"""Any network, from a table of arcs and a table of nodes."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any, TypedDict, Unpack, cast

from numpy.typing import NDArray

from . import _columns, _native
from ._columns import Columns
from ._costs import Array
from ._solve import Options, Progress, _Call
from ._summary import InputWarning, Summary

_PICKLE_VERSION = 1
_SHOWN = 12


class NetworkOptions(TypedDict, total=False):
    """The further keywords of `solve_network`. They mean what they do for `solve`."""

    gap: float | None
    method: str
    normalize: bool
    surplus: bool
    shortage: bool
    maximize: bool
    max_iter: int | None
    time_limit: float | None
    memory: float | str | None
    threads: int | None
    backend: str
    progress: Callable[[Progress], object] | None


class _Posed:
    """A network's columns and rules, and the native problem that they make."""

    def __init__(self, columns: Columns, rules: dict[str, bool]) -> None:
        self.columns = columns
        self.rules = rules
        self.graph = _native.Graph(columns.nodes, columns.ends, columns.arcs)
        self.problem = self.graph.problem(**rules)

    def names(self, places: list[tuple[int, int]]) -> list[Any]:
        return list(self.columns.names[self.graph.sites(places)].tolist())

    def named(self, error: Exception) -> Exception:
        """`error`, with the names of any cycle that it is about."""
        if not hasattr(error, "cycle"):
            return error
        cycle = self.names(error.cycle)
        shown = " -> ".join(map(repr, [*cycle, cycle[0]][:_SHOWN]))
        more = f" and on, {len(cycle)} nodes in all" if len(cycle) >= _SHOWN else ""
        named = ValueError(f"{str(error).partition(' (')[0]} {shown}{more}")
        vars(named)["cycle"] = cycle
        return named


class NetworkResult(Summary):
    """The outcome of `solve_network`. It is true only if `status` is "solved"."""

    _NODES_AS = ""

    def __init__(self, solution: _native.Solution, posed: _Posed, backend: str) -> None:
        self._solution = solution
        self._posed = posed
        self.backend = backend
        self.__dict__.update(solution.summary())
        if self.blocking:
            self.blocking |= {kind: posed.names(self.blocking[kind]) for kind in ("sources", "sinks", "bottlenecks")}
            self.blocking["arcs"] = [tuple(posed.names(ends)) for ends in self.blocking["arcs"]]

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _PICKLE_VERSION,
            "solution": self._solution.save(),
            "backend": self.backend,
            "columns": asdict(self._posed.columns),
            "rules": self._posed.rules,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] != _PICKLE_VERSION:
            raise ValueError(f"this result has version {state['version']}, and this seqot reads {_PICKLE_VERSION}")
        posed = _Posed(Columns(**state["columns"]), state["rules"])
        solution = _native.Solution.restore(posed.problem, state["solution"])
        NetworkResult.__init__(self, solution, posed, state["backend"])

    @cached_property
    def flows(self) -> Array:
        """The flow on each arc, in the order of the table."""
        return self._posed.graph.flows(self._feasible)

    @cached_property
    def arcs(self) -> dict[str, NDArray[Any]]:
        """The columns `from`, `to`, `flow`, `unit_cost`, `cost`, `capacity` and `shadow_price`, for every arc."""
        columns = self._posed.columns
        unit_cost, _, capacity = columns.arcs
        cost = self.flows.copy()
        cost[cost > 0] *= unit_cost[cost > 0]
        return {
            "from": columns.names[columns.ends[0]],
            "to": columns.names[columns.ends[1]],
            "flow": self.flows,
            "unit_cost": unit_cost.copy(),
            "cost": cost,
            "capacity": capacity.copy(),
            "shadow_price": self._posed.graph.shadow_prices(self._feasible),
        }

    @cached_property
    def nodes(self) -> dict[str, NDArray[Any]]:
        """The columns `name`, `flow`, `shadow_price`, `potential`, `unused`, `unmet` and `supply_price`."""
        return {"name": self._posed.columns.names.copy(), **dict(self._posed.graph.node_columns(self._feasible))}

    def heaviest_routes(self, count: int = 10) -> list[tuple[list[Any], float, float]]:
        """The names along each of the paths that carry the most, its flow, and its cost a unit."""
        return [(self._posed.names(path), flow, cost) for path, flow, cost in self._feasible.heaviest_routes(count)]


def solve_network(
    arcs: object,
    nodes: object,
    *,
    epsilon: float | None = None,
    delta: float | None = None,
    tol: float = 1e-6,
    **options: Unpack[NetworkOptions],
) -> NetworkResult:
    """The cheapest flow through any network, which may have cycles, loops and parallel arcs.

    Each table is a frame, or a mapping from headings to columns. A missing value is no mass, no limit or no cost at
    a node. The other arguments are those of `solve`; `epsilon` needs a network without a cycle.

    Args:
        arcs: The columns `from`, `to` and `cost`, and perhaps `lower` and `capacity`.
        nodes: The columns `name`, `supply` and `demand`, and perhaps `capacity` and `cost`. A frame's index may
            stand for `name`. Where `supply` or `demand` stands alone, its negative values are the other.

    Raises:
        ValueError: For bad input, with arcs and nodes counted from 0. If flow gains without limit round a cycle,
            its attribute `cycle` has the names.
    """
    if unknown := options.keys() - NetworkOptions.__optional_keys__:
        raise TypeError(f"there is no option {min(unknown)!r}; help(seqot.NetworkOptions) lists them")
    call = _Call((epsilon, delta, tol), cast("Options", options))
    posed = _Posed(_columns.read(arcs, nodes, call.doubts), call.rules)
    for doubt in call.doubts:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return _solve(call, posed)


def _solve(call: _Call, posed: _Posed) -> NetworkResult:
    def results_of(outcomes: Iterator[_native.Solution | Exception], backend: str) -> list[NetworkResult]:
        outcome = next(outcomes)
        if isinstance(outcome, Exception):
            raise posed.named(outcome)
        return [NetworkResult(outcome, posed, backend)]

    return call.run_native([posed.problem], results_of)[0]
