"""Where an implicit step's time goes, and the constants of the cost model. Run it on two ranks.

It reaches into the simulation to time gravity and a change of grid by themselves.
"""

import math
from collections.abc import Callable, Iterator

from mpi4py import MPI

from benchmarks.kernel import fastest
from benchmarks.pairs import wait_for_rank_0
from mpisgi.config import load
from mpisgi.solver import Solver

_SIZES = (128, 512, 2048, 8192, 32_768)
_PRESETS = ("paper-fast", "turbulent")


def _parts(simulation: Solver) -> dict[str, Callable[[], object]]:
    return {
        "step": lambda: simulation.advance(math.inf, 1),
        "gravity": lambda: simulation._physics.gravity.recompute(simulation.time),
        "change of grid": lambda: simulation._bind(simulation._domain.shares()),
    }


def _microseconds(preset: str, cells: int, comm: MPI.Intracomm) -> Iterator[tuple[str, float]]:
    simulation = Solver(load(preset, {"grid.cells": cells}), comm)
    simulation.advance(math.inf, 3)
    for name, part in _parts(simulation).items():
        label = f"{preset}, {cells} cells on {comm.size}, us: {name}"
        yield label, 1e6 * fastest(part, 4 + min(100_000 // cells, 30))


def main() -> None:
    world = MPI.COMM_WORLD
    figures = [figure for cells in (128, 2048) for figure in _microseconds("paper-fast", cells, world)]
    if world.rank == 0:
        for preset in _PRESETS:
            figures += [figure for cells in _SIZES for figure in _microseconds(preset, cells, MPI.COMM_SELF)]
        for name, value in figures:
            print(name, value)
    wait_for_rank_0()


if __name__ == "__main__":
    main()
