"""Whole runs through the command line, start-up and output included."""

import functools
import tempfile
from pathlib import Path
from typing import NamedTuple

import mpisgi
from benchmarks import kernel
from benchmarks.figures import Figure
from benchmarks.launch import timed_run

SCRATCH = tempfile.TemporaryDirectory(prefix="mpisgi-bench-")
_SPEED_GOAL = 100_000
_TURNS = 3
_EVERYTHING = (
    "turbulence.alpha=1e-3",
    "turbulence.diffusion=true",
    "turbulence.viscosity=true",
    "dust.velocity_dispersion=turbulent",
    "gravity.softening=thickness",
)


class Result(NamedTuple):
    seconds: float
    steps: int
    peak: float
    radius: float
    last_snapshot: Path

    @property
    def scalar_sums(self) -> float:
        """The time in units of S, one scalar all-pairs sum at 2048 cells."""
        return self.seconds / kernel.scalar_sum()[0]


@functools.cache
def result(preset: str, *settings: str, ranks: int = 1) -> Result:
    out = Path(tempfile.mkdtemp(dir=SCRATCH.name))
    seconds = timed_run(preset, out, *settings, ranks=ranks)
    last = mpisgi.open(out)[-1]
    dust = last.dust.values("sigma") / last.dust.values("sigma0")
    radius = last.dust.values("centers")[dust.argmax()]
    return Result(seconds, last.step, dust.max(), radius, max(out.glob("snapshots/*.h5")))


def paper_fast() -> list[Figure]:
    run = result("paper-fast")
    return [
        Figure("S, one scalar all-pairs sum, seconds", kernel.scalar_sum()[0]),
        Figure("paper-fast on one core, seconds", run.seconds),
        Figure("the same, in S", run.scalar_sums),
        Figure("speed over the baseline", kernel.PAPER_STEPS / run.scalar_sums, at_least=_SPEED_GOAL),
        Figure("two ranks over one", run.seconds / result("paper-fast", ranks=2).seconds),
        Figure(
            "with turbulence and thickness, over without",
            result("paper-fast", *_EVERYTHING).seconds / run.seconds,
        ),
        Figure("steps", run.steps),
        Figure("peak dust contrast", run.peak),
        Figure("its radius, au", run.radius),
    ]


def beside(checkout: Path) -> list[Figure]:
    """This version and another take turns, and the fastest run of each counts."""

    def seconds(*run: str, ranks: int, turns: int) -> list[float]:
        times = [
            timed_run(run[0], Path(tempfile.mkdtemp(dir=SCRATCH.name)), *run[1:], ranks=ranks, checkout=where)
            for where in turns * (None, checkout)
        ]
        return [min(times[::2]), min(times[1::2])]

    figures = []
    for label, run, turns, least in (
        ("paper-fast", ("paper-fast",), _TURNS, 1.5),
        ("81,920 cells", ("ring-benchmark", "grid.cells=81920"), 1, None),
    ):
        (ours, theirs), (ours_shared, theirs_shared) = (seconds(*run, ranks=n, turns=turns) for n in (1, 2))
        gain = theirs / theirs_shared
        figures += [
            Figure(f"{label}: speed over the other version's", theirs / ours, at_least=least),
            Figure(f"{label}: two ranks over one, the other version", gain),
            Figure(f"{label}: two ranks over one, this version", ours / ours_shared, at_least=round(gain, 2)),
        ]
    return figures


def more_cells() -> list[Figure]:
    small, large = (result("ring-benchmark", f"grid.cells={cells}") for cells in (8192, 81_920))
    shared = result("ring-benchmark", "grid.cells=81920", ranks=2)
    return [
        Figure("ring benchmark at 81,920 cells, seconds", large.seconds),
        Figure("the same over 8,192 cells", large.seconds / small.seconds, at_most=12),
        Figure("two ranks over one at 81,920 cells", large.seconds / shared.seconds, at_least=1.7),
    ]
