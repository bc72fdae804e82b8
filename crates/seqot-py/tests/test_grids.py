import pickle

import numpy as np
import pytest
import seqot
from scipy.spatial.distance import cdist

SHAPE = (11, 13)


def images(count=2):
    rng = np.random.default_rng(0)
    masses = rng.random((count, *SHAPE)) * (rng.random((count, *SHAPE)) < 0.7)
    return masses / masses.sum((1, 2), keepdims=True)


def matrix(spacing, metric):
    places = np.indices(SHAPE).reshape(2, -1).T * np.array(spacing)
    return cdist(places, places, metric)


@pytest.mark.parametrize("metric", ["sqeuclidean", "cityblock", "euclidean"])
@pytest.mark.parametrize("goal", [{}, {"epsilon": 0.3, "tol": 1e-10}])
def test_a_grid_is_its_matrix(metric, goal):
    a, b = images()
    ours = seqot.solve(seqot.grid(SHAPE, (0.5, 2), metric), a, np.asfortranarray(b), **goal)
    dense = seqot.solve(matrix((0.5, 2), metric), a.ravel(), b.ravel(), **goal)
    assert ours and ours.cost == pytest.approx(dense.cost, rel=1e-8)
    assert ours.push_forward(np.ones(a.size)) == pytest.approx(b.ravel(), abs=1e-9)


def test_rules_and_batches_take_the_shape_of_the_grid():
    a, b, c = images(3)
    leg, dense = seqot.grid(SHAPE), matrix(1, "sqeuclidean")
    through = seqot.solve([leg, dense], a, c.ravel(), marginal={1: b})
    first, second = seqot.solve_batch(leg, [a, b], [b, c])
    assert through.cost == pytest.approx(first.cost + second.cost)


def test_a_result_on_a_grid_pickles():
    result = seqot.solve(seqot.grid(SHAPE, 0.1), *images(), epsilon=0.01)
    assert pickle.loads(pickle.dumps(result)).plans[0] == pytest.approx(result.plans[0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: seqot.grid((3, 0)), "no cells"),
        (lambda: seqot.grid((3, 2.5)), "whole numbers"),
        (lambda: seqot.grid((10**10, 10**10)), "too many"),
        (lambda: seqot.solve(seqot.grid((10**5, 10**5))), "cells"),
        (lambda: seqot.solve(seqot.grid(SHAPE, (1, 2, 3))), "one for each axis"),
        (lambda: seqot.solve(seqot.grid(SHAPE, np.nan)), "spacing"),
        (lambda: seqot.solve(seqot.grid(SHAPE), images()[0].T), r"\(13, 11\).*\(11, 13\)"),
    ],
)
def test_faults_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
