"""The instances, and checks of an answer that use nothing of any solver's."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass
class Chain:
    costs: list[Array]
    supply: Array
    demand: Array

    def residual(self, plans: list[Array]) -> float:
        """The imbalance summed over all nodes."""
        arriving = [self.supply, *(plan.sum(axis=0, dtype=float) for plan in plans)]
        leaving = [*(plan.sum(axis=1, dtype=float) for plan in plans), self.demand]
        return float(np.abs(np.concatenate(arriving) - np.concatenate(leaving)).sum())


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


def _integer(sizes: list[int]) -> Chain:
    """Integer costs up to a million and uniform masses, as in arXiv 2408.08550."""
    costs = [np.floor(cost * 1_000_001) for cost in independent(sizes).costs]
    return Chain(costs, np.full(sizes[0], 1 / sizes[0]), np.full(sizes[-1], 1 / sizes[-1]))


def bchain(legs: int) -> Chain:
    return _integer([100] * (legs + 1))


def uchain(legs: int) -> Chain:
    return _integer([10, 200] * ((legs + 1) // 2))
