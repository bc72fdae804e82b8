"""The debiased Sinkhorn divergence."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Unpack

from numpy.typing import ArrayLike

from . import _costs, _native, _posing
from ._costs import Array
from ._labels import inverse, take
from ._posing import Posed
from ._solve import Options, _Call
from ._summary import InputWarning, StoppedWarning

_OPTIONS = frozenset(("normalize", "max_iter", "time_limit", "memory", "threads", "backend", "progress"))
_TERMS = ("x to y", "x to itself", "y to itself")


class Divergence:
    """The outcome of `divergence`. It is true only if `status` is "solved".

    Gradients are computed from the points on request, so leave those unchanged until then.
    """

    value: float
    """`OT(x, y) - OT(x, x) / 2 - OT(y, y) / 2`, which `float()` gives too."""
    status: str
    """Solved if all three terms are, and otherwise stopped."""
    reason: str | None
    """Why the first term that stopped did so."""
    residual: float
    """The largest of the three terms."""

    def __init__(self, posed: Posed, terms: Sequence[_native.Solution]) -> None:
        self._leg: _costs.Distances = posed.legs[0]
        self._naming = posed.naming
        self._native = _native.Divergence(terms)
        summaries = [term.summary() for term in terms]
        reasons = {name: each["reason"] for name, each in zip(_TERMS, summaries, strict=True) if "reason" in each}
        self._stopped_term = next(iter(reasons), "")
        self.reason = reasons.get(self._stopped_term)
        self.status = "stopped" if reasons else "solved"
        self.value = self._native.value()
        self.residual = max(each["residual"] for each in summaries)

    def __bool__(self) -> bool:
        return self.status == "solved"

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        reason = f" ({self.reason})" if self.reason else ""
        return f"<seqot.Divergence {self.status}{reason}: value={self.value:.8g}, residual={self.residual:.8g}>"

    def _fault(self) -> str:
        return f"the term from {self._stopped_term} stopped ({self.reason}) at residual {self.residual:.1e}"

    @cached_property
    def _mass_gradients(self) -> list[Array]:
        return self._native.mass_gradients()

    def _grad_masses(self, side: int) -> Array:
        order = self._naming.masses[side].get(-side) if self._naming else None
        return take(self._mass_gradients[side], inverse(order))

    def _grad_cloud(self, side: int) -> Array:
        leg = self._leg
        slopes = self._native.point_gradient(leg.x, leg.y, leg.metric, side == 1).reshape(-1, leg.x.shape[1])
        return take(slopes, inverse(self._naming.legs[0][side].coordinates), 1) if self._naming else slopes

    def grad_a(self) -> Array:
        """The gradient in `a`. It holds for changes that keep the totals equal; with `normalize`, for any."""
        return self._grad_masses(0)

    def grad_b(self) -> Array:
        """As `grad_a`, for `b`."""
        return self._grad_masses(1)

    def grad_x(self) -> Array:
        """The gradient in the points `x`, one point a row."""
        return self._grad_cloud(0)

    def grad_y(self) -> Array:
        """As `grad_x`, for `y`."""
        return self._grad_cloud(1)


def check(epsilon: float | None, options: Options) -> None:
    """Refuses what has no meaning for a divergence."""
    if epsilon is None:
        raise ValueError("a Sinkhorn divergence needs an epsilon; without one it is the exact cost between the points")
    if unknown := options.keys() - _OPTIONS:
        raise TypeError(f"a divergence has no option {min(unknown)!r}; it takes {', '.join(sorted(_OPTIONS))}")


def solve_all(call: _Call, posed: Sequence[Posed]) -> list[Divergence]:
    """The terms of all divergences, side by side."""
    outcomes = call.outcomes([term for each in posed for term in _native.Divergence.problems(each.problem)])
    terms = []
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
        terms.append(outcome)
    return [Divergence(each, terms[3 * number : 3 * number + 3]) for number, each in enumerate(posed)]


def divergence(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    epsilon: float,
    metric: str = "sqeuclidean",
    tol: float = 1e-6,
    **options: Unpack[Options],
) -> Divergence:
    """The Sinkhorn divergence `OT(x, y) - OT(x, x) / 2 - OT(y, y) / 2`, where `OT` is the regularised optimum.

    Unlike that optimum, it is zero between equal sets of points.

    Args:
        x: The first points, one a row.
        y: The second.
        a: The masses of `x`. Uniform with total 1 by default.
        b: The masses of `y`.
        epsilon: The weight on the entropy, in the units of the cost.
        metric: As for `points`.
        tol: The largest residual of each term that counts as solved.
        options: Those of `solve` that apply: normalize, max_iter, time_limit, memory, threads, backend and progress.

    Raises:
        ValueError: For bad input. A run that stops early warns instead.
    """
    check(epsilon, options)
    call = _Call((epsilon, None, tol), options)
    posed = _posing.one(_costs.points(x, y, metric=metric), a, b, call.rules, call.doubts)
    for doubt in dict.fromkeys(call.doubts):
        warnings.warn(doubt, InputWarning, stacklevel=2)
    result = solve_all(call, [posed])[0]
    if not result:
        warnings.warn(result._fault(), StoppedWarning, stacklevel=2)
    return result
