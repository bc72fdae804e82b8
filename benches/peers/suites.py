"""What is raced against what."""

import resource
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import TypeVar

import chains
import clouds
import divergence
import everyday
import exact
import geometry
import networks
import numpy as np
import ours
import package
import patch
import regularised
from chains import Chain

TOLERANCE = 1e-6
# Many everyday calls take only a millisecond, and the first few run slowly.
EVERYDAY_RUNS = 25
T = TypeVar("T")

# Seconds; what is wrong with the answer if anything is; and perhaps the peak bytes.
Result = tuple[float, str | None] | tuple[float, str | None, float]


@dataclass
class Race:
    suite: str
    instance: str
    solver: str
    run: Callable[[], Result]
    cap: int = 30


def timed(call: Callable[[], T], runs: int = 3) -> tuple[float, T]:
    """The median of so many runs, or of fewer if they take long."""
    times: list[float] = []
    while len(times) < runs and sum(times) < ours.LONG:
        started = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - started)
    return median(times), answer


def _fault(residual: float, tolerance: float = TOLERANCE) -> str | None:
    return None if residual <= 1.05 * tolerance else f"residual {residual:.1e}"


def _regularised(
    make: Callable[[], Chain], epsilon: float, peer: Callable[[Chain, float, float], regularised.Call] | None
) -> Result:
    chain = make()
    if peer is None:
        seconds, _, plans = ours.solve(chain, "--epsilon", epsilon, "--tol", TOLERANCE)
    else:
        seconds, plans = timed(peer(chain, epsilon, TOLERANCE))
    return seconds, _fault(chain.residual(plans))


def regularised_races(quick: bool) -> Iterator[Race]:
    shapes = [(1, 2000, 2, 1e-2), (1, 2000, 2, 1e-3), (1, 1000, 2, 1e-4), (2, 2000, 2, 1e-3), (2, 4000, 2, 1e-2)]
    shapes = [(1, 100, 2, 1e-2), (3, 50, 2, 1e-2)] if quick else [*shapes, (4, 1000, 30, 2e-3), (32, 200, 2, 1e-2)]
    cases = [(f"{n} x {m}, {d}-d, {e:g}", n, partial(chains.clouds, n, m, d), e) for n, m, d, e in shapes]
    for family, legs in () if quick else ((chains.bchain, 400), (chains.uchain, 799)):
        name = f"{family.__name__[:2].upper()}hain {legs}"
        cases += [(f"{name}, {share:g}", legs, partial(family, legs), share * 1e6) for share in (1e-3, 1e-5)]
    for name, legs, make, epsilon in cases:
        peers = {"seqot": None, **(regularised.ONE_LEG if legs == 1 else {}), **regularised.ANY_LEGS}
        for solver, peer in peers.items():
            suite = "regularised, one leg" if legs == 1 else "regularised, chains"
            yield Race(suite, name, solver, partial(_regularised, make, epsilon, peer))


def _exact(make: Callable[[], Chain], peer: Callable[[Chain], exact.Call] | None) -> Result:
    chain = make()
    if peer is None:
        seconds, _, plans = ours.solve(chain)
        return seconds, _fault(chain.residual(plans), 1e-11)
    seconds, optimum = timed(peer(chain))
    apart = abs(optimum / ours.solve(chain, once=True)[1] - 1)
    return seconds, None if apart < 1e-5 else f"cost apart by {apart:.0e}"


def exact_races(quick: bool) -> Iterator[Race]:
    cases: dict[str, Callable[[], Chain]] = {
        "1 x 2000, independent": partial(chains.independent, [2000] * 2),
        "1 x 2000, 2-d": partial(chains.clouds, 1, 2000, 2),
        "2 x 2000, independent": partial(chains.independent, [2000] * 3),
        "2 x 2000, 2-d": partial(chains.clouds, 2, 2000, 2),
        "4 x 3000, 2-d": partial(chains.clouds, 4, 3000, 2),
        "BChain 400": partial(chains.bchain, 400),
        "UChain 799": partial(chains.uchain, 799),
        "BRoom1": chains.broom1,
        "BRoom2": chains.broom2,
        "URoom 299": partial(chains.uroom, 299),
    }
    for name, make in {"URoom 3": partial(chains.uroom, 3)}.items() if quick else cases.items():
        for solver, peer in {"seqot": None, **exact.PEERS}.items():
            yield Race("exact", name, solver, partial(_exact, make, peer))


def _against_ours(call: everyday.Call, own: everyday.Call, runs: int, allowed: float = 1e-9) -> Result:
    seconds, optimum = timed(call, runs)
    if np.isnan(optimum):
        return seconds, "not solved"
    apart = abs(optimum / own() - 1)
    return seconds, None if apart < allowed else f"cost apart by {apart:.0e}"


def _narrow(make: Callable[[], Chain], solver: Callable[[Chain], exact.Call]) -> Result:
    chain = make()
    return _against_ours(solver(chain), package.exact_call(chain), EVERYDAY_RUNS)


