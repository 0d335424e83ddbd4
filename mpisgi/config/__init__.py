"""Configurations: the schema, its units, and the presets."""

from mpisgi.config.config import Config
from mpisgi.config.differences import physics_differences
from mpisgi.config.document import parse_overrides
from mpisgi.config.loading import PRESETS, load, loads, loads_stored

__all__ = [
    "PRESETS",
    "Config",
    "load",
    "loads",
    "loads_stored",
    "parse_overrides",
    "physics_differences",
]
