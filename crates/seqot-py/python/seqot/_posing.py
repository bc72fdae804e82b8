"""From what the caller gave to native problems."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, Self, TypeAlias

import numpy as np

from . import _costs, _native
from ._costs import Beside, Costs
from ._labels import Axis
from ._matching import Matched, Matcher, Naming
from ._problem import FLAGS, Masses, Network, is_bare


@dataclass(slots=True)
class PosedNetwork:
    """A problem, and what its result keeps of the input."""

    problem: _native.Problem
    costs: Costs
    legs: list[Costs]
    rules: dict[str, Any]
    masses: tuple[Masses, Masses]
    limits: Mapping[str, Masses] | None = None
    naming: Naming | None = None

    @classmethod
    def on(cls, network: Network, given: Matched) -> Self:
        return cls(network.problem(*given.masses, given.limits), network.costs, network.legs, network.rules, *given)


@dataclass(slots=True)
class PosedMatrix:
    """The same for one plain matrix. It makes no object before it must, as those add up among many small problems."""

    problem: _native.Problem
    costs: Costs
    rules: dict[str, Any]
    limits = None
    naming = None

    @property
    def legs(self) -> list[Costs]:
        return [self.costs]

    @property
    def masses(self) -> tuple[Masses, Masses]:
        return self.problem.given_masses()


Posed: TypeAlias = PosedNetwork | PosedMatrix


def pairs(
    costs: Costs,
    pairs_for: Callable[[list[Axis], list[str]], list[tuple[Any, Any]]],
    rules: dict[str, Any],
    doubts: list[str],
) -> list[Posed]:
    """A problem for each pair of masses. `doubts` gathers what the caller should be warned of."""
    matcher = Matcher(costs, rules, doubts)
    network = Network(matcher.costs, matcher.rules)
    masses = pairs_for(matcher.layers, doubts)
    posed: list[Posed] = []
    for number, pair in enumerate(masses):
        try:
            posed.append(PosedNetwork.on(network, matcher.problem(*pair)))
        except ValueError as error:
            refusal = ValueError(f"pair {number}: {error}") if len(masses) > 1 else error
            if any(layer.labels for layer in matcher.layers):
                refusal.add_note("Labels were matched, so positions count in the order of each layer.")
            for doubt in dict.fromkeys(doubts):
                refusal.add_note(doubt)
            raise refusal from None
    return posed


def _own(costs: Costs, numbers: Iterator[int]) -> Costs:
    """Plain arrays as they will be read, in lists that the caller cannot change. `numbers` counts the legs."""
    if type(costs) is np.ndarray:
        return _costs.reals(f"cost {next(numbers)}", costs, 2)
    if type(costs) is Beside:
        return Beside(tuple(_own(part, numbers) for part in costs.parts))
    return [_own(part, numbers) for part in costs]


def one(costs: Costs, a: Masses, b: Masses, rules: dict[str, Any], doubts: list[str]) -> Posed:
    """One problem. Plain arrays skip the matching of labels, which would take longer than a small solve."""
    if (not rules or rules.keys() <= FLAGS) and (problem := _native.Problem.of_matrix(costs, a, b, **rules)):
        return PosedMatrix(problem, costs, rules)
    if not is_bare(costs, a, b, rules):
        return pairs(costs, lambda *_: [(a, b)], rules, doubts)[0]
    own = _own(costs, count())
    supply = None if a is None else _costs.own_vector("a", a)
    demand = None if b is None else _costs.own_vector("b", b)
    if problem := _native.Problem.of_matrix(own, supply, demand, **rules):
        return PosedMatrix(problem, own, rules)
    return PosedNetwork.on(Network(own, rules), Matched((supply, demand), {}, None))
