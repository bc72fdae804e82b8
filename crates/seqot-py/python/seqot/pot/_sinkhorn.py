"""The regularised solvers with fixed masses."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._costs import Array
from . import _arrays, _engine, _entropic
from ._arrays import Backend, Given
from ._entropic import Limits, Scaled
from ._refusals import choice, refuse

_LOGS = {
    "sinkhorn": ("err", "niter", "u", "v"),
    "sinkhorn_log": ("err", "niter", "log_u", "log_v", "u", "v"),
    "sinkhorn_stabilized": ("err", "n_iter", "logu", "logv", "alpha", "beta", "warmstart"),
    "sinkhorn_epsilon_scaling": ("err", "niter", "alpha", "beta", "warmstart"),
    "greenkhorn": ("n_iter", "u", "v"),
}
"""POT's methods all seek one optimum, so here they differ only in the keys of their logs."""


class _Unasked(int):
    """`False` as a default, which can be told from a caller's `False`."""

    def __repr__(self) -> str:
        return "False"


_UNASKED: Any = _Unasked()


class _Answer(NamedTuple):
    backend: Backend
    b: Array
    reg: float
    method: str
    outcomes: Sequence[Scaled]

    def costs(self) -> Given:
        values = [outcome.result.cost for outcome in self.outcomes]
        return self.backend.scalar(values[0]) if self.b.ndim == 1 else self.backend.array(np.array(values))

    def log(self) -> dict[str, Any]:
        log_u, log_v = _entropic.scalings(self.outcomes, self.b)
        # At a small `reg` only the logarithms are within range.
        with np.errstate(over="ignore"):
            u, v = (self.backend.array(np.exp(side)) for side in (log_u, log_v))
        alpha, beta = (self.backend.array(self.reg * side) for side in (log_u, log_v))
        fields = {"u": u, "v": v, "alpha": alpha, "beta": beta, "warmstart": (alpha, beta)}
        fields["log_u"] = fields["logu"] = self.backend.array(log_u)
        fields["log_v"] = fields["logv"] = self.backend.array(log_v)
        fields["niter"] = fields["n_iter"] = max(outcome.result.iterations for outcome in self.outcomes)
        fields["err"] = [self.backend.scalar(max(outcome.result.residual for outcome in self.outcomes))]
        return {key: fields[key] for key in _LOGS[self.method]}


def _solve(a: Given, b: Given, M: Given, method: str, limits: Limits, warn: bool, further: dict[str, Any]) -> _Answer:
    refuse(**dict.fromkeys(further, True))
    method = choice("method", method, _LOGS)
    if "warmstart" in _LOGS[method] and limits.start:
        # These methods start from what their logs give, which is in the units of the cost already.
        limits = limits._replace(start=[side / limits.reg for side in limits.start])
    backend = Backend(a=a, b=b, M=M)
    backend.promote()
    backend.prefer_accelerator()
    _arrays.refuse_gradients("seqot.torch.loss has that of the regularised objective", a=a, b=b, M=M)
    costs = _engine.matrix(M)
    supply = _engine.masses("a", a, costs.shape[0])
    demand = _engine.masses("b", b, costs.shape[1], may_be_columns=True)
    outcomes = _entropic.balanced(costs, supply, demand, limits)
    if warn or warn is _UNASKED:
        _entropic.warn_if_stopped(outcomes)
    return _Answer(backend, demand, limits.reg, method, outcomes)


def sinkhorn(
    a: Given,
    b: Given,
    M: Given,
    reg: float,
    method: str = "sinkhorn",
    numItermax: int = 1000,
    stopThr: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Given = None,
    **kwargs: object,
) -> Given:
    """As `ot.sinkhorn`: the plan that minimises `<M, P> + reg * sum P log P`, or for columns in `b` each `<M, P>`.

    `stopThr` bounds the 1-norm of the marginal errors, as a share of the mass. With `log`, also the dictionary that
    POT's `method` gives.
    """
    answer = _solve(a, b, M, method, Limits.of(reg, numItermax, stopThr, warmstart, verbose=verbose), warn, kwargs)
    result = answer.backend.array(answer.outcomes[0].plan) if answer.b.ndim == 1 else answer.costs()
    return (result, answer.log()) if log else result


def sinkhorn2(
    a: Given,
    b: Given,
    M: Given,
    reg: float,
    method: str = "sinkhorn",
    numItermax: int = 1000,
    stopThr: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
    warn: bool = _UNASKED,
    warmstart: Given = None,
    **kwargs: object,
) -> Given:
    """As `ot.sinkhorn2`: the `<M, P>` of `sinkhorn`, without the entropy.

    Unlike POT's, it warns of a run that stops early unless `warn=False` is passed.
    """
    choice("method", method, ("sinkhorn", "sinkhorn_log", "sinkhorn_stabilized"))
    answer = _solve(a, b, M, method, Limits.of(reg, numItermax, stopThr, warmstart, verbose=verbose), warn, kwargs)
    return (answer.costs(), answer.log()) if log else answer.costs()
