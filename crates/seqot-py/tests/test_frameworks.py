"""What `seqot.torch` and `seqot.jax` must both do. Each is skipped if its framework is absent."""

import importlib
from types import SimpleNamespace

import numpy as np
import ot
import pandas as pd
import pytest
import seqot
from numpy.testing import assert_allclose
from scipy import sparse
from seqot import pot

rng = np.random.default_rng(3)
X, Y, Z = (rng.normal(size=(size, 2)) for size in (4, 5, 3))
A, B, C = (rng.dirichlet(np.full(size, 5)) for size in (4, 5, 3))
M, N = ot.dist(X, Y), ot.dist(Y, Z)
SMOOTH = {"epsilon": 0.5, "tol": 1e-12}


@pytest.fixture(params=["jax", "torch"])
def framework(request):
    """Its part of seqot, its arrays, and the gradients of the sum of a function."""
    library = pytest.importorskip(request.param)
    ours = importlib.import_module(f"seqot.{request.param}")
    if request.param == "jax":

        def gradients(function, *args):
            return library.grad(lambda args: function(*args).sum())([library.numpy.asarray(arg) for arg in args])

        with library.enable_x64():
            yield SimpleNamespace(ours=ours, array=library.numpy.asarray, gradients=gradients)
    else:

        def gradients(function, *args):
            tensors = [library.tensor(arg, requires_grad=True) for arg in args]
            return library.autograd.grad(function(*tensors).sum(), tensors)

        yield SimpleNamespace(ours=ours, array=library.tensor, gradients=gradients)


CASES = {
    "a chain": (lambda ours, m, n, a, c: ours.loss([m, n], a / a.sum(), c / c.sum(), **SMOOTH), M, N, A, C),
    "exact": (lambda ours, m, a, b: ours.loss(m, a / a.sum(), b / b.sum()), M, A, B),
    "the total mass": (lambda ours, a, b: ours.loss(M, a, a.sum() * b / b.sum(), **SMOOTH), A, B),
    "points": (lambda ours, *clouds: ours.loss(ours.points(*clouds, rate=0.3), **SMOOTH), X, Y, Z),
    "exact points": (lambda ours, x, y: ours.loss(ours.points(x, y, metric="euclidean")), X, Y),
    "a line": (lambda ours, x, y: ours.loss(ours.points(x, y), **SMOOTH), X[:, 0], Y[:, 0]),
    "points and a matrix": (lambda ours, x, y, n: ours.loss([*ours.points(x, y), n], **SMOOTH), X, Y, N),
    "a diagram": (
        lambda ours, m, n: ours.loss(seqot.beside([m, n], seqot.identity(1), m), surplus=True, a=np.ones(9)),
        M,
        N,
    ),
    "a sparse leg": (lambda ours, m: ours.loss([m, sparse.csr_array(N)], capacity={1: [0.3] * 5}, **SMOOTH), M),
    "profits": (lambda ours, m, a: ours.loss(m, a, B, maximize=True, normalize=True, **SMOOTH), M, A),
    "soft ends": (lambda ours, m, a, b: ours.loss(m, a, b, soft_supply=1, soft_demand=2, **SMOOTH), M, A, 2 * B),
    "a batch of costs": (lambda ours, m, a: ours.loss(m, a / a.sum(), **SMOOTH) ** 2, np.stack([M, 2 * M]), A),
    "a batch of masses": (lambda ours, m, a: ours.loss(m, a, normalize=True, **SMOOTH) ** 2, M, np.stack([A, A**2])),
    "a divergence": (lambda ours, x, y, a: ours.divergence(x, y, a / a.sum(), **SMOOTH), X, Y, A),
    "divergences": (lambda ours, x, y: ours.divergence(x, y, **SMOOTH) ** 2, np.stack([X, -X]), Y),
    "a masked mass": (lambda ours, m, a: ours.loss(m, a**2, normalize=True, **SMOOTH), M, A * [1, 0, 1, 1]),
}


