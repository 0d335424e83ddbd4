"""A run as its user reads it. Nothing here starts MPI, and no file stays open between calls."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, overload

import numpy as np

from mpisgi.errors import InputError
from mpisgi.model.fields import FIELDS, FluidName
from mpisgi.storage.folder import RunFolder, Status
from mpisgi.storage.history import read_history
from mpisgi.storage.lock import is_held
from mpisgi.storage.stored_frame import DamagedFileError, StoredFrame

if TYPE_CHECKING:
    from astropy.table import Table
    from astropy.units import Quantity

    from mpisgi.config import Config


class Fluid:
    """The gas or the dust of one snapshot. Each field is an attribute, read from the file when asked for."""

    def __init__(self, path: Path, name: FluidName) -> None:
        self._path = path
        self._name = name

    @cached_property
    def fields(self) -> tuple[str, ...]:
        with StoredFrame(self._path) as stored:
            return tuple(stored.field_names(self._name))

    def values(self, name: str) -> np.ndarray:
        """A field as a bare array, in the units of the file."""
        if name not in self.fields:
            raise InputError(f"the {self._name} has no field '{name}'. It has {', '.join(self.fields)}")
        with StoredFrame(self._path) as stored:
            return stored.read(self._name, name)

    def __getattr__(self, name: str) -> Quantity:
        if name not in FIELDS or name not in self.fields:
            raise AttributeError(f"a fluid has no field '{name}' here; its `fields` lists those it has")
        values = self.values(name)
        return _with_units(values, FIELDS[name].units) if FIELDS[name].units else values

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.fields]

    def __repr__(self) -> str:
        return f"<{self._name} of {self._path}: {', '.join(self.fields)}>"


class Snapshot:
    """The solution at one time. `dust` is None in a run of gas alone."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).absolute()
        with StoredFrame(self.path) as stored:
            self.time_yr, self.step = stored.time, stored.step
            self.gas = Fluid(self.path, "gas")
            self.dust = Fluid(self.path, "dust") if "dust" in stored.fluids else None

    @property
    def time(self) -> Quantity:
        return _with_units(self.time_yr, "yr")

    @cached_property
    def config(self) -> Config:
        from mpisgi.config import loads

        with StoredFrame(self.path) as stored:
            return loads(stored.header.config)

    def __repr__(self) -> str:
        return f"<Snapshot at {self.time_yr:g} yr, step {self.step}>"


class Run(Sequence[Snapshot]):
    """The snapshots that a run had when it was opened, in order of time. Open it again for later ones."""

    def __init__(self, folder: RunFolder) -> None:
        self.path = folder.path
        self._folder = RunFolder(folder.path.absolute())
        self._ending = folder.ending()  # before the listing, so that "finished" means that all are listed
        self._files = list(self._folder.snapshots().values())
        self._opened: dict[Path, Snapshot] = {}

    def __len__(self) -> int:
        return len(self._files)

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...

    @overload
    def __getitem__(self, index: slice) -> list[Snapshot]: ...

    def __getitem__(self, index: int | slice) -> Snapshot | list[Snapshot]:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        if not -len(self) <= index < len(self):
            raise IndexError(f"{self.path} has {len(self)} snapshots, so none has the index {index}")
        path = self._files[index]
        if path not in self._opened:
            self._opened[path] = Snapshot(path)
        return self._opened[path]

    def __iter__(self) -> Iterator[Snapshot]:
        return (self[index] for index in range(len(self)))

    @property
    def status(self) -> Status:
        return self._ending.status

    @property
    def times(self) -> Quantity:
        return _with_units(np.array([snapshot.time_yr for snapshot in self]), "yr")

    @cached_property
    def history(self) -> Table:
        from astropy.table import Table

        return Table(read_history(self._folder.history))

    @cached_property
    def config(self) -> Config:
        """The configuration with which the newest file was written."""
        from mpisgi.config import load

        with suppress(InputError):  # it is damaged, or a live run has just replaced it
            if newest := self._newest():
                return newest.config
        return load(self._folder.config)

    def describe(self) -> dict[str, object]:
        """What `mpisgi info` prints."""
        newest = self._newest()
        return {
            "path": str(self.path),
            "status": self.status,
            "reason": self._ending.reason,
            "error": self._ending.error,
            "running": is_held(self._folder.lock),
            "time_yr": 0.0 if newest is None else newest.time_yr,
            "end_yr": self.config.time.end,
            "step": 0 if newest is None else newest.step,
            "snapshots": len(self),
            "checkpoint_steps": list(self._folder.checkpoints()),
        }

    def _newest(self) -> Snapshot | None:
        """The latest checkpoint or snapshot that opens."""
        checkpoints = list(self._folder.checkpoints().values())
        found = [frame for paths in (checkpoints, self._files) if (frame := last_readable(paths))]
        return max(found, key=lambda frame: frame.step, default=None)

    def __repr__(self) -> str:
        return f"<Run {self.path}: {self.status}, {len(self)} snapshots>"


def open_run(path: str | Path) -> Run:
    folder = RunFolder(path)
    try:
        if not (folder.holds_run() or (folder.status.exists() and folder.config.exists())):
            problem = "holds no run" if folder.path.exists() else "does not exist"
            raise InputError(
                f"{folder.path} {problem}. Name a run's folder: the one that has snapshots/ in it"
            )
        run = Run(folder)
    except OSError as error:
        raise InputError(f"{folder.path} cannot be read: {error.strerror}") from error
    last_readable(run._files)  # refuses a newer format now, rather than in the middle of a script
    return run


def last_readable(paths: list[Path]) -> Snapshot | None:
    for path in reversed(paths):
        try:
            with suppress(DamagedFileError):
                return Snapshot(path)
        except InputError:
            if path.exists():  # a live run removes its old checkpoints
                raise
    return None


def _with_units(values: np.ndarray | float, units: str) -> Quantity:
    from astropy.units import Quantity

    return Quantity(values, units)
