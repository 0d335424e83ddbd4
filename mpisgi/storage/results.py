"""The one way in which commands write their results: tables, pictures, images and summaries.

A hidden record in the folder holds the checksum of each result and the command that wrote it. Only a file
that still matches the record is ever replaced or removed. Where anything else has a result's name:

    an input, or a folder       stays, and the result becomes NAME.COMMAND.EXT
    another command's result    is renamed to NAME.ITS-COMMAND.EXT
    any other file or link      is renamed to NAME.original.EXT

All the results are on the disk before the first is renamed into place, and a failure undoes the renames.
"""

import csv
import errno
import fcntl
import hashlib
import io
import os
import secrets
import socket
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from mpisgi.errors import InputError
from mpisgi.storage.durable import WriteError, discard, free_name, sync

RECORD = ".mpisgi-results.json"
# These mean that the folder was badly chosen. Any other error is a failure of the disk.
_BAD_FOLDER = (errno.EEXIST, errno.ENOTDIR, errno.ENOENT, errno.ELOOP, errno.ENAMETOOLONG)
_FORBIDDEN = (errno.EACCES, errno.EPERM, errno.EROFS)


class _Entry(NamedTuple):
    command: str
    result: str  # the name that the command asked for, which the file may not have
    sha256: str


_RECORD_FORMAT = TypeAdapter(dict[str, _Entry])


def write_results(
    folder: str | Path,
    command: str,
    files: Mapping[str, str | bytes],
    *,
    inputs: Iterable[str | Path] = (),
    stale: Collection[str] = (),
) -> dict[str, Path]:
    """Write all of a command's results or none, and lose nothing that is in the folder.

    Parameters
    ----------
    folder
        Where to write. It is made if need be.
    command
        One word for whose results they are, such as "observe". A command replaces only its own.
    files
        The contents by plain file name. Text is written as UTF-8.
    inputs
        The files that the command has read. They stay where and as they are.
    stale
        Names or patterns, such as "dust_*.csv", of results that would mislead if they were left from an
        earlier time. The command's own are removed, unless they are in `files`.

    Returns
    -------
    dict
        Where each of `files` now is. A line on stderr tells of each file that was in the way.

    Raises
    ------
    InputError
        If the folder cannot be made, or may not be written.
    WriteError
        If the disk is full, or fails.
    """
    folder = Path(folder).expanduser()
    contents = {
        name: data.encode(errors="backslashreplace") if isinstance(data, str) else data
        for name, data in files.items()
    }
    if not contents and not os.path.lexists(folder):
        return {}
    try:
        with _made(folder), _locked(folder), ExitStack() as undo:
            change = _Change(folder, command, inputs, undo)
            paths = change.apply(contents, stale)
            undo.pop_all()
            change.finish()
    except OSError as error:
        raise _failure(folder, error) from error
    return paths


