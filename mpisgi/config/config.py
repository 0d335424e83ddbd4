"""A complete, valid configuration, and how one is made from what a user gave."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mpisgi.config.combinations import conflicts
from mpisgi.config.defaults import TABLES, TEMPERATURE_KEYS, with_fixed_defaults, with_rules_applied
from mpisgi.config.document import KEYS, Document, overridden, validated
from mpisgi.config.planets import read_planets, with_times
from mpisgi.config.section import toml_value
from mpisgi.config.settings import SECTIONS, Settings
from mpisgi.config.source import ConfigSource, profile_table
from mpisgi.config.toml_text import format_value
from mpisgi.errors import InputError

# These are written only if the user gave them, so that an edited text is not bound by their defaults.
_ONLY_IF_GIVEN = ("gas.taper_exponent", "gas.gaps", "dust.cells")


@dataclass(frozen=True)
class Config(Settings):
    """A complete, valid configuration, which cannot be changed. `mpisgi.configure` makes one.

    Its attributes follow the TOML, as bare numbers in au, years, solar masses and g/cm^2. An alternative that
    is not in use is None. Indexing gives the values as the TOML has them, with their units.

    Examples
    --------
    >>> config = mpisgi.configure({"gas": {"taper_radius": "80 au"}})
    >>> config.grid.outer, config["grid"]["outer"]
    (560.0, '560 au')
    """

    # Only what the user or a preset set, so that the defaults still follow other keys after an override.
    given: Document = field(compare=False, repr=False)
    defaults: str = field(compare=False, repr=False)  # the name of a table of defaults
    origin: ConfigSource = field(compare=False, repr=False)

    @property
    def name(self) -> str:
        """That of the preset or the file."""
        return self.origin.name

    @property
    def chooses_method(self) -> bool:
        """Whether `time.method` was left at "auto", and so follows other keys."""
        return bool(KEYS["time.method"].kind.read(self.given["time"].get("method", "auto")) == "auto")

    @property
    def idle_settings(self) -> list[str]:
        """A sentence for each key that was moved from its default, but has no effect on this run."""
        dust, implicit = self.dust, self.time.method == "implicit"
        is_lit = not (self.gas.sound_speed or self.gas.temperature or self.gas.aspect_ratio)
        is_lit = is_lit and not (self.gas.table and self.gas.table.temperature)
        needs = {
            "star.luminosity": (is_lit, "leaving out the gas's own temperature"),
            "gas.flaring_angle": (is_lit, "leaving out the gas's own temperature"),
            "time.cfl": (not implicit, 'time.method = "explicit"'),
            "time.step_factor": (implicit, "the implicit method; time.cfl sets the explicit step"),
            "dust.size_range": (dust.bins > 1, "dust.bins above 1"),
            "dust.size_slope": (dust.bins > 1, "dust.bins above 1"),
            "dust.fragmentation_speed": (dust.growth, "dust.growth = true"),
            "dust.smallest_radius": (dust.coagulates, 'dust.growth = "coagulation"'),
            "dust.bins_per_decade": (dust.coagulates, 'dust.growth = "coagulation"'),
            "turbulence.alpha_slope": (self.turbulence.alpha, "turbulence.alpha above 0"),
            "turbulence.dust_alpha": (self.has_dust, "dust"),
            "planetesimals.efficiency": (self.planetesimals.rule != "none", "a planetesimals.rule"),
        }
        sentences = [
            f"{path} has no effect without {need}."
            for path, (is_met, need) in needs.items()
            if not is_met and self.value(path) not in (None, _usual(path))
        ]
        gas, given = self.gas, self.given["gas"]
        if keys := [f"gas.{key}" for key in TEMPERATURE_KEYS if given.get(key) and getattr(gas, key) is None]:
            sentences.append(f"gas.profile has temperatures, which take the place of {' and '.join(keys)}.")
        if gas.table and gas.table.alpha and self.turbulence.alpha != "table":
            sentences.append(
                'The alpha column of gas.profile has no effect without turbulence.alpha = "table".'
            )
        is_endless = not (gas.table or dust.table or gas.taper_radius) and (gas.density_slope or 0) >= -2
        if dust.inflow == "reservoir" and self.grid.boundary != "open":
            sentences.append('dust.inflow = "reservoir" has no effect without grid.boundary = "open".')
        elif dust.inflow == "reservoir" and is_endless:
            sentences.append(
                'dust.inflow = "reservoir" sets no limit without gas.taper_radius, since this power law '
                "holds an infinite mass beyond the outer edge."
            )
        return sentences

    def value(self, path: str) -> Any:
        """The attribute that goes with "section.key", or with "planets.1.key"."""
        if path.startswith("planets."):
            _, number, name = path.split(".")
            return getattr(self.planets[int(number) - 1], name)
        section, name = path.split(".")
        return getattr(getattr(self, section), name)

    def __getitem__(self, section: str) -> Any:
        if section not in (*SECTIONS, "planets"):
            raise KeyError(section)
        return toml_value(getattr(self, section))

    def with_overrides(self, overrides: Mapping[str, object]) -> "Config":
        """A configuration with some keys changed. Defaults that follow those keys change with them.

        Parameters
        ----------
        overrides : dict
            The new values, each named "section.key". One with a unit is a string or a Quantity.

        Examples
        --------
        >>> finer = config.with_overrides({"grid.cells": 512, "time.end": "2 Myr"})
        """
        return build(self.given, overrides, self.defaults, self.origin)

    def on_grid_of(self, parent: "Config") -> "Config":
        """This configuration for a branch, in which the grid's defaults give way to the parent's grid."""
        grid = {
            f"grid.{name}": value
            for name, value in parent["grid"].items()
            if name in ("inner", "outer", "cells") and name not in self.given["grid"]
        }
        if self.grid.wavelengths or all(self.value(path) == parent.value(path) for path in grid):
            return self
        # An outer edge that is given would otherwise take a default taper away.
        return self.with_overrides(grid | {"gas.taper_radius": self["gas"].get("taper_radius")})

    def written(self, section: str) -> dict[str, Any]:
        """The values of a section that a file must have to give this configuration again."""
        given = self.given[section]
        values = {
            name: value
            for name, value in self[section].items()
            if name in given or f"{section}.{name}" not in _ONLY_IF_GIVEN
        }
        if section == "time" and self.chooses_method:
            values["method"] = "auto"
        return values

    def to_toml(self) -> str:
        """Text that gives this configuration again, to the bit, without any other file."""
        blocks, tables = [], []
        for section in SECTIONS:
            values = self.written(section)
            if "table" in values:
                tables.append(format_block(f"{section}.table", values.pop("table")))
            blocks.append(format_block(section, values))
        blocks += [format_block("[planets]", planet) for planet in self["planets"]]
        return "\n".join(blocks + tables)


def _usual(path: str) -> object:
    key = KEYS[path]
    return None if key.default is None else key.kind.read(key.default)


def format_block(title: str, values: Mapping[str, object]) -> str:
    """One table of TOML."""
    return f"[{title}]\n" + "".join(f"{name} = {format_value(value)}\n" for name, value in values.items())


def build(document: Document, overrides: Mapping[str, object], defaults: str, origin: ConfigSource) -> Config:
    """Apply the overrides, read the profiles, fill in the defaults, and refuse what cannot work."""
    given = overridden(document, overrides)
    filled = with_fixed_defaults(given, TABLES[defaults])
    sections: dict[str, Any] = {name: validated(name, filled[name]) for name in SECTIONS}
    sections["planets"] = read_planets(given.get("planets", {}))
    for fluid in ("gas", "dust"):
        folders = [origin.folder, Path()] if f"{fluid}.profile" in overrides else [origin.folder]
        table = profile_table(fluid, sections[fluid], folders, origin, sections["grid"])
        sections[fluid] = sections[fluid].model_copy(update={"table": table})
        given[fluid].pop("table", None)
        if table is not None:
            given[fluid]["table"] = table
    settings = with_rules_applied(Settings(**sections), given, TABLES[defaults])
    settings = replace(settings, planets=tuple(with_times(each, settings) for each in settings.planets))
    config = Config(**vars(settings), given=given, defaults=defaults, origin=origin)
    for message in conflicts(config):
        raise InputError(message)
    return config
