"""Reading a user's text file, in whatever encoding an editor or a spreadsheet left it."""

import codecs
import os
import unicodedata
from pathlib import Path

from mpisgi.config.limits import MAX_FILE_BYTES
from mpisgi.errors import InputError

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def locate(name: str | Path, *folders: Path) -> Path:
    """The first of `folders` that has the file, with accents composed either way; else the first guess."""
    # Path.expanduser raises for an unknown user, where a missing file is the better message.
    spelling = os.path.expanduser(name)  # noqa: PTH111
    spellings = [spelling, unicodedata.normalize("NFC", spelling), unicodedata.normalize("NFD", spelling)]
    candidates = [folder / spelling for folder in folders for spelling in spellings]
    return next((path for path in candidates if os.path.exists(path)), candidates[0])  # noqa: PTH110


def _read_bytes(path: Path, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a file that you can read.") from None


def is_hdf5(path: Path) -> bool:
    return _read_bytes(path, len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE


def read_text(path: Path) -> str:
    data = _read_bytes(path, MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB. Is it the right file?"
        )
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return text