def narrow_races(quick: bool) -> Iterator[Race]:
    """Solves so short that the fresh pages of a new process would be half of their time."""
    cases = {"UChain": (chains.uchain, 799), "URoom": (chains.uroom, 299)}
    for name, (make, legs) in cases.items():
        legs = 3 if quick else legs
        for label, solver in (("seqot", package.exact_call), ("min-plus and POT", exact.min_plus)):
            yield Race("narrow", f"{name} {legs}", label, partial(_narrow, partial(make, legs), solver))


def _everyday(make: Callable[[everyday.Rng, int], list[everyday.Transport]], size: int, solver: str) -> Result:
    problems = make(np.random.default_rng(0), size)
    return _against_ours(everyday.SOLVERS[solver](problems), everyday.ours(problems), EVERYDAY_RUNS)


def everyday_races(quick: bool) -> Iterator[Race]:
    for name, size, make, peers in everyday.FAMILIES:
        size = size // 16 if quick else size
        for solver in ("seqot", *peers):
            yield Race("everyday", name.format(size), solver, partial(_everyday, make, size, solver), 20)


def _network(make: Callable[[everyday.Rng, int], networks.Network], size: int, solver: str) -> Result:
    network = make(np.random.default_rng(0), size)
    return _against_ours(networks.SOLVERS[solver](network), networks.ours(network), ours.RUNS)


def _with_memory(call: everyday.Call) -> Result:
    seconds, optimum = timed(call)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, "not solved" if np.isnan(optimum) else None, peak


def _supply_chain(shops: int) -> Result:
    return _with_memory(networks.ours(networks.supply_chain(np.random.default_rng(0), shops)))


def network_races(quick: bool) -> Iterator[Race]:
    for name, size, make in networks.FAMILIES:
        size = size // 10 if quick else size
        for solver in networks.SOLVERS:
            yield Race("networks", name.format(size), solver, partial(_network, make, size, solver))
    for shops in (1000,) if quick else (10_000, 100_000):
        yield Race("networks", f"a supply chain of {shops} shops", "seqot", partial(_supply_chain, shops))


def _growth(make: Callable[[everyday.Rng, int], geometry.Pair], metric: str, blur: float | None, size: int) -> Result:
    points = make(np.random.default_rng(0), size)
    return _with_memory(geometry.between_clouds(points, metric, blur and blur / size))


def growth_races(quick: bool) -> Iterator[Race]:
    for name, make, metric, blur, sizes in geometry.GROWTH:
        for size in (2000,) if quick else sizes:
            yield Race("growth", f"{size} points, {name}", "seqot", partial(_growth, make, metric, blur, size), 400)


def _grid(side: int, metric: str, share: float | None, solver: str) -> Result:
    """Epsilon is a `share` of the squared side."""
    images, epsilon = geometry.photographs(side), share and share * side**2
    own = geometry.on_grid(images, metric, epsilon)
    if solver == "seqot":
        return _with_memory(own)
    if epsilon:
        return _against_ours(geometry.sinkhorn_by_axes(images, epsilon, TOLERANCE), own, ours.RUNS, 100 * TOLERANCE)
    network = geometry.adjacent(images) if metric == "cityblock" else geometry.along_axes(images)
    return _against_ours(networks.SOLVERS[solver](network), own, ours.RUNS)


def grid_races(quick: bool) -> Iterator[Race]:
    lemon = [solver for solver in networks.SOLVERS if solver != "seqot"]
    # Along the axes, LEMON's network has twice the cube of the side in arcs.
    cases = [(side, "sqeuclidean", None, lemon if side <= 128 else []) for side in (64, 128, 256, 512)]
    others = [(256, "cityblock", None, lemon), (256, "sqeuclidean", 1e-3, ["NumPy"])]
    for side, metric, share, peers in [*cases, *others]:
        side = side // 8 if quick else side
        name = f"{side} x {side}, {metric}, " + (f"epsilon {share:g}" if share else "exact")
        for solver in ("seqot", *peers):
            yield Race("grids", name, solver, partial(_grid, side, metric, share, solver), 90 if side > 256 else 30)


def _clouds(nodes: int, peer: str | None) -> Result:
    layers, epsilon = clouds.squares(1, nodes), 0.03
    if peer is None:
        summary, potentials = clouds.seqot(layers, "--epsilon", epsilon)
        return summary["seconds"], _fault(clouds.residual(layers, potentials, epsilon))
    seconds, potentials = timed(clouds.PEERS[peer](layers[0], layers[1], epsilon, TOLERANCE))
    return seconds, _fault(clouds.residual(layers, potentials, epsilon))


def _scale(nodes: int, flags: str, ranks: int = 0) -> Result:
    summary = clouds.seqot(clouds.squares(2, nodes), *flags.split(), ranks=ranks)[0]
    return summary["seconds"], None if str(summary["status"]) == "solved" else "stopped", summary["bytes"]


