"""Writing a frame to an HDF5 file, collectively or through rank 0, in the same layout.

Rank 0 alone makes the file and takes its disk space first. So a full disk is one plain error on one rank,
and never a failure inside a collective call, from which MPI-IO and HDF5 do not come back in step.
"""

import functools
import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from mpisgi.model.fields import Frame
from mpisgi.storage.hdf5 import CONFIG_BYTES, FORMAT_VERSION, SOLVER_GROUP, FrameHeader
from mpisgi.storage.stored_config import abridged
from mpisgi.version import __version__

_LIBRARY_FORMAT = ("v108", "v108")  # the oldest in which HDF5 keeps checksums of its own structure
# Room for HDF5's own structures, each several times what it takes.
_BYTES_PER_FILE, _BYTES_PER_FIELD, _BYTES_PER_SCALAR = 16384, 2048, 512
_LARGEST_IN_MEMORY = 16 * 2**20
_LARGE_PIECE_BYTES = 2**17
_TEXT = h5py.string_dtype()
_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)


@dataclass(frozen=True)
class Part:
    """One rank's entries of one dataset."""

    name: str
    units: str
    length: int
    start: int
    values: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the whole dataset."""
        return self.length, *self.values.shape[1:]


def parts_of(frame: Frame) -> list[Part]:
    """This rank's part of every dataset, in the same order on all ranks."""
    return [
        Part(
            f"{fluid}/{name}",
            share.fields[name].units,
            share.total_nodes - share.fields[name].on_cells,
            share.start,
            np.ascontiguousarray(values, dtype=share.fields[name].dtype),
        )
        for fluid, share in sorted(frame.fluids.items())
        for name, values in sorted(share.values.items())
    ]


class FrameWriter:
    """Makes the files of one job, on rank 0. Use it in a `with` block.

    Building HDF5's structure costs several times as much as filling a small file. So a small file is built
    in memory, and kept there to be filled again for as long as the frames have the same shape.
    """

    def __init__(self) -> None:
        self._image = io.BytesIO()
        self._template: _Structure | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._drop_template()

    def create(
        self,
        path: Path,
        header: FrameHeader,
        parts: list[Part],
        checksums: dict[str, int],
        contents: Iterable[np.ndarray] = (),
    ) -> None:
        """Make the file with room for every dataset, and fill them from `contents` if given."""
        size = _BYTES_PER_FILE + 2 * len(header.config) + _BYTES_PER_SCALAR * len(header.scalars)
        size += sum(8 * prod(part.shape) + _BYTES_PER_FIELD for part in parts)
        if size > _LARGEST_IN_MEMORY:
            _reserve(path, size)
            with h5py.File(path, "r+", libver=_LIBRARY_FORMAT, locking=False) as file:
                _Structure(file, header, parts).fill(header, checksums, contents)
            return
        if self._template is None or self._template.shape != _shape_of(header, parts):
            self._drop_template()
            self._image = io.BytesIO()
            self._template = _Structure(h5py.File(self._image, "w", libver=_LIBRARY_FORMAT), header, parts)
        self._template.fill(header, checksums, contents)
        self._template.file.flush()
        with path.open("xb") as file:
            file.write(self._image.getvalue())

    def _drop_template(self) -> None:
        if self._template is not None:
            self._template.file.close()
            self._template = None


def gathered(parts: list[Part], comm: Any) -> Iterator[np.ndarray]:
    """Each whole dataset in turn on rank 0, which so holds one at a time. Every rank must exhaust it."""
    for part in parts:
        pieces = [part.values] if comm.size == 1 else comm.gather(part.values)
        yield np.concatenate(pieces) if pieces else part.values


def fill_collectively(path: Path, parts: list[Part], comm: Any) -> None:
    """Write every rank's parts into the file that `create` made, through MPI-IO."""
    # A collective transfer passes the data through a few ranks, which pays only for small pieces.
    is_small = 8 * parts[0].length < _LARGE_PIECE_BYTES * comm.size
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE if is_small else h5py.h5fd.MPIO_INDEPENDENT)
    with h5py.File(path, "r+", driver="mpio", comm=comm, libver=_LIBRARY_FORMAT) as file:
        root = file.id
        for part in parts:
            dataset = h5py.h5d.open(root, part.name.encode())
            in_file, in_memory = dataset.get_space(), h5py.h5s.create_simple(part.values.shape)
            in_file.select_hyperslab((part.start, 0)[: part.values.ndim], part.values.shape)
            dataset.write(in_memory, in_file, part.values, dxpl=transfer)
        file.flush()


