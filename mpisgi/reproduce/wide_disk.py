"""Sections 3.2 to 4: rings grow from noise in the disk from 60 to 140 au, and migrate."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.analysis import compare_with_drift, model_migration, style
from mpisgi.analysis.plots import plot_run
from mpisgi.analysis.plots.scene import DENSITY_UNIT, outline
from mpisgi.analysis.profile import Profile
from mpisgi.analysis.snapshots import nearest, sound_run
from mpisgi.analysis.tracks import final_tracks
from mpisgi.config import load
from mpisgi.reproduce.experiment import Check, Experiment, Options, PlannedRun, at_least
from mpisgi.storage.reader import Run

_PAPER_TIMES = (26148, 36479, 54689)
_QUICK_CELLS = 512
_PICTURES = (
    "overview",
    "profiles",
    "line_mass",
    "cell_tracks",
    "angular_momentum",
    "forces",
    "gravity_split",
    "migration",
)


def wide_disk(options: Options) -> PlannedRun:
    """The preset's run with the chosen seed, by the paper's explicit method."""
    settings = {"perturbation.seed": options.seed, "time.method": "explicit"}
    config = load(options.preset, settings | ({"grid.cells": _QUICK_CELLS} if options.quick else {}))
    cells = config.grid.cells
    cost = 60 * (cells / 2048) ** 2 if config.gravity.solver == "multipole" else 2e4 * (cells / 2048) ** 3
    return PlannedRun(f"{options.preset}-{cells}-seed-{options.seed}", config, cost)


def cases(options: Options) -> dict[Any, PlannedRun]:
    """The one run."""
    return {"disk": wide_disk(options)}


def evaluate(runs: Mapping[Any, Run], figures: Path, options: Options) -> Iterator[Check]:
    """Draw the paper's figures, and give its numbers beside ours."""
    run = sound_run(runs["disk"])
    with style.figure(figures / "surface_densities.png") as figure:
        axes = figure.subplots()
        for time, line in zip(_PAPER_TIMES, (":", "--", "-"), strict=True):
            for fluid, color in style.FLUID_COLORS.items():
                profile = Profile(run[nearest(run, time)], fluid)
                label = f"{fluid}, {style.time_label(profile.time)}"
                axes.semilogy(
                    *outline(profile, profile.sigma, np.nan), line, color=color, lw=1.4, label=label
                )
        axes.set(xlabel="Radius (au)", ylabel=f"Surface density {DENSITY_UNIT}", xmargin=0)
        figure.legend(loc="outside upper center", ncols=3)
    plot_run(run, figures, _PICTURES, times=_PAPER_TIMES)
    yield from checks(run, options)


def checks(run: Run, options: Options) -> Iterator[Check]:
    """The densest ring and its migration, against the paper."""

    def at_full_resolution(check: Check) -> Check:
        return (
            replace(check, allowed=None, remark="set by the resolution: not judged")
            if options.quick
            else check
        )

    densest = final_tracks(run)[0]
    ring = densest.rings[-1]
    yield Check("Radius of the densest ring, au", "130 and 110", ring.radius, remark="set by the noise")
    yield at_full_resolution(Check("Peak Σ_d/Σ_d0", "over 100", ring.contrast, at_least(100)))
    yield at_full_resolution(
        Check("Rise of the gas, %", "18", 100 * Profile(run[-1], "gas").peak_excess, (12, 22))
    )
    yield Check("Depth of the gap beside the ring", "about 10", ring.gap_depth, at_least(10))
    yield Check("Dust-to-gas ratio in the ring", "about 10", ring.dust_to_gas)
    yield Check("Line mass over 2c_d²/G", "about 1", ring.line_mass_over_critical or np.nan, (0.5, 2))
    speed = densest.migration_speed or np.nan
    yield Check(
        "Inward migration, 10⁻⁴ au/yr",
        "0.8 at 40 kyr",
        -1e4 * speed,
        (0.5, 3),
        "over the later half of its life",
    )

    migration = model_migration(run, densest)
    for model, name in (("one_fluid", "One-fluid"), ("two_fluid", "Two-fluid")):
        yield Check(f"{name} model over measured displacement", "about 1", migration.ratio(model), (0.8, 1.2))
        yield Check(
            f"{name} model without the Coriolis term", "near 1", migration.ratio(f"{model}_without_coriolis")
        )
    yield Check("Model with the homogeneous gravity alone", "near 1", migration.ratio("homogeneous_gravity"))
    yield Check(
        "Nakagawa's drift in the solar nebula, 10⁻⁴ au/yr",
        "41",
        -1e4 * compare_with_drift(run, ring).in_solar_nebula,
    )


EXPERIMENT = Experiment("The wide disk (§3.2 to §4): `{preset}`, seed {seed}", cases, evaluate)
