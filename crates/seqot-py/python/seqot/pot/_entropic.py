"""Regularised solves in POT's terms: `P = c * exp(log_u[:, None] + log_v - M / reg)` for a reference measure `c`."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._costs import Array, Costs
from .._result import InfeasibleError, Result
from . import _arrays, _engine
from ._arrays import Given
from ._refusals import prefer_pot, warn

_LAST_DIGIT = float(np.finfo(float).eps)


class Limits(NamedTuple):
    """How a run begins, and when it ends."""

    reg: float
    iterations: float | None
    threshold: float
    start: list[Array] | None
    verbose: bool

    @staticmethod
    def of(reg: Given, iterations: float | None, threshold: float, start: Given, *, verbose: bool) -> "Limits":
        """From POT's options, where a `start` is the logarithms of the scalings."""
        weight = _arrays.number("reg", reg)
        if not 0 < weight < np.inf:
            raise ValueError(f"reg is {weight}, but it must be positive and finite")
        return Limits(weight, iterations, threshold, _engine.start("warmstart", start, weight), verbose)

    def solve(self, costs: Costs, a: Array, targets: Sequence[Array], **rules: float | str | None) -> list[Result]:
        # POT's users ask for zero to get all of the iterations.
        tol = max(self.threshold, _LAST_DIGIT)
        most = None if self.iterations in (None, np.inf) else int(self.iterations or 0)
        settings = {"max_iter": most, "warm_start": self.start, **rules}
        results = _engine.solve(costs, a, targets, self.reg, tol, verbose=self.verbose, **settings)
        for result in results:
            if result.blocking:
                raise InfeasibleError(result._fault())
            if result.reason == "iteration-limit":
                prefer_pot("a plan after a few iterations is POT's own")
        return results


class Scaled:
    """A regularised result with its scalings."""

    def __init__(self, result: Result, log_u: Array, log_v: Array) -> None:
        self.result = result
        self.log_u = log_u
        self.log_v = log_v

    @staticmethod
    def of(result: Result, reference: float) -> "Scaled":
        """For the reference measure that has this value on every arc."""
        assert result.epsilon is not None
        f, g = result.potentials
        # A node that carries nothing has an infinite potential of either sign.
        log_u, log_v = (np.where(np.isinf(side), -np.inf, side / result.epsilon) for side in (f, -g))
        return Scaled(result, log_u + np.log(result.mass / reference), log_v)

    @cached_property
    def plan(self) -> Array:
        return self.result.plans.dense(0)

    def regularised_cost(self, reg: float) -> float:
        """`<M, P> + reg * sum P log(P / c)`, which needs only the marginals of the plan."""
        sent, taken = self.result.throughput
        return reg * (_engine.weighted(sent, self.log_u) + _engine.weighted(taken, self.log_v))


def balanced(costs: Costs, a: Array, b: Array, limits: Limits) -> list[Scaled]:
    """A result for `b`, or for each of its columns, with a reference measure of ones."""
    targets = [_engine.balanced(a, column) for column in _engine.columns(b)]
    outcomes = []
    for result, target in zip(limits.solve(costs, a, targets), targets, strict=True):
        if result.reason == "iteration-limit" and result.epsilon != limits.reg:
            # A run cut short while annealing has the plan of a larger `reg`. The plain iteration keeps to this one.
            (result,) = limits.solve(costs, a, [target], method="paper")
        scaled = Scaled.of(result, 1.0)
        outcomes.append(Scaled(result, *_engine.centred(scaled.log_u, scaled.log_v, a, target)))
    return outcomes


def warn_if_stopped(outcomes: Sequence[Scaled]) -> None:
    if stopped := [outcome.result for outcome in outcomes if not outcome.result]:
        advice = "Raise `numItermax`" if stopped[0].reason == "iteration-limit" else "Raise `stopThr` or `reg`"
        warn(f"Sinkhorn did not converge: it {stopped[0]._fault()}, at reg={stopped[0].epsilon:g}. {advice}.")


def scalings(outcomes: Sequence[Scaled], b: Array) -> tuple[Array, Array]:
    """`log_u` and `log_v`, as columns if `b` is."""
    if b.ndim == 1:
        return outcomes[0].log_u, outcomes[0].log_v
    return np.column_stack([each.log_u for each in outcomes]), np.column_stack([each.log_v for each in outcomes])
