"""What several commands share."""

import argparse
from contextlib import suppress

EXIT_RESUMABLE = 75  # EX_TEMPFAIL of sysexits.h


def add_set_option(parser: argparse.ArgumentParser) -> None:
    """`--set`, whose values arrive in `args.set` for `mpisgi.config.parse_overrides`."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="SECTION.KEY=VALUE",
        help="change one key of the configuration; may be repeated",
    )


def add_walltime_option(parser: argparse.ArgumentParser) -> None:
    """`--max-walltime`, whose text arrives in `args.max_walltime` for `mpisgi.driver.stopping.walltime`."""
    parser.add_argument(
        "--max-walltime",
        metavar="T",
        help="stop with a checkpoint before T (3600, 2h, 01:30:00 or 1-00:00:00) has passed; "
        "by default, before a SLURM allocation ends",
    )


def add_ranks_option(parser: argparse.ArgumentParser) -> None:
    """`--ranks-per-case`."""
    parser.add_argument(
        "--ranks-per-case", type=int, default=1, metavar="P", help="run each case on P ranks (default: 1)"
    )


def say(text: str) -> None:
    """Print a line from any rank."""
    with suppress(OSError):  # a closed pipe must not cost the runs
        print(f"{text}\n", end="", flush=True)  # one write, so that lines of different ranks stay whole
