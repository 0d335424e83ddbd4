"""Draw the pictures of a run, finished or not."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpisgi.analysis.plots import NAMES, plot_run
from mpisgi.cli.analyze import add_run_arguments
from mpisgi.storage.reader import open_run


def add_arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="where to put them (default: DIR/plots)")
    parser.add_argument(
        "--only", nargs="+", choices=NAMES, default=NAMES, metavar="NAME", help=f"some of: {', '.join(NAMES)}"
    )
    parser.add_argument("--format", choices=("png", "pdf", "svg"), default="png", help="default: png")


def execute(args: Namespace) -> int:
    pictures = plot_run(open_run(args.folder), args.out, args.only, args.format, args.min_contrast)
    for path in pictures.written.values():
        print(path)
    for reason in dict.fromkeys(pictures.left_out.values()):
        names = [name for name, its_reason in pictures.left_out.items() if its_reason == reason]
        print(f"Left out {', '.join(names)}. {reason}")
    return 0
