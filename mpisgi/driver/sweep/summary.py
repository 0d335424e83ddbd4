"""What came of each case, and the sweep's summary.csv and summary.png.

The ranks that ran a case measure it and leave result.json in its folder. So the measuring is shared out like
the running, and any job can tabulate a whole sweep from small files.
"""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.config.units import is_number
from mpisgi.constants import EARTH_MASS_IN_G
from mpisgi.driver.sweep.plan import Sweep, SweepCase
from mpisgi.driver.wording import counted
from mpisgi.errors import InputError, MpisgiError, argument
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.linear.radial_scan import quoted_theory
from mpisgi.storage.durable import PARTIAL_PATTERN, discard, keep_copy, replace_text, writing
from mpisgi.storage.folder import Ending, RunFolder
from mpisgi.storage.history import read_history
from mpisgi.storage.results import csv_text, write_results

Result = dict[str, Any]  # a value for each of _COLUMNS

TABLE, PICTURE = "summary.csv", "summary.png"
_COLUMNS = (
    *("status", "time_yr", "peak_contrast", "highest_contrast", "rings"),
    *("ring_radius_au", "ring_fwhm_au", "ring_origin", "ring_cells_across", "formed_at_yr"),
    *("planetesimal_mass_earth", "planetesimals_from_yr", "predicted_at_au"),
    *("predicted_growth_rate_over_omega", "predicted_e_folding_yr", "predicted_wavelength_au", "message"),
)
_FORMULA_OR_DATE = re.compile(r"\s*[-=+@].*|[\t\r].*|[\d\s]+[-/:][-/:\d\s]+", re.DOTALL)


def record_result(case: SweepCase, ending: Ending) -> str:
    """Measure a case as it stands, store the result in its folder, and return a line on it."""
    result, file = _bare(ending.status, ending.error or "") | _prediction(case), case.path / "result.json"
    try:
        result |= _measurements(case)
    except MpisgiError as error:
        result["message"] = result["message"] or str(error)
    with writing(case.path):
        case.path.mkdir(parents=True, exist_ok=True)
        for partial in case.path.glob(PARTIAL_PATTERN):  # of a job that was killed here
            discard(partial)
        if file.is_file() and _read(file) is None:
            keep_copy(file)
    replace_text(file, json.dumps({"of": _identity(case), **result}, indent=2) + "\n")
    return describe(case, result)


def stored_result(case: SweepCase) -> Result:
    """The case's result if it is up to date, and otherwise only whether the case has begun."""
    if (stored := _read(case.path / "result.json")) and stored.pop("of") == _identity(case):
        return _bare(stored["status"]) | stored
    return _bare("resumable" if RunFolder(case.path).holds_run() else "pending")


def describe(case: SweepCase, result: Result) -> str:
    """One line, which begins with the status."""
    facts = [result["status"]]
    if result["time_yr"] is not None:
        facts += [f"{result['time_yr']:.10g} yr", f"peak contrast {result['peak_contrast']:.4g}"]
    if result["rings"] is not None:
        facts.append(counted(result["rings"], "ring"))
    if result["planetesimal_mass_earth"]:
        facts.append(f"{result['planetesimal_mass_earth']:.3g} Earth masses of planetesimals")
    return ": ".join(filter(None, (", ".join(facts), case.label, result["message"])))


def write_summary(sweep: Sweep) -> list[Result]:
    """Tabulate and draw all cases as they stand, whichever job ran them. Returns the table's rows."""
    written = None
    # Jobs that end together could leave the older of their summaries, so each looks again after writing.
    while True:
        rows = [
            {"case": case.number, **case.values, **stored_result(case), "folder": f"cases/{case.path.name}"}
            for case in sweep.cases
        ]
        text = csv_text([{key: spreadsheet_safe(value) for key, value in row.items()} for row in rows])
        if text == written:
            return rows
        write_results(sweep.path, "sweep", {TABLE: text, PICTURE: _draw(sweep, rows)}, inputs=sweep.inputs)
        written = text


def refuse_other_summary(sweep: Sweep) -> None:
    """Refuse a folder that has the summary of a sweep over other keys."""
    path = sweep.path / TABLE
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        titles = re.match(r"case,(.*?),status,", file.readline(100_000))
        if titles and set(titles[1].split(",")) != set(sweep.varied):
            raise InputError(f"{path} is of a sweep over other keys. Choose another {argument('out')}.")


def spreadsheet_safe(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula or turn into a date."""
    if isinstance(value, str) and _FORMULA_OR_DATE.fullmatch(value) and not is_number(value):
        return f"'{value}"
    return value


def _draw(sweep: Sweep, rows: list[dict[str, object]]) -> bytes:
    from mpisgi.analysis import style
    from mpisgi.analysis.plots.sweep import sweep_figure

    return style.encode(sweep_figure(sweep.varied, rows))


def _bare(status: str, message: str = "") -> Result:
    return dict.fromkeys(_COLUMNS) | {"status": status, "message": " ".join(message.split())}


def _read(file: Path) -> Result | None:
    """None unless it is a result that a sweep of any version wrote."""
    with suppress(OSError, ValueError, TypeError):
        stored = json.loads(file.read_bytes())
        if isinstance(stored, dict) and {"of", "status", "message"} <= set(stored) <= {"of", *_COLUMNS}:
            return stored
    return None


def _identity(case: SweepCase) -> str:
    """A result is out of date once the configuration changes or any job has worked on the run."""
    with suppress(OSError):
        return f"{case.digest} {RunFolder(case.path).status.stat().st_mtime_ns}"
    return case.digest


def _prediction(case: SweepCase) -> Result:
    theory = quoted_theory(Disk(case.config))
    mode = theory.notable_mode
    return {
        "predicted_at_au": theory.radius,
        "predicted_growth_rate_over_omega": mode.growth_rate_over_omega if mode else 0.0,
        "predicted_e_folding_yr": mode and 1 / mode.growth_rate,
        "predicted_wavelength_au": mode and mode.wavelength,
    }


def _measurements(case: SweepCase) -> Result:
    from mpisgi.analysis.profile import profiles
    from mpisgi.analysis.snapshots import sound_run, times_of
    from mpisgi.analysis.tracks import follow_rings

    run, history = sound_run(case.path), read_history(RunFolder(case.path).history)
    fluid, times = "dust" if case.config.has_dust else "gas", times_of(run)
    peaks = np.array([1 + profile.peak_excess for profile in profiles(run, fluid)])
    highest = _highest(times, peaks, history["time_yr"], history.get(f"peak_{fluid}_contrast"))
    found: Result = {
        "time_yr": float(times[-1]),
        "peak_contrast": float(peaks[-1]),
        "highest_contrast": highest,
    }
    if case.config.planetesimals.rule != "none" and len(
        masses := history.get("planetesimal_mass_g", np.empty(0))
    ):
        found["planetesimal_mass_earth"] = float(masses[-1] / EARTH_MASS_IN_G)
        found["planetesimals_from_yr"] = next(iter(history["time_yr"][masses > 0].tolist()), None)
    if case.config.has_dust:
        tracks = [track for track in follow_rings(run) if track.last == len(run) - 1]
        formed = [track.formed_at for track in tracks if track.formed_at is not None]
        found |= {"rings": len(tracks), "formed_at_yr": min(formed, default=None)}
        if tracks:
            ring = tracks[0].rings[-1]
            found |= {"ring_radius_au": ring.radius, "ring_fwhm_au": ring.fwhm}
            found |= {"ring_origin": ring.origin, "ring_cells_across": ring.cells_across}
    return found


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
