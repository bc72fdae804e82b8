"""POT's own methods, with seqot under them."""

import subprocess
import sys

import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seqot import _native, pot

rng = np.random.default_rng(1)
X, Y = rng.random((20, 2)), rng.random((25, 2))
A, B = rng.dirichlet(np.full(20, 5)), rng.dirichlet(np.full(25, 5))
M = ot.dist(X, Y)


@pytest.fixture
def solves(monkeypatch):
    """Grows with each of seqot's solves."""
    made, native = [], _native.Solver
    monkeypatch.setattr(_native, "Solver", lambda *args, **options: made.append(args) or native(*args, **options))
    return made


@pytest.mark.parametrize(
    "call",
    [
        lambda: ot.partial.partial_wasserstein(A, B, M, m=0.6),
        lambda: ot.gromov.gromov_wasserstein(ot.dist(X), ot.dist(Y), A, B),
        lambda: ot.lp.free_support_barycenter([X, Y], [A, B], X[:7], numItermax=5),
        lambda: ot.da.SinkhornTransport(reg_e=0.1).fit(Xs=X, Xt=Y).coupling_,
        lambda: ot.bregman.empirical_sinkhorn(X, Y, 0.1),
        lambda: ot.solve_sample(X, Y, A, B, metric="chebyshev").value,
    ],
)
def test_pots_methods_run_on_seqot_and_give_their_answers(call, solves):
    theirs = call()
    assert not solves
    with pot.patched():
        assert_allclose(call(), theirs, atol=1e-7)
    assert solves


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "call",
    [
        lambda: ot.solve(M, A, B, reg=0.1, reg_type="L2").plan,
        lambda: ot.sinkhorn(A, B, M, 0.01, numItermax=2),
        lambda: ot.sinkhorn(A, 2 * B, M, 0.1),
        lambda: ot.emd(A, B, M, numItermax=3),
    ],
)
def test_what_seqot_cannot_honour_is_pots_own(call):
    theirs = call()
    with pot.patched():
        assert_array_equal(call(), theirs)


def test_the_patch_nests_and_ends_with_an_exception(solves):
    before = ot.emd, ot.lp.emd, ot.optim.emd
    with pytest.raises(AssertionError), pot.patched():
        with pot.patched():
            kept = ot.emd
        assert ot.optim.emd is kept is not before[0]
        ot.emd(A, 2 * B, M)
    assert (ot.emd, ot.lp.emd, ot.optim.emd) == before
    assert_array_equal(kept(A, B, M), ot.emd(A, B, M))
    assert not solves


def test_install_outlasts_a_block():
    program = """
import ot, seqot.pot
before = ot.emd2
seqot.pot.install()
with seqot.pot.patched():
    pass
from ot import emd2
assert emd2.__wrapped__ is before and emd2([], [], [[1.0, 3.0]]) == 2
"""
    subprocess.run([sys.executable, "-c", program], check=True)
