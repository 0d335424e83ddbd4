"""Reading a user's file, within the limit of its size."""

import codecs
import io
import json
import os
from pathlib import Path

from mpisgi.config.limits import MAX_FILE_BYTES
from mpisgi.errors import InputError

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def locate(name: str | Path, *folders: Path) -> Path:
    """The file in the first of `folders` that has it; else in the first."""
    # Path.expanduser raises for an unknown user, where a missing file is the better message.
    candidates = [folder / os.path.expanduser(name) for folder in folders]  # noqa: PTH111
    return next(filter(os.path.exists, candidates), candidates[0])


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a file that you can read.") from None


def is_hdf5(path: Path) -> bool:
    """Whether the file starts as HDF5 does."""
    return first_bytes(path, len(HDF5_SIGNATURE)) == HDF5_SIGNATURE


def read_bytes(path: Path) -> bytes:
    """A whole file, of a size that a configuration or a table may have."""
    data = first_bytes(path, MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB. Is it the right file?"
        )
    return data


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("as-windows", _as_windows)


def decode_text(data: bytes, name: object) -> str:
    """The text in any encoding of Unicode, with plain line ends. A refusal calls the file `name`.

    A byte that is no Unicode is read as Windows-1252, in which Excel's plain CSV has its ² and µ.
    """
    text = io.TextIOWrapper(io.BytesIO(data), json.detect_encoding(data), errors="as-windows").read()
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as plain text or CSV, in UTF-8.")
    return text


def read_text(path: Path) -> str:
    """A whole text file."""
    return decode_text(read_bytes(path), path)
