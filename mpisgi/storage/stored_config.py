"""The configuration inside a snapshot or checkpoint.

A profile of many rows would outweigh the fields of every snapshot. So a snapshot has a digest in the place of
each long column, and the numbers stay in the run's config.toml and in its checkpoints.
"""

import functools
import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from mpisgi.errors import InputError
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.hdf5 import FrameHeader
from mpisgi.storage.stored_frame import StoredFrame

if TYPE_CHECKING:
    from mpisgi.config import Config

_LONG_COLUMN = re.compile(r"^(\w+) = (\[.{4000,}\])\r?$", re.MULTILINE)  # about 200 rows or more
_DIGEST_LINE = re.compile(r"^# (\w+) is in the run's config\.toml, with the SHA-256 (\w{64})$", re.MULTILINE)
_TABLE_TITLE = re.compile(r"^\[\w+\.table\]$", re.MULTILINE)


def abridged(text: str) -> str:
    """A configuration's text, with a comment in the place of each long column of a profile."""
    first_table = _TABLE_TITLE.search(text)  # the tables follow all the keys
    if first_table is None:
        return text
    keys, tables = text[: first_table.start()], text[first_table.start() :]
    return keys + _LONG_COLUMN.sub(
        lambda line: f"# {line[1]} is in the run's config.toml, with the SHA-256 {_digest(line[2])}", tables
    )


def config_of(path: Path, header: FrameHeader, other_texts: Iterable[str] = ()) -> "Config":
    """The configuration of the file `path`, which has this `header`.

    Long columns come from the run that the file lies in, or from the configurations `other_texts`.
    """
    try:
        return _config_in(path.resolve().parent.parent, header.config, tuple(other_texts))
    except _MissingColumn:
        raise InputError(
            f"{path} lacks the long profile table of its run, which is stored in that run's config.toml and "
            "checkpoints. Use the snapshot in its run's folder, or use a checkpoint, which is complete"
        ) from None


class _MissingColumn(Exception):
    """No text at hand has the column that a digest stands for."""


@functools.lru_cache(maxsize=8)  # the snapshots of a run have one text, and a long table is slow to parse
def _config_in(run: Path, text: str, other_texts: tuple[str, ...]) -> "Config":
    from mpisgi.config import loads_stored

    wanted = {digest for _, digest in _DIGEST_LINE.findall(text)}
    columns: dict[str, str] = {}
    sources = chain(other_texts, _whole_texts(RunFolder(run)))
    while not wanted <= columns.keys():
        if (source := next(sources, None)) is None:
            raise _MissingColumn
        columns |= {_digest(column): column for _, column in _LONG_COLUMN.findall(source)}
    return loads_stored(_DIGEST_LINE.sub(lambda line: f"{line[1]} = {columns[line[2]]}", text))


def _whole_texts(folder: RunFolder) -> Iterator[str]:
    with suppress(OSError):
        yield folder.config.read_text(encoding="utf-8", errors="replace")
    with suppress(OSError):
        for path in folder.checkpoints().values():
            with suppress(InputError), StoredFrame(path) as stored:
                yield stored.header.config


def _digest(column: str) -> str:
    return hashlib.sha256(column.encode()).hexdigest()
