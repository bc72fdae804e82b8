"""Optimal transport as a loss for PyTorch. Gradients come from the solution, and not through the iterations.

>>> x = torch.rand(50, 2, requires_grad=True)
>>> seqot.torch.divergence(x, torch.rand(60, 2), epsilon=0.01).backward()
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias, Unpack

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from ._autograd import DivergenceFunction, Function, LossFunction, Operand, points
from ._costs import Array, Costs
from ._solve import Options

__all__ = ["divergence", "loss", "points"]

_Tensor: TypeAlias = torch.Tensor | ArrayLike
_Evaluate = Callable[[Sequence[NDArray[Any]], Sequence[int]], list[Array]]


def loss(
    costs: Costs,
    a: _Tensor | None = None,
    b: _Tensor | None = None,
    *,
    epsilon: float | None = None,
    tol: float = 1e-6,
    **options: Unpack[Options],
) -> torch.Tensor:
    """The `objective` of `seqot.solve`, or without an epsilon its `cost`: differentiable in costs, points and masses.

    `costs` is one matrix, `points(...)`, or a list of these for a chain. Leading axes of any tensor are a batch, which
    is the shape of the result. The options are those of `seqot.solve`, but for `delta`, `gap`, `shortage` and
    `warm_start`.

    Raises:
        ValueError: For bad input, and as `seqot.InfeasibleError` if no plans exist. A run that stops early warns.
    """
    return _apply(LossFunction(costs, a, b, epsilon, tol, options))


def divergence(
    x: _Tensor,
    y: _Tensor,
    a: _Tensor | None = None,
    b: _Tensor | None = None,
    *,
    epsilon: float,
    metric: str = "sqeuclidean",
    tol: float = 1e-6,
    **options: Unpack[Options],
) -> torch.Tensor:
    """The value of `seqot.divergence`: differentiable in points and masses. Leading axes are a batch."""
    return _apply(DivergenceFunction(x, y, a, b, epsilon, metric, tol, options))


def _tensor(operand: Operand) -> torch.Tensor:
    given = operand.given
    if not isinstance(given, torch.Tensor):
        # A tensor can share only memory that may be written.
        return torch.from_numpy(np.require(operand.as_numpy(), requirements="W"))
    if given.layout != torch.strided or given.is_complex():
        raise ValueError(f"{operand.name} is {given.dtype} and {given.layout}, but it must be real and dense")
    return given


def _apply(function: Function[Any]) -> torch.Tensor:
    operands = function.take_operands()
    tensors = [_tensor(operand) for operand in operands]
    # Lists and NumPy's arrays have a say in the type only if there is nothing else.
    own = [operand.given for operand in operands if isinstance(operand.given, torch.Tensor)] or tensors
    dtypes = [tensor.dtype for tensor in own if tensor.is_floating_point()] or [torch.get_default_dtype()]
    like = torch.empty((), dtype=reduce(torch.promote_types, dtypes), device=own[0].device if own else None)
    return _differentiable(function.evaluate, tensors, like)


def _differentiable(evaluate: _Evaluate, tensors: Sequence[torch.Tensor], like: torch.Tensor) -> torch.Tensor:
    """The value that `evaluate` gives, with its gradients, and of the type and on the device of `like`."""
    wanted = [number for number, tensor in enumerate(tensors) if tensor.requires_grad and torch.is_grad_enabled()]
    value: torch.Tensor = _Envelope.apply(evaluate, wanted, like, *tensors)[0]
    return value


def _numpy(tensor: torch.Tensor) -> NDArray[Any]:
    """A view, if it is on the CPU and NumPy has its type."""
    readable = tensor.float() if tensor.dtype == torch.bfloat16 else tensor
    array: NDArray[Any] = readable.numpy(force=True)
    return array


class _Envelope(torch.autograd.Function):  # type: ignore[misc]
    """Returns a value and its slopes. As outputs they stay in the graph, so a second derivative is noticed."""

    @staticmethod
    def forward(evaluate: _Evaluate, wanted: list[int], like: torch.Tensor, *tensors: torch.Tensor) -> Any:  # noqa: ANN401
        outputs = evaluate([_numpy(tensor) for tensor in tensors], wanted)
        models = [like, *(tensors[number] for number in wanted)]
        return tuple(torch.from_numpy(output).to(model) for output, model in zip(outputs, models, strict=True))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[torch.Tensor, ...]) -> None:  # noqa: ANN401
        _, ctx.wanted, _, *tensors = inputs
        ctx.shapes = [tensor.shape for tensor in tensors]
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*output[1:])

    @staticmethod
    def backward(ctx: Any, of_value: torch.Tensor | None, *of_slopes: torch.Tensor | None) -> Any:  # noqa: ANN401
        if any(each is not None for each in of_slopes):
            raise RuntimeError("seqot's losses have no second derivatives")
        gradients: list[torch.Tensor | None] = [None] * len(ctx.shapes)
        if of_value is not None:
            for number, slope in zip(ctx.wanted, ctx.saved_tensors, strict=True):
                weight = of_value.to(slope).reshape(of_value.shape + (1,) * (slope.ndim - of_value.ndim))
                gradients[number] = (weight * slope).sum_to_size(ctx.shapes[number])
        return None, None, None, *gradients
