"""`mpisgi run`: start, restart or branch a simulation."""

import argparse

from mpisgi.cli.options import EXIT_RESUMABLE, add_set_option, add_walltime_option
from mpisgi.config import PRESETS, parse_overrides
from mpisgi.driver.run.job import run_config
from mpisgi.driver.run.starting_point import config_and_folder
from mpisgi.driver.stopping.signals import STARTED_AT
from mpisgi.driver.stopping.walltime import time_limit
from mpisgi.parallel.world import on_root, world


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("config", nargs="?", metavar="CONFIG", help=f"a TOML file or a preset ({', '.join(PRESETS)})")
    add("--out", metavar="DIR", help="the run's folder (default: runs/NAME)")
    add_set_option(parser)
    add("--restart", action="store_true", help="go on from DIR's newest sound checkpoint, or start if new")
    add("--overwrite", action="store_true", help="replace the run that DIR holds")
    add("--from", dest="branch_from", metavar="FILE", help="branch a new run from a checkpoint or snapshot")
    add("--max-steps", type=int, metavar="N", help="stop with a checkpoint after N more steps")
    add_walltime_option(parser)
    add("--quiet", action="store_true", help="print only errors; run.log has the rest")
    parser.epilog = (
        "With no CONFIG: the stored one under --restart or --from, otherwise the preset `paper`.\n"
        "Exit status: 0 done, 75 stopped early and resumable, 2 bad input, 1 failure."
    )


def execute(args: argparse.Namespace) -> int:
    """Run, and return the exit status."""
    comm, overrides = world(), parse_overrides(args.set)
    limit = time_limit(args.max_walltime, STARTED_AT, comm)
    config, out = on_root(
        comm, lambda: config_and_folder(args.config, overrides, args.out, args.restart, args.branch_from)
    )
    outcome = run_config(
        config, out, comm, limit, args.restart, args.overwrite, args.max_steps, args.branch_from, args.quiet
    )
    return EXIT_RESUMABLE if outcome.stopped_early else 0
