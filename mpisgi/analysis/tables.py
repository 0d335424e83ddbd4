"""A run's measurements as CSV files, with the unit in each column's name."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from mpisgi.analysis.collapse import Collapse, fit_collapse
from mpisgi.analysis.growth import measure_growth
from mpisgi.analysis.migration import (
    ForceBalance,
    GravitySplit,
    Migration,
    force_balance,
    model_migration,
    split_gravity,
)
from mpisgi.analysis.profile import Profile, check_dust_name, disk_of
from mpisgi.analysis.rings import MIN_CONTRAST
from mpisgi.analysis.snapshots import NotMeasurable, RunLike, sound_run, times_of
from mpisgi.analysis.summary import Record, disk_record, planetesimal_masses, ring_record, track_record
from mpisgi.analysis.tracks import Track, final_tracks, follow_rings
from mpisgi.constants import EARTH_MASS_IN_G
from mpisgi.model.fields import PLANETESIMALS, Array, FluidName
from mpisgi.storage.reader import Run
from mpisgi.storage.results import csv_text, write_results


def export_tables(
    run: RunLike, folder: str | Path, min_contrast: float = MIN_CONTRAST, fluid: FluidName = "dust"
) -> list[Path]:
    """Write each table that a run can give, as `mpisgi analyze --csv` does.

    Parameters
    ----------
    run : Snapshot, list of Snapshot, Run or folder
    folder : str or Path
        Where to write. No file of your own there is lost.
    min_contrast, fluid
        As for `find_rings`.

    Returns
    -------
    list of Path

    Examples
    --------
    >>> mpisgi.analysis.export_tables(run, "tables")
    """
    sound = sound_run(run)
    times = times_of(sound)
    check_dust_name(disk_of(sound[0]), fluid)

    def final() -> list[Track]:
        return final_tracks(sound, min_contrast, fluid)

    tables: dict[str, Callable[[], list[Record]]] = {
        "disk.csv": lambda: [{"time_yr": each.time_yr} | disk_record(each, fluid) for each in sound],
        "rings.csv": lambda: [
            {"ring": number} | track_record(each) for number, each in enumerate(final(), 1)
        ],
        "tracks.csv": lambda: _tracks_rows(follow_rings(sound, min_contrast, fluid)),
        "growth.csv": lambda: _rows(time_yr=times, amplitude=measure_growth(sound, fluid).wave.amplitudes),
        "collapse.csv": lambda: _collapse_rows(times, fit_collapse(sound, fluid=fluid)),
        "forces.csv": lambda: _forces_rows(force_balance(sound, fluid)),
        "migration.csv": lambda: _migration_rows(model_migration(sound, final()[0])),
        "gravity_split.csv": lambda: _gravity_split_rows(split_gravity(sound, final()[0].rings[-1])),
        "planetesimals.csv": lambda: _planetesimals_rows(sound),
    }
    files = {}
    for name, tabulate in tables.items():
        with suppress(NotMeasurable):
            if rows := tabulate():
                files[name] = csv_text(rows)
    return list(write_results(folder, "analyze", files, stale=tables).values())


def _rows(**columns: Array) -> list[Record]:
    return [dict(zip(columns, row, strict=True)) for row in np.column_stack(list(columns.values())).tolist()]


def _tracks_rows(tracks: list[Track]) -> list[Record]:
    return [
        {"ring": number, "time_yr": ring.time, "center_au": center} | ring_record(ring)
        for number, track in enumerate(tracks, 1)
        for ring, center in zip(track.rings, track.centers, strict=True)
    ]


def _collapse_rows(times: Array, collapse: Collapse) -> list[Record]:
    return _rows(time_yr=times, scaled_time=collapse.scaled_times, peak_excess=collapse.peaks)


def _forces_rows(balance: ForceBalance) -> list[Record]:
    columns = {
        f"{fluid}_{force}_au_per_yr2": values
        for fluid, forces in balance.largest.items()
        for force, values in forces.items()
    }
    return _rows(time_yr=balance.times, **columns)


def _migration_rows(migration: Migration) -> list[Record]:
    paths = {f"{model}_au": migration.path(model) for model in migration.speeds}
    speeds = {f"{model}_au_per_yr": speed for model, speed in migration.speeds.items()}
    return _rows(time_yr=migration.times, center_au=migration.radii, **paths, **speeds)


def _gravity_split_rows(split: GravitySplit) -> list[Record]:
    return _rows(
        offset_au=split.offsets,
        symmetric_au_per_yr2=split.symmetric,
        homogeneous_au_per_yr2=np.full_like(split.offsets, split.homogeneous),
        pressure_au_per_yr2=split.pressure,
    )


def _planetesimals_rows(run: Run) -> list[Record]:
    planetesimal_masses(run)  # raises if there are none
    last = Profile(run[-1], PLANETESIMALS)
    masses = last["mass"] / EARTH_MASS_IN_G
    return _rows(inner_au=last.r[:-1], outer_au=last.r[1:], mass_earth=masses, sigma_g_per_cm2=last.sigma)
