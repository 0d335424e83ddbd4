"""Redo the paper's experiments, and set its numbers beside ours."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mpisgi.cli.options import EXIT_RESUMABLE, print_table
from mpisgi.parallel.world import world
from mpisgi.reproduce import DEFAULT_NAMES, EXPERIMENTS
from mpisgi.reproduce.experiment import Options
from mpisgi.reproduce.report import Report, as_row
from mpisgi.reproduce.runner import reproduce

_SHOWN = ("quantity", "paper", "ours", "tolerance", "verdict")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"some of: {', '.join(EXPERIMENTS)} (default: all but seeds)"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("runs/reproduce"),
        metavar="DIR",
        help="for the runs, figures and report; finished runs there are reused (default: %(default)s)",
    )
    parser.add_argument("--quick", action="store_true", help="run the long experiments at lower resolution")
    parser.add_argument(
        "--seed", type=int, default=Options.seed, help="of the wide disk's noise (default: %(default)s)"
    )
    parser.add_argument(
        "--preset",
        choices=("paper-fast", "paper"),
        default=Options.preset,
        help="the wide disk's methods; paper needs a cluster (default: %(default)s)",
    )


def execute(args: Namespace) -> int:
    comm, out = world(), args.out.expanduser()
    options = Options(args.quick, args.seed, args.preset)
    report = reproduce(args.names or DEFAULT_NAMES, out, options, comm)
    if comm.rank == 0:
        if report is None:
            print("Stopped early. The same command goes on from here.", flush=True)
        else:
            _print_report(report)
            print(f"\n{report.conclusion} The report, with the figures, is {out / 'report.md'}", flush=True)
    comm.Barrier()  # a launcher may kill rank 0 as soon as another rank exits with a failure
    return EXIT_RESUMABLE if report is None else int(report.failures > 0)


def _print_report(report: Report) -> None:
    for section in report.sections:
        print(f"\n{section.title}")
        print_table({name: name for name in _SHOWN}, map(as_row, section.checks))
        for check in section.checks:
            if check.failed and check.remark:
                print(f" {check.quantity}: {check.remark}")
