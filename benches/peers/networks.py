"""Sparse networks as tables of arcs and nodes, and LEMON's solvers for them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from chains import Array
from everyday import Call, Rng

Table = dict[str, Array]


@dataclass
class Network:
    """Nodes are numbered from 0. LEMON takes only whole numbers, and balanced ones."""

    arcs: Table
    nodes: Table
    surplus: bool = False


def _nodes(supply: Array, demand: Array) -> Table:
    return {"name": np.arange(len(supply)), "supply": supply, "demand": demand}


def _nearest(places: Array, among: Array, count: int) -> tuple[Array, Array]:
    """For each place, the distances and numbers of the nearest."""
    from scipy.spatial import KDTree

    distances, numbers = KDTree(among).query(places, count)
    return np.asarray(distances), np.asarray(numbers)


def periods(count: int, bounded: bool, rng: Rng, width: int) -> Network:
    """Each node can keep its stock for the next period, or send it to seven random others."""
    tails = np.arange(count * width).repeat(8)
    moves = rng.integers(1, width, (count, 8))
    moves[:, 0] = 0
    period = tails // width
    heads = (period + 1) * width + (tails + moves[period, np.arange(tails.size) % 8]) % width
    stock, idle = rng.integers(1, 100, width), np.zeros(count * width, int)
    capacity = rng.integers(20, 100, tails.size) if bounded else np.full(tails.size, stock.sum())
    arcs: Table = {"from": tails, "to": heads, "cost": rng.integers(1, 10_000, tails.size), "capacity": capacity}
    return Network(arcs, _nodes(np.concatenate([stock, idle]), np.concatenate([idle, rng.permutation(stock)])))


def roads(rng: Rng, count: int) -> Network:
    """Each place has a two-way road to its seven nearest. One in twenty sends, and as many receive."""
    places = rng.random((count, 2))
    lengths, others = (column[:, 1:].ravel() for column in _nearest(places, places, 8))
    ends = np.stack([np.arange(count).repeat(7), others])
    arcs: Table = {
        "from": ends.ravel(),
        "to": ends[::-1].ravel(),
        "cost": np.tile(np.ceil(1e5 * lengths), 2),
        "capacity": rng.integers(10, 100, ends.size),
    }
    role = np.arange(count) % 20
    return Network(arcs, _nodes(40.0 * (role == 0), 40.0 * (role == 1)))


def supply_chain(rng: Rng, shops: int) -> Network:
    """A plant for 1,000 shops and a depot for 50. Depots and shops each have their ten nearest suppliers."""
    sizes = [max(10, shops // 1000), max(10, shops // 50), shops]
    tier = np.arange(3).repeat(sizes)
    places = rng.random((tier.size, 2))
    lanes = []
    for sending in (0, 1):
        suppliers, customers = np.flatnonzero(tier == sending), np.flatnonzero(tier == sending + 1)
        lengths, nearest = _nearest(places[customers], places[suppliers], 10)
        lanes.append((suppliers[nearest.ravel()], customers.repeat(10), lengths.ravel()))
    arcs = dict(zip(("from", "to", "cost"), map(np.concatenate, zip(*lanes, strict=True)), strict=True))
    demand = np.where(tier == 2, rng.integers(1, 20, tier.size), 0.0)
    nodes = _nodes(np.where(tier == 0, 1.2 * demand.sum() / sizes[0], 0.0), demand)
    nodes["capacity"] = np.where(tier == 1, 1.5 * demand.sum() / sizes[1], np.inf)
    return Network(arcs, nodes, surplus=True)


def ours(network: Network) -> Call:
    import seqot

    def call() -> float:
        result = seqot.solve_network(network.arcs, network.nodes, surplus=network.surplus)
        return result.cost if result else np.nan

    return call


def lemon(method: str, network: Network) -> Call:
    from pylmcf import pylmcf_cpp

    net_supply = (network.nodes["supply"] - network.nodes["demand"]).astype(np.int64)
    columns = [network.arcs[name].astype(np.int64) for name in ("from", "to", "capacity", "cost")]
    return lambda: float(getattr(pylmcf_cpp, method)(net_supply, *columns) @ columns[-1])


SOLVERS: dict[str, Callable[[Network], Call]] = {
    "seqot": ours,
    "LEMON, simplex": partial(lemon, "lmcf"),
    "LEMON, cost scaling": partial(lemon, "lmcf_cost_scaling"),
}

# The name, with a place for the size; the size; and the family.
FAMILIES: list[tuple[str, int, Callable[[Rng, int], Network]]] = [
    ("10 periods of {}", 3000, partial(periods, 10, False)),
    ("10 periods of {}, bounded", 3000, partial(periods, 10, True)),
    ("120 periods of {}, bounded", 200, partial(periods, 120, True)),
    ("roads between {} places", 30_000, roads),
]
