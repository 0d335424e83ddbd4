"""What observed profiles and tables of opacities both need of a table's columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mpisgi.config.tables import Column, DataTable
from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.observing.options import parse_unit

_UNIT_IN_TITLE = r"(?i)[\s_/,]+(?:in[\s_]+)?((?:[mu]?jy|erg|cm\^?2|m\^?2|[kmg]?hz|um|micron)(?![a-z]).*)"


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    """Put the file's name before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def unit_of(column: Column) -> str | None:
    """The unit in a column's title, also if it is one that a disk's profile never has."""
    match = re.search(_UNIT_IN_TITLE, column.name)
    return column.unit or (match[1] if match and parse_unit(match[1]) else None)


def words_of(column: Column) -> str:
    """A column's name in lower case, with "_" between its words."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(_UNIT_IN_TITLE, "", column.name).lower()))


def numbers(
    table: DataTable, columns: Sequence[Column], may_be_blank: Column | None = None
) -> tuple[list[int], Array]:
    """The rows that are used, and the values there. A row is skipped if `may_be_blank` is NaN in it."""
    if fault := table.header_fault or next(
        (f"{table.place(r)}: {f}" for r, f in table.row_faults.items()), None
    ):
        raise InputError(fault)
    if len({len(column.cells) for column in columns}) > 1:
        raise InputError(f"{' and '.join(c.label for c in columns)} differ in length. Choose others.")
    cells = (may_be_blank or columns[0]).cells
    rows = [
        row
        for row, cell in enumerate(cells)
        if not may_be_blank or cell.lower().lstrip("+-") not in ("", "nan")
    ]
    if not rows:
        raise InputError("no row has numbers in it. Check the columns.")
    values = np.array([column.values() for column in columns])[:, rows]
    for row, index in np.argwhere(~np.isfinite(values.T))[:1]:
        fault = columns[index].fault(rows[row]) or "is too large to be a number. Correct it."
        raise InputError(f"{table.place(rows[row])}: {columns[index].label} {fault}")
    return rows, values


def order_by(table: DataTable, rows: Sequence[int], values: Array, what: str) -> np.ndarray:
    """The order in which the values rise. None may be negative, or there twice."""
    order = np.argsort(values, kind="stable")
    if values[order[0]] < 0:
        raise InputError(f"{table.place(rows[order[0]])}: the {what} is negative. Remove such rows.")
    for index in np.flatnonzero(np.diff(values[order]) == 0)[:1]:
        first, second = (table.place(rows[row]) for row in order[index : index + 2])
        raise InputError(f"{second}: the {what} repeats that of {first}. Remove one.")
    return order
