"""Print a commented configuration."""

from argparse import ArgumentParser, Namespace

from mpisgi.config import PRESETS
from mpisgi.config.reference import commented_configuration


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "preset",
        nargs="?",
        type=str.lower,
        choices=PRESETS,
        default="paper-fast",
        metavar="PRESET",
        help=f"one of {', '.join(PRESETS)} (default: %(default)s)",
    )


def execute(args: Namespace) -> int:
    print(commented_configuration(args.preset), end="")
    return 0
