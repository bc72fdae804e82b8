"""The calls that solve, and the solver for loops."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypedDict, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _batch, _costs, _labels, _native, _posing
from ._costs import Array, Costs
from ._labels import Axis, Labels, take
from ._posing import Posed
from ._problem import RULES, Masses
from ._result import InfeasibleWarning, InputWarning, Refused, Result, StoppedWarning
from ._summary import Summary

S = TypeVar("S", bound=Summary)


class Progress(NamedTuple):
    """The state of a run. `epsilon` is that of the current stage of annealing."""

    iterations: int
    passes: int
    residual: float
    epsilon: float | None
    gap: float | None
    seconds: float


class Options(TypedDict, total=False):
    """The further keywords of `solve`, which describes them."""

    gap: float | None
    method: str
    normalize: bool
    surplus: bool
    shortage: bool
    maximize: bool
    soft_supply: float | None
    soft_demand: float | None
    capacity: Mapping[int, ArrayLike] | None
    marginal: Mapping[int, ArrayLike] | None
    skips: Mapping[tuple[int, int], Costs] | None
    arc_bounds: Mapping[int, ArrayLike] | None
    max_iter: int | None
    time_limit: float | None
    memory: float | str | None
    threads: int | None
    backend: str
    warm_start: Result | Sequence[ArrayLike] | None
    progress: Callable[[Progress], object] | None


def solve(
    costs: Costs,
    a: Masses = None,
    b: Masses = None,
    *,
    epsilon: float | None = None,
    delta: float | None = None,
    tol: float = 1e-6,
    **options: Unpack[Options],
) -> Result:
    """Moves the masses `a` to the masses `b` through `costs`, at the least cost.

    With none of `epsilon`, `delta` and `gap`, the answer is the exact optimum. Layers count from 0.
    Frames and Series are matched by their labels. Input without labels, or with pandas' default index, goes by
    position. So does input whose labels do not match, with an `InputWarning`.

    Args:
        costs: One matrix, or a list with one for each leg. `inf`, a masked entry, or an entry missing from a SciPy
            sparse matrix forbids an arc. See also `points`, `grid`, `beside` and `identity`.
        a: What the first layer sends, or `{layer: masses}`. Uniform with total 1 by default.
        b: What the last layer takes, in the same way.
        epsilon: Finds the regularised optimum, with this weight on the entropy, in the units of the cost.
        delta: Finds feasible plans that provably cost at most this much more than the optimum.
        tol: With `epsilon`, the largest residual that counts as solved.
        gap: As `delta`, as a share of the optimum: 0.001 is 0.1%.
        method: auto, paper, simplex or min-plus.
        normalize: Scales `a` and `b` to total 1.
        surplus: Lets supply stay unused.
        shortage: Delivers as much of `b` as can be, and that at the least cost. The result has what is `unmet`.
        maximize: Takes the costs as profits. The result has an `upper_bound`.
        soft_supply: With `epsilon`, a weight on `KL(sent | a)` in place of fixing what is sent.
        soft_demand: The same for `b`.
        capacity: `{layer: limits}` on the flow through nodes.
        marginal: `{layer: masses}` that must pass through nodes.
        skips: `{(layer, other_layer): cost}` for more legs. Their plans come last. With `epsilon` they lead forward.
        arc_bounds: `{leg: [(row, column, lower, capacity)]}`: the least and the most that each arc carries.
        max_iter: Stops after this many iterations.
        time_limit: Stops after this many seconds.
        memory: What kernels may take, in bytes or as "200MB". Those that do not fit are recomputed.
        threads: One a core by default.
        backend: faer or reference.
        warm_start: An earlier `Result`, or potentials for each layer.
        progress: Called with a `Progress` at each iteration, perhaps from another thread. Returning `True` stops.

    Raises:
        ValueError: For bad input. A run that stops early or is infeasible warns instead.
        KeyboardInterrupt: On Ctrl-C. Its attribute `results` lists the last iterate, if that came in time.
    """
    call = _Call((epsilon, delta, tol), options)
    return call.run([_posing.one(costs, a, b, call.rules, call.doubts)])[0]


def solve_batch(
    costs: Costs,
    a: Iterable[Any] | None = None,
    b: Iterable[Any] | None = None,
    *,
    epsilon: float | None = None,
    delta: float | None = None,
    tol: float = 1e-6,
    **options: Unpack[Options],
) -> list[Result]:
    """As `solve`, for many pairs of masses over the same costs.

    `a` and `b` have one row for each problem. Either may instead be one vector or mapping for all, or `None`.
    The columns of a frame are nodes, and the rows of two frames are matched by their index.
    """
    call = _Call((epsilon, delta, tol), options)
    return call.run(_posing.pairs(costs, partial(_batch.pairs, a, b), call.rules, call.doubts))


def solve_many(
    costs: Iterable[Costs],
    a: Iterable[Masses] | None = None,
    b: Iterable[Masses] | None = None,
    *,
    epsilon: float | None = None,
    delta: float | None = None,
    tol: float = 1e-6,
    **options: Unpack[Options],
) -> list[Result]:
    """As `solve`, for separate problems, side by side on all cores.

    `costs`, `a` and `b` have one item for each problem, and the items may differ in shape. The options apply to all,
    and the time limit to the whole call. There is no `warm_start`.

    A problem that `solve` would refuse does not discard the others. It draws an `InputWarning`, and its result has
    the status "invalid", the `error`, and NaN as its cost.
    """
    if options.get("warm_start") is not None:
        raise ValueError("separate problems cannot share a warm_start")
    call = _Call((epsilon, delta, tol), options, separate=True)
    posed: list[Posed | Exception] = []
    doubts: list[str] = []
    for number, (cost, supply, demand) in enumerate(_batch.separate(costs, a, b)):
        try:
            posed.append(_posing.one(cost, supply, demand, call.rules, doubts))
        except (MemoryError, ValueError) as error:
            posed.append(error)
        if doubts:
            call.doubts += [f"problem {number}: {doubt}" for doubt in doubts]
            doubts.clear()
    return call.run(posed)


class Solver:
    """Solves one problem after another, each from where the last one ended.

    That saves time where only the masses differ, or the costs a little. Any other problem is solved too, and every
    answer is judged on the costs as they are at its call, so arrays may be changed in place between calls.

    A solver holds the kernels and the costs of its last problem until it is deleted. A copy or a pickle of it begins
    with none, and so does a call while another is running.
    """

    def __init__(self) -> None:
        self._reused = _native.Reused()

    def __reduce__(self) -> tuple[type["Solver"], tuple[()]]:
        return type(self), ()

    def solve(
        self,
        costs: Costs,
        a: Masses = None,
        b: Masses = None,
        *,
        epsilon: float | None = None,
        delta: float | None = None,
        tol: float = 1e-6,
        **options: Unpack[Options],
    ) -> Result:
        """As `seqot.solve`. A `warm_start` takes the place of the last solve."""
        call = _Call((epsilon, delta, tol), options)
        return call.run([_posing.one(costs, a, b, call.rules, call.doubts)], self._reused)[0]


def _warm_start(start: Result | Sequence[ArrayLike], layers: list[Labels | None]) -> object:
    """`start` in the order of `layers`. It cannot change the problem, so other labels draw no warning."""

    def matched(layer: int, values: Array, labels: Labels | None) -> Array:
        known = layers[layer] if layer < len(layers) else None
        return take(values, Axis("", len(known.values), known).match("", labels, [])) if known else values

    if not isinstance(start, Result):
        return [
            matched(layer, _costs.floats("warm_start", values, 1), _labels.of(values, 0)).tolist()
            for layer, values in enumerate(start)
        ]
    if not any(layers) or start._naming is None or start._naming.layers == layers:
        return start._feasible
    potentials, tolls = (
        [matched(layer, values, start._labels(layer)).tolist() for layer, values in enumerate(prices)]
        for prices in (start._feasible.potentials(), start._feasible.tolls())
    )
    return potentials, tolls, start.epsilon


class _Call:
    """The goal and the options of one call. Of `separate` problems, a bad one is a result and not an exception."""

    def __init__(
        self, goal: tuple[float | None, float | None, float], options: Options, *, separate: bool = False
    ) -> None:
        if unknown := options.keys() - Options.__optional_keys__:
            raise TypeError(f"there is no option {min(unknown)!r}; help(seqot.solve) lists them")
        self._goal = goal
        self._separate = separate
        self._settings: dict[str, Any] = dict(options)
        self.rules = {name: self._settings.pop(name) for name in options if name in RULES}
        self._progress = self._settings.pop("progress", None)
        self.doubts: list[str] = []

    def _report(self, *state: Any) -> bool:  # noqa: ANN401
        stop = self._progress(Progress(*state))
        return stop is True or stop is np.True_

    def run(self, posed: Sequence[Posed | Exception], reused: _native.Reused | None = None) -> list[Result]:
        for doubt in dict.fromkeys(self.doubts):
            warnings.warn(doubt, InputWarning, stacklevel=3)
        valid = [each for each in posed if not isinstance(each, Exception)]
        if (start := self._settings.get("warm_start")) is not None:
            naming = valid[0].naming if valid else None
            self._settings["warm_start"] = _warm_start(start, naming.layers if naming else [])
        return self.run_native([each.problem for each in valid], partial(self._results, posed), reused)

    def _solve(
        self, problems: list[_native.Problem], reused: _native.Reused | None = None
    ) -> tuple[list[_native.Solution | Exception], BaseException | None, str]:
        """The outcomes, the exception that stopped the run if one did, and the name of the backend."""
        solver = _native.Solver(*self._goal, **self._settings)
        return *solver.run(problems, None if self._progress is None else self._report, reused), solver.backend

    def outcomes(self, problems: list[_native.Problem]) -> list[_native.Solution | Exception]:
        """Solves `problems`, for a caller that makes its own results and warnings."""
        outcomes, raised, _ = self._solve(problems)
        if raised is not None:
            raise raised
        return outcomes

    def run_native(
        self,
        problems: list[_native.Problem],
        results_of: Callable[[Iterator[_native.Solution | Exception], str], list[S]],
        reused: _native.Reused | None = None,
    ) -> list[S]:
        """Solves `problems`. `results_of` is given their outcomes and the name of the backend."""
        outcomes, raised, backend = self._solve(problems, reused)
        # An interrupted run that is slow to stop has no outcomes.
        results = results_of(iter(outcomes), backend) if len(outcomes) == len(problems) else []
        if raised is not None:
            vars(raised)["results"] = results
            raise raised
        if not all(results):
            self._warn(results)
        return results

    def _results(
        self, posed: Sequence[Posed | Exception], outcomes: Iterator[_native.Solution | Exception], backend: str
    ) -> list[Result]:
        results: list[Result] = []
        for each in posed:
            if isinstance(each, Exception):
                results.append(Refused(each, backend))
            elif not isinstance(outcome := next(outcomes), Exception):
                results.append(Result(outcome, each, backend))
            elif self._separate:
                results.append(Refused(outcome, backend))
            else:
                raise outcome
        return results

    def _warn(self, results: Sequence[Summary]) -> None:
        kind = "problem" if self._separate else "pair"
        categories = {"stopped": StoppedWarning, "infeasible": InfeasibleWarning, "invalid": InputWarning}
        for status, category in categories.items():
            if numbers := [number for number, result in enumerate(results) if result.status == status]:
                among = f"{len(numbers)} of {len(results)} {kind}s; in {kind} {numbers[0]}: "
                fault = results[numbers[0]]._fault()
                warnings.warn(among + fault if len(results) > 1 else fault, category, stacklevel=5)
