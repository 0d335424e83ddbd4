"""Writing so that a kill, a crash or a full disk leaves either the old file or the new one."""

import errno
import filecmp
import itertools
import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mpisgi.errors import MpisgiError, argument

PARTIAL_PATTERN = ".*.mpisgi-partial*"  # MPI-IO puts its own lock files beside a file, under longer names
_REMEDIES: dict[int | None, str] = {
    **dict.fromkeys(
        (errno.ENOSPC, errno.EDQUOT, errno.EFBIG), "The disk is full or a quota is used up: make room"
    ),
    **dict.fromkeys((errno.EROFS, errno.EACCES, errno.EPERM), "Make the folder writable"),
}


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
        remedy = _REMEDIES.get(number, "Mend that")
        raise WriteError(
            f"cannot write {path}: {cause}. {remedy}, then try again. What was written before is whole, "
            f"and a run goes on from it with {argument('restart', True)}"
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
    """Remove a file, if it is there and can be removed."""
    with suppress(OSError):
        path.unlink()


def replace_text(path: Path, text: str) -> None:
    """Give a file new contents in one step."""
    partial = partial_name(path)
    try:
        with writing(path):
            partial.write_text(text, encoding="utf-8")
            sync(partial)
            partial.replace(path)
    finally:
        discard(partial)


def _other_names(path: Path, tag: str, suffix: str) -> Iterator[Path]:
    tags = itertools.chain([tag], (f"{tag}-{number}" for number in itertools.count(2)))
    return (path.with_name(f"{path.name.removesuffix(suffix)}.{each}{suffix}") for each in tags)


def free_name(path: Path, tag: str, suffix: str = "", reserved: Collection[str] = ()) -> Path:
    """The first that is not taken of NAME.TAG, NAME.TAG-2, ..., with the tag before any `suffix`."""
    names = _other_names(path, tag, suffix)
    return next(each for each in names if not os.path.lexists(each) and each.name not in reserved)


def keep_copy(path: Path) -> Path:
    """Copy NAME.EXT to NAME.original.EXT or the next free name, unless such a copy is there already."""
    partial = partial_name(path)
    try:
        with writing(path):
            for copy in itertools.takewhile(os.path.lexists, _other_names(path, "original", path.suffix)):
                if copy.is_file() and filecmp.cmp(path, copy, shallow=False):
                    return copy
            shutil.copyfile(path, partial)
            sync(partial)
            return partial.replace(free_name(path, "original", path.suffix))
    finally:
        discard(partial)
