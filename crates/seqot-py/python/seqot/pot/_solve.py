"""POT's general solvers, for a matrix of costs and for samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _costs, _native
from .._costs import Array, Costs, Distances
from . import _arrays, _engine, _entropic, _exact, _result, _unbalanced
from ._arrays import Backend, Given
from ._entropic import Limits
from ._refusals import choice, prefer_pot, refuse

_METRICS = ("sqeuclidean", "euclidean", "cityblock", "cosine")
_DEFAULT_TOLERANCE = 1e-9
"""That of POT's `sinkhorn`."""


@dataclass
class _Transport:
    """One problem, as it was given and as seqot reads it."""

    given: Sequence[Given]
    """The two masses, and then one matrix or two sets of points."""
    costs: Costs
    backend: Backend

    def __post_init__(self) -> None:
        costs = self.costs
        rows, columns = (len(costs.x), len(costs.y)) if isinstance(costs, Distances) else costs.shape
        self.a = _engine.masses("a", self.given[0], rows)
        self.b = _engine.masses("b", self.given[1], columns)

    def refuse_gradients(self, instead: str) -> None:
        names = ("a", "b", "M") if len(self.given) == 3 else ("a", "b", "X_a", "X_b")
        _arrays.refuse_gradients(instead, **dict(zip(names, self.given, strict=True)))


@dataclass
class _Options:
    """Those that `solve` and `solve_sample` share."""

    reg: Given
    c: Given
    reg_type: str
    unbalanced: Given
    unbalanced_type: str
    n_threads: int
    max_iter: int | None
    potentials_init: Given
    tol: float | None
    verbose: bool
    grad: str

    @property
    def is_exact(self) -> bool:
        return self.reg is None or _arrays.number("reg", self.reg) == 0

    def solve(self, transport: _Transport) -> Given:
        choice("grad", self.grad, ("autodiff", "envelope", "last_step", "detach"))
        if self.is_exact:
            refuse(unbalanced=self.unbalanced is not None, c=self.c is not None)
            return self._exact(transport)
        refuse(n_threads=self.n_threads != 1)
        is_entropy = choice("reg_type", self.reg_type, ("kl", "entropy")) == "entropy"
        refuse(c=self.c is not None and (is_entropy or self.unbalanced is None))
        transport.backend.promote()
        transport.backend.prefer_accelerator()
        tol = _DEFAULT_TOLERANCE if self.tol is None else self.tol
        limits = Limits.of(self.reg, self.max_iter, tol, self.potentials_init, verbose=self.verbose)
        solve = self._balanced if self.unbalanced is None else self._soft
        return solve(transport, limits, is_entropy)

    def _exact(self, transport: _Transport) -> Given:
        backend = transport.backend
        if transport.given[0] is None:
            backend.keep_fractions()
        (outcome,) = _exact.solve(
            transport.costs, transport.a, transport.b, self.max_iter, self.potentials_init, verbose=self.verbose
        )
        _exact.warn_of_options(backend, self.n_threads)
        a, b, *costs = transport.given
        value = outcome.value(backend, a, b, costs)
        return _result.result(
            value=value,
            value_linear=value,
            plan=backend.array(outcome.plan),
            potentials=tuple(map(backend.array, outcome.duals())),
            status=outcome.warning or "Converged",
        )

    def _balanced(self, transport: _Transport, limits: Limits, is_entropy: bool) -> Given:
        if self.grad not in ("envelope", "detach"):
            transport.refuse_gradients(f"it cannot honour grad={self.grad!r}, but 'envelope' gives that of the value")
        differentiated = transport.given if self.grad == "envelope" else []
        if not is_entropy and any(map(_arrays.needs_gradient, differentiated[:2])):
            prefer_pot("POT's gradient in the masses leaves out the reference measure")
        (scaled,) = _entropic.balanced(transport.costs, transport.a, transport.b, limits)
        _entropic.warn_if_stopped([scaled])
        # The scalings of the plan against its reference measure, which are zero where there is no mass.
        duals: list[Array] = []
        for masses, log_scaling in ((transport.a, scaled.log_u), (transport.b, scaled.log_v)):
            live = masses > 0
            duals.append(np.zeros_like(masses))
            duals[-1][live] = limits.reg * (log_scaling[live] - (0.0 if is_entropy else np.log(masses[live])))
        value = sum(float(np.dot(*pair)) for pair in zip(scaled.result.throughput, duals, strict=True))

        def slope(number: int) -> Array:
            if number < 2:
                return duals[number] - float(duals[number].mean())
            return scaled.plan if len(differentiated) == 3 else np.asarray(scaled.result.grad_points()[number - 2])

        backend = transport.backend
        return _regularised(backend, backend.differentiable(value, differentiated, slope), scaled.result.cost, scaled)

    def _soft(self, transport: _Transport, limits: Limits, is_entropy: bool) -> Given:
        choice("unbalanced_type", self.unbalanced_type, ("kl",))
        if self.grad != "detach":
            transport.refuse_gradients("seqot.torch.loss has that of the objective with soft ends")
        soft = _unbalanced.weights("unbalanced", self.unbalanced)
        costs = transport.costs
        if isinstance(costs, Distances):
            costs = _native.Cost.between(costs.x, costs.y, costs.metric, costs.rate).to_dense()
        measure = 1.0 if is_entropy else None if self.c is None else _unbalanced.reference(self.c, costs.shape)
        outcome = _unbalanced.Unbalanced(costs, transport.a, transport.b, measure, soft, limits)
        _entropic.warn_if_stopped([outcome.scaled])
        value = transport.backend.scalar(outcome.total(with_masses=is_entropy))
        return _regularised(transport.backend, value, outcome.cost, outcome.scaled)


