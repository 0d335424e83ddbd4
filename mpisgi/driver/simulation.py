"""A disk that evolves in memory. A run is this object plus a folder."""

from __future__ import annotations

import copy
import signal
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Self

from mpisgi.config import Config, physics_differences
from mpisgi.config.document import KEYS, from_python
from mpisgi.config.migrations import restart_notes
from mpisgi.driver import signals
from mpisgi.driver.branch import BranchSource, check_branch
from mpisgi.driver.frames import make_way_for, save_frame, verify_frame
from mpisgi.driver.schedule import next_snapshot_time, snapped
from mpisgi.driver.wording import in_words
from mpisgi.errors import InputError, SimulationError
from mpisgi.model.fields import FluidPart, FrameSource
from mpisgi.model.structure import Structure
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm, on_root, this_rank_alone, together
from mpisgi.storage.configuration import ConfigLike, configure
from mpisgi.storage.folder import Ending
from mpisgi.storage.groups import with_units
from mpisgi.storage.hdf5 import FrameHeader
from mpisgi.storage.held_frame import HeldFrame
from mpisgi.storage.reader import Run
from mpisgi.storage.snapshot import Snapshot
from mpisgi.storage.stored_config import config_of
from mpisgi.storage.stored_frame import StoredFrame
from mpisgi.storage.writer import FrameWriter

if TYPE_CHECKING:
    from astropy.units import Quantity

_STEPS_BETWEEN_INTERRUPTS = 64


@dataclass
class _Origin:
    structure: Structure
    first: Snapshot | None = None


