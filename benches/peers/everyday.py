"""The shapes of exact problem that people bring, and the specialists for each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from chains import Array

Rng = np.random.Generator
# The call to time, which returns the sum of the optima.
Call = Callable[[], float]


@dataclass
class Transport:
    """A matrix of costs and its masses, or on a line the two sets of points."""

    costs: Array | tuple[Array, Array]
    supply: Array
    demand: Array


def _even(nodes: int) -> Array:
    return np.full(nodes, 1 / nodes)


def _uneven(rng: Rng, nodes: int) -> Array:
    masses = rng.random(nodes) + 0.1
    return np.asarray(masses / masses.sum())


def _evenly(costs: Array) -> list[Transport]:
    return [Transport(costs, _even(costs.shape[0]), _even(costs.shape[1]))]


def _distances(x: Array, y: Array, metric: str = "sqeuclidean") -> Array:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(x, y, metric))


def whole_costs(highest: int, rng: Rng, nodes: int) -> list[Transport]:
    return _evenly(rng.integers(1, highest + 1, (nodes, nodes)).astype(float))


def priced_ties(rng: Rng, nodes: int) -> list[Transport]:
    """Ten distinct costs, and on top of those a price for each column."""
    costs = rng.integers(1, 11, (nodes, nodes)) + rng.integers(100, size=nodes)
    return [Transport(costs.astype(float), _uneven(rng, nodes), _uneven(rng, nodes))]


def gaussians(dimensions: int, rng: Rng, nodes: int) -> list[Transport]:
    return _evenly(_distances(*rng.normal(size=(2, nodes, dimensions))))


def small_assignments(rng: Rng, count: int) -> list[Transport]:
    return [_evenly(costs)[0] for costs in rng.random((count, 64, 64))]


def small_histograms(rng: Rng, count: int) -> list[Transport]:
    """Like the word mover's distance: texts of 10 to 59 words, embedded in 50 dimensions."""
    texts = [[rng.normal(size=(words, 50)) for words in pair] for pair in rng.integers(10, 60, (count, 2))]
    return [Transport(_distances(x, y, "euclidean"), _uneven(rng, len(x)), _uneven(rng, len(y))) for x, y in texts]


def clusters(rng: Rng, nodes: int) -> list[Transport]:
    """Both clouds have the same eight clusters, in other proportions."""
    centres = rng.random((8, 2))
    members = [rng.choice(8, nodes, p=shares) for shares in rng.dirichlet(np.ones(8), 2)]
    x, y = (rng.normal(centres[cluster], 0.02) for cluster in members)
    return _evenly(_distances(x, y))


def far_apart(metric: str, rng: Rng, nodes: int) -> list[Transport]:
    x, y = rng.random((2, nodes, 2))
    return _evenly(_distances(x, y + [2, 0], metric))


def outliers(rng: Rng, nodes: int) -> list[Transport]:
    return _evenly(_distances(*rng.standard_cauchy((2, nodes, 2))))


def colours(rng: Rng, nodes: int) -> list[Transport]:
    from skimage import data

    x, y = (rng.permutation(photo.reshape(-1, 3))[:nodes] / 255 for photo in (data.astronaut(), data.coffee()))
    return _evenly(_distances(x, y))


def images(_: Rng, pixels: int) -> list[Transport]:
    from skimage import data, transform

    side = round(pixels**0.5)
    cells = np.argwhere(np.ones((side, side)))
    supply, demand = (transform.resize(photo, (side, side)).ravel() for photo in (data.camera(), data.moon()))
    return [Transport(_distances(cells, cells, "cityblock"), supply / supply.sum(), demand / demand.sum())]


def few_by_many(few: int, rng: Rng, many: int, *, turned: bool = False) -> list[Transport]:
    rows, columns = (many, few) if turned else (few, many)
    costs = _distances(rng.random((rows, 2)), rng.random((columns, 2)), "euclidean")
    return [Transport(costs, _uneven(rng, rows), _even(columns))]


