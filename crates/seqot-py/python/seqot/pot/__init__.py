"""POT's solvers under their own names and signatures, and a patch that puts them under an installed POT.

>>> import seqot.pot as ot
>>> ot.emd2([0.5, 0.5], [0.5, 0.5], [[0.0, 1.0], [1.0, 0.0]])
0.0

An option that seqot cannot honour raises an error that names it, which is a `NotImplementedError` and a `ValueError`.
Under the patch, such a call goes on to POT.
"""

from ._exact import emd, emd2
from ._patch import install, patched
from ._sinkhorn import sinkhorn, sinkhorn2
from ._solve import solve, solve_sample
from ._unbalanced import sinkhorn_unbalanced, sinkhorn_unbalanced2

__all__ = [
    "emd",
    "emd2",
    "install",
    "patched",
    "sinkhorn",
    "sinkhorn2",
    "sinkhorn_unbalanced",
    "sinkhorn_unbalanced2",
    "solve",
    "solve_sample",
]
