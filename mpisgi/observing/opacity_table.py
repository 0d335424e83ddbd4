"""A user's opacities: a table with units, or a dustkappa or dustkapscatmat file of RADMC-3D."""

import re
from pathlib import Path

import numpy as np
from astropy import units as u

from mpisgi.config.files import read_text
from mpisgi.config.tables.choice import Choice
from mpisgi.config.tables.columns import Role
from mpisgi.config.tables.formats import read_columns
from mpisgi.config.units import is_kind, parse_unit
from mpisgi.errors import InputError, argument, blamed_on
from mpisgi.model.fields import Array
from mpisgi.observing.opacity import TabulatedOpacity

_ADVICE = "Give a header like `wavelength [mm], kappa_abs [cm2/g], kappa_sca [cm2/g], g`, or its first half."
_KAPPA = ("cm2/g",), "kap|κ|opac"
_ROLES = {
    "wavelength": Role(
        "wavelength", ("wavelength lambda lam λ frequency freq nu",), ("cm", "Hz"), "wav|freq"
    ),
    "absorption": Role("absorption", ("kappaabs kabs κabs", "kappa κ kappanu kappadust opacity"), *_KAPPA),
    "scattering": Role("scattering", ("kappasca kappascat ksca kscat κsca", "kappascaeff kscaeff"), *_KAPPA),
    "extinction": Role("extinction", ("kappaext kext κext",), *_KAPPA),
    "asymmetry": Role("asymmetry g", ("g gsca gscat gasym asymmetry <costheta> <cosθ>",), (), "cos|asym"),
}


def read_opacity(path: Path) -> TabulatedOpacity:
    """With a column g the scattering is multiplied by 1 - g. Without one it counts as isotropic."""
    if not path.exists():
        raise InputError(f'{argument("opacity", str(path))} is neither a file nor a value such as "2 cm2/g".')
    radmc = re.fullmatch(r"(?i)dustkap(pa|scatmat).*\.inp", path.name)
    columns = _radmc_columns(path, radmc[1].lower() == "scatmat") if radmc else _titled_columns(path)
    rising = np.argsort(columns["wavelength"])
    columns = {name: values[rising] for name, values in columns.items()}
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
            raise InputError(
                f"{path}, at {10 * wavelengths[bad][0]:g} mm {fault}. Correct or remove that row."
            )
    return TabulatedOpacity(str(path), wavelengths, absorption, scattering * (1 - g))


def _radmc_columns(path: Path, has_matrix: bool) -> dict[str, Array]:
    """After the format and the counts come rows in micron and cm^2/g, and then any angles and matrices."""
    words = re.sub(r"[#;!].*", "", read_text(path)).lower().replace("d", "e").replace(",", " ").split()
    try:
        form, count, angles = int(words[0]), int(words[1]), int(words[2]) if has_matrix else 0
        width, end = 4 if has_matrix else form + 1, len(words) - angles * (1 + 6 * count)
        rows = np.array(words[2 + has_matrix : end], float).reshape(count, width)
        if not (count > 0 and 1 <= form <= (1 if has_matrix else 3) and np.isfinite(rows).all()):
            raise ValueError
    except (ValueError, IndexError):
        raise InputError(
            f"{path} is not laid out as RADMC-3D's file of that name, or is cut short."
        ) from None
    names = ("wavelength", "absorption", "scattering", "asymmetry")
    return dict(zip(names, (rows * [1e-4, 1, 1, 1][:width]).T, strict=False))


def _titled_columns(path: Path) -> dict[str, Array]:
    table = read_columns(path, _ROLES.values())
    with blamed_on(path):
        choice = Choice(table, _ROLES, {}, lambda _: _ADVICE, "the title")
        for name, role in _ROLES.items():
            others = " ".join(group for each in _ROLES.values() if each is not role for group in each.titles)
            choice.take(name, others, wary=name in ("scattering", "asymmetry"))  # it may be an albedo, or g
        if "scattering" in choice.columns and _ROLES["scattering"].rank(choice.columns["scattering"]) == 2:
            choice.columns.pop("asymmetry", None)  # an effective opacity has its factor 1 - g already
        columns = choice.sorted_values()
        for name in columns.keys() - {"asymmetry"}:
            unit, kinds = choice.unit(name), _ROLES[name].units
            if not is_kind(unit, *kinds):
                choice.refuse(f'{choice.columns[name]} has the unit "{unit}", which is no {name}\'s.')
            columns[name] = (columns[name] * parse_unit(unit)).to_value(kinds[0], u.spectral())
    return columns
