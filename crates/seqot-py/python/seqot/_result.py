"""The outcome of a solve."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _costs, _frames, _labels, _native, _sparse
from ._costs import Array
from ._labels import Axis, Labels, Order, inverse, take
from ._matching import Matched, Naming
from ._posing import Posed, PosedNetwork
from ._problem import LIMITS, Network
from ._summary import InfeasibleError as InfeasibleError
from ._summary import InfeasibleWarning as InfeasibleWarning
from ._summary import InputWarning as InputWarning
from ._summary import StoppedWarning as StoppedWarning
from ._summary import Summary

if TYPE_CHECKING:
    from pandas import DataFrame
    from scipy.sparse import csr_array

_PICKLE_VERSION = 2


class Route(NamedTuple):
    """A path from a source to a sink, with each node as `(layer, index)`."""

    nodes: list[tuple[int, int]]
    flow: float
    unit_cost: float


class Plans(Sequence[Any]):
    """The plan of each leg, built when it is first asked for: SciPy sparse if the cost was, and otherwise dense.

    Its rows and columns are in the order of its cost as that was given.
    """

    def __init__(self, solution: _native.Solution, legs: list[_costs.Costs], naming: Naming | None = None) -> None:
        self._solution, self._legs = solution, legs
        self._naming = naming
        self._built: dict[int, Any] = {}

    def __len__(self) -> int:
        return len(self._legs)

    @overload
    def __getitem__(self, leg: int) -> Array: ...
    @overload
    def __getitem__(self, leg: slice) -> list[Array]: ...
    def __getitem__(self, leg: int | slice) -> Array | list[Array]:
        chosen = range(len(self))[leg]
        if isinstance(chosen, range):
            return [self[each] for each in chosen]
        if chosen not in self._built:
            self._built[chosen] = self.sparse(chosen) if _costs.is_sparse(self._legs[chosen]) else self.dense(chosen)
        plan: Array = self._built[chosen]
        return plan

    def _back(self, leg: int) -> list[Order]:
        return [inverse(end.order) for end in self._naming.legs[leg]] if self._naming else [None, None]

    def dense(self, leg: int) -> Array:
        """The plan of `leg` as an array."""
        plan = self._solution.dense_plan(range(len(self))[leg])
        rows, columns = self._back(leg)
        return take(take(plan, rows), columns, 1)

    def sparse(self, leg: int, threshold: float = 0.0) -> "csr_array":
        """The flows of `leg` above `threshold`, without forming the dense plan."""
        from scipy.sparse import csr_array

        plan = csr_array(*self._solution.sparse_plan(range(len(self))[leg], threshold))
        rows, columns = self._back(leg)
        return plan if rows is None and columns is None else _sparse.take(plan, rows, columns).tocsr()

    def frame(self, leg: int) -> "DataFrame":
        """The plan of `leg` as a pandas frame, with the labels of its nodes."""
        plan = self.dense(leg)
        return (
            _frames.plan(plan, self._naming.legs[leg], self._naming.layers)
            if self._naming
            else _frames.plan(plan, [], [])
        )

    def __repr__(self) -> str:
        return f"<{len(self)} plans, built on request>"


class Result(Summary):
    """The outcome of `solve`. It is true only if `status` is "solved".

    Regularised plans are computed from the costs on request, so leave those unchanged until then.
    """

    def __init__(self, solution: _native.Solution, posed: Posed, backend: str) -> None:
        self.__dict__ = solution.summary()
        self._solution, self._posed, self.backend = solution, posed, backend

    @property
    def _naming(self) -> Naming | None:
        return self._posed.naming

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _PICKLE_VERSION,
            "solution": self._solution.save(),
            "backend": self.backend,
            "costs": self._posed.costs,
            "rules": {**self._posed.rules, **(self._posed.limits or {})},
            "masses": self._posed.masses,
            "naming": self._naming and self._naming.save(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        version, rules = state["version"], dict(state["rules"])
        if version == 1:
            # Its problem had totals within one part in a million brought into line, even whole ones.
            rules["rounded_masses"] = True
        elif version != _PICKLE_VERSION:
            raise ValueError(f"this result has version {version}, and this seqot reads 1 to {_PICKLE_VERSION}")
        # Nothing is matched here: version 1 was solved by position, and later ones are stored as matched.
        limits = {name: rules.pop(name, None) for name in LIMITS}
        naming = Naming.restore(state["naming"]) if state.get("naming") else None
        posed = PosedNetwork.on(Network(state["costs"], rules), Matched(state["masses"], limits, naming))
        solution = _native.Solution.restore(posed.problem, state["solution"])
        Result.__init__(self, solution, posed, state["backend"])

    @cached_property
    def plans(self) -> Plans:
        """The flows of each leg. They are also the gradient of the objective in the costs."""
        return Plans(self._feasible, self._posed.legs, self._naming)

    @cached_property
    def potentials(self) -> list[Array]:
        """`f` for each layer, with `plan = mass * exp((f[i][:, None] - f[i + 1] - tolls[i + 1] - cost) / epsilon)`.

        An arc with bounds carries that clamped to them.
        """
        return self._feasible.potentials()

    @cached_property
    def tolls(self) -> list[Array]:
        """For each layer, the most that a unit more of each node's capacity would save."""
        return self._feasible.tolls()

    @cached_property
    def throughput(self) -> list[Array]:
        """For each layer, the flow through each node."""
        return self._feasible.throughput()

    def _labels(self, layer: int) -> Labels | None:
        return self._naming.layers[layer] if self._naming else None

    def layer_frame(self, layer: int) -> "DataFrame":
        """The `potential`, `toll` and `throughput` of each node of `layer`, as a pandas frame with their labels."""
        columns = {"potential": self.potentials, "toll": self.tolls, "throughput": self.throughput}
        return _frames.nodes({name: layers[layer] for name, layers in columns.items()}, self._labels(layer))

    def _at_ends(self, values: ArrayLike, side: int) -> list[float]:
        """`values` in the order of the sources, or of the sinks."""
        vector = _costs.floats("values", values, 1)
        if labels := _labels.of(values, 0):
            masses = self._posed.masses[side]
            layers = sorted(
                layer % len(self.potentials) for layer in (masses if isinstance(masses, Mapping) else [-side])
            )
            known = tuple(
                label
                for layer in layers
                for label in (self._labels(layer) or Labels([None] * len(self.potentials[layer]))).values
            )
            doubts: list[str] = []
            ends = Axis(("the sources", "the sinks")[side], len(known), Labels(known))
            vector = take(vector, ends.match("values", labels, doubts))
            for doubt in doubts:
                warnings.warn(doubt, InputWarning, stacklevel=3)
        return list(vector.tolist())

    def push_forward(self, values: ArrayLike) -> Array:
        """`values @ coupling`, for the end-to-end coupling of sources with sinks, which is never formed."""
        return self._feasible.couple(self._at_ends(values, 0), True)

    def pull_back(self, values: ArrayLike) -> Array:
        """`coupling @ values`."""
        return self._feasible.couple(self._at_ends(values, 1), False)

    def heaviest_routes(self, count: int = 10) -> list[Route]:
        """The paths that carry the most, heaviest first."""
        return [Route(*route) for route in self._feasible.heaviest_routes(count)]

    def _grad_masses(self, side: int) -> Array | dict[int, Array]:
        slopes, given = self._feasible.mass_gradients()[side], self._posed.masses[side]
        orders = self._naming.masses[side] if self._naming else {}
        if isinstance(given, Mapping):
            return {layer: take(slopes[layer], inverse(orders.get(layer))) for layer in given}
        return take(slopes[-side], inverse(orders.get(-side)))

    def grad_a(self) -> Array | dict[int, Array]:
        """The gradient of the objective in `a`, in the form and order that `a` had.

        Where the totals must be equal, it holds for changes that keep them so; with `normalize`, for any.
        """
        return self._grad_masses(0)

    def grad_b(self) -> Array | dict[int, Array]:
        """As `grad_a`, for `b`."""
        return self._grad_masses(1)

    def grad_points(self) -> list[Array | None]:
        """The gradient of the objective in the points of each layer, as they were given; `None` without points."""
        gradients: dict[int, Array] = {}
        orders: dict[tuple[int, int], Order] = {}
        sizes = [len(layer) for layer in self.potentials]
        for number, leg in enumerate(self._posed.legs):
            if isinstance(leg, _costs.Distances):
                slopes, axes = self._solution.point_gradients(number, leg.x, leg.y, leg.metric), leg.x.shape[1]
                for side, (layer, first) in enumerate(self._solution.ends(number)):
                    slope = leg.rate * slopes[side].reshape(-1, axes)
                    if self._naming:
                        end = self._naming.legs[number][side]
                        slope = take(slope, inverse(end.coordinates), 1)
                        orders.setdefault((layer, first), end.order)
                    total = gradients.setdefault(layer, np.zeros((sizes[layer], axes)))
                    total[first : first + len(slope)] += slope
        for (layer, first), order in orders.items():
            if order is not None:
                gradients[layer][first + order] = gradients[layer][first : first + len(order)].copy()
        return [gradients.get(layer) for layer in range(len(sizes))]


class Refused(Result):
    """The result of a problem among many that was bad input. Asking for its plans or potentials raises its error."""

    status = "invalid"
    cost = residual = mass = np.nan
    objective = dual_value = lower_bound = epsilon = None
    iterations = passes = 0
    seconds = 0.0
    error: Exception
    _naming = None

    def __init__(self, error: Exception, backend: str) -> None:
        self.error = error
        self.backend = backend
        self.leg_costs = []

    def __repr__(self) -> str:
        return f"<seqot.Result invalid: {self.error}>"

    def __reduce__(self) -> tuple[type["Refused"], tuple[Exception, str]]:
        return type(self), (self.error, self.backend)

    def _fault(self) -> str:
        return str(self.error)

    @property
    def _feasible(self) -> _native.Solution:
        raise self.error
