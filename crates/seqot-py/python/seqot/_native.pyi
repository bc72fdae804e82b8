from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["VERSION", "Assignment", "Cost", "Diagram", "Graph", "Problem", "Reused", "Solution", "Solver"]

_Array = NDArray[np.float64]
_Reals = _Array | NDArray[np.float32]
_Indices = NDArray[np.int32] | NDArray[np.int64]
_Place = tuple[int, int]
_Layers = Sequence[Sequence[float]]

VERSION: str

@final
class Assignment:
    def __new__(cls, matrix: _Reals, maximize: bool) -> Self: ...
    def problem(self) -> Problem: ...
    def pairs(self, solution: Solution) -> tuple[NDArray[np.intp], NDArray[np.intp]] | None: ...

@final
class Cost:
    @staticmethod
    def dense(array: _Reals) -> Cost: ...
    @staticmethod
    def compressed(shape: _Place, by_rows: bool, structure: tuple[_Indices, _Indices], values: _Reals) -> Cost: ...
    @staticmethod
    def sparse(shape: _Place, rows: NDArray[np.uintp], columns: NDArray[np.uintp], values: _Array) -> Cost: ...
    @staticmethod
    def between(x: _Reals, y: _Reals, metric: str, rate: float) -> Cost: ...
    @staticmethod
    def grid(shape: Sequence[int], spacing: Sequence[float], metric: str) -> Cost: ...

@final
class Diagram:
    @staticmethod
    def leg(cost: Cost) -> Diagram: ...
    @staticmethod
    def identity(wires: int) -> Diagram: ...
    @staticmethod
    def sequence(parts: Sequence[Diagram]) -> Diagram: ...
    @staticmethod
    def beside(parts: Sequence[Diagram]) -> Diagram: ...

@final
class Graph:
    def __new__(cls, nodes: Sequence[_Array], ends: Sequence[NDArray[np.uintp]], arcs: Sequence[_Array]) -> Self: ...
    def problem(
        self, *, normalize: bool = False, surplus: bool = False, shortage: bool = False, maximize: bool = False
    ) -> Problem: ...
    def sites(self, places: Sequence[_Place]) -> list[int]: ...
    def flows(self, solution: Solution) -> _Array: ...
    def shadow_prices(self, solution: Solution) -> _Array: ...
    def node_columns(self, solution: Solution) -> list[tuple[str, _Array]]: ...

@final
class Problem:
    def __new__(
        cls,
        diagram: Diagram,
        skips: Sequence[tuple[int, int, Cost]],
        masses: Sequence[Mapping[int, _Array]],
        *,
        arc_bounds: Mapping[int, Sequence[tuple[int, int, float, float]]] | None = None,
        normalize: bool = False,
        surplus: bool = False,
        soft_supply: float | None = None,
        soft_demand: float | None = None,
        rounded_masses: bool = False,
        shortage: bool = False,
        maximize: bool = False,
    ) -> Self: ...
    @staticmethod
    def of_matrix(
        matrix: _Reals,
        a: _Array | None,
        b: _Array | None,
        *,
        normalize: bool = False,
        surplus: bool = False,
        soft_supply: float | None = None,
        soft_demand: float | None = None,
    ) -> Problem: ...

@final
class Reused:
    def __new__(cls) -> Self: ...

@final
class Solver:
    def __new__(
        cls,
        epsilon: float | None,
        delta: float | None,
        tol: float,
        *,
        gap: float | None = None,
        method: str = "auto",
        max_iter: int | None = None,
        time_limit: float | None = None,
        memory: float | str | None = None,
        warm_start: Solution | _Layers | tuple[_Layers, _Layers, float | None] | None = None,
        threads: int | None = None,
        backend: str = "faer",
    ) -> Self: ...
    @property
    def backend(self) -> str: ...
    def run(
        self, problems: Sequence[Problem], callback: Callable[..., bool] | None, reused: Reused | None = None
    ) -> tuple[list[Solution | Exception], BaseException | None]: ...

@final
class Solution:
    def summary(self) -> dict[str, Any]: ...
    def potentials(self) -> list[_Array]: ...
    def tolls(self) -> list[_Array]: ...
    def throughput(self) -> list[_Array]: ...
    def mass_gradients(self) -> tuple[list[_Array], list[_Array]]: ...
    def ends(self, leg: int) -> list[_Place]: ...
    def dense_plan(self, leg: int) -> _Array: ...
    def sparse_plan(
        self, leg: int, threshold: float
    ) -> tuple[tuple[_Array, NDArray[np.int64], NDArray[np.int64]], _Place]: ...
    def point_gradients(self, leg: int, x: _Reals, y: _Reals, metric: str) -> list[_Array]: ...
    def couple(self, values: Sequence[float], forward: bool) -> _Array: ...
    def heaviest_routes(self, most: int) -> list[tuple[list[_Place], float, float]]: ...
    def save(self) -> bytes: ...
    @staticmethod
    def restore(problem: Problem, saved: bytes) -> Solution: ...
