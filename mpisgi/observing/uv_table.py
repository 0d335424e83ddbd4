"""Visibilities from a table: u, v, Re V, Im V and a weight, or a deprojected baseline, Re V and its error."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u

from mpisgi.config.tables.choice import UNCERTAINTY, Choice
from mpisgi.config.tables.columns import Column, DataTable, Role, key_of, name_and_unit
from mpisgi.config.tables.long import read_long_columns
from mpisgi.config.units import is_kind, parse_unit, plain
from mpisgi.errors import InputError, argument, blamed_on
from mpisgi.model.fields import Array
from mpisgi.observing import options

_ROLES = {
    "u": Role("u", ("u uu ulambda uklambda",), (), "^u$"),
    "v": Role("v", ("v vv vlambda vklambda",), (), "^v$"),
    "baseline": Role("baseline", ("baseline baselinelambda q uvdist uvdistance",), (), "baseline|uvdist"),
    "real": Role("real part", ("re rev real realv vre vreal visibility rev/cosi re/cosi",), ("Jy",), "^re"),
    "imaginary": Role("imaginary part", ("im imv imag imagv vim vimag imaginary",), ("Jy",), "^im"),
    "weight": Role("weight", ("weight weights w we wgt wgts wt",), (), "weight"),
    "error": Role("error", ("error err sigma σ uncertainty reerr",), ("Jy",), UNCERTAINTY),
    "frequency": Role("frequency", ("frequency freq freqs nu ν",), ("Hz",), "freq"),
}
_LAYOUTS = {
    5: ("u", "v", "real", "imaginary", "weight"),
    3: ("baseline", "real", "error"),
    2: ("baseline", "real"),
}
_IN_WAVELENGTHS = r"(?:(k|kilo|K)|(M|[Mm]ega))?[ -]?(?i:lambdas?|λ|wavelengths?)"


@dataclass(frozen=True)
class Visibilities:
    """Baselines are in wavelengths, and `values` in Jy. Without `v`, `u` is deprojected already."""

    u: Array
    v: Array | None
    values: np.ndarray
    weights: Array | None  # 1 / variance of the real part
    wavelengths: Array | float | None  # in cm
    is_face_on: bool  # whether the values were divided by the cosine of the inclination
    source: str  # what was read, for the record


def holds_visibilities(path: Path, units: Any) -> bool:
    """Whether the titles or the `units` say so. Five untitled columns are too many for a profile."""
    given = [str(unit) for unit in options.listed(units or "")]
    if re.fullmatch(_IN_WAVELENGTHS, given[0]) or is_kind(given[-1], "Jy") or given == ["m"]:
        return True
    try:
        columns = read_long_columns(path, _ROLES.values(), whole=False).columns
    except InputError:
        return False  # the reader of profiles says what is wrong with it
    titled = {name for name, role in _ROLES.items() if any(map(role.rank, columns))}
    is_bare = len(columns) == 5 and units is None and not any(column.title for column in columns)
    return is_bare or "baseline" in titled or {"u", "v"} <= titled


def read_visibilities(path: Path, wavelength: float | None, units: Any, columns: Any) -> Visibilities:
    """`units` are those of the baselines and of V. `wavelength`, in cm, serves a table that states none.

    A table's own wavelength is part of its baselines, so a rounded one in its place would rescale the disk.
    """
    given = [*map(str, options.listed(units or ())), None, None]
    table = read_long_columns(path, _ROLES.values())
    with blamed_on(path):
        choice = _choose(table, options.listed(columns or ()))
        values = _usable_rows(choice)
        wavelengths: Any = _stated_wavelength(table) or wavelength
        if "frequency" in values:
            unit = choice.columns["frequency"].unit or "Hz"  # uvplot's; any other is far out of range
            if not is_kind(unit, "Hz"):
                raise InputError(f'{choice.columns["frequency"]} is in "{unit}", which is no frequency.')
            wavelengths = u.Quantity(values["frequency"], parse_unit(unit)).to_value(u.cm, u.spectral())
        for name in values.keys() & {"u", "v", "baseline"}:
            values[name] = values[name] * _wavelengths_in_unit(choice, name, given[0], wavelengths)
        flux_unit = choice.unit("real", given[1] or choice.columns["real"].unit or "Jy")
        for name in values.keys() & {"real", "imaginary", "error", "weight"}:
            own, power = parse_unit(choice.columns[name].unit or ""), -2 if name == "weight" else 1
            if not is_kind(flux_unit, "Jy") or (own is not None and not own.is_equivalent(u.Jy**power)):
                raise InputError(f'{choice.columns[name]} is in "{own or flux_unit}", not {u.Jy**power}.')
            values[name] = values[name] * (own or parse_unit(flux_unit) ** power).to(u.Jy**power)  # type: ignore[operator]
    account = ", ".join(f"{_ROLES[name].word} from {column}" for name, column in choice.columns.items())
    return Visibilities(
        values["u" if "u" in values else "baseline"],
        values.get("v"),
        values["real"] + 1j * values["imaginary"] if "u" in values else values["real"],
        values["error"] ** -2 if "error" in values else values.get("weight"),
        wavelengths,
        key_of(choice.columns["real"].name).endswith("/cosi"),
        "; ".join([f"{path}: {len(values['real']):,} visibilities, with {account}", *table.notes]),
    )


def _choose(table: DataTable, keys: list[Any]) -> Choice:
    def advise(columns: Mapping[str, Column]) -> str:
        return (
            f"Name u, v, Re V, Im V and the weight, as in {argument('columns', '1,2,3,4,5')}; or the "
            f"deprojected baseline, Re V and its error, as in {argument('columns', '1,2,3')}."
        )

    # The V of "Re(V)" is no volt.
    table = replace(table, columns=[replace(c, unit=None) if c.unit == "V" else c for c in table.columns])
    is_bare = not any(column.title for column in table.columns)
    keys = keys or list(range(1, len(table.columns) + 1)) * is_bare
    has_u = len(keys) == 5 if keys else any(map(_ROLES["u"].rank, table.columns))
    needed = _LAYOUTS[5][:4] if has_u else _LAYOUTS[2]
    named = dict(zip(_LAYOUTS.get(len(keys), ()), keys, strict=False))
    roles = {name: _ROLES[name] for name in (*needed, "weight", "error", "frequency")}
    choice = Choice(table, roles, named, advise, argument("units"))
    if keys and not named:
        choice.refuse(f"{len(keys)} columns are no layout of visibilities.")
    for name, other in (("weight", "error"), ("error", "weight")):
        if name in named and roles[other].rank(choice.columns[name]):
            choice.columns[other] = choice.columns.pop(name)
    for name, role in roles.items():
        found = [column for column in choice.free() if role.rank(column)]
        if name in choice.columns or (name == "error" and "weight" in choice.columns):
            continue
        if len(found) > 1 or (name in needed and not found):
            choice.refuse(f"{len(found) or 'no'} columns are titled as the {role.word}.")
        if found and (not keys or name == "frequency"):
            choice.columns[name] = found[0]
    if not keys and choice.free() and not choice.columns.keys() & {"weight", "error"} and not table.meta:
        choice.refuse(f"{choice.free()[0]} may be the weight or the error.")
    return choice


def _usable_rows(choice: Choice) -> dict[str, Array]:
    """The numbers of each column, without the rows that a weight of zero flags."""
    values = {name: choice.values(name) for name in choice.columns}
    kept = values["weight"] != 0 if "weight" in values else np.ones(len(values["real"]), bool)
    for name, numbers in values.items():
        for row in np.flatnonzero(kept & ~np.isfinite(numbers))[:1]:
            choice.refuse_cell(name, int(row))
        if name in ("weight", "error", "frequency", "baseline"):
            for row in np.flatnonzero(kept & (numbers < 0 if name == "baseline" else numbers <= 0))[:1]:
                choice.refuse_cell(name, int(row), "which is not above zero")
    if not kept.any():
        raise InputError("all its weights are zero. Check the columns.")
    return values if kept.all() else {name: numbers[kept] for name, numbers in values.items()}


def _stated_wavelength(table: DataTable) -> float | None:
    """That of `mpisgi observe`, or of uvplot's `# wavelength[m] = 0.00133`."""
    for title, value in table.meta.items():
        name, unit = name_and_unit(title)
        if title == "wavelengths_mm" and isinstance(value, list):
            return options.positive("wavelength", f"{value[0]} mm")
        if key_of(name) in ("wavelength", "frequency") and (unit or options.split_value(value)[1]):
            return options.positive("wavelength", f"{value} {unit or ''}")
    return None


