"""`mpisgi run`: start, restart or branch a simulation."""

from argparse import ArgumentParser, Namespace

from mpisgi.cli.options import EXIT_RESUMABLE, add_config_options, add_job_options, keywords
from mpisgi.driver.run.job import run


def add_arguments(parser: ArgumentParser) -> None:
    add_config_options(parser)
    add = parser.add_argument
    add("--out", metavar="DIR", help="the run's folder (default: runs/NAME)")
    add("--restart", action="store_true", help="go on from DIR's newest sound checkpoint, or start if new")
    add("--overwrite", action="store_true", help="replace the run that DIR holds")
    add("--from", dest="branch_from", metavar="FILE", help="branch a new run from a checkpoint or snapshot")
    add("--max-steps", type=int, metavar="N", help="stop with a checkpoint after N more steps")
    add_job_options(parser, many_cases=False)
    add("--quiet", action="store_true", help="print only errors; run.log has the rest")
    parser.epilog = (
        f"With no CONFIG: the stored one under --restart or --from, otherwise `paper`.\n{parser.epilog}"
    )


def execute(args: Namespace) -> int:
    ending = run(**keywords(args)).ending
    return EXIT_RESUMABLE if ending and ending.reason in ("walltime", "signal", "stop-file") else 0
