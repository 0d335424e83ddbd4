"""Results as plain records for JSON, whose keys end in their units, and as tables of astropy quantities."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable, Table

from mpisgi.analysis.files import writing

Record = dict[str, Any]

INTENSITY = u.Jy / u.arcsec**2
_UNIT_OF_ENDING = {
    "_au": u.au,
    "_earth": u.M_earth,
    "_g_per_cm": u.g / u.cm,
    "_yr": u.yr,
    "_jy_per_arcsec2": INTENSITY,
}


def as_table(records: Sequence[Record], keys: Iterable[str]) -> QTable:
    """A key such as `radius_au` becomes the column `radius`, in au. None becomes NaN."""
    table = QTable()
    for key in keys:
        values = np.array([np.nan if record[key] is None else record[key] for record in records])
        ending = next((ending for ending in _UNIT_OF_ENDING if key.endswith(ending)), "")
        table[key.removesuffix(ending)] = values * _UNIT_OF_ENDING[ending] if ending else values
    return table


def write_results(folder: Path, tables: Mapping[str, QTable], summary: Record) -> list[Path]:
    """Write NAME.ecsv for each table, and summary.json."""
    paths = [*(folder / f"{name}.ecsv" for name in tables), folder / "summary.json"]
    for path, table in zip(paths, tables.values(), strict=False):
        with writing(path):
            Table(table).write(path, format="ascii.ecsv", overwrite=True)
    with writing(paths[-1]):
        paths[-1].write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    return paths
