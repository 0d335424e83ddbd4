"""Rank the snapshots of a run or a sweep against observed data."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from typing import Any

from mpisgi.cli.observe import add_dust_arguments, add_view_arguments, report
from mpisgi.cli.options import keywords, print_table

_CASES_SHOWN = 10
_NOTABLE = 3.0  # standard deviations, from which a peak that is left out is named
_PATTERN = {"rings": "rings", "spacing_au": "spacing\nau", "width_au": "width\nau", "contrast": "contrast"}
_FIT = {"case": "case", "time_yr": "time\nyr", "chi2_per_beam": "chi^2\n/ beam", "flux_scale": "flux\nscale"}
_RINGS = {"of": "", "radius_au": "radius\nau", "width_au": "width\nau", "contrast": "contrast"}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the folder of a run or of a sweep")
    add("data", type=Path, metavar="DATA", help="a radial profile, a FITS image or a table of visibilities")
    add_view_arguments(parser)
    add_data_arguments(parser)
    add_dust_arguments(parser, "compared")


def add_data_arguments(parser: ArgumentParser, action: str = "store") -> None:
    """How to read a file of data, and which part of it to compare."""
    add = partial(parser.add_argument, action=action)
    add(
        "--units",
        metavar="R,I",
        help="if the file lacks them: arcsec,Jy/sr; for visibilities lambda,Jy or m,Jy",
    )
    add(
        "--columns",
        metavar="R,I[,E]",
        help="by title or number from 1: the radius, the intensity and its error; u,v,Re,Im,weight; or "
        "baseline,Re,error",
    )
    add("--noise", metavar="E", help='one error for every point: "0.02 mJy/beam"')
    add("--radii", metavar="IN,OUT", help="where to compare, in au (default: the grid, but for its edges)")


def execute(args: Namespace) -> int:
    from mpisgi.observing.comparison import compare

    found = compare(args.folder, **keywords(args, "out"))
    return report(found.write(args.out), found.summary(), args.json, _print_summary)


def _print_summary(summary: dict[str, Any]) -> None:
    assumed = summary["assumptions"]
    print(f"Read {assumed['data']}")
    print(
        "Compared {:,} snapshots at {:.4g} mm, from {:.4g} to {:.4g} au, which is {:.0f} beams\n".format(
            summary["snapshots"], *assumed["wavelengths_mm"], *assumed["compared_au"], assumed["beams"]
        )
    )
    data = {"case": "the data"} | summary["observed_pattern"]
    print("The best snapshot of each case, with the medians of its rings:")
    print_table(_FIT | _PATTERN, [data, *summary["cases"][:_CASES_SHOWN]])
    if summary["most_alike"]:
        print("\nMost alike in spacing, width and contrast:")
        print_table(_FIT | _PATTERN, [summary["most_alike"]])
    rings = [
        ring | {"of": name} | ({} if ring["resolved"] else {"width_au": "unresolved"})
        for name, key in (("data", "observed_rings"), ("best", "model_rings"))
        for ring in summary[key]
    ]
    if rings:
        print("\nRings, measured alike. A width is the standard deviation, without the beam:")
        print_table(_RINGS, rings)
    if peaks := summary["left_out_peaks"]:
        print(f"\nThe data's peaks that are left out: {len(peaks)}, all listed in summary.json")
    for peak in peaks:
        if peak["significance"] >= _NOTABLE:
            print("  {radius_au:.4g} au, {significance:,.1f} times the noise: {reason}".format(**peak))
    for note in summary["notes"]:
        print(f"\n{note}")
