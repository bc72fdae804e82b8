"""The regularised solvers with soft ends."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._costs import Array, Reals
from . import _arrays, _engine, _entropic
from ._arrays import Backend, Given
from ._entropic import Limits, Scaled
from ._refusals import UnsupportedError, choice, refuse, warn

_METHODS = ("sinkhorn", "sinkhorn_stabilized", "sinkhorn_translation_invariant", "sinkhorn_reg_scaling")
"""They all seek one optimum."""

Weights = tuple[float, float]
"""On the two marginals' divergences from the masses. An infinite one fixes its marginal."""


def weights(name: str, given: Given) -> Weights:
    parts = given if isinstance(given, list | tuple) else _arrays.constant(name, given).reshape(-1).tolist()
    values = [_arrays.number(name, part) for part in parts]
    if len(values) not in (1, 2):
        raise ValueError(f"{name} has {len(values)} values, but it must have 1 or 2")
    if not all(value > 0 for value in values):
        raise UnsupportedError(f"seqot.pot cannot honour {name}={given!r}; it takes positive weights")
    return values[0], values[-1]


def reference(given: Given, shape: tuple[int, ...]) -> Array:
    measure = _arrays.constant("c", given)
    if measure.shape != shape:
        raise ValueError(f"c has shape {measure.shape}, but M has {shape}")
    if (faults := np.argwhere(~(np.isfinite(measure) & (measure >= 0)))).size:
        place = faults[0].tolist()
        raise ValueError(f"c{place} is {measure[*place]}, but it must be finite and not negative")
    return measure


class Unbalanced:
    """The minimum of `<M, P> + reg KL(P | c) + w[0] KL(P 1 | a) + w[1] KL(P' 1 | b)`."""

    def __init__(
        self, costs: Reals, a: Array, b: Array, c: Array | float | None, soft: Weights, limits: Limits
    ) -> None:
        """Without `c`, the reference measure is the product of the masses."""
        self._costs = costs
        self._ends = list(zip((a, b), soft, strict=True))
        self._reg = limits.reg
        # seqot's reference measure is the total supply on every arc. Any other is a change of the costs.
        total = a.sum()
        # The solver refuses bad masses by name, so their logarithms need no warning.
        with np.errstate(divide="ignore", invalid="ignore"):
            shifted = np.subtract(costs, limits.reg * np.log((b if c is None else c) / total), dtype=float)
            if c is None:
                shifted -= limits.reg * np.log(a)[:, None]
        of_supply, of_demand = (weight if weight < np.inf else None for weight in soft)
        target = b if of_supply or of_demand else _engine.balanced(a, b)
        (result,) = limits.solve(shifted, a, [target], soft_supply=of_supply, soft_demand=of_demand)
        self.scaled = Scaled.of(result, total)

    @cached_property
    def cost(self) -> float:
        return _engine.weighted(self.scaled.plan, np.asarray(self._costs, float))

    def total(self, *, with_masses: bool = False) -> float:
        """The objective. POT mostly takes `KL(p | q)` as `sum p log(p / q)` here, without the masses' `q - p`."""
        marginals = self.scaled.result.throughput
        moved = marginals[0].sum()
        total = self.scaled.regularised_cost(self._reg) - (self._reg * moved if with_masses else 0.0)
        for marginal, (masses, weight) in zip(marginals, self._ends, strict=True):
            if weight < np.inf:
                live = marginal > 0
                total += weight * np.dot(marginal[live], np.log(marginal[live] / masses[live]))
                total += weight * (masses.sum() - moved) if with_masses else 0.0
        return float(total)


class _Answer(NamedTuple):
    backend: Backend
    b: Array
    outcomes: list[Unbalanced]

    def costs(self) -> Given:
        values = [outcome.cost for outcome in self.outcomes]
        return self.backend.scalar(values[0]) if self.b.ndim == 1 else self.backend.array(np.array(values))

    def log(self) -> dict[str, Any]:
        scaled = [outcome.scaled for outcome in self.outcomes]
        log_u, log_v = map(self.backend.array, _entropic.scalings(scaled, self.b))
        record = {"err": [self.backend.scalar(max(each.result.residual for each in scaled))]}
        record.update(logu=log_u, logv=log_v)
        if self.b.ndim == 1:
            record.update(cost=self.costs(), total_cost=self.backend.scalar(self.outcomes[0].total()))
        return record


