"""Saving and verifying a frame on all ranks together."""

import os
from collections import deque
from math import prod
from pathlib import Path

from mpisgi.errors import InputError
from mpisgi.model.fields import Frame
from mpisgi.parallel.world import Comm, on_root, together
from mpisgi.storage import hdf5, writer
from mpisgi.storage.durable import WriteError, discard, partial_name, sync, writing
from mpisgi.storage.hdf5 import FrameHeader, add_checksums, checksum
from mpisgi.storage.stored_frame import DamagedFileError, StoredFrame, is_as_written

# Opening a file on every rank takes longer than sending a snapshot of this size to rank 0.
_MOST_VALUES_TO_GATHER = 2**18


def save_frame(path: Path, frame: Frame, header: FrameHeader, files: writer.FrameWriter, comm: Comm) -> None:
    """Write a file, which appears under its name only when it is whole and, for a checkpoint, read back."""
    parts = writer.parts_of(frame)
    checksums = add_checksums(
        comm.allgather({part.name: checksum(part.values, part.start) for part in parts})
    )
    partial = on_root(comm, lambda: partial_name(path))
    is_large = sum(prod(part.shape) for part in parts) > _MOST_VALUES_TO_GATHER
    collective = hdf5.PARALLEL and comm.size > 1 and (header.checkpoint or is_large)
    try:
        contents = iter(()) if collective else writer.gathered(parts, comm)
        with together(comm), writing(path):
            try:
                if comm.rank == 0:
                    files.create(partial, header, parts, checksums, contents)
            finally:
                deque(contents, maxlen=0)  # whatever befell rank 0, the others are sending
        if collective:
            _fill(path, partial, parts, comm)
        with together(comm), writing(path):
            if comm.rank == 0:
                sync(partial)
        if header.checkpoint:
            _read_back(path, partial, comm)
        with together(comm), writing(path):
            if comm.rank == 0:
                partial.replace(path)
    finally:
        if comm.rank == 0:
            discard(partial)


def verify_frame(path: Path, comm: Comm) -> FrameHeader:
    """Check a file against its checksums, each rank reading a part. Raises DamagedFileError if it fails."""
    with together(comm), StoredFrame(path) as stored:
        measured = stored.measure_checksums(comm.rank, comm.size)
    parts = comm.allgather(measured)

    def judge() -> FrameHeader:
        with StoredFrame(path) as stored:
            stored.verify(add_checksums(parts))
            return stored.header

    return on_root(comm, judge)


def make_way_for(path: Path) -> None:
    """Make the file's folder. Refuse a path that has anything but a checkpoint just as it was written."""
    if os.path.lexists(path) and not _is_unchanged_checkpoint(path):
        raise InputError(f"{path} is there already, and is no unchanged checkpoint. Choose another path")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)


def _is_unchanged_checkpoint(path: Path) -> bool:
    if not is_as_written(path):
        return False
    with StoredFrame(path) as stored:
        return stored.header.checkpoint


def _fill(path: Path, partial: Path, parts: list[writer.Part], comm: Comm) -> None:
    with together(comm):
        if not os.path.lexists(partial):
            raise WriteError(
                f"rank {comm.rank} cannot see {path.parent}. Use a file system that all nodes share"
            )
    with together(comm), writing(path):
        writer.fill_collectively(partial, parts, comm)


def _read_back(path: Path, partial: Path, comm: Comm) -> None:
    try:
        verify_frame(partial, comm)
    except DamagedFileError as error:
        raise WriteError(
            f"{path} did not read back as it was written, so the older checkpoints are kept. "
            f"Check the disk and its free space, then try again ({error})"
        ) from error
