"""A run as its user reads it. Nothing here starts MPI, and no file stays open between calls."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, overload

import numpy as np

from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.storage.folder import Ending, RunFolder, Status
from mpisgi.storage.groups import with_units
from mpisgi.storage.history import LEADING_COLUMNS, read_history
from mpisgi.storage.lock import is_held
from mpisgi.storage.snapshot import Snapshot
from mpisgi.storage.stored_frame import DamagedFileError

if TYPE_CHECKING:
    from astropy.table import Table
    from astropy.units import Quantity
    from numpy.typing import ArrayLike

    from mpisgi.config import Config
    from mpisgi.config.profile_table import ProfileTable
    from mpisgi.model.structure import Structure

_HELD_BYTES = 2**30  # fields beyond this much are read again when they are needed


class Run(Sequence[Snapshot]):
    """The snapshots of one run, in order of time.

    `mpisgi.open`, `mpisgi.run` and `Simulation.record` give one. One from a folder has the snapshots that
    were there when it was opened; open it again for later ones.

    Parameters
    ----------
    source : str, Path or sequence of Snapshot
        A run's folder, or snapshots of one simulation.

    Attributes
    ----------
    path : Path or None
        The folder, if there is one.

    Examples
    --------
    >>> sim, snapshots = mpisgi.Simulation("quickstart"), []
    >>> for years in (0, 1000, 2000):
    ...     sim.integrate(years)
    ...     snapshots.append(sim.snapshot())
    >>> sigma = mpisgi.Run(snapshots).profile("dust.sigma", np.linspace(60, 140, 81))
    """

    def __init__(self, source: str | Path | Iterable[Snapshot], ending: Ending | None = None) -> None:
        self.path: Path | None = None
        self._folder: RunFolder | None = None
        self.ending = ending
        self._opened: dict[int, Snapshot] = {}
        self._files: list[Path] = []
        if isinstance(source, str | Path):
            self._list(RunFolder(source))
        else:
            self._opened = dict(enumerate(_in_order(source)))

    @classmethod
    def of(cls, source: Run | Snapshot | str | Path | Iterable[Snapshot]) -> Run:
        """`source` itself if it is a run, and otherwise the run of that folder or those snapshots."""
        return (
            source if isinstance(source, Run) else cls([source] if isinstance(source, Snapshot) else source)
        )

    def _list(self, folder: RunFolder) -> None:
        try:
            if not (folder.holds_run() or (folder.status.exists() and folder.config.exists())):
                problem = "holds no run" if folder.path.exists() else "does not exist"
                raise InputError(
                    f"{folder.path} {problem}. Name a run's folder: the one that has snapshots/ in it"
                )
            self.path, self._folder = folder.path, RunFolder(folder.path.absolute())
            self.ending = folder.ending()  # before the listing, so that "finished" means that all are listed
            self._files = list(self._folder.snapshots().values())
        except OSError as error:
            raise InputError(f"{folder.path} cannot be read: {error.strerror}") from error
        last_readable(self._files)  # refuses a newer format now, rather than in the middle of a script

    def __len__(self) -> int:
        return len(self._files or self._opened)

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...

    @overload
    def __getitem__(self, index: slice) -> list[Snapshot]: ...

    def __getitem__(self, index: int | slice) -> Snapshot | list[Snapshot]:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        index = self._position(index)
        if index not in self._opened:
            self._opened[index] = Snapshot(self._files[index], self)
        return self._opened[index]

    @property
    def status(self) -> Status:
        """How the last job ended: "finished", "resumable" or "failed"."""
        if self.ending is None:
            return "finished" if self[-1].time_yr >= self.config.time.end else "resumable"
        return self.ending.status

    @property
    def label(self) -> str:
        """What a message calls it."""
        return str(self.path or "the simulation")

    @cached_property
    def first(self) -> Snapshot | None:
        """The first snapshot of the whole run, if it is known and sound."""
        if self._folder is None:
            return self[0].first
        first = next(self.verified([0]), None) if self else None
        return first if isinstance(first, Snapshot) else None

    @property
    def times(self) -> Quantity:
        """The snapshots' times."""
        return with_units(np.array([snapshot.time_yr for snapshot in self]), "yr")

    @cached_property
    def history(self) -> Table:
        """The rows of history.csv. In memory there is one row for each snapshot."""
        from astropy.table import Table

        return Table(self.history_columns)

    @cached_property
    def history_columns(self) -> dict[str, np.ndarray]:
        """The same as bare arrays, by name."""
        if self._folder is not None:
            return read_history(self._folder.history)
        if isinstance(whole := self[0].origin, Run):
            steps = whole.history_columns["step"]
            within = (self[0].step <= steps) & (steps <= self[-1].step)
            return {name: values[within] for name, values in whole.history_columns.items()}
        rows = [snapshot.diagnostics for snapshot in self if snapshot.diagnostics]
        names = list(rows[0] if rows else LEADING_COLUMNS)
        return {name: np.array([row[name] for row in rows]) for name in names}

    @cached_property
    def config(self) -> Config:
        """The configuration with which the newest file was written."""
        from mpisgi.config import load

        if self._folder is None:
            return self[-1].config
        with suppress(InputError):  # it is damaged, or a live run has just replaced it
            if newest := self._newest():
                return newest.config
        return load(self._folder.config)

    @cached_property
    def structure(self) -> Structure:
        """The unperturbed disk, from which fields such as the temperature are derived."""
        from mpisgi.model.structure import Structure

        return Structure(self.config)

    @property
    def terms(self) -> list[str]:
        """The names of the user's own terms with which the run was made."""
        newest = self._newest()
        return [] if newest is None else newest.terms

    def profile(self, quantity: str, radii: ArrayLike | Quantity) -> Quantity:
        """A quantity such as "dust.sigma", with a row for each snapshot and a column between each two radii.

        `radii` are the edges of the columns, in au or with a unit. Each value is an average by area, so a
        surface density keeps its mass. Where a fluid has no cells its density is zero, and other fields NaN.
        """
        name, _, field = quantity.partition(".")
        if not field:
            raise InputError(f"'{quantity}' names no field. Give a fluid and a field, such as 'dust.sigma'")
        edges = _edges_in_au(radii)
        if not self:
            raise InputError(f"{self.label} has no snapshot yet. Try again once the run has started")
        rows = [snapshot.group(name).between(field, edges) for snapshot in self]
        return with_units(np.array(rows), self[0].group(name).units(field))

    def verified(self, indices: Iterable[int]) -> Iterator[Snapshot | DamagedFileError]:
        """These snapshots, each read whole and checked against its checksums; or what is wrong with it.

        They keep their results in memory, up to a limit for all of them, so that no file is opened again.
        """
        room = _HELD_BYTES
        for index in map(self._position, indices):
            given = None if self._files else self[index]
            if given is not None and (given.in_memory or given.path is None):
                yield given
                continue
            path, origin = (given.path, given.origin) if given and given.path else (self._files[index], self)
            try:
                snapshot = Snapshot.verified(path, origin, room)
            except DamagedFileError as damage:
                yield damage
            else:
                room -= snapshot.bytes_held
                yield snapshot

    def describe(self) -> dict[str, object]:
        """What `mpisgi info` prints of a run in a folder."""
        assert self._folder is not None and self.ending is not None
        newest = self._newest()
        return {
            "path": str(self.path),
            "status": self.status,
            "reason": self.ending.reason,
            "error": self.ending.error,
            "running": is_held(self._folder.lock),
            "time_yr": 0.0 if newest is None else newest.time_yr,
            "end_yr": self.config.time.end,
            "step": 0 if newest is None else newest.step,
            "snapshots": len(self),
            "checkpoint_steps": list(self._folder.checkpoints()),
        }

    def _position(self, index: int) -> int:
        if not -len(self) <= index < len(self):
            raise IndexError(f"{self.label} has {len(self)} snapshots, so none has the index {index}")
        return index % len(self)

    def _newest(self) -> Snapshot | None:
        """The latest checkpoint or snapshot that opens."""
        if self._folder is None:
            return self[-1]
        checkpoints = list(self._folder.checkpoints().values())
        found = [frame for paths in (checkpoints, self._files) if (frame := last_readable(paths))]
        return max(found, key=lambda frame: frame.step, default=None)

    def __repr__(self) -> str:
        return f"<Run {self.label}: {self.status}, {len(self)} snapshots>"


