"""App. A: a sound wave keeps its amplitude and energy, and converges at second order.

The box is 1 au long and the sound speed is 1 au/yr, which gives the paper's code units.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.analysis import style
from mpisgi.analysis.growth import fourier_amplitude
from mpisgi.analysis.profile import Profile
from mpisgi.model.fields import Array
from mpisgi.reproduce.experiment import Check, Experiment, Options, PlannedRun, around, at_most, configure
from mpisgi.storage.reader import Run

_PERIOD = 0.5
_WAVENUMBER = 4 * np.pi
_AMPLITUDE = 1e-6 * _WAVENUMBER  # of the density, for the paper's displacement
_CENTER = 100.0
_CELLS = (32, 64, 128, 256, 512)
_KINDS = {"periodic": "eigenmode", "fixed": "wave"}  # the first travels and the second stands
_BOX = {
    "star.mass": "0 Msun",
    "grid.geometry": "sheet",
    "grid.inner": f"{_CENTER - 0.5} au",
    "grid.outer": f"{_CENTER + 0.5} au",
    "gas.eos": "isothermal",
    "gas.sound_speed": "1 au/yr",
    "gas.surface_density": "2 g/cm^2",
    "dust.to_gas": 0,
    "gravity.solver": "none",
    "perturbation.amplitude": _AMPLITUDE,
    "perturbation.wavelength": f"{_PERIOD} au",
    "perturbation.crest": f"{_CENTER} au",
}


def cases(options: Options) -> dict[Any, PlannedRun]:
    """One long run, and short ones at several resolutions with each kind of edge."""

    def case(name: str, boundary: str, cells: int, step: float, periods: int, every: float) -> PlannedRun:
        settings = {
            "grid.boundary": boundary,
            "grid.cells": cells,
            "perturbation.kind": _KINDS[boundary],
            "time.step": f"{step} yr",
            "time.end": f"{periods * _PERIOD} yr",
            "output.snapshot_every": f"{every} yr",
        }
        return PlannedRun(name, configure(_BOX | settings), cost=0.5)

    # Snapshots fall on whole steps, since a shortened step would break the leapfrog's symmetry.
    step = 0.5 / 128
    return {"long": case("sound-100-periods", "periodic", 128, step, 100, 50 * step)} | {
        (boundary, cells): case(f"sound-{boundary}-{cells}", boundary, cells, 0.1 / 512, 3, _PERIOD / 4)
        for boundary in _KINDS
        for cells in _CELLS
    }


def evaluate(runs: Mapping[Any, Run], figures: Path, options: Options) -> Iterator[Check]:
    """How well amplitude and energy are kept, and the order of convergence."""
    profiles = _profiles(runs["long"])
    periods = np.array([profile.time for profile in profiles]) / _PERIOD
    amplitudes = np.array([fourier_amplitude(profile, _WAVENUMBER) for profile in profiles])
    energies = np.array([_wave_energy(profile) for profile in profiles])
    energy_error = energies / energies[0] - 1
    _draw_wave(figures / "sound_wave.png", periods, energy_error, profiles[-1])

    change = np.abs(amplitudes / amplitudes[0] - 1).max()
    yield Check("Largest change of the amplitude over 100 periods", "none", change, at_most(1e-3))
    yield Check(
        "Largest energy error, over the wave's energy", "bounded", np.abs(energy_error).max(), at_most(1e-3)
    )
    quarter = len(profiles) // 4
    growth = np.abs(energy_error[-quarter:]).max() / np.abs(energy_error[:quarter]).max()
    yield Check("Energy error in the last 25 periods over the first 25", "1", growth, at_most(1.1))

    errors = {boundary: [_error(runs[boundary, cells]) for cells in _CELLS] for boundary in _KINDS}
    orders = {boundary: -np.polyfit(np.log(_CELLS), np.log(errors[boundary]), 1)[0] for boundary in _KINDS}
    _draw_convergence(figures / "sound_convergence.png", errors, orders)
    for boundary, order in orders.items():
        yield Check(f"Order of convergence, {boundary} edges", "2", order, around(2, 0.1))


def _profiles(run: Run) -> list[Profile]:
    return [Profile(snapshot, "gas") for snapshot in run]


def _exact(x: Array, time: float, travels: bool) -> Array:
    space, phase = _WAVENUMBER * (x - _CENTER), _WAVENUMBER * time
    return _AMPLITUDE * (np.cos(space - phase) if travels else np.cos(space) * np.cos(phase))


def _error(run: Run) -> float:
    """The L2 error over the amplitude, in the four snapshots of the third period.

    At a whole period alone a standing wave is at its turning point, which hides its error of phase.
    """
    misses = [
        profile.contrast - 1 - _exact(profile.centers, profile.time, profile.period is not None)
        for profile in _profiles(run)[-4:]
    ]
    return float(np.sqrt(np.mean(np.square(misses))) / _AMPLITUDE)


def _wave_energy(profile: Profile) -> float:
    """Energy per mass above that of the gas at rest. The cells have equal masses."""
    excess = profile.contrast - 1
    # The second term sums to zero, as the box keeps its length. Without it the first loses ten digits.
    internal = np.log1p(excess) - excess / (1 + excess)
    return float(np.mean(profile["v_r"][:-1] ** 2 / 2 + internal))


def _draw_wave(path: Path, periods: Array, energy_error: Array, last: Profile) -> None:
    with style.figure(path, style.WIDE) as figure:
        left, right = figure.subplots(1, 2)
        left.plot(periods, energy_error, linewidth=1)
        left.set(
            xlabel="Time (periods)", ylabel=r"Energy error  $\Delta E\,/\,E_\mathrm{wave}$", xlim=(0, 100)
        )
        x = np.linspace(_CENTER - 0.5, _CENTER + 0.5, 300)
        right.plot(x - x[0], _exact(x, last.time, travels=True), color=style.THEORY, label="exact")
        right.plot(last.centers - x[0], last.contrast - 1, "o", color=style.MEASURED, label="128 cells")
        right.set(xlabel="Position (box lengths)", ylabel=r"$\delta\rho\,/\,\rho_0$ after 100 periods")
        right.set(xlim=(0, 1), ylim=(-1.15 * _AMPLITUDE, 1.45 * _AMPLITUDE))
        right.legend(ncols=2, loc="upper center")


def _draw_convergence(path: Path, errors: dict[str, list[float]], orders: dict[str, float]) -> None:
    with style.figure(path) as figure:
        axes = figure.subplots()
        for (boundary, error), marker in zip(errors.items(), "^s", strict=True):
            label = f"{boundary} edges: order {orders[boundary]:.2f}"
            axes.loglog(_CELLS, error, marker, markersize=8, label=label)
        guide = 2 * errors["periodic"][0] * (_CELLS[0] / np.array(_CELLS)) ** 2
        axes.plot(_CELLS, guide, "--", color=style.GUIDE, label=r"$\propto N^{-2}$")
        axes.set_xticks(_CELLS, labels=[str(cells) for cells in _CELLS])
        axes.set_xticks([], minor=True)
        axes.set(xlabel="Cells  $N$", ylabel="$L_2$ error of the density / amplitude")
        axes.legend()


EXPERIMENT = Experiment("Sound wave (App. A)", cases, evaluate)
