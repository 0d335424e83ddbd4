"""From a table's columns to one fluid's profile, with an account of every decision."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from mpisgi.config.profile_table import ProfileTable
from mpisgi.config.tables.choice import Choice
from mpisgi.config.tables.columns import Column, DataTable, Role, key_of
from mpisgi.config.tables.formats import read_columns
from mpisgi.config.toml_text import format_value
from mpisgi.config.units import LENGTH, SURFACE_DENSITY, TEMPERATURE, is_kind, unit_factor
from mpisgi.errors import InputError, blamed_on

_SIGMA, _TOTAL = "sigma σ surfacedensity", "sigmatot sigmatotal σtot"
_GAS = "gas " + " ".join(f"{s}{f} {f}{s}" for s in _SIGMA.split() for f in ("gas", "g"))
_DUST = "dust sigmad σd surfacedensityd "  # but not dSigma, which may be an uncertainty
_DUST += " ".join(f"{s}{f} {f}{s}" for s in _SIGMA.split() for f in ("dust", "solids", "peb", "pebbles"))
_INVERSE_RATIO, _LIKE_RATIO = "gastodust gas/dust g2d", "eps|ε|frac|ratio|d2g|dtg|^z$"
_LIKE_T = "temp|(?:^|[^a-z]|log|lg|ln)t(?:[^a-z]|$|b|eff|atm|dis|kin|surf|mid|gas|dust)"

RADIUS = Role("radius", ("r radius distance rmid rad",), ("au",), "radi|dist|(?<![a-z])r(?![a-z])")
_T = Role("temperature", ("t temp temperature tmid tgas tg", "tdust td dusttemperature"), ("K",), _LIKE_T)
_OF_GAS = Role("surface density", (_GAS, _SIGMA, _TOTAL), ("g/cm2",), "sig|σ|dens")
_OF_DUST = replace(_OF_GAS, titles=(_DUST, _SIGMA, _TOTAL), hint=f"sig|σ|dens|dust|peb|{_LIKE_RATIO}")
_RATIO = Role("dust-to-gas ratio", (f"dusttogas dust/gas d2g {_INVERSE_RATIO}",), (), _LIKE_RATIO)
_ALPHA = Role("alpha", ("alpha α alphavisc alphaviscosity alphagas alphass", "alphaturb"), (), "(?!)")
_SIZE = Role("grain radius", (), ("au",), "grain")
_ROLES = {
    "gas": {"radius": RADIUS, "density": _OF_GAS, "temperature": _T, "alpha": _ALPHA},
    "dust": {"radius": RADIUS, "density": _OF_DUST, "dust_to_gas": _RATIO, "grain_radius": _SIZE},
}
_TELLING = (RADIUS, _OF_GAS, _OF_DUST, _T)
# The dimension of each quantity, and its unit in cgs.
_KINDS = {"density": (SURFACE_DENSITY, "g/cm^2"), "temperature": (TEMPERATURE, "K")}


def read_table(
    path: Path,
    fluid: str,
    units: Sequence[str] | None = None,
    keys: Mapping[str, str | int] | None = None,
    grid: tuple[float, float] | None = None,
    table: DataTable | None = None,
) -> ProfileTable:
    """A fluid's profile, given its `profile_units`, its `profile_columns` and the grid's edges in au.

    `table` has the file's columns, if they are already read.
    """
    table = table or read_columns(path, _TELLING)
    given = [] if table.usual_columns else list(units or ())
    values, account = {}, []
    with blamed_on(path):
        choice = _choose(table, fluid, given, {**table.usual_columns, **(keys or {})})
        for name in (name for name in choice.roles if name in choice.columns):
            unit, size = _unit(choice, name, given)
            values[name] = choice.values(name, size)
            account.append(f"{choice.roles[name].word} from {choice.columns[name]}, in {unit}")
        rows, edges, notes = _usable_rows(choice, values, grid or (0, np.inf))
    kept = {name: numbers[rows] for name, numbers in values.items()}
    if "dust_to_gas" in kept:
        is_inverse = key_of(choice.columns["dust_to_gas"].name) in _INVERSE_RATIO.split()
        kept["density"] = (np.divide if is_inverse else np.multiply)(kept["density"], kept.pop("dust_to_gas"))
        account[2] = f"{'over the inverse' if is_inverse else 'times the'} {account[2]}"
    if unused := [str(column) for column in table.columns if column not in choice.columns.values()]:
        notes.append(f"not used for the {fluid}: {', '.join(unused[:12])}")
    notes += [f"{fluid}.profile_columns.{key} has no effect" for key in keys or () if key not in choice.roles]
    kept["surface_density"] = kept.pop("density")
    if table.distribution:
        kept["sizes"], kept["size_shares"] = table.distribution[0], table.distribution[1][rows]
    about: dict[str, object]
    about = {"source": "", "columns": account, "notes": [*table.notes, *notes] or None, "edges": edges}
    about["settings"] = (table.usual_columns and list(table.meta.items())) or None
    return ProfileTable.model_validate(about | {name: each.tolist() for name, each in kept.items()})


def _choose(table: DataTable, fluid: str, given: list[str], keys: Mapping[str, str | int]) -> Choice:
    def advise(columns: Mapping[str, Column]) -> str:
        names = {name: c.title if table.matches(c.title) == [c] else c.number for name, c in columns.items()}
        lines = ["Choose among them, as in", f"{fluid}.profile_columns = {format_value(names, False)}"]
        lines += [f'{fluid}.profile_units = ["au", "g/cm^2"]'] * (is_bare and not given)
        return "\n    ".join(lines + ['or take no temperature, with "none"'] * ("temperature" in names))

    is_bare = not any(role.may_be(column) for role in _TELLING for column in table.columns)
    choice = Choice(table, _ROLES[fluid], keys, advise, f"{fluid}.profile_units")
    # Without titles, the columns stand in the order of their units. Among more, the second may be the gas's.
    placed = ["radius", "density"][: 1 + (fluid == "gas")] if keys else []
    for name in list(choice.roles)[:3] if len(given) == len(table.columns) else placed:
        pairs = zip(table.columns, given, strict=False)
        found = [column for column, unit in pairs if is_kind(unit, *choice.roles[name].units)]
        if is_bare and name not in keys and len(found) == 1 and found[0] in choice.free():
            choice.columns[name] = found[0]
    choice.take("radius")
    ranks = {(_OF_GAS.rank(column), _OF_DUST.rank(column)) for column in choice.free()}
    if fluid == "gas":
        choice.take("density", harmless="" if (3, 3) in ranks else _DUST)  # a total may include the dust
        choice.take("temperature", f"{_GAS} {_DUST}", wary=any(is_kind(unit, "K") for unit in given))
        choice.take("alpha")
        if "alpha" in choice.columns and "alpha" not in keys and not (choice.values("alpha") <= 1).any():
            del choice.columns["alpha"]  # a spectral index has the same name
        return choice
    has_only_gas = ranks - {(0, 0)} == {(1, 0)} and "density" not in choice.columns
    if has_only_gas:
        choice.take("dust_to_gas")
    if "dust_to_gas" in choice.columns:
        choice.roles = {**choice.roles, "density": replace(_OF_GAS, word="the gas's surface density")}
    choice.take("density", harmless=" ".join([*_T.titles, _GAS * has_only_gas]))
    return choice


def _unit(choice: Choice, name: str, given: list[str]) -> tuple[str, Fraction]:
    """A column's unit and its size. `given` has a unit for each column, or one for each quantity."""
    column, (dimension, cgs) = choice.columns[name], _KINDS.get(name, (LENGTH, "cm"))
    if name in ("dust_to_gas", "alpha"):
        is_percent = choice.unit(name, "%" if column.unit == "%" else "1") == "%"
        return ("%", Fraction(1, 100)) if is_percent else ("no unit", Fraction(1))
    own = [given[column.number - 1]] if len(given) == len(choice.table.columns) else []
    by_role = [unit for unit in given if is_kind(unit, cgs) or unit == "cgs"][name == "grain_radius" :]
    unit = choice.unit(name, next(iter([unit for unit in own if is_kind(unit, cgs)] + by_role), None))
    try:
        return unit, unit_factor(cgs if unit.lower() == "cgs" else unit, dimension)
    except ValueError as error:
        raise InputError(f"{column} {error}.") from None


