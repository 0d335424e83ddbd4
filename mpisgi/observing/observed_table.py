"""An observed profile from a table. Units are never guessed, and each fault names its line."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u

from mpisgi.config.tables import Column, DataTable, read_columns
from mpisgi.config.tables.meaning import LOGARITHM, meaning_of
from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.observing.observed import (
    INTENSITY_UNITS,
    PLANCK,
    RAYLEIGH_JEANS,
    ObservedProfile,
    to_intensity,
)
from mpisgi.observing.options import listed, parse_unit
from mpisgi.observing.table_columns import blamed_on, numbers, order_by, unit_of, words_of
from mpisgi.observing.view import View

_ERROR = (
    r"(?:.*_)?(?:d_?(?:i|inu|y|t\w*|flux|int\w*)|e|sig|sigma|σ|noise|unc\w*)(?:_.*)?|(?:e|sig|sigma|σ)_?i"
)
_UNITS_EXAMPLE = "--units arcsec,Jy/sr or --units au,mJy/beam"


def read_profile(path: Path, view: View, wavelength: float, units: Any, columns: Any) -> ObservedProfile:
    """`units` are those of the radius and the intensity. `columns` name those two, and any errors."""
    given = [None, None] if units is None else [str(unit) for unit in listed(units)]
    if len(given) != 2:
        raise InputError(f"--units takes the unit of the radius and that of the intensity: {_UNITS_EXAMPLE}.")
    table = read_columns(path)
    with blamed_on(path):
        radius, intensity, *errors = _choose(table, given[1]) if columns is None else _named(table, columns)
        radius_unit, unit = _agreed_unit(radius, given[0]), _agreed_unit(intensity, given[1])
        rows, (r, values, *spreads) = numbers(table, [radius, intensity, *errors], may_be_blank=intensity)

        def convert(column: Column, name: str, raw: Array) -> Array:
            try:
                return to_intensity(raw, name, view.beam, wavelength)
            except ValueError as error:
                raise InputError(f'the unit "{name}" of {column.label} {error}, with --units.') from None

        light, sides = convert(intensity, unit, values), []
        for column, spread in zip(errors, spreads, strict=True):
            own = unit_of(column) or unit
            if own == unit_of(intensity) or (parse_unit(own) == u.K and unit.lower().startswith("k_")):
                own = unit
            if (bad := np.flatnonzero(spread <= 0)).size:
                raise InputError(
                    f"{table.place(rows[bad[0]])}: the error in {column.label} is not above 0. Correct it, "
                    f"or leave the errors out with --columns {radius.number},{intensity.number}."
                )
            # The Planck function is not linear, so an error is a difference of intensities.
            base = np.maximum(values, spread) if own.lower() == PLANCK.lower() else np.zeros_like(spread)
            sides.append(convert(column, own, base + spread) - convert(column, own, base))
        order = order_by(table, rows, r, "radius")
        radii = r[order] * _in_au(radius, radius_unit, view)
    source = f"{path}: {radius.label} in {radius_unit}, {intensity.label} in {unit}"
    if errors:
        source += f", errors from {' and '.join(column.label for column in errors)}"
    if blank := len(radius.cells) - len(rows):
        source += f", leaving out {blank} rows without an intensity"
    source = "; ".join([source, *table.notes])
    return ObservedProfile(radii, light[order], np.mean(sides, axis=0)[order] if sides else None, source)


def _named(table: DataTable, columns: Any) -> list[Column]:
    found = [table.find(key) for key in listed(columns)]
    if not 2 <= len(found) <= 4 or len(set(found)) < len(found):
        raise InputError(
            "--columns takes the radius, the intensity and perhaps its error, as in --columns 1,3,4."
        )
    return found


def _choose(table: DataTable, intensity_unit: str | None) -> list[Column]:
    """The radius, the intensity and its errors."""
    columns = table.columns
    cure = f"Name the radius, the intensity and its error, as in --columns 1,3,4. It has {table.listing()}."
    if not any(column.title for column in columns):
        # This is frank's layout: its third and fourth columns are the errors below and above.
        if not 2 <= len(columns) <= 4:
            raise InputError(f"the table has {len(columns)} columns and no header. {cure}")
        if len(columns) > 2 and _is_multiple(columns[1], columns[0]):
            raise InputError(f"column 2 is a multiple of column 1, as if it were the radius again. {cure}")
        return columns

    kinds = [_kind(column) for column in columns]
    radii, lights, temperatures, errors = (
        [column for column, its in zip(columns, kinds, strict=True) if its == kind]
        for kind in ("radius", "intensity", "temperature", "error")
    )
    # Of the same radius in two units, the one in au is taken.
    radii = _preferred(
        radii, [c for c in radii if (parse_unit(unit_of(c) or "") or u.one).is_equivalent(u.au)]
    )
    lights = temperatures if not lights or (intensity_unit or "").lower().startswith("k") else lights
    lights = _preferred(lights, [c for c in lights if words_of(c) in ("i", "intensity", "t_rj", "trj")])
    for found, what in ((radii, "radius"), (lights, "intensity")):
        if len(found) != 1:
            raise InputError(f"{'several columns' if found else 'no column'} could be the {what}. {cure}")
    # An intensity's errors follow it, unless there is nothing else that they could belong to.
    following = [c for c in errors if set(kinds[lights[0].number : c.number]) == {"error"}]
    alone = kinds.count("intensity") + kinds.count("temperature") == 1
    chosen = [
        c for c in following or errors * alone if not re.search(r"(?:^|_)d?r(?:ad\w*)?(?:_|$)", words_of(c))
    ]
    # Bounds and percentiles are no errors, and scatter is not that of a mean.
    chosen = [
        c for c in chosen if not re.search(r"min|max|16|84|lo|hi|up", words_of(c)) or "err" in words_of(c)
    ]
    chosen = _preferred(chosen, [c for c in chosen if re.search("err|unc", words_of(c))])
    if len(chosen) > 2:
        raise InputError(f"several columns could be the error. {cure}")
    return [*radii, *lights, *chosen]


def _preferred(columns: Sequence[Column], better: Sequence[Column]) -> list[Column]:
    return list(better or columns)


def _kind(column: Column) -> str | None:
    meaning = meaning_of(column)
    if meaning.doubt == LOGARITHM:
        return None
    if re.fullmatch(_ERROR, words_of(column)):
        return "error"
    unit = parse_unit(unit_of(column) or "") or u.one
    if meaning.quantity != "error" and any(unit.is_equivalent(u.Jy / area) for area in (u.sr, u.beam)):
        return "intensity"
    return meaning.quantity


def _is_multiple(column: Column, other: Column) -> bool:
    with np.errstate(all="ignore"):
        ratios = np.divide(column.values(), other.values())
    ratios = ratios[np.isfinite(ratios)]
    return len(ratios) > 2 and bool(
        np.median(np.abs(ratios - np.median(ratios))) < 1e-2 * abs(np.median(ratios))
    )


def _agreed_unit(column: Column, given: str | None) -> str:
    own = unit_of(column)
    if own is not None and parse_unit(own) == u.K:
        if re.search(r"rj|rayleigh", words_of(column)):
            own = RAYLEIGH_JEANS
        elif "planck" in words_of(column):
            own = PLANCK
        elif (given or "").lower().startswith("k_"):
            own = given
    if given is not None and own not in (RAYLEIGH_JEANS, PLANCK) and parse_unit(own or "") is None:
        return given
    if own is None or given is None:
        if (unit := own or given) is None:
            raise InputError(
                f"{column.label} has no unit. Give those of the radius and the intensity, as in "
                f"{_UNITS_EXAMPLE}. An intensity may be in {INTENSITY_UNITS}."
            )
        return unit
    if (parse_unit(own) or own.lower()) != (parse_unit(given) or given.lower()):
        raise InputError(f'the header gives {column.label} in "{own}", but --units in "{given}". Remove one.')
    return own


def _in_au(column: Column, name: str, view: View) -> float:
    unit = parse_unit(name)
    if unit is not None and unit.is_equivalent(u.au):
        return float(unit.to(u.au))
    if unit is not None and unit.is_equivalent(u.arcsec):
        return float(unit.to(u.arcsec)) * view.distance
    raise InputError(
        f'the unit "{name}" of {column.label} is no radius. Write au or arcsec, the radius first.'
    )
