"""Writing so that a kill, a crash or a full disk leaves either the old file or the new one."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mpisgi.errors import MpisgiError

PARTIAL_PATTERN = ".*.mpisgi-partial*"  # MPI-IO puts its own lock files beside a file, under longer names
_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WriteError(MpisgiError):
    """A file of the run could not be written."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's and HDF5's failures into one message that names `path`."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else str(error)
        remedy = (
            "The disk is full or a quota is used up: make room" if number in _OUT_OF_SPACE else "Mend that"
        )
        raise WriteError(
            f"cannot write {path}: {cause}. {remedy}, then go on with --restart; "
            "the checkpoints and snapshots written so far are whole"
        ) from error


def partial_name(path: Path) -> Path:
    """Where `path` is built.

    The name is new each time, since Open MPI names a machine-wide semaphore after the file that it opens.
    """
    return path.with_name(f".{path.stem}.{secrets.token_hex(4)}.mpisgi-partial")


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk, and drop the file's cached copy."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        if hasattr(os, "posix_fadvise"):  # so that reading back tests the disk, not the memory
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # some file systems cannot
            raise
    finally:
        os.close(descriptor)


def discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def replace_text(path: Path, text: str) -> None:
    partial = partial_name(path)
    try:
        with writing(path):
            partial.write_text(text, encoding="utf-8")
            sync(partial)
            partial.replace(path)
    finally:
        discard(partial)
