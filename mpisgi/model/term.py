"""A user's own physics: the classes that a script builds on. docs/own-physics.md has worked examples."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from numpy.typing import ArrayLike

from mpisgi.model.fields import Array


class Places(Protocol):
    """The nodes or the cells of one fluid, as a term sees them. Every array has one entry for each."""

    @property
    def fluid(self) -> str:
        """The fluid's name: gas, dust, or with several dust fluids dust_0, dust_1 and so on."""

    @property
    def r(self) -> Array:
        """The radius, in au; of a cell, that of its middle."""

    @property
    def sigma(self) -> Array:
        """The fluid's surface density, in g/cm^2."""

    @property
    def v_r(self) -> Array:
        """The radial velocity, in au/yr."""

    @property
    def l(self) -> Array:  # noqa: E743
        """The specific angular momentum, in au^2/yr."""

    @property
    def omega(self) -> Array:
        """The Keplerian angular speed, in 1/yr."""

    @property
    def gas_sigma(self) -> Array:
        """The gas's surface density at these radii, in g/cm^2."""

    @property
    def stokes(self) -> Array:
        """The dust's Stokes number."""

    @property
    def dust_sigma(self) -> Array:
        """The surface density of all the dust at these radii, in g/cm^2."""

    @property
    def temperature(self) -> Array:
        """The gas's temperature, in K."""

    @property
    def sound_speed(self) -> Array:
        """The gas's sound speed, in au/yr."""

    @property
    def alpha(self) -> Array:
        """The alpha of the gas's viscosity."""

    @property
    def dust_alpha(self) -> Array:
        """The alpha that stirs the dust."""

    @property
    def scale_height(self) -> Array:
        """The fluid's own thickness, H or H_d, in au."""

    @property
    def gas_scale_height(self) -> Array:
        """The gas's thickness at these radii, in au."""

    def __getitem__(self, name: str) -> Array:
        """A `CellField` that any of the run's terms keeps on this fluid."""


@dataclass(frozen=True)
class CellField:
    """A value that each cell carries with it, and that snapshots and checkpoints hold.

    `initial` is a number or a function of radius. It gives the value at the start and in cells that enter
    through an open edge. A value `per_mass`, like an age or an ice fraction, is kept by a split and averaged
    by mass in a merge. Any other is an amount, which a split halves and a merge adds.
    """

    name: str
    initial: float | Callable[[Array], ArrayLike] = 0.0
    units: str = ""
    per_mass: bool = True


class Term:
    """One piece of physics, for `mpisgi.run(..., terms=[...])`. Define only the methods that it needs.

    A method gets the nodes or the cells of one fluid, and the time in years. It returns an array with one
    entry for each, or one number for all. Under MPI it sees one part of the disk at a time, so its result at
    a place must depend only on the values there and at the two nearest places on either side.

    The last five methods are closures. Each also gets the built-in `value`, and returns the one to use. They
    are applied in the order in which they stand here, and may read anything but the cells' `v_r` and `l`.
    """

    acts_on: Literal["gas", "dust", "both"]
    fields: Sequence[CellField] = ()
    name: str = "Term"  # what messages and files call it; by default, the name of its class

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def acceleration(self, nodes: Places, time: float) -> ArrayLike:
        """The radial acceleration, in au/yr^2, positive outward."""
        return 0.0

    def torque(self, nodes: Places, time: float) -> ArrayLike:
        """The rate of change of the specific angular momentum, in au^2/yr^2."""
        return 0.0

    def mass_source(self, cells: Places, time: float) -> ArrayLike:
        """The rate of change of the surface density, in g/cm^2/yr. New mass takes its cell's velocity."""
        return 0.0

    def update(self, cells: Places, time: float, dt: float) -> Mapping[str, ArrayLike]:
        """The new values of this term's `fields`, by name, after the step of `dt` that ends at `time`."""
        return {}

    def longest_step(self, nodes: Places, time: float) -> ArrayLike:
        """The longest time step that this term allows, in years."""
        return float("inf")

    def temperature(self, cells: Places, time: float, value: Array) -> ArrayLike:
        """The temperature on the gas's cells, in K."""
        return value

    def alpha(self, cells: Places, time: float, value: Array) -> ArrayLike:
        """The alpha on the gas's cells. The dust's follows it, unless `turbulence.dust_alpha` is set."""
        return value

    def dust_alpha(self, cells: Places, time: float, value: Array) -> ArrayLike:
        """The alpha of diffusion, thickness, dispersion and collisions, on the dust's cells."""
        return value

    def fragmentation_speed(self, cells: Places, time: float, value: Array) -> ArrayLike:
        """The speed at which collisions break grains, on the dust's cells, in au/yr."""
        return value

    def stopping_time(self, cells: Places, time: float, value: Array) -> ArrayLike:
        """The stopping time on the dust's cells, in years."""
        return value
