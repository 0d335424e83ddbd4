"""The keys that a fit varies, and their bounds."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import isfinite
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.config import Config
from mpisgi.config.document import KEYS, from_python
from mpisgi.config.settings import SECTIONS
from mpisgi.config.units import parse_unit, plain, split_quantity
from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array
from mpisgi.observing.dataset import OPTIONS

Free = Mapping[str, Any] | Sequence[str] | str

AGE = "time.end"
_EXAMPLE = "turbulence.alpha=1e-4..1e-2:log"
_SCALES = {"log": True, "lin": False, "linear": False}


@dataclass(frozen=True)
class Parameter:
    """A free key. Its prior is uniform between the bounds, or in their logarithm. Values are in `unit`."""

    name: str  # as the user wrote it
    low: float
    high: float
    unit: str
    is_log: bool

    @property
    def key(self) -> str:
        """That of the configuration."""
        return AGE if self.name == "age" else self.name

    def value(self, place: ArrayLike) -> Array:
        """The value at a place, which is 0 at the lower bound and 1 at the upper."""
        low, high, place = self.low, self.high, np.asarray(place)
        return np.clip(low * (high / low) ** place if self.is_log else low + (high - low) * place, low, high)

    def place(self, value: float) -> float:
        """The inverse of `value`."""
        ends = [value, self.low, self.high]
        value, low, high = np.log(ends) if self.is_log else ends
        return float((value - low) / (high - low))

    def setting(self, value: float) -> str | float:
        """A value as the configuration takes it."""
        return f"{float(value)!r} {self.unit}" if self.unit else float(value)

    def start(self, config: Config) -> float:
        """The place of the configuration's own value, or the middle if it has none within the bounds."""
        with suppress(LookupError, TypeError, ValueError):
            node: Any = config
            for name in self.key.split("."):
                node = node[int(name) - 1] if name.isdecimal() else node[name]
            if self.low <= (value := _in_unit(*_number_and_unit(node), self.unit)) <= self.high:
                return self.place(value)
        return 0.5

    def __str__(self) -> str:
        return f"{self.key}={self.setting(self.low)}..{self.setting(self.high)}" + ":log" * self.is_log


def parse_free(free: Free | None) -> list[Parameter]:
    """From "KEY=LOW..HIGH[:log]" or a list of those; or a dict of such bounds, or of (low, high[, "log"])."""
    if isinstance(free, Mapping):
        pairs = list(free.items())
    else:
        pairs = [str(text).partition("=")[::2] for text in ([free] if isinstance(free, str) else free or ())]
    parameters = [_parameter(str(key).strip(), bounds) for key, bounds in pairs]
    if not parameters:
        raise InputError(f"No parameter is free. Name one, as in {argument('free', _EXAMPLE)}.")
    keys = [each.key for each in parameters]
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"{key} is free twice. Give it one pair of bounds.")
        if (option := key.replace("-", "_")) in OPTIONS:
            raise InputError(f"Only keys of the disk can be free. Give {argument(option)} a fixed value.")
        section, _, name = key.partition(".")
        if key in KEYS and getattr(KEYS[key].kind, "whole", False):
            raise InputError(f"{key} is a whole number, which no fit can vary smoothly. Try it in a sweep.")
        for rival in SECTIONS[section].rivals(name) if key in KEYS else ():
            if f"{section}.{rival}" in keys:
                raise InputError(f"{key} and {section}.{rival} are alternatives. Free only one of them.")
    return parameters


def _parameter(key: str, bounds: Any) -> Parameter:
    def refuse(fault: str) -> NoReturn:
        raise InputError(f"The bounds of {key} {fault}. Write them as in {argument('free', _EXAMPLE)}.")

    if isinstance(bounds, str):
        ends, _, scale = plain(bounds).partition(":")
        items = [*re.split(r"(?<!\.)\.\.(?!\.)", ends), *[scale] * bool(scale)]
    else:
        items = from_python(bounds)
    if not isinstance(items, list) or len(items) not in (2, 3):
        refuse("must be a lower and an upper one")
    scale = str(items[2]).strip().lower() if items[2:] else "linear"
    if scale not in _SCALES:
        refuse(f'end in "{scale}", which is neither log nor linear')
    try:
        (low, unit), (high, other) = map(_number_and_unit, items[:2])
        unit = unit or other  # as in 20..80 au
        high = _in_unit(high, other or unit, unit)
    except ValueError as error:
        refuse(str(error))
    if low >= high:
        refuse(f"are {'reversed' if low > high else 'equal'}: the lower one comes first")
    if _SCALES[scale] and low <= 0:
        refuse("must be above zero for a logarithmic scale")
    return Parameter(key, low, high, unit, _SCALES[scale])


def _number_and_unit(value: object) -> tuple[float, str]:
    number, unit = split_quantity(str(value).strip(" \"'")) or ("nan", "")
    if not isfinite(size := float(number.lower().replace("d", "e"))) or unit[:1] in tuple(",.+-"):
        raise ValueError(f'have "{value}", which is no finite number')
    return size, unit


def _in_unit(size: float, unit: str, wanted: str) -> float:
    if unit == wanted:
        return size
    source, target = parse_unit(unit), parse_unit(wanted)
    if source is None or target is None or not source.is_equivalent(target):
        raise ValueError(f'have the units "{wanted}" and "{unit}", which do not convert')
    return float(f"{source.to(target, size):.15g}")