class Simulation:
    """A disk of gas and dust that you advance and read in memory. It writes no file unless you `save` it.

    It takes the steps that `mpisgi.run` takes, and so has the same bits at each of the run's snapshots.

    Parameters
    ----------
    config : str, Path, dict or Config
        A preset's name, a TOML file, a dict with that file's sections, or a run's `config`.
    set : dict, optional
        Changes to it, such as ``{"turbulence.alpha": 5e-4, "dust.grain_radius": "1 mm"}``.
    terms : list of Term, optional
        Physics of your own.
    comm : mpi4py communicator, optional
        The ranks that share the disk, all of which must make every call. By default this process alone.

    Attributes
    ----------
    config : Config
    terms : list of Term
    warnings : list of str
        What the solver has warned of so far.

    Examples
    --------
    >>> sim = mpisgi.Simulation("planet-gap", set={"turbulence.alpha": 5e-4})
    >>> sim.integrate(100 * u.kyr)
    >>> peak = sim.snapshot().dust.sigma.max()
    """

    def __init__(
        self,
        config: ConfigLike = None,
        set: Mapping[str, object] | None = None,
        terms: Sequence[Term] = (),
        comm: Comm | None = None,
    ) -> None:
        comm = this_rank_alone() if comm is None else comm
        self._start(on_root(comm, lambda: configure(config, set)), comm, terms)

    def _start(
        self, config: Config, comm: Comm, terms: Sequence[Term], frame: FrameSource | None = None
    ) -> None:
        from mpisgi.solver import Solver  # importing it starts MPI

        self.solver = Solver(config, comm, frame, isinstance(frame, BranchSource), terms)
        self.config, self.comm, self.terms = config, comm, list(terms)
        self.warnings: list[str] = []
        self.notes: list[str] = []  # on how it has gone on from a frame
        self._origin = _Origin(Structure(config))
        self._failure: SimulationError | None = None

    @classmethod
    def from_frame(
        cls, frame: FrameSource, config: Config, comm: Comm, terms: Sequence[Term], parent: Config | None
    ) -> Self:
        """Go on exactly from a checkpoint's frame, or branch from any frame that `parent` configured."""
        simulation = cls.__new__(cls)
        if parent is None:
            simulation._start(config, comm, terms, frame)
            return simulation
        config = config.on_grid_of(parent)
        notes = on_root(comm, lambda: check_branch(frame, parent, config, terms))
        simulation._start(config, comm, terms, BranchSource(frame, parent, config))
        simulation.notes = notes
        return simulation

    @classmethod
    def from_file(
        cls, path: Path, config: Config, comm: Comm, terms: Sequence[Term], parent: Config | None
    ) -> Self:
        """The same for a file that has been verified."""
        with ExitStack() as opened:
            with together(comm):
                frame = opened.enter_context(StoredFrame(path))
            simulation = cls.from_frame(frame, config, comm, terms, parent)
            simulation.notes += restart_notes(frame.header.config, config) if parent is None else []
        return simulation

    @classmethod
    def load(
        cls,
        path: str | Path,
        set: Mapping[str, object] | None = None,
        terms: Sequence[Term] = (),
        comm: Comm | None = None,
    ) -> Self:
        """Go on from what `save` wrote, or from a run's checkpoint or snapshot.

        From a checkpoint or a saved state it goes on to the same bits, and needs the same `terms` again.
        From a snapshot, or with a `set` that changes the physics, it is a branch.

        Parameters
        ----------
        path : str or Path
        set, terms, comm
            As for a new `Simulation`.

        Examples
        --------
        >>> sim = mpisgi.Simulation.load("state.h5")
        """
        comm, path = this_rank_alone() if comm is None else comm, Path(path).expanduser()
        header = verify_frame(path, comm)
        stored = on_root(comm, lambda: config_of(path, header))
        config = on_root(comm, lambda: configure(stored, set))
        is_exact = header.checkpoint and not physics_differences(stored, config)
        simulation = cls.from_file(path, config, comm, terms, None if is_exact else stored)
        simulation._warn([note for note in simulation.notes if is_exact or note.startswith("Warning: ")])
        return simulation

    @property
    def time(self) -> Quantity:
        """The time since the start, in yr."""
        return with_units(self.solver.time, "yr")

    @property
    def time_yr(self) -> float:
        """`time` as a bare number."""
        return self.solver.time

    @property
    def steps(self) -> int:
        """The number of steps so far."""
        return self.solver.step

    @property
    def reached_contrast(self) -> bool:
        """Whether `time.stop_at_contrast` has been reached, after which the simulation takes no step."""
        return self.solver.reached_contrast

    def integrate(self, time: float | str | Quantity | None = None) -> None:
        """Advance to a time, or until `time.stop_at_contrast` is reached.

        Steps are evened out to end on that time and on each of the configuration's snapshot times, as in a
        run. Ctrl-C stops between two steps, and you can go on afterwards.

        Parameters
        ----------
        time : Quantity, str or float, optional
            Such as ``100 * u.kyr`` or ``"100 kyr"``; a bare number is in years. By default `time.end`, but
            it may be later.

        Examples
        --------
        >>> sim.integrate(1e5)
        """
        until = self._target(time)
        while self.time_yr < until and not self.reached_contrast:
            self._take_steps(_STEPS_BETWEEN_INTERRUPTS, until)

    def step(self) -> None:
        """Take the one step that a run would take next."""
        self._take_steps(1, None)

    def record(self, time: float | str | Quantity | None = None) -> Run:
        """`integrate`, and keep in memory the snapshots that a run would write on the way.

        Parameters
        ----------
        time : Quantity, str or float, optional
            As for `integrate`.

        Returns
        -------
        Run
            The present state, that at each snapshot time, and that at `time`.

        Examples
        --------
        >>> run = mpisgi.Simulation("quickstart").record()
        >>> tracks = mpisgi.analysis.follow_rings(run)
        """
        until, snapshots = self._target(time), [self.snapshot()]
        while self.time_yr < until and not self.reached_contrast:
            self.integrate(next_snapshot_time(self.config, self.time_yr, until))
            snapshots.append(self.snapshot())
        return Run(snapshots, Ending("finished", "contrast") if self.reached_contrast else None)

    def snapshot(self) -> Snapshot:
        """A copy of the present state, like a run's snapshot but with no file. Every rank gets all of it."""
        solver = self.solver
        row = {"time_yr": solver.time, "step": solver.step, "dt_yr": solver.time_step} | solver.diagnostics()
        snapshot = Snapshot(self._whole_frame(checkpoint=False), self._origin, row)
        self._origin.first = self._origin.first or snapshot
        return snapshot

    def diagnostics(self) -> dict[str, float]:
        """The present peaks and totals, under the names of the history's columns."""
        return self.solver.diagnostics()

    def copy(self, set: Mapping[str, object] | None = None) -> Self:
        """An independent simulation, with copies of the terms, that goes on to the same bits.

        Parameters
        ----------
        set : dict, optional
            Changes to the configuration. If they change the physics, the copy is a branch.

        Examples
        --------
        >>> calmer = sim.copy(set={"turbulence.alpha": 1e-4})
        """
        config = on_root(self.comm, lambda: configure(self.config, set))
        frame, terms = self._whole_frame(checkpoint=True), copy.deepcopy(self.terms)
        is_exact = not physics_differences(self.config, config)
        twin = self.from_frame(frame, config, self.comm, terms, None if is_exact else self.config)
        twin._origin.first = self._origin.first if is_exact else None
        twin._warn([note for note in twin.notes if note.startswith("Warning: ")])
        return twin

    def save(self, path: str | Path) -> None:
        """Write a checkpoint, from which `load` or `mpisgi --from` goes on.

        Parameters
        ----------
        path : str or Path
            A file that is there already is replaced only if it is an unchanged checkpoint.
        """
        self._require_sound()
        path, frame = Path(path).expanduser(), self.solver.frame(checkpoint=True)
        on_root(self.comm, lambda: make_way_for(path))
        header = FrameHeader(frame.time, frame.step, self.config.to_toml(), frame.scalars, checkpoint=True)
        with FrameWriter() as files:
            save_frame(path, frame, header, files, self.comm)

    def advance(self, max_steps: int, until: float | None = None) -> bool:
        """Take up to `max_steps` towards the next snapshot time. Returns whether a snapshot is now due."""
        self._require_sound()
        snapshot_time = next_snapshot_time(self.config, self.time_yr, until)
        try:
            self.solver.advance(snapshot_time, max_steps)
        except SimulationError as error:
            self._failure = error
            raise
        return self.time_yr == snapshot_time or self.reached_contrast

    def take_warnings(self) -> list[str]:
        """What the solver has newly found, in words."""
        return [in_words(notice) for notice in self.solver.take_warnings()]

    def _take_steps(self, count: int, until: float | None) -> None:
        if self._origin.first is None:  # the analysis sets rings against the disk as it began
            self.snapshot()
        with signals.caught([signal.SIGINT], pass_on=True):
            self.advance(count, until)
        self._warn(self.take_warnings())

    def _warn(self, messages: list[str]) -> None:
        messages = [message.removeprefix("Warning: ") for message in messages]
        self.warnings += messages
        for message in messages if self.comm.rank == 0 else ():
            warnings.warn(message, stacklevel=4)

    def _require_sound(self) -> None:
        """A step that broke down has left a state from which nothing right can follow."""
        if self._failure is not None:
            raise self._failure

    def _target(self, time: float | str | Quantity | None) -> float:
        if time is None:
            return max(self.config.time.end, self.time_yr)
        until = snapped(self.config, _in_years(time), self.time_yr)
        if until < self.time_yr:
            raise InputError(
                f"time is {until:.7g} yr, but the simulation is already at {self.time_yr:.7g} yr. "
                "It counts from the start, and cannot go back"
            )
        return until

    def _whole_frame(self, *, checkpoint: bool) -> HeldFrame:
        frame = self.solver.frame(checkpoint)
        if self.comm.size == 1:
            return HeldFrame.joining([frame])
        # Only the values are sent, since a field's description may hold a function of the user's.
        bare = {name: FluidPart(0, 0, part.values, {}) for name, part in frame.fluids.items()}
        parts = self.comm.allgather(replace(frame, fluids=bare))
        described = {
            name: replace(part, fields=frame.fluids[name].fields) for name, part in parts[0].fluids.items()
        }
        return HeldFrame.joining([replace(frame, fluids=described), *parts[1:]])

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def __repr__(self) -> str:
        return f"<Simulation {self.config.name} at {self.time_yr:g} yr, step {self.steps}>"


def _in_years(time: object) -> float:
    """It is read as `time.end` is, so that both give the same bits."""
    time = from_python(time)
    try:
        return float(KEYS["time.end"].kind.read(f"{float(time)!r} yr" if isinstance(time, Real) else time))
    except ValueError as error:
        raise InputError(f"time = {time!r} {error}") from None
