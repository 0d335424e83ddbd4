"""Times a step on however many ranks it is launched with, and appends one line of JSON.

mpirun -n 4 python -m benchmarks.scaling --cells 204800 --steps 50 --json times.jsonl
"""

import argparse
import json
import math
import os
import resource
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from mpisgi.config import load
from mpisgi.parallel.world import Comm, world
from mpisgi.solver import Solver


def peak_mebibytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(comm: Comm, preset: str, cells: int, steps: int, batches: int) -> dict[str, object]:
    """One batch of steps warms up. The fastest of the rest counts."""
    config = load(preset, {"grid.cells": cells})
    interpreter = peak_mebibytes()
    simulation = Solver(config, comm)
    seconds, peaks = [], []
    for _ in range(batches + 1):
        comm.Barrier()
        began = time.perf_counter()
        simulation.advance(math.inf, steps)
        seconds.append(time.perf_counter() - began)
        simulation.frame(checkpoint=True)
        simulation.diagnostics()
        peaks.append(peak_mebibytes())
    return {
        "preset": preset,
        "ranks": comm.size,
        "cells": cells,
        "seconds_a_step": min(seconds[1:]) / steps,
        "mebibytes_by_rank": comm.allgather(peaks[-1] - interpreter),
        "mebibytes_gained": max(comm.allgather(peaks[-1] - peaks[0])),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("--preset", default="paper-fast")
    parser.add_argument("--cells", type=int, required=True)
    parser.add_argument("--steps", type=int, default=50, help="in a batch")
    parser.add_argument("--batches", type=int, default=3)
    parser.add_argument("--json", type=Path, help="append the line to this file as well as printing it")
    args = parser.parse_args()
    comm = world()
    line = json.dumps(measure(comm, args.preset, args.cells, args.steps, args.batches))
    if comm.rank == 0:
        print(line)
        if args.json:
            with args.json.open("a") as file:
                print(line, file=file)


if __name__ == "__main__":
    main()
