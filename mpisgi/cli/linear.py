"""Linear theory at one radius and across the disk, of a configuration or of a run's snapshot."""

import sys
from argparse import ArgumentParser, Namespace
from math import isfinite, pi
from pathlib import Path

import numpy as np

from mpisgi.cli.options import add_config_options, print_json, print_table
from mpisgi.config import PRESETS, parse_overrides, units
from mpisgi.config.kinds import Quantity
from mpisgi.driver.description import describe_mode, describe_stability
from mpisgi.errors import InputError
from mpisgi.model.initial.grid import BoundedDisk
from mpisgi.model.linear.conditions import Conditions
from mpisgi.model.linear.radial_scan import LocalTheory, scanned_radii
from mpisgi.storage.configuration import load
from mpisgi.storage.results import write_results

_COLUMNS = {
    "radius_au": "radius\nau",
    "toomre_q": "Q",
    "stokes": "St",
    "instability": "mode",
    "k_h": "kH",
    "wavelength_au": "wavelength\nau",
    "growth_rate_over_omega": "growth rate\n/ Omega",
    "growth_rate_in_run_over_omega": "in the run\n/ Omega",
    "growth_time_yr": "growth time\nyr",
    "drift_time_yr": "drift time\nyr",
}
_EFFECTS = {
    "none": "with none of the following",
    "drift": "with drift",
    "own_pull": "with the disk's own pull",
    "drift_and_grain_growth": "with drift and grain growth",
    "softening": "with the run's softening",
    "all": "with all of them",
}


def add_arguments(parser: ArgumentParser) -> None:
    add_config_options(parser, others="a run's folder, a snapshot, ")
    add = parser.add_argument
    add("--radius", metavar="R", help="in au, or with a unit (default: grid.reference_radius)")
    add("--wavelength", metavar="L", help="take this wave in place of the fastest; in au, or with a unit")
    add("--snapshot", type=int, metavar="N", help="which of a run's snapshots to take (default: the last)")
    add("--json", action="store_true", help="print JSON")
    picture = "draw the stability map (default: %(const)s)"
    add("--plot", nargs="?", const="stability.png", type=Path, metavar="FILE", help=picture)


def execute(args: Namespace) -> int:
    disk, evolved, time = _background(args)
    wavenumber = None if args.wavelength is None else 2 * pi / _length(args.wavelength, "--wavelength")
    here = LocalTheory(disk, _radius(disk, args.radius, evolved is not None), wavenumber, evolved)
    radii = (scanned_radii(disk) if evolved is None else evolved.r).tolist()
    places = [here] if disk.sheet else [LocalTheory(disk, each, wavenumber, evolved) for each in radii]
    picture = args.plot and _write_map(args, disk, evolved)
    if args.json:
        extras = {"time_yr": time, "growth_rate_by_effect": _effects(here)}
        print_json(_record(here) | extras | {"across_disk": list(map(_record, places))})
    else:
        if evolved is not None:
            span = "the sheet" if disk.sheet else "half a scale height"
            print(f"This is the disk at {time:,.7g} yr, averaged over {span}.")
        _print_mode(here)
        if not disk.sheet:
            _print_places(places)
    if picture:
        print(f"Wrote {picture}", file=sys.stderr if args.json else sys.stdout)
    return 0


def _write_map(args: Namespace, disk: BoundedDisk, evolved: Conditions | None) -> Path:
    from mpisgi.analysis import style
    from mpisgi.analysis.plots.stability_map import stability_map

    style.check_format(file_format := args.plot.suffix[1:].lower())
    files = {args.plot.name: style.encode(stability_map(disk, evolved), file_format)}
    paths = write_results(args.plot.parent, "linear", files, inputs=filter(None, [args.config]))
    return paths[args.plot.name]


def _background(args: Namespace) -> tuple[BoundedDisk, Conditions | None, float]:
    """The disk, its conditions if it has evolved, and its age in years."""
    overrides, path = parse_overrides(args.set), Path(args.config or "")
    is_run = bool(args.config) and args.config not in PRESETS and path.is_dir()
    if args.snapshot is not None and not is_run:
        raise InputError(
            "--snapshot chooses among a run's snapshots. Name the run's folder, or leave it out."
        )
    if not (is_run or (path.suffix == ".h5" and path.is_file())):
        return BoundedDisk(load(args.config, overrides)), None, 0.0

    from mpisgi.analysis.evolved_disk import evolved_conditions
    from mpisgi.storage.reader import Run
    from mpisgi.storage.snapshot import Snapshot

    try:
        snapshot = Run(path)[-1 if args.snapshot is None else args.snapshot] if is_run else Snapshot(path)
    except IndexError as error:
        raise InputError(f"{error}. Snapshots count from 0.") from None
    disk = BoundedDisk(snapshot.config.with_overrides(overrides))
    return disk, evolved_conditions(disk, snapshot), snapshot.time_yr


