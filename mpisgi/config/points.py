"""A key's value as points in radius, such as [["20 au", 1e-4], ["30 au", 1e-3]]."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from mpisgi.config import units
from mpisgi.config.kinds import Kind, Number, Quantity

_MOST_POINTS = 1000


class Points(tuple[tuple[float, float], ...]):
    """Pairs of a radius in au and a positive value in code units, by rising radius."""


@dataclass(frozen=True)
class ValueOrPoints(Kind):
    """One value of the kind `value`, points of such values, or the `word` if there is one."""

    value: Number | Quantity
    word: str = ""

    @property
    def takes(self) -> str:
        return f"{self.value.takes}, or points in radius" + (f', or "{self.word}"' if self.word else "")

    def read(self, value: object) -> Any:
        if isinstance(value, str) and self.word and value.strip().lower() == self.word:
            return self.word
        if isinstance(value, str) and value.lstrip().startswith("["):  # a shell has taken the quotes
            value = [[part.strip(" \"'") for part in each.split(",")] for each in re.findall(_PAIR, value)]
        if isinstance(value, list | tuple):
            return self._points(value)
        return self._within_bounds(self.value.read(value))

    def _points(self, pairs: list[Any] | tuple[Any, ...]) -> Points:
        if not pairs or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
            shown = f'"{self.value.dimension.example}"' if isinstance(self.value, Quantity) else "1e-3"
            raise ValueError(
                f'must be one value, or pairs of a radius and a value: [["20 au", {shown}], ...]'
            )
        if len(pairs) > _MOST_POINTS:
            raise ValueError(f"is past the limit of {_MOST_POINTS:,} points")
        points = []
        for number, (radius, value) in enumerate(pairs, start=1):
            try:
                part = "radius"
                radius = Quantity(units.LENGTH).read(radius)
                part = "value"
                if not (value := self._within_bounds(self.value.read(value))):
                    raise ValueError("must be above 0, since points are joined in the logarithm")
            except ValueError as error:
                raise ValueError(f"is wrong: the {part} of point {number} {error}") from None
            points.append((radius, value))
        points.sort()
        for (inner, _), (outer, _) in pairwise(points):
            if outer < inner * (1 + 1e-6):
                raise ValueError(f"has two points at {inner:g} au; move them apart by the width of the step")
        return Points(points)

    def _within_bounds(self, value: float) -> float:
        kind = self.value
        if isinstance(kind, Number) and not (kind.ge or 0) <= value <= (kind.le or value):
            raise ValueError(f"{'is past the limit; it ' if value > 0 else ''}must be {kind.takes}")
        return value


_PAIR = r"\[([^\[\]]*)\]"
