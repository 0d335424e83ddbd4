"""`check`: what a configuration describes, what its run will do, and what may go wrong."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from math import ceil, floor, pi
from typing import TYPE_CHECKING, Any

import numpy as np

from mpisgi.config.profile_table import describe_profiles
from mpisgi.driver.configuration import ConfigLike, configure
from mpisgi.driver.report import cost
from mpisgi.driver.report.advice import advice, is_cold, too_few_bins
from mpisgi.driver.report.summary import derived_quantities
from mpisgi.driver.report.wording import in_words, roughly
from mpisgi.driver.stopping.walltime import format_duration
from mpisgi.errors import Notice
from mpisgi.model.disk import Disk
from mpisgi.model.linear.eigenvalues import growth_rates
from mpisgi.model.linear.radial_scan import quoted_theory, radial_scan
from mpisgi.model.term import Term

if TYPE_CHECKING:
    from mpisgi.driver.trial import Trial

_BY_ORIGIN = {
    "initial": "The dust starts with a ring{place}.",
    "instability": "Waves grow into rings{place}, after about {time} yr.",
    "seed": "The noise leaves pressure bumps, which trap dust{place} after about {time} yr.",
}
_BY_DRIFT = "Drift alone piles the dust up in a ring{place}, after about {time} yr."
_COLLAPSED = 30.0  # a contrast beyond which a ring that nothing holds up only shrinks


@dataclass
class Check:
    """The attributes are the keys of `mpisgi check --json`. Print it to read it as the command does."""

    rings_expected: bool | None = None
    why: str = ""
    first_ring: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)
    warning_codes: list[str] = field(default_factory=list)
    method: str = ""
    steps: int | None = None
    seconds: float | None = None
    cheaper: list[str] = field(default_factory=list)
    memory_bytes: int = 0
    profiles: list[str] = field(default_factory=list)
    trial: dict[str, Any] | None = None
    text: str = field(default="", repr=False)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {key: value for key, value in asdict(self).items() if key != "text"}

    def __getitem__(self, key: str) -> Any:
        return self.summary()[key]

    def __str__(self) -> str:
        return self.text


def check(
    config: ConfigLike = None,
    set: Mapping[str, object] | None = None,
    terms: Sequence[Term] = (),
    *,
    trial: bool = True,
) -> Check:
    """Validate a configuration, and find what its run will do by a trial of a few seconds on a coarse grid.

    Parameters
    ----------
    config, set, terms
        As for `Simulation`.
    trial : bool
        False leaves the trial out, and with it the rings and the cost. That needs no MPI library.

    Returns
    -------
    Check
        Whether rings form and why, the warnings, the steps, the seconds on one core and the memory in bytes.

    Examples
    --------
    >>> result = mpisgi.check("planet-gap", set={"turbulence.alpha": 5e-4})
    >>> result.rings_expected, result.first_ring["origin"]
    (True, 'trap')
    """
    disk = Disk(configure(config, set))
    result = Check(method=disk.config.time.method, memory_bytes=cost.memory_needed(disk))
    result.profiles = [
        f"{label}: {text}" if label else text for label, text in describe_profiles(disk.config)
    ]
    rows = derived_quantities(disk)
    notices = [*advice(disk), *too_few_bins(disk), *filter(None, [cost.lacking_memory(disk)])]
    if trial:
        from mpisgi.driver.trial import try_out

        tried = try_out(disk.config, terms)
        rows += [*_rings(result, disk, tried, bool(terms)), *_cost(result, disk, tried)]
        notices += [*_consequences(result, disk, tried), *tried.notices]
    by_words = {in_words(notice): notice.code for notice in notices}
    result.warnings, result.warning_codes = list(by_words), list(by_words.values())
    width = max(len(name) for name, _ in rows)
    lines = [f"{disk.config.name} is valid.", *(f"  {name:<{width}}  {value}" for name, value in rows)]
    result.text = "\n".join([*lines, *(f"Warning: {words}" for words in result.warnings)])
    return result


def _rings(result: Check, disk: Disk, trial: Trial, has_terms: bool) -> list[tuple[str, str]]:
    config, ring, cells = disk.config, trial.first_ring, trial.config.grid.cells
    result.trial = {"cells": cells, "time_yr": trial.time, "complete": trial.complete}
    result.rings_expected, verdict = ring is not None, "Yes" if ring else "No"
    if ring is not None:
        has_no_trap = not (disk.tabulated or config.gas.gaps or has_terms)
        is_seeds = ring.origin == "trap" and config.perturbation.kind == "noise" and has_no_trap
        origin, place = (
            "seed" if is_seeds else ring.origin,
            "" if disk.sheet else f" near {ring.radius:.3g} au",
        )
        result.first_ring = {"time_yr": ring.time, "radius_au": ring.radius, "origin": origin}
        result.why = _BY_ORIGIN.get(origin, _BY_DRIFT).format(place=place, time=roughly(ring.time))
    elif trial.complete or not disk.has_dust:
        result.why = _why_no_rings(disk, trial)
    else:
        verdict = "Not known"
        result.why = f"No ring had formed by {roughly(trial.time)} yr, where the trial stopped."
    reach = "to the end" if trial.complete else f"to {roughly(trial.time)} of {config.time.end:,.10g} yr"
    return [("Trial", f"on {cells} cells, {reach}"), ("Rings expected", f"{verdict}. {result.why}")]


def _why_no_rings(disk: Disk, trial: Trial) -> str:
    """The trial gives the fact, and the linear theory of the initial disk a likely reason."""
    config, scan = disk.config, radial_scan(disk)
    if not disk.has_dust:
        return "There is no dust to form rings."
    if config.gravity.solver == "none":
        return "There is no self-gravity, and nothing traps the dust."
    if not scan.rates.any():
        return "The disk starts stable at every radius, and nothing gathers its dust later."
    wavelength, growth_time = 2 * pi / scan.wavenumbers[scan.fastest], 1 / scan.rates[scan.fastest]
    fastest = f"{wavelength:.2g} au long, at {scan.radii[scan.fastest]:.3g} au"
    if disk.periodic and not _fitting_wave_grows(disk, wavelength):
        return f"No wave that fits the periodic sheet grows; the fastest mode is {wavelength:.2g} au long."
    if config.perturbation.kind == "none" or not config.perturbation.amplitude:
        return "Nothing perturbs the disk, so there is nothing to grow."
    if radial_scan(disk, in_run=True).rates.max() < 0.4 * scan.rates.max():
        return "The run's softening takes away most of the growth."
    drift = abs(float(disk.drift(scan.radii[scan.fastest]).dust_radial))
    if not disk.sheet and (trial.dust_left < 0.5 or drift * config.time.end > disk.length / 2):
        return f"The dust drifts away too soon: the fastest wave e-folds in {roughly(growth_time)} yr."
    if config.time.end < growth_time * -np.log(config.perturbation.amplitude / 2):
        return f"The run is too short to form rings: the fastest wave e-folds in {roughly(growth_time)} yr."
    return f"The perturbation misses the waves that grow. The fastest is {fastest}."


def _fitting_wave_grows(disk: Disk, wavelength: float) -> bool:
    waves = disk.length / wavelength
    k = 2 * pi / disk.length * np.array([max(floor(waves), 1), ceil(waves)])
    return bool(growth_rates(quoted_theory(disk).patch, k).max() > 0)


def _cost(result: Check, disk: Disk, trial: Trial) -> list[tuple[str, str]]:
    config, steps = disk.config, float(trial.steps)
    finer = config.grid.cells / trial.config.grid.cells
    if trial.config.time.method == "explicit":
        steps *= cost.explicit_step(Disk(trial.config)) / cost.explicit_step(disk)
    elif config.time.method == "explicit":
        steps = max(steps, (trial.time if trial.complete else config.time.end) / cost.explicit_step(disk))
    else:  # fitted to random disks
        steps *= finer**0.3 * (trial.config.time.step_factor / config.time.step_factor) ** 0.75
    result.steps = round(steps)
    result.seconds = cost.run_seconds(disk, result.steps, finer * trial.nodes)
    result.cheaper = cost.cheaper(disk, result.seconds, trial.first_ring is not None)
    effort = f"about {roughly(steps)} steps, {format_duration(max(result.seconds, 1))} on one core"
    return [
        ("Cost", f"{effort}, by the {config.time.method} method"),
        *(("" if number else "To go faster", change) for number, change in enumerate(result.cheaper)),
    ]


def _consequences(result: Check, disk: Disk, trial: Trial) -> Iterator[Notice]:
    """What a setting will do to the rings that the trial has found."""
    config, gravity, ring = disk.config, disk.config.gravity, result.first_ring
    if ring is None:
        return
    if ring["origin"] == "seed":
        yield Notice("loud-noise")
    if is_cold(disk):
        yield Notice("cold-dust")
    if ring["origin"] == "trap" and not (config.grid.remesh or disk.sheet):
        yield Notice("crushed-cells", radius=ring["radius_au"])
    if gravity.solver != "none" and not config.time.stop_at_contrast and trial.highest_contrast > _COLLAPSED:
        if gravity.correction == "slope":
            yield Notice("endless-collapse", setting='gravity.correction = "slope"')
        elif gravity.softening == "quarter-cell":
            yield Notice("endless-collapse", setting='gravity.softening = "quarter-cell"')
