"""What `seqot.torch` and `seqot.jax` share, with no framework in it.

A `Function` takes a call apart into its `operands`, which a framework may differentiate, and all the rest. Given the
operands as NumPy arrays, it returns the value and the gradients that are wanted.
"""

from .divergence import DivergenceFunction
from .function import Function, Operand
from .loss import LossFunction, points

__all__ = ["DivergenceFunction", "Function", "LossFunction", "Operand", "points"]
