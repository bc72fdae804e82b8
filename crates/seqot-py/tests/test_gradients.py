"""Gradients against central differences."""

import numpy as np
import pytest
import seqot

EXACTLY = {"epsilon": 0.2, "tol": 1e-13}


def assert_slope(objective, at, gradient, direction=None):
    direction = np.random.default_rng(1).normal(size=at.shape) if direction is None else direction
    difference = (objective(at + 1e-5 * direction) - objective(at - 1e-5 * direction)) / 2e-5
    assert np.vdot(gradient, direction) == pytest.approx(difference, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    "rules",
    [
        {"normalize": True},
        {"surplus": True, "capacity": {1: [0.4, 0.5, 9, 9]}},
        {"soft_supply": 0.7, "soft_demand": 1.5},
        {"soft_demand": 0.3},
    ],
)
def test_masses_and_costs(rules):
    rng = np.random.default_rng(0)
    first, second, a, b = rng.random((5, 4)), rng.random((4, 3)), rng.random(5) + 0.5, rng.random(3) + 0.4

    def solve(cost=first, a=a, b=b):
        return seqot.solve([cost, second], a, b, **rules, **EXACTLY)

    assert_slope(lambda x: solve(cost=x).objective, first, solve().plans[0])
    assert_slope(lambda x: solve(a=x).objective, a, solve().grad_a())
    assert_slope(lambda x: solve(b=x).objective, b, solve().grad_b())


def test_masses_whose_totals_change_together():
    cost, both = np.array([[0.0, 1], [0.7, 0.2]]), np.array([1.0, 2, 1.5, 1.5])
    result = seqot.solve(cost, both[:2], both[2:], **EXACTLY)
    gradient = np.concatenate([result.grad_a(), result.grad_b()])
    assert_slope(
        lambda x: seqot.solve(cost, x[:2], x[2:], **EXACTLY).objective, both, gradient, np.array([1, 2, 4, -1])
    )


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock", "cosine", "haversine"])
def test_points(metric):
    clouds, rate = 40 + np.random.default_rng(0).normal(size=(3, 6, 2)), 0.01 if metric == "haversine" else 2

    def solve(clouds):
        return seqot.solve(seqot.points(*clouds, metric=metric, rate=rate), **EXACTLY)

    assert_slope(lambda x: solve(x).objective, clouds, np.array(solve(clouds).grad_points()))
