"""Where a step's time goes, and the constants of the cost model. Run it on two ranks.

It reaches into the stepper to time its parts one by one.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from mpi4py import MPI

from benchmarks.kernel import fastest
from benchmarks.pairs import wait_for_rank_0
from mpisgi.config import load
from mpisgi.solver import Simulation

_SIZES = (128, 512, 2048, 8192, 32_768, 131_072, 524_288)


def _parts(simulation: Simulation) -> dict[str, Callable[[], object]]:
    stepper = simulation._stepper
    return {
        "whole step": lambda: simulation.advance(math.inf, 1),
        "kicks and drag": lambda: (stepper._kicks.before_drift(0.0), stepper._kicks.after_drift(0.0)),
        "cells and pressure": lambda: [cells.update() for cells in stepper._cells],
        "time step": stepper.survey,
        "ghosts": stepper.domain.refresh_ghosts,
        "gravity refresh": lambda: stepper.gravity.recompute(simulation.time),
    }


def _microseconds(cells: int, comm: MPI.Intracomm) -> dict[str, float]:
    simulation = Simulation(load("paper-fast", {"grid.cells": cells}), comm)
    simulation.advance(math.inf, 10)
    return {name: 1e6 * fastest(part, 5 + 500_000 // cells) for name, part in _parts(simulation).items()}


def _on_one_rank() -> Iterator[tuple[str, float]]:
    by_size = {cells: _microseconds(cells, MPI.COMM_SELF) for cells in _SIZES}
    yield from ((f"2048 cells, us: {name}", value) for name, value in by_size[2048].items())
    for name in ("whole step", "gravity refresh"):
        small = _SIZES[:3]
        slope, fixed = np.polyfit(small, [by_size[cells][name] for cells in small], 1)
        yield f"{name}: fixed us", fixed
        yield f"{name}: ns a cell, up to 2048 cells", 1e3 * slope
        for cells in _SIZES[3:]:
            yield f"{name}: ns a cell, at {cells} cells", 1e3 * (by_size[cells][name] - fixed) / cells


def main() -> None:
    world = MPI.COMM_WORLD
    figures = [
        (f"2048 cells on two ranks, us: {name}", us) for name, us in _microseconds(2048, world).items()
    ]
    if world.rank == 0:
        for name, value in [*_on_one_rank(), *figures]:
            print(name, value)
    wait_for_rank_0()


if __name__ == "__main__":
    main()
