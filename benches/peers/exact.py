"""Other solvers of the unregularised problem. Each returns the call to time, which returns the optimum."""

from collections.abc import Callable

import numpy as np
from chains import Array, Chain

Call = Callable[[], float]


def min_plus(chain: Chain) -> Call:
    """Watanabe and Isobe's reduction: threaded min-plus products by Numba, then POT's `emd`. One leg is `emd` alone."""
    import numba
    import ot

    @numba.njit(parallel=True, fastmath=True)
    def product(left: Array, right: Array) -> Array:
        least = np.full((left.shape[0], right.shape[1]), 1e300)
        # Bands of rows share each row of `right` while it is in the cache.
        for band in numba.prange(-(-left.shape[0] // 8)):
            for via in range(right.shape[0]):
                for row in range(8 * band, min(8 * band + 8, left.shape[0])):
                    first, second, found = left[row, via], right[via], least[row]
                    for column in range(found.size):
                        found[column] = min(found[column], first + second[column])
        return least

    def call() -> float:
        routes = chain.costs[0]
        for stage in chain.stages()[1:]:
            parts = np.hsplit(routes, np.cumsum([cost.shape[0] for cost in stage[:-1]], dtype=int))
            products = [product(np.ascontiguousarray(part), cost) for part, cost in zip(parts, stage, strict=True)]
            routes = products[0] if len(stage) == 1 else np.hstack(products)
        return float(ot.emd2(chain.supply, chain.demand, routes, numItermax=10**9))

    product(np.ones((1, 1)), np.ones((1, 1)))
    return call


def _arcs(chain: Chain) -> list[Array]:
    """Tails, heads and costs."""
    legs = [
        (*(np.indices(cost.shape).reshape(2, -1) + [[tail], [head]]), cost.ravel())
        for tail, head, cost in chain.placed()
    ]
    return [np.concatenate(parts) for parts in zip(*legs, strict=True)]


def or_tools(chain: Chain) -> Call:
    """Its min-cost flow takes whole numbers: masses in billionths, and fractional costs to eight digits."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    (tails, heads, costs), net = _arcs(chain), np.rint(chain.net_supply() * 1e9).astype(np.int64)
    net[0] -= net.sum()
    unit = 1 if (costs == np.rint(costs)).all() else 1e-8
    whole = np.rint(costs / unit).astype(np.int64)

    def call() -> float:
        flow = SimpleMinCostFlow()
        flow.add_arcs_with_capacity_and_unit_cost(tails, heads, np.full(tails.size, 10**9), whole)
        flow.set_nodes_supplies(np.arange(net.size), net)
        return float(flow.optimal_cost() * unit / 1e9) if flow.solve() == flow.OPTIMAL else np.nan

    return call


def highs(chain: Chain) -> Call:
    """The linear programme, through SciPy."""
    from scipy.optimize import linprog
    from scipy.sparse import csc_array

    tails, heads, costs = _arcs(chain)
    rows = np.column_stack([tails, heads]).ravel()
    balance = csc_array((np.tile([1.0, -1.0], costs.size), rows, np.arange(0, rows.size + 1, 2)))
    return lambda: float(linprog(costs, A_eq=balance, b_eq=chain.net_supply(), method="highs").fun)


PEERS = {"min-plus and POT": min_plus, "OR-Tools": or_tools, "HiGHS": highs}
