"""The options of an observation, as text from the command line or as numbers and quantities from Python."""

import re
from collections.abc import Iterable
from dataclasses import replace
from math import isfinite
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u

from mpisgi.config import units
from mpisgi.errors import InputError
from mpisgi.observing.opacity import GrainOpacity, GreyOpacity, Opacity
from mpisgi.observing.view import Beam, View
from mpisgi.storage.reader import Run, open_run

DEFAULT_WAVELENGTH = 0.125  # cm, in ALMA's band 6
MAX_INCLINATION = 75.0
_LONGEST_BEAM = 20.0  # major axis over minor


def parse_unit(text: str) -> u.UnitBase | None:
    """A unit as astronomers spell it, or None if it is none."""
    text = re.sub(r"[{}$]|\\(?:rm|mathrm|,)", " ", units.plain(text)).strip()
    for wrong, right in _SPELLINGS.items():
        text = re.sub(wrong, right, text, flags=re.IGNORECASE)
    # A capital M before anything but Jy may be milli or mega, so MJY stays unknown.
    text = re.sub(r"(?<!M)(?i:jy)", "Jy", re.sub(r"\s*([/^])\s*", r"\1", text))
    try:
        return u.Unit(re.sub(r"/(.+)", lambda m: f"/({m[1].replace('/', ' ')})", text)) if text else None
    except (ValueError, TypeError):
        return None


_SPELLINGS = {
    r"[_ ]per[_ ]|(?<=jy)_|(?<=cm2)_(?=g$)": "/",
    r"arc_?sec(?:ond)?s?|\basec\b|^as$|^(?:\"|''|′′)$": "arcsec",
    r"\b(?:beam|bm)\b": "beam",
    r"\b(?:sr|ster(?:ad(?:ian)?)?)\b": "sr",
    r"\bpixels?\b": "pix",
    r"(?<=jy) (?=(?:arcsec\^?2|sr|beam)$)": "/",
    r"^au$": "au",
    r"^(?:pc|parsecs?)$": "pc",
    r"^(?:deg(?:ree)?s?|°)$": "deg",
    r"^(?:microns?|um)$": "um",
    r"^cm\^?2/g$": "cm2/g",
    r"^ghz$": "GHz",
    r"^(?:k|kelvin)$": "K",
}


def number(value: Any, flag: str, unit: str, example: str, bare: bool = False) -> float:
    """A value in `unit`. A number without a unit is taken only if `bare`, and is then in `unit`."""
    given = value if isinstance(value, u.Quantity) else _quantity(str(value))
    cure = f"Write it like {flag} {example}."
    if given is None or not given.isscalar or not isfinite(given.value):
        raise InputError(f"{flag} {value} is not one number and its unit. {cure}")
    if given.unit == u.dimensionless_unscaled:
        if not bare:
            raise InputError(f"{flag} {value} has no unit. {cure}")
        return float(given.value)
    try:
        with np.errstate(divide="ignore"):
            return float(given.to_value(unit, u.spectral() if flag == "--wavelength" else []))
    except u.UnitsError:
        raise InputError(f"{flag} {value} has a unit of the wrong kind. {cure}") from None


def split_value(value: Any) -> tuple[float, str]:
    """The number with which a value begins, or NaN if there is none, and the rest of its text."""
    match = re.fullmatch(rf"({units.NUMBER})\s*(\D.*|)", units.plain(str(value)))
    return (float(match[1].lower().replace("d", "e")), match[2]) if match else (np.nan, "")


def _quantity(text: str) -> u.Quantity | None:
    value, name = split_value(text)
    unit = parse_unit(name) if name else u.dimensionless_unscaled
    return None if unit is None else value * unit


def positive(value: Any, flag: str, unit: str, example: str, bare: bool = False) -> float:
    """As `number`, for what must be above zero."""
    result = number(value, flag, unit, example, bare)
    if not 1e-30 < result < 1e30:
        raise InputError(f"{flag} {value} must be above zero, and finite. Write it like {flag} {example}.")
    return result


def listed(value: Any) -> list[Any]:
    """The items of a sequence or of text with commas. A lone value is one item."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    if not isinstance(value, Iterable) or (isinstance(value, np.ndarray) and not value.ndim):
        return [value]
    return [item for each in value for item in listed(each)]


def parse_pair(value: Any, flag: str, unit: str, example: str) -> tuple[float, float]:
    """Two numbers in `unit`."""
    items = listed(value)
    if len(items) != 2:
        raise InputError(f"{flag} takes two values, in {unit}. Write it like {flag} {example}.")
    return number(items[0], flag, unit, example, True), number(items[1], flag, unit, example, True)


def parse_beam(value: Any) -> Beam:
    """One FWHM, or the major and minor FWHM and an angle. A beam of radio-beam's serves too."""
    example = "0.038,0.036,68 (the two FWHM in arcsec, and the angle in degrees)"
    items = [value.major, value.minor, value.pa] if hasattr(value, "pa") else listed(value)
    if len(items) not in (1, 3):
        raise InputError(f"--beam takes one value or three. Write it like --beam {example}.")
    major, minor, angle = items if len(items) == 3 else (*items, *items, 0)
    widths = (positive(width, "--beam", "arcsec", example, True) for width in (major, minor))
    beam = Beam(next(widths), next(widths), number(angle, "--beam", "deg", example, True))
    if not beam.minor <= beam.major <= _LONGEST_BEAM * beam.minor:
        raise InputError(
            f"The beam {beam} must have its major axis first, and at most {_LONGEST_BEAM:g} times its minor "
            f"one. Write it like --beam {example}."
        )
    return beam


