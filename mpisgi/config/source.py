"""Where a configuration came from, and how the profiles that it names are found from there."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mpisgi.config import schema
from mpisgi.config.files import is_hdf5, locate
from mpisgi.config.profile_table import ProfileTable
from mpisgi.errors import blamed_on

if TYPE_CHECKING:
    from mpisgi.config.tables.columns import DataTable

# From a path, a fluid and its profile_columns, the columns of an HDF5 file.
DumpReader = Callable[[Path, str, Mapping[str, str | int]], "DataTable"]
# From a configuration's name and a fluid, the table that the run being restarted has kept.
StoredTable = Callable[[str, str], ProfileTable | None]


@dataclass(frozen=True)
class ConfigSource:
    """Where a configuration came from. HDF5 belongs to a higher layer, which supplies `read_dump`."""

    name: str
    folder: Path
    read_dump: DumpReader | None = None
    stored_table: StoredTable | None = None


def profile_table(
    fluid: str,
    section: schema.Gas | schema.Dust,
    folders: list[Path],
    origin: ConfigSource,
    grid: schema.Grid,
) -> ProfileTable | None:
    """The table that the section already holds, or else the one in the file that it names."""
    if section.profile is None:
        return None
    if section.table is not None and section.table.source == section.profile:
        return section.table
    path = locate(section.profile, *folders)
    if origin.stored_table and not os.path.exists(path):  # noqa: PTH110
        stored = origin.stored_table(origin.name, fluid)
        if stored is not None and stored.source == section.profile:
            return stored
    from mpisgi.config.tables.profile import read_table

    keys = section.profile_columns or {}
    edges = (grid.inner or 0, grid.outer or math.inf)
    with blamed_on(f"{fluid}.profile"):
        dump = origin.read_dump(path, fluid, keys) if origin.read_dump and is_hdf5(path) else None
        if dump and not (isinstance(section, schema.Dust) and section.coagulates):
            dump = replace(dump, distribution=None)  # every snapshot would carry it
        table = read_table(path, fluid, section.profile_units, keys, edges, dump)
    return table.model_copy(update={"source": section.profile})
