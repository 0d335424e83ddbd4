"""The value of a key that the user did not set.

A key takes the first of these that there is:

1. the value that the user gave, or that the preset did;
2. nothing, if one of its alternatives was given;
3. its entry in the table of defaults in use: a value, or a rule that works it out from other keys;
4. the default that the schema declares.

The rules are how a default gives way to what the user sets. `REAL_DISK` is the table of a file that names no
preset, and `PAPER` is that of the paper's presets.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import ceil, exp, log, pi, sqrt
from typing import Any

from mpisgi.config.document import KEYS, Document
from mpisgi.config.points import Points
from mpisgi.config.profile_table import ProfileTable
from mpisgi.config.settings import SECTIONS, Settings
from mpisgi.config.units import OrbitCount
from mpisgi.constants import AU_IN_CM, GRAVITATIONAL_CONSTANT, SOLAR_GM
from mpisgi.errors import InputError

Defaults = Mapping[str, Callable[["_Values"], object] | object]

TEMPERATURE_KEYS = ("sound_speed", "temperature", "aspect_ratio", "temperature_slope")

_MASS_IN_SUNS, _TAPER_RADIUS = 0.01, 60.0
_GIANT = 1e-3  # of the star's mass; the gap of a heavier planet needs more room
_CELLS, _CELLS_IN_A_GAP_WIDTH, _MOST_CELLS = 256, 3, 4096
_SNAPSHOTS = 100


class _Values:
    """The keys' final values, each worked out when a rule first asks for it."""

    def __init__(self, settings: Settings, given: Document, defaults: Defaults) -> None:
        self._settings, self._given, self._defaults = settings, given, defaults
        self._known: dict[str, Any] = {}

    def beside_planets(self, way: int) -> list[float]:
        """Radii that are clear of the planets' gaps: inside them for -1, and outside for 1."""
        return [
            r * (2 * sqrt(max(each.mass / (_GIANT * (self["star.mass"] or 1)), 1))) ** way
            for each in self._settings.planets
            for r in (each.radius, each.final_radius)
            if r
        ]

    def gives(self, *paths: str) -> bool:
        """Whether the user or the preset set any of these keys."""
        return any(self._given[path.split(".")[0]].get(path.split(".")[1]) is not None for path in paths)

    def __getitem__(self, path: str) -> Any:
        if path not in self._known:
            section, name = path.split(".")
            value, rule = getattr(getattr(self._settings, section), name), self._defaults.get(path)
            if callable(rule) and (_is_open(path, self._given) or value == "auto"):
                spelling = rule(self)
                value = None if spelling is None else KEYS[path].kind.read(spelling)
            self._known[path] = self._in_years(path, value)
        return self._known[path]

    def _in_years(self, path: str, value: object) -> object:
        if isinstance(value, tuple) and not isinstance(value, Points):
            return tuple(self._in_years(path, item) for item in value)
        if not isinstance(value, OrbitCount):
            return value
        if self["star.mass"] == 0:
            raise InputError(f"With star.mass = 0 nothing orbits. Give {path} in years.")
        return value.in_years(
            2 * pi * sqrt(self["grid.reference_radius"] ** 3 / (SOLAR_GM * self["star.mass"]))
        )


def _is_open(path: str, given: Document) -> bool:
    """Whether neither the key nor one of its alternatives was given."""
    section, name = path.split(".")
    values = given[section]
    return name not in values and all(values.get(rival) is None for rival in SECTIONS[section].rivals(name))


def with_fixed_defaults(given: Document, defaults: Defaults) -> Document:
    """A copy with those defaults of the table that are plain values. They are validated like a user's."""
    document = {section: dict(values) for section, values in given.items()}
    for path, default in defaults.items():
        if not callable(default) and _is_open(path, given):
            section, name = path.split(".")
            document[section][name] = default
    return document


