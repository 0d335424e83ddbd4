"""A user's opacities: a table with units, or a dustkappa file as RADMC-3D reads and optool writes."""

import re
from pathlib import Path

import numpy as np
from astropy import units as u

from mpisgi.config.files import read_text
from mpisgi.config.tables import Column, DataTable, read_columns
from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.observing.opacity import TabulatedOpacity
from mpisgi.observing.options import parse_unit
from mpisgi.observing.table_columns import blamed_on, numbers, order_by, unit_of, words_of

_EXAMPLE = "`wavelength [mm], kappa_abs [cm2/g], kappa_sca [cm2/g], g`; the last two may be left out"
_KAPPA = r"(?:k|kap|kappa|κ|opacity)?_?"
_NAMES = {
    "wavelength": r"wave\w*|wl\w*|wav|lam\w*|λ|freq\w*|nu|ν",
    "absorption": rf"{_KAPPA}(?:a|abs\w*)|(?:k|kap|kappa|κ|opacity)(?:_?(?:nu|ν))?",
    "scattering": rf"{_KAPPA}(?:s|sca\w*)",
    "asymmetry": r"g|g_?(?:sca|asym)\w*|asym\w*",
    "extinction": rf"{_KAPPA}(?:ext|tot)\w*",
}


def read_opacity(path: Path) -> TabulatedOpacity:
    """With a column g the scattering is multiplied by 1 - g. Without one it counts as isotropic."""
    if not path.exists():
        raise InputError(
            f'--opacity {path} is neither a file nor a value such as "2 cm2/g". Give one of these.'
        )
    if re.fullmatch(r"(?i)dustkappa.*\.inp", path.name):
        text = read_text(path)
        with blamed_on(path):
            return _checked(path, _radmc_rows(text))
    table = read_columns(path)
    with blamed_on(path):
        return _checked(path, _titled_rows(table))


def _radmc_rows(text: str) -> dict[str, Array]:
    """The format, the number of rows, and rows in micron and cm^2/g. Comments start with #, ; or !."""
    words = re.sub(r"[#;!][^\r\n]*", "", text).lower().replace("d", "e").split()
    try:
        width, count = int(words[0]) + 1, int(words[1])
        rows = np.array(words[2:], float).reshape(count, width)
        if not (count and 2 <= width <= 4 and np.isfinite(rows).all()):
            raise ValueError
    except (ValueError, IndexError):
        raise InputError(
            "it is not laid out as a dustkappa file: the format, from 1 to 3, the number of rows, and that "
            f"many rows. Write it again, or give it another name and a header such as {_EXAMPLE}."
        ) from None
    rows = rows[np.argsort(rows[:, 0])] * [1e-4, 1, 1, 1][:width]
    return dict(zip(_NAMES, rows.T, strict=False))


def _titled_rows(table: DataTable) -> dict[str, Array]:
    chosen = {}
    for role, pattern in _NAMES.items():
        found = [column for column in table.columns if re.fullmatch(pattern, words_of(column))]
        if len(found) > 1 and role == "wavelength" and all(map(unit_of, found)):
            del found[1:]  # the wavelength beside the frequency
        if len(found) > 1 or (not found and role in ("wavelength", "absorption")):
            fault = "several columns" if found else "no column"
            raise InputError(
                f"{fault} could be the {role}, of {table.listing()}. Give a header such as {_EXAMPLE}."
            )
        if found:
            chosen[role] = found[0]
    if "scattering" in chosen and "eff" in words_of(chosen["scattering"]):
        chosen.pop("asymmetry", None)  # an effective opacity has its factor 1 - g already
    rows, values = numbers(table, list(chosen.values()))
    order = order_by(table, rows, values[0], "wavelength")
    converted = {
        role: _in_cgs(role, chosen[role], each[order]) for role, each in zip(chosen, values, strict=True)
    }
    rising = np.argsort(converted["wavelength"])
    return {role: each[rising] for role, each in converted.items()}


def _in_cgs(role: str, column: Column, values: Array) -> Array:
    if role == "asymmetry":
        return values
    name = unit_of(column)
    try:
        with np.errstate(divide="ignore"):
            wanted = (u.cm, u.spectral()) if role == "wavelength" else (u.cm**2 / u.g,)
            return (values * (parse_unit(name or "") or u.one)).to_value(*wanted)
    except u.UnitsError:
        fault = f'has the unit "{name}", which does not suit the {role}' if name else "has no unit"
        raise InputError(f"{column.label} {fault}. Give a header such as {_EXAMPLE}.") from None


def _checked(path: Path, columns: dict[str, Array]) -> TabulatedOpacity:
    wavelengths, absorption = columns["wavelength"], columns["absorption"]
    scattering = columns.get("scattering", columns.get("extinction", absorption) - absorption)
    g = columns.get("asymmetry", np.zeros_like(absorption))
    for bad, fault in (
        (
            ~np.isfinite(wavelengths) | (np.diff(wavelengths, prepend=0) <= 0),
            "the wavelength is zero or repeats",
        ),
        (absorption <= 0, "the absorption is not above zero"),
        (scattering < 0, "the scattering is negative"),
        (np.abs(g) > 1, "g is not between -1 and 1"),
    ):
        if bad.any():
            raise InputError(f"at {10 * wavelengths[bad][0]:g} mm {fault}. Correct or remove that row.")
    return TabulatedOpacity(str(path), wavelengths, absorption, scattering * (1 - g))