def _regularised(backend: Backend, value: Given, cost: float, scaled: _entropic.Scaled) -> Given:
    return _result.result(
        value=value,
        value_linear=backend.scalar(cost),
        plan=backend.array(scaled.plan),
        potentials=(backend.array(scaled.log_u), backend.array(scaled.log_v)),
    )


def solve(
    M: Given,
    a: Given = None,
    b: Given = None,
    reg: float | None = None,
    c: Given = None,
    reg_type: str = "KL",
    unbalanced: Given = None,
    unbalanced_type: str = "KL",
    method: str | None = None,
    n_threads: int = 1,
    max_iter: int | None = None,
    plan_init: Given = None,
    potentials_init: Given = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
) -> Given:
    """As `ot.solve`: exact, or with `reg` regularised by KL or entropy, and then perhaps `unbalanced` by KL.

    The result has POT's `value`, `value_linear`, `plan`, `potentials` and `marginals`. For tensors the value is
    differentiable if it is exact, or balanced with `grad="envelope"`.
    """
    options = _Options(
        reg, c, reg_type, unbalanced, unbalanced_type, n_threads, max_iter, potentials_init, tol, verbose, grad
    )
    is_sinkhorn = method in ("sinkhorn", "sinkhorn_log") and not options.is_exact
    refuse(method=method is not None and not is_sinkhorn, plan_init=plan_init is not None)
    backend = Backend(a=a, b=b, M=M)
    return options.solve(_Transport([a, b, M], _engine.matrix(M, may_be_sparse=options.is_exact), backend))


def _between(x: Given, y: Given, a: Given, b: Given, metric: str) -> _Transport:
    backend = Backend(a=a, b=b, X_a=x, X_b=y)
    if a is None and b is None:
        backend.promote()
    clouds = [_costs.reals(name, _arrays.to_numpy(name, given), 2) for name, given in (("X_a", x), ("X_b", y))]
    return _Transport([a, b, x, y], Distances(clouds[0], clouds[1], metric), backend)


def solve_sample(
    X_a: Given,
    X_b: Given,
    a: Given = None,
    b: Given = None,
    metric: str = "sqeuclidean",
    reg: float | None = None,
    c: Given = None,
    reg_type: str = "KL",
    unbalanced: Given = None,
    unbalanced_type: str = "KL",
    lazy: bool = False,
    batch_size: int | None = None,
    method: str | None = None,
    n_threads: int = 1,
    max_iter: int | None = None,
    plan_init: Given = None,
    rank: int = 100,
    scaling: float = 0.95,
    potentials_init: Given = None,
    X_init: Given = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
    random_state: object = None,
    debias: bool | str = False,
    n_projections: int = 50,
    projections: Given = None,
    scaler: object = None,
) -> Given:
    """As `ot.solve_sample`: `solve` on the distances between samples, which are its rows.

    `metric` is sqeuclidean, euclidean, cityblock or cosine. With `debias=True` the values are less half of those from
    each sample to itself, and the `log` has the three results.
    """
    unset = {"method": method, "batch_size": batch_size, "plan_init": plan_init, "X_init": X_init}
    unset.update(random_state=random_state, projections=projections, scaler=scaler)
    refuse(lazy=lazy, **{name: given is not None for name, given in unset.items()})
    refuse(rank=rank != 100, scaling=scaling != 0.95, n_projections=n_projections != 50)
    refuse(debias=debias not in (False, True) or (debias and (c is not None or potentials_init is not None)))
    metric = choice("metric", metric, _METRICS)
    options = _Options(
        reg, c, reg_type, unbalanced, unbalanced_type, n_threads, max_iter, potentials_init, tol, verbose, grad
    )
    cross = options.solve(_between(X_a, X_b, a, b, metric))
    if not debias:
        return cross
    of_a = options.solve(_between(X_a, X_a, a, a, metric))
    of_b = options.solve(_between(X_b, X_b, b, b, metric))
    return _result.result(
        value=cross.value - 0.5 * (of_a.value + of_b.value),
        value_linear=cross.value_linear - 0.5 * (of_a.value_linear + of_b.value_linear),
        plan=cross.plan,
        potentials=cross.potentials,
        status=cross.status,
        log={"res_aa": of_a, "res_bb": of_b, "res_ab": cross},
    )
