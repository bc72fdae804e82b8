"""Point clouds, with no cost matrix given."""

import os
import tempfile
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np
import ours
from chains import Array

Call = Callable[[], list[Array]]
"""It returns the potentials, in seqot's convention."""

MPIRUN = ("mpirun", "--oversubscribe", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo")


def squares(legs: int, nodes: int) -> list[Array]:
    """Unit squares of points that drift by 0.3 in all."""
    return list(np.random.default_rng(0).random((legs + 1, nodes, 2)) + np.linspace(0, 0.3, legs + 1)[:, None, None])


def residual(layers: list[Array], potentials: list[Array], epsilon: float) -> float:
    excess = np.zeros((len(layers), len(layers[0])))
    excess[0], excess[-1] = 1 / excess.shape[1], -1 / excess.shape[1]
    for leg, ((x, y), (f, g)) in enumerate(zip(pairwise(layers), pairwise(potentials), strict=True)):
        for rows in np.array_split(np.arange(len(x)), len(x) // 100):
            plan = np.exp(
                (((f - (x * x).sum(axis=1))[rows, None] - (g + (y * y).sum(axis=1))) + 2 * x[rows] @ y.T) / epsilon
            )
            excess[leg, rows] -= plan.sum(axis=1)
            excess[leg + 1] += plan.sum(axis=0)
    return float(np.abs(excess).sum())


def seqot(layers: list[Array], *flags: object, ranks: int = 0) -> tuple[dict[str, float], list[Array]]:
    """The summary and the potentials."""
    launcher = (*MPIRUN, *("--allow-run-as-root",) * (os.geteuid() == 0), "-n", str(ranks)) if ranks else ()
    with tempfile.TemporaryDirectory() as name:
        args = [*flags, "--out", name, "--format", "npy", *(("--backend", "mpi", "--threads", 1) if ranks else ())]
        for number, layer in enumerate(layers):
            np.save(Path(name, f"{number}.npy"), layer)
            args += ["--points", Path(name, f"{number}.npy")]
        summary = ours.typical(*args, launcher=launcher)
        return summary, [np.load(Path(name, f"potential_{number}.npy")) for number in range(len(layers))]


def ott(x: Array, y: Array, epsilon: float, tolerance: float) -> Call:
    """`PointCloud` in batches of 512 rows, in float64, compiled before the clock starts."""
    import jax

    jax.config.update("jax_enable_x64", True)
    from ott.geometry.pointcloud import PointCloud
    from ott.solvers.linear import solve

    def potentials(x: Array, y: Array) -> list[Array]:
        found = solve(PointCloud(x, y, epsilon=epsilon, batch_size=512), threshold=tolerance, max_iterations=10**6)
        return [found.f, -found.g]

    compiled = jax.jit(potentials).lower(x, y).compile()
    return lambda: [np.asarray(side) for side in compiled(x, y)]


def pot(x: Array, y: Array, epsilon: float, tolerance: float) -> Call:
    """Its lazy Sinkhorn, which tests the 1-norm of one marginal's error."""
    from ot.bregman import empirical_sinkhorn

    def call() -> list[Array]:
        f, g = empirical_sinkhorn(x, y, epsilon, numIterMax=10**9, stopThr=tolerance, isLazy=True, batchSize=512)
        return [epsilon * f, -epsilon * g]

    return call


PEERS = {"OTT": ott, "POT, lazy": pot}
