"""`mpisgi converge`: say which results of a set-up may be quoted."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpisgi.cli.options import add_config_options, add_job_options, keywords
from mpisgi.driver.cases import say
from mpisgi.driver.converge import TOLERANCE, converge
from mpisgi.parallel.world import world


def add_arguments(parser: ArgumentParser) -> None:
    add_config_options(parser, required=True)
    add = parser.add_argument
    add("--out", metavar="DIR", help="the folder for the runs and the table (default: runs/NAME-converge)")
    meaning = "the relative change up to which a result may be quoted (default: %(default)s)"
    add("--tolerance", type=float, default=TOLERANCE, metavar="F", help=meaning)
    add_job_options(parser, many_cases=True)
    add("--json", action="store_true", help="print the table as JSON")


def execute(args: Namespace) -> int:
    out = Path("runs", f"{Path(args.config).stem}-converge") if args.out is None else args.out
    result = converge(out=out, quiet=args.json, **keywords(args, "out"))
    if world().rank == 0:
        say(json.dumps(result.summary(), indent=2) if args.json else f"\n{result}")
    return 0