def with_rules_applied(settings: Settings, given: Document, defaults: Defaults) -> Settings:
    """The settings with every rule's value filled in, and times in orbits turned into years."""
    values = _Values(settings, given, defaults)
    sections = {
        section: {key.name: values[f"{section}.{key.name}"] for key in schema.declared()}
        for section, schema in SECTIONS.items()
    }
    if _has_temperature_table(values):
        sections["gas"] |= dict.fromkeys(TEMPERATURE_KEYS)
    sections["gravity"]["correction"] = _correction(values)
    return replace(
        settings, **{name: getattr(settings, name).model_copy(update=new) for name, new in sections.items()}
    )


def _is_disk(values: _Values) -> bool:
    return bool(values["grid.geometry"] == "disk")


def _has_dust(values: _Values) -> bool:
    return bool(values["dust.to_gas"] != 0)


def _is_turbulent(values: _Values) -> bool:
    """As the dust feels it."""
    own = values["turbulence.dust_alpha"]
    return bool(values["turbulence.alpha"] if own is None else own)


def _alpha(values: _Values) -> object:
    if values["gas.table"] and values["gas.table"].alpha:
        return "table"
    return 1e-3 if values["star.mass"] > 0 else 0


def _temperature_slope(values: _Values) -> float:
    return -0.5 if _is_disk(values) and not isinstance(values["gas.temperature"], Points) else 0


def _has_edges(values: _Values) -> bool:
    """Whether this is a whole disk between two radii, which is what a mass can be spread over."""
    return _is_disk(values) and not values.gives("grid.wavelengths")


def _has_temperature_table(values: _Values) -> bool:
    return bool(values["gas.table"] and values["gas.table"].temperature)


def _is_lit_by_star(values: _Values) -> bool:
    keys = ("gas.sound_speed", "gas.temperature", "gas.aspect_ratio")
    return not _has_temperature_table(values) and all(values[path] is None for path in keys)


def _as_in_dump(path: str) -> Callable[[_Values], object]:
    """The rule that takes a key from the run that wrote a profile, and otherwise from the schema."""

    def rule(values: _Values) -> object:
        tables = filter(None, (values["gas.table"], values["dust.table"]))
        return dict(pair for table in tables for pair in table.settings or ()).get(path, KEYS[path].default)

    return rule


def _taper_radius(values: _Values) -> str | None:
    """A slope with an outer edge, or with the density at some radius, is a whole power law."""
    is_bounded = values.gives("grid.outer", "gas.surface_density", "gas.toomre_q", "grid.wavelengths")
    is_power_law = values.gives("gas.density_slope") and is_bounded and values["gas.taper_exponent"] == 1
    return f"{_TAPER_RADIUS:g} au" if _is_disk(values) and not is_power_law else None


def _local_density(values: _Values) -> str | None:
    """A patch has the density of the default disk at its radius."""
    if _has_edges(values):
        return None
    mass, radius = _MASS_IN_SUNS * SOLAR_GM / GRAVITATIONAL_CONSTANT, values["grid.reference_radius"]
    return f"{mass / (2 * pi * _TAPER_RADIUS * radius) * exp(-min(radius / _TAPER_RADIUS, 30)):.4g} g/cm^2"


def _table_ranges(values: _Values) -> list[tuple[float, float]]:
    return [_occupied_range(table) for table in (values["gas.table"], values["dust.table"]) if table]


def _occupied_range(table: ProfileTable) -> tuple[float, float]:
    """A table's range, without the rows at its ends that hold nothing but another code's floor."""
    masses = [r * r * density for r, density in zip(table.radius, table.surface_density, strict=True)]
    least = 1e-9 * max(masses)
    radii = [r for r, mass in zip(table.radius, masses, strict=True) if mass > least]
    return radii[0], radii[-1]


def _inner(values: _Values) -> str:
    """3 au, or less in a compact disk, which then still has 95% of its mass on the grid."""
    if not _is_disk(values):
        return f"{0.6 * min(values['grid.reference_radius'], values['grid.outer'] / 1.4):.6g} au"
    if ranges := _table_ranges(values):
        return f"{max(first for first, _ in ranges)!r} au"
    size = min(values["grid.outer"], values["gas.taper_radius"] or values["grid.outer"])
    inside_gaps = [gap.radius / 3 for gap in values["gas.gaps"]] + values.beside_planets(-1)
    return f"{min(3, size / 20, *inside_gaps):.2g} au"