def parse_view(distance: Any, inclination: Any, position_angle: Any, beam: Any) -> View:
    """Raises InputError for what is None."""
    for value, what, example in (
        (distance, "distance", '--distance "121 pc"'),
        (beam, "beam", "--beam 0.038,0.036,68, its two FWHM in arcsec and its angle in degrees"),
        (inclination, "inclination", "--inclination 35, in degrees"),
        (position_angle, "position angle", "--position-angle 86, in degrees east of north"),
    ):
        if value is None:
            raise InputError(f"The {what} is missing. Give it, as in {example}.")
    view = View(
        positive(distance, "--distance", "pc", '"121 pc"'),
        number(inclination, "--inclination", "deg", "35", True),
        number(position_angle, "--position-angle", "deg", "86", True),
        beam if isinstance(beam, Beam) else parse_beam(beam),
    )
    # Catalogues give a disk that turns the other way 180 degrees less its tilt. It looks the same.
    tilt = abs((view.inclination + 90) % 180 - 90)
    if tilt > MAX_INCLINATION + 1e-9:
        raise InputError(
            f"At an inclination of {view.inclination:g} degrees rings hide one another, which this model of "
            f"a thin disk leaves out. Give at most {MAX_INCLINATION:g}, or trace rays through the files of "
            "`mpisgi export --to radmc3d`."
        )
    return replace(view, inclination=view.inclination if abs(view.inclination - tilt) < 1e-9 else tilt)


def parse_wavelengths(value: Any, most: int) -> list[float]:
    """In cm, from wavelengths or frequencies."""
    found = [positive(item, "--wavelength", "cm", '"1.25 mm" or "240 GHz"') for item in listed(value)]
    if not 0 < len(found) <= most or (len(found) == 2 and abs(found[0] / found[1] - 1) < 1e-6):
        allowed = (
            "one wavelength, or two different ones for a spectral index" if most > 1 else "one wavelength"
        )
        raise InputError(f"--wavelength takes {allowed}.")
    return found


def parse_opacity(value: Any) -> Opacity:
    """The run's own grains for None, else an absorption opacity or the path of a table."""
    if value is None:
        return GrainOpacity()
    if isinstance(value, PathLike | str):
        path = Path(value).expanduser()
        is_value = (
            isinstance(value, str) and re.match(r"[+-]?\.?\d", value) and not path.suffix[1:2].isalpha()
        )
        if path.is_file() or not is_value:
            from mpisgi.observing.opacity_table import read_opacity

            return read_opacity(path)
    return GreyOpacity(positive(value, "--opacity", "cm2 / g", '"2 cm2/g", or name a table'))


def as_run(run: Run | str | Path) -> Run:
    """Open a run, if it is given as a folder. It must have a snapshot."""
    if not isinstance(run, Run):
        if (Path(run).expanduser() / "cases").is_dir():
            raise InputError(f"{run} holds a sweep. Name one of the runs in {Path(run) / 'cases'}.")
        run = open_run(run)
    if not len(run):
        raise InputError(f"{run.path} has no snapshot yet. Let the run go on, and try again.")
    return run


def choose_snapshot(run: Run, which: Any) -> int:
    """The index of a snapshot that is given by its index, or by a time near it."""
    if re.fullmatch(r"\s*[+-]?\d+\s*", str(which)):
        if not -len(run) <= int(which) < len(run):
            raise InputError(
                f"{run.path} has no snapshot {which}. Give 0 to {len(run) - 1}, -1 for the last, or a time "
                'with its unit, as in --snapshot "20 kyr".'
            )
        return int(which) % len(run)
    time = number(which, "--snapshot", "yr", '40, an index, or "20 kyr", a time')
    times = run.times.to_value("yr")
    slack = np.diff(times).max(initial=0.0) / 2
    if not times[0] - slack <= time <= times[-1] + slack:
        raise InputError(f"{run.path} has no snapshot near {which}. Give {times[0]:g} to {times[-1]:g} yr.")
    return int(np.argmin(np.abs(times - time)))
