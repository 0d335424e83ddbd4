"""Whole runs through the command line, output included."""

import functools
import tempfile
from pathlib import Path
from typing import NamedTuple

import mpisgi
from benchmarks import kernel
from benchmarks.figures import Figure
from benchmarks.launch import timed_run
from mpisgi.kernels import instruction_set

SCRATCH = tempfile.TemporaryDirectory(prefix="mpisgi-bench-")
_TARGETS = {"avx512": 2000.0, "avx2": 1200.0}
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
    gas_peak: float
    last_snapshot: Path


@functools.cache
def result(preset: str, *settings: str, ranks: int = 1) -> Result:
    out = Path(tempfile.mkdtemp(dir=SCRATCH.name))
    seconds = timed_run(preset, out, *settings, ranks=ranks)
    last = mpisgi.open(out)[-1]
    dust, gas = (fluid.values("sigma") / fluid.values("sigma0") for fluid in (last.dust, last.gas))
    radius = last.dust.values("r")[dust.argmax() :][:2].mean()
    return Result(seconds, last.step, dust.max(), radius, gas.max(), max(out.glob("snapshots/*.h5")))


def paper_fast() -> list[Figure]:
    run, baseline = result("paper-fast"), kernel.scalar_sum()[0] * kernel.PAPER_STEPS
    return [
        Figure("baseline, hours", baseline / 3600),
        Figure("paper-fast on one core, seconds", run.seconds),
        Figure("speed over the baseline", baseline / run.seconds, _TARGETS.get(instruction_set())),
        Figure("two ranks over one", run.seconds / result("paper-fast", ranks=2).seconds),
        Figure("thousands of steps", run.steps / 1000),
        Figure("peak dust contrast", run.peak),
        Figure("its radius, au", run.radius),
        Figure("peak gas contrast", run.gas_peak),
    ]


def remeshing() -> list[Figure]:
    plain, remeshed = result("paper-fast"), result("paper-fast", "grid.remesh=true")
    return [
        Figure(
            "paper-fast: steps with remeshing over those without", remeshed.steps / plain.steps, at_most=0.5
        ),
        Figure("paper-fast: change of the peak", abs(remeshed.peak / plain.peak - 1), at_most=0.1),
        Figure("paper-fast with remeshing, seconds", remeshed.seconds),
    ]


def turbulence() -> list[Figure]:
    return [
        Figure(
            f"everything on over everything off, {name}",
            result("paper-fast", *span, *_EVERYTHING).seconds / result("paper-fast", *span).seconds,
            at_most=6,
        )
        for name, span in (("first 20,000 yr", ("time.end=20000 yr",)), ("whole run", ()))
    ]
