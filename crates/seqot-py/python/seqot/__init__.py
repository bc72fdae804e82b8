"""Sequentially composed optimal transport: fast, stable and certified.

>>> import seqot
>>> result = seqot.solve([[[1, 3], [2, 1]], [[1, 2, 4], [4, 2, 1]]], a=[40, 60], b=[30, 30, 40])
>>> result.status, result.cost
('solved', 230.0)
"""

from ._assignment import linear_sum_assignment
from ._costs import Beside, Distances, Identity, beside, identity, points
from ._divergence import Divergence, divergence
from ._grid import Grid, grid
from ._native import VERSION as __version__
from ._network import NetworkOptions, NetworkResult, solve_network
from ._result import InfeasibleError, InfeasibleWarning, InputWarning, Plans, Result, Route, StoppedWarning
from ._solve import Options, Progress, Solver, solve, solve_batch, solve_many

__all__ = [
    "Beside",
    "Distances",
    "Divergence",
    "Grid",
    "Identity",
    "InfeasibleError",
    "InfeasibleWarning",
    "InputWarning",
    "NetworkOptions",
    "NetworkResult",
    "Options",
    "Plans",
    "Progress",
    "Result",
    "Route",
    "Solver",
    "StoppedWarning",
    "__version__",
    "beside",
    "divergence",
    "grid",
    "identity",
    "linear_sum_assignment",
    "points",
    "solve",
    "solve_batch",
    "solve_many",
    "solve_network",
]
