"""Reading one snapshot or checkpoint, without MPI."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Self

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5s, h5t

from mpisgi.errors import InputError
from mpisgi.model.fields import FIELDS, PLANETESIMALS, FluidName, dust_names
from mpisgi.storage.hdf5 import CONFIG_BYTES, FORMAT_VERSION, SOLVER_GROUP, FrameHeader, checksum
from mpisgi.storage.held_frame import Contents
from mpisgi.version import __version__

_ROOT_ATTRIBUTES = 9
_IN_EVERY_FLUID = ("r", "v_r", "l", "w", "g", "pressure_force", "id", "sigma", "sigma0", "mass")


class DamagedFileError(InputError):
    """A file that is cut short, altered, or not one of ours."""


class StoredFrame:
    """An open file: the `FrameSource` from which a solver goes on. Use it in a `with` block."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading():
            self._file = _open(path)
        try:
            with self._reading():
                self._root = h5g.open(self._file.id, b"/")
                self._check_format()
                self.time = _number(self._root, b"time")
                self.step = _integer(self._root, b"step")
                self.groups = tuple(name for name in _members(self._root) if name != SOLVER_GROUP)
                self.fluids = fluids_among(self.groups)
                if missing := [fluid for fluid in self.fluids if fluid not in self.groups]:
                    raise self._damage(f"it has no {missing[0]}")
        except InputError:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    @cached_property
    def header(self) -> FrameHeader:
        """All that the file holds beside its fields, checked against its checksum."""
        with self._reading():
            root, solver = self._root, h5g.open(self._root, SOLVER_GROUP.encode())
            names: list[bytes] = []
            h5a.iterate(solver, names.append)
            header = FrameHeader(
                time=self.time,
                step=self.step,
                config=self._file[CONFIG_BYTES][:].tobytes().decode(),
                scalars={name.decode(): _number(solver, name) for name in names},
                checkpoint=bool(_integer(root, b"is_checkpoint")),
                snapshots_before=_integer(root, b"snapshots_before"),
                finished=bool(_integer(root, b"finished")),
            )
            if header.checksum() != _integer(root, b"checksum"):
                raise self._damage("its attributes do not match their checksum")
        return header

    @property
    def scalars(self) -> Mapping[str, float]:
        """The solver's own numbers, by name."""
        return self.header.scalars

    @cached_property
    def node_counts(self) -> Mapping[FluidName, int]:
        """The number of nodes of each fluid."""
        with self._reading():
            return {fluid: len(self._file[fluid]["r"]) for fluid in self.fluids}

    def field_names(self, fluid: FluidName) -> list[str]:
        """The datasets of a group; none if there is no such group."""
        with self._reading():
            return list(self._file[fluid]) if fluid in self.groups else []

    def read(self, fluid: FluidName, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Entries `start` to `stop` of a dataset."""
        with self._reading():
            return self._file[f"{fluid}/{name}"][start:stop]

    def units(self, fluid: FluidName, name: str) -> str:
        """The unit of a dataset, as astropy spells it; empty for a plain number."""
        with self._reading():
            return str(self._file[f"{fluid}/{name}"].attrs["units"])

    def read_verified(self) -> Contents:
        """Every field of the file. Raises DamagedFileError unless each matches its checksum.

        HDF5's own checksums guard the rest that a measurement uses: the file's structure, and its time.
        """
        contents: Contents = {}
        with self._reading():
            for group in self._groups_with_fields():
                handle, contents[group] = h5g.open(self._root, group.encode()), {}
                for name in _members(handle):
                    dataset = h5d.open(handle, name.encode())
                    contents[group][name] = values = _entries(dataset, name)
                    self._compare(f"{group}/{name}", dataset, checksum(values))
        for fluid in self.fluids:
            if missing := [name for name in _IN_EVERY_FLUID if name not in contents[fluid]]:
                raise self._damage(f"it has no {fluid}/{missing[0]}")
        return contents

    def measure_checksums(self, part: int, parts: int) -> dict[str, int]:
        """The checksums of one of `parts` equal pieces of every field, as they are on the disk."""
        measured = {}
        with self._reading():
            for name, dataset in self._datasets():
                start, stop = len(dataset) * part // parts, len(dataset) * (part + 1) // parts
                measured[name] = checksum(dataset[start:stop], start)
        return measured

    def verify(self, measured: Mapping[str, int]) -> None:
        """Raise DamagedFileError unless the header is sound and the fields' checksums are `measured`."""
        _ = self.header
        with self._reading():
            for name, dataset in self._datasets():
                self._compare(name, dataset.id, measured[name])

    def has_additions(self) -> bool:
        """Whether the file has a group or an attribute that no checksum covers."""
        file, groups = self._file, self._groups_with_fields()
        with self._reading():
            return (
                (len(file.attrs), len(file[SOLVER_GROUP]), len(self.groups))
                != (_ROOT_ATTRIBUTES, 1, len(groups))
                or any(len(file[group].attrs) for group in groups)
                or any(h5a.get_num_attrs(dataset.id) != 2 for _, dataset in self._datasets())
            )

    def _compare(self, name: str, dataset: h5d.DatasetID, measured: int) -> None:
        if _integer(dataset, b"checksum") != measured:
            raise self._damage(f"{name} does not match its checksum")

    def _groups_with_fields(self) -> list[str]:
        return [group for group in (*self.fluids, PLANETESIMALS) if group in self.groups]

    def _datasets(self) -> Iterator[tuple[str, h5py.Dataset]]:
        for fluid in self._groups_with_fields():
            for name in self.field_names(fluid):
                yield f"{fluid}/{name}", self._file[f"{fluid}/{name}"]

    def _check_format(self) -> None:
        if not h5a.exists(self._root, b"format_version"):
            raise self._damage("it has no format_version")
        version = _integer(self._root, b"format_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format_version {version}, and mpisgi {__version__} reads only up to "
                f"format_version {FORMAT_VERSION}. Upgrade mpisgi"
            )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError as error:
            raise InputError(f"{self.path} does not exist. Check the path") from error
        except PermissionError as error:
            raise InputError(f"{self.path} may not be read. Check its permissions") from error
        except IsADirectoryError as error:
            raise InputError(f"{self.path} is a folder. Name a snapshot or checkpoint file") from error
        except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
            raise self._damage(" ".join(str(error).strip("'\"").split())) from error

    def _damage(self, evidence: str) -> DamagedFileError:
        return DamagedFileError(f"{self.path} is damaged, or is no mpisgi snapshot or checkpoint: {evidence}")


def is_as_written(path: Path) -> bool:
    """Whether this is a snapshot or checkpoint in which nobody has changed or added anything."""
    with suppress(InputError):
        if not path.is_symlink():
            with StoredFrame(path) as stored:
                stored.verify(stored.measure_checksums(0, 1))
                return not stored.has_additions()
    return False


def fluids_among(groups: Iterable[str]) -> tuple[FluidName, ...]:
    """The fluids of a file that has these groups: the gas, then the dust from the smallest grains up."""
    return ("gas", *dust_names(sum(name.partition("_")[0] == "dust" for name in groups)))


def _open(path: Path) -> h5py.File:
    # A file under its final name never changes, so it needs no lock, which some file systems refuse.
    # But HDF5 will not open it unlocked if this process already has it open in the usual way.
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:
        return h5py.File(path, "r")


# These use h5py's low-level calls. With its usual ones, a small snapshot takes over twice as long to read.


def _members(group: h5g.GroupID) -> list[str]:
    names: list[bytes] = []
    group.links.iterate(names.append)
    return [name.decode() for name in names]


def _entries(dataset: h5d.DatasetID, name: str) -> np.ndarray:
    values = np.empty(dataset.shape, FIELDS[name].dtype if name in FIELDS else dataset.dtype)
    dataset.read(h5s.ALL, h5s.ALL, values)
    return values


def _number(owner: h5g.GroupID, name: bytes) -> float:
    return float(_scalar(owner, name, np.zeros(8), h5t.NATIVE_DOUBLE))


def _integer(owner: h5g.GroupID | h5d.DatasetID, name: bytes) -> int:
    return int(_scalar(owner, name, np.zeros(8, np.uint64), h5t.NATIVE_UINT64))


def _scalar(owner: h5g.GroupID | h5d.DatasetID, name: bytes, room: np.ndarray, kind: h5t.TypeID) -> np.number:
    """`room` has eight entries, since HDF5 fills it unchecked and eight stored bytes may hold as many."""
    attribute = h5a.open(owner, name)
    if attribute.get_storage_size() > 8:
        raise ValueError(f"its attribute {name.decode()} is not one number")
    attribute.read(room, kind)
    return room[0]
