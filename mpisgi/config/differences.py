"""What separates the physics of two configurations."""

from itertools import zip_longest

from mpisgi.config.config import Config
from mpisgi.config.document import KEYS
from mpisgi.config.section import toml_value
from mpisgi.config.toml_text import format_value
from mpisgi.config.units import Measure

# A profile counts by its numbers, not by its file's name.
_NOT_PHYSICS = ("output.", "time.end", "time.stop_at_contrast", "gas.profile", "dust.profile")


def _shown(value: object) -> str:
    return "unset" if value is None else format_value(toml_value(value))


def _numbers(config: Config, fluid: str) -> tuple[object, ...] | None:
    table = getattr(config, fluid).table
    if table is None:
        return None
    sizes = config.starting_sizes if fluid == "dust" else None
    alpha = table.alpha if config.turbulence.alpha == "table" else None
    return table.radius, table.surface_density, table.temperature, sizes, sizes and table.size_shares, alpha


def _idle_keys(old: Config, new: Config) -> set[str]:
    """The keys whose difference says nothing, since a run does not use them or they follow another."""
    both = (old, new)
    counts = {
        "dust.cells": any(config.dust.cells != config.grid.cells for config in both),
        "grid.merge_below": any(config.grid.remesh for config in both),
        "time.cfl": all(config.time.method == "explicit" for config in both),
        "time.step_factor": all(config.time.method == "implicit" for config in both),
    }
    return {path for path, it_counts in counts.items() if not it_counts}


def physics_differences(old: Config, new: Config) -> list[str]:
    """A line for each key that would change the solution. Other spellings of one value do not."""
    lines, idle = [], _idle_keys(old, new)
    for path in KEYS:
        if path.startswith(_NOT_PHYSICS) or path in idle:
            continue
        before, after = old.value(path), new.value(path)
        if before != after or (before and isinstance(before, Measure) != isinstance(after, Measure)):
            lines.append(f"{path}: {_shown(before)} -> {_shown(after)}")
    for number, pair in enumerate(zip_longest(old.planets, new.planets), start=1):
        if None in pair:
            lines.append(f"planets.{number}: {_shown(pair[0])} -> {_shown(pair[1])}")
            continue
        for (name, before), (_, after) in zip(*pair, strict=True):
            if before != after:
                lines.append(f"planets.{number}.{name}: {_shown(before)} -> {_shown(after)}")
    for fluid in ("gas", "dust"):
        if _numbers(old, fluid) != _numbers(new, fluid):
            before, after = (_shown(getattr(config, fluid).profile) for config in (old, new))
            lines.append(f"{fluid}.profile: {before} -> {after}, with other numbers")
    return lines
