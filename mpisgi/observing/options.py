"""The arguments of an observation, as text from the command line or as numbers and quantities from Python."""

import re
from collections.abc import Iterable, Sequence
from math import isfinite
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from astropy import units as u

from mpisgi.config.units import parse_unit, plain, split_quantity
from mpisgi.errors import InputError, argument
from mpisgi.observing.view import Beam, View
from mpisgi.storage.reader import Run
from mpisgi.storage.snapshot import Snapshot

RunLike = Run | Snapshot | Sequence[Snapshot] | str | Path

MAX_INCLINATION = 75.0
_LONGEST_BEAM = 20.0  # major axis over minor
# Each argument's unit, whether a bare number is taken to be in it, and an example with what it means.
_ARGUMENTS = {
    "distance": ("pc", False, "121 pc", ""),
    "inclination": ("deg", True, 35, ", in degrees"),
    "position_angle": ("deg", True, 86, ", in degrees east of north"),
    "beam": ("arcsec", True, "0.038,0.036,68", ": the two FWHM in arcsec, and the angle in degrees"),
    "wavelength": ("cm", False, "1.25 mm", ", or give a frequency"),
    "opacity": ("cm2 / g", False, "2 cm2/g", ", or name a table"),
    "noise": ("", False, "0.02 mJy/beam", ""),
    "offset": ("arcsec", True, "0.1,0.2", ", in arcsec to the east and north"),
    "radii": ("au", True, "50,140", ", in au"),
    "pixels": ("pix", True, 1024, ""),
    "pixel_size": ("arcsec", True, 0.005, ", in arcsec"),
    "snapshot": ("yr", False, "20 kyr", ", or give an index"),
}


def example(name: str) -> str:
    """How to give an argument, for a message."""
    _, _, value, meaning = _ARGUMENTS[name]
    return argument(name, value) + meaning


def refuse(name: str, value: Any, fault: str) -> NoReturn:
    """Raise the InputError of a faulty argument."""
    raise InputError(f"{argument(name, value)} {fault}. Write it like {example(name)}.")


def split_value(value: Any) -> tuple[float, str]:
    """The number with which a value begins, or NaN if there is none, and the rest of its text."""
    number, unit = split_quantity(plain(str(value))) or ("nan", "")
    return float(number.lower().replace("d", "e")), unit


def number(name: str, value: Any, unit: str | None = None) -> float:
    """A value in `unit`, which by default is that of the argument."""
    usual, may_be_bare, _, _ = _ARGUMENTS[name]
    if isinstance(value, u.Quantity):
        size, given = value.value if value.isscalar else np.nan, value.unit
    else:
        size, text = split_value(value)
        given = parse_unit(text) if text else u.one
    if given is None or not isfinite(size):
        refuse(name, value, "is not one number and its unit")
    if given == u.one:
        return float(size) if may_be_bare else refuse(name, value, "has no unit")
    try:
        with np.errstate(divide="ignore"):
            return float((size * given).to_value(unit or usual, u.spectral() if name == "wavelength" else []))
    except u.UnitsError:
        refuse(name, value, "has a unit of the wrong kind")


def positive(name: str, value: Any) -> float:
    """As `number`, for what must be above zero."""
    result = number(name, value)
    return result if 1e-30 < result < 1e30 else refuse(name, value, "must be above zero, and finite")


def listed(value: Any) -> list[Any]:
    """The items of a sequence or of text with commas. A lone value is one item."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    if not isinstance(value, Iterable) or (isinstance(value, np.ndarray) and not value.ndim):
        return [value]
    return [item for each in value for item in listed(each)]


def pair(name: str, value: Any) -> tuple[float, float]:
    """Two numbers in the argument's unit, which are zero if none is given."""
    items = listed((0, 0) if value is None else value)
    if len(items) != 2:
        refuse(name, value, "must be two values")
    return number(name, items[0]), number(name, items[1])


