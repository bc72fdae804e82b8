"""Runs each race in a process of its own, under a time cap, and prints JSON.

`cargo xtask bench --peers` calls this, with the folder of the built programs first.
"""

import argparse
import contextlib
import json
import multiprocessing
import os
import signal
import sys
import warnings
from multiprocessing.connection import Connection

import suites

# Seconds beyond the cap for imports, compiling and checking the answer.
SETUP = 6


def _child(race: suites.Race, results: Connection) -> None:
    # Its own process group, so that the cap also ends any program that it starts.
    os.setpgrp()
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    warnings.simplefilter("ignore")
    results.send(race.run())
    # The parent kills it next, and KeOps would be caught rewriting its cache on exit.
    os._exit(0)


def _run(race: suites.Race) -> suites.Result | tuple[None, str]:
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(race, sender))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(race.cap + SETUP) else (None, f"over {race.cap} s")
    except EOFError:
        return None, "failed"
    finally:
        with contextlib.suppress(ProcessLookupError):
            assert process.pid is not None
            os.killpg(process.pid, signal.SIGKILL)
        process.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    rows = []
    for race in suites.races(options.quick):
        if any(part in f"{race.suite} {race.instance}" for part in options.only.split("|")):
            seconds, fault, *memory = _run(race)
            row = {"suite": race.suite, "instance": race.instance, "solver": race.solver}
            rows.append({**row, "seconds": seconds, "fault": fault, "bytes": next(iter(memory), None)})
            print(*rows[-1].values(), sep=" | ", file=sys.stderr)
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
