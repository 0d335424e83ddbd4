"""Measure a run's rings, growth, collapse, migration and planetesimals."""

import sys
import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpisgi.analysis.rings import MIN_CONTRAST
from mpisgi.analysis.snapshots import SkippedSnapshotWarning, skipped, sound_run, times_in
from mpisgi.analysis.summary import Record, disk_record, export_tables, summarize
from mpisgi.cli.options import print_json, print_table
from mpisgi.driver.wording import counted
from mpisgi.errors import InputError
from mpisgi.storage.reader import Run

_EARLIER_RINGS_LISTED = 5
_RING_COLUMNS = {
    "radius_au": "radius\nau",
    "sigma_g_per_cm2": "peak\ng/cm^2",
    "contrast": "contrast",
    "fwhm_au": "FWHM\nau",
    "cells_across": "cells\nacross",
    "mass_earth": "mass\nEarths",
    "line_mass_over_critical": "line mass\n/ critical",
    "dust_to_gas": "dust\n/ gas",
    "gap_depth": "gap\ndepth",
    "migration_au_per_yr": "migration\nau/yr",
    "formed_at_yr": "formed at\nyr",
    "origin": "origin",
}
_EARLIER_COLUMNS = {
    "time_yr": "densest at\nyr",
    **{key: _RING_COLUMNS[key] for key in ("radius_au", "sigma_g_per_cm2", "fwhm_au", "mass_earth")},
    "formed_at_yr": "formed at\nyr",
    "last_seen_yr": "last seen at\nyr",
    "origin": "origin",
}
_FLUID_COLUMNS = {
    "fluid": "fluid",
    "grain_radius_mm": "mean grain\nradius, mm",
    "stokes": "mean\nStokes",
    "mass_earth": "mass\nEarths",
    "rings": "rings at\nau",
}
_FINDINGS = {
    "growth": (
        "Growth rate at {radius_au:.4g} au, wavelength {wavelength_au:.4g} au, "
        "{window_yr[0]:.6g} to {window_yr[1]:.6g} yr:\n"
        "  {rate_over_omega:.5g} Omega measured, {theory_over_omega:.5g} Omega in theory, "
        "{theory_in_run_over_omega:.5g} Omega with the run's softening"
    ),
    "collapse": (
        "Collapse, fitted where the dust's peak excess is {window[0]:g} to {window[1]:g}:\n"
        "  n t_c = {t_c:.3g}, q = {q:.3g}, delta_c = {delta_c:.3g}"
    ),
    "migration_models": (
        "The densest ring moved {displacement_au:.3g} au from {window_yr[0]:.6g} to {window_yr[1]:.6g} yr. "
        "Model over measured:\n"
        "  one fluid {model_over_measured[one_fluid]:.2f}, "
        "without the Coriolis term {model_over_measured[one_fluid_without_coriolis]:.2f}\n"
        "  two fluids {model_over_measured[two_fluid]:.2f}, "
        "without the Coriolis term {model_over_measured[two_fluid_without_coriolis]:.2f}"
    ),
    "gravity_split": (
        "Forces in the densest ring, in au/yr^2:\n"
        "  homogeneous gravity {homogeneous_au_per_yr2:.2e}, symmetric gravity up to "
        "{largest_symmetric_au_per_yr2:.2e}, pressure up to {largest_pressure_au_per_yr2:.2e}"
    ),
    "drift_au_per_yr": (
        "Nakagawa's drift at the densest ring, in au/yr:\n"
        "  {in_this_disk:.2e} in this disk, {in_solar_nebula:.2e} in the minimum-mass solar nebula"
    ),
    "planetesimals": (
        "Planetesimals, first seen at {first_seen_yr:.7g} yr:\n"
        "  {planetesimal_mass_earth:.4g} Earth masses, nine tenths of them between {radii_au[0]:.4g} and "
        "{radii_au[1]:.4g} au"
    ),
}


