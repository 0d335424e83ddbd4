"""The one table of a fluid's fields, and the form in which they pass between the solver and files.

    node   0       1       2            n-1      n
           |-------|-------|--  ...  --|-------|
    cell       0       1                  n-1

Both edges are nodes. On a periodic sheet the last node is the image of the first.

A field that the solver carries is declared once, here or by the term that owns it. Its entry then decides
how it is allocated, sent between ranks, written, split, merged, let in at an edge and read from a file that
lacks it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, Flag, auto
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# "gas", then "dust" for a single dust fluid or "dust_0", "dust_1", ... for several, smallest grains first.
FluidName = str
PLANETESIMALS = "planetesimals"  # the one group of a file that has fields but is no fluid
# The fluid on whose cells a term gives each closure, in the order in which they are applied.
CLOSURES = {
    "temperature": "gas",
    "alpha": "gas",
    "dust_alpha": "dust",
    "fragmentation_speed": "dust",
    "stopping_time": "dust",
}
FACTOR_SUFFIX = "_factor"  # of the field in which a snapshot keeps a closure's value over the built-in one


def dust_names(count: int) -> tuple[FluidName, ...]:
    """The names of `count` dust fluids, which are also the names of their groups in a file."""
    return ("dust",) if count == 1 else tuple(f"dust_{index}" for index in range(count))


class Role(Flag):
    """Why a field is kept."""

    RESULT = auto()  # for the reader; every file has it
    STATE = auto()  # the solver goes on from it; every file has it
    RESTART = auto()  # only an exact restart needs it; checkpoints have it


class Remap(Enum):
    """What becomes of a field when a cell is split in two, or two cells are merged."""

    AMOUNT = auto()  # on cells, like a mass: a split halves it, and a merge adds the two
    PER_MASS = auto()  # like a grain size or a velocity: a split keeps it, and a merge keeps its sum by mass
    SAMPLE = auto()  # on nodes, like a force: a new node interpolates it, and a removed node takes it away
    SHARES = auto()  # on cells, a row that adds up to 1: each of its entries is like PER_MASS


@dataclass(frozen=True)
class Field:
    """One quantity on a fluid's nodes or cells. `name` is that of its dataset in a file."""

    name: str
    units: str
    on_cells: bool
    role: Role
    meaning: str
    remap: Remap = Remap.SAMPLE
    # The value as a function of radius: at time zero, in fluid that enters through an open edge, and when a
    # file lacks the field. Without one, the field starts at zero, entering fluid takes its neighbour's value,
    # and only a RESTART field may be missing from a file.
    initial: Callable[[Array], Array] | None = field(default=None, compare=False)
    inherited: bool = False  # entering fluid has changed from `initial` as its neighbour has
    integer: bool = False
    known_as: str = ""  # its name in the solver, where released files have fixed another
    row: tuple[int, ...] = ()  # the shape of each node's or cell's entry, if that is more than one number

    @property
    def attribute(self) -> str:
        """The name of the solver's array."""
        return self.known_as or self.name

    @property
    def is_carried(self) -> bool:
        """Whether the solver keeps it from step to step, rather than deriving it."""
        return bool(self.role & (Role.STATE | Role.RESTART))

    @property
    def dtype(self) -> type:
        """The type of its entries."""
        return np.int64 if self.integer else np.float64


_NODES, _CELLS = False, True
_RESULT, _STATE, _RESTART = Role.RESULT, Role.STATE, Role.RESTART

FIELDS: dict[str, Field] = {
    each.name: each
    for each in (
        Field("r", "au", _NODES, _RESULT, "radius"),
        Field("v_r", "au / yr", _NODES, _RESULT | _STATE, "radial velocity", Remap.PER_MASS),
        Field("l", "au2 / yr", _NODES, _RESULT, "specific angular momentum"),
        Field("w", "au2 / yr", _NODES, _RESULT, "`l` less its Keplerian value at `r`"),
        Field("g", "au / yr2", _NODES, _RESULT, "acceleration by self-gravity"),
        Field("pressure_force", "au / yr2", _NODES, _RESULT, "acceleration by the fluid's own pressure"),
        Field("id", "", _NODES, _RESULT | _STATE, "an integer that stays with the node", integer=True),
        Field("softening", "au", _NODES, _RESULT, "softening length of the gravity on the node"),
        Field("stopping_time", "yr", _NODES, _RESULT, "stopping time (dust only)"),
        Field("sigma", "g / cm2", _CELLS, _RESULT, "surface density"),
        Field("sigma0", "g / cm2", _CELLS, _RESULT, "unperturbed surface density where the cell now is"),
        Field("mass", "g", _CELLS, _RESULT, "mass"),
        Field(
            "home",
            "au",
            _NODES,
            _STATE,
            "radius from which the displacement counts",
            known_as="initial_radius",
        ),
        Field("displacement", "au", _NODES, _STATE, "`r` less `home`, to full precision"),
        Field(
            "excess_l", "au2 / yr", _NODES, _STATE, "`l` less its Keplerian value at `home`", Remap.PER_MASS
        ),
        Field("cell_mass", "g au2 / cm2", _CELLS, _STATE, "`mass` in the solver's unit", Remap.AMOUNT),
        Field(
            "rest_width", "au", _CELLS, _STATE, "width of the cell's material when unperturbed", Remap.AMOUNT
        ),
        Field("g_refreshed", "au / yr2", _NODES, _RESTART, "`g` at the last refresh of gravity"),
        Field("g_rate", "au / yr3", _NODES, _RESTART, "rate at which `g` is carried on from there"),
    )
}


@dataclass(frozen=True)
class FluidPart:
    """One rank's run of a fluid's nodes, from global index `start`, and the cell outside each of them.

    No part is empty. The last rank's cell fields are one shorter than its node fields. `fields` describes
    each entry of `values`.
    """

    start: int
    total_nodes: int
    values: dict[str, np.ndarray]
    fields: Mapping[str, Field] = field(default_factory=lambda: FIELDS)


@dataclass(frozen=True)
class Frame:
    """One rank's part of the solution at one time. `scalars` is the same on every rank."""

    time: float
    step: int
    fluids: dict[FluidName, FluidPart]
    scalars: dict[str, float]


class FrameSource(Protocol):
    """A stored frame, from which each rank reads the part that it wants."""

    @property
    def time(self) -> float: ...

    @property
    def step(self) -> int: ...

    @property
    def scalars(self) -> Mapping[str, float]: ...

    @property
    def node_counts(self) -> Mapping[FluidName, int]: ...

    def field_names(self, fluid: FluidName) -> list[str]:
        """The datasets of a group; none if there is no such group."""
        ...

    def read(self, fluid: FluidName, name: str, start: int, stop: int) -> np.ndarray:
        """Entries `start` to `stop` of a field, cut short at its end as a slice is."""
        ...
