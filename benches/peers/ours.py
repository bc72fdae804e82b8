"""Runs the `seqot` command."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
from chains import Array, Chain

RUNS = 5
LONG = 2.0


def solve(chain: Chain, *flags: object) -> tuple[float, float, list[Array]]:
    """The median of the command's own `seconds`, each in a new process; the cost; and the plans."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [str(Path(sys.argv[1], "seqot")), "solve", "--json", *map(str, flags)]
        inputs = [*(("--cost", cost) for cost in chain.costs), ("--supply", chain.supply), ("--demand", chain.demand)]
        for number, (flag, array) in enumerate(inputs):
            np.save(folder / f"{number}.npy", array)
            command += [flag, str(folder / f"{number}.npy")]

        def run(*more: str) -> dict[str, float]:
            summary: dict[str, float] = json.loads(subprocess.check_output([*command, *more]))
            return summary

        first = run("--out", name, "--format", "npy")
        times = [first["seconds"]] if first["seconds"] > LONG else [run()["seconds"] for _ in range(RUNS)]
        return median(times), first["cost"], [np.load(folder / f"plan_{leg}.npy") for leg in range(len(chain.costs))]
