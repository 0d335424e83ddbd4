"""The measurements of a run as `mpisgi analyze` gives them: JSON and tables, with the unit in each name."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.analysis import migration
from mpisgi.analysis.collapse import Collapse, fit_collapse
from mpisgi.analysis.flux import PebbleFlux, pebble_flux
from mpisgi.analysis.growth import Growth, measure_growth
from mpisgi.analysis.profile import Profile, check_dust_name, disk_of
from mpisgi.analysis.rings import DEEPEST_GAP, MIN_CONTRAST, Ring, check_min_contrast, pile_ups, rings_of
from mpisgi.analysis.snapshots import NotMeasurable, RunLike, skipped, sound_run, times_of
from mpisgi.analysis.tracks import Track, final_tracks, follow_rings
from mpisgi.constants import AU_IN_CM, EARTH_MASS_IN_G, RESOLVED_CELLS
from mpisgi.model.fields import PLANETESIMALS, Array, FluidName
from mpisgi.storage.reader import Run
from mpisgi.storage.results import csv_text, write_results
from mpisgi.storage.snapshot import Snapshot

Record = dict[str, Any]
_TABLES = "disk rings tracks growth collapse forces migration gravity_split planetesimals pebble_flux"


def summarize(
    run: RunLike,
    min_contrast: float = MIN_CONTRAST,
    fluid: FluidName = "dust",
    flux_at: Sequence[object] = (),
) -> Record:
    """Make every measurement that a run can give.

    Parameters
    ----------
    run : Snapshot, list of Snapshot, Run or folder
    min_contrast, fluid
        As for `find_rings`.
    flux_at : list
        Radii at which to measure the `pebble_flux`.

    Returns
    -------
    dict
        The JSON of `mpisgi analyze`, whose keys end in their units. What the run cannot give is None, or for
        the rings an empty list, and "notes" says why.

    Examples
    --------
    >>> mpisgi.analysis.summarize(run)["disk"]["dust_mass_earth"]
    """
    sound = sound_run(run)
    last, disk = sound[-1], disk_of(sound[-1])
    check_min_contrast(min_contrast)
    check_dust_name(disk, fluid)
    fluids = {"gas": "gas", "dust": fluid} if disk.has_dust else {"gas": "gas"}

    def densest() -> Track:
        return final_tracks(sound, min_contrast, fluid)[0]

    sections: dict[str, Callable[[], object]] = {
        "disk": lambda: disk_record(last, fluid),
        "rings": lambda: list(map(track_record, final_tracks(sound, min_contrast, fluid))),
        "earlier_rings": lambda: _earlier_rings(follow_rings(sound, min_contrast, fluid), len(sound) - 1),
        "growth": lambda: _growth(measure_growth(sound, fluid)),
        "collapse": lambda: _collapse(fit_collapse(sound, fluid=fluid)),
        "migration_models": lambda: _migration(migration.model_migration(sound, densest())),
        "gravity_split": lambda: _gravity_split(migration.split_gravity(sound, densest().rings[-1])),
        "drift_au_per_yr": lambda: dict(vars(migration.compare_with_drift(sound, densest().rings[-1]))),
        "largest_forces_au_per_yr2": lambda: {
            kind: migration.largest_forces(Profile(last, name)) for kind, name in fluids.items()
        },
        "dust": lambda: [_dust(Profile(last, name), min_contrast) for name in disk.dusts],
        "planetesimal_mass_earth": lambda: disk_record(last, fluid)["planetesimal_mass_earth"],
        "planetesimals": lambda: _planetesimals(sound) if last.planetesimals else None,
        "pebble_flux": lambda: [_flux(pebble_flux(sound, radius, fluid)) for radius in flux_at],
    }
    summary: Record = {"time_yr": last.time_yr}
    notes = skipped(sound)
    for name, measure in sections.items():
        try:
            summary[name] = measure()
        except NotMeasurable as reason:
            summary[name] = [] if name.endswith("rings") else None
            notes.append(str(reason))
    if disk.has_dust:
        notes += _ring_notes(Profile(last, fluid), min_contrast, summary["rings"])
    return summary | {"notes": list(dict.fromkeys(notes))}


def export_tables(
    run: RunLike,
    folder: str | Path,
    min_contrast: float = MIN_CONTRAST,
    fluid: FluidName = "dust",
    flux_at: Sequence[object] = (),
) -> list[Path]:
    """Write each table that a run can give, as `mpisgi analyze --csv` does.

    Parameters
    ----------
    run : Snapshot, list of Snapshot, Run or folder
    folder : str or Path
        Where to write. No file of your own there is lost.
    min_contrast, fluid, flux_at
        As for `summarize`.

    Returns
    -------
    list of Path

    Examples
    --------
    >>> mpisgi.analysis.export_tables(run, "tables")
    """
    sound = sound_run(run)
    check_dust_name(disk_of(sound[0]), fluid)
    times, tracks = times_of(sound), follow_rings(sound, min_contrast, fluid) if sound[0].dusts else []
    tables = {"disk": [{"time_yr": each.time_yr} | disk_record(each, fluid) for each in sound]}
    final = [track for track in tracks if track.last == len(sound) - 1]
    tables["rings"] = [{"ring": number} | track_record(track) for number, track in enumerate(final, 1)]
    tables["tracks"] = [
        {"ring": number, "time_yr": ring.time, "center_au": center} | ring_record(ring)
        for number, track in enumerate(tracks, 1)
        for ring, center in zip(track.rings, track.centers, strict=True)
    ]
    with suppress(NotMeasurable):
        tables["growth"] = _rows(time_yr=times, amplitude=measure_growth(sound, fluid).wave.amplitudes)
    with suppress(NotMeasurable):
        collapse = fit_collapse(sound, fluid=fluid)
        tables["collapse"] = _rows(
            time_yr=times, scaled_time=collapse.scaled_times, peak_excess=collapse.peaks
        )
    with suppress(NotMeasurable):
        largest = migration.force_balance(sound, fluid).largest
        forces = {f"{kind}_{name}_au_per_yr2": each[name] for kind, each in largest.items() for name in each}
        tables["forces"] = _rows(time_yr=times, **forces)
    with suppress(NotMeasurable):
        path = migration.model_migration(sound, final_tracks(sound, min_contrast, fluid)[0])
        models = {f"{model}_au": path.path(model) for model in path.speeds}
        models |= {f"{model}_au_per_yr": speed for model, speed in path.speeds.items()}
        tables["migration"] = _rows(time_yr=path.times, center_au=path.radii, **models)
    if final:
        parts = vars(migration.split_gravity(sound, final[0].rings[-1]))
        forces = {f"{name}_au_per_yr2": parts[name] for name in ("symmetric", "homogeneous", "pressure")}
        tables["gravity_split"] = _rows(offset_au=parts["offsets"], **forces)
    if sound[-1].planetesimals and (belts := Profile(sound[-1], PLANETESIMALS)).mass_earth > 0:
        edges, masses = {"inner_au": belts.r[:-1], "outer_au": belts.r[1:]}, belts["mass"] / EARTH_MASS_IN_G
        tables["planetesimals"] = _rows(**edges, mass_earth=masses, sigma_g_per_cm2=belts.sigma)
    with suppress(NotMeasurable):
        tables["pebble_flux"] = [
            row for radius in flux_at for row in _flux_rows(pebble_flux(sound, radius, fluid))
        ]
    files = {f"{name}.csv": csv_text(rows) for name, rows in tables.items() if rows}
    stale = [f"{name}.csv" for name in _TABLES.split()]
    return list(write_results(folder, "analyze", files, stale=stale).values())


def _rows(**columns: Array) -> list[Record]:
    rows = np.column_stack(np.broadcast_arrays(*columns.values())).tolist()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def disk_record(snapshot: Snapshot, fluid: FluidName) -> Record:
    """The masses on the grid, and the radii that hold nine tenths of them."""
    record: Record = {}
    for kind, name in {"gas": "gas", "dust": fluid if snapshot.dusts else None}.items():
        profile = Profile(snapshot, name) if name else None
        record[f"{kind}_mass_earth"] = profile.mass_earth if profile else 0.0
        record[f"{kind}_radius_au"] = profile.radius_enclosing(0.9) if profile else None
    made = Profile(snapshot, PLANETESIMALS).mass_earth if snapshot.planetesimals else 0.0
    return record | {"planetesimal_mass_earth": made}


def planetesimal_masses(run: Run) -> Array:
    """Their mass in each snapshot, in Earth masses. Raises NotMeasurable if none have formed."""
    if (rule := run[-1].structure.config.planetesimals.rule) == "none":
        raise NotMeasurable("The run makes no planetesimals: it has no planetesimals.rule.")
    masses = np.array(
        [Profile(each, PLANETESIMALS).mass_earth if each.planetesimals else 0.0 for each in run]
    )
    if not masses[-1] > 0:
        raise NotMeasurable(f'No planetesimals have formed: the rule "{rule}" has held nowhere.')
    return masses


def ring_record(ring: Ring) -> Record:
    """A ring's measures, with the unit in each name."""
    return {
        "radius_au": ring.radius,
        "sigma_g_per_cm2": ring.sigma,
        "contrast": ring.contrast,
        "fwhm_au": ring.fwhm,
        "cells_across": ring.cells_across,
        "resolved": ring.resolved,
        "mass_earth": ring.mass_earth,
        "line_mass_g_per_cm": ring.line_mass,
        "line_mass_over_critical": ring.line_mass_over_critical,
        "dust_to_gas": ring.dust_to_gas,
        "gap_depth": ring.gap_depth,
        "origin": ring.origin,
        "planet": ring.planet,
    }