def _outer(values: _Values) -> str:
    """Where the taper has fallen to e^-7, so that a thousandth of the mass lies beyond."""
    inner = values["grid.inner"] if values.gives("grid.inner") else 0
    if not _is_disk(values):
        return f"{1.4 * max(values['grid.reference_radius'], inner / 0.6):.6g} au"
    if ranges := _table_ranges(values):
        return f"{min(last for _, last in ranges)!r} au"
    taper = values["gas.taper_radius"]
    end = taper * exp(min(log(7) / values["gas.taper_exponent"], log(15))) if taper else 300
    beyond_gaps = [1.3 * (gap.radius + 3 * gap.width) for gap in values["gas.gaps"]]
    beyond_gaps += values.beside_planets(1)
    return f"{float(f'{max(end, 2 * inner, *beyond_gaps):.2g}'):g} au"


def _cells(values: _Values) -> int:
    """Enough for the narrowest gap."""
    inner, outer = values["grid.inner"], values["grid.outer"]
    if not (inner and outer):
        return _CELLS
    is_log = values["grid.spacing"] == "log"
    needs = [
        _CELLS_IN_A_GAP_WIDTH * (gap.radius * log(outer / inner) if is_log else outer - inner) / gap.width
        for gap in values["gas.gaps"]
    ]
    return min(32 * ceil(max(_CELLS, *needs, 0) / 32), _MOST_CELLS)


def _boundary(values: _Values) -> str:
    if values["perturbation.driven_exterior"]:
        return "fixed"
    return "open" if _is_disk(values) else "periodic"


def _growth(values: _Values) -> bool:
    has_fixed_size = values.gives("dust.grain_radius") and not values.gives("dust.fragmentation_speed")
    is_possible = _has_dust(values) and _is_turbulent(values) and values["drag.method"] != "none"
    return is_possible and not (has_fixed_size or values.gives("dust.stokes") or values["dust.bins"] > 1)


def _grain_radius(values: _Values, growing: str, fixed: str) -> str | None:
    if not values["dust.growth"]:
        return fixed
    return None if values["dust.table"] and values["dust.table"].grain_radius else growing


def _smallest_radius(values: _Values) -> str | None:
    if values["dust.growth"] != "coagulation":
        return None
    table, first = values["dust.table"], values["dust.grain_radius"]
    if table and table.sizes and not first:
        return f"{table.sizes[0]!r} au"
    return f"{float(first)!r} au" if first and first * AU_IN_CM < 1e-5 else "0.1 um"


def _dust_inflow(values: _Values) -> str | bool:
    """What the disk holds beyond the edges. A power law that was given its mass ends at the grid's."""
    if values["grid.boundary"] != "open":
        return True
    if values["gas.taper_radius"] or _table_ranges(values):
        return "reservoir"
    return values["gas.mass"] is None


def _softening(values: _Values) -> str:
    has_thickness = values["star.mass"] > 0 and (_is_turbulent(values) or not _has_dust(values))
    return "thickness" if has_thickness and values["gravity.correction"] == "none" else "cell"


def _correction(values: _Values) -> str:
    """A correction would restore the razor-thin pull that thickness is meant to weaken."""
    return "none" if values["gravity.softening"] == "thickness" else str(values["gravity.correction"])


def _perturbation(values: _Values) -> str:
    if values["perturbation.driven_exterior"]:
        return "eigenmode"
    if values.gives("perturbation.shortest_wavelength", "perturbation.longest_wavelength"):
        return "modes"
    return "wave" if values.gives("perturbation.wavelength") else "random"


def _method(values: _Values) -> str:
    suits_implicit = values["drag.method"] == "balanced"
    return "implicit" if suits_implicit and not values.gives("time.cfl", "time.step") else "explicit"


def _snapshot_every(values: _Values) -> str:
    return f"{(values['time.end'] or 1e6) / _SNAPSHOTS:.12g} yr"


