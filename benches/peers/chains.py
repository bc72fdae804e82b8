"""The instances, and checks of an answer that use nothing of any solver's."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass
class Chain:
    costs: list[Array]
    supply: Array
    demand: Array
    beside: list[int] | None = None
    """How many legs stand side by side from each layer to the next; one by default."""

    def stages(self) -> list[list[Array]]:
        costs = iter(self.costs)
        return [list(islice(costs, count)) for count in self.beside or [1] * len(self.costs)]

    def placed(self) -> Iterator[tuple[int, int, Array]]:
        """Each leg with the numbers of its first tail and its first head, counted across all layers."""
        tail, head = 0, self.supply.size
        for cost in self.costs:
            yield tail, head, cost
            tail, head = tail + cost.shape[0], head + cost.shape[1]

    def net_supply(self) -> Array:
        middle = sum(cost.shape[0] for cost in self.costs) - self.supply.size
        return np.concatenate([self.supply, np.zeros(middle), -self.demand])

    def residual(self, plans: list[Array]) -> float:
        """The imbalance summed over all nodes."""
        excess = self.net_supply()
        for (tail, head, _), plan in zip(self.placed(), plans, strict=True):
            excess[tail : tail + plan.shape[0]] -= plan.sum(axis=1, dtype=float)
            excess[head : head + plan.shape[1]] += plan.sum(axis=0, dtype=float)
        return float(np.abs(excess).sum())


def _with_random_masses(rng: np.random.Generator, costs: list[Array]) -> Chain:
    supply, demand = (rng.random(int(nodes)) + 0.1 for nodes in (costs[0].shape[0], costs[-1].shape[1]))
    return Chain(costs, supply / supply.sum(), demand / demand.sum())


def clouds(legs: int, nodes: int, dimensions: int) -> Chain:
    """Squared distances between unit cubes of points that drift by 0.3 in all; the largest is 1."""
    rng = np.random.default_rng(0)
    layers = rng.random((legs + 1, nodes, dimensions)) + np.linspace(0, 0.3, legs + 1)[:, None, None]
    costs = [(x * x).sum(axis=1)[:, None] + (y * y).sum(axis=1) - 2 * x @ y.T for x, y in pairwise(layers)]
    largest = max(cost.max() for cost in costs)
    return _with_random_masses(rng, [cost.clip(min=0) / largest for cost in costs])


def independent(sizes: list[int]) -> Chain:
    """Costs uniform in [0, 1)."""
    rng = np.random.default_rng(0)
    return _with_random_masses(rng, [rng.random(shape) for shape in pairwise(sizes)])


def _integer(stages: list[list[tuple[int, int]]]) -> Chain:
    """Integer costs up to a million and uniform masses, as in arXiv 2408.08550."""
    rng = np.random.default_rng(0)
    costs = [np.floor(rng.random(shape) * 1_000_001) for stage in stages for shape in stage]
    supply, demand = (np.full(nodes, 1 / nodes) for nodes in (stages[0][0][0], stages[-1][0][1]))
    return Chain(costs, supply, demand, [len(stage) for stage in stages])


def bchain(legs: int) -> Chain:
    return _integer([[(100, 100)]] * legs)


def uchain(legs: int) -> Chain:
    return _integer(([[(10, 200)], [(200, 10)]] * legs)[:legs])


def broom1() -> Chain:
    turns = [[(40, 40), (60, 60)], [(30, 30), (70, 70)]]
    return _integer([[(100, 100)], *(turns * 50)[:99], [(100, 100)]])


def broom2() -> Chain:
    return _integer([[(100, 20800)], [(100, 100)] * 208, [(20800, 100)]])


def uroom(layers: int) -> Chain:
    turns = [[(270, 3), (230, 7)], [(4, 240), (6, 260)]]
    return _integer([[(10, 500)], *(turns * layers)[:layers], [(10, 10)]])
