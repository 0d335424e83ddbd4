"""Show a snapshot as a radio interferometer would see it."""

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from mpisgi.cli.options import keywords, print_json, print_table

_ASSUMED = (
    "Seen from {distance_pc:.4g} pc at an inclination of {inclination_deg:.4g} deg and a position angle of "
    "{position_angle_deg:.4g} deg, with a beam of {beam_major_arcsec:.3g} x {beam_minor_arcsec:.3g} arcsec\n"
    "Opacity: {opacity}\nGrain sizes: {grain_sizes}\nBeyond the grid: {beyond_the_grid}\n"
)
_RING_COLUMNS = {
    "radius_au": "radius\nau",
    "optical_depth": "absorption\ndepth",
    "width_au": "width, au\ntrue",
    "inferred_width_au": "\ninferred",
    "mass_earth": "Earth masses\ntrue",
    "inferred_mass_earth": "\ninferred",
    "line_mass_over_critical": "line mass / critical\ntrue",
    "inferred_line_mass_over_critical": "\ninferred",
}


def add_dust_arguments(parser: ArgumentParser, results: str) -> None:
    """The options of every command that makes light of a run. `results` is its default folder in DIR."""
    add_light_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="FOLDER", help=f"where to write (default: DIR/{results})")


def add_light_arguments(parser: ArgumentParser, action: str = "store") -> None:
    """Which dust shines, and how brightly."""
    add = parser.add_argument
    add(
        "--opacity",
        action=action,
        metavar="K",
        help='an absorption opacity, "2 cm2/g", or a table (default: the run\'s grains)',
    )
    add(
        "--grid-only",
        action=BooleanOptionalAction,
        default=True,
        help="only simulated dust shines; --no-grid-only adds the initial disk beyond the grid",
    )


def add_snapshot_argument(parser: ArgumentParser) -> None:
    """`--snapshot`, for `mpisgi.observing.options.choose_snapshot`."""
    parser.add_argument(
        "--snapshot", default=-1, metavar="N", help='an index, or a time: "20 kyr" (default: the last)'
    )


def add_view_arguments(parser: ArgumentParser, action: str = "store") -> None:
    """Where the disk lies on the sky, and how it is seen."""
    add = partial(parser.add_argument, action=action)
    add("--distance", metavar="D", help='with its unit: "121 pc"')
    add("--inclination", metavar="DEG", help="0 is face on; at most 75")
    add("--position-angle", metavar="DEG", help="of the major axis, east of north")
    add("--beam", metavar="MAJ,MIN,DEG", help="the two FWHM in arcsec and the angle, or one FWHM")
    add("--wavelength", action="append", metavar="W", help='"1.25 mm", or a frequency: "240 GHz"')
    add(
        "--offset", metavar="E,N", help="the star's place from the reference pixel or phase centre, in arcsec"
    )
    add("--json", action="store_true", help="print JSON")


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Give --wavelength twice for a spectral index. Without an inclination the disk is face on."
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")
    add_view_arguments(parser)
    add_snapshot_argument(parser)
    parser.add_argument(
        "--like", metavar="IMAGE.fits", help="take its beam, wavelength, pixels and coordinates"
    )
    parser.add_argument("--pixels", type=int, metavar="N", help="along a side (default: enough for the disk)")
    parser.add_argument("--pixel-size", metavar="ARCSEC", help="default: a seventh of the beam")
    parser.add_argument(
        "--radii", metavar="IN,OUT", help="of the picture, in au (default: 99%% of the light)"
    )
    add_dust_arguments(parser, "observed")


def execute(args: Namespace) -> int:
    from mpisgi.observing.observation import observe

    seen = observe(args.folder, **keywords(args, "out", "radii"))
    return report(seen.write(args.out, args.radii), seen.summary(), args.json, _print_summary)


def _print_summary(summary: dict[str, Any]) -> None:
    print(_ASSUMED.format(**summary["assumptions"]))
    bands = zip(summary["fluxes_jy"], summary["assumptions"]["wavelengths_mm"], strict=True)
    fluxes = [f"{1e3 * flux:.4g} mJy at {wavelength:.4g} mm" for flux, wavelength in bands]
    on_grid = f", of which {1e3 * summary['flux_on_grid_jy']:.4g} mJy come from the grid"
    print(
        f"At {summary['time_yr']:,.0f} yr: {fluxes[0]}"
        + on_grid * (summary["flux_on_grid_jy"] != summary["flux_jy"])
    )
    if summary["spectral_index"] is not None:
        print(f"With {fluxes[1]}, the spectral index is {summary['spectral_index']:.2f}")
    least, most = summary["rotation_departure_m_per_s"]
    print(f"Gas speed less the star's Keplerian one, under the beam: {least:+.3g} to {most:+.3g} m/s\n")
    rings = summary["rings"]
    if not rings:
        print("The snapshot has no rings.")
        return
    shown = [
        ring if ring["resolved"] or not ring["detected"] else ring | {"inferred_width_au": "unresolved"}
        for ring in rings
    ]
    print_table(_RING_COLUMNS, shown)
    print("Widths are standard deviations. Inferred masses take the rings to be optically thin.")
    for key, value, text in (
        ("detected", False, "Not seen as peaks"),
        ("blended", True, "Blended by the beam"),
    ):
        if radii := [f"{ring['radius_au']:.4g}" for ring in rings if ring[key] is value]:
            print(f"{text}: {', '.join(radii)} au")


def report(
    paths: list[Path], summary: dict[str, Any], as_json: bool, print_summary: Callable[[dict[str, Any]], None]
) -> int:
    """Print a result. Beside JSON, warnings and the names of its files go to the standard error."""
    if as_json:
        print_json(summary)
    else:
        print_summary(summary)
        print()
    lines = [f"Warning: {warning}" for warning in summary["warnings"]]
    lines.append(f"Wrote {', '.join(path.name for path in paths)} to {paths[0].parent}")
    print(*lines, sep="\n", file=sys.stderr if as_json else sys.stdout)
    return 0
