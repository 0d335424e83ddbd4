"""What a notebook or a fit waits for: setting up a `Simulation`, and a million years of it on one core."""

import json
import time
from dataclasses import astuple
from pathlib import Path

import mpisgi
from benchmarks import kernel
from benchmarks.figures import Figure
from benchmarks.launch import python

_DISKS = Path(__file__).parent.parent / "tests/cases/disks"
_STANDARD = _DISKS / "standard-disk.toml"
_COMPARISON = Path(__file__).parent.parent / "examples/disks/eriksson-2026.toml"
# For each disk: its configuration, and the most S that it may take.
_MILLION_YEARS: dict[str, tuple[Path | str | dict[str, object], float | None]] = {
    "the standard disk": (_STANDARD, 3),
    "planet-gap": ("planet-gap", 20),
    "the young disk with a thin ring": (_DISKS / "young-disk-thin-ring.toml", 30),
    "growing-disk": ("growing-disk", None),
    "the default disk": ({}, None),
}
_SECONDS_TO_REPEAT = 3.0


def in_memory() -> list[Figure]:
    """A process of their own measures them, since a simulation starts MPI."""
    return [Figure(*row) for row in json.loads(python("benchmarks.in_memory"))]


def _set_up() -> list[Figure]:
    """Each has another alpha, as in a fit, so that none finds what the last one worked out."""
    figures = []
    for name, config in (("the default disk", {}), ("planet-gap", "planet-gap")):
        seconds = []
        for alpha in (1e-3, 9e-4, 8e-4, 7e-4, 6e-4):
            began = time.process_time()
            mpisgi.Simulation(config, set={"grid.cells": 256, "turbulence.alpha": alpha})
            seconds.append(time.process_time() - began)
        figures.append(Figure(f"setting up {name}, 256 cells, in S", min(seconds) / _s(), at_most=0.3))
    return figures


def _whole_life(
    config: Path | str | dict[str, object], keys: dict[str, object], end: str = "1 Myr"
) -> tuple[float, int]:
    """The time in S, set-up included, and the steps. A short run is repeated, and the fastest counts."""
    seconds: list[float] = []
    while sum(seconds) < _SECONDS_TO_REPEAT:
        began = time.process_time()
        simulation = mpisgi.Simulation(config, set=keys)
        simulation.integrate(end)
        seconds.append(time.process_time() - began)
    return min(seconds) / _s(), simulation.steps


def _s() -> float:
    return kernel.scalar_sum()[0]


def _measure() -> list[Figure]:
    figures, steps = [Figure("S, one scalar all-pairs sum, seconds", _s()), *_set_up()], {}
    for name, (config, most) in _MILLION_YEARS.items():
        cost, steps[name] = _whole_life(config, {})
        figures += [
            Figure(f"a million years of {name}, in S", cost, at_most=most),
            Figure("  steps", steps[name]),
        ]
    cost, _ = _whole_life(_COMPARISON, {}, "3 Myr")
    figures.append(Figure("three million years of Eriksson et al.'s disk, in S", cost, at_most=15))
    _, further_in = _whole_life(_STANDARD, {"grid.inner": "1 au"})
    ratio = further_in / steps["the standard disk"]
    return [*figures, Figure("the standard disk's steps with its edge at 1 au, over 5 au", ratio, at_most=2)]


if __name__ == "__main__":
    print(json.dumps([astuple(figure) for figure in _measure()]))