def csv_text(rows: Sequence[Mapping[str, object]]) -> str:
    """A table whose header is the first row's keys. None becomes an empty field."""
    text = io.StringIO()
    writer = csv.DictWriter(text, fieldnames=list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


class _Change:
    """One command's change to a folder. Each step puts its reverse on `undo`."""

    def __init__(self, folder: Path, command: str, inputs: Iterable[str | Path], undo: ExitStack) -> None:
        self._folder, self._command, self._undo = folder, command, undo
        self._inputs = [Path(each).expanduser() for each in inputs]
        self._record: dict[str, _Entry] = {}
        self._reserved: set[str] = set()
        self._replaced: list[Path] = []
        self._notes: list[str] = []

    def apply(self, contents: Mapping[str, bytes], stale: Collection[str]) -> dict[str, Path]:
        drafts = {name: self._draft(data) for name, data in contents.items()}
        self._reserved.update(contents)
        self._read_record()
        self._retire_own(contents, stale)
        paths = {name: self._place(name, drafts[name], data) for name, data in contents.items()}
        self._note_leftovers(stale)
        if self._record:
            self._rename(self._draft(_RECORD_FORMAT.dump_json(self._record)), self._folder / RECORD)
        return paths

    def finish(self) -> None:
        """Past this point there is no way back."""
        for path in self._replaced:
            discard(path)
        for note in self._notes:
            print(f"mpisgi: {note}", file=sys.stderr)

    def _read_record(self) -> None:
        path = self._folder / RECORD
        if not os.path.lexists(path):
            return
        try:
            record = _RECORD_FORMAT.validate_json(path.read_bytes() if path.is_file() else b"")
        except ValueError:
            self._notes.append(f"{path} is no record of results, and is kept as {self._set_aside(path)}")
            return
        self._record = {
            each.name: record[each.name] for each in self._folder.iterdir() if each.name in record
        }
        self._retire(path)

    def _retire_own(self, remade: Collection[str], stale: Collection[str]) -> None:
        for name, entry in list(self._record.items()):
            path = self._folder / name
            outdated = entry.command == self._command and (
                entry.result in remade or _matches(entry.result, stale)
            )
            if outdated and not self._must_stay(path):
                del self._record[name]
                if _checksum(path) == entry.sha256:
                    self._retire(path)

    def _place(self, name: str, draft: Path, data: bytes) -> Path:
        path = self._folder / name
        if self._must_stay(path):
            reason = "an input" if path.is_file() else "not a file"
            path = free_name(path, self._command, path.suffix, self._reserved)
            self._notes.append(f"{self._folder / name} is {reason}, and is kept. The result is {path}")
        checksum = hashlib.sha256(data).hexdigest()
        if os.path.lexists(path):
            self._make_way(path, checksum)
        self._rename(draft, path)
        self._record[path.name] = _Entry(self._command, name, checksum)
        return path

    def _make_way(self, path: Path, new_checksum: str) -> None:
        entry, checksum = self._record.get(path.name), _checksum(path)
        if entry is not None and entry.sha256 == checksum:
            kept = self._set_aside(path, entry.command)
            self._record[kept.name] = entry
            self._notes.append(f"{path} held a result of {entry.command}, which is kept as {kept}")
        elif checksum == new_checksum:
            self._retire(path)
        else:
            self._notes.append(
                f"{path} is a new result. The file that was there is kept as {self._set_aside(path)}"
            )

    def _note_leftovers(self, stale: Collection[str]) -> None:
        for path in sorted(self._folder.iterdir()):
            known = path.name in self._record or path.name.startswith(".") or ".original" in path.name
            if _matches(path.name, stale) and not known and not self._must_stay(path):
                self._notes.append(f"{path} is not one of these results, and is kept as it is")

    def _must_stay(self, path: Path) -> bool:
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a link into a forbidden folder)
            return False
        return not path.is_file() or any(each.exists() and path.samefile(each) for each in self._inputs)

    def _set_aside(self, path: Path, tag: str = "original") -> Path:
        kept = free_name(path, tag, path.suffix, self._reserved)
        self._rename(path, kept)
        return kept

    def _retire(self, path: Path) -> None:
        self._replaced.append(self._folder / _scratch_name(secrets.token_hex(6)))
        self._rename(path, self._replaced[-1])

    def _draft(self, data: bytes) -> Path:
        path = self._folder / _scratch_name(secrets.token_hex(6))
        self._undo.callback(discard, path)
        path.write_bytes(data)
        sync(path)  # a network file system may report a full disk only now
        return path

    def _rename(self, old: Path, new: Path) -> None:
        old.rename(new)
        self._undo.callback(_rename_back, new, old)


def _rename_back(new: Path, old: Path) -> None:
    if not os.path.lexists(old):  # or else an earlier step of the undoing has failed
        new.rename(old)


def _scratch_name(token: str) -> str:
    return f".{socket.gethostname()}.{token}.mpisgi-scratch"


def _matches(name: str, patterns: Collection[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def _checksum(path: Path) -> str | None:
    """None for a link, which mpisgi never makes, and for what cannot be read."""
    if not path.is_symlink():
        with suppress(OSError), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    """Make the folder. If the block fails, remove what was made."""
    missing = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException:
        for each in missing:
            with suppress(OSError):
                each.rmdir()
        raise


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Wait for any other command that is writing in the folder, and clear away what a killed one left.

    Some network file systems have no locks, or only within a machine, so other machines' drafts are left.
    """
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            for litter in folder.glob(_scratch_name("*")):
                discard(litter)
        yield
    finally:
        os.close(descriptor)


def _failure(folder: Path, error: OSError) -> InputError | WriteError:
    cause = "it is not a folder" if error.errno == errno.EEXIST else error.strerror or str(error)
    message = f"Cannot write the results in {folder}: {cause}. Nothing there has changed."
    if error.errno in (*_BAD_FOLDER, *_FORBIDDEN):
        return InputError(f"{message} Choose another folder.")
    return WriteError(f"{message} Make room, or choose another folder.")
