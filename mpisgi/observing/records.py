"""Results as plain records for JSON, whose keys end in their units, and as tables of astropy quantities."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable, Table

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


def ecsv_text(table: QTable) -> str:
    """A table as the text of an ECSV file."""
    Table(table).write(text := io.StringIO(), format="ascii.ecsv")
    return text.getvalue()
