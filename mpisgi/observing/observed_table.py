"""An observed profile from a table. Units are never guessed, and each fault names its line."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u

from mpisgi.config.tables.choice import UNCERTAINTY, Choice
from mpisgi.config.tables.columns import Column, DataTable, Role
from mpisgi.config.tables.formats import read_columns
from mpisgi.config.tables.profile import RADIUS
from mpisgi.config.units import is_kind, parse_unit
from mpisgi.errors import InputError, argument, blamed_on
from mpisgi.model.fields import Array
from mpisgi.observing.observed import PLANCK, RAYLEIGH_JEANS, ObservedProfile, to_intensity
from mpisgi.observing.options import listed
from mpisgi.observing.view import View

_LIGHT = ("Jy/sr", "Jy/beam", "K")
_INTENSITIES = ("i inu iν intensity flux brightness", "t tb tbright brightnesstemperature trj tplanck")
_ERRORS = ("error err uncertainty unc di ierr ierror iuncer sigmai fluxerr", "sigma σ std rms scatter dt dtb")
_ROLES = {
    "radius": replace(RADIUS, units=("au", "arcsec")),
    "intensity": Role("intensity", _INTENSITIES, _LIGHT, "inten|flux|bright|(?<![a-z])i(?![a-z])"),
    "error": Role("error", _ERRORS, _LIGHT, UNCERTAINTY),
    "second error": Role("error", _ERRORS, _LIGHT, UNCERTAINTY),
}
_OUR_OTHERS = "intensity2 trj2 tplanck2 spectralindex ongrid"  # in the profiles that we write


def stated_wavelength(path: Path, columns: Any = None) -> float | None:
    """The wavelength in cm that a profile of `mpisgi observe` has in its header."""
    table = read_columns(path, _ROLES.values())
    band = any(c.name.endswith("_2") for key in listed(columns or ())[1:2] for c in table.matches(key))
    return next(iter(_wavelengths(table)[band:]), None)


def _wavelengths(table: DataTable) -> list[float]:
    stated = table.meta.get("wavelengths_mm")
    return [mm / 10 for mm in stated if isinstance(mm, int | float)] if isinstance(stated, list) else []


def read_profile(path: Path, view: View, wavelength: float, units: Any, columns: Any) -> ObservedProfile:
    """`units` are those of the radius and the intensity. `columns` name those two, and up to two errors."""
    given, keys = [None, None] if units is None else list(map(str, listed(units))), listed(columns or ())
    if len(given) != 2 or len(keys) not in (0, 2, 3, 4):
        examples = f"{argument('units', 'arcsec,Jy/sr')} and {argument('columns', '1,3,4')}"
        raise InputError(f"Give two units, and the radius, the intensity and any error, as in {examples}.")
    table = read_columns(path, _ROLES.values())
    if not keys and np.isclose(_wavelengths(table)[1:], wavelength, rtol=1e-3).any():
        keys = ["radius_au", "intensity_2"]

    def convert(name: str, stated: str | None, values: Array) -> Array:
        unit = _light_unit(choice, name, stated)
        try:
            # The Planck function is not linear, so an error is a difference of intensities.
            base = np.maximum(light, values) * (name != "intensity" and unit.lower() == PLANCK.lower())
            upper, lower = (to_intensity(each, unit, view.beam, wavelength) for each in (base + values, base))
        except ValueError as error:
            raise InputError(f'the unit "{unit}" of {choice.columns[name]} {error}.') from None
        return upper - lower

    with blamed_on(path):
        if units is None and not any(column.title for column in table.columns):
            raise InputError(f"it has no units. Give them, as in {argument('units', 'arcsec,Jy/sr')}.")
        choice = _choose(table, keys)
        length, unit = choice.unit("radius", given[0]), _light_unit(choice, "intensity", given[1])
        values = choice.sorted_values(may_be_blank="intensity, second error")
        seen = np.isfinite(values["intensity"])
        radii, light = (values.pop(name)[seen] for name in ("radius", "intensity"))
        intensity, errors = convert("intensity", given[1], light), []
        if not is_kind(length, "au", "arcsec") or not seen.any():
            raise InputError(f'it needs intensities, and radii in au or arcsec. Its radii are in "{length}".')
        for name, spread in values.items():
            column = choice.columns[name]
            if re.search(r"(?i)rel|frac|percent|%|var|weight|snr", column.title) or (spread < 0).any():
                choice.refuse(f"{column} is not an error of 0 or more, in a unit of intensity.")
            is_alike = not column.unit or (is_kind(column.unit, "K") and unit.lower().startswith("k_"))
            errors.append(convert(name, unit if is_alike else None, np.nan_to_num(spread[seen])))
    radii = (radii * parse_unit(length)).to_value(u.au, [(u.arcsec, u.Unit(view.distance * u.au))])
    account = ", ".join(f"{name} from {column}" for name, column in choice.columns.items())
    notes = [f"leaving out {(~seen).sum()} rows without an intensity"] * (not seen.all())
    source = "; ".join([f"{path}: {account}, in {length} and {unit}", *notes, *table.notes])
    return ObservedProfile(radii, intensity, np.mean(errors, axis=0) if errors else None, source)


def _choose(table: DataTable, keys: list[Any]) -> Choice:
    def advise(columns: Mapping[str, Column]) -> str:
        line = argument("columns", ",".join(str(column.number) for column in list(columns.values())[:2]))
        return f"Name the radius and the intensity, as in {line}. A third column is the intensity's error."

    choice = Choice(table, _ROLES, dict(zip(_ROLES, keys, strict=False)), advise, argument("units"))
    # Two unknown words above two columns are a caption. A third might not be an error.
    is_bare = not any(role.may_be(column) for role in _ROLES.values() for column in table.columns)
    if not keys and is_bare and 2 <= len(table.columns) <= (2 if table.columns[-1].title else 4):
        # This is frank's layout: its third and fourth columns are the errors below and above.
        choice.columns = dict(zip(_ROLES, table.columns, strict=False))
        r, light = choice.values("radius"), choice.values("intensity")
        if "error" in choice.columns and np.allclose(light * r[-1], r * light[-1], rtol=0.05, atol=0):
            choice.refuse("column 2 looks like the radius again.", {"intensity": table.columns[2]})
    elif not keys:
        choice.take("radius")
        choice.take("intensity", harmless=" ".join([*_ERRORS, _OUR_OTHERS]))
        choice.take("error", harmless=" ".join([*RADIUS.titles, *_INTENSITIES, _OUR_OTHERS]), wary=True)
        error = choice.columns.get("error")
        if error and not error.unit and error.number not in (1, choice.columns["intensity"].number + 1):
            choice.refuse(f"{error} has no unit and does not follow the intensity, so it may be another's.")
    return choice


def _light_unit(choice: Choice, name: str, stated: str | None) -> str:
    """Kelvins are either brightness temperature. The title or the user says which."""
    column = choice.columns[name]
    own = next((kind for kind in (RAYLEIGH_JEANS, PLANCK) if kind[2:].lower() in column.title.lower()), None)
    if own and stated and own.lower() != stated.lower():
        raise InputError(f'{column} is in {own}, but {argument("units")} has "{stated}". Remove one.')
    if (column.unit or "").upper() == "K" and (own or stated or "").lower().startswith("k_"):
        choice.columns[name] = replace(column, unit=own or stated)
    return choice.unit(name, stated)
