"""One snapshot or checkpoint as its user reads it. No file stays open between calls."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from mpisgi.errors import InputError
from mpisgi.model.fields import PLANETESIMALS
from mpisgi.storage.groups import Group, TotalDust, closure_factors, is_result, with_units
from mpisgi.storage.hdf5 import term_names
from mpisgi.storage.held_frame import HeldFrame
from mpisgi.storage.stored_config import config_of
from mpisgi.storage.stored_frame import StoredFrame, fluids_among

if TYPE_CHECKING:
    from astropy.units import Quantity

    from mpisgi.config import Config
    from mpisgi.model.structure import Structure


class Origin(Protocol):
    """What all the snapshots of one run or simulation share."""

    @property
    def structure(self) -> Structure: ...

    @property
    def first(self) -> Snapshot | None: ...


class Snapshot:
    """The solution at one time, from a run's file or from `Simulation.snapshot`.

    Parameters
    ----------
    source : str or Path
        A snapshot or checkpoint file.

    Attributes
    ----------
    gas
        Each field is an attribute with its unit, such as ``gas.sigma`` in g/cm² and ``gas.centers`` in au.
    dusts : list
        The dust fluids, smallest grains first.
    dust
        The only dust fluid, or the total of several. None in a run of gas alone.
    planetesimals
        None in a run that has no rule for making them.
    step : int
        The number of steps so far.
    path : Path or None
        The file, if there is one.

    Examples
    --------
    >>> snapshot = mpisgi.Simulation("quickstart").snapshot()
    >>> radii, sigma = snapshot.dust.centers, snapshot.dust.sigma
    """

    def __init__(
        self,
        source: str | Path | HeldFrame,
        origin: Origin | None = None,
        diagnostics: Mapping[str, float] | None = None,
    ) -> None:
        self.origin = origin
        self.diagnostics = diagnostics  # its row of the history, if no file has that
        self._held = source if isinstance(source, HeldFrame) else None
        self.path = None if isinstance(source, HeldFrame) else Path(source).expanduser().absolute()
        with self.opened() as frame:
            self.time_yr, self.step, groups = float(frame.time), frame.step, frame.groups
        self.gas, *self.dusts = (Group(self, name) for name in fluids_among(groups))
        self.dust = TotalDust(self, "dust") if len(self.dusts) > 1 else next(iter(self.dusts), None)
        self.planetesimals = Group(self, PLANETESIMALS) if PLANETESIMALS in groups else None

    @classmethod
    def verified(cls, path: Path, origin: Origin | None, room: float) -> Snapshot:
        """Read a file whole, and keep its results if they take at most `room` bytes.

        Raises DamagedFileError unless every field matches its checksum.
        """
        with StoredFrame(path) as stored:
            contents = {
                group: {name: values for name, values in fields.items() if is_result(name)}
                for group, fields in stored.read_verified().items()
            }
            snapshot = cls(HeldFrame(stored.time, stored.step, contents), origin)
        snapshot.path = path
        if snapshot.bytes_held > room:
            snapshot._held = None
        return snapshot

    def group(self, name: str) -> Group:
        """The part named "gas", "dust", one of several fluids such as "dust_2", or "planetesimals"."""
        groups = {
            group.name: group for group in (self.gas, self.dust, *self.dusts, self.planetesimals) if group
        }
        if name not in groups:
            raise InputError(f"the run has no '{name}'. It has {', '.join(groups)}")
        return groups[name]

    def opened(self, *, file_first: bool = False) -> AbstractContextManager[StoredFrame | HeldFrame]:
        """Where the fields are read, for a `with` block. A file has more than what is held of it."""
        if self._held is not None and not (file_first and self.path):
            return nullcontext(self._held)
        assert self.path is not None
        return StoredFrame(self.path)

    @property
    def time(self) -> Quantity:
        """The time since the start of the run."""
        return with_units(self.time_yr, "yr")

    @property
    def label(self) -> str:
        """What a message calls it."""
        return str(self.path or f"the snapshot at {self.time_yr:.7g} yr")

    @property
    def in_memory(self) -> bool:
        """Whether its fields are read with no file."""
        return self._held is not None

    @property
    def bytes_held(self) -> int:
        """The memory that its fields take."""
        groups = self._held.contents.values() if self._held else ()
        return sum(values.nbytes for group in groups for values in group.values())

    @property
    def first(self) -> Snapshot | None:
        """The first snapshot of its run or simulation, if that is known and sound."""
        return None if self.origin is None else self.origin.first

    @cached_property
    def config(self) -> Config:
        """The configuration with which it was made."""
        if self.path is None:
            return self.initial_structure.config
        with StoredFrame(self.path) as stored:
            return config_of(self.path, stored.header)

    @property
    def terms(self) -> list[str]:
        """The names of the user's own terms with which it was made."""
        with self.opened(file_first=True) as frame:
            return term_names(frame.scalars)

    @cached_property
    def structure(self) -> Structure:
        """The unperturbed disk, with the temperature and alphas that any closures gave it at this time."""
        factors = closure_factors(self)
        return self.initial_structure.with_factors(factors) if factors else self.initial_structure

    @cached_property
    def initial_structure(self) -> Structure:
        """The unperturbed disk as the keys give it, which all the snapshots of a run share."""
        from mpisgi.model.structure import Structure

        return Structure(self.config) if self.origin is None else self.origin.structure

    def __repr__(self) -> str:
        return f"<Snapshot at {self.time_yr:g} yr, step {self.step}>"