@pytest.mark.parametrize("case", CASES)
def test_each_gradient_is_the_slope(framework, case):
    call, *args = CASES[case]
    ours = framework.ours
    for place, gradient in enumerate(framework.gradients(lambda *args: call(ours, *args), *args)):
        step = 1e-6 * np.random.default_rng(place).normal(size=args[place].shape)
        above, below = (
            float(call(ours, *map(framework.array, [*args[:place], args[place] + move, *args[place + 1 :]])).sum())
            for move in (step, -step)
        )
        assert np.vdot(np.asarray(gradient), step) == pytest.approx((above - below) / 2, rel=1e-4)


def test_values_have_the_shape_of_the_batch_and_the_type_of_the_input(framework):
    ours, array = framework.ours, framework.array
    scales = np.arange(1.0, 7.0).reshape(2, 3)
    values = ours.loss(array(scales[..., None, None] * M), array(np.stack([A] * 3)), B)
    assert_allclose(np.asarray(values), scales * ot.emd2(A, B, M), strict=True)
    assert float(ours.loss([array(M), array(N)], **SMOOTH)) == seqot.solve([M, N], **SMOOTH).objective
    assert ours.loss(array(np.empty((0, 4, 5)))).shape == (0,)
    for dtype in (np.float32, np.float16):
        assert np.asarray(ours.loss(array(M.astype(dtype)), A, B)).dtype == dtype
        (slope,) = framework.gradients(lambda x: ours.divergence(x, Y, epsilon=1.0), X.astype(dtype))
        assert np.asarray(slope).dtype == dtype
    assert float(ours.loss(array([[1, 2], [4, 2]]))) == 1.5


def test_a_cloud_is_at_rest_on_itself(framework):
    assert float(framework.ours.divergence(framework.array(X), X, **SMOOTH)) == 0
    assert_allclose(framework.gradients(lambda x: framework.ours.divergence(x, X, **SMOOTH), X)[0], 0, atol=1e-12)


def test_a_stop_warns_and_bad_input_is_named(framework):
    ours, array = framework.ours, framework.array
    with pytest.warns(seqot.StoppedWarning, match=r"2 of 2 problems; in problem \[0\]"):
        ours.loss(array(np.stack([M, M + 1])), epsilon=0.01, max_iter=1)
    with pytest.raises(ValueError, match=r"problem \[1\] of the batch: .*NaN"):
        ours.loss(array(np.stack([M, M * np.nan])))
    with pytest.raises(seqot.InfeasibleError):
        ours.loss(array(M + [np.inf, 0, 0, 0, 0]))
    with pytest.raises(ValueError, match=r"cost 0 \(2,\), a \(3,\)"):
        ours.loss(array(np.stack([M] * 2)), array(np.stack([A] * 3)))
    with pytest.raises(ValueError, match="gap"):
        ours.loss(array(M), gap=0.1)
    with pytest.raises(ValueError, match="a has labels"):
        ours.loss(array(M), pd.Series(A, list("wxyz")))
    with pytest.raises(ValueError, match=r"skips\[\(0, 2\)\] must be a constant"):
        framework.gradients(lambda x: ours.loss([M, N], skips={(0, 2): ours.points(x, Z)}), X)
    with pytest.raises(ValueError, match="epsilon must be a constant"):
        framework.gradients(lambda epsilon: ours.loss(M, epsilon=epsilon), np.array(0.5))


def test_pots_functions_return_the_frameworks_arrays(framework):
    args = [framework.array(each.astype(np.float32)) for each in (A, B, M)]
    calls = [
        lambda module: module.emd(*args),
        lambda module: module.emd2(*args),
        lambda module: module.emd(*args, log=True)[1]["u"],
        lambda module: module.sinkhorn2(*args, 1.0, stopThr=1e-7),
        lambda module: module.solve(args[2], *args[:2]).plan,
    ]
    for call in calls:
        ours, theirs = call(pot), call(ot)
        assert type(ours) is type(theirs)
        assert_allclose(np.asarray(ours), np.asarray(theirs), atol=1e-5, strict=True)
