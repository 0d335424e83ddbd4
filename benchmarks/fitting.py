"""How much faster two ranks sample than one. The least squares are done first, and are not timed."""

import shutil
import tempfile
import time
from pathlib import Path

from benchmarks.figures import Figure
from benchmarks.launch import python

SKY = ["--distance=121 pc", "--inclination=35", "--beam=0.04", "--wavelength=1.25 mm"]
FREE = ["--free=planets.2.mass=0.05 Mjup..0.3 Mjup:log", "--free=turbulence.alpha=2e-4..2e-3:log"]
DISK = Path(__file__).parent.parent / "examples" / "as209.toml"


def two_ranks(steps: int = 15) -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python("mpisgi", DISK, "--out", folder / "run", "--quiet")
        python("mpisgi", "observe", folder / "run", *SKY)
        fit = [
            "mpisgi",
            "fit",
            DISK,
            folder / "run/observed/profile.ecsv",
            *SKY,
            *FREE,
            "--starts=1",
            "--quiet",
        ]
        python(*fit, "--sample=1", "--out", folder / "begun")

        def seconds(ranks: int, more: int) -> float:
            out, began = shutil.copytree(folder / "begun", folder / f"{ranks}-{more}"), time.perf_counter()
            python(*fit, f"--sample={1 + more}", "--out", out, ranks=ranks)
            return time.perf_counter() - began

        # A job with no step left to take gives the cost of starting, and of the pictures.
        one, two = (seconds(ranks, steps) - seconds(ranks, 0) for ranks in (1, 2))
    return [Figure("sampling: two ranks over one", one / two, at_least=1.8)]
