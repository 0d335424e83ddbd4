"""A real disk's transport, with the default physics, against formulae and against DustPy.

trap        a Gaussian bump of gas, of width w, holds a ring of width w / sqrt(1 + St / alpha)
tracer      grains that follow the gas keep their ratio to it, across a gap too
drift       a settled layer drifts at v = St / (1 + St^2) (c_s^2 / v_K) dlnP/dlnr, with the midplane's P
spreading   with nu ~ r, Sigma = Sigma_c (r_c / r) T^(-3/2) exp(-r / (r_c T)), where T = 1 + 3 nu_c t / r_c^2
growth      the dust that is left, and the grains' size, in the disk on which dust codes are compared
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.analysis import style
from mpisgi.config import load
from mpisgi.constants import AU_IN_CM, EARTH_MASS_IN_G
from mpisgi.model.fields import Array
from mpisgi.reproduce.experiment import Check, Experiment, Options, PlannedRun, around, at_most
from mpisgi.storage.reader import Run
from mpisgi.storage.snapshot import Snapshot

_SMOOTH = {"gravity.solver": "none", "perturbation.kind": "none"}
_ANNULUS = {**_SMOOTH, "grid.cells": 128, "gas.temperature": "15 K"}

_BUMP_WIDTH, _TRAPPED_STOKES, _STOKES_OVER_ALPHA = 10.0, 3e-3, (0.3, 1, 3, 30)
_BUMP_RADII = np.linspace(50, 150, 101)
_TRAP = {
    **_ANNULUS,
    "grid.inner": "70 au",
    "grid.outer": "130 au",
    "gas.frozen": True,
    "gas.profile": "a Gaussian bump",
    "gas.table": {
        "source": "a Gaussian bump",
        "radius": _BUMP_RADII,
        "surface_density": 10 * np.exp(-np.square((_BUMP_RADII - 100) / _BUMP_WIDTH) / 2),
    },
    "dust.to_gas": 1e-4,
    "dust.stokes": _TRAPPED_STOKES,
    "dust.inflow": False,
    "output.snapshot_every": "500 kyr",
}
_POWER_LAW = {
    **_ANNULUS,
    "grid.inner": "50 au",
    "grid.outer": "150 au",
    "gas.surface_density": "10 g/cm^2",
    "gas.density_slope": -1,
}
_TRACER = {
    **_POWER_LAW,
    "gas.gaps": [{"radius": "100 au", "width": "10 au", "depth": 0.8}],
    "dust.grain_radius": "0.1 um",
    "time.end": "500 kyr",
    "output.snapshot_every": "100 kyr",
}
_DRIFTING_STOKES = 0.1
_DRIFT = {
    **_POWER_LAW,
    "dust.to_gas": 1e-5,
    "dust.stokes": _DRIFTING_STOKES,
    "turbulence.alpha": 1e-5,
    "time.end": "10 kyr",
    "output.snapshot_every": "10 kyr",
}
_SPREADING = {
    **_SMOOTH,
    "grid.outer": "1500 au",
    "dust.to_gas": 1e-6,
    "dust.grain_radius": "0.1 um",
    "turbulence.alpha": 1e-2,
    "output.snapshot_every": "500 kyr",
}
_GROWTH = {
    **_SMOOTH,
    "grid.inner": "5 au",
    "grid.outer": "400 au",
    "grid.cells": 150,
    "gas.mass": "0.04594 Msun",
    "gas.temperature": "22.136 K",
    "gas.mean_molecular_weight": 2.3,
    "dust.growth": True,
    "dust.grain_radius": "0.5 um",
    "dust.grain_density": "1.67 g/cm^3",
    "dust.inflow": False,
    "time.end": "300 kyr",
    "output.snapshot_every": "100 kyr",
}
# DustPy 1.0.9 (Stammler & Birnstiel 2022) with 100 cells and 106 sizes. By the time in yr: Earth masses of
# dust, and the mean radius by mass at 30 au, in cm.
DUSTPY = {100_000: (93.9, 0.2915), 300_000: (43.8, 0.2360)}


def cases(options: Options) -> dict[Any, PlannedRun]:
    """The trap at each St / alpha, and one run of each other kind."""
    runs: dict[Any, PlannedRun] = {
        ratio: PlannedRun(f"trap-{ratio:g}", load({**_TRAP, "turbulence.alpha": _TRAPPED_STOKES / ratio}), 1)
        for ratio in _STOKES_OVER_ALPHA
    }
    others = {"tracer": _TRACER, "drift": _DRIFT, "spreading": _SPREADING, "growth": _GROWTH}
    return runs | {name: PlannedRun(name, load(keys), 2) for name, keys in others.items()}


def evaluate(runs: Mapping[Any, Run], figures: Path, options: Options) -> Iterator[Check]:
    """Each of our numbers over the formula's, or DustPy's."""
    _draw(figures / "real_disks.png", runs)
    for ratio in _STOKES_OVER_ALPHA:
        width = _BUMP_WIDTH / np.sqrt(1 + ratio)
        ours = _gaussian_width(runs[ratio][-1]) / width
        yield Check(
            f"Trapped ring's width over theory, St/α = {ratio:g}",
            "",
            ours,
            around(1, 0.03),
            f"theory: {width:.3g} au",
        )

    change = max(np.abs(_tracer_ratio(snapshot)[1] / 0.01 - 1).max() for snapshot in runs["tracer"])
    yield Check("Largest change of a tracer's ratio, in a gap of depth 0.8", "", change, at_most(0.02))
    yield Check(
        "Drift speed over theory, St = 0.1", "", _drift_over_theory(runs["drift"][-1]), around(1, 0.01)
    )

    r, ours_spread, exact = _spreading(runs["spreading"][-1])
    error = np.abs(ours_spread / exact - 1)[(r > 10) & (r < 300)].max()
    yield Check(
        "Largest error of the spreading gas, 10 to 300 au", "", error, at_most(0.02), "α = 0.01, at 1 Myr"
    )

    growth, history = runs["growth"], runs["growth"].history_columns
    for time, (mass, size) in DUSTPY.items():
        dust = next(snapshot for snapshot in growth if snapshot.time_yr >= time).dusts[0]
        left = np.interp(time, history["time_yr"], history["dust_mass_g"]) / EARTH_MASS_IN_G
        grains = np.interp(30, dust.values("centers"), dust.values("grain_radius")) * AU_IN_CM
        when = f"over DustPy's, {time / 1e6:g} Myr"
        yield Check(f"Dust mass {when}", "", left / mass, around(1, 0.1), f"DustPy: {mass} Earth masses")
        yield Check(f"Grain size at 30 au {when}", "", grains / size, around(1, 0.15), f"DustPy: {size} cm")


def _gaussian_width(snapshot: Snapshot) -> float:
    """From a parabola through ln Sigma_d, over the ring's upper nine tenths."""
    r, density = (snapshot.dusts[0].values(name) for name in ("centers", "sigma"))
    top = density > 0.1 * density.max()
    return float((-2 * np.polyfit(r[top], np.log(density[top]), 2)[0]) ** -0.5)


