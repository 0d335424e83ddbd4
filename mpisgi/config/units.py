"""Quantities such as "54.7 kyr", read into code units.

Conversions are done in rationals and rounded once, so that every spelling of a value gives the same bits.
The usual units are listed here, which spares a run the import of astropy; astropy reads all others.
"""

import math
import re
import unicodedata
import warnings
from dataclasses import dataclass
from fractions import Fraction

from mpisgi.constants import AU_IN_CM, YEAR_IN_S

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


def _factors(scale: Fraction, units: dict[str, int | str | Fraction]) -> dict[str, Fraction]:
    return {name: Fraction(size) / scale for names, size in units.items() for name in names.split()}


_AU, _YEAR, _ONE = Fraction(AU_IN_CM), Fraction(YEAR_IN_S), Fraction(1)
_LENGTHS = _factors(_AU, {"au": _AU, "km": 10**5, "m": 100, "cm": 1, "mm": "0.1", "um micron": "1e-4"})
_SECONDS: dict[str, int | str | Fraction] = {
    "s sec second seconds": 1,
    "min minute minutes": 60,
    "h hr hour hours": 3600,
    "d day days": 86400,
    "yr yrs year years": _YEAR,
    "kyr": 1000 * _YEAR,
    "Myr": 10**6 * _YEAR,
}

LENGTH = Dimension("length", "100 au", "au", _LENGTHS)
TIME = Dimension("time", "500 yr", "yr", _factors(_YEAR, _SECONDS))
WALL_TIME = Dimension("time", "10 min", "s", _factors(_ONE, _SECONDS))
MASS = Dimension("mass", "1 Msun", "solMass", _factors(_ONE, {"msun m_sun solmass msol m_sol m☉ m⊙": 1}))
LUMINOSITY = Dimension(
    "luminosity", "1 Lsun", "solLum", _factors(_ONE, {"lsun l_sun sollum lsol l_sol l☉ l⊙": 1})
)
TEMPERATURE = Dimension("temperature", "10 K", "K", _factors(_ONE, {"k kelvin": 1}))
SPEED = Dimension(
    "speed",
    "186.6 m/s",
    "au / yr",
    _factors(_AU / _YEAR, {"cm/s": 1, "m/s": 100, "km/s": 10**5, "au/yr": _AU / _YEAR}),
)
SURFACE_DENSITY = Dimension(
    "surface density", "10 g/cm^2", "g / cm2", _factors(_ONE, {"g/cm2": 1, "kg/m2": "0.1"})
)
DENSITY = Dimension("density", "3 g/cm^3", "g / cm3", _factors(_ONE, {"g/cm3": 1, "kg/m3": "0.001"}))


def plain(text: str) -> str:
    """`text` without typography: superscripts, hard spaces, true minus signs and the micro sign."""
    return unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2013: "-", 0x3BC: "u"}).strip()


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


def unit_factor(unit: str, dimension: Dimension) -> Fraction:
    """The size of `unit` in code units."""
    unit = plain(unit)
    if unit == "myr":
        raise ValueError('has the unit "myr", which would be a thousandth of a year; write "Myr" or "yr"')
    return usual_factor(unit, dimension) or _astropy_factor(unit, dimension)


def usual_factor(unit: str, dimension: Dimension) -> Fraction | None:
    """The size of `unit`, if it is a spelling of one that the dimension lists."""
    compact = re.sub(r"[\^{}$]|\*\*", "", unit)
    compact = re.sub(r"[ .*·]+([A-Za-z]+)-(?:1|([23]))$", r"/\1\2", compact)
    compact = re.sub(r" *(/) *| (?=sun)", r"\1", compact, flags=re.IGNORECASE)
    # Only the prefixes milli and mega differ by letter case.
    for spelling in (compact, compact if compact == "Mm" else compact.lower(), compact.capitalize()):
        if spelling in dimension.factors:
            return dimension.factors[spelling]
    return None


def _astropy_factor(unit: str, dimension: Dimension) -> Fraction:
    from astropy import units

    remedy = f'write a {dimension.name} such as "{dimension.example}"'
    spelling = re.sub(r"(?i)\bm_?sun\b", "solMass", unit)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            factor = float(units.Unit(spelling).to(dimension.code_unit))
    except units.UnitsError:
        raise ValueError(f'has the unit "{unit}", which is not a {dimension.name}; {remedy}') from None
    except (ValueError, TypeError, ArithmeticError):
        raise ValueError(f'has the unknown unit "{unit}"; {remedy}') from None
    if not 0 < factor < math.inf:
        raise ValueError(f'has the unusable unit "{unit}"; {remedy}')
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
