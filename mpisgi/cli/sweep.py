"""`mpisgi sweep`: run every combination of some parameters."""

import argparse
import os
from collections import Counter

from mpisgi.cli.options import EXIT_RESUMABLE, add_ranks_option, add_set_option, add_walltime_option, say
from mpisgi.config import parse_overrides
from mpisgi.driver.stopping.signals import STARTED_AT
from mpisgi.driver.stopping.walltime import time_limit
from mpisgi.driver.sweep.job import run_sweep
from mpisgi.driver.sweep.plan import Sweep, plan_sweep
from mpisgi.driver.sweep.results import Result, describe, stored_result
from mpisgi.driver.sweep.selection import CaseSelection, select_cases
from mpisgi.driver.sweep.summary import PICTURE, TABLE
from mpisgi.driver.sweep.values import parse_vary
from mpisgi.errors import MpisgiError
from mpisgi.parallel.launchers import launched_as
from mpisgi.parallel.world import on_root, world


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("config", metavar="CONFIG", help="a TOML file or a preset, which all cases start from")
    add(
        "--vary",
        action="append",
        required=True,
        metavar="SECTION.KEY=A,B,...",
        help="a key's values, or ranges such as 1..32 and '1..3:0.5 mm'; may be repeated",
    )
    add("--out", required=True, metavar="DIR", help="the sweep's folder; the same command resumes it")
    add_set_option(parser)
    add_walltime_option(parser)
    add_ranks_option(parser)
    add("--share", metavar="I/N", help="run only every Nth case, from the Ith; automatic in a SLURM array")
    add("--list", action="store_true", help="validate the cases and print the status of each; run nothing")
    parser.epilog = "Exit status: 0 done, 75 stopped early and resumable, 2 bad input, 1 some cases failed."


def execute(args: argparse.Namespace) -> int:
    """Run or list the cases, and return the exit status."""
    selection = select_cases(args.share, os.environ)
    if args.list:
        for case in _plan(args, selection).cases if launched_as()[0] == 0 else []:
            if selection.holds(case.number):
                print(describe(case, stored_result(case)))
        return 0

    comm = world()
    limit = time_limit(args.max_walltime, STARTED_AT, comm)
    sweep = on_root(comm, lambda: _plan(args, selection))
    results = run_sweep(sweep, selection, comm, args.ranks_per_case, limit, say)
    return on_root(comm, lambda: _conclude(sweep, selection, results))


def _plan(args: argparse.Namespace, selection: CaseSelection) -> Sweep:
    sweep = plan_sweep(args.config, parse_overrides(args.set), parse_vary(args.vary), args.out)
    selection.check(len(sweep.cases))
    return sweep


def _conclude(sweep: Sweep, selection: CaseSelection, results: list[Result]) -> int:
    tally = Counter(result.status for result in results)
    say(f"Cases: {', '.join(f'{count} {status}' for status, count in sorted(tally.items()))}.")
    say(f"{sweep.path / TABLE}\n{sweep.path / PICTURE}")
    own = [result for number, result in enumerate(results, start=1) if selection.holds(number)]
    if any(result.unfinished for result in own):
        say("The same command goes on from here.")
        return EXIT_RESUMABLE
    if failed := sum(result.status == "failed" for result in own):
        raise MpisgiError(f"{failed} of {len(own)} cases failed. {sweep.path / TABLE} gives the reasons.")
    return 0
