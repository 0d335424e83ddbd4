"""What several commands share."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping
from typing import Any

from mpisgi.config import PRESETS, parse_overrides

EXIT_RESUMABLE = 75  # EX_TEMPFAIL of sysexits.h


def add_config_options(parser: ArgumentParser, *, required: bool = False, others: str = "") -> None:
    """CONFIG and `--set`. `others` names what CONFIG may be beside a file and a preset."""
    sources = f"a TOML file, {others}or a preset: {', '.join(PRESETS)}"
    parser.add_argument("config", nargs=None if required else "?", metavar="CONFIG", help=sources)
    change = "change one key of the configuration; may be repeated"
    parser.add_argument("--set", action="append", default=[], metavar="SECTION.KEY=VALUE", help=change)


def add_job_options(parser: ArgumentParser, *, many_cases: bool) -> None:
    """The limits of a command that runs the solver."""
    parser.add_argument(
        "--max-walltime",
        metavar="T",
        help="stop with a checkpoint before T (3600, 2h, 01:30:00 or 1-00:00:00) has passed; "
        "by default, before a SLURM allocation ends",
    )
    if many_cases:
        ranks = "run each case on P ranks (default: 1)"
        parser.add_argument("--ranks-per-case", type=int, default=1, metavar="P", help=ranks)
    parser.epilog = "Exit status: 0 done, 75 stopped early and resumable, 2 bad input, 1 failure."


def keywords(args: Namespace, *others: str) -> dict[str, Any]:
    """The options but for the `others`. The Python functions take them under the same names."""
    options = {name: value for name, value in vars(args).items() if name not in ("folder", "json", *others)}
    return options | ({"set": parse_overrides(args.set)} if "set" in options else {})


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def print_table(headings: Mapping[str, str], records: Iterable[Mapping[str, Any]]) -> None:
    """Print the keys of the records that have `headings`."""
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, padding=(0, 1))
    for key, heading in headings.items():
        table.add_column(heading, justify="left" if key in ("case", "quantity") else "right", overflow="fold")
    for record in records:
        table.add_row(*(_cell(record.get(key)) for key in headings))
    Console(width=140, markup=False, highlight=False).print(table)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e3 <= value < 1e8 else f"{value:.4g}"
    return "-" if value is None else str(value)
