"""The configurations that earlier releases stored, brought up to date.

A run stores every key that its release had. A migration adds the later keys, with the values that the release
used. A text shows its format by the keys that it has, so a config.toml needs no other file to be read.
"""

import re

from mpisgi.config.config import Config

# Until format 3, the defaults were those of this preset.
_UPGRADE_LINE = 'preset = "paper-fast"'


def stored_format(text: str) -> int:
    """The format version of the release that wrote this text."""

    def has(name: str) -> bool:
        return re.search(rf"(?m)^\s*{name}\s*=", text) is not None

    if has("diffuses") or not has("driven_exterior"):  # without the last, it is a user's own short file
        return 3
    return 2 if has("wide_cells") else 1


def _from_format_1(text: str) -> str:
    """Every cell pulled as two thin rings. The text's time.cfl or time.step keeps the explicit method."""
    return re.sub(r"(?m)^\[gravity\]", '[gravity]\nwide_cells = "rings"', text, count=1)


def _from_format_2(text: str) -> str:
    """The preset has the column's headwind, diffusion of the density, no taper and the Epstein constant."""
    return text if re.search(r"(?m)^\s*preset\s*=", text) else f"{_UPGRADE_LINE}\n{text}"


def migrated(text: str) -> str:
    """The stored text of any release, as one that gives the same physics today."""
    for migration in (_from_format_1, _from_format_2)[stored_format(text) - 1 :]:
        text = migration(text)
    return text


def restart_notes(text: str, config: Config) -> list[str]:
    """What changes for a stored run that goes on as `config`, since no key can turn it off."""
    if stored_format(text) >= 3:
        return []
    dust = config.dust
    has_size = config.has_dust and dust.stokes is None and config.drag.method != "none"
    changes = {
        "the implicit step is set by its error": config.time.method == "implicit",
        "cells are split and merged by another rule": config.grid.remesh,
        "the turbulent velocity dispersion is the exact one, 12% lower at St = 0.3": dust.velocity_dispersion
        == "turbulent",
        "grains larger than 9/4 of the gas's mean free path feel Stokes drag": has_size,
        "the dust's diffusion, dispersion and thickness follow its present Stokes number": has_size
        and config.turbulence.stirs_dust,
        "collisions follow the present headwind": dust.growth,
    }
    if applying := [change for change, applies in changes.items() if applies]:
        return [f"This run began with mpisgi 0.1. It keeps its keys, but from here on {'; '.join(applying)}."]
    return []


def upgrade_hint(text: str, config: Config) -> str:
    """A further line for the user whose `config` no longer gives the run that stored `text`, or nothing."""
    if stored_format(text) >= 3 or config.defaults == "paper":
        return ""
    return (
        "\nThe run began with mpisgi 0.1, whose defaults were the paper's and whose presets were others. A "
        f"file that counted on those defaults needs the line {_UPGRADE_LINE} at its top."
    )
