"""Which column has which role. Only an exact title or the user decides, and any doubt is refused."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NoReturn

import numpy as np

from mpisgi.config.tables.columns import Column, DataTable, Role, key_of, number_in
from mpisgi.config.units import is_kind, parse_unit
from mpisgi.errors import InputError

UNCERTAINTY = "err|unc|std|rms|varian|^e_"
_LOGARITHM = r"(?<![a-zA-Z])(?i:log|lg|ln|dex)|Log"
_FACTOR = r"(?i)[*×^/]|[ _(]x ?\d|x10|\d[ _]?x\b|^\d|\de[+-]?\d|[ _(]10+\b|norm|scaled"


@dataclass
class Choice:
    """The columns of `table` that have been given one of the `roles`, of which the first two are needed."""

    table: DataTable
    roles: Mapping[str, Role]
    keys: Mapping[str, str | int]  # the columns that the user has named, or "none"
    advise: Callable[[Mapping[str, Column]], str]  # words the line that would name these columns
    units_option: str  # where the user gives units
    columns: dict[str, Column] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in (name for name in self.roles if str(self.keys.get(name, "none")).lower() != "none"):
            found = self.table.matches(self.keys[name])
            if len(found) != 1 or found[0] in self.columns.values():
                fault = "is named twice" if len(found) == 1 else f"fits {len(found) or 'no'} columns"
                self.refuse(f'"{self.keys[name]}", given for the {self.roles[name].word}, {fault}.')
            self.columns[name] = found[0]
        if self.table.header_fault and len(self.columns) < 2:
            self.refuse(self.table.header_fault)

    def free(self) -> list[Column]:
        """The columns that have no role yet. No role is a time."""
        return [c for c in self.table.columns if c not in self.columns.values() and not is_kind(c.unit, "s")]

    def take(self, name: str, harmless: str = "", wary: bool = False) -> None:
        """Give a role to the column with the best title, unless the user has settled it.

        If that title is not of the first group, any other numbers that might have the role stop the reading:
        if `wary`, even those without a unit or a hint. Those with one of the `harmless` titles do not.
        """
        if name in self.columns or name in self.keys:
            return
        role = self.roles[name]
        titled = filter(role.rank, self.free())
        merits = {c: (role.rank(c), [not is_kind(c.unit, kind) for kind in role.units]) for c in titled}
        best = [column for column, merit in merits.items() if merit == min(merits.values())]
        doubtful = [
            column
            for column in self.free()
            if (role.may_be(column) or (wary and not best and column.title and not column.unit))
            and (role.hint == UNCERTAINTY or not re.search(UNCERTAINTY, column.name.lower()))
            and key_of(column.name) not in harmless.split()
            and np.isfinite([number_in(cell) for cell in (*column.cells[:20], *column.cells[-20:])]).any()
        ]
        is_sure = best and role.rank(best[0]) == 1 and best[0].title != "t"  # a bare t may be a time
        rivals = best if is_sure else list(dict.fromkeys(best + doubtful))
        if rivals and (len(rivals) > 1 or not best):
            self.refuse(f"{' or '.join(map(str, rivals[:4]))} may be the {role.word}.", {name: rivals[0]})
        if best:
            self.columns[name] = best[0]
        elif name in list(self.roles)[:2]:
            self.refuse(f"no column is titled as the {role.word}.")

    def unit(self, name: str, stated: str | None = None) -> str:
        """The unit of a chosen column: its own or the one that the user has `stated`, which must agree."""
        column = self.columns[name]
        if re.search(_LOGARITHM, f"{column.name} {column.unit}"):
            raise InputError(f"{column} holds logarithms. Give the values themselves.")
        has_factor = not self.roles[name].rank(column) and re.search(_FACTOR, column.name)
        own = None if has_factor else column.unit
        if own and stated and parse_unit(own) not in (None, parse_unit(stated)):
            raise InputError(f'{column} is in "{own}", but {self.units_option} has "{stated}". Remove one.')
        if unit := stated or own:
            return unit
        fault = "a factor in its title" if has_factor else "no unit, as `r [au]` has"
        raise InputError(f"{column} has {fault}. Give the true unit of its numbers in {self.units_option}.")

    def values(self, name: str, factor: Fraction | None = None) -> np.ndarray:
        """The numbers of a chosen column times `factor`, with NaN for a cell that has none."""
        column, first = self.columns[name], next(iter(self.columns.values()))
        if len(column.cells) != len(first.cells):
            self.refuse(f"{column} has {len(column.cells)} values, but {first} has {len(first.cells)}.")
        if type(column.cells) is np.ndarray and column.cells.dtype.kind in "fiu" and factor is None:
            return column.cells.astype(float, copy=False)  # quick, but a single-precision 5.3 is not 5.3
        return np.array([number_in(cell, factor or 1) for cell in column.cells])

    def refuse_cell(self, name: str, row: int, fault: str = "") -> NoReturn:
        """Raise InputError for a cell of a chosen column. Without a `fault`, it is no usable number."""
        cell, word = str(self.columns[name].cells[row])[:80], self.roles[name].word
        what = "missing" if cell in ("", "--") else f'"{cell}", {fault or "not a usable number"}'
        cure = " Use one decimal mark, and none for thousands." * bool(re.search(r",|\..*\.", cell))
        raise InputError(f"{self.table.place(row)}: the {word} is {what}. Correct or remove the row.{cure}")

    def sorted_values(self, may_be_blank: str = "") -> dict[str, np.ndarray]:
        """All the chosen columns, in the rising order of the first, which may not be negative or repeat."""
        values, first = {name: self.values(name) for name in self.columns}, next(iter(self.roles))
        for name, column in self.columns.items():
            for row in np.flatnonzero(~np.isfinite(values[name]) | ((values[name] < 0) & (name == first))):
                if name not in may_be_blank or str(column.cells[row]).lower() not in ("", "--", "nan"):
                    self.refuse_cell(name, int(row))
        order = np.argsort(values[first], kind="stable")
        for index in np.flatnonzero(np.diff(values[first][order]) == 0):
            self.refuse_cell(first, order[index + 1], f"which repeats {self.table.place(order[index])}")
        return {name: each[order] for name, each in values.items()}

    def refuse(self, reason: str, guesses: Mapping[str, Column] | None = None) -> NoReturn:
        """Raise InputError with the columns, and with a line that chooses the likeliest ones."""
        chosen = {**self.columns, **(guesses or {})}
        for name, role in list(self.roles.items())[:2]:
            if left := [column for column in self.free() if column not in chosen.values()]:
                chosen.setdefault(name, max(left, key=role.may_be))
        for column in (guesses or {}).values():
            if re.search(_LOGARITHM, column.title):
                reason += " Logarithms are never read: give the values themselves."
            elif re.search(_FACTOR, column.name):
                reason += f" Its title has a factor, so also give its true unit in {self.units_option}."
        listing = ", ".join(str(column).removeprefix("column ") for column in self.table.columns[:40])
        advice = self.advise({name: chosen[name] for name in self.roles if name in chosen})
        raise InputError(f"{reason}\n  The columns are {listing}.\n  {advice}")
