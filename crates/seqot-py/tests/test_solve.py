import doctest
import multiprocessing
import os
import pickle
import signal
import threading
from pathlib import Path

import numpy as np
import ot
import pytest
import scipy.sparse
import seqot
from scipy.spatial.distance import cdist

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def masses(rng, *shape):
    values = rng.random(shape) + 0.05
    return values / values.sum(axis=-1, keepdims=True)


def test_the_docstring_runs():
    assert doctest.testmod(seqot) == (0, 3)


def test_one_leg_equals_pot(rng):
    cost, a, b = rng.random((30, 40)), masses(rng, 30), masses(rng, 40)
    plan = seqot.solve(cost, a, b, epsilon=0.05, tol=1e-11).plans[0]
    np.testing.assert_allclose(plan, ot.sinkhorn(a, b, cost, 0.05, stopThr=1e-13), atol=1e-10)
    exact = seqot.solve(cost, a, b)
    assert exact and exact.cost == pytest.approx(ot.emd2(a, b, cost)) == exact.lower_bound
    assert exact.cost - 1e-12 <= seqot.solve(cost, a, b, gap=0.01).cost <= 1.01 * exact.cost


def test_soft_ends_equal_pots_unbalanced_sinkhorn(rng):
    cost, a, b = rng.random((20, 25)), 3 * masses(rng, 20), 2 * masses(rng, 25)
    reference = np.full(cost.shape, a.sum())
    theirs = ot.unbalanced.sinkhorn_unbalanced(a, b, cost, 0.1, (0.5, 2), c=reference, stopThr=1e-14, numItermax=10**5)
    ours = seqot.solve(cost, a, b, epsilon=0.1, soft_supply=0.5, soft_demand=2, tol=1e-11)
    np.testing.assert_allclose(ours.plans[0], theirs, atol=1e-9)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        scipy.sparse.csc_array,
        lambda c: c.astype(">f4"),
        lambda c: c.astype(np.uint8),
        lambda c: np.repeat(c[::-1], 2, axis=1)[::-1, ::2],
        lambda c: np.ma.masked_equal(np.where(c == 9, -5, c), -5),
        lambda c: list(np.ma.masked_equal(np.where(c == 9, -5, c), -5)),
        lambda c: c[None],
    ],
)
def test_any_array_like(form):
    assert seqot.solve(form(np.array([[1.0, 2, 9], [9, 4, 3]]))).cost == pytest.approx(7 / 3)


def test_float64_is_read_in_place_and_plans_are_lazy():
    for order in "CF":
        cost = np.zeros((2, 3), order=order)
        result = seqot.solve(cost, epsilon=1)
        cost[0, 1] = np.inf
        assert result.plans[0][0, 1] == 0


def test_sparse_costs_keep_their_stored_zeros():
    cost = scipy.sparse.coo_array(([0.0, 1.0, 5.0], ([0, 1, 1], [0, 1, 0])))
    assert (seqot.solve(cost).plans[0].toarray() == [[0.5, 0], [0, 0.5]]).all()


def test_points_equal_their_matrices(rng):
    x, y, z = rng.random((3, 25, 3))
    for metric in ("sqeuclidean", "euclidean", "cityblock", "cosine"):
        stored = seqot.solve([cdist(x, y, metric), cdist(y, z, metric)])
        assert seqot.solve(seqot.points(x, y, z, metric=metric)).cost == pytest.approx(stored.cost)


def test_bounds_hold_with_an_epsilon_and_survive_a_pickle():
    result = seqot.solve([[0, 1], [1, 0]], [5, 5], [5, 5], epsilon=0.5, arc_bounds={0: [(0, 0, 0, 3)]})
    for found in (result, pickle.loads(pickle.dumps(result))):
        assert found.plans[0][0, 0] == 3 and found.plans[0] == pytest.approx(np.array([[3, 2], [2, 3]]), abs=1e-4)


def test_composition_and_rules():
    costs = [[[1, 4]], seqot.beside([[1]], seqot.identity(1)), [[1], [1]]]
    result = seqot.solve(
        costs,
        [12],
        [10],
        surplus=True,
        capacity={1: [6, np.inf]},
        skips={(0, -1): [[4.5]]},
        arc_bounds={4: [(0, 0, 0, 1)]},
    )
    assert result.cost == pytest.approx(6 * 3 + 4.5 + 3 * 5) and result.tolls[1] == pytest.approx([2, 0])
    assert result.heaviest_routes(1) == [([(0, 0), (1, 0), (2, 0), (3, 0)], 6, 3)]
    assert result.push_forward([1]) == pytest.approx([10])


@pytest.mark.parametrize(
    ("args", "options", "cause"),
    [
        (([np.ones((2, 3)), np.ones((4, 2))],), {}, "4 rows"),
        (([[0, np.nan]],), {}, "row 0, column 1"),
        (([[1, 2]], [1], [1, 2]), {}, "normalize"),
        (([[1j]],), {}, "real numbers"),
        (([[1, 2], [3]],), {}, "cost 0"),
        (([1, 2],), {}, "2 axes"),
        (([],), {}, "at least one leg"),
        (([[1]],), {"epsilon": 0}, "epsilon"),
        (([[1]],), {"epsilon": 1, "delta": 1}, "at most one"),
        (([[1]],), {"max_iter": -1}, "max_iter"),
        (([[1]],), {"method": "magic"}, "simplex"),
        (([[1]],), {"capacity": {5: [1]}}, "layer 5"),
        (([[10**400]],), {}, "cost 0"),
        (([[1]], {}), {}, "no layer"),
        (([[1]], {0: [1], -2: [2]}), {}, "the same"),
        (([[1]],), {"arc_bounds": {3: []}}, "no leg 3"),
        (([[1]],), {"arc_bounds": {0: [[0.5, 0, 0, 1]]}}, "row, column"),
        (([[1]],), {"skips": {(0, 1): [[[1]], [[1]]]}}, "one leg"),
    ],
)
def test_bad_input(args, options, cause):
    with pytest.raises(ValueError, match=cause):
        seqot.solve(*args, **options)


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="numItermax"):
        seqot.solve([[1]], numItermax=5)


