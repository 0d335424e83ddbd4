"""`mpisgi sweep`: run every combination of some parameters."""

import os
from argparse import ArgumentParser, Namespace
from collections import Counter

from mpisgi.cli.options import EXIT_RESUMABLE, add_config_options, add_job_options
from mpisgi.config import parse_overrides
from mpisgi.driver.cases import say
from mpisgi.driver.run.job import job
from mpisgi.driver.sweep.job import run_sweep
from mpisgi.driver.sweep.plan import Sweep, plan_sweep
from mpisgi.driver.sweep.selection import CaseSelection, select_cases
from mpisgi.driver.sweep.summary import PICTURE, TABLE, Result, describe, stored_result
from mpisgi.driver.sweep.values import parse_vary
from mpisgi.errors import MpisgiError
from mpisgi.parallel.launchers import launched_as
from mpisgi.parallel.world import on_root


def add_arguments(parser: ArgumentParser) -> None:
    add_config_options(parser, required=True)
    add = parser.add_argument
    values = "a key's values, or ranges such as 1..32 and '1..3:0.5 mm'; may be repeated"
    add("--vary", action="append", required=True, metavar="SECTION.KEY=A,B,...", help=values)
    add("--out", required=True, metavar="DIR", help="the sweep's folder; the same command resumes it")
    add_job_options(parser, many_cases=True)
    add("--share", metavar="I/N", help="run only every Nth case, from the Ith; automatic in a SLURM array")
    add("--list", action="store_true", help="validate the cases and print the status of each; run nothing")


def execute(args: Namespace) -> int:
    selection = select_cases(args.share, os.environ)
    if args.list:
        for case in _plan(args, selection).cases if launched_as()[0] == 0 else []:
            if selection.holds(case.number):
                print(describe(case, stored_result(case)))
        return 0

    with job(None, args.max_walltime) as (comm, limit):
        sweep = on_root(comm, lambda: _plan(args, selection))
        rows = run_sweep(sweep, selection, comm, args.ranks_per_case, limit)
        return on_root(comm, lambda: _conclude(sweep, selection, rows))


def _plan(args: Namespace, selection: CaseSelection) -> Sweep:
    sweep = plan_sweep(args.config, parse_overrides(args.set), parse_vary(args.vary), args.out)
    selection.check(len(sweep.cases))
    return sweep


def _conclude(sweep: Sweep, selection: CaseSelection, rows: list[Result]) -> int:
    tally = Counter(row["status"] for row in rows)
    say(f"Cases: {', '.join(f'{count} {status}' for status, count in sorted(tally.items()))}.")
    say(f"{sweep.path / TABLE}\n{sweep.path / PICTURE}")
    own = [row["status"] for row in rows if selection.holds(row["case"])]
    if "pending" in own or "resumable" in own:
        say("The same command goes on from here.")
        return EXIT_RESUMABLE
    if failed := own.count("failed"):
        raise MpisgiError(f"{failed} of {len(own)} cases failed. {sweep.path / TABLE} gives the reasons.")
    return 0