def _solve(a: Given, b: Given, M: Given, reg_m: Given, reg_type: str, c: Given, limits: Limits) -> _Answer:
    is_entropy = choice("reg_type", reg_type, ("kl", "entropy")) == "entropy"
    soft = weights("reg_m", reg_m)
    backend = Backend(a=a, b=b, M=M)
    backend.promote()
    backend.prefer_accelerator()
    _arrays.refuse_gradients("seqot.torch.loss has that of the objective with soft ends", a=a, b=b, M=M)
    costs = _engine.matrix(M)
    supply = _engine.masses("a", a, costs.shape[0])
    demand = _engine.masses("b", b, costs.shape[1], may_be_columns=True)
    has_columns = demand.ndim == 2
    refuse(c=has_columns and c is not None)
    measure = 1.0 if is_entropy or has_columns else None if c is None else reference(c, costs.shape)
    outcomes = [Unbalanced(costs, supply, column, measure, soft, limits) for column in _engine.columns(demand)]
    if is_entropy:
        warn("If reg_type = entropy, then the matrix c is overwritten by the one matrix.")
    elif has_columns:
        warn("Reg_type not implemented yet for histograms as columns. As in POT, they use entropy.")
    _entropic.warn_if_stopped([outcome.scaled for outcome in outcomes])
    return _Answer(backend, demand, outcomes)


def sinkhorn_unbalanced(
    a: Given,
    b: Given,
    M: Given,
    reg: float,
    reg_m: Given,
    method: str = "sinkhorn",
    reg_type: str = "kl",
    c: Given = None,
    warmstart: Given = None,
    numItermax: int = 1000,
    stopThr: float = 1e-6,
    verbose: bool = False,
    log: bool = False,
    **kwargs: object,
) -> Given:
    """As `ot.sinkhorn_unbalanced`: the plan with soft ends, or for columns in `b` each `<M, P>`.

    It minimises `<M, P> + reg KL(P | c) + reg_m[0] KL(P 1 | a) + reg_m[1] KL(P' 1 | b)`. By default `c` is the product
    of `a` and `b`, and with `reg_type="entropy"` it is ones.
    """
    refuse(**dict.fromkeys(kwargs, True))
    choice("method", method, _METHODS)
    answer = _solve(a, b, M, reg_m, reg_type, c, Limits.of(reg, numItermax, stopThr, warmstart, verbose=verbose))
    result = answer.backend.array(answer.outcomes[0].scaled.plan) if answer.b.ndim == 1 else answer.costs()
    return (result, answer.log()) if log else result


def sinkhorn_unbalanced2(
    a: Given,
    b: Given,
    M: Given,
    reg: float,
    reg_m: Given,
    method: str = "sinkhorn",
    reg_type: str = "kl",
    c: Given = None,
    warmstart: Given = None,
    returnCost: str = "linear",
    numItermax: int = 1000,
    stopThr: float = 1e-6,
    verbose: bool = False,
    log: bool = False,
    **kwargs: object,
) -> Given:
    """As `ot.sinkhorn_unbalanced2`: the `<M, P>` of `sinkhorn_unbalanced`, or with `returnCost="total"` POT's total."""
    is_total = choice("returnCost", returnCost, ("linear", "total")) == "total"
    refuse(returnCost=is_total and np.ndim(b) == 2, **dict.fromkeys(kwargs, True))
    choice("method", method, _METHODS)
    answer = _solve(a, b, M, reg_m, reg_type, c, Limits.of(reg, numItermax, stopThr, warmstart, verbose=verbose))
    result = answer.backend.scalar(answer.outcomes[0].total()) if is_total else answer.costs()
    return (result, answer.log()) if log else result
