"""Loading a configuration whose profiles may be HDF5 files, which only this layer can open."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpisgi import config
from mpisgi.config.loading import Overrides
from mpisgi.config.source import StoredTable

if TYPE_CHECKING:
    from mpisgi.config.tables.columns import DataTable


def _read_dump(path: Path, fluid: str, keys: Mapping[str, str | int]) -> "DataTable":
    from mpisgi.storage.hdf5_columns import read_hdf5_columns

    return read_hdf5_columns(path, fluid, keys)


def load(
    source: str | Path | Mapping[str, Any] | config.Config | None = None,
    overrides: Overrides = None,
    stored_table: StoredTable | None = None,
) -> config.Config:
    """Load a preset or a file. `stored_table` gives the profiles of a run that is being restarted."""
    return config.load(source, overrides, read_dump=_read_dump, stored_table=stored_table)


def loads(text: str, overrides: Overrides = None) -> config.Config:
    """Load TOML text, whose paths count from the working directory."""
    return config.loads(text, overrides, read_dump=_read_dump)
