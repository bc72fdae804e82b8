"""The two calls, and the solver for loops."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _batch, _costs, _labels, _native
from ._costs import Array, Costs
from ._labels import Axis, Labels, take
from ._matching import Matcher
from ._problem import RULES, Masses, Network
from ._result import InfeasibleWarning, InputWarning, Result, StoppedWarning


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
            sparse matrix forbids an arc. See also `points`, `beside` and `identity`.
        a: What the first layer sends, or `{layer: masses}`. Uniform with total 1 by default.
        b: What the last layer takes, in the same way.
        epsilon: Finds the regularised optimum, with this weight on the entropy, in the units of the cost.
        delta: Finds feasible plans that provably cost at most this much more than the optimum.
        tol: With `epsilon`, the largest residual that counts as solved.
        gap: As `delta`, as a share of the optimum: 0.001 is 0.1%.
        method: auto, paper, simplex or min-plus.
        normalize: Scales `a` and `b` to total 1.
        surplus: Lets supply stay unused.
        soft_supply: With `epsilon`, a weight on `KL(sent | a)` in place of fixing what is sent.
        soft_demand: The same for `b`.
        capacity: `{layer: limits}` on the flow through nodes.
        marginal: `{layer: masses}` that must pass through nodes.
        skips: `{(layer, later_layer): cost}` for more legs. Their plans come last.
        arc_bounds: `{leg: [(row, column, lower, capacity)]}`, without `epsilon` only.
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
    return _run(costs, lambda *_: [(a, b)], (epsilon, delta, tol), dict(options))[0]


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
    return _run(costs, partial(_batch.pairs, a, b), (epsilon, delta, tol), dict(options))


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
        return _run(costs, lambda *_: [(a, b)], (epsilon, delta, tol), dict(options), self._reused)[0]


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


def _run(
    costs: Costs,
    pairs_for: Callable[[list[Axis], list[str]], list[tuple[Any, Any]]],
    goal: tuple[float | None, float | None, float],
    options: dict[str, Any],
    reused: _native.Reused | None = None,
) -> list[Result]:
    if unknown := options.keys() - Options.__optional_keys__:
        raise TypeError(f"there is no option {min(unknown)!r}; help(seqot.solve) lists them")
    rules = {name: options.pop(name) for name in RULES if name in options}
    progress, start = options.pop("progress", None), options.pop("warm_start", None)
    doubts: list[str] = []
    matcher = Matcher(costs, rules, doubts)
    network = Network(matcher.costs, matcher.rules)
    pairs = pairs_for(matcher.layers, doubts)
    given, problems = [], []
    for number, pair in enumerate(pairs):
        try:
            given.append(matcher.problem(*pair))
            problems.append(network.problem(*given[-1].masses, given[-1].limits))
        except ValueError as error:
            refusal = ValueError(f"pair {number}: {error}") if len(pairs) > 1 else error
            if any(layer.labels for layer in matcher.layers):
                refusal.add_note("Labels were matched, so positions count in the order of each layer.")
            for doubt in dict.fromkeys(doubts):
                refusal.add_note(doubt)
            raise refusal from None
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, InputWarning, stacklevel=3)
    if start is not None:
        naming = given[0].naming if given else None
        options["warm_start"] = _warm_start(start, naming.layers if naming else [])
    solver = _native.Solver(*goal, **options)

    def callback(*state: Any) -> bool:  # noqa: ANN401
        stop = progress(Progress(*state))
        return stop is True or stop is np.True_

    solutions, raised = solver.run(problems, None if progress is None else callback, reused)
    results = [
        Result(solution, network, each, solver.backend) for solution, each in zip(solutions, given, strict=False)
    ]
    if raised is not None:
        vars(raised)["results"] = results
        raise raised
    for status, category in (("stopped", StoppedWarning), ("infeasible", InfeasibleWarning)):
        if numbers := [number for number, result in enumerate(results) if result.status == status]:
            first = results[numbers[0]]
            fault = first._fault() if first.blocking else f"stopped ({first.reason}) at residual {first.residual:.1e}"
            among = f"{len(numbers)} of {len(results)} pairs; in pair {numbers[0]}: " if len(results) > 1 else ""
            warnings.warn(among + fault, category, stacklevel=3)
    return results
