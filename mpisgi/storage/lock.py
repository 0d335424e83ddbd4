"""The lock that keeps a second job out of a live run's folder.

The system releases an `flock` when its holder dies, so a killed job blocks nobody. But some network file
systems have no locks, or only locks within one node. So the holder also rewrites the file every second, and
a newcomer who finds another machine's name there watches whether it still changes.

On an SMB mount a lock forbids reading the file through any other descriptor, so it is read through the one
that holds the lock.
"""

import errno
import fcntl
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from mpisgi.errors import InputError, MpisgiError, argument

_BEAT_SECONDS = 1.0
_WATCH_SECONDS = 10.0
_SIGNATURE_BYTES = 320
_GRACE_SECONDS = 3.0  # ranks outlive a killed launcher by a moment


class FolderInUseError(InputError):
    """Another job is running in the folder."""


class FolderLostError(MpisgiError):
    """The folder that a job began in is gone, and another job's may stand in its place."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)

    def __str__(self) -> str:
        return (
            f"{self.args[0]} was removed, moved or replaced while this job was running, so the job has "
            "stopped and writes nothing more there. If the folder was moved, go on in its new place"
        )


@dataclass(frozen=True)
class Lock:
    """A lock that this process has taken."""

    path: Path
    descriptor: int

    def is_lost(self) -> bool:
        """Whether the locked file is no longer the one at its path."""
        try:
            return not os.path.samestat(os.fstat(self.descriptor), self.path.stat())
        except OSError as error:  # a passing fault of the file system is no proof
            return error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ESTALE)


@contextmanager
def locked(path: Path, name: Path | None = None) -> Iterator[Lock]:
    """Hold the lock file `path`. Its folder is made if need be, and is not left behind empty.

    `name` is the folder that a message names, if not that one.
    """
    with ExitStack() as cleanup:
        try:
            if not path.parent.is_dir():
                path.parent.mkdir(parents=True, exist_ok=True)
                cleanup.callback(_remove_if_empty, path.parent)
            lock = _acquire(path)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(
                f"the folder {name or path.parent} cannot be written: {cause}. "
                f"Choose another with {argument('out')}"
            ) from error
        descriptor = lock.descriptor
        cleanup.callback(os.close, descriptor)
        cleanup.callback(_remove, lock)
        released = threading.Event()
        holder = f"process {os.getpid()} on {socket.gethostname()}"
        _sign(descriptor, holder, 0)
        heart = threading.Thread(target=_beat, args=(descriptor, holder, released), daemon=True)
        heart.start()
        cleanup.callback(heart.join)
        cleanup.callback(released.set)
        yield lock


def is_held(path: Path, patience: float = _WATCH_SECONDS) -> bool:
    """Whether a job is alive in the folder, as far as a glance can tell."""
    try:
        with path.open("rb") as file:
            granted = _try_lock(file.fileno(), fcntl.LOCK_SH)
            if granted is False or (granted and not _from_elsewhere(_holder(file.fileno()))):
                return not granted
            return time.time() - path.stat().st_mtime < patience
    except OSError:
        return False


def _acquire(path: Path) -> Lock:
    deadline = time.monotonic() + _GRACE_SECONDS
    while True:
        with ExitStack() as unless_kept:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            unless_kept.callback(os.close, descriptor)
            lock = Lock(path, descriptor)
            granted, holder = _try_lock(descriptor, fcntl.LOCK_EX), _holder(descriptor)
            # The last holder may have removed the file between our opening and locking it.
            if granted is not False and not lock.is_lost():
                in_doubt = bool(holder) and (granted is None or _from_elsewhere(holder))
                if in_doubt and _changes(lock, holder):
                    break
                unless_kept.pop_all()
                return lock
        if time.monotonic() > deadline:
            break
        time.sleep(0.1)
    who = holder.split(";")[0] or "it holds the lock"
    raise FolderInUseError(
        f"{path.parent} is in use by a job that is still running ({who}). "
        f"Wait for it, stop it by making the file {path.with_name('STOP')}, "
        f"or choose another {argument('out')}"
    )


def _try_lock(descriptor: int, kind: int) -> bool | None:
    """Whether the lock was granted; None on a file system that has none."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return None
    return True


def _holder(descriptor: int) -> str:
    try:
        return os.pread(descriptor, _SIGNATURE_BYTES, 0).decode(errors="replace").strip()
    except OSError:  # on SMB, while another job has the lock
        return ""


def _from_elsewhere(holder: str) -> bool:
    return f" on {socket.gethostname()};" not in holder


def _changes(lock: Lock, holder: str) -> bool:
    deadline = time.monotonic() + _WATCH_SECONDS
    while time.monotonic() < deadline:
        time.sleep(0.2)
        with suppress(OSError):  # NFS looks for other machines' writes only when a file is opened
            os.close(os.open(lock.path, os.O_RDONLY))
        if lock.is_lost() or _holder(lock.descriptor) != holder:
            return True
    return False


def _beat(descriptor: int, name: str, released: threading.Event) -> None:
    count = 0
    while not released.wait(_BEAT_SECONDS):
        count += 1
        _sign(descriptor, name, count)


def _sign(descriptor: int, name: str, count: int) -> None:
    with suppress(OSError):  # the run's own writes report a full disk
        os.pwrite(descriptor, f"{name}; beat {count}".ljust(_SIGNATURE_BYTES).encode(), 0)
        os.fsync(descriptor)  # other machines see only what has left this one's cache


def _remove(lock: Lock) -> None:
    if not lock.is_lost():
        with suppress(OSError):  # one that stays in a read-only folder blocks nobody
            lock.path.unlink()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
