"""`seqot.pot` against POT itself."""

import inspect
import subprocess
import sys
import warnings

import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from seqot import pot

rng = np.random.default_rng(0)
X, Y = rng.random((12, 3)), rng.random((15, 3))
A, B = rng.dirichlet(np.full(12, 5)), rng.dirichlet(np.full(15, 5))
M = ot.dist(X, Y)
COLUMNS = np.column_stack([B, B[::-1]])
REFERENCE = rng.random(M.shape)
TIGHT = {"numItermax": 10**5, "stopThr": 1e-12}
SOLVERS = [name for name in pot.__all__ if hasattr(ot, name)]


def single(*arrays):
    return [array.astype(np.float32) for array in arrays]


def with_zeros(masses):
    masses = masses * (np.arange(len(masses)) % 4 != 1)
    return masses / masses.sum()


def assert_same(ours, theirs, atol=1e-8):
    """The same containers, types, shapes and values."""
    assert type(ours) is type(theirs)
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = [ours[key] for key in theirs], list(theirs.values())
    if isinstance(theirs, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair, atol)
    elif sparse.issparse(theirs):
        assert_same(ours.toarray(), theirs.toarray(), atol)
    elif theirs is None or isinstance(theirs, str):
        assert ours == theirs
    else:
        assert_allclose(ours, theirs, rtol=0, atol=1e-6 if np.asarray(theirs).dtype == "f4" else atol, strict=True)


