"""The kinds of value that a key can take. Each reads a TOML value and says, for the manual, what it takes.

The message of a ValueError continues "key = value ...".
"""

import difflib
import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from pydantic_core import CoreSchema, core_schema

from mpisgi.config.units import NUMBER, Dimension, exact_number, parse_quantity, plain, refuse_comma

# Beyond these, squares and products of a value leave the range of a double.
_SMALLEST, _LARGEST = 1e-30, 1e30


class Kind(ABC):
    @property
    @abstractmethod
    def takes(self) -> str: ...

    @abstractmethod
    def read(self, value: object) -> Any: ...

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda value: None if value is None else self.read(value)
        )


def _is_number(value: object) -> bool:
    if isinstance(value, str):
        return re.fullmatch(NUMBER, plain(value)) is not None
    return isinstance(value, int | float) and not isinstance(value, bool)


def _number(value: object, takes: str) -> int | float:
    if isinstance(value, str):
        refuse_comma(value)
    if not _is_number(value):
        raise ValueError(f"must be {takes}")
    if isinstance(value, str):
        exact = exact_number(plain(value))
        return int(exact) if exact.denominator == 1 else float(exact)
    assert isinstance(value, int | float)
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"is not finite; it must be {takes}")
    return value


@dataclass(frozen=True)
class Number(Kind):
    """A pure number from `low` to `high`; `above` leaves out `low` itself."""

    low: float = 0
    high: float = _LARGEST
    above: bool = False

    @property
    def takes(self) -> str:
        if self.high == _LARGEST:
            return f"a number above {self.low:g}" if self.above else f"a number, {self.low:g} or more"
        if self.above:
            return f"a number above {self.low:g}, up to {self.high:g}"
        return f"a number from {self.low:g} to {self.high:g}"

    def read(self, value: object) -> float:
        number = _number(value, f"{self.takes}, without a unit")
        if number > self.high == _LARGEST or 0 < abs(number) < _SMALLEST:
            raise ValueError(f"is out of range; keep its size between {_SMALLEST:g} and {_LARGEST:g}")
        if not self.low <= number <= self.high or (self.above and number == self.low):
            raise ValueError(f"must be {self.takes}")
        return float(number)


@dataclass(frozen=True)
class Count(Kind):
    low: int
    high: int

    @property
    def takes(self) -> str:
        high = "2^63 - 1" if self.high == 2**63 - 1 else f"{self.high:,}"
        return f"a whole number from {self.low} to {high}"

    def read(self, value: object) -> int:
        number = _number(value, self.takes)
        if number > self.high:
            raise ValueError(f"is past the limit; it must be {self.takes}")
        if number < self.low or number != int(number):
            raise ValueError(f"must be {self.takes}")
        return int(number)


@dataclass(frozen=True)
class Quantity(Kind):
    dimension: Dimension
    zero: bool = False

    @property
    def takes(self) -> str:
        return f"a {self.dimension.name}"

    def read(self, value: object) -> float:
        if self.zero and _is_number(value) and _number(value, self.takes) == 0:
            value = f"0 {self.dimension.example.split()[1]}"
        measure = parse_quantity(value, self.dimension)
        if measure < 0 or (measure == 0 and not self.zero):
            sign = "zero or positive" if self.zero else "positive"
            raise ValueError(f'must be {sign}, such as "{self.dimension.example}"')
        if measure and not _SMALLEST <= measure <= _LARGEST:
            raise ValueError(f'is out of range; a usual value is "{self.dimension.example}"')
        return measure


class Choice(Kind):
    """One of some words or, if `others` are given, a value of one of those kinds."""

    def __init__(self, *words: str, others: tuple[Kind, ...] = ()) -> None:
        self.words, self.others = words, others

    @property
    def takes(self) -> str:
        *first, last = [f'"{word}"' for word in self.words] + [kind.takes for kind in self.others]
        return f"{', '.join(first)} or {last}"

    def read(self, value: object) -> Any:
        word = re.sub(r"[_ ]", "-", plain(str(value)).lower())
        if word in self.words:
            return word
        if self.others and re.match(r"[-+.\d]", word):
            # A bare number goes to the first kind, and one with a unit to the last.
            return self.others[0 if _is_number(value) else -1].read(value)
        nearest = difflib.get_close_matches(word, self.words, 1)
        raise ValueError(f"must be {self.takes}" + (f'; did you mean "{nearest[0]}"?' if nearest else ""))


class Switch(Kind):
    takes = "true or false"

    def read(self, value: object) -> bool:
        word = str(value).strip().lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise ValueError("must be true or false")
        return word in ("true", "yes", "on", "1")


@dataclass(frozen=True)
class Text(Kind):
    noun: str

    @property
    def takes(self) -> str:
        return self.noun

    def read(self, value: object) -> str:
        if not isinstance(value, str) or not value.strip() or "\0" in value:
            raise ValueError(f"must be {self.noun}, in quotes")
        return value


@dataclass(frozen=True)
class ListOf(Kind):
    item: Kind

    @property
    def takes(self) -> str:
        return f"a list, each {self.item.takes}"

    def read(self, value: object) -> tuple[Any, ...]:
        if isinstance(value, str):
            # A comma between digits is left in, for the item to refuse.
            parts = re.split(r"(?<!\d),|,(?!\d)", value.strip().removeprefix("[").removesuffix("]"))
            value = [part.strip(" \"'") for part in parts if part.strip()]
        return tuple(self.item.read(item) for item in (value if isinstance(value, list | tuple) else [value]))