def _usable_rows(
    choice: Choice, values: Mapping[str, np.ndarray], grid: tuple[float, float]
) -> tuple[np.ndarray, tuple[float, float] | None, list[str]]:
    """The good rows by rising radius, the edges between which none is missing, and a note on the others."""
    table, radius = choice.table, values["radius"]
    filled = np.flatnonzero((radius != 0) & (values["density"] * values.get("dust_to_gas", 1) != 0))
    rows = np.arange(filled[0], filled[-1] + 1) if filled.size else filled  # zeros at the ends are no disk
    usable = {name: (numbers > 0) & np.isfinite(numbers) for name, numbers in values.items()}
    located = rows[usable["radius"][rows]]
    # Interpolation is in the logarithm, so radii that differ in the last digits count as one.
    steps = np.diff(np.log(radius[located])).round(12)
    side = -1 if np.sign(steps).sum() < 0 else 1
    for row in located[1:][side * steps < 0]:
        choice.refuse_cell("radius", row, "out of order. A table holds one time or model, sorted by radius")
    good = np.setdiff1d(rows[np.all(list(usable.values()), axis=0)[rows]], located[1:][steps == 0])
    reach = inner, outer = radius[good].min(initial=np.inf), radius[good].max(initial=0)
    places = np.interp(np.arange(len(radius)), located, radius[located]) if located.size else radius
    for row, at in ((row, places[row]) for row in np.setdiff1d(rows, good)):
        # A bad row is spared only beyond the grid, and only if good ones still reach past that edge.
        if 0 < at <= grid[0] and reach[0] <= grid[0]:
            inner = max(inner, at)
        elif grid[1] <= at and grid[1] <= reach[1]:
            outer = min(outer, at)
        else:
            bad = [name for name in usable if not usable[name][row]]
            choice.refuse_cell(*((bad[0], row) if bad else ("radius", row, "the same as in the row before")))
    if good.size < 2:
        raise InputError("it has fewer than two rows with a surface density. Give rows that span the grid.")
    if not (left := np.setdiff1d(np.arange(len(radius)), good)).size:
        return good[::side], table.edges, []
    note = f"{left.size} rows are left out as zero, or bad and beyond the grid: {table.place(left[0])} is one"
    return good[::side], None if (inner, outer) == reach else (inner, outer), [note]