def both(name, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [getattr(module, name)(*args, **options) for module in (pot, ot)]


@pytest.mark.parametrize("name", SOLVERS)
def test_the_signatures_are_pots(name):
    ours, theirs = (inspect.signature(getattr(module, name)).parameters.values() for module in (pot, ot))
    assert [(p.name, p.kind, repr(p.default)) for p in ours] == [(p.name, p.kind, repr(p.default)) for p in theirs]


@pytest.mark.parametrize("name", ["emd", "emd2"])
@pytest.mark.parametrize(
    "args",
    [
        (A, B, M),
        (3 * A, 3 * B, M - 0.2),
        single(A, B, M),
        (*single(A), B, M),
        ([], *single(B), M),
        (A.tolist(), B.tolist(), M.tolist()),
        (A.tolist(), B.tolist(), *single(M)),
        (A, B * (1 + 1e-6), np.asfortranarray(M)),
        (A, B, sparse.csr_array(M * (M < 0.9))),
    ],
)
def test_exact_answers_and_logs(name, args):
    assert_same(*both(name, *args), atol=1e-7)
    assert_same(*both(name, *args, log=True), atol=1e-7)


def test_exact_options():
    assert_same(*both("emd2", A, COLUMNS, M))
    assert_same(*both("emd2", A, COLUMNS, M, return_matrix=True))
    assert_same(*both("emd", A, 3 * B, M, check_marginals=False, log=True))
    assert_same(*both("emd", A, B, M, potentials_init=(np.arange(12.0), np.zeros(15)), numItermax=1e6, log=True))
    assert_same(*both("emd2", [], [], M, numItermax=0))
    with pytest.warns(UserWarning, match="consists of integer"):
        assert pot.emd(np.full(12, 5), np.full(15, 4), M).dtype == int


@pytest.mark.parametrize("centre", [True, False])
def test_duals_are_finite_and_optimal_beside_zero_masses(centre):
    a, b = with_zeros(A), with_zeros(B)
    plan, log = pot.emd(a, b, M, log=True, center_dual=centre)
    assert_same(plan, ot.emd(a, b, M))
    assert np.isfinite(log["u"]).all() and np.isfinite(log["v"]).all()
    assert (log["u"][:, None] + log["v"] <= M + 1e-12).all()
    assert a @ log["u"] + b @ log["v"] == pytest.approx(log["cost"])


def test_an_exact_run_that_is_not_optimal_warns_as_pot_does():
    with pytest.warns(UserWarning, match="numItermax reached") as caught:
        assert pot.emd(A, B, M, numItermax=2, log=True)[1]["result_code"] == 3
    assert caught[0].filename == __file__
    cut_off = sparse.coo_array(M * (np.arange(15) > 0))
    with pytest.warns(UserWarning, match="Problem infeasible"):
        plan, log = pot.emd(A, B, cut_off, log=True)
    assert plan.nnz == log["result_code"] == 0


@pytest.mark.parametrize("name", ["sinkhorn", "sinkhorn2"])
@pytest.mark.parametrize(
    "args", [(A, B, M), (4 * A, 4 * B, M), ([], [], M), single(A, B, M), (A, B, *single(M)), (A, COLUMNS, M)]
)
def test_regularised_answers(name, args):
    assert_same(*both(name, *args, 0.1, numItermax=2000, stopThr=1e-12), atol=1e-7)


def test_regularised_plans_have_empty_lines_for_zero_masses():
    args = with_zeros(A), with_zeros(B), M, 0.05
    assert_same(*both("sinkhorn", *args, method="sinkhorn_log", **TIGHT))
    plan, log = pot.sinkhorn(*args, log=True)
    assert_allclose(log["u"][:, None] * np.exp(-M / 0.05) * log["v"], plan, atol=1e-12)


@pytest.mark.parametrize(
    "method", ["sinkhorn", "sinkhorn_log", "sinkhorn_stabilized", "sinkhorn_epsilon_scaling", "greenkhorn"]
)
def test_each_method_has_its_log_which_restarts_it(method):
    (plan, ours), (_, theirs) = both("sinkhorn", 2 * A, 2 * B, M, 0.1, method, log=True)
    assert ours.keys() == theirs.keys()
    start = ours.get("warmstart") or (np.log(ours["u"]), np.log(ours["v"]))
    unit = 0.1 if "warmstart" in ours else 1.0
    assert_allclose(np.exp((start[0][:, None] + start[1]) / unit - M / 0.1), plan, atol=1e-12)
    again = pot.sinkhorn(2 * A, 2 * B, M, 0.1, method, log=True, warmstart=start)[1]
    assert again.get("niter", again.get("n_iter")) <= 1


def test_a_regularised_run_that_stops_warns_and_keeps_its_reg():
    for solver in (pot.sinkhorn, pot.sinkhorn2, lambda *args, **options: pot.sinkhorn_unbalanced(*args, 1, **options)):
        with pytest.warns(UserWarning, match="did not converge"):
            solver(A, B, M, 0.005, numItermax=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pot.sinkhorn2(A, B, M, 0.005, numItermax=1, warn=False)
        plan, log = pot.sinkhorn(A, B, M, 0.005, "sinkhorn_log", numItermax=1, warn=False, log=True)
    assert_allclose(np.exp(log["log_u"][:, None] + log["log_v"] - M / 0.005), plan, atol=1e-12)


@pytest.mark.parametrize("reg_m", [0.5, (1, 3), np.array([2.0]), (np.inf, 1), [1, np.inf], 0.001])
@pytest.mark.parametrize("options", [{}, {"reg_type": "entropy"}, {"c": REFERENCE}])
def test_unbalanced_answers_and_logs(reg_m, options):
    for name, further in (("sinkhorn_unbalanced", {}), ("sinkhorn_unbalanced2", {"returnCost": "total"})):
        ours, theirs = both(name, 3 * A, 2 * B, M, 0.1, reg_m, log=True, **options, **further, **TIGHT)
        assert ours[1].pop("err")[-1] <= 1e-12 and theirs[1].pop("err")
        assert_same(ours, theirs)


def test_unbalanced_special_cases():
    assert_same(*both("sinkhorn_unbalanced", A, B, M, 0.1, np.inf, **TIGHT))
    assert_same(*both("sinkhorn_unbalanced2", A, 2 * COLUMNS, M, 0.1, 1, **TIGHT))
    assert_same(*both("sinkhorn_unbalanced2", *single(A, B, M), 0.1, 1, stopThr=1e-7))
    a, b = with_zeros(A), with_zeros(B)
    live = np.ix_(a > 0, b > 0)
    plan = pot.sinkhorn_unbalanced(a, b, M, 0.1, 1, **TIGHT)
    assert_same(plan[live], ot.sinkhorn_unbalanced(a[a > 0], b[b > 0], M[live], 0.1, 1, **TIGHT))
    assert plan.sum() == pytest.approx(plan[live].sum(), abs=1e-15)


REGULARISED = {"reg": 0.1, "tol": 1e-12, "max_iter": 10**4}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"reg": 0},
        REGULARISED,
        {**REGULARISED, "reg_type": "entropy"},
        {**REGULARISED, "unbalanced": (1, 2)},
        {**REGULARISED, "unbalanced": 1, "c": REFERENCE},
    ],
)
@pytest.mark.parametrize("args", [("solve", M, 2 * A, 2 * B), ("solve", M), ("solve_sample", X, Y, A, B)])
def test_general_solvers(args, options):
    ours, theirs = both(*args, **options)
    assert type(ours) is type(theirs)
    for field in ("value", "value_linear", "plan", "marginals", "status"):
        assert_same(getattr(ours, field), getattr(theirs, field))


