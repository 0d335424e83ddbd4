"""`mpisgi converge`: say which results of a set-up may be quoted."""

import argparse
import json
from pathlib import Path

from mpisgi.cli.options import add_ranks_option, add_set_option, add_walltime_option, say
from mpisgi.config import parse_overrides
from mpisgi.driver.converge import TOLERANCE, run_variations
from mpisgi.driver.stopping.signals import STARTED_AT
from mpisgi.driver.stopping.walltime import time_limit
from mpisgi.parallel.world import world


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("config", metavar="CONFIG", help="a TOML file or a preset")
    add("--out", metavar="DIR", help="the folder for the runs and the table (default: runs/NAME-converge)")
    add_set_option(parser)
    add(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        metavar="F",
        help=f"the relative change up to which a result may be quoted (default: {TOLERANCE})",
    )
    add_ranks_option(parser)
    add_walltime_option(parser)
    add("--json", action="store_true", help="print the table as JSON")
    parser.epilog = (
        "Exit status: 0 done, converged or not; 75 stopped early and resumable; 2 bad input; 1 failure."
    )


def execute(args: argparse.Namespace) -> int:
    """Run the variations and print the table."""
    comm = world()
    out = Path("runs", f"{Path(args.config).stem}-converge") if args.out is None else args.out
    result = run_variations(
        args.config,
        parse_overrides(args.set),
        out,
        comm,
        time_limit(args.max_walltime, STARTED_AT, comm),
        args.tolerance,
        args.ranks_per_case,
        say=(lambda text: None) if args.json else say,
    )
    if comm.rank == 0:
        say(json.dumps(result.summary(), indent=2) if args.json else f"\n{result}")
    return 0
