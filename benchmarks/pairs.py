"""Ratios of the time a step takes. Run it on two ranks, with the name of a comparison.

A shared machine's speed wanders by tens of percent within seconds. So the two sides of a ratio take turns,
and the result is the median over the turns.
"""

import math
import statistics
import sys
import time
from collections.abc import Callable

from mpi4py import MPI

from benchmarks import kernel
from benchmarks.coagulation import STANDARD
from mpisgi.config import load
from mpisgi.kernels import instruction_set
from mpisgi.solver import Solver

WORLD = MPI.COMM_WORLD
Timer = Callable[[], float]


def wait_for_rank_0() -> None:
    """A blocking wait would spin, and slow the rank that is measuring."""
    arrived = WORLD.Ibarrier()
    while not arrived.Test():
        time.sleep(0.002)
    WORLD.Barrier()


def step_timer(preset: str, cells: int, steps: int, comm: MPI.Intracomm) -> Timer:
    """Each call times so many more steps, and gives the seconds for one."""
    if comm is MPI.COMM_SELF and WORLD.rank > 0:
        return lambda: math.nan
    simulation = Solver(load(preset, {"grid.cells": cells}), comm)

    def timer() -> float:
        began = time.perf_counter()
        simulation.advance(math.inf, steps)
        return (time.perf_counter() - began) / steps

    timer()  # warms up
    return timer


def ratio(first: Timer, second: Timer, turns: int) -> float:
    ratios = []
    for _ in range(turns):
        numerator = first()
        wait_for_rank_0()
        ratios.append(numerator / second())
        wait_for_rank_0()
    return statistics.median(ratios)


def ranks(preset: str, cells: int, steps: int) -> float:
    return ratio(*(step_timer(preset, cells, steps, comm) for comm in (MPI.COMM_SELF, WORLD)), turns=41)


def coagulation_timer(comm: MPI.Intracomm) -> Timer:
    """Each call times a whole run, since the cost of a step rises as the grains grow."""
    if comm is MPI.COMM_SELF and WORLD.rank > 0:
        return lambda: math.nan
    config = load(STANDARD, {"dust.growth": "coagulation"})
    return lambda: kernel.fastest(lambda: Solver(config, comm).advance(3e5, 10_000), 1)


def kernel_timer(comm: MPI.Intracomm) -> Timer:
    """Each rank of `comm` sums one step's pairs, and waits for the others."""
    if comm is MPI.COMM_SELF and WORLD.rank > 0:
        return lambda: math.nan
    ring_sum = kernel.vector_sum(instruction_set())
    return lambda: kernel.fastest(lambda: (ring_sum(), comm.Barrier()), 1)


def ring_overhead() -> float:
    return ratio(step_timer("paper", 2048, 1, MPI.COMM_SELF), kernel_timer(MPI.COMM_SELF), turns=101)


def two_cores() -> float:
    """The most that a second rank can give on this machine just now."""
    return 2 * ratio(kernel_timer(MPI.COMM_SELF), kernel_timer(WORLD), turns=101)


COMPARISONS: dict[str, Callable[[], float]] = {
    "ring-overhead": ring_overhead,
    "two-cores": two_cores,
    "ring-ranks": lambda: ranks("paper", 2048, 4),
    "ranks-2048": lambda: ranks("paper-fast", 2048, 5),
    "ranks-20480": lambda: ranks("paper-fast", 20_480, 2),
    "coagulation-ranks": lambda: ratio(coagulation_timer(MPI.COMM_SELF), coagulation_timer(WORLD), turns=3),
}

if __name__ == "__main__":
    result = COMPARISONS[sys.argv[1]]()
    if WORLD.rank == 0:
        print(result)
