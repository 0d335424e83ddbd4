"""Section 2.2: gas that is barely unstable, at Q = 0.999.

The paper drives the density outside its domain at the expected rate, which shows that rate even with a
solver for which the disk is stable. The sheet, at Q = 0.999 and 1.001, is the test that can fail.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.analysis import measure_growth, style
from mpisgi.analysis.growth import follow_wave
from mpisgi.analysis.plots.fits import show_growth
from mpisgi.model.disk import Disk
from mpisgi.reproduce.experiment import (
    Check,
    Experiment,
    Options,
    PlannedRun,
    around,
    at_most,
    configure,
    omega,
    with_duration,
)
from mpisgi.reproduce.sheet import one_wavelength
from mpisgi.storage.reader import Run

_SHEET_CELLS = 512
_STABLE_Q = 1.001
_DRIVEN = {
    "grid.reference_radius": "80 au",
    "grid.wavelengths": 2,
    "grid.cells": 512,
    "gas.sound_speed": "0.1866 m/s",
    "gas.toomre_q": 0.999,
    "dust.to_gas": 0,
    "gravity.solver": "ring",
    "gravity.softening": "quarter-cell",
    "gravity.correction": "paper",
    "perturbation.kind": "eigenmode",
    "perturbation.amplitude": 1e-5,
    "perturbation.driven_exterior": 128,
}


def cases(options: Options) -> dict[Any, PlannedRun]:
    """The paper's driven annulus, and a sheet on either side of Q = 1."""
    driven = configure(_DRIVEN)
    driven = with_duration(driven, 100 / omega(driven), 2 / omega(driven))
    unstable = one_wavelength(_SHEET_CELLS, {"dust.to_gas": 0, "gas.toomre_q": 0.999})
    # A stable disk has no fastest mode. The wave with k H = 1 / Q is the nearest to growing.
    disk = Disk(unstable)
    wavelength = 2 * np.pi * _STABLE_Q * float(disk.thickness("gas", disk.reference_radius))
    stable = unstable.with_overrides(
        {"gas.toomre_q": _STABLE_Q, "perturbation.wavelength": f"{wavelength:.12g} au"}
    )
    return {
        "driven": PlannedRun("marginal-driven", driven, cost=5),
        "unstable": PlannedRun("marginal-sheet-q0.999", unstable, cost=1),
        "stable": PlannedRun(f"marginal-sheet-q{_STABLE_Q}", stable, cost=1),
    }


def evaluate(runs: Mapping[Any, Run], figures: Path, options: Options) -> Iterator[Check]:
    """The growth rates of the unstable runs, and the absence of growth in the stable one."""
    driven, unstable = measure_growth(runs["driven"]), measure_growth(runs["unstable"])
    stable = follow_wave(runs["stable"])
    with style.figure(figures / "marginal_disk.png", style.WIDE) as figure:
        left, right = figure.subplots(1, 2)
        show_growth(left, driven, "gas")
        left.set_title("Q = 0.999, the paper's driven exterior")
        right.plot(
            stable.times * unstable.omega, stable.amplitudes, "s", markersize=3, label=f"Q = {_STABLE_Q}"
        )
        show_growth(right, unstable, "gas")
        right.set_title("Q = 0.999, periodic sheet")

    for name, growth, paper, tolerance in (
        ("the paper's driven disk", driven, "1 (n ≈ 0.045 Ω)", 0.05),
        (f"sheet, {_SHEET_CELLS} cells a wavelength", unstable, "", 0.015),
    ):
        ratio, remark = growth.rate / growth.theory, f"n = {growth.rate / growth.omega:.5f} Ω"
        yield Check(f"Growth rate over theory, {name}", paper, ratio, around(1, tolerance), remark)
    gain = stable.amplitudes.max() / stable.amplitudes[0]
    yield Check(
        f"Largest amplitude over the first, sheet at Q = {_STABLE_Q}", "", gain, at_most(1.02), "to Ωt = 100"
    )


EXPERIMENT = Experiment("The disk at Q = 0.999 (§2.2)", cases, evaluate)