def _wavelengths_in_unit(choice: Choice, name: str, stated: str | None, wavelengths: Any) -> Any:
    """The number of wavelengths in the unit of a column of baselines."""
    column = choice.columns[name]
    suffix = re.search(r"[kM]?lambda$", column.name)
    units = [plain(unit) for unit in (column.unit or (suffix and suffix[0]), stated) if unit]
    cure = f"{argument('units', 'lambda,Jy')}, or klambda, Mlambda or m"
    if not units:
        raise InputError(f"the baselines of {column} have no unit. Give it, as in {cure}.")
    sizes = []
    for unit in units:
        if match := re.fullmatch(_IN_WAVELENGTHS, unit):
            sizes.append(1e3 if match[1] else 1e6 if match[2] else 1.0)
        elif not is_kind(unit, "m"):
            raise InputError(f'"{unit}" is no unit of baselines. Write one as in {cure}.')
        elif wavelengths is None:
            raise InputError(f"baselines in {unit} need a wavelength, as in {options.example('wavelength')}.")
        else:
            sizes.append(u.Unit(parse_unit(unit)).to(u.cm) / wavelengths)
    if np.any(sizes[0] != sizes[-1]):
        raise InputError(f'{column} is in "{units[0]}", but {argument("units")} has "{stated}". Remove one.')
    return sizes[0]