def _tracer_ratio(snapshot: Snapshot) -> tuple[Array, Array]:
    gas, dust = snapshot.gas, snapshot.dusts[0]
    r = np.linspace(55, 145, 181)
    densities = (np.interp(r, each.values("centers"), np.log(each.values("sigma"))) for each in (dust, gas))
    return r, np.exp(np.subtract(*densities))


def _drift_over_theory(snapshot: Snapshot) -> float:
    """At 100 au. Sigma ~ 1 / r and T ~ r^(-1/2) give the midplane dlnP/dlnr = -11/4."""
    disk, dust, stokes = snapshot.structure, snapshot.dusts[0], _DRIFTING_STOKES
    theory = -2.75 * stokes / (1 + stokes**2) * disk.sound_speed(100.0) ** 2 / (100 * disk.omega(100.0))
    return float(np.interp(100, dust.values("r"), dust.values("v_r")) / theory)


def _spreading(snapshot: Snapshot) -> tuple[Array, Array, Array]:
    """The radii, the gas's density, and the similarity solution of Lynden-Bell & Pringle (1974)."""
    disk, r = snapshot.structure, snapshot.gas.values("centers")
    size = disk.config.gas.taper_radius or 0.0
    viscosity = disk.alpha(size) * disk.sound_speed(size) ** 2 / disk.omega(size)
    stretch = 1 + 3 * viscosity * snapshot.time_yr / size**2
    exact = disk.surface_density("gas", r) * stretch**-1.5 * np.exp(r / size * (1 - 1 / stretch))
    return r, snapshot.gas.values("sigma"), exact


def _draw(path: Path, runs: Mapping[Any, Run]) -> None:
    with style.figure(path, style.LARGE) as figure:
        (trap, tracer), (spreading, growth) = figure.subplots(2, 2)
        for ratio in _STOKES_OVER_ALPHA:
            r, density = (runs[ratio][-1].dusts[0].values(name) for name in ("centers", "sigma"))
            trap.plot(r, density / density.max(), label=f"{ratio:g}")
            offset = r - np.average(r, weights=density**2 * np.gradient(r))
            trap.plot(
                r, np.exp(-(1 + ratio) * np.square(offset / _BUMP_WIDTH) / 2), ":", color=style.MEASURED
            )
        trap.set(title="Rings in a trap; dots: theory", xlabel="Radius (au)", ylabel="Dust over its peak")
        trap.legend(title="St/α")

        r, ratio_to_gas = _tracer_ratio(runs["tracer"][-1])
        tracer.plot(r, ratio_to_gas / 0.01)
        tracer.set(
            title="A tracer in a gap at 100 au",
            xlabel="Radius (au)",
            ylabel="Ratio over its first",
            ylim=(0.95, 1.05),
        )

        for snapshot in runs["spreading"]:
            r, density, exact = _spreading(snapshot)
            spreading.loglog(r, density, label=style.time_label(snapshot.time_yr))
            spreading.loglog(r, exact, ":", color=style.MEASURED)
        spreading.set(
            title="Viscous spreading; dots: theory",
            xlabel="Radius (au)",
            ylabel="Gas (g/cm²)",
            ylim=(1e-5, 100),
        )
        spreading.legend()

        history = runs["growth"].history_columns
        growth.plot(history["time_yr"] / 1000, history["dust_mass_g"] / EARTH_MASS_IN_G, label="mpisgi")
        masses = [mass for mass, _ in DUSTPY.values()]
        growth.plot(
            np.array(list(DUSTPY)) / 1000, masses, "o", color=style.MEASURED, markersize=8, label="DustPy"
        )
        growth.set(
            title="Growth and drift", xlabel="Time (kyr)", ylabel="Dust (Earth masses)", ylim=(0, None)
        )
        growth.legend()


EXPERIMENT = Experiment("Real disks against formulae and DustPy", cases, evaluate)
