"""Assignments, lines and many small problems, against SciPy and POT."""

import inspect
import pickle

import numpy as np
import ot
import pandas as pd
import pytest
import scipy.optimize
import seqot
from scipy.spatial.distance import cdist

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def masses(rng, nodes):
    values = rng.random(nodes) + 0.05
    return values / values.sum()


def assert_as_scipy(cost, maximize=False):
    rows, columns = seqot.linear_sum_assignment(cost, maximize)
    theirs = scipy.optimize.linear_sum_assignment(cost, maximize)
    assert (rows.dtype, rows.shape, columns.shape) == (theirs[0].dtype, theirs[0].shape, theirs[1].shape)
    assert (np.diff(rows) > 0).all() and len(set(columns)) == len(columns)
    cost = np.asarray(cost, float)
    assert cost[rows, columns].sum() == pytest.approx(cost[theirs].sum(), rel=1e-13, abs=0)


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (33, 33), (20, 61), (61, 20), (450, 450), (90, 700)])
@pytest.mark.parametrize("maximize", [False, True])
def test_assignments_equal_scipys(rng, shape, maximize):
    uniform = rng.random(shape)
    barred = np.where((rng.random(shape) < 0.5) & ~np.eye(*shape, dtype=bool), -np.inf if maximize else np.inf, uniform)
    distances = cdist(rng.normal(size=(shape[0], 3)), rng.normal(size=(shape[1], 3)))
    for cost in (uniform, barred, distances, uniform * 1e-300, uniform * 1e300, uniform - 1e9, np.zeros(shape)):
        assert_as_scipy(cost, maximize)
    for form in (np.asfortranarray, np.float32, np.ndarray.tolist, np.int8, pd.DataFrame, lambda c: c > 5):
        assert_as_scipy(form(10 * uniform), maximize)
    assert_as_scipy(np.repeat(uniform, 2, axis=1)[::-1, ::2], maximize)


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_an_empty_matrix_has_no_pairs(shape):
    assert_as_scipy(np.zeros(shape))


@pytest.mark.parametrize(
    ("cost", "maximize"),
    [
        ([1, 2], False),
        (np.zeros((2, 2, 2)), False),
        ([[1, np.nan], [1, 1]], False),
        ([[1, np.nan, 1], [1, 1, 1]], True),
        ([[1, -np.inf], [1, 1]], False),
        ([[1, np.inf], [1, 1]], True),
        ([[1, np.inf], [1, np.inf]], False),
        ([[np.inf, np.inf, 1], [np.inf, np.inf, 2]], False),
        ([[-np.inf], [-np.inf]], True),
        (np.array([["a"]]), False),
        (np.array([[1j]]), False),
    ],
)
def test_assignments_are_refused_in_scipys_words(cost, maximize):
    with pytest.raises((TypeError, ValueError)) as theirs:
        scipy.optimize.linear_sum_assignment(cost, maximize)
    with pytest.raises(theirs.type) as ours:
        seqot.linear_sum_assignment(cost_matrix=cost, maximize=maximize)
    assert str(ours.value) == str(theirs.value)
    assert list(inspect.signature(seqot.linear_sum_assignment).parameters) == ["cost_matrix", "maximize"]


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
def test_a_line_equals_pot_and_reads_no_matrix(rng, metric):
    x, y = rng.normal(size=30_000).round(2), rng.random(20_000).astype(np.float32)
    for a, b in ((None, None), (masses(rng, x.size), masses(rng, y.size))):
        result = seqot.solve(seqot.points(x, y, metric=metric), a, b)
        assert result and result.passes == 0
        assert result.cost == pytest.approx(ot.emd2_1d(x, y.astype(float), a, b, metric=metric), rel=1e-10)
        assert result.lower_bound == pytest.approx(result.cost, rel=1e-14)
        assert result.plans.sparse(0).nnz < x.size + y.size


def test_many_problems_equal_pot(rng):
    sizes = rng.integers(1, 80, (120, 2))
    costs = [cdist(rng.normal(size=(n, 5)), rng.normal(size=(m, 5))) for n, m in sizes]
    a, b = ([masses(rng, nodes) for nodes in side] for side in sizes.T)
    results = seqot.solve_many(costs, a, b)
    for result, cost, supply, demand in zip(results, costs, a, b, strict=True):
        assert result and result.cost == pytest.approx(ot.emd2(supply, demand, cost), rel=1e-12)
        np.testing.assert_allclose(result.plans[0].sum(axis=1), supply, rtol=1e-12)
    assert [result.cost for result in seqot.solve_many(costs, a, b, threads=1)] == [result.cost for result in results]
    assert pickle.loads(pickle.dumps(results[3])).cost == results[3].cost


def unaligned(array):
    moved = np.frombuffer(bytearray(array.nbytes + 1), array.dtype, offset=1).reshape(array.shape)
    moved[...] = array
    return moved


