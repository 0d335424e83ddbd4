"""Quantities such as "54.7 kyr", read into code units.

Conversions are done in rationals and rounded once, so that every spelling of a value gives the same bits.
Astropy reads units. Its import takes a fifth of a second, so each dimension lists its usual ones.
"""

import math
import re
import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

from mpisgi.constants import AU_IN_CM, YEAR_IN_S

if TYPE_CHECKING:
    from astropy.units import UnitBase

# The syntax of a number, wherever one is read. Fortran writes its exponent with a D.
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"


class Measure(float):
    """A value in code units that remembers how it was written."""

    text: str


class OrbitCount(Measure):
    """A time as a number of orbits. It becomes years once the star and the reference radius are known."""

    def in_years(self, period: float) -> Measure:
        """The same time in code units, still remembering how it was written."""
        measure = Measure(self * period)
        measure.text = self.text
        return measure


@dataclass(frozen=True, eq=False)
class Dimension:
    """What a quantity measures, with the sizes of its usual units in code units."""

    name: str
    example: str
    code_unit: str
    factors: dict[str, Fraction]


def _sizes(code_unit: int | Fraction, sizes: Mapping[str, int | str | Fraction]) -> dict[str, Fraction]:
    return {name: Fraction(size) / code_unit for names, size in sizes.items() for name in names.split()}


_AU, _YEAR = Fraction(AU_IN_CM), Fraction(YEAR_IN_S)
_LENGTHS = _sizes(_AU, {"au": _AU, "km": 10**5, "m": 100, "cm": 1, "mm": "0.1", "um": "1e-4"})
_SECONDS = _sizes(1, {"s": 1, "min": 60, "h": 3600, "d": 86400})
_SECONDS |= {"yr": _YEAR, "kyr": 10**3 * _YEAR, "Myr": 10**6 * _YEAR}
_SPEEDS = _sizes(_AU / _YEAR, {"cm/s": 1, "m/s": 100, "km/s": 10**5, "au/yr": _AU / _YEAR})

LENGTH = Dimension("length", "100 au", "au", _LENGTHS)
TIME = Dimension("time", "500 yr", "yr", _sizes(_YEAR, _SECONDS))
WALL_TIME = Dimension("time", "10 min", "s", _SECONDS)
MASS = Dimension("mass", "1 Msun", "solMass", _sizes(1, {"solMass": 1}))
PLANET_MASS = replace(MASS, example="1 Mjup")
LUMINOSITY = Dimension("luminosity", "1 Lsun", "solLum", _sizes(1, {"solLum": 1}))
TEMPERATURE = Dimension("temperature", "10 K", "K", _sizes(1, {"K": 1}))
SPEED = Dimension("speed", "186.6 m/s", "au / yr", _SPEEDS)
SURFACE_DENSITY = Dimension("surface density", "10 g/cm^2", "g / cm2", _sizes(1, {"g/cm^2 g/cm2": 1}))
DENSITY = Dimension("density", "3 g/cm^3", "g / cm3", _sizes(1, {"g/cm^3 g/cm3": 1}))

# Astropy's names, each with what else people write for it. All of these count in any letter case.
_NAMES = """
    au, km, m, cm, mm, um micron microns, pc parsec parsecs, g, kg, K kelvin, Hz, GHz, erg,
    s sec secs second seconds, min mins minute minutes, h hr hrs hour hours, d day days,
    yr yrs year years, kyr, Myr, Jy, uJy, beam bm, pix pixel pixels, sr ster sterad, mas,
    arcsec arcsecs arcsecond arcseconds asec as, deg degree degrees, jupiterMass mjup m_jup,
    solMass msun m_sun msol m_sol m☉ m⊙, solLum lsun l_sun lsol l_sol l☉ l⊙, earthMass mearth m_earth m⊕
"""
_ALIASES = {word.lower(): words.split()[0] for words in _NAMES.split(",") for word in words.split()}
_WORD = r"(?<![\dA-Za-z])[A-Za-z][A-Za-z_☉⊙⊕]*"
_NOTATIONS = {
    r"[{}$]": "",
    "·": " ",
    r"[_ ]per[_ ]": "/",
    r" *([/^]) *": r"\1",
    r"\b([ml]) (?=sun\b)": r"\1",
    r"^(?:\"|''|′′)$": "arcsec",
    r"^°$": "deg",
    # MJy/sr is common, but nothing is as bright as a megajansky in a beam or a square arcsecond.
    r"\b(?!(?-i:MJy))mjy(?!.*(?:sr|ster))": "mJy",
}


