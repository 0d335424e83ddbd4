"""The [[planets]] of a configuration, which are a list of tables and not a section.

A document holds them as a section whose keys are their numbers, from "1".
"""

import difflib
import re
from collections.abc import Iterator, Mapping
from math import pi, sqrt
from typing import Any

from mpisgi.config.kinds import ListOf
from mpisgi.config.schema import Planet
from mpisgi.config.section import Inline, toml_value
from mpisgi.config.settings import Settings
from mpisgi.config.units import OrbitCount
from mpisgi.constants import SOLAR_GM
from mpisgi.errors import InputError

Tables = dict[str, Any]

PLANET_KEYS = {key.name: key for key in Planet.declared()}
MAX_PLANETS = 20
_HEAVIEST = 0.02  # of the star's mass. A heavier companion makes the disk eccentric, and is no planet.
_TABLE = Inline(Planet)
_PATH = re.compile(r"planets(?:\.(?P<number>\d{1,6}))?(?:\.(?P<entry>\w+))?")


def numbered(value: object) -> Tables:
    """The tables of the key `planets`: a list, a single table, or "none"."""
    if value is None or (isinstance(value, str) and value.lower() == "none"):
        return {}
    if isinstance(value, Mapping) and any(str(name)[:1].isdigit() for name in value):
        tables: Tables = {}
        for name, entry in value.items():  # as "planets.1.mass" in a dictionary, or [planets.1] in a file
            tables = with_override(tables, f"planets.{name}", entry)
        return tables
    try:
        items = ListOf(_TABLE).items(value)
        return {str(number): _TABLE.entries(item) for number, item in enumerate(items, start=1)}
    except ValueError:
        raise InputError("Write each planet under its own [[planets]], with a mass and a radius.") from None


def is_about_planets(path: str) -> bool:
    """Whether an override sets all the planets, one of them, or one key of one or of all."""
    return _PATH.fullmatch(path) is not None


def with_override(tables: Tables, path: str, value: object) -> Tables:
    """A copy with the override set. The number after the last adds a planet."""
    match = _PATH.fullmatch(path)
    if match is None:
        raise InputError(f"Unknown key {path[:200]}. Write a planet's key as in planets.1.mass.")
    number, entry = match["number"] and str(int(match["number"])), match["entry"]
    if not (number or entry):
        return numbered(value)
    if number and not 1 <= int(number) <= len(tables) + 1:
        raise InputError(f"There is no planets.{number}: there are {len(tables)} planets, numbered from 1.")
    chosen = [number] if number else list(tables) or ["1"]
    if entry:
        return tables | {each: tables.get(each, {}) | {entry: value} for each in chosen}
    changed = tables | {chosen[0]: numbered(value).get("1")}
    return numbered([table for table in changed.values() if table is not None])


def read_planets(tables: Tables) -> tuple[Planet, ...]:
    """The planets with their values read. An InputError names the first key at fault."""
    if len(tables) > MAX_PLANETS:
        raise InputError(f"There are {len(tables)} planets, which is past the limit of {MAX_PLANETS}.")
    planets = []
    for number, table in tables.items():
        given = {name: value for name, value in table.items() if str(value).lower() not in ("none", "auto")}
        for name in given.keys() - PLANET_KEYS.keys():
            [nearest] = difflib.get_close_matches(str(name)[:200], PLANET_KEYS, 1, cutoff=0)
            raise InputError(f"Unknown key planets.{number}.{str(name)[:200]}. Did you mean {nearest}?")
        try:
            planets.append(_TABLE.read(given))
        except ValueError as error:
            fault = re.sub(r"^is wrong: ", ".", str(error), count=1)
            raise InputError(f"planets.{number}{'' if fault[0] == '.' else ' '}{fault}.") from None
    return tuple(planets)


def with_times(planet: Planet, settings: Settings) -> Planet:
    """The planet with its times in years. By default, one that migrates arrives as the run ends."""
    period = 2 * pi * sqrt(settings.grid.reference_radius**3 / (SOLAR_GM * (settings.star.mass or 1)))
    times = {name: value.in_years(period) for name, value in planet if isinstance(value, OrbitCount)}
    left = settings.time.end - times.get("start", planet.start)
    if planet.final_radius is not None and planet.migration_time is None and left > 0:
        times["migration_time"] = PLANET_KEYS["migration_time"].kind.read(f"{left!r} yr")
    return planet.model_copy(update=times)


def planet_conflicts(config: Settings) -> Iterator[str]:
    """A message for each thing that keeps the planets from opening their gaps."""
    if config.planets and not (config.turbulence.viscosity and config.turbulence.alpha):
        yield (
            "A planet's gap is a balance of its torque against viscosity, so in an inviscid disk it has no "
            "depth to reach. Set turbulence.alpha above 0 and turbulence.viscosity = true, or cut a gap by "
            "its shape with gas.gaps."
        )
    if config.planets and config.gas.frozen:
        yield (
            "A planet opens its gap by moving gas, which gas.frozen holds still. "
            "Set gas.frozen = false, or cut a gap by its shape with gas.gaps."
        )
    inner, outer = config.grid.inner, config.grid.outer
    for number, planet in enumerate(config.planets, start=1):
        if planet.mass > _HEAVIEST * config.star.mass:
            yield (
                f"planets.{number}.mass = {toml_value(planet.mass)} is over {_HEAVIEST:.0%} of the star's, "
                "and the gap of such a companion is far from round. Lower it."
            )
        for name in ("radius", "final_radius"):
            radius = getattr(planet, name)
            if radius and inner and outer and not inner < radius < outer:
                yield (
                    f"planets.{number}.{name} = {toml_value(radius)} lies beyond the grid, which runs from "
                    f"{inner:g} to {outer:g} au. Move grid.{'inner' if radius <= inner else 'outer'}."
                )
        if planet.final_radius is not None and planet.migration_time is None:
            yield (
                f"planets.{number} would reach its final_radius at time.end, which is not after its start. "
                "Give it a migration_time."
            )
        if planet.final_radius is None and planet.migration_time is not None:
            yield f"planets.{number} has a migration_time, but no final_radius. Give both, or neither."
