"""A function of arrays that is evaluated over a batch, with its gradients."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .. import _costs, _labels, _posing
from .._costs import Array, Costs
from .._divergence import Divergence
from .._posing import Posed
from .._result import Result
from .._solve import Options, _Call
from .._summary import InputWarning, StoppedWarning

Shape = tuple[int, ...]
Solved = TypeVar("Solved", Result, Divergence)


class Operand(NamedTuple):
    """One array of a call. Its last `axes` axes belong to one problem, and any before them count problems."""

    name: str
    given: Any
    axes: int

    def as_numpy(self) -> _costs.Reals:
        """What was given, if that is no array of the framework."""
        axes = np.ndim(self.given)
        if any(_labels.of(self.given, axis) for axis in range(axes)):
            raise ValueError(f"{self.name} has labels, but here all goes by position; pass its values in order")
        return _costs.reals(self.name, self.given, axes, masked=np.inf if self.name.startswith("cost") else np.nan)


def constant(name: str, given: Any) -> Any:  # noqa: ANN401
    """An option without any framework's arrays in it. They refuse that if a gradient would be lost."""
    if isinstance(given, Mapping):
        return {key: constant(f"{name}[{key}]", value) for key, value in given.items()}
    if type(given) in (list, tuple):
        return [constant(name, part) for part in given]
    if isinstance(given, _costs.Distances):
        return replace(given, x=constant(name, given.x), y=constant(name, given.y), rate=constant(name, given.rate))
    # Arrays can be exported, and JAX's tracers have an abstract value.
    is_array = hasattr(given, "__dlpack__") or hasattr(given, "aval")
    if not is_array or isinstance(given, np.ndarray):
        return given
    try:
        return np.asarray(given)[()]
    except (RuntimeError, TypeError):
        raise ValueError(f"{name} must be a constant on the CPU: it can be neither differentiated nor traced") from None


@contextmanager
def naming(index: Shape) -> Iterator[None]:
    """Adds the place in the batch to an error."""
    try:
        yield
    except ValueError as error:
        if not index:
            raise
        raise type(error)(f"problem {list(index)} of the batch: {error}") from None


class Function(ABC, Generic[Solved]):
    """One call of `loss` or `divergence`."""

    def __init__(self, epsilon: float | None, tol: float, options: Options) -> None:
        self.operands: list[Operand] = []
        self._goal = constant("epsilon", epsilon), None, constant("tol", tol)
        self._options = cast(Options, {name: constant(name, value) for name, value in options.items()})

    def _add(self, name: str, given: object, axes: int) -> int:
        """The number of a new operand."""
        if isinstance(given, Mapping):
            raise ValueError(f"{name} must be an array; masses by layer are for seqot.solve")
        self.operands.append(Operand(name, given, axes))
        return len(self.operands) - 1

    def _add_points(self, name: str, given: Any) -> int:  # noqa: ANN401
        """A vector is points on a line."""
        return self._add(name, given, 1 if np.ndim(given) == 1 else 2)

    def _add_masses(self, a: object, b: object) -> None:
        self._masses = [None if given is None else self._add(name, given, 1) for name, given in (("a", a), ("b", b))]

    def take_operands(self) -> list[Operand]:
        """The operands, of which this keeps only the names and axes. A compiled function must hold no traced array."""
        operands = self.operands
        self.operands = [operand._replace(given=None) for operand in operands]
        return operands

    def shapes(self, given: Sequence[Shape]) -> tuple[Shape, list[Shape]]:
        """The shape of the batch, and of each operand in one problem."""
        batches = {}
        own = []
        for operand, shape in zip(self.operands, given, strict=True):
            if len(shape) < operand.axes:
                raise ValueError(f"{operand.name} has shape {shape}, but it must have {operand.axes} or more axes")
            batches[operand.name] = shape[: -operand.axes]
            own.append(shape[-operand.axes :])
        try:
            return np.broadcast_shapes(*batches.values()), own
        except ValueError:
            listed = ", ".join(f"{name} {batch}" for name, batch in batches.items() if batch)
            raise ValueError(f"the leading axes do not make one batch: {listed}") from None

    def evaluate(self, arrays: Sequence[NDArray[Any]], wanted: Sequence[int]) -> list[Array]:
        """The value of each problem, and then its gradient in each of the `wanted` operands."""
        batch, shapes = self.shapes([array.shape for array in arrays])
        indices = list(np.ndindex(batch))
        call = _Call(self._goal, self._options)
        results = self._solve(call, self._pose(call, arrays, batch, shapes), indices) if indices else []
        self._warn(call, results, indices)
        outputs = [np.reshape([self._value(result) for result in results], batch)]
        slopes = [self._gradients(result, wanted) for result in results]
        for place, number in enumerate(wanted):
            outputs.append(_stack([each[place] for each in slopes]).reshape(batch + shapes[number]))
        return outputs

    def _pose(self, call: _Call, arrays: Sequence[NDArray[Any]], batch: Shape, shapes: list[Shape]) -> list[Posed]:
        if not batch:
            return [_posing.one(self._costs(arrays), *self._pair(arrays), call.rules, call.doubts)]
        spread = [np.broadcast_to(array, batch + shape) for array, shape in zip(arrays, shapes, strict=True)]
        problems = {index: [array[index] for array in spread] for index in np.ndindex(batch)}
        is_shared = [array.size == np.prod(shape) for array, shape in zip(arrays, shapes, strict=True)]
        if len(problems) > 1 and all(shared or number in self._masses for number, shared in enumerate(is_shared)):
            # Problems that are posed on one set of costs can share a kernel.
            pairs = [self._pair(operands) for operands in problems.values()]
            return _posing.pairs(self._costs(next(iter(problems.values()))), lambda *_: pairs, call.rules, call.doubts)
        posed = []
        for index, operands in problems.items():
            with naming(index):
                posed.append(_posing.one(self._costs(operands), *self._pair(operands), call.rules, call.doubts))
        return posed

    def _pair(self, operands: Sequence[NDArray[Any]]) -> tuple[Any, Any]:
        a, b = (None if number is None else operands[number] for number in self._masses)
        return a, b

    def _warn(self, call: _Call, results: Sequence[Solved], indices: Sequence[Shape]) -> None:
        for doubt in dict.fromkeys(call.doubts):
            warnings.warn(doubt, InputWarning, stacklevel=2)
        if stopped := [number for number, result in enumerate(results) if not result]:
            index = indices[stopped[0]]
            among = f"{len(stopped)} of {len(results)} problems; in problem {list(index)}: " if index else ""
            warnings.warn(among + results[stopped[0]]._fault(), StoppedWarning, stacklevel=2)

    @abstractmethod
    def _costs(self, operands: Sequence[NDArray[Any]]) -> Costs:
        """The costs of one problem."""

    @abstractmethod
    def _solve(self, call: _Call, posed: Sequence[Posed], indices: Sequence[Shape]) -> list[Solved]: ...

    @abstractmethod
    def _value(self, result: Solved) -> float: ...

    @abstractmethod
    def _gradients(self, result: Solved, wanted: Sequence[int]) -> list[Array]: ...


def _stack(arrays: list[Array]) -> Array:
    """One plan alone is not copied."""
    return arrays[0] if len(arrays) == 1 else np.array(arrays)
