"""Starts what is measured in processes of its own. This one must not start MPI, or mpirun would refuse."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

_LONGEST = 3600


def python(*arguments: object, ranks: int = 1, checkout: Path | None = None) -> str:
    """With a `checkout`, the mpisgi that was built there runs in place of this one."""
    command = ["mpirun", "-n", str(ranks), sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True, timeout=_LONGEST, cwd=checkout
    ).stdout


def timed_steps(cells: int, steps: int, batches: int, ranks: int = 1, preset: str = "paper-fast") -> Any:
    options = ["--preset", preset, "--cells", cells, "--steps", steps, "--batches", batches]
    return json.loads(python("benchmarks.scaling", *options, ranks=ranks).splitlines()[-1])


def timed_run(preset: str, out: Path, *settings: str, ranks: int = 1, checkout: Path | None = None) -> float:
    """The wall time of a whole run, start-up and output included."""
    began = time.perf_counter()
    python(
        "mpisgi",
        preset,
        "--out",
        out,
        *(f"--set={setting}" for setting in settings),
        ranks=ranks,
        checkout=checkout,
    )
    return time.perf_counter() - began