def track_record(track: Track) -> Record:
    """The last ring of a track, with what the track shows."""
    history = {"formed_at_yr": track.formed_at, "migration_au_per_yr": track.migration_speed}
    return ring_record(track.rings[-1]) | history


def _earlier_rings(tracks: list[Track], last: int) -> list[Record]:
    """The rings that have gone, each as it was at its densest."""
    gone = [(max(track.rings, key=lambda ring: ring.sigma), track) for track in tracks if track.last < last]
    return [
        {"time_yr": ring.time, **ring_record(ring), "formed_at_yr": track.formed_at}
        | {"last_seen_yr": track.rings[-1].time}
        for ring, track in sorted(gone, key=lambda pair: -pair[0].sigma)
    ]


def _growth(growth: Growth) -> Record:
    return {
        "radius_au": growth.wave.radius,
        "wavelength_au": 2 * np.pi / growth.wave.wavenumber,
        "window_yr": list(growth.window),
        "rate_per_yr": growth.rate,
        "rate_error_per_yr": growth.error,
        "rate_over_omega": growth.rate / growth.omega,
        "theory_over_omega": growth.theory / growth.omega,
        "theory_in_run_over_omega": growth.theory_in_run / growth.omega,
    }


def _collapse(collapse: Collapse) -> Record:
    return {
        "t_c": collapse.scaled_time,
        "time_yr": collapse.scaled_time / collapse.rate,
        "q": collapse.exponent,
        "delta_c": collapse.linear_amplitude,
        "window": list(collapse.window),
    }


