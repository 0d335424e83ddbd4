"""Draw the pictures of a run, finished or not."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpisgi.analysis.plots import NAMES, plot_run
from mpisgi.analysis.plots.scene import QUANTITIES
from mpisgi.analysis.style import FORMATS
from mpisgi.cli.analyze import add_run_arguments, read_run
from mpisgi.cli.options import keywords


def add_arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="where to put them (default: DIR/plots)")
    parser.add_argument(
        "--only", nargs="+", choices=NAMES, default=NAMES, metavar="NAME", help=f"some of: {', '.join(NAMES)}"
    )
    parser.add_argument("--format", choices=FORMATS, default="png", help="default: png")
    parser.add_argument(
        "--quantity",
        choices=QUANTITIES,
        default="auto",
        help="show the surface density in g/cm^2, or over its unperturbed value "
        "(default: the contrast for a uniform disk, and sigma for any other)",
    )
    add = parser.add_argument
    add(
        "--times",
        metavar="T,T,...",
        help='of the profiles, such as "100 kyr,1 Myr"; the rest end at the last',
    )
    add("--time-range", metavar="T,T", help="the ends of the time axes, in yr or with units")
    add("--radii", metavar="R,R", help="the ends of the radius axes, in au or with units")
    add("--limits", metavar="LOW,HIGH", help="the ends of the dust's scale, in g/cm^2 or as a contrast")


def execute(args: Namespace) -> int:
    choices = keywords(args, "out", "only", "format")
    pictures = plot_run(read_run(args), args.out or args.folder / "plots", args.only, args.format, **choices)
    for path in pictures.written.values():
        print(path)
    for reason in dict.fromkeys(pictures.left_out.values()):
        names = [name for name, its_reason in pictures.left_out.items() if its_reason == reason]
        print(f"Left out {', '.join(names)}. {reason}")
    return 0