class _Structure:
    """The groups, attributes and datasets of an open file.

    It uses h5py's low-level calls, since the usual ones take three times as long.
    """

    def __init__(self, file: h5py.File, header: FrameHeader, parts: list[Part]) -> None:
        self.file, self.shape = file, _shape_of(header, parts)
        root = h5py.h5g.open(file.id, b"/")
        solver = h5py.h5g.create(root, SOLVER_GROUP.encode())
        _add_text(root, "code_version", __version__)
        _add_text(root, "config", abridged(header.config))
        # The copy that we read. HDF5 does not check text attributes, and crashes on a damaged one.
        text = np.frombuffer(header.config.encode(), dtype=np.uint8)
        _write_dataset(_new_dataset(root, CONFIG_BYTES, text.dtype, text.shape), text)
        self._numbers = {
            name: _new_attribute(root, name, np.dtype(type(value)))
            for name, value in _numbers(header).items()
        }
        self._scalars = {name: _new_attribute(solver, name, np.dtype(float)) for name in header.scalars}
        for fluid in sorted({part.name.partition("/")[0] for part in parts}):
            h5py.h5g.create(root, fluid.encode())
        self._datasets, self._checksums = [], {}
        for part in parts:
            dataset = _new_dataset(root, part.name, part.values.dtype, part.shape)
            _add_text(dataset, "units", part.units)
            self._datasets.append(dataset)
            self._checksums[part.name] = _new_attribute(dataset, "checksum", np.dtype(np.uint64))

    def fill(self, header: FrameHeader, checksums: dict[str, int], contents: Iterable[np.ndarray]) -> None:
        """Write all that differs between frames of one shape."""
        for name, value in _numbers(header).items():
            _write_attribute(self._numbers[name], np.array(value))
        for name, value in header.scalars.items():
            _write_attribute(self._scalars[name], np.array(value, dtype=float))
        for name, value in checksums.items():
            _write_attribute(self._checksums[name], np.array(value, dtype=np.uint64))
        for dataset, values in zip(self._datasets, contents, strict=False):
            _write_dataset(dataset, values)


def _shape_of(header: FrameHeader, parts: list[Part]) -> tuple[object, ...]:
    fields = [(part.name, part.units, part.shape, part.values.dtype) for part in parts]
    return header.config, list(header.scalars), fields


def _numbers(header: FrameHeader) -> dict[str, float]:
    return {
        "format_version": FORMAT_VERSION,
        "is_checkpoint": int(header.checkpoint),
        "time": float(header.time),
        "step": int(header.step),
        "snapshots_before": int(header.snapshots_before),
        "finished": int(header.finished),
        "checksum": header.checksum(),
    }


def _new_dataset(
    root: h5py.h5g.GroupID, name: str, dtype: np.dtype, shape: tuple[int, ...]
) -> h5py.h5d.DatasetID:
    return h5py.h5d.create(root, name.encode(), _types(dtype)[0], _space(shape), _dataset_options())


def _write_dataset(dataset: h5py.h5d.DatasetID, values: np.ndarray) -> None:
    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, values, _types(values.dtype)[1])


def _new_attribute(owner: Any, name: str, dtype: np.dtype) -> h5py.h5a.AttrID:
    return h5py.h5a.create(owner, name.encode(), _types(dtype)[0], _SCALAR)


def _write_attribute(attribute: h5py.h5a.AttrID, value: np.ndarray) -> None:
    attribute.write(value, _types(value.dtype)[1])


def _add_text(owner: Any, name: str, text: str) -> None:
    _write_attribute(_new_attribute(owner, name, _TEXT), np.array(text, dtype=_TEXT))


@functools.cache
def _types(dtype: np.dtype) -> tuple[h5py.h5t.TypeID, h5py.h5t.TypeID]:
    """HDF5's types for an array's entries: in the file, and in memory. They differ for text."""
    return h5py.h5t.py_create(dtype, logical=True), h5py.h5t.py_create(dtype)


@functools.lru_cache(maxsize=8)
def _space(shape: tuple[int, ...]) -> h5py.h5s.SpaceID:
    return h5py.h5s.create_simple(shape)


@functools.cache
def _dataset_options() -> h5py.h5p.PropDCID:
    options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    options.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    options.set_obj_track_times(False)
    return options


def _reserve(path: Path, size: int) -> None:
    """Make an empty HDF5 file that takes `size` bytes of the disk. HDF5 gives back what it does not use."""
    image = io.BytesIO()
    h5py.File(image, "w", libver=_LIBRARY_FORMAT).close()
    with path.open("xb") as file:
        file.write(image.getvalue())
        file.flush()
        try:
            os.posix_fallocate(file.fileno(), 0, size)
        except (AttributeError, OSError):  # if the disk is full, writing says so too
            file.writelines(bytes(min(2**20, size - start)) for start in range(0, size, 2**20))