def parse_radii(value: Any) -> tuple[float, float]:
    """An inner and an outer radius, in au."""
    inner, outer = pair("radii", value)
    if not 0 <= inner < outer:
        refuse("radii", value, "must be the inner radius and then the outer")
    return inner, outer


def parse_beam(value: Any) -> Beam:
    """One FWHM, or the major and minor FWHM and an angle. A beam of radio-beam's serves too."""
    items = [value.major, value.minor, value.pa] if hasattr(value, "pa") else listed(value)
    if len(items) not in (1, 3):
        refuse("beam", value, "must be one value or three")
    major, minor, angle = items if len(items) == 3 else (*items, *items, 0)
    beam = Beam(positive("beam", major), positive("beam", minor), number("beam", angle, "deg"))
    if not beam.minor <= beam.major <= _LONGEST_BEAM * beam.minor:
        refuse("beam", value, f"needs its major axis first, at most {_LONGEST_BEAM:g} times the minor")
    return beam


def parse_view(given: dict[str, Any]) -> View:
    """From the distance, the inclination, the position angle and the beam. None of them may be missing."""
    for name in ("distance", "beam", "inclination", "position_angle"):
        if given.get(name) is None:
            raise InputError(f"The {name.replace('_', ' ')} is missing. Give it, as in {example(name)}.")
    # Catalogues give a disk that turns the other way 180 degrees less its tilt. It looks the same.
    inclination = number("inclination", given["inclination"])
    tilt = round(abs((inclination + 90) % 180 - 90), 10)
    if tilt > MAX_INCLINATION:
        raise InputError(
            f"At an inclination of {inclination:g} degrees rings hide one another, which this model of a "
            f"thin disk leaves out. Give at most {MAX_INCLINATION:g}, or export the disk to RADMC-3D."
        )
    angle = number("position_angle", given["position_angle"])
    return View(positive("distance", given["distance"]), tilt, angle, parse_beam(given["beam"]))


def parse_wavelengths(value: Any, most: int) -> list[float]:
    """In cm, from wavelengths or frequencies."""
    found = [positive("wavelength", item) for item in listed(value)]
    if not 0 < len(found) <= most or (len(found) == 2 and abs(found[0] / found[1] - 1) < 1e-6):
        second = ", or two different ones for a spectral index" * (most > 1)
        raise InputError(f"{argument('wavelength')} takes one wavelength{second}.")
    return found


def as_run(source: RunLike) -> Run:
    """The run of a folder or of snapshots. It must have at least one."""
    if isinstance(source, str | Path) and (Path(source).expanduser() / "cases").is_dir():
        raise InputError(f"{source} holds a sweep. Name one of the runs in {Path(source) / 'cases'}.")
    if not len(run := Run.of(source)):
        raise InputError(f"{run.label} has no snapshot yet. Let the run go on, and try again.")
    return run


def results_folder(given: str | Path | None, home: Path | None, name: str) -> Path:
    """The folder that the user gave, or else `name` in the run's `home`."""
    if given is not None:
        return Path(given).expanduser()
    if home is None:
        raise InputError("Snapshots in memory have no folder of their own. Give a folder for the results.")
    return home / name


def choose_snapshot(run: Run, which: Any) -> int:
    """The index of a snapshot that is given by its index, or by a time near it."""
    if re.fullmatch(r"\s*[+-]?\d+\s*", str(which)):
        if not -len(run) <= int(which) < len(run):
            raise InputError(
                f"{run.label} has no snapshot {which}. Give 0 to {len(run) - 1}, -1 for the last, or a time "
                f"with its unit, as in {argument('snapshot', '20 kyr')}."
            )
        return int(which) % len(run)
    time, times = number("snapshot", which), run.times.to_value("yr")
    slack = np.diff(times).max(initial=0.0) / 2
    if not times[0] - slack <= time <= times[-1] + slack:
        raise InputError(f"{run.label} has no snapshot near {which}. Give {times[0]:g} to {times[-1]:g} yr.")
    return int(np.argmin(np.abs(times - time)))
