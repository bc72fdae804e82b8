"""The optimum as a function of costs, points and masses."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _costs
from .._costs import Array, Beside, Costs, Distances, Identity
from .._grid import Grid
from .._posing import Posed
from .._result import InfeasibleError, Result
from .._solve import Options, _Call
from .function import Function, Shape, constant, naming

_REFUSED = {
    "gap": "plans that are only near the optimum give no gradient",
    "shortage": "the prices of a shortage are not the gradient in the masses",
    "warm_start": "each problem of a batch would need its own",
}
_UNEQUAL_TOTALS = ("normalize", "surplus", "soft_supply", "soft_demand")

Builder = Callable[[Sequence[NDArray[Any]]], Costs]
"""Makes part of the costs from the operands of one problem."""


def points(*clouds: Any, metric: str = "sqeuclidean", rate: float = 1.0) -> list[Distances]:  # noqa: ANN401
    """As `seqot.points`, for `loss`, which is then differentiable in the points.

    A set has the shape `(..., points, coordinates)`, where any leading axes are a batch.
    """
    return [Distances(x, y, metric, rate) for x, y in pairwise(clouds)]


class LossFunction(Function[Result]):
    def __init__(self, costs: Costs, a: object, b: object, epsilon: float | None, tol: float, options: Options) -> None:
        super().__init__(epsilon, tol, options)
        for name, reason in _REFUSED.items():
            if options.get(name) is not None and options.get(name) is not False:
                raise ValueError(f"a loss cannot have the option {name!r}: {reason}")
        self._legs = 0
        self._of_leg: dict[int, tuple[int, int | None]] = {}
        """The leg of each operand, and for points their end of it."""
        self._build = self._builder(costs)
        self._add_masses(a, b)

    def _builder(self, costs: Costs) -> Builder:
        """Takes the arrays out of `costs` as operands. An array is one leg, whatever its axes."""
        if isinstance(costs, Beside):
            beside = [self._builder(part) for part in costs.parts]
            return lambda operands: Beside(tuple(build(operands) for build in beside))
        if isinstance(costs, list | tuple) and _costs.is_sequence(costs):
            sequence = [self._builder(part) for part in costs]
            return lambda operands: [build(operands) for build in sequence]
        leg = self._legs
        self._legs += 1
        if isinstance(costs, Grid | Identity) or _costs.is_sparse(costs):
            return lambda _: costs
        if isinstance(costs, Distances):
            return self._between(leg, costs)
        number = self._add(f"cost {leg}", costs, 2)
        self._of_leg[number] = leg, None
        return lambda operands: operands[number]

    def _between(self, leg: int, given: Distances) -> Builder:
        if given._labels and any(labels for end in given._labels for labels in end):
            raise ValueError(f"the points of leg {leg} have labels, but here all goes by position")
        x = self._add_points(f"the first set of points of leg {leg}", given.x)
        y = self._add_points(f"the second set of points of leg {leg}", given.y)
        self._of_leg.update({x: (leg, 0), y: (leg, 1)})
        metric = given.metric
        rate = constant("rate", given.rate)
        return lambda operands: Distances(operands[x], operands[y], metric, rate)

    def _costs(self, operands: Sequence[NDArray[Any]]) -> Costs:
        return self._build(operands)

    def _solve(self, call: _Call, posed: Sequence[Posed], indices: Sequence[Shape]) -> list[Result]:
        outcomes = call.outcomes([each.problem for each in posed])
        results = []
        for each, outcome, index in zip(posed, outcomes, indices, strict=True):
            with naming(index):
                if isinstance(outcome, Exception):
                    raise outcome
                results.append(Result(outcome, each, self._options.get("backend", "faer")))
                if results[-1].blocking:
                    raise InfeasibleError(results[-1]._fault())
        return results

    def _value(self, result: Result) -> float:
        return result.cost if result.objective is None else result.objective

    def _gradients(self, result: Result, wanted: Sequence[int]) -> list[Array]:
        of_masses = self._mass_gradients(result) if any(number in self._masses for number in wanted) else []
        of_points = cache(partial(_point_gradients, result))
        slopes = []
        for number in wanted:
            if number in self._masses:
                slopes.append(of_masses[self._masses.index(number)])
                continue
            leg, end = self._of_leg[number]
            slopes.append(result.plans.dense(leg) if end is None else of_points(leg)[end])
        return slopes

    def _mass_gradients(self, result: Result) -> list[Array]:
        of_supply, of_demand = (np.asarray(slopes) for slopes in (result.grad_a(), result.grad_b()))
        if not any(self._options.get(name) for name in _UNEQUAL_TOTALS):
            # The demand is scaled to the supply, so its own total does not matter.
            taken = result.throughput[-1]
            mean = np.average(of_demand[taken > 0], weights=taken[taken > 0]) if taken.any() else 0.0
            of_supply = of_supply + mean
            of_demand = of_demand - mean
        # At a mass of zero the entropy has an infinite slope, which the chain rule would turn into NaN. A mass that
        # depends smoothly on anything is stationary at zero, so any finite slope gives the right result.
        return [np.where(np.isinf(slopes), 0.0, slopes) for slopes in (of_supply, of_demand)]


def _point_gradients(result: Result, leg: int) -> list[Array]:
    """In the points at each end of one leg. The framework adds up those of a set that several legs share."""
    between: Distances = result._posed.legs[leg]
    slopes = result._solution.point_gradients(leg, between.x, between.y, between.metric)
    return [between.rate * each for each in slopes]
