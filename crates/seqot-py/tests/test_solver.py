"""`Solver` against cold solves."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest
import seqot
from numpy.typing import NDArray

# Smaller exact problems take pivots that keep no basis.
NODES = 260


def distances(seed: int, dimensions: int = 2) -> NDArray[np.float64]:
    x, y = np.random.default_rng(seed).random((2, NODES, dimensions))
    return np.asarray(((x[:, None] - y) ** 2).sum(-1))


def masses(seed: int) -> NDArray[np.float64]:
    values = 1 + 0.02 * np.random.default_rng(seed).random(NODES)
    return values / values.sum()


def agreeing(solver: seqot.Solver, *problem: Any, **options: Any) -> tuple[int, int]:  # noqa: ANN401
    """The passes of the reused and the cold solve, which must have one answer."""
    reused, cold = solver.solve(*problem, **options), seqot.solve(*problem, **options)
    assert reused.status == cold.status == "solved"
    assert reused.cost == pytest.approx(cold.cost, rel=1e-4 if "epsilon" in options else 1e-9)
    return reused.passes, cold.passes


# In the plane a cold exact solve starts from groups, and the passes over those are not counted.
@pytest.mark.parametrize(("goal", "dimensions"), [({"epsilon": 0.003}, 2), ({}, 10)])
def test_new_masses_take_fewer_passes(goal: dict[str, float], dimensions: int) -> None:
    solver, cost = seqot.Solver(), distances(0, dimensions)
    passes = [agreeing(solver, cost, masses(step), **goal) for step in range(4)]
    assert all(reused < 0.7 * cold for reused, cold in passes[1:]), passes


@pytest.mark.parametrize("goal", [{"epsilon": 0.01}, {}])
def test_costs_that_change_in_place_are_the_ones_solved(goal: dict[str, float]) -> None:
    solver, cost = seqot.Solver(), distances(0)
    agreeing(solver, cost, **goal)
    for value in (-0.5, np.inf, 0.0):
        cost[3, 77] = value
        agreeing(solver, cost, **goal)
    cost[:] = distances(1)
    agreeing(solver, cost, **goal)
    cost[5, 99] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        solver.solve(cost, **goal)  # type: ignore[arg-type]
    cost[5] = np.inf
    with pytest.warns(seqot.InfeasibleWarning):
        assert solver.solve(cost, **goal).status == "infeasible"  # type: ignore[arg-type]
    agreeing(solver, distances(1), **goal)


def test_shapes_rules_and_backends_may_change() -> None:
    solver, cost = seqot.Solver(), distances(0)
    x = np.random.default_rng(0).random((NODES, 2))
    agreeing(solver, cost, epsilon=0.02)
    agreeing(solver, cost, epsilon=0.02, backend="reference")
    agreeing(solver, cost, 2 * masses(0), epsilon=0.02, surplus=True, threads=1)
    agreeing(solver, [cost, cost[:, :9]], epsilon=0.02, capacity={1: np.full(NODES, 0.01)})
    for shift in (0.1, 0.1, 0.11):
        agreeing(solver, seqot.points(x, x + shift), epsilon=0.02)


def test_calls_that_overlap_do_not_wait_for_each_other() -> None:
    solver, cost = seqot.Solver(), distances(0)
    inner: list[seqot.Result] = []
    assert solver.solve(cost, epsilon=0.1, progress=lambda _: inner.append(solver.solve(cost, epsilon=0.2)))
    assert inner and all(inner)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda step: agreeing(solver, cost, masses(step), epsilon=0.02), range(9)))


def test_a_copy_begins_cold() -> None:
    solver, cost = seqot.Solver(), distances(0)
    solver.solve(cost, epsilon=0.02)
    for other in (copy.copy(solver), pickle.loads(pickle.dumps(solver))):
        reused, cold = agreeing(other, cost, epsilon=0.02)
        assert reused == cold
