"""`seqot.jax` under JAX's transformations."""

import numpy as np
import pytest
import seqot
from numpy.testing import assert_allclose
from seqot import pot

jax = pytest.importorskip("jax")
ours = pytest.importorskip("seqot.jax")

rng = np.random.default_rng(4)
XS, YS = rng.normal(size=(3, 4, 2)).astype("f4"), rng.normal(size=(2, 5, 2)).astype("f4")
WANTED = [[seqot.divergence(x, y, epsilon=0.5) for y in YS] for x in XS]


def divergence(x, y):
    return ours.divergence(x, y, epsilon=0.5)


def test_jit_grad_and_nested_vmap():
    inner = jax.vmap(jax.value_and_grad(divergence), (None, 0))
    values, slopes = jax.jit(jax.vmap(inner, (0, None)))(XS, YS)
    assert_allclose(values, [[each.value for each in row] for row in WANTED], rtol=1e-6)
    assert_allclose(slopes, [[each.grad_x() for each in row] for row in WANTED], atol=1e-6)


def test_grad_of_vmap_over_a_batch_of_its_own():
    with jax.checking_leaks():
        slopes = jax.jit(jax.grad(lambda xs: jax.vmap(divergence, (0, None))(xs, YS).sum()))(XS)
    assert_allclose(slopes, [sum(each.grad_x() for each in row) for row in WANTED], atol=1e-5)


def test_forward_mode_and_no_second_derivative():
    assert_allclose(jax.jacfwd(divergence, 1)(XS[0], YS[0]), WANTED[0][0].grad_y(), atol=1e-6)
    with pytest.raises(ValueError, match="JVP"):
        jax.hessian(divergence)(XS[0], YS[0])


def test_a_compiled_call_still_warns_and_raises():
    with pytest.warns(seqot.StoppedWarning):
        jax.jit(lambda x: ours.loss(ours.points(x, YS[0]), epsilon=0.01, max_iter=1))(XS[0]).block_until_ready()
    with pytest.raises(Exception, match="coordinate 0 of point 0 is NaN"):
        jax.jit(divergence)(XS[0] * np.nan, YS[0]).block_until_ready()


def test_pots_functions_refuse_traced_arrays():
    with pytest.raises(NotImplementedError, match="M is traced"):
        jax.grad(lambda costs: pot.emd2([], [], costs))(jax.numpy.eye(2))
