"""What is raced against what."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import TypeVar

import chains
import ours
import regularised
from chains import Chain

TOLERANCE = 1e-6
T = TypeVar("T")

# Seconds, and what is wrong with the answer if anything is.
Result = tuple[float, str | None]


@dataclass
class Race:
    suite: str
    instance: str
    solver: str
    run: Callable[[], Result]


def timed(call: Callable[[], T]) -> tuple[float, T]:
    """The median of three runs, or one if that takes long."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < ours.LONG:
        started = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - started)
    return median(times), answer


def _regularised(
    make: Callable[[], Chain], epsilon: float, peer: Callable[[Chain, float, float], regularised.Call] | None
) -> Result:
    chain = make()
    if peer is None:
        seconds, _, plans = ours.solve(chain, "--epsilon", epsilon, "--tol", TOLERANCE)
    else:
        seconds, plans = timed(peer(chain, epsilon, TOLERANCE))
    residual = chain.residual(plans)
    return seconds, None if residual <= 1.05 * TOLERANCE else f"residual {residual:.0e}"


def regularised_races(quick: bool) -> Iterator[Race]:
    shapes = [(1, 2000, 2, 1e-2), (1, 2000, 2, 1e-3), (1, 1000, 2, 1e-4), (2, 2000, 2, 1e-3), (2, 4000, 2, 1e-2)]
    shapes = [(1, 100, 2, 1e-2), (3, 50, 2, 1e-2)] if quick else [*shapes, (4, 1000, 30, 2e-3), (32, 200, 2, 1e-2)]
    cases = [(f"{n} x {m}, {d}-d, {e:g}", n, partial(chains.clouds, n, m, d), e) for n, m, d, e in shapes]
    for family, legs in () if quick else ((chains.bchain, 400), (chains.uchain, 799)):
        name = f"{family.__name__[:2].upper()}hain {legs}"
        cases += [(f"{name}, {share:g}", legs, partial(family, legs), share * 1e6) for share in (1e-3, 1e-5)]
    for name, legs, make, epsilon in cases:
        peers = {"seqot": None, **(regularised.ONE_LEG if legs == 1 else {}), **regularised.ANY_LEGS}
        for solver, peer in peers.items():
            suite = "regularised, one leg" if legs == 1 else "regularised, chains"
            yield Race(suite, name, solver, partial(_regularised, make, epsilon, peer))


def races(quick: bool) -> Iterator[Race]:
    yield from regularised_races(quick)