def _migration(path: migration.Migration) -> Record:
    return {
        "window_yr": path.times[[0, -1]].tolist(),
        "displacement_au": path.displacement,
        "model_over_measured": {model: path.ratio(model) for model in path.speeds},
    }


def _gravity_split(split: migration.GravitySplit) -> Record:
    return {
        "homogeneous_au_per_yr2": split.homogeneous,
        "largest_symmetric_au_per_yr2": float(np.abs(split.symmetric).max()),
        "largest_pressure_au_per_yr2": float(np.abs(split.pressure).max()),
    }


def _dust(dust: Profile, min_contrast: float) -> Record:
    return {
        "fluid": dust.fluid,
        "mass_earth": dust.mass_earth,
        "grain_radius_mm": dust.mean_by_mass("grain_radius") * AU_IN_CM * 10,
        "stokes": dust.mean_by_mass("stokes"),
        "ring_radii_au": [ring.radius for ring in rings_of(dust, min_contrast)],
    }


def _flux_rows(flux: PebbleFlux) -> list[Record]:
    columns = {"rate_earth_per_myr": flux.rate_earth_per_myr, "passed_earth": flux.passed_earth}
    return _rows(radius_au=np.array(flux.radius), time_yr=flux.times, **columns)


def _flux(flux: PebbleFlux) -> Record:
    return _flux_rows(flux)[-1]


def _planetesimals(run: Run) -> Record:
    first_seen, last = times_of(run)[np.argmax(planetesimal_masses(run) > 0)], Profile(run[-1], PLANETESIMALS)
    inner, median, outer = (last.radius_enclosing(share) for share in (0.05, 0.5, 0.95))
    return {"first_seen_yr": float(first_seen), "median_radius_au": median, "radii_au": [inner, outer]}


def _ring_notes(dust: Profile, min_contrast: float, rings: list[Record]) -> list[str]:
    notes = [
        f"Dust has piled up at the {edge} edge, to a contrast of {contrast:.3g}. That is no ring."
        for edge, contrast in pile_ups(dust, min_contrast)
    ]
    if unresolved := sorted(ring["radius_au"] for ring in rings if not ring["resolved"]):
        radii = ", ".join(f"{radius:.5g}" for radius in unresolved)
        which = f"ring at {radii} au is" if len(unresolved) == 1 else f"rings at {radii} au are"
        notes.append(
            f"The {which} unresolved: with fewer than {RESOLVED_CELLS} cells across the FWHM, the grid "
            "sets the peak and the width. Raise grid.cells."
        )
    if any(ring["gap_depth"] == DEEPEST_GAP for ring in rings):
        notes.append(f"A gap depth of {DEEPEST_GAP:g} stands for any greater one: that gap is all but empty.")
    missing = {
        "migration_au_per_yr": "A ring that is in only one snapshot has no migration speed.",
        "formed_at_yr": "A ring that is already in the first snapshot has no formation time.",
        "line_mass_over_critical": "Dust without a velocity dispersion has no critical line mass.",
    }
    return notes + [note for key, note in missing.items() if any(ring[key] is None for ring in rings)]
