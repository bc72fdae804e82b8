"""Runs the `seqot` command."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from chains import Array, Chain

RUNS = 5
LONG = 2.0


def run(*args: object, launcher: tuple[str, ...] = ()) -> dict[str, float]:
    """The summary of `seqot solve`, with the peak memory of its largest process as `bytes`."""
    command = [*launcher, str(Path(sys.argv[1], "seqot")), "solve", "--json", *map(str, args)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        summary: dict[str, float] = json.load(process.stdout)
        return {**summary, "bytes": os.wait4(process.pid, 0)[2].ru_maxrss * 1024}


def typical(*args: object, launcher: tuple[str, ...] = ()) -> dict[str, float]:
    """The run with the median of the command's own `seconds`, each in a new process."""
    runs = [run(*args, launcher=launcher)]
    runs += [run(*args, launcher=launcher) for _ in range(RUNS - 1) if runs[0]["seconds"] < LONG]
    return sorted(runs, key=lambda summary: summary["seconds"])[len(runs) // 2]


def solve(chain: Chain, *flags: object, once: bool = False) -> tuple[float, float, list[Array]]:
    """The seconds, the cost and the plans; with `once`, from a single run and without the plans."""
    with tempfile.TemporaryDirectory() as name:
        folder, numbers = Path(name), iter(range(len(chain.costs)))
        stages = (", ".join(f'"{next(numbers)}"' for _ in stage) for stage in chain.stages())
        lines = ["version = 1", f"diagram = [{', '.join(f'{{ beside = [{legs}] }}' for legs in stages)}]"]
        for number, cost in enumerate(chain.costs):
            np.save(folder / f"{number}.npy", cost)
            lines += ["[[legs]]", f'name = "{number}"', f'cost = "{number}.npy"']
        (folder / "problem.toml").write_text("\n".join(lines))
        args = [folder / "problem.toml", *flags]
        for side, masses in (("supply", chain.supply), ("demand", chain.demand)):
            np.save(folder / f"{side}.npy", masses)
            args += [f"--{side}", folder / f"{side}.npy"]
        summary = run(*args) if once else typical(*args)
        if once:
            return summary["seconds"], summary["cost"], []
        run(*args, "--out", folder, "--format", "npy")
        return (
            summary["seconds"],
            summary["cost"],
            [np.load(folder / f"plan_{leg}.npy") for leg in range(len(chain.costs))],
        )
