"""A whole size distribution in the standard disk, for 0.3 Myr, beside DustPy on the same machine.

DustPy runs under this Python, or under the one that DUSTPY_PYTHON names. It takes a few minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from astropy import units as u

import mpisgi
from benchmarks import kernel
from benchmarks.figures import Figure
from benchmarks.launch import python

STANDARD = Path(__file__).parent.parent / "tests/cases/disks/standard-disk.toml"
_TIMES, _CELLS = (1e5, 3e5), 150


def beside_dustpy() -> list[Figure]:
    """Our runs have a process of their own, since a simulation starts MPI."""
    s = kernel.scalar_sum()[0]
    (seconds, steps, masses), (finer_seconds, finer_steps, _) = json.loads(python("benchmarks.coagulation"))
    figures = [
        Figure("the standard disk with coagulation, in S", seconds / s, at_most=45),
        Figure("  steps", steps),
        Figure("a step with twice the cells", finer_seconds / finer_steps * steps / seconds, at_most=2.2),
        Figure(
            "two ranks over one",
            float(python("benchmarks.pairs", "coagulation-ranks", ranks=2)),
            at_least=1.7,
        ),
    ]
    interpreter = os.environ.get("DUSTPY_PYTHON") or (find_spec("dustpy") and sys.executable)
    if not interpreter:
        print("DustPy is not installed, and is left out. It needs gfortran to build.", file=sys.stderr)
        return figures
    their_seconds, their_masses = _dustpy(interpreter)
    return [
        *figures,
        Figure("DustPy, in S", their_seconds / s),
        Figure("speed over DustPy's", their_seconds / seconds, at_least=20),
        *(
            Figure(f"dust left at {when:,.0f} yr, % from DustPy's", 100 * abs(ours / theirs - 1), at_most=10)
            for when, ours, theirs in zip(_TIMES, masses, their_masses, strict=True)
        ),
    ]


def _dustpy(interpreter: str) -> tuple[float, list[float]]:
    """Its processor time without set-up, and its dust in g at each of the times."""
    with tempfile.TemporaryDirectory() as folder:
        out, script = Path(folder) / "dustpy.npz", Path(__file__).with_name("dustpy_disk.py")
        subprocess.run([interpreter, script, out, "--times", *map(str, _TIMES)], check=True, cwd=folder)
        with np.load(out) as result:
            areas = np.diff(np.pi * (result["edges"] * u.au.to("cm")) ** 2)
            return float(result["seconds"]), list(result["sigma"].sum(axis=2) @ areas)


def _run(cells: int) -> tuple[float, int, list[float]]:
    """Our processor time with set-up, the steps, and the dust in g at each of the times."""
    began, masses = time.process_time(), []
    simulation = mpisgi.Simulation(STANDARD, set={"dust.growth": "coagulation", "grid.cells": cells})
    for when in _TIMES:
        simulation.integrate(when)
        dust = simulation.snapshot().dusts[0]
        masses.append(float(dust.between("mass", np.array([5.0, 400.0]))[0]))
    return time.process_time() - began, simulation.steps, masses


if __name__ == "__main__":
    print(json.dumps([min(_run(cells) for _ in range(2)) for cells in (_CELLS, 2 * _CELLS)]))