@pytest.mark.filterwarnings("ignore")
def test_soft_ends_with_entropy_are_no_worse_than_pots_rough_answer():
    ours, theirs = both("solve", M, A, 2 * B, unbalanced=1, reg_type="entropy", **REGULARISED)
    assert 0 <= theirs.value - ours.value < 1e-5
    assert_same(ours.plan, ot.sinkhorn_unbalanced(A, 2 * B, M, 0.1, 1, reg_type="entropy", **TIGHT))


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock", "cosine"])
def test_debiased_samples(metric):
    ours, theirs = both("solve_sample", X, Y, A, B, metric, reg=0.3, tol=1e-12, max_iter=10**4, debias=True)
    assert_same([ours.value, ours.value_linear, ours.plan], [theirs.value, theirs.value_linear, theirs.plan], 1e-7)
    assert ours.log.keys() == theirs.log.keys()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pot.sinkhorn(A, B, M, 0.1, tau=10), "tau"),
        (lambda: pot.sinkhorn(A, B, M, 0.1, method="screenkhorn"), "method"),
        (lambda: pot.sinkhorn_unbalanced(A, B, M, 0.1, 0), "reg_m"),
        (lambda: pot.sinkhorn_unbalanced(A, COLUMNS, M, 0.1, 1, c=REFERENCE), "'c'"),
        (lambda: pot.solve(M, reg=0.1, reg_type="L2"), "reg_type"),
        (lambda: pot.solve(M, reg=0.1, c=REFERENCE), "'c'"),
        (lambda: pot.solve(M, unbalanced=1), "unbalanced"),
        (lambda: pot.solve(M, reg=0.1, unbalanced=1, unbalanced_type="TV"), "unbalanced_type"),
        (lambda: pot.solve(M, plan_init=M), "plan_init"),
        (lambda: pot.solve_sample(X, Y, method="gaussian"), "method"),
        (lambda: pot.solve_sample(X, Y, metric="chebyshev"), "metric"),
        (lambda: pot.solve_sample(X, Y, lazy=True), "lazy"),
        (lambda: pot.solve_sample(X, Y, debias="split"), "debias"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused_by_name(call, words):
    with pytest.raises(NotImplementedError, match=words):
        call()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: pot.emd(A, 2 * B, M), AssertionError, "same sum"),
        (lambda: pot.sinkhorn(A, 2 * B, M, 0.1), ValueError, "same sum"),
        (lambda: pot.emd(A[1:], B, M), AssertionError, "11 masses"),
        (lambda: pot.emd(A, B, np.where(M == M[2, 3], np.nan, M)), ValueError, "NaN"),
        (lambda: pot.emd([1.5, -0.5], [1.0], [[1], [2]]), ValueError, "-0.5"),
        (lambda: pot.sinkhorn_unbalanced([1.5, -0.5], [1.0], [[1], [2]], 1, 1), ValueError, "-0.5"),
        (lambda: pot.sinkhorn(A, B, M, -1), ValueError, "reg is -1"),
        (lambda: pot.sinkhorn_unbalanced(A, B, M, 1, 1, c=-REFERENCE), ValueError, r"c\[0, 0\]"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_it_needs_no_pot_and_no_framework():
    program = """
import sys
sys.modules["ot"] = None
import seqot, seqot.pot as ot
result = ot.solve([[0.0, 1.0], [1.0, 0.0]], [0.75, 0.25])
assert result.value == 0.25 and result.marginal_a.tolist() == [0.75, 0.25] and result.potential_b.shape == (2,)
assert not {"torch", "jax", "scipy"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)
