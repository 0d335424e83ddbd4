"""Numbers, tables and the solver's notices, in words."""

from collections.abc import Sequence
from datetime import timedelta

from mpisgi.errors import Notice

# A notice's facts fill the braces.
_WORDS = {
    "short-step": "The {account}",
    "largest-bin": "By {time:,.0f} yr, bodies at {radius:.3g} au have grown to the largest bin, of "
    "{metres:.0f} m. They keep their mass but grow no further, so count them as planetesimals.",
}


def in_words(notice: Notice) -> str:
    """What the solver has found, and which key would help."""
    return _WORDS[notice.code].format(**notice.facts)


def roughly(value: float, digits: int = 2) -> str:
    """A number to so many digits, with thousands set apart."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def counted(number: int, noun: str) -> str:
    """The number with its noun, in the plural if need be."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))


def aligned(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    """A line for each row, with its entries in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
