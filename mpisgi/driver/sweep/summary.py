"""A sweep's summary.csv and summary.png."""

import re
from contextlib import suppress
from dataclasses import asdict

from mpisgi.config.units import is_number
from mpisgi.driver.sweep.plan import Sweep
from mpisgi.driver.sweep.results import Result, stored_result
from mpisgi.errors import InputError, argument
from mpisgi.storage.results import csv_text, write_results

TABLE, PICTURE = "summary.csv", "summary.png"

_FORMULA_OR_DATE = re.compile(r"\s*[-=+@].*|[\t\r].*|[\d\s]+[-/:][-/:\d\s]+", re.DOTALL)


def write_summary(sweep: Sweep) -> list[Result]:
    """Tabulate and draw all cases as they stand, whichever job ran them."""
    written = None
    # Jobs that end together could leave the older of their summaries, so each looks again after writing.
    while True:
        results = [stored_result(case) for case in sweep.cases]
        rows = summary_rows(sweep, results)
        text = csv_text([{key: spreadsheet_safe(value) for key, value in row.items()} for row in rows])
        if text == written:
            return results
        write_results(sweep.path, "sweep", {TABLE: text, PICTURE: _draw(sweep, rows)}, inputs=sweep.inputs)
        written = text


def summary_rows(sweep: Sweep, results: list[Result]) -> list[dict[str, object]]:
    """A row for each case."""
    return [
        {"case": case.number, **case.values, **asdict(result), "folder": f"cases/{case.path.name}"}
        for case, result in zip(sweep.cases, results, strict=True)
    ]


def refuse_other_summary(sweep: Sweep) -> None:
    """Refuse a folder that has the summary of a sweep over other keys."""
    path = sweep.path / TABLE
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        titles = re.match(r"case,(.*?),status,", file.readline(100_000))
        if titles and set(titles[1].split(",")) != set(sweep.varied):
            raise InputError(f"{path} is of a sweep over other keys. Choose another {argument('out')}.")


def spreadsheet_safe(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula or turn into a date."""
    if isinstance(value, str) and _FORMULA_OR_DATE.fullmatch(value) and not is_number(value):
        return f"'{value}"
    return value


def _draw(sweep: Sweep, rows: list[dict[str, object]]) -> bytes:
    from mpisgi.analysis import style
    from mpisgi.analysis.plots.sweep import sweep_figure

    return style.encode(sweep_figure(sweep.varied, rows))
