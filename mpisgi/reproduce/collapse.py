"""Section 3.1: a ring collapses in a finite time, with q and delta_c near 1 at any Stokes number."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mpisgi.analysis import fit_collapse, style
from mpisgi.analysis.collapse import Collapse
from mpisgi.analysis.plots.fits import show_collapse
from mpisgi.reproduce.experiment import Check, Experiment, Options, PlannedRun
from mpisgi.reproduce.secular import CELLS, annulus
from mpisgi.storage.reader import Run

_STOKES_NUMBERS = (0.01, 0.1, 1, 10, 100)


def cases(options: Options) -> dict[Any, PlannedRun]:
    """The annulus, by Stokes number."""
    if options.quick:  # the outer two take ten times as long as all the rest
        return {stokes: annulus(stokes, CELLS // 2) for stokes in _STOKES_NUMBERS[1:-1]}
    return {stokes: annulus(stokes) for stokes in _STOKES_NUMBERS}


def evaluate(runs: Mapping[Any, Run], figures: Path, options: Options) -> Iterator[Check]:
    """The fits of the collapse. Only that at St = 1, for which the paper gives numbers, is judged."""
    fits = {stokes: fit_collapse(run) for stokes, run in runs.items()}
    fit = fits[1]
    with style.figure(figures / "collapse.png") as figure:
        show_collapse(figure.subplots(), fit)
    _draw_against_stokes(figures / "collapse_against_stokes.png", fits)

    window = "fitted for a peak δΣ_d/Σ_d0 of {:g} to {:g}".format(*fit.window)
    yield Check("q, St = 1", "0.97", fit.exponent, (0.8, 1.25), window)
    yield Check("δ_c, St = 1", "about 1", fit.linear_amplitude, (0.7, 1.3))
    yield Check(
        "Collapse time n t_c, St = 1", "3.6", fit.scaled_time, remark="follows from δ_c and the amplitude"
    )
    for stokes, fit in fits.items():
        if stokes != 1:
            yield Check(f"q, St = {stokes}", "about 1", fit.exponent)
            yield Check(f"δ_c, St = {stokes}", "about 1", fit.linear_amplitude)


def _draw_against_stokes(path: Path, fits: dict[float, Collapse]) -> None:
    with style.figure(path, style.WIDE) as figure:
        panels = {
            "exponent": "Exponent  $q$",
            "linear_amplitude": r"Linear amplitude at collapse  $\delta_\mathrm{c}$",
        }
        for axes, (name, label) in zip(figure.subplots(1, 2), panels.items(), strict=True):
            values = [getattr(fit, name) for fit in fits.values()]
            axes.axhline(1, color=style.GUIDE, linestyle="--", label="paper: about 1")
            axes.semilogx(list(fits), values, "o", color=style.MEASURED, markersize=8, label="simulation")
            axes.set(
                xlabel=r"Stokes number  $t_\mathrm{s}\Omega$",
                ylabel=label,
                ylim=(0, max(2, 1.1 * max(values))),
            )
            axes.legend()


EXPERIMENT = Experiment("The collapse of a ring (§3.1)", cases, evaluate)
