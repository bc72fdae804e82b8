"""The Sinkhorn divergence, against POT's solves and central differences."""

import numpy as np
import ot
import pandas as pd
import pytest
import seqot
from numpy.testing import assert_allclose

rng = np.random.default_rng(2)
X, Y = rng.normal(size=(6, 2)), rng.normal(size=(8, 2))
A, B = rng.dirichlet(np.full(6, 5)), rng.dirichlet(np.full(8, 5))
SMOOTH = {"epsilon": 0.7, "tol": 1e-12}


@pytest.mark.parametrize("metric", ["sqeuclidean", "cityblock", "cosine"])
def test_the_value_is_pots(metric):
    wanted = ot.solve_sample(X, Y, A, B, metric, reg=0.7, debias=True, tol=1e-11, max_iter=10**4).value
    assert float(seqot.divergence(X, Y, A, B, metric=metric, **SMOOTH)) == pytest.approx(wanted, abs=1e-9)


def test_each_gradient_is_the_slope():
    args = [X, Y, 2 * A, 3 * B]
    result = seqot.divergence(*args, normalize=True, **SMOOTH)
    for place, gradient in enumerate([result.grad_x(), result.grad_y(), result.grad_a(), result.grad_b()]):
        step = 1e-5 * np.random.default_rng(place).normal(size=gradient.shape)
        above, below = (
            seqot.divergence(*args[:place], args[place] + move, *args[place + 1 :], normalize=True, **SMOOTH).value
            for move in (step, -step)
        )
        assert np.vdot(gradient, step) == pytest.approx((above - below) / 2, rel=1e-5)


def test_labels_are_matched_and_gradients_come_in_the_order_given():
    plain = seqot.divergence(X, Y, A, B, **SMOOTH)
    x = pd.DataFrame(X, index=list("abcdef"), columns=["east", "north"])
    y = pd.DataFrame(Y[:, ::-1], columns=["north", "east"])
    result = seqot.divergence(x, y, pd.Series(A, x.index).iloc[[2, 0, 1, 3, 4, 5]], B, **SMOOTH)
    assert result.value == plain.value
    assert_allclose(result.grad_a(), plain.grad_a()[[2, 0, 1, 3, 4, 5]])
    assert_allclose(result.grad_y(), plain.grad_y()[:, ::-1])


def test_a_stop_warns_and_bad_input_is_named():
    with pytest.warns(seqot.StoppedWarning, match="x to y stopped"):
        result = seqot.divergence(X, Y, epsilon=0.01, max_iter=1)
    assert not result and result.reason == "iteration-limit"
    with pytest.raises(TypeError, match="surplus"):
        seqot.divergence(X, Y, epsilon=1, surplus=True)
    with pytest.raises(ValueError, match="needs an epsilon"):
        seqot.divergence(X, Y, epsilon=None)
    with pytest.raises(ValueError, match="total"):
        seqot.divergence(X, Y, A, 2 * B, epsilon=1)
