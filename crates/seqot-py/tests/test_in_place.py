"""Arrays that are read where they are: float32, compressed sparse matrices, and points in high dimension."""

import pickle
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pytest
import seqot
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

pytestmark = pytest.mark.filterwarnings("error")

LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    pd.DataFrame,
    lambda values: values[::-1, ::2],
    lambda values: values.astype(values.dtype.newbyteorder()),
]


def random(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).random(shape, np.float32)


@pytest.mark.parametrize("goal", [{}, {"epsilon": 0.05}])
@pytest.mark.parametrize("layout", [*LAYOUTS, lambda values: np.ma.masked_greater(values, 0.875)])
def test_float32_costs_give_the_result_of_float64(layout: Callable[..., Any], goal: dict[str, float]) -> None:
    single, double = (seqot.solve(layout(random(30, 41).astype(kind)), **goal) for kind in ("f4", "f8"))
    assert single.cost == double.cost
    assert np.array_equal(pickle.loads(pickle.dumps(single)).plans[0], double.plans[0])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("axes", [4, 40])
def test_float32_points_give_the_result_of_float64(layout: Callable[..., Any], axes: int) -> None:
    clouds = random(2, 25, axes)
    single, double = (seqot.solve(seqot.points(*map(layout, clouds.astype(t))), epsilon=0.2) for t in ("f4", "f8"))
    assert single.cost == double.cost
    assert np.array_equal(pickle.loads(pickle.dumps(single)).grad_points(), double.grad_points())


@pytest.mark.parametrize("memory", [None, 1])
@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock", "cosine"])
def test_points_in_high_dimension_have_scipys_optimum(metric: str, memory: int | None) -> None:
    x, y = random(2, 70, 200)
    cost = cdist(x, y, metric)
    result = seqot.solve(seqot.points(x, y, metric=metric), memory=memory)
    assert result.cost == pytest.approx(cost[linear_sum_assignment(cost)].mean(), rel=1e-12)


def test_gradients_in_high_dimension_follow_from_the_plan() -> None:
    x, y = random(2, 30, 100).astype(float)
    result = seqot.solve(seqot.points(x, y), epsilon=0.5)
    plan = result.plans[0]
    assert np.allclose(result.grad_points()[0], 2 * (plan.sum(1)[:, None] * x - plan @ y))


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_array, sparse.csr_matrix])
@pytest.mark.parametrize(("index", "value"), [("i4", "f4"), ("i8", "f8"), ("i4", "i8")])
def test_compressed_matrices_give_the_optimum_of_their_arcs(kind: type, index: str, value: str) -> None:
    dense = np.floor(10 * random(20, 20))
    arcs = kind(dense.astype(value))
    arcs.indptr, arcs.indices = arcs.indptr.astype(index), arcs.indices.astype(index)
    dense[dense == 0] = np.inf
    result = pickle.loads(pickle.dumps(seqot.solve(arcs)))
    assert result.cost == pytest.approx(dense[linear_sum_assignment(dense)].mean())
    assert sparse.issparse(result.plans[0])


def test_unsorted_indices_are_sorted_in_a_copy_and_repeated_ones_refused() -> None:
    arcs = sparse.csr_array(([5.0, 1, 2], [1, 0, 1], [0, 2, 3]))
    assert seqot.solve(arcs).cost == 1.5 and list(arcs.indices) == [1, 0, 1]
    with pytest.raises(ValueError, match="row 0, column 1 is given twice"):
        seqot.solve(sparse.csr_array(([5.0, 1, 2], [1, 1, 1], [0, 2, 3])))


@pytest.mark.parametrize("form", [np.asarray, np.transpose, sparse.csr_array, lambda x: seqot.points(x, x)])
def test_numpy_makes_no_copy(form: Callable[..., Any]) -> None:
    values = random(500, 500)
    costs = form(values)
    tracemalloc.start()
    result = seqot.solve(costs, epsilon=50)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result and peak < values.nbytes / 4
