"""The exact solvers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _costs
from .._costs import Array, Costs
from .._result import Result
from . import _engine
from ._arrays import Backend, Given
from ._refusals import prefer_pot, warn

_RESULT_CODES = {"infeasible": 0, "solved": 1, "stopped": 3}
_DEFAULT_PIVOTS = 100_000
_FEW_NODES = 512
_MANY_ARCS = 10_000
"""With more nodes and yet fewer arcs, a problem is so lopsided that POT's simplex is as quick as seqot."""


class Exact:
    """An exact result in POT's terms. As there, an infeasible one is all zeros."""

    def __init__(self, result: Result, a: Array, b: Array) -> None:
        self.result = result
        self._masses = a, b
        self.cost = 0.0 if result.blocking else result.cost
        self.warning = None
        if result.blocking:
            self.warning = f"Problem infeasible: {result.shortfall:.8g} of the mass cannot be delivered"
        elif result.reason == "iteration-limit":
            self.warning = "numItermax reached before optimality. Try to increase numItermax."
        elif not result:
            self.warning = f"The solve {result._fault()} before optimality."

    @property
    def plan(self) -> Given:
        """Dense, or for sparse costs in coordinate form."""
        shape = len(self._masses[0]), len(self._masses[1])
        if not _costs.is_sparse(self.result._posed.legs[0]):
            return np.zeros(shape) if self.result.blocking else self.result._solution.dense_plan(0)
        from scipy.sparse import coo_array

        return coo_array(shape if self.result.blocking else self.result.plans.sparse(0))

    def duals(self, *, centre: bool = True) -> tuple[Array, Array]:
        """`u` and `v` with `u[j] + v[k] <= M[j, k]`."""
        a, b = self._masses
        if self.result.blocking:
            return np.zeros_like(a), np.zeros_like(b)
        f, g = self.result._solution.potentials()
        return _engine.centred(f, -g, a, b) if centre else (f, -g)

    def value(self, backend: Backend, a: Given, b: Given, costs: Sequence[Given]) -> Given:
        """The cost, which for tensors is differentiable in the masses and in one matrix or two sets of points."""
        if backend.library == "numpy":
            return self.cost

        def slope(number: int) -> Array:
            if number < 2:
                dual = self.duals()[number]
                return dual - float(dual.mean())
            return np.asarray(self.plan if len(costs) == 1 else self.result.grad_points()[number - 2])

        return backend.differentiable(self.cost, [a, b, *costs], slope)

    def log(self, backend: Backend, *, centre: bool) -> dict[str, Any]:
        u, v = map(backend.array, self.duals(centre=centre))
        code = _RESULT_CODES[self.result.status]
        return {"cost": self.cost, "u": u, "v": v, "warning": self.warning, "result_code": code}


def _iterations(pivots: float | None, a: Array) -> int | None:
    """POT's limit on pivots as one on seqot's iterations, each of which is many pivots. Zero is no limit."""
    if pivots is None or pivots == 0 or pivots == np.inf:
        return None
    # A pivot adds one arc to the plan, and each source needs one. The default is never meant to cut a run short.
    if 0 < pivots < _DEFAULT_PIVOTS and pivots < np.count_nonzero(a):
        prefer_pot("a plan after a few pivots is POT's own")
        return 0
    return int(pivots)


def solve(
    costs: Costs, a: Array, b: Array, pivots: float | None, start: Given, *, check: bool = True, verbose: bool = False
) -> list[Exact]:
    """A result for `b`, or for each of its columns. It warns of any that is not optimal."""
    if len(a) + len(b) > _FEW_NODES and len(a) * b.size <= _MANY_ARCS:
        prefer_pot("POT is no slower at this size")
    targets = [_engine.balanced(a, column, check=check) for column in _engine.columns(b)]
    potentials = _engine.start("potentials_init", start)
    results = _engine.solve(costs, a, targets, verbose=verbose, max_iter=_iterations(pivots, a), warm_start=potentials)
    outcomes = [Exact(result, a, target) for result, target in zip(results, targets, strict=True)]
    for outcome in outcomes:
        if outcome.warning:
            warn(outcome.warning)
    return outcomes


def warn_of_options(backend: Backend, threads: int | str) -> None:
    if threads != 1:
        warn("The 'numThreads' parameter is deprecated, and seqot chooses its own threads.", DeprecationWarning)
    if backend.is_whole:
        warn("Input histogram consists of integer. The plan and the duals are cast to that type, and may lose digits.")


def _backend(a: Given, b: Given, costs: Given) -> Backend:
    backend = Backend(a=a, b=b, M=costs)
    # A list has no type of its own to keep, and its fractions must survive whole costs.
    if isinstance(a, list | tuple) and a:
        backend.keep_fractions()
    return backend


def emd(
    a: Given,
    b: Given,
    M: Given,
    numItermax: int = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Given = None,
) -> Given:
    """As `ot.emd`: the optimal plan, of the type of the first array among `a`, `b` and `M`.

    With `log`, also a dictionary of the `cost`, the duals `u` and `v`, a `warning` and a `result_code`.
    """
    backend = _backend(a, b, M)
    costs = _engine.matrix(M, may_be_sparse=True)
    supply = _engine.masses("a", a, costs.shape[0])
    demand = _engine.masses("b", b, costs.shape[1])
    (outcome,) = solve(costs, supply, demand, numItermax, potentials_init, check=check_marginals)
    warn_of_options(backend, numThreads)
    plan = backend.array(outcome.plan)
    return (plan, outcome.log(backend, centre=center_dual)) if log else plan


def emd2(
    a: Given,
    b: Given,
    M: Given,
    processes: int = 1,
    numItermax: int = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Given = None,
) -> Given:
    """As `ot.emd2`: the optimal cost, or a list of them for the columns of `b`. Tensors get their gradients.

    With `log` or `return_matrix`, each is a list of the cost and the log of `emd`, which then has the plan as `G`.
    """
    backend = _backend(a, b, M)
    costs = _engine.matrix(M, may_be_sparse=True)
    supply = _engine.masses("a", a, costs.shape[0])
    demand = _engine.masses("b", b, costs.shape[1], may_be_columns=True)
    outcomes = solve(costs, supply, demand, numItermax, potentials_init, check=check_marginals)
    warn_of_options(backend, numThreads)
    if processes != 1:
        warn("The 'processes' parameter has been deprecated, and seqot chooses its own threads.")

    def answer(outcome: Exact, target: Given) -> Given:
        value = outcome.value(backend, a, target, [M])
        if not log and not return_matrix:
            return value
        record = {**outcome.log(backend, centre=center_dual), "cost": value}
        return [value, {**record, "G": backend.array(outcome.plan)} if return_matrix else record]

    if demand.ndim == 1:
        return answer(outcomes[0], b)
    return [answer(outcome, b[:, place] if hasattr(b, "shape") else None) for place, outcome in enumerate(outcomes)]
