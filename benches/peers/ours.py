"""Runs the `seqot` command."""

import json
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from chains import Array, Chain

RUNS = 5
LONG = 2.0
PEAK = "import os, sys; print(os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"


def run(*args: object, launcher: tuple[str, ...] = ()) -> dict[str, float]:
    """The summary of `seqot solve`, with the peak memory of its largest process as `bytes`."""
    command = [*launcher, str(Path(sys.argv[1], "seqot")), "solve", "--json", *map(str, args)]
    # A child inherits its parent's peak, so a small process stands between.
    done = subprocess.run([sys.executable, "-S", "-c", PEAK, *command], stdout=subprocess.PIPE, check=True)
    text, _, kilobytes = done.stdout.rstrip().rpartition(b"\n")
    return {**json.loads(text), "bytes": int(kilobytes) * 1024}


def typical(*args: object, launcher: tuple[str, ...] = ()) -> dict[str, float]:
    """The run with the median of the command's own `seconds`, each in a new process."""
    runs = [run(*args, launcher=launcher)]
    runs += [run(*args, launcher=launcher) for _ in range(RUNS - 1) if runs[0]["seconds"] < LONG]
    return sorted(runs, key=lambda summary: summary["seconds"])[len(runs) // 2]


def save(chain: Chain, folder: Path) -> list[object]:
    """Writes the problem, and returns the arguments that name it."""
    numbers = iter(range(len(chain.costs)))
    stages = (", ".join(f'"{next(numbers)}"' for _ in stage) for stage in chain.stages())
    lines = ["version = 1", f"diagram = [{', '.join(f'{{ beside = [{legs}] }}' for legs in stages)}]"]
    for number, cost in enumerate(chain.costs):
        np.save(folder / f"{number}.npy", cost)
        lines += ["[[legs]]", f'name = "{number}"', f'cost = "{number}.npy"']
    (folder / "problem.toml").write_text("\n".join(lines))
    args: list[object] = [folder / "problem.toml"]
    for side, masses in (("supply", chain.supply), ("demand", chain.demand)):
        np.save(folder / f"{side}.npy", masses)
        args += [f"--{side}", folder / f"{side}.npy"]
    return args


def solve(chain: Chain, *flags: object, once: bool = False) -> tuple[float, float, list[Array]]:
    """The seconds, the cost and the plans; with `once`, from a single run and without the plans."""
    with tempfile.TemporaryDirectory() as name:
        args = [*save(chain, Path(name)), *flags]
        summary = run(*args) if once else typical(*args)
        if once:
            return summary["seconds"], summary["cost"], []
        run(*args, "--out", name, "--format", "npy")
        plans = [np.load(Path(name, f"plan_{leg}.npy")) for leg in range(len(chain.costs))]
        return summary["seconds"], summary["cost"], plans


def read_arcs(count: int) -> tuple[float, None]:
    """The median seconds of the whole process that checks a table of arcs, fifty from each source."""
    sources, costs = count // 50, np.random.default_rng(0).random(count)
    arcs = (f"mill {i // 50},shop {(i // 50 + 37 * (i % 50)) % sources},{cost:.4f}\n" for i, cost in enumerate(costs))
    nodes = (f"mill {i},1,\nshop {i},,1\n" for i in range(sources))
    with tempfile.TemporaryDirectory() as name:
        Path(name, "arcs").write_text("from,to,cost\n" + "".join(arcs))
        Path(name, "nodes").write_text("name,supply,demand\n" + "".join(nodes))
        command = [f"{sys.argv[1]}/seqot", "check", f"--arcs={name}/arcs", f"--nodes={name}/nodes"]
        times = timeit.repeat(lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=RUNS)
    return sorted(times)[RUNS // 2], None
