"""Other solvers of the regularised problem.

Each takes a chain, epsilon and a tolerance, and returns the call to time, which returns the plans.
Their own stopping rules are set to imply the tolerance on the L1 residual, and no limit on
iterations is in the way.
"""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from chains import Array, Chain

Call = Callable[[], list[Array]]
UNLIMITED = 10**9


def _pot(chain: Chain, epsilon: float, tolerance: float, method: str) -> Call:
    import ot

    # POT tests the 2-norm of one marginal's error.
    options = {"method": method, "numItermax": UNLIMITED, "stopThr": tolerance / np.sqrt(chain.demand.size)}
    return lambda: [ot.sinkhorn(chain.supply, chain.demand, chain.costs[0], epsilon, warn=False, **options)]


def pot(chain: Chain, epsilon: float, tolerance: float) -> Call:
    return _pot(chain, epsilon, tolerance, "sinkhorn")


def pot_log(chain: Chain, epsilon: float, tolerance: float) -> Call:
    return _pot(chain, epsilon, tolerance, "sinkhorn_log")


def ott(chain: Chain, epsilon: float, tolerance: float) -> Call:
    """In float64, compiled before the clock starts."""
    import jax

    jax.config.update("jax_enable_x64", True)
    from ott.geometry.geometry import Geometry
    from ott.solvers.linear import solve

    def plan(cost: Array, supply: Array, demand: Array) -> object:
        geometry = Geometry(cost_matrix=cost, epsilon=epsilon)
        return solve(geometry, supply, demand, threshold=tolerance, max_iterations=10**6).matrix

    arrays = [jax.numpy.asarray(array) for array in (chain.costs[0], chain.supply, chain.demand)]
    compiled = jax.jit(plan).lower(*arrays).compile()
    return lambda: [np.asarray(compiled(*arrays))]


def regot(chain: Chain, epsilon: float, tolerance: float) -> Call:
    """Its sparse-plus-low-rank quasi-Newton method, which tests a 2-norm of the errors."""
    from regot import sinkhorn_splr

    cost = np.asfortranarray(chain.costs[0])
    # Without the 2, it can stop just above the tolerance.
    threshold = tolerance / (2 * np.sqrt(chain.supply.size + chain.demand.size))
    return lambda: [sinkhorn_splr(cost, chain.supply, chain.demand, epsilon, tol=threshold, max_iter=10**6).plan]


def numpy_iteration(chain: Chain, epsilon: float, tolerance: float) -> Call:
    """Definition 6 with two BLAS products a leg, and no stabilisation."""

    def call() -> list[Array]:
        kernels = [np.exp(-cost / epsilon) for cost in chain.costs]
        # A plan is `u[i][:, None] * kernels[i] / u[i + 1]`.
        u = [np.ones(kernel.shape[0]) for kernel in kernels] + [np.ones(chain.demand.size)]
        while True:
            ahead = [kernels[0] @ (1 / u[1])]
            u[0] = chain.supply / ahead[0]
            behind = [scaling @ kernel for scaling, kernel in zip(u, kernels, strict=False)]
            unfitted = np.abs(behind[-1] / u[-1] - chain.demand).sum()
            if len(kernels) == 1 and not unfitted > tolerance:
                break
            u[-1] = behind[-1] / chain.demand
            ahead += [kernel @ (1 / scaling) for kernel, scaling in zip(kernels[1:], u[2:], strict=True)]
            middle = range(1, len(kernels))
            if middle and not sum(np.abs(behind[i - 1] / u[i] - u[i] * ahead[i]).sum() for i in middle) > tolerance:
                break
            u[1:-1] = [np.sqrt(behind[i - 1] / ahead[i]) for i in middle]
        return [u[i][:, None] * kernel / u[i + 1] for i, kernel in enumerate(kernels)]

    return call


def wass(chain: Chain, epsilon: float, tolerance: float) -> Call:
    """The Rust crate. It tests the largest error of a marginal. With only float32, it is asked for two digits less."""
    rows, columns = chain.costs[0].shape
    command = [str(Path(sys.argv[1], "wass-peer")), *map(str, (rows, columns, epsilon, 100 * tolerance / rows))]
    given = np.concatenate([chain.supply, chain.demand, chain.costs[0].ravel()]).astype(np.float32).tobytes()

    def call() -> list[Array]:
        plan = subprocess.run(command, input=given, capture_output=True, check=True).stdout
        return [np.frombuffer(plan, np.float32).reshape(rows, columns)]

    return call


ANY_LEGS = {"NumPy": numpy_iteration}
ONE_LEG = {"POT": pot, "POT, log": pot_log, "OTT": ott, "RegOT": regot, "wass": wass}
