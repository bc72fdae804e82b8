"""The Sinkhorn divergence as a function of points and masses."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from .. import _costs, _divergence
from .._costs import Array, Costs
from .._divergence import Divergence
from .._posing import Posed
from .._solve import Options, _Call
from .function import Function, Shape


class DivergenceFunction(Function[Divergence]):
    def __init__(
        self, x: object, y: object, a: object, b: object, epsilon: float, metric: str, tol: float, options: Options
    ) -> None:
        _divergence.check(epsilon, options)
        super().__init__(epsilon, tol, options)
        self._metric = metric
        self._add_points("x", x)
        self._add_points("y", y)
        self._add_masses(a, b)

    def _costs(self, operands: Sequence[NDArray[Any]]) -> Costs:
        return _costs.points(operands[0], operands[1], metric=self._metric)

    def _solve(self, call: _Call, posed: Sequence[Posed], indices: Sequence[Shape]) -> list[Divergence]:
        return _divergence.solve_all(call, posed)

    def _value(self, result: Divergence) -> float:
        return result.value

    def _gradients(self, result: Divergence, wanted: Sequence[int]) -> list[Array]:
        of_name = {"x": result.grad_x, "y": result.grad_y, "a": result.grad_a, "b": result.grad_b}
        return [of_name[self.operands[number].name]() for number in wanted]
