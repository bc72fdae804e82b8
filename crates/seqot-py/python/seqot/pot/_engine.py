"""POT's masses and limits as seqot's, and solves that leave the warnings to the caller."""

from collections.abc import Sequence
from math import isnan
from typing import Any, cast

import numpy as np

from .. import _costs, _posing
from .._costs import Array, Costs
from .._result import Result
from .._solve import Options, Progress, _Call
from .._summary import InputWarning
from . import _arrays
from ._arrays import Given
from ._refusals import MismatchError, UnsupportedError, warn

_TOTALS_APART = 1.5e-6
"""POT takes totals as equal if they agree to six decimals."""


def matrix(given: Given, *, may_be_sparse: bool = False) -> Costs:
    costs = _arrays.to_numpy("M", given)
    if not _costs.is_sparse(costs):
        return _costs.reals("M", costs, 2, masked=np.inf)
    if not may_be_sparse:
        raise UnsupportedError("M is sparse, which only the exact solvers take, as in POT")
    return costs


def masses(name: str, given: Given, nodes: int, *, may_be_columns: bool = False) -> Array:
    """Uniform if they are left out or empty."""
    values = _arrays.to_numpy(name, given)
    vectors = _costs.floats(name, () if values is None else values, 2 if may_be_columns and np.ndim(values) == 2 else 1)
    if nodes == 0:
        raise ValueError(f"the costs have no node for {name}")
    if len(vectors) == 0:
        return np.ones(nodes) / nodes
    if len(vectors) != nodes:
        raise MismatchError(f"Dimension mismatch: {name} has {len(vectors)} masses, but the costs have {nodes} nodes")
    return vectors


def columns(b: Array) -> list[Array]:
    """One histogram, or each column of several."""
    if b.size == 0:
        raise ValueError(f"b has shape {b.shape}, which is no histogram")
    return [b] if b.ndim == 1 else list(np.ascontiguousarray(b.T))


def balanced(a: Array, b: Array, *, check: bool = True) -> Array:
    """`b` with the total of `a`."""
    supply = float(a.sum())
    demand = float(b.sum())
    # Rounding grows with a large total, but never to a whole unit.
    if check and abs(supply - demand) >= min(_TOTALS_APART * max(supply, 1.0), 1.0):
        raise MismatchError(f"a and b vector must have the same sum, but they have {supply!r} and {demand!r}")
    # The solver names a mass that is negative or not finite, so it must see that as it was given.
    is_scalable = 0 < supply < np.inf and 0 < demand < np.inf
    return b * (supply / demand) if is_scalable and supply != demand else b


def start(name: str, given: Given, unit: float = 1.0) -> list[Array] | None:
    """POT's two dual vectors, in units of `unit`, as potentials. Nothing is differentiated in a start."""
    if given is None:
        return None
    if len(given) != 2:
        raise ValueError(f"{name} has {len(given)} parts, but it must be a pair of vectors")
    u, v = (_costs.floats(name, _arrays.to_numpy(name, part), 1) for part in given)
    return [unit * u, -unit * v]


def centred(u: Array, v: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """The duals shifted so that `<a, u> = <b, v>`, for masses of one total."""
    shift = (weighted(b, v) - weighted(a, u)) / (2 * a.sum())
    return u + shift, v - shift


def weighted(weights: Array, values: Array) -> float:
    """The sum of their products, in which a weight of zero hides even an infinite value."""
    total = float(np.vdot(weights, values))
    return float(np.vdot(weights, np.where(weights > 0, values, 0.0))) if isnan(total) else total


def _print(progress: Progress) -> None:
    if progress.iterations == 0:
        print(f"{'It.':5}|Err\n{'-' * 19}")
    print(f"{progress.iterations:5}|{progress.residual:e}|")


def solve(
    costs: Costs,
    a: Array,
    targets: Sequence[Array],
    epsilon: float | None = None,
    tol: float = 1e-6,
    *,
    verbose: bool = False,
    **settings: Any,  # noqa: ANN401
) -> list[Result]:
    """A result for each of the `targets`."""
    call = _Call((epsilon, None, tol), cast(Options, {"progress": _print if verbose else None, **settings}))
    if len(targets) == 1:
        posed = [_posing.one(costs, a, targets[0], call.rules, call.doubts)]
    else:
        posed = _posing.pairs(costs, lambda *_: [(a, b) for b in targets], call.rules, call.doubts)
    results = []
    for each, outcome in zip(posed, call.outcomes([each.problem for each in posed]), strict=True):
        if isinstance(outcome, Exception):
            raise outcome
        results.append(Result(outcome, each, "faer"))
    for doubt in call.doubts:
        warn(doubt, InputWarning)
    return results