def plain(text: str) -> str:
    """`text` without typography: superscripts, hard spaces, true minus signs and the micro sign."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub(r"(?<=\d)(?=[⁺⁻⁰¹²³⁴-⁹])", "^", text))  # 10³ is not 103
    return text.translate({0x2212: "-", 0x2013: "-", 0x3BC: "u", 0x200B: None, 0xFEFF: None}).strip()


def is_number(text: str) -> bool:
    """Whether the text is one number and nothing else."""
    return re.fullmatch(NUMBER, text) is not None


def split_quantity(text: str) -> tuple[str, str] | None:
    """The number that the text starts with, and the rest, which may be empty. None without a number."""
    match = re.fullmatch(rf"({NUMBER})\s*(.*)", re.sub(r"(?<=\d)_(?=\d)", "", text))
    return match and (match[1], match[2])


def exact_number(text: str) -> Fraction:
    """The value of a string that matches NUMBER."""
    text = text.lower().replace("d", "e")
    rounded = float(text)
    if not math.isfinite(rounded):
        raise ValueError("is too large to be a number")
    return Fraction(text) if rounded else Fraction(0)


@lru_cache(maxsize=4096)
def _respelled(unit: str) -> str:
    """A unit in astropy's words. Only the prefixes milli and mega differ by letter case."""
    unit = plain(unit[:200])
    for written, meant in _NOTATIONS.items():
        unit = re.sub(written, meant, unit, flags=re.IGNORECASE)
    return re.sub(
        _WORD, lambda word: "Mm" if word[0] == "Mm" else _ALIASES.get(word[0].lower(), word[0]), unit
    )


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> "UnitBase | None":
    """A unit as astronomers spell it, or None if the text is none."""
    from astropy import units

    # Astropy is slow to refuse a word, since it looks for similar ones, and works out any power of ten.
    text, names = _respelled(text), units.get_current_unit_registry().registry
    if not text or re.search(r"[-+^*(]\d{3}", text) or any(w not in names for w in re.findall(_WORD, text)):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return units.Unit(text)
    except (ValueError, TypeError, ArithmeticError):
        return None


@lru_cache(maxsize=4096)
def is_kind(unit: str | None, *kinds: str) -> bool:
    """Whether the text is a unit that converts to one of `kinds`."""
    parsed = parse_unit(unit) if unit else None
    return parsed is not None and any(parsed.is_equivalent(parse_unit(kind)) for kind in kinds)


def unit_factor(unit: str, dimension: Dimension) -> Fraction:
    """The size of `unit` in code units. The message of a ValueError continues "key = value ..."."""
    if unit == "myr":
        raise ValueError('has the unit "myr", which would be a thousandth of a year; write "Myr" or "yr"')
    if (name := _respelled(unit)) in dimension.factors:
        return dimension.factors[name]
    parsed, remedy = parse_unit(unit), f'write a {dimension.name} such as "{dimension.example}"'
    if parsed is None:
        raise ValueError(f'has the unknown unit "{unit[:40]}"; {remedy}')
    if not parsed.is_equivalent(dimension.code_unit):
        raise ValueError(f'has the unit "{unit[:40]}", which is not a {dimension.name}; {remedy}')
    factor = float(parsed.to(dimension.code_unit))
    if not 1e-200 < factor < 1e200:
        raise ValueError(f'has the unusable unit "{unit}"; {remedy}')
    # Astropy's factor is rounded. That of a decimal multiple of a listed unit is known exactly.
    for known in dimension.factors.values():
        decimal_multiple = known * Fraction(10) ** round(math.log10(factor / known))
        if math.isclose(factor, decimal_multiple, rel_tol=1e-14):
            return decimal_multiple
    return Fraction(factor)


def refuse_comma(text: str) -> None:
    """Raise ValueError if a comma stands between two digits."""
    if re.search(r"\d,\d", text):
        raise ValueError(
            "has a comma, which could be a decimal comma or separate thousands; "
            "write a decimal point and no separators"
        )


def parse_quantity(value: object, dimension: Dimension) -> Measure:
    """Read a number and its unit. The message of a ValueError continues "key = value ..."."""
    text = plain(str(value))
    refuse_comma(text)
    parts = split_quantity(text)
    if parts is None:
        raise ValueError(f'is not a finite {dimension.name}; write one such as "{dimension.example}"')
    number, unit = parts
    if not unit:
        usual = dimension.example.split()[1]
        raise ValueError(f'has no unit; write the {dimension.name} with one, such as "{number} {usual}"')
    if not unit[0].isalpha():
        raise ValueError(f'is not one number and its unit; write it like "{dimension.example}"')
    measure: Measure
    try:
        if dimension is TIME and unit.lower() in ("orbit", "orbits"):
            measure = OrbitCount(exact_number(number))
        else:
            measure = Measure(exact_number(number) * unit_factor(unit, dimension))
    except OverflowError:
        raise ValueError("is too large to be a number") from None
    measure.text = f"{number} {unit}"
    return measure
