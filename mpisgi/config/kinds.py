"""How people spell each kind of value, and how the manual describes it.

A key's type in the schema is the one statement of its choices and its range, and pydantic enforces it. The
kinds here only turn a spelling into a value. The message of a ValueError continues "key = value ...".
"""

import difflib
import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from mpisgi.config.limits import MAX_SNAPSHOTS
from mpisgi.config.units import Dimension, parse_quantity, plain, refuse_comma

# Beyond these, squares and products of a value leave the range of a double.
_SMALLEST, _LARGEST = 1e-30, 1e30
_NUMBER: TypeAdapter[int | float] = TypeAdapter(int | float)
_SWITCH = TypeAdapter(bool)


class Kind(ABC):
    """A family of spellings."""

    @property
    @abstractmethod
    def takes(self) -> str:
        """What a key of this kind accepts, in words."""

    @abstractmethod
    def read(self, value: object) -> Any:
        """The value that a spelling stands for."""


def kind_of(annotation: Any) -> Kind:
    """The kind that goes with a type of the schema: the one that it names, or else its natural one."""
    notes: list[Any] = []
    if get_origin(annotation) is Annotated:
        annotation, *notes = get_args(annotation)
    if named := [note for note in notes if isinstance(note, Kind)]:
        return named[0]
    if annotation is bool:
        return Switch()
    if annotation in (int, float):
        rules = [
            rule for note in notes for rule in (note.metadata if isinstance(note, FieldInfo) else [note])
        ]
        bounds = {name: getattr(rule, name) for rule in rules for name in _BOUNDS if hasattr(rule, name)}
        return Number(annotation is int, **bounds)
    members = [annotation] if get_origin(annotation) is Literal else get_args(annotation)
    words = [word for member in members if get_origin(member) is Literal for word in get_args(member)]
    others = [kind_of(each) for each in members if get_origin(each) is not Literal and each is not type(None)]
    return Choice(tuple(words), tuple(others)) if words else others[0]


def _parsed(adapter: TypeAdapter[Any], value: object) -> Any:
    """What pydantic makes of a spelling, or None."""
    try:
        return adapter.validate_python(plain(value) if isinstance(value, str) else value)
    except ValidationError:
        return None


def _number(value: object, takes: str) -> int | float:
    if isinstance(value, str):
        refuse_comma(value)
    number: int | float | None = None if isinstance(value, bool) else _parsed(_NUMBER, value)
    if number is None:
        raise ValueError(f"must be {takes}")
    if isinstance(number, float) and not math.isfinite(number):
        raise ValueError(f"is not finite; it must be {takes}")
    return number


_BOUNDS = ("gt", "ge", "lt", "le")


@dataclass(frozen=True)
class Number(Kind):
    """A pure number. The bounds are copied from its type, for the description."""

    whole: bool
    gt: float | None = None
    ge: float | None = None
    lt: float | None = None
    le: float | None = None

    @property
    def takes(self) -> str:
        if self.whole:
            high = "2^63 - 1" if self.le == 2**63 - 1 else f"{self.le:,}"
            return f"a whole number from {self.ge} to {high}"
        if self.gt is not None:
            return f"a number above {self.gt:g}" + ("" if self.le is None else f", up to {self.le:g}")
        if self.lt is not None:
            return f"a number from {self.ge:g} to below {self.lt:g}"
        return (
            f"a number, {self.ge:g} or more"
            if self.le is None
            else f"a number from {self.ge:g} to {self.le:g}"
        )

    def read(self, value: object) -> int | float:
        if self.whole:
            number = _number(value, self.takes)
            return int(number) if number == int(number) else number
        number = _number(value, f"{self.takes}, without a unit")
        if number and not _SMALLEST <= abs(number) <= _LARGEST:
            raise ValueError(f"is out of range; keep its size between {_SMALLEST:g} and {_LARGEST:g}")
        return float(number)


