"""Print a configuration to start from."""

from argparse import ArgumentParser, Namespace

from mpisgi.config import PRESETS
from mpisgi.config.reference import commented_configuration, short_configuration


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "preset",
        nargs="?",
        type=str.lower,
        choices=PRESETS,
        metavar="PRESET",
        help=f"one of {', '.join(PRESETS)} (default: a typical disk)",
    )
    parser.add_argument("--all", action="store_true", help="list every key, with its meaning")


def execute(args: Namespace) -> int:
    print((commented_configuration if args.all else short_configuration)(args.preset), end="")
    return 0
