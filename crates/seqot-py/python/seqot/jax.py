"""Optimal transport as a loss for JAX, under `jit`, `grad` and `vmap`. Gradients come from the solution.

>>> flow = jax.jit(jax.grad(lambda x, y: seqot.jax.divergence(x, y, epsilon=0.01)))
"""

from collections.abc import Sequence
from typing import Any, TypeAlias, Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from numpy.typing import ArrayLike, NDArray

from ._autograd import DivergenceFunction, Function, LossFunction, Operand, points
from ._costs import Costs
from ._solve import Options

__all__ = ["divergence", "loss", "points"]

_Array: TypeAlias = jax.Array | ArrayLike


def loss(
    costs: Costs,
    a: _Array | None = None,
    b: _Array | None = None,
    *,
    epsilon: float | None = None,
    tol: float = 1e-6,
    **options: Unpack[Options],
) -> jax.Array:
    """The `objective` of `seqot.solve`, or without an epsilon its `cost`: differentiable in costs, points and masses.

    `costs` is one matrix, `points(...)`, or a list of these for a chain. Leading axes of any array are a batch, which
    is the shape of the result. The options are those of `seqot.solve`, but for `delta`, `gap`, `shortage` and
    `warm_start`.

    Raises:
        ValueError: For bad input, and as `seqot.InfeasibleError` if no plans exist. Under `jit` or `vmap`, JAX raises
            an error of its own with the same words. A run that stops early warns.
    """
    return _apply(LossFunction(costs, a, b, epsilon, tol, options))


def divergence(
    x: _Array,
    y: _Array,
    a: _Array | None = None,
    b: _Array | None = None,
    *,
    epsilon: float,
    metric: str = "sqeuclidean",
    tol: float = 1e-6,
    **options: Unpack[Options],
) -> jax.Array:
    """The value of `seqot.divergence`: differentiable in points and masses. Leading axes are a batch."""
    return _apply(DivergenceFunction(x, y, a, b, epsilon, metric, tol, options))


def _array(operand: Operand) -> jax.Array:
    given = operand.given
    if not isinstance(given, jax.Array):
        return jnp.asarray(operand.as_numpy())
    if jnp.iscomplexobj(given):
        raise ValueError(f"{operand.name} is {given.dtype}, but it must be real")
    return given


def _apply(function: Function[Any]) -> jax.Array:
    operands = function.take_operands()
    arrays = [_array(operand) for operand in operands]
    # Lists and NumPy's arrays have a say in the type only if there is nothing else.
    own = [operand.given for operand in operands if isinstance(operand.given, jax.Array)] or arrays
    dtype = jnp.result_type(float, *own)
    batch, shapes = function.shapes([array.shape for array in arrays])

    @jax.custom_jvp
    def value(*primals: jax.Array) -> jax.Array:
        return _evaluate(function, primals, [], dtype)[0]

    def with_tangent(primals: Sequence[jax.Array], tangents: Sequence[Any]) -> tuple[jax.Array, jax.Array]:
        wanted = [number for number, tangent in enumerate(tangents) if not isinstance(tangent, SymbolicZero)]
        result, *slopes = _evaluate(function, primals, wanted, dtype)
        change = jnp.zeros(batch, dtype)
        for number, slope in zip(wanted, slopes, strict=True):
            change += jnp.sum(slope * tangents[number], axis=tuple(range(-len(shapes[number]), 0)), dtype=dtype)
        return result, change

    value.defjvp(with_tangent, symbolic_zeros=True)
    # `vmap` puts its axis in front, where it lines up only if all arrays have as many leading axes.
    ranks = [len(batch) + len(shape) for shape in shapes]
    result: jax.Array = value(*(jax.lax.broadcast_to_rank(*pair) for pair in zip(arrays, ranks, strict=True)))
    return result


def _numpy(array: jax.Array) -> NDArray[Any]:
    """A view, if it is on the CPU and NumPy has its type."""
    view = np.asarray(array)
    return view if view.dtype.kind in "biuf" else view.astype(np.float32)


def _evaluate(
    function: Function[Any], arrays: Sequence[jax.Array], wanted: list[int], dtype: np.dtype[Any]
) -> list[jax.Array]:
    """The value and the `wanted` slopes."""

    def on_host(*given: jax.Array) -> list[NDArray[Any]]:
        return [each.astype(dtype, copy=False) for each in function.evaluate([_numpy(each) for each in given], wanted)]

    if not any(isinstance(array, jax.core.Tracer) for array in arrays):
        # Without a callback there is nothing to compile, and errors keep their types.
        placed = [array for array in arrays if getattr(array, "committed", False)]
        device = next(iter(placed[0].devices())) if placed else None
        return [jax.device_put(each, device) for each in on_host(*arrays)]
    batch, shapes = function.shapes([array.shape for array in arrays])
    outputs = [jax.ShapeDtypeStruct(batch + shape, dtype) for shape in [(), *(shapes[number] for number in wanted)]]
    results: list[jax.Array] = jax.pure_callback(on_host, outputs, *arrays, vmap_method="expand_dims")
    return results
