"""POT's backends: the arrays of NumPy, PyTorch and JAX on their way in, and results of the same kind on the way out."""

import sys
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _costs
from .._costs import Array
from ._refusals import UnsupportedError, prefer_pot

Given: TypeAlias = Any
"""A list, or an array of any backend."""


def _library(name: str, given: Given) -> str | None:
    """`None` for a list, which goes with any."""
    if isinstance(given, (np.ndarray, np.generic)) or _costs.is_sparse(given):
        return "numpy"
    if given is None or isinstance(given, list | tuple | int | float):
        return None
    # A library that nobody has imported has made no array.
    if (torch := sys.modules.get("torch")) and isinstance(given, torch.Tensor):
        if given.layout != torch.strided:
            raise UnsupportedError(f"{name} is a sparse tensor, and seqot.pot takes only SciPy's sparse matrices")
        return "torch"
    if (jax := sys.modules.get("jax")) and isinstance(given, jax.Array):
        if isinstance(given, jax.core.Tracer):
            raise UnsupportedError(f"{name} is traced by JAX, which seqot.jax allows and seqot.pot does not")
        return "jax"
    raise UnsupportedError(
        f"{name} is a {type(given).__name__}; seqot.pot takes lists and NumPy, PyTorch and JAX arrays"
    )


def needs_gradient(given: Given) -> bool:
    return getattr(given, "requires_grad", False) and sys.modules["torch"].is_grad_enabled()


def refuse_gradients(instead: str, **inputs: Given) -> None:
    for name, given in inputs.items():
        if needs_gradient(given):
            raise UnsupportedError(f"{name} requires a gradient, which seqot.pot cannot give here; {instead}")


def to_numpy(name: str, given: Given) -> Given:
    """A view where that can be. Lists and sparse matrices stay as they are."""
    if type(given) is np.ndarray:
        return given
    library = _library(name, given)
    if library == "torch":
        from ..torch import _numpy as of_tensor

        return of_tensor(given)
    if library == "jax":
        from ..jax import _numpy as of_array

        return of_array(given)
    return given


def constant(name: str, given: Given) -> Array:
    """An option that is numbers, in which nothing is differentiated."""
    refuse_gradients("detach it", **{name: given})
    values = to_numpy(name, given)
    return _costs.floats(name, values, np.ndim(values))


def number(name: str, given: Given) -> float:
    if isinstance(given, int | float):
        return float(given)
    values = constant(name, given)
    if values.size != 1:
        raise ValueError(f"{name} has shape {values.shape}, but it must be one number")
    return float(values.item())


class Backend:
    """The library, the type and the device of a call's results."""

    def __init__(self, **inputs: Given) -> None:
        self.library = "numpy"
        self._arrays: list[Given] = []
        for name, given in inputs.items():
            library = _library(name, given)
            if library is None or 0 in given.shape:
                continue
            if self._arrays and library != self.library:
                raise ValueError(f"{name} is from {library}, but an earlier array is from {self.library}")
            self.library = library
            self._arrays.append(given)
        self._dtype: Any = self._arrays[0].dtype if self._arrays else np.dtype(float)
        """As in POT's exact solvers, that of the first array."""

    @property
    def is_whole(self) -> bool:
        """Whether results are cast to integers."""
        if self.library == "torch":
            return not self._dtype.is_floating_point
        return self._dtype.kind in "biu"

    def promote(self) -> None:
        """Takes the type that arithmetic on all the arrays would give, as POT's iterations do."""
        promote = np.promote_types if self.library == "numpy" else self._module.promote_types
        self._dtype = reduce(promote, (array.dtype for array in self._arrays), self._dtype)
        self.keep_fractions()

    def keep_fractions(self) -> None:
        if self.is_whole:
            self._dtype = (
                self._module.get_default_dtype() if self.library == "torch" else self._module.result_type(float)
            )

    @property
    def _module(self) -> Any:  # noqa: ANN401
        return sys.modules["jax.numpy" if self.library == "jax" else self.library]

    def prefer_accelerator(self) -> None:
        """POT's iterations run where the arrays are, and seqot's on the CPU."""
        if self.library != "numpy":
            device = self._arrays[0].device
            if getattr(device, "type" if self.library == "torch" else "platform", None) != "cpu":
                prefer_pot("the arrays are not on the CPU")

    def array(self, values: NDArray[Any]) -> Given:
        if self.library == "numpy":
            return values.astype(self._dtype, copy=False)
        if self.library == "torch":
            return self._module.from_numpy(values).to(self._arrays[0].device, self._dtype)
        return self._module.asarray(values, self._dtype, device=self._arrays[0].device)

    def scalar(self, value: float) -> Given:
        return self._dtype.type(value) if self.library == "numpy" else self.array(np.array(value))

    def differentiable(self, value: float, inputs: Sequence[Given], slope: Callable[[int], Array]) -> Given:
        """As `scalar`, with the gradient `slope(i)` in each tensor `inputs[i]` that needs one."""
        numbers = [number for number, given in enumerate(inputs) if needs_gradient(given)]
        if not numbers:
            return self.scalar(value)
        from ..torch import _differentiable

        outputs = [np.array(value), *map(slope, numbers)]
        return _differentiable(lambda *_: outputs, [inputs[number] for number in numbers], self.scalar(0.0))
