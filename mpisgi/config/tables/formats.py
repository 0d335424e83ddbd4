"""From a file to its columns. The format is told by the contents, and never by the name."""

import io
import re
import warnings
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from astropy.io import ascii, fits, votable
from astropy.table import Column as NamedArray
from astropy.table import Table
from astropy.utils.data import get_readable_fileobj

from mpisgi.config.files import decode_text, read_bytes, read_text
from mpisgi.config.limits import MAX_FILE_BYTES, check_size
from mpisgi.config.tables.columns import Column, DataTable, Role, key_of, name_and_unit
from mpisgi.config.tables.text import latex_rows, read_lines
from mpisgi.errors import InputError, blamed_on


def read_columns(path: Path, roles: Collection[Role]) -> DataTable:
    """The columns of a file in any format but HDF5. The titles of `roles` tell a header from other text."""
    packed = io.BytesIO(read_bytes(path))
    with blamed_on(path), warnings.catch_warnings(action="ignore"):
        try:
            with get_readable_fileobj(packed, encoding="binary") as file:
                data = file.read(MAX_FILE_BYTES + 1)
            if len(data) > MAX_FILE_BYTES:
                raise InputError(f"it expands to more than the limit of {MAX_FILE_BYTES >> 20} MiB.")
            return _read(data, path, roles)
        except InputError:
            raise
        except Exception as error:  # the libraries raise errors of many types for a damaged file
            raise InputError(f"it cannot be read as a table ({str(error)[:200]}). Save it as CSV.") from None


def _read(data: bytes, path: Path, roles: Collection[Role]) -> DataTable:
    if data.startswith(b"\x93NUMPY"):
        return table_of([NamedArray(np.load(io.BytesIO(data)), "")])
    if data.startswith(b"PK\x03\x04"):
        file = np.load(io.BytesIO(data))
        check_size(columns=len(file), values=sum(part.file_size for part in file.zip.infolist()) // 128)
        # Pickled settings beside the arrays do no harm, and are never loaded.
        heads = {name: file.zip.open(name).read(128) for name in file.zip.namelist() if name.endswith(".npy")}
        names = [name.removesuffix(".npy") for name, head in heads.items() if b"'|O'" not in head]
        return table_of([NamedArray(np.atleast_1d(file[name]), name) for name in names])
    if data.startswith(b"SIMPLE  ="):
        parts = [hdu for hdu in fits.open(io.BytesIO(data)) if type(hdu) in (fits.BinTableHDU, fits.TableHDU)]
        check_size(columns=sum(part.header["TFIELDS"] for part in parts))
        return _joined(Table.read(part, unit_parse_strict="silent") for part in parts)
    text = decode_text(data, "it")
    if text.lstrip().startswith("<") and "VOTABLE" in text:
        # Astropy would fetch a stream that lies elsewhere, but reading a table must not reach the network.
        if re.search(r"STREAM[^<>]*href", text):
            raise InputError("it is a VOTable whose numbers lie in another file. Save it with them inside.")
        declared = map(int, re.findall(r"(?:nrows|arraysize)\s*=\s*.(\d{1,20})", text))
        check_size(rows=max([text.count("TR>") // 2, *declared]), columns=text.count("FIELD "))
        tables = votable.parse(io.BytesIO(data), verify="ignore").iter_tables()
        return _joined(table.to_table(use_names_over_ids=True) for table in tables)
    check_size(rows=text.count("\n") // 3)
    lines = text.split("\n")
    words = [len(re.findall(r"[^\s,;|&]{1,40}|[,;|&\t]{2}", line)) for line in lines]
    check_size(columns=max(words) // 4, values=sum(words))
    filled = [line for line in lines if line.strip()]
    if re.match(r"\s*#\s*%ECSV", text):
        check_size(columns=sum(len(line) for line in filled if line.startswith("#")) // 200)
        return _joined([ascii.read(filled, format="ecsv", guess=False)])
    if re.search(r"(?im)^Byte-by-byte Description", text):
        check_size(columns=len(re.findall(r"\d\s+[AIFE]\d", text)))
        while len(set(filled[-1].strip())) == 1 or filled[-1].startswith("(End)"):
            filled.pop()  # astropy looks for the rows after the last rule
        return _joined([ascii.read(filled, format="mrt", guess=False)])
    # IPAC's values must lie between the bars of its header, or astropy would cut digits off them.
    header, *rows = [line for line in filled if not line.startswith("\\")] or [""]
    bars = [bar.start() for bar in re.finditer(r"\|", header)] if header.startswith("|") else []
    if bars and not any(row[i : i + 1].strip(" |") for row in rows for i in bars) and "|" not in rows[-1]:
        return _joined([ascii.read(filled, format="ipac", guess=False)])
    readme, name = path.with_name("ReadMe"), path.name.removesuffix(".gz")
    if readme.is_file() and re.search(rf"(?i)Description of file:.*\b{re.escape(name)}", read_text(readme)):
        reader = ascii.get_reader(reader_cls=ascii.Cds, readme=str(readme))
        reader.data.table_name = name
        return _joined([reader.read(filled)])
    if re.search(r"(?m)^[^%#\n&]*&.*\\\\", text):
        return replace(read_lines(latex_rows(text), roles), lines=None)
    return read_lines(lines, roles)


def _joined(tables: Iterable[Table]) -> DataTable:
    """The columns of several tables are numbered through."""
    tables = list(tables)
    arrays = [each for table in tables for each in Table(table).itercols() if isinstance(each, NamedArray)]
    return replace(table_of(arrays), meta=tables[0].meta)


def table_of(arrays: list[NamedArray]) -> DataTable:
    """A column for each list of numbers, each field of a record array, and each line of a lone matrix."""
    arrays = [each for a in arrays for each in (Table(a.data).itercols() if a.dtype.names else [a])]
    if len(arrays) == 1 and arrays[0].ndim == 2:
        check_size(columns=min(arrays[0].shape))
        arrays = [NamedArray(line, "") for line in min(arrays[0].data.T, arrays[0].data, key=len)]
    columns: list[Column] = []
    for array in (a for a in arrays if a.size > 1 and a.size in a.shape and a.dtype.kind in "fiuSU"):
        check_size(rows=array.size, columns=len(columns) + 1)
        title, group = array.name or "", str(array.description)
        name, unit = name_and_unit(title.rpartition("/")[2] if group.startswith("/") else title)
        # A catalog's explanation, or an HDF5 group, can say whose a bare Sigma or T is, or that it is a log.
        words = "log|gas|dust|peb|brightness" if key_of(name) in ("sigma", "t") else "log"
        name = " ".join([*re.findall(rf"(?i)\b(?:{words})(?=\b|10|bles|arithm)", group)[:1], name])
        unit = unit if array.unit is None else str(array.unit)
        columns.append(Column(len(columns) + 1, title, name, unit, array.data.reshape(-1)))
    if not columns:
        raise InputError("it has no list of numbers. Save a table, with a column for each quantity, as CSV.")
    return DataTable(columns)
