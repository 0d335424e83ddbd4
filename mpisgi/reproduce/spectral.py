"""Two sheets far into the non-linear regime, against Fourier solutions of the continuum equations.

The paper has no such test. The references come from tests/solver/references/spectral_sheet.py, which weakens
the gravity of a layer of thickness H by exactly 1 / (1 + kH). Dedalus 3.0.5 gives the thin sheet's final peak
within 3e-4.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.analysis import find_rings, style
from mpisgi.reproduce.experiment import Check, Experiment, Options, PlannedRun, around, configure
from mpisgi.storage.reader import Run

_CELLS = 256
_METHODS = ("explicit", "implicit")
_ONE_WAVE = {
    "grid.geometry": "sheet",
    "grid.wavelengths": 1,
    "grid.cells": _CELLS,
    "perturbation.kind": "wave",
    "perturbation.amplitude": 0.3,
    "output.snapshot_every": "1000 yr",
}


@dataclass(frozen=True)
class SpectralSheet:
    """A set-up, and what its spectral solution gives."""

    settings: Mapping[str, object]
    dust_peaks: Mapping[int, float]  # the highest Sigma_d / Sigma_d0, by the time in yr
    final_fwhm: float  # au
    final_gas_peak: float


SHEETS = {
    "thin": SpectralSheet(
        {"gravity.softening": "0.3 au", "perturbation.wavelength": "20 au"},
        {10_000: 2.9273, 20_000: 9.2341, 30_000: 16.9446},
        final_fwhm=0.8885,
        final_gas_peak=1.05669,
    ),
    "turbulent": SpectralSheet(
        {
            "gas.eos": "isothermal",
            "gas.toomre_q": 2.5,
            "dust.to_gas": 0.2,
            "dust.velocity_dispersion": "turbulent",
            "dust.stokes": 0.3,
            "gravity.softening": "thickness",
            "turbulence.alpha": 2e-3,
            "turbulence.diffusion": True,
            "turbulence.viscosity": True,
            "perturbation.wavelength": "10 au",
        },
        {6_000: 22.580, 10_000: 32.510, 16_000: 35.827},
        final_fwhm=0.2350,
        final_gas_peak=1.19807,
    ),
}


def cases(options: Options) -> dict[Any, PlannedRun]:
    """Each sheet by each method."""
    runs = {}
    for name, sheet in SHEETS.items():
        for method in _METHODS:
            time = {"time.method": method, "time.end": f"{max(sheet.dust_peaks)} yr"}
            config = configure({**_ONE_WAVE, **sheet.settings, **time})
            cost = 30 if method == "explicit" else 1
            runs[name, method] = PlannedRun(f"spectral-{name}-{method}", config, cost)
    return runs


def evaluate(runs: Mapping[Any, Run], figures: Path, options: Options) -> Iterator[Check]:
    """Each of our numbers over the spectral solution's."""
    _draw(figures / "spectral_sheets.png", runs)
    for (name, method), run in runs.items():
        sheet, history = SHEETS[name], run.history
        peaks = np.interp(list(sheet.dust_peaks), history["time_yr"], history["peak_dust_contrast"])
        measured = [
            (f"dust peak at {time // 1000} kyr", ours, expected)
            for (time, expected), ours in zip(sheet.dust_peaks.items(), peaks, strict=True)
        ]
        rings = find_rings(run)
        measured.append(("final FWHM", rings[0].fwhm if rings else np.nan, sheet.final_fwhm))
        measured.append(("final gas peak", history["peak_gas_contrast"][-1], sheet.final_gas_peak))
        for what, ours, expected in measured:
            quantity = f"{name.capitalize()}, {method}: {what} over spectral"
            yield Check(quantity, "", float(ours / expected), around(1, 0.01), f"spectral: {expected}")


def _draw(path: Path, runs: Mapping[Any, Run]) -> None:
    with style.figure(path, style.WIDE) as figure:
        for axes, (name, sheet) in zip(figure.subplots(1, len(SHEETS)), SHEETS.items(), strict=True):
            for method, line in zip(_METHODS, ("-", "--"), strict=True):
                history = runs[name, method].history
                axes.plot(history["time_yr"] / 1000, history["peak_dust_contrast"], line, label=method)
            times, peaks = np.array(list(sheet.dust_peaks.items())).T
            axes.plot(times / 1000, peaks, "o", color=style.MEASURED, markersize=8, label="spectral")
            axes.set(
                title=f"The {name} sheet",
                xlabel="Time (kyr)",
                ylabel=r"Peak  $\Sigma_\mathrm{d}/\Sigma_\mathrm{d,0}$",
            )
            axes.legend()


EXPERIMENT = Experiment(f"Non-linear sheets against spectral solutions, {_CELLS} cells", cases, evaluate)
