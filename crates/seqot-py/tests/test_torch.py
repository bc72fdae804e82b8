"""`seqot.torch` within PyTorch's autograd, and tensors that are handed to POT's functions."""

import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose
from seqot import _native, pot

torch = pytest.importorskip("torch")
ours = pytest.importorskip("seqot.torch")

rng = np.random.default_rng(5)
X, Y = rng.normal(size=(4, 2)), rng.normal(size=(5, 2))
A, B = rng.dirichlet(np.full(4, 5)), rng.dirichlet(np.full(5, 5))
M = ot.dist(X, Y)
SMOOTH = {"epsilon": 0.5, "tol": 1e-12}


def leaves(*arrays):
    return [torch.tensor(array, requires_grad=True) for array in arrays]


def test_gradcheck_even_where_it_moves_one_total_alone():
    # Totals that differ by this step count as equal.
    assert torch.autograd.gradcheck(lambda *args: ours.loss(*args, **SMOOTH), leaves(M, A, B), eps=5e-7)
    assert torch.autograd.gradcheck(lambda *args: ours.divergence(*args, **SMOOTH), leaves(X, Y, A, B), eps=5e-7)


def test_costs_are_read_in_place(monkeypatch):
    read, native = [], _native.Problem

    class Spy:
        of_matrix = staticmethod(lambda matrix, *args: read.append(matrix) or native.of_matrix(matrix, *args))

    monkeypatch.setattr(_native, "Problem", Spy)
    costs = torch.tensor(np.stack([M, M]), dtype=torch.float32, requires_grad=True)
    ours.loss(costs.mT)
    assert [matrix.ctypes.data for matrix in read] == [each.data_ptr() for each in costs]


def test_a_later_change_of_the_costs_does_not_reach_the_gradient():
    (costs,) = leaves(M)
    value = ours.loss(costs, A, B, **SMOOTH)
    costs.data.zero_()
    value.backward()
    assert_allclose(costs.grad, ot.sinkhorn(A, B, M, 0.5), atol=1e-8)


def test_func_grad_works_and_a_second_derivative_is_refused():
    assert_allclose(torch.func.grad(lambda costs: ours.loss(costs, A, B))(torch.tensor(M)), ot.emd(A, B, M), atol=1e-15)
    (x,) = leaves(X)
    (slope,) = torch.autograd.grad(ours.divergence(x, Y, **SMOOTH) + x.square().sum(), x, create_graph=True)
    with pytest.raises(RuntimeError, match="second derivatives"):
        slope.sum().backward()


def test_bfloat16_stays_that():
    costs = torch.tensor(M, dtype=torch.bfloat16, requires_grad=True)
    value = ours.loss(costs)
    value.backward()
    assert value.dtype == costs.grad.dtype == torch.bfloat16


@pytest.mark.parametrize(
    ("call", "arrays"),
    [
        (lambda module, *args: module.emd2(*args), (A, B, M)),
        (lambda module, *args: module.solve(*args).value, (M, A, B)),
        (lambda module, *args: module.solve_sample(*args).value, (X, Y, A, B)),
        (lambda module, *args: module.solve(*args, reg=1, reg_type="entropy", grad="envelope").value, (M, A, B)),
        (lambda module, *args: module.solve_sample(*args, reg=1, grad="envelope", debias=True).value, (X, Y)),
    ],
)
def test_pots_functions_give_pots_gradients(call, arrays):
    tensors = leaves(*arrays)
    mine, theirs = (torch.autograd.grad(call(module, *tensors), tensors) for module in (pot, ot))
    for pair in zip(mine, theirs, strict=True):
        assert_allclose(*pair, atol=1e-4 if len(arrays) == 2 else 1e-7)


def test_each_column_of_histograms_has_its_gradient():
    a, columns, costs = leaves(A, np.column_stack([B, B[::-1]]), M)
    (mine,) = torch.autograd.grad(pot.emd2(a, columns, costs)[1], columns)
    (theirs,) = torch.autograd.grad(ot.emd2(a, columns[:, 1], costs), columns)
    assert_allclose(mine, theirs, atol=1e-12)


def test_gradients_through_the_iterations_are_left_to_pot():
    a, b, costs = leaves(A, B, M)
    with pytest.raises(NotImplementedError, match="a requires a gradient"):
        pot.sinkhorn2(a, b, costs, 1.0)
    with pytest.raises(NotImplementedError, match="grad='autodiff'"):
        pot.solve(costs, reg=1.0)
    (theirs,) = torch.autograd.grad(ot.sinkhorn2(a, b, costs, 1.0), costs)
    with pot.patched():
        assert torch.equal(torch.autograd.grad(ot.sinkhorn2(a, b, costs, 1.0), costs)[0], theirs)
    with torch.no_grad():
        assert_allclose(pot.sinkhorn2(a, b, costs, 1.0), ot.sinkhorn2(A, B, M, 1.0))
