"""The time of one whole sum of gravity, Python included. As a program, it prints that for one case."""

import json
import sys
import time

from benchmarks.figures import Figure
from benchmarks.launch import python

_THICK = {"gravity.softening": "thickness", "turbulence.alpha": 1e-3}
# For each case: the preset, its settings, and the number of ranks.
_CASES: dict[str, tuple[str, dict[str, object], int]] = {
    "2,048 cells": ("paper-fast", {}, 1),
    "2,048 cells with thickness": ("paper-fast", {**_THICK}, 1),
    "81,920 cells": ("paper-fast", {"grid.cells": 81_920}, 1),
    "81,920 cells on two ranks": ("paper-fast", {"grid.cells": 81_920}, 2),
    "a million cells": ("paper-fast", {"grid.cells": 1_000_000}, 1),
    "young-disk": ("young-disk", {}, 1),
    "young-disk with 8 dust fluids": ("young-disk", {"dust.bins": 8}, 1),
    "young-disk with 64 dust fluids": ("young-disk", {"dust.bins": 64}, 1),
    "a sheet of 256 cells with thickness": (
        "paper-fast",
        {"grid.geometry": "sheet", "grid.cells": 256, **_THICK},
        1,
    ),
}


def sums() -> list[Figure]:
    """Milliseconds for a sum at the start of each case."""
    return [
        Figure(f"{name}, ms", 1e3 * json.loads(python("benchmarks.gravity", name, ranks=ranks)))
        for name, (_, _, ranks) in _CASES.items()
    ]


def _time_one(name: str) -> None:
    from mpi4py import MPI  # the benchmarks' own process must not start MPI

    from mpisgi.config import load
    from mpisgi.solver import Solver

    preset, settings, _ = _CASES[name]
    gravity = Solver(load(preset, settings), MPI.COMM_WORLD)._physics.gravity
    times: list[float] = []
    while len(times) < 3 or (len(times) < 200 and sum(times) < 0.5):
        began = time.thread_time()
        gravity.recompute(0.0)
        times.append(MPI.COMM_WORLD.allreduce(time.thread_time() - began, MPI.MAX))
    if MPI.COMM_WORLD.rank == 0:
        print(min(times))


if __name__ == "__main__":
    _time_one(sys.argv[1])