def cloud_races(quick: bool) -> Iterator[Race]:
    nodes = 500 if quick else 10_000
    for peer in (None, *clouds.PEERS):
        yield Race("points", f"1 x {nodes}, 2-d, 0.03", peer or "seqot", partial(_clouds, nodes, peer), 240)
    # A thousandth of the largest cost.
    sharp, sizes = "--epsilon 0.0026 --tol 1e-4", (nodes, 10 * nodes)
    cases = [(size, f"{sharp} --memory 200MB") for size in sizes] + [(2 * nodes, "--epsilon 0.01 --memory 200MB")]
    for size, flags in [*cases, (nodes, "--exact")]:
        yield Race("scale", f"2 x {size}, `{flags}`", "seqot", partial(_scale, size, flags), 300)
    for flags in ("--epsilon 0.01", "--epsilon 0.01 --memory 50MB") if shutil.which("mpirun") else ():
        for solver, ranks in (("2 ranks", 2), ("1 rank", 1)):
            yield Race("MPI", f"2 x {nodes}, `{flags}`", solver, partial(_scale, nodes, flags, ranks), 60)


def _batch(epsilon: float, with_pot: bool) -> Result:
    pairs = package.batch()
    if with_pot:
        calls = [regularised.pot(pair, epsilon, TOLERANCE) for pair in pairs]
        seconds, plans = timed(lambda: [call()[0] for call in calls])
    else:
        seconds, plans = package.solve_batch(pairs, epsilon, TOLERANCE)
    return seconds, _fault(max(pair.residual([plan]) for pair, plan in zip(pairs, plans, strict=True)))


def _matrices(nodes: int) -> Result:
    with tempfile.TemporaryDirectory() as name:
        summary = ours.typical(*ours.save(chains.clouds(2, nodes, 2), Path(name)), "--epsilon", 1e-3)
    return summary["seconds"], None, summary["bytes"]


def file_races(quick: bool) -> Iterator[Race]:
    nodes, arcs = (100, 10**4) if quick else (4000, 10**6)
    yield Race("scale", f"2 x {nodes} as matrices, `--epsilon 0.001`", "seqot", partial(_matrices, nodes))
    yield Race("scale", f"`seqot check` on a table of {arcs} arcs", "seqot", partial(ours.read_arcs, arcs))


def package_races(quick: bool) -> Iterator[Race]:
    for epsilon in (0.1,) if quick else (0.1, 0.01, 0.001):
        for solver, with_pot in (("seqot", False), ("a loop over POT", True)):
            yield Race("batches", f"256 pairs, 256 x 256, {epsilon}", solver, partial(_batch, epsilon, with_pot))
    for solver, whole in (("the Rust solve", False), ("the Python call", True)):
        yield Race("calls", "10 x 10", solver, partial(package.small_call, whole))


def _under_pot(make: Callable[[everyday.Rng, int], everyday.Call], size: int, is_patched: bool) -> Result:
    import seqot.pot

    call = make(np.random.default_rng(0), size)
    if not is_patched:
        return timed(call, EVERYDAY_RUNS)[0], None
    alone = call()
    with seqot.pot.patched():
        return _against_ours(call, lambda: alone, EVERYDAY_RUNS)


def patch_races(quick: bool) -> Iterator[Race]:
    for name, sizes, make in patch.FAMILIES:
        for size in (30,) if quick else sizes:
            for solver, is_patched in (("patched", True), ("POT alone", False)):
                yield Race("patch", name.format(size), solver, partial(_under_pot, make, size, is_patched), 60)


def _divergence(instance: divergence.Instance, solver: str, allowed: float) -> Result:
    """The time of the solver's quickest setting whose error is `allowed`."""
    truth = instance.ours(1e-10)()
    for call in divergence.SOLVERS[solver](instance):
        if (error := divergence.error(call(), truth)) <= allowed:
            break
    return timed(call, ours.RUNS)[0], None if error <= allowed else f"error {error:.1%}"


def divergence_races(quick: bool) -> Iterator[Race]:
    """Only where GeomLoss is installed, since PyTorch takes gigabytes."""
    instances = divergence.INSTANCES if find_spec("geomloss") else []
    for instance, backends in instances[:1] if quick else instances:
        for allowed in (0.25, 0.05):
            name = f"{instance.nodes} points, {instance.axes}-d, blur {instance.blur}, error {allowed:.0%}"
            for solver in ("seqot", *backends):
                yield Race("divergence", name, solver, partial(_divergence, instance, solver, allowed), 80)


def races(quick: bool) -> Iterator[Race]:
    exact_suites = exact_races, narrow_races, everyday_races, network_races
    geometric_suites = growth_races, grid_races, cloud_races
    python_suites = package_races, patch_races, divergence_races
    for suite in (regularised_races, *exact_suites, *geometric_suites, file_races, *python_suites):
        yield from suite(quick)
