"""Write a snapshot as input for RADMC-3D, or as tables."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpisgi.cli.observe import add_dust_arguments, add_snapshot_argument
from mpisgi.cli.options import keywords
from mpisgi.observing.export import FORMATS, export


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")
    parser.add_argument(
        "--to", required=True, choices=FORMATS, help="RADMC-3D's files, or a table for each fluid"
    )
    add_snapshot_argument(parser)
    add_dust_arguments(parser, "exported/FORMAT")


def execute(args: Namespace) -> int:
    print(*export(args.folder, **keywords(args)), sep="\n")
    if args.to == "radmc3d":
        print("The temperatures are the run's, so go straight to `radmc3d image lambda 1250 incl 35` there.")
    return 0
