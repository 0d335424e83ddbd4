"""`mpisgi check`: validate a configuration, and say what its run will do."""

from argparse import ArgumentParser, Namespace

from mpisgi.cli.options import add_config_options, keywords, print_json
from mpisgi.driver.check import check


def add_arguments(parser: ArgumentParser) -> None:
    add_config_options(parser)
    add = parser.add_argument
    add(
        "--no-trial",
        dest="trial",
        action="store_false",
        help="only validate and warn, quickly and with no MPI",
    )
    add("--json", action="store_true", help="print what the trial found, and the warnings, as JSON")


def execute(args: Namespace) -> int:
    result = check(**keywords(args))
    if args.json:
        print_json(result.summary())
    else:
        print(result)
    return 0