def add_run_arguments(parser: ArgumentParser) -> None:
    """The options that `analyze` and `plot` share."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")
    parser.add_argument(
        "--min-contrast",
        type=float,
        default=MIN_CONTRAST,
        metavar="C",
        help="how many times as dense as its background a ring must be (default: %(default)g)",
    )
    parser.add_argument(
        "--fluid",
        default="dust",
        metavar="NAME",
        help="one of several dust fluids, such as dust_0 (default: their total)",
    )


def read_run(args: Namespace) -> Run:
    """Read the run that those options name, with one line on stderr for each snapshot that is damaged."""
    with warnings.catch_warnings(action="ignore", category=SkippedSnapshotWarning):
        run = sound_run(args.folder)
    for note in skipped(run):
        print(f"mpisgi: warning: {note}", file=sys.stderr)
    return run


def add_arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
    parser.add_argument("--time", metavar="T", help='take the run only as far as T, such as "100 kyr"')
    parser.add_argument(
        "--flux-at", metavar="R,...", help="measure the pebble flux through these radii, in au"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--csv", nargs="?", const="", metavar="FOLDER", help="also write the tables (default: DIR/tables)"
    )


def execute(args: Namespace) -> int:
    run = read_run(args)
    if args.time is not None:
        time, *others = times_in(run, args.time, "time")
        if others:
            raise InputError(f"--time {args.time} must be one time, with no comma.")
        run = sound_run(run, time)
    radii = [] if args.flux_at is None else args.flux_at.split(",")
    summary = summarize(run, args.min_contrast, args.fluid, radii)
    folder = args.csv or args.folder / "tables"
    tables = [] if args.csv is None else export_tables(run, folder, args.min_contrast, args.fluid, radii)
    if args.json:
        print_json(summary)
    else:
        _print_summary(summary, run, args.fluid)
    for path in tables:
        print(f"Wrote {path}", file=sys.stderr if args.json else sys.stdout)
    return 0


def _with_planet(ring: Record) -> Record:
    return ring | {"origin": f"trap of planet {ring['planet']}"} if ring["planet"] else ring


def _print_summary(summary: Record, run: Run, fluid: str) -> None:
    config, now, first = run[0].structure.config, summary["disk"], disk_record(run[0], fluid)
    for kind in ("gas", "dust") if config.grid.boundary == "open" else ():
        if initial := first[f"{kind}_mass_earth"]:
            mass, radius = now[f"{kind}_mass_earth"], now[f"{kind}_radius_au"]
            print(
                f"{kind.capitalize()} at {summary['time_yr']:.7g} yr: {mass:.4g} of the first snapshot's "
                f"{initial:.4g} Earth masses, nine tenths of it within {radius:.3g} au"
            )
    if rings := summary["rings"]:
        print(f"{counted(len(rings), 'ring')} at {summary['time_yr']:.7g} yr")
        print_table(_RING_COLUMNS, list(map(_with_planet, rings)))
    if earlier := summary["earlier_rings"]:
        which = f", of which the densest {_EARLIER_RINGS_LISTED}" * (len(earlier) > _EARLIER_RINGS_LISTED)
        print(f"{counted(len(earlier), 'earlier ring')}{which}; --time measures them in full")
        print_table(_EARLIER_COLUMNS, list(map(_with_planet, earlier[:_EARLIER_RINGS_LISTED])))
    if len(summary["dust"]) > 1 or (summary["dust"] and config.dust.growth):
        listed = [", ".join(f"{r:.4g}" for r in sorted(fluid["ring_radii_au"])) for fluid in summary["dust"]]
        rows = [
            fluid | {"rings": radii or None} for fluid, radii in zip(summary["dust"], listed, strict=True)
        ]
        print_table(_FLUID_COLUMNS, rows)
    for section, text in _FINDINGS.items():
        if summary[section]:
            print(text.format(**summary | summary[section]))
    for flux in summary["pebble_flux"] or ():
        print(
            f"Pebble flux through {flux['radius_au']:g} au: {flux['rate_earth_per_myr']:.4g} Earth masses "
            f"a Myr inward, and {flux['passed_earth']:.4g} Earth masses since the first snapshot"
        )
    for note in summary["notes"]:
        if note not in skipped(run):
            print(note)