def open(path: str | Path) -> Run:
    """Open the run in a folder, as it stands now. This needs no MPI, and works while the run is going.

    Parameters
    ----------
    path : str or Path

    Examples
    --------
    >>> sigma = mpisgi.open("runs/quickstart")[-1].dust.sigma
    """
    return Run(Path(path))


def stored_table(path: Path, fluid: str) -> ProfileTable | None:
    """The numbers that the run in `path` read from a fluid's profile, which outlast the profile's file."""
    return getattr(Run(path).config, fluid).table if RunFolder(path).holds_run() else None


def last_readable(paths: list[Path]) -> Snapshot | None:
    """The last of these files that opens."""
    for path in reversed(paths):
        try:
            with suppress(DamagedFileError):
                return Snapshot(path)
        except InputError:
            if path.exists():  # a live run removes its old checkpoints
                raise
    return None


def _in_order(source: Iterable[Snapshot]) -> list[Snapshot]:
    snapshots = list(source) if isinstance(source, Iterable) else []
    if not snapshots or not all(isinstance(each, Snapshot) for each in snapshots):
        raise InputError(
            f"a run is a folder, a snapshot or a list of snapshots, not {reprlib.repr(source)}. "
            "From a Simulation, take its snapshot() or what its record() returns"
        )
    if any(later.time_yr <= earlier.time_yr for earlier, later in pairwise(snapshots)):
        raise InputError("the snapshots of a run must be of one simulation, each later than the one before")
    return snapshots


def _edges_in_au(radii: ArrayLike | Quantity) -> Array:
    from astropy.units import Quantity, UnitsError

    advice = "Give two or more radii that rise, in au or with a unit of length"
    try:
        edges = np.asarray(Quantity(radii, "au").value, dtype=np.float64)
    except (UnitsError, TypeError, ValueError) as error:
        raise InputError(f"the radii of a profile are no lengths: {error}. {advice}") from error
    if edges.ndim != 1 or len(edges) < 2 or not np.isfinite(edges).all() or not (np.diff(edges) > 0).all():
        raise InputError(f"the radii of a profile are the edges of its columns. {advice}")
    return edges
