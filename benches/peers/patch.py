"""POT's own methods, to be run with and without seqot under them."""

from collections.abc import Callable

import numpy as np
from everyday import Call, Rng

# POT's own limit would end its largest solves early.
PIVOTS = 10**9


def _masses(rng: Rng, nodes: int) -> np.ndarray:
    return rng.dirichlet(np.full(nodes, 5.0))


def gromov_wasserstein(rng: Rng, nodes: int) -> Call:
    import ot

    within_x, within_y = (ot.dist(rng.normal(size=(nodes, axes)), metric="euclidean") for axes in (2, 3))
    a, b = _masses(rng, nodes), _masses(rng, nodes)
    return lambda: float(ot.gromov.gromov_wasserstein2(within_x, within_y, a, b, numItermaxEmd=PIVOTS))


def barycentre(rng: Rng, nodes: int) -> Call:
    """Ten steps towards the barycentre of three clouds in the plane. The figure is its mean square."""
    import ot

    clouds = [rng.normal(centre, 0.5, (nodes, 2)) for centre in rng.normal(size=(3, 2))]
    masses = [_masses(rng, nodes) for _ in clouds]
    start = rng.normal(size=(nodes, 2))
    return lambda: float(np.mean(ot.lp.free_support_barycenter(clouds, masses, start, numItermax=10) ** 2))


def partial_transport(rng: Rng, nodes: int) -> Call:
    import ot

    costs = ot.dist(*rng.normal(size=(2, nodes, 20)))
    a, b = _masses(rng, nodes), _masses(rng, nodes)
    return lambda: float(ot.partial.partial_wasserstein2(a, b, costs, m=0.7, numItermax=PIVOTS))


# The name, with a place for the size; the sizes; and the family.
FAMILIES: list[tuple[str, tuple[int, ...], Callable[[Rng, int], Call]]] = [
    ("Gromov-Wasserstein, {} points", (10, 30, 100, 300, 1000), gromov_wasserstein),
    ("free-support barycentre, {} points", (10, 30, 100, 300, 1000), barycentre),
    ("partial transport, {} points", (1500,), partial_transport),
]
