"""What came of one case. The ranks that ran it measure it and leave result.json in its folder.

So the measuring is shared out like the running, and any job can tabulate a whole sweep from small files.
"""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpisgi.constants import EARTH_MASS_IN_G
from mpisgi.driver.report.wording import counted
from mpisgi.driver.sweep.plan import SweepCase
from mpisgi.errors import MpisgiError
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.linear.radial_scan import quoted_theory
from mpisgi.storage.durable import PARTIAL_PATTERN, discard, keep_copy, replace_text, writing
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.history import read_history

if TYPE_CHECKING:
    from mpisgi.analysis import Track


@dataclass(frozen=True)
class Result:
    """The fields are the columns of summary.csv, after the varied keys."""

    status: str  # a run's, or "pending"
    time_yr: float | None = None
    peak_contrast: float | None = None
    highest_contrast: float | None = None
    rings: int | None = None
    ring_radius_au: float | None = None
    ring_fwhm_au: float | None = None
    ring_origin: str | None = None
    ring_cells_across: int | None = None
    formed_at_yr: float | None = None
    planetesimal_mass_earth: float | None = None
    planetesimals_from_yr: float | None = None
    predicted_at_au: float | None = None
    predicted_growth_rate_over_omega: float | None = None
    predicted_e_folding_yr: float | None = None
    predicted_wavelength_au: float | None = None
    message: str = ""

    @property
    def unfinished(self) -> bool:
        """Whether another job has work to do on the case."""
        return self.status in ("pending", "resumable")


def record_result(case: SweepCase, status: str, message: str = "") -> Result:
    """Measure a case as it stands, and store the result in its folder."""
    result = _with_prediction(case, Result(status, message=" ".join(message.split())))
    try:
        result = _with_measurements(case, result)
    except MpisgiError as error:
        result = replace(result, message=result.message or str(error))
    with writing(case.path):
        case.path.mkdir(parents=True, exist_ok=True)
        for partial in case.path.glob(PARTIAL_PATTERN):  # of a job that was killed here
            discard(partial)
        if _file(case).is_file() and not _is_own(_file(case)):
            keep_copy(_file(case))
    replace_text(_file(case), json.dumps({"of": _identity(case), **asdict(result)}, indent=2) + "\n")
    return result


def stored_result(case: SweepCase) -> Result:
    """The case's result if it is up to date, and otherwise only whether the case has begun."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(_file(case).read_text(encoding="utf-8"))
        if stored.pop("of") == _identity(case):
            return Result(**stored)
    return Result("resumable" if RunFolder(case.path).holds_run() else "pending")


def describe(case: SweepCase, result: Result) -> str:
    """One line, which begins with the status."""
    facts = [result.status]
    if result.time_yr is not None:
        facts.append(f"{result.time_yr:.10g} yr")
    if result.rings is not None:
        facts.append(counted(result.rings, "ring"))
    if result.peak_contrast is not None:
        facts.append(f"peak contrast {result.peak_contrast:.4g}")
    if result.planetesimal_mass_earth:
        facts.append(f"{result.planetesimal_mass_earth:.3g} Earth masses of planetesimals")
    return f"{', '.join(facts)}: {case.label}" + (f": {result.message}" if result.message else "")


def _file(case: SweepCase) -> Path:
    return case.path / "result.json"


def _is_own(path: Path) -> bool:
    with suppress(ValueError, TypeError):
        return set(json.loads(path.read_bytes())) == {"of", *asdict(Result(""))}
    return False


def _identity(case: SweepCase) -> str:
    """A result is out of date once the configuration changes or any job has worked on the run."""
    with suppress(OSError):
        return f"{case.digest} {RunFolder(case.path).status.stat().st_mtime_ns}"
    return case.digest


def _with_prediction(case: SweepCase, result: Result) -> Result:
    theory = quoted_theory(Disk(case.config))
    mode, result = theory.notable_mode, replace(result, predicted_at_au=theory.radius)
    if mode is None:
        return replace(result, predicted_growth_rate_over_omega=0.0)
    return replace(
        result,
        predicted_growth_rate_over_omega=mode.growth_rate_over_omega,
        predicted_e_folding_yr=1 / mode.growth_rate,
        predicted_wavelength_au=mode.wavelength,
    )


def _with_measurements(case: SweepCase, result: Result) -> Result:
    from mpisgi.analysis.profile import profiles
    from mpisgi.analysis.snapshots import sound_run, times_of
    from mpisgi.analysis.tracks import follow_rings

    run, history = sound_run(case.path), read_history(RunFolder(case.path).history)
    fluid = "dust" if case.config.has_dust else "gas"
    peaks = np.array([1 + profile.peak_excess for profile in profiles(run, fluid)])
    result = replace(
        result,
        time_yr=float(times_of(run)[-1]),
        peak_contrast=float(peaks[-1]),
        highest_contrast=_highest(
            times_of(run), peaks, history["time_yr"], history.get(f"peak_{fluid}_contrast")
        ),
    )
    if (
        len(masses := history.get("planetesimal_mass_g", np.empty(0)))
        and case.config.planetesimals.rule != "none"
    ):
        result = replace(
            result,
            planetesimal_mass_earth=float(masses[-1] / EARTH_MASS_IN_G),
            planetesimals_from_yr=next(iter(history["time_yr"][masses > 0].tolist()), None),
        )
    if not case.config.has_dust:
        return result
    return _with_rings([track for track in follow_rings(run) if track.last == len(run) - 1], result)


def _highest(times: Array, peaks: Array, row_times: Array, row_peaks: Array | None) -> float:
    """The highest contrast away from the edges, given its peak in each snapshot.

    The history also has the peaks between the snapshots, but counts dust that piles up at an edge. So its
    rows are used only where the snapshots before and after them have their peak away from the edges.
    """
    if row_peaks is None or not len(row_peaks):
        return float(peaks.max())
    at_edge = np.interp(times, row_times, row_peaks) > 1.001 * peaks
    usable = np.interp(row_times, times, at_edge) == 0
    return float(np.nanmax([*peaks, *row_peaks[usable]]))


def _with_rings(tracks: list["Track"], result: Result) -> Result:
    if tracks:
        densest = tracks[0].rings[-1]
        result = replace(result, ring_radius_au=densest.radius, ring_fwhm_au=densest.fwhm)
        result = replace(result, ring_origin=densest.origin, ring_cells_across=densest.cells_across)
    formed = [track.formed_at for track in tracks if track.formed_at is not None]
    return replace(result, rings=len(tracks), formed_at_yr=min(formed, default=None))
