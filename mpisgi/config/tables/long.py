"""Tables that may have millions of rows. The one reader finds their titles, and NumPy reads their numbers."""

import io
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from astropy.utils.data import get_readable_fileobj

from mpisgi.config.files import decode_text, first_bytes
from mpisgi.config.limits import check_size
from mpisgi.config.tables.columns import Column, DataTable, Role, name_and_unit
from mpisgi.config.tables.formats import read_columns
from mpisgi.config.tables.text import read_lines
from mpisgi.errors import InputError, blamed_on

_SHORT, _HEAD = 2**19, 2**14  # bytes: of a table that is read cell by cell, and of a longer one's head
_NOT_PLAIN = rb"\0|^SIMPLE  =|VOTABLE|%ECSV"  # formats whose units lie outside the titles
_LEAST_ROW = 24  # bytes, by which a file's size bounds its rows before they are read


def read_long_columns(path: Path, roles: Collection[Role], *, whole: bool = True) -> DataTable:
    """As `read_columns`. Unless `whole`, a long table gives its titles and perhaps only some rows."""
    is_npz = first_bytes(path, 4) == b"PK\x03\x04"
    try:
        with blamed_on(path):
            if is_npz:
                return _arrays(path, whole)
            with get_readable_fileobj(path.absolute(), encoding="binary") as file:
                start = file.read(_SHORT)
                if len(start) == _SHORT and not re.search(_NOT_PLAIN, start[:_HEAD]):
                    file.seek(0)
                    return _long_text(file, start[:_HEAD], roles, path.stat().st_size * whole)
    except InputError:
        raise
    except Exception as error:  # the libraries raise errors of many types for a damaged file
        cure = "A long table must have plain numbers, and as many in every row."
        raise InputError(f"{path} cannot be read ({str(error).split(';')[0][:200]}). {cure}") from None
    table = read_columns(path, roles)
    return replace(table, meta=_settings(start[:_HEAD].decode(errors="replace")) | dict(table.meta))


def _arrays(path: Path, whole: bool) -> DataTable:
    """A complex array gives two columns."""
    arrays: dict[str, np.ndarray] = {}
    with np.load(path) as file:
        check_size(columns=len(file), visibilities=max(each.file_size for each in file.zip.infolist()) // 16)
        for name in file:
            with suppress(ValueError):  # pickled settings beside the arrays are never loaded
                values = file[name].ravel() if whole else np.zeros(2)
                parts = {"Re": values.real, "Im": values.imag} if np.iscomplexobj(values) else {name: values}
                arrays |= parts if values.size > 1 else {}
    return DataTable([Column(i, t, *name_and_unit(t), a) for i, (t, a) in enumerate(arrays.items(), 1)])


def _long_text(file: io.BufferedIOBase, head: bytes, roles: Collection[Role], size: int) -> DataTable:
    lines = decode_text(head, "it").split("\n")[:-1]
    table = read_lines(lines, roles)
    if not size or not table.lines:
        return table
    first = lines[table.lines[0] - 1]
    check_size(visibilities=size // max(len(first), _LEAST_ROW) // 2)
    separator = next((mark for mark in ";," if mark in first), None)
    with io.TextIOWrapper(file, "utf-8-sig", "replace") as text:  # type: ignore[type-var]
        rows = np.loadtxt(text, delimiter=separator, skiprows=table.lines[0] - 1, quotechar='"', ndmin=2)
    check_size(visibilities=len(rows))
    columns = [replace(column, cells=cells) for column, cells in zip(table.columns, rows.T, strict=True)]
    return replace(table, columns=columns, lines=None, meta=_settings("\n".join(lines)))


def _settings(head: str) -> dict[str, str]:
    """Comments such as `# wavelength[m] = 0.00133`."""
    return dict(re.findall(r"(?m)^\W*#\s*(\w[^=\n]{0,40}?)\s*=\s*([^\r\n,;]+)", head))
