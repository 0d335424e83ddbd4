"""From whatever a Python caller gives as a configuration to a Config. Nothing here starts MPI."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mpisgi.config import Config
from mpisgi.errors import InputError
from mpisgi.storage.configuration import load

ConfigLike = str | Path | Mapping[str, Any] | Config | None


def configure(config: ConfigLike = None, set: Mapping[str, object] | None = None) -> Config:
    """Read and validate a configuration.

    Parameters
    ----------
    config : str, Path, dict or Config
        A preset's name, a TOML file, a dict with that file's sections, or another configuration.
    set : dict, optional
        Changes to it, each named "section.key". A value with a unit is a string or a Quantity.

    Examples
    --------
    >>> config = mpisgi.configure("young-disk", set={"grid.cells": 256})
    >>> config["grid"]["cells"]
    256
    """
    if not isinstance(set, Mapping | None):
        raise InputError('set must be a dict, such as {"grid.cells": 256}')
    if not isinstance(config, str | Path | Mapping | Config | None):
        raise InputError(f"config must be a preset's name, a path, a dict or a Config, not {config!r}")
    return load(config, set)


def input_files(source: ConfigLike, config: Config) -> list[Path]:
    """The files that a configuration may have been read from, which no result may replace."""
    profiles = [Path(name) for name in (config.gas.profile, config.dust.profile) if name]
    own = [Path(source)] if isinstance(source, str | Path) else []
    return [*own, *profiles, *(config.origin.folder / each for each in profiles)]
