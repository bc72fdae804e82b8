"""SciPy's call for assignments."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _costs, _native

Indices = NDArray[np.intp]


def _matrix(given: ArrayLike) -> _costs.Reals:
    if isinstance(given, np.ndarray):
        # An array must convert without loss of meaning, so text and complex numbers are a `TypeError`.
        matrix = np.asarray(given)
        matrix = matrix if matrix.dtype == np.float32 else matrix.astype(np.float64, casting="safe", copy=False)
    else:
        matrix = np.asarray(given, np.float64)
    if matrix.ndim != 2:
        raise ValueError(f"expected a matrix (2-D array), got a {matrix.ndim} array")
    return _costs.reals("cost_matrix", matrix, 2)


def linear_sum_assignment(cost_matrix: ArrayLike, maximize: bool = False) -> tuple[Indices, Indices]:
    """Pairs rows with columns at the least total cost, as `scipy.optimize.linear_sum_assignment` does.

    Each row and each column is in at most one pair, and all of the fewer are in one. Where several assignments are
    best, this may be another than SciPy's.

    Args:
        cost_matrix: The cost of each pair. `inf` forbids it.
        maximize: Finds the largest total instead. Then `-inf` forbids a pair.

    Returns:
        The rows in rising order, and the column of each. `cost_matrix[rows, columns].sum()` is the total.

    Raises:
        ValueError: For NaN or the other infinity, and if forbidden pairs leave no assignment.
    """
    matrix = _matrix(cost_matrix)
    if matrix.size == 0:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    try:
        assignment = _native.Assignment(matrix, bool(maximize))
        solutions, raised = _native.Solver(None, None, 1e-6).run([assignment.problem()], None)
        if raised is not None:
            raise raised
        if isinstance(solution := solutions[0], Exception):
            raise solution
    except ValueError as cause:
        refusal = ValueError("matrix contains invalid numeric entries")
        refusal.add_note(str(cause))
        raise refusal from None
    if (pairs := assignment.pairs(solution)) is not None:
        return pairs
    if solution.summary()["status"] == "infeasible":
        raise ValueError("cost matrix is infeasible")
    raise ValueError("no assignment could be proved best; sums of the costs may overflow")
