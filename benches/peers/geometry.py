"""Large clouds and images, which no solver could hold as a matrix, and the peers that need none."""

from collections.abc import Callable
from functools import partial

import networks
import numpy as np
from chains import Array
from everyday import Call, Rng

Pair = tuple[Array, Array]


def cubes(axes: int, rng: Rng, count: int) -> Pair:
    """A uniform cube, and a blob at its centre."""
    return rng.random((count, axes)), rng.normal(0.5, 0.15, (count, axes))


def towns(rng: Rng, count: int) -> Pair:
    """Latitudes and longitudes around 200 centres of a continent, which the two sides fill in other proportions."""
    centres = rng.uniform((25, -125), (50, -70), (200, 2))
    sides = [centres[rng.choice(200, count, p=rng.dirichlet(np.ones(200)))] for _ in range(2)]
    return sides[0] + rng.normal(size=(count, 2)), sides[1] + rng.normal(size=(count, 2))


def between_clouds(clouds: Pair, metric: str, epsilon: float | None) -> Call:
    import seqot

    def call() -> float:
        result = seqot.solve(seqot.points(*clouds, metric=metric), epsilon=epsilon)
        return result.cost if result else np.nan

    return call


# The name; the clouds; the metric; epsilon times the number of points; and the sizes.
GROWTH: list[tuple[str, Callable[[Rng, int], Pair], str, float | None, tuple[int, ...]]] = [
    ("2-d, exact", partial(cubes, 2), "sqeuclidean", None, (10_000, 100_000, 1_000_000)),
    ("2-d, epsilon 20 / n", partial(cubes, 2), "sqeuclidean", 20.0, (10_000, 100_000)),
    ("3-d, exact", partial(cubes, 3), "sqeuclidean", None, (10_000, 100_000)),
    ("towns, haversine, exact", towns, "haversine", None, (10_000, 30_000)),
]


def photographs(side: int) -> Pair:
    """Two images of whole masses, none of them zero, with equal totals."""
    from skimage import data, transform

    first, second = (
        1 + np.round(255 * transform.resize(photo, (side, side))) for photo in (data.camera(), data.moon())
    )
    carried = np.round(second.cumsum() * (first.sum() / second.sum()))
    return first, np.diff(carried, prepend=0).reshape(side, side)


def on_grid(images: Pair, metric: str = "sqeuclidean", epsilon: float | None = None) -> Call:
    import seqot

    def call() -> float:
        result = seqot.solve(seqot.grid(images[0].shape, metric=metric), *images, epsilon=epsilon)
        return result.cost if result else np.nan

    return call


def _network(tails: Array, heads: Array, costs: Array, net_supply: Array) -> networks.Network:
    supply = net_supply.clip(0)
    arcs = {"from": tails, "to": heads, "cost": costs, "capacity": np.full(len(costs), supply.sum())}
    return networks.Network(arcs, {"supply": supply, "demand": supply - net_supply})


def along_axes(images: Pair) -> networks.Network:
    """The squared distance as two legs: along the columns to a free layer, and then along the rows."""
    side, cells = len(images[0]), images[0].size
    row, column, other = np.indices((side, side, side)).reshape(3, -1)
    here = row * side + column
    tails = np.concatenate([here, cells + here])
    heads = np.concatenate([cells + other * side + column, 2 * cells + row * side + other])
    costs = np.concatenate([row - other, column - other]) ** 2
    return _network(tails, heads, costs, np.concatenate([images[0], 0 * images[0], -images[1]]).ravel())


def adjacent(images: Pair) -> networks.Network:
    """Cityblock as steps between adjacent cells, both ways."""
    numbers = np.arange(images[0].size).reshape(images[0].shape)
    steps = np.hstack([[lines[:-1].ravel(), lines[1:].ravel()] for lines in (numbers, numbers.T)])
    return _network(steps.ravel(), steps[::-1].ravel(), np.ones(steps.size), (images[0] - images[1]).ravel())


def sinkhorn_by_axes(images: Pair, epsilon: float, tolerance: float) -> Call:
    """Sinkhorn's iteration with one matrix product an axis, as it is usually written for images."""
    total, steps = images[0].sum(), np.arange(len(images[0]))
    supply, demand = (image / total for image in images)

    def call() -> float:
        costs = np.subtract.outer(steps, steps) ** 2
        line = np.exp(-costs / epsilon)
        # Products of the smallest entries would be subnormal, which is slow.
        line[line < 1e-100] = 0
        columns, error = np.ones_like(demand), np.inf
        while error > tolerance:
            rows = supply / (line @ columns @ line)
            inflow = line @ rows @ line
            error = abs(columns * inflow - demand).sum()
            columns = demand / inflow
        paid = line * costs
        return float(total * np.vdot(rows, paid @ columns @ line + line @ columns @ paid))

    return call