def _length(text: str, option: str) -> float:
    try:
        return float(Quantity(units.LENGTH).read(f"{text} au" if units.is_number(text) else text))
    except ValueError as error:
        raise InputError(f"{option} {text} {error}") from None


def _radius(disk: BoundedDisk, text: str | None, has_evolved: bool) -> float:
    if text is None:
        is_on_grid = disk.sheet or not has_evolved
        return disk.quoted_radius if is_on_grid else min(max(disk.quoted_radius, disk.inner), disk.outer)
    if disk.sheet:
        raise InputError("A sheet has one radius. In place of --radius, set grid.reference_radius.")
    radius = _length(text, "--radius")
    if not disk.inner <= radius <= disk.outer:
        raise InputError(
            f"--radius {text} lies outside the grid. Choose one from {disk.inner:g} to {disk.outer:g} au."
        )
    return radius


def _over_omega(place: LocalTheory, rate: float) -> float | None:
    return rate / float(place.patch.omega) if place.patch.omega else (None if rate else 0.0)


def _effects(place: LocalTheory) -> dict[str, float | None] | None:
    """The rates of the wave that was asked for, or else of the fastest."""
    wavenumber = place.wavenumber or (place.mode.wavenumber if place.mode else None)
    if wavenumber is None:
        return None
    return {name: _over_omega(place, rate) for name, rate in place.rates_by_effect(wavenumber).items()}


def _record(place: LocalTheory) -> dict[str, object]:
    mode, in_run = place.mode, place.in_run
    record: dict[str, object] = {
        "radius_au": place.radius,
        "stable": mode is None,
        "instability": mode.kind if mode else "stable",
        "k_h": mode and mode.k_h,
        "wavelength_au": mode and mode.wavelength,
        "growth_rate_over_omega": mode.growth_rate_over_omega if mode else 0.0,
        "frequency_over_omega": mode and _over_omega(place, mode.frequency),
        "growth_rate_in_run_over_omega": _over_omega(place, in_run[0] if in_run else 0.0),
        "wavelength_in_run_au": in_run and 2 * pi / in_run[1],
        "growth_time_yr": place.growth_time,
        "drift_time_yr": place.drift_time,
        "unbounded": mode is not None and mode.unbounded,
        "toomre_q": place.toomre_q,
        "stokes": place.stokes,
    }
    return {
        key: None if isinstance(value, float) and not isfinite(value) else value
        for key, value in record.items()
    }


def _print_mode(here: LocalTheory) -> None:
    where, mode = f"At {here.radius:g} au", here.mode
    if here.wavenumber:
        wave = f"{where} a wave of {2 * pi / here.wavenumber:.5g} au"
        print(f"{wave} grows by the {describe_mode(mode)}." if mode else f"{wave} does not grow.")
    elif mode is None:
        print(f"{where} the disk is stable: no wavelength grows.")
    elif here.notable_mode is None:
        print(f"{where} no wave grows in the time of the run. The fastest is the {describe_mode(mode)}.")
    else:
        print(f"{where} the fastest mode is the {describe_mode(mode)}.")
    if mode and not mode.unbounded:
        drift = f", and the dust's drift time is {here.drift_time:.5g} yr" if here.drift_speed else ""
        print(f"It e-folds in {here.growth_time:.5g} yr{drift}.")
    if (here.wavenumber or here.notable_mode) and here.patch.omega and (effects := _effects(here)):
        print("That wave's growth rate over Omega is")
        for name, rate in effects.items():
            print(f"  {rate:<11.5g} {_EFFECTS[name]}")


def _print_places(places: list[LocalTheory]) -> None:
    radii = np.array([each.radius for each in places])
    unstable = np.array([each.notable_mode is not None for each in places])
    subject = "That wave" if places[0].wavenumber else "The disk"
    print(f"{subject} is {describe_stability(radii, unstable)}.\n")
    print_table(_COLUMNS, map(_record, places))
