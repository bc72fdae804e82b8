"""The Python package: batches, and the cost of a call."""

import time
from collections.abc import Callable
from statistics import median

import chains
import numpy as np
from chains import Array, Chain

PAIRS = 256


def batch() -> list[Chain]:
    costs, masses = chains.clouds(1, 256, 2).costs, np.random.default_rng(1).random((PAIRS, 2, 256)) + 0.1
    return [Chain(costs, supply / supply.sum(), demand / demand.sum()) for supply, demand in masses]


def solve_batch(pairs: list[Chain], epsilon: float, tolerance: float) -> tuple[float, list[Array]]:
    """The median seconds of five calls, and the plans."""
    import seqot

    a, b, times = [pair.supply for pair in pairs], [pair.demand for pair in pairs], []
    for _ in range(5):
        started = time.perf_counter()
        results = seqot.solve_batch(pairs[0].costs, a, b, epsilon=epsilon, tol=tolerance)
        times.append(time.perf_counter() - started)
    return median(times), [result.plans[0] for result in results]


def exact_call(chain: Chain) -> Callable[[], float]:
    """The whole call from the arrays, which returns the optimum."""
    import seqot

    def call() -> float:
        legs = [stage[0] if len(stage) == 1 else seqot.beside(*stage) for stage in chain.stages()]
        result = seqot.solve(legs, chain.supply, chain.demand)
        return result.cost if result else np.nan

    return call


def small_call(whole: bool) -> tuple[float, None]:
    """The median seconds of a 10 x 10 call: the whole of it, or the Rust solve inside."""
    import seqot

    chain, times = chains.independent([10, 10]), []
    for _ in range(2000):
        started = time.perf_counter()
        result = seqot.solve(chain.costs[0], chain.supply, chain.demand, epsilon=0.05)
        times.append(time.perf_counter() - started if whole else result.seconds)
    return median(times), None
