"""Loading a configuration whose profiles may be HDF5 files, which only this layer can open."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpisgi.config import Config, loading
from mpisgi.config.loading import Overrides
from mpisgi.config.source import StoredTable
from mpisgi.errors import InputError

if TYPE_CHECKING:
    from mpisgi.config.tables.columns import DataTable

ConfigLike = str | Path | Mapping[str, Any] | Config | None


def _read_dump(path: Path, fluid: str, keys: Mapping[str, str | int]) -> "DataTable":
    from mpisgi.storage.hdf5_columns import read_hdf5_columns

    return read_hdf5_columns(path, fluid, keys)


def load(
    source: ConfigLike = None, overrides: Overrides = None, stored_table: StoredTable | None = None
) -> Config:
    """Load a preset or a file. `stored_table` gives the profiles of a run that is being restarted."""
    return loading.load(source, overrides, read_dump=_read_dump, stored_table=stored_table)


def loads(text: str, overrides: Overrides = None) -> Config:
    """Load TOML text, whose paths count from the working directory."""
    return loading.loads(text, overrides, read_dump=_read_dump)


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
