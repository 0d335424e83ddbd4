"""The text of `--vary section.key=A,B,...`, with its ranges, as lists of values."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import islice

from mpisgi.config.document import from_python
from mpisgi.config.toml_text import format_value
from mpisgi.config.units import NUMBER
from mpisgi.errors import InputError, argument

MAX_CASES = 10_000

# In 1..3 the first point is no part of a number. The exponent is kept short, since a range is written out.
_BOUND = rf"(?![^.:]*[eEdD][-+]?\d{{3}}){NUMBER}(?<!\.)"
_RANGE = re.compile(rf"({_BOUND})\s*\.\.\s*({_BOUND})(?:\s*:\s*({_BOUND}))?\s*([a-zA-Z].*)?")
_QUOTED_OR_MARK = re.compile(r""""[^"]*"|'[^']*'|[][{},]""")


def parse_vary(options: Sequence[str]) -> dict[str, list[str]]:
    """Each varied key with its values, as `--set` would take them."""
    varied: dict[str, str] = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not (key and equals):
            raise InputError(f"--vary {option}: write section.key=A,B,... or section.key=FIRST..LAST.")
        if key in varied:
            raise InputError(f"--vary {key} is given twice. List all its values in one option.")
        varied[key] = text
    return values_from_python(varied)


def values_from_python(vary: Mapping[str, Iterable[object]]) -> dict[str, list[str]]:
    """The same, from a script's lists, arrays and quantities."""
    if not (isinstance(vary, Mapping) and vary):
        raise InputError('vary must be a dict of keys and their values, such as {"gas.toomre_q": [2.5, 3]}')
    varied = {}
    for key, values in vary.items():
        try:
            items = list(islice(_values(key, values) if isinstance(values, str) else values, MAX_CASES + 1))
        except TypeError:
            items = []
        if not items:
            raise InputError(f"vary has no list of values for {key}.")
        plain = ["none" if item is None else from_python(item) for item in items]
        varied[key] = [item if isinstance(item, str) else format_value(item) for item in plain]
    _refuse_too_many(math.prod(map(len, varied.values())))
    return varied


def unquoted(value: str) -> str:
    """A value as labels and tables show it."""
    return value[1:-1] if re.fullmatch(r""""[^"]*"|'[^']*'""", value) else value


def _values(key: str, text: str) -> list[str]:
    values: list[str] = []
    for item in _split(text):
        if not item:
            raise InputError(
                f"{argument('vary')} {key}={text} has an empty value. Remove the stray comma, or add one."
            )
        values += _expand(item, f"{argument('vary')} {key}={item}")
        _refuse_too_many(len(values))
    return values


def _split(text: str) -> list[str]:
    """A comma in quotes or brackets belongs to its value, as in output.times=["1 kyr", "2 kyr"],["3 kyr"]."""
    items, start, depth = [], 0, 0
    for mark in _QUOTED_OR_MARK.finditer(text):
        depth += (mark[0] in ("[", "{")) - (mark[0] in ("]", "}"))
        if mark[0] == "," and depth <= 0:
            items.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*items, text[start:].strip()]


def _expand(item: str, given: str) -> list[str]:
    """`1..4` counts by one, and `1..3:0.5 mm` by a step, with a unit. Decimals keep 0.1 + 0.2 at 0.3."""
    match = _RANGE.fullmatch(item)
    if match is None:
        if re.match(rf"{_BOUND}[^./]*\.\.(?!/)", item):
            raise InputError(f"{given}: write a range as 1..32, or with its unit last: 1..3:0.5 mm.")
        return [item]
    first, last, step = (Decimal((number or "1").lower().replace("d", "e")) for number in match.groups()[:3])
    if step <= 0 or last < first:
        raise InputError(f"{given}: a range runs upward, as in 1..32 or 1..3:0.5.")
    if match[3] is None and (first != first.to_integral() or last != last.to_integral()):
        raise InputError(f"{given}: give this range a step, as in 0.1..0.5:0.1.")
    count = int((last - first) / step) + 1
    _refuse_too_many(count)
    return [f"{(first + i * step).normalize():f} {match[4] or ''}".strip() for i in range(count)]


def _refuse_too_many(count: int) -> None:
    if count > MAX_CASES:
        raise InputError(
            f"{argument('vary')} gives more than the {MAX_CASES:,} cases that a sweep may have. Split it."
        )