def line(rng: Rng, nodes: int) -> list[Transport]:
    return [Transport((rng.normal(size=nodes), rng.random(nodes)), _even(nodes), _even(nodes))]


def uneven_line(rng: Rng, nodes: int) -> list[Transport]:
    return [Transport((rng.normal(size=nodes), rng.random(nodes)), _uneven(rng, nodes), _uneven(rng, nodes))]


def ours(problems: list[Transport]) -> Call:
    import seqot

    def call() -> float:
        costs = [seqot.points(*each.costs) if isinstance(each.costs, tuple) else each.costs for each in problems]
        if len(problems) == 1:
            results = [seqot.solve(costs[0], problems[0].supply, problems[0].demand)]
        else:
            results = seqot.solve_many(costs, [each.supply for each in problems], [each.demand for each in problems])
        return sum(result.cost if result else np.nan for result in results)

    return call


def emd(problems: list[Transport]) -> Call:
    import ot

    return lambda: sum(float(ot.emd2(each.supply, each.demand, each.costs, numItermax=10**9)) for each in problems)


def emd_1d(problems: list[Transport]) -> Call:
    import ot

    return lambda: sum(float(ot.emd2_1d(*each.costs, each.supply, each.demand)) for each in problems)


def scipy(problems: list[Transport]) -> Call:
    from scipy.optimize import linear_sum_assignment

    return lambda: sum(float(each.costs[linear_sum_assignment(each.costs)].mean()) for each in problems)


def lapjv(problems: list[Transport]) -> Call:
    import lap

    return lambda: sum(float(lap.lapjv(each.costs)[0]) / len(each.costs) for each in problems)


Solver = Callable[[list[Transport]], Call]
SOLVERS: dict[str, Solver] = {"seqot": ours, "emd": emd, "SciPy": scipy, "lapjv": lapjv, "emd2_1d": emd_1d}
DENSE = ("emd",)
# Equal masses on a square matrix make an assignment, whatever the costs are.
ASSIGNMENT = ("emd", "SciPy", "lapjv")

# The name, with a place for the size; the size; the family; and its peers.
FAMILIES: list[tuple[str, int, Callable[[Rng, int], list[Transport]], tuple[str, ...]]] = [
    ("assignment of {}, ten distinct costs", 2000, partial(whole_costs, 10), ASSIGNMENT),
    ("assignment of {}, whole costs to 1000", 2000, partial(whole_costs, 1000), ASSIGNMENT),
    ("assignment of {}, 256-d", 256, partial(gaussians, 256), ASSIGNMENT),
    ("assignment of {}, 2-d", 2000, partial(gaussians, 2), ASSIGNMENT),
    ("{} assignments of 64", 500, small_assignments, ASSIGNMENT),
    ("{} small histograms", 500, small_histograms, DENSE),
    ("histograms of {}, ties and prices", 2000, priced_ties, DENSE),
    ("{} points in clusters", 3000, clusters, ASSIGNMENT),
    ("{} points far apart, unsquared", 2000, partial(far_apart, "euclidean"), ASSIGNMENT),
    ("{} points far apart, cityblock", 2000, partial(far_apart, "cityblock"), ASSIGNMENT),
    ("{} points with outliers", 3000, outliers, ASSIGNMENT),
    ("{} colours of two photos", 4000, colours, ASSIGNMENT),
    ("images of {} pixels, cityblock", 48 * 48, images, DENSE),
    ("10 x {}", 30_000, partial(few_by_many, 10), DENSE),
    ("{} x 100", 30_000, partial(few_by_many, 100, turned=True), DENSE),
    ("100 x {}", 15_000, partial(few_by_many, 100), DENSE),
    ("{} points on a line", 100_000, line, ("emd2_1d",)),
    ("{} points on a line, random masses", 100_000, uneven_line, ("emd2_1d",)),
]