@dataclass(frozen=True)
class Quantity(Kind):
    """A positive number with a unit. If `zero` is allowed, it needs no unit."""

    dimension: Dimension
    zero: bool = False

    @property
    def takes(self) -> str:
        return f"a {self.dimension.name}"

    def read(self, value: object) -> float:
        if self.zero and value is not False and _parsed(_NUMBER, value) == 0:
            value = f"0 {self.dimension.example.split()[1]}"
        measure = parse_quantity(value, self.dimension)
        if measure < 0 or (measure == 0 and not self.zero):
            sign = "zero or positive" if self.zero else "positive"
            raise ValueError(f'must be {sign}, such as "{self.dimension.example}"')
        if measure and not _SMALLEST <= measure <= _LARGEST:
            raise ValueError(f'is out of range; a usual value is "{self.dimension.example}"')
        return measure


class Switch(Kind):
    """True or false, also as yes and no, on and off, or 1 and 0."""

    takes = "true or false"

    def read(self, value: object) -> bool:
        if (switch := _parsed(_SWITCH, value)) is None:
            raise ValueError("must be true or false")
        return bool(switch)


@dataclass(frozen=True)
class Choice(Kind):
    """One of some words, in any letter case, or a value of one of the `others` kinds."""

    words: tuple[str, ...]
    others: tuple[Kind, ...] = ()

    @property
    def takes(self) -> str:
        *first, last = [f'"{word}"' for word in self.words] + [kind.takes for kind in self.others]
        if " or " in last:  # as "true or false" has
            return ", ".join([*first, last])
        return f"{', '.join(first)}{',' if ' or ' in first[-1] else ''} or {last}"

    def read(self, value: object) -> Any:
        word = re.sub(r"[_ ]", "-", plain(str(value)[:200]).lower())
        if word in self.words:
            return word
        if self.others and isinstance(self.others[0], Switch):
            if (switch := _parsed(_SWITCH, value)) is not None:
                return switch
        elif self.others and re.match(r"[-+.\d]", word):
            # A bare number goes to the first kind, and one with a unit to the last.
            return self.others[-1 if _parsed(_NUMBER, value) is None else 0].read(value)
        nearest = difflib.get_close_matches(word, self.words, 1)
        raise ValueError(f"must be {self.takes}" + (f'; did you mean "{nearest[0]}"?' if nearest else ""))


@dataclass(frozen=True)
class Text(Kind):
    """Any text that is not blank."""

    noun: str

    @property
    def takes(self) -> str:
        return self.noun

    def read(self, value: object) -> str:
        if not isinstance(value, str) or not value.strip() or "\0" in value:
            raise ValueError(f"must be {self.noun}, in quotes")
        return value


class ColumnName(Kind):
    """A column of a profile."""

    takes = "a column's title, its number from 1, or a dataset's path"

    def read(self, value: object) -> int | str:
        if isinstance(value, str):
            return Text(self.takes).read(value)
        number = _number(value, self.takes)
        if number < 1 or number != int(number):
            raise ValueError(f"must be {self.takes}")
        return int(number)


@dataclass(frozen=True)
class ListOf(Kind):
    """A list, a single item, or items between commas."""

    item: Kind

    @property
    def takes(self) -> str:
        return f"a list, each {self.item.takes}"

    def read(self, value: object) -> tuple[Any, ...]:
        if len(items := self.items(value)) > MAX_SNAPSHOTS:
            raise ValueError(f"is past the limit of {MAX_SNAPSHOTS:,} items")
        return tuple(self.item.read(item) for item in items)

    def items(self, value: object) -> list[object]:
        """The spellings of the items."""
        if isinstance(value, str) and "{" in value:
            value = re.findall(r"\{[^{}]*\}|[^\s\[\],]+", value)
        elif isinstance(value, str) and "=" not in value:
            # A comma between digits is left in, for the item to refuse.
            parts = re.split(r"(?<!\d),|,(?!\d)", value.strip().removeprefix("[").removesuffix("]"))
            value = [part.strip(" \"'") for part in parts if part.strip()]
        return list(value) if isinstance(value, list | tuple) else [value]
