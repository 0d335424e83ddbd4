"""`check`: what a configuration describes, what its run will do, and what may go wrong."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from math import log, pi
from typing import TYPE_CHECKING, Any

from mpisgi.driver.advice import advice, lacking_memory, memory_needed, too_few_bins
from mpisgi.driver.description import describe_disk, describe_profiles
from mpisgi.driver.wording import aligned, duration, roughly
from mpisgi.model.disk import Disk
from mpisgi.model.linear.radial_scan import radial_scan
from mpisgi.model.term import Term
from mpisgi.storage.configuration import ConfigLike, configure

if TYPE_CHECKING:
    from mpisgi.driver.trial import Trial

_BY_ORIGIN = {
    "initial": "The dust starts with a ring{place}.",
    "instability": "Waves grow into rings{place}, after about {time} yr.",
    "trap": "A maximum of the gas's pressure traps a ring{place}, after about {time} yr.",
    "drift": "Drift alone piles the dust up in a ring{place}, after about {time} yr.",
    "seed": "The noise leaves pressure bumps, which trap dust{place} after about {time} yr.",
}
_LOUD_NOISE = (
    "The noise is so loud that it leaves pressure bumps in the gas, so the seed makes rings with no "
    'instability. Lower perturbation.amplitude, or set perturbation.kind = "random".'
)
_SLOW_SECONDS = 300.0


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
    result = Check(method=disk.config.time.method, memory_bytes=memory_needed(disk))
    result.profiles = [": ".join(filter(None, row)) for row in describe_profiles(disk.config)]
    rows, warnings = describe_disk(disk), [*advice(disk), *too_few_bins(disk)]
    if lack := lacking_memory(disk):
        warnings.append(("memory", lack))
    if trial:
        from mpisgi.driver.trial import try_out  # which is slow to import

        tried = try_out(disk.config, terms)
        rows += [*_rings(result, disk, tried, bool(terms)), *_cost(result, disk, tried)]
        warnings += tried.warnings
    result.warning_codes, result.warnings = [code for code, _ in warnings], [words for _, words in warnings]
    lines = [f"{disk.config.name} is valid.", *aligned(rows, "  ")]
    result.text = "\n".join([*lines, *(f"Warning: {words}" for words in result.warnings)])
    return result


def _rings(result: Check, disk: Disk, trial: Trial, has_terms: bool) -> list[tuple[str, str]]:
    config, ring, cells = disk.config, trial.first_ring, trial.config.grid.cells
    result.trial = {"cells": cells, "time_yr": trial.time, "complete": trial.complete}
    result.rings_expected, verdict = ring is not None, "Yes" if ring else "No"
    if ring is not None:
        has_no_trap = not (
            disk.tabulated or config.gas.gaps or config.planets or config.has_points or has_terms
        )
        is_loud = trial.has_trap and config.perturbation.kind == "noise" and has_no_trap
        origin = "seed" if is_loud and ring.origin in ("trap", "drift") else ring.origin
        trial.warnings += [("loud-noise", _LOUD_NOISE)] * (origin == "seed")
        place = "" if disk.sheet else f" near {ring.radius:.3g} au"
        result.first_ring = {"time_yr": ring.time, "radius_au": ring.radius, "origin": origin}
        result.why = _BY_ORIGIN[origin].format(place=place, time=roughly(ring.time))
        if origin in ("trap", "drift") and trial.instability_time is not None:
            result.why += f" Self-gravity has made a ring by about {roughly(trial.instability_time)} yr."
    elif trial.complete or not disk.has_dust:
        result.why = _why_no_rings(disk, trial)
    else:
        verdict = "Not known"
        result.why = f"No ring had formed by {roughly(trial.time)} yr, where the trial stopped."
    reach = "to the end" if trial.complete else f"to {roughly(trial.time)} of {config.time.end:,.10g} yr"
    return [("Trial", f"on {cells} cells, {reach}"), ("Rings expected", f"{verdict}. {result.why}")]


def _why_no_rings(disk: Disk, trial: Trial) -> str:
    """What the linear theory of the initial disk adds to the trial's answer."""
    config, scan = disk.config, radial_scan(disk)
    if not disk.has_dust:
        return "There is no dust to form rings."
    if config.gravity.solver == "none":
        return "There is no self-gravity, and nothing traps the dust."
    if not scan.rates.any():
        return "The disk starts stable at every radius, and nothing gathers its dust later."
    if config.perturbation.kind == "none" or not config.perturbation.amplitude:
        return "Nothing perturbs the disk, so there is nothing to grow."
    e_folds = [each.rates.max() * config.time.end for each in (scan, radial_scan(disk, in_run=True))]
    wavelength = 2 * pi / scan.wavenumbers[scan.fastest]
    left = f"The grid ends with {trial.dust_left:.0%} of the dust that it began with."
    if e_folds[1] > -log(config.perturbation.amplitude) and trial.dust_left < 0.5:
        return f"The disk starts unstable, but its dust leaves before the waves have grown. {left}"
    return (
        f"Waves do not grow far enough. In the initial disk the fastest, {roughly(wavelength)} au long at "
        f"{scan.radii[scan.fastest]:.3g} au, has time for {roughly(e_folds[0])} e-folds, or "
        f"{roughly(e_folds[1])} with the run's softening. {left}"
    )


def _cost(result: Check, disk: Disk, trial: Trial) -> list[tuple[str, str]]:
    config, explicit = disk.config, disk.config.time.method == "explicit"
    result.steps, result.seconds = trial.cost_of(disk)
    changes = {
        'set time.method = "implicit", with balanced drag and no time.step': explicit and disk.has_dust,
        'set gravity.solver = "multipole"': config.gravity.solver == "ring",
        "raise output.snapshot_every": config.time.end > 1e4 * config.output.snapshot_every,
        "set time.stop_at_contrast, if only the rings' birth matters": result.rings_expected,
        "lower dust.bins": len(disk.dusts) > 4,
        "lower grid.cells, or run on more ranks": config.grid.cells > 1024,
        "lower time.end": True,
    }
    if result.seconds > _SLOW_SECONDS:
        result.cheaper = [change for change, helps in changes.items() if helps]
    effort = f"about {roughly(result.steps)} steps, {duration(result.seconds)} on one core"
    return [
        ("Cost", f"{effort}, by the {config.time.method} method"),
        *(("" if number else "To go faster", change) for number, change in enumerate(result.cheaper)),
    ]