def test_rules_take_points_and_arrays():
    result = seqot.solve([[9]], skips={(0, 1): seqot.points([0], [2])}, arc_bounds={0: np.array([[0, 0, 0.25, 1]])})
    assert result.cost == pytest.approx(0.25 * 9 + 0.75 * 4)


def test_a_stopped_run_warns_and_resumes(rng):
    cost, seen = rng.random((40, 40)), []
    with pytest.warns(seqot.StoppedWarning, match="cancelled"):
        stopped = seqot.solve(cost, epsilon=1e-3, progress=lambda p: seen.append(p) or p.iterations == 3)
    assert not stopped and len(seen) == 4 and "stopped (cancelled)" in repr(stopped)
    solved = seqot.solve(cost, epsilon=1e-3, warm_start=stopped)
    assert seqot.solve(cost, epsilon=1e-3, warm_start=solved.potentials).iterations <= 2


def test_an_infeasible_result_has_no_plans():
    with pytest.warns(seqot.InfeasibleWarning, match="0.5 cannot be delivered"):
        result = pickle.loads(pickle.dumps(seqot.solve([[1, np.inf], [1, np.inf]])))
    assert not result and result.cost == np.inf and result.blocking["sinks"] == [(1, 1)]
    with pytest.raises(seqot.InfeasibleError):
        result.plans[0]


@pytest.mark.parametrize("nodes", [100, 1000])
def test_ctrl_c_ends_an_endless_run_and_keeps_its_iterate(rng, nodes):
    # A job in the background of a shell begins with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer could not fire if the solve held the GIL.
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        seqot.solve(rng.random((nodes, nodes)), epsilon=1e-9, method="paper", time_limit=60)
    assert caught.value.results[0].reason == "cancelled"


@pytest.mark.parametrize("goal", [{}, {"epsilon": 0.1}, {"delta": 1.0}])
def test_results_pickle_whole(rng, goal):
    for costs in (rng.random((2, 40, 40)), seqot.points(*rng.random((3, 40, 2)))):
        result = seqot.solve(costs, b=masses(rng, 40), **goal)
        again = pickle.loads(pickle.dumps(result))
        assert repr(again) == repr(result) and (again.plans[1] == result.plans[1]).all()


def test_pickles_of_version_1_open():
    exact, smooth = pickle.loads((Path(__file__).parent / "results-v1.pickle").read_bytes())
    assert exact.cost == 240 and exact.tolls[1] == pytest.approx([0, 1])
    assert exact.plans[0] == pytest.approx(np.array([[40, 0], [10, 50]]))
    assert smooth and smooth.plans[1].sum(axis=0) == pytest.approx([30, 30, 40], abs=1e-3)


def test_pickles_of_version_1_open_with_the_whole_totals_that_it_rescaled():
    # Each has a supply of 2,000,000, and demands of 1,000,000 and 1,000,001.
    stored = pickle.loads((Path(__file__).parent / "uneven-totals-v1.pickle").read_bytes())
    assert stored.keys() == {"exact", "regularised", "surplus"}
    for result in [*stored.values(), *pickle.loads(pickle.dumps(stored)).values()]:
        assert result and result.mass == 2_000_000
        assert result.plans[0][0] == pytest.approx([999_999.5, 1_000_000.5], abs=1e-3)


def test_whole_totals_are_compared_exactly():
    given = ([[1, 2]], [2_000_000], [1_000_000, 1_000_001])
    with pytest.raises(ValueError, match="2000000 but the demand totals 2000001"):
        seqot.solve(*given)
    with pytest.warns(seqot.InfeasibleWarning):
        result = pickle.loads(pickle.dumps(seqot.solve(*given, surplus=True)))
    assert (result.shortfall, result.mass) == (1, 2_000_001)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:os.fork:RuntimeWarning")
def test_a_forked_child_can_solve(rng):
    cost = rng.random((400, 400))
    wanted = seqot.solve(cost).cost
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(seqot.solve, (cost,)).get(60).cost == wanted


def test_a_batch_equals_a_loop(rng):
    cost, a, b = rng.random((20, 30)), masses(rng, 40, 20), masses(rng, 30)
    for pair, result in zip(a, seqot.solve_batch(cost, a, b, epsilon=0.05, tol=1e-10), strict=True):
        np.testing.assert_allclose(result.plans[0], ot.sinkhorn(pair, b, cost, 0.05, stopThr=1e-13), atol=1e-9)
    assert [result.cost for result in seqot.solve_batch([[1, 3]], {0: [1]}, np.eye(2))] == [1, 3]
    with pytest.raises(ValueError, match="pair 1"):
        seqot.solve_batch(cost, [a[0], -a[1]], b)