_SHARED: Defaults = {
    "star.luminosity": lambda values: "1 Lsun" if _is_lit_by_star(values) else None,
    "gas.flaring_angle": lambda values: 0.02 if _is_lit_by_star(values) else None,
    "dust.cells": lambda values: values["grid.cells"],
    "dust.smallest_radius": _smallest_radius,
    "gravity.wide_cells": lambda values: "rings" if _correction(values) == "paper" else "strips",
    "gravity.background": lambda values: (
        values["grid.boundary"] == "open" and values["gravity.solver"] != "none"
    ),
    "time.cfl": lambda values: 0.5 if values["time.method"] == "explicit" else None,
}

REAL_DISK: Defaults = {
    **_SHARED,
    **{path: _as_in_dump(path) for path in ("star.mass", "gas.mean_molecular_weight", "dust.grain_density")},
    "grid.inner": _inner,
    "grid.outer": _outer,
    "grid.cells": _cells,
    "grid.boundary": _boundary,
    "grid.spacing": lambda values: "log" if _is_disk(values) else "uniform",
    "grid.remesh": _is_disk,
    "gas.mass": lambda values: f"{_MASS_IN_SUNS} Msun" if _has_edges(values) else None,
    "gas.surface_density": _local_density,
    "gas.density_slope": lambda values: -1 if _is_disk(values) else 0,
    "gas.temperature_slope": _temperature_slope,
    "gas.taper_radius": _taper_radius,
    "dust.velocity_dispersion": lambda values: "turbulent" if _is_turbulent(values) else 0.01,
    "dust.grain_radius": lambda values: _grain_radius(values, "1 um", "1 mm"),
    "dust.growth": _growth,
    "dust.inflow": _dust_inflow,
    "gravity.softening": _softening,
    "drag.method": lambda values: "balanced" if values["star.mass"] > 0 else "none",
    "turbulence.alpha": _alpha,
    "turbulence.dust_alpha": lambda values: (
        _as_in_dump("turbulence.dust_alpha")(values) if values["turbulence.alpha"] == "table" else None
    ),
    "turbulence.diffusion": _is_turbulent,
    "turbulence.viscosity": lambda values: bool(values["turbulence.alpha"]),
    "perturbation.kind": _perturbation,
    "time.method": _method,
    "output.snapshot_every": _snapshot_every,
}


def _asks_for_starlight(values: _Values) -> bool:
    return values.gives("star.luminosity", "gas.flaring_angle")


# The wide disk of Tominaga et al. (2018), section 3.2, with its equations.
PAPER: Defaults = {
    **_SHARED,
    "grid.inner": "60 au",
    "grid.outer": "140 au",
    "grid.cells": 2048,
    "grid.boundary": lambda values: "fixed" if _is_disk(values) else "periodic",
    "grid.spacing": "uniform",
    "grid.remesh": False,
    "gas.sound_speed": lambda values: None if _asks_for_starlight(values) else "186.6 m/s",
    "gas.eos": "piecewise",
    # Q means nothing without rotation. The density that it stands for does.
    "gas.toomre_q": lambda values: 3.0 if values["star.mass"] > 0 else None,
    "gas.surface_density": lambda values: None if values["star.mass"] > 0 else "9.645 g/cm^2",
    "gas.density_slope": 0.0,
    "gas.temperature_slope": lambda values: -0.5 if _is_lit_by_star(values) and _is_disk(values) else 0,
    "dust.to_gas": 0.1,
    "dust.velocity_dispersion": 0.1,
    "dust.grain_radius": lambda values: _grain_radius(values, "3 mm", "3 mm"),
    "dust.grain_density": "3 g/cm^3",
    "dust.epstein": lambda values: "dustpy" if values["dust.growth"] else "paper",
    "dust.growth": False,
    "dust.inflow": True,
    "gravity.softening": "cell",
    "drag.headwind": "column",
    "turbulence.alpha": 0.0,
    "turbulence.diffusion": False,
    "turbulence.diffuses": "density",
    "turbulence.viscosity": False,
    "perturbation.kind": "noise",
    "time.end": "54689 yr",
    "time.method": lambda values: _method(values) if _has_dust(values) else "explicit",
    "output.snapshot_every": "500 yr",
}

TABLES = {"real disk": REAL_DISK, "paper": PAPER}
