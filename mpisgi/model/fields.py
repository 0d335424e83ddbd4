"""The one table of a fluid's fields, and the form in which they pass between the solver and files.

    node   0       1       2            n-1      n
           |-------|-------|--  ...  --|-------|
    cell       0       1                  n-1

Both edges are nodes. On a periodic sheet the last node is the image of the first.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Flag, auto
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
FluidName = Literal["gas", "dust"]


class Role(Flag):
    """Why a field is kept."""

    RESULT = auto()  # for the reader; every file has it
    STATE = auto()  # the solver goes on from it; every file has it
    CLOCK = auto()  # only an exact restart needs it; checkpoints have it


@dataclass(frozen=True)
class Field:
    name: str
    units: str
    on_cells: bool
    role: Role
    meaning: str


FIELDS: dict[str, Field] = {
    field.name: field
    for field in (
        Field("r", "au", False, Role.RESULT, "radius"),
        Field("v_r", "au / yr", False, Role.RESULT | Role.STATE, "radial velocity"),
        Field("l", "au2 / yr", False, Role.RESULT, "specific angular momentum"),
        Field("w", "au2 / yr", False, Role.RESULT, "`l` less its Keplerian value at `r`"),
        Field("g", "au / yr2", False, Role.RESULT, "acceleration by self-gravity"),
        Field("pressure_force", "au / yr2", False, Role.RESULT, "acceleration by the fluid's own pressure"),
        Field("id", "", False, Role.RESULT | Role.STATE, "an integer that stays with the node"),
        Field("softening", "au", False, Role.RESULT, "softening length of the gravity on the node"),
        Field("stopping_time", "yr", False, Role.RESULT, "stopping time (dust only)"),
        Field("sigma", "g / cm2", True, Role.RESULT, "surface density"),
        Field("sigma0", "g / cm2", True, Role.RESULT, "unperturbed surface density where the cell now is"),
        Field("mass", "g", True, Role.RESULT, "mass"),
        Field("home", "au", False, Role.STATE, "radius from which the displacement counts"),
        Field("displacement", "au", False, Role.STATE, "`r` less `home`, to full precision"),
        Field("excess_l", "au2 / yr", False, Role.STATE, "`l` less its Keplerian value at `home`"),
        Field("cell_mass", "g au2 / cm2", True, Role.STATE, "`mass` in the solver's unit"),
        Field("rest_width", "au", True, Role.STATE, "width of the cell's material when unperturbed"),
        Field("g_refreshed", "au / yr2", False, Role.CLOCK, "`g` at the last refresh of gravity"),
        Field("g_rate", "au / yr3", False, Role.CLOCK, "rate at which `g` is carried on from there"),
    )
}


@dataclass(frozen=True)
class Share:
    """One rank's run of a fluid's nodes, from global index `start`, and the cell outside each of them.

    No share is empty. The last rank's cell fields are one shorter than its node fields.
    """

    start: int
    total_nodes: int
    values: dict[str, np.ndarray]


@dataclass(frozen=True)
class Frame:
    """One rank's part of the solution at one time. `scalars` is the same on every rank."""

    time: float
    step: int
    fluids: dict[FluidName, Share]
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

    def read(self, fluid: FluidName, name: str, start: int, stop: int) -> np.ndarray:
        """Entries `start` to `stop` of a field, cut short at its end as a slice is."""
        ...
