"""A file's titled columns, and the roles that they can have."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from mpisgi.config.units import NUMBER, exact_number, is_kind, plain

BRACKETED = r"\[[^\[\]]*\]|\([^()]*\)"
# An error bar, or a mark for thousands that a decimal point explains.
_DECORATION = rf"(?<=\d)(?: ?± ?{NUMBER}$|(?:[_^][+-][\d.]+){{2}}$|[, ](?=\d{{3}}\.\d))"
# Without brackets, only a unit of these kinds ends a title. The g of Sigma_g is no gram.
_SUFFIX_KINDS = ("au", "arcsec", "K", "g/cm2", "cm2/g", "Hz", "Jy", "Jy/sr", "Jy/beam")


def number_in(cell: object, factor: Fraction | int = 1) -> float:
    """A cell's number times `factor`, or NaN. It is rounded once, so that every unit gives the same bits."""
    text = re.sub(_DECORATION, "", str(cell)[:200])
    try:
        return float(text if factor == 1 and "d" not in text.lower() else exact_number(text) * factor)
    except (ValueError, OverflowError):
        return math.nan


def name_and_unit(title: str) -> tuple[str, str | None]:
    """Split `r [au]`, `r (au)`, `r/au`, `r in au`, `r_au` or `sigma_g_cm2`."""
    title = plain(title[:200]).replace("(r)", "")
    if bracketed := re.fullmatch(rf"(.*?)[\s/,]*({BRACKETED})", title):
        return bracketed[1], bracketed[2][1:-1].strip() or None
    for gap in re.finditer(r"(?i)[\s_]+in[\s_]+|[\s_/,]+(?=[a-z])", title):
        rest = title[gap.end() :]
        for unit in (rest, rest.replace("_", " "), re.sub("[_ ]", "/", rest)):
            if is_kind(unit, *_SUFFIX_KINDS) or re.fullmatch("(?i)cgs|[km]?yr", unit):
                return title[: gap.start()], unit
    return title, None


def key_of(name: object) -> str:
    """A name as the lists of titles have it: `Sigma_gas`, `SigmaGas` and `Sigma (gas)` are all `sigmagas`."""
    return re.sub(r"^/|[\s_(),-]", "", str(name).lower())


@dataclass(frozen=True, eq=False)
class Column:
    """`title` is as written, or empty without a header; `name` is the title less its unit."""

    number: int
    title: str
    name: str
    unit: str | None
    cells: Any = field(repr=False)  # a sequence of text, or an array

    def __str__(self) -> str:
        return f'column {self.number} "{self.title[:80]}"' if self.title else f"column {self.number}"


@dataclass(frozen=True)
class Role:
    """A quantity that a column can hold.

    `titles` lists its exact titles as `key_of` spells them, in groups from the best down. `units` has one of
    each kind that it may be in. An unknown title that matches `hint` makes the reader ask.
    """

    word: str
    titles: tuple[str, ...]
    units: tuple[str, ...]
    hint: str

    def rank(self, column: Column) -> int:
        """The group that has the column's title, counted from 1, or else 0."""
        return next((i for i, group in enumerate(self.titles, 1) if key_of(column.name) in group.split()), 0)

    def may_be(self, column: Column) -> bool:
        """Whether the title or the unit suggests this quantity."""
        is_hinted = re.search(self.hint, column.title.lower()) is not None
        return is_hinted or self.rank(column) > 0 or is_kind(column.unit, *self.units)


@dataclass(frozen=True)
class DataTable:
    """The columns of one file. Those of an npz, FITS or HDF5 file need not be of one length."""

    columns: list[Column]
    lines: Sequence[int] | None = None  # of each row, in a text file
    header_fault: str = ""  # why a header could not be matched to the columns
    notes: Sequence[str] = ()
    meta: Mapping[str, Any] = field(default_factory=dict)  # the header of ECSV or FITS, or a dump's settings
    usual_columns: Mapping[str, str] = field(default_factory=dict)  # those of a known code's output
    edges: tuple[float, float] | None = None  # of its cells, in au
    distribution: tuple[np.ndarray, np.ndarray] | None = (
        None  # a dump's grain radii in au, and rows of shares
    )

    def place(self, row: int) -> str:
        """Where a row, counted from 0, is in the file."""
        return f"line {self.lines[row]}" if self.lines else f"row {row + 1}"

    def matches(self, key: str | int) -> list[Column]:
        """The columns with a title, which may lack its unit, or with a number from 1."""
        for form in (str, key_of) if isinstance(key, str) else ():
            if found := [c for c in self.columns if c.title and form(key) in (form(c.title), form(c.name))]:
                return found
        return [column for column in self.columns if str(column.number) == str(key)]