FORMS = [
    np.array,
    np.asfortranarray,
    unaligned,
    lambda array: np.repeat(array, 2, axis=0)[::2],
    lambda array: array[::-1].copy()[::-1],
    *(lambda array, dtype=dtype: array.astype(dtype) for dtype in (">f8", ">f4", "f4", "i8")),
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("formed", range(3))
def test_one_matrix_means_the_same_in_any_layout_and_keeps_its_own_masses(form, formed):
    lists = [[1, 5, 9], [7, 2, 4]], [3, 1], [2, 2, 4]
    arrays = [np.array(values, float) for values in lists]
    arrays[formed] = form(arrays[formed])
    result = seqot.solve(*arrays, normalize=True)
    arrays[1][:] = arrays[2][:] = 1
    for kept in (result, pickle.loads(pickle.dumps(result))):
        np.testing.assert_array_equal(4 * kept.plans[0], [[1, 1, 1], [0, 0, 1]])
        np.testing.assert_array_equal(kept.grad_a(), seqot.solve(*lists, normalize=True).grad_a())


def test_a_mask_on_one_matrix_forbids_its_arcs():
    assert seqot.solve(np.ma.masked_equal([[0.0, 3], [3, 0]], 0), np.ones(2), np.ones(2)).cost == 6


def test_many_problems_may_be_of_any_kind(rng):
    x, y = rng.random((2, 9, 2))
    frame = pd.DataFrame([[1, 9], [9, 1]], index=["north", "south"])
    costs = [rng.random((4, 5)).astype(np.float32), [rng.random((3, 4)), rng.random((4, 2))], seqot.points(x, y), frame]
    a = [None, [0.2, 0.3, 0.5], None, pd.Series({"south": 0.1, "north": 0.9})]
    for goal in ({}, {"epsilon": 0.1}):
        alone = [seqot.solve(cost, supply, **goal).cost for cost, supply in zip(costs, a, strict=True)]
        assert [result.cost for result in seqot.solve_many(iter(costs), a, **goal)] == alone
    assert len(seqot.solve_many(rng.random((6, 3, 3)), np.ones((6, 3)), np.ones((6, 3)))) == 6
    assert seqot.solve_many([]) == []


def test_a_bad_problem_does_not_discard_the_others():
    good = np.array([[1.0, 3], [2, 1]])
    costs = [good, np.array([[1, np.nan], [1, 1]]), good, np.array([[1, np.inf], [1, np.inf]]), "text", good]
    with pytest.warns((seqot.InputWarning, seqot.InfeasibleWarning)) as caught:
        results = seqot.solve_many(costs, [None, None, [1, -1], None, None, None])
    assert [result.status for result in results] == ["solved", "invalid", "invalid", "infeasible", "invalid", "solved"]
    assert results[0].cost == results[5].cost == 1 and np.isnan(results[1].cost) and not results[1]
    assert any("3 of 6 problems; in problem 1" in str(warning.message) for warning in caught)
    for refused in (results[1], pickle.loads(pickle.dumps(results[1]))):
        for ask in (lambda r: r.plans, lambda r: r.potentials, lambda r: r.grad_a(), lambda r: r.grad_points()):
            with pytest.raises(ValueError, match="row 0, column 1"):
                ask(refused)


def test_a_call_that_is_wrong_as_a_whole_raises(rng):
    costs = list(rng.random((3, 4, 4)))
    for arguments, options, message in [
        ((costs[0],), {}, "solve_batch"),
        ((costs, np.ones(4)), {}, "lists numbers"),
        ((costs, None, [None]), {}, "3 problems, but b has 1"),
        ((costs,), {"epsilon": -1}, "epsilon"),
        ((costs,), {"warm_start": seqot.solve(costs[0])}, "warm_start"),
    ]:
        with pytest.raises(ValueError, match=message):
            seqot.solve_many(*arguments, **options)


def test_a_callback_stops_all_of_many_problems(rng):
    reports = []

    def after_ten(progress):
        reports.append(progress)
        return len(reports) > 10

    with pytest.warns(seqot.StoppedWarning, match="40 of 50 problems"):
        results = seqot.solve_many(rng.random((50, 8, 8)), progress=after_ten)
    assert {result.reason for result in results} == {None, "cancelled"}


def test_plain_arrays_in_any_composition_equal_their_lists(rng):
    first, upper, lower = rng.random((4, 5)), rng.random((2, 3)), rng.integers(0, 9, (3, 6))[:, ::2]
    legs = [first, seqot.beside(upper, lower)]
    plain = seqot.solve(legs)
    legs.clear()
    listed = seqot.solve([first.tolist(), seqot.beside(upper.tolist(), lower.tolist())])
    assert plain.cost == listed.cost == pickle.loads(pickle.dumps(plain)).cost
    assert plain.plans.frame(2).equals(listed.plans.frame(2))
