"""`mpisgi check`: validate a configuration, and say what its run will do."""

import json
from argparse import ArgumentParser, Namespace

from mpisgi.cli.options import add_set_option
from mpisgi.config import PRESETS, parse_overrides
from mpisgi.driver.check import check


def add_arguments(parser: ArgumentParser) -> None:
    """The options of `mpisgi check`."""
    add = parser.add_argument
    add("config", nargs="?", metavar="CONFIG", help=f"a TOML file, or a preset: {', '.join(PRESETS)}")
    add_set_option(parser)
    add("--no-trial", action="store_true", help="only validate and warn, which is quick and needs no MPI")
    add("--json", action="store_true", help="print what the trial found, and the warnings, as JSON")


def execute(args: Namespace) -> int:
    """Print the derived quantities, what the trial found, and the warnings."""
    result = check(args.config, parse_overrides(args.set), trial=not args.no_trial)
    print(json.dumps(result.summary(), indent=2) if args.json else result)
    return 0
